"""Curves, surfaces, domains with holes, and where to put sources."""

from . import curves, polygon, sphere  # noqa: F401 (importing a shape registers it)
