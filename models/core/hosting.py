"""Where an object does its work: in the caller's own process, or wherever a driver gives it a core of its own."""

from collections.abc import Callable
from typing import Concatenate, Generic, ParamSpec, Protocol, TypeVar


class Guest(Protocol):
    """An object that is reached only through its host, which puts a new one in its place if it is lost.

    The arguments and results of its methods can be pickled, and the caller does not change them afterwards.
    """

    def catch_up(self) -> None:
        """Does work that it has put off. That changes no result."""


GuestT = TypeVar("GuestT", bound=Guest)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Host(Generic[GuestT]):
    """Runs its guest's methods here and at once. A subclass may run them elsewhere, with the same results."""

    def __init__(self, make_guest: Callable[[], GuestT]) -> None:
        self._guest = make_guest()

    def start(
        self,
        method: Callable[Concatenate[GuestT, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Callable[[], Result]:
        """Gives a function that waits for the result, and may be called again at any later time."""
        result = method(self._guest, *args, **kwargs)
        return lambda: result

    def catch_up(self) -> None:
        self._guest.catch_up()
