"""What the monitors must not forget in a crash: the last trusted position, and every reason for distrust."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from msgspec import Struct, field, structs

from seafix.models.core.gps_time import GpsTime
from seafix.models.core.vectors import ZERO, Vector
from seafix.models.messages.fix import Threat


class TrackPoint(Struct, frozen=True, kw_only=True):
    """One epoch's position and velocity, with the size of their errors. Vectors are Earth-fixed."""

    time: GpsTime
    ecef_m: Vector
    up: Vector
    bound_m: float  # on the horizontal error, even with a fault
    h95_m: float
    doppler_velocity_mps: Vector | None  # no jump of the ranges can have touched it
    velocity_mps: Vector | None
    under_way: bool  # the velocity is more than its own noise


class Hold(Struct, frozen=True, kw_only=True):
    """A spoofing warning that outlasts its cause, until it is lifted or its time runs out."""

    check: str
    reason: str
    discredits: bool
    left_s: float


class Trust(Struct, kw_only=True):
    """The last trusted position, and every reason to distrust the present one.

    The monitors share it, and change it as they go.
    """

    holds: dict[str, Hold] = field(default_factory=dict)  # by cause
    last: TrackPoint | None = None  # the last that was checked
    trusted: TrackPoint | None = None  # the last that was checked and under no suspicion
    # Of a position that has jumped:
    origin: TrackPoint | None = None  # where it left from
    displaced_m: Vector = ZERO  # the sum of its jumps
    displaced_doubt_m: float = 0.0  # how well that is known
    may_be_return: bool = False  # it jumped from a suspect place towards the trusted track
    # Of a track that gyro and log contradict:
    dragged_m: Vector = ZERO  # how far the difference has carried it
    drag_lasts: bool = False  # the satellites' velocity changed, not the instruments', so the offset outlasts it
    replayed: GpsTime | None = None  # the last time heard while time is behind
    water_level_m: float | None = None  # of the antenna above the sea
    spoofing_flags: dict[str, str] = field(default_factory=dict)  # the receiver's own, by the message that raised each
    flag_can_be_quiet: bool = False  # it has been seen to say "ok", so its milder level counts
    code_excess_m2: float = 0.0  # the noise learnt of this receiver, without which its sound ranges look faulty
    ahead_of_computer_s: float | None = None  # the time of a prompt epoch, less the computer's on its arrival
    stopped_in_order: bool = False  # it was saved by a daemon that was told to stop
    accepted: tuple[str, ...] = ()  # checks that an officer has overruled, for as long as their sign stands
    # Only as it is saved, where the first receiver's holds the rest:
    receiver: str = ""
    others: tuple["Trust", ...] = ()

    @classmethod
    def gathered(cls, by_receiver: Mapping[str, "Trust"]) -> "Trust":
        """A copy of several receivers' trust, as one value."""
        first, *others = (structs.replace(trust.copy(), receiver=name) for name, trust in by_receiver.items())
        return structs.replace(first, others=tuple(others))

    def shared_out(self, names: Sequence[str]) -> list["Trust"]:
        """Each receiver's own. One with a new name takes the trust saved in its place, so that no distrust is lost."""
        saved = [self, *self.others]
        by_name = {trust.receiver: trust for trust in saved}
        by_place = {place: trust for place, trust in enumerate(saved) if trust.receiver not in names}
        found = (by_name.get(name) or by_place.get(place) or Trust() for place, name in enumerate(names))
        return [structs.replace(trust, receiver="", others=()) for trust in found]

    @property
    def threats(self) -> list[Threat]:
        """One for each check, the graver where two causes share a name."""
        if not self.holds:
            return []
        gravest = {hold.check: hold for hold in sorted(self.holds.values(), key=lambda hold: hold.discredits)}
        return [Threat("spoofing", hold.check, hold.reason, hold.discredits) for hold in gravest.values()]

    @property
    def is_distrusted(self) -> bool:
        return bool(self.holds) and any(hold.discredits for hold in self.holds.values())

    def hold(self, cause: str, reason: str, for_s: float, *, check: str = "", discredits: bool = True) -> None:
        self.holds[cause] = Hold(check=check or cause, reason=reason, discredits=discredits, left_s=for_s)

    def lift(self, *causes: str) -> None:
        for cause in causes:
            self.holds.pop(cause, None)

    def accept(self, point: TrackPoint | None, threats: Iterable[Threat]) -> None:
        """Begins the trusted track anew at `point`. `threats` are those that its fix had."""
        held = {hold.check for hold in self.holds.values()}
        self.accepted = tuple(sorted({*self.accepted, *(each.check for each in threats if each.discredits)} - held))
        self.holds, self.last, self.trusted, self.origin, self.replayed = {}, point, point, None, None
        self.displaced_m, self.displaced_doubt_m, self.may_be_return = ZERO, 0.0, False
        self.dragged_m, self.drag_lasts = ZERO, False

    def set_back(self, by_s: float) -> None:
        """The clock that timed the track was that much fast."""
        points = self.last, self.trusted, self.origin
        self.last, self.trusted, self.origin = (at and structs.replace(at, time=at.time + -by_s) for at in points)

    def overruled(self, threats: tuple[Threat, ...]) -> tuple[Threat, ...]:
        """A position's threats, with those that are accepted left as warnings."""
        if not self.accepted:
            return threats
        self.accepted = tuple(check for check in self.accepted if any(each.check == check for each in threats))
        return tuple(
            structs.replace(each, discredits=False) if each.check in self.accepted else each for each in threats
        )

    def count_down(self, elapsed_s: float) -> None:
        if not self.holds:
            return
        lasting = ((cause, hold) for cause, hold in self.holds.items() if hold.left_s > elapsed_s)
        self.holds = {cause: structs.replace(hold, left_s=hold.left_s - elapsed_s) for cause, hold in lasting}

    def copy(self) -> Self:
        return structs.replace(self, holds=dict(self.holds), spoofing_flags=dict(self.spoofing_flags))
