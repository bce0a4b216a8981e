"""Searching the layouts that a catalogue allows, and weighing them by their evidence."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..mixture import Component
from ..posterior import Members
from .catalogue import Catalogue
from .fit import Fit
from .reduction import Whitened
from .sites import SiteScan

INNER_GAINS = (1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0)
"""Of the inner shell, relative to the outer."""
NET_GAINS = (0.0, 2.0, 30.0)
"""Of the holes' net flux, relative to the inner shell."""
TEMPERATURE = 1.5
"""Divides the log evidence: no layout is the truth, so none earns all the trust it claims."""
SITE_PRIOR = 1.0
"""The prior weight of all sites together, relative to that of the layouts without one."""

_MARGIN = 4.0
"""Layouts within this much log evidence of the best have their neighbours tried."""
_BUDGET = 36
_NEGLIGIBLE = 2e-4


class Layout(NamedTuple):
    """Indices of an outer and an inner shell, either of which may be left out, and of gains."""

    outer: int | None = None
    inner: int | None = None
    gain: int = INNER_GAINS.index(1.0)
    net: int = 1

    def members(self, catalogue: Catalogue) -> Members:
        outer, inner = (
            catalogue.outer + catalogue.rough_outer,
            catalogue.inner + catalogue.rough_inner,
        )
        members = [] if self.outer is None else [(outer[self.outer], 1.0)]
        if self.inner is not None:
            gain = INNER_GAINS[self.gain]
            members.append((inner[self.inner], gain))
            if catalogue.net and self.net:
                members.append(
                    (
                        catalogue.net[min(self.inner, len(catalogue.net) - 1)],
                        gain * NET_GAINS[self.net],
                    )
                )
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
        shells = {n: getattr(self, n) for n in counts.keys() & {"outer", "inner"}}
        return self._replace(
            **{n: min(i + 2, counts[n] - 1) if i < counts[n] else 4 for n, i in shells.items()}
        )


def flexible_layouts(catalogue: Catalogue) -> list[Layout]:
    """A ladder from smooth to rough, with sources beyond every boundary."""
    steps = reversed(range(0, max(len(catalogue.outer), len(catalogue.inner)), 2))
    return [Layout(i if catalogue.outer else None, i if catalogue.inner else None) for i in steps]


class LayoutSearch:
    """There are hundreds of layouts, so only the neighbourhoods of good ones are fitted."""

    def __init__(self, catalogue: Catalogue, system: Whitened) -> None:
        self._catalogue, self._system = catalogue, system
        self._fits: dict[Layout, Fit] = {}

    def _fit(self, layout: Layout) -> Fit:
        if layout not in self._fits:
            self._fits[layout] = Fit(self._system, layout.members(self._catalogue))
        return self._fits[layout]

    def descend(self, ladder: Iterable[Layout]) -> Fit:
        """The best of a ladder, whose rough end, the dearest to fit, is left once it falls off."""
        fits: list[Fit] = []
        for layout in ladder:
            fits.append(self._fit(layout))
            best = np.max([fit.log_evidence for fit in fits], axis=0)
            if (fits[-1].log_evidence < best - 15).all():
                break
        return max(fits, key=lambda fit: fit.log_evidence.sum())

    def components(self, size: Array) -> tuple[list[Component], Fit]:
        """The posteriors that matter, and the best fit without a site. `size` is the data's."""
        catalogue = self._catalogue
        for name in ("outer", "inner"):
            if shells := getattr(catalogue, name):
                self.descend(Layout(**{name: i}) for i in reversed(range(len(shells))))
        if catalogue.outer and catalogue.inner:
            self.descend(flexible_layouts(catalogue))
            self._explore(outer=False)
            self._explore(outer=True)
        self._roughen()
        best = self._ranked(self._fits)[0][1]
        backgrounds = dict.fromkeys([best, best.smoother(catalogue)])
        scans = {x: SiteScan(self._fit(x), catalogue.sites, size) for x in backgrounds}
        return self._weighted(scans), self._fits[best]

    def _roughen(self) -> None:
        """Give the best layout with each kind of shell the rough ones in its place."""
        catalogue = self._catalogue
        for name in ("inner", "outer"):
            having = [layout for layout in self._fits if getattr(layout, name) is not None]
            for index in range(len(getattr(catalogue, f"rough_{name}"))):
                best = self._ranked(having)[0][1]
                self._fit(best._replace(**{name: len(getattr(catalogue, name)) + index}))

    def _ranked(self, layouts: Iterable[Layout]) -> list[tuple[float, Layout]]:
        """Best first, by how near each comes to the best of them in the frames that suit it."""
        layouts = list(layouts)
        evidence = np.array([self._fits[layout].log_evidence for layout in layouts])
        merits = np.logaddexp.reduce(evidence - evidence.max(axis=0), axis=1)
        return sorted(zip(merits, layouts, strict=True), key=lambda pair: -round(pair[0], 3))

    def _explore(self, outer: bool) -> None:
        """Climb among the layouts with an inner shell, with or without an outer one."""
        limit, expanded = len(self._fits) + _BUDGET, set()
        while len(self._fits) < limit:
            kind = (x for x in self._fits if x.inner is not None and (x.outer is not None) == outer)
            ranked = self._ranked(kind)
            near = (x for merit, x in ranked if merit > ranked[0][0] - _MARGIN)
            if (layout := next((x for x in near if x not in expanded), None)) is None:
                return
            expanded.add(layout)
            for neighbour in layout.neighbours(self._catalogue):
                self._fit(neighbour)

    def _weighted(self, scans: dict[Layout, SiteScan]) -> list[Component]:
        fits = list(self._fits.values())
        priors = np.log([layout.prior(self._catalogue) for layout in self._fits])
        plain = np.array([fit.log_evidence for fit in fits]) / TEMPERATURE + priors[:, None]
        # A background stands for all layouts: sites that change nothing weigh SITE_PRIOR in all.
        spread = (
            np.logaddexp.reduce(plain) - np.max([f.log_evidence for f in fits], 0) / TEMPERATURE
        )
        spread += np.log(SITE_PRIOR / len(self._catalogue.sites))
        sited = np.array([scan.log_evidence.T for scan in scans.values()]) / TEMPERATURE + spread
        total = np.logaddexp.reduce(np.vstack([plain, *sited]))

        components = []
        for fit, weight in zip(fits, np.exp(plain - total), strict=True):
            if len(frames := np.flatnonzero(weight > _NEGLIGIBLE)):
                posterior = fit.posterior(frames, fit.alpha[frames], fit.noise_variance[frames])
                components.append(Component(posterior, weight[frames]))
        for scan, weights in zip(scans.values(), np.exp(sited - total), strict=True):
            for site in np.flatnonzero(weights.max(axis=1) > _NEGLIGIBLE).tolist():
                for posterior in scan.posteriors(site, np.flatnonzero(weights[site] > _NEGLIGIBLE)):
                    components.append(Component(posterior, weights[site, posterior.frames]))
        return components
