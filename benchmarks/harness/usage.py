"""What a whole process costs, its children included."""

import os
import subprocess
import sys
from statistics import median
from typing import NamedTuple

# A child starts with its parent's peak memory, so a bare interpreter stands between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
pid = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
_, status, used = os.wait4(pid, 0)
peak_mb = used.ru_maxrss / 1e6 * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, peak_mb)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Usage(NamedTuple):
    """The time and memory that a command took."""

    wall_s: float
    cpu_s: float
    peak_mb: float  # of the largest process


def own_cpu_s():
    """This process's, with that of its children that have ended."""
    return sum(os.times()[:4])


def measure(command):
    words = list(map(str, command))
    done = subprocess.run([sys.executable, "-ISc", _LAUNCHER, *words], capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr[-2000:]}")
    return Usage(*map(float, done.stdout.split()))


def race(commands, repeats):
    """The median Usage of each. They take turns, so that a busy moment does not fall on one alone."""
    rounds = [[measure(command) for command in commands] for _ in range(repeats)]
    return [Usage(*map(median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]
