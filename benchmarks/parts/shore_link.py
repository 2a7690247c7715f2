"""Bytes between ship and shore, with TLS, and how soon an alert shows there. It takes ten minutes."""

import sys
import time
from contextlib import ExitStack

from harness.manual import ROOT
from harness.table import Table

BY_DEFAULT = False
SETTLING_S, QUIET_S, EPISODE_S, SPOOFED_S = 80, 240, 240, 30  # whole periods of the low-rate recipe
WAYS = {
    "low-rate": ("low rate: MQTT", "low rate: `remote_write`"),
    "bridged": (None, "`remote_write` of every metric"),
    "direct": ("MQTT directly, every topic", None),
}


def run(bench):
    sys.path.append(str(ROOT / "tests"))
    from support.daemon import wait_for
    from support.fleet import Ship, Shore, states

    with ExitStack() as stack:
        shore = stack.enter_context(Shore(bench.folder, {}))
        ships = {way: stack.enter_context(Ship(way, shore, way, systems="GEC", most_satellites=30)) for way in WAYS}
        links = {
            label: link
            for way, ship in ships.items()
            for label, link in zip(WAYS[way], (ship.mqtt_link, ship.metrics_link), strict=True)
            if label
        }

        def counted():
            return {label: link.ip_bytes() for label, link in links.items()}

        time.sleep(SETTLING_S)
        start = counted()
        time.sleep(QUIET_S)
        quiet, before, began_s = counted(), states(shore.prometheus)["low-rate"], time.monotonic()
        ships["low-rate"].spoofed = True
        signs = {
            "the event on MQTT": lambda: any(e.get("alert") == "spoofing" for e in shore.on("low-rate", "events")),
            "*Unsafe* on the dashboard": lambda: states(shore.prometheus)["low-rate"] == "Unsafe",
            "`SeafixThreat`": lambda: shore.prometheus.query('ALERTS{alertname="SeafixThreat",vessel="low-rate"}'),
        }
        delays = [[sign, wait_for(shows) and round(time.monotonic() - began_s)] for sign, shows in signs.items()]
        time.sleep(max(0, began_s + SPOOFED_S - time.monotonic()))
        ships["low-rate"].spoofed = False
        time.sleep(began_s + EPISODE_S - time.monotonic())
        end, after = counted(), states(shore.prometheus)["low-rate"]
        refused = ships["low-rate"].prometheus.total("prometheus_remote_storage_samples_failed_total")

    rows = []
    for label in links:
        usual = quiet[label] - start[label]
        extra_kb = (end[label] - quiet[label] - usual * EPISODE_S / QUIET_S) / 1e3
        rows.append([label, usual * 86_400 / QUIET_S / 1e6, round(extra_kb) if label in WAYS["low-rate"] else None])
    rows.insert(2, ["**low rate: both**", rows[0][1] + rows[1][1], rows[0][2] + rows[1][2]])
    note = f"The low-rate ship showed as {before} before and {after} after. The shore refused {refused:.0f} samples."
    yield Table("Bytes to shore", ["way", "MB a day", f"kB more for {SPOOFED_S} s of spoofing"], rows, note)
    yield Table("Delay of an alert", ["ashore, at the low rate", "seconds after the spoofing began"], delays)
