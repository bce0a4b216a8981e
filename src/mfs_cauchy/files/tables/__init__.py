"""This package reads text files, workbooks, NetCDF and MATLAB files as labelled numbers."""
