import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from seafix.daemon.cli import COMMANDS, main
from seafix.daemon.commands import shared

RECORDING = Path(__file__).parents[1] / "drivers/storage/samples/voyage-00000001.seafix"


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options)


def test_help_lists_every_command_and_imports_nothing_heavy():
    program = "import sys; from seafix.daemon.cli import main; main(['-h']); main(['run', '-h']); print(*sys.modules)"
    words = set(python("-c", program, stdout=subprocess.PIPE).stdout.split())
    assert words >= {*COMMANDS, "--state-dir"}
    assert not words & {"numpy", "asyncio", "aiohttp"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(command, capsys):
    assert main([command, "--help"]) == 0
    assert capsys.readouterr().out.startswith(f"Usage: seafix {command}")


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["--version"], 0, "seafix 0."),
        (["slove"], 2, "Did you mean 'solve'?"),
        (["solve", "x", "--set", "mask=5"], 2, "solver.elevation_mask_deg"),
        (["solve", "x", "--config", "/no/such.toml"], 2, "/no/such.toml"),
        (["solve", "x", "--systems", "X"], 2, "G GPS, R GLONASS"),
        (["run", "--estimator", "lws"], 2, "did you mean 'wls'?"),
        (["extract", "/no/such.seafix", "-o", os.devnull], 1, "/no/such.seafix"),
        (["extract", __file__, "-o", os.devnull], 1, "not a seafix recording"),
        (["extract", str(RECORDING), "--input", "met", "-o", os.devnull], 1, "it has - (gnss)"),
        (["extract", str(RECORDING), "-o", str(RECORDING)], 2, "name another file"),
    ],
)
def test_exit_statuses(arguments, status, said, capsys):
    assert main(arguments) == status
    assert said in "".join(capsys.readouterr())


@pytest.mark.parametrize("before", [["run"], ["run", "--set"], ["solve"], []])
def test_a_url_in_the_wrong_place_is_quoted_without_its_password(before, capsys):
    assert main([*before, "ntrip://anna:se/c@ret@127.0.0.1:1/MOUNT?a=b"]) in (1, 2)
    said = "".join(capsys.readouterr())
    assert "anna:***@127.0.0.1" in said
    assert "ret@" not in said


def test_a_reader_that_has_gone_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    result = python("-m", "seafix.daemon", "extract", RECORDING, stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_port_that_is_taken_names_the_cure():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = python("-m", "seafix.daemon", "run", "--gnss", "-", "--http", taken.getsockname()[1])
    assert result.returncode == 1
    assert "stop the program that holds the port" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_sigterm_that_is_swallowed_comes_again(monkeypatch):
    monkeypatch.setattr(shared, "_REPEAT_S", 0.05)
    with pytest.raises(SystemExit) as leaving, shared.unwinding_on_sigterm():
        with suppress(SystemExit):
            signal.raise_signal(signal.SIGTERM)
        for _ in range(600):
            time.sleep(0.05)
    assert leaving.value.code == 143


def test_a_closed_standard_output_is_no_failure(tmp_path):
    command = "-m", "seafix.daemon", "extract", RECORDING, "-o", tmp_path / "raw.ubx"
    result = python(*command, preexec_fn=lambda: os.close(1))
    assert (result.returncode, (tmp_path / "raw.ubx").stat().st_size > 0) == (0, True), result.stderr
