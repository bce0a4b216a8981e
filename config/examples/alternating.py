"""The alternating method of Kozlov, Maz'ya and Fomin. The number of iterations regularizes.

From a guess of u on the hidden part, each iteration solves two mixed problems:

1. with that u and the measured flux, which gives a flux on the hidden part;
2. with that flux and the measured u, which gives the next guess.

Both are solved with one matrix that takes u at some nodes of the boundary to the flux there.
"""

import numpy as np

NODES = 160
"""On each boundary."""
SOURCE_DISTANCE = 2
"""Of each node's source, in the nodes' spacings."""


def iterate(domain, equation, data, points, normals, steps):
    """Yield the answer after each of the ascending numbers of `steps`."""
    if equation["kind"] != "laplace" or domain.dimension != 2:
        raise ValueError("this is written for Laplace's equation in the plane")
    nodes, outward, lengths = discretize(domain)
    sources = nodes + SOURCE_DISTANCE * lengths[:, None] * outward
    values, slopes = basis(nodes, outward, sources)
    to_weights = np.linalg.pinv(values)
    stiffness = lengths[:, None] * slopes @ to_weights
    stiffness = (stiffness + stiffness.T) / 2  # as the exact map is, or the iteration may diverge

    measured, u, dudn = at_nodes(data, nodes, lengths)
    hidden = ~measured
    (mm, mh), (hm, hh) = (
        [stiffness[np.ix_(rows, columns)] for columns in (measured, hidden)]
        for rows in (measured, hidden)
    )
    # Step 1 gives u on the measured part as mm⁻¹ (flux − mh guess). Step 2 adds to the guess
    # hh⁻¹ hm times its excess over the measured u. So guess ← T guess + c.
    response, flux = np.linalg.solve(hh, hm), lengths[measured, None] * dudn
    T = np.eye(len(hh)) - response @ np.linalg.solve(mm, mh)
    c = response @ (np.linalg.solve(mm, flux) - u)
    guess = np.tile(u.mean(axis=0), (len(hh), 1))

    values, slopes = basis(points, normals, sources)
    done = 0
    for count in map(round, steps):
        guess, done = advance(T, c, guess, count - done), count
        weights = to_weights[:, measured] @ u + to_weights[:, hidden] @ guess
        yield {"u": (values @ weights).T, "dudn": (slopes @ weights).T}


def solve(domain, equation, data, points, normals, iterations, **others):
    """The same as a plain method, which starts afresh for each number of iterations."""
    return next(iterate(domain, equation, data, points, normals, [iterations]))


def advance(T, c, x, count):
    """Take so many steps of x ← Tx + c, by repeated squaring."""
    while count:
        if count % 2:
            x = T @ x + c
        T, c, count = T @ T, T @ c + c, count // 2
    return x


def discretize(domain):
    """Nodes at equal distances along each boundary, their normals, and that distance."""
    parts = []
    for index in range(len(domain.boundaries)):
        points, normals = domain.sample(index, 100 * NODES)
        steps = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
        spacing = steps.sum() / NODES
        chosen = np.searchsorted(np.cumsum(steps), spacing * (np.arange(NODES) + 0.5))
        parts.append((points[chosen], normals[chosen], np.full(NODES, spacing)))
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


def basis(points, normals, sources):
    """The values and normal derivatives of ln r about each source, and of 1."""
    away = points[:, None] - sources
    r2 = np.sum(away**2, axis=2)
    values, slopes = np.log(r2) / 2, np.sum(away * normals[:, None], axis=2) / r2
    return np.pad(values, [(0, 0), (0, 1)], constant_values=1), np.pad(slopes, [(0, 0), (0, 1)])


def at_nodes(data, nodes, lengths):
    """Which nodes are measured, and there the (nodes, draws) means of the nearest sensors."""
    distances = np.linalg.norm(data.points[:, None] - nodes, axis=2) / lengths
    if np.isnan([data.u, data.dudn]).any() or distances.min(axis=1).max() > 0.6:
        raise ValueError("every sensor must lie on the boundary, and measure both u and the flux")
    nearest = distances.argmin(axis=1)
    members = nearest == np.arange(len(nodes))[:, None]
    measured = members.any(axis=1)
    means = members[measured] / members[measured].sum(axis=1, keepdims=True)
    return measured, means @ data.u.T, means @ data.dudn.T
