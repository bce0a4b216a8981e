"""This module words a reconstruction's result in a few lines, for the terminal and the report.

The result is the Dataset that `mfs-cauchy solve` writes, in which:

- A frame is one time of a recording. The dimension `time` is absent if the data have none.
- A part is a boundary or a piece of one, named as in "outer boundary, hidden part". The hidden
  part is where nothing is measured or known.
- A band is a 95% credible interval. For a variable v it is v ± 1.96 v_std, or v_low to v_high.
- The variables `input_*` describe the uncertain parameters, such as a conductivity.
- The face is a piece of the boundary whose shape is estimated, since the wall wears away.

A variable that does not apply to the problem is absent, and then gives no line.
"""

from collections.abc import Iterable, Iterator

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
_FEWEST_DIGITS = 3
_MOST_DIGITS = 7
"""A value that comes with the ends of its band has between these numbers of significant digits."""


def summary_lines(result: xr.Dataset) -> list[tuple[str, str]]:
    """Return the lines as (label, text) pairs. For a recording, each value names its frames."""
    texts_by_label: dict[str, Iterable[str]] = {
        "read": result.attrs.get("read", "").splitlines(),
        "result": [_size(result)],
        "range of u": [_range_of_u(result)],
        "known": result.attrs.get("known", "").splitlines(),
        "material": result.attrs.get("materials", "").splitlines(),
        "noise": [_of_each_kind(result, "noise")],
        "misfit": [_of_each_kind(result, "misfit")],
        "resolution": _resolution(result),
        "alpha": [_median(result.alpha, digits=4)],
        "widest band": [_widest_band(result)],
        "heat flow": _flows(result),
        "budget": _budgets(result),
        "peak": _peaks(result),
        "mean h": _means_of_h(result),
        "least wall": _least_thickness(result),
        "most wear": _most_wear(result),
        "input": _parameters(result),
        "exact": _exact(result),
        "warning": result.attrs["warnings"].splitlines(),
    }
    return [(label, text) for label, texts in texts_by_label.items() for text in texts]


def _size(result: xr.Dataset) -> str:
    """Word the numbers of points and of frames."""
    text = f"{result.sizes['point']} points"
    if "time" in result.dims:
        text += f", {result.sizes['time']} frames"
    return text


def _range_of_u(result: xr.Dataset) -> str:
    text = f"{result.u.min():.6g} to {result.u.max():.6g}{_unit(result.u)}"
    if result.u.isnull().all():
        text = _ALL_GONE
    if _frame_count(result) > 1:
        text += ", over all frames"
    return text


def _resolution(result: xr.Dataset) -> Iterator[str]:
    """Yield the length of the finest detail that the result can show, if it has one."""
    if "resolution" in result:
        length = result["resolution"]
        yield f"detail down to about {length.item():.3g}{_unit(length)}"


def _frame_count(result: xr.Dataset | xr.DataArray) -> int:
    """Return the number of time frames, which is 1 if there is no time."""
    return result.sizes.get("time", 1)


def _unit(variable: xr.DataArray) -> str:
    """Return the variable's unit after a space, or "" if it has none."""
    return f" {unit_label(variable)}".rstrip()


def _frame_name(result: xr.Dataset, frame: int) -> str:
    """Name a frame by its number, counted from 1, and its time."""
    return f"frame {frame + 1} (time {time_as_text(result.time.variable, frame)})"


def _median_frame(values: Array) -> int:
    """Return the frame with the middle value, or the lower of two. NaN does not count."""
    order = np.argsort(values)  # NaN comes last
    count = int(np.sum(~np.isnan(values)))
    middle = max(count - 1, 0) // 2
    return int(order[middle])


def _range(values: Array, digits: int = 5) -> str:
    """Word the least and the largest of the values that are not NaN."""
    return f"{np.nanmin(values):.{digits}g} to {np.nanmax(values):.{digits}g}"


def _median(variable: xr.DataArray, digits: int = 3) -> str:
    """Word the median over the frames, and their range if there are several."""
    text = f"{np.median(variable):.{digits}g}{_unit(variable)}"
    if _frame_count(variable) == 1:
        return text
    return f"{text} (the frames' median; they have {_range(variable.values, digits)})"


def _of_each_kind(result: xr.Dataset, statistic: str) -> str:
    """Word the "noise" or the "misfit" of each kind of reading, u or dudn, that was measured."""
    texts = []
    for kind in KINDS:
        name = f"{kind}_{statistic}"
        if name in result:
            texts.append(f"{kind} {_median(result[name])}")
    return ", ".join(texts)


def _widest_band(result: xr.Dataset) -> str:
    """Word the largest half-width of the band of u, with its place and its frame."""
    if result.u_std.isnull().all():
        return _ALL_GONE
    index = result.u_std.argmax(...)  # over all dimensions, with an index for each
    assert isinstance(index, dict)
    widest = result.isel(index)
    place = coordinates(widest[axis].item() for axis in "xyz" if axis in widest.coords)
    when = f", in {_frame_name(result, int(index['time']))}" if _frame_count(result) > 1 else ""
    return f"± {BAND * widest.u_std.item():.3g}{_unit(result.u)} (95%) at {place}{when}"


def _flows(result: xr.Dataset) -> Iterator[str]:
    """Yield the heat that is generated, and the heat flow through each part.

    The direction is put in words, since nothing else reveals a flux whose sign is flipped.
    """
    if "heat_flow" not in result:  # a stored result may lack them
        return
    unit = _unit(result.heat_flow)
    per = result.heat_flow.attrs.get("per", "")  # such as "unit depth"
    if per and not unit:
        unit = f" per {per}"
    if "heat_generated" in result:
        generated = np.ravel(result.heat_generated)[-1]
        when = ", in the last frame" if _frame_count(result.heat_generated) > 1 else ""
        yield f"within the body: {generated:.5g}{unit} is generated{when}"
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


def _with_band(selection: xr.Dataset, name: str) -> str:
    """Word a value and its band, with the digits that the band needs.

    In `selection`, the variable `name` is a scalar. It gets log₁₀(|value| / width + 1) + 2.5
    digits, which leaves about two for the band's width.
    """
    value = selection[name].item()
    low = selection[f"{name}_low"].item()
    high = selection[f"{name}_high"].item()
    width = high - low + 1e-300  # never zero
    needed_digits = np.log10(abs(value) / width + 1) + 2.5
    digits = int(np.clip(needed_digits, _FEWEST_DIGITS, _MOST_DIGITS))

    def text(number: float) -> str:
        rounded = float(f"{number:.{digits}g}")
        return f"{rounded:.{_MOST_DIGITS}g}"  # 12300, and not 1.23e+04

    return f"{text(value)}{_unit(selection[name])} (95%: {text(low)} to {text(high)})"


def _peaks(result: xr.Dataset) -> Iterator[str]:
    """Yield the highest u and the largest flux on each hidden part."""
    if "hidden_part" not in result.coords:
        return
    for part in result.hidden_part.values:
        on_part = result.sel(hidden_part=part)
        for name in _PEAKS:
            if name in result:
                yield f"{part}: {_peak(on_part, name)}"


def _peak(on_part: xr.Dataset, name: str) -> str:
    """Word one peak of one part. For a recording, it is that of the most extreme frame."""
    values = np.atleast_1d(on_part[name])
    heights = values if name == "peak_u" else np.abs(values)
    frame = int(heights.argmax())
    in_frame = on_part.isel(time=frame, missing_dims="ignore")
    point = [in_frame[f"{name}_{axis}"].item() for axis in "xyz" if f"{name}_{axis}" in in_frame]
    text = f"the {_PEAKS[name]} is {_with_band(in_frame, name)}, at {coordinates(point, 6)}"
    if name == "peak_flux":
        text += ", where heat " + ("leaves" if values[frame] > 0 else "enters")
    if len(values) > 1:
        text += f", in {_frame_name(on_part, frame)}; the frames' peaks are {_range(values)}"
    return text


def _means_of_h(result: xr.Dataset) -> Iterator[str]:
    """Yield each part's mean heat transfer coefficient, in the median frame of a recording."""
    if "h_part" not in result.coords:  # the parts whose Robin condition has an unknown h
        return
    for part in result.h_part.values:
        on_part = result.sel(h_part=part)
        values = np.atleast_1d(on_part.h_mean)
        count = int(np.sum(~np.isnan(values)))
        if not count:
            yield f"{part}: none, since u is too near the ambient"
            continue
        in_frame = on_part.isel(time=_median_frame(values), missing_dims="ignore")
        text = _with_band(in_frame, "h_mean")
        if len(values) > 1:
            which = f"the {count} frames"
            if count < len(values):
                which += " that have one"
            text += f", in the median frame; {which} have {_range(values)}"
        yield f"{part}: {text}"


def _least_thickness(result: xr.Dataset) -> Iterator[str]:
    """Yield the wall's least thickness in its thinnest frame, and in the last frame.

    If the last frame is the thinnest, there is one line, which calls it the last.
    """
    if "least_thickness" not in result:
        return
    values = np.atleast_1d(result.least_thickness)
    thinnest = int(np.nan_to_num(values, nan=np.inf).argmin())
    last = len(values) - 1
    frames = [last] if thinnest == last else [thinnest, last]
    for frame in frames:
        if np.isnan(values[frame]):
            text = "no thickness is given; see the warnings"
        else:
            in_frame = result.isel(time=frame, missing_dims="ignore")
            point = (in_frame.least_thickness_x.item(), in_frame.least_thickness_y.item())
            thickness = _with_band(in_frame, "least_thickness")
            text = f"the least thickness is {thickness}, at {coordinates(point, 4)}"
        if len(values) > 1:
            which = "the last" if frame == last else "the least of all"
            text += f", in {_frame_name(result, frame)}, {which}"
        yield text


def _most_wear(result: xr.Dataset) -> Iterator[str]:
    """Yield the largest distance by which the face has receded, with its place and its frame."""
    if "wear" not in result or result.wear.isnull().all():
        return
    index = result.wear.argmax(...)  # over all dimensions, with an index for each
    assert isinstance(index, dict)
    worst = result.isel(index)
    place = coordinates((worst.face_x.item(), worst.face_y.item()), 4)
    half_width = BAND * worst.face_std.item()
    amount = f"{worst.wear.item():.4g} ± {_rounded(half_width)}{_unit(worst.wear)}"
    when = f", in {_frame_name(result, int(index['time']))}" if _frame_count(result) > 1 else ""
    yield f"{amount}, at {place}{when}"


def _budgets(result: xr.Dataset) -> Iterator[str]:
    """Yield the uncertainty budget of the heat flows: the share of the variance by its source.

    A source of uncertainty is the noise, say, or the conductivity. If s_fj is the share of source j
    in the variance σ_f² of frame f, its share over all frames is Σ_f s_fj σ_f² / Σ_fj s_fj σ_f².
    """
    if "heat_flow_budget" not in result:
        return
    for part in _parts_with_budget(result.part.values.tolist()):
        variance = result.heat_flow_std.sel(part=part) ** 2
        weighted = result.heat_flow_budget.sel(part=part) * variance
        contributions = weighted.values.reshape(variance.size, -1)  # (frames, sources)
        total = contributions.sum()
        if not total:
            continue
        shares = contributions.sum(axis=0) / total
        ascending = sorted(zip(shares, result.source.values, strict=True))
        sources = ", ".join(f"{share:.0%} from {source}" for share, source in reversed(ascending))
        summed = ", summed over the frames" if _frame_count(result) > 1 else ""
        yield f"{part}: of the heat flow's variance{summed}, {sources}"


def _parts_with_budget(names: list[str]) -> list[str]:
    """Choose the hidden parts; failing those, the undivided boundaries; or else all parts.

    The name of a piece of a boundary is that of the boundary, a comma, and more.
    """
    hidden = [name for name in names if name.endswith("hidden part")]
    boundaries = [name for name in names if "," not in name]
    undivided = [
        boundary
        for boundary in boundaries
        if not any(name.startswith(f"{boundary},") for name in names)
    ]
    return hidden or undivided or names


def _parameters(result: xr.Dataset) -> Iterator[str]:
    """Yield each uncertain parameter's posterior and stated value, with standard uncertainties.

    If the estimate varies over a recording, it is that of the last frame.
    """
    if "input" not in result.coords:
        return
    for name in result.input.values:
        row = result.sel(input=name).isel(time=-1, missing_dims="ignore")
        data = "the last frame" if _frame_count(result.input_estimate) > 1 else "the data"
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
    rounded = float(f"{spread:.2g}")
    return f"{rounded:g}"
