"""Reads a long file on a second core, while this process works on what has come."""

import gc
import os
import pickle
import signal
import sys
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import NoReturn, TypeAlias, TypeVar

from seafix.drivers.io.text import UserFile

Item = TypeVar("Item")
Reader: TypeAlias = Callable[[UserFile], Generator[Item, None, None]]

_PIPE_BYTES = 1 << 20


def read_ahead(read: Reader[Item], file: UserFile, first_items: int) -> Generator[Item, None, None]:
    """The items of `read(file)`, which must be the same each time, and should each be much work and quick to pickle.

    The `first_items` are read here, so that a short file or a first look costs no process. So is whatever the other
    process does not deliver. It stops at the first damage, and thus every warning and error is this process's own.
    """
    with closing(read(file)) as items:
        count = 0
        for count, item in enumerate(items, 1):
            yield item
            if count == first_items and _may_fork():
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


def _may_fork() -> bool:
    """Another thread might hold a lock, which in the child nothing would ever release."""
    with suppress(OSError):
        threads = list(Path("/proc/self/task").iterdir())
        return sys.platform == "linux" and len(threads) == 1 and len(os.sched_getaffinity(0)) > 1
    return False


def _from_a_child(read: Reader[Item], file: UserFile, start: int) -> Generator[tuple[Item, int] | None, None, None]:
    """Each item with how far the file has been read, and None at its end. The pipe's size bounds the memory."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        read_end, write_end = os.pipe()
        with os.fdopen(read_end, "rb") as pipe:
            try:
                if (child := os.fork()) == 0:
                    _serve(read, UserFile(file.path), start, write_end)
            finally:
                os.close(write_end)
            try:
                while True:
                    yield pickle.load(pipe)
            finally:
                with suppress(OSError):  # the caller may reap every child itself
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)


def _serve(read: Reader[Item], file: UserFile, start: int, write_end: int) -> NoReturn:
    """The child. It keeps none of the parent's files open, and runs none of its handlers or finalisers."""
    try:
        import fcntl

        gc.freeze()
        for number in signal.valid_signals():
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        os.closerange(0, write_end)
        os.closerange(write_end + 1, os.sysconf("SC_OPEN_MAX"))
        with suppress(OSError):
            fcntl.fcntl(write_end, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        with os.fdopen(write_end, "wb") as pipe:
            for item in islice(read(file), start, None):
                pickle.dump((item, file.read_bytes), pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()
            pickle.dump(None, pipe)
    finally:
        os._exit(0)
