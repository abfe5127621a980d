"""The additive Runge–Kutta method ARK4(3)6L[2]SA of Kennedy and Carpenter (2003).

Its two tables share their nodes and their weights, so one quadrature rule serves all terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


def _table(*rows: Sequence[float]) -> np.ndarray:
    return np.array([np.pad(row, (0, len(rows) - len(row))) for row in rows])


EXPLICIT = _table(
    [0.0],
    [1 / 2],
    [13861 / 62500, 6889 / 62500],
    [
        -116923316275 / 2393684061468,
        -2731218467317 / 15368042101831,
        9408046702089 / 11113171139209,
    ],
    [
        -451086348788 / 2902428689909,
        -2682348792572 / 7519795681897,
        12662868775082 / 11960479115383,
        3355817975965 / 11060851509271,
    ],
    [
        647845179188 / 3216320057751,
        73281519250 / 8382639484533,
        552539513391 / 3454668386233,
        3354512671639 / 8306763924573,
        4040 / 17871,
    ],
)
IMPLICIT = _table(
    [0.0],
    [1 / 4, 1 / 4],
    [8611 / 62500, -1743 / 31250, 1 / 4],
    [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, 1 / 4],
    [
        15267082809 / 155376265600,
        -71443401 / 120774400,
        730878875 / 902184768,
        2285395 / 8070912,
        1 / 4,
    ],
    [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, 1 / 4],
)
"""L-stable, and with one number on its diagonal, so that all stages share one matrix."""
WEIGHTS = IMPLICIT[-1]
NODES = np.array([0, 1 / 2, 83 / 250, 31 / 50, 17 / 20, 1])
RADIUS = 3.68
"""The explicit table is stable for each λ Δt in the left half of the disc of this radius."""


@dataclass(frozen=True)
class Additive:
    """What other parts must know of the method. `ExplicitStepper` takes its steps."""

    order = 4
    stages = 1
    multistep = False
    explicit = True

    def halving(self, past: Sequence[object], t: float) -> float:
        """The local error of a step taken in two halves, over that of the whole step."""
        return 2.0**-self.order
