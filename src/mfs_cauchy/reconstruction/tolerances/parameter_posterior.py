"""This module finds the posterior of the uncertain parameters, which all frames share.

A parameter is a stated value with a standard uncertainty, such as a conductivity. It is moved by a
*deviate* p with a standard normal prior. In each frame, let S be the Jacobian of the readings by p,
r their residual, and C their covariance with the field's weights marginalized. `sensitivities`
gives

    information = Sᵀ C⁻¹ S,    gradient = Sᵀ C⁻¹ r.

With sums over the frames, the Gauss–Newton step towards the posterior's mode is

    precision = I + weight · Σ information,
    step = precision⁻¹ (weight · Σ gradient − p).

Each iteration of `gauss_newton` takes that step. `Field` adds the last one's covariance,
precision⁻¹, to its bands.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...body.functions import Functionals
from ...body.tolerances import Parameter, with_deviates
from ..solution import Solution
from .sensitivities import STEP, Sensitivities, sensitivities

_LONGEST_STEP = 0.7
"""One step changes the logarithm of a conductivity or an h by at most this much."""
_FAR = 3.5
"""An estimate gets a warning beyond this many standard uncertainties from its stated value."""


class ParameterPosterior:
    """This is the deviates' Gaussian posterior, linearized about those of some solutions.

    Frames share their errors of position and of the model, so they are weighted to count together
    for no more than the most informative one.

    Attributes:
        deviates: the (parameters,) values of p that the solutions were found with.
        stepped: the bodies with each deviate in turn a `STEP` higher, for finite differences.
        root: the symmetric square root of the deviates' covariance.
        step: the Gauss–Newton step towards the likeliest deviates, cut to `_LONGEST_STEP`.
        distance: the length of the uncut step, in posterior standard deviations.
    """

    def __init__(
        self, solutions: Sequence[Solution], parameters: list[Parameter], deviates: Array
    ) -> None:
        self.parameters = parameters
        self.deviates = deviates
        experiment = solutions[0].experiment
        identity = np.eye(len(parameters))
        self.stepped = [
            with_deviates(experiment.body, parameters, deviates + STEP * direction)
            for direction in identity
        ]
        self._frames = len(experiment.values)
        self._sensitivities: list[tuple[Array, Sensitivities]] = []
        """These are the sensitivities of each group of frames, with those frames' indices."""
        if parameters or experiment.position_std.any():
            for solution in solutions:
                for group in sensitivities(solution, self.stepped):
                    self._sensitivities.append((solution.frames[group.frames], group))

        precision = identity
        gradient = -deviates
        if parameters:
            groups = [group for _, group in self._sensitivities]
            information = np.concatenate([group.information for group in groups])
            traces = np.trace(information, axis1=1, axis2=2)
            weight = traces.max() / (traces.sum() + 1e-300)
            precision = identity + weight * information.sum(axis=0)
            gradient += weight * sum(group.gradient.sum(axis=0) for group in groups)

        eigenvalues, vectors = np.linalg.eigh(precision)
        eigenvalues = np.maximum(eigenvalues, 1)  # only rounding can put them below the prior's
        self.root = vectors / np.sqrt(eigenvalues) @ vectors.T
        self.distance = float(np.linalg.norm(self.root @ gradient))
        step = self.root @ self.root @ gradient
        step_in_logarithms = step * [parameter.log_std for parameter in parameters]
        longest = np.abs(step_in_logarithms).max(initial=_LONGEST_STEP)
        self.step = step * _LONGEST_STEP / longest

    def draw(self, count: int, seed: int) -> Array:
        """Return (count, parameters) samples of the deviates, less their estimates."""
        normal = np.random.default_rng(seed).standard_normal((count, len(self.parameters)))
        return np.asarray(normal @ self.root)

    def shifts(self, functionals: Functionals) -> Array:
        """Return the (parameters, frames, functionals) derivatives of the fit by each deviate."""
        shifts = np.zeros((len(self.parameters), self._frames, functionals.count))
        if self.parameters:
            for frames, group in self._sensitivities:
                shifts[:, frames] = group.shifts(functionals)
        return shifts

    def variances(self, shifts: Array) -> Array:
        """Return each parameter's part in a variance, (root · shifts)², shaped like `shifts`."""
        return np.tensordot(self.root, shifts, 1) ** 2

    def of_positions(self, functionals: Functionals) -> Array:
        """Return the (frames, functionals) variance that the sensors' uncertain positions cause."""
        variance = np.zeros((self._frames, functionals.count))
        for frames, group in self._sensitivities:
            variance[frames] = group.of_positions(functionals)
        return variance

    def estimates(self) -> tuple[Array, Array]:
        """Return each parameter's estimated value, and its posterior standard deviation."""
        pairs = list(zip(self.parameters, self.deviates, strict=True))
        values = np.array([parameter.value(deviate) for parameter, deviate in pairs])
        # These are d(value)/dp. A normal parameter has log_std = 0.
        scales = [
            parameter.std * np.exp(parameter.log_std * deviate) for parameter, deviate in pairs
        ]
        return values, np.linalg.norm(self.root, axis=1) * scales

    def warnings(self) -> list[str]:
        """Warn of each parameter that the data put far outside its standard uncertainty."""
        warnings = []
        for parameter, deviate in zip(self.parameters, self.deviates, strict=True):
            if abs(deviate) > _FAR:
                stated, std = parameter.as_given(parameter.stated, parameter.std)
                estimate = parameter.scale.back(parameter.value(deviate))
                value = f"{estimate:.4g} {parameter.scale.unit}".strip()
                warnings.append(
                    f"the data put the {parameter.name} at {value}, far outside its stated "
                    f"{stated:.4g} ± {std:.2g}; check it, and the other inputs, for which it may "
                    "be making up"
                )
        return warnings
