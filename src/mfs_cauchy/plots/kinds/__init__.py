"""This package has the kinds of figure that a study can ask for, one to a module.

`pipeline/draw.py` calls them. `prepare` makes the figure's Dataset, `draw` draws it, and the
module's docstring is the default caption. A kind whose numbers come from `analysis/cells/` needs no
`prepare`.
"""
