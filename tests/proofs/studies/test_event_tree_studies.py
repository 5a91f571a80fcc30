"""The two studies' models against formulas worked out by hand from their prose."""

from fractions import Fraction as F
from math import log, prod

import pytest

import airproof

AR_MISSES = [F(t, 20) for t in range(16, 6, -1)]
TSAFE_BLIND = prod(F(t, 20) for t in range(6, 2, -1))
SOUND = dict.fromkeys(("CON", "gps", "data_link", "reader", "generator", "voice", "speaker"), 0)


def close(value, expected):
    return float(value) == pytest.approx(float(expected), rel=1e-14, abs=0)


def test_thipphavong_s_leading_modes():
    never = dict.fromkeys(("flight_plan", "dead_reckoning", "ACR", "TCR"), 0)
    names = ["reached.nmac_1", "reached.nmac_5", "collision"]
    found = airproof.evaluate(
        airproof.load("thipphavong/aac"), SOUND | never, outputs=names, digits=20
    )
    located = (1 - F("9.7e-5")) ** 2
    first = (1 - located) * F("0.3")
    fifth = located * prod(AR_MISSES) * TSAFE_BLIND * (1 - (1 - F("0.1002")) ** 2) * F("0.3")
    assert all(map(close, found.values(), [first, fifth, (first + fifth) * F("0.28")]))


def test_shortle_s_pilot_has_the_steps_that_are_left_after_detection():
    names = ("ar_trajectory", "ar_resolution", "tsafe_override", "tsafe_trajectory", "transponder")
    model = airproof.load("shortle-2012/aac").with_values(SOUND | dict.fromkeys(names, 0))
    late = sum(
        prod(AR_MISSES[:look]) * (1 - miss) * F("0.1") ** (10 - look)
        for look, miss in enumerate(AR_MISSES)
    )
    found = airproof.evaluate(model, digits=20)["reached.tcas"]
    assert close(found, (late + prod(AR_MISSES)) * TSAFE_BLIND)


def test_shortle_s_transponder_comes_second_and_the_pilot_third():
    chart = airproof.load("shortle-2012").charts[0]
    factors = [chart.values(quantity)[0] for _, quantity in chart.series]
    assert len(factors) == 19
    assert factors == sorted(factors, reverse=True)
    assert [round(factor, 1) for factor in factors[:4]] == [10, 9.5, 4.3, 1.3]


def test_thipphavong_s_components_count_only_once_they_have_failed():
    """With only the host's link able to fail, mode 1 is a failure before the first detection."""
    never = ("transponder", "flight_plan", "dead_reckoning", "ar_resolution", "tsafe_resolution")
    values = dict.fromkeys([*never, *SOUND.keys() - {"CON"}], 0) | {"only_mode_1": 1, "tcas": 0.5}
    found = airproof.evaluate("thipphavong/timed", values | {"at_once": 10**6}, outputs="nmac")
    unseen, waiting = 1.0, 0.0
    for miss in map(float, [*AR_MISSES, *(F(t, 20) for t in range(6, 2, -1))]):
        waiting += unseen * 0.5 * (miss - 1) / log(miss)
        unseen *= miss
    expected = 2e-5 / 8 * waiting * (1 - 0.5 ** (2 * 7 / 8)) * 0.3
    assert float(found["nmac"]) == pytest.approx(expected, rel=1e-4)
