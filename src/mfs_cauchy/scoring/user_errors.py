"""This module calls a user's error measure, as docs/own-methods.md describes."""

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
        places = [truth.boundary]
        exact = [truth.u]
        gradient = [truth.gradient]
        if looks_inside:
            places.append(truth.interior)
            exact.append(truth.at_interior[0])
            gradient.append(truth.at_interior[1])
        keywords = joined_places(places)
        keywords["u"] = np.hstack([answer.u(part) for part in places])
        keywords["exact"] = np.concatenate(exact)
        keywords["exact_dudn"] = np.sum(np.vstack(gradient) * keywords["normals"], axis=1)
        if function.takes_others or "dudn" in function.named:
            keywords["dudn"] = np.hstack([answer.dudn(part) for part in places])
        if looks_inside:
            keywords["inside"] = np.arange(len(keywords["exact"])) >= len(truth.u)
        wanted = keywords["u"].shape[:1]
        values = function.numbers(function(**keywords, **axes))
        if values.shape != wanted:
            raise function.fault(f"returned the shape {values.shape}, not (draws,) = {wanted}")
        return values

    return Error(measure, function.title, function.title, "on request", looks_inside)
