"""A 3D block with insulated sides, a cooled back, buried sensors and a hot spot on its face.

The truth is a cosine series, which meets every condition exactly.
"""

import time

import numpy as np
import trimesh

from mfs_cauchy import CauchyData, Domain, Mesh, reconstruct

SIZE, DEPTH, NOISE = np.array([0.1, 0.08, 0.02]), 0.005, 0.1
CONDUCTIVITY, TRANSFER, AMBIENT = 20.0, 2000.0, 300.0
KNOWN = [
    *(
        {"where": {axis: end}, "flux": 0}
        for axis, size in zip("xy", SIZE, strict=False)
        for end in (0, size)
    ),
    {"where": {"z": 0}, "h": TRANSFER, "ambient": AMBIENT},
]


def lattice(counts, z):
    x, y = np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts), indexing="ij")
    return np.column_stack([x.ravel() * SIZE[0], y.ravel() * SIZE[1], np.full(x.size, z)])


def inflow(points):
    return 1e5 * (1 + np.exp(-np.sum((points[:, :2] - (0.04, 0.05)) ** 2, axis=1) / 0.02**2))


def temperature(points):
    face, biot, u = lattice((60, 60), SIZE[2]), TRANSFER / CONDUCTIVITY, AMBIENT
    for orders in np.ndindex(25, 25):
        waves = np.pi * np.array(orders) / SIZE[:2]
        k, on_face = np.hypot(*waves) + 1e-6, np.cos(waves * face[:, :2]).prod(axis=1)
        profile = np.cosh(k * points[:, 2]) + biot / k * np.sinh(k * points[:, 2])
        slope = k * np.sinh(k * SIZE[2]) + biot * np.cosh(k * SIZE[2])
        amount = on_face @ inflow(face) / (on_face @ on_face) / CONDUCTIVITY
        u = u + amount * np.cos(waves * points[:, :2]).prod(axis=1) * profile / slope
    return u


def score(draws):
    """Medians over the draws, solved as frames, of the errors and the coverage on the face."""
    box = trimesh.creation.box(bounds=[(0, 0, 0), SIZE])
    sensors, face = lattice((8, 6), SIZE[2] - DEPTH), lattice((25, 20), SIZE[2])
    u = temperature(sensors) + NOISE * np.random.default_rng(0).normal(size=(draws, len(sensors)))
    domain = Domain(Mesh(box.vertices, box.faces))
    field = reconstruct(domain, CauchyData(sensors, u), known=KNOWN, conductivity=CONDUCTIVITY)
    flux_gap, u_gap = field.flux(face) + inflow(face), field.u(face) - temperature(face)
    return {
        "flux error": np.median(np.linalg.norm(flux_gap, axis=1)) / np.linalg.norm(inflow(face)),
        "flux coverage": np.mean(np.abs(flux_gap) <= 1.96 * field.flux_std(face)),
        "largest error of u": np.median(np.abs(u_gap).max(axis=1)),
        "coverage of u": np.mean(np.abs(u_gap) <= 1.96 * field.u_std(face)),
        "warnings": len(field.warnings),
    }


if __name__ == "__main__":
    start = time.perf_counter()
    for name, value in score(10).items():
        print(f"{name:20} {value:.3g}")
    print(f"{time.perf_counter() - start:.0f} s")
