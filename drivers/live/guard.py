"""A pipeline in which a fault of seafix's own costs one epoch, and not the voyage or the file."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from traceback import extract_tb
from typing import TypeAlias

from seafix.models.fix import Fix, Integrity
from seafix.models.messages import Epoch, Message, Silence, Station
from seafix.models.pipeline import Pipeline
from seafix.models.precise.products import Products
from seafix.models.settings import Settings

OnError: TypeAlias = Callable[[str, Exception], None]  # is told the stage, and the exception that was survived

LOST_EPOCH = "an internal error cost this epoch"
_FAILURES_TO_START_AFRESH = 3


class GuardedPipeline:
    def __init__(
        self, settings: Settings, on_error: OnError, products: Products | None = None, *, live: bool = False
    ) -> None:
        self.failures = 0  # in a row
        self._on_error, self._level_m = on_error, settings.integrity.accuracy_level_m
        self._new_pipeline = partial(Pipeline, settings, products, live=live)
        self._pipeline = self._new_pipeline()
        # A RINEX file describes its station only once, so a new pipeline must be told again.
        self._rover: Station | None = None
        self._base: Station | None = None

    @property
    def rejected_weather(self) -> Counter[tuple[str, str]]:
        return self._pipeline.rejected_weather

    def feed(self, message: Message) -> Fix | None:
        if isinstance(message, Epoch | Silence):
            return self.fix(message)
        if isinstance(message, Station):
            self._rover = message
        return self._attempt(self._pipeline.feed, message)

    def fix(self, message: Epoch | Silence) -> Fix:
        fix = self._attempt(self._pipeline.feed, message)
        if fix is None:
            self.failures += 1
            if self.failures % _FAILURES_TO_START_AFRESH == 0:  # the filter's own state may be what is wrong
                self._start_afresh()
            time = message.time if isinstance(message, Epoch) else None
            return Fix(time=time, reason=LOST_EPOCH, integrity=Integrity(accuracy_level_m=self._level_m))
        if isinstance(message, Epoch):
            self.failures = 0
        return fix

    def feed_base(self, message: Message) -> None:
        if isinstance(message, Station):
            self._base = message
        self._attempt(self._pipeline.feed_base, message)

    def catch_up(self) -> None:
        self._attempt(self._pipeline.catch_up)

    def memory(self) -> list[Message]:
        return self._pipeline.memory()

    def _start_afresh(self) -> None:
        failed, self._pipeline = self._pipeline, self._new_pipeline()
        self._pipeline.inherit_doubts(failed)
        for message in [*failed.memory(), *filter(None, [self._rover])]:
            self.feed(message)
        if self._base:
            self.feed_base(self._base)

    def _attempt(self, call: Callable[..., Fix | None], *messages: Message) -> Fix | None:
        try:
            return call(*messages)
        except Exception as error:
            self._on_error("pipeline", error)
            return None


def as_warnings(warn: Callable[[str], None]) -> OnError:
    """For work on files: one warning for each place in the code that fails."""
    places: set[str] = set()

    def on_error(stage: str, error: Exception) -> None:
        frame = extract_tb(error.__traceback__)[-1]
        if (place := f"{PurePath(frame.filename).name}, line {frame.lineno}") not in places:
            places.add(place)
            warn(f"internal error in the {stage} ({place}): {error!r}")

    return on_error
