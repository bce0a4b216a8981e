"""A user's method, which is called as docs/own-methods.md says."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from ...arrays import Array
from ...body.build import all_conditions
from ...body.materials import Materials
from ...geometry.places import Places
from ...scoring.answer import Answer
from ...scoring.errors import errors_stored
from ...user_code import UserFunction
from ..cases.case import Experiments
from .solver import Solver, Task

_FIELDS = ("u", "dudn", "u_std")
"""The entries of an answer that have a value at each point. So may `flux`."""


class Method(Solver):
    batch = 200
    """There are always more points, so a transposed answer shows."""

    def solve(self, experiments: Experiments, task: Task, places: Sequence[Places]) -> Answer:
        assert task.criterion is not None
        entry, cell = self.sweep["methods"][task.criterion], {**task.cell, **experiments.level}
        method = UserFunction("method", task.criterion, entry["folder"])
        body, data = deepcopy(experiments.body), experiments.data()  # it may change what it gets
        points = np.vstack([own.points for own in places])
        returned = method(
            domain=experiments.surface.domain,
            known=all_conditions(body),
            conductivity=body["conductivity"],
            conductivity_std=body["conductivity_std"],
            materials=body["materials"],
            axisymmetric=body["axisymmetric"],
            equation=dict(self.case.equation),
            data=data,
            noise_norm=experiments.noise_norm(),
            points=points,
            normals=np.vstack([own.normals for own in places]),
            **{axis: cell[axis] for axis in entry["axes"]},
        )
        shape = (len(np.asarray(data.u)), len(points))
        entries = _checked(method, returned, shape)
        return _Returned(method.title, entries, places, experiments.surface.materials)


def _checked(method: UserFunction, returned: Any, shape: tuple[int, int]) -> dict[str, Array]:
    """Return each field as (draws, points), and each further number as (draws,)."""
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
    """A draw has failed if its u is anywhere not finite. All its fields are then NaN."""

    def __init__(
        self, title: str, entries: dict[str, Array], places: Sequence[Places], materials: Materials
    ) -> None:
        self._title, self._entries, self._materials = title, entries, materials
        self._fields = {name: values for name, values in entries.items() if values.ndim == 2}
        self._has_failed = np.asarray(~np.isfinite(entries["u"]).all(axis=1))
        ends = np.cumsum([len(own.points) for own in places])
        self._columns = {
            own: slice(end - len(own.points), end) for own, end in zip(places, ends, strict=True)
        }

    def _at(self, name: str, places: Places) -> Array:
        values = self._fields.get(name, np.nan * self._fields["u"])[:, self._columns[places]]
        return np.where(self._has_failed[:, None], np.nan, values)

    def u(self, places: Places) -> Array:
        return self._at("u", places)

    def u_std(self, places: Places) -> Array:
        return self._at("u_std", places)

    def dudn(self, places: Places) -> Array:
        return self._at("dudn", places)

    def flux(self, places: Places) -> Array:
        """Unless the method gave it, it is that for the conductivity that the method was told."""
        if "flux" in self._fields:
            return self._at("flux", places)
        k = self._materials.conductivity(places.points, self.u(places))
        return np.asarray(-k * self.dudn(places))

    def numbers(self) -> dict[str, Array]:
        return {name: values for name, values in self._entries.items() if values.ndim == 1}

    def warnings(self, scores: Mapping[str, Array]) -> dict[str, int]:
        """Say why a score is missing although u is there. A band is not expected."""
        warnings = {}
        for name in scores.keys() - {*errors_stored("with a band"), "hidden_heat_flow_std"}:
            count = int(np.isnan(scores[name]).sum() - self._has_failed.sum())
            if count > 0:
                text = f"{self._title} returned no dudn or NaN in it, so its {name} is NaN"
                warnings[text] = count
        return warnings
