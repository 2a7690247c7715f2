from copy import deepcopy

import numpy as np
import pytest

from seafix.models.estimation.design import Design
from seafix.models.estimation.states import MeasurementUpdate, States


def test_an_update_is_the_textbook_one():
    random, states = np.random.default_rng(0), States()
    states.require("x", np.arange(90), random.uniform(1, 3, 90))
    design, innovation, noise = (
        random.normal(size=(40, 90)) * (random.random((40, 90)) < np.repeat([0.9, 0.05], [5, 85])),
        random.normal(size=40),
        np.ones(40),
    )
    before = states.covariance.copy()
    gain = before @ design.T @ np.linalg.inv(design @ before @ design.T + np.diag(noise))
    MeasurementUpdate.of(states, Design.of(design), innovation, noise).apply()
    assert states.mean == pytest.approx(gain @ innovation)
    after = before - gain @ design @ before
    assert states.lazy.leading() == pytest.approx(after[:6, :6])
    assert states.covariance == pytest.approx(after)
    assert states.lazy.leading() == pytest.approx(after[:6, :6])


def test_outliers_come_worst_first_and_do_not_drag_the_sound_rows_along():
    states = States()
    states.require("x", np.arange(1), 1000.0)
    innovation = 50 + np.random.default_rng(0).normal(size=12)
    innovation[[3, 8]] += 20, -300
    assert list(MeasurementUpdate.of(states, Design.of(np.ones((12, 1))), innovation, np.ones(12)).outliers(4.0)) == [
        8,
        3,
    ]


def test_a_state_outlasts_a_short_absence_and_the_others_keep_their_values_when_it_goes():
    states, ids = States(), np.array([7, 9])
    indices = states.require("orbit", ids, 1.0)
    states.mean[indices] = 70, 90
    for expected in (True, True, False):
        states.require("orbit", ids[1:], 1.0)
        states.predict(10, retention_s=15)
        assert (states.find("orbit", ids[:1])[0] >= 0) == expected
    assert states.mean[states.find("orbit", ids[1:])] == [90]


@pytest.mark.parametrize("step_s", [1, 100, 10_000])
def test_a_fading_state_settles_at_its_sigma_whatever_the_step(step_s):
    states = States()
    states.reset(states.require("x", np.arange(1), 2.0, 0.08, gauss_markov=True), 5.0, 0.0)
    for _ in range(max(1000 // step_s, 1)):
        states.predict(step_s, retention_s=1e9)
    assert (states.mean[0], states.covariance[0, 0]) == pytest.approx((0, 4), abs=0.01)


def test_a_deep_copy_goes_on_exactly_as_its_original():
    original = States()
    original.require("x", np.arange(3), 2.0, 0.08, gauss_markov=True)
    copy = deepcopy(original)
    for states in (original, copy):
        states.require("x", np.arange(3), 2.0, 0.5)
        states.require("y", np.arange(1), 1.0)  # the vectors grow, and must bring the new process noise along
        MeasurementUpdate.of(states, Design.of(np.ones((1, 4))), np.ones(1), np.ones(1)).apply()
        states.predict(10, retention_s=15)
    assert copy.mean.tolist() == original.mean.tolist()
    assert copy.covariance.tolist() == original.covariance.tolist()


def test_fading_states_are_updated_as_in_the_textbook_however_long_their_scale_has_run():
    random, states = np.random.default_rng(1), States()
    states.require("steady", np.arange(6), 3.0, 0.1)
    states.require("fading", np.arange(4), 2.0, 4.0, gauss_markov=True)
    phi = np.repeat([1.0, np.exp(-5)], [6, 4])
    mean, covariance = np.zeros(10), np.diag(np.repeat([9.0, 4.0], [6, 4]))
    for _ in range(40):
        design, measured = random.normal(size=(3, 10)), random.normal(size=3)
        states.predict(10, retention_s=1e9)
        MeasurementUpdate.of(states, Design.of(design), measured - design @ states.mean, np.ones(3)).apply()
        mean = phi * mean
        covariance = covariance * np.outer(phi, phi) + np.diag(np.repeat([1.0, 4 * (1 - np.exp(-10))], [6, 4]))
        gain = covariance @ design.T @ np.linalg.inv(design @ covariance @ design.T + np.eye(3))
        mean, covariance = mean + gain @ (measured - design @ mean), covariance - gain @ design @ covariance
    assert states.mean == pytest.approx(mean)
    assert states.covariance == pytest.approx(covariance)
