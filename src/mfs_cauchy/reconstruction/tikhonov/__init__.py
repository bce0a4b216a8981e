"""Tikhonov MFS, the paper's method, is Tikhonov regularization with fixed sources and one α.

Studies and measurements both use it.
"""
