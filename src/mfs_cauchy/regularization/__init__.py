"""Tikhonov regularization through the SVD, and criteria for α. Knows matrices only."""
