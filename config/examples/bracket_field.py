"""The exact solution of bracket.yaml."""

import numpy as np


def potential(x, y):
    """The real part of an analytic function is harmonic."""
    z = x + 1j * y
    return np.real(np.sin(z / 2) + 1 / (z - (1.5 + 2.5j)))
