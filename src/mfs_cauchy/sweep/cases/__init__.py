"""A case supplies the data of each draw of a study, and scores the solvers' answers.

It is either simulated, with noise added to a known solution, or measured, and then scored by
cross-validation. The sweep and the figures build one case for each cell, which is one value of each
of the study's axes.
"""

from ...config.records import Cell, Sweep, is_measurement
from .case import Case


def case_of(sweep: Sweep, cell: Cell) -> Case:
    """Return the case in one cell. A job imports only the kind that it has."""
    if is_measurement(sweep["problem"]):
        from .measured import Measured

        return Measured(sweep, sweep["problem"], cell)
    from .simulated import Simulated

    return Simulated(sweep, sweep["problem"], cell)
