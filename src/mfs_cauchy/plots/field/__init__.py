"""This package draws the picture of a reconstruction.

`picture.py` arranges the panels of `plane.py` in 2D, `solid.py` in 3D or `face.py` for a worn wall.
"""
