"""Uses what the third release added to the Python interface, and prints what must stay the same.

Answers of `auto` and under known conditions may improve, so those are rounded.
"""

import json

import numpy as np

import mfs_cauchy as mfs

# A flux of 100 crosses a layer with k = 1 and then one with k = 2, to a fluid at 290.
slab = mfs.Domain(mfs.Polygon([(0, 0), (2, 0), (2, 1), (0, 1)]))
known = [
    {"where": {"x": 0}, "flux": lambda x, y: 0 * x},
    {"where": {"x": 2}, "flux": 0},
    {"where": {"y": 0}, "h": 10, "h_std": 0.1, "ambient": {"x": [[0, 290], [2, 290]]}},
]
materials = [{"where": {"y": [0.5, 1]}, "conductivity": {"u": [[0, 1], [1000, 1]]}}]
buried = np.column_stack([np.linspace(0.1, 1.9, 12), np.full(12, 0.8)])
u = 355 + 1e-3 * np.random.default_rng(0).standard_normal(12)
data = mfs.CauchyData(buried, u, position_std=1e-5)
field = mfs.reconstruct(
    slab, data, known=known, materials=materials, conductivity=2, conductivity_std=0.01
)
top = [(1, 1)]
numbers = [field.u(top).round(), field.flux(top).round(), field.flux_std(top) < 2]
numbers += [slab.dimension, len(slab.boundaries), len(slab.holes), slab.outer.centroid]
print(json.dumps([np.ravel(array).astype(float).tolist() for array in numbers]))
