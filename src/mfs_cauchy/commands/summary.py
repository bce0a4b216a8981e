"""A reconstruction's result in a few lines, for the terminal and the report."""

import numpy as np
import xarray as xr

from ..errors import coordinates
from ..experiment.rows import KINDS
from ..reconstruction.mixture import BAND


def summary_lines(result: xr.Dataset) -> list[tuple[str, str]]:
    """(label, text) pairs. Over time frames, figures are medians and the band is the widest."""

    def amount(value: float, like: str) -> str:
        return f"{value:.3g} {result[like].attrs.get('units', '')}".strip()

    def typical(figure: str) -> str:
        names = {kind: f"{kind}_{figure}" for kind in KINDS if f"{kind}_{figure}" in result}
        return ", ".join(f"{k} {amount(np.median(result[n]), n)}" for k, n in names.items())

    widest = result.isel(result.u_std.argmax(...))
    place = coordinates(widest[axis].item() for axis in "xyz" if axis in widest.coords)
    frames = f", {result.sizes['time']} frames" if "time" in result.dims else ""
    return [
        ("result", f"{result.sizes['point']} points{frames}"),
        ("range of u", f"{result.u.min():.6g} to {result.u.max():.6g}"),
        ("noise", typical("noise")),
        ("misfit", typical("misfit")),
        ("alpha", f"{np.median(result.alpha):.4g}"),
        ("widest band", f"± {amount(BAND * widest.u_std.item(), 'u')} (95%) at {place}"),
        *(("warning", line) for line in result.attrs["warnings"].splitlines()),
    ]
