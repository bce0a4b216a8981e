"""These modules make a result into a Dataset, and write files so that none is half-written.

`datasets` builds the Dataset, with the help of `quantities` and `faces`. `results` writes it in the
format that the user asks for. `atomic`, `netcdf` and `spreadsheets` serve the pipeline's files too.
"""
