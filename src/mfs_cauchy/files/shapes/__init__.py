"""This package reads outlines and meshes as boundaries."""
