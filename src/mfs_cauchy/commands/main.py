"""This module parses the arguments of `mfs-cauchy` and runs the subcommand.

`init` sets up a folder for the pipeline, `check` finds the faults of a config, and `solve`
reconstructs a field from a user's files. Each imports what it needs only when it runs, so that the
command starts quickly.
"""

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

_PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
_SECONDS_BETWEEN_REPORTS = 2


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
    """Return the parser. Each subcommand sets the option `run` to the function that does it."""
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
    _add_file_arguments(solve)
    _add_body_arguments(solve)
    _add_reading_arguments(solve)
    _add_tikhonov_arguments(solve)
    return parser


def _add_file_arguments(solve: argparse.ArgumentParser) -> None:
    """Add the arguments that name the files, their columns and their units."""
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


def _add_body_arguments(solve: argparse.ArgumentParser) -> None:
    """Add the arguments for the body's boundary conditions, materials and heat source."""
    add = solve.add_argument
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


def _add_reading_arguments(solve: argparse.ArgumentParser) -> None:
    """Add the arguments for the sensors' errors and for how to read the data, and `--plot`."""
    add = solve.add_argument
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


def _add_tikhonov_arguments(solve: argparse.ArgumentParser) -> None:
    """Add the arguments of Tikhonov MFS. Any of them selects it in place of the method `auto`."""
    add = solve.add_argument_group(
        "Tikhonov MFS (the paper's recipe), instead of auto"
    ).add_argument
    add("--criterion", metavar="NAME", help="how alpha is chosen; by default lcurve_projected")
    add("--alpha", type=float, help="a fixed regularization parameter")
    add("--N", "-N", type=int, help="the number of sources")
    add("--R", "-R", type=_positive, help="the radius of the outer sources")
    add("--R-in", "--R_in", dest="R_in", type=_positive, help="the radius of the sources in holes")


def _or_with_unit(check: Callable[[str], float]) -> Callable[[str], float | str]:
    """Return an argument parser that also accepts a number with a unit.

    It applies `check` to the number. A value with a unit stays text, to be converted later.
    """

    def parse(text: str) -> float | str:
        if not is_quantity(text):  # a quantity is a number with a unit, such as "20 W/(m K)"
            return check(text)
        magnitude = split_quantity(text)[0]
        check(f"{magnitude:g}")
        return text

    return parse


def _finite(text: str) -> float:
    """Parse an argument that must be a finite number."""
    try:
        return number(text, "it")
    except InputError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number") from None


def _not_negative(text: str, allows_zero: bool = True) -> float:
    """Parse an argument that must be a finite positive number, or zero if that is allowed."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if 0 < value < math.inf or (allows_zero and value == 0):
        return value
    raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")


def _positive(text: str) -> float:
    """Parse an argument that must be a finite positive number."""
    return _not_negative(text, allows_zero=False)


class _Progress(logging.Handler):
    """This handler prints progress at most every two seconds, so that quick work is silent."""

    def __init__(self) -> None:
        super().__init__()
        self._start = monotonic()
        self._last = self._start

    def emit(self, record: logging.LogRecord) -> None:
        now = monotonic()
        if now - self._last > _SECONDS_BETWEEN_REPORTS:
            self._last = now
            print(
                f"[{now - self._start:3.0f} s] {record.getMessage()}", file=sys.stderr, flush=True
            )


def _init(options: argparse.Namespace) -> None:
    """Run `mfs-cauchy init`."""
    from ..project import initialize

    written, kept = initialize(options.folder)
    for path in kept:
        print(f"kept {path}, which exists")
    print(f"Wrote {len(written)} files. In {options.folder}, run: snakemake --cores 8")


def _check(options: argparse.Namespace) -> None:
    """Run `mfs-cauchy check`."""
    from .check import check_config

    print(*check_config(options.files), sep="\n")


def _solve(options: argparse.Namespace) -> None:
    """Run `mfs-cauchy solve`: check the outputs' paths, solve, write, and print a summary."""
    from ..files.outputs.atomic import replacing
    from ..files.outputs.results import SUFFIXES, write_result
    from .solve import solve_measurement
    from .summary import summary_lines

    input_files = _input_files(options)
    _check_output(options.out, SUFFIXES, input_files)
    picture = _picture_path(options)
    if picture:
        _check_output(picture, _PICTURE_SUFFIXES, input_files)

    # The other options have the keys of an entry under `measurements:` in a config.
    measurement = {
        key: value for key, value in vars(options).items() if key not in ("run", "out", "plot")
    }
    field, result = solve_measurement(measurement)

    # The picture goes to a temporary file, which gets its name only if the result is written too.
    with ExitStack() as pending:
        if picture:
            from ..analysis.view import view_dataset
            from ..plots.field.picture import plot_view
            from ..plots.style import save

            view = view_dataset(field, result=result)
            figure = plot_view(view)
            temporary = pending.enter_context(replacing(picture))
            save(figure, temporary)
        write_result(result, options.out)

    lines = summary_lines(result)
    lines += [("wrote", str(path)) for path in (options.out, picture) if path]
    for label, text in lines:
        print(f"{label:<12} {text}")


def _input_files(options: argparse.Namespace) -> list[Path]:
    """Return all files that `solve` reads, with those that its conditions and materials name."""
    from ..files.inputs.known import YamlList

    names = [options.data, options.sensors, options.at, options.known]
    names += [*options.boundaries, options.materials]
    files = []
    for name in names:
        if name:
            path, _ = split_part(name)  # FILE:NAME picks a sheet or a struct of the file
            files.append(Path(path))
    files += YamlList(options.known, "known").files()
    files += YamlList(options.materials, "materials").files()
    return files


def _picture_path(options: argparse.Namespace) -> Path | None:
    """Return where to write the picture, or None if none is wanted."""
    if options.plot is None:
        return None
    if options.plot == "":  # the flag was given without a name
        return options.out.with_suffix(".png")
    return Path(options.plot)


def _check_output(path: Path, suffixes: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse an output that would replace an input, has a wrong suffix or cannot be written."""
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: the output would replace an input; choose another name")
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{path}: the output must be a file ending in {', '.join(suffixes)}")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} does not exist or cannot be written to")
