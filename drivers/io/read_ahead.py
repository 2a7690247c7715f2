"""Reads a long file on a second core, while this process works on what has come."""

from collections.abc import Callable, Generator
from contextlib import closing, suppress
from itertools import islice
from typing import TypeAlias, TypeVar

from seafix.drivers.io.child import LINK_ERRORS, Child, Link, may_fork
from seafix.drivers.io.text import UserFile

Item = TypeVar("Item")
Reader: TypeAlias = Callable[[UserFile], Generator[Item, None, None]]


def read_ahead(read: Reader[Item], file: UserFile, first_items: int) -> Generator[Item, None, None]:
    """The items of `read(file)`, which must be the same each time, and should each be much work and quick to pickle.

    The `first_items` are read here, so that a short file or a first look costs no process. So is whatever the other
    process does not deliver. It stops at the first damage, and thus every warning and error is this process's own.
    """
    with closing(read(file)) as items:
        count = 0
        for count, item in enumerate(items, 1):
            yield item
            if count == first_items and may_fork():
                break
        else:
            return
    with closing(_from_a_child(read, file, count)) as delivered:
        for sent in delivered:
            if sent is None:
                return
            item, file.read_bytes = sent
            count += 1
            yield item
    with closing(read(file)) as items:
        yield from islice(items, count, None)


def _from_a_child(read: Reader[Item], file: UserFile, start: int) -> Generator[tuple[Item, int] | None, None, None]:
    """Each item with how far the file has been read, and None at its end."""

    def serve(link: Link) -> None:
        own = UserFile(file.path)
        for item in islice(read(own), start, None):
            link.send((item, own.read_bytes))
        link.send(None)

    with suppress(*LINK_ERRORS), closing(Child(serve)) as child:
        while True:
            yield child.receive()
