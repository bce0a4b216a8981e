import json
import re

import jsonschema
import pytest
import yaml
from helpers import ROOT, config

from mfs_cauchy import InputError
from mfs_cauchy.cli import main
from mfs_cauchy.config import records
from mfs_cauchy.config.layers import merged
from mfs_cauchy.config.models.studies import Config
from mfs_cauchy.sweep.costs import seconds
from mfs_cauchy.sweep.plan import load_plan

HOLE = {"shape": "circle", "radius": 0.4}
SWEPT = {"shape": "circle", "radius": "$hole"}
LONG = {"start": 2, "stop": 12, "num": 5000}


def named(name):
    raw = config()
    return raw | {"studies": {name: raw["studies"]["s"]}}


def figure(**keys):
    return config(figures={"f": keys})


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (config() | {"study": {}}, "study: unknown key; did you mean 'studies'?"),
        (config(draw=5), "studies.s.draw: unknown key; did you mean 'draws'?"),
        (config(grid={"r": 3}), "studies.s.grid.r: unknown key; did you mean 'R'?"),
        (
            config(grid={"N": {"start": 1, "stpo": 2}}),
            "grid.N.stpo: unknown key; did you mean 'stop'?",
        ),
        (config({"outer": {"shape": "circle", "raduis": 1}}), "p.outer.raduis: unknown key"),
        (
            config({"outer": {"shape": "elipse"}}),
            "outer.shape: unknown shape 'elipse'; did you mean",
        ),
        (config({"outer": {"shape": "ellipse", "a": 1}}), "p.outer.b: this key is required"),
        (config({"outer": {"shape": "circle", "radius": -1}}), "p.outer: radius must be positive"),
        (config({"outer": {"shape": "file", "path": "no.csv"}}), "outer.path: no file 'no.csv'"),
        (config(grid={"N": []}), "grid.N: the axis is empty"),
        (config(grid={"N": {"start": 9, "stop": 1, "step": 1}}), "grid.N: the axis is empty"),
        (config(grid={"R": [3, "3.0"]}), "grid.R: 3.0 is repeated"),
        (config(grid={"delta": -0.1}), "grid.delta: should be greater than or equal to 0"),
        (config(grid={"delta": "5%"}), "grid.delta: '5%' is not a finite number"),
        (config(grid={"delta": float("nan")}), "grid.delta: nan is not a finite number"),
        (config(grid={"M": 2.5}), "2.5 is not a whole number"),
        (config(grid={"N": None}), "grid.N: this axis is required"),
        (config(draws=True), "s.draws: YAML reads this as true or false"),
        (config(grid={"R": [3, 1]}), "grid.R: R = 1 puts sources inside the domain"),
        (config({"holes": [HOLE]}, {"R_in": 0.5}), "grid.R_in: R_in = 0.5 puts sources inside"),
        (config(grid={"R_in": 0.5}), "grid.R_in: the problem has no hole"),
        (
            config({"holes": [HOLE, HOLE | {"centre": [0.5, 0]}]}),
            "p.holes: hole 1 and hole 2 overlap",
        ),
        (
            config({"solution": [{"term": "source", "at": [0.5, 0]}]}),
            "solution[0].at: the singular point",
        ),
        (config({"solution": "numpy:hypot"}), "p.solution: the function is not harmonic"),
        (config({"solution": "numpy:nothing"}), "p.solution: cannot evaluate"),
        (config({"solution": "nowhere:f"}), "p.solution: no module 'nowhere'"),
        (config({"solution": "x**2 - y**2"}), "neither a list of terms nor module:function"),
        (
            config({"measured": [{"stop": 0.5}, {"start": 0.4}]}),
            "p.measured: the measured parts 0 and 1 overlap",
        ),
        (config({"measured": [{"boundary": 1}]}), "measured[0].boundary: there is no boundary 1"),
        (config(problem=None, criteria=["lcurv"]), "criteria[0]: unknown criterion 'lcurv'"),
        (config(chunks={"alpha": 1}), "chunks.alpha: the grid has no such axis"),
        (config(chunks={"R": 0}), "chunks.R: should be greater than or equal to 1"),
        (config(fits={"f": {"x": "delta"}}), "fits.f.x: a line needs two values"),
        (figure(kind="curve", x="alpha"), "figures.f.x: error does not depend on alpha"),
        (figure(kind="curve", x="N", at={"R": 7}), "figures.f.at.R: 7 is not on the grid"),
        (figure(kind="layout", at={"R": 0.5}), "figures.f.at.R: R = 0.5 puts sources inside"),
        (config({"holes": [SWEPT]}), "p.holes[0].radius: in the study s, $hole is undefined"),
        (config(grid={"hole": [1, 2]}), "grid.hole: unknown key"),
        (
            config({"holes": [SWEPT]}, {"hole": [0.5, 1.5], "R_in": 0.1}),
            "(at hole = 1.5)",
        ),
        (
            config({"holes": [SWEPT]}, {"hole": [0.5, 0.05], "R_in": 0.1}),
            "puts sources inside",
        ),
        (config({"outer": HOLE | {"radius": [1, 2]}}), "radius: should be one number; to sweep"),
        (config({"outer": HOLE | {"radius": "2*$r"}}), "'2*$r' is no variable"),
        (config({"outer": HOLE | {"radius": "$R"}}), "$R needs another name"),
        (config(errors="rms"), "errors: unknown error 'rms'"),
        (figure(kind="curve", x="N", y="flux_error"), "add flux_error to `errors`"),
        (config(criteria="nowhere:rule"), "criteria[0]: no module 'nowhere'"),
        (config(criteria="json:rule"), "criteria[0]: cannot load the rule json:rule"),
        (config() | {"include": "no.yaml"}, "include: no file 'no.yaml'"),
        (named("../up"), "studies.../up: the name is not safe"),
        (named("a b; rm"), "the name is not safe"),
        (named("logs"), "this name is taken"),
        (config() | {"only": "t"}, "only: unknown study 't'"),
        (config(grid={"R": {"start": 2, "stop": 1e15, "step": 1}}), "past the limit of 10,000"),
        (config(grid={"R": LONG, "delta": LONG}), "25,000,000 cells are past the limit"),
        (config(grid={"M": 100_000, "N": 1000}), "grid.M: a matrix of 2M × N"),
        (config(draws=10**6, chunks={"draw": 1}), "chunks: 1,000,000 jobs are past the limit"),
        (config(grid={"R": LONG}, draws=10**7), "s.draws: 50,000,000,000 solutions are past"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_gets_a_message_that_names_the_key(raw, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_plan(raw)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nstudies:\n  s:\n    draw: 3\n", "c.yaml, line 4: studies.s.draw: unknown key"),
        ("seed: 1\n\nseed: 2\n", "c.yaml, line 3: the key 'seed' is repeated"),
    ],
)
def test_a_message_names_the_file_and_the_line(text, message, tmp_path):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_plan(yaml.safe_load(text), [ROOT / "config/config.yaml", tmp_path / "c.yaml"])


@pytest.mark.parametrize(
    ("axis", "written", "values"),
    [
        ("delta", "1e-3", [0.001]),
        ("delta", {"start": 0.1, "stop": 0.4, "step": 0.1}, [0.1, 0.2, 0.3, 0.4]),
        (
            "delta",
            [0, {"start": "1e-3", "stop": 1, "num": 4, "scale": "log"}],
            [0, 0.001, 0.01, 0.1, 1],
        ),
        ("N", ["16", 32.0], [16, 32]),
        ("M", {"start": 10, "stop": 100, "step": 0.5, "scale": "log"}, [10, 32, 100]),
    ],
)
def test_axes_expand_to_clean_numbers(axis, written, values):
    assert load_plan(config(grid={axis: written})).studies["s"]["grid"][axis] == values


def chunk_names(raw):
    return set(load_plan(raw).chunks["s"])


@pytest.mark.slow
def test_chunks_are_named_by_what_they_compute():
    def names(R, **study):
        return chunk_names(
            config(grid={"R": R}, chunks={"R": 1}, criteria=["gcv", "auto"], **study)
        )

    assert names([3, 4]) == names(["3.0", 4.0], description="new")
    assert len(names([3, 4, 2]) - names([3, 4])) == 1
    assert not names([3, 4]) & names([3, 4], draws=7)
    assert chunk_names(config()) != chunk_names(config() | {"seed": 1})


@pytest.mark.slow(except_for=["own_helper.py"])
@pytest.mark.parametrize("edited", ["outline.csv", "own_field.py", "own_helper.py"])
def test_editing_a_file_that_a_problem_reads_renames_its_chunks(edited, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "outline.csv").write_text("x,y\n0,0\n1,0\n0,1\n")
    (tmp_path / "own_field.py").write_text("from own_helper import k\ndef f(x, y): return k * x\n")
    (tmp_path / "own_helper.py").write_text("k = 2\n")
    raw = config({"outer": {"shape": "file", "path": "outline.csv"}, "solution": "own_field:f"})
    before = chunk_names(raw)
    with (tmp_path / edited).open("a") as file:
        file.write("# changed\n")
    assert chunk_names(raw) != before


def test_the_schema_is_current_and_accepts_the_shipped_configs():
    schema = json.loads((ROOT / "config/config.schema.json").read_text())
    assert schema == Config.model_json_schema(), "run `make schema`"
    validator = jsonschema.Draft202012Validator(schema)
    validator.check_schema(schema)
    for path in (ROOT / "config").rglob("*.yaml"):
        if not isinstance(content := yaml.safe_load(path.read_text()), list):  # as `known` is
            validator.validate(content)
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(config(draw=5))


def shipped(*files, **overrides):
    paths, raw = [ROOT / "config/config.yaml", *files], {}
    for path in paths:
        raw = merged(raw, yaml.safe_load(path.read_text()))
    return load_plan(merged(raw, overrides), paths, overrides)


@pytest.mark.slow
def test_null_drops_an_entry_or_a_key_even_as_text_and_in_an_included_file():
    plan = shipped(
        measurements={"pipe": "null"},
        studies={"slab": "~", "disk": {"description": None, "compare": "null"}},
    )
    assert not plan.measurements and "slab" not in plan.studies and "corner" in plan.studies
    assert (plan.views["disk"]["description"], plan.views["disk"]["compare"]) == ("", None)
    assert next(iter(plan.studies)) == "disk" and not plan.warnings


def test_a_complete_problem_is_told_what_it_inherits(tmp_path):
    mine = {"outer": {"shape": "polygon", "vertices": [[0, 0], [3, 0], [3, 0.9], [0, 0.9]]}}
    mine |= {"measured": {"stop": 0.3}, "solution": {"term": "exp_cos"}}
    (path := tmp_path / "mine.yaml").write_text(yaml.safe_dump({"problems": {"channel": mine}}))
    (warning,) = shipped(path).warnings
    assert "mine.yaml: the problem 'channel'" in warning and "validation.yaml" in warning
    assert "inherits measured.start, noise, sources." in warning
    assert not shipped(problems={"channel": {"measured": {"stop": 0.3}}}).warnings


@pytest.mark.slow(except_for=["line 4: not YAML", "not UTF-8", "read 020", "no keys"])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"seed: 1\nstudies:\n  s: {a: 1\n", "c.yaml, line 4: not YAML"),
        (b"seed: 1\nstudies:\n\ts: 1\n", "c.yaml, line 3: not YAML"),
        ("seed: 1\n# 20 °C\n".encode("cp1252"), "c.yaml, line 2: not UTF-8 ('°')"),
        ("seed: 1\n".encode("utf-16"), "it is UTF-16"),
        (b"studies:\n  disk: {grid: {M: [100, 020]}}\n", "line 2: YAML would read 020 as 16"),
        (b"studies:\n  010: {problem: disk}\n", "c.yaml, line 2: YAML would read 010 as 8"),
        (b"studies:\n  disk: {draws: 1:30}\n", "c.yaml, line 2: YAML would read 1:30 as 90"),
        (b"# nothing\n", "c.yaml: the file has no keys"),
        (b"studies:\n  disk:\n    draws: many\n", "c.yaml, line 3: studies.disk.draws"),
    ],
)
def test_check_names_what_snakemake_cannot(content, message, tmp_path, capsys):
    (tmp_path / "c.yaml").write_bytes(content)
    assert main(["check", str(tmp_path / "c.yaml")]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_leading_zeros_that_yaml_reads_rightly_are_taken(tmp_path):
    (path := tmp_path / "c.yaml").write_text("studies: {disk: {grid: {M: [007, 080, '020']}}}")
    assert shipped(path).studies["disk"]["grid"]["M"] == [7, 20, 80]


@pytest.mark.slow
def test_a_long_study_is_cut_into_short_jobs_and_a_short_one_is_not():
    def chunks(**study):
        return list(load_plan(config(**study)).chunks["s"].values())

    assert len(chunks()) == 1
    many = {"N": list(range(20, 60)), "R": [2, 3, 4]}
    for study in ({"criteria": "auto", "draws": 8000}, {"grid": many, "draws": 10**6}):
        assert all(10 < seconds(chunk) <= 40 for chunk in chunks(**study))
        assert len(chunks(**study)) > 4 and len(chunks(**study, chunks={"M": 1})) == 1


@pytest.mark.slow
def test_a_checked_config_has_the_keys_that_its_records_declare():
    plan = shipped()
    study, view = plan.studies["noise_level"], plan.views["noise_level"]
    problem = study["problem"]
    checked = [
        (records.Study, study),
        (records.Problem, problem),
        (records.Facts, study["facts"]),
        (records.Noise, problem["noise"]),
        (records.Part, problem["measured"][0]),
        (records.Measurement, plan.measurements["pipe"]),
        (records.View, view),
        (records.Fit, view["fits"]["error"]),
        (records.Claim, view["published"][0]),
        (records.Style, plan.style),
        *((records.Figure, x) for own in plan.views.values() for x in own["figures"].values()),
    ]
    for record, values in checked:
        assert record.__required_keys__ <= values.keys() <= record.__annotations__.keys(), record
