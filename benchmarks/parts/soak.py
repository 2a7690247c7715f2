"""A day at sea through the real process, with everything on: nothing may be lost, grow, or be wrong and valid."""

import sys
import time
from statistics import median

from harness.table import Table
from harness.usage import own_cpu_s

from parts.solve_memory import FLAT_RATIO, LIMIT_MB

BY_DEFAULT = False
SATELLITES, SAMPLES = 16, 10
SPARE = 3  # a file may be open at the moment of counting, or a thread or task at work
SLOWER_RATIO = 1.25
LEAST_AVAILABLE_PERCENT, MOST_EXCUSED_PERCENT = 99.9, 0.1


def growth_rows(samples):
    """The first sample is the yardstick, or for what comes and goes, the first third."""
    memory_mb, blocks, handles, threads, tasks, daemon_ms, simulator_ms = zip(*samples, strict=True)
    cost, third = [own / other for own, other in zip(daemon_ms, simulator_ms, strict=True)], len(samples) // 3
    series = [
        ("memory (MB)", memory_mb, ".0f", max(memory_mb) < min(LIMIT_MB, FLAT_RATIO * memory_mb[0])),
        ("Python's objects (thousands)", [n / 1000 for n in blocks], ".0f", max(blocks) < FLAT_RATIO * blocks[0]),
        ("file handles", handles, "d", max(handles) <= handles[0] + SPARE),
        ("threads", threads, "d", max(threads) <= threads[0] + SPARE),
        ("tasks", tasks, "d", median(tasks[-third:]) <= median(tasks[:third]) + SPARE),
        ("processor time for an epoch (ms)", daemon_ms, ".1f", None),
        ("the same over the simulator's", cost, ".1f", median(cost[-third:]) < SLOWER_RATIO * median(cost[:third])),
    ]
    return [
        [f"at each tenth: {name}", " ".join(f"{n:{form}}" for n in values), met] for name, values, form, met in series
    ]


def run(bench):
    from live.endurance import RATE_HZ, Endurance
    from live.events import EVENTS
    from live.judge import OFFENCES

    def tell(news):
        line = f"{time.strftime('%H:%M:%S')} soak: {news}"
        print(line, file=sys.stderr, flush=True)
        with (bench.folder / "soak.log").open("a") as log:
            print(line, file=log)

    began_s, began_cpu_s, samples = time.monotonic(), own_cpu_s(), []
    with Endurance(bench.folder, bench.soak_epochs, SATELLITES, troubled=True, tell=tell) as voyage:
        judge = voyage.judge
        tell(f"the daemon's log and state are in {voyage.bridge.folder}")
        for step in range(1, SAMPLES + 1):
            samples.append(voyage.sample_at(max(bench.soak_epochs * step // SAMPLES, voyage.epochs + 1)))
            held = ", ".join(f"{name} {value:.6g}" for name, value in samples[-1]._asdict().items())
            tell(f"{voyage.epochs:,} epochs, {held}, offences {dict(judge.offences)}")
        voyage.finish()

    available_percent = 100 * voyage.due[True] / max(voyage.due.total(), 1)
    rarest = min(sum(event.name == name for event in voyage.held) for name in EVENTS)
    rows = [
        ["epochs, those of the two receivers added", f"{voyage.epochs:,}", None],
        [f"simulated hours, at {RATE_HZ} Hz", voyage.elapsed_s / 3600, None],
        ["events", f"{len(voyage.held)}, at least {rarest} of each kind", rarest > 0],
        [
            "valid positions judged, on NMEA 0183 and on NMEA 2000",
            f"{len(judge.valid_s):,}; {judge.bus_positions:,}",
            None,
        ],
        *growth_rows(samples),
        *([name, judge.offences[kind], judge.offences[kind] == 0] for kind, name in OFFENCES.items()),
        [
            "delays excused, as the machine had no processor free",
            voyage.excused,
            100 * voyage.excused <= MOST_EXCUSED_PERCENT * voyage.epochs,
        ],
        ["largest error of a valid position (m)", judge.worst_valid_m, None],
        ["valid when nothing should withhold it (%)", available_percent, available_percent >= LEAST_AVAILABLE_PERCENT],
        ["processor time, with the simulator and the broker (min)", (own_cpu_s() - began_cpu_s) / 60, None],
        ["wall time (min)", (time.monotonic() - began_s) / 60, None],
    ]
    tell(f"not met: {'; '.join(name for name, _, met in rows if met is False) or 'nothing'}")
    note = f"{SATELLITES} simulated satellites on two frequencies. Events: {', '.join(EVENTS)}."
    yield Table("Soak", ["measure", "result", "met"], rows, "\n\n".join([note, *judge.findings]))
