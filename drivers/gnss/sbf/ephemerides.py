"""The navigation data that the receiver has decoded itself.

Its numbers are turned back into the integers that were broadcast, so an ephemeris equals the one from the raw pages.
A block is stamped with the time of reception, which may be days ago. So these blocks say nothing of the stream's date.
"""

import struct
from math import pi
from typing import Literal

from seafix.drivers.gnss.bits import BitFields, RejectedFrame
from seafix.drivers.gnss.broadcast import (
    ANGLE_RAD,
    RATE_RADPS,
    UNITS,
    KeplerMessage,
    announced_leap,
    beidou_message,
    dated_glonass_ephemeris,
    dated_kepler_ephemeris,
    klobuchar,
)
from seafix.drivers.gnss.sbf.blocks import Block
from seafix.drivers.gnss.sbf.signals import SATS
from seafix.drivers.gnss.timing.stream_clock import ERA_WEEKS, StreamClock
from seafix.models.core.constants import KLOBUCHAR_UNITS
from seafix.models.core.gps_time import BEIDOU_BEHIND_GPS_S, BEIDOU_FIRST_WEEK, WEEK_S, GpsTime
from seafix.models.core.signals import System, system_of
from seafix.models.messages.inputs import Message

_DO_NOT_USE = -2e10
_GALILEO_MESSAGES: dict[int, KeplerMessage] = {2: "INAV", 16: "FNAV"}
_GALILEO_HEALTH_SHIFTS = {"INAV": {"e1": 0, "e5b": 4}, "FNAV": {"e5a": 8}}


class ByteLayout:
    """A block's fields after its time stamp, such as "svid:B x toe:I", in the letters of `struct`."""

    def __init__(self, text: str) -> None:
        fields = [field.rpartition(":") for field in text.split()]
        self._names = [name for name, _, _ in fields if name]
        self._format = struct.Struct("<" + "".join(kind for _, _, kind in fields))

    def read(self, body: bytes) -> dict[str, float]:
        return dict(zip(self._names, self._format.unpack_from(body), strict=True))


_CLOCK_AND_ORBIT = (
    "toc:I af2:f af1:f af0:f crs:f dn:f m0:d cuc:f e:d cus:f sqrt_a:d toe:I cic:f node:d cis:f i0:d crc:f perigee:d"
    " node_rate:f idot:f 2x week:H"
)
_LNAV = ByteLayout(f"svid:B 4x ura:B health:B x iodc:H iode:B iode3:B 2x tgd:f {_CLOCK_AND_ORBIT}")
_BEIDOU = ByteLayout(f"svid:B 3x ura:B health:B iodc:B iode:B 2x tgd:f tgd2:f {_CLOCK_AND_ORBIT}")
_GALILEO = ByteLayout(
    "svid:B source:B sqrt_a:d m0:d e:d i0:d perigee:d node:d node_rate:f idot:f dn:f cuc:f cus:f crc:f crs:f cic:f"
    " cis:f toe:I toc:I af2:f af1:f af0:d week:H 2x iode:H flags:H x FNAV:B INAV:B x tgd:f tgd2:f"
)
_GLONASS = ByteLayout(
    "svid:B channel:B x:d y:d z:d vx:f vy:f vz:f ax:f ay:f az:f gamma:f tau:f delta_tau:f toe:I week:H 3x flags:B"
    " tb:H 2x malfunction:B"
)
_IONOSPHERE = ByteLayout("svid:B x alpha0:f alpha1:f alpha2:f alpha3:f beta0:f beta1:f beta2:f beta3:f")
_UTC = ByteLayout("19x leap:b leap_week:B leap_day:B coming_leap:b")

# What one count is worth, and the most bits that any system gives the field.
_Scales = dict[str, tuple[float, int]]
_GLONASS_SCALES: _Scales = {
    **dict.fromkeys(("x", "y", "z"), (2**-11, 27)),
    **dict.fromkeys(("vx", "vy", "vz"), (2**-20, 24)),
    **dict.fromkeys(("ax", "ay", "az"), (2**-30, 5)),
    **{"gamma": (2**-40, 11), "tau": (2**-30, 22), "delta_tau": (2**-30, 5), "tb": (15, 8)},
}
_IONOSPHERE_SCALES: _Scales = {name: (unit, 8) for name, unit in KLOBUCHAR_UNITS.items()}


def _kepler_scales(system: System) -> _Scales:
    time_s, bias_s, drift_sps, drift_rate_sps2, delay_s, harmonic_rad, harmonic_m = UNITS[system]
    return {
        **dict.fromkeys(("toe", "toc"), (time_s, 18)),
        **{"af0": (bias_s, 31), "af1": (drift_sps, 22), "af2": (drift_rate_sps2, 11)},
        **dict.fromkeys(("tgd", "tgd2"), (delay_s, 10)),
        **{"sqrt_a": (2**-19, 33), "e": (2**-33, 33)},
        **dict.fromkeys(("m0", "perigee", "i0", "node"), (ANGLE_RAD / pi, 32)),
        **{"dn": (RATE_RADPS / pi, 16), "idot": (RATE_RADPS / pi, 14), "node_rate": (RATE_RADPS / pi, 24)},
        **dict.fromkeys(("cuc", "cus", "cic", "cis"), (harmonic_rad, 18)),
        **dict.fromkeys(("crc", "crs"), (harmonic_m, 18)),
    }


def _as_broadcast(values: dict[str, float], scales: _Scales) -> BitFields:
    raw = {}
    for name, value in values.items():
        unit, bits = scales.get(name, (1, 33))
        if not abs(value / unit) <= 1 << bits - 1:
            raise RejectedFrame("implausible ephemeris")
        raw[name] = round(value / unit)
    return raw


class DecodedNavigation:
    """The reader of the receiver's ephemerides, Klobuchar coefficients and leap seconds."""

    def __init__(self, clock: StreamClock) -> None:
        self._clock = clock

    def lnav(self, system: System, block: Block) -> list[Message]:
        values = _LNAV.read(block.body)
        return self._kepler(system, "LNAV", values, block) if values["iode"] == values["iode3"] else []

    def beidou(self, block: Block) -> list[Message]:
        values = _BEIDOU.read(block.body)
        values["week"] += BEIDOU_FIRST_WEEK
        return self._kepler(System.BEIDOU, beidou_message(int(SATS[block.body[0]])), values, block)

    def galileo(self, block: Block) -> list[Message]:
        values = _GALILEO.read(block.body)
        if (message := _GALILEO_MESSAGES.get(int(values["source"]))) is None:
            return []
        # Four bits a signal: whether the rest is known, the data's validity, and the signal's health.
        flags = {name: int(values["flags"]) >> shift & 15 for name, shift in _GALILEO_HEALTH_SHIFTS[message].items()}
        if not any(bits & 1 for bits in flags.values()):
            return []
        for name, bits in flags.items():
            values |= {f"{name}_invalid": bits >> 1 & 1, f"{name}_health": bits >> 2} if bits & 1 else {}
        values |= {"sisa": values[message], "tgd2": values["tgd2"] if message == "INAV" else 0.0}
        return self._kepler(System.GALILEO, message, values, block)

    def glonass(self, block: Block) -> list[Message]:
        raw = _as_broadcast(_GLONASS.read(block.body), _GLONASS_SCALES)
        sat, toe = _sat(System.GLONASS, raw["svid"]), self._toe(raw["week"], raw["toe"], block)
        if not (sat and toe):
            return []
        raw["unhealthy"] = raw["flags"] >> 2 & 1
        return [dated_glonass_ephemeris(sat, raw["channel"] - 8, raw, toe, block.time)]

    def ionosphere(self, system: Literal["G", "C"], block: Block) -> list[Message]:
        return [*klobuchar(system, _as_broadcast(_IONOSPHERE.read(block.body), _IONOSPHERE_SCALES), block.time)]

    def utc(self, block: Block) -> list[Message]:
        return [*announced_leap(_as_broadcast(_UTC.read(block.body), {}), self._clock.time)]

    def _kepler(self, system: System, message: KeplerMessage, values: dict[str, float], block: Block) -> list[Message]:
        if _DO_NOT_USE in (values["tgd"], values.get("tgd2")):
            return []
        raw = _as_broadcast(values, _kepler_scales(system))
        behind_s = BEIDOU_BEHIND_GPS_S if system is System.BEIDOU else 0
        sat, toe = _sat(system, raw["svid"]), self._toe(raw["week"], raw["toe"] * UNITS[system][0] + behind_s, block)
        return [dated_kepler_ephemeris(sat, message, raw, toe, block.time)] if sat and toe else []

    def _toe(self, week: int, second_of_week: int, block: Block) -> GpsTime | None:
        """`week` may be cut to ten bits."""
        near = block.time if block.time and block.time.is_dated else self._clock.now
        if near is None:
            return None
        return near.nearest(week % ERA_WEEKS * WEEK_S + second_of_week, ERA_WEEKS * WEEK_S)


def _sat(system: System, svid: int) -> int:
    sat = int(SATS[svid])
    if sat and system_of(sat) is not system:
        raise RejectedFrame("wrong system")
    return sat
