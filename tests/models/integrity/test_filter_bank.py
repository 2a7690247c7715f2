"""Several filters on the models that were built for one."""

import pickle
from copy import deepcopy

import numpy as np
import pytest

from seafix.daemon.demo.scenario import Scenario
from seafix.models.core.signals import SATS_PER_SYSTEM, System
from seafix.models.integrity.filter_bank import SYSTEM_GROUPS, FilterBank
from support.voyage import NOON, sail


@pytest.fixture(scope="module")
def voyage():
    """Each epoch's model, with the position that the pipeline's filter made of it."""
    epochs, update = [], FilterBank.update

    def recorded(running, model):
        estimate = update(running, model)
        epochs.append((model, estimate.ecef_m))
        return estimate

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FilterBank, "update", recorded)
        sail(Scenario(start=NOON), 40)
    assert len(epochs) >= 30
    return epochs


def new_filter(model, separates=False):
    return FilterBank(model.trial_ecef_m, False, separates)


def track_m(models):
    running = new_filter(models[0])
    return np.array([running.update(model).ecef_m for model in models])


def changed(model, sats, bias_m):
    rows = np.zeros(len(model.measurements.measured))
    rows[: len(model.measurements.sats)] = np.isin(model.measurements.sats, sats)
    return model._replace(
        measurements=model.measurements._replace(measured=model.measurements.measured + bias_m * rows)
    )


def test_two_filters_take_one_model_and_leave_it_as_it_was(voyage):
    before = pickle.dumps(voyage)
    first, second = (new_filter(voyage[0][0], separates) for separates in (False, True))
    for model, ecef_m in voyage:
        assert first.update(model).ecef_m.tolist() == second.update(model).ecef_m.tolist() == ecef_m.tolist()
    assert pickle.dumps(voyage) == before


@pytest.mark.parametrize("whole_system", [False, True])
def test_one_sub_filter_does_not_feel_a_fault_that_moves_all_other_filters(voyage, whole_system):
    models = [model for model, _ in voyage]
    sats = np.unique(models[0].measurements.sats)
    faulty = sats[sats < SATS_PER_SYSTEM][:2] if whole_system else sats[:1]

    def positions_m(rate_m):
        bank = new_filter(models[0], separates=True)
        bank.lone_group = None if whole_system else int(SYSTEM_GROUPS[System.GPS])
        for epoch, model in enumerate(models):
            bank.update(changed(model, faulty, rate_m * (300 + epoch)))
        return np.array(
            [
                each[0]
                for group, each in sorted(bank.sub_solutions(sats, model.enu_axes).items())
                if group != bank.lone_group
            ]
        )

    harm_m = np.sort(np.linalg.norm(positions_m(0.002) - positions_m(0.0), axis=1))
    assert harm_m[0] < 1e-3
    assert harm_m[-1] > 0.01


def test_a_satellite_that_comes_and_goes_while_others_stand_in_for_its_system_has_a_sub_filter(voyage):
    models = [model for model, _ in voyage[:8]]
    sats = np.unique(models[0].measurements.sats)
    bank, gps, visitor = new_filter(models[0], separates=True), int(SYSTEM_GROUPS[System.GPS]), SATS_PER_SYSTEM - 1
    for epoch, model in enumerate(models):
        bank.lone_group = None if 2 <= epoch < 6 else gps
        row_sats = model.measurements.sats
        row_sats = np.where((row_sats == sats[0]) & (epoch in (3, 4)), visitor, row_sats)
        bank.update(model._replace(measurements=model.measurements._replace(sats=row_sats)))
    assert bank.sub_solutions(sats, model.enu_axes)[visitor]


def test_the_bank_goes_on_from_the_sub_filter_that_a_fault_never_reached(voyage):
    models = [model for model, _ in voyage]
    sats = np.unique(models[0].measurements.sats)

    def last_positions_m(rate_m):
        bank = new_filter(models[0], separates=True)
        for epoch, model in enumerate(models[:-1]):
            bank.update(changed(model, sats[:2], rate_m * (300 + epoch)))
        misled_m = bank.position(model.enu_axes)[0]
        assert not bank.go_on_without(sats[[0, -1]], model.enu_axes)
        assert bank.go_on_without(sats[:2], model.enu_axes)
        return np.array([misled_m, bank.update(models[-1]).ecef_m])

    before_m, after_m = np.linalg.norm(last_positions_m(0.01) - last_positions_m(0.0), axis=1)
    assert before_m > 0.1
    assert after_m < 0.01


def test_a_filter_that_starts_late_takes_the_same_models(voyage):
    assert np.linalg.norm(track_m([model for model, _ in voyage[10:]])[-1] - voyage[-1][1]) < 1.0


def test_a_deep_copy_of_a_filter_goes_on_exactly_as_its_original(voyage):
    running = new_filter(voyage[0][0])
    for model, ecef_m in voyage:
        running = deepcopy(running)
        assert running.update(model).ecef_m.tolist() == ecef_m.tolist()
