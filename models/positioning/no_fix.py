"""Why there is no fix, in words that a deck officer can act on."""

from seafix.models.core.signals import SYSTEM_NAMES, systems_of
from seafix.models.core.words import listed
from seafix.models.observables.residuals import Transmissions
from seafix.models.orbits.store import EphemerisStore
from seafix.models.positioning.standalone import SinglePointSolution

STILL_LISTENING = "; this takes about 30 s"
_FEWEST = 4
_LONGEST_WAIT_S = 90.0


def _tracked(count: int) -> str:
    return f"{count} satellite{'s' * (count != 1)} tracked"


NONE_TRACKED = _tracked(0)


def _lacking(transmissions: Transmissions) -> str:
    systems = systems_of(transmissions.observations.channels.sats)
    lacking = sorted(set(systems.tolist()) - set(systems[transmissions.orbits.known].tolist()))
    return f", and none for {listed([SYSTEM_NAMES[system] for system in lacking], 'or')}" if lacking else ""


def why_no_fix(transmissions: Transmissions, single_point: SinglePointSolution | None, store: EphemerisStore) -> str:
    sats, known = transmissions.observations.channels.sats, int(transmissions.orbits.known.sum())
    tracked = _tracked(len(sats))
    if len(sats) < _FEWEST:
        return f"{tracked}, and {_FEWEST} are needed; check the antenna, its cable and its view of the sky"
    if single_point and single_point.raim:
        return f"{tracked}, but their ranges disagree and the faulty ones cannot be singled out; do not rely on GNSS"
    heard = sum(store.has(sat) for sat in sats.tolist())
    if not known and heard >= _FEWEST:
        return f"{tracked}, but no ephemeris fits their date; if this lasts over a minute, check the date"
    if known < len(sats) and (known < _FEWEST or single_point):
        is_early = store.listened_s(transmissions.observations.time) < _LONGEST_WAIT_S
        wait = STILL_LISTENING if is_early else ""
        return f"{tracked}, {known} with an ephemeris{'' if is_early and not known else _lacking(transmissions)}{wait}"
    if single_point:
        usable = int(single_point.residuals.usable.sum())
        return f"{tracked}, {usable} usable above the elevation mask; 3 are needed, and 1 more for each system"
    return f"{tracked}, but their ranges give no place on Earth; do not rely on GNSS"
