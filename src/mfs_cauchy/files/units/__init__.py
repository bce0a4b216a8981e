"""This package handles units, of which no other part knows.

A unit that a file states is either understood or reported. `spelling` turns a text into a `Unit`.
`Units` in `system` settles the units in which a measurement is solved, and converts its data into
them and its result out of them. `constants` converts the constants of its body.
"""
