"""OSNMA from a receiver's bytes to the published fix, on a real cold start that is left as it is, or forged."""

import csv
import io
import random
import shutil
import subprocess
import sys
from functools import cache
from math import hypot

import pytest
from recordings.osnma import GALILEO, edited

from seafix.analysis import solve_track
from seafix.analysis.solve import solve_messages
from seafix.drivers.gnss.framer import ubx_frame
from seafix.drivers.storage.state_files import StateFile
from seafix.models.core.signals import System, systems_of
from seafix.models.messages.events import ReceiverSetup
from seafix.models.messages.inputs import Epoch
from seafix.models.messages.settings import Settings, changed
from seafix.models.navigator import Navigator
from seafix.models.osnma.fields import word_type
from support.daemon import Seafix, wait_for
from support.needs import recording
from support.streams import decode, frames_of, only

FIRST_S = 455_868  # the second of the week at the first epoch, which the receiver does not know yet
RAWX, SFRBX = b"\x02\x15", b"\x02\x13"
QUICK = changed(Settings(), {"integrity.bound": "snapshot"})
PRN = 8  # is in use, and sends tags of its own


@cache
def frames(seconds):
    """The first so many seconds."""
    every = [frame for frame in frames_of("ubx/cold-start.ubx.gz") if frame[2:4] in (RAWX, SFRBX)]
    return every[: [index for index, frame in enumerate(every) if frame[2:4] == RAWX][seconds]]


def solved(sent, every=2, navigator=None, mode="on"):
    """The fix of one epoch in `every`, by its second from the start."""
    navigator = navigator or Navigator(changed(QUICK, {"osnma.mode": mode}))
    messages = decode(b"".join(sent))
    kept = (each for each in messages if not isinstance(each, Epoch) or round(each.time.tow_s) % every == 0)
    return {round(fix.time.tow_s) - FIRST_S: fix for fix in solve_messages(kept, navigator) if fix.time.is_dated}


def forged(sent, prns, number=4, bit=93, first_s=0, last_s=999):
    """Flips one bit of a word. By default the clock is then 0.6 m off, which no check of the ranges can see."""

    def change(second, prn, word, osnma):
        is_hit = prn in prns and word_type(word) == number and first_s <= max(second - FIRST_S, 0) < last_s
        return word ^ is_hit << 127 - bit, osnma

    return edited(sent, change)


def warned(fixes):
    return [second for second, fix in fixes.items() if any(threat.check == "osnma" for threat in fix.threats)]


def uses(fix, prn):
    return GALILEO + prn in fix.sky.sats[fix.sky.used]


def test_a_cold_start_has_four_verified_satellites_within_200_s_and_the_same_positions(tmp_path):
    (path := tmp_path / "start.ubx").write_bytes(b"".join(frames(200)))
    on, off = (
        list(solve_track([path], {"osnma": {"mode": mode}, "integrity": {"bound": "snapshot"}}))
        for mode in ("on", "off")
    )
    assert on[-1]["authenticated"] >= 4
    assert [row | {"authenticated": 0} for row in on] == off


@pytest.mark.parametrize(("number", "bit"), [(4, 93), (1, 58)], ids=["clock", "orbit"])
def test_a_changed_ephemeris_with_a_mended_crc_is_caught_and_kept_out(number, bit):
    fixes = solved(forged(frames(300), {PRN}, number, bit), every=4)
    caught_s = warned(fixes)[0]
    assert caught_s <= 200
    assert not any(uses(fix, PRN) for second, fix in fixes.items() if second >= caught_s)
    assert any(uses(fix, PRN) for fix in fixes.values())
    last = fixes[max(fixes)]
    assert (last.valid, last.stated_integrity.state, last.authenticated >= 4) == (True, "unsafe", True)
    assert "E08" in last.integrity.reason


def test_several_forged_satellites_withhold_the_position_and_are_not_saved():
    navigator = Navigator(QUICK)
    fixes = solved(forged(frames(240), {PRN, 10, 25}), every=4, navigator=navigator)
    assert not any(fix.valid for second, fix in fixes.items() if second >= warned(fixes)[0])
    saved = {eph.sat - GALILEO for eph in navigator.memory().kepler}
    assert 2 in saved and not saved & {PRN, 10, 25}


def test_the_warning_is_held_for_as_long_as_new_settings_say():
    navigator = Navigator(QUICK)
    navigator.reconfigure(changed(QUICK, {"integrity.jump_hold_s": 9000}), [(ReceiverSetup(), navigator.in_use)])
    solved(forged(frames(200), {PRN}), every=10, navigator=navigator)
    assert navigator.in_use.vessel.trust.holds["osnma"].left_s > 8000


def test_the_warning_ends_and_the_satellite_returns_once_its_genuine_data_verifies():
    fixes = solved(forged(frames(480), {PRN}, first_s=200, last_s=235), every=4)
    assert 235 < warned(fixes)[0] < 325 and warned(fixes)[-1] < 470
    last = fixes[max(fixes)]
    assert (uses(last, PRN), last.stated_integrity.state) == (True, "safe")


@pytest.mark.parametrize(
    ("words", "bits", "cause", "is_valid"),
    [({4}, 1 << 31, "E08", True), ({3}, 1, "keys", False), ({1}, 1 << 32, "signature", False)],
    ids=["one satellite's tag", "every chain key", "the root key"],
)
def test_forged_tags_and_keys_are_caught(words, bits, cause, is_valid):
    def change(second, prn, word, osnma):
        return word, osnma ^ bits if osnma and word_type(word) in words and (prn == PRN or not is_valid) else osnma

    fixes = solved(edited(frames(230), change), every=4)
    last = fixes[max(fixes)]
    assert (cause in last.integrity.reason, last.valid, uses(last, PRN) and is_valid) == (True, is_valid, False)


def test_a_spoofer_cannot_end_the_warning_by_sending_no_more_tags():
    sent = forged(frames(440), {PRN, 10})
    fixes = solved(edited(sent, lambda second, _, word, osnma: (word, osnma * (second < FIRST_S + 210))), every=10)
    assert warned(fixes)[-1] == max(fixes) and not fixes[max(fixes)].valid


def test_loss_noise_and_a_restart_raise_no_warning():
    chance, sent = random.Random(14), []
    for index, frame in enumerate(frames(420)):
        if frame[2:4] == SFRBX and chance.random() < 0.03:  # the link's checksum is right, but not the page's
            payload = bytearray(frame[6:-2])
            payload[chance.randrange(8, len(payload))] ^= 1 << chance.randrange(8)
            frame = ubx_frame(SFRBX, bytes(payload))
        if frame[2:4] == RAWX or chance.random() > 0.03:
            sent.insert(index - chance.randrange(4) * (frame[2:4] == SFRBX), frame)
    half = len(sent) // 2
    fixes = solved([*sent[:half], *frames(15), *sent[half + 400 :]], every=4)
    assert not warned(fixes)
    assert fixes[max(fixes)].authenticated >= 4


def test_strict_mode_uses_verified_satellites_only():
    fixes, usual = solved(frames(300), every=4, mode="strict"), solved(frames(300), every=20)
    assert "strict" in fixes[100].reason
    assert all(fix.satellites == fix.authenticated for fix in fixes.values() if fix.solution)
    last = fixes[292]
    assert last.valid and set(systems_of(last.sky.sats[last.sky.used])) == {System.GALILEO}
    site, other = last.solution.site, usual[292].solution.site
    assert hypot(*site.enu_axes().dot(other.ecef_m() - site.ecef_m())[:2]) < last.integrity.hpl_m


def test_idle_time_changes_no_fix():
    class Idle(Navigator):
        def handle(self, event):
            self.catch_up()
            return super().handle(event)

    runs = (solved(forged(frames(210), {PRN}), every=4, navigator=kind(QUICK)) for kind in (Navigator, Idle))
    one, other = ([(fix.authenticated, fix.threats, fix.satellites) for fix in run.values()] for run in runs)
    assert one == other and one[-1][1]


def test_septentrios_pages_verify_with_the_second_key():
    fixes = solved(frames_of("has/tokyo.sbf.gz"), every=30)
    assert not warned(fixes) and fixes[max(fixes)].authenticated >= 7


def test_the_daemon_keeps_its_keys_and_its_recording_needs_no_key_folder(tmp_path, cable):
    state, keys = tmp_path / "state", tmp_path / "keys"
    keys.mkdir()
    shutil.copy(recording("osnma/public-key-1.xml"), keys)
    flags = "--gnss", cable.url, "--state-dir", state, "--estimator", "wls", "--set", f"osnma.keys={keys}"
    for sent in (frames(200), frames(330)[len(frames(200)) :]):
        with Seafix(*flags) as seafix:
            cable.write(data := b"".join(sent))
            wait_for(lambda: seafix.metric("seafix_received_bytes_total", role="gnss") == len(data))
            wait_for(lambda: seafix.metric("seafix_satellites_authenticated") >= 4)
            assert seafix.stop() == 0
        assert len(StateFile(state).load().memory.osnma.root_keys) == 1
    shutil.rmtree(keys)
    command = [sys.executable, "-m", "seafix.daemon", "solve", state / "recording/voyage-00000002.seafix"]
    rows = csv.DictReader(io.StringIO(subprocess.run(command, capture_output=True, text=True).stdout))
    assert max(int(row["authenticated"]) for row in rows) >= 4


def test_cryptography_is_not_loaded_without_pages(tmp_path):
    (path := tmp_path / "start.ubx").write_bytes(b"".join(frame for frame in frames(40) if frame[2:4] == RAWX))
    code = "import sys; from seafix.analysis import solve_track; next(solve_track(sys.argv[1:]))\n"
    code += "sys.exit('cryptography' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 0


@pytest.mark.parametrize(("mode", "only_galileo"), [("strict", True), ("off", False)])
def test_the_mode_can_be_changed_under_way(mode, only_galileo):
    navigator, messages = Navigator(QUICK), decode(b"".join(frames(200)))
    *_, last = epochs = only(Epoch, messages)[::4]
    earlier = [each for each in messages[: messages.index(last)] if not isinstance(each, Epoch) or each in epochs]
    list(solve_messages(earlier, navigator))
    navigator.in_use.pipeline.osnma.reconfigure(changed(QUICK, {"osnma.mode": mode}))
    (fix,) = solve_messages([last], navigator)
    assert fix.valid and fix.authenticated == fix.satellites * only_galileo
