"""Hosts an object in a second process, so that its methods run while the caller goes on."""

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any, Concatenate

from seafix.drivers.io.child import LINK_ERRORS, Child, Link, may_fork
from seafix.models.core.hosting import Arguments, GuestT, Host, Result

_FIRST_CALLS = 100


class SecondCore(Host[GuestT]):
    """The first calls run here, so that a short job costs no process. So do all, where there can be no second one."""

    def __init__(self, make_guest: Callable[[], GuestT], on_loss: Callable[[], None]) -> None:
        """If the process dies, `on_loss` is called, and a new guest takes the calls here."""
        super().__init__(make_guest)
        self._make_guest, self._on_loss = make_guest, on_loss
        self._calls = 0
        self._child: Child | None = None
        self._last_result: Callable[[], object] | None = None

    def start(
        self,
        method: Callable[Concatenate[GuestT, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Callable[[], Result]:
        if self._last_result:
            self._last_result()  # answers come in order, whether or not they were wanted
        if self._calls == _FIRST_CALLS and may_fork():
            with suppress(OSError):
                self._child = Child(self._serve)
        self._calls += 1
        if self._child:
            with self._exchanging():
                self._child.send((method, args, kwargs))
        if self._child is None:
            return super().start(method, *args, **kwargs)
        self._last_result = result = cache(partial(self._result, lambda guest: method(guest, *args, **kwargs)))
        return result

    def close(self) -> None:
        if self._child:
            self._child.close()
            self._child, self._guest = None, self._make_guest()

    def _result(self, call: Callable[[GuestT], Result]) -> Result:
        self._last_result = None
        if self._child:
            with self._exchanging():
                result: Result = self._child.receive()
                return result
        return call(self._guest)

    @contextmanager
    def _exchanging(self) -> Iterator[None]:
        """Whatever breaks an exchange off, even a signal's handler, would leave every later answer out of step."""
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, Exception):
                self._on_loss()
            if not isinstance(error, LINK_ERRORS):
                raise

    def _serve(self, link: Link) -> None:
        """An exception ends the process too. One that the new guest meets again is raised in the parent."""
        while True:
            method, args, kwargs = link.receive()
            link.send(method(self._guest, *args, **kwargs))
            self._guest.catch_up()


class SecondCores:
    """The hosts of one job, whose processes end with it."""

    def __init__(self, on_loss: Callable[[], None]) -> None:
        self._on_loss = on_loss
        self._hosts: weakref.WeakSet[SecondCore[Any]] = weakref.WeakSet()

    def host(self, make_guest: Callable[[], GuestT]) -> SecondCore[GuestT]:
        self._hosts.add(host := SecondCore(make_guest, self._on_loss))
        return host

    def close(self) -> None:
        for host in self._hosts:
            host.close()
