import numpy as np


def mean(data, points, level, **others):
    u = np.outer(data.u.mean(axis=1), np.ones(len(points))) / level
    return {"u": u, "u_std": 0.5, "largest": data.u.max(axis=1)}
