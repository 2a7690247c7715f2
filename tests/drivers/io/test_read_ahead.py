import pytest

from support.forking import WITH_A_THREAD, on_linux, printed

pytestmark = on_linux

SCRIPT = """
from seafix.drivers.io.read_ahead import read_ahead
from seafix.drivers.io.text import UserFile

warnings = []
file = UserFile("file", warnings.append)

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
    return printed(SCRIPT + script, tmp_path)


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
    assert run(tmp_path, "a b c d", WITH_A_THREAD + PRINT_ALL) == "1 2 3 4"


def test_the_child_holds_no_file_of_the_callers_and_ends_with_the_reading(tmp_path):
    script = """
read_end, write_end = os.pipe()
print(*(next(items)[1] for _ in range(3)))
os.close(write_end)
print(os.read(read_end, 1))
items.close()
print(children())
"""
    assert run(tmp_path, "a " * 100, script) == "False False True b'' no child"
