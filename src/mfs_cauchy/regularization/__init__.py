"""This package does Tikhonov regularization by the SVD and chooses α. It knows only matrices."""
