"""`seafix demo` as a user runs it."""

import fcntl
import os
import re
import signal
import socket
import struct
import subprocess
import sys
import termios
import urllib.request
from contextlib import ExitStack, contextmanager, suppress

import pytest

from seafix.daemon.cli import main
from support.broker import Mosquitto, Subscriber
from support.daemon import PATIENCE_S, Cable, Listener, gga_degrees, wait_for

ANY_PORTS = ("--http", "127.0.0.1:0", "--nmea", "tcp-listen://127.0.0.1:0")
WITHOUT_THE_EXTRA = "import sys; sys.modules['amqtt'] = None"
# The demo sails under the present sky, and these tests' figures must not depend on the day.
ONE_SKY = """
import datetime, seafix.daemon.demo.show.staging as staging
class Noon(datetime.datetime):
    now = classmethod(lambda _, zone: datetime.datetime(2026, 12, 22, 11, tzinfo=zone))
staging.datetime = Noon
"""


@contextmanager
def demo(*flags, patch="", stdout=subprocess.PIPE, env=None):
    program = f"{patch}{ONE_SKY}from seafix.daemon.cli import main\nraise SystemExit(main())"
    command = [sys.executable, "-c", program, "demo", *flags]
    with subprocess.Popen(command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | (env or {})) as process:
        try:
            yield process
        finally:
            process.kill()


def said(screen, pattern):
    return wait_for(lambda: re.search(pattern, "\n".join(screen.lines)))


def assert_ends_cleanly(process):
    assert (process.wait(PATIENCE_S), process.stderr.read()) == (0, b"")


def test_the_directions_on_the_screen_lead_to_live_positions_even_if_the_usual_ports_are_taken():
    with ExitStack() as stack:
        for port in (10110, 8080, 1883):
            with suppress(OSError):  # taken already
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
        process = stack.enter_context(demo("--position", "-33.9,-72.5"))
        screen = stack.enter_context(Listener(process.stdout))
        nmea_port = int(said(screen, r"NMEA 0183 on TCP, address 127.0.0.1, port (\d+) \(10110 is in use\)")[1])
        mqtt_port = int(said(screen, r"mqtt://127.0.0.1:(\d+), topics seafix/demo/# \(1883 is in use\)")[1])
        page = said(screen, r"(http://127.0.0.1:\d+/) \(8080 is in use\)")[1]
        plotter = stack.enter_context(Listener(socket.create_connection(("127.0.0.1", nmea_port))))
        subscriber = stack.enter_context(Subscriber(mqtt_port))

        assert gga_degrees(wait_for(plotter.valid)[0]) == pytest.approx((-33.9, -72.5), abs=0.01)
        position = wait_for(subscriber.valid)[-1]
        assert (position["weather"], position["integrity"], round(position["sog_kn"])) == ("measured", "safe", 12)
        assert {(each["status"], each["vessel"]) for each in subscriber.on("status")} == {("online", "demo")}
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{page}metrics") as metrics:
            assert re.search(r'seafix_frames_total{.*"RXM-RAWX".*} [1-9]', metrics.read().decode())
        assert float(said(screen, r"fix single  33\.\d+ S 72\.\d+ W .* true error ([\d.]+) m  SAFE")[1]) < 3

        process.send_signal(signal.SIGINT)
        assert_ends_cleanly(process)
        said(screen, r"Stopped. Fixes: [1-9]")
    assert "\x1b" not in "".join(screen.lines)


def test_without_the_extra_it_says_so_and_runs_for_its_seconds_and_ignores_a_real_configuration(tmp_path):
    (tmp_path / "ship.toml").write_text(f"[signalk]\nurls = ['file://{tmp_path}/bridge']\n")
    ship = {"SEAFIX_CONFIG": str(tmp_path / "ship.toml"), "SEAFIX_STATE_DIR": str(tmp_path / "state")}
    with demo(*ANY_PORTS, "--seconds", "2.5", patch=WITHOUT_THE_EXTRA, env=ship) as process:
        text = process.stdout.read().decode()
        assert_ends_cleanly(process)
    assert re.search(r"MQTT +off: name a broker with --mqtt, or add seafix's demo extra with: .* install .amqtt", text)
    assert 1 <= len(re.findall(r"11:00:0\d.* fix single", text)) == text.count("fix single") <= 3
    assert [path.name for path in tmp_path.iterdir()] == ["ship.toml"]


def test_the_true_error_is_that_of_the_reference_point_and_a_bus_can_be_served():
    offsets = "--set", "vessel.antenna_forward_m=-42", "--set", "vessel.antenna_starboard_m=9"
    bus = "--set", "n2k.urls=tcp-listen://127.0.0.1:0"
    with demo(*ANY_PORTS, "--seconds", "3.5", *offsets, *bus, patch=WITHOUT_THE_EXTRA) as process:
        text = process.stdout.read().decode()
    errors_m = re.findall(r"true error ([\d.]+) m", text)
    assert errors_m and max(map(float, errors_m)) < 3
    assert re.search("NMEA 2000 +TCP", text)


def test_an_outside_broker_gets_a_staged_outage_and_its_alert(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker.port) as subscriber,
        demo(*ANY_PORTS, "--mqtt", f"{broker.url}/ship", "--fault", "outage:2:100") as process,
        Listener(process.stdout) as screen,
    ):
        said(screen, r"(?s)topics ship/#.*fix single.*STAGED for 100 s: the receiver falls silent.*ALERTS: Loss of")
        radius_m, error_m = said(
            screen, r"dead reckoning 43\.\d+ N 15\.\d+ E within (\d+) m, truly ([\d.]+) m"
        ).groups()
        assert float(error_m) < float(radius_m) + 1
        wait_for(lambda: subscriber.valid() and subscriber.on("position")[-1]["fix"] == "none")
        process.terminate()
        assert_ends_cleanly(process)


def test_the_backup_takes_over_from_a_receiver_that_fails():
    with demo(*ANY_PORTS, "--mqtt", "none", "--fault", "receiver:2") as process, Listener(process.stdout) as screen:
        said(
            screen, r"(?s)SAFE[^\n]*receiver main.*STAGED for 20 s: the main receiver fails.*SAFE[^\n]*receiver backup"
        )


def test_a_narrow_terminal_gets_one_panel_drawn_over_itself(tmp_path):
    with Cable(tmp_path / "tty") as terminal, terminal.path.open("wb") as device, Listener(terminal) as screen:
        fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 50, 0, 0))
        with demo(*ANY_PORTS, "--mqtt", "none", stdout=device, env={"TERM": "xterm", "NO_COLOR": "1"}) as process:
            wait_for(lambda: sum("True error" in line for line in screen.lines) >= 3)
            process.terminate()
            assert_ends_cleanly(process)
        said(screen, "Stopped")
    shown = []
    for line in screen.lines:
        if climb := re.match(r"\r\x1b\[(\d+)A\x1b\[J", line):
            assert max(map(len, shown[-int(climb[1]) :])) < 50
            del shown[-int(climb[1]) :]
        shown.append(line[climb.end() :] if climb else line)
    labels = [line[:17].strip() for line in shown if re.match(r"  \S", line)]
    assert labels == [
        *("Status page", "Chart plotter", "MQTT", "Staged faults"),
        *("Time", "Position", "Fix", "True error", "Integrity", "Alerts"),
    ]


def test_nmea_on_standard_output_stays_pure_and_the_demo_ends_with_its_reader():
    with demo("--http", "127.0.0.1:0", "--mqtt", "none", "--nmea", "-") as process:
        assert all(process.stdout.readline().startswith(b"$") for _ in range(30))
        process.stderr.close()
        assert process.wait(PATIENCE_S) == 0


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--fault", "kraken"], "choose from satellite, jamming, spoofing, outage, receiver and all"),
        (["--fault", "jamming:soon"], "as in --fault jamming:10:30"),
        (["--fault", "jamming:nan"], "as in --fault jamming:10:30"),
        (["--position", "95,10"], "LAT,LON in degrees"),
        (["--seconds", "0"], "--seconds"),
        (["--seconds", "nan"], "--seconds"),
        (["--set", "state.dir=state"], "must never be saved"),
        (["--set", "gnss.url=-"], "`seafix run` reads real ones"),
    ],
)
def test_a_wrong_flag_names_its_cure(flags, cure, capsys):
    assert main(["demo", *flags]) == 2
    assert cure in capsys.readouterr().err
