"""Where a cdf is level, the quantile in doubles is the least x: by inspection, the start of the gap."""

import numpy as np
import pytest

from derive import Model
from numeric.sampling.quantiles import law_inverse


@pytest.mark.parametrize(
    ("law", "median"),
    [
        ({"pdf": "Piecewise((1/2, x < 1), (0, x < 2), (1/2, True))", "support": ["0", "3"]}, 1),
        ({"cdf": "Piecewise((x/10, x < 5), (1/2, x < 15), (1 - exp(15 - x)/2, True))"}, 5),
    ],
)
def test_the_least_quantile(law, median):
    with np.errstate(all="ignore"):
        quantile = law_inverse(Model.of(**law).samples["X"].law, "cdf").at({})
        assert quantile(np.log([2.0]), {})[0] == pytest.approx(median, rel=1e-7)
