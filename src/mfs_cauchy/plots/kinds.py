"""The kinds of figure that a study can ask for. A function's docstring is its usual caption."""

from .details import error_split, layout, lcurve, picard, solution
from .sweeps import contour, curve, table

KINDS = {
    draw.__name__: draw
    for draw in (curve, contour, table, layout, solution, lcurve, picard, error_split)
}
