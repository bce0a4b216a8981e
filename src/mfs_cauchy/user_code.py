"""Users' own functions, which a config names as module:function."""

import importlib
import inspect
import sys
import traceback
from collections.abc import Callable
from contextlib import chdir
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError

REFERENCE = r"\w+(\.\w+)*:\w+"


def load_function(reference: str, folder: str | None) -> Callable[..., Any]:
    """Import it from `folder`, unless it is installed. It may import from the working folder too.

    Our paths are relative, so that folder is restored after each call.
    """
    for place in [Path.cwd()] if folder is None else [Path.cwd(), Path(folder).absolute()]:
        if str(place) not in sys.path:
            sys.path.insert(0, str(place))
    module, name = reference.split(":")
    # Bytecode would hide an edit that keeps the file's size and falls within the same second.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with chdir(Path.cwd()):
            function = getattr(importlib.import_module(module), name)
    finally:
        sys.dont_write_bytecode = before

    @wraps(function)
    def in_working_folder(*arguments: Any, **keywords: Any) -> Any:
        with chdir(Path.cwd()):
            return function(*arguments, **keywords)

    return in_working_folder


class UserCodeError(InputError):
    """A fault in a user's rule or method. It ends the job, since other cells would fail alike."""

    cell = ""
    """Where in a study it happened."""

    def __str__(self) -> str:
        return super().__str__() + (f", at {self.cell}" if self.cell else "")


class UserFunction:
    """A rule or a method. It is called with keywords, and gets those that it takes.

    Attributes:
        named: the keywords in its signature.
        required: its arguments that have no default.
        takes_others: whether it has `**others`.
    """

    def __init__(self, role: str, reference: str, folder: str | None) -> None:
        self.title = f"the {role} {reference}"
        try:
            self._function = load_function(reference, folder)
            arguments = inspect.signature(self._function).parameters.values()
        except (Exception, SystemExit) as error:  # the user's own code
            raise UserCodeError(f"cannot load {self.title}: {error!r}") from None
        single = [x for x in arguments if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
        self.named = [x.name for x in single if x.kind != x.POSITIONAL_ONLY]
        self.required = [x.name for x in single if x.default is x.empty]
        self.takes_others = any(x.kind == x.VAR_KEYWORD for x in arguments)

    def __call__(self, /, **keywords: Any) -> Any:
        taken = {key: keywords[key] for key in keywords if self.takes_others or key in self.named}
        try:
            return self._function(**taken)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            frames = [
                x for x in traceback.extract_tb(error.__traceback__) if x.filename != __file__
            ]
            own = [frame for frame in frames if frame.filename == frames[0].filename]
            place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
            raise self.fault(f"raised {error!r}{place}") from None

    def fault(self, cause: str) -> UserCodeError:
        return UserCodeError(f"{self.title} {cause}")

    def numbers(self, answer: Any, name: str | None = None) -> Array:
        """What it returned, perhaps under a name, as floats. Masked ones become NaN."""
        try:
            values = np.asanyarray(answer).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            shown = " ".join(f"{answer!r:.60}".split()) + (f" as {name}" if name else "")
            raise self.fault(f"returned {shown}, not an array of real numbers") from None
        return np.asarray(np.ma.filled(values, np.nan))
