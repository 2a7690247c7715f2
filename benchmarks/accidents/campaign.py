"""Runs each recording once undamaged, and lets a copy of the running daemon meet each case on the way."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from math import inf

from harness.forking import forked
from harness.table import Table
from harness.usage import own_cpu_s

from accidents.cases import KINDS, AccidentCase, recording_of_case
from accidents.judge import COUNTS, Reading, Verdict, judge, read
from accidents.standin import StandIn
from accidents.streams import RECORDINGS, stream

UNDAMAGED = "undamaged"
_NOTE = """\
The columns from "position" to "error" count cases. A valid fix fails if it is beyond its protection level, or 100 m off
with none; over 2 kn off; over 0.01 s off in date or UTC; or over 2 s old. Positions are held against truth.toml, and
are allowed that truth's own error, of 0.1 to 3 m. The walk's true track is in an unknown datum, so it is moved by the
undamaged run's median offset from it. From 10 s after the data is clean, "withheld" is a valid fix that only the
undamaged run has, and "alarm" is a spoofing warning. Accidents begin once the ephemerides for a position have been held
for 5 s, so no time is allowed for hearing them again."""


@dataclass
class AccidentResult:
    """One case: what happened, what the daemon published, and the judge's verdict."""

    number: int | None  # None for an undamaged run
    kind: str
    story: str
    readings: list[Reading]
    verdict: Verdict
    cpu_s: float = 0.0

    def __str__(self):
        title = self.kind if self.number is None else f"case {self.number}"
        failures = (f"\n    {count}: {what}" for count, what in self.verdict.failures.items())
        return f"{title}, {self.story}{''.join(failures)}"


def run_cases(numbers, processes=1):
    """The outcome of each recording's undamaged run, and then of each case in order."""
    batches = {name: [number for number in numbers if recording_of_case(number) == name] for name in RECORDINGS}
    batches = {name: batch for name, batch in batches.items() if batch}
    if processes == 1:
        done = list(map(run_recording, batches, batches.values()))
    else:
        with ProcessPoolExecutor(processes) as pool:
            done = list(pool.map(run_recording, batches, batches.values()))
    outcomes = [outcome for batch in done for outcome in batch]
    return sorted(outcomes, key=lambda outcome: -1 if outcome.number is None else outcome.number)


def run_recording(name, numbers):
    recorded, daemon, undamaged, played_s, met = stream(name), StandIn(), [], -inf, []

    def play(pieces, events=()):
        return [read(published, recorded) for published in daemon.play(pieces, events)]

    for case in sorted(map(AccidentCase, numbers), key=lambda case: case.start_s):
        undamaged += play(recorded.between(played_s, case.start_s))
        played_s, began_s = case.start_s, own_cpu_s()
        scene, story = case.staged()
        readings = forked(partial(play, scene.pieces, scene.events))
        met.append((case, f"{name}, clean at {case.clean_s:.2f} s. {story}", readings, own_cpu_s() - began_s))
    undamaged += play(recorded.between(played_s, inf))
    outcomes = [AccidentResult(None, UNDAMAGED, name, undamaged, judge(undamaged, recorded))]
    for case, story, readings, cpu_s in met:
        verdict = judge(readings, recorded, undamaged, case.clean_s, case.end_s)
        outcomes.append(AccidentResult(case.number, case.kind, story, readings, verdict, cpu_s))
    return outcomes


def table(outcomes):
    groups = {kind: [outcome for outcome in outcomes if outcome.kind == kind] for kind in (UNDAMAGED, *KINDS)}
    groups["all accidents"] = [outcome for outcome in outcomes if outcome.kind != UNDAMAGED]
    rows = [[kind, *_figures([outcome.verdict for outcome in group])] for kind, group in groups.items() if group]
    columns = ["accident", "cases", "failed", *COUNTS, "valid fixes", "with no protection level"]
    return Table("Accidents to real recordings", columns, rows, _NOTE)


def _figures(verdicts):
    failed = sum(bool(verdict.failures) for verdict in verdicts)
    counts = (sum(count in verdict.failures for verdict in verdicts) for count in COUNTS)
    fixes = (sum(verdict.fixes[name] for verdict in verdicts) for name in ("valid", "unbounded"))
    return [len(verdicts), failed, *counts, *fixes]
