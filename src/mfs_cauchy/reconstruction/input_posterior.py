"""The uncertain inputs' posterior, which all frames share."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..body.functions import Probe
from ..body.tolerances import Input, with_deviates
from .sensitivities import STEP, sensitivities
from .solution import Solution

_LONGEST_STEP = 0.7
"""In the logarithm of a conductivity or an h."""
_FAR = 3.5
"""In an input's stated standard deviations."""


class InputPosterior:
    """About the deviates with which some solutions were found.

    Frames share their errors of position and of the model, so many of them count for no more than
    the most telling one.

    Attributes:
        stepped: the surface with each deviate in turn a `STEP` higher.
        root: the symmetric square root of the deviates' covariance.
        step: from these deviates towards the likeliest, by Gauss and Newton.
        distance: of that step, in posterior standard deviations.
    """

    def __init__(self, solutions: Sequence[Solution], inputs: list[Input], deviates: Array) -> None:
        self.inputs = inputs
        self.deviates = deviates
        experiment = solutions[0].experiment
        unit = np.eye(len(inputs))
        self.stepped = [
            with_deviates(experiment.surface, inputs, deviates + STEP * e) for e in unit
        ]
        self._shape = len(inputs), len(experiment.values)
        self._responses = [
            (solution.frames[response.frames], response)
            for solution in solutions
            if inputs or experiment.position_std.any()
            for response in sensitivities(solution, self.stepped)
        ]
        precision = unit
        gradient = -deviates
        if inputs:
            information = np.concatenate([own.information for _, own in self._responses])
            traces = np.trace(information, axis1=1, axis2=2)
            weight = traces.max() / (traces.sum() + 1e-300)
            precision = unit + weight * information.sum(axis=0)
            gradient += weight * sum(own.gradient.sum(axis=0) for _, own in self._responses)
        values, vectors = np.linalg.eigh(precision)
        self.root = vectors / np.sqrt(np.maximum(values, 1)) @ vectors.T
        self.distance = float(np.linalg.norm(self.root @ gradient))
        step = self.root @ self.root @ gradient
        longest = np.abs(step * [own.log_std for own in inputs]).max(initial=_LONGEST_STEP)
        self.step = step * _LONGEST_STEP / longest

    def shifts(self, probe: Probe) -> Array:
        """(inputs, frames, functionals): how φ's functionals move with each deviate."""
        shifts = np.zeros((*self._shape, probe.count))
        for frames, response in self._responses if self.inputs else ():
            shifts[:, frames] = response.shifts(probe)
        return shifts

    def variances(self, shifts: Array) -> Array:
        """Each input's part in the variance of something with these shifts, in the same shape."""
        return np.tensordot(self.root, shifts, 1) ** 2

    def of_positions(self, probe: Probe) -> Array:
        """The (frames, functionals) variance that comes from the positions' tolerance."""
        variance = np.zeros((self._shape[1], probe.count))
        for frames, response in self._responses:
            variance[frames] = response.of_positions(probe)
        return variance

    def estimates(self) -> tuple[Array, Array]:
        """Each input's value, and its standard deviation."""
        pairs = list(zip(self.inputs, self.deviates, strict=True))
        values = np.array([own.value(deviate) for own, deviate in pairs])
        scales = [own.std * np.exp(own.log_std * deviate) for own, deviate in pairs]
        return values, np.linalg.norm(self.root, axis=1) * scales

    def warnings(self) -> list[str]:
        warnings = []
        for own, deviate in zip(self.inputs, self.deviates, strict=True):
            if abs(deviate) > _FAR:
                stated, std = own.as_given(own.stated, own.std)
                found = f"{own.scale.back(own.value(deviate)):.4g} {own.scale.unit}".strip()
                warnings.append(
                    f"the data put the {own.name} at {found}, far outside its stated {stated:.4g} "
                    f"± {std:.2g}; check it, and the other inputs, for which it may be making up"
                )
        return warnings
