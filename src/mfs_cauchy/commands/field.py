"""This module defines the public `Field`, which `reconstruct` returns.

The solver's result is a `reconstruction.field.Field`, which evaluates the posterior mean and the
standard deviation of u, of its gradient and of the flux. The subclass here adds posterior samples
and the export as a Dataset, which need parts of the package that the solver may not import.

If a face of the body has an unknown shape, the solver's result is a `WornWall`. That is a field
too, and holds an estimate of the face for each frame (each time of a recording).
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..geometry.boundary import Samples
from ..reconstruction import field
from ..reconstruction.quantities.samples import FieldSamples
from ..reconstruction.wear.wall import WornSamples, WornWall

if TYPE_CHECKING:
    import xarray as xr


class Field(field.Field):
    """`reconstruct` returns this field. Any time frames of the data are every result's first axis.

    Points are (n, d) arrays, and all results are in the units of the data.

    Attributes:
        domain: the domain.
        sensors: the (n, d) points of the data.
        alpha: the regularization parameter; for `auto`, that of its likeliest layout.
        noise: for "u" and "dudn", the (n,) standard deviations of the data; NaN if not measured.
        residuals: data minus fit, in the same form.
        suspect: whether each value is that of a dead or stuck sensor, in the same form.
        warnings: reasons to distrust the result, as sentences.
        face: the (n, 2) points of a face of unknown shape, in order; None if there is none. The
            `domain` is then the drawing, and the field is NaN where that has worn away.
        face_std: their (n,) standard deviations along its normal; NaN if no face fits.

    Example:
        >>> from mfs_cauchy import CauchyData, Circle, Domain, reconstruct
        >>> points, normals = Circle().sample(40, stop=0.5)
        >>> data = CauchyData(points, u=points[:, 0], dudn=normals[:, 0])
        >>> field = reconstruct(Domain(Circle()), data, conductivity=5)
        >>> field.u([(0.5, 0)]).round(2), field.gradient([(0.5, 0)]).shape, field.warnings
        (array([0.5]), (1, 2), [])
        >>> field.flux([(-1, 0)]).round(1), field.flux_std([(-1, 0)]) < 0.1
        (array([5.]), array([ True]))
        >>> u = field.samples(1000).u([(0.5, -0.5), (-0.5, -0.5)])
        >>> np.quantile(u[:, 0] - u[:, 1], [0.025, 0.975]).round(2)
        array([1., 1.])
    """

    face: Array | None = None
    face_std: Array | None = None

    def __init__(self, solved: field.Field) -> None:
        vars(self).update(vars(solved))  # shares all its attributes; nothing is solved again

    def samples(self, count: int, seed: int = 0) -> FieldSamples:
        """Draw whole fields from the posterior, with everything that is in the bands.

        Any quantity that is computed from each of them gets its band from its quantiles.

        Args:
            count: how many. A 95% band takes about 1,000.
            seed: the same one gives the same fields.

        Returns:
            An object with the methods `u`, `gradient` and `flux`. They take points as the field's
            own do, and their results have the samples as a further, first axis.
        """
        return FieldSamples(self, count, seed)

    def to_dataset(self, points: ArrayLike | None = None) -> "xr.Dataset":
        """Return all that `mfs-cauchy solve` writes: the field, heat flows, peaks, h and inputs.

        Args:
            points: (n, d) points of the domain; by default, points on its boundaries.

        Returns:
            An xarray `Dataset`, without units. Frames are numbered from 0 along `time`.
        """
        from ..files.outputs.datasets import result_dataset  # xarray takes long to import

        if points is None:
            return result_dataset(self)
        checked_points = self.checked(points)
        no_normals = np.full(checked_points.shape, np.nan)
        return result_dataset(self, Samples(checked_points, no_normals))


class _WornField(Field, WornWall):
    """A `_WornField` is the public `Field` of a body with a face of unknown shape."""

    def __init__(self, solved: WornWall) -> None:
        super().__init__(solved)
        self.face = self.stacked([frame.face.points for frame in self.frames])
        self.face_std = self.stacked([frame.face.std for frame in self.frames])

    def samples(self, count: int, seed: int = 0) -> FieldSamples:
        return WornSamples(self, count, seed)


def public_field(solved: field.Field) -> Field:
    """Return the solver's result as the public `Field`."""
    return _WornField(solved) if isinstance(solved, WornWall) else Field(solved)
