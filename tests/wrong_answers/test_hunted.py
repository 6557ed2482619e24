"""Faults that random formulas brought to light."""

from expected_values import assert_value, both_routes

from derive import Model


@both_routes
def test_an_infinite_mean_has_no_derivative(route):
    """Both laws have a tail that falls no faster than 1/x."""
    shifted = Model.of(sf="(1 + x - m)^(-a)", support=["m", "oo"])
    assert_value("diff(E(X), m)", shifted, {"a": "1/2", "m": 1}, route, None)
    assert_value("diff(E(X), m)", shifted, {"a": 3, "m": 1}, route, 1)
    assert_value("diff(E(X), a)", Model.of(cdf="exp(-a/x)"), {"a": 1}, route, None)
