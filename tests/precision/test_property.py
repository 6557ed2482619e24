"""Random formulas at extreme points: D digits are the rounding of 3D, and mpmath agrees."""

import random
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

import mpmath as mp
import pytest
from precision_formulas import agrees, posed

from numeric.precision import enclose, evaluate

POINTS = ["1e-30", "1e-9", "0.001", "0.37", "1", "1.000000000001", "2.5", "17", "123.456", "1e6", "1e20"]

# Each maps positive arguments to a positive value, and keeps what it passes to a special function modest.
SHAPES = [
    ("({0}) + ({1})", lambda a, b: a + b),
    ("({0})*({1})", lambda a, b: a * b),
    ("({0})/({1})", lambda a, b: a / b),
    ("(({0}) + ({1}))^2 - ({0})^2", lambda a, b: b * (2 * a + b)),
    ("sqrt(({0}) + 1) - 1", lambda a, b: a / (mp.sqrt(a + 1) + 1)),
    ("log(1 + ({0}))", lambda a, b: mp.log1p(a)),
    ("1 - exp(-({0})/(1 + ({0})/500))", lambda a, b: -mp.expm1(-a / (1 + a / 500))),
    ("({0})^(atan({1}))", lambda a, b: a ** mp.atan(b)),
    ("Gamma(atan({0})*50)", lambda a, b: mp.gamma(mp.atan(a) * 50)),
    ("erfc(log(1 + ({0})))", lambda a, b: mp.erfc(mp.log1p(a))),
    ("polygamma(1, {0})", lambda a, b: mp.polygamma(1, a)),
    ("lambertw({0})", lambda a, b: mp.lambertw(a)),
    ("besselk(1/3, atan({0}))", lambda a, b: mp.besselk(mp.mpf(1) / 3, mp.atan(a))),
    ("-Ei(-atan({0}))", lambda a, b: mp.e1(mp.atan(a))),
    ("Gamma(5/2) - uppergamma(5/2, atan({0}))", lambda a, b: mp.gammainc(2.5, 0, mp.atan(a))),
    ("cosh(atan({0})) - 1", lambda a, b: 2 * mp.sinh(mp.atan(a) / 2) ** 2),
    ("max({0}, 2*({1}))", lambda a, b: max(a, 2 * b)),
]


def grow(rng, depth, values):
    if depth == 0:
        name = rng.choice(list(values))
        return name, mp.mpf(values[name])
    text, function = rng.choice(SHAPES)
    (first, a), (second, b) = grow(rng, depth - 1, values), grow(rng, rng.randrange(depth), values)
    return text.format(first, second), function(a, b)


@pytest.mark.parametrize("seed", range(150))
def test_digits_are_the_rounding_of_more_and_agree_with_mpmath(seed):
    rng = random.Random(seed)
    values, digits = {name: rng.choice(POINTS) for name in "xyz"}, rng.choice([1, 5, 15, 30, 50])
    with mp.workdps(3 * digits + 40):
        text, expected = grow(rng, rng.randint(1, 3), values)
    expr, point = posed(text, **values)
    short, long = evaluate(expr, point, digits), evaluate(expr, point, 3 * digits)
    assert short.certified
    assert agrees(long, expected, 3 * digits)
    context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
    # Rounding twice goes astray only if the longer number ends in 5000...
    if Decimal(str(long)).as_tuple().digits[digits:] != (5,) + (0,) * (2 * digits - 1):
        assert Decimal(str(short)) == context.create_decimal(str(long))


@pytest.mark.parametrize("seed", range(30))
def test_integrals_against_gamma_weights_hold_their_error(seed):
    """The Bessel integral and the incomplete gamma function give the expected values."""
    rng = random.Random(seed)
    at = {
        "a": rng.choice(["0.05", "0.5", "3.7", "40", "1000"]),
        "c": f"{rng.randint(1, 99)}e{rng.randint(-13, 4)}",
    }
    integral, closed = rng.choice(
        [
            ("w^(a-1)*exp(-w - c/w)", "2*c^(a/2)*besselk(a, 2*sqrt(c))"),
            ("(1 - c/w)^(a-1)*Ind(w > c)*w^(a-1)*exp(-w)", "Gamma(a)*exp(-c)"),
            ("Ind(c/w < 3)*w^(a-1)*exp(-w)", "uppergamma(a, c/3)"),
        ]
    )
    digits = rng.choice([12, 20, 35])
    found = enclose(*posed(f"Integral({integral}, (w, 0, oo))", **at), digits)
    expected = evaluate(*posed(closed, **at), 60).value
    with mp.workdps(80):
        assert abs(found.value - expected) <= found.error <= expected * mp.mpf(10) ** -digits
