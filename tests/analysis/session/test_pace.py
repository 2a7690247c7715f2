"""The session on streams that are slow, late or out of time, with arrival times given by the test."""

from itertools import islice

import pytest

from seafix.analysis.session.session import DecodingSession
from seafix.daemon.demo.scenario import Fault
from seafix.daemon.demo.simulator import simulate
from seafix.daemon.demo.voyage import Voyage
from seafix.drivers.nmea.fields import latitude_longitude
from seafix.drivers.nmea.sentence import sentence
from seafix.drivers.storage.start import InputDescription, Start
from seafix.models.core.gps_time import UtcTime
from seafix.models.messages.acts import Act
from seafix.models.messages.notices import TOO_SLOW
from seafix.models.messages.settings import Settings, VesselSettings, changed
from support.daemon import voyage

GNSS, MET = 0, 1
WLS = changed(Settings(), {"solver.estimator": "wls"})


def session(settings=None):
    def fail(_, error):
        raise error

    sources = InputDescription(role="gnss", name="gnss", relays=True), InputDescription(role="met", name="met")
    return DecodingSession(Start(settings=settings or Settings(), sources=sources), fail)


def ticks(count, rate_hz=1.0, **changes):
    return list(islice(simulate(voyage(rate_hz=rate_hz, **changes)), count))


def given(live, some, arrival_s=lambda tick: tick.elapsed_s):
    return [fix for tick in some for fix in live.receive(GNSS, tick.gnss, arrival_s(tick))]


@pytest.mark.parametrize("interval_s", [1, 2, 5])
def test_a_slow_rate_is_learnt_and_told(interval_s):
    live = session()
    last = given(live, ticks(8, 1 / interval_s))[-1]

    assert last.valid
    assert interval_s < live.navigator.in_use.arrivals.rate.patience_s <= 1.5 * interval_s
    assert (TOO_SLOW in last.notices) == (interval_s > 1)


def test_a_gap_is_no_slow_rate():
    live, all_ticks = session(), ticks(20)
    fixes = given(live, all_ticks[:10] + all_ticks[15:])

    assert not any(TOO_SLOW in fix.notices for fix in fixes)
    assert live.navigator.in_use.arrivals.rate.patience_s == 1.5


@pytest.mark.parametrize("leap_s", [4, 40])
def test_time_that_leaps_forward_is_invalid_until_it_returns(leap_s):
    live, all_ticks = session(), ticks(80, speed_kn=0.0)
    assert given(live, all_ticks[:20])[-1].valid

    ahead = given(live, all_ticks[20 + leap_s : 30 + leap_s], lambda tick: tick.elapsed_s - leap_s)
    back = given(live, all_ticks[30:50])

    assert len(ahead) == 10
    assert not any(fix.valid for fix in ahead)
    assert [fix.time for fix in back if fix.valid][-10:] == [fix.time for fix in back][-10:] != []


def test_a_stream_that_falls_far_behind_stays_refused():
    live, all_ticks = session(), ticks(60)
    assert given(live, all_ticks[:20])[-1].valid

    assert not given(live, all_ticks[20:], lambda tick: tick.elapsed_s + 15)
    assert "late" in live.silence(2.0).reason


@pytest.mark.parametrize("creeps", [False, True], ids=["at once", "little by little"])
def test_a_stream_that_stays_seconds_behind_is_unsafe_until_it_catches_up(creeps):
    live, all_ticks = session(WLS), ticks(110)
    assert given(live, all_ticks[:20])[-1].integrity.state == "safe"

    def arrival_s(tick):
        return tick.elapsed_s + min(0.04 * (tick.elapsed_s - 20) if creeps else 3, 3)

    behind = given(live, all_ticks[20:100], arrival_s)[-30:]
    assert {(fix.valid, fix.stated_integrity.state, fix.stated_accuracy) for fix in behind} == {(True, "unsafe", None)}
    assert "3 s later" in behind[-1].integrity.reason
    assert {fix.integrity.state for fix in given(live, all_ticks[103:])} == {"safe"}


def test_a_lag_in_which_the_vessel_runs_the_accuracy_level_is_withheld_until_it_is_accepted():
    live, all_ticks = session(WLS), ticks(35, speed_kn=30.0)
    assert given(live, all_ticks[:20])[-1].valid

    behind = given(live, all_ticks[20:30], lambda tick: tick.elapsed_s + 8)
    assert behind and not any(fix.valid for fix in behind)
    assert live.act(Act("accept-position"), 37.5).done
    assert given(live, all_ticks[30:], lambda tick: tick.elapsed_s + 8)[-1].integrity.state == "safe"


@pytest.mark.parametrize("cause", ["the computer's clock has stepped", "a new connection"])
def test_a_lag_that_has_another_cause_is_no_fault(cause):
    live, all_ticks = session(WLS), ticks(30)
    given(live, all_ticks[:20])
    if "computer" in cause:
        live.stall(23.0)
    else:
        live.connect(GNSS)
    assert given(live, all_ticks[20:], lambda tick: tick.elapsed_s + 3)[-1].integrity.state == "safe"


@pytest.mark.parametrize("again", [[17, 18, 19], [19, 19, 19]], ids=["sent again", "frozen"])
def test_repeated_epochs_are_no_excuse_for_a_lag(again):
    live, all_ticks = session(WLS), ticks(30)
    given(live, all_ticks[:20])
    for arrival_s, index in enumerate(again, 20):
        assert not list(live.receive(GNSS, all_ticks[index].gnss, arrival_s))
    assert "3 s later" in given(live, all_ticks[20:], lambda tick: tick.elapsed_s + 3)[-1].integrity.reason


def rmc(site, second, motion="0.0,"):
    utc, place = UtcTime.from_gps(voyage().start + second), latitude_longitude(site.lat_deg, site.lon_deg, 4)
    clock, date = f"{utc.hour:02}{utc.minute:02}{utc.second:05.2f}", f"{utc.day:02}{utc.month:02}{utc.year % 100}"
    return sentence(f"GPRMC,{clock},A,{place},{motion},{date},,,A")


def relayed(live, seconds):
    """The fixes for a receiver's own positions at rest, one a second, stamped so many seconds into the voyage."""
    (tick,), fixes = ticks(1), []
    for arrival_s, second in enumerate(seconds):
        fixes += live.receive(GNSS, rmc(tick.truth.site, second), arrival_s)
    return fixes


@pytest.mark.parametrize(("again", "lags"), [([27, 28, 29], False), ([29, 29, 29], True)], ids=["set back", "frozen"])
def test_a_receivers_utc_may_be_set_back_but_not_stand_still(again, lags):
    last = relayed(session(), [*range(30), *again, *range(30, 40)])[-1]
    assert (last.valid, last.integrity.state) == (True, "unsafe" if lags else "caution")


def test_measurements_do_not_lag_behind_a_utc_that_lacked_its_leap_seconds():
    live = session(WLS)
    assert relayed(live, range(-15, 0))[-1].valid  # then 3 s of silence, in which its UTC would reach 3
    last = given(live, ticks(10, speed_kn=0.0), lambda tick: tick.elapsed_s + 18)[-1]
    assert (last.valid, last.integrity.reason) == (True, "")


def raw_after_relayed(fast_s, **changes):
    """The fixes for the measurements that follow 15 s of a fast vessel's own positions, whose UTC was `fast_s` fast."""
    live, track = session(WLS), Voyage(voyage(speed_kn=35.0))
    for second in range(-15, 0):
        truth = track.at(voyage().start + second)
        list(live.receive(GNSS, rmc(truth.site, second + fast_s, f"35.0,{truth.cog_deg:.1f}"), second + 15))
    assert live.navigator.in_use.latest.valid
    return given(live, ticks(7, speed_kn=35.0, **changes), lambda tick: tick.elapsed_s + 15)


@pytest.mark.parametrize("fast_s", [2, 3, 18])
def test_measurements_that_follow_a_fast_utc_at_once_are_no_replay(fast_s):
    fixes = raw_after_relayed(fast_s)
    assert len(fixes) >= 5 and {(fix.valid, fix.threats) for fix in fixes} == {(True, ())}


@pytest.mark.parametrize(("fast_s", "faults"), [(25, ()), (3, (Fault("spoofing", 0, size=300),))])
def test_leap_seconds_excuse_no_longer_step_back_and_no_jump(fast_s, faults):
    assert not any(fix.valid for fix in raw_after_relayed(fast_s, faults=faults))


def test_a_jump_inside_a_late_backlog_is_seen():
    live, all_ticks = session(), ticks(60, faults=(Fault("spoofing", 30, size=300),))
    assert given(live, all_ticks[:20])[-1].valid

    live.stall(50.0)
    fixes = given(live, all_ticks[20:], lambda tick: max(tick.elapsed_s, 50.0))

    assert 10 <= len(fixes) <= 12
    assert not any(fix.valid for fix in fixes)
    assert "position-jump" in {threat.check for threat in fixes[-1].threats}


def test_headings_that_queued_in_a_stall_are_not_used():
    live, all_ticks = session(Settings(vessel=VesselSettings(antenna_forward_m=-80))), ticks(45)
    for tick in all_ticks[:10]:
        list(live.receive(MET, tick.instruments, tick.elapsed_s))
        before = given(live, [tick])

    live.stall(40.0)
    given(live, all_ticks[10:40], lambda _: 40.0)
    list(live.receive(MET, all_ticks[10].instruments, 40.0))
    after = given(live, all_ticks[40:41])
    list(live.receive(MET, all_ticks[42].instruments, 42.0))
    fresh = given(live, all_ticks[42:43])

    assert [fix.solution.reference for fix in before + after + fresh] == ["ccrp", "antenna", "ccrp"]


def test_ephemerides_heard_under_suspicion_are_not_remembered():
    """The signals that take over add a system."""
    live, spoofed = session(), (Fault("spoofing", 20),)
    given(live, ticks(20, systems="G", faults=spoofed))
    sound = set(live.navigator.memory().kepler)

    last = given(live, ticks(80, systems="GE", most_satellites=30, faults=spoofed)[20:])[-1]

    assert not last.valid
    assert last.sky.has_orbit.sum() > len(sound)
    assert set(live.navigator.memory().kepler) == sound
