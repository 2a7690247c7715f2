"""The sub-filters of a `FilterBank`. They need nothing of the all-in-view filter's epoch, so they may run beside it."""

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from typing import TypeAlias

import numpy as np

from seafix.models.core.arrays import Floats
from seafix.models.core.hosting import Host
from seafix.models.core.signals import SAT_LIMIT, System, systems_of
from seafix.models.estimation.flat_model import FlatModel
from seafix.models.estimation.kalman import CarrierFilter

# A group's number is a satellite's, or follows them for a system. QZSS is too small to need a sub-filter of its own.
SYSTEM_GROUPS = SAT_LIMIT + np.array([System.GPS if system is System.QZSS else system for system in System])
_FEWEST_SATS = 4

# By the group left out: the Earth-fixed position and its local covariance, or None while too few others are left.
SubSolutions: TypeAlias = dict[int, tuple[Floats, Floats] | None]


class SubFilters:
    """Kalman filters, each of which has never seen one group of satellites."""

    def __init__(self) -> None:
        self._filters: dict[int, CarrierFilter | None] = {}

    def update(
        self, flat: FlatModel, groups: list[int], starts: dict[int, CarrierFilter | None], static: bool
    ) -> SubSolutions:
        """Those not in `groups` end. One in `starts` goes on from the filter given there. None means a new filter."""
        earlier, self._filters = self._filters | starts, dict.fromkeys(groups)
        sats = np.bincount(flat.sats).nonzero()[0]
        system_groups, row_groups = SYSTEM_GROUPS[systems_of(sats)], SYSTEM_GROUPS[systems_of(flat.sats)]
        # Doppler pools all satellites. A third band's carrier would add a third to the states, and little else.
        useful = np.ones(len(flat.sats), np.bool_)
        useful[flat.carrier_rows] = flat.slip_groups >= 0
        for group in groups:
            is_system = group >= SAT_LIMIT
            if np.count_nonzero((system_groups if is_system else sats) != group) >= _FEWEST_SATS:
                rows = (useful & ((row_groups if is_system else flat.sats) != group)).nonzero()[0]
                sub = earlier.get(group) or CarrierFilter(flat.trial_ecef_m, static)
                with suppress(np.linalg.LinAlgError):
                    sub.update(flat, rows)
                    self._filters[group] = sub
        return {group: sub.position(flat.enu_axes) if sub else None for group, sub in self._filters.items()}

    def copy_of(self, group: int) -> CarrierFilter | None:
        return deepcopy(self._filters.get(group))

    def catch_up(self) -> None:
        for sub in filter(None, self._filters.values()):
            sub.catch_up()


HostOfSubFilters: TypeAlias = Callable[[type[SubFilters]], Host[SubFilters]]
