"""The integral of a difference of two cdfs is the difference of their means. exp(-z) hides its flanks."""

import math

import pytest
from precision_formulas import posed

from numeric.precision import enclose


@pytest.mark.parametrize(
    ("feature", "area"),
    [
        ("chi2_cdf(z, 3000) - chi2_cdf(z, 3002)", 2),
        ("uppergamma(5001, z)/Gamma(5001) - uppergamma(5000, z)/Gamma(5000)", 1),
        ("norm_cdf(1000*log(z/700)) - norm_cdf(1000*log(z/701))", math.exp(5e-7)),
        ("exp(-(z/701)^5000) - exp(-(z/700)^5000)", math.gamma(1.0002)),
        ("exp(-exp(z)/1e301) - exp(-exp(z)/1e300)", math.log(10)),
        ("Ind(z^2 - 2e30*z + 1e60 < 1)", 2),
    ],
)
def test_a_narrow_bulk_is_integrated(feature, area):
    found = enclose(*posed(f"Integral({feature} + exp(-z), (z, 0, oo))"), 9)
    assert float(found.value) == pytest.approx(1 + area, rel=1e-9)
