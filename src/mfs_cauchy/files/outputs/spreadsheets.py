"""This module makes users' text safe in the CSV files of the pipeline's tables."""

import re

_FORMULA = re.compile(r"^(?=\s*[-+=@'])")
"""This matches the empty start of a text such as "=1+2", " -x" or "@SUM(A1)"."""


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that starts like a formula, which a spreadsheet would run.

    Text that starts with an apostrophe gets one too.
    """
    return _FORMULA.sub("'", text)
