"""This package defines curves, surfaces and domains with holes, and places the sources."""

from . import curves, polygon, sphere  # noqa: F401 (importing a shape registers it)
