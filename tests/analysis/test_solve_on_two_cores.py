"""`solve` gives its sub-filters a process of their own."""

from itertools import islice

import pytest

from seafix.daemon.demo.scenario import Scenario
from seafix.daemon.demo.simulator import simulate
from support.forking import on_linux, printed
from support.voyage import NOON

pytestmark = on_linux

SCRIPT = """
from seafix.analysis import solve_track
from seafix.drivers.io import second_core

second_core._FIRST_CALLS = 20
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("voyage")
    ticks = islice(simulate(Scenario(start=NOON, rate_hz=1.0)), 125)
    (folder / "voyage.ubx").write_bytes(b"".join(tick.gnss for tick in ticks))
    return folder


def test_the_rows_are_those_of_one_core_and_no_process_is_left(folder):
    script = """
rows = solve_track(["voyage.ubx"])
on_two = [next(rows) for _ in range(30)]
print(children())
on_two += rows
print(children())
os.sched_getaffinity = lambda _: {0}
print(on_two == list(solve_track(["voyage.ubx"])), on_two[-1]["hpl_m"] < 0.8 * on_two[80]["hpl_m"])
"""
    assert printed(SCRIPT + script, folder) == "a child no child True True"


def test_if_that_process_is_killed_a_warning_says_so_and_no_position_is_lost(folder):
    script = """
import warnings
fork, forked = os.fork, []
os.fork = lambda: forked.append(fork()) or forked[-1]
with warnings.catch_warnings(record=True) as told:
    rows = solve_track(["voyage.ubx"])
    for _ in range(30):
        next(rows)
    os.kill(forked[0], 9)
    rest = list(rows)
print(sum(not row["valid"] for row in rest), len(rest), any("sub-filters" in str(each.message) for each in told))
"""
    assert printed(SCRIPT + script, folder) == "0 95 True"
