"""Runs a recording once, and at intervals lets a copy of the running navigator meet a fault."""

from dataclasses import dataclass, field, replace
from functools import partial
from math import hypot

import numpy as np
from harness.forking import forked
from recordings.score import TRUTHS, enu_error, true_track

from faults.injection import KINDS, InjectedFault
from seafix.analysis.inputs.files import Inputs, event_of
from seafix.models.core.signals import systems_of
from seafix.models.messages.ephemerides import GlonassEphemeris, KeplerEphemeris
from seafix.models.messages.fix import IntegrityState
from seafix.models.messages.inputs import Epoch
from seafix.models.messages.settings import IntegritySettings, Settings, SolverSettings
from seafix.models.navigator import Navigator

_WARM_EPOCHS = 10
_STEP_EPOCHS = 6
_EXCLUDED_EPOCHS = 3  # a ramp runs until its satellites have been out for so long, if the epochs allow,
_RAMP_REACH = 8  # or to this many times the accuracy level
PORT_LEVEL_M = 2.5


@dataclass(frozen=True)
class CampaignDataSet:
    """A data set of truth.toml, the way it is solved, and its share of the cases."""

    name: str
    level_m: float
    share: float
    systems: str = "GRECJ"
    frequencies: str = "all"

    @property
    def kinds(self):
        """With one system, a fault of the whole of it is not covered, and the filter's bound watches no pair."""
        kinds = [kind for kind in KINDS if len(self.systems) > 1 or kind[1] == "one"]
        return kinds + [kind for kind in kinds if kind[0] != "ramp"]  # a ramp takes ten times as long

    def sizes(self, shape, longest_s):
        """In metres, or metres a second. A ramp too slow to matter before the case ends is not drawn."""
        if shape != "ramp":
            return 0.5, 100.0 * self.level_m
        return max(0.001, self.level_m / longest_s), 0.5 * self.level_m


GROUNDS = [
    CampaignDataSet("esbc", PORT_LEVEL_M, 0.20),
    CampaignDataSet("nya1", PORT_LEVEL_M, 0.20),
    CampaignDataSet("belem", PORT_LEVEL_M, 0.10),
    CampaignDataSet("esbc", PORT_LEVEL_M, 0.10, "GE"),
    CampaignDataSet("esbc", 10, 0.10, "GE", "l1"),
    CampaignDataSet("esbc", 10, 0.05, "G"),
    CampaignDataSet("esbc", 10, 0.05, "E"),
    CampaignDataSet("str2", 10, 0.07),
    CampaignDataSet("pair-car", 10, 0.08),
    CampaignDataSet("legacy-1004", 100, 0.05),
]


@dataclass
class FaultResult:
    """How the fixes fared under one fault: how many were safe, and how many of those were wrong."""

    fault: InjectedFault
    epochs: int = 0
    safe: int = 0
    misleading: int = 0  # safe, with an error past the accuracy level
    over_protection: int = 0
    harmful: bool = False
    late: bool = False  # a harmful fault stayed in a safe position for over 10 s, and over one epoch
    errors_and_levels_m: list = field(default_factory=list)  # of each valid epoch that has a bound


def run_ground(bench, ground, cases, seed, ramp_epochs=120, first_epochs=None):
    """A FaultResult for each case. They take the kinds of fault in turn, and are spread over the recording."""
    random = np.random.default_rng(seed)
    solver = SolverSettings(systems=ground.systems, frequencies=ground.frequencies)
    navigator = Navigator(Settings(solver=solver, integrity=IntegritySettings(accuracy_level_m=ground.level_m)))
    messages, epochs = [], []  # the latter are places in the former
    for index, message in enumerate(Inputs(bench.files(ground.name)).messages()):
        messages.append(message)
        epochs += [index] * isinstance(message, Epoch)
        if len(epochs) == first_epochs:
            break
    ramp_epochs = min(ramp_epochs, len(epochs) // 2)
    longest_s = messages[epochs[ramp_epochs]].time - messages[epochs[0]].time
    starts = sorted(random.choice(epochs[_WARM_EPOCHS:-ramp_epochs], cases).tolist())
    error_m = _scorer(ground.name)
    for index, message in enumerate(messages):
        if not starts:
            return
        fix = navigator.handle(event_of(message))
        navigator.catch_up()
        while starts and starts[0] <= index and fix and fix.solution:
            starts.pop(0)
            shape, target = ground.kinds[(seed + len(starts)) % len(ground.kinds)]
            fault = InjectedFault.draw(random, shape, target, fix, ground.sizes(shape, longest_s))
            following = messages[index + 1 : epochs[min(epochs.index(index) + ramp_epochs, len(epochs) - 1)] + 1]
            if fault.shape == "ephemeris":
                following = _still_to_serve(messages[:index], fault) + following
            yield forked(partial(_meet, navigator, following, fault, fix, ground.level_m, error_m))


def _still_to_serve(earlier, fault):
    """The faulty satellite's ephemerides that the pipeline has, and may yet use: all must be replaced."""
    known = [m for m in earlier if isinstance(m, KeplerEphemeris | GlonassEphemeris) and fault.shares[m.sat]]
    known = sorted((m for m in known if abs(m.toe - fault.start) < 4 * 3600), key=lambda m: m.sent or m.toe)
    # Early in a stream the one in use has been read ahead, and is not yet on the air.
    if (first := known[0].sent) and first > fault.start:
        return [replace(m, sent=fault.start) for m in known if m.sent and m.sent - first < 60] + known
    return known


def _meet(navigator, messages, fault, last_fix, level_m, error_m):
    outcome, site_m = FaultResult(fault), last_fix.solution.site.ecef_m()
    unnoticed_since, unnoticed_epochs, excluded_epochs = None, 0, 0
    for message in messages:
        if not (fix := navigator.handle(event_of(fault.spoil(message, site_m)))):
            continue
        outcome.epochs += 1
        is_safe = fix.integrity.state is IntegrityState.SAFE
        outcome.safe += is_safe
        if fix.solution and (off_m := error_m(fix)) is not None:
            outcome.misleading += is_safe and off_m > level_m
            if (hpl_m := fix.stated_integrity.hpl_m) is not None:
                outcome.over_protection += off_m > hpl_m
                outcome.errors_and_levels_m.append((off_m, hpl_m))
        sky = fix.sky
        errors_m = fault.code_errors_m(sky.sats, fix.time)
        offered = (sky.used | sky.excluded) if fix.solution else np.nan_to_num(sky.elevation_rad) > np.radians(10)
        outcome.harmful |= _unguarded_error_m(sky, offered, errors_m) > level_m
        if is_safe and _unguarded_error_m(sky, sky.used, errors_m) > level_m:
            unnoticed_since, unnoticed_epochs = unnoticed_since or last_fix.time, unnoticed_epochs + 1
            outcome.late |= fix.time - unnoticed_since > 10 and unnoticed_epochs > 1
        else:
            unnoticed_since, unnoticed_epochs = None, 0
        last_fix = fix
        grown = fault.shape != "ramp" or fault.size * (fix.time - fault.start) > _RAMP_REACH * level_m
        excluded_epochs = 0 if fault.shares[sky.sats[sky.used]].any() else excluded_epochs + 1
        if (grown or excluded_epochs >= _EXCLUDED_EPOCHS) and outcome.epochs >= _STEP_EPOCHS:
            break
    return outcome


def _unguarded_error_m(sky, chosen, errors_m):
    """What the fault alone does to plain least squares on these satellites. Past the accuracy level, it is harmful."""
    azimuth, elevation, systems = sky.azimuth_rad[chosen], sky.elevation_rad[chosen], systems_of(sky.sats[chosen])
    line_of_sight = [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
    design = np.column_stack([*line_of_sight, systems[:, None] == np.unique(systems)])
    return hypot(*np.linalg.lstsq(design, errors_m[chosen])[0][:2]) if len(systems) else 0.0


def _scorer(name):
    """The horizontal error of a fix, or None where the truth has a gap."""
    truth = TRUTHS[name]
    known = true_track(truth) if "track" in truth else {}

    def error_m(fix):
        site, ecef_m = fix.solution.site, truth.get("ecef") or known.get(round(fix.time.ns * 20e-9))
        return hypot(*enu_error((site.lat_deg, site.lon_deg, site.height_m), ecef_m)[:2]) if ecef_m else None

    return error_m
