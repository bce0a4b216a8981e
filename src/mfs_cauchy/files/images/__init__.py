"""This package turns a camera's matrix of pixels into a table of sensors.

`files/inputs/rig.py` calls `image.read_image` for `--image`. That reads the matrix (`pixels.py`),
reduces it to a few thousand values (`blocks.py`), and gives each its position in space.
"""
