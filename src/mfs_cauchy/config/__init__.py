"""This package checks a config, and turns it into the plain records from which jobs run.

A config defines problems (a body with an exact solution and simulated sensors), measurements (a
body with files of readings) and studies. A study solves one problem or measurement in every cell
of a grid, and a cell is one value of each axis, such as the noise level δ or the number of sources
N. A fault is reported with its file, line and key.

Start at `checked_config` in `check.py`. It takes a config through the modules in this order:

1. `layers.py` reads the YAML files and `--config`, and merges them.
2. `models/` and `grid.py` validate each key by pydantic, fill in defaults and expand ranges.
3. `entries.py` makes a record of each problem and measurement. `user_files.py` finds the files and
   the Python modules that they name.
4. `variables.py` puts each cell's values in place of `$name`.
5. `checks/` builds each problem's body and exact solution by `build.py`, places its sensors by
   `measured_parts.py` and `sensors.py`, and checks them. `facts.py` notes what it found, such as
   whether the body is nonlinear.
6. `checks/` then checks each study with its fits and figures, the comparisons, and the style.
7. The result is a `Checked`, which `records.py` defines. If a step finds a fault instead,
   `locate.py` adds the file and the line to its message.

Four more modules answer questions about a checked study, for the checks and for the jobs:

- `names.py`: what its axes and stored variables are called.
- `solvers.py`: which solver serves each criterion.
- `dependence.py`: which results depend on which axes.
- `views.py`: which results a fit or a figure selects.
"""
