"""A position with no base station: least squares first, which then starts and watches the filter."""

from dataclasses import dataclass, field
from math import hypot, inf

import numpy as np
from msgspec import Struct

from seafix.models.core.arrays import Bools, Floats
from seafix.models.core.constants import LIGHT_MPS
from seafix.models.core.gps_time import GpsTime
from seafix.models.estimation.estimate import Estimate
from seafix.models.estimation.ionosphere_gauge import IonosphereGauge
from seafix.models.estimation.wls import DopplerVelocity, Ranges, doppler_velocity, initial_position_m
from seafix.models.integrity.raim import FaultExclusion, RaimResult
from seafix.models.messages.settings import SolverSettings
from seafix.models.observables.noise import ELEVATION_WEIGHTINGS
from seafix.models.observables.residuals import RangeModel, Residuals, Transmissions
from seafix.models.positioning.filtering import FilterEpoch, SupervisedFilter
from seafix.models.positioning.model_choice import ModelSet

_LINEAR_M = 25.0  # within this of the trial position, the range model needs no second pass
_MOST_ITERATIONS = 6
_GROSS_M = 10_000.0  # from a start that far out, sound ranges would not look sound
_COAST_S = 60.0
_EARTH_RADII_M = (6.2e6, 6.6e6)
_FEWEST_TO_LEARN = 4  # of redundancy


@dataclass(slots=True, eq=False)
class SinglePointSolution:
    """An epoch's residuals, with their least-squares solution after fault exclusion."""

    residuals: Residuals
    raim: RaimResult | None  # None with too few satellites
    time: GpsTime = field(init=False)  # with the receiver's clock error taken off, where that is known

    def __post_init__(self) -> None:
        tag = self.residuals.transmissions.observations.time
        self.time = tag + -self.raim.snapshot.clock_m / LIGHT_MPS if self.raim and self.raim.consistent else tag


class AntennaEpoch(Struct, frozen=True, eq=False):
    """What the satellite compass needs of one receiver's epoch."""

    single_point: SinglePointSolution
    velocity_enu_mps: Floats | None


class StandaloneSolver:
    """Single-point positioning and PPP: each epoch's least-squares solution, and the one Kalman filter after it."""

    def __init__(
        self, settings: SolverSettings, model: RangeModel, max_speed_mps: float = inf, *, bounds_filter: bool = False
    ) -> None:
        self._settings, self._model = settings, model
        self._fault_exclusion, self._ionosphere = FaultExclusion(), IonosphereGauge()
        self._noise_time: GpsTime | None = None
        self.filter = SupervisedFilter(settings, max_speed_mps, bounds_filter)
        self._last: tuple[GpsTime, Floats, Floats] | None = None  # position and velocity, Earth-fixed

    def restart(self) -> None:
        self.filter.restart()

    def single_point(self, transmissions: Transmissions) -> SinglePointSolution | None:
        """Least squares with fault exclusion. None when not even a rough position can be had."""
        single_point, time = None, transmissions.observations.time
        if self._last and 0 <= (elapsed_s := time - self._last[0]) <= _COAST_S:
            single_point = self._iterate(transmissions, self._last[1] + elapsed_s * self._last[2])
        if not (single_point and single_point.raim and single_point.raim.consistent):
            known, first = transmissions.orbits.known, transmissions.observations.channels.first
            ranges_m = (transmissions.observations.code_m[first] + transmissions.orbits.clock_m)[known]
            rough_m = initial_position_m(transmissions.orbits.position_m[known], ranges_m, _GROSS_M)
            single_point = (self._iterate(transmissions, rough_m) if rough_m is not None else None) or single_point
        if single_point and (raim := single_point.raim):
            scale = self._ionosphere.scale
            self._ionosphere.update(single_point.residuals, not raim.consistent or True in raim.excluded.tolist())
            if self._ionosphere.scale > scale:
                single_point = self._iterate(transmissions, single_point.residuals.ecef_m)
        if single_point and single_point.raim:
            self._fault_exclusion.update_quarantine(time, single_point.raim)
            self._learn_noise(time, single_point.raim)
        return single_point

    def _learn_noise(self, time: GpsTime, raim: RaimResult) -> None:
        elapsed_s, self._noise_time = abs(time - (self._noise_time or time)), time
        if raim.snapshot.fit.redundancy >= _FEWEST_TO_LEARN:
            self._model.code_excess_m2.learn(raim.snapshot.fit.normalised_residuals_squared, elapsed_s)

    def _iterate(self, transmissions: Transmissions, trial_m: Floats) -> SinglePointSolution | None:
        low_m, high_m = _EARTH_RADII_M
        for _ in range(_MOST_ITERATIONS):
            if not low_m < hypot(*trial_m.tolist()) < high_m:
                break
            residuals = self._model.residuals(transmissions, trial_m, self._ionosphere.scale)
            paired = self._dual_frequency_sats(residuals)
            ranges = Ranges.of(residuals, dual_frequency=paired is not None)
            raim = self._fault_exclusion.detect_and_exclude(ranges, residuals.usable if paired is None else paired)
            if raim is None or max(map(abs, raim.snapshot.shift_enu_m.tolist())) < _LINEAR_M:
                return SinglePointSolution(residuals, raim)
            trial_m = trial_m + raim.snapshot.shift_enu_m @ residuals.enu_axes
        return None

    def _dual_frequency_sats(self, residuals: Residuals) -> Bools | None:
        """The usable satellites with two bands, if least squares is to combine those."""
        settings, usable = self._settings, residuals.usable
        if settings.ionosphere == "dual-frequency":
            return usable
        may_combine = settings.estimator == "wls" and settings.ionosphere == "klobuchar"
        lacks_delays = may_combine and not residuals.transmissions.orbits.has_group_delays
        if not (lacks_delays or (self._ionosphere.is_storm and settings.ionosphere != "none")):
            return None
        paired = usable & (residuals.transmissions.observations.channels.second >= 0)
        return paired if 4 * paired.sum() >= 3 * usable.sum() else None

    def estimate(
        self, single_point: SinglePointSolution, raim: RaimResult, model_set: ModelSet
    ) -> tuple[Estimate, DopplerVelocity | None]:
        residuals = single_point.residuals
        doppler = doppler_velocity(residuals, raim.snapshot.used)
        estimate = None
        if self._settings.estimator == "kalman":
            fine = model_set.fine_model.corrections(residuals)
            estimate = self.filter.estimate(
                FilterEpoch(single_point.time, residuals, raim, doppler, fine, model_set.kind)
            )
        estimate = estimate or self._least_squares_estimate(residuals, raim, doppler)
        velocity_enu_mps = np.zeros(3) if estimate.velocity_enu_mps is None else estimate.velocity_enu_mps
        self._last = (
            residuals.transmissions.observations.time,
            estimate.ecef_m,
            velocity_enu_mps[:2].dot(residuals.enu_axes[:2]),
        )
        return estimate, doppler

    def _least_squares_estimate(
        self, residuals: Residuals, raim: RaimResult, doppler: DopplerVelocity | None
    ) -> Estimate:
        snapshot = raim.snapshot
        if weighting := ELEVATION_WEIGHTINGS.get(self._settings.weighting):
            snapshot = snapshot.ranges.solve(snapshot.used, weighting(residuals.sine_of_elevation)) or snapshot
        return Estimate(
            ecef_m=residuals.ecef_m + snapshot.shift_enu_m.dot(residuals.enu_axes),
            covariance_enu_m2=snapshot.covariance_enu_m2,
            velocity_enu_mps=doppler.velocity_enu_mps if doppler else None,
            speed_sigma_mps=doppler.sigma_mps if doppler else 0.0,
        )
