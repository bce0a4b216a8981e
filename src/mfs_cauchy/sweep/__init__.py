"""This package runs a study: it plans the chunks, solves them, and stores the results in NetCDF."""
