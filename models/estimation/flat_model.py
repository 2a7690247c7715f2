"""An `EpochModel` as a few flat arrays, so that each further filter costs little more than its arithmetic."""

from typing import NamedTuple

import numpy as np

from seafix.models.core.arrays import Floats, Ints
from seafix.models.estimation.design import Design
from seafix.models.estimation.epoch_model import EpochModel, MeasurementModel, Partials, Transition
from seafix.models.estimation.kinematics import MOTION, MOTION_IDS
from seafix.models.estimation.states import FlatTransitions, name_key, state_keys

_MOTION_KEYS = state_keys(MOTION, MOTION_IDS)


class FlatModel(NamedTuple):
    """The transitions of all states in one table, and the design matrix."""

    model: EpochModel
    transitions: FlatTransitions
    retained_keys: list[Ints]
    design: Design  # its columns are the motion's states, and then those of `transitions`

    @classmethod
    def of(cls, model: EpochModel) -> "FlatModel":
        transitions = _joined(model.transitions)
        design = _design(model.measurements, np.concatenate([_MOTION_KEYS, transitions.keys]))
        return cls(model, transitions, [state_keys(*each) for each in model.retained], design)

    @property
    def ambiguities(self) -> Ints:
        """For each carrier, its place in `transitions`."""
        of_carriers, transitions = self.model.measurements.ambiguities, self.model.transitions
        earlier = transitions[: [each.name for each in transitions].index(of_carriers.name)]
        return sum(len(each.ids) for each in earlier) + np.arange(len(of_carriers.ids))


def _joined(transitions: tuple[Transition, ...]) -> FlatTransitions:
    counts = [len(each.ids) for each in transitions]
    keys = np.concatenate([each.ids for each in transitions])
    keys += np.array([name_key(each.name) for each in transitions]).repeat(counts)
    sigma, noise, shift, added_variance, initial = np.zeros((5, len(keys)))
    reset, less_keys, start = np.zeros(len(keys), np.bool_), np.full(len(keys), -1), 0
    for each, count in zip(transitions, counts, strict=True):
        span = slice(start, start := start + count)
        sigma[span], noise[span] = each.sigma, each.process_noise_per_s
        if each.shift is not None:
            shift[span] = each.shift
        if each.added_variance is not None:
            added_variance[span] = each.added_variance
        if each.reset is not None:
            reset[span] = each.reset
        if each.initial is not None:
            initial[span] = each.initial
        if each.initial_less:
            less_keys[span] = state_keys(*each.initial_less)
    variance, decays = sigma * sigma, np.array([each.gauss_markov for each in transitions]).repeat(counts)
    decay = np.divide(noise, 2.0 * variance, out=np.zeros(len(keys)), where=decays)  # q = 2σ²/τ
    return FlatTransitions(keys, variance, noise, decay, shift, added_variance, reset, initial, less_keys)


def _design(measurements: MeasurementModel, keys: Ints) -> Design:
    count, parts = len(measurements.measured), measurements.shared_partials
    shared_keys = np.concatenate([state_keys(each.name, each.ids) for each in parts])
    shared, start = np.zeros((count, len(shared_keys))), 0
    for each in parts:
        shared[each.rows, start : (start := start + len(each.ids))] = each.values
    own_keys, own = _side_by_side(measurements.own_partials, count)
    order = keys.argsort(kind="stable")  # they come in sorted runs
    ordered = keys[order]
    own_columns = order[ordered.searchsorted(own_keys)]
    return Design(order[ordered.searchsorted(shared_keys)], shared, own_columns.T.copy(), own.T.copy())


def _side_by_side(parts: tuple[Partials, ...], count: int) -> tuple[Ints, Floats]:
    """State keys and values, by slot and row. A part takes the first slot that is free from its first row on."""
    keys, values = np.full((len(parts), count), _MOTION_KEYS[0]), np.zeros((len(parts), count))
    free_from, used = [0] * len(parts), 0
    for rows, name, ids, part_values in sorted(parts, key=lambda each: each.rows.start):
        if len(ids):
            slot = [row <= rows.start for row in free_from].index(True)
            free_from[slot], used = rows.stop, max(used, slot + 1)
            np.add(ids, name_key(name), out=keys[slot, rows])
            values[slot, rows] = part_values
    return keys[:used], values[:used]
