"""The kinds of figure that a study can ask for, one to a module.

`prepare` makes the figure's Dataset, `draw` draws it, and the docstring is the usual caption.
A kind whose numbers come from `analysis/cells/` needs no `prepare`.
"""
