"""Seeded faults at either end of a baseline: does a DGNSS or RTK position ever exceed its protection level?"""

import datetime
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from recordings.folder import find
from recordings.score import TRUTHS, WRONG_FIX_M

from seafix.analysis.inputs.base import FromBase
from seafix.analysis.inputs.files import Inputs
from seafix.analysis.solve import solve_messages
from seafix.models.core.constants import LIGHT_MPS
from seafix.models.core.frames import Geodetic
from seafix.models.core.signals import SAT_LIMIT, bands_of, systems_of
from seafix.models.messages.inputs import Epoch, Station
from seafix.models.messages.settings import Settings, changed
from seafix.models.navigator import Navigator

KINDS = "code", "carrier", "code and carrier", "slips", "one system", "base position"
# Each set's interval, its number of epochs, how many a case takes, and the choices of systems.
SETS = {
    "pair-car": (1, 360, 24, ["G", "GE", "GEJ"]),
    "pair-static": (1, 301, 16, ["G", "GE", "GR"]),
    "pair-22km": (30, 240, 48, ["G"]),
}
OWN_BASE = "str2"  # a longer recording than the pairs, which serves as both ends


@cache
def inputs(name):
    files = [find(file) for file in TRUTHS[name]["files"]]
    if name == OWN_BASE:
        return Inputs(files, base=files, date=datetime.date(2018, 7, 12))
    return Inputs(files, base=[find(TRUTHS[name]["base"])])


def base_ecef(name):
    return TRUTHS[name]["ecef" if name == OWN_BASE else "base_ecef"]


@cache
def _messages(name):
    return tuple(inputs(name).messages())


@cache
def _track(name):
    rows = (line.split() for line in find(TRUTHS[name]["track"]).read_text().splitlines())
    return {round(float(row[1])): Geodetic.from_degrees(*map(float, row[2:5])).ecef_m() for row in rows}


def error_enu_m(name, fix):
    """NaN where the truth is not known."""
    true_m = TRUTHS[name].get("ecef") or _track(name).get(round(fix.time.tow_s))
    if fix.solution is None or true_m is None:
        return np.full(3, np.nan)
    return fix.solution.site.enu_axes() @ (fix.solution.site.ecef_m() - true_m)


def epoch_in(message):
    inner = message.message if isinstance(message, FromBase) else message
    return inner if isinstance(inner, Epoch) else None


def pair(name, seconds=None, announced_m=None):
    """Its messages, with only the epochs of these `seconds` into it. The base announces its true position."""
    start = next(filter(None, map(epoch_in, _messages(name)))).time
    for message in _messages(name):
        if isinstance(message, FromBase) and isinstance(message.message, Station):
            yield FromBase(replace(message.message, ecef_m=tuple(announced_m or base_ecef(name))))
        elif seconds is None or not (epoch := epoch_in(message)) or round(epoch.time - start) in seconds:
            yield message


def altered(messages, change, *, base):
    """`change(epoch, count)` gives what takes the place of one end's epoch: a message, a list of them, or None."""
    count = 0
    for message in messages:
        if (epoch := epoch_in(message)) is None or isinstance(message, FromBase) != base:
            yield message
            continue
        made = change(epoch, count)
        count += 1
        for each in made if isinstance(made, list) else filter(None, [made]):
            yield FromBase(each) if base else each


def longer(epoch, code_m=0.0, phase_m=0.0):
    return replace(
        epoch,
        pseudorange_m=epoch.pseudorange_m + code_m,
        phase_cycles=epoch.phase_cycles + phase_m * epoch.frequency_hz / LIGHT_MPS,
    )


def fixes_of(name, messages, changes):
    return list(solve_messages(messages, Navigator(changed(Settings(), changes), inputs(name).products)))


@dataclass
class Outcome:
    """What one case came to, counted in epochs."""

    kind: str
    description: str
    bounded: int
    wrong_fixes: int
    over: int
    worst_share: float  # of its protection level, that an error took


def run_case(number):
    random, kind = np.random.default_rng(number), KINDS[number % len(KINDS)]
    name = str(random.choice(list(SETS)[: 2 if kind == "one system" else 3]))
    interval_s, total, count, systems = SETS[name]
    first_s = interval_s * int(random.integers(total - count))
    changes = {
        "solver.mode": "rtk" if random.random() < 0.8 else "dgnss",
        "solver.systems": "GE" if kind == "one system" else str(random.choice(systems)),
        "solver.frequencies": "l1" if name != "pair-22km" and random.random() < 0.4 else "all",
    }
    seconds, true_m = range(first_s, first_s + count * interval_s), np.array(TRUTHS[name]["base_ecef"])
    if kind == "base position":
        offset_m = random.normal(size=3) * 10 ** random.uniform(-0.7, 0.5)
        messages, fault = pair(name, seconds, (true_m + offset_m).tolist()), f"{offset_m.round(1)} m"
    else:
        changes["base.position"] = true_m.tolist()
        change, fault = _fault(random, kind, fixes_of(name, pair(name, [first_s]), changes)[0].sky, count)
        messages = altered(pair(name, seconds), change, base=bool(random.integers(2)))
    fixes = [fix for fix in fixes_of(name, messages, changes) if fix.valid and fix.integrity.hpl_m]
    error_m = np.nan_to_num([np.hypot(*error_enu_m(name, fix)[:2]) for fix in fixes])
    shares = error_m / np.array([fix.integrity.hpl_m for fix in fixes])
    fixed = np.array([fix.kind == "rtk-fixed" and kind != "base position" for fix in fixes], np.bool_)
    description = f"case {number}: {name} from {first_s} s, {' '.join(list(changes.values())[:3])}, {kind}, {fault}"
    wrong = int((error_m[fixed] > WRONG_FIX_M).sum())
    return Outcome(kind, description, len(fixes), wrong, int((shares > 1).sum()), float(shares.max(initial=0)))


def _fault(random, kind, sky, count):
    """A fault that is there from the first epoch, or grows slowly, can lead the search to wrong integers."""
    sats, onset = sky.sats[sky.used], int(random.choice([0, count // 4, count // 2]))
    is_ramp, bias_m = bool(random.integers(2)), np.zeros(SAT_LIMIT)
    size_m = random.choice([-1, 1]) * 10 ** random.uniform(*((-0.3, 1.2) if kind == "code" else (-1.3, 0.7)))
    if kind == "slips":
        cycles, slipped = np.zeros((SAT_LIMIT, 10)), random.choice(sats, random.integers(1, 5), replace=False)
        cycles[slipped] = random.choice([-1, -0.5, 0, 0.5, 1, 1, 2], (len(slipped), int(random.choice([1, 10]))))

        def slip(epoch, n):
            return replace(
                epoch, phase_cycles=epoch.phase_cycles + (n > onset) * cycles[epoch.sats, bands_of(epoch.signals)]
            )

        return slip, f"{len(slipped)} satellites after epoch {onset}"
    if kind == "one system":  # its ranges agree on a false position
        toward = np.cos(sky.elevation_rad) * np.cos(sky.azimuth_rad - random.uniform(0, 2 * np.pi))
        bias_m[sky.sats] = size_m * np.nan_to_num(toward) * (systems_of(sky.sats) == systems_of(random.choice(sats, 1)))
    else:
        bias_m[random.choice(sats, 2 if len(sats) >= 14 and random.random() < 0.3 else 1, replace=False)] = size_m

    def bias(epoch, n):
        now_m = bias_m[epoch.sats] * (max(n - onset, 0) / (count - onset) if is_ramp else n >= onset)
        return longer(epoch, now_m * (kind != "carrier"), now_m * (kind != "code"))

    return bias, f"{'ramp' if is_ramp else 'step'} of {size_m:.2f} m from epoch {onset}"
