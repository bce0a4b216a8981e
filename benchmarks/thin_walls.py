"""Thin walls under a camera: python benchmarks/thin_walls.py [CASE …].

The camera's face is heated evenly and the edges are insulated, so the hidden flux is a cosine
series. Its term a cos(g·x) shows on the camera's face as −a cos(g·x) / (k g sinh(g t)). The peer is
Tikhonov's method on that series, at the α that only the truth can tell.
"""

import resource
import sys
import time
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.fft import dctn, idctn

from mfs_cauchy import CauchyData, Domain, Mesh, Polygon, reconstruct

K, HEATING, NOISE = 15.0, 2e4, 0.03


class Wall(NamedTuple):
    sides: tuple[float, ...]
    pixels: tuple[int, ...]
    thickness: float
    pattern: object
    """Turns the pixels' coordinates into the hidden flux over its mean, up to a constant."""


def rough(x):
    """Amplitudes that fall as 1/n, down to a wavelength of twice the thickness."""
    n = np.arange(1, 201)
    return 0.2 * np.cos(np.pi * np.outer(x, n)) @ (np.random.default_rng(1).normal(size=200) / n)


def jets(x, y):
    centres = [(0.0125 + 0.025 * i, 0.01 + 0.02 * j) for i in range(4) for j in range(4)]
    return sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / 0.005**2) for a, b in centres)


WALLS = {
    "ribs": Wall((0.8,), (800,), 0.005, lambda x: 0.5 * np.cos(2 * np.pi * 37 * x / 0.8)),
    "hot spot": Wall((1.0,), (1000,), 0.005, lambda x: np.exp(-(((x - 0.37) / 0.006) ** 2))),
    "rough": Wall((1.0,), (1000,), 0.005, rough),
    "smooth": Wall((0.75,), (750,), 0.005, lambda x: 0.02 * np.exp(-(((x - 0.3) / 0.2) ** 2))),
    "jets": Wall((0.1, 0.08), (50, 40), 0.002, jets),
}


def centres(wall):
    """The pixels' coordinates, as one array for each axis."""
    axes = [
        (np.arange(n) + 0.5) * side / n for side, n in zip(wall.sides, wall.pixels, strict=True)
    ]
    return np.meshgrid(*axes, indexing="ij")


def gains(wall):
    """The temperature that a unit of each term of the flux makes on the camera's face."""
    numbers = [np.pi * np.arange(n) / side for side, n in zip(wall.sides, wall.pixels, strict=True)]
    g = np.linalg.norm(np.meshgrid(*numbers, indexing="ij"), axis=0)
    g.flat[0] = np.inf  # the mean is the heating's
    return -1 / (K * g * np.sinh(np.minimum(g * wall.thickness, 300)))


def exact(wall):
    """The hidden flux, and the temperature that the camera looks at."""
    pattern = wall.pattern(*centres(wall))
    flux = HEATING * (1 + pattern - pattern.mean())
    return flux, 350 + idctn(gains(wall) * dctn(flux))


def body(wall):
    """The domain, whose last coordinate is the depth, and its known conditions."""
    *along, across = "xyz"[: len(wall.sides) + 1]
    known = [{"where": {across: 0}, "flux": -HEATING}]
    for axis, side in zip(along, wall.sides, strict=True):
        known += [{"where": {axis: end}, "flux": 0} for end in (0, side)]
    if len(along) == 1:
        corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * (*wall.sides, wall.thickness)
        return Domain(Polygon(corners)), known
    import trimesh

    box = trimesh.creation.box(bounds=[(0, 0, 0), (*wall.sides, wall.thickness)])
    return Domain(Mesh(box.vertices, box.faces)), known


def on_face(wall, depth):
    return np.column_stack(
        [*(x.ravel() for x in centres(wall)), np.full(np.prod(wall.pixels), depth)]
    )


def peer(wall, image, flux):
    gain, terms = gains(wall), dctn(image)
    alphas = np.abs(gain).max() * np.logspace(-7, 0, 141)
    errors = (idctn(gain * terms / (gain**2 + a**2)) + HEATING - flux for a in alphas)
    return min(np.sqrt(np.mean(error**2)) for error in errors) / flux.std()


def score(wall, seed=0):
    """Errors are root mean squares over the flux's standard deviation."""
    (flux, image), (domain, known) = exact(wall), body(wall)
    image += NOISE * np.random.default_rng(seed).standard_normal(image.shape)
    start = time.process_time()
    data = CauchyData(on_face(wall, 0), image.ravel())
    field = reconstruct(domain, data, known=known, conductivity=K)
    found, std = field.traces(on_face(wall, wall.thickness), np.eye(domain.dimension)[-1])[1]
    miss = np.abs(found - flux.ravel())
    return {
        "error": np.sqrt(np.mean(miss**2)) / flux.std(),
        "peer": peer(wall, image, flux),
        "coverage": np.mean(miss <= 1.96 * std),
        "half-width": 1.96 * np.median(std) / flux.std(),
        "dropped": int(field.suspect["u"].sum()),
        "warnings": len(field.warnings),
        "seconds": time.process_time() - start,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


if __name__ == "__main__":
    scores = {name: score(WALLS[name]) for name in sys.argv[1:] or WALLS}
    print(pd.DataFrame(scores).T.to_string(float_format="{:.3g}".format))
