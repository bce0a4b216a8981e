"""This module searches the layouts that a catalogue allows, and weighs them by their evidence.

A layout is one choice of shells of sources, each with a gain on its functions. A ladder is a
sequence of layouts from smooth to rough. With the tempered evidence:

    weight = prior · evidence / Σ prior · evidence
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....arrays import Array, log_shares
from ...posterior.gaussian import Members
from ...posterior.mixture import Component
from ..fit import Fit
from ..whitening import Whitened
from .catalogue import Catalogue
from .details import NEGLIGIBLE, DetailScan

INNER_GAINS = (1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0)
"""These are the gains of the inner shell, relative to the outer one."""
NET_GAINS = (0.0, 2.0, 30.0)
"""These are the gains of the holes' net flux, relative to the inner shell."""
_MARGIN = 2.7
"""Layouts within this much tempered log evidence of the best have their neighbours tried."""
_HOPELESS = 10.0
"""A ladder is abandoned once its tempered log evidence falls this far below the best."""
_BUDGET = 36
"""A climb among layouts ends once it has fitted this many new ones."""
_MOST_DETAILS = 3
_DETAIL_SHARE = 0.2
"""This is the prior median of a detail's amplitude, over the size of the data."""
_FOUND = 1.6
"""The data show a detail if allowing for one raises the tempered log evidence by this much."""


class Layout(NamedTuple):
    """A layout indexes an outer and an inner shell, either of which may be None, and two gains."""

    outer: int | None = None
    inner: int | None = None
    gain: int = INNER_GAINS.index(1.0)
    net: int = 1

    def members(self, catalogue: Catalogue) -> Members:
        """Return the layout's blocks, each with its gain."""
        members = [] if self.outer is None else [(catalogue.outer[self.outer], 1.0)]
        if self.inner is not None:
            gain = INNER_GAINS[self.gain]
            members.append((catalogue.inner[self.inner], gain))
            if catalogue.net and self.net:
                members.append((catalogue.net[self.inner], gain * NET_GAINS[self.net]))
        return members

    def _counts(self, catalogue: Catalogue) -> dict[str, int]:
        """Return how many values each index that is in use can take."""
        counts = {} if self.outer is None else {"outer": len(catalogue.outer)}
        if self.inner is not None:
            counts |= {"gain": len(INNER_GAINS)} if counts else {}
            counts |= {"net": len(NET_GAINS)} if catalogue.net else {}
            counts["inner"] = len(catalogue.inner)
        return counts

    def prior(self, catalogue: Catalogue) -> float:
        """Return the layout's prior probability.

        Sources outside, in the holes and in both are equally likely, and so are the layouts of each
        of these kinds.
        """
        kinds = 3 if catalogue.outer and catalogue.inner else 1
        return 1 / (kinds * float(np.prod(list(self._counts(catalogue).values()))))

    def neighbours(self, catalogue: Catalogue) -> Iterator["Layout"]:
        """Yield the layouts that differ by one in a single index."""
        for name, count in self._counts(catalogue).items():
            for index in (getattr(self, name) - 1, getattr(self, name) + 1):
                if 0 <= index < count:
                    yield self._replace(**{name: index})

    def smoother(self, catalogue: Catalogue) -> "Layout":
        """Return the layout with each shell up to two steps further from the boundary."""
        counts = self._counts(catalogue)
        shells = counts.keys() & {"outer", "inner"}
        return self._replace(**{n: min(getattr(self, n) + 2, counts[n] - 1) for n in shells})


def flexible_layouts(catalogue: Catalogue) -> list[Layout]:
    """Return a ladder from smooth to rough, with outer and inner shells where both exist."""
    outer = len(catalogue.outer)
    inner = len(catalogue.inner)
    return [
        Layout(max(outer - step, 0) if outer else None, max(inner - step, 0) if inner else None)
        for step in range(2, max(outer, inner) + 2, 2)
    ]


class LayoutSearch:
    """This search fits only the neighbourhoods of good layouts, since there are hundreds in all."""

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
        """Return the best fit of a ladder.

        Its rough end costs most to fit, and is skipped once the evidence has fallen far enough.
        """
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
        """Return the posteriors that matter, the best fit without a detail, and the log evidence.

        The last is the total of all hypotheses. It and the data's `size` are (frames,).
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
        """Return each fitted layout's merit, the best first.

        The merit is ln Σ (its evidence / the best evidence) over the frames, so it says how near a
        layout comes to the best in the frames that suit it.
        """
        evidence = np.array([fit.log_evidence for fit in self._fits.values()])
        if with_priors:
            evidence += np.array(list(self._log_priors.values()))[:, None]
        merits = np.logaddexp.reduce(evidence - evidence.max(axis=0), axis=1).round(3)
        return dict(sorted(zip(self._fits, merits.tolist(), strict=True), key=lambda x: -x[1]))

    def _explore(self, outer: bool) -> Layout:
        """Climb among the layouts with an inner shell, with or without an outer one.

        The best of that kind has its neighbours tried, and so has any that weighs much overall.
        Return the best.
        """
        limit = len(self._fits) + _BUDGET
        expanded = set()
        while len(self._fits) < limit:
            merits = self._ranked(with_priors=True)
            kind = [
                tried
                for tried in merits
                if tried.inner is not None and (tried.outer is not None) == outer
            ]
            near = [
                kind[0],
                *(tried for tried in kind if merits[tried] > max(merits.values()) - _MARGIN),
            ]
            layout = next((tried for tried in near if tried not in expanded), None)
            if layout is None:
                break
            expanded.add(layout)
            for neighbour in layout.neighbours(self._catalogue):
                self._fit(neighbour)
        return kind[0]

    def _weighted(self, background: Fit, size: Array) -> tuple[list[Component], Array]:
        """Return the layouts and details that matter, and the (frames,) log of all their evidence.

        Each has the weight prior · evidence / Σ prior · evidence, with the tempered evidence.
        """
        fits = list(self._fits.values())
        details = self._catalogue.details
        evidence = np.array([fit.log_evidence for fit in fits])
        plain = evidence + np.array(list(self._log_priors.values()))[:, None]
        total = log_shares(plain, axis=0)[0]
        reference = evidence.max(axis=0)
        scanned: dict[DetailScan, Array] = {}
        median = _DETAIL_SHARE * size
        for _ in range(_MOST_DETAILS if details else 0):
            # A background stands for all so far, so a detail that changes nothing keeps its prior.
            scans = [DetailScan(background, detail, median) for detail in details]
            new = {scan: scan.log_evidence + (total - reference)[:, None, None] for scan in scans}
            sums = [log_shares(logs, axis=(1, 2))[0] for logs in new.values()]
            before = total
            total = np.logaddexp.reduce([total, *sums])
            scanned = scanned | new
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
        for scan, log_weights in scanned.items():
            components += scan.components(np.exp(log_weights - total[:, None, None]))
        return components, total
