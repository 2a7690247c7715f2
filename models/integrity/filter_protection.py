"""The protection level of the Kalman filter, from its bank of sub-filters."""

from dataclasses import replace
from math import hypot, inf
from typing import NamedTuple

import numpy as np

from seafix.models.core.arrays import Floats
from seafix.models.core.signals import systems_of
from seafix.models.estimation.estimate import Estimate
from seafix.models.estimation.wls import SnapshotSolution
from seafix.models.integrity.filter_bank import SYSTEM_GROUPS, FilterBank
from seafix.models.integrity.protection import LARGEST_SIGMA_RATIO, Protection, error_scale, satellites_by_system
from seafix.models.integrity.raim import RaimResult
from seafix.models.integrity.risk import sigma_factors
from seafix.models.messages.solution import major_sigma_m

_ENOUGH_OTHERS = 7  # satellites, whose carriers stand in for a system where their codes of one epoch cannot


class _Bound(NamedTuple):
    """Under one hypothesis: the level, and the part of it that is the sound solution's own error."""

    level_m: float
    error_m: float


def lone_group(snapshot: SnapshotSolution, protection: Protection) -> int | None:
    """The system for which the others cannot stand in."""
    groups = SYSTEM_GROUPS[systems_of(snapshot.ranges.sats[snapshot.used_indices])]
    largest = int(np.bincount(groups).argmax())
    if protection.covers_systems or np.count_nonzero(groups != largest) >= _ENOUGH_OTHERS:
        return None
    return largest


def is_watched(raim: RaimResult, lone_group: int | None) -> bool:
    """Whether the exclusions fit one fault that has a sub-filter. Any others show that the priors do not hold here."""
    groups = SYSTEM_GROUPS[systems_of(raim.snapshot.ranges.sats[raim.excluded])].tolist()
    if lone_group is None:
        return len(set(groups)) < 2
    return groups in ([], [lone_group])  # another system's satellite may have been outvoted by a faulty lone one


def filter_protection(
    bank: FilterBank, snapshot: SnapshotSolution, published: Estimate, enu_axes: Floats, single_epoch: Protection
) -> Protection | None:
    """None where some fault cannot be checked. It has half of the risk, and the single-epoch bound the other half."""
    if single_epoch.level_m is None:
        return None
    factors, scale = sigma_factors(satellites_by_system(snapshot), 2, watches_pairs=False), error_scale(snapshot)

    def bound(solution: tuple[Floats, Floats] | None, sigmas: float = factors.faulted) -> _Bound:
        if solution is None:
            return _Bound(inf, inf)
        error_m = sigmas * scale * major_sigma_m(solution[1])
        return _Bound(hypot(*enu_axes[:2].dot(published.ecef_m - solution[0]).tolist()) + error_m, error_m)

    solutions = bank.sub_solutions(snapshot.ranges.sats[snapshot.used_indices], enu_axes)
    lone = None if bank.lone_group is None else bound(solutions.pop(bank.lone_group))
    fault_free_m = bound(bank.position(enu_axes), factors.fault_free).level_m
    bounds = [bound(solution) for solution in solutions.values()]
    level_m = max(fault_free_m, *(each.level_m for each in bounds))
    if level_m == inf:
        return None
    protection = Protection(fault_free_m, level_m, level_m, single_epoch.pairs_checked)
    if lone is None or lone.level_m <= level_m:
        return protection
    if lone.error_m > LARGEST_SIGMA_RATIO * max(each.error_m for each in bounds):
        return replace(protection, covers_systems=False)
    return replace(protection, level_m=lone.level_m, system_faults_m=((lone.level_m - level_m, 2 * lone.error_m),))


def tighter(single_epoch: Protection, own: Protection | None, accuracy_level_m: float) -> Protection:
    """The smaller, but not at the price of leaving a system's fault uncovered."""
    if own is None:
        return single_epoch
    if own.covers_systems_for(accuracy_level_m) and not single_epoch.covers_systems_for(accuracy_level_m):
        return own
    return min(single_epoch, own, key=lambda each: each.level_for_m(accuracy_level_m) or inf)
