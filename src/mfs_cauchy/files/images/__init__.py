"""This package turns a camera's matrix of pixels into a table of sensors."""
