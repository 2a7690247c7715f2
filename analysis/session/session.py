"""Turns the bytes of each input into events for the navigator."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, TypeAlias

from msgspec import structs

from seafix.analysis.session.missing import missing_messages
from seafix.drivers.gnss.decoder import GnssDecoder
from seafix.drivers.gnss.hints import StreamHints
from seafix.drivers.met.decoder import InstrumentDecoder
from seafix.drivers.storage.start import InputDescription, Start
from seafix.models.core.gps_time import GpsTime
from seafix.models.messages.acts import Act, ActOutcome
from seafix.models.messages.events import (
    VESSEL,
    Connected,
    Diagnosis,
    Event,
    FollowedStation,
    ReceiverSetup,
    RecordingFault,
    Source,
    Stalled,
    default_name,
)
from seafix.models.messages.fix import Fix
from seafix.models.messages.inputs import Epoch, Message, ReceiverPosition, Silence
from seafix.models.messages.settings import Settings
from seafix.models.navigator import Navigator, OnError
from seafix.models.vessel.alerts import AlertManager

if TYPE_CHECKING:
    from seafix.drivers.n2k.decoder import BusDecoder

_Timed: TypeAlias = Epoch | ReceiverPosition

_SET_UP_S = 10.0  # a u-blox with factory settings sends only NMEA until it has been set up
_RELAY_AFTER_S = 2.0  # a receiver's sentences may come before its first raw epoch
_STILL_COMING_S = 1.2  # less than the shortest silence, so that the last epoch's own bytes never count
_NOISE = "the receiver's link carries only noise; check its baud rate, and that nothing else is wired to the line"
_NO_EPOCHS = "the receiver's link works, but brings no measurements; check the receiver's set-up, or restart it"
_NO_EPOCHS_YET = "the receiver's link works, and seafix is waiting for its first measurements"


@dataclass(slots=True)
class _Heard:
    """What one receiver's input has brought so far, and what the navigator has been told of it."""

    epochs: int = 0  # late ones too
    can_fix: bool = False  # it has had an orbit, which may also come from a base, or from the saved memory
    data_s: float = -inf  # when bytes last came
    frames: int = 0
    frame_s: float = -inf  # when the last of them came
    link_fault: str = ""
    diagnosis: str = ""
    station: FollowedStation | None = None

    def note_data(self, frames: int, arrival_s: float) -> None:
        self.data_s = arrival_s
        if frames != self.frames:
            self.frames, self.frame_s = frames, arrival_s

    def instead(self, now_s: float) -> str:
        """What comes in place of epochs, if anything does. Then the cable is not to blame."""
        if 0 <= now_s - self.frame_s < _STILL_COMING_S:
            return _NO_EPOCHS if self.epochs else _NO_EPOCHS_YET
        return _NOISE if 0 <= now_s - self.data_s < _STILL_COMING_S else ""


def _setups(sources: Sequence[InputDescription]) -> dict[int, ReceiverSetup]:
    """Of the receivers, by their input's place."""
    described = {index: each for index, each in enumerate(sources) if each.role == "gnss"}
    return {
        index: ReceiverSetup(each.receiver or default_name(place), each.forward_m, each.starboard_m, each.live)
        for place, (index, each) in enumerate(described.items())
    }


def _streams(start: Start) -> list[object]:
    """What makes each input the same stream. A receiver's name and offsets do not."""
    first = next(iter(_setups(start.sources)))
    return [
        (each.role, each.name, each.protocol, start.station if index == first else None)
        for index, each in enumerate(start.sources)
    ]


class DecodingSession:
    """A decoder for each input, and the navigator. The daemon and playback make the same calls on it.

    An input is given by its place in `Start.sources`, and a time in seconds since the run began.
    """

    def __init__(self, start: Start, on_error: OnError, alerts: AlertManager | None = None) -> None:
        self._start, self._on_error = start, on_error
        setups = _setups(start.sources)
        self.navigator = Navigator(
            start.settings,
            receivers=list(setups.values()),
            on_error=on_error,
            memory=start.memory,
            trust=start.trust,
            began=start.computer_time,
            alerts=alerts or AlertManager(start.acknowledgeable),
        )
        self._number_inputs()
        self._heard = {index: _Heard() for index in setups}
        self.decoders = [self._new_decoder(index) for index in range(len(start.sources))]
        if start.chosen_source:
            self.act(Act("source", start.chosen_source), 0.0)

    def reconfigure(self, settings: Settings, sources: tuple[InputDescription, ...], station: int | None) -> None:
        """An input that is still the same stream keeps its decoder and its receiver, whatever its new place."""
        old, start = self._start, structs.replace(self._start, settings=settings, sources=sources, station=station)
        if (settings, sources, station) == (old.settings, old.sources, old.station):
            return
        before, setups = _streams(old), _setups(sources)
        places = {index: before.index(stream) for index, stream in enumerate(_streams(start)) if stream in before}
        kept = {index: self.receivers[places[index]] for index in setups if index in places}
        self.navigator.reconfigure(settings, [(setup, kept.get(index)) for index, setup in setups.items()])
        if any(each.role == "base" and index not in places for index, each in enumerate(sources)):
            for receiver in kept.values():
                receiver.forget_base()
        self._start = start
        self._number_inputs()
        self._heard = {index: self._heard[places[index]] if index in kept else _Heard() for index in setups}
        read_alike = {
            index: self.decoders[place]
            for index, place in places.items()
            if sources[index].instruments == old.sources[place].instruments
        }
        self.decoders = [read_alike.get(index) or self._new_decoder(index) for index in range(len(sources))]

    def connect(self, source: int) -> None:
        self.navigator.handle(Event(self._sources[source], Connected()))

    def stall(self, now_s: float) -> None:
        self.navigator.handle(Event(VESSEL, Stalled(), now_s))

    def act(self, act: Act, now_s: float) -> ActOutcome:
        self.navigator.handle(Event(VESSEL, act, now_s))
        return self.navigator.outcome

    def recording_fault(self, cause: str) -> None:
        self.navigator.handle(Event(VESSEL, RecordingFault(cause)))

    def link_fault(self, source: int, cause: str) -> None:
        """Where a receiver's link knows why it gives nothing."""
        self._heard[source].link_fault = cause

    def silence(self, duration_s: float, now_s: float = 0.0, source: int | None = None) -> Fix | None:
        """Of that receiver, or of the first."""
        source = self._first if source is None else source
        heard = self._heard[source]
        is_overdue = not heard.epochs and duration_s >= _SET_UP_S
        self._diagnose(source, heard.link_fault or (self.missing(source) if is_overdue else "") or heard.instead(now_s))
        return self.navigator.handle(Event(self._sources[source], Silence(duration_s), now_s))

    def receive(self, source: int, data: bytes, arrival_s: float) -> Iterator[Fix]:
        messages = self._decode(source, data)
        if source in self._heard:
            self._heard[source].note_data(self.decoders[source].frames.total(), arrival_s)
        for message in messages:
            epoch = message if source in self.receivers and isinstance(message, _Timed) else None
            if epoch:
                self._announce(source, epoch)
            if fix := self.navigator.handle(Event(self._sources[source], message, arrival_s)):
                yield fix
            if epoch:
                heard, latest = self._heard[source], self.receivers[source].latest
                heard.can_fix = heard.can_fix or bool(latest and latest.sky.has_orbit.any())
                self.navigator.catch_up()  # by now the fix has gone out

    def missing(self, source: int | None = None) -> str:
        """What that receiver, or the first, must send before there can ever be a fix; or nothing."""
        source = self._first if source is None else source
        heard = self._heard[source]
        is_relayed = heard.epochs and not self.receivers[source].sends_raw
        return "" if heard.can_fix or is_relayed else missing_messages(self.decoders[source].frames, heard.epochs)

    def restart_point(self) -> Start:
        """What a new session must start from, to continue as nearly as possible from here."""
        start, navigator = self._start, self.navigator
        return structs.replace(
            start,
            near=self._near(),
            date=navigator.date or start.date,
            memory=navigator.memory() or start.memory,
            trust=navigator.trust(),
            chosen_source=navigator.chosen_source,
            acknowledgeable=navigator.alerts.acknowledgeable,
        )

    def _number_inputs(self) -> None:
        sources = self._start.sources
        self.receivers = dict(zip(_setups(sources), self.navigator.receivers, strict=True))  # by their input's place
        self._first = next(iter(self.receivers))
        self._sources = [
            Source(each.role, self.receivers[index].name if index in self.receivers else each.name)
            for index, each in enumerate(sources)
        ]

    def _announce(self, source: int, epoch: _Timed) -> None:
        """Tells the navigator what only the decoder knows of the epoch that comes next."""
        heard, decoder = self._heard[source], self.decoders[source]
        if isinstance(epoch, Epoch) and not self.receivers[source].sends_raw:
            heard.epochs = 0
        heard.epochs += 1
        self._diagnose(source, self.missing(source))
        if isinstance(decoder, GnssDecoder) and isinstance(epoch, Epoch):
            self._date_the_base(decoder, epoch.time)
            station = FollowedStation(decoder.station, decoder.station is not None and decoder.has_one_source)
            if station != heard.station:
                heard.station = station
                self.navigator.handle(Event(self._sources[source], station))

    def _diagnose(self, source: int, cause: str) -> None:
        if cause != self._heard[source].diagnosis:
            self._heard[source].diagnosis = cause
            self.navigator.handle(Event(self._sources[source], Diagnosis(cause)))

    def _near(self) -> GpsTime | None:
        return self.navigator.date or self._start.date or self._start.near

    def _new_decoder(self, index: int) -> "GnssDecoder | InstrumentDecoder | BusDecoder":
        source, own = self._start.sources[index], self.receivers.get(index)
        receiver = own or self.receivers[self._first]
        if source.protocol == "n2k":
            from seafix.drivers.n2k.decoder import BusDecoder

            return BusDecoder(source.instruments, source.name)
        instruments = InstrumentDecoder(source.instruments, source.name)
        if source.role == "met":
            return instruments
        hints = StreamHints(
            date=self.navigator.date or self._start.date,
            not_before=self._start.memory.time if self._start.memory else None,
            computer_time=self._start.computer_time,
            station=self._start.station if index == self._first else None,
            last_station=receiver.station.number,
            was_alone=receiver.station.is_alone,
            is_base=source.role == "base",
            is_live=source.live and source.role == "gnss",
            relay_after_s=_RELAY_AFTER_S if source.relays else None,
            ephemerides=lambda _: (own or self.receivers[self._first]).pipeline.navigation.worth_saving(),
        )
        return GnssDecoder(self._near(), instruments, hints)

    def _decode(self, source: int, data: bytes) -> list[Message]:
        try:
            return self.decoders[source].feed(data)
        except Exception as error:
            self._on_error("decoder", error)
            self.decoders[source] = self._new_decoder(source)
            return []

    def _date_the_base(self, receiver: GnssDecoder, time: GpsTime) -> None:
        """A base's stream may never name its week."""
        if time.is_dated and receiver.clock.is_confirmed:
            for source, decoder in zip(self._sources, self.decoders, strict=True):
                if source.role == "base" and isinstance(decoder, GnssDecoder):
                    decoder.clock.suggest(time)
