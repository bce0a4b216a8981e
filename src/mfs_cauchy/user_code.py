"""This module loads and calls users' functions, which a config names as module:function.

`load_function` imports one, such as an exact solution or a boundary value. `UserFunction` wraps a
rule for the regularization parameter α, a solution method or an error measure, for the jobs of a
study. It turns whatever goes wrong in the function into a message that names the user's file.
"""

import contextlib
import importlib
import inspect
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, suppress
from copy import deepcopy
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError

REFERENCE = r"\w+(\.\w+)*:\w+"
"""This pattern matches the name of a user's function, such as "methods.iterative:landweber"."""
_NOTHING = object()
"""This value stands for the next answer of a generator that has ended."""
_GRACE_SECONDS = 0.05
_GRACE_STEPS = 3
"""After its last answer, a generator is watched for these seconds plus this many quickest steps."""
_WRAPPER_FILES = (__file__, contextlib.__file__)
"""A stack frame from one of these files belongs to the wrapping here, and not to the user."""


def load_function(reference: str, folder: str | None) -> Callable[..., Any]:
    """Import the function module:function from `folder`, which is None for an installed module.

    The module may import from the working folder too. Our paths are relative, so the working folder
    is restored after the import and after each call.
    """
    places = [Path.cwd()]
    if folder is not None:
        places.append(Path(folder).absolute())
    for place in places:
        if str(place) not in sys.path:
            sys.path.insert(0, str(place))
    module, name = reference.split(":")
    # Bytecode would hide an edit that keeps the file's size and falls within the same second.
    before = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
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


class _OutOfTime(BaseException):
    """The time limit has passed. This is not an `Exception`, so users' code does not catch it."""


@contextmanager
def _for_at_most(seconds: float) -> Iterator[None]:
    """Abandon the `with` block silently after `seconds`.

    A user's iteration may go on for ever after its last answer. The clock is read by a trace
    function, so only Python code is interrupted.
    """
    deadline = time.monotonic() + seconds
    before = sys.gettrace()

    def watch(frame: Any, event: str, argument: Any) -> Any:
        is_in_user_code = frame.f_code.co_filename not in _WRAPPER_FILES
        if is_in_user_code and time.monotonic() > deadline:
            raise _OutOfTime
        return watch

    sys.settrace(watch)
    try:
        with suppress(_OutOfTime):
            yield
    finally:
        sys.settrace(before)


class UserCodeError(InputError):
    """A user's function is at fault. This ends the job, since other cells would fail alike."""

    cell = ""
    """This text names the cell (one value of each axis of the study) in which it happened."""

    def __str__(self) -> str:
        return super().__str__() + (f", at {self.cell}" if self.cell else "")


class UserFunction:
    """A `UserFunction` wraps a user's rule for α, solution method or error measure.

    It is called with keywords, and passes on those that the function takes.

    Attributes:
        title: its name in messages, which starts with its `role`, such as "method".
        named: the names of its parameters that can be given as keywords.
        required: the names of its parameters that have no default.
        takes_others: whether it has `**others`.
        is_generator: whether it yields its answers.
    """

    def __init__(self, role: str, reference: str, folder: str | None) -> None:
        self.title = f"the {role} {reference}"
        try:
            self._function = load_function(reference, folder)
            parameters = inspect.signature(self._function).parameters.values()
        except (Exception, SystemExit) as error:  # the user's code may raise anything
            raise UserCodeError(f"cannot load {self.title}: {error!r}") from None
        single = [  # all but *args and **kwargs
            parameter
            for parameter in parameters
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        ]
        self.named = [
            parameter.name for parameter in single if parameter.kind != parameter.POSITIONAL_ONLY
        ]
        self.required = [
            parameter.name for parameter in single if parameter.default is parameter.empty
        ]
        self.takes_others = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)
        self.is_generator = inspect.isgeneratorfunction(inspect.unwrap(self._function))

    def __call__(self, /, **keywords: Any) -> Any:
        taken = {key: keywords[key] for key in keywords if self.takes_others or key in self.named}
        with self._error_context():
            return self._function(**taken)

    def answers(self, count: int, /, **keywords: Any) -> Iterator[Any]:
        """Call a generator function and yield its answers, of which there must be `count`.

        An iterative method yields one answer for each number of steps that the study lists.
        """
        generator = self(**keywords)
        quickest = float("inf")
        for index in range(count):
            start = time.monotonic()
            answer = self._next(generator)
            quickest = min(quickest, time.monotonic() - start)
            if answer is _NOTHING:
                raise self.fault(f"yielded {index} answer(s) for {count} value(s) of steps")
            if index == count - 1:
                answer = deepcopy(answer)  # the next step could change its arrays
                # Surplus answers would mean that early iterates were taken for the steps asked for.
                with _for_at_most(_GRACE_SECONDS + _GRACE_STEPS * quickest):
                    if self._next(generator) is not _NOTHING:
                        raise self.fault(f"yielded more answers than the {count} value(s) of steps")
            yield answer

    def _next(self, generator: Iterator[Any]) -> Any:
        """Return the generator's next answer, or `_NOTHING` if it has ended."""
        with self._error_context(), chdir(Path.cwd()):
            return next(generator, _NOTHING)

    @contextmanager
    def _error_context(self) -> Iterator[None]:
        """Turn an exception in the user's code into a `UserCodeError` with its file and line."""
        try:
            yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {error!r}{_place_of(error)}") from None

    def fault(self, cause: str) -> UserCodeError:
        """Return an error whose message names this function and then gives the cause."""
        return UserCodeError(f"{self.title} {cause}")

    def numbers(self, answer: Any, name: str | None = None) -> Array:
        """Convert what the function returned to an array of floats, with NaN for masked values.

        `name` is the key under which it was returned, if any, for the error message.
        """
        try:
            values = np.asanyarray(answer).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            shown = " ".join(f"{answer!r:.60}".split())  # on one line
            if name:
                shown += f" as {name}"
            raise self.fault(f"returned {shown}, not an array of real numbers") from None
        return np.asarray(np.ma.filled(values, np.nan))


def _place_of(error: BaseException) -> str:
    """Return " (file, line n)" for the last line that ran in the user's file, or "" if none did.

    The user's file is the first in the traceback after the wrapping. Later ones may be libraries.
    """
    stack = traceback.extract_tb(error.__traceback__)
    frames = [frame for frame in stack if frame.filename not in _WRAPPER_FILES]
    if not frames:
        return ""
    user_file = frames[0].filename
    lines = [frame.lineno for frame in frames if frame.filename == user_file]
    return f" ({user_file}, line {lines[-1]})"
