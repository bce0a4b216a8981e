"""A face may grow beyond the drawing, as under a crust, and then moves along the lines of ∇ρ.

With the integral over the face as built, ρ(x) = (½ ∫ ‖x − y‖⁻³ ds)^(−1/2) is the distance from a
straight face, and is smooth where two faces meet. Points move along the lines of ∇ρ, which never
cross, to the ρ that their depth stands for. The face is mirrored at its ends, so that those lines
run along the sides.

`FieldLines` adds these displacements for negative depths, where a depth of −1 is about the wall's
thickness. The `Drawing` is the body as built, and its *sides* are the edges along which the face's
ends slide.
"""

import numpy as np

from ...arrays import Array
from ...geometry.boundary import midpoints, unit
from ...geometry.polygon import along, arc_lengths
from .drawing import Drawing

_LEVELS = 60
"""Each line is stored at this many values of ρ."""
_MOST_NODES = 2500
"""The midpoint rule for ρ has about this many nodes on the face at most."""
_FIRST_STEP = 0.02
"""This is the length of a line's first step, in units of the wall's thickness."""
_SMOOTHING = 0.3
"""Depths are smoothed along the face over this width, in units of the wall's thickness.

Lines that start close together must move alike.
"""


def at_levels(table: Array, levels: Array) -> Array:
    """Interpolate a (levels, lines, 2) table at (…, lines) fractional levels."""
    levels = levels.clip(0, len(table) - 1)
    below = np.minimum(levels.astype(int), len(table) - 2)
    share = (levels - below)[..., None]
    lines = np.arange(table.shape[1])
    return np.asarray((1 - share) * table[below, lines] + share * table[below + 1, lines])


class Growth:
    """A table of the lines of ∇ρ turns negative depths into displacements along them."""

    def __init__(self, drawing: Drawing, starts: Array, outward: Array, thickness: float) -> None:
        """Prepare n lines, which start at these lengths along the face.

        `outward` has the (n, 2) vectors by which a depth of −1 would move them, if they were
        straight.
        """
        self._drawing = drawing
        lengths = arc_lengths(drawing.face)
        distances = np.abs(starts[:, None] - starts)
        if drawing.is_closed:
            distances = np.minimum(distances, lengths[-1] - distances)

        def gaussian(width: float) -> Array:
            return np.asarray(np.exp(-((distances / width) ** 2) / 2))

        def averaging(width: float) -> Array:
            """Return the (n, n) matrix of a Gaussian average along the face."""
            weights = gaussian(width) * np.gradient(starts)
            return np.asarray(weights / weights.sum(axis=1, keepdims=True))

        width = min(_SMOOTHING * thickness, lengths[-1] / 10)
        self._smoothing = averaging(width)
        # This is the ρ that a depth of −1 stands for on each line.
        self._reach = averaging(thickness) @ np.linalg.norm(outward, axis=1)
        self._rho = np.linspace(0, self._reach.max(), _LEVELS)
        origins = along(drawing.face, lengths, starts)
        self._table = self._traced(origins, unit(outward), thickness) - origins
        # An end must stay on its side, and takes its neighbours along.
        self._ends = []
        for end, side_end in zip((0, -1), drawing.side_ends, strict=False):
            across = _normal(side_end - origins[end])
            self._ends.append((end, across, gaussian(width)[end]))

    def displacements(self, depths: Array) -> Array:
        """Return the (…, n, 2) vectors for (…, n) depths, of which the negative ones count."""
        rho = self._reach * (np.maximum(-depths, 0) @ self._smoothing.T)
        moves = at_levels(self._table, rho / self._rho[1])
        for end, across, weights in self._ends:
            off_side = moves[..., end, :] @ across
            moves -= off_side[..., None, None] * np.outer(weights, across)
        return moves

    def _traced(self, origins: Array, directions: Array, thickness: float) -> Array:
        """Follow ∇ρ by Euler's method, and return the (levels, n, 2) points of the lines."""
        nodes, spacing = self._nodes(_FIRST_STEP * thickness / 2)
        step = 2 * spacing
        # The first step only has to leave the face, so neighbours take it the same way.
        points = origins + step * unit(self._smoothing @ directions)
        path = [origins]
        levels = [np.zeros(len(origins))]
        for _ in range(2 * _LEVELS):
            offsets = points[:, None] - nodes
            # The last term keeps the integrand finite at the nodes.
            squares = np.sum(offsets**2, axis=2) + (spacing / 4) ** 2
            rho = (spacing / 2 * np.sum(squares**-1.5, axis=1)) ** -0.5
            path.append(points)
            levels.append(np.maximum(rho, levels[-1]))
            if rho.min() > self._rho[-1]:
                break
            uphill = unit(np.einsum("ij,ijk->ik", squares**-2.5, offsets))
            points = points + np.minimum(rho / 4, self._rho[1])[:, None] * uphill
        lines = zip(np.swapaxes(path, 0, 1), np.transpose(levels), strict=True)
        return np.stack([along(line, rho, self._rho) for line, rho in lines], axis=1)

    def _nodes(self, spacing: float) -> tuple[Array, float]:
        """Return even points of the face and of its mirror images, and their spacing."""
        face = self._drawing.face
        lengths = arc_lengths(self._drawing.face)
        count = int(min(lengths[-1] / spacing, _MOST_NODES)) + 1
        nodes = along(face, lengths, lengths[-1] * midpoints(count))
        images = []
        ends = [(face[0], face[1]), (face[-1], face[-2])]
        for (end, beside), side_end in zip(ends, self._drawing.side_ends, strict=False):
            # The mirror is the side, unless that nearly continues the face.
            tangent = unit(beside - end)
            across = _normal(side_end - end)
            mirror_normal = across if abs(across @ tangent) > 0.5 else tangent
            images.append(nodes - 2 * np.outer((nodes - end) @ mirror_normal, mirror_normal))
        return np.vstack([nodes, *images]), float(lengths[-1] / count)


def _normal(direction: Array) -> Array:
    """Return the unit vector at a right angle clockwise from a (2,) direction."""
    return np.asarray(unit(direction)[::-1] * (1, -1))
