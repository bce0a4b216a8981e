"""This package moves a face of unknown shape, and linearizes the field in the face's position."""
