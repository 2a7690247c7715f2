"""A forked process that works for this one on a second core, joined to it by a pipe in each direction."""

import gc
import os
import pickle
import signal
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

_PIPE_BYTES = 1 << 20
_BUFFER_BYTES = 1 << 17  # so that an epoch takes one system call
LINK_ERRORS = OSError, EOFError, pickle.UnpicklingError  # when the other process has gone


def may_fork() -> bool:
    """Another thread might hold a lock, which in the child nothing would ever release."""
    with suppress(OSError):
        threads = list(Path("/proc/self/task").iterdir())
        return sys.platform == "linux" and len(threads) == 1 and len(os.sched_getaffinity(0)) > 1
    return False


def _reduced(array: NDArray[Any]) -> Any:
    """For the short arrays of an epoch, this takes half the time of numpy's own way."""
    if array.flags.c_contiguous and array.dtype.kind in "bif":
        return np.ndarray, (array.shape, array.dtype.str, pickle.PickleBuffer(array.data))
    return array.__reduce_ex__(pickle.HIGHEST_PROTOCOL)


class Link:
    """One process's ends of the two pipes. A sender waits while its pipe is full, which bounds the memory."""

    def __init__(self, read_end: int, write_end: int) -> None:
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(write_end, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._reader, self._writer = os.fdopen(read_end, "rb", _BUFFER_BYTES), os.fdopen(write_end, "wb", _BUFFER_BYTES)

    def send(self, item: object) -> None:
        pickler = pickle.Pickler(self._writer, pickle.HIGHEST_PROTOCOL)
        pickler.dispatch_table = {np.ndarray: _reduced}
        pickler.dump(item)
        self._writer.flush()

    def receive(self) -> Any:
        return pickle.load(self._reader)


class Child(Link):
    """The parent's link to a process that runs `serve`. Closing or dropping it ends that process."""

    def __init__(self, serve: Callable[[Link], None]) -> None:
        (from_child, to_parent), (from_parent, to_child) = os.pipe(), os.pipe()
        super().__init__(from_child, to_child)
        try:
            if (pid := os.fork()) == 0:
                _run(serve, from_parent, to_parent)
        finally:
            os.close(from_parent)
            os.close(to_parent)
        self._end = weakref.finalize(self, _end, pid, self._reader, self._writer)

    def close(self) -> None:
        self._end()


def _end(pid: int, *pipes: IO[bytes]) -> None:
    with suppress(OSError):  # the caller may reap every child itself
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    for pipe in pipes:
        with suppress(OSError):
            pipe.close()


def _run(serve: Callable[[Link], None], read_end: int, write_end: int) -> NoReturn:
    """The child keeps none of the parent's files open, and runs none of its handlers or finalisers."""
    try:
        gc.freeze()
        for number in signal.valid_signals():
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_IGN)  # the parent may carry on
        low, high = sorted((read_end, write_end))
        for first, end in (0, low), (low + 1, high), (high + 1, os.sysconf("SC_OPEN_MAX")):
            os.closerange(first, end)
        serve(Link(read_end, write_end))
    finally:
        os._exit(0)
