"""A reconstruction's result in a few lines, for the terminal and the report."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..errors import coordinates
from ..experiment.rows import KINDS
from ..files.units.labels import unit_label
from ..reconstruction.band import BAND


def summary_lines(result: xr.Dataset) -> list[tuple[str, str]]:
    """(label, text) pairs. Over time frames, figures are medians and the band is the widest."""

    def amount(value: float, like: str) -> str:
        return f"{value:.3g} {unit_label(result[like])}".strip()

    def typical(figure: str) -> str:
        names = {kind: f"{kind}_{figure}" for kind in KINDS if f"{kind}_{figure}" in result}
        return ", ".join(f"{k} {amount(np.median(result[n]), n)}" for k, n in names.items())

    widest = result.isel(result.u_std.argmax(...))
    place = coordinates(widest[axis].item() for axis in "xyz" if axis in widest.coords)
    unit = unit_label(result.u)
    frames = f", {result.sizes['time']} frames" if "time" in result.dims else ""
    return [
        *(("read", line) for line in result.attrs.get("read", "").splitlines()),
        ("result", f"{result.sizes['point']} points{frames}"),
        ("range of u", f"{result.u.min():.6g} to {result.u.max():.6g} {unit}".strip()),
        *(("known", line) for line in result.attrs.get("known", "").splitlines()),
        *(("material", line) for line in result.attrs.get("materials", "").splitlines()),
        ("noise", typical("noise")),
        ("misfit", typical("misfit")),
        *(
            ("resolution", f"detail down to about {amount(result[name].item(), name)}")
            for name in {"resolution"} & result.keys()
        ),
        ("alpha", f"{np.median(result.alpha):.4g}"),
        ("widest band", f"± {amount(BAND * widest.u_std.item(), 'u')} (95%) at {place}"),
        *(("heat flow", line) for line in _flows(result)),
        *(("budget", line) for line in _budgets(result)),
        *(("input", line) for line in _inputs(result)),
        *(("exact", line) for line in _exact(result)),
        *(("warning", line) for line in result.attrs["warnings"].splitlines()),
    ]


def _flows(result: xr.Dataset) -> Iterator[str]:
    """In words, since nothing else reveals a flux whose sign is flipped."""
    if "heat_flow" not in result:  # a result stored before it had them
        return
    units, per = unit_label(result.heat_flow), result.heat_flow.attrs.get("per", "")
    unit = f" {units}" if units else f" per {per}" if per else ""
    for part in result.part.values:
        flow = np.atleast_1d(result.heat_flow.sel(part=part))
        band = BAND * np.atleast_1d(result.heat_flow_std.sel(part=part))
        leaving, entering = int(np.sum(flow > band)), int(np.sum(flow < -band))
        amount = f"{np.median(np.abs(flow)):.5g} ± {_rounded(np.median(band))}{unit}"
        if not flow.any() and not band.any():
            yield f"{part}: none on balance"
        elif not leaving and not entering:
            amount = f"{np.median(flow):.2g} ± {np.median(band):.2g}{unit}"
            yield f"{part}: {amount} outward, so in no clear direction"
        elif not leaving or not entering:
            way, clear = "leaves" if leaving else "enters", leaving + entering
            when = f", in {clear} of {len(flow)} frames" if clear < len(flow) else ""
            yield f"{part}: {amount} {way} the body{when}"
        else:
            yield f"{part}: {amount} leaves the body in {leaving} frames, and enters in {entering}"


def _budgets(result: xr.Dataset) -> Iterator[str]:
    """For each hidden part, or each boundary that has no parts. Frames count by their variance."""
    if "heat_flow_budget" not in result:
        return
    names = result.part.values.tolist()
    whole = [
        x for x in names if not any(other.startswith(f"{x},") for other in names) and "," not in x
    ]
    for part in [x for x in names if x.endswith("hidden part")] or whole or names:
        variance = result.heat_flow_std.sel(part=part) ** 2
        parts = (result.heat_flow_budget.sel(part=part) * variance).values.reshape(
            variance.size, -1
        )
        if total := parts.sum():
            shares = sorted(zip(parts.sum(axis=0) / total, result.source.values, strict=True))[::-1]
            sources = ", ".join(f"{share:.0%} from {source}" for share, source in shares)
            yield f"{part}: of the heat flow's variance, {sources}"


def _inputs(result: xr.Dataset) -> Iterator[str]:
    for name in result.input.values if "input" in result.coords else ():
        own = result.sel(input=name)
        unit = f" {own.input_units.item()}".rstrip() if "input_units" in own.coords else ""
        yield (
            f"{name}: {own.input_estimate:.4g}{unit} by the data, with a standard deviation of "
            f"{_rounded(own.input_estimate_std.item())}; stated as {own.input_stated:.4g} with "
            f"{own.input_stated_std:g}"
        )


def _exact(result: xr.Dataset) -> Iterator[str]:
    if exact := result.attrs.get("exact"):
        yield f"{exact}: the bands take these for exact wherever they have no tolerance"


def _rounded(spread: float) -> str:
    """To two digits, without an exponent where it can do without."""
    return f"{float(f'{spread:.2g}'):g}"
