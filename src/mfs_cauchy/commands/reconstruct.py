"""This module defines the public `reconstruct`, which is `mfs-cauchy solve` for arrays in Python.

It builds the body (the domain with its known boundary conditions and materials), joins it with the
data in an experiment, and solves that. The solver is either `auto`, the Bayesian method that
chooses its MFS sources and its regularization itself, or Tikhonov MFS, the paper's method. No unit
is converted.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ..body.build import build_body
from ..body.description import checked_body
from ..body.percentages import with_absolute_tolerances
from ..experiment.experiment import Experiment
from ..experiment.readings import CauchyData
from ..files.inputs.named import Resolver
from ..geometry.domain import Domain
from ..reconstruction.reconstruct import solve
from ..reconstruction.tikhonov.settings import tikhonov_settings
from .field import Field, public_field


def reconstruct(
    domain: Domain,
    data: CauchyData,
    *,
    known: Sequence[Mapping[str, Any]] | None = None,
    insulated: bool = False,
    conductivity: float | Mapping[str, Any] | None = None,
    conductivity_std: float | str | None = None,
    heat_source: float | None = None,
    heat_source_std: float | str | None = None,
    materials: Sequence[Mapping[str, Any]] | None = None,
    axisymmetric: bool = False,
    keep_all: bool = False,
    criterion: str | None = None,
    alpha: float | None = None,
    N: int | None = None,
    R: float | None = None,
    R_in: float | None = None,
) -> Field:
    """Find the steady field in the domain that explains the data, with its uncertainty.

    The method is `auto`, unless one of the last five arguments asks for the paper's recipe.

    Args:
        domain: the region.
        data: the measurements, in the domain's unit of length.
        known: conditions on parts of the boundary, such as {"where": {"x": 0}, "flux": 0}. Each
            has `u`, `dudn`, `flux`, or `h` with `ambient` and perhaps a `flux`; and `where`, or
            `boundary`, `start` and `stop`. With "unknown" for h, `Field.to_dataset` gives h there.
            With {"u": 1150, "shape": "unknown"}, `Field.face` is where u has that value.
            A value may be a table such as {"x": [[0, 290], [0.1, 330]]}, a file of points
            or a function of the arrays x, y (and z), and h may be a table against "u". Tolerances
            are standard deviations, with keys such as `h_std`.
        insulated: stands for the condition {"flux": 0} on the whole outer boundary.
        conductivity: the k in flux = −k ∂u/∂n, in units of flux × length / u: a number, or
            a table such as {"u": [[300, 14], [700, 21]]}.
        conductivity_std: its tolerance, as a standard deviation or as a text such as "3%".
        heat_source: the heat generated per volume, in units of flux / length. It is uniform, in
            all materials that have none of their own.
        heat_source_std: its tolerance.
        materials: regions with a `conductivity` of their own, and perhaps the other three above.
            Each has ranges under `where`, or an `outline`: a boundary, vertices or a file. An
            entry with neither is the rest of the body.
        axisymmetric: whether the domain is half the cross-section of a body of revolution, with x
            the radius and y the axis.
        keep_all: whether to judge no reading faulty, but for a logger's fill values.
        criterion: how α is chosen, such as "evidence"; in the recipe, "lcurve_projected" if none.
        alpha: a fixed α instead; the penalty is α²‖w‖².
        N: the number of sources in all.
        R: the radius of the circle or sphere of outer sources, as a length.
        R_in: that of the sources in each hole.

    Returns:
        The `Field`. Read its `warnings`.

    Raises:
        InputError: if the arguments are faulty or do not fit together.

    Example:
        >>> from mfs_cauchy import CauchyData, Circle, Domain
        >>> points, normals = Circle().sample(40, stop=0.5)
        >>> data = CauchyData(points, u=points[:, 0], dudn=normals[:, 0])
        >>> reconstruct(Domain(Circle()), data).u([(0.3, -0.8)]).round(2)
        array([0.3])
    """
    written = {
        "known": known,
        "materials": materials,
        "conductivity": conductivity,
        "conductivity_std": conductivity_std,
        "heat_source": heat_source,
        "heat_source_std": heat_source_std,
        "insulated": insulated,
        "axisymmetric": axisymmetric,
    }
    resolver = Resolver(domain, axisymmetric)
    description = checked_body(written)
    description = resolver.resolved_body(description)  # reads the files that it names
    description = with_absolute_tolerances(description)  # in place of percentages
    body = build_body(domain, description)
    tikhonov = tikhonov_settings(domain, criterion, alpha, N, R, R_in)  # None asks for `auto`
    # Only `auto` takes a dudn that reads 0 throughout for an exact Neumann condition.
    experiment = Experiment(body, data, zeros_are_exact=tikhonov is None, keep_all=keep_all)
    experiment.warnings += resolver.warnings
    solved = solve(experiment, tikhonov)
    return public_field(solved)
