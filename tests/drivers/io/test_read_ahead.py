"""Each case runs in a process of its own, since one with several threads never forks."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reads on a second core")

SCRIPT = """
import os, pathlib, sys, threading

# An emulator such as qemu has a thread of its own, which is there before Python starts.
foreign = {pathlib.Path("/proc/self/task", name) for name in os.listdir("/proc/self/task") if int(name) != os.getpid()}
iterdir = pathlib.Path.iterdir
pathlib.Path.iterdir = lambda folder: (path for path in iterdir(folder) if path not in foreign)

from seafix.drivers.io.read_ahead import read_ahead
from seafix.drivers.io.text import UserFile

os.sched_getaffinity = lambda _: {0, 1}
parent, warnings = os.getpid(), []
file = UserFile(sys.argv[1], warnings.append)

def read(file):
    for number, line in enumerate(file.lines(), 1):
        if line == "damaged":
            file.damaged("torn", number)
        elif line == "fatal":
            raise file.error("unreadable", number)
        elif line == "killed" and os.getpid() != parent:
            os.kill(os.getpid(), 9)
        yield number, os.getpid() != parent, bytes(400_000)

items = read_ahead(read, file, 2)
"""
PRINT_ALL = """
try:
    for number, is_childs, _ in items:
        print(f"{number}{'c' * is_childs}")
except Exception as error:
    print(type(error).__name__, error)
print(*warnings)
"""


def run(tmp_path, lines, script):
    (tmp_path / "file").write_text("\n".join(lines.split()) + "\n")
    done = subprocess.run([sys.executable, "-c", SCRIPT + script, "file"], cwd=tmp_path, capture_output=True, text=True)
    assert not done.stderr
    return " ".join(done.stdout.split())


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("a", "1"),
        ("a b c d e", "1 2 3c 4c 5c"),
        ("a b c killed e", "1 2 3c 4 5"),
        ("a b c damaged e", "1 2 3c 4 5 file, line 4: torn"),
        ("damaged b c", "1 2 3 file, line 1: torn"),
        ("a b c fatal e", "1 2 3c InputError file, line 4: unreadable"),
    ],
)
def test_every_item_warning_and_error_comes_once_whoever_reads_it(tmp_path, lines, expected):
    assert run(tmp_path, lines, PRINT_ALL) == expected


def test_a_process_with_threads_reads_by_itself(tmp_path):
    waiting = "threading.Thread(target=threading.Event().wait, daemon=True).start()"
    assert run(tmp_path, "a b c d", waiting + PRINT_ALL) == "1 2 3 4"


def test_the_child_holds_no_file_of_the_callers_and_ends_with_the_reading(tmp_path):
    script = """
read_end, write_end = os.pipe()
print(*(next(items)[1] for _ in range(3)))
os.close(write_end)
print(os.read(read_end, 1))
items.close()
try:
    os.waitpid(-1, os.WNOHANG)
except ChildProcessError:
    print("no child")
"""
    assert run(tmp_path, "a " * 100, script) == "False False True b'' no child"
