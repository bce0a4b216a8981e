"""Running a study: its plan, its chunks, their trials, and the NetCDF files that hold them."""
