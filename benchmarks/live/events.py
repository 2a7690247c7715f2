"""What befalls the vessel in the soak, and what must come of it."""

import json
import random
import re
import signal
import socket
import time
from contextlib import ExitStack
from itertools import count, cycle, islice
from typing import NamedTuple

from live.bridge import RECEIVERS
from live.links import LOOPBACK
from live.waiting import holds_in_time
from seafix.daemon.demo.scenario import Fault
from seafix.drivers.gnss.framer import UBX_SYNC, ubx_checksum

SLOT_S, LONGEST_S, RECOVERY_S = 185, 85, 60  # of simulated time: an event, its recovery and some calm fill a slot
_FIRST_S = 120
_SILENCE_S, _DEADLINE_S = 3, 2  # of real time, since the daemon's watch runs on it
_STAGED = {
    "faulty satellite": ("satellite", 5, 2000),
    "jamming": ("jamming", 8, 24),
    "spoofing": ("spoofing", 200, 20_000),
    "position accepted": ("spoofing", 200, 20_000),
}
_SILENCES = "silent", "unplugged", "frozen", "replayed"
_HARMLESS = {  # to the position; with the one alert that each may raise
    "first receiver lost": "receiver-lost",
    "second receiver lost": "receiver-lost",
    "noise": None,
    "corrections cut": "corrections-lost",
    "instruments dead": "weather-stale",
    "gateway gone": None,
    "broker killed": None,
    "deaf clients": None,
    "reload": None,
    "bad reload": None,
    "source chosen": None,
}
EVENTS = (*_STAGED, *_SILENCES, *_HARMLESS)
_MISTAKES = (
    lambda text, _: f"{text}solver.mask = 3\n",
    lambda text, _: text[: text.index("]")],
    lambda text, _: text.replace('"ppp"', '"sextant"'),
    lambda text, taken: text.replace("nmea.urls = [", f'nmea.urls = ["tcp-listen://{LOOPBACK}:{taken}", '),
)
_RAWX = UBX_SYNC + b"\x02\x15"
_CLIENTS = 20
_ALERT_PATIENCE_S = 15


class PlannedEvent(NamedTuple):
    """An event, and the fault that the simulator stages for it."""

    name: str
    start_s: int
    fault: Fault | None

    @property
    def may_withhold(self):
        return self.name not in _HARMLESS

    @property
    def recovered_s(self):
        return self.start_s + LONGEST_S + RECOVERY_S

    def explains(self, alert, elapsed_s):
        is_in_time = self.start_s - 2 <= elapsed_s <= self.recovered_s  # UTC loses a second on the way
        return is_in_time and (self.may_withhold or alert == _HARMLESS[self.name])


def plan_events(total):
    """In rounds that hold each event once, in a new order every time."""
    chance = random.Random(0)
    names = (name for _ in count() for name in chance.sample(EVENTS, len(EVENTS)))
    for name, start_s in islice(zip(names, count(_FIRST_S, SLOT_S), strict=False), total):
        fault = None
        if name in _STAGED:
            kind, least, most = _STAGED[name]
            duration_s = LONGEST_S - 25 if name == "position accepted" else chance.uniform(5, LONGEST_S)
            fault = Fault(kind, start_s, duration_s, least * (most / least) ** chance.random())
        yield PlannedEvent(name, start_s, fault)


class Events:
    """Holds one event at a time on an `Endurance`. Each method is the event of its name."""

    def __init__(self, voyage, accuracy_level_m):
        self.acts = 0  # each of which must be told ashore
        self._voyage, self._bridge, self._judge = voyage, voyage.bridge, voyage.judge
        self._random, self._mistakes = random.Random(0), cycle(_MISTAKES)
        self._level_m, self._is_varied = accuracy_level_m, False

    def hold(self, event):
        if event.name in _SILENCES:
            self._silence(event.name)
        elif event.name == "position accepted":
            self._position_accepted(event.fault)
        elif not event.fault:
            getattr(self, f"_{event.name.replace(' ', '_')}")()

    def expect(self, is_so, otherwise):
        if not is_so:
            self._voyage.offend_unless_delayed("no effect", otherwise, self._voyage.elapsed_s)

    def _silence(self, kind):
        voyage, ticks = self._voyage, list(self._voyage.recent)
        refusals, starved_s, began_s = self._judge.refusals, voyage.starved_s(), time.monotonic()
        for port in self._bridge.receivers.values() if kind == "unplugged" else ():
            port.unplug()
        for step in range(1, 2 * _SILENCE_S + 1):
            if kind in ("frozen", "replayed"):
                old = ticks[-1 if kind == "frozen" else step]
                for name, data in zip(RECEIVERS, (old.gnss, old.backup_gnss), strict=True):
                    voyage.send_epoch(name, data)
            voyage.listen(began_s + step / 2 - time.monotonic())
            if step == 2 * _DEADLINE_S and self._judge.refusals == refusals:
                voyage.offend_unless_starved("slow to say invalid", f"{kind} for {_DEADLINE_S} s", starved_s)
        self._acknowledge("position-lost", voyage.listen)

    def _first_receiver_lost(self):
        self._lose(*RECEIVERS)

    def _second_receiver_lost(self):
        self._lose(*reversed(RECEIVERS))

    def _lose(self, lost, other):
        """At the true pace, or the daemon would rightly find that the receiver's time has leapt when it is back."""
        voyage = self._voyage
        voyage.muted, starved_s, began_s = {lost}, voyage.starved_s(), voyage.elapsed_s
        while voyage.elapsed_s < began_s + _SILENCE_S + 1:
            if not voyage.step(at_true_pace=True) and voyage.elapsed_s >= began_s + _DEADLINE_S:
                voyage.offend_unless_starved("slow to change over", f"{other} has not taken over", starved_s)
        self._expect_in_use(other)
        voyage.muted = set()

    def _noise(self):
        self._voyage.noise = self._noise_before
        self._voyage.sail(LONGEST_S)
        self._voyage.noise = None

    def _noise_before(self, epoch):
        """Random bytes, half a frame and a false length. No reader can tell one that passes UBX's 16-bit checksum."""
        while True:
            half, length = epoch[epoch.rfind(_RAWX) :][:200], self._random.randrange(8000)
            noise = self._random.randbytes(100) + half + _RAWX + length.to_bytes(2, "little")
            if not any(_is_frame((noise + epoch)[sync.start() :]) for sync in re.finditer(UBX_SYNC, noise)):
                return noise

    def _corrections_cut(self):
        self._voyage.has_corrections = False
        self._voyage.sail(LONGEST_S)
        self.expect(self._judge.latest.mode != "P", "PPP goes on without corrections")
        self._acknowledge("corrections-lost")
        self._voyage.has_corrections = True

    def _instruments_dead(self):
        self._voyage.has_instruments = False
        self._voyage.sail(LONGEST_S)
        self.expect(
            self._bridge.metric("seafix_weather_measured", quantity="pressure"), "the bus's barometer is unused"
        )
        self._voyage.has_instruments = True

    def _gateway_gone(self):
        self._voyage.gateway.is_muted = True
        self._voyage.sail(5)  # so that no reading is on its way
        self._bridge.bus.switch(on=False)
        self._voyage.sail(LONGEST_S - 5)
        self._bridge.bus.switch(on=True)
        self._voyage.gateway.is_muted = False

    def _broker_killed(self):
        self._voyage.shore.kill_broker()
        self._voyage.sail(self._random.uniform(5, LONGEST_S))
        self._voyage.shore.broker.start()

    def _deaf_clients(self):
        with ExitStack() as clients:
            for _ in range(_CLIENTS):
                clients.enter_context(socket.create_connection((LOOPBACK, self._bridge.clients_port)))
            self._voyage.sail(LONGEST_S)

    def _reload(self):
        self._is_varied = not self._is_varied
        level_m = self._level_m - self._is_varied
        self._hang_up(self._bridge.rewritten(level_m, self._is_varied), level_m, is_refused=False)

    def _bad_reload(self):
        """The file has a sound change too, which must not be taken."""
        with socket.create_server((LOOPBACK, 0)) as taken:
            text = next(self._mistakes)(self._bridge.rewritten(2 * self._level_m), taken.getsockname()[1])
            self._hang_up(text, self._level_m - self._is_varied, is_refused=True)

    def _hang_up(self, text, level_m, is_refused):
        self._bridge.configuration.write_text(text)
        self._bridge.process.send_signal(signal.SIGHUP)
        self.acts += 1
        self._voyage.sail(LONGEST_S / 2)
        outcome = self._bridge.await_log("reload from SIGHUP(.*)\n")[1].decode()
        self._voyage.sail(5)
        is_in_force = self._judge.accuracy_level_m == level_m
        self.expect(is_in_force and outcome.startswith(" is refused") == is_refused, f"reload{outcome}")

    def _source_chosen(self):
        for name in reversed(RECEIVERS):
            self._control("source", source=name)
            self._voyage.sail(LONGEST_S / 3)
            self._expect_in_use(name)
        self._control("source")

    def _position_accepted(self, fault):
        """The officer takes a spoofer's position for the truth, and then the true one when the spoofer has gone."""
        voyage = self._voyage
        for withheld_s, offset_m in ((fault.start_s, fault.strength), (fault.end_s, 0.0)):
            voyage.sail(withheld_s + 10 - voyage.elapsed_s)
            voyage.accepted_m = offset_m
            self._acknowledge("spoofing")
            self._control("accept-position")
            voyage.sail(10)
            self.expect(self._judge.latest.place or not self._judge.latest.is_answered, "it is still withheld")

    def _acknowledge(self, name, pause=None):
        """An alert waits a moment of real time before it is raised."""

        def state():
            alerts = json.loads(self._bridge.get("/status.json"))["alerts"]
            return next((alert["state"] for alert in alerts if alert["name"] == name), "not raised")

        pause = pause or (lambda _: self._voyage.step(at_true_pace=True))
        holds_in_time(lambda: state().endswith("acknowledged"), pause, _ALERT_PATIENCE_S)
        self._control("acknowledge", alert=name)
        self.expect((after := state()) == "acknowledged", f"{name} is {after}")

    def _control(self, name, **subject):
        self.acts += 1
        refusal = self._bridge.control(name, **subject)
        self.expect(not refusal, f"{name} is refused: {refusal}")

    def _expect_in_use(self, name):
        self.expect(self._bridge.metric("seafix_receiver_in_use", receiver=name), f"{name} is not in use")


def _is_frame(data):
    end = 6 + int.from_bytes(data[4:6], "little")
    return end + 2 <= len(data) and end < 8190 and ubx_checksum(data[2:end]) == data[end : end + 2]
