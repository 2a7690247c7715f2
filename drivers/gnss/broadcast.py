"""From the integers that satellites broadcast to ephemerides. Subframes and RTCM carry the same integers."""

from math import hypot, inf, pi
from typing import Literal

from seafix.drivers.gnss.bits import BitFields, RejectedFrame
from seafix.drivers.gnss.timing.stream_clock import ERA_WEEKS, MOSCOW_AHEAD_OF_UTC_S, DateEvidence, StreamClock
from seafix.models.core.constants import KLOBUCHAR_UNITS
from seafix.models.core.gps_time import (
    BEIDOU_BEHIND_GPS_S,
    BEIDOU_FIRST_WEEK,
    DAY_S,
    GALILEO_FIRST_WEEK,
    WEEK_S,
    GpsTime,
    LeapSeconds,
)
from seafix.models.core.signals import SATS_PER_SYSTEM, System, system_of
from seafix.models.core.vectors import Vector
from seafix.models.messages.ephemerides import GlonassEphemeris, KeplerEphemeris, KlobucharCoefficients
from seafix.models.orbits.kepler import is_beidou_geostationary

KeplerMessage = Literal["LNAV", "INAV", "FNAV", "D1", "D2"]

KLOBUCHAR_FIELDS = "alpha0:s8 alpha1:s8 alpha2:s8 alpha3:s8 beta0:s8 beta1:s8 beta2:s8 beta3:s8"
LEAP_RANGE_S = range(10, 41)  # GPS − UTC since 1994, with room for centuries
LAST_NUMBER = {System.GPS: 32, System.GLONASS: 32, System.GALILEO: 36, System.BEIDOU: 63, System.QZSS: 10}

# What one count is worth: reference times, clock bias, drift and drift rate, group delays, angle and radius harmonics.
_LNAV_UNITS = 16, 2**-31, 2**-43, 2**-55, 2**-31, 2**-29, 2**-5
UNITS = {
    System.GPS: _LNAV_UNITS,
    System.QZSS: _LNAV_UNITS,
    System.GALILEO: (60, 2**-34, 2**-46, 2**-59, 2**-32, 2**-29, 2**-5),
    System.BEIDOU: (8, 2**-33, 2**-50, 2**-66, 1e-10, 2**-31, 2**-6),
}
_FIRST_WEEK = {System.GALILEO: GALILEO_FIRST_WEEK, System.BEIDOU: BEIDOU_FIRST_WEEK}
# Some encoders cut these weeks to ten bits too. So a lower count may have been cut, and says no more.
_FIRST_FULL_WEEK = {System.GALILEO: ERA_WEEKS, System.BEIDOU: 300}
ANGLE_RAD, RATE_RADPS = pi * 2**-31, pi * 2**-43
_MEDIUM_SQRT_A, _SYNCHRONOUS_SQRT_A = (5000, 5600), (6400, 6600)
_ORBITS = {
    System.GPS: [_MEDIUM_SQRT_A],
    System.GALILEO: [_MEDIUM_SQRT_A],
    System.BEIDOU: [_MEDIUM_SQRT_A, _SYNCHRONOUS_SQRT_A],
    System.QZSS: [_SYNCHRONOUS_SQRT_A],
}


def beidou_message(sat: int) -> KeplerMessage:
    return "D2" if is_beidou_geostationary(sat) else "D1"


def kepler_ephemeris(sat: int, message: KeplerMessage, raw: BitFields, clock: StreamClock) -> KeplerEphemeris:
    """`raw["week"]` is the week of `raw["tow"]` where the message has one, and otherwise near toe."""
    _check_kepler(sat, raw)  # before its week is given a vote
    system = system_of(sat)
    behind_s = BEIDOU_BEHIND_GPS_S if system is System.BEIDOU else 0
    toe_s = raw["toe"] * UNITS[system][0] + behind_s
    week = raw["week"] + _FIRST_WEEK.get(system, 0)
    is_full = raw["week"] >= _FIRST_FULL_WEEK.get(system, inf) or (message != "LNAV" and "tow" in raw)
    evidence = DateEvidence.FULL if is_full else DateEvidence.TEN_BITS
    sent: GpsTime | None
    if "tow" in raw:
        sent = clock.date_subframe(sat, GpsTime.from_week(week, raw["tow"] + behind_s), evidence)
        toe = sent.nearest(toe_s)
    else:
        toe = clock.date_reference(sat, GpsTime.from_week(week, toe_s), evidence)
        sent = clock.now
    return dated_kepler_ephemeris(sat, message, raw, toe, sent)


def _check_kepler(sat: int, raw: BitFields) -> None:
    system = system_of(sat)
    if not (
        1 <= sat % SATS_PER_SYSTEM <= LAST_NUMBER[system]
        and any(least < raw["sqrt_a"] * 2**-19 < most for least, most in _ORBITS[system])
        and 0 <= raw["e"] * 2**-33 < 0.25
        and max(raw["toe"], raw["toc"]) * UNITS[system][0] < WEEK_S
    ):
        raise RejectedFrame("implausible ephemeris")


def dated_kepler_ephemeris(
    sat: int, message: KeplerMessage, raw: BitFields, toe: GpsTime, sent: GpsTime | None
) -> KeplerEphemeris:
    """For a source that gives the reference time in full."""
    _check_kepler(sat, raw)
    system = system_of(sat)
    time_s, bias_s, drift_sps, drift_rate_sps2, delay_s, harmonic_rad, harmonic_m = UNITS[system]
    behind_s = BEIDOU_BEHIND_GPS_S if system is System.BEIDOU else 0
    return KeplerEphemeris(
        sat=sat,
        message=message,
        issue=raw["iode"],
        clock_issue=raw.get("iodc", raw["iode"]),
        health=_galileo_health(raw) if system is System.GALILEO else raw["health"],
        accuracy_m=_sisa_m(raw["sisa"]) if system is System.GALILEO else _ura_m(raw["ura"]),
        toc=toe.nearest(raw["toc"] * time_s + behind_s),
        clock_bias_s=raw["af0"] * bias_s,
        clock_drift_sps=raw["af1"] * drift_sps,
        clock_drift_rate_sps2=raw["af2"] * drift_rate_sps2,
        group_delays_s=(raw["tgd"] * delay_s, raw.get("tgd2", 0) * delay_s),
        toe=toe,
        sqrt_a=raw["sqrt_a"] * 2**-19,
        eccentricity=raw["e"] * 2**-33,
        mean_anomaly_rad=raw["m0"] * ANGLE_RAD,
        mean_motion_change_radps=raw["dn"] * RATE_RADPS,
        perigee_rad=raw["perigee"] * ANGLE_RAD,
        inclination_rad=raw["i0"] * ANGLE_RAD,
        inclination_rate_radps=raw["idot"] * RATE_RADPS,
        node_rad=raw["node"] * ANGLE_RAD,
        node_rate_radps=raw["node_rate"] * RATE_RADPS,
        cuc_rad=raw["cuc"] * harmonic_rad,
        cus_rad=raw["cus"] * harmonic_rad,
        crc_m=raw["crc"] * harmonic_m,
        crs_m=raw["crs"] * harmonic_m,
        cic_rad=raw["cic"] * harmonic_rad,
        cis_rad=raw["cis"] * harmonic_rad,
        sent=sent,
    )


def _galileo_health(raw: BitFields) -> int:
    return sum(
        (raw.get(f"{signal}_invalid", 0) | raw.get(f"{signal}_health", 0) << 1) << shift
        for signal, shift in (("e1", 0), ("e5a", 3), ("e5b", 6))
    )


def _ura_m(index: int) -> float:
    """The nominal values of IS-GPS-200 20.3.3.3.1.3, which BeiDou shares."""
    return inf if index == 15 else round(2.0 ** (1 + index / 2 if index <= 6 else index - 2), 1)


def _sisa_m(index: int) -> float:
    for first, base_cm, step_cm in ((100, 200, 16), (75, 100, 4), (50, 50, 2), (0, 0, 1)):
        if first <= index <= 125:
            return (base_cm + (index - first) * step_cm) / 100
    return inf


def glonass_ephemeris(sat: int, channel: int, raw: BitFields, clock: StreamClock) -> GlonassEphemeris:
    """The message gives a time of day; the day is the stream's."""
    toe = clock.time.nearest(raw["tb"] * 900 - MOSCOW_AHEAD_OF_UTC_S + clock.leap_s, DAY_S)
    return dated_glonass_ephemeris(sat, channel, raw, toe, clock.now)


def dated_glonass_ephemeris(
    sat: int, channel: int, raw: BitFields, toe: GpsTime, sent: GpsTime | None
) -> GlonassEphemeris:

    def vector(prefix: str, km: float) -> Vector:
        return raw[prefix + "x"] * km * 1e3, raw[prefix + "y"] * km * 1e3, raw[prefix + "z"] * km * 1e3

    position_m, velocity_mps = vector("", 2**-11), vector("v", 2**-20)
    if not (
        1 <= sat % SATS_PER_SYSTEM <= LAST_NUMBER[System.GLONASS]
        and -7 <= channel <= 6
        and raw["tb"] <= 96
        and 25.0e6 < hypot(*position_m) < 26.0e6
        and 2500 < hypot(*velocity_mps) < 4500
    ):
        raise RejectedFrame("implausible ephemeris")
    return GlonassEphemeris(
        sat=sat,
        channel=channel,
        issue=raw["tb"],
        health=raw["unhealthy"] | raw.get("malfunction", 0),
        toe=toe,
        clock_bias_s=-raw["tau"] * 2**-30,
        clock_drift_sps=raw["gamma"] * 2**-40,
        l2_delay_s=raw["delta_tau"] * 2**-30,
        position_m=position_m,
        velocity_mps=velocity_mps,
        acceleration_mps2=vector("a", 2**-30),
        sent=sent,
    )


def klobuchar(system: Literal["G", "J", "C"], raw: BitFields, sent: GpsTime | None) -> list[KlobucharCoefficients]:
    """Nothing where the page is blank."""
    a0, a1, a2, a3, b0, b1, b2, b3 = (raw[name] * unit for name, unit in KLOBUCHAR_UNITS.items())
    alpha, beta = (a0, a1, a2, a3), (b0, b1, b2, b3)
    return [KlobucharCoefficients(alpha, beta, system, sent)] if any(alpha) and any(beta) else []


def announced_leap(raw: BitFields, now: GpsTime) -> list[LeapSeconds]:
    """From the UTC parameters of GPS, QZSS or Galileo: the change comes at the end of day 1 to 7 of an 8-bit week."""
    current_s, coming_s = raw["leap"], raw["coming_leap"]
    if current_s not in LEAP_RANGE_S or abs(coming_s - current_s) > 1:
        return []
    if coming_s == current_s or not now.is_dated or not 1 <= raw["leap_day"] <= 7:
        return [LeapSeconds(current_s)]
    week = now.week + (raw["leap_week"] - now.week + 128) % 256 - 128
    return [LeapSeconds(current_s, coming_s, GpsTime.from_week(week, raw["leap_day"] * DAY_S + coming_s))]
