"""Users' own functions, which a config names as module:function."""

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
_NOTHING = object()


def load_function(reference: str, folder: str | None) -> Callable[..., Any]:
    """Import it from `folder`, unless it is installed. It may import from the working folder too.

    Our paths are relative, so that folder is restored after each call.
    """
    for place in [Path.cwd()] if folder is None else [Path.cwd(), Path(folder).absolute()]:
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
    """Not an `Exception`, so that users' code does not catch it."""


@contextmanager
def _for_at_most(seconds: float) -> Iterator[None]:
    """Give up the block after so long. An iteration may go on for ever after its last answer."""
    deadline = time.monotonic() + seconds
    before = sys.gettrace()

    def watch(frame: Any, event: str, argument: Any) -> Any:
        is_users = frame.f_code.co_filename not in (__file__, contextlib.__file__)
        if is_users and time.monotonic() > deadline:
            raise _OutOfTime
        return watch

    sys.settrace(watch)
    try:
        with suppress(_OutOfTime):
            yield
    finally:
        sys.settrace(before)


class UserCodeError(InputError):
    """A fault in a user's function. It ends the job, since other cells would fail alike."""

    cell = ""
    """Where in a study it happened."""

    def __str__(self) -> str:
        return super().__str__() + (f", at {self.cell}" if self.cell else "")


class UserFunction:
    """A rule, a method or an error. It is called with keywords, and gets those that it takes.

    Attributes:
        named: the keywords in its signature.
        required: its arguments that have no default.
        takes_others: whether it has `**others`.
        is_generator: whether it yields its answers.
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
        self.is_generator = inspect.isgeneratorfunction(inspect.unwrap(self._function))

    def __call__(self, /, **keywords: Any) -> Any:
        taken = {key: keywords[key] for key in keywords if self.takes_others or key in self.named}
        with self._blamed():
            return self._function(**taken)

    def answers(self, count: int, /, **keywords: Any) -> Iterator[Any]:
        """Yield what a generator yields, which must be so many answers."""
        generator = self(**keywords)
        quickest = float("inf")
        for index in range(count):
            start = time.monotonic()
            answer = self._next(generator)
            quickest = min(quickest, time.monotonic() - start)
            if answer is _NOTHING:
                raise self.fault(f"yielded {index} answer(s) for {count} value(s) of steps")
            if index == count - 1:
                answer = deepcopy(answer)  # whose arrays the next step could change
                # One that yields at every step would pass its first answers for the later ones.
                with _for_at_most(0.05 + 3 * quickest):
                    if self._next(generator) is not _NOTHING:
                        raise self.fault(f"yielded more answers than the {count} value(s) of steps")
            yield answer

    def _next(self, generator: Iterator[Any]) -> Any:
        with self._blamed(), chdir(Path.cwd()):
            return next(generator, _NOTHING)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            frames = [
                frame
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename not in (__file__, contextlib.__file__)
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
