"""From a correction to the satellite's corrected position and clock, by way of the ephemeris that it names."""

from collections.abc import Iterable

import numpy as np

from seafix.models.core.arrays import Floats, cross_products, norms
from seafix.models.core.gps_time import BEIDOU_BEHIND_GPS_S, GpsTime
from seafix.models.messages.corrections import OrbitCorrection
from seafix.models.messages.ephemerides import Ephemeris, GlonassEphemeris
from seafix.models.orbits.glonass import glonass_states
from seafix.models.orbits.kepler import kepler_states
from seafix.models.orbits.store import message_type

_CORRECTED_MESSAGES = {"LNAV", "INAV", "D1", "D2", "FDMA"}


def is_named(eph: Ephemeris, orbit: OrbitCorrection) -> bool:
    """BeiDou's own issue of data is only an age, so its ephemerides are named by their toe."""
    issue = int((eph.toe + -BEIDOU_BEHIND_GPS_S).tow_s // orbit.toe_step_s) if orbit.toe_step_s else eph.issue
    return issue % orbit.issue_modulus == orbit.issue and message_type(eph) in _CORRECTED_MESSAGES


def named_ephemeris(held: Iterable[Ephemeris], orbit: OrbitCorrection) -> Ephemeris | None:
    return next((eph for eph in held if is_named(eph, orbit)), None)


def uncorrected_state_m(eph: Ephemeris, time: GpsTime) -> Floats:
    """x, y, z and the clock, by the ICD's own formulas, to which the corrections refer."""
    since_s = np.array([time - eph.toe])
    states_m = glonass_states(eph, since_s) if isinstance(eph, GlonassEphemeris) else kepler_states(eph, since_s)
    state_m: Floats = states_m[0]
    return state_m


def orbit_axes(position_m: Floats, velocity_mps: Floats) -> Floats:
    """For each satellite, the unit vectors radial, along and across, from its Earth-fixed velocity."""
    along, across = velocity_mps / norms(velocity_mps)[:, None], cross_products(position_m, velocity_mps)
    across /= norms(across)[:, None]
    return np.stack([cross_products(along, across), along, across], axis=1)
