"""Runs a script in a process of its own, since one with several threads never forks."""

import os
import subprocess
import sys

import pytest

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux uses a second core")

_PRELUDE = """
import os, pathlib, sys, threading

# An emulator such as qemu has a thread of its own, which is there before Python starts.
foreign = {pathlib.Path("/proc/self/task", name) for name in os.listdir("/proc/self/task") if int(name) != os.getpid()}
iterdir = pathlib.Path.iterdir
pathlib.Path.iterdir = lambda folder: (path for path in iterdir(folder) if path not in foreign)

os.sched_getaffinity = lambda _: {0, 1}
parent = os.getpid()

def children():
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return "no child"
    return "a child"
"""
WITH_A_THREAD = "threading.Thread(target=threading.Event().wait, daemon=True).start()\n"


def printed(script, folder=None):
    """Its output on one line. It has `parent`, its own process number, and `children()`."""
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", _PRELUDE + script], cwd=folder, env=env, capture_output=True, text=True
    )
    assert not done.stderr, done.stderr
    return " ".join(done.stdout.split())
