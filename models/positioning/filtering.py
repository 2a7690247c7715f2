"""Runs the stand-alone Kalman filter under the watch of least squares, and gives its protection level."""

from dataclasses import dataclass
from math import inf

import numpy as np

from seafix.models.core.arrays import Floats
from seafix.models.core.gps_time import GpsTime
from seafix.models.estimation.carrier_model import CarrierModel
from seafix.models.estimation.estimate import Estimate
from seafix.models.estimation.least_squares import mahalanobis_squared
from seafix.models.estimation.step_gate import StepGate
from seafix.models.estimation.wls import DopplerVelocity, SnapshotSolution
from seafix.models.integrity.filter_bank import FilterBank
from seafix.models.integrity.filter_protection import filter_protection, is_watched, lone_group, tighter
from seafix.models.integrity.protection import Protection, protection_levels
from seafix.models.integrity.raim import RaimResult
from seafix.models.messages.fix import FixKind
from seafix.models.messages.settings import SolverSettings
from seafix.models.observables.fine_corrections import FineCorrections
from seafix.models.observables.residuals import Residuals

_DIVERGENCE_SIGMAS = 6.0
_SETTLING_S = 90.0  # for the error model to learn how noisy this receiver is
_LONGEST_STEP_S = 45.0  # of that time in one epoch, since nothing is learnt in a gap
_CREEPING_SIGMAS = 2.5


@dataclass(frozen=True, slots=True, eq=False)
class FilterEpoch:
    """All that the filter is given of an epoch."""

    time: GpsTime
    residuals: Residuals
    raim: RaimResult
    doppler: DopplerVelocity | None
    fine: FineCorrections
    kind: FixKind


class SupervisedFilter:
    """The Kalman filter and its sub-filters, which are started again whenever least squares shows them to be wrong."""

    def __init__(self, settings: SolverSettings, max_speed_mps: float = inf, bounds_filter: bool = False) -> None:
        self._settings, self._bounds_filter = settings, bounds_filter
        self._running: tuple[CarrierModel, FilterBank] | None = None
        self._gate = StepGate(max_speed_mps)
        self.taken: tuple[FilterEpoch, Estimate] | None = None  # the last epoch, unless it was refused
        self._worst_of_two: int | None = None
        self._creeping: set[int] = set()  # satellites that the filter last took with a large residual
        # The time since the filter's start, or since faults that its bound does not watch, and when that was counted.
        self._calm_s = 0.0
        self._counted: GpsTime | None = None

    def limit_speed(self, max_speed_mps: float) -> None:
        self._gate.max_speed_mps = max_speed_mps

    def restart(self) -> None:
        self._running = None
        self._gate.forget()

    def catch_up(self) -> None:
        if self._running:
            self._running[1].catch_up()

    def estimate(self, epoch: FilterEpoch) -> Estimate | None:
        """A filter that has diverged from least squares, or failed numerically, starts again on this very epoch."""
        time, residuals, raim, self.taken = epoch.time, epoch.residuals, epoch.raim, None
        snapshot = raim.snapshot
        if not self._admits(time, residuals, raim):
            return None
        self._leave_faults_behind(raim, residuals.enu_axes)
        for _ in range(2):
            model, bank = self._running or self._started(residuals.ecef_m)
            self._running = None
            try:
                estimate = bank.update(model.build(time, residuals, epoch.fine, snapshot, epoch.doppler))
            except np.linalg.LinAlgError:
                continue
            separation_m = residuals.shift_enu_m(estimate.ecef_m) - snapshot.shift_enu_m
            covariance_m2 = snapshot.covariance_enu_m2 + estimate.covariance_enu_m2
            if mahalanobis_squared(separation_m, covariance_m2) < _DIVERGENCE_SIGMAS**2:
                self._running, self.taken, estimate.kind = (model, bank), (epoch, estimate), epoch.kind
                self._gate.follow(time, estimate, residuals.enu_axes)
                return estimate
        return None

    def protection(
        self, residuals: Residuals, raim: RaimResult, published: Estimate, accuracy_level_m: float
    ) -> tuple[Protection, Protection]:
        """The single-epoch bound, and the bound to publish: the smaller of that and the filter's own.

        Call once after each `estimate`.
        """
        snapshot, shift_m = raim.snapshot, residuals.shift_enu_m(published.ecef_m)
        if not (self._running and self.taken):
            single_epoch = protection_levels(snapshot, shift_m, raim.all_in_view)
            return single_epoch, single_epoch
        bank = self._running[1]
        self._count_calm(self.taken[0].time, is_watched(raim, bank.lone_group))
        is_settled = self._bounds_filter and self._calm_s >= _SETTLING_S
        single_epoch = protection_levels(snapshot, shift_m, raim.all_in_view, bounds=2 if is_settled else 1)
        bank.lone_group, own = lone_group(snapshot, single_epoch), None  # it may have changed, so ask again below
        if is_settled and is_watched(raim, bank.lone_group) and not self._has_two_faults(bank, snapshot):
            own = filter_protection(bank, snapshot, published, residuals.enu_axes, single_epoch)
        return single_epoch, tighter(single_epoch, own, accuracy_level_m)

    def _count_calm(self, time: GpsTime, is_calm: bool) -> None:
        step_s, self._counted = min(time - (self._counted or time), _LONGEST_STEP_S), time
        self._calm_s = self._calm_s + step_s if is_calm else 0.0

    def _has_two_faults(self, bank: FilterBank, snapshot: SnapshotSolution) -> bool:
        """For as long as the worse satellite is in use. A filter that starts again is slow to show it anew."""
        worst = self._worst_of_two if bank.worst_of_two is None else bank.worst_of_two
        self._worst_of_two = worst if worst is not None and worst in snapshot.ranges.sats[snapshot.used] else None
        return self._worst_of_two is not None

    def _admits(self, time: GpsTime, residuals: Residuals, raim: RaimResult) -> bool:
        """The filter would make a velocity of a step. It sits out one epoch, and starts again if the step stays."""
        ecef_m = residuals.ecef_m + raim.snapshot.shift_enu_m.dot(residuals.enu_axes)
        if self._gate.admits(time, ecef_m, raim.snapshot.covariance_enu_m2):
            return True
        if self._gate.refusals > 1:
            self.restart()
        return not self._gate.refusals

    def _leave_faults_behind(self, raim: RaimResult, enu_axes: Floats) -> None:
        """A fault that is excluded as it appears has never reached the filter. One that crept up has."""
        snapshot, sats = raim.snapshot, raim.snapshot.ranges.sats
        faulty = self._creeping.intersection(sats[raim.excluded].tolist()) if self._creeping else ()
        is_creeping = snapshot.fit.normalised_residuals_squared > _CREEPING_SIGMAS**2
        self._creeping = set(sats[snapshot.used_indices[is_creeping]].tolist())
        bank = self._running[1] if self._running else None
        if faulty and bank and self._calm_s >= _SETTLING_S and not bank.go_on_without(np.array([*faulty]), enu_axes):
            self._running = None

    def _started(self, ecef_m: Floats) -> tuple[CarrierModel, FilterBank]:
        self._calm_s, self._counted = 0.0, None
        return CarrierModel(self._settings), FilterBank(ecef_m, self._settings.static, self._bounds_filter)
