"""The filter on differences between two receivers, with real-valued ambiguities.

Each group of signals has a code clock and a carrier clock that are new at every epoch. That is the same as taking
double differences with their full correlations, and needs no reference satellite.
"""

from dataclasses import dataclass

import numpy as np

from seafix.models.core.arrays import Bools, Floats, Ints, upper_median
from seafix.models.core.gps_time import GpsTime
from seafix.models.estimation.code_multipath import SINGLE_DIFFERENCED
from seafix.models.estimation.design import Design
from seafix.models.estimation.kinematics import Kinematics
from seafix.models.estimation.source_ids import KEY_LIMIT
from seafix.models.estimation.states import MeasurementUpdate, States
from seafix.models.observables.residuals import Residuals
from seafix.models.positioning.differential.carrier_dissent import CarrierDissent
from seafix.models.positioning.differential.carrier_wander import CarrierWander, wander_chi_square
from seafix.models.positioning.differential.differences import Baseline, Differences
from seafix.models.positioning.differential.residuals import group_means, triple_difference_test
from seafix.models.positioning.differential.site_noise import SiteNoise

_CORRELATED_SHARE, _CORRELATED_AGEING_SHARE = 0.5, 0.3  # of a carrier's
_AMBIGUITY_PROCESS_NOISE_M2PS = 2.5e-8  # multipath changes by 3 mm in five minutes
# Without the base's carrier, the ionosphere and the satellite's clock stay in the ambiguity.
_UNDIFFERENCED_PROCESS_NOISE_M2PS = 3e-4
_IONOSPHERE_TIME_S = 900.0
_LASTING_TIME_S = 1800.0
_LEAST_LASTING = 0.25  # of a code's other errors; less is not worth a state
_ANTENNA_M = 0.01
_GEOMETRY_MPS = 2e-4  # a metre's error in the last position, as the satellites move on
_CLOCK_SIGMA_M = 30.0
_AMBIGUITY_SIGMA_M = 30.0
_WET_DELAY_TIME_S = 3600.0
_RETENTION_S = 20.0
_OUTLIER_SIGMAS = 4.5
_REJECTED_M2 = 1e10
_HIGHER_BAND_SCALE = 1.2
_OWN_SHARE = 0.65  # of the ionosphere's sigma, for each ray alone
_LAYER_SHARES = np.array([0.8, 0.24, 0.24])  # an offset and two tilts
_ONE = np.arange(1)


@dataclass(frozen=True, slots=True, eq=False)
class FloatSolution:
    """The relative filter's states after an epoch, before any ambiguity is fixed to an integer."""

    elapsed_s: float  # since the filter's last epoch
    mean: Floats
    covariance: Floats
    position: Ints
    carriers: Differences
    ambiguities: Ints  # for each of `carriers`, in metres
    continuous: Bools  # the ambiguity goes on from an earlier epoch
    # An ambiguity state also holds the carrier's slow errors, such as multipath. This is their covariance.
    correlated_m2: Floats
    ionosphere: Ints  # the state of each satellite that has carriers on two bands,
    ionosphere_sigma_m: Floats  # and what was assumed of it
    is_disputed: bool  # the carriers disagree on how the antenna moves


def _shared(rows: Differences, variance_m2: Floats) -> Floats:
    """As a covariance, of an error that a satellite's rows have in common."""
    covariance_m2: Floats = (rows.sat_index[:, None] == rows.sat_index) * variance_m2
    return covariance_m2


def shared_errors_m2(residuals: Residuals, rows: Differences, baseline: Baseline) -> Floats:
    """The covariance, within one epoch, of the errors that are not a signal's own: atmosphere, orbit and age."""
    scale, sat_index = rows.ionosphere_scale, rows.sat_index
    own_m = _OWN_SHARE * scale * rows.ionosphere_sigma_m
    common_m = np.column_stack(
        [
            scale[:, None] * residuals.ionosphere.shapes[sat_index] * baseline.ionosphere_sigma_m * _LAYER_SHARES,
            baseline.wet_sigma_m * residuals.troposphere.wet_mapping[sat_index],
            _ANTENNA_M * residuals.sine_of_elevation[sat_index] * (scale > _HIGHER_BAND_SCALE),
        ]
    )
    common_m2: Floats = common_m @ common_m.T
    return common_m2 + _shared(rows, np.outer(own_m, own_m) + rows.ageing_m2 + rows.orbit_m2)


def ambiguity_process_noise_m2ps(rows: Differences) -> Floats:
    return np.where(rows.differenced, _AMBIGUITY_PROCESS_NOISE_M2PS, _UNDIFFERENCED_PROCESS_NOISE_M2PS)


def _ionosphere_change_m2(rows: Differences, span_s: float) -> Floats:
    return (rows.ionosphere_scale * rows.ionosphere_sigma_m) ** 2 * 2 * span_s / _IONOSPHERE_TIME_S


class RelativeFilter:
    """The Kalman filter of DGNSS and RTK, on single differences, with float ambiguities."""

    def __init__(self, ecef_m: Floats, static: bool) -> None:
        self._states = States()
        self._kinematics = Kinematics(self._states, ecef_m, static)
        self._time: GpsTime | None = None
        self._wander, self._dissent = CarrierWander(), CarrierDissent()
        self._arcs, self._groups = np.full((2, KEY_LIMIT), -1)
        # At the last epoch's position; NaN for a carrier that it lacked.
        self._phase_m, self._ageing_m2 = np.full((2, KEY_LIMIT), np.nan)

    def update(
        self, time: GpsTime, residuals: Residuals, rows: Differences, baseline: Baseline, noise: SiteNoise
    ) -> FloatSolution:
        states, kinematics = self._states, self._kinematics
        elapsed_s = time - self._time if self._time else 0.0
        self._time = time
        states.predict(elapsed_s, _RETENTION_S + elapsed_s)
        kinematics.predict(elapsed_s, residuals.ecef_m)

        carried = np.flatnonzero(~np.isnan(rows.phase_m))
        carriers, count = rows.rows(carried), len(rows.keys)
        locked = self._locked(carriers)
        ambiguities, initial_m, continuous = self._ambiguities(residuals, carriers, locked, elapsed_s, noise)
        lasting_m2 = rows.lasting_m2(noise.codes)
        code_m2 = noise.codes * rows.code_variance_m2 - lasting_m2
        white_m2 = SINGLE_DIFFERENCED.white_noise_m2(code_m2, elapsed_s)
        design, clocks, of_clock = self._design(residuals, rows, carried, ambiguities, baseline, code_m2, lasting_m2)
        measured_m = np.concatenate([rows.code_m, carriers.phase_m])
        noise_m2 = np.diag(np.concatenate([white_m2 + rows.ageing_m2, carriers.phase_variance_m2]))
        ageing_m2 = _shared(carriers, carriers.ageing_m2 * carriers.differenced)
        noise_m2[count:, count:] += ageing_m2
        sparse_design = Design.of(design)

        def measurement_update() -> MeasurementUpdate:
            states.reset(clocks, 0.0, _CLOCK_SIGMA_M)
            from_trial = states.mean.copy()
            from_trial[kinematics.position] -= residuals.ecef_m
            innovation_m = measured_m - design @ from_trial
            innovation_m -= group_means(innovation_m, of_clock, len(clocks))[of_clock]
            return MeasurementUpdate.of(states, sparse_design, innovation_m, noise_m2)

        update = measurement_update()
        if len(outliers := np.array(list(update.outliers(_OUTLIER_SIGMAS)), np.int64)):
            codes, slipped = outliers[outliers < count], outliers[outliers >= count] - count
            noise_m2[codes, codes] = _REJECTED_M2
            states.reset(ambiguities[slipped], initial_m[slipped], _AMBIGUITY_SIGMA_M)
            continuous[slipped] = False
            update = measurement_update()
        update.apply()

        shift_m = states.mean[kinematics.position] - residuals.ecef_m
        self._phase_m.fill(np.nan)
        self._phase_m[carriers.keys] = carriers.phase_m + residuals.line_of_sight[carriers.sat_index] @ shift_m
        self._ageing_m2[carriers.keys] = carriers.ageing_m2
        self._learn_wander(time, residuals, carriers, continuous, noise)
        correlated_m2 = (
            np.diag(noise.carriers * _CORRELATED_SHARE * carriers.phase_variance_m2)
            + _CORRELATED_AGEING_SHARE * ageing_m2
        )
        correlated_m2 += _shared(carriers, carriers.orbit_m2)
        _, firsts, bands = np.unique(carriers.sat_index, return_index=True, return_counts=True)
        firsts = firsts[bands > 1]
        ionosphere = states.find("ionosphere", residuals.sats[carriers.sat_index[firsts]])
        sigma_m = _OWN_SHARE * carriers.ionosphere_sigma_m[firsts]
        # Only on one band. With more, a moving receiver's weaker carriers slip like this in ordinary use.
        unflagged = locked & ~continuous & carriers.differenced & (len(firsts) == 0)
        return FloatSolution(
            elapsed_s,
            states.mean,
            states.covariance,
            kinematics.position,
            carriers,
            ambiguities,
            continuous,
            correlated_m2,
            ionosphere,
            sigma_m,
            self._dissent.follow(residuals.sats[carriers.sat_index[unflagged]], elapsed_s),
        )

    def _learn_wander(
        self, time: GpsTime, residuals: Residuals, carriers: Differences, continuous: Bools, noise: SiteNoise
    ) -> None:
        if (change := self._wander.follow(time, self._phase_m, carriers.keys[~continuous])) is None:
            return
        span_s, step_m = change
        variance_m2 = 2 * (_CORRELATED_SHARE * carriers.phase_variance_m2 + carriers.ageing_m2)
        variance_m2 += _ionosphere_change_m2(carriers, span_s)
        step_m = np.where(carriers.differenced, step_m[carriers.keys], np.nan)
        noise.note_wander(*wander_chi_square(residuals.line_of_sight[carriers.sat_index], step_m, variance_m2))

    def _locked(self, carriers: Differences) -> Bools:
        """Those that go on, as far as each receiver alone can tell."""
        keys = carriers.keys
        locked: Bools = (self._states.find("ambiguity", keys) >= 0) & (self._arcs[keys] == carriers.arcs)
        locked &= self._groups[keys] == carriers.groups
        self._arcs[keys], self._groups[keys] = carriers.arcs, carriers.groups
        return locked

    def _ambiguities(
        self, residuals: Residuals, carriers: Differences, locked: Bools, elapsed_s: float, noise: SiteNoise
    ) -> tuple[Ints, Floats, Bools]:
        """Their state indices, the initial value of each, and which go on. Those with a cycle slip are reset."""
        states, keys = self._states, carriers.keys
        continuous = locked & ~self._slipped(residuals, carriers, locked, elapsed_s)
        # Stronger reflections also change faster, and a filter that takes that for geometry is led metres astray.
        indices = states.require(
            "ambiguity",
            keys,
            _AMBIGUITY_SIGMA_M,
            ambiguity_process_noise_m2ps(carriers) * noise.carriers ** (2 * carriers.differenced),
        )
        initial_m = carriers.phase_m - carriers.code_m
        # A receiver's codes and carriers may drift apart.
        initial_m += upper_median((states.mean[indices] - initial_m)[continuous])
        if not continuous.all():
            states.reset(indices[~continuous], initial_m[~continuous], _AMBIGUITY_SIGMA_M)
        return indices, initial_m, continuous

    def _slipped(self, residuals: Residuals, carriers: Differences, continuous: Bools, elapsed_s: float) -> Bools:
        """By triple differences."""
        step_m = carriers.phase_m - self._phase_m[carriers.keys]
        tested = continuous & carriers.differenced & ~np.isnan(step_m)
        variance_m2 = 2 * carriers.phase_variance_m2 + carriers.ageing_m2 + self._ageing_m2[carriers.keys]
        variance_m2 += _ionosphere_change_m2(carriers, elapsed_s) + (_GEOMETRY_MPS * elapsed_s) ** 2
        slipped = np.zeros(len(continuous), np.bool_)
        line_of_sight = residuals.line_of_sight[carriers.sat_index[tested]]
        slipped[tested] = triple_difference_test(line_of_sight, step_m[tested], variance_m2[tested]).slipped
        return slipped

    def _design(
        self,
        residuals: Residuals,
        rows: Differences,
        carried: Ints,
        ambiguities: Ints,
        baseline: Baseline,
        code_m2: Floats,
        lasting_m2: Floats,
    ) -> tuple[Floats, Ints, Ints]:
        """Code rows, then carrier rows. Also the clocks' state indices, and which of them each row has."""
        states, count = self._states, len(rows.keys)
        both = np.concatenate([np.arange(count), carried])
        is_carrier, each, sat_index = np.arange(len(both)) >= count, np.arange(len(both)), rows.sat_index[both]
        differenced = is_carrier & rows.differenced[both]
        kinds, of_clock = np.unique(
            np.where(is_carrier & ~differenced, -1, 2 * rows.groups[both] + is_carrier), return_inverse=True
        )
        clocks = states.require("clock", np.arange(len(kinds)), _CLOCK_SIGMA_M)

        starts = np.diff(rows.sat_index, prepend=-1) != 0
        sigma_m, sats = _OWN_SHARE * rows.ionosphere_sigma_m[starts], residuals.sats[rows.sat_index[starts]]
        ionosphere = states.require("ionosphere", sats, sigma_m, 2 * sigma_m**2 / _IONOSPHERE_TIME_S, gauss_markov=True)
        layer_m = baseline.ionosphere_sigma_m * _LAYER_SHARES
        layer = states.require("layer", np.arange(3), layer_m, 2 * layer_m**2 / _IONOSPHERE_TIME_S, gauss_markov=True)
        wet_m = baseline.wet_sigma_m
        wet_delay = states.require("wet delay", _ONE, wet_m, 2 * wet_m**2 / _WET_DELAY_TIME_S, gauss_markov=True)
        # Two types of antenna differ in how high their phase centre is on the lower bands.
        antenna = states.require("antenna", _ONE, _ANTENNA_M)
        multipath_m = np.sqrt(SINGLE_DIFFERENCED.variance_m2(code_m2) + rows.code_bias_m2)
        process_noise_m2ps = SINGLE_DIFFERENCED.process_noise_m2ps(code_m2)
        multipath = states.require("multipath", rows.keys, multipath_m, process_noise_m2ps, gauss_markov=True)

        lasts = np.flatnonzero(
            (lasting_m2 > _LEAST_LASTING * code_m2) | (states.find("lasting multipath", rows.keys) >= 0)
        )
        lasting_m = np.sqrt(np.maximum(lasting_m2, _LEAST_LASTING * code_m2)[lasts])
        lasting = states.require(
            "lasting multipath", rows.keys[lasts], lasting_m, 2 * lasting_m**2 / _LASTING_TIME_S, gauss_markov=True
        )

        design = np.zeros((len(both), len(states.mean)))
        design[lasts, lasting] = 1.0
        scale = rows.ionosphere_scale[both]
        design[:, self._kinematics.position] = -residuals.line_of_sight[sat_index]
        design[each, clocks[of_clock]] = 1.0
        delay = np.where(differenced, -scale, scale * ~is_carrier)
        design[each, ionosphere[np.cumsum(starts) - 1][both]] = delay
        design[:, layer] = delay[:, None] * residuals.ionosphere.shapes[sat_index]
        design[:, wet_delay[0]] = residuals.troposphere.wet_mapping[sat_index]
        design[:, antenna[0]] = residuals.sine_of_elevation[sat_index] * (scale > _HIGHER_BAND_SCALE)
        design[each, np.concatenate([multipath, ambiguities])] = 1.0
        return design, clocks, of_clock
