"""This module makes users' text safe in the CSV files that we write."""

import re

_FORMULA = re.compile(r"^(?=\s*[-+=@'])")


def as_text_cell(text: str) -> str:
    """Put an apostrophe before text that starts like a formula, which a spreadsheet would run.

    Text that starts with an apostrophe gets one too.
    """
    return _FORMULA.sub("'", text)
