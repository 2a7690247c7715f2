"""Starts an outage at many places in a log, and measures dead reckoning against the positions that were cut out."""

import pickle
from typing import NamedTuple

import numpy as np
from msgspec import structs

from seafix.analysis.inputs.files import Inputs, event_of
from seafix.models.messages.fix import FixKind
from seafix.models.messages.inputs import MotionReading
from seafix.models.messages.settings import Settings
from seafix.models.navigator import Navigator
from seafix.models.vessel.reckoning.logbook import rhumb_m
from seafix.models.vessel.reckoning.reckoner import DeadReckoner

LOGS = "yacht-fjord", "yacht-tide", "ship-bad-log"
LENGTHS_S = 60, 300, 900
_HISTORY_S = 120


class Outage(NamedTuple):
    """The end of one outage."""

    start_s: float  # since the log began
    error_m: float
    radius_m: float
    held_m: float  # the error of holding the last course and speed


class Score(NamedTuple):
    """Of all outages of one length."""

    median_m: float
    p95_m: float
    inside: float
    radius_m: float  # the median
    held_m: float  # the median

    @classmethod
    def of(cls, outages):
        _, errors_m, radii_m, held_m = np.array(outages).T
        figures = (
            *np.percentile(errors_m, [50, 95]),
            np.mean(errors_m <= radii_m),
            np.median(radii_m),
            np.median(held_m),
        )
        return cls(*map(float, figures))


def voyage(path):
    """Each fix that `solve` gives, with the readings that came before it."""
    navigator, steps, readings = Navigator(Settings()), [], []
    for message in Inputs([path]).messages():
        if isinstance(message, MotionReading):
            readings.append(message)
        if fix := navigator.handle(event_of(message)):
            steps.append((readings, fix))
            readings = []
    return steps


def outages(steps, every_s):
    """By their length. Where several positions bear one time, an outage begins and ends with the last."""
    reckoner, found = DeadReckoner(Settings().integrity), {length_s: [] for length_s in LENGTHS_S}
    times_s = [fix.time - steps[0][1].time for _, fix in steps]
    is_last = np.diff(times_s, append=np.inf) > 0
    voids = [structs.replace(fix, solution=None, kind=FixKind.NONE, valid=False, threats=()) for _, fix in steps]
    due_s = _HISTORY_S
    for index, (readings, fix) in enumerate(steps):
        _sail(reckoner, readings, fix)
        if times_s[index] < due_s - 0.5 or not (is_last[index] and fix.valid):
            continue
        due_s += every_s
        alone, lengths_s, start = pickle.loads(pickle.dumps(reckoner)), list(LENGTHS_S), fix.solution
        for later in range(index + 1, len(steps)):
            readings, true = steps[later]
            reckoned = _sail(alone, readings, voids[later])
            elapsed_s = times_s[later] - times_s[index]
            if elapsed_s > lengths_s[0] - 0.5 and is_last[later] and true.valid:
                site, radius_m = reckoned.dead_reckoning.site, reckoned.dead_reckoning.radius_m
                held_m = rhumb_m(start.site, true.solution.site) - _velocity_mps(start) * elapsed_s
                outage = Outage(times_s[index], abs(rhumb_m(site, true.solution.site)), radius_m, abs(held_m))
                found[lengths_s.pop(0)].append(outage)
                if not lengths_s:
                    break
    return found


def _sail(reckoner, readings, fix):
    for reading in readings:
        reckoner.note_reading(reading)
    return reckoner.follow(fix)


def _velocity_mps(solution):
    return 0j if solution.velocity_enu_mps is None else complex(*solution.velocity_enu_mps[:2])
