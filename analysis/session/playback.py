"""Reads a voyage recording back: as the fixes that were published, or as the bytes of one input or output."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.metadata import version
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import msgspec

from seafix.analysis.session.errors import as_warnings
from seafix.analysis.session.notes import Acted, FileBegan, Published, Sent, Witness
from seafix.analysis.session.session import DecodingSession
from seafix.drivers.io.text import UserFile
from seafix.drivers.storage.recorded_acts import unpack_act
from seafix.drivers.storage.recorded_sentences import unpack_sentences
from seafix.drivers.storage.recording_format import (
    DURATION,
    SUFFIX,
    Record,
    RecordKind,
    first_record,
    read_header,
    read_records,
    unpack_header,
)
from seafix.drivers.storage.start import InputDescription, RecordingHeader, Start
from seafix.models.core.errors import InputError
from seafix.models.messages.fix import Fix
from seafix.models.messages.settings import Settings, changed

_NEAR = "the fixes are near the published ones, not equal"
_NMEA_OUTPUT = re.compile(r"nmea([1-9]\d?)?")
_LONGEST_STEP_S = 2.0  # between the records of a receiver that is sending
_LONGEST_BRIDGED_S = 60.0  # between two files; after more, the later one's ephemerides are worth a fresh start


def recording_files(path: Path) -> list[Path]:
    """Those in a folder, which may be the state folder; a file stands for itself."""
    if not path.is_dir():
        return [path]
    if found := sorted([*path.glob(f"*{SUFFIX}*"), *path.glob(f"recording/*{SUFFIX}*")]):
        return found
    raise InputError(f"{path}: this folder holds no voyage recording (*{SUFFIX})")


def replay(
    files: Iterable[UserFile],
    warn: Callable[[str], None],
    changes: Mapping[str, object] = {},
    witness: Witness | None = None,
) -> Iterator[Fix]:
    """With the recorded settings, but for `changes`, such as {"solver.estimator": "wls"}.

    `witness` is told all else that the recording shows.
    """
    session = None
    for file, header, record, begins, lost_s in _events(files):
        if session is None or begins:
            if header.first_record:
                warn(f"{file.name}: what came before it is missing, so {_NEAR}")
            if header.seafix != version("seafix"):
                warn(f"{file.name}: recorded by seafix {header.seafix}, whose fixes may differ from this version's")
            session = DecodingSession(_overruled(header.start, changes), as_warnings(warn))
        elif record.kind == RecordKind.HEADER:  # a reload begins a new file
            start = _overruled(header.start, changes)
            session.reconfigure(start.settings, start.sources, start.station)
            session.navigator.alerts.acknowledgeable = start.acknowledgeable
        if lost_s is not None and not begins:
            warn(f"{file.name}: after the records that are lost, {_NEAR}")
            for source in range(len(header.start.sources)):
                session.connect(source)
                # Without a silence, the leap in a receiver's time would be taken for spoofing.
                if lost_s > _LONGEST_STEP_S and source in session.receivers:
                    session.silence(lost_s, source=source)
        if witness and (begins or record.kind == RecordKind.HEADER):
            witness(FileBegan(msgspec.structs.replace(header, start=_overruled(header.start, changes))))
        fixes: Iterable[Fix | None] = ()
        if record.kind == RecordKind.DATA:
            fixes = session.receive(record.source, record.payload, record.arrival_s)
        elif record.kind == RecordKind.SENT:
            if witness and header.nmea_outputs:
                witness(Sent(header.nmea_outputs[record.source], _sentences(file, record)))
        elif record.kind == RecordKind.CONNECT:
            session.connect(record.source)
        elif record.kind == RecordKind.STALL:
            session.stall(record.arrival_s)
        elif record.kind == RecordKind.ACT:
            if act := unpack_act(record.payload):
                outcome = session.act(act, record.arrival_s)
                if witness:
                    witness(Acted(act, outcome))
            else:
                warn(f"{file.name}: an officer's act cannot be read, so {_NEAR}")
        elif record.source not in session.receivers:
            continue
        elif record.kind == RecordKind.LINK_FAULT:
            session.link_fault(record.source, record.payload.decode(errors="replace"))
        elif record.kind == RecordKind.SILENCE and len(record.payload) == DURATION.size:
            fixes = [session.silence(DURATION.unpack(record.payload)[0], record.arrival_s, record.source)]
        for fix in filter(None, fixes):
            if witness:
                witness(Published(record.arrival_s, session.navigator.alert_changes))
            yield fix


def _sentences(file: UserFile, record: Record) -> bytes:
    if (sentences := unpack_sentences(record.payload)) is None:
        file.damaged("sentences that an output was sent cannot be read, and are left out")
    return sentences or b""


def _overruled(start: Start, changes: Mapping[str, object]) -> Start:
    station = changes.get("gnss.station")
    station = station if isinstance(station, int) else start.station
    return msgspec.structs.replace(start, settings=changed(start.settings, changes), station=station)


def raw_stream(files: Iterable[UserFile], wanted: str) -> Iterator[bytes]:
    """`wanted` is an input's role or URL, or a receiver's name. Of several receivers, the role gives the first.

    `nmea` is the first NMEA output, `nmea2` the second, and so on.
    """
    if output := _NMEA_OUTPUT.fullmatch(wanted):
        return _sent_stream(files, int(output[1] or 1) - 1)
    return _received_stream(files, wanted)


def _sent_stream(files: Iterable[UserFile], place: int) -> Iterator[bytes]:
    """After a reload it is the output that has that place in the new configuration."""
    most_outputs: int | None = None
    too_old: dict[UserFile, None] = {}
    for file, header, record, _, _ in _events(files):
        if header.nmea_outputs is None:
            too_old[file] = None
            continue
        most_outputs = max(most_outputs or 0, len(header.nmea_outputs))
        if record.kind == RecordKind.SENT and record.source == place:
            yield _sentences(file, record)
    if most_outputs is None and not too_old:
        raise InputError("the recording holds no sound record")
    if most_outputs is None:
        raise InputError(
            "the recording does not show what its NMEA outputs were sent: an older seafix made it, or its header is "
            "lost; `seafix solve -o FILE.nmea` computes sentences from it, which may differ from those"
        )
    if place >= most_outputs:
        raise InputError(f"the recording has no NMEA output number {place + 1}; the daemon had {most_outputs}")
    for file in too_old:
        file.damaged("an older seafix made it, which did not record what it sent; it is left out")


def _received_stream(files: Iterable[UserFile], wanted: str) -> Iterator[bytes]:
    names: dict[str, None] = {}
    found, chosen = False, list[int]()
    for file, header, record, begins, _ in _events(files):
        if begins or record.kind == RecordKind.HEADER:
            sources = header.start.sources
            chosen = [index for index, source in enumerate(sources) if wanted in (source.role, source.name)]
            chosen = chosen[:1] if wanted == "gnss" else chosen
            chosen = chosen or [index for index, source in enumerate(sources) if wanted and wanted == source.receiver]
            names |= {f"{source.name} ({source.receiver or source.role})": None for source in sources}
            outputs = enumerate(header.nmea_outputs or (), 1)
            names |= {f"nmea{number if number > 1 else ''} (sent to {name})": None for number, name in outputs}
            if len(chosen) > 1:
                several = ", ".join(sources[index].name for index in chosen)
                raise file.error(f"it has several {wanted} inputs; name one: {several}")
            found |= bool(chosen)
        if record.kind == RecordKind.DATA and record.source in chosen:
            yield record.payload
    if not names:
        raise InputError("the recording holds no sound record")
    if not found:
        raise InputError(f"the recording has no input {wanted!r}; it has {', '.join(names)}")


class _Event(NamedTuple):
    """A sound record, and how it follows the one before."""

    file: UserFile
    header: RecordingHeader
    record: Record
    begins: bool  # it does not go on from the one before, but from `header`
    lost_s: float | None  # the time since the one before, if records are missing between them


def _events(files: Iterable[UserFile]) -> Iterator[_Event]:
    header, last_s = None, 0.0
    records: int | None = None  # of this run so far; None once some are lost
    for file, stand_in in _in_order(files):
        is_first, follows_damage = True, False
        for record in read_records(file):
            if record is None:
                records, follows_damage = None, True
                continue
            begins, is_close = False, 0 <= record.arrival_s - last_s < _LONGEST_BRIDGED_S
            if record.kind == RecordKind.HEADER:
                before, header = header, unpack_header(file, record)
                follows_damage = header.first_record != records
                begins = before is None or before.run != header.run or (follows_damage and not is_close)
                records = header.first_record
            elif header is None or (is_first and not is_close):
                header, begins, records = stand_in, True, None
                settings = "another file's settings" if header.run else "the default settings, for the receiver alone,"
                file.damaged(f"its header is lost, so {settings} stand in")
            elif records is not None:
                records += 1
            ports = header.nmea_outputs or () if record.kind == RecordKind.SENT else header.start.sources
            if record.source < len(ports):
                yield _Event(file, header, record, begins, record.arrival_s - last_s if follows_damage else None)
                follows_damage = False
            is_first, last_s = False, record.arrival_s


def _in_order(files: Iterable[UserFile]) -> list[tuple[UserFile, RecordingHeader]]:
    """Runs go by their files' names, since the clock may be wrong. A file that is given twice counts once.

    Each comes with the header that serves if its own is lost.
    """
    by_name = sorted(files, key=lambda file: file.path.name)
    distinct = {first: file for file in by_name if (first := first_record(file))}.values()
    headers = list(map(read_header, distinct))
    runs: dict[str, list[tuple[float, UserFile, RecordingHeader]]] = {}
    place: tuple[str, float] = "", 0  # a file with no header stays behind the one before it
    for index, (file, header) in enumerate(zip(distinct, headers, strict=True)):
        place = (header.run, header.first_record) if header else place
        runs.setdefault(place[0], []).append((place[1], file, header or _stand_in(headers, index)))
    return [(file, header) for parts in runs.values() for _, file, header in sorted(parts, key=itemgetter(0))]


def _stand_in(headers: list[RecordingHeader | None], index: int) -> RecordingHeader:
    """The next file's if that goes on with a run, else the last file's. What it knew of another moment is left out."""
    earlier, later = (next(filter(None, side), None) for side in (reversed(headers[:index]), headers[index:]))
    if nearest := later if later and later.first_record else earlier or later:
        start = Start(settings=nearest.start.settings, sources=nearest.start.sources, near=nearest.start.near)
        return msgspec.structs.replace(nearest, first_record=1, start=start)
    start = Start(settings=Settings(), sources=(InputDescription(role="gnss", name="receiver"),))
    return RecordingHeader(seafix=version("seafix"), run="", run_started_unix_s=0.0, first_record=1, start=start)
