"""`mfs-cauchy check`: a config's faults, even those on which Snakemake itself stumbles."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..config.layers import merged, read_layer
from ..errors import InputError
from ..project import HOME, default_config
from ..sweep.costs import seconds
from ..sweep.plan import load_plan


def check_config(configfiles: Sequence[Path]) -> Iterator[str]:
    """What a run with these files would do, and its warnings."""
    files = [*default_config(HOME), *configfiles]
    raw: Any = {}
    for layer in map(read_layer, files):
        if not layer.values and layer.name in map(str, configfiles):
            raise InputError(f"{layer.name}: the file has no keys, which Snakemake refuses")
        raw = merged(raw, layer.values)
    plan = load_plan(raw, files, home=HOME)
    studies = plan.wanted(plan.studies)
    chunks = [chunk for study in studies for chunk in plan.chunks[study].values()]
    yield (
        f"The config is sound: {len(studies)} study(s) in {len(chunks):,} solver job(s) of about "
        f"{sum(map(seconds, chunks)):,.0f} s in all, and {len(plan.wanted(plan.measurements))} "
        "measurement(s)."
    )
    yield from (f"Warning: {warning}" for warning in plan.warnings)
