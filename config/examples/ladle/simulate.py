"""Writes this folder's tables: a ladle's lining, in which the slag cuts a groove over three months.

They come from the finite elements of the benchmark `worn.py`, so run this in a checkout.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
sys.path.append(str(HERE.parents[2] / "benchmarks"))

from worn import BODIES  # noqa: E402

ladle = BODIES["A ladle's wall, 20 thermocouples"]()
random = np.random.default_rng(0)
names = [f"TC{number:02}" for number in range(1, len(ladle.sensors) + 1)]
shares = {"2025-01-06": 0.0, "2025-02-03": 0.3, "2025-03-03": 0.65, "2025-03-31": 1.0}
u = [random.normal(ladle.readings(share * ladle.wear), ladle.noise) for share in shares.values()]
log = pd.DataFrame(np.round(u, 1), list(shares), [f"{name} [°C]" for name in names], object)
log.iloc[-1, 4] = "BURNOUT"
log.to_csv(HERE / "log.csv", index_label="Date")


def table(points):
    return pd.DataFrame(np.round(1e3 * np.array(points), 1), columns=["r [mm]", "z [mm]"])


table([*ladle.cold[[0, -1]], *ladle.built[[-1, 0]]]).to_csv(HERE / "drawing.csv", index=False)
table(ladle.face(ladle.wear)[::2]).to_csv(HERE / "truth.csv", index=False)
sensors = table(ladle.sensors).assign(**{"std [K]": ladle.noise}).set_axis(names)
sensors.to_csv(HERE / "thermocouples.csv", index_label="name")
