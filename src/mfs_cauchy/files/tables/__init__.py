"""This package reads text files, workbooks, NetCDF and MATLAB files as labelled numbers.

`files/inputs` calls `reader.read_table` with a `Request` (`columns.py`), which says which columns
it wants, and gets a `Table` (`table.py`). The other modules do these steps:

    Open one format:            text, workbook, variables (NetCDF), matlab, matrices
    Turn text cells to a table: cells, which calls rows, reshaping, headings and timing
    Understand one cell:        labels, numbers, dates
"""
