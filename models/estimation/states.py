"""A Kalman filter's states, reached by name, that come and go with the satellites."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple
from zlib import crc32

import numpy as np

from seafix.models.core.arrays import Bools, Floats, Ints
from seafix.models.estimation.covariance import LazyCovariance
from seafix.models.estimation.design import Design
from seafix.models.estimation.epoch_model import Values
from seafix.models.estimation.least_squares import diagonal_view, whitener

_ID_BITS = 24
_NO_KEY = np.array([np.iinfo(np.int64).max])
_NO_DECAY_PER_S = 1e-30  # makes a random walk of a Gauss–Markov process, with no division by zero


@cache
def name_key(name: str) -> int:
    return crc32(name.encode()) << _ID_BITS


def state_keys(name: str, ids: Ints) -> Ints:
    """One number for a state's name and id, the same in every filter."""
    return ids + name_key(name)


class FlatTransitions(NamedTuple):
    """The `Transition`s of an epoch, with a value of each kind for each state."""

    keys: Ints
    variance: Floats
    process_noise_per_s: Floats
    decay_per_s: Floats
    shift: Floats
    added_variance: Floats
    reset: Bools
    initial: Floats
    initial_less_keys: Ints  # −1 for none


class _Found(NamedTuple):
    """Where the states of an epoch's transitions are."""

    keys: bytes
    indices: Ints
    missing: Bools
    places: Ints  # among the keys, of those that exist,
    own: Ints  # and their indices


class States:
    """The state vector and its covariance P.

    A state has a name and an id, such as "ionosphere" and a satellite. Its index in `mean` holds for one epoch.
    """

    def __init__(self) -> None:
        self.mean, self.lazy = np.zeros(0), LazyCovariance()
        self._unused_s, self._process_noise_per_s = np.zeros(0), np.zeros(0)
        self._decay_per_s = np.zeros(0)  # one over the correlation time; 0 for a random walk
        self._found: _Found | None = None  # kept for the next epoch, whose keys are mostly the same
        self._index(np.zeros(0, np.int64))

    @property
    def covariance(self) -> Floats:
        return self.lazy.matrix()

    def find(self, name: str, ids: Ints) -> Ints:
        """The indices of these states, and −1 where there is none."""
        return self._find(state_keys(name, ids))

    def require(
        self, name: str, ids: Ints, sigma: Values, process_noise_per_s: Values = 0.0, gauss_markov: bool = False
    ) -> Ints:
        """The indices of these states; a new one starts at 0 ± `sigma`. The arguments are those of a `Transition`."""
        keys = state_keys(name, ids)
        indices = self._find(keys)
        if np.count_nonzero(new := indices < 0):
            indices[new] = self._append(keys[new], np.full(len(new), sigma)[new] ** 2)
        self._unused_s[indices], self._process_noise_per_s[indices] = 0.0, process_noise_per_s
        if gauss_markov:  # q = 2σ²/τ
            self._decay_per_s[indices] = process_noise_per_s / (2.0 * sigma**2)
        return indices

    def apply(self, transitions: FlatTransitions, wanted: Bools) -> Ints:
        """Steps or resets the states that exist, and adds others that are `wanted`. Gives their indices, or −1."""
        if self._found is None or self._found.keys != transitions.keys.tobytes():
            self._found = self._look_up(transitions.keys)
        (_, indices, missing, places, own), reset = self._found, transitions.reset
        if np.count_nonzero(new := wanted & missing):
            self._append(transitions.keys[new], transitions.variance[new])
            (_, indices, missing, places, own) = self._found = self._look_up(transitions.keys)
            reset = reset | new
        self._unused_s[own], self._process_noise_per_s[own] = 0.0, transitions.process_noise_per_s[places]
        self._decay_per_s[own] = transitions.decay_per_s[places]
        self.mean[own] += transitions.shift[places]
        self.lazy.add_variances(own, transitions.added_variance[places])
        self.reinitialise(transitions, indices, (reset > missing).nonzero()[0])
        return indices

    def touch(self, count: int) -> None:
        """Keeps the first few states from being dropped."""
        self._unused_s[:count] = 0.0

    def retain(self, keys: Ints) -> None:
        """Keeps those of these states that exist from being dropped, although no measurement needs them."""
        indices = self._find(keys)
        self._unused_s[indices[indices >= 0]] = 0.0

    def reinitialise(self, transitions: FlatTransitions, indices: Ints, places: Ints) -> None:
        """Resets the states at these places of `transitions` to their initial values. `indices` are from `apply`."""
        own, less_keys = indices[places], transitions.initial_less_keys[places]
        self.mean[own] = transitions.initial[places]
        self.lazy.reset(own, transitions.variance[places])
        if np.count_nonzero(relative := less_keys >= 0):
            self.mean[own[relative]] -= self.mean[self._find(less_keys[relative])]

    def reset(self, indices: Ints, mean: Values, sigma: Values) -> None:
        """Forgets all that was known of these states."""
        self.mean[indices] = mean
        self.lazy.reset(indices, sigma**2)

    def predict(self, elapsed_s: float, retention_s: float) -> None:
        """The time update. It drops the states that had not been required for `retention_s` by the last epoch.

        With φ = exp(−Δt/τ), a state becomes φ·x, and its variance φ²·P + q·τ/2·(1 − φ²): P + q·Δt for a random walk.
        """
        if np.count_nonzero(kept := self._unused_s <= retention_s) < len(kept):
            self._keep(kept)
        self._unused_s += elapsed_s
        decay_per_s = self._decay_per_s + _NO_DECAY_PER_S
        change = np.expm1(-elapsed_s * decay_per_s)  # φ − 1
        phi = change + 1.0
        self.mean *= phi
        self.lazy.fade(phi, self._process_noise_per_s / decay_per_s * change * (-0.5 * change - 1.0))

    def _find(self, keys: Ints) -> Ints:
        places = self._sorted_keys.searchsorted(keys)
        indices = self._order[places]
        indices[self._sorted_keys[places] != keys] = -1
        return indices

    def _look_up(self, keys: Ints) -> _Found:
        indices = self._find(keys)
        places = (indices >= 0).nonzero()[0]
        return _Found(keys.tobytes(), indices, indices < 0, places, indices[places])

    def _index(self, keys: Ints) -> None:
        self._found = None
        padded = np.concatenate([keys, _NO_KEY])
        self._keys, self._order = keys, padded.argsort()
        self._sorted_keys = padded[self._order]

    def _append(self, keys: Ints, variances: Floats) -> Ints:
        count, zeros = len(self.mean), np.zeros(len(variances))
        self.lazy.append(variances)
        self.mean, self._unused_s, self._process_noise_per_s, self._decay_per_s = (
            np.concatenate([values, zeros]) for values in self._vectors()
        )
        self._index(np.concatenate([self._keys, keys]))
        return np.arange(count, len(self.mean))

    def _keep(self, kept: Bools) -> None:
        self._index(self._keys[kept])
        self.lazy.keep(kept.nonzero()[0])
        self.mean, self._unused_s, self._process_noise_per_s, self._decay_per_s = (
            values[kept] for values in self._vectors()
        )

    def _vectors(self) -> tuple[Floats, ...]:
        return self.mean, self._unused_s, self._process_noise_per_s, self._decay_per_s


@dataclass(slots=True, eq=False)
class MeasurementUpdate:
    """The Kalman filter's measurement update, which can be searched for outliers before it is applied.

    With design matrix H, noise R and innovations v, the innovations' covariance is S = H P Hᵀ + R.
    """

    states: States
    cross: Floats  # from `LazyCovariance.project`
    whiten: Floats  # W, where Wᵀ W = S⁻¹
    weighted_innovations: Floats  # S⁻¹ v
    weight: Floats  # the diagonal of S⁻¹

    @classmethod
    def of(cls, states: States, design: Design, innovation: Floats, noise: Floats) -> "MeasurementUpdate":
        """`noise` is a covariance matrix, or a vector of variances."""
        innovation_covariance, cross = states.lazy.project(design)
        if noise.ndim == 1:
            diagonal_view(innovation_covariance)[:] += noise
        else:
            innovation_covariance += noise
        whiten = whitener(innovation_covariance.T)
        return cls(states, cross, whiten, whiten.dot(innovation).dot(whiten), np.vecdot(whiten.T, whiten.T))

    def outliers(self, sigmas: float, first: int = 0) -> Iterator[int]:
        """Data snooping: rows from `first` that fail the w-test, worst first, each judged without those before it."""
        weighted_innovations, weight = self.weighted_innovations, self.weight
        removed: list[Floats] = []
        while True:
            scores = weighted_innovations * weighted_innovations / weight
            row = first + int(scores[first:].argmax())
            if not scores[row] > sigmas**2:
                return
            yield row
            column = self.whiten[:, row] @ self.whiten - sum(earlier * earlier[row] for earlier in removed)
            removed.append(column / np.sqrt(weight[row]))
            weighted_innovations, weight = (
                weighted_innovations - column * weighted_innovations[row] / weight[row],
                weight - removed[-1] ** 2,
            )
            weight[(weight <= 0) | (np.arange(len(weight)) == row)] = np.inf

    def apply(self) -> None:
        """x ← x + P Hᵀ S⁻¹ v, and P ← P − P Hᵀ S⁻¹ H P."""
        self.states.mean += self.states.lazy.measure(self.whiten, self.cross, self.weighted_innovations)
