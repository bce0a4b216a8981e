"""The two shipped methods beside `auto` and the paper's recipe, on the paper's noisy problems."""

import shutil

import xarray as xr
import yaml
from harness import BIN, ROOT, measure, scratch

STUDIES = ("disk", "cassini", "annulus_noisy", "dipole")
METHODS = {"trefftz:fit": "degree", "alternating:iterate": "steps"}
AXES = {"degree": list(range(1, 11)), "steps": [10**power for power in range(9)]}

paper = yaml.safe_load((ROOT / "config/config.yaml").read_text("utf-8"))
studies = {
    name: {
        "problem": paper["studies"][name]["problem"],
        "grid": paper["studies"][name]["grid"] | AXES | {"alpha": None},
        "criteria": ["auto", "lcurve_projected"],
        "methods": list(METHODS),
    }
    for name in STUDIES
}
with scratch() as folder:
    shutil.copytree(ROOT / "config/examples", folder / "config")
    config = {"problems": paper["problems"], "studies": studies}
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    summaries = [f"results/{name}/summary.nc" for name in STUDIES]
    measure(
        [BIN / "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2", *summaries], folder
    )
    print("Median errors, and each method's at the best value of its axis:")
    for name, path in zip(STUDIES, summaries, strict=True):
        medians = xr.load_dataset(folder / path).error.sel(quantile=0.5)
        entries = []
        for criterion, errors in medians.groupby("criterion"):
            best = errors.isel(errors.argmin(...))
            at = f" at {best[METHODS[criterion]].item():g}" if criterion in METHODS else ""
            entries.append(f"{criterion} {best.item():.2g}{at}")
        print(f"{name}: {', '.join(entries)}")
