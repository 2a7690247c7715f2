"""The real daemon's page in real Chromium. The tests are few and long, as it is slow to start."""

import json
import random
import re
import signal
import socket
from contextlib import ExitStack
from dataclasses import replace
from math import inf

import pytest

from seafix.analysis.session import session
from seafix.analysis.session.playback import recording_files, replay
from seafix.daemon.demo.scenario import Fault
from seafix.daemon.demo.simulator import simulate
from seafix.drivers.io.text import UserFile
from seafix.drivers.nmea.options import NmeaOptions
from seafix.drivers.nmea.sentence import sentence
from seafix.drivers.nmea.writer import NmeaWriter
from seafix.models.vessel.advice import ALERT_ADVICE
from seafix.models.vessel.alerts import AlertManager
from support.browser import set_screen
from support.daemon import Cable, Listener, LiveReceiver, Seafix, free_port, voyage, wait_for

PASSWORD = "Ægir på havet"
VESSEL = "<img src=x onerror=alert(1)> Ægir"
# By the page's own clock, which a busy machine cannot make late: no answer comes while under 3 s are said to pass.
GREY_AFTER_3_S = """
    const now = Date.now;
    const later = now() + 2700;
    Date.now = () => later;
    document.dispatchEvent(new Event("visibilitychange"));
    const grey = document.body.classList.contains("offline");
    Date.now = now;
    return grey;
"""
# The page's feed alone, for 30 s of a clock that is stepped by hand. It gives each change between live and grey.
LIVE_WITH_SLOW_ANSWERS = """
    const [delayMs, isThin, done] = arguments;
    import(`./page/feed.js?${delayMs}${isThin}`).then(async ({ follow, freshness }) => {
        let [now, freeAt, tick, waiting, told] = [0, 0, null, [], []];
        const status = { run: 1, track: { count: 0 }, history: { count: 0 } };
        const real = { now: Date.now, setInterval, fetch };
        Date.now = () => now;
        window.setInterval = (call) => (tick = call);
        window.fetch = () => new Promise((resolve) => {
            freeAt = (isThin ? Math.max(freeAt, now) : now) + delayMs;
            waiting.push({ at: freeAt, answer: () => resolve({ ok: true, json: () => status }) });
        });
        follow(() => {});
        while ((now += 50) < 30000) {
            told.push(freshness().live);
            while (waiting[0]?.at <= now) waiting.shift().answer();
            for (let turn = 0; turn < 20; turn++) await null;
            if (now % 500 === 0) tick();
        }
        [Date.now, window.setInterval, window.fetch] = [real.now, real.setInterval, real.fetch];
        done(told.filter((live, index) => live !== told[index - 1]));
    });
"""
# The feed alone again. It gives whether the page is live, and the run that it holds, after each of four answers: a good
# one, a proxy's error, one that cannot be drawn, and a good one.
AFTER_BAD_ANSWERS = """
    const [done] = arguments;
    import("./page/feed.js?bad").then(async ({ ask, follow, freshness }) => {
        const real = { now: Date.now, setInterval, fetch };
        const [now, told] = [Date.now(), []];
        let reply = { ok: false };
        [Date.now, window.setInterval, window.fetch] = [() => now, () => {}, async () => reply];
        follow(({ run }) => run === "broken" && null.draw());
        for (const run of ["first", "proxy", "broken", "last"]) {
            reply = { ok: run !== "proxy", json: () => ({ run, track: {}, history: {} }) };
            await ask();
            told.push([freshness().live, freshness().latest.run]);
        }
        [Date.now, window.setInterval, window.fetch] = [real.now, real.setInterval, real.fetch];
        done(told);
    });
"""
# What the page makes of a status with a compass, verified satellites, and a warning that is over.
WITH_RARER_THINGS = """
    const [status, done] = arguments;
    Object.assign(status.position, { heading_deg: 7.25, heading_sigma_deg: 0.2, authenticated: 6, satellites: 9 });
    const cause = { text: "signals are weak", action: "Look out.", state: "rectified" };
    status.alerts = [{ name: "interference", title: "GNSS jamming?", priority: "warning", ...cause }];
    Promise.all([import("./page/panels.js"), import("./page/alerts.js")]).then(([panels, alerts]) => {
        panels.showNavigation(status);
        alerts.showAlerts(status);
        done(["#facts", "#alerts .over"].map((selector) => document.querySelector(selector).textContent));
    });
"""
NOTE_THE_BAR = """
    window.told = new Set();
    const [state, worst] = ["state", "worst"].map((id) => document.getElementById(id));
    new MutationObserver(() => told.add(`${state.textContent}: ${worst.textContent}`))
        .observe(document.getElementById("watch"), { childList: true, subtree: true });
"""
COUNT_TONES = """
    window.tones = 0;
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (when) {
        tones += this.context.state === "running";
        start.call(this, when);
    };
"""
SKY_LABEL_PX = """
    const label = document.querySelector("#sky .satellite text");
    return parseFloat(getComputedStyle(label).fontSize) * label.getScreenCTM().a;
"""


def test_the_page_follows_a_voyage(page, tmp_path):
    scenario = voyage(lat_deg=-33.9, lon_deg=-71.8, rate_hz=2.0, faults=(Fault("satellite", 0),), most_satellites=20)
    scenario = replace(scenario, leg_s=1000)
    flags = "--set", f"vessel.name={VESSEL}", "--mqtt", "mqtt://ship:s3cret@127.0.0.1:1", "--set", "gnss.setup=false"
    with Cable(tmp_path / "gnss") as cable, Seafix("--gnss", cable.url, *flags) as seafix:
        browser, origin = page.browser, f"http://127.0.0.1:{seafix.http_port}/"
        set_screen(browser, 1280, 800)
        browser.get(origin)
        wait_for(lambda: page.text("#banner").startswith("No fix") and page.is_grey("#navigation"))
        assert page.text("#vessel") == VESSEL
        assert page.count("img") == page.count("#alerts .clear") == 0
        assert not page.shows("#lock") and "controls are off" in page.text("footer")
        cable.write(sentence("WIMDA,,I,1.0200,B,,C,,C,,,,C,,T,,M,,N,,M"))
        wait_for(lambda: "1020.0 hPameasured" in page.text("#weather"))

        with LiveReceiver(cable.write, scenario) as receiver:
            wait_for(lambda: page.text("#state") == "Safe" and not page.is_grey("#navigation"))
            wait_for(lambda: page.degrees("#") == pytest.approx(truth(receiver), abs=3e-4))
            wait_for(lambda: re.fullmatch(r"1[12]\.\d", page.text("#speed")))
            wait_for(lambda: page.count("#sky .satellite") == page.count("#signals .satellite") > 10)
            wait_for(lambda: page.count("#sky .excluded") == page.count("#close-up .protection") == 1)
            wait_for(lambda: re.fullmatch(r"\d+ m", page.text("#track .scale")))
            wait_for(lambda: "standard" in page.text("#weather") and "2.3" in page.text("#delays"))
            wait_for(lambda: "Receiving" in page.text("#links .up") and "MQTT" in page.text("#links .down"))
            wait_for(lambda: "MQTT link" in page.text("#worst") and not page.count("#alerts .clear"))

            set_screen(browser, 360, 640)
            assert page.run("return document.documentElement.scrollWidth") <= 360
            wait_for(lambda: page.run(SKY_LABEL_PX) == pytest.approx(12, abs=0.1))
            browser.find_element("id", "palette").click()
            browser.refresh()
            assert page.style("body", "backgroundColor") == "rgb(0, 0, 0)"
            wait_for(lambda: "L" in (page.run("return document.querySelector('.wake.safe')?.getAttribute('d')") or ""))
            assert wait_for(lambda: not page.count("body.offline")) and page.run(GREY_AFTER_3_S)

            receiver.muted, last_heard = True, truth(receiver)
            wait_for(lambda: page.is_grey("#navigation") and page.text("#latitude") == "–")
            wait_for(lambda: "Loss of position" in page.text("#alerts") and not page.is_grey("#alerts"))
            assert page.degrees("#last-") == pytest.approx(last_heard, abs=1e-4) and page.shows("#last-latitude")
            wait_for(lambda: page.degrees("#reckoned-") == pytest.approx(truth(receiver), abs=1e-4))
            assert re.fullmatch(r"\d+ s ago at 1\d:\d\d:\d\d UTC", page.text("#last-good p"))
            assert page.count("#track .reckoned.circle") == 1 and not page.count("#track .vessel")
            assert page.text("#state") == "No fix" and page.contrast("#state") > 4.5 and page.glare("#watch") < 0.01
            noise = random.Random(1)
            wait_for(lambda: cable.write(noise.randbytes(100)) or "Noise" in page.text("#links .down"))
            wait_for(lambda: cable.write(noise.randbytes(100)) or "noise" in page.text("#banner"))
            page.run(NOTE_THE_BAR)
            receiver.muted = False
            wait_for(lambda: not page.is_grey("#navigation"))
            wait_for(lambda: "Warning: Clearing: Loss of position" in page.run("return [...told].join()"))
            set_screen(browser, 667, 375)
            page.run("scrollTo(0, 5000)")
            assert page.is_in_view("#state") and page.is_in_view("#worst") and not page.is_in_view("#navigation")
            assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []

        loaded = page.run("return performance.getEntriesByType('resource').map(entry => entry.name)")
        assert loaded and all(url.startswith(origin) for url in loaded)
        status = seafix.get("/status.json")[1]
        assert "s3cret" not in status and json.loads(status)["track"]["points"]
        assert seafix.get("/status.json?since=x")[0] == 400
        assert seafix.post("acknowledge", "anything")[0] == 403
        facts, over = browser.execute_async_script(WITH_RARER_THINGS, json.loads(status))
        assert "007.3°T ± 0.2°" in facts and "Authenticated6 of 9" in facts
        assert over == "Over: GNSS jamming?It was: signals are weaknot acknowledged"

        seafix.process.send_signal(signal.SIGSTOP)
        wait_for(lambda: page.text("#banner").startswith("No answer") and page.is_grey("#links-card"))
        seafix.process.send_signal(signal.SIGCONT)
        wait_for(lambda: not page.is_grey("#links-card"))

        browser.get(f"{origin}healthz")
        for delay_ms, is_thin, live in (
            (1200, False, True),
            (1900, False, True),
            (1200, True, True),
            (2400, False, False),
        ):
            changes = browser.execute_async_script(LIVE_WITH_SLOW_ANSWERS, delay_ms, is_thin)
            assert changes[-1] == live and len(changes) <= (4 if is_thin else 2), (delay_ms, changes)
        told = browser.execute_async_script(AFTER_BAD_ANSWERS)
        assert told == [[True, "first"], [True, "first"], [False, "broken"], [True, "last"]]


def truth(receiver):
    site = receiver.ticks[-1].truth.site
    return site.lat_deg, site.lon_deg


def test_the_officer_is_in_charge(page, tmp_path, monkeypatch):
    (tmp_path / "password").write_text(f"{PASSWORD}\r\n", "utf-8")
    panel_port, signal_k_port, nmea = free_port(), free_port(), tmp_path / "sent.nmea"
    flags = [
        *("--set", f"http.password_file={tmp_path}/password", "--set", f"recording.dir={tmp_path}/voyage"),
        *("--nmea", f"tcp-listen://127.0.0.1:{panel_port}?acknowledge=true&sentences=ALF", "--nmea", f"file://{nmea}"),
        *("--signalk", f"tcp-listen://127.0.0.1:{signal_k_port}?acknowledge=true", "--set", "gnss.setup=false"),
    ]
    with ExitStack() as stack:
        port, starboard = (stack.enter_context(Cable(tmp_path / name)) for name in ("port", "starboard"))
        receivers = "--gnss", f"{port.url}?name=port", "--gnss", f"{starboard.url}?name=starboard"
        seafix = stack.enter_context(Seafix(*receivers, *flags))
        panel, server = (
            stack.enter_context(Listener(socket.create_connection(("127.0.0.1", number))))
            for number in (panel_port, signal_k_port)
        )
        plotter = stack.enter_context(seafix.nmea())
        sea = stack.enter_context(SpoofableSea(port, starboard))
        set_screen(page.browser, 1024, 768)
        page.browser.get(f"http://127.0.0.1:{seafix.http_port}/")
        page.run(COUNT_TONES)

        def on_the_panel(number):
            return next((alf[7] for alf in reversed(panel.sentences("ALF")) if alf[9] == number and alf[7]), None)

        # A choice of receiver takes the password, and a confirmation.
        wait_for(lambda: page.text("#state") == "Safe" and page.count("#receivers .up") == 2)
        set_screen(page.browser, 360, 640)
        words, button = (page.browser.find_element("css selector", f"#receivers {each}") for each in ("span", "button"))
        assert words.size["width"] > 250 and button.get_property("scrollWidth") == button.get_property("clientWidth")
        set_screen(page.browser, 1024, 768)
        page.press("[data-source=starboard]")
        page.browser.find_element("id", "password").send_keys("a guess\n")
        wait_for(lambda: page.text("#unlock-problem") == "The password is wrong." and page.shows("#password"))
        page.browser.find_element("id", "password").send_keys(f"{PASSWORD}\n")
        page.press("#confirm [type=button]")
        assert seafix.post("source", secret=PASSWORD, body=b'{"source": "aft"}')[0] == 400
        assert "In use" in page.text("#receivers li") and page.count("#history .act") == 0
        page.press("[data-source=starboard]")
        page.press("#yes")
        wait_for(lambda: page.text("#outcome") == "Starboard is chosen as the source.")
        wait_for(lambda: "In use" in page.text("#receivers li + li") and page.text("#choice").endswith("“starboard”"))
        page.press("#automatic")
        page.press("#yes")
        wait_for(lambda: page.text("#choice") == "chosen automatically")

        # A withheld position does not look good, and its warnings sound until they are answered from anywhere.
        page.run("tones = 0")
        sea.is_spoofed = True
        wait_for(lambda: page.text("#banner").startswith("Position withheld") and page.count("#alerts .warning") >= 3)
        assert (page.text("#state"), page.text("#protection")) == ("Invalid", "–")
        assert page.is_grey("#navigation") and page.style("#latitude", "textDecorationLine") == "line-through"
        assert page.count("#track .vessel") == 0 and page.text("#worst").startswith("GNSS spoofing?")
        assert ALERT_ADVICE["spoofing"].action in page.text("#alerts")
        wait_for(lambda: page.run("return tones") >= 2)
        page.press("#silence")
        wait_for(lambda: on_the_panel("10904") == "S" and not page.shows("#silence"))
        page.press("#acknowledge")
        wait_for(lambda: on_the_panel("10904") == "A" and on_the_panel("212") == "S")
        panel.source.sendall(sentence("CAACN,,,212,1,A,C"))
        put = {"put": {"path": "notifications.navigation.gnss.integrityUnsafe.method", "value": []}}
        server.source.sendall(json.dumps(put).encode() + b"\n")
        wait_for(lambda: on_the_panel("10901") == "A" and page.text("#alerts").count("acknowledged") >= 3)
        wait_for(lambda: all(f"From {origin}" in page.text("#history") for origin in ("HTTP", "NMEA", "Signal K")))

        # Nobody else can accept it.
        assert [seafix.post("accept-position", secret)[0] for secret in (None, "a guess")] == [401, 401]
        assert seafix.post("accept-position", PASSWORD, Origin="http://elsewhere.test")[0] == 403
        assert seafix.get("/control/accept-position")[0] == 405
        assert seafix.post("acknowledge", PASSWORD, b'{"alrt": "spoofing"}')[0] == 400
        assert seafix.post("acknowledge", PASSWORD)[0] == 200
        wait_for(lambda: "unacknowledged" not in page.text("#alerts") and not page.shows("#silence"))
        page.press("#accept")
        assert re.search(r"It is 2(\.\d)? km from dead reckoning", wait_for(lambda: page.text("#consequence")))
        assert seafix.get("/readyz")[0] == 503
        page.press("#yes")
        wait_for(lambda: seafix.get("/readyz")[0] == 200)

        # The false signals are still all equally strong, so it is valid but suspect.
        wait_for(lambda: page.text("#state") == "Suspect" and page.count("#track .doubted") == 1)
        assert page.count("#track .vessel") == 0 and page.style("#latitude", "color") != page.style("body", "color")
        plotter.source.shutdown(socket.SHUT_RDWR)
        wait_for(lambda: "Its last client has gone" in page.text("#alerts"))
        assert seafix.stop() == 0
    assert "accept" in seafix.log and PASSWORD not in seafix.log

    alerts = AlertManager()
    monkeypatch.setattr(session, "AlertManager", lambda given: setattr(alerts, "acknowledgeable", given) or alerts)
    writer = NmeaWriter(NmeaOptions(sentences="GGA,ALF"), alerts=alerts)
    fixes = replay(map(UserFile, recording_files(tmp_path / "voyage")), pytest.fail)
    replayed = [line for fix in fixes for line in writer.sentences(fix, 0)]
    assert alerts.acknowledgeable and told(replayed) == told(nmea.read_bytes().splitlines(keepends=True))


def told(sentences):
    """Each position, and each change of an alert with its time."""
    changes = {tuple(line.split(b",")[4:12]) for line in sentences if line[3:6] == b"ALF" and line[9:10] == b"1"}
    return [line for line in sentences if line[3:6] == b"GGA"], changes


class SpoofableSea(LiveReceiver):
    """Two receivers on one antenna, which hear a spoofer once `is_spoofed` is set."""

    def __init__(self, *cables):
        self.is_spoofed = False
        calm = voyage(rate_hz=2.0, faults=(Fault("receiver", inf),), most_satellites=24)  # low ones too
        skies = simulate(calm), simulate(replace(calm, faults=(*calm.faults, Fault("spoofing", 0))))

        def write(_):
            tick = [next(sky) for sky in skies][self.is_spoofed]
            for cable, data in zip(cables, (tick.gnss, tick.backup_gnss), strict=True):
                cable.write(data)

        super().__init__(write, calm)
