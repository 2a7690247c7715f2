"""A service's code biases in place of the broadcast group delays."""

from collections.abc import Mapping
from functools import cache
from statistics import median

import numpy as np

from seafix.models.core.arrays import Floats, Ints
from seafix.models.core.signals import SIGNALS_PER_BAND, System, signal_id, system_of

_FEWEST_FOR_DATUM = 3
# From the broadcast delay, whose sigma this is. Sound ones have been seen 2.1 m from a delay whose sigma is 0.15 m.
_PLAUSIBLE_SIGMAS, _PLAUSIBLE_M = 4.0, 3.0
# What a bias leaves, by system, as a share of the broadcast delay's sigma and at most. It is mostly the receiver's own
# response to each satellite's signal, which is largest for the narrow codes. GLONASS's also changes with the channel.
_SIGMA_SHARES = [0.75, 0.85, 0.3, 0.7, 0.7]
_SIGMAS_M = [0.3, 1.0, 0.15, 0.3, 0.3]
_MAIN_BANDS = {System.BEIDOU: 2}
# Within a band, these differ by decimetres. Any other signals of one band are parts of the same transmission.
_APART = {
    System.GPS: ("1C", "1P 1W 1Y", "2C", "2P 2W 2Y 2D"),
    System.GLONASS: ("1C", "2C"),
    System.QZSS: ("1C", "1E", "1Z"),
    System.BEIDOU: ("7I 7Q 7X",),
}


@cache
def _kin(system: System, signal: int) -> tuple[int, ...]:
    """The signals whose bias serves this one, itself first."""
    groups = [[signal_id(name) for name in names.split()] for names in _APART.get(system, ())]
    first = signal - signal % SIGNALS_PER_BAND
    rest = [other for other in range(first, first + SIGNALS_PER_BAND) if not any(other in group for group in groups)]
    return signal, *next((group for group in groups if signal in group), rest)


class AlignedBiases:
    """Moves a service's biases by a constant for each signal, so that on the whole they agree with the broadcast ones.

    One receiver bias then serves the satellites with corrections and those without. A bias that is far from the
    broadcast delay even then counts as not stated.
    """

    def __init__(self) -> None:
        self._datums_m: dict[tuple[System, int], float] = {}

    def apply(
        self, sats: Ints, signals: Ints, stated_m: Mapping[int, Mapping[int, float]], broadcast: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """As `OrbitSource.code_biases_m`. `stated_m` is by satellite and signal, for those that are corrected."""
        delays_m, sigmas_m = broadcast[0].tolist(), broadcast[1].copy()
        by_kind: dict[tuple[System, int], dict[int, float]] = {}
        for row, (sat, signal) in enumerate(zip(sats.tolist(), signals.tolist(), strict=True)):
            if biases_m := stated_m.get(sat):
                kind = system_of(sat), signal
                if (bias_m := next((biases_m[kin] for kin in _kin(*kind) if kin in biases_m), None)) is not None:
                    by_kind.setdefault(kind, {})[row] = -bias_m - delays_m[row]
        changes_m = np.full(len(sats), np.nan)
        limits_m = [_PLAUSIBLE_SIGMAS * sigma_m + _PLAUSIBLE_M for sigma_m in sigmas_m.tolist()]
        of_main_m: dict[int, float] = {}
        for (system, signal), rows_m in by_kind.items():
            if plausible_m := self._plausible_m((system, signal), rows_m, limits_m):
                rows = np.array([*plausible_m])
                changes_m[rows] = [*plausible_m.values()]
                sigmas_m[rows] = np.minimum(_SIGMA_SHARES[system] * sigmas_m[rows], _SIGMAS_M[system])
                if signal // SIGNALS_PER_BAND == _MAIN_BANDS.get(system, 1):
                    of_main_m |= dict(zip(sats[rows].tolist(), changes_m[rows].tolist(), strict=True))
        # A signal with no bias keeps its broadcast delay against the main one, since the clock is another now.
        unstated = np.isnan(changes_m)
        changes_m[unstated] = [of_main_m.get(sat, 0.0) for sat in sats[unstated].tolist()]
        return broadcast[0] + changes_m, sigmas_m

    def _plausible_m(
        self, kind: tuple[System, int], rows_m: dict[int, float], limits_m: list[float]
    ) -> dict[int, float]:
        """Each row's change, less the datum. That is found anew if most of them are far from it."""

        def within(datum_m: float) -> dict[int, float]:
            return {row: each_m - datum_m for row, each_m in rows_m.items() if abs(each_m - datum_m) < limits_m[row]}

        plausible_m = within(self._datums_m[kind]) if kind in self._datums_m else {}
        if len(rows_m) < _FEWEST_FOR_DATUM or 2 * len(plausible_m) >= len(rows_m):
            return plausible_m
        self._datums_m[kind] = median(rows_m.values())
        return within(self._datums_m[kind])
