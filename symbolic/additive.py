"""The additive Runge-Kutta pair ARK4(3)6L[2]SA of Kennedy and Carpenter (2003), in fractions.

The two tables have the same weights. The implicit one is exact. The explicit one is published as
fractions that approximate it, which meet the conditions of order four to within 1e-25.
"""

from sympy import Rational

type Row = tuple[Rational, ...]


def _row(text: str) -> Row:
    """Six fractions, of which those left out at the end are zero."""
    return tuple(map(Rational, (text + " 0" * 6).split()[:6]))


WEIGHTS = _row("82889/524892 0 15625/83664 69875/102672 -2260/8211 1/4")

EXPLICIT = (
    _row("0"),
    _row("1/2"),
    _row("13861/62500 6889/62500"),
    _row("-116923316275/2393684061468 -2731218467317/15368042101831 9408046702089/11113171139209"),
    _row(
        "-451086348788/2902428689909 -2682348792572/7519795681897 "
        "12662868775082/11960479115383 3355817975965/11060851509271"
    ),
    _row(
        "647845179188/3216320057751 73281519250/8382639484533 552539513391/3454668386233 "
        "3354512671639/8306763924573 4040/17871"
    ),
)

IMPLICIT = (
    _row("0"),
    _row("1/4 1/4"),
    _row("8611/62500 -1743/31250 1/4"),
    _row("5012029/34652500 -654441/2922500 174375/388108 1/4"),
    _row("15267082809/155376265600 -71443401/120774400 730878875/902184768 2285395/8070912 1/4"),
    WEIGHTS,
)
