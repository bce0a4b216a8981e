"""This package handles units, of which no other part knows.

A unit that a file states is either understood or reported. In the order in which they build on each
other, the modules are:

- `unit`: the algebra of units.
- `symbols` and `spelling`: from a word, and from a text such as "W/m²K", to a unit.
- `given` and `settings`: which units each quantity takes, and the flag `--unit`.
- `system`: the units in which a measurement is solved, and the conversion of its data.
- `constants`: the conversion of the boundary values and the material properties.
- `labels`: the units of a result's variables.
"""
