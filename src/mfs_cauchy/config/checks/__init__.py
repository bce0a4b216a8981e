"""These modules make the checks that span several keys, or that need a body to be built.

`config/check.py` runs them once pydantic has validated each key alone:

- `problem.py` checks a problem, with `sensors.py` and `solution.py`; `measurement.py` checks a
  measurement that a study names.
- `functions.py` checks a study's user functions, `study.py` its grid and its criteria, and
  `views.py` its fits and figures.
- `comparisons.py` and `style.py` come last, as they span the studies.
"""
