"""This module calls a user's error measure, as docs/own-methods.md describes.

The sweep wraps each such function as an `Error`, and then treats it like a built-in one. The
function gets the answer and the true solution at the test points, and returns one number for each
draw (sample of the noise). `function.named` holds the names of the arguments that it declares.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry.places import joined_places
from ..user_code import UserFunction
from .answer import Answer
from .errors import Error
from .truth import Truth


def user_error(function: UserFunction, axes: Mapping[str, Any]) -> Error:
    """Wrap a user's function as an `Error`. `axes` has the cell's values of the axes it takes."""
    looks_inside = "inside" in function.named

    def measure(answer: Answer, truth: Truth) -> Array:
        keywords = _keywords(function, answer, truth, looks_inside)
        wanted = (len(keywords["u"]),)
        values = function.numbers(function(**keywords, **axes))
        if values.shape != wanted:
            raise function.fault(f"returned the shape {values.shape}, not (draws,) = {wanted}")
        return values

    return Error(measure, function.title, function.title, "on request", looks_inside)


def _keywords(
    function: UserFunction, answer: Answer, truth: Truth, looks_inside: bool
) -> dict[str, Array]:
    """Return the function's arrays at the boundary's points and, if it looks inside, the domain's.

    The answer's `u` and `dudn` are (draws, points). The other arrays have the points first.
    """
    places = [truth.boundary]
    exact = [truth.u]
    gradient = [truth.gradient]
    if looks_inside:
        places.append(truth.interior)
        interior_u, interior_gradient = truth.at_interior
        exact.append(interior_u)
        gradient.append(interior_gradient)

    keywords = joined_places(places)  # points, normals, weights and hidden
    keywords["u"] = np.hstack([answer.u(part) for part in places])
    keywords["exact"] = np.concatenate(exact)
    keywords["exact_dudn"] = np.sum(np.vstack(gradient) * keywords["normals"], axis=1)
    if function.takes_others or "dudn" in function.named:
        keywords["dudn"] = np.hstack([answer.dudn(part) for part in places])
    if looks_inside:
        keywords["inside"] = np.arange(len(keywords["exact"])) >= len(truth.u)
    return keywords
