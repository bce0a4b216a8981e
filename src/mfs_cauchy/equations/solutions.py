"""A study's exact solution is a sum of named terms, which its config lists.

A term is a real-analytic formula in the (n, d) points p, so its gradient comes from a complex step.
Its keyword arguments become its config keys, and its docstring is its formula in the config's
schema. `at` marks a singular point. A term is harmonic, unless it takes the `equation`
Δu + c·u = 0 and so follows the problem's.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from .equation import Equation
from .helmholtz import WithWavenumber
from .laplace import LAPLACE

ExactSolution = Callable[[Array], tuple[Array, Array]]
"""An exact solution maps (n, d) points to (n,) values and (n, d) gradients."""

TERMS: dict[str, Callable[..., Array]] = {}
"""This maps the name of each term to its formula."""


def _term(formula: Callable[..., Array]) -> Callable[..., Array]:
    """Register a formula in `TERMS` under its own name."""
    TERMS[formula.__name__] = formula
    return formula


@_term
def constant(p: Array) -> Array:
    """1"""
    return np.ones(len(p))


@_term
def linear(p: Array, direction: tuple[float, ...]) -> Array:
    """direction · p"""
    return p @ np.array(direction)


@_term
def polynomial(p: Array, degree: int, phase: float = 0.0) -> Array:
    """rⁿ cos(nθ − phase), with n the degree"""
    # This is Re e^(−i phase) (x + iy)ⁿ in real arithmetic, as the complex step needs i for itself.
    real = np.full(len(p), np.cos(phase))
    imaginary = np.full(len(p), -np.sin(phase))
    x = p[:, 0]
    y = p[:, 1]
    for _ in range(degree):
        next_real = real * x - imaginary * y
        imaginary = real * y + imaginary * x
        real = next_real
    return real


@_term
def exp_cos(p: Array, frequency: float = 1.0) -> Array:
    """exp(kx) cos(ky), with k the frequency"""
    return np.exp(frequency * p[:, 0]) * np.cos(frequency * p[:, 1])


@_term
def exp_sin(p: Array, frequency: float = 1.0) -> Array:
    """exp(ky) sin(kx), with k the frequency"""
    return np.exp(frequency * p[:, 1]) * np.sin(frequency * p[:, 0])


@_term
def hadamard(p: Array, frequency: float = 1.0, decay: float = 1.0) -> Array:
    """sin(kx) cosh(ky) / k^decay, with k the frequency"""
    return np.sin(frequency * p[:, 0]) * np.cosh(frequency * p[:, 1]) / frequency**decay


@_term
def plane_wave(p: Array, equation: Equation, direction: tuple[float, ...]) -> Array:
    """cos(k d·p) for Helmholtz and exp(k d·p) for the modified equation, with ‖d‖ = 1"""
    phase = np.sqrt(abs(equation.c)) * (p @ np.array(direction)) / np.linalg.norm(direction)
    return np.cos(phase) if equation.c > 0 else np.exp(phase)


@_term
def source(p: Array, equation: Equation, at: tuple[float, ...]) -> Array:
    """The equation's solution that is like ln r in 2D and 1/r in 3D near `at`"""
    r2 = np.sum((p - at) ** 2, axis=1)
    dimension = p.shape[1]
    if not isinstance(equation, WithWavenumber):
        return np.log(r2) / 2 if dimension == 2 else r2**-0.5
    r = np.sqrt(r2)
    G = equation.radial(r.real, dimension)[0]
    if np.iscomplexobj(r):  # SciPy's Bessel functions take no complex step themselves
        G = G + 1j * r.imag * equation.radial_slopes(r.real, dimension)[0]
    return (-2 if dimension == 2 else 4) * np.pi * G


@_term
def dipole(p: Array, at: tuple[float, ...], direction: tuple[float, ...]) -> Array:
    """direction · (p − at) / r² in 2D, and the same over r³ in 3D"""
    r2 = np.sum((p - at) ** 2, axis=1)
    dimension = p.shape[1]
    return (p - at) @ np.array(direction) / r2 ** (dimension / 2)


def follows_equation(name: str) -> bool:
    """Tell whether the named term depends on the problem's equation. The others are harmonic."""
    return "equation" in inspect.signature(TERMS[name]).parameters


def sum_of_terms(terms: Sequence[Mapping[str, Any]], equation: Equation = LAPLACE) -> ExactSolution:
    """Return the sum of terms given as {"term": name, "scale": factor, **arguments}.

    Its gradient is the complex-step derivative ∂u/∂xᵢ = Im u(x + i · step · eᵢ) / step.
    """

    def value(points: Array) -> Array:
        total = np.zeros(len(points), points.dtype)
        for term in terms:
            arguments = {key: term[key] for key in term.keys() - {"term", "scale"}}
            name = term["term"]
            if follows_equation(name):
                arguments["equation"] = equation
            total += term.get("scale", 1.0) * TERMS[name](points, **arguments)
        return total

    def solution(points: Array) -> tuple[Array, Array]:
        step = 1e-100
        slopes = [value(points + 1j * step * axis).imag / step for axis in np.eye(points.shape[1])]
        return value(points), np.column_stack(slopes)

    return solution
