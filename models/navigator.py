"""The middle of seafix: events in, fixes out.

It has no socket, no file and no wall clock. The daemon, playback and `solve` all drive it, so a voyage that is replayed
ashore gives the fixes that the bridge saw.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from msgspec import structs

from seafix.models.core.gps_time import GpsTime
from seafix.models.messages.acts import Act, ActOutcome
from seafix.models.messages.corrections import StateCorrections
from seafix.models.messages.ephemerides import Ephemeris
from seafix.models.messages.events import Event, ReceiverSetup, RecordingFault, Stalled
from seafix.models.messages.fix import Fix, ReceiverState
from seafix.models.messages.inputs import Epoch, Heading, Message, MotionReading, ReceiverPosition, Silence, Weather
from seafix.models.messages.memory import Memory
from seafix.models.messages.notices import GYRO_OFF
from seafix.models.messages.settings import Settings
from seafix.models.monitors.trust import Trust
from seafix.models.orbits.products import Products
from seafix.models.receiver import Receiver
from seafix.models.vessel.alerts import Alert, AlertManager
from seafix.models.vessel.heading_sources import HeadingSources
from seafix.models.vessel.reckoning.reckoner import DeadReckoner
from seafix.models.vessel.sources.candidate import Candidate
from seafix.models.vessel.sources.echo import EchoFilter
from seafix.models.vessel.sources.selector import SourceSelector

if TYPE_CHECKING:
    from seafix.models.positioning.differential.compass import SatelliteCompass

OnError: TypeAlias = Callable[[str, Exception], None]  # is told the stage, and the exception that was survived
_Reading: TypeAlias = Weather | MotionReading
_FOR_THE_VESSEL = _Reading | ReceiverPosition | Act | RecordingFault | Stalled  # to see first, whatever its source


class Navigator:
    """The vessel: its receivers, the choice among them, and its alerts. `handle` is its one entry."""

    def __init__(
        self,
        settings: Settings,
        products: Products | None = None,
        *,
        receivers: Sequence[ReceiverSetup] = (),
        on_error: OnError | None = None,
        live: bool = False,
        memory: Memory | None = None,
        trust: Trust | None = None,
        began: GpsTime | None = None,
        alerts: AlertManager | None = None,
    ) -> None:
        """`receivers` are in order of preference. With none given there is one, which is `live` or not.

        With `on_error`, a fault of seafix's own costs one epoch and not the voyage; without, it is raised.
        `memory` and `trust` are from an earlier run, and `began` is the computer's time at an arrival time of 0.
        """
        self._products, self._began, self._on_error = products, began, on_error
        setups = receivers or [ReceiverSetup(live=live)]
        trusts = (trust or Trust()).shared_out([setup.name for setup in setups])
        others_memory = memory and structs.replace(memory, station=None, station_was_alone=False)
        self._reckoner = DeadReckoner(settings.integrity)
        self.receivers = [
            Receiver(
                setup,
                settings,
                products,
                memory=others_memory if place else memory,
                trust=own,
                began=began,
                reckoner=self._reckoner,
            )
            for place, (setup, own) in enumerate(zip(setups, trusts, strict=True))
        ]
        self._by_name = {receiver.name: receiver for receiver in self.receivers}
        self._candidates = {
            each.name: Candidate(each.name, each.offset_m, each.vessel.trust) for each in self.receivers
        }
        self._selector = SourceSelector(list(self._candidates.values()), settings.integrity, self._reckoner)
        self._echoes, self._headings = EchoFilter(), HeadingSources()
        self._compass: SatelliteCompass | None = None
        self.alerts = alerts or AlertManager()
        self.alert_changes: list[Alert] = []  # that came with the last fix
        self.outcome = ActOutcome(False, "")  # of the last act
        self.epochs = 0  # current ones, of whichever receiver was in use
        self._recording_fault = ""

    def reconfigure(self, settings: Settings, receivers: Sequence[tuple[ReceiverSetup, Receiver | None]]) -> None:
        """Each receiver comes with the present one that it goes on from, or with None if it is new."""
        candidates = {each: self._candidates[each.name] for each in self.receivers}
        gone = [each for each in self.receivers if all(each is not kept for _, kept in receivers)]
        self.receivers = [kept or self._successor(setup, settings, gone) for setup, kept in receivers]
        for setup, kept in receivers:
            if kept:
                kept.reconfigure(setup, settings)
        self._by_name, self._candidates = {each.name: each for each in self.receivers}, {}
        for each in self.receivers:
            if (candidate := candidates.get(each)) is None or candidate.offset_m != each.offset_m:
                candidate = Candidate(each.name, each.offset_m, each.vessel.trust)
                if each.name == self._selector.in_use.name:
                    self._reckoner.break_track()
            candidate.name, self._candidates[each.name] = each.name, candidate
        self._selector.reconfigure(list(self._candidates.values()), settings.integrity)
        self._reckoner.settings = settings.integrity

    @property
    def in_use(self) -> Receiver:
        return self._by_name[self._selector.in_use.name]

    @property
    def chosen_source(self) -> str:
        """The receiver that the officer has chosen; or nothing, for the automatic choice."""
        return self._selector.chosen.name if self._selector.chosen else ""

    @property
    def now(self) -> GpsTime | None:
        """The vessel's clock: that of the receiver in use."""
        return self.in_use.vessel.now

    @property
    def date(self) -> GpsTime | None:
        """The last that there is no reason to doubt."""
        return next(filter(None, (receiver.date for receiver in (self.in_use, *self.receivers))), None)

    def receiver_states(self) -> tuple[ReceiverState, ...]:
        return self._selector.states()

    def handle(self, event: Event) -> Fix | None:
        """The fix to publish, if any: there is one for each current epoch and each `Silence` of the receiver in use.

        An event from a receiver whose name is not known is the first receiver's.
        """
        receiver = self._by_name.get(event.source.name, self.receivers[0])
        try:
            own = self._dispatch(receiver, event)
            fix = own and self._take(receiver, own, event)
        except Exception as error:
            self._survive(error)
            if event.source.role != "gnss" or not isinstance(event.content, Epoch | ReceiverPosition | Silence):
                return None
            time = None if isinstance(event.content, Silence) else event.content.time
            fix = self._take(receiver, receiver.lost_epoch(time), event)
        if fix:
            self._echoes.note(fix)
            self.alert_changes = self.alerts.update(fix, event.arrival_s or 0.0, self._recording_fault)
        return fix

    def catch_up(self) -> None:
        """For idle time after a fix. It changes no result."""
        for receiver in self.receivers:
            try:
                receiver.pipeline.catch_up()
            except Exception as error:
                self._survive(error)

    def memory(self) -> Memory | None:
        """What to save for the next run: one receiver's navigation data, which serves them all."""
        memory = next(filter(None, (each.memory() for each in (self.in_use, *self.receivers))), None)
        station = self.receivers[0].station
        return memory and structs.replace(memory, station=station.number, station_was_alone=station.is_alone)

    def trust(self) -> Trust:
        """A copy of every receiver's, to be saved."""
        return Trust.gathered({receiver.name: receiver.vessel.trust for receiver in self.receivers})

    def _successor(self, setup: ReceiverSetup, settings: Settings, gone: list[Receiver]) -> Receiver:
        """It has the others' navigation data. A reload is no way round the distrust of a receiver that it replaces."""
        trust = next((each.vessel.trust.copy() for each in gone if each.vessel.trust.is_distrusted), Trust())
        memory = self.memory()
        memory = memory and structs.replace(memory, station=None, station_was_alone=False)
        return Receiver(
            setup, settings, self._products, memory=memory, trust=trust, began=self._began, reckoner=self._reckoner
        )

    def _dispatch(self, receiver: Receiver, event: Event) -> Fix | None:
        """Gives the receiver's own fix."""
        role, content = event.source.role, event.content
        if role == "gnss" and not isinstance(content, _FOR_THE_VESSEL):
            return self._pass_on(receiver, event)
        concerned = [self._by_name[event.only_for]] if event.only_for else self.receivers
        match content:
            case Act():
                self.outcome = ActOutcome(False, "an internal error kept it from being done")
                self.outcome = self._obey(content)
            case RecordingFault():
                self._recording_fault = content.cause
            case Stalled():
                for each in self.receivers:
                    each.arrivals.stalled(event.arrival_s or 0.0)
            case _ if role == "base" and isinstance(content, Message):
                for each in concerned:
                    each.note_base(content)
            case _ if role == "corrections":
                if isinstance(content, StateCorrections | Ephemeris):
                    for each in concerned:
                        each.pipeline.feed(content)
            case Heading() if not self._headings.admits(content):
                pass
            case _ if isinstance(content, _Reading):
                self._note_reading(content, event, concerned)
            case ReceiverPosition() if event.arrival_s is not None and self._echoes.is_echo(content):
                receiver.note_echo()
            case ReceiverPosition() if role == "gnss":
                return self._pass_on(receiver, event)
        return None

    def _pass_on(self, receiver: Receiver, event: Event) -> Fix | None:
        before, fix = receiver.epochs, receiver.handle(event)
        if receiver.epochs != before and receiver is self.in_use:
            self.epochs += receiver.epochs - before
        return fix

    def _note_reading(self, reading: _Reading, event: Event, receivers: list[Receiver]) -> None:
        """On a port of its own, nothing shows which epoch a queued heading or speed belongs to."""
        may_be_queued = event.source.role == "met" and not isinstance(reading, Weather)
        for receiver in receivers:
            if not (may_be_queued and receiver.arrivals.is_behind(event.arrival_s)):
                receiver.note_reading(reading)
                if receiver is self.in_use and not isinstance(reading, Weather):
                    self._reckoner.note_reading(reading)

    def _take(self, receiver: Receiver, own: Fix, event: Event) -> Fix | None:
        if len(self.receivers) > 1:
            self._feed_compass(receiver, own)
        fix = self._selector.take(self._candidates[receiver.name], receiver.report(own, event))
        return fix and self._published(fix, event.arrival_s)

    def _published(self, fix: Fix, arrival_s: float | None) -> Fix:
        """The last step, on the fix that goes out."""
        fix = structs.replace(fix, source=self.in_use.name, receivers=self._selector.states())
        try:
            fix = self._reckoner.follow(fix, arrival_s)
            return self._with_compass(fix)
        except Exception as error:  # it must not cost the satellite fix
            self._survive(error)
            return fix

    def _feed_compass(self, receiver: Receiver, own: Fix) -> None:
        epoch, offsets_m = receiver.pipeline.antenna_epoch, {each.name: each.offset_m for each in self.receivers}
        if epoch is None or not own.valid or any(threat.kind == "spoofing" for threat in own.threats):
            return
        try:
            if self._compass is None or self._compass.offsets_m != offsets_m:
                from seafix.models.positioning.differential import compass

                self._compass = compass.SatelliteCompass(offsets_m)
            self._compass.take(receiver.name, epoch)
        except Exception as error:  # it must not cost the position
            self._compass = None
            self._survive(error)

    def _with_compass(self, fix: Fix) -> Fix:
        """Like a gyro's reading, its heading serves the reference point and dead reckoning from the next epoch on."""
        if self._compass is None or fix.time is None:
            return fix
        heading = self._compass.heading(fix.time) if fix.valid else None
        verdict = self._headings.judge(fix.time, heading, self.in_use.settings.vessel.heading_sigma_deg)
        if verdict.stand_in:
            self._reckoner.note_reading(verdict.stand_in)
        for receiver in self.receivers:
            if verdict.stand_in:
                receiver.note_reading(verdict.stand_in)
            elif verdict.gyro_error_deg and receiver.vessel.now:
                receiver.vessel.reference_point.doubt_heading(verdict.gyro_error_deg, receiver.vessel.now)
        notices = *fix.notices, *self._compass.notices, *([GYRO_OFF] if verdict.gyro_error_deg else [])
        return structs.replace(fix, compass=heading, notices=notices)

    def _obey(self, act: Act) -> ActOutcome:
        match act.kind:
            case "source" | "accept-position" if act.subject and act.subject not in self._by_name:
                return ActOutcome(False, f"no receiver has that name; there are {', '.join(self._by_name)}")
            case "source":
                self._selector.choose(self._candidates.get(act.subject))
                return ActOutcome(True, f"{act.subject or 'the automatic choice'} is chosen as the source")
            case "accept-position":
                return self._accept(self._by_name.get(act.subject, self.in_use))
            case "acknowledge" | "silence":
                if act.subject and all(alert.kind.name != act.subject for alert in self.alerts.alerts):
                    return ActOutcome(False, "no alert has that name")
                done = "acknowledged" if act.kind == "acknowledge" else "silenced"
                if not self.alerts.answer(act.kind, act.subject or None):
                    return ActOutcome(True, f"nothing was waiting to be {done}")
                return ActOutcome(
                    True, f"the alert {act.subject} is {done}" if act.subject else f"all alerts are {done}"
                )
            case "reload":
                return ActOutcome(True, act.subject)

    def _accept(self, receiver: Receiver) -> ActOutcome:
        """The receivers that show the same position are believed with it."""
        if not receiver.accept():
            return ActOutcome(False, f"{receiver.name} has no position to accept")
        cross_check, accepted = self._selector.cross_check, self._candidates[receiver.name]
        cross_check.accept(accepted)
        self._reckoner.accept()
        for pair in cross_check.pairs_of(accepted):
            if pair.is_current and not pair.disagree and self._by_name[pair.other(accepted).name].accept():
                cross_check.accept(pair.other(accepted))
        return ActOutcome(True, f"the position of {receiver.name} is accepted")

    def _survive(self, error: Exception) -> None:
        if self._on_error is None:
            raise error
        self._on_error("pipeline", error)
