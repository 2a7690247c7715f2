"""Sends epochs to programs on a schedule, and times the GGA that each gives for each."""

import gc
import random
import re
import select
import time
from collections import Counter
from itertools import islice
from math import inf
from typing import NamedTuple

from seafix.daemon.demo.scenario import Fault, Scenario
from seafix.daemon.demo.simulator import simulate
from seafix.drivers.gnss.decoder import GnssDecoder
from seafix.drivers.gnss.framer import Framer
from seafix.drivers.io.text import UserFile
from seafix.models.core.gps_time import DAY_S, GpsTime, leap_seconds
from seafix.models.messages.inputs import Epoch

SATELLITES = 30
_VALID_GGA = re.compile(rb"\$..GGA,(\d\d)(\d\d)([\d.]+),(?:[^,]*,){4}[1-9],(\d+)")
_SAME_EPOCH_S = 0.02


class Burst(NamedTuple):
    """The bytes that a program is sent for one epoch."""

    time: GpsTime
    gnss: bytes  # all that came since the last epoch, ending in this one
    instruments: bytes = b""
    backup_gnss: bytes = b""  # from a second receiver


class TimedAnswer(NamedTuple):
    """How long an epoch's GGA took to come, and how many satellites it used."""

    latency_s: float
    satellites: int


def simulated(count, rate_hz):
    """The seed is one that puts all thirty satellites above the 10° mask."""
    start, never = GpsTime.from_calendar(2026, 6, 1, 12), Fault("receiver", inf)  # which brings the second receiver
    scenario = Scenario(start=start, rate_hz=rate_hz, most_satellites=SATELLITES, seed=23, faults=(never,))
    ticks = islice(simulate(scenario), count)
    return [Burst(tick.truth.time, tick.gnss, tick.instruments, tick.backup_gnss) for tick in ticks]


def recorded(path):
    decoder, bursts, pending = GnssDecoder(None), [], b""
    for frame in Framer(Counter()).feed(b"".join(UserFile(path).chunks())):
        pending += frame.data
        if epochs := [message for message in decoder.feed(frame.data) if isinstance(message, Epoch)]:
            bursts.append(Burst(epochs[0].time, pending))
            pending = b""
    return bursts


def race(programs, bursts, period_s):
    """For each program, a TimedAnswer or None for each burst.

    They take turns within each period. The turns are jittered, so that none falls into step with a program that polls.
    """
    slot_s, jitter = period_s / len(programs), random.Random(0)
    links = {link.socket: link for running in programs for link in running.listened}
    sent_s, heard = {running: [] for running in programs}, {running.nmea: [] for running in programs}

    def listen(until_s):
        while (left_s := until_s - time.perf_counter()) > 0:
            for ready in select.select(list(links), [], [], left_s)[0]:
                lines = links[ready].read_lines()
                if not links[ready].is_connected:
                    raise ConnectionError("a program has closed its output")
                if links[ready] in heard:
                    heard[links[ready]].append((time.perf_counter(), lines))

    gc.collect()
    gc.disable()
    try:
        due_s = time.perf_counter()
        for burst in bursts:
            for running in programs:
                due_s += slot_s
                listen(due_s + jitter.uniform(0, min(0.01, slot_s / 2)))
                sent_s[running].append(time.perf_counter())
                running.send(burst)
        listen(time.perf_counter() + 1)
    finally:
        gc.enable()
    return [_answers(bursts, sent_s[running], heard[running.nmea]) for running in programs]


def _answers(bursts, sent_s, heard):
    ggas = {}
    for heard_s, lines in heard:
        for hour, minute, second, satellites in _VALID_GGA.findall(lines):
            of_day_s = int(hour) * 3600 + int(minute) * 60 + float(second)
            ggas.setdefault(round(of_day_s / _SAME_EPOCH_S), (heard_s, int(satellites)))
    answers = []
    for burst, began_s in zip(bursts, sent_s, strict=True):
        key = round((burst.time.second_of_day - leap_seconds(burst.time)) % DAY_S / _SAME_EPOCH_S)
        found = ggas.get(key) or ggas.get(key - 1) or ggas.get(key + 1)
        answers.append(found and TimedAnswer(found[0] - began_s, found[1]))
    return answers
