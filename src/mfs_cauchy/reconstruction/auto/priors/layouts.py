"""This module searches the layouts that a catalogue allows, and weighs them by their evidence.

`PriorFamily` runs the whole search, and `Weighting` a short one for its estimate of the noise.

A `Catalogue` lists *shells*, which are layers of sources, from rough to smooth: `outer` ones around
the domain, `inner` ones in its holes, and `net` ones for the holes' net flux. A *layout* picks at
most one of each, with a gain on its functions, and so is a Gaussian prior on the field. A *ladder*
is a sequence of layouts from smooth to rough. A *detail* is a local feature that may be added.

A `Fit` gives a layout's evidence in each frame, or time of a recording. That is its marginal
likelihood, integrated over α, and tempered by a power below 1. Every hypothesis then has

    weight = prior · evidence / Σ prior · evidence.
"""

from collections.abc import Iterable, Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from ....arrays import Array, logsumexp_and_softmax
from ...posterior.gaussian import Members
from ...posterior.mixture import Component
from ..fit import Fit
from ..whitening import WhitenedSystem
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
_RISING = 1
"""A ladder still rises if a step gains this much tempered log evidence in some frame."""
_MERIT_DECIMALS = 3
"""Merits are rounded to this many decimals, so that rounding errors do not decide their order."""
_MOST_FITS_PER_CLIMB = 36
"""A climb among layouts ends once it has fitted this many new ones."""
_MOST_DETAILS = 3
"""The scan for details is run at most this many times."""
_DETAIL_SHARE = 0.2
"""This is the prior median of a detail's amplitude, over the size of the data."""
_FOUND = 1.6
"""The data show a detail if allowing for one raises the tempered log evidence by this much."""


class Layout(NamedTuple):
    """A layout indexes an outer and an inner shell, either of which may be None, and two gains."""

    outer: int | None = None
    inner: int | None = None
    gain: int = INNER_GAINS.index(1.0)
    """This indexes `INNER_GAINS`."""
    net: int = 1
    """This indexes `NET_GAINS`."""

    def members(self, catalogue: Catalogue) -> Members:
        """Return the layout's bases, each with its gain."""
        members = []
        if self.outer is not None:
            members.append((catalogue.outer[self.outer], 1.0))
        if self.inner is not None:
            gain = INNER_GAINS[self.gain]
            members.append((catalogue.inner[self.inner], gain))
            if catalogue.net and self.net:
                members.append((catalogue.net[self.inner], gain * NET_GAINS[self.net]))
        return members

    def _counts(self, catalogue: Catalogue) -> dict[str, int]:
        """Return how many values each index that is in use can take."""
        counts = {}
        if self.outer is not None:
            counts["outer"] = len(catalogue.outer)
        if self.inner is not None:
            if self.outer is not None:
                counts["gain"] = len(INNER_GAINS)
            if catalogue.net:
                counts["net"] = len(NET_GAINS)
            counts["inner"] = len(catalogue.inner)
        return counts

    def prior(self, catalogue: Catalogue) -> float:
        """Return the layout's prior probability.

        Sources outside, in the holes and in both are equally likely, and so are the layouts of each
        of these kinds.
        """
        kinds = 3 if catalogue.outer and catalogue.inner else 1
        layouts_of_kind = prod(self._counts(catalogue).values())
        return 1 / (kinds * layouts_of_kind)

    def neighbours(self, catalogue: Catalogue) -> Iterator["Layout"]:
        """Yield the layouts that differ by one in a single index."""
        for name, count in self._counts(catalogue).items():
            current = getattr(self, name)
            for index in (current - 1, current + 1):
                if 0 <= index < count:
                    yield self._replace(**{name: index})

    def smoother(self, catalogue: Catalogue) -> "Layout":
        """Return the layout with each shell up to two steps further from the boundary."""
        layout = self
        if self.outer is not None:
            layout = layout._replace(outer=min(self.outer + 2, len(catalogue.outer) - 1))
        if self.inner is not None:
            layout = layout._replace(inner=min(self.inner + 2, len(catalogue.inner) - 1))
        return layout


def flexible_layouts(catalogue: Catalogue) -> list[Layout]:
    """Return a ladder of every second shell, with outer and inner ones together if both exist."""
    outer_count = len(catalogue.outer)
    inner_count = len(catalogue.inner)
    ladder = []
    for step in range(2, max(outer_count, inner_count) + 2, 2):
        outer = max(outer_count - step, 0) if outer_count else None
        inner = max(inner_count - step, 0) if inner_count else None
        ladder.append(Layout(outer, inner))
    return ladder


class LayoutSearch:
    """This search fits only the neighbourhoods of good layouts, since there are hundreds in all."""

    def __init__(self, catalogue: Catalogue, system: WhitenedSystem) -> None:
        """Prepare to fit the `system`, which has the data divided by their noise."""
        self._catalogue = catalogue
        self._system = system
        self._fits: dict[Layout, Fit] = {}
        self._log_priors: dict[Layout, float] = {}

    def _fit(self, layout: Layout) -> Fit:
        """Return the layout's fit, which from now on counts among the hypotheses."""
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
            fit = self._fit(layout)
            has_stopped_rising = (
                len(fits) > 0 and (fit.log_evidence < fits[-1].log_evidence + _RISING).all()
            )
            fits.append(fit)
            # While a ladder rises, it is not held to the standard of the other ladders.
            rivals = list(self._fits.values()) if has_stopped_rising else fits
            best = np.max([rival.log_evidence for rival in rivals], axis=0)
            if (fit.log_evidence < best - _HOPELESS).all():
                break
        return max(fits, key=lambda fit: fit.log_evidence.sum())

    def components(self, size: Array) -> tuple[list[Component], Fit, Array]:
        """Return the posteriors that matter, the best fit without a detail, and the log evidence.

        The last is the total of all hypotheses. It and the data's root mean square `size` are
        (frames,).
        """
        self._search()
        best = next(iter(self._ranked()))
        # A detail takes over the roughest part of the field, and leaves a smoother rest.
        background = self._fit(best.smoother(self._catalogue))
        components, log_total = self._weighted(background, size)
        return components, self._fits[best], log_total

    def _search(self) -> None:
        """Descend a ladder of each kind of layout. With shells on both sides, climb from there."""
        catalogue = self._catalogue
        has_both = bool(catalogue.outer and catalogue.inner)
        if has_both:
            self.descend(flexible_layouts(catalogue))
        if catalogue.inner:
            self.descend(Layout(inner=index) for index in reversed(range(len(catalogue.inner))))
        if catalogue.outer:
            self.descend(Layout(outer=index) for index in reversed(range(len(catalogue.outer))))
        if has_both:
            best_inner = self._climb(with_outer=False)
            # A further start for the next climb is that layout, plus a faint, smooth outer shell.
            smooth_outer = len(catalogue.outer) - 2
            largest_gain = len(INNER_GAINS) - 1
            self._fit(best_inner._replace(outer=smooth_outer, gain=largest_gain))
            self._climb(with_outer=True)

    def _log_evidence(self, with_priors: bool = False) -> Array:
        """Return the (layouts, frames) log of the fits' evidence, or of prior · evidence."""
        log_evidence = np.array([fit.log_evidence for fit in self._fits.values()])
        if with_priors:
            log_evidence += np.array(list(self._log_priors.values()))[:, None]
        return log_evidence

    def _ranked(self, with_priors: bool = False) -> dict[Layout, float]:
        """Return each fitted layout's merit, the best first.

        The merit is ln Σ (its evidence / the best evidence) over the frames, so it says how near a
        layout comes to the best in the frames that suit it.
        """
        log_evidence = self._log_evidence(with_priors)
        log_ratios = log_evidence - log_evidence.max(axis=0)
        merits = np.logaddexp.reduce(log_ratios, axis=1).round(_MERIT_DECIMALS)
        pairs = zip(self._fits, merits.tolist(), strict=True)
        return dict(sorted(pairs, key=lambda pair: -pair[1]))

    def _climb(self, with_outer: bool) -> Layout:
        """Climb among the layouts with an inner shell, with or without an outer one.

        The best of that kind has its neighbours tried, and so has any that weighs much overall.
        Return the best.
        """
        limit = len(self._fits) + _MOST_FITS_PER_CLIMB
        expanded = set()
        while len(self._fits) < limit:
            merits = self._ranked(with_priors=True)
            of_kind = [
                layout
                for layout in merits
                if layout.inner is not None and (layout.outer is not None) == with_outer
            ]
            best = of_kind[0]
            threshold = max(merits.values()) - _MARGIN
            promising = [best, *(layout for layout in of_kind if merits[layout] > threshold)]
            waiting = [layout for layout in promising if layout not in expanded]
            if not waiting:
                break
            expanded.add(waiting[0])
            for neighbour in waiting[0].neighbours(self._catalogue):
                self._fit(neighbour)
        return best

    def _weighted(self, background: Fit, size: Array) -> tuple[list[Component], Array]:
        """Return the layouts and details that matter, and the (frames,) ln Σ prior · evidence.

        Each has the weight prior · evidence / Σ prior · evidence, with the tempered evidence.
        Details are added to the `background` layout.
        """
        log_joint = self._log_evidence(with_priors=True)
        log_total, _ = logsumexp_and_softmax(log_joint, axis=0)
        scans, log_total = self._scan_details(background, size, log_total)

        components = []
        for fit, weight in zip(self._fits.values(), np.exp(log_joint - log_total), strict=True):
            frames = np.flatnonzero(weight > NEGLIGIBLE)
            if len(frames):
                components.append(Component(fit.posterior(frames), weight[frames]))
        for scan, scan_log_joint in scans.items():
            components += scan.components(np.exp(scan_log_joint - log_total[:, None, None]))
        return components, log_total

    def _scan_details(
        self, background: Fit, size: Array, log_total: Array
    ) -> tuple[dict[DetailScan, Array], Array]:
        """Scan for details, and again with each one that the data show added to the background.

        `log_total` is the layouts' (frames,) ln Σ prior · evidence. Return each scan with its
        (frames, α, hypothesis) ln(prior · evidence), and the total that includes them all.
        """
        details = self._catalogue.details
        log_joints: dict[DetailScan, Array] = {}
        if not details:
            return log_joints, log_total
        log_reference = self._log_evidence().max(axis=0)
        median_amplitude = _DETAIL_SHARE * size
        for _ in range(_MOST_DETAILS):
            scans = [DetailScan(background, detail, median_amplitude) for detail in details]
            # A background stands for all so far, so a detail that changes nothing keeps its prior.
            log_factor = log_total - log_reference
            for scan in scans:
                log_joints[scan] = scan.log_evidence + log_factor[:, None, None]
            log_sums = [logsumexp_and_softmax(log_joints[scan], axis=(1, 2))[0] for scan in scans]
            log_total_before = log_total
            log_total = np.logaddexp.reduce([log_total, *log_sums])
            if np.mean(log_total - log_total_before) < _FOUND:
                break

            # The data have shown one detail. Another, as large, may be where they do not reach.
            weights = {scan: np.exp(log_joints[scan] - log_total[:, None, None]) for scan in scans}
            likeliest = max(scans, key=lambda scan: weights[scan].sum())
            members, amplitude = likeliest.adopted(weights[likeliest])
            background = Fit(self._system, members)
            median_amplitude = np.maximum(median_amplitude, amplitude)
            log_reference = background.log_evidence
        return log_joints, log_total
