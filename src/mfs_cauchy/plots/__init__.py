"""This package draws figures: it takes a Dataset and returns a Matplotlib Figure.

`kinds/` has the figures of a study, `field/` the picture of one reconstruction, and `comparison.py`
the overview of all studies. The other modules hold what these share: style, layout, scales, tables.
"""
