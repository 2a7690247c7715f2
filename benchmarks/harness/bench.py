"""Runs seafix and RTKLIB on the recordings, each way once, and scores their tracks."""

import os
import shutil
import sys

from recordings.folder import MissingRecordingError, find
from recordings.score import TRUTHS, paired, read_track, score

from harness.usage import measure

SEAFIX = [sys.executable, "-m", "seafix.daemon"]
# The sets of truth.toml that the tables of accuracy and integrity cover.
SETS = "esbc", "nya1", "str2", "str2-rollover", "legacy-1004", "walk", "cold-start", "arl", "pair-static", "pair-car"

# rnx2rtkp's options: every system but SBAS, a 10° mask, a moving antenna.
SINGLE_POINT = {
    "pos1-posmode": "single",
    "pos1-navsys": 61,
    "pos1-elmask": 10,
    "pos1-ionoopt": "brdc",
    "pos1-tropopt": "saas",
    "pos1-sateph": "brdc",
    "out-timeform": "tow",
}
CARRIER_FILTER = SINGLE_POINT | {
    "pos1-posmode": "ppp-kine",
    "pos1-navsys": 9,  # GPS and Galileo: on esbc, more systems or GPS alone double its error
    "pos1-frequency": "l1+l2",
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "est-ztd",
}
_RTK_FIXING = {"pos2-armode": "fix-and-hold", "pos2-arelmask": 20}  # by its defaults it fixes 46 of the car's epochs
_STREAM_DAYS = {"str2": "2018/07/12", "str2-rollover": "2018/07/14", "legacy-1004": "2009/12/18"}  # convbin needs them


class MissingProgramError(Exception):
    """A program that a part needs."""


def program(name):
    if found := shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])):
        return found
    raise MissingProgramError(f"the program {name}")


def rtklib_configuration(options):
    return "".join(f"{key}={value}\n" for key, value in options.items())


def relative_options(base_ecef, mode="kinematic", bands="l1+l2"):
    """rnx2rtkp's, with a base station."""
    base = {"ant2-postype": "xyz"} | {f"ant2-pos{axis}": metres for axis, metres in enumerate(base_ecef, 1)}
    return SINGLE_POINT | {"pos1-posmode": mode, "pos1-frequency": bands} | base | _RTK_FIXING


def base_file(name):
    return find(TRUTHS[name]["base"])


def base_flags(name):
    """seafix's, for a set with a base station."""
    return "--base", base_file(name), f"--base-position={','.join(map(str, TRUTHS[name]['base_ecef']))}"


class Bench:
    """Solves and scores the data sets, which are named as in truth.toml."""

    def __init__(self, folder, repeats, soak_epochs):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.repeats, self.soak_epochs = folder, repeats, soak_epochs
        self.left_out = set()
        self._made = {}

    def has(self, name):
        """False for a set that is not published whole: it is noted, and its rows are left out.

        What `make data` can fetch is asked for when it is needed.
        """
        for file in filter(None, [*TRUTHS[name]["files"], TRUTHS[name].get("track")]):
            try:
                find(file)
            except MissingRecordingError as error:
                if not error.obtainable:
                    self.left_out.add(name)
                    return False
        return True

    def files(self, name):
        return [find(file) for file in TRUTHS[name]["files"]]

    def score(self, track, name, skip_s=0):
        """Only `fixes`, as 0, where there is nothing to score."""
        return score(read_track(track), TRUTHS[name], skip_s)

    def errors(self, track, name):
        """Each point of the track, with its error east, north and up."""
        return paired(read_track(track), TRUTHS[name])

    def seafix(self, name, *arguments):
        """The CSV of `seafix solve` on a set, with further flags or files."""
        return self._track(f"{name}-seafix.csv", [*SEAFIX, "solve", *self.files(name), *arguments])

    def rtklib(self, name, options=SINGLE_POINT, *more_files):
        """The .pos of rnx2rtkp on a set. `more_files` are a base's observations or products, uncompressed."""
        return self._track(f"{name}-rtklib.pos", self.rtklib_command(name, options, *more_files))

    def rtklib_command(self, name, options=SINGLE_POINT, *more_files):
        """It still needs `-o`."""
        text = rtklib_configuration(options)
        configuration = self._once("rtklib.conf", text, lambda path: path.write_text(text))
        observations, *navigation = self.rinex(name)
        return [program("rnx2rtkp"), "-k", configuration, observations, *more_files, *navigation]

    def rinex(self, name):
        """A set as plain RINEX: its observations, then its navigation files. A stream goes through convbin."""
        from seafix.drivers.files.kinds import FileKind, identify
        from seafix.drivers.io.text import UserFile

        kinds = {file: identify(UserFile(file)) for file in self.files(name)}
        if FileKind.STREAM in kinds.values():
            observations = self._once(f"{name}.obs", name, lambda path: self._convert(name, path))
            return [observations, observations.with_suffix(".nav")]
        observations, navigation = (
            [f for f in kinds if kinds[f] is kind] for kind in (FileKind.OBSERVATIONS, FileKind.NAVIGATION)
        )
        return [self._once(f"{name}.obs", name, lambda path: _join(observations, path)), *map(self.plain, navigation)]

    def plain(self, file):
        """An uncompressed copy, under the same name less `.gz`."""
        from seafix.drivers.io.text import UserFile

        def unpack(path):
            with path.open("wb") as copy:
                copy.writelines(UserFile(file).chunks())

        return self._once(file.name.removesuffix(".gz"), file, unpack)

    def _convert(self, name, observations):
        stream = self.plain(*self.files(name))
        kind = ["rtcm3", "-tr", _STREAM_DAYS[name], "12:00:00"] if stream.suffix == ".rtcm3" else ["ubx"]
        outputs = ["-o", observations, "-n", observations.with_suffix(".nav")]
        measure([program("convbin"), "-r", *kind, "-v", "3.04", "-f", "5", "-od", "-os", "-oi", *outputs, stream])

    def _track(self, label, command):
        return self._once(label, tuple(command), lambda path: measure([*command, "-o", path]))

    def _once(self, label, key, make):
        if (label, key) not in self._made:
            path = self.folder / f"{len(self._made):02}-{label}"
            self._made[label, key] = path
            make(path)
        return self._made[label, key]


def _join(observation_files, path):
    """Consecutive files of one receiver, under the first's header."""
    from seafix.drivers.io.text import UserFile

    with path.open("w") as joined:
        for index, file in enumerate(observation_files):
            lines = UserFile(file).lines()
            if index:
                next(line for line in lines if "END OF HEADER" in line)
            joined.writelines(f"{line}\n" for line in lines)
