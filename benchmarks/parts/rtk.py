"""DGNSS and RTK beside RTKLIB, and the time that an RTK epoch takes."""

import csv
import time
from collections import deque
from dataclasses import replace

from harness.bench import SEAFIX, base_file, base_flags, relative_options
from harness.table import Table
from harness.usage import measure
from recordings.score import TRUTHS

LATE_S, SATELLITES, TARGET_MS = 5, 30, 20
RTKLIB_MODES = {"rtk": "kinematic", "dgnss": "dgps"}

# Set, mode, fewest fixed epochs and largest H95.
TARGETS = [
    ("pair-static", "rtk", 295, 0.01),
    ("pair-car", "rtk", 351, 0.05),
    ("pair-22km", "rtk", 219, 0.06),
    ("pair-static", "dgnss", 0, 0.20),
    ("pair-car", "dgnss", 0, 1.0),
]


def run(bench):
    yield accuracy_table(bench)
    yield one_band_table(bench)
    yield compass_table(bench)
    yield speed_table(bench)


def accuracy_table(bench):
    rows = []
    for name, mode, fewest, h95_m in TARGETS:
        if not bench.has(name):
            continue
        base = base_file(name)
        # RTKLIB needs ephemerides, and pair-22km has none.
        theirs = {} if name == "pair-22km" else bench.score(bench.rtklib(name, rtklib_options(name, mode), base), name)
        ours = bench.score(bench.seafix(name, "--mode", mode, *base_flags(name)), name)
        rows.append(row(f"{name}, {mode.upper()}", theirs, ours, fewest, h95_m))
    if bench.has("pair-car"):
        late = bench.score(late_track(bench, "pair-car"), "pair-car")
        rows.append(row(f"pair-car, RTK, base {LATE_S} s late", {}, late, round(0.8 * late["fixes"]), None))
    columns = [f"{who} {what}" for who in ("RTKLIB", "seafix") for what in ("fixed", "wrong", "H95")]
    note = "A fix is wrong if it is over 0.15 m from the truth. No error may pass its protection level."
    note += " The car's truth is itself an RTKLIB solution, good to 5 cm."
    return Table("With a base station (metres)", ["set", "epochs", *columns, "HPL95", "target", "met"], rows, note)


def one_band_table(bench):
    rows = []
    for name in filter(bench.has, ("pair-static", "pair-car")):
        base = base_file(name)
        theirs = bench.score(bench.rtklib(name, rtklib_options(name, "rtk", "l1"), base), name)
        one_band = "--set", "solver.frequencies=l1"
        alone = bench.score(bench.seafix(name, *one_band, "--set", "integrity.bound=snapshot"), name)
        ours = bench.score(bench.seafix(name, *one_band, *base_flags(name)), name)
        met = ours["fixed"] >= theirs["fixed"] - theirs["wrong_fixed"] and ours["h95"] <= alone["h95"]
        figures = [score[what] for score in (theirs, ours) for what in ("fixed", "wrong_fixed", "h95")]
        rows.append([name, *figures, ours["hpl95"], alone["h95"], met and not ours["wrong_fixed"] + ours["over_hpl"]])
    columns = [f"{who} {what}" for who in ("RTKLIB", "seafix") for what in ("fixed", "wrong", "H95")]
    return Table("RTK on L1 alone (metres)", ["set", *columns, "HPL95", "H95 with no base", "met"], rows)


def compass_table(bench):
    """pair-static as two antennas on one vessel, with the rover's on the bow."""
    import numpy as np

    from seafix.models.core.frames import Geodetic

    truth, (rover, navigation), rows = TRUTHS["pair-static"], bench.files("pair-static"), []
    base_m = np.array(truth["base_ecef"])
    east_m, north_m, _ = Geodetic.from_ecef(base_m).enu_axes() @ (truth["ecef"] - base_m)
    antennas = "--gnss", f"{rover}?forward_m={np.hypot(east_m, north_m):.2f}", "--gnss", base_file("pair-static")
    for bands in ("all", "l1"):
        track, settings = (
            bench.folder / f"compass-{bands}.csv",
            ["integrity.bound=snapshot", f"solver.frequencies={bands}"],
        )
        measure([*SEAFIX, "solve", navigation, *antennas, *(f"--set={each}" for each in settings), "-o", track])
        headings = [line["heading_deg"] for line in csv.DictReader(track.read_text().splitlines())]
        errors_deg = np.array([float(each) for each in headings if each]) - np.degrees(np.arctan2(east_m, north_m))
        errors_deg = np.abs((errors_deg + 180) % 360 - 180)
        met = bool((errors_deg < 0.5).sum() >= 0.95 * len(headings) and errors_deg.max() < 2)
        rows.append([bands, len(headings), len(errors_deg), *np.percentile(errors_deg, [95, 100]), met])
    return Table("The satellite compass (degrees)", ["bands", "epochs", "with a heading", "95 %", "worst", "met"], rows)


def rtklib_options(name, mode, bands="l1+l2"):
    return relative_options(TRUTHS[name]["base_ecef"], RTKLIB_MODES[mode], bands)


def row(label, theirs, ours, fewest, h95_m):
    measures = ("fixed", "wrong_fixed", "h95")
    figures = [score.get(name) if fewest or name == "h95" else None for score in (theirs, ours) for name in measures]
    target = ", ".join(filter(None, [fewest and f"≥ {fewest} fixed", h95_m and f"H95 ≤ {h95_m:g}"]))
    met = ours["fixed"] >= fewest and ours["h95"] <= (h95_m or ours["h95"])
    return [label, ours["fixes"], *figures, ours["hpl95"], target, met and not ours["wrong_fixed"] + ours["over_hpl"]]


def messages_and_navigator(bench, name):
    from seafix.analysis.inputs.files import Inputs
    from seafix.models.messages.settings import Settings, changed
    from seafix.models.navigator import Navigator

    settings = changed(Settings(), {"solver.mode": "rtk", "base.position": TRUTHS[name]["base_ecef"]})
    return list(Inputs(bench.files(name), base=[base_file(name)]).messages()), Navigator(settings)


def late_track(bench, name):
    from seafix.analysis.inputs.base import FromBase
    from seafix.analysis.solve import solve_messages
    from seafix.drivers.tracks.formats import as_csv
    from seafix.models.messages.inputs import Epoch

    def delayed(messages):
        held = deque()
        for message in messages:
            if isinstance(message, FromBase) and isinstance(message.message, Epoch):
                held.append(message)
                continue
            while isinstance(message, Epoch) and held and message.time - held[0].message.time > LATE_S - 0.1:
                yield held.popleft()
            yield message

    messages, navigator = messages_and_navigator(bench, name)
    track = bench.folder / f"{name}-late.csv"
    track.write_bytes(b"".join(as_csv(solve_messages(delayed(messages), navigator))))
    return track


def speed_table(bench):
    import numpy as np

    from seafix.analysis.solve import solve_messages

    rows = []
    for name, most in (("pair-static", SATELLITES), ("pair-static", None), ("pair-car", None)):
        runs_ms = [[] for _ in range(bench.repeats)]
        for spent_ms in runs_ms:
            messages, navigator = messages_and_navigator(bench, name)
            fixes = solve_messages(with_the_highest(bench, name, messages, most) if most else messages, navigator)
            began_s = time.process_time()
            for fix in fixes:
                spent_ms.append((time.process_time() - began_s) * 1000)
                satellites, began_s = fix.satellites, time.process_time()
        median_ms, p99_ms = np.median(np.percentile(runs_ms, [50, 99], axis=1), axis=1).round(1).tolist()
        rows.append([name, satellites, str(median_ms), str(p99_ms), p99_ms < TARGET_MS if most else None])
    note = (
        "CPU time from the base's and the rover's decoded epochs to the fix, with the stand-alone filter, the check of "
        f"the base and integrity. The target is a p99 under {TARGET_MS} ms with "
        f"{SATELLITES} satellites."
    )
    return Table("An RTK epoch (ms)", ["set", "satellites used", "median", "p99", "met"], rows, note)


def with_the_highest(bench, name, messages, count):
    """Both receivers track only the satellites that are highest at the start."""
    import numpy as np

    from seafix.analysis.inputs.base import FromBase
    from seafix.analysis.solve import solve_messages
    from seafix.models.messages.inputs import Epoch

    sky = next(solve_messages(*messages_and_navigator(bench, name))).sky
    sats = sky.sats[np.argsort(-np.where(sky.used, sky.elevation_rad, 0))[:count]]

    def cut(message):
        if isinstance(message, FromBase):
            return replace(message, message=cut(message.message))
        return message.rows(np.isin(message.sats, sats)) if isinstance(message, Epoch) else message

    return [cut(message) for message in messages]
