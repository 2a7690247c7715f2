"""Scores a track against the truth of a data set: `PYTHONPATH=benchmarks python -m recordings.score TRACK SET`.

TRACK is the CSV of `seafix solve`, or an RTKLIB .pos file with latitude, longitude and height. The scorer uses none of
seafix's code, so that a fault there cannot cancel out.
"""

import argparse
import csv
import json
import math
import tomllib
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from recordings.folder import MissingRecordingError, find

TRUTHS = tomllib.loads(Path(__file__).with_name("truth.toml").read_text("utf-8"))
SEMI_MAJOR_AXIS_M, ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
WEEK_S = 604_800
WRONG_FIX_M = 0.15
GPS_EPOCH = datetime(1980, 1, 6)
Vector = tuple[float, float, float]


@dataclass
class Point:
    """A position of a track, with what the program says of it."""

    seconds: float  # GPS time since 1980-01-06
    llh: Vector  # degrees, and metres above the ellipsoid
    fixed: bool = False
    hpl_m: float | None = None
    h95_m: float | None = None


def ecef(llh: Vector) -> Vector:
    lat, lon, height = math.radians(llh[0]), math.radians(llh[1]), llh[2]
    n = SEMI_MAJOR_AXIS_M / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(lat) ** 2)
    r = (n + height) * math.cos(lat)
    return r * math.cos(lon), r * math.sin(lon), (n * (1 - ECCENTRICITY_SQUARED) + height) * math.sin(lat)


def enu_error(llh: Vector, truth: Vector) -> Vector:
    lat, lon = math.radians(llh[0]), math.radians(llh[1])
    x, y, z = (a - b for a, b in zip(ecef(llh), truth, strict=True))
    outward = math.cos(lon) * x + math.sin(lon) * y
    east = math.cos(lon) * y - math.sin(lon) * x
    return east, math.cos(lat) * z - math.sin(lat) * outward, math.cos(lat) * outward + math.sin(lat) * z


def read_csv(lines: list[str]) -> list[Point]:
    return [
        Point(
            int(row["gps_week"]) * WEEK_S + float(row["gps_tow_s"]),
            (float(row["lat_deg"]), float(row["lon_deg"]), float(row["height_m"])),
            row["fix"] == "rtk-fixed",
            float(row["hpl_m"]) if row.get("hpl_m") else None,
            float(row["h95_m"]) if row.get("h95_m") else None,
        )
        for row in csv.DictReader(lines)
        if row["fix"] != "none"
    ]


def read_pos(lines: list[str]) -> list[Point]:
    points = []
    for fields in (line.split() for line in lines if line.strip() and line[0] != "%"):
        if "/" in fields[0]:
            stamp = datetime.strptime(f"{fields[0]} {fields[1]}", "%Y/%m/%d %H:%M:%S.%f")
            seconds = (stamp - GPS_EPOCH).total_seconds()
        else:
            seconds = int(fields[0]) * WEEK_S + float(fields[1])
        llh = (float(fields[2]), float(fields[3]), float(fields[4]))
        points.append(Point(seconds, llh, float(fields[5]) == 1))
    return points


def read_track(path: Path) -> list[Point]:
    lines = path.read_text().splitlines()
    return read_csv(lines) if lines and "lat_deg" in lines[0] else read_pos(lines)


def p95(values: list[float]) -> float:
    return sorted(values)[math.ceil(0.95 * len(values)) - 1]


def rms(values: list[float]) -> float:
    return math.sqrt(sum(v * v for v in values) / len(values))


def true_track(truth: dict[str, Any]) -> dict[int, Vector]:
    """ECEF positions, by GPS time in steps of 50 ms."""
    return {round(p.seconds * 20): ecef(p.llh) for p in read_track(find(truth["track"]))}


def paired(track: list[Point], truth: dict[str, Any]) -> list[tuple[Point, Vector]]:
    """Each point with its error. A moving truth is matched to the nearest 50 ms."""
    if "ecef" in truth:
        return [(p, enu_error(p.llh, truth["ecef"])) for p in track]
    known = true_track(truth)
    return [(p, enu_error(p.llh, known[k])) for p in track if (k := round(p.seconds * 20)) in known]


def score(track: list[Point], truth: dict[str, Any], skip_s: float = 0) -> dict[str, float]:
    """Errors in metres. `fixes` and `fixed` count every epoch; the rest leave out the first `skip_s`."""
    pairs = [(p, e) for p, e in paired(track, truth) if p.seconds >= track[0].seconds + skip_s]
    if not pairs:
        return {"fixes": 0}
    errors_m = [math.hypot(e[0], e[1]) for _, e in pairs]
    bounded = [(p.hpl_m, h) for (p, _), h in zip(pairs, errors_m, strict=True) if p.hpl_m is not None]
    steps = [math.dist(a[1][:2], b[1][:2]) for a, b in pairwise(pairs)]
    result = {
        "fixes": len(track),
        "h95": p95(errors_m),
        "v95": p95([abs(e[2]) for _, e in pairs]),
        "rms3d": rms([math.hypot(*e) for _, e in pairs]),
        "hmax": max(errors_m),
        "step95": p95(steps or [0.0]),
        "mean_up": sum(e[2] for _, e in pairs) / len(pairs),
        "last3d": math.hypot(*pairs[-1][1]),
        "fixed": sum(p.fixed for p in track),
        "wrong_fixed": sum(p.fixed and h > WRONG_FIX_M for (p, _), h in zip(pairs, errors_m, strict=True)),
    }
    if bounded:
        result |= {
            "with_hpl": len(bounded),
            "hpl95": p95([math.inf if p.hpl_m is None else p.hpl_m for p, _ in pairs]),  # no bound is the widest
            "over_hpl": sum(h > hpl for hpl, h in bounded),
        }
    if inside := [h <= p.h95_m for (p, _), h in zip(pairs, errors_m, strict=True) if p.h95_m is not None]:
        result["inside_h95"] = sum(inside) / len(inside)
    return {name: round(value, 3) for name, value in result.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("track", type=Path)
    parser.add_argument("set", choices=sorted(TRUTHS))
    parser.add_argument("--skip", type=float, default=0, metavar="SECONDS", help="leave out the start")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    try:
        result = score(read_track(args.track), TRUTHS[args.set], args.skip)
    except MissingRecordingError as error:
        parser.exit(1, f"{args.set} needs {error}\n")
    except (OSError, ValueError, LookupError) as error:
        parser.exit(1, f"{args.track} cannot be read as a track: {error}\n")
    print(json.dumps(result) if args.json else "  ".join(f"{k}={v}" for k, v in result.items()))


if __name__ == "__main__":
    main()
