"""This package describes a body, and builds functions that satisfy its boundary conditions."""
