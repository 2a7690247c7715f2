"""Solution separation on the Kalman filter itself (Gunning, Blanch and Walter, 2018).

Beside the filter that gives the position run sub-filters, each of which has never seen one group of satellites.
Whatever that group has done, and however slowly, its sub-filter is sound.

A group is a whole system, which covers each of its satellites too: the fault grouping of Blanch, Gunning and Walter
(2019). Where the other systems are too weak to stand in for one, each of its satellites has a sub-filter as well.
"""

from collections.abc import Container
from contextlib import suppress
from copy import deepcopy
from math import hypot

import numpy as np

from seafix.models.core.arrays import Floats, Ints
from seafix.models.core.signals import SAT_LIMIT, SATS_PER_SYSTEM, System, systems_of
from seafix.models.estimation.adaptive_noise import AdaptiveNoise
from seafix.models.estimation.epoch_model import EpochModel, Transition
from seafix.models.estimation.estimate import Estimate
from seafix.models.estimation.flat_model import FlatModel
from seafix.models.estimation.kalman import CarrierFilter
from seafix.models.estimation.least_squares import mahalanobis_squared
from seafix.models.estimation.source_ids import KEY_LIMIT
from seafix.models.integrity.risk import FAULT_FREE_RISK, MISSED_DETECTION, radial_sigmas
from seafix.models.messages.solution import major_sigma_m

# A group's number is a satellite's, or follows them for a system. QZSS is too small to need a sub-filter of its own.
SYSTEM_GROUPS = SAT_LIMIT + np.array([System.GPS if system is System.QZSS else system for system in System])
_FEWEST_SATS = 4
_MEMORY_S = 3600.0  # a satellite that has set still shapes the filter for at least this long
_STANDBY_S = 600.0  # satellites' sub-filters outlast the need for them, which comes and goes with the geometry
_MISLED_SIGMAS = 3.0
_FAULT_SIGMAS, _SECOND_FAULT_SIGMAS = 4.0, 2.5


class FilterBank:
    """The all-in-view Kalman filter, with a sub-filter for each group of satellites that may be faulty."""

    def __init__(self, ecef_m: Floats, static: bool, separates: bool) -> None:
        """Unless it `separates`, there is the one filter alone."""
        self._static, self._separates = static, separates
        self._all_in_view = CarrierFilter(ecef_m, static)
        self._noise = AdaptiveNoise()
        self._subs: dict[int, CarrierFilter | None] = {}  # by the group left out; None while too few others are left
        self._standby_s: dict[int, float] = {}  # by system whose satellites have sub-filters: since it stood alone
        self._unseen_s = np.full(SAT_LIMIT + len(System), np.inf)  # by group, since the all-in-view filter took it
        self.lone_group: int | None = None  # the system that others cannot stand in for; to be set after an epoch
        self.worst_of_two: int | None = None  # a satellite, if faults have crept in that no one sub-filter is free of

    def update(self, model: EpochModel) -> Estimate:
        flat, variance = FlatModel.of(model), self._noise.variance(model)
        if self._separates:
            self._update_subs(flat, variance)
        self._noise.learn(model, self._all_in_view.update(flat, np.arange(len(variance)), variance))
        self.worst_of_two = self._worst_of_two_faults(model.range_errors) if self._separates else None
        return self._all_in_view.estimate(model.enu_axes)

    def position(self, enu_axes: Floats) -> tuple[Floats, Floats]:
        return self._all_in_view.position(enu_axes)

    def catch_up(self) -> None:
        for kalman in (self._all_in_view, *self._subs.values()):
            if kalman:
                kalman.catch_up()

    def sub_solutions(self, sats: Ints, enu_axes: Floats) -> dict[int, tuple[Floats, Floats] | None]:
        """By group: the position and covariance without it, or None where it cannot be checked. `sats` are in use."""
        solutions: dict[int, tuple[Floats, Floats] | None] = dict.fromkeys(_groups(sats, [self.lone_group]))
        for group, sub in self._subs.items():
            if group >= SAT_LIMIT or _system_group(group) == self.lone_group:
                solutions[group] = sub.position(enu_axes) if sub else None
        return solutions

    def go_on_without(self, faulty: Ints, enu_axes: Floats) -> bool:
        """Replaces the all-in-view filter by one that never saw these satellites, and starts again those they misled.

        False if there is no such filter.
        """
        groups = set(SYSTEM_GROUPS[systems_of(faulty)].tolist())
        choices = [*(faulty.tolist() if len(faulty) == 1 else ()), *(groups if len(groups) == 1 else ())]
        sound = next(filter(None, map(self._subs.get, choices)), None)
        if sound is None:
            return False
        self._all_in_view = deepcopy(sound)
        sound_m, _ = sound.position(enu_axes)
        for group, sub in self._subs.items():
            if sub:
                ecef_m, covariance_m2 = sub.position(enu_axes)
                if mahalanobis_squared(enu_axes.dot(ecef_m - sound_m), covariance_m2) > _MISLED_SIGMAS**2:
                    self._subs[group] = None
        return True

    def _worst_of_two_faults(self, range_errors: Transition) -> int | None:
        """A slow fault ends up in its satellite's range error, even one of the carrier alone, which RAIM cannot see."""
        sigmas = self._all_in_view.in_sigmas(range_errors)
        if sigmas.max() < _FAULT_SIGMAS:
            return None
        sats = range_errors.ids[sigmas > _SECOND_FAULT_SIGMAS] % KEY_LIMIT
        groups = SYSTEM_GROUPS[systems_of(sats)]
        are_two = len(set(np.where(groups == self.lone_group, sats, groups).tolist())) > 1
        return int(range_errors.ids[sigmas.argmax()] % KEY_LIMIT) if are_two else None

    def _update_subs(self, flat: FlatModel, variance: Floats) -> None:
        """Before the all-in-view filter, of which a new group's sub-filter is a copy."""
        model, row_sats = flat.model, flat.model.measurements.sats
        sats = np.bincount(row_sats).nonzero()[0]
        system_groups, row_groups = SYSTEM_GROUPS[systems_of(sats)], SYSTEM_GROUPS[systems_of(row_sats)]
        self._renew_groups(sats, model)

        # Doppler pools all satellites. A third band's carrier would add a third to the states, and little else.
        useful = np.ones(len(row_sats), np.bool_)
        useful[model.measurements.carrier_rows] = model.measurements.slip_groups >= 0
        for group, sub in self._subs.items():
            is_system = group >= SAT_LIMIT
            self._subs[group] = None
            if np.count_nonzero((system_groups if is_system else sats) != group) >= _FEWEST_SATS:
                rows = (useful & ((row_groups if is_system else row_sats) != group)).nonzero()[0]
                sub = sub or CarrierFilter(model.trial_ecef_m, self._static)
                with suppress(np.linalg.LinAlgError):
                    sub.update(flat, rows, variance)
                    self._subs[group] = sub

    def _renew_groups(self, sats: Ints, model: EpochModel) -> None:
        """Gives a sub-filter to each group that needs one, and ends those that are needed no more."""
        self._standby_s = {
            system: standby_s + model.elapsed_s
            for system, standby_s in self._standby_s.items()
            if standby_s + model.elapsed_s <= _STANDBY_S
        }
        if self.lone_group is not None:
            self._standby_s[self.lone_group] = 0.0
        self._unseen_s += model.elapsed_s
        for group in _groups(sats, self._standby_s):
            if group not in self._subs:
                self._subs[group] = deepcopy(self._all_in_view) if self._unseen_s[group] > _MEMORY_S else None
        self._unseen_s[sats] = self._unseen_s[SYSTEM_GROUPS[systems_of(sats)]] = 0.0
        self._subs = {
            group: sub
            for group, sub in self._subs.items()
            if (group >= SAT_LIMIT or _system_group(group) in self._standby_s)
            and not (self._unseen_s[group] > _MEMORY_S and sub and self._adds_nothing(sub, model.enu_axes))
        }

    def _adds_nothing(self, sub: CarrierFilter, enu_axes: Floats) -> bool:
        """Whether the fault-free bound covers this one's. Time alone cannot tell: a static filter never forgets."""
        (ecef_m, covariance_m2), (sub_m, sub_m2) = self.position(enu_axes), sub.position(enu_axes)
        bound_m = hypot(*enu_axes[:2].dot(ecef_m - sub_m)) + radial_sigmas(MISSED_DETECTION) * major_sigma_m(sub_m2)
        return bound_m <= radial_sigmas(FAULT_FREE_RISK) * major_sigma_m(covariance_m2)


def _system_group(sat: int) -> int:
    return int(SYSTEM_GROUPS[sat // SATS_PER_SYSTEM])


def _groups(sats: Ints, lone_groups: Container[int | None]) -> set[int]:
    """Those that need a sub-filter: each system, and each satellite of these systems."""
    systems = SYSTEM_GROUPS[systems_of(sats)].tolist()
    return {*systems, *(sat for sat, system in zip(sats.tolist(), systems, strict=True) if system in lone_groups)}
