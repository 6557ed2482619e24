"""Published data sets that several tests fit."""

from decimal import Decimal

# Lieblein and Zelen's ball bearings, in millions of revolutions.
BEARINGS = [
    17.88, 28.92, 33, 41.52, 42.12, 45.6, 48.4, 51.84, 51.96, 54.12, 55.56, 67.8, 68.64, 68.64, 68.88, 84.12,
    93.12, 98.64, 105.12, 105.84, 127.92, 128.04, 173.4,
]  # fmt: skip
# The lower records of the flood levels in Kim, Seo and Kang (2012).
FLOODS = [0.654, 0.613, 0.315, 0.297, 0.269, 0.265]
# A life test from the NIST/SEMATECH e-Handbook.
CENSORED = (
    "time,event,count\n"
    + "".join(f"{t},1,1\n" for t in (54, 187, 216, 240, 244, 335, 361, 373, 375, 386))
    + "500,0,10\n"
)


def agrees(value, printed):
    """Whether the value is within one unit of the printed number's last digit."""
    wanted = Decimal(printed)
    return abs(Decimal(str(value)) - wanted) <= Decimal(1).scaleb(wanted.as_tuple().exponent)
