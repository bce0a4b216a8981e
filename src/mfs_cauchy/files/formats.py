"""This module reads a file's bytes and tells its format.

The readers of tables, signals, images and shapes all start here, to choose a parser. The signature
(the first few bytes) decides, whatever the file is called. Only meshes are told from text by their
suffix.
"""

import re
from pathlib import Path
from typing import Literal

from ..errors import InputError

MAX_BYTES = 100_000_000
Format = Literal["text", "workbook", "netcdf", "matlab", "mesh"]
MESHES = ("off", "ply", "stl", "obj", "vtk", "vtu", "msh")
_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
"""A NetCDF file has one of three classic formats, or is an HDF5 file."""
_ZIP_SIGNATURE = b"PK\x03\x04"
"""An xlsx workbook is a zip archive."""
_FILE_AND_PART = re.compile(r"(?i)(.+\.(?:mat|xls[xm])):([^/\\]+)")
"""This matches "runs.xlsx:Sheet2" or "heart.mat:torso", with a group on each side of the colon."""
_COMPRESSED = "a compressed file"
_PICTURE = "a picture"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file, such as xls",
    b"\x1f\x8b": _COMPRESSED,
    b"BZh9": _COMPRESSED,
    b"\xfd7zXZ": _COMPRESSED,
    b"7z\xbc\xaf": _COMPRESSED,
    b"\x28\xb5\x2f\xfd": _COMPRESSED,
    b"Rar!": _COMPRESSED,
    b"%PDF": "a PDF document",
    b"\x89PNG": _PICTURE,
    b"\xff\xd8\xff": _PICTURE,
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow file",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"SQLite format": "an SQLite database",
    b"TDSm": "a TDMS file",
    b"ISO-10303-21": "a STEP model",
    b"glTF": "a glTF model",
    b"# Created by Octave": "in Octave's text format",
}
"""These are the signatures of formats that are refused, each with its name for the message."""
_UNSUPPORTED_SUFFIXES = (
    "3mf cas cdb cgns dwg dxf e edf bdf exo gii h5 hdf5 html iges igs inp json mph mphtxt msh2 nas "
    "odb rst rth svg unv vti vtm vtp vtr vts x_t xdmf xls xmf xml"
)
"""These formats have no sure signature, and so are named only once reading has failed."""


def read_bytes(path: Path) -> bytes:
    """Return a file's content. Refuse a file that is unreadable, too large or blank."""
    try:
        with path.open("rb") as file:
            # A pipe reports no size, so the number of bytes that are read is limited too.
            content = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
            size = max(path.stat().st_size, len(content))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    check_size(path, size)
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    return content


def check_size(path: Path, size: int) -> None:
    """Refuse a file whose `size` in bytes is past the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{path}: {size / 1e6:,.0f} MB is past the limit of {MAX_BYTES // 10**6} MB"
        )


def format_of(path: Path, content: bytes) -> Format:
    """Return the format of the file that has this content, or refuse one that is not supported."""
    for signature, what in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise unsupported(path, what)
    if content.startswith(_NETCDF_SIGNATURES):
        return "netcdf"
    if content.startswith(_ZIP_SIGNATURE):
        return "workbook"
    if content.startswith(b"MATLAB ") and b"MAT-file" in content[:20]:
        return "matlab"
    suffix = path.suffix.lower().removeprefix(".")
    return "mesh" if suffix in MESHES else "text"


def unsupported(path: Path, what: str) -> InputError:
    """Return the error for a file in an unsupported format, which `what` describes."""
    return InputError(
        f"{path}: it is {what}, and that format is not supported. Tables may be text, xlsx, NetCDF "
        f"or MATLAB files, and meshes {', '.join(MESHES)}, MATLAB, or pts with fac"
    )


def check_suffix(path: Path) -> None:
    """Refuse a file that could not be read as unsupported, if its suffix shows that it is."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix in _UNSUPPORTED_SUFFIXES.split():
        raise unsupported(path, f"a .{suffix} file") from None


def with_companion(path: str) -> list[str]:
    """Return the path and, for a mesh that is split over two files, the other one if it exists.

    Such a mesh has its vertices in a .pts file and its triangles in a .fac file.
    """
    other_suffix = {".pts": ".fac", ".fac": ".pts"}.get(Path(path).suffix.lower())
    if other_suffix is None:
        return [path]
    for suffix in (other_suffix, other_suffix.upper()):
        companion = Path(path).with_suffix(suffix)
        if companion.is_file():
            return [path, str(companion)]
    return [path]


def split_part(name: str) -> tuple[str, str]:
    """Split FILE:NAME, where NAME is a workbook's sheet or a MATLAB file's struct.

    Any other name, and that of an existing file, is returned whole, with an empty NAME.
    """
    matched = _FILE_AND_PART.fullmatch(name)
    if not matched or Path(name).exists():
        return name, ""
    return matched[1], matched[2]
