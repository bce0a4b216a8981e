"""This package reads signals, which are sensors' readings without their positions.

`files/inputs/sensors.py` calls `reader.read_signals` when `--sensors` gives the positions in a
separate file. Signals come as a data logger's table, a bare matrix, a NetCDF variable or a MATLAB
struct with the matrix `potvals`.
"""
