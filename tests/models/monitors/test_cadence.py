import pytest

from seafix.models.core.gps_time import GpsTime
from seafix.models.monitors.cadence import Cadence


def refused(steps_ms, gap_s):
    """Which epochs after a steady run and a gap are refused. Each has its tag's and its solved time's step."""
    cadence, start = Cadence(), GpsTime.from_week(2400, 0)
    assert not any(cadence.is_mistimed(start + second, start + second, False) for second in range(-5, 1))
    return [
        cadence.is_mistimed(start + (second + tag_ms / 1000), start + (second + time_ms / 1000), False)
        for second, (tag_ms, time_ms) in enumerate(steps_ms, 1 + gap_s)
    ]


@pytest.mark.parametrize("gap_s", [0, 18])
@pytest.mark.parametrize(
    ("steps_ms", "first"),
    [([(10, 0)] * 3, False), ([(0, -1)] * 3, False), ([(0, -10)] * 3, True), ([(0, -10), (10, 0), (10, 0)], True)],
    ids=["the tag steps", "the ranges step", "the ranges step far", "an old tag on new ranges"],
)
def test_a_step_of_the_clock_costs_an_epoch_only_if_its_time_may_be_wrong(steps_ms, first, gap_s):
    assert refused(steps_ms, gap_s) == [first, False, False]
