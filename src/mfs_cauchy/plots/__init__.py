"""This package draws figures: it takes a Dataset and returns a Matplotlib Figure."""
