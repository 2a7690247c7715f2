"""The choice among receivers, on edits of a real recording."""

import struct
from itertools import pairwise

import pytest

from seafix.drivers.gnss.framer import ubx_frame
from seafix.drivers.nmea.options import NmeaOptions
from seafix.drivers.nmea.writer import NmeaWriter
from seafix.models.messages.acts import Act
from support.receivers import Bridge, the_walk

START_S, FAULT_S = 40, 50
GOOD_TO_M = 10


@pytest.fixture
def walk():
    return the_walk()


def two(walk, **options):
    return Bridge(walk, START_S, main={}, spare=options)


@pytest.mark.parametrize("spare", ["raw", "nmea"])
@pytest.mark.parametrize("how", ["unplugged", "noise", "jammed", "frozen", "spoofed"])
def test_the_spare_takes_over_with_no_gap_and_no_wrong_position(walk, how, spare):
    lags_s = (0.1, 0.7) if spare == "nmea" else (0.2, 0.1)
    bridge = two(walk).sail(range(START_S, 56), walk.failing(how, FAULT_S), getattr(walk, spare), lags_s=lags_s)

    assert bridge.sources() == ["main", "spare"]
    assert bridge.longest_gap_s() < 2 and bridge.worst_m() < GOOD_TO_M
    times = [fix.time for _, fix in bridge.published if fix.valid]
    assert all(later - earlier == pytest.approx(1, abs=0.05) for earlier, later in pairwise(times))
    assert bridge.alerts()["receiver-lost"].startswith("main: ")
    assert "position-lost" not in bridge.alerts()
    assert ("spoofing" in bridge.alerts()) == (how == "spoofed")
    last = bridge.fixes()[55]
    assert (last.kind, last.integrity.state) == (("receiver", "caution") if spare == "nmea" else ("single", "safe"))
    assert (last.receivers[0].apart_m is not None) == (how == "spoofed")


@pytest.mark.parametrize("spare", ["raw", "nmea"])
@pytest.mark.parametrize("blind_s", [0, 15], ids=["at once", "the spare after an outage"])
def test_with_both_spoofed_neither_is_valid(walk, spare, blind_s):
    spoofed = walk.failing("spoofed", FAULT_S, kind=spare)
    bridge = two(walk).sail(
        range(START_S, 75),
        walk.failing("spoofed", FAULT_S),
        lambda second: None if FAULT_S <= second < FAULT_S + blind_s else spoofed(second),
    )
    assert bridge.fixes()[FAULT_S - 1].valid
    assert not any(fix.valid for fix in bridge.fixes(FAULT_S).values())


def test_a_spare_whose_first_position_is_the_spoofers_is_never_taken(walk):
    main = walk.failing("spoofed", FAULT_S, until_s=58)
    bridge = two(walk).sail(
        range(START_S, 130),
        lambda second: main(second) if second < 58 else None,
        lambda second: walk.nmea(second, east_m=400) if second > FAULT_S else None,
    )
    assert not any(fix.valid for fix in bridge.fixes(FAULT_S).values())


def flagged(port):
    """With the receiver's own word, from the fault on, that it is spoofed."""

    def status(second):
        return struct.pack("<IBBBBII", 0, 3, 13, 0, (3 if second >= FAULT_S else 1) << 3, 0, 0)

    return lambda second: ubx_frame(b"\x01\x03", status(second)) + port(second)


def drifting(port, drag_mps, east_m=0):
    return lambda second: port(second, east_m=east_m + drag_mps * max(second - FAULT_S, 0))


@pytest.mark.parametrize(("drag_mps", "valid_s"), [(0, 50), (2, 25), (-1, 25), (-2, 25), (8, 5)])
def test_beside_a_flagged_receiver_the_spare_serves_only_while_the_reckoning_confirms_it(walk, drag_mps, valid_s):
    ports = flagged(drifting(walk.nmea, drag_mps)), drifting(walk.nmea, drag_mps, east_m=3)
    bridge = Bridge(walk, 20, main={}, spare={}).sail(range(20, 130), *ports)
    valid = [fix.valid for fix in bridge.fixes(FAULT_S).values()]
    assert bridge.sources()[-1] == "spare" and all(valid[:valid_s])
    assert valid == sorted(valid, reverse=True)
    assert not drag_mps or bridge.worst_m() < 100
    assert not drag_mps or walk.second_of(bridge.fixes()[129].last_good) < FAULT_S


def test_a_spare_that_is_dragged_along_with_a_flagged_receiver_is_suspect_and_claims_no_bound(walk):
    ports = flagged(drifting(walk.nmea, 2, east_m=3)), drifting(walk.raw, 2)
    fixes = Bridge(walk, 35, main={}, spare={}).sail(range(35, 56), *ports).fixes(FAULT_S)
    assert {(fix.source, fix.valid, fix.is_suspect, fix.stated_accuracy) for fix in fixes.values()} == {
        ("spare", True, True, None)
    }


def test_a_spare_is_cleared_once_the_flagged_receiver_is_drawn_away_from_it(walk):
    bridge = Bridge(walk, 20, main={}, spare={}).sail(range(20, 130), flagged(drifting(walk.nmea, 2)), walk.nmea)
    fixes = bridge.fixes(FAULT_S)
    assert all(fix.valid for fix in fixes.values()) and not fixes[129].is_suspect


@pytest.mark.parametrize("kind", ["raw", "nmea"])
def test_a_position_that_leaves_its_own_speed_and_course_is_the_wrong_one(walk, kind):
    bridge = Bridge(walk, 55, main={}, spare={}).sail(range(55, 95), dragged(getattr(walk, kind)), walk.nmea)
    assert "main is wrong, by its own speed and course" in bridge.alerts()["receivers-disagree"]
    assert bridge.sources()[-2:] == ["main", "spare"] and bridge.longest_gap_s() < 2


def test_a_receiver_that_comes_and_goes_is_left_alone_until_it_is_steady(walk):
    def main(second):
        return None if 45 <= second < 70 and second % 6 > 2 else walk.nmea(second)

    bridge = two(walk).sail(range(START_S, 85), main, lambda second: walk.nmea(second, east_m=3))
    assert bridge.sources()[-3:] == ["main", "spare", "main"]
    assert {bridge.fixes()[second].source for second in range(47, 79)} == {"spare"}
    assert bridge.longest_gap_s() < 2


def test_each_antenna_is_moved_by_its_own_offsets(walk):
    bridge = two(walk, forward_m=60.0).sail(
        range(START_S, 56),
        walk.failing("unplugged", FAULT_S),
        lambda second: walk.raw(second, east_m=60),
        lambda _: b"$HEHDT,90.0,T\r\n",
    )
    assert bridge.sources() == ["main", "spare"] and bridge.worst_m() < GOOD_TO_M
    assert set(bridge.alerts()) == {"receiver-lost"}


@pytest.mark.parametrize(("spare", "apart_m"), [("raw", 4.0), ("raw", 30.0), ("nmea", 30.0)])
def test_two_antennas_that_report_one_spot_are_spoofed_from_the_start(walk, spare, apart_m):
    bridge = two(walk, starboard_m=apart_m).sail(range(START_S, 50), walk.raw, getattr(walk, spare))
    assert not any(fix.valid for _, fix in bridge.published)
    assert "same-spot" in {threat.check for threat in bridge.fixes()[49].threats}


def test_a_spoofer_at_the_start_gains_nothing_from_a_silence_before_the_first_epoch(walk):
    port = walk.failing("unplugged", START_S, START_S + 3)
    bridge = two(walk, starboard_m=30.0).sail(range(START_S, 48), port, port)
    assert not any(fix.valid for _, fix in bridge.published) and "spoofing" in bridge.alerts()


def test_a_track_that_a_late_spare_shows_spoofed_is_not_reckoned_from(walk):
    late = walk.failing("unplugged", START_S, 50, kind="nmea")
    last = two(walk, starboard_m=30.0).sail(range(START_S, 57), walk.nmea, late).fixes()[56]
    assert (last.valid, last.dead_reckoning, last.last_good) == (False, None, None)


@pytest.mark.parametrize(("late_s", "is_lost"), [(5, False), (30, True)])
def test_a_spare_is_given_time_to_start(walk, late_s, is_lost):
    late = walk.failing("unplugged", START_S, START_S + late_s, kind="nmea")
    bridge = two(walk).sail(range(START_S, START_S + 17), walk.nmea, late)
    assert ("receiver-lost" in bridge.alerts()) == is_lost


def dragged(port):
    return lambda second: port(second, east_m=1.5 * max(second - 60, 0))


@pytest.mark.parametrize("wrong", ["main", "spare"])
def test_a_third_receiver_says_which_of_two_is_wrong(walk, wrong):
    ports = [dragged(walk.nmea) if name == wrong else walk.nmea for name in ("main", "spare", "third")]
    bridge = Bridge(walk, START_S, main={}, spare={}, third={}).sail(range(START_S, 100), *ports)

    last = bridge.fixes()[99]
    assert last.valid and walk.off_m(last.solution.site, 99) < 1 and bridge.longest_gap_s() < 2
    assert f"{wrong} is wrong" in bridge.alerts()["receivers-disagree"]
    assert [each.name for each in last.receivers if each.health == "unusable"] == [wrong]


def test_two_that_disagree_from_the_start_are_withheld_until_the_officer_chooses(walk):
    ports = walk.raw, lambda second: walk.raw(second, east_m=300)
    bridge = two(walk).sail(range(START_S, 46), *ports)
    assert not any(fix.valid for fix in bridge.fixes().values())
    assert "300 m apart" in bridge.alerts()["receivers-disagree"]

    assert bridge.session.act(Act("source", "main"), 6.0).done
    chosen = bridge.sail(range(46, 48), *ports).fixes()[47]
    assert chosen.valid and chosen.integrity.state == "unsafe"
    assert bridge.session.act(Act("accept-position"), 8.0).done
    assert bridge.sail(range(48, 50), *ports).fixes()[49].integrity.state == "safe"


def test_the_officer_chooses_a_source_and_gives_the_choice_back(walk):
    ports, bridge = (walk.nmea, lambda second: walk.nmea(second, east_m=3)), two(walk)
    for first_s, name in ((40, "main"), (45, "spare"), (47, "")):
        assert bridge.session.act(Act("source", name), first_s - START_S).done
        last_s = {40: 45, 45: 47, 47: 49}[first_s]
        assert bridge.sail(range(first_s, last_s), *ports).fixes()[last_s - 1].source == (name or "main")
    refused = bridge.session.act(Act("source", "nobody"), 9.0)
    assert not refused.done and "main, spare" in refused.text


@pytest.mark.parametrize("kind", ["raw", "nmea"])
def test_an_accepted_position_is_valid_and_is_still_watched(walk, kind):
    def port(second):
        return getattr(walk, kind)(second, east_m=400 * (second >= 50) + 500 * (second >= 58))

    bridge = Bridge(walk, START_S, main={}).sail(range(START_S, 54), port)
    assert not bridge.fixes()[53].valid
    assert bridge.session.act(Act("accept-position"), 13.5).done
    assert not bridge.navigator.trust().is_distrusted
    fixes = bridge.sail(range(54, 60), port).fixes(54)
    assert [(fix.valid, bool(fix.threats)) for fix in fixes.values()] == [(True, False)] * 4 + [(False, True)] * 2

    bridge.sail(range(60, 63), lambda _: None)
    assert not bridge.session.act(Act("accept-position"), 23.0).done


def test_each_receivers_distrust_outlasts_a_restart_in_any_order(walk):
    before = two(walk).sail(range(START_S, 53), walk.failing("spoofed", FAULT_S), walk.raw)
    after = Bridge(walk, 55, trust=before.navigator.trust(), spare={}, main={})
    after.sail(range(55, 59), walk.raw, walk.failing("spoofed", FAULT_S))
    assert {each.name: each.health for each in after.fixes()[58].receivers} == {"spare": "healthy", "main": "unusable"}


def test_a_raw_receiver_is_never_replaced_by_its_own_sentences(walk):
    bridge = Bridge(walk, START_S, main={})
    bridge.sail(range(START_S, 58), lambda second: walk.nmea(second) + (walk.raw(second) if second < 44 else b""))
    assert {fix.kind for _, fix in bridge.published} == {"single", "none"}
    assert not any(fix.valid for fix in bridge.fixes(44).values())


def test_an_instruments_port_is_never_a_source(walk):
    bridge = Bridge(walk, START_S, main={}).sail(range(START_S, 50), lambda _: None, walk.nmea)
    assert bridge.published and not any(fix.solution for _, fix in bridge.published)


@pytest.mark.parametrize("talker", ["GN", "GP"])
@pytest.mark.parametrize("has_receiver", [False, True], ids=["alone", "beside a receiver"])
def test_seafixs_own_output_is_no_source(walk, talker, has_receiver):
    bridge, writer, sent = two(walk), NmeaWriter(NmeaOptions(talker=talker)), []

    def multiplexer(second):
        news, sent[:] = bridge.published[len(sent) :], bridge.published
        echo = b"".join(line for at_s, fix in news for line in writer.sentences(fix, at_s))
        return echo + (walk.nmea(second) if has_receiver else b"")

    bridge.sail(range(START_S, 60), walk.failing("unplugged", FAULT_S), multiplexer)
    assert bridge.sources() == ["main"] + ["spare"] * has_receiver
    if has_receiver:
        assert bridge.longest_gap_s() < 2
    else:
        assert "own output" in bridge.fixes()[FAULT_S - 1].receivers[1].reason
