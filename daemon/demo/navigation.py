"""The navigation messages as RXM-SFRBX: GPS LNAV, Galileo I/NAV and BeiDou D1, each part in its own time slot."""

import struct
from functools import lru_cache

from seafix.daemon.demo.constellation import Constellation, system_time
from seafix.daemon.demo.rays import KLOBUCHAR
from seafix.daemon.demo.receiver import GNSS_IDS
from seafix.drivers.gnss.bits import BitFields, BitLayout, crc24q
from seafix.drivers.gnss.broadcast import ANGLE_RAD, RATE_RADPS, UNITS
from seafix.drivers.gnss.framer import ubx_frame
from seafix.drivers.gnss.subframes import beidou, galileo, lnav
from seafix.drivers.gnss.ubx.decoder import MESSAGE_IDS
from seafix.models.core.arrays import Ints
from seafix.models.core.constants import KLOBUCHAR_UNITS
from seafix.models.core.gps_time import BEIDOU_FIRST_WEEK, DAY_S, GALILEO_FIRST_WEEK, WEEK_S, GpsTime, LeapSeconds
from seafix.models.core.signals import SATS_PER_SYSTEM, System, system_of, systems_of
from seafix.models.messages.ephemerides import KeplerEphemeris

_FRAME_S = 30
# Each system's part length, and the part that starts at each second of a frame. Almanacs are not sent.
_SLOTS = {
    System.GPS: (6, {0: 1, 6: 2, 12: 3, 18: 4}),
    System.GALILEO: (2, {1: 2, 3: 4, 5: 6, 21: 1, 23: 3, 25: 5}),
    System.BEIDOU: (6, {0: 1, 6: 2, 12: 3}),
}
_SISA_3_M = 107
_E1_B = 1
_lnav_parity, _d1_parity = lru_cache(4096)(lnav.parity), lru_cache(2048)(beidou.parity)  # most words repeat


class NavigationEncoder:
    """Encodes the subframes and pages that the simulated satellites are sending."""

    def __init__(self, constellation: Constellation, leap: LeapSeconds) -> None:
        self._constellation, self._page = constellation, _ionosphere_and_utc(leap)

    def sfrbx(self, sats: Ints, seconds: range) -> bytes:
        """The parts that end in these seconds of GPS time."""
        frames = []
        for second in seconds:
            for system, (length_s, parts) in _SLOTS.items():
                begun = GpsTime((second - length_s) * 10**9)
                own = system_time(system, begun)
                into_frame_s = int(own.tow_s) % _FRAME_S
                if part := parts.get(into_frame_s):
                    for sat in sats[systems_of(sats) == system].tolist():
                        frames.append(self._frame(self._constellation.broadcast(sat, begun + -into_frame_s), part, own))
        return b"".join(frames)

    def _frame(self, eph: KeplerEphemeris, part: int, begun: GpsTime) -> bytes:
        """`begun` is on the system's own time scale."""
        system, raw, tow_s = system_of(eph.sat), _quantised(eph) | self._page, int(begun.tow_s)
        if system is System.GPS:
            words = _lnav_words(part, raw | {"week": begun.week % 1024}, tow_s)
        elif system is System.GALILEO:
            words = _inav_words(part, raw | {"week": begun.week - GALILEO_FIRST_WEEK, "tow": tow_s})
        else:
            words = _d1_words(part, raw | {"week": begun.week - BEIDOU_FIRST_WEEK}, tow_s)
        signal = _E1_B if system is System.GALILEO else 0
        header = bytes([GNSS_IDS[system], eph.sat % SATS_PER_SYSTEM, signal, 0, len(words), 0, 2, 0])
        return ubx_frame(MESSAGE_IDS["RXM-SFRBX"], header + struct.pack(f"<{len(words)}I", *words))


@lru_cache(maxsize=128)
def _quantised(eph: KeplerEphemeris) -> BitFields:
    """The integers that stand for an ephemeris."""
    system = system_of(eph.sat)
    time_s, bias_s, drift_sps, _, delay_s, harmonic_rad, harmonic_m = UNITS[system]
    reference = system_time(system, eph.toe).tow_s / time_s
    values = {
        **{"number": eph.sat % SATS_PER_SYSTEM, "iode": eph.issue, "iodc": eph.clock_issue, "sisa": _SISA_3_M},
        **{"toe": reference, "toc": reference, "sqrt_a": eph.sqrt_a * 2**19, "e": eph.eccentricity * 2**33},
        **{"af0": eph.clock_bias_s / bias_s, "af1": eph.clock_drift_sps / drift_sps},
        **{"tgd": eph.group_delays_s[0] / delay_s, "tgd2": eph.group_delays_s[1] / delay_s},
        **{"m0": eph.mean_anomaly_rad / ANGLE_RAD, "dn": eph.mean_motion_change_radps / RATE_RADPS},
        **{"perigee": eph.perigee_rad / ANGLE_RAD, "i0": eph.inclination_rad / ANGLE_RAD},
        **{"node": eph.node_rad / ANGLE_RAD, "node_rate": eph.node_rate_radps / RATE_RADPS},
        **{"cuc": eph.cuc_rad / harmonic_rad, "cus": eph.cus_rad / harmonic_rad},
        **{"cic": eph.cic_rad / harmonic_rad, "cis": eph.cis_rad / harmonic_rad},
        **{"crc": eph.crc_m / harmonic_m, "crs": eph.crs_m / harmonic_m},
    }
    return {name: round(value) for name, value in values.items()}


def _ionosphere_and_utc(leap: LeapSeconds) -> BitFields:
    page = {"page": lnav.IONOSPHERE_PAGE, "leap": leap.current_s, "coming_leap": leap.coming_s or leap.current_s}
    for (name, unit), value in zip(KLOBUCHAR_UNITS.items(), KLOBUCHAR.alpha + KLOBUCHAR.beta, strict=True):
        page[name] = round(value / unit)
    if leap.change:
        noon = leap.change + -DAY_S / 2
        page |= {"leap_week": noon.week % 256, "leap_day": int(noon.tow_s // DAY_S) + 1}
    return page


def _padded(layout: BitLayout, raw: BitFields, bits: int) -> int:
    return layout.write(raw) << bits - layout.bits


def _split(value: int, count: int, bits: int) -> list[int]:
    return [value >> bits * place & (1 << bits) - 1 for place in reversed(range(count))]


def _lnav_words(subframe: int, raw: BitFields, tow_s: int) -> list[int]:
    header = lnav.HEADER.write({"preamble": lnav.PREAMBLE, "count": (tow_s + 6) % WEEK_S // 6, "subframe": subframe})
    body = _padded(lnav.SUBFRAMES.get(subframe, lnav.PAGE), raw, 192)
    words, before, sent_d30 = [], 0, 0
    for place, bits in enumerate(_split(header << 192 | body, 10, 24), 1):
        # Words 2 and 10 spend their last two data bits on making the last two that are sent zero.
        if place in (2, 10):
            bits = next(bits | spare for spare in range(4) if _lnav_parity(bits | spare, before) & 3 == 3 * sent_d30)
        before = bits << 6 | _lnav_parity(bits, before)
        sent_d30 ^= before & 1
        words.append(before)
    return words


def _inav_words(word_type: int, raw: BitFields) -> list[int]:
    word = word_type << 122 | _padded(galileo.INAV.get(word_type, galileo.INAV_UTC), raw, 128)
    even, odd = word >> 16, (0b10 << 16 | word & 0xFFFF) << 64
    odd = odd << 24 | crc24q((even << 82 | odd).to_bytes(25))
    return [*_split(even << 142 | odd << 22, 8, 32), 0]  # RTKLIB 2.4.3 wants the ninth word that some firmware adds


def _d1_words(subframe: int, raw: BitFields, tow_s: int) -> list[int]:
    start, length = beidou.D1_PARTS[subframe]
    later_bits = sum(bits for number, (_, bits) in beidou.D1_PARTS.items() if number > subframe)
    part = beidou.D1.write(raw) >> later_bits & (1 << length) - 1
    header = _padded(beidou.HEADER, {"preamble": beidou.PREAMBLE, "subframe": subframe, "tow": tow_s}, 224)
    bits = header | part << 224 - start - length
    first = bits >> 198
    rest = [data << 8 | _d1_parity(data >> 11) << 4 | _d1_parity(data & 0x7FF) for data in _split(bits, 9, 22)]
    return [first << 4 | _d1_parity(first & 0x7FF), *rest]
