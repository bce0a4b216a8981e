"""This module finds the posterior of the uncertain inputs, which all frames share.

Each input is moved by a deviate p with a standard normal prior. With each frame's `information` and
`gradient` from `sensitivities`, the Gauss–Newton step is

    precision = I + weight · Σ information,
    step = precision⁻¹ (weight · Σ gradient − p).
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...body.functions import Functionals
from ...body.tolerances import Parameter, with_deviates
from ..solution import Solution
from .sensitivities import STEP, sensitivities

_LONGEST_STEP = 0.7
"""One step changes the logarithm of a conductivity or an h by at most this much."""
_FAR = 3.5
"""An estimate gets a warning beyond this many standard uncertainties from its stated value."""


class ParameterPosterior:
    """This is the deviates' Gaussian posterior, linearized about those of some solutions.

    Frames share their errors of position and of the model, so they are weighted to count together
    for no more than the most informative one.

    Attributes:
        stepped: the surface with each deviate in turn a `STEP` higher.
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
        unit = np.eye(len(parameters))
        self.stepped = [
            with_deviates(experiment.body, parameters, deviates + STEP * e) for e in unit
        ]
        self._shape = len(parameters), len(experiment.values)
        self._responses = [
            (solution.frames[response.frames], response)
            for solution in solutions
            if parameters or experiment.position_std.any()
            for response in sensitivities(solution, self.stepped)
        ]
        precision = unit
        gradient = -deviates
        if parameters:
            information = np.concatenate([each.information for _, each in self._responses])
            traces = np.trace(information, axis1=1, axis2=2)
            weight = traces.max() / (traces.sum() + 1e-300)
            precision = unit + weight * information.sum(axis=0)
            gradient += weight * sum(each.gradient.sum(axis=0) for _, each in self._responses)
        values, vectors = np.linalg.eigh(precision)
        self.root = vectors / np.sqrt(np.maximum(values, 1)) @ vectors.T
        self.distance = float(np.linalg.norm(self.root @ gradient))
        step = self.root @ self.root @ gradient
        longest = np.abs(step * [each.log_std for each in parameters]).max(initial=_LONGEST_STEP)
        self.step = step * _LONGEST_STEP / longest

    def shifts(self, functionals: Functionals) -> Array:
        """Return the (inputs, frames, functionals) derivatives of φ by each deviate."""
        shifts = np.zeros((*self._shape, functionals.count))
        for frames, response in self._responses if self.parameters else ():
            shifts[:, frames] = response.shifts(functionals)
        return shifts

    def variances(self, shifts: Array) -> Array:
        """Return each input's part in a variance, (root · shifts)², in the shape of `shifts`."""
        return np.tensordot(self.root, shifts, 1) ** 2

    def of_positions(self, functionals: Functionals) -> Array:
        """Return the (frames, functionals) variance that comes from the positions' tolerance."""
        variance = np.zeros((self._shape[1], functionals.count))
        for frames, response in self._responses:
            variance[frames] = response.of_positions(functionals)
        return variance

    def estimates(self) -> tuple[Array, Array]:
        """Return each input's estimated value, and its posterior standard deviation."""
        pairs = list(zip(self.parameters, self.deviates, strict=True))
        values = np.array([parameter.value(deviate) for parameter, deviate in pairs])
        scales = [
            parameter.std * np.exp(parameter.log_std * deviate) for parameter, deviate in pairs
        ]
        return values, np.linalg.norm(self.root, axis=1) * scales

    def warnings(self) -> list[str]:
        """Warn of each input that the data put far outside its stated tolerance."""
        warnings = []
        for each, deviate in zip(self.parameters, self.deviates, strict=True):
            if abs(deviate) > _FAR:
                stated, std = each.as_given(each.stated, each.std)
                value = f"{each.scale.back(each.value(deviate)):.4g} {each.scale.unit}".strip()
                warnings.append(
                    f"the data put the {each.name} at {value}, far outside its stated {stated:.4g} "
                    f"± {std:.2g}; check it, and the other inputs, for which it may be making up"
                )
        return warnings
