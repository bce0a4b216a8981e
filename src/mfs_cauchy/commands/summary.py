"""This module words a reconstruction's result in a few lines, for the terminal and the report."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..arrays import Array
from ..errors import coordinates
from ..experiment.observations import KINDS
from ..files.inputs.times import time_as_text
from ..files.units.labels import unit_label
from ..reconstruction.band import BAND

_ALL_GONE = "none, since the wall is gone at all these points"
_PEAKS = {"peak_u": "highest u", "peak_flux": "largest flux", "peak_dudn": "largest dudn"}


def summary_lines(result: xr.Dataset) -> list[tuple[str, str]]:
    """Return the lines as (label, text) pairs. For a recording, each value names its frames."""
    frames = f", {result.sizes['time']} frames" if "time" in result.dims else ""
    span = f"{result.u.min():.6g} to {result.u.max():.6g}{_unit(result.u)}"
    if result.u.isnull().all():
        span = _ALL_GONE
    return [
        *(("read", line) for line in result.attrs.get("read", "").splitlines()),
        ("result", f"{result.sizes['point']} points{frames}"),
        ("range of u", span + ", over all frames" * (_frames(result) > 1)),
        *(("known", line) for line in result.attrs.get("known", "").splitlines()),
        *(("material", line) for line in result.attrs.get("materials", "").splitlines()),
        ("noise", _of_each_kind(result, "noise")),
        ("misfit", _of_each_kind(result, "misfit")),
        *(
            ("resolution", f"detail down to about {result[name].item():.3g}{_unit(result[name])}")
            for name in {"resolution"} & result.keys()
        ),
        ("alpha", _median(result.alpha, digits=4)),
        ("widest band", _widest_band(result)),
        *(("heat flow", line) for line in _flows(result)),
        *(("budget", line) for line in _budgets(result)),
        *(("peak", line) for line in _peaks(result)),
        *(("mean h", line) for line in _means_of_h(result)),
        *(("least wall", line) for line in _least_thickness(result)),
        *(("most wear", line) for line in _most_wear(result)),
        *(("input", line) for line in _inputs(result)),
        *(("exact", line) for line in _exact(result)),
        *(("warning", line) for line in result.attrs["warnings"].splitlines()),
    ]


def _frames(result: xr.Dataset | xr.DataArray) -> int:
    """Return the number of time frames, which is 1 if there is no time."""
    return result.sizes.get("time", 1)


def _unit(variable: xr.DataArray) -> str:
    """Return the variable's unit after a space, or "" if it has none."""
    return f" {unit_label(variable)}".rstrip()


def _frame_name(result: xr.Dataset, frame: int) -> str:
    return f"frame {frame + 1} (time {time_as_text(result.time.variable, frame)})"


def _median_frame(values: Array) -> int:
    """Return the frame with the middle value, or the lower of two. NaN does not count."""
    return int(np.argsort(values)[max(int(np.sum(~np.isnan(values))) - 1, 0) // 2])


def _range(values: Array, digits: int = 5) -> str:
    return f"{np.nanmin(values):.{digits}g} to {np.nanmax(values):.{digits}g}"


def _median(variable: xr.DataArray, digits: int = 3) -> str:
    """Word the median over the frames, and their range if there are several."""
    text = f"{np.median(variable):.{digits}g}{_unit(variable)}"
    if _frames(variable) == 1:
        return text
    return f"{text} (the frames' median; they have {_range(variable.values, digits)})"


def _of_each_kind(result: xr.Dataset, figure: str) -> str:
    """Word the "noise" or the "misfit" of each kind of reading that was measured."""
    kinds = [kind for kind in KINDS if f"{kind}_{figure}" in result]
    return ", ".join(f"{kind} {_median(result[f'{kind}_{figure}'])}" for kind in kinds)


def _widest_band(result: xr.Dataset) -> str:
    if result.u_std.isnull().all():
        return _ALL_GONE
    index = result.u_std.argmax(...)
    assert isinstance(index, dict)
    widest = result.isel(index)
    place = coordinates(widest[axis].item() for axis in "xyz" if axis in widest.coords)
    when = f", in {_frame_name(result, int(index['time']))}" if _frames(result) > 1 else ""
    return f"± {BAND * widest.u_std.item():.3g}{_unit(result.u)} (95%) at {place}{when}"


def _flows(result: xr.Dataset) -> Iterator[str]:
    """Yield the heat that is generated, and the heat flow through each part.

    The direction is put in words, since nothing else reveals a flux whose sign is flipped.
    """
    if "heat_flow" not in result:  # a stored result may lack them
        return
    per = result.heat_flow.attrs.get("per", "")
    unit = _unit(result.heat_flow) or (f" per {per}" if per else "")
    if "heat_generated" in result:
        when = ", in the last frame" * (_frames(result.heat_generated) > 1)
        yield f"within the body: {np.ravel(result.heat_generated)[-1]:.5g}{unit} is generated{when}"
    for part in result.part.values:
        flow = np.atleast_1d(result.heat_flow.sel(part=part))
        band = BAND * np.atleast_1d(result.heat_flow_std.sel(part=part))
        yield f"{part}: {_flow(flow, band, unit)}"


def _flow(outward: Array, band: Array, unit: str) -> str:
    """Word the median frame's flow and the range of all, from (frames,) flows and half-widths."""
    if not outward.any() and not band.any():
        return "none on balance"
    frame = _median_frame(outward)
    flow = outward[frame]
    half_width = band[frame]
    if abs(flow) <= half_width:
        text = f"{flow:.2g} ± {half_width:.2g}{unit} outward, so in no clear direction"
    else:
        way = "leaves" if flow > 0 else "enters"
        text = f"{abs(flow):.5g} ± {_rounded(half_width)}{unit} {way} the body"
    if len(outward) == 1:
        return text
    leaving = np.sum(outward > band)
    entering = np.sum(outward < -band)
    if len(outward) in (leaving, entering):
        return f"{text}, in the median frame; the {len(outward)} frames have {_range(abs(outward))}"
    return (
        f"{text}, in the median frame; the {len(outward)} frames have {_range(outward)} outward: "
        f"heat leaves in {leaving} frames, and enters in {entering}"
    )


def _with_band(own: xr.Dataset, name: str) -> str:
    """Word a value and its band, with the digits that the band needs."""
    value, low, high = (own[name + end].item() for end in ("", "_low", "_high"))
    digits = int(np.clip(np.log10(abs(value) / (high - low + 1e-300) + 1) + 2.5, 3, 7))
    texts = [f"{float(f'{number:.{digits}g}'):.7g}" for number in (value, low, high)]
    return f"{texts[0]}{_unit(own[name])} (95%: {texts[1]} to {texts[2]})"


def _peaks(result: xr.Dataset) -> Iterator[str]:
    """Yield the peaks on each hidden part. For a recording, each is from its most extreme frame."""
    for part in result.hidden_part.values if "hidden_part" in result.coords else ():
        for name, wording in _PEAKS.items():
            if name not in result:
                continue
            on_part = result.sel(hidden_part=part)
            values = np.atleast_1d(on_part[name])
            frame = int((values if name == "peak_u" else np.abs(values)).argmax())
            on_part = on_part.isel(time=frame, missing_dims="ignore")
            axes = [axis for axis in "xyz" if f"{name}_{axis}" in on_part]
            place = coordinates((on_part[f"{name}_{axis}"].item() for axis in axes), 6)
            text = f"{part}: the {wording} is {_with_band(on_part, name)}, at {place}"
            if name == "peak_flux":
                text += ", where heat " + ("leaves" if values[frame] > 0 else "enters")
            if len(values) > 1:
                text += f", in {_frame_name(result, frame)}; the frames' peaks are {_range(values)}"
            yield text


def _means_of_h(result: xr.Dataset) -> Iterator[str]:
    """Yield each part's mean heat transfer coefficient, in the median frame of a recording."""
    for part in result.h_part.values if "h_part" in result.coords else ():
        on_part = result.sel(h_part=part)
        values = np.atleast_1d(on_part.h_mean)
        count = int(np.sum(~np.isnan(values)))
        if not count:
            yield f"{part}: none, since u is too near the ambient"
            continue
        text = _with_band(on_part.isel(time=_median_frame(values), missing_dims="ignore"), "h_mean")
        if len(values) > 1:
            which = f"the {count} frames" + " that have one" * (count < len(values))
            text += f", in the median frame; {which} have {_range(values)}"
        yield f"{part}: {text}"


def _least_thickness(result: xr.Dataset) -> Iterator[str]:
    """Yield the least thickness of the thinnest frame, and of the last frame if that is another."""
    if "least_thickness" not in result:
        return
    values = np.atleast_1d(result.least_thickness)
    frames = [len(values) - 1, int(np.nan_to_num(values, nan=np.inf).argmin())]
    for frame, which in dict(
        zip(frames[::-1], ("the least of all", "the last"), strict=True)
    ).items():
        in_frame = result.isel(time=frame, missing_dims="ignore")
        text = "no thickness is given; see the warnings"
        if not np.isnan(values[frame]):
            place = coordinates(
                (in_frame.least_thickness_x.item(), in_frame.least_thickness_y.item()), 4
            )
            text = f"the least thickness is {_with_band(in_frame, 'least_thickness')}, at {place}"
        yield text + f", in {_frame_name(result, frame)}, {which}" if len(values) > 1 else text


def _most_wear(result: xr.Dataset) -> Iterator[str]:
    if "wear" not in result or result.wear.isnull().all():
        return
    index = result.wear.argmax(...)
    assert isinstance(index, dict)
    worst = result.isel(index)
    place = coordinates((worst.face_x.item(), worst.face_y.item()), 4)
    amount = (
        f"{worst.wear.item():.4g} ± {_rounded(BAND * worst.face_std.item())}{_unit(worst.wear)}"
    )
    when = f", in {_frame_name(result, int(index['time']))}" if _frames(result) > 1 else ""
    yield f"{amount}, at {place}{when}"


def _budgets(result: xr.Dataset) -> Iterator[str]:
    """Yield the uncertainty budget of the heat flows: each source's share of the variance.

    It is given for each hidden part. Failing those, it is for each boundary that has no parts, or
    else for all parts. Frames are weighted by their variance.
    """
    if "heat_flow_budget" not in result:
        return
    names = result.part.values.tolist()
    whole = [
        name
        for name in names
        if not any(other.startswith(f"{name},") for other in names) and "," not in name
    ]
    for part in [name for name in names if name.endswith("hidden part")] or whole or names:
        variance = result.heat_flow_std.sel(part=part) ** 2
        parts = (result.heat_flow_budget.sel(part=part) * variance).values.reshape(
            variance.size, -1
        )
        total = parts.sum()
        if total:
            shares = sorted(zip(parts.sum(axis=0) / total, result.source.values, strict=True))[::-1]
            sources = ", ".join(f"{share:.0%} from {source}" for share, source in shares)
            summed = ", summed over the frames" * (_frames(result) > 1)
            yield f"{part}: of the heat flow's variance{summed}, {sources}"


def _inputs(result: xr.Dataset) -> Iterator[str]:
    """Yield each uncertain parameter's posterior and stated value, with standard uncertainties.

    If the estimate varies over a recording, it is that of the last frame.
    """
    for name in result.input.values if "input" in result.coords else ():
        row = result.sel(input=name).isel(time=-1, missing_dims="ignore")
        data = "the last frame" if _frames(result.input_estimate) > 1 else "the data"
        unit = f" {row.input_units.item()}".rstrip() if "input_units" in row.coords else ""
        yield (
            f"{name}: {row.input_estimate:.4g}{unit} by {data}, with a standard deviation of "
            f"{_rounded(row.input_estimate_std.item())}; stated as {row.input_stated:.4g} with "
            f"{row.input_stated_std:g}"
        )


def _exact(result: xr.Dataset) -> Iterator[str]:
    """Yield a line that names the parameters which the bands take for exact, if there are any."""
    exact = result.attrs.get("exact")
    if exact:
        yield f"{exact}: the bands take these for exact wherever they have no tolerance"


def _rounded(spread: float) -> str:
    """Format a spread to two significant digits, without an exponent where none is needed."""
    return f"{float(f'{spread:.2g}'):g}"
