"""One receiver of the vessel: its pipeline or relay, the arrival of its epochs, its trust and its antenna's place."""

from dataclasses import replace

from msgspec import structs

from seafix.models.core.gps_time import GpsTime
from seafix.models.messages.events import Connected, Diagnosis, Event, FollowedStation, ReceiverSetup
from seafix.models.messages.fix import Fix, Integrity
from seafix.models.messages.inputs import (
    AntennaChoice,
    Epoch,
    Message,
    MotionReading,
    ReceiverPosition,
    Silence,
    Station,
    Weather,
)
from seafix.models.messages.memory import OUTDATED_S, Memory
from seafix.models.messages.notices import LOST_EPOCH, TOO_SLOW
from seafix.models.messages.settings import Settings
from seafix.models.monitors.trust import Trust
from seafix.models.orbits.products import Products
from seafix.models.pipeline import Pipeline
from seafix.models.relay import Relay
from seafix.models.vessel.arrivals import ArrivalMonitor
from seafix.models.vessel.pace import SILENCE_S
from seafix.models.vessel.reckoning.reckoner import DeadReckoner
from seafix.models.vessel.sources.candidate import Report
from seafix.models.vessel.state import Vessel

_FAILURES_TO_START_AFRESH = 3
_ECHO = "this port brings only seafix's own output back; check the multiplexer, and the receiver behind it"


class Receiver:
    """Gives one receiver's own fixes, each valid or not on its own evidence. The `Navigator` chooses among them."""

    def __init__(
        self,
        setup: ReceiverSetup,
        settings: Settings,
        products: Products | None,
        *,
        memory: Memory | None,
        trust: Trust,
        began: GpsTime | None,
        reckoner: DeadReckoner,
    ) -> None:
        self.setup, self.name, self._products, self._inherited = setup, setup.name, products, trust
        self.settings = settings = setup.placed(settings)
        self.vessel = Vessel(settings, products, trust.copy(), reckoner)
        self.pipeline = Pipeline(settings, products, self.vessel, live=setup.live)
        self.pipeline.osnma.restore(memory.osnma if memory else None)
        self.arrivals = ArrivalMonitor(settings.integrity.jump_hold_s, trust, began, live=setup.live)
        self.latest: Fix | None = None
        self.sends_raw = False  # from then on, its own positions are ignored
        self.heard_s = 0.0  # when the last epoch arrived that gave a fix, valid or not
        self.epochs = 0  # current ones
        self.failures = 0  # of the pipeline, in a row
        self.date: GpsTime | None = None  # the last that there is no reason to doubt
        self.outdated_by_s: float | None = None  # set if `memory` proved too old to use
        # That of the last valid fix, and the present one:
        self.station = FollowedStation(memory.station, memory.station_was_alone) if memory else FollowedStation()
        self._station = self.station
        self._relay = Relay(settings.integrity.accuracy_level_m, live=setup.live)
        self._unrestored, self._had_fix, self._diagnosis = memory, False, ""
        self._has_echoed = False  # since its last result
        self._on_offer: Fix | None = None  # what an officer would accept
        # A RINEX file describes its station only once, so a new pipeline must be told again.
        self._descriptions: dict[tuple[bool, type], Message] = {}

    def reconfigure(self, setup: ReceiverSetup, settings: Settings) -> None:
        self.setup, self.name = setup, setup.name
        self.settings = settings = setup.placed(settings)
        self.vessel.reconfigure(settings, self._products)
        self.arrivals.time_check.lasts_s = settings.integrity.jump_hold_s
        self._relay.accuracy_level_m = settings.integrity.accuracy_level_m
        self.pipeline.osnma.reconfigure(settings)
        self.pipeline.reconfigure(settings)
        self._describe_again()

    @property
    def offset_m(self) -> tuple[float, float]:
        """Of its antenna from the common reference point: forward, and to starboard."""
        return self.settings.vessel.antenna_forward_m, self.settings.vessel.antenna_starboard_m

    @property
    def interval_s(self) -> float:
        """The usual time between its epochs, or 0 while that is not known."""
        return self.pipeline.order.interval_s or self._relay.interval_s

    def handle(self, event: Event) -> Fix | None:
        """A fix for each `Silence`, and for each epoch that is neither repeated nor late."""
        match content := event.content:
            case Epoch():
                return self._take_epoch(content, event.arrival_s)
            case ReceiverPosition():
                return None if self.sends_raw else self._take_position(content, event.arrival_s)
            case Silence():
                self.vessel.note_silence(content.duration_s)
                if not (why_silent := self.arrivals.why_silent()):
                    self._on_offer = None
                why_silent = why_silent or (_ECHO if self._has_echoed and not self.sends_raw else "")
                return self._judged(self.pipeline.feed(content), why_silent)
            case Connected():
                self.arrivals.reconnected()
            case Diagnosis():
                self._diagnosis = content.cause
            case FollowedStation():
                self._station = content
            case _ if isinstance(content, Message):
                if isinstance(content, AntennaChoice) and content.changed:
                    self.vessel.trust = self._inherited.copy()  # what was learnt since was another antenna's
                self._remember(content, is_base=False)
                self.pipeline.feed(content)
        return None

    def note_base(self, message: Message) -> None:
        self._remember(message, is_base=True)
        self.pipeline.feed_base(message)

    def forget_base(self) -> None:
        """Another link brings the base's data, so it may be another station's."""
        self._descriptions = {key: message for key, message in self._descriptions.items() if not key[0]}
        self.pipeline.restart_differential()
        self._describe_again()

    def note_reading(self, reading: Weather | MotionReading) -> None:
        self.vessel.note_reading(reading, self.interval_s)

    def note_echo(self) -> None:
        """Its port has brought back what seafix published."""
        self._has_echoed = True

    def report(self, fix: Fix, event: Event) -> Report:
        """Its newest fix, as the choice of source takes it."""
        self.latest, is_silence = fix, isinstance(event.content, Silence)
        self._has_echoed = False
        if not is_silence:
            self.heard_s = event.arrival_s or 0.0
        arrival_s = event.arrival_s if self.setup.live else None
        patience_s = self.arrivals.rate.patience_s if self.setup.live else SILENCE_S * max(self.interval_s, 1.0)
        return Report(fix, self.vessel.trust, self.vessel.readings, arrival_s, patience_s, is_silence)

    def accept(self) -> bool:
        """Takes the present position for the true one. False if there is none."""
        if self._on_offer is None:
            return False
        self.pipeline.monitor.accept(self._on_offer.threats)
        self.arrivals.time_check.forget()
        return True

    def memory(self) -> Memory | None:
        """What to save for the next run. None until the receiver has given the date, and the saved one is judged."""
        if self.date is None or self._unrestored:
            return None
        return Memory.of(self.date, self.pipeline.navigation.worth_saving(), self.pipeline.osnma.keys)

    def lost_epoch(self, time: GpsTime | None) -> Fix:
        """For an epoch that a fault of seafix's own has cost."""
        self.failures += 1
        if self.failures % _FAILURES_TO_START_AFRESH == 0:  # the filter's own state may be what is wrong
            self._start_afresh()
        integrity = Integrity(accuracy_level_m=self.settings.integrity.accuracy_level_m)
        return Fix(time=time, reason=LOST_EPOCH, integrity=integrity)

    def _take_epoch(self, epoch: Epoch, arrival_s: float | None) -> Fix | None:
        """A late epoch gives no fix, but the filter and the monitors must see it."""
        if not self.sends_raw:
            self._begin_raw(epoch.time, arrival_s)
        pipeline = self.pipeline
        if repetition := pipeline.repetition(epoch):
            self.arrivals.note_repeat()
            return self._judged(pipeline.refuse(repetition))
        is_late = self._arrives_late(epoch.time, arrival_s)
        # Only now can the saved memory's age be told: the computer's own clock may be anything.
        if (saved := self._unrestored) and abs(epoch.time - saved.time) <= OUTDATED_S:
            self._unrestored = None
            for data in saved.messages():
                pipeline.navigation.restore(data)
        fix = self._concluded(pipeline.feed(epoch), epoch.time, None if is_late else arrival_s)
        if epoch.time.is_dated:
            self._learn_date(epoch.time, fix is not None and fix.valid)
        return None if is_late else fix

    def _begin_raw(self, time: GpsTime, arrival_s: float | None) -> None:
        """The UTC that was relayed until now may have lacked leap seconds."""
        self.sends_raw = True
        self.arrivals.lag.excuse()
        if fast_s := self._relay.fast_by_s(time, (arrival_s or self.heard_s) - self.heard_s):
            self.vessel.trust.set_back(fast_s)
            self.arrivals.reconnected()

    def _take_position(self, position: ReceiverPosition, arrival_s: float | None) -> Fix | None:
        if not self._relay.follows(position):
            return None
        if self._relay.is_repeated(position):
            self.arrivals.note_repeat()
            if self._relay.is_set_back(position):
                self.arrivals.lag.excuse()
            return None
        is_late = self._arrives_late(position.time, arrival_s)
        relayed = self._relay.fix_of(position, self.pipeline.monitor, self.vessel)
        fix = self._concluded(relayed, position.time, None if is_late else arrival_s)
        return None if is_late else fix

    def _arrives_late(self, time: GpsTime, arrival_s: float | None) -> bool:
        arrivals = self.arrivals
        is_late = arrival_s is not None and arrivals.is_late(time, arrival_s)
        self.pipeline.monitor.time.compare(arrivals.time_check.ahead_s, arrivals.time_check.has_stepped)
        self.epochs += not is_late
        self.vessel.note_epoch(time)
        return is_late

    def _concluded(self, fix: Fix | None, time: GpsTime, prompt_arrival_s: float | None) -> Fix | None:
        fix, self.failures = self._judged(fix), 0
        self._on_offer = fix if fix and fix.solution else None
        if fix and fix.valid:
            self.station = self._station
            if prompt_arrival_s is not None:
                self.arrivals.confirm(time, prompt_arrival_s, self.vessel.trust)
        return fix

    def _learn_date(self, time: GpsTime, is_valid: bool) -> None:
        self._had_fix |= is_valid
        if not self.pipeline.monitor.is_suspicious and (is_valid or not self._had_fix):
            self.date = time
        if self._unrestored and is_valid:
            self.outdated_by_s, self._unrestored = abs(time - self._unrestored.time), None

    def _judged(self, fix: Fix | None, why_silent: str = "") -> Fix | None:
        """The one place where a position becomes valid. The comparison with other receivers can only take that back."""
        if fix is None:
            return None
        notices = (*fix.notices, TOO_SLOW) if self.arrivals.rate.is_too_slow else fix.notices
        if fix.solution is None:
            return structs.replace(fix, notices=notices, reason=why_silent or self._diagnosis or fix.reason)
        if not fix.solution.is_finite:
            raise ArithmeticError("the position or its velocity is not a number")
        threats = self.vessel.trust.overruled(fix.threats)
        is_valid = not any(threat.discredits for threat in threats)
        return self.arrivals.lag.judged(structs.replace(fix, notices=notices, threats=threats, valid=is_valid))

    def _remember(self, message: Message, *, is_base: bool) -> None:
        if isinstance(message, Station | AntennaChoice):
            standing = replace(message, changed=False) if isinstance(message, AntennaChoice) else message
            self._descriptions[is_base, type(message)] = standing

    def _start_afresh(self) -> None:
        """The navigation data and the distrust are kept."""
        navigation, osnma = self.pipeline.navigation, self.pipeline.osnma
        self.vessel = Vessel(self.settings, self._products, self.vessel.trust, self.vessel.reckoner)
        self.pipeline = Pipeline(self.settings, self._products, self.vessel, live=self.setup.live)
        self.pipeline.osnma = osnma
        osnma.guard(self.pipeline.navigation.orbits)
        fresh, saved = self.pipeline.navigation, navigation.orbits.store.saved()
        for data in navigation.worth_saving():
            (fresh.restore if data in saved else fresh.add)(data)
        for health in navigation.unhealthy():
            fresh.add(health)
        self._describe_again()

    def _describe_again(self) -> None:
        for (is_base, _), description in self._descriptions.items():
            (self.pipeline.feed_base if is_base else self.pipeline.feed)(description)
