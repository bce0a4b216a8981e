"""This module converts Kirchhoff's potential φ to u, its derivative and the flux, to first order.

φ = ∫k du / k₀, where k is the conductivity and k₀ its nominal value. With s = dφ/du, the three are
u(φ), (∂φ/∂n)/s and −k₀ ∂φ/∂n. Each then varies as

    mean + gain · δφ + Σᵢ pᵢ · shiftᵢ.

Here δφ is the deviation of φ or of ∂φ/∂n with the uncertain parameters held, and pᵢ is that of the
i-th parameter, in standard uncertainties. `Field` makes its standard deviations from this, and
`FieldSamples` its samples, so the two agree.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.materials import Materials
from .parameter_posterior import ParameterPosterior
from .sensitivities import STEP


class FirstOrder(NamedTuple):
    """This is one quantity linearized at some points. `mean` and `gain` are (frames, points)."""

    mean: Array
    gain: Array
    shifts: Array
    """These are its (parameters, frames, points) derivatives by each parameter's deviate."""

    def std(self, std_of_potential: Array, parameter_posterior: ParameterPosterior) -> Array:
        """Return its standard deviation, √(gain² Var δφ + shiftsᵀ Cov(p) shifts)."""
        of_parameters = parameter_posterior.variances(self.shifts).sum(axis=0)
        return np.asarray(np.hypot(self.gain * std_of_potential, np.sqrt(of_parameters)))

    def sampled(self, deviations: Array, deviates: Array) -> Array:
        """Return its values for (samples, frames, points) δφ and (samples, parameters) p."""
        values = self.gain * deviations
        values += self.mean
        if len(self.shifts):
            values += np.tensordot(deviates, self.shifts, 1)
        return np.asarray(values)


class Conversion(NamedTuple):
    """This converts φ at some points. Its methods take the mean and the shifts of φ or ∂φ/∂n.

    Attributes:
        materials: the materials with the parameters at their estimates.
        stepped: the materials with each deviate in turn a `STEP` higher.
    """

    points: Array
    materials: Materials
    stepped: list[Materials]

    def u(self, potential: Array, shifts: Array) -> FirstOrder:
        """Return u(φ), whose gain is 1/s. A parameter moves both φ and the function u(φ)."""
        u = self.materials.temperature(self.points, potential)
        moved = [
            materials.temperature(self.points, potential + STEP * shift)
            for materials, shift in zip(self.stepped, shifts, strict=True)
        ]
        gain = 1 / self.materials.slope(self.points, u)
        return FirstOrder(u, gain, (np.reshape(moved, shifts.shape) - u) / STEP)

    def derivative(self, derivative: Array, shifts: Array, u: FirstOrder | None) -> FirstOrder:
        """Return ∂u/∂n = (∂φ/∂n)/s. `u` is needed only where k depends on it."""
        if u is None:  # s is then the same at any u
            u = FirstOrder(0 * derivative, 0 * derivative, 0 * shifts)
        s = self.materials.slope(self.points, u.mean)
        moved = [
            (derivative + STEP * shift) / materials.slope(self.points, u.mean + STEP * of_u)
            for materials, shift, of_u in zip(self.stepped, shifts, u.shifts, strict=True)
        ]
        dudn = derivative / s
        return FirstOrder(dudn, 1 / s, (np.reshape(moved, shifts.shape) - dudn) / STEP)

    def flux(self, derivative: Array, shifts: Array) -> FirstOrder:
        """Return the flux −k₀ ∂φ/∂n."""
        gain = np.broadcast_to(-self.materials.nominal(self.points), derivative.shape)
        return FirstOrder(gain * derivative, gain, gain * shifts)
