from dataclasses import fields, replace

import numpy as np
import pytest

from seafix.drivers.io.text import UserFile
from seafix.drivers.products.load import read_products
from seafix.drivers.rinex.navigation import read_navigation
from seafix.models.core.constants import LIGHT_MPS
from seafix.models.core.gps_time import WEEK_S, GpsTime
from seafix.models.core.signals import System, parse_sat, signal_id, systems_of
from seafix.models.messages.ephemerides import GlonassEphemeris, KeplerEphemeris, SatelliteHealth
from seafix.models.orbits.broadcast import BroadcastOrbits, broadcast_states
from seafix.models.orbits.navigation_data import NavigationStore
from seafix.models.orbits.precise import PreciseOrbits
from seafix.models.orbits.provenance import Origin
from seafix.models.orbits.store import EphemerisStore
from support.needs import recording

G05, E05 = parse_sat("G05"), parse_sat("E05")
SUNDAY = GpsTime.from_week(2400, 0)
ORBIT = {"sqrt_a": 5153.6, "eccentricity": 0.01, "inclination_rad": 0.96, "mean_anomaly_rad": 1.0, "node_rad": 2.0}
ZEROS = {field.name: 0.0 for field in fields(KeplerEphemeris) if field.type is float}


def made(toe=SUNDAY, issue=1, **changes):
    values = ZEROS | ORBIT | {"sat": G05, "message": "LNAV", "health": 0, "accuracy_m": 2.0}
    values |= {"issue": issue, "clock_issue": issue, "toe": toe, "toc": toe, "group_delays_s": (0.0, 0.0)}
    return KeplerEphemeris(**values | changes)


def source_of(*ephemerides):
    source = BroadcastOrbits()
    for eph in ephemerides:
        source.add(eph)
    return source


def look(source, time, sat=G05):
    return source.orbits(np.array([sat]), time, np.zeros(1))


def real(path):
    return [m for m in read_navigation(UserFile(recording(path))) if isinstance(m, KeplerEphemeris | GlonassEphemeris)]


def test_every_system_agrees_with_the_precise_orbits():
    ephemerides, time = real("pair-car/SEPT2650.21P"), GpsTime.from_calendar(2021, 9, 22, 6, 32)
    cases = [(ephemerides, time, "products/COD0MGXFIN_20212650000_01D_05M_ORB.SP3")]
    ephemerides, time = real("esbc/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"), GpsTime.from_calendar(2020, 6, 25, 12, 5)
    cases.append((ephemerides, time, "esbc/GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz"))
    seen = set()
    for ephemerides, time, orbits in cases:
        source, sats = source_of(*ephemerides), np.unique([eph.sat for eph in ephemerides])
        precise = PreciseOrbits(read_products([UserFile(recording(orbits))]), source.store)
        ours, theirs = (each.orbits(sats, time, np.zeros(len(sats))) for each in (source, precise))
        both = ours.known & theirs.known
        for system in set(systems_of(sats[both]).tolist()):
            rows = both & (systems_of(sats) == system)
            assert np.median(np.linalg.norm((ours.position_m - theirs.position_m)[rows], axis=1)) < 4
            assert np.abs(ours.velocity_mps - theirs.velocity_mps)[rows].max() < 0.02
            seen.add(system)
    assert seen >= {System.GPS, System.GLONASS, System.GALILEO, System.QZSS}


def test_a_geostationary_satellite_stays_over_its_longitude():
    longitudes_deg = [
        np.degrees(np.arctan2(y, x))
        for eph in real("esbc/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")
        if eph.sat == parse_sat("C05")
        for x, y, _, _ in broadcast_states(eph, np.array([0.0, 3000.0]))
    ]
    assert len(longitudes_deg) > 20
    assert longitudes_deg == pytest.approx([58.75] * len(longitudes_deg), abs=0.3)


def test_the_polynomials_follow_the_ephemerides_to_a_millimetre():
    for eph in real("esbc/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")[::25]:
        source = source_of(replace(eph, health=0))
        for since_s in (-890.0, -300.0, 400.0, 850.0):
            if (orbits := look(source, eph.toe + since_s, eph.sat)).known[0]:
                sent_s = np.array([since_s - orbits.clock_m[0] / LIGHT_MPS])
                assert [*orbits.position_m[0], orbits.clock_m[0]] == pytest.approx(
                    broadcast_states(eph, sent_s)[0], abs=1e-3
                )


def test_an_orbit_runs_smoothly_across_the_end_of_the_week():
    source = source_of(made(SUNDAY + (WEEK_S - 1800)))
    before, after = (look(source, SUNDAY + (WEEK_S + step_s)) for step_s in (-0.5, 0.5))
    assert after.position_m - before.position_m == pytest.approx(
        (before.velocity_mps + after.velocity_mps) / 2, abs=1e-3
    )


@pytest.mark.parametrize(
    "eph",
    [
        made(health=1),
        made(accuracy_m=float("inf")),
        made(clock_issue=2),
        made(SUNDAY + -8000),
        made(SUNDAY + 8000),
        made(sqrt_a=0.0),
        made(sqrt_a=100.0),
        made(eccentricity=1.5),
        made(crs_m=float("nan")),
    ],
)
def test_an_unfit_ephemeris_gives_no_orbit(eph):
    assert look(source_of(made()), SUNDAY).known[0]
    assert not look(source_of(eph), SUNDAY).known[0]


def test_a_satellite_that_turns_unhealthy_is_dropped_at_once_and_returns():
    source = source_of(made(sent=SUNDAY + -600))
    assert look(source, SUNDAY).known[0]
    source.add(made(health=63, sent=SUNDAY + 1))
    assert not look(source, SUNDAY + 2).known[0]
    source.add(made(sent=SUNDAY + 31))
    assert look(source, SUNDAY + 32).known[0]


def test_a_mark_of_ill_health_outlasts_new_ephemerides_until_it_is_lifted():
    source = source_of(made(sent=SUNDAY + -600))
    assert look(source, SUNDAY).known[0]
    source.add(SatelliteHealth(G05, healthy=False))
    assert not look(source, SUNDAY + 1).known[0]
    source.add(made(issue=2, sent=SUNDAY + 2))
    assert not look(source, SUNDAY + 3).known[0]
    source.add(SatelliteHealth(G05, healthy=True))
    assert look(source, SUNDAY + 4).known[0]


@pytest.mark.parametrize("saved_s", [-3600, 0, 120, 3600])
def test_the_first_ephemeris_heard_displaces_all_that_were_restored(saved_s):
    source, true = BroadcastOrbits(), made(sent=SUNDAY + -600)
    for issue in (1, 7):
        source.restore(made(SUNDAY + saved_s, issue, clock_bias_s=1e-5, sent=SUNDAY + 20 * issue))
    before = look(source, SUNDAY)
    assert before.known[0]
    source.add(true)
    source.restore(made(issue=9, sent=SUNDAY + 200))
    assert look(source, SUNDAY + 1).issue > before.issue + 1
    look(source, SUNDAY + 300)
    assert source.ephemeris(G05) is true
    assert source.store.newest() == [true]


def test_restored_ephemerides_can_be_withdrawn_and_those_heard_stay():
    source = BroadcastOrbits()
    for sat in (G05, G05 + 1):
        source.restore(made(sat=sat))
        assert look(source, SUNDAY, sat).known[0]
    source.add(made())
    source.withdraw_saved()
    assert [look(source, SUNDAY + 1, sat).known[0] for sat in (G05, G05 + 1)] == [True, False]


def test_ephemerides_serve_in_their_order_of_broadcast_and_the_step_is_told():
    first, second = made(sent=SUNDAY + -7200), made(issue=2, clock_bias_s=1e-9, sent=SUNDAY + 600)
    source = source_of(second, first)
    before, after = look(source, SUNDAY + 500), look(source, SUNDAY + 700)
    assert source.ephemeris(G05) is second
    assert after.issue == before.issue + 1
    assert after.step_m[0] == pytest.approx([0, 0, 0, 0.2998], abs=1e-3)


def test_galileo_keeps_to_inav_while_it_is_current_and_each_message_has_its_own_delay():
    delays_s = 2e-9, 3e-9
    inav = made(sat=E05, message="INAV", group_delays_s=delays_s, sent=SUNDAY + 600)
    fnav = made(SUNDAY + 600, sat=E05, message="FNAV", group_delays_s=delays_s, sent=SUNDAY + 1200)
    source, signals = source_of(inav, fnav), np.array([signal_id("1C"), signal_id("5Q")])
    look(source, SUNDAY + 1300, E05)
    assert source.code_biases_m(np.full(2, E05), signals)[0] / LIGHT_MPS == pytest.approx(
        [3e-9, 3e-9 + 0.79327 * 2e-9], abs=1e-13
    )
    source.add(replace(fnav, toe=SUNDAY + 3000, sent=SUNDAY + 3600))
    look(source, SUNDAY + 3700, E05)
    assert source.code_biases_m(np.full(2, E05), signals)[0] / LIGHT_MPS == pytest.approx(
        [2e-9, 1.79327 * 2e-9], abs=1e-13
    )


def test_the_store_takes_a_repeat_for_no_news_and_forgets_the_past():
    store = EphemerisStore()
    assert [store.add(made(sent=SUNDAY + step_s), SUNDAY) for step_s in (0, 30)] == [True, False]
    later = SUNDAY + 86_400
    store.add(made(later), later)
    assert store.newest() == [made(later)]


@pytest.mark.parametrize(
    ("sat", "toe_s", "now_s", "issues"),
    [(G05, 86_400, 86_400, [2]), (G05, 0, 86_400, [2, 1]), (G05, 86_400, 0, [2, 1]), (E05, 0, 86_400, [3, 2, 1])],
)
def test_a_satellite_keeps_only_its_last_expired_ephemeris_unless_one_time_is_wild(sat, toe_s, now_s, issues):
    store = EphemerisStore()
    for issue in 1, 2:
        store.add(made(sat=E05, message="INAV", issue=issue, sent=SUNDAY + issue), SUNDAY)
    store.add(made(SUNDAY + toe_s, 3, sat=sat), SUNDAY + now_s)
    assert [eph.issue for eph in store.valid(E05, SUNDAY)] == issues


def test_an_ephemeris_is_withdrawn_by_its_message_type_and_issue_and_the_one_before_serves_again():
    first, second = (made(sat=E05, message="INAV", issue=n, sent=SUNDAY + 100 * n) for n in (1, 2))
    fnav = replace(second, message="FNAV")
    source = source_of(first, second, fnav)
    issue = look(source, SUNDAY + 300, E05).issue
    assert source.ephemeris(E05) is second
    for gone, successor in ((second, first), (first, fnav)):
        source.withdraw(E05, gone.message, gone.issue)
        before, issue = issue, look(source, SUNDAY + 300, E05).issue
        assert source.ephemeris(E05) is successor
        assert issue > before + 1  # no filter carries the withdrawn one's error over
    source.withdraw(E05, "FNAV", 2)
    assert not look(source, SUNDAY + 300, E05).known[0]


def test_an_ephemeris_is_known_as_saved_heard_or_suspect_and_a_suspect_one_is_not_saved():
    navigation, (saved, heard, suspect) = NavigationStore(), (made(sat=G05 + n) for n in range(3))
    navigation.restore(saved)
    for eph in (heard, suspect):
        navigation.add(eph)
        navigation.provenance.judge(suspicious=eph is suspect, has_fix=True)
    assert list(map(navigation.origin, (saved, heard, suspect))) == [Origin.SAVED, Origin.HEARD, Origin.SUSPECT]
    assert navigation.worth_saving() == [saved, heard]


@pytest.mark.parametrize(("year", "factor"), [(2026, 1), (2017, 1), (2009, 2), (2004, 3.08), (1999, 4)])
def test_an_old_recording_has_the_range_error_of_its_day(year, factor):
    toe = GpsTime.from_calendar(year, 1, 4)
    then, now = (look(source_of(made(time)), time) for time in (toe, SUNDAY))
    assert then.sigma_m == pytest.approx(factor * now.sigma_m, rel=0.01)
    assert then.process_noise_m2ps == pytest.approx(factor**2 * now.process_noise_m2ps, rel=0.02)
