"""A law that jumps or falls is refused, with the place."""

import pytest
from route_values import near, value

from derive.errors import StatderiveError

UNIT = {"support": ["0", "1"]}


# The places can be read off the formulas; x*exp(x) = 5 at lambertw(5) = 1.32672.
@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({"cdf": "Piecewise((1 - exp(-x), x < 1), (1, True))"}, "jumps .* at x = 1; laws with atoms"),
        ({"cdf": "1 - (1/2)^floor(x)"}, "jumps from 0 to 0.5 at x = 1;"),
        ({"sf": "Piecewise((exp(-x), x < 1), (exp(-2*x), True))"}, "jumps .* at x = 1;"),
        ({"cdf": "(Ind(x >= 1) + Ind(x >= 2) + Ind(x >= 6))/3"}, "jumps .* at x = 1;"),
        ({"sf": "exp(-x)*Ind(x < 50)"}, "jumps .* at x = 50;"),
        ({"sf": "exp(-x)*(1 - Ind(x*exp(x) > 5)/10)"}, "jumps .* at x = 1.32672;"),
        ({"sf": "exp(-x)/2"}, "jumps at x = 0,"),
        ({"cdf": "1 - exp(-x)", "support": ["0", "2"]}, "jumps at x = 2,"),
        ({"pdf": "1 + 1.001*sin(2*pi*x)"} | UNIT, "is negative at x = 0.75"),
        ({"cdf": "x + sin(20*pi*x)/60"} | UNIT, "falls at x"),
    ],
)
def test_refused(law, message):
    with pytest.raises(StatderiveError, match=message):
        value("E(X)", law)


def test_pieces_that_meet():
    # The integral of the sf: 3/4 + 1/2.
    assert value("E(X)", {"cdf": "Piecewise((x/2, x < 1), (1 - exp(1 - x)/2, True))"}) == near(5 / 4)
