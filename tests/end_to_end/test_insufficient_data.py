"""What `solve` and `doctor` say of data that is sound but not enough."""

import subprocess
import sys
from itertools import islice

import pytest
from msgspec import structs

from seafix.analysis.inputs.files import Inputs
from seafix.analysis.solve import NoFixError, solve_inputs, solve_messages
from seafix.analysis.summary import Summary
from seafix.daemon.demo.simulator import simulate
from seafix.models.core.signals import System, system_of
from seafix.models.messages.ephemerides import KeplerEphemeris
from seafix.models.messages.settings import Settings, changed
from seafix.models.navigator import Navigator
from seafix.models.positioning.system_use import SystemUse
from support.daemon import voyage
from support.needs import recording


def summary_of(systems, navigation="static-gps.nav", osnma="on"):
    inputs, summary = Inputs([recording("cases/static-gps-qzss.obs"), recording(f"cases/{navigation}")]), Summary()
    list(solve_inputs(inputs, changed(Settings(), {"solver.systems": systems, "osnma.mode": osnma}), summary, {}))
    return list(summary.lines())


def test_the_summary_names_the_systems_used_and_why_not_the_others():
    said = "GPS used; not Galileo (no measurements); not QZSS (tracked, but no usable ephemeris)"
    assert f"systems    {said}" in summary_of("GEJ")


def test_strict_osnma_is_named_as_the_reason_for_an_unused_system():
    with pytest.raises(NoFixError, match=r"not GPS \(tracked, but not authenticated, and osnma.mode is strict\)"):
        summary_of("G", osnma="strict")


def test_a_system_is_said_to_have_no_measurements_only_if_they_were_looked_for():
    with pytest.raises(NoFixError, match=r"not BeiDou \(no measurements\)"):
        summary_of("C")
    with pytest.raises(NoFixError, match=r"taken for a base station.*give a base with --base$"):
        list(solve_inputs(Inputs([recording("cases/base-on-receiver-port.bin")]), Settings(), Summary(), {}))


def test_a_file_that_lacks_ephemerides_is_not_told_to_wait():
    with pytest.raises(NoFixError, match="with an ephemeris, and none for GPS") as raised:
        summary_of("GJ", "qzss-2.12.nav")
    assert "30 s" not in str(raised.value)


def test_live_the_wait_ends_and_the_missing_system_is_named_once():
    messages = Inputs([recording("cases/walk-plain.ubx")], prefetch=False).messages()
    without = (m for m in messages if not (isinstance(m, KeplerEphemeris) and system_of(m.sat) == System.GALILEO))
    fixes = list(solve_messages(without, Navigator(changed(Settings(), {"solver.systems": "E"}))))
    assert fixes[0].reason.endswith("this takes about 30 s")
    assert fixes[-1].reason.endswith("0 with an ephemeris, and none for Galileo")
    use, later = SystemUse("E"), [structs.replace(fix, time=fix.time + len(fixes)) for fix in fixes]
    assert list(filter(None, map(use.news, fixes + later))) == [
        "none used; not Galileo (tracked, but no usable ephemeris)"
    ]


@pytest.mark.parametrize(("kept", "said"), [(slice(0, 40, 2), "2 s"), (slice(0, 40, 5), "5 s"), (slice(10), "")])
def test_doctor_fails_a_receiver_that_is_too_slow_but_not_one_with_a_gap(tmp_path, kept, said):
    ticks = list(islice(simulate(voyage(rate_hz=1.0)), 41))
    (tmp_path / "slow.ubx").write_bytes(b"".join(tick.gnss for tick in [*ticks[kept], ticks[-1]]))
    command = [sys.executable, "-m", "seafix.daemon", "doctor", tmp_path / "slow.ubx"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == bool(said)
    assert (f"every {said}" in done.stdout and "too slow for navigation" in done.stdout) == bool(said)
