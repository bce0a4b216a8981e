"""This module parses the arguments of `mfs-cauchy` and runs the subcommand."""

import argparse
import logging
import math
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from time import monotonic

from ..body.placeholders import is_quantity, split_quantity
from ..body.quantities import number
from ..errors import InputError
from ..files.formats import split_part

_PICTURES = (".png", ".pdf", ".svg")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 1 after an error, or 130 if interrupted."""
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console may lack ∂ and ±
            stream.reconfigure(errors="replace")
    log = logging.getLogger("mfs_cauchy")
    progress = _Progress()
    log.setLevel(logging.DEBUG)
    log.addHandler(progress)
    try:
        options.run(options)
    except (InputError, OSError, MemoryError) as error:
        print(f"mfs-cauchy: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        log.removeHandler(progress)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mfs-cauchy", description="The Cauchy problem of the Laplace equation."
    )
    parser.add_argument("--version", action="version", version=version("mfs-cauchy"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="set up a folder in which `snakemake` runs studies")
    init.add_argument("folder", metavar="DIR", type=Path)
    init.set_defaults(run=_init)

    check = commands.add_parser("check", help="name the file, line and cause of a config's fault")
    check.add_argument("files", metavar="CONFIGFILE", nargs="*", type=Path, help="as --configfile")
    check.set_defaults(run=_check)

    solve = commands.add_parser("solve", help="reconstruct a field from data", allow_abbrev=False)
    solve.set_defaults(run=_solve)
    add = solve.add_argument
    add("data", metavar="DATA", help="a table of x, y, (z), u and, if measured, dudn or flux")
    add(
        "--boundary",
        dest="boundaries",
        metavar="FILE",
        action="append",
        required=True,
        help="a table of x, y vertices, or a mesh: the outer boundary first, then each hole",
    )
    add("--out", metavar="RESULT", type=Path, required=True, help=".nc, .csv, .vtu or .xdmf")
    add("--at", metavar="POINTS", help="a table of x, y, (z); by default, the boundaries")
    add("--sensors", metavar="FILE", help="name, x, y, (z, kind), if DATA has a column for each")
    add(
        "--column",
        dest="columns",
        metavar="NAME=HEADER",
        action="append",
        default=[],
        help="which column is which, as in u=Temperature; flux=-q flips the sign",
    )
    add(
        "--unit",
        dest="units",
        metavar="NAME=UNIT",
        action="append",
        default=[],
        help="the unit of x, u, dudn, flux or time, in place of what the files say",
    )
    add("--known", metavar="FILE", help="a YAML list of conditions on parts of the boundaries")
    add("--axisymmetric", action="store_true", help="a body of revolution: x is r, and y is z")
    add("--insulated", action="store_true", help="no flux crosses the outer boundary")
    add(
        "--conductivity",
        metavar="K",
        type=_or_with_unit(_positive),
        help="in flux = -K du/dn, as 20 or '20 W/(m K)'",
    )
    add("--materials", metavar="FILE", help="a YAML list of regions and their conductivities")
    add(
        "--conductivity-std",
        metavar="STD",
        type=_or_with_unit(_not_negative),
        help="the tolerance of K, as 0.5 or 3%%",
    )
    add(
        "--heat-source",
        metavar="Q",
        type=_or_with_unit(_finite),
        help="the heat generated per volume, as 4.8e6 or '4.8 MW/m3'",
    )
    add(
        "--heat-source-std",
        metavar="STD",
        type=_or_with_unit(_not_negative),
        help="the tolerance of Q",
    )
    add(
        "--position-std",
        metavar="STD",
        type=_or_with_unit(_not_negative),
        help="that of the sensors' places",
    )
    add(
        "--u-offset-std",
        metavar="STD",
        type=_or_with_unit(_not_negative),
        help="that of one error which all readings of u share, such as a camera's calibration",
    )
    add(
        "--image",
        metavar="'X,Y,Z X,Y,Z X,Y,Z'",
        help="DATA is a camera's matrix; these are the centres of its first pixel, of the first "
        "row's last, and of the first column's last",
    )
    add("--keep-all", action="store_true", help="judge no reading faulty, but for fill values")
    add("--plot", metavar="PICTURE", nargs="?", const="", help="by default RESULT with .png")
    add("--decimal", metavar="MARK", choices=(".", ","), help="if a table leaves it open")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="of day, month and year, if in doubt")
    add("--sheet", metavar="NAME", help="if a workbook or MATLAB file has several tables")
    add = solve.add_argument_group("the paper's recipe, instead of auto").add_argument
    add("--criterion", metavar="NAME", help="how alpha is chosen; by default lcurve_projected")
    add("--alpha", type=float, help="a fixed regularization parameter")
    add("--N", "-N", type=int, help="the number of sources")
    add("--R", "-R", type=_positive, help="the radius of the outer sources")
    add("--R-in", "--R_in", dest="R_in", type=_positive, help="the radius of the sources in holes")
    return parser


def _or_with_unit(check: Callable[[str], float]) -> Callable[[str], float | str]:
    """Return an argument parser that also accepts a number with a unit.

    It applies `check` to the number. A value with a unit stays text, to be converted later.
    """

    def parse(text: str) -> float | str:
        if not is_quantity(text):
            return check(text)
        check(f"{split_quantity(text)[0]:g}")
        return text

    return parse


def _finite(text: str) -> float:
    try:
        return number(text, "it")
    except InputError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number") from None


def _not_negative(text: str, allows_zero: bool = True) -> float:
    try:
        if 0 < float(text) < math.inf or (allows_zero and float(text) == 0):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")


def _positive(text: str) -> float:
    return _not_negative(text, allows_zero=False)


class _Progress(logging.Handler):
    """This handler prints progress at most every two seconds, so that quick work is silent."""

    def __init__(self) -> None:
        super().__init__()
        self._start = self._last = monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        now = monotonic()
        if now - self._last > 2:
            self._last = now
            print(
                f"[{now - self._start:3.0f} s] {record.getMessage()}", file=sys.stderr, flush=True
            )


def _init(options: argparse.Namespace) -> None:
    from ..project import initialize

    written, kept = initialize(options.folder)
    for path in kept:
        print(f"kept {path}, which exists")
    print(f"Wrote {len(written)} files. In {options.folder}, run: snakemake --cores 8")


def _check(options: argparse.Namespace) -> None:
    from .check import check_config

    print(*check_config(options.files), sep="\n")


def _solve(options: argparse.Namespace) -> None:
    from ..files.inputs.known import YamlList
    from ..files.outputs.atomic import replacing
    from ..files.outputs.results import SUFFIXES, write_result
    from .solve import solve_measurement
    from .summary import summary_lines

    settings = {k: v for k, v in vars(options).items() if k not in ("run", "out", "plot")}
    named = (options.data, options.sensors, options.at, options.known, *options.boundaries)
    inputs = [Path(split_part(name)[0]) for name in (*named, options.materials) if name]
    inputs += [
        path for key in ("known", "materials") for path in YamlList(settings[key], key).files()
    ]
    _check_output(options.out, SUFFIXES, inputs)
    picture = (
        None if options.plot is None else Path(options.plot or options.out.with_suffix(".png"))
    )
    if picture:
        _check_output(picture, _PICTURES, inputs)
    field, result = solve_measurement(settings)
    with ExitStack() as pending:  # the picture is kept only if the result is written
        if picture:
            from ..analysis.view import view_dataset
            from ..plots.field.picture import plot_view
            from ..plots.style import save

            view = view_dataset(field, result=result)
            save(plot_view(view), pending.enter_context(replacing(picture)))
        write_result(result, options.out)
    for label, text in [
        *summary_lines(result),
        *(("wrote", path) for path in (options.out, picture) if path),
    ]:
        print(f"{label:<12} {text}")


def _check_output(path: Path, suffixes: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse an output that would replace an input, has a wrong suffix or cannot be written."""
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: the output would replace an input; choose another name")
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{path}: the output must be a file ending in {', '.join(suffixes)}")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} does not exist or cannot be written to")
