"""Hosts an object in a second process, so that its methods run while the caller goes on."""

import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, Concatenate

from seafix.drivers.io.child import LINK_ERRORS, Child, Link, may_fork
from seafix.models.core.hosting import Arguments, GuestT, Host, Result

_FIRST_CALLS = 100


class SecondCore(Host[GuestT]):
    """The first calls run here, so that a short job costs no process. So do all, where there can be no second one."""

    def __init__(self, guest: GuestT) -> None:
        super().__init__(guest)
        self._calls = 0
        self._child: Child | None = None
        self._last_answer: Callable[[], object] = tuple

    def start(
        self,
        method: Callable[Concatenate[GuestT, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Callable[[], Result]:
        if self._calls == _FIRST_CALLS and may_fork():
            with suppress(OSError):
                self._child = Child(self._serve)
                weakref.finalize(self, self._child.close)
        self._calls += 1
        if (child := self._child) is None:
            return super().start(method, *args, **kwargs)
        self._last_answer()  # answers come in order, whether or not they were wanted
        with suppress(*LINK_ERRORS):  # waiting for the answer will tell
            child.send((method, args, kwargs))
        self._last_answer = answer = cache(lambda: _answer(child))

        def result() -> Result:
            value: Result
            value, error = answer()
            if error:
                raise error
            return value

        return result

    def _serve(self, link: Link) -> None:
        while True:
            method, args, kwargs = link.receive()
            try:
                link.send((method(self._guest, *args, **kwargs), None))
            except Exception as error:
                link.send((None, error))
            self._guest.catch_up()


def _answer(child: Child) -> Any:
    """The result and None, or None and an exception."""
    try:
        return child.receive()
    except LINK_ERRORS:
        return None, ChildProcessError("the second process has ended")
