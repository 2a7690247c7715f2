"""The stand-alone Kalman filter: time update, innovation test and measurement update, on a model that it is given."""

from typing import NamedTuple

import numpy as np

from seafix.models.core.arrays import Bools, Floats, Ints
from seafix.models.estimation.design import Design
from seafix.models.estimation.epoch_model import Transition
from seafix.models.estimation.estimate import Estimate
from seafix.models.estimation.flat_model import FlatModel
from seafix.models.estimation.kinematics import MOTION_IDS, Kinematics
from seafix.models.estimation.states import MeasurementUpdate, States

_OUTLIER_SIGMAS = 4.5
_REJECTED_VARIANCE = 1e12


class Innovations(NamedTuple):
    """Those of the rows taken, before any outlier was left out."""

    weighted: Floats  # S⁻¹ v
    weight: Floats  # the diagonal of S⁻¹
    outliers: list[int]


class CarrierFilter:
    """A Kalman filter on carriers, codes and Doppler. It has only the states that its measurements have needed."""

    def __init__(self, ecef_m: Floats, static: bool) -> None:
        self._states = States()
        self._kinematics = Kinematics(self._states, ecef_m, static)

    def update(self, flat: FlatModel, rows: Ints, variance: Floats) -> Innovations:
        """Takes these rows. `variance` is of all. The arguments are left as they were, for other filters to take."""
        states, model, design = self._states, flat.model, flat.design.rows(rows)
        states.predict(model.elapsed_s, model.retention_s)
        self._kinematics.predict(model.elapsed_s, model.trial_ecef_m)
        needed = design.touched(len(MOTION_IDS) + len(flat.transitions.keys))[len(MOTION_IDS) :]
        indices = states.apply(flat.transitions, needed)
        for keys in flat.retained_keys:
            states.retain(keys)
        design = design.renumbered(np.concatenate([MOTION_IDS, indices]))
        measured, variance = model.measurements.measured[rows], variance[rows]

        update = self._measurement_update(model.trial_ecef_m, design, measured, variance)
        failed = update.outliers(_OUTLIER_SIGMAS, int(rows.searchsorted(model.measurements.untested)))
        innovations = Innovations(update.weighted_innovations, update.weight, list(failed))
        if innovations.outliers:
            outliers = np.array(innovations.outliers)
            variance[outliers[~self._reset_slipped(flat, indices, rows[outliers])]] = _REJECTED_VARIANCE
            update = self._measurement_update(model.trial_ecef_m, design, measured, variance)
        update.apply()
        return innovations

    def position(self, enu_axes: Floats) -> tuple[Floats, Floats]:
        """Earth-fixed, with its covariance along these axes."""
        return self._states.mean[self._kinematics.position], self._kinematics.covariance_enu_m2(enu_axes)

    def estimate(self, enu_axes: Floats) -> Estimate:
        """Call at most once after each update."""
        ecef_m, covariance_enu_m2 = self.position(enu_axes)
        velocity_enu_mps, speed_sigma_mps = self._kinematics.velocity_and_sigma(enu_axes)
        return Estimate(
            ecef_m=ecef_m,
            covariance_enu_m2=covariance_enu_m2,
            velocity_enu_mps=velocity_enu_mps,
            speed_sigma_mps=speed_sigma_mps,
        )

    def in_sigmas(self, transition: Transition) -> Floats:
        """How far these states, which the last update has used, are from zero in the sigmas of their model."""
        sigmas: Floats = (
            np.abs(self._states.mean[self._states.find(transition.name, transition.ids)]) / transition.sigma
        )
        return sigmas

    def catch_up(self) -> None:
        """Does the covariance update that `update` put off."""
        self._states.lazy.catch_up()

    def _measurement_update(
        self, trial_ecef_m: Floats, design: Design, measured: Floats, variance: Floats
    ) -> MeasurementUpdate:
        from_trial = self._states.mean.copy()
        from_trial[: len(trial_ecef_m)] -= trial_ecef_m
        return MeasurementUpdate.of(self._states, design, measured - design.dot(from_trial), variance)

    def _reset_slipped(self, flat: FlatModel, indices: Ints, outliers: Ints) -> Bools:
        """An outlying carrier has a cycle slip. Gives which of these rows are carriers."""
        span, groups = flat.model.measurements.carrier_rows, flat.model.measurements.slip_groups
        is_carrier: Bools = (outliers >= span.start) & (outliers < span.stop)
        slipped = flat.ambiguities[np.isin(groups, groups[outliers[is_carrier] - span.start])]
        self._states.reinitialise(flat.transitions, indices, slipped)
        return is_carrier
