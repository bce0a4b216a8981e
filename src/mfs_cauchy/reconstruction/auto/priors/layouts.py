"""Searching the layouts that a catalogue allows, and weighing them by their evidence."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....arrays import Array, log_shares
from ...mixture import Component
from ...posterior import Members
from ..fit import Fit
from ..whitening import Whitened
from .catalogue import Catalogue
from .details import NEGLIGIBLE, DetailScan

INNER_GAINS = (1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0)
"""Of the inner shell, relative to the outer."""
NET_GAINS = (0.0, 2.0, 30.0)
"""Of the holes' net flux, relative to the inner shell."""
_MARGIN = 2.7
"""Layouts within this much tempered log evidence of the best have their neighbours tried."""
_HOPELESS = 10.0
"""A ladder is left once it falls this far below its best."""
_BUDGET = 36
_MOST_DETAILS = 3
_DETAIL_SHARE = 0.2
"""The prior median of a detail's amplitude, over the size of the data."""
_FOUND = 1.6
"""The data show a detail if allowing for one raises the tempered log evidence by this much."""


class Layout(NamedTuple):
    """Indices of an outer and an inner shell, either of which may be left out, and of gains."""

    outer: int | None = None
    inner: int | None = None
    gain: int = INNER_GAINS.index(1.0)
    net: int = 1

    def members(self, catalogue: Catalogue) -> Members:
        members = [] if self.outer is None else [(catalogue.outer[self.outer], 1.0)]
        if self.inner is not None:
            gain = INNER_GAINS[self.gain]
            members.append((catalogue.inner[self.inner], gain))
            if catalogue.net and self.net:
                members.append((catalogue.net[self.inner], gain * NET_GAINS[self.net]))
        return members

    def _counts(self, catalogue: Catalogue) -> dict[str, int]:
        """How many values each index that is in use can take."""
        counts = {} if self.outer is None else {"outer": len(catalogue.outer)}
        if self.inner is not None:
            counts |= {"gain": len(INNER_GAINS)} if counts else {}
            counts |= {"net": len(NET_GAINS)} if catalogue.net else {}
            counts["inner"] = len(catalogue.inner)
        return counts

    def prior(self, catalogue: Catalogue) -> float:
        """Equal for sources outside, in the holes and in both, and shared out within each."""
        kinds = 3 if catalogue.outer and catalogue.inner else 1
        return 1 / (kinds * float(np.prod(list(self._counts(catalogue).values()))))

    def neighbours(self, catalogue: Catalogue) -> Iterator["Layout"]:
        for name, count in self._counts(catalogue).items():
            for index in (getattr(self, name) - 1, getattr(self, name) + 1):
                if 0 <= index < count:
                    yield self._replace(**{name: index})

    def smoother(self, catalogue: Catalogue) -> "Layout":
        counts = self._counts(catalogue)
        shells = counts.keys() & {"outer", "inner"}
        return self._replace(**{n: min(getattr(self, n) + 2, counts[n] - 1) for n in shells})


def flexible_layouts(catalogue: Catalogue) -> list[Layout]:
    """A ladder from smooth to rough, with sources beyond every boundary."""
    outer = len(catalogue.outer)
    inner = len(catalogue.inner)
    return [
        Layout(max(outer - step, 0) if outer else None, max(inner - step, 0) if inner else None)
        for step in range(2, max(outer, inner) + 2, 2)
    ]


class LayoutSearch:
    """There are hundreds of layouts, so only the neighbourhoods of good ones are fitted."""

    def __init__(self, catalogue: Catalogue, system: Whitened) -> None:
        self._catalogue = catalogue
        self._system = system
        self._fits: dict[Layout, Fit] = {}
        self._log_priors: dict[Layout, float] = {}

    def _fit(self, layout: Layout) -> Fit:
        if layout not in self._fits:
            self._fits[layout] = Fit(self._system, layout.members(self._catalogue))
            self._log_priors[layout] = np.log(layout.prior(self._catalogue))
        return self._fits[layout]

    def descend(self, ladder: Iterable[Layout]) -> Fit:
        """The best of a ladder, whose rough end, the dearest to fit, is left once it falls off."""
        fits: list[Fit] = []
        for layout in ladder:
            fits.append(fit := self._fit(layout))
            rivals = fits
            if len(fits) > 1 and (fit.log_evidence < fits[-2].log_evidence + 1).all():
                rivals = list(self._fits.values())  # it has stopped rising
            best = np.max([rival.log_evidence for rival in rivals], axis=0)
            if (fit.log_evidence < best - _HOPELESS).all():
                break
        return max(fits, key=lambda fit: fit.log_evidence.sum())

    def components(self, size: Array) -> tuple[list[Component], Fit, Array]:
        """The posteriors that matter, the best fit without a detail, and the log evidence of all.

        `size` is that of each frame's data.
        """
        catalogue = self._catalogue
        has_both = bool(catalogue.outer and catalogue.inner)
        if has_both:
            self.descend(flexible_layouts(catalogue))
        for name in ("inner", "outer"):
            shells = getattr(catalogue, name)
            if shells:
                self.descend(Layout(**{name: i}) for i in reversed(range(len(shells))))
        if has_both:
            inside = self._explore(outer=False)
            self._fit(inside._replace(outer=len(catalogue.outer) - 2, gain=len(INNER_GAINS) - 1))
            self._explore(outer=True)
        best = next(iter(self._ranked()))
        # A detail takes over the roughest part of the field, and leaves a smoother rest.
        components, total = self._weighted(self._fit(best.smoother(catalogue)), size)
        return components, self._fits[best], total

    def _ranked(self, with_priors: bool = False) -> dict[Layout, float]:
        """Best first, by how near each comes to the best in the frames that suit it."""
        evidence = np.array([fit.log_evidence for fit in self._fits.values()])
        if with_priors:
            evidence += np.array(list(self._log_priors.values()))[:, None]
        merits = np.logaddexp.reduce(evidence - evidence.max(axis=0), axis=1).round(3)
        return dict(sorted(zip(self._fits, merits.tolist(), strict=True), key=lambda x: -x[1]))

    def _explore(self, outer: bool) -> Layout:
        """Climb among the layouts with an inner shell, with or without an outer one.

        The best of that kind has its neighbours tried, and so has any that weighs much overall.
        Returns the best.
        """
        limit = len(self._fits) + _BUDGET
        expanded = set()
        while len(self._fits) < limit:
            merits = self._ranked(with_priors=True)
            kind = [x for x in merits if x.inner is not None and (x.outer is not None) == outer]
            near = [kind[0], *(x for x in kind if merits[x] > max(merits.values()) - _MARGIN)]
            layout = next((x for x in near if x not in expanded), None)
            if layout is None:
                break
            expanded.add(layout)
            for neighbour in layout.neighbours(self._catalogue):
                self._fit(neighbour)
        return kind[0]

    def _weighted(self, background: Fit, size: Array) -> tuple[list[Component], Array]:
        """The layouts and details that matter, and the (frames,) log of all their evidence.

        Each has the weight prior · evidence / Σ prior · evidence, with the tempered evidence.
        """
        fits = list(self._fits.values())
        details = self._catalogue.details
        evidence = np.array([fit.log_evidence for fit in fits])
        plain = evidence + np.array(list(self._log_priors.values()))[:, None]
        total = log_shares(plain, axis=0)[0]
        reference = evidence.max(axis=0)
        found: dict[DetailScan, Array] = {}
        median = _DETAIL_SHARE * size
        for _ in range(_MOST_DETAILS if details else 0):
            # A background stands for all so far, so a detail that changes nothing keeps its prior.
            scans = [DetailScan(background, detail, median) for detail in details]
            new = {scan: scan.log_evidence + (total - reference)[:, None, None] for scan in scans}
            sums = [log_shares(logs, axis=(1, 2))[0] for logs in new.values()]
            before = total
            total = np.logaddexp.reduce([total, *sums])
            found = found | new
            if np.mean(total - before) < _FOUND:
                break
            # The data have shown one detail. Another, as large, may be where they do not reach.
            weights = {scan: np.exp(new[scan] - total[:, None, None]) for scan in scans}
            likeliest = max(scans, key=lambda scan: weights[scan].sum())
            members, amplitude = likeliest.adopted(weights[likeliest])
            background = Fit(self._system, members)
            median = np.maximum(median, amplitude)
            reference = background.log_evidence

        components = []
        for fit, weight in zip(fits, np.exp(plain - total), strict=True):
            frames = np.flatnonzero(weight > NEGLIGIBLE)
            if len(frames):
                components.append(Component(fit.posterior(frames), weight[frames]))
        for scan, log_weights in found.items():
            components += scan.components(np.exp(log_weights - total[:, None, None]))
        return components, total
