"""The docs' examples, run in order in a fresh working folder.

`sh` and `python` blocks run, unless the first line names a file, which they are then saved as.
`console` blocks need the network, a cluster or other people's data, or are what CI itself runs.
"""

import json
import re
import shutil

import numpy as np
import pytest
import xarray as xr
from helpers import ENVIRONMENT, ROOT, Workspace, config, run

import mfs_cauchy
from mfs_cauchy.project import initialize
from mfs_cauchy.regularization.criteria import CRITERIA

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```$", page.read_text(), re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh|python")], ids=lambda p: p.stem)
def test_the_examples_run(page, tmp_path, monkeypatch):
    initialize(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page, "sh|python|yaml"):
        if re.match(r"# \w+\.(yaml|py)\n", code):
            (tmp_path / code.split()[1]).write_text(code)
        elif language == "python":
            exec(code, names)
        elif "ncdump" in code and not shutil.which("ncdump"):
            pytest.skip("ncdump is not installed")
        else:
            run(["bash", "-euc", code], tmp_path)


ADDED_TO = [
    "body/conditions",
    "scoring/errors",
    "sweep/solvers/guideline",
    "regularization/criteria",
    "geometry/curves",
    "analysis/cells/spectrum",
    "plots/kinds/spectrum",
]


def extended(folder):
    """A workspace whose package has all that docs/architecture.md shows how to add."""
    package = shutil.copytree(ROOT / "src/mfs_cauchy", folder / "mfs_cauchy")

    def enter(name, before, entry):
        path = package / f"{name}.py"
        assert path.read_text().count(before) == 1
        path.write_text(path.read_text().replace(before, entry + before))

    for name, (_, code) in zip(ADDED_TO, blocks(ROOT / "docs/architecture.md", "py"), strict=True):
        if name == "body/conditions":
            enter(name, "CONDITIONS: ", code)
        else:
            with (package / f"{name}.py").open("a") as file:
                file.write(code)
    enter("body/conditions", "Robin]", "Heated, ")
    enter("config/solvers", '"auto": ', '"guideline": Kind("guideline", "Guideline"), ')
    for name in ("config/models/studies", "config/views"):
        enter(name, '"picard"', '"spectrum", ')
    workspace = Workspace(folder)
    workspace.environment = ENVIRONMENT | {"PYTHONPATH": str(folder)}
    return workspace


@pytest.mark.slow
def test_a_criterion_a_shape_and_a_figure_can_be_added_as_described(tmp_path):
    flower, figures = {"outer": {"shape": "flower", "petals": 3}}, {"f": {"kind": "spectrum"}}
    workspace = extended(tmp_path)
    workspace.configure(config(flower, criteria="reginska", figures=figures))
    workspace.run("results/s/f.png")
    assert xr.load_dataset(workspace.results / "s/data.nc").error.count() == 6
    assert xr.load_dataset(workspace.results / "s/f.figure.nc").caption == "The singular values."


@pytest.mark.slow
def test_a_condition_an_error_and_a_solver_can_be_added_as_described(tmp_path):
    workspace = extended(tmp_path)

    def errors(condition):
        body = {"known": {"start": 0.5, "stop": 0.7, **condition}, "conductivity": 2}
        study = {"criteria": ["evidence", "guideline"], "errors": "mean_error", "draws": 2}
        workspace.configure(config(body, {"N": 30, "R": 3}, **study))
        workspace.run("results/s/data.nc")
        return xr.load_dataset(workspace.results / "s/data.nc").squeeze()

    new, old = errors({"heating": "exact"}), errors({"flux": "exact"})
    xr.testing.assert_allclose(new.error, old.error, rtol=1e-4)
    np.testing.assert_allclose(*new.mean_error.transpose("criterion", ...), rtol=1e-3)
    assert ((0.05 * new.error < new.mean_error) & (new.mean_error < new.error)).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r'(?:\]\(|src=")([^)#"]*)#?([^)"]*)', page.read_text()):
        target = page.parent / path if path else page
        assert target.is_file(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_functions_that_the_model_names_exist():
    files = (ROOT / "src/mfs_cauchy/reconstruction").rglob("*.py")
    source = "".join(path.read_text() for path in files)
    model = (ROOT / "docs/auto.md").read_text().split("## Random problems")[0]
    names = re.findall(r"\(`(?:\w+\.)?(\w+)`\)", model)
    assert len(names) > 15 and [name for name in names if f"def {name}(" not in source] == []


def test_the_reference_names_every_key_criterion_and_public_name():
    schema = json.loads((ROOT / "config/config.schema.json").read_text())
    models = [schema, *schema["$defs"].values()]
    keys = {key for model in models for key in model.get("properties", ())}
    keys |= {field.get("const") for m in models for field in m.get("properties", {}).values()}
    for page, names in [("config", keys), ("method", CRITERIA), ("python", mfs_cauchy.__all__)]:
        text = (ROOT / f"docs/{page}.md").read_text()
        assert [name for name in names if name and not re.search(rf"`{name}\b", text)] == []


def test_the_printed_method_is_the_shipped_one():
    _, code = blocks(ROOT / "docs/own-methods.md", "python")[0]
    assert code == "# trefftz.py\n" + (ROOT / "config/examples/trefftz.py").read_text()
