"""A case supplies the data of each draw, and scores answers. It is simulated or measured."""

from ...config.records import Cell, Sweep, is_measurement
from .case import Case


def case_of(sweep: Sweep, cell: Cell) -> Case:
    """Return the case in one cell. A job imports only the kind that it has."""
    if is_measurement(sweep["problem"]):
        from .measured import Measured

        return Measured(sweep, sweep["problem"], cell)
    from .simulated import Simulated

    return Simulated(sweep, sweep["problem"], cell)
