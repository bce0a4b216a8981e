"""The IOOS checker of the CF conventions."""

import numpy as np
from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite


def complaints(path):
    """The checker's errors and warnings, but for its advice to put `point` before `time`."""
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as file:
        results, _ = suite.run_all(file, ["cf:1.11"])["cf:1.11"]
    assert len(results) > 10
    failed = [
        own for own in results if own.value in (False, None) or np.ptp(1 * np.array(own.value))
    ]
    texts = [text for own in failed if own.weight >= BaseCheck.MEDIUM for text in own.msgs]
    return [text for text in texts if "not in the recommended order" not in text]
