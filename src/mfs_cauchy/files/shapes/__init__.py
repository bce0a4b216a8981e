"""This package reads outlines and meshes as boundaries.

`boundaries.py` is the entry. It reads an outline as a table, and a mesh through `meshes.py`. For a
finite element mesh, `grids.py` reads the cells and `cells.py` extracts their surface.
"""
