"""RTK on one band, with the real errors of a low-cost receiver added to both ends, beside RTKLIB on the same data."""

from harness.bench import program, relative_options, rtklib_configuration
from harness.table import Table
from harness.usage import measure
from recordings.score import TRUTHS, WRONG_FIX_M, read_track, score

BY_DEFAULT = False
# Set, systems, seconds and seeds.
RUNS = [
    ("pair-static", "GR", range(0, 300, 2), range(100, 104)),
    ("pair-car", "GEJ", range(0, 300, 2), range(100, 104)),
    ("str2", "GR", range(0, 1300, 4), range(100, 102)),
]
SETTINGS = {"solver.frequencies": "l1", "integrity.bound": "snapshot"}


def run(bench):
    rows = [row(bench, *each, harsh) for harsh in (False, True) for each in RUNS if bench.has(each[0])]
    columns = ["set", "errors", "epochs", "RTKLIB fixed", "RTKLIB wrong", "seafix fixed", "seafix wrong", "H95"]
    yield Table("With low-cost errors (metres)", [*columns, "H95 with no base", "inside `h95_m`"], rows)


def row(bench, name, systems, seconds, seeds, harsh):
    import numpy as np
    from faults.low_cost import with_low_cost_errors
    from faults.with_base import error_enu_m, fixes_of

    cases = [with_low_cost_errors(name, seed, seconds, (1, 0.5)[seed % 2], harsh=harsh) for seed in seeds]
    theirs = [rtklib_score(bench, name, systems, messages) for messages in cases]
    settings = SETTINGS | {"solver.systems": systems}
    alone, fixes = (
        [fix for messages in cases for fix in fixes_of(name, messages, settings | {"solver.mode": mode})]
        for mode in ("single", "rtk")
    )
    alone_m, error_m = (np.array([np.hypot(*error_enu_m(name, fix)[:2]) for fix in each]) for each in (alone, fixes))
    fixed = np.array([fix.kind == "rtk-fixed" for fix in fixes])
    inside = (error_m < [fix.solution.h95_m if fix.solution else np.nan for fix in fixes])[np.isfinite(error_m)]
    return [
        f"{name}, {systems}",
        "harsh" if harsh else "multipath",
        len(fixes),
        *(sum(each[what] for each in theirs) for what in ("fixed", "wrong_fixed")),
        int(fixed.sum()),
        int((error_m[fixed] > WRONG_FIX_M).sum()),
        *(np.nanpercentile(each, 95) for each in (error_m, alone_m)),
        f"{100 * inside.mean():.0f} %",
    ]


def rtklib_score(bench, name, systems, messages):
    from faults.with_base import base_ecef, epoch_in

    rover, base, configuration, track = (bench.folder / f"low-cost.{end}" for end in ("obs", "base", "conf", "pos"))
    epochs = [(epoch, epoch is not message) for message in messages if (epoch := epoch_in(message))]
    for path, wanted in ((rover, False), (base, True)):
        path.write_text("".join(rinex_lines([epoch for epoch, is_base in epochs if is_base == wanted], systems)))
    options = relative_options(base_ecef(name), bands="l1") | {"pos2-gloarmode": "on"}
    configuration.write_text(rtklib_configuration(options))
    measure([program("rnx2rtkp"), "-k", configuration, "-o", track, rover, base, *bench.rinex(name)[1:]])
    return score(read_track(track), TRUTHS[name], 0)


def rinex_lines(epochs, systems):
    """RINEX 3 with each satellite's first signal on L1, and its flags for lost lock and half cycles."""
    import numpy as np

    from seafix.models.core.signals import SATS_PER_SYSTEM, SYSTEM_LETTERS, bands_of

    yield f"{'     3.03           OBSERVATION DATA    M':60}RINEX VERSION / TYPE\n"
    yield from (f"{f'{system}    3 C1C L1C S1C':60}SYS / # / OBS TYPES\n" for system in systems)
    yield f"{'':60}END OF HEADER\n"
    for epoch in epochs:
        wanted = np.isin(epoch.sats // SATS_PER_SYSTEM, [SYSTEM_LETTERS.index(system) for system in systems])
        on_l1 = np.flatnonzero(wanted & (bands_of(epoch.signals) == 1))
        rows = on_l1[np.unique(epoch.sats[on_l1], return_index=True)[1]]
        yield f"> {epoch.time.calendar:%Y %m %d %H %M %S.%f}0  0{len(rows):3}\n"
        cycles, flags = np.nan_to_num(epoch.phase_cycles), epoch.slipped + 2 * epoch.half_cycle
        for at in rows:
            system, number = divmod(epoch.sats[at], SATS_PER_SYSTEM)
            values = f"{epoch.pseudorange_m[at]:14.3f}  {cycles[at]:14.3f}{flags[at]} {epoch.cn0_dbhz[at]:14.3f}"
            yield f"{SYSTEM_LETTERS[system]}{number:02}{values}\n"
