"""This solver calls a user's method, as docs/own-methods.md describes.

A study lists such a method among its criteria. The method gets the readings of a batch of draws
(samples of the noise) and the points at which u is wanted. It returns u, or a mapping of u and
further entries. An iterative method is a generator, which yields one such answer for each value of
the study's axis `steps`. The answer is checked, and wrapped to be scored like any other.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from ...arrays import Array
from ...body.body import Body
from ...body.build import all_conditions
from ...body.conditions import kind_of
from ...config.dependence import is_generator_method
from ...config.names import STEPS
from ...config.records import Sweep
from ...geometry.places import Places, joined_places
from ...scoring.answer import Answer
from ...scoring.errors import errors_stored
from ...user_code import UserFunction
from ..cases.case import Case, Experiments
from ..cases.noise import METHOD_STREAM
from .solver import Solver, Task, runs

_FIELDS = ("u", "dudn", "u_std")
"""These entries of an answer have a value at each point. So has `flux`, if it has two axes."""


class Method(Solver):
    """This solver calls users' methods, on batches of draws."""

    batch = 200
    """A batch has fewer draws than there are points, so a transposed answer is detected."""

    def __init__(self, sweep: Sweep, case: Case, tasks: list[Task]) -> None:
        in_step_order = [task for run in runs(sweep, tasks) for task in run]
        super().__init__(sweep, case, in_step_order)
        self._answers: Iterator[Any] = iter(())
        """This yields the remaining answers of the iterative method that is under way."""

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> Answer:
        """Call the method. A generator's tasks come in the order of their steps."""
        assert task.criterion is not None
        entry = self.sweep["methods"][task.criterion]
        method = UserFunction("method", task.criterion, entry["folder"])
        places = list(dict.fromkeys([self.case.boundary, *places]))  # each once, the boundary first
        if is_generator_method(self.sweep, task.criterion):
            steps = sorted(self.sweep["grid"][STEPS])
            if task.cell[STEPS] == steps[0]:
                keywords = self._keywords(experiments, task, places) | {STEPS: steps}
                self._answers = method.answers(len(steps), **keywords)
            returned = next(self._answers)
        else:
            returned = method(**self._keywords(experiments, task, places))
        draw_count = len(experiments.identities())
        point_count = sum(len(part.points) for part in places)
        entries = _checked(method, returned, (draw_count, point_count))
        return _Returned(method.title, entries, places, experiments.body)

    def _keywords(
        self, experiments: Experiments, task: Task, places: Sequence[Places]
    ) -> dict[str, Any]:
        """Return all the keywords that a method may take, as copies, since it may change them."""
        description = deepcopy(experiments.description)
        cell = {**task.cell, **experiments.level}
        axes = self.sweep["methods"][str(task.criterion)]["axes"]
        seeds = [
            np.random.SeedSequence(self.sweep["seed"], spawn_key=(*METHOD_STREAM, *key))
            for key in experiments.identities()
        ]
        return {
            "domain": experiments.body.domain,
            "known": [entry for entry in all_conditions(description) if kind_of(entry).is_known],
            "conductivity": description["conductivity"],
            "conductivity_std": description["conductivity_std"],
            "heat_source": description["heat_source"],
            "heat_source_std": description["heat_source_std"],
            "materials": description["materials"],
            "axisymmetric": description["axisymmetric"],
            "equation": dict(self.case.equation),
            "data": experiments.data(),
            "noise_norm": experiments.noise_norm(),
            "rngs": [np.random.default_rng(seed) for seed in seeds],
            **joined_places(places),
            **{axis: cell[axis] for axis in axes},
        }


def _checked(method: UserFunction, returned: Any, shape: tuple[int, int]) -> dict[str, Array]:
    """Check what a method returned, and return its entries by name.

    Each field has the `shape` (draws, points), and each further result the shape (draws,).
    """
    entries = returned if isinstance(returned, Mapping) else {"u": returned}
    if "u" not in entries:
        raise method.fault(f"returned a mapping without the key 'u', only {[*entries]!r:.80}")
    checked = {}
    for name, entry in entries.items():
        if entry is None and name != "u":
            continue
        values = method.numbers(entry, name)
        is_field = name in _FIELDS or (name == "flux" and values.ndim == 2)
        wanted = shape if is_field else shape[:1]
        # What is the same in every draw need not be repeated.
        may_repeat = name not in ("u", "dudn") and values.shape in ((), wanted[1:])
        if values.shape != wanted and not may_repeat:
            needed = f"(draws, points) = {shape}"
            if not is_field:
                needed = f"(draws,) = {wanted}, as for every entry but {', '.join(_FIELDS)}, flux"
            raise method.fault(f"returned {name} in the shape {values.shape}, not {needed}")
        checked[str(name)] = np.broadcast_to(values, wanted)
    if "u_std" in checked and (checked["u_std"] < 0).any():
        raise method.fault(f"returned a negative u_std, {np.nanmin(checked['u_std']):g}")
    return checked


class _Returned(Answer):
    """This answer holds what a user's method returned.

    A draw has failed if its u is not finite at some point. All its fields are then NaN.
    """

    def __init__(
        self, title: str, entries: dict[str, Array], places: Sequence[Places], body: Body
    ) -> None:
        self._title = title
        self._entries = entries
        self.body = body
        self._fields = {name: values for name, values in entries.items() if values.ndim == 2}
        self._has_failed = np.asarray(~np.isfinite(entries["u"]).all(axis=1))
        self._columns: dict[Places, slice] = {}
        """This maps each set of points to its columns in the fields."""
        start = 0
        for part in places:
            stop = start + len(part.points)
            self._columns[part] = slice(start, stop)
            start = stop

    def _field(self, name: str) -> Array:
        """Return one field's (draws, points) values at all points, or NaN if there are none."""
        if name in self._fields:
            return self._fields[name]
        return np.nan * self._fields["u"]

    def _at(self, name: str, places: Places) -> Array:
        """Return one field's (draws, points) values at `places`, or NaN if the method gave none."""
        values = self._field(name)[:, self._columns[places]]
        return np.where(self._has_failed[:, None], np.nan, values)

    def u(self, places: Places) -> Array:
        return self._at("u", places)

    def u_std(self, places: Places) -> Array:
        return self._at("u_std", places)

    def dudn(self, places: Places) -> Array:
        return self._at("dudn", places)

    def flux(self, places: Places) -> Array:
        """Return the method's flux if it gave one, and else −k ∂u/∂n with the k it was given."""
        if "flux" in self._fields:
            return self._at("flux", places)
        k = self.body.materials.conductivity(places.points, self.u(places))
        return np.asarray(-k * self.dudn(places))

    def numbers(self) -> dict[str, Array]:
        return {name: values for name, values in self._entries.items() if values.ndim == 1}

    def warnings(self, scores: Mapping[str, Array]) -> dict[str, int]:
        """Warn of scores that are NaN because the method gave u but no complete ∂u/∂n.

        An uncertainty band is optional, so the scores that need one get no warning.
        """
        warnings = {}
        lacks_dudn = np.isnan(self._field("dudn")).any() and not self._has_failed.all()
        needing_band = {*errors_stored("with a band"), "hidden_heat_flow_std"}
        for name in sorted(scores.keys() - needing_band):
            count = int(np.isnan(scores[name]).sum() - self._has_failed.sum())
            if count > 0 and lacks_dudn:
                text = f"{self._title} returned no dudn or NaN in it, so its {name} is NaN"
                warnings[text] = count
        return warnings
