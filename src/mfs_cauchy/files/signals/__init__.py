"""This package reads signals, which are sensors' readings without their positions.

They come as a logger's table, a bare matrix, a NetCDF variable or a MATLAB struct with `potvals`.
"""
