"""A long voyage through the real process, as fast as it answers, with one event after another."""

import os
import re
import tempfile
import time
from collections import Counter, deque
from datetime import UTC, date, datetime
from functools import partial
from math import inf
from pathlib import Path
from typing import NamedTuple

from live.bridge import RECEIVERS, Bridge
from live.bus import Gateway
from live.events import RECOVERY_S, SLOT_S, Events, plan_events
from live.judge import Judge
from live.programs import RunningProgram
from live.shore import Shore
from live.waiting import PATIENCE_S, holds_in_time, starved_s, wait_for
from seafix.daemon.demo.scenario import Fault, Scenario
from seafix.daemon.demo.simulator import simulate, spoofed
from seafix.models.core.gps_time import WEEK_S, GpsTime, UtcTime

RATE_HZ, ACCURACY_LEVEL_M = 2, 10
_STARVED_S = 0.5  # of waiting for a processor in one epoch, after which the daemon may rightly call the next late
_DELAY_TELLS_S = 10  # of simulated time
_BUS_PATIENCE_S = 15
_E6_PAGE = re.compile(rb"\xb5\x62\x02\x13\x48\x00\x02.\x08.{71}", re.DOTALL)


class Sample(NamedTuple):
    """What the daemon holds at one calm moment, and what the calm epochs since the last one cost."""

    memory_mb: float
    blocks: int
    handles: int
    threads: int
    tasks: int
    daemon_ms: float  # processor time for an epoch
    simulator_ms: float  # the same work for every epoch, so it shows how fast the machine was


class Endurance(RunningProgram):
    """A long simulated voyage with two receivers on one antenna, fed to the real daemon.

    Where the equator meets the date line. Half way, the week and the year end in a leap second.
    `epochs` counts those of each receiver, so an instant that both have measured counts twice.
    """

    def __init__(self, folder, epochs, satellites, troubled, tell=lambda news: None):
        super().__init__()
        self.epochs, self.excused, self.held = 0, 0, []
        self.due = Counter()  # the instants that nothing should have withheld, by whether they were valid
        self.muted, self.has_corrections, self.has_instruments = set(), True, True
        self.noise = None  # gives the bytes to put before an epoch
        self.accepted_m = 0.0  # the spoofer's offset, while the officer has taken it for the truth
        self.may_withhold = True
        self.recent = deque(maxlen=60 * RATE_HZ)  # of the ticks that were sent
        self.folder, self._tell = Path(tempfile.mkdtemp(prefix="voyage-", dir=folder)), tell
        duration_s = epochs // (len(RECEIVERS) * RATE_HZ)
        self._plan = deque(plan_events(2 * duration_s // SLOT_S + 20) if troubled else ())
        staged = (event.fault for event in self._plan if event.fault)
        self._scenario = Scenario(
            start=GpsTime.from_calendar(2034, 1, 1) + -(duration_s // 2),
            lat_deg=0,
            lon_deg=180,
            rate_hz=RATE_HZ,
            most_satellites=satellites,
            leap_day=date(2033, 12, 31),
            sends_has=True,
            faults=(*staged, Fault("receiver", inf)),  # which never comes, but brings the second receiver
        )
        self.judge = Judge(self._scenario.leap, ACCURACY_LEVEL_M, tell)
        self._ticks, self.elapsed_s = simulate(self._scenario), -1 / RATE_HZ
        self._frames, self._costs = 0, Counter()
        self._last_sent_s, self._behind_s, self._starved_s = None, 0.0, deque([0.0], maxlen=3)
        self._bus_positions, self._bus_silent_s = 0, 0.0
        self._judged_alerts, self._delays_s = set(), []

    def start(self):
        self.shore = self.enter_context(Shore(self.folder))
        self.bridge = bridge = self.enter_context(Bridge(self.folder, self.shore, ACCURACY_LEVEL_M))
        self.gateway, self._events = Gateway(bridge.bus), Events(self, ACCURACY_LEVEL_M)
        bridge.readers[bridge.nmea] = self.judge.read_nmea
        bridge.readers[bridge.bus] = lambda lines: self.judge.read_bus(self.gateway.positions_in(lines))

    def sample_at(self, epochs):
        """Sails on to that count, and to the end of the event then under way."""
        while self.epochs < epochs:
            self._hold_event(self._plan.popleft()) if self._plan else self._sail_calm(self.elapsed_s + 1 / RATE_HZ)
        process, costs, self._costs = self.bridge.process, self._costs, Counter()
        self._judge_alerts()
        self.listen(0.2)  # for the tasks that publish to end
        tasks, blocks = self.bridge.tasks_and_blocks()
        each_ms = (1000 * costs[part] / max(costs["epochs"], 1) for part in ("daemon", "simulator"))
        return Sample(self.bridge.memory_mb(), blocks, process.num_fds(), process.num_threads(), tasks, *each_ms)

    def finish(self, patience_s=60):
        """Settles what was sent against what arrived, and stops the daemon."""
        bridge, offend = self.bridge, self.judge.offend
        self.judge.situation = "the last event"
        for kind, count in (("unread", self._unread), ("not ashore", self._not_ashore)):
            if not holds_in_time(lambda count=count: not any(count().values()), self.listen, patience_s):
                offend(kind, str(missing := count()), sum(map(abs, missing.values())))
        self._judge_alerts()
        if extra_s := self._ashore_s() - self.judge.valid_s:
            offend("wrong ashore", f"the first is of {min(extra_s)} s", len(extra_s))
        if errors := bridge.metric("seafix_internal_errors_total"):
            offend("internal error", f"see {bridge.log}", errors)
        bridge.process.terminate()
        if status := bridge.process.wait(PATIENCE_S):
            offend("internal error", f"the exit status is {status}")

    def sail(self, duration_s):
        until_s = self.elapsed_s + duration_s
        while self.elapsed_s < until_s:
            self.step()

    def step(self, at_true_pace=False):
        """Sends the next instant's epochs, and gives whether they were answered.

        At the true pace, a missing answer is for the caller to judge.
        """
        tick, judge = self._next_tick(), self.judge
        self._starved_s.append(self.starved_s())
        if self._starved_s[-1] - self._starved_s[-2] > 2 * _STARVED_S:
            self._delays_s.append(self.elapsed_s)
        offset_m = self.accepted_m * any(fault.kind == "spoofing" for fault in tick.faults)
        judge.expect(tick.elapsed_s, spoofed(tick.truth, offset_m) if offset_m else tick.truth)
        self.recent.append(tick)
        self._send(tick)
        if at_true_pace:
            self.listen(1 / RATE_HZ)
        else:
            self._await_answer()
        if judge.latest.is_answered and not self.may_withhold:
            is_valid = judge.latest.place is not None
            self.due[is_valid] += 1
            if not is_valid and self.due[False] <= 20:
                self._tell(f"withheld at {tick.elapsed_s:g} s, in or after {judge.situation}")
        return judge.latest.is_answered

    def send_epoch(self, name, data):
        is_sent = self.bridge.receivers[name].send(data)
        self._frames += is_sent
        return is_sent

    def listen(self, duration_s):
        until_s = time.monotonic() + duration_s
        while (left_s := until_s - time.monotonic()) > 0:
            self.bridge.serve(left_s)

    def starved_s(self):
        return starved_s(os.getpid(), self.bridge.process.pid)

    def offend_unless_starved(self, kind, detail, starved_before_s):
        """A machine that has no processor for the daemon, or for its receivers, is no fault of the daemon's."""
        if self.starved_s() - starved_before_s > _STARVED_S:
            self._delays_s.append(self.elapsed_s)
        self.offend_unless_delayed(kind, detail, self.elapsed_s)

    def offend_unless_delayed(self, kind, detail, elapsed_s):
        """What such a delay brings with it is excused too."""
        if any(-_DELAY_TELLS_S < elapsed_s - delay_s < _DELAY_TELLS_S for delay_s in self._delays_s):
            self.excused += 1
            self._tell(f"excused at {self.elapsed_s:g} s, for lack of a processor: {detail}")
        else:
            self.judge.offend(kind, detail)

    def _hold_event(self, event):
        self._sail_calm(event.start_s - 1 / RATE_HZ)
        self.judge.situation, self.may_withhold = f"the event {event.name!r}", event.may_withhold
        self.held.append(event)
        self._events.hold(event)
        self.sail(event.recovered_s - self.elapsed_s)
        self._sail_calm(event.start_s + SLOT_S - 1)
        self._events.expect(self.judge.latest.mode == "P" or not self.judge.latest.is_answered, "no PPP in calm")

    def _sail_calm(self, until_s):
        self.may_withhold = self.elapsed_s < RECOVERY_S
        epochs, daemon_s, simulator_s = self.epochs, self.bridge.cpu_s(), time.process_time()
        self.sail(until_s - self.elapsed_s)
        if not self.may_withhold:
            daemon_s, simulator_s = self.bridge.cpu_s() - daemon_s, time.process_time() - simulator_s
            self._costs.update(epochs=self.epochs - epochs, daemon=daemon_s, simulator=simulator_s)

    def _next_tick(self):
        """A receiver does not wait. If we did, each epoch after a delay would be late, and rightly refused."""
        for name in self.bridge.receivers.keys() - self.muted:
            wait_for(lambda name=name: self.bridge.receivers[name].is_connected, "the daemon's call", self.bridge.serve)
        now_s = time.monotonic()
        waited_s, self._last_sent_s = now_s - (self._last_sent_s or now_s), now_s
        self._behind_s += waited_s
        while True:
            tick = next(self._ticks)
            self.elapsed_s, self._behind_s = tick.elapsed_s, max(self._behind_s - 1 / RATE_HZ, 0.0)
            if self._behind_s < 1 / RATE_HZ:
                return tick

    def _send(self, tick):
        if tick.instruments:
            self.bridge.met.send(tick.instruments * self.has_instruments)
            self.gateway.tell_readings(tick)
        for name, data in zip(RECEIVERS, (tick.gnss, tick.backup_gnss), strict=True):
            if name not in self.muted:
                data = data if self.has_corrections else _E6_PAGE.sub(b"", data)
                self.epochs += self.send_epoch(name, self.noise(data) + data if self.noise else data)

    def _await_answer(self):
        judge, began_s, refusals = self.judge, time.monotonic(), self.judge.refusals
        while not judge.latest.is_answered:
            self.bridge.serve(1)
            if not judge.latest.is_answered and judge.refusals > refusals + 2:  # it has fallen to its silence output
                self.offend_unless_starved("unanswered", "no RMC for this epoch", self._starved_s[0])
                return
            if time.monotonic() - began_s > PATIENCE_S:
                raise TimeoutError("the daemon sends no RMC")
        self._watch_bus(min(time.monotonic() - began_s, 0.1))

    def _watch_bus(self, waited_s):
        """The bus is held to its rates in real time, so it gets only a few of the positions."""
        if self.judge.bus_positions > self._bus_positions or self.gateway.is_muted:
            self._bus_positions, self._bus_silent_s = self.judge.bus_positions, 0.0
        self._bus_silent_s += waited_s * (self.judge.latest.place is not None)
        if self._bus_silent_s > _BUS_PATIENCE_S:
            self._bus_silent_s = 0.0
            self.judge.offend("bus silent", "NMEA 0183 had valid positions")

    def _unread(self):
        sent = ("gnss", "RXM-RAWX", self._frames), ("met", "127250", self.gateway.readings)
        read = partial(self.bridge.metric, "seafix_frames_total")
        return {message: count - read(role=role, message=message) for role, message, count in sent}

    def _not_ashore(self):
        positions = len(self.judge.valid_s - self._ashore_s())
        return {"positions": positions, "acts": self._events.acts - len(self.shore.acts)}

    def _ashore_s(self):
        self.shore.read()
        start = self._scenario.start
        times_s = ((week - start.week) * WEEK_S + tow_s - start.tow_s for week, tow_s in self.shore.positions)
        return {round(time_s * RATE_HZ) / RATE_HZ for time_s in times_s}

    def _judge_alerts(self):
        self.shore.read()
        start = UtcTime.from_gps(self._scenario.start, self._scenario.leap, decimals=0)
        began = datetime(start.year, start.month, start.day, start.hour, start.minute, int(start.second), tzinfo=UTC)
        for key in self.shore.alerts.keys() - self._judged_alerts:
            alert = self.shore.alerts[key]
            raised_s = (datetime.fromisoformat(alert["time_utc"].replace(":60.", ":59.")) - began).total_seconds()
            is_explained = any(event.explains(alert["alert"], raised_s) for event in self.held)
            if RECOVERY_S < raised_s < self.elapsed_s and not is_explained:
                detail = f"{alert['alert']} was raised at {raised_s:g} s: {alert['text']}"
                self.offend_unless_delayed("false alarm", detail, raised_s)
        self._judged_alerts = set(self.shore.alerts)
