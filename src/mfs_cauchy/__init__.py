"""This package solves the Cauchy problem of the Laplace equation.

It uses the method of fundamental solutions. The names in `__all__` are the public interface. Every
module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    __version__: str

    from .commands.field import Field
    from .commands.reconstruct import reconstruct
    from .errors import InputError
    from .experiment.readings import CauchyData
    from .geometry.curves import CassiniOval, Circle, Ellipse
    from .geometry.domain import Domain
    from .geometry.mesh import Mesh
    from .geometry.polygon import Polygon
    from .geometry.sphere import Sphere
    from .plots.field.picture import plot_field

__all__ = [
    "CassiniOval",
    "CauchyData",
    "Circle",
    "Domain",
    "Ellipse",
    "Field",
    "InputError",
    "Mesh",
    "Polygon",
    "Sphere",
    "plot_field",
    "reconstruct",
]

# The module that defines each public name. It is imported only when the name is asked for, so that
# a job of the pipeline need not load SciPy or Matplotlib.
_HOMES = {
    "CassiniOval": "geometry.curves",
    "CauchyData": "experiment.readings",
    "Circle": "geometry.curves",
    "Domain": "geometry.domain",
    "Ellipse": "geometry.curves",
    "Field": "commands.field",
    "InputError": "errors",
    "Mesh": "geometry.mesh",
    "Polygon": "geometry.polygon",
    "Sphere": "geometry.sphere",
    "plot_field": "plots.field.picture",
    "reconstruct": "commands.reconstruct",
}


def __dir__() -> list[str]:
    return [*__all__, "__all__", "__doc__", "__file__", "__name__", "__path__", "__version__"]


def __getattr__(name: str) -> Any:
    """Import a public name, or look up the version, when it is asked for."""
    if name == "__version__":
        return import_module("importlib.metadata").version("mfs-cauchy")
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
