"""These modules turn users' files into an experiment: a body with its sensors and their readings.

Start at `rig.py`, which calls the others:

- `measurements` and `frames` read data that have one row for each sensor and time.
- `sensors` reads data that have one column for each sensor, whose positions are in a second file.
- `times` makes the time axis of either.
- `known` reads lists of boundary conditions and materials. `named` and `point_values` load the
  files and functions that those name.
"""
