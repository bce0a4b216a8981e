"""The project's own consistency."""

import os
import re
import sys
import tomllib

import pytest
import yaml
from helpers import ENVIRONMENT, ROOT, run
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from mfs_cauchy.fingerprint import module_files, package_files

PACKAGE = ROOT / "src/mfs_cauchy"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LAYERS = [
    ["arrays", "errors"],
    ["fingerprint", "user_code"],
    ["geometry", "regularization"],
    ["equations"],
    ["body"],
    ["experiment"],
    ["reconstruction"],
    ["files", "scoring"],
    ["config"],
    ["sweep"],
    ["analysis"],
    ["project", "plots"],
    ["commands"],
    ["pipeline", "cli"],
    ["__init__", "__main__"],
]


def test_imports_point_one_way():
    def part(path):
        return path.relative_to(PACKAGE).parts[0].removesuffix(".py")

    height = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text().split("_STUB")[0]
        assert not re.search(r"^\s*(import|from) (snakemake|mfs_cauchy)", source, re.M)
        name = ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")
        for other in set(package_files(name)) - {PACKAGE / "__init__.py"}:
            is_below = height[part(other)] < height[part(path)]
            assert part(other) == part(path) or is_below, (path, other)


def test_every_way_of_importing_is_followed(tmp_path):
    sources = {
        "top.py": "import pack.one, os\ndef f():\n    from pack import two\n",
        "pack/__init__.py": "",
        "pack/one.py": "from . import three\nif TYPE_CHECKING:\n    import idle\n",
        "pack/two.py": "from .deep.four import name\n",
        "pack/three.py": "",
        "pack/deep/four.py": "from .. import five\n",
        "pack/five.py": "",
        "idle.py": "",
    }
    for name, text in sources.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert set(module_files([tmp_path], ["top"])) == {
        tmp_path / n for n in sources if n != "idle.py"
    }


@pytest.mark.slow
def test_a_solver_job_imports_nothing_heavy_and_turns_file_locking_off():
    code = "import mfs_cauchy.sweep.solve, os, sys\n"
    code += "print(os.environ['HDF5_USE_FILE_LOCKING'], *sys.modules)"
    environment = {key: value for key, value in ENVIRONMENT.items() if not key.startswith("HDF5")}
    locking, *modules = run(
        [sys.executable, "-c", code], ROOT, environment=environment
    ).stdout.split()
    assert locking == "FALSE" and "netCDF4" in modules
    assert not {"scipy", "pandas", "xarray", "matplotlib", "pydantic", "trimesh"} & set(modules)


def test_no_rule_has_a_run_block_which_would_escape_the_limit_on_threads():
    rules = "".join(path.read_text() for path in (ROOT / "workflow/rules").iterdir())
    assert "script:" in rules and not re.search(r"^\s*run:", rules, re.M)


def test_the_conda_environment_agrees_with_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    python, *packages, pip, from_pip = environment["dependencies"]
    *others, ours = from_pip["pip"]
    assert (python, pip, ours) == ("python" + PROJECT["requires-python"], "pip", "-e .")
    named = [text.replace("matplotlib-base", "matplotlib") for text in packages + others]
    assert sorted(named) == sorted(PROJECT["dependencies"])
    assert environment["channels"] == ["conda-forge", "nodefaults"]


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    extras = [text for texts in PROJECT["optional-dependencies"].values() for text in texts]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_cluster_test_refuses_to_touch_an_existing_configuration(tmp_path):
    (tmp_path / "slurm.conf").write_text("theirs")
    environment = ENVIRONMENT | {"SLURM_ETC": str(tmp_path)}
    done = run(["bash", "tests/cluster.sh"], ROOT, check=False, environment=environment)
    assert done.returncode and "never touched" in done.stdout
    assert (tmp_path / "slurm.conf").read_text() == "theirs"


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_a_study(source, tmp_path):
    (home := tmp_path / "a space").mkdir()
    if source == "wheel":
        run([sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", home, ROOT], home)
    package = next(home.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run([sys.executable, "-m", "venv", "env"], home)
    run([home / "env/bin/pip", "install", "--constraint", ROOT / "constraints.txt", package], home)
    run([home / "env/bin/mfs-cauchy", "init", "my work"], home)
    command = [home / "env/bin/snakemake", "--cores", "2", "--config", "only=[sources_near,pipe]"]
    run(command, home / "my work", environment=os.environ | {"PATH": os.defpath})
    for name in ("sources_near/data.nc", "sources_near/error.png", "measurements/pipe/field.png"):
        assert (home / "my work/results" / name).stat().st_size


@pytest.mark.install
def test_the_lowest_versions_allowed_install_together_and_work(tmp_path):
    lowest = [text.split(",")[0].replace(">=", "==") for text in PROJECT["dependencies"]]
    run([sys.executable, "-m", "venv", "env"], tmp_path)
    run([tmp_path / "env/bin/pip", "install", *lowest, "pytest", "scikit-fem", ROOT], tmp_path)
    names = ("files/test_exports", "files/test_tables", "workflows/test_promises")
    files = [ROOT / f"tests/{name}.py" for name in names]
    command = [tmp_path / "env/bin/python", "-m", "pytest", "-p", "no:cacheprovider", *files]
    run([*command, "-k", "not default_run"], tmp_path)


def test_the_papers_config_names_the_studies_that_have_its_values():
    shipped, paper = (
        yaml.safe_load((ROOT / f"config/{x}.yaml").read_text()) for x in ("config", "paper")
    )
    assert paper["only"] == [name for name, own in shipped["studies"].items() if "published" in own]
