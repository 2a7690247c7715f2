"""Drives the navigator over recorded files."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from msgspec import structs

from seafix.analysis.inputs.base import FromBase
from seafix.analysis.inputs.files import Inputs, event_of
from seafix.analysis.session.errors import as_warnings
from seafix.analysis.summary import Summary
from seafix.analysis.survey import StaticSurvey
from seafix.models.core.errors import InputError, UsageError
from seafix.models.messages.events import Event
from seafix.models.messages.fix import Fix
from seafix.models.messages.inputs import Message, Silence
from seafix.models.messages.settings import Settings
from seafix.models.navigator import Navigator
from seafix.models.positioning.no_fix import STILL_LISTENING
from seafix.models.positioning.system_use import SystemUse

if TYPE_CHECKING:
    from seafix.analysis.inputs.receivers import ReceiverInputs
    from seafix.analysis.session.notes import Witness

_BURST_FIXES = 32


class NoFixError(InputError):
    """The files were read to their end, and no epoch gave a position."""


def solve_inputs(
    inputs: "Inputs | ReceiverInputs",
    settings: Settings,
    summary: Summary,
    chosen: Mapping[str, object],
    witness: "Witness | None" = None,
    *,
    in_bursts: bool = False,
) -> Iterator[Fix]:
    """A Fix for each epoch, counted into `summary`. If none has a position, a NoFixError then names what is missing.

    A voyage recording brings its own settings. Only those `chosen`, by dotted key, overrule them. `witness` is told
    what else it holds. With `in_bursts`, a fix may wait for the next few.
    """
    if inputs.has_corrections and settings.solver.mode == "single" and "solver.mode" not in chosen:
        settings = structs.replace(settings, solver=structs.replace(settings.solver, mode="ppp"))
    elif inputs.has_corrections and settings.solver.mode != "ppp":
        inputs.warn(f"the corrections are not used in mode {settings.solver.mode}; give --mode ppp")
    if inputs.has_base and settings.solver.mode not in ("dgnss", "rtk"):
        inputs.warn(f"the base station is not used in mode {settings.solver.mode}; give --mode rtk or dgnss")
    asked = str(chosen.get("solver.systems", "")) if inputs.recordings else settings.solver.systems
    summary.systems = SystemUse(asked, strict=settings.osnma.mode == "strict")
    summary.track.orbit_frames = inputs.products.frames if inputs.products else ()
    if settings.solver.static:
        summary.survey = StaticSurvey(settings, inputs.products)
    if settings.solve.smooth and settings.solver.estimator == "wls":
        raise UsageError("--smooth runs the Kalman filter backwards, so it cannot go with --estimator wls")
    if inputs.recordings:
        from seafix.analysis.session.playback import replay

        fixes = replay(inputs.recordings, inputs.warn, chosen, witness)
    elif settings.solver.mode in ("dgnss", "rtk") and not inputs.has_base:
        raise UsageError(f"mode {settings.solver.mode} needs a base station: give --base FILE, or --mode single")
    elif not isinstance(inputs, Inputs):
        navigator = Navigator(settings, inputs.products, receivers=inputs.setups, on_error=as_warnings(inputs.warn))
        fixes = _of_epochs(inputs.events(summary.survey.watching if summary.survey else iter), navigator)
    else:
        messages = summary.survey.watching(inputs.messages()) if summary.survey else inputs.messages()
        fixes = solve_messages(messages, Navigator(settings, inputs.products, on_error=as_warnings(inputs.warn)))
    if settings.solve.smooth:
        from seafix.analysis.smoothing import smoothed

        fixes = smoothed(fixes, inputs.warn)
    elif in_bursts and not summary.survey:  # that follows the inputs in step with the fixes
        fixes = _in_bursts(fixes)
    for fix in fixes:
        if not inputs.recordings and fix.reason.endswith(STILL_LISTENING):  # a file gets no more ephemerides by waiting
            fix = structs.replace(fix, reason=fix.reason.removesuffix(STILL_LISTENING))
        summary.add(fix)
        yield fix
    summary.antenna_height_m = inputs.antenna_height_m
    if not summary.fixes:
        raise NoFixError(inputs.what_is_missing() or summary.why_no_fix())


def _in_bursts(fixes: Iterator[Fix]) -> Iterator[Fix]:
    """The same fixes. Writing many in a row takes half the time, since its code then stays in the processor's cache."""
    burst: list[Fix] = []
    try:
        for fix in fixes:
            burst.append(fix)
            if len(burst) == _BURST_FIXES:
                given, burst = burst, []
                yield from given
    except (Exception, KeyboardInterrupt):
        yield from burst
        raise
    yield from burst


def _of_epochs(events: Iterable[Event], navigator: Navigator) -> Iterator[Fix]:
    """A silence may hand over to another receiver's epoch, but gives no row of its own."""
    for event in events:
        fix = navigator.handle(event)
        if fix and not (isinstance(event.content, Silence) and fix.source == event.source.name):
            yield fix


def solve_messages(messages: Iterable[Message | FromBase], navigator: Navigator) -> Iterator[Fix]:
    """For a study that decodes once and solves many times."""
    return filter(None, map(navigator.handle, map(event_of, messages)))
