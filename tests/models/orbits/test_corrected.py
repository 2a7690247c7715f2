import csv
import sys
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest
from recordings.corrections import Track, cut, edited, messages_of, wrong_clock

from seafix.models.core.constants import LIGHT_MPS
from seafix.models.core.gps_time import GpsTime
from seafix.models.core.signals import parse_sat, signal_id, systems_of
from seafix.models.messages.corrections import Service, StateCorrections
from seafix.models.messages.ephemerides import Ephemeris
from seafix.models.messages.inputs import Epoch
from seafix.models.orbits.broadcast import BroadcastOrbits
from seafix.models.orbits.corrected.offsets import named_ephemeris, orbit_axes, uncorrected_state_m
from seafix.models.orbits.corrected.phase_centres import at_l1_centre
from seafix.models.orbits.corrected.source import CorrectedOrbits
from seafix.models.orbits.corrected.store import CorrectionStore
from seafix.models.orbits.glonass import glonass_states
from support.needs import recording
from support.streams import decode, only, stream

TOKYO, AIRA = GpsTime.from_week(2422, 345_700), GpsTime.from_week(2419, 484_200)
TABLES = {"tokyo": ("has/tokyo-satellites.csv", TOKYO), "aira": ("ssr/aira-satellites.csv", AIRA)}
G03 = parse_sat("G03")
SEEN = np.array([parse_sat(name) for name in ("G01", "G02", "G03", "G06", "G14", "G19", "E16", "E25", "E31", "E33")])


@pytest.fixture(autouse=True)
def recordings():
    recording("has/tokyo.sbf.gz"), recording("ssr/aira.obs.gz")


def sources(name="tokyo", until=TOKYO, edit=lambda message: message):
    broadcast = BroadcastOrbits()
    source = CorrectedOrbits(broadcast)
    for message in takewhile(lambda each: not isinstance(each, Epoch) or each.time - until < 0.5, messages_of(name)):
        if isinstance(message, Ephemeris):
            broadcast.add(message)
        elif isinstance(message, StateCorrections):
            source.add(edit(message))
    return broadcast, source


def at(source, time=TOKYO, sats=SEEN):
    return source.orbits(sats, time, np.zeros(len(sats)))


@pytest.mark.parametrize("name", TABLES)
def test_corrected_less_broadcast_agrees_with_the_reference_to_5_mm(name):
    table, time = TABLES[name]
    rows = list(csv.DictReader(recording(table).read_text().splitlines()))
    sats, (broadcast, source) = np.array([parse_sat(row["sat"]) for row in rows]), sources(name, time)
    orbits = at(source, time, sats)
    assert orbits.corrected.all()
    for index, row in enumerate(rows):
        sat, orbit = int(sats[index]), source._current[sats[index]].orbit
        eph = named_ephemeris(broadcast.store.valid(sat, time), orbit)
        clock_m = orbits.clock_m[index] + source._datums_m[systems_of(sat)]
        ours_m = (*orbits.position_m[index], clock_m) - uncorrected_state_m(eph, time + -clock_m / LIGHT_MPS)
        theirs_m = [float(row[key]) - float(row[f"broadcast_{key}"]) for key in ("x_m", "y_m", "z_m", "clock_m")]
        assert (eph.issue, ours_m) == (int(row["iod"]), pytest.approx(theirs_m, abs=0.005)), row["sat"]


def test_glonass_corrections_are_to_the_plain_broadcast_orbit():
    time, sats = AIRA + -290, np.arange(101, 125)
    broadcast, source = sources("aira", time)
    orbits, refined = at(source, time, sats), at(broadcast, time, sats)
    apart_m = []
    for index in orbits.corrected.nonzero()[0]:
        correction = source._current[sats[index]]
        eph = named_ephemeris(broadcast.store.valid(int(sats[index]), time), correction.orbit)
        plain_m = glonass_states(eph, np.array([time - eph.toe - refined.clock_m[index] / LIGHT_MPS]))[0, :3]
        offset_m = orbit_axes(orbits.position_m[[index]], orbits.velocity_mps[[index]])[0] @ (
            orbits.position_m[index] - plain_m
        )
        assert offset_m == pytest.approx(correction.offset_m, abs=0.001)
        apart_m.append(np.linalg.norm(refined.position_m[index] - plain_m))
    assert len(apart_m) > 10
    assert np.median(apart_m) > 0.03


def test_gps_iii_is_brought_from_a_streams_l1_phase_centre_to_that_of_its_clock():
    """The broadcast ranges are right on average, for either block. Left at L1's centre, GPS III is 0.7 m too far."""
    sats, (broadcast, source) = np.arange(1, 33), sources("aira", AIRA)
    is_iii = np.isin(sats, [1, 4, 11, 14, 18, 20, 21, 23, 28])
    ranges_m = []
    for each in (source, broadcast):
        orbits = at(each, AIRA, sats)
        delays_m = [each.code_biases_m(sats, np.full(32, signal_id(name)))[0] for name in ("1W", "2W")]
        ranges_m.append(np.linalg.norm(orbits.position_m, axis=1) - orbits.clock_m + np.array(delays_m))
    l1_m, l2_m = (ranges_m[0] - ranges_m[1])[:, corrected := at(source, AIRA, sats).corrected]
    assert source._at_l1_centre == set(sats[is_iii & corrected].tolist())
    for longer_m in (l1_m, l2_m, 2.546 * l1_m - 1.546 * l2_m):
        assert abs(longer_m[is_iii[corrected]].mean() - longer_m[~is_iii[corrected]].mean()) < 0.25


@pytest.mark.parametrize("name", ["madoca-2025", "has-internet-2023"])
def test_a_stream_for_the_ionosphere_free_phase_centre_is_left_as_it_is(name):
    store = CorrectionStore()
    for message in only(StateCorrections, decode(stream(f"ssr/{name}.rtcm3.gz")[:20_000])):
        store.add(message)
        if 2 in message.clocks_m:
            time = GpsTime.from_week(2300, message.second)
    store.advance(time)
    assert sum(sat < 100 for sat in store.current(time)) > 20
    assert not at_l1_centre(store.current(time))


def test_the_messages_of_a_satellite_that_is_no_longer_corrected_are_let_go_once_expired():
    def message(sat, second, valid_s):
        parts = {"orbits": {sat: None}, "clocks_m": {sat: None}, "code_biases_m": {sat: {1: 0.5}}}
        return StateCorrections(service=Service.HAS, second=TOKYO.tow_s + second, valid_s=valid_s, **parts)

    store, brief = CorrectionStore(), message(1, 0, 60)
    references = sys.getrefcount(brief)
    store.add(brief)
    store.add(message(2, 0, 3600))
    for second in range(0, 1800, 100):
        store.add(message(3, second, 60))
        store.advance(TOKYO + second)
    assert sys.getrefcount(brief) == references
    assert store.code_biases_m(2, TOKYO + second) == store.code_biases_m(3, TOKYO + second) == {1: 0.5}


def test_their_end_is_a_known_step_back_to_the_broadcast_orbit():
    broadcast, source = sources()
    before, plain = at(source, TOKYO + 56), at(broadcast, TOKYO + 56)
    after = at(source, TOKYO + 58)
    assert (before.corrected.sum(), after.corrected.sum(), after.known.all()) == (9, 0, True)
    assert (after.issue - before.issue == before.corrected).all()
    steps_m = np.column_stack([plain.position_m - before.position_m, plain.clock_m - before.clock_m])
    assert after.step_m[before.corrected] == pytest.approx(steps_m[before.corrected], abs=1e-6)


def with_longer_biases(by_m, sats):
    def edit(message):
        biases_m = {
            sat: {signal: bias_m + by_m * (sat in sats) for signal, bias_m in own_m.items()}
            for sat, own_m in message.code_biases_m.items()
        }
        return replace(message, code_biases_m=biases_m)

    return edit


def l1_biases_m(source):
    at(source)
    return np.array(source.code_biases_m(SEEN, np.full(len(SEEN), signal_id("1C"))))


@pytest.mark.parametrize("wrong_m", [6.0, -20.0])
def test_a_wild_code_bias_gives_way_to_the_broadcast_delay_and_its_sigma(wrong_m):
    (broadcast, sound), (_, source) = sources(), sources(edit=with_longer_biases(wrong_m, {G03}))
    (sound_m, found_m, plain_m), is_wild = map(l1_biases_m, (sound, source, broadcast)), SEEN == G03
    assert (found_m[:, is_wild] == plain_m[:, is_wild]).all() and (sound_m[:, is_wild] != plain_m[:, is_wild]).all()
    assert (found_m[1, ~is_wild] == sound_m[1, ~is_wild]).all()


def test_a_step_that_all_code_biases_share_moves_nothing():
    _, source = sources()
    messages, before_m = [*source._stores[Service.HAS]._arrived], l1_biases_m(source)
    source.add(with_longer_biases(10.0, SEEN)(next(each for each in reversed(messages) if each.code_biases_m)))
    assert l1_biases_m(source) == pytest.approx(before_m)


def test_do_not_use():
    _, source = sources(edit=lambda each: replace(each, unusable=frozenset({G03} & each.clocks_m.keys())))
    assert SEEN[~at(source).known].tolist() == [G03]
    source.add(StateCorrections(service=Service.HAS, second=0, withdraws_all=True))
    assert not at(source, TOKYO + 1).corrected.any()


def test_clocks_of_another_set_of_orbits_are_not_used():
    _, source = sources(edit=lambda each: replace(each, solution=(13, 9)) if each.clocks_m else each)
    assert not at(source).corrected.any()


def test_a_stream_is_preferred_to_has_while_it_lasts():
    _, source = sources()
    for message in sources()[1]._stores[Service.HAS]._arrived:
        source.add(replace(message, service=Service.SSR, valid_s=15 if message.clocks_m else 300))
    services = [(at(source, TOKYO + later_s), source.state(SEEN).service)[1] for later_s in (0, 20)]
    assert services == [Service.SSR, Service.HAS]


def test_a_stream_for_the_centres_of_mass_is_not_used():
    def raised(message):
        orbits = {sat: replace(each, offset_m=(each.offset_m[0] + 0.8, 0, 0)) for sat, each in message.orbits.items()}
        return replace(message, orbits=orbits)

    _, source = sources("aira", AIRA, raised)
    assert (at(source, AIRA).corrected.any(), source.is_of_centre_of_mass) == (False, True)


@pytest.fixture(scope="module")
def whole():
    recording("ssr/aira.obs.gz")
    return Track("aira", messages_of("aira"))


def test_aira_is_as_good_as_the_reference_and_its_summer_air_costs_no_height(whole):
    assert np.less(whole.h95_v95_m(600), [0.32, 0.25]).all()
    assert whole.h95_v95_m()[1] < 0.35  # 0.58 from the standard atmosphere


def test_a_step_of_a_galileo_correction_is_averaged_and_one_of_gps_is_followed():
    sats, (_, plain), (_, source) = np.array([G03, parse_sat("E16")]), sources(), sources()
    at(plain, sats=sats), at(source, sats=sats)
    last = next(each for each in reversed(sources()[1]._stores[Service.HAS]._arrived) if each.clocks_m)
    stepped_m = {sat: (last.clocks_m[sat][0] + 0.04, 0.0, 0.0) for sat in sats.tolist()}
    source.add(replace(last, second=TOKYO.tow_s + 1, clocks_m=stepped_m))
    taken_m = at(source, TOKYO + 15, sats).clock_m - at(plain, TOKYO + 15, sats).clock_m
    assert taken_m == pytest.approx([0.04, 0.01], abs=0.003)


def test_a_jump_of_the_services_time_moves_nothing(whole):
    def later(message, _):
        return replace(message, clocks_m={sat: (each[0] + 30, *each[1:]) for sat, each in message.clocks_m.items()})

    track = Track("aira", edited(messages_of("aira"), 300, 1e9, later))
    assert {fix.kind for fix in track.fixes} == {"ppp"}
    assert track.errors_m == pytest.approx(whole.errors_m, abs=0.02)


def test_a_cut_of_five_minutes_adds_no_step(whole):
    track = Track("aira", edited(messages_of("aira"), 600, 900, cut))
    lost = [fix.corrections_lost for fix in track.fixes]
    assert (
        lost
        == [fix.kind == "single" for fix in track.fixes]
        == ((track.elapsed_s > 690) & (track.elapsed_s <= 900)).tolist()
    )
    assert track.largest_step_m(600) < whole.largest_step_m(600) + 0.03
    assert track.fixes[30].solution.h95_m > whole.fixes[30].solution.h95_m
    assert (len(track.fixes), track.over_bound) == (50, 0)


@pytest.mark.parametrize(
    ("from_s", "step_m", "rate_mps"), [(0, 2.0, 0), (0, 50.0, 0), (300, 1.0, 0), (300, 0.4, 0), (300, 0, 0.01)]
)
def test_a_wrong_correction_stays_within_the_bound(from_s, step_m, rate_mps):
    track = Track("aira", edited(messages_of("aira"), from_s, 1e9, wrong_clock("G25", step_m, rate_mps)))
    assert (len(track.fixes), track.over_bound) == (50, 0)
    assert all(fix.integrity.hpl_m for fix in track.fixes)


def test_a_correction_that_has_jumped_returns_only_once_it_is_plausible_again():
    broadcast, sat, used = BroadcastOrbits(), np.array([parse_sat("E25")]), []
    source = CorrectedOrbits(broadcast)
    for message in edited(messages_of("aira"), 300, 900, wrong_clock("E25", 2.0)):
        if isinstance(message, Epoch):
            used.append(bool(at(source, message.time, sat).corrected[0]))
        elif isinstance(message, Ephemeris | StateCorrections):
            (broadcast if isinstance(message, Ephemeris) else source).add(message)
    assert used == [True] * 11 + [False] * 29 + [True] * 10


def test_when_corrections_come_the_position_slides_to_them():
    epochs = [each for each in messages_of("tokyo") if isinstance(each, Epoch)]
    dropped = set(epochs[200:])
    messages = [each for each in messages_of("tokyo") if not (isinstance(each, Epoch) and each in dropped)]
    late, plain = (
        Track("tokyo", edited(messages, 0, 60, cut), bound="snapshot"),
        Track("tokyo", messages, "single", "snapshot"),
    )
    assert late.fixes[-1].kind == "ppp"
    assert late.largest_step_m(60) < 0.06
    assert abs(late.errors_m[-1, 2]) < 0.7 * abs(plain.errors_m[-1, 2])


def test_real_corrections_run_on_through_new_ephemerides():
    broadcast, sats, issues = BroadcastOrbits(), np.r_[1:33, 201:237], set()
    source = CorrectedOrbits(broadcast)
    for message in decode(stream("ssr/has-internet-2023.rtcm3.gz")[:70_000]):
        if isinstance(message, Ephemeris):
            broadcast.add(message)
        elif isinstance(message, StateCorrections):
            source.add(message)
            if orbit := message.orbits.get(parse_sat("E02")):
                orbits = at(source, GpsTime.from_week(2275, message.second), sats)
                issues.add(orbit.issue)
    assert len(issues) > 1
    assert orbits.corrected.sum() > 45
    assert not source._barred_until_ns.any()
