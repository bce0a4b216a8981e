"""Figures: a Dataset in, a Figure out."""
