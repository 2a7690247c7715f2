"""Solution separation on the Kalman filter itself (Gunning, Blanch and Walter, 2018).

Beside the filter that gives the position run sub-filters, each of which has never seen one group of satellites.
Whatever that group has done, and however slowly, its sub-filter is sound.

A group is a whole system, which covers each of its satellites too: the fault grouping of Blanch, Gunning and Walter
(2019). Where the other systems are too weak to stand in for one, each of its satellites has a sub-filter as well.
"""

from collections.abc import Callable, Container
from copy import deepcopy
from math import hypot

import numpy as np

from seafix.models.core.arrays import Floats, Ints
from seafix.models.core.hosting import Host
from seafix.models.core.signals import SAT_LIMIT, SATS_PER_SYSTEM, System, systems_of
from seafix.models.estimation.adaptive_noise import AdaptiveNoise
from seafix.models.estimation.epoch_model import EpochModel, Transition
from seafix.models.estimation.estimate import Estimate
from seafix.models.estimation.flat_model import FlatModel
from seafix.models.estimation.kalman import CarrierFilter
from seafix.models.estimation.least_squares import mahalanobis_squared
from seafix.models.estimation.source_ids import KEY_LIMIT
from seafix.models.integrity.risk import FAULT_FREE_RISK, MISSED_DETECTION, radial_sigmas
from seafix.models.integrity.sub_filters import SYSTEM_GROUPS, SubFilters, SubSolutions
from seafix.models.messages.solution import major_sigma_m

_MEMORY_S = 3600.0  # a satellite that has set still shapes the filter for at least this long
_STANDBY_S = 600.0  # satellites' sub-filters outlast the need for them, which comes and goes with the geometry
_MISLED_SIGMAS = 3.0
_FAULT_SIGMAS, _SECOND_FAULT_SIGMAS = 4.0, 2.5


class FilterBank:
    """The all-in-view Kalman filter, with a sub-filter for each group of satellites that may be faulty."""

    def __init__(self, ecef_m: Floats, static: bool, subs: Host[SubFilters] | None) -> None:
        """Without `subs` there is the one filter alone. Any that an earlier bank has left in it are replaced."""
        self._static, self._subs = static, subs
        self._all_in_view = CarrierFilter(ecef_m, static)
        self._noise = AdaptiveNoise()
        self._solutions: Callable[[], SubSolutions] = dict  # waits for those of the last epoch
        self._misled: list[int] = []  # groups whose sub-filters are to start again
        self._standby_s: dict[int, float] = {}  # by system whose satellites have sub-filters: since it stood alone
        self._unseen_s = np.full(SAT_LIMIT + len(System), np.inf)  # by group, since the all-in-view filter took it
        self.lone_group: int | None = None  # the system that others cannot stand in for; to be set after an epoch
        self.worst_of_two: int | None = None  # a satellite, if faults have crept in that no one sub-filter is free of

    def update(self, model: EpochModel) -> Estimate:
        flat = FlatModel.of(model, self._noise.variance(model))
        if self._subs:
            self._solutions = self._subs.start(SubFilters.update, flat, *self._renewed_groups(flat), self._static)
        self._noise.learn(model, self._all_in_view.update(flat, np.arange(len(flat.measured))))
        self.worst_of_two = self._worst_of_two_faults(model.range_errors) if self._subs else None
        return self._all_in_view.estimate(model.enu_axes)

    def position(self, enu_axes: Floats) -> tuple[Floats, Floats]:
        return self._all_in_view.position(enu_axes)

    def catch_up(self) -> None:
        self._all_in_view.catch_up()
        if self._subs:
            self._subs.catch_up()

    def sub_solutions(self, sats: Ints) -> SubSolutions:
        """For each group that must be checked, if these `sats` are in use."""
        solutions: SubSolutions = dict.fromkeys(_groups(sats, [self.lone_group]))
        for group, solution in self._solutions().items():
            if group >= SAT_LIMIT or _system_group(group) == self.lone_group:
                solutions[group] = solution
        return solutions

    def go_on_without(self, faulty: Ints, enu_axes: Floats) -> bool:
        """Replaces the all-in-view filter by one that never saw these satellites, and starts again those they misled.

        False if there is no such filter.
        """
        groups = set(SYSTEM_GROUPS[systems_of(faulty)].tolist())
        choices = [*(faulty.tolist() if len(faulty) == 1 else ()), *(groups if len(groups) == 1 else ())]
        solutions = self._solutions()
        group = next(filter(solutions.get, choices), None)
        sound = self._subs.start(SubFilters.copy_of, group)() if self._subs and group is not None else None
        if sound is None:
            return False
        self._all_in_view = sound
        sound_m, _ = self.position(enu_axes)
        self._misled = [
            group
            for group, solution in solutions.items()
            if solution and mahalanobis_squared(enu_axes.dot(solution[0] - sound_m), solution[1]) > _MISLED_SIGMAS**2
        ]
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

    def _renewed_groups(self, flat: FlatModel) -> tuple[list[int], dict[int, CarrierFilter | None]]:
        """The groups that need a sub-filter, and what the new ones start from: the all-in-view filter, or nothing."""
        sats, starts = np.bincount(flat.sats).nonzero()[0], dict[int, CarrierFilter | None].fromkeys(self._misled)
        solutions, self._misled = self._solutions() | dict.fromkeys(self._misled), []
        self._standby_s = {
            system: standby_s + flat.elapsed_s
            for system, standby_s in self._standby_s.items()
            if standby_s + flat.elapsed_s <= _STANDBY_S
        }
        if self.lone_group is not None:
            self._standby_s[self.lone_group] = 0.0
        self._unseen_s += flat.elapsed_s
        for group in _groups(sats, self._standby_s) - solutions.keys():
            solutions[group] = None
            starts[group] = deepcopy(self._all_in_view) if self._unseen_s[group] > _MEMORY_S else None
        self._unseen_s[sats] = self._unseen_s[SYSTEM_GROUPS[systems_of(sats)]] = 0.0
        groups = [
            group
            for group, solution in solutions.items()
            if (group >= SAT_LIMIT or _system_group(group) in self._standby_s)
            and not (self._unseen_s[group] > _MEMORY_S and solution and self._adds_nothing(solution, flat.enu_axes))
        ]
        return groups, starts

    def _adds_nothing(self, solution: tuple[Floats, Floats], enu_axes: Floats) -> bool:
        """Whether the fault-free bound covers this one's. Time alone cannot tell: a static filter never forgets."""
        (ecef_m, covariance_m2), (sub_m, sub_m2) = self.position(enu_axes), solution
        bound_m = hypot(*enu_axes[:2].dot(ecef_m - sub_m)) + radial_sigmas(MISSED_DETECTION) * major_sigma_m(sub_m2)
        return bound_m <= radial_sigmas(FAULT_FREE_RISK) * major_sigma_m(covariance_m2)


def _system_group(sat: int) -> int:
    return int(SYSTEM_GROUPS[sat // SATS_PER_SYSTEM])


def _groups(sats: Ints, lone_groups: Container[int | None]) -> set[int]:
    """Those that need a sub-filter: each system, and each satellite of these systems."""
    systems = SYSTEM_GROUPS[systems_of(sats)].tolist()
    return {*systems, *(sat for sat, system in zip(sats.tolist(), systems, strict=True) if system in lone_groups)}
