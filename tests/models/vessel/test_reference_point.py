from itertools import product
from math import cos, radians, sin

import numpy as np
import pytest

from seafix.models.messages.inputs import Heading, WaterSpeed
from seafix.models.messages.notices import HEADINGS_DISAGREE, LOGS_DISAGREE, NO_HEADING
from seafix.models.messages.settings import Settings, VesselSettings
from seafix.models.vessel.reference_point import ReferencePoint
from support.fixes import MIDDAY, make_fix, make_solution, no_fix


def ship(forward_m=40.0, starboard_m=0.0):
    return ReferencePoint(Settings(vessel=VesselSettings(antenna_forward_m=forward_m, antenna_starboard_m=starboard_m)))


def moved_enu_m(point, fix):
    site = fix.solution.site
    return site.enu_axes() @ (point.move(fix).solution.site.ecef_m() - site.ecef_m())


@pytest.mark.parametrize(("lat_deg", "lon_deg"), [(55, 8), (0, 180), (89.9999, 0)])
@pytest.mark.parametrize(("heading_deg", "expected"), [(0, (-5, -40, 0)), (90, (-40, 5, 0)), (180, (5, 40, 0))])
def test_the_position_moves_from_the_antenna(heading_deg, expected, lat_deg, lon_deg):
    point, fix = ship(40, 5), make_fix(solution=make_solution(lat_deg, lon_deg))
    point.update(Heading(heading_deg), MIDDAY)
    assert moved_enu_m(point, fix) == pytest.approx(expected, abs=1e-3)
    assert point.move(fix).solution.reference == "ccrp"


def test_without_a_fresh_heading_it_is_the_antennas_and_says_so():
    point = ship()
    point.update(Heading(10), None)
    point.update(Heading(10), MIDDAY)
    fix = make_fix(3.5)
    moved = point.move(fix)
    assert (moved.solution.site, moved.solution.reference, moved.notices) == (
        fix.solution.site,
        "antenna",
        (NO_HEADING,),
    )
    assert moved.integrity.hpl_m == fix.integrity.hpl_m + 40 and moved.solution.h95_m > 40
    assert point.readings(fix.time).heading is None
    assert ship(0).move(fix) is fix
    assert point.move(no_fix()).solution is None


def test_the_headings_error_widens_the_bounds_across_the_arm_and_can_make_it_unsafe():
    point = ship(100)
    point.update(Heading(0), MIDDAY)
    fix = point.move(make_fix(hpl_m=5, level_m=10))
    assert fix.solution.covariance_enu_m2.diagonal() == pytest.approx([0.25 + (100 * radians(0.7)) ** 2, 1, 4])
    assert (fix.integrity.hpl_m, fix.integrity.state) == (pytest.approx(11.5, abs=0.1), "unsafe")
    assert point.move(make_fix(hpl_m=5)).integrity.state == "safe"
    assert point.move(make_fix(state="caution", hpl_m=None)).integrity.state == "caution"


def test_a_ship_turning_on_the_spot_through_north_stays_put():
    point, turn_radps = ship(), radians(2)
    for second in range(10):
        heading_rad = radians(350) + turn_radps * second
        point.update(Heading(np.degrees(heading_rad) % 360), MIDDAY + second)
        swing = 40 * turn_radps * np.array([cos(heading_rad), -sin(heading_rad), 0])
        solution = point.move(make_fix(second, solution=make_solution(velocity=swing))).solution
        if second:
            assert (solution.sog_kn, solution.cog_deg) == (pytest.approx(0, abs=1e-6), None)
    late = point.move(make_fix(11)).integrity.hpl_m - point.move(make_fix(9)).integrity.hpl_m
    assert late == pytest.approx(40 * turn_radps * 2, rel=0.01)


@pytest.mark.parametrize("sensor", ["other", "gyro"], ids=["two talkers", "one talker"])
def test_a_second_heading_is_no_turn_and_widens_the_bound(sensor):
    point, plain = ship(80), make_fix().solution
    for second in range(20):
        point.update(Heading(87, "gyro"), MIDDAY + second)
        if second % 4 >= 2:
            point.update(Heading(97, sensor), MIDDAY + second)
        fix = point.move(make_fix(second))
        assert fix.solution.velocity_enu_mps == pytest.approx(plain.velocity_enu_mps)
        if second >= 2:
            assert (fix.notices, fix.integrity.hpl_m > 6.5 + 14) == ((HEADINGS_DISAGREE,), True)
    assert point.readings(fix.time).heading == Heading(97 if sensor == "gyro" else 87, "gyro")


@pytest.mark.parametrize(("turn_dps", "off_deg"), [(2.5, 0), (-3.5, 0), (0, 3), (2.5, -12)])
def test_a_turn_that_the_second_compass_reports_first_is_no_disagreement(turn_dps, off_deg):
    point, told = ship(), set()
    point.update(Heading(90, "gyro"), MIDDAY)
    for second in range(1, 12):
        true_deg = 90 + turn_dps * max(second - 5, 0)
        point.update(Heading(true_deg + off_deg, "other"), MIDDAY + second)
        told.update(point.move(make_fix(second)).notices)
        point.update(Heading(true_deg, "gyro"), MIDDAY + second)
        assert point.move(make_fix(second)).notices == (HEADINGS_DISAGREE,) * bool(off_deg)
    assert bool(told) == bool(off_deg)


@pytest.mark.parametrize("turn_dps", [2.1, -3.9])
@pytest.mark.parametrize("epoch_tenths", [1, 5, 10])
def test_a_sudden_turn_is_no_disagreement_wherever_the_readings_fall_between_epochs(turn_dps, epoch_tenths):
    for gyro_tenth, other_tenth in product(range(0, 10, 3), range(10)):
        point = ship()
        for tenth in range(80):
            now, true_deg = MIDDAY + (tenth - tenth % epoch_tenths) / 10, turn_dps * max(tenth / 10 - 4, 0) % 360
            if tenth % 10 == gyro_tenth:
                point.update(Heading(true_deg, "gyro"), now)
            if tenth % 10 == other_tenth and tenth > 10:
                point.update(Heading(true_deg, "other"), now)
        assert point.move(make_fix(8)).notices == (), (gyro_tenth, other_tenth)


def test_a_reading_that_comes_an_epoch_late_as_a_turn_begins_is_no_disagreement():
    point = ship()
    for second, sensor, true_deg in [(0, "gyro", 90), (1.5, "gyro", 90), (1.5, "other", 92), (2, "gyro", 92)]:
        point.update(Heading(true_deg, sensor), MIDDAY + second)
        assert point.move(make_fix(second)).notices == ()


def test_a_sound_third_compass_does_not_hide_a_wrong_second():
    point = ship()
    for second, (sensor, true_deg) in product(range(2), [("gyro", 90), ("second", 93), ("third", 90)]):
        point.update(Heading(true_deg, sensor), MIDDAY + second)
    assert point.move(make_fix(1)).notices == (HEADINGS_DISAGREE,)


def test_another_instrument_takes_over_only_when_the_first_falls_silent():
    point = ship()
    for second in range(30):
        if second < 10:
            point.update(Heading(87, "a"), MIDDAY + second)
            point.update(WaterSpeed(9, sensor="a"), MIDDAY + second)
        point.update(Heading(88, "b"), MIDDAY + second)
        point.update(WaterSpeed(4, sensor="b"), MIDDAY + second)
        readings = point.readings(MIDDAY + second)
        assert (readings.heading.sensor, readings.log.sensor) == ("ab"[second > 12], "ab"[second > 19])
        assert readings.swing_mps == 0
        assert second > 10 or point.move(make_fix(second)).notices == (LOGS_DISAGREE,)
