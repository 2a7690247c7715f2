"""`seafix ionex`: the broadcast ionosphere as maps."""

import datetime
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from seafix.daemon.commands.shared import PATH, check_output, warn
from seafix.models.core.constants import KLOBUCHAR_UNITS
from seafix.models.core.errors import InputError, UsageError
from seafix.models.core.gps_time import DAY_S

if TYPE_CHECKING:
    from seafix.analysis.ionex.broadcast import BroadcastKlobuchar


_SAME_SEASON_DAYS = 7
_COEFFICIENT_LIMITS = [128 * unit for unit in KLOBUCHAR_UNITS.values()]  # the largest that can be broadcast
_COEFFICIENT_NAMES = [f"{letter}{power}" for letter in "αβ" for power in range(4)]


@click.command()
@click.argument("navfile", required=False, type=PATH)
@click.option("-o", "--output", required=True, type=PATH, metavar="OUT", help="The IONEX file to write.")
@click.option("--coefficients", metavar="A0,A1,A2,A3,B0,B1,B2,B3", help="Klobuchar's α and β, in place of NAVFILE.")
@click.option("--date", type=click.DateTime(["%Y-%m-%d"]), metavar="YYYY-MM-DD", help="Default: NAVFILE's, or today.")
@click.option("--grid", default="5", metavar="DEG[xDEG]", help="Latitude and longitude steps. Default: 5.")
@click.option("--interval", default=3600, metavar="SECONDS", help="Between maps. Default: 3600.")
@click.option("--against", type=PATH, metavar="IONEX", help="Measured maps to compare the model with.")
@click.option("--picture", type=PATH, metavar="FILE", help="Also draw the maps, as .png, .svg or .pdf.")
@click.option("--report", type=PATH, metavar="DIR", help="Also write an HTML report and a CSV.")
def command(
    navfile: Path | None,
    output: Path,
    coefficients: str | None,
    date: datetime.datetime | None,
    grid: str,
    interval: int,
    against: Path | None,
    picture: Path | None,
    report: Path | None,
) -> None:
    """Write a day of the broadcast (Klobuchar) ionosphere as global IONEX maps.

    NAVFILE is a RINEX navigation file or a UBX recording.
    """
    from seafix.analysis.ionex import findings
    from seafix.analysis.ionex.broadcast import read_broadcast
    from seafix.analysis.ionex.comparison import MapComparison
    from seafix.analysis.report.page import prepare_folder
    from seafix.drivers.io.output import replacing
    from seafix.drivers.io.text import UserFile
    from seafix.drivers.products.ionex import ionex_lines, read_ionex

    if (navfile is None) == (coefficients is None):
        raise UsageError("give either NAVFILE or --coefficients")
    steps_deg = _grid_steps(grid, interval)
    check_output(output, [path for path in (navfile, against) if path], replaceable="IONEX")
    if picture:
        findings.check_picture(picture)
        if picture.resolve() == output.resolve():
            raise UsageError("--picture and -o name the same file")
    if report:
        prepare_folder(report)
    warnings: list[str] = []

    def note(warning: str) -> None:
        warnings.append(warning)
        warn(warning)

    day = date.date() if date else None
    broadcast = read_broadcast(navfile, day, note) if navfile else _typed(coefficients or "")
    measured = read_ionex(UserFile(against, note)) if against else None
    measured_day = (measured.start + measured.times_s.mean()).calendar.date() if measured else None

    day = day or broadcast.day or measured_day or (None if navfile else datetime.datetime.now(datetime.UTC).date())
    if day is None:
        raise InputError(f"{navfile}: it does not say which day it is of; give --date")
    if not 1981 <= day.year < 2200:
        raise UsageError(f"--date {day} is outside 1981 to 2199")
    if broadcast.day and abs(day - broadcast.day).days > _SAME_SEASON_DAYS:
        note(f"the coefficients are of {broadcast.day}, and say little about {day}")
    if measured_day and measured_day != day:
        note(f"{against}: it is of {measured_day}, not {day}; the comparison mixes two days")
    if broadcast.system != "GPS":
        note(f"only {broadcast.system}'s coefficients were found, and they are fitted to its own region")

    maps = broadcast.maps(day, *steps_deg, interval)
    with replacing(output) as file:
        file.writelines(f"{line}\n".encode() for line in ionex_lines(maps, findings.description(broadcast, maps)))
    comparison = MapComparison.of(broadcast, measured) if measured else None
    if picture:
        findings.write_picture(picture, maps, comparison)
    if report:
        findings.write_report(report, broadcast, maps, comparison, warnings)
    click.echo(findings.sentence(maps, comparison))


def _typed(text: str) -> "BroadcastKlobuchar":
    from seafix.analysis.ionex.broadcast import BroadcastKlobuchar
    from seafix.drivers.rinex.header import number
    from seafix.models.messages.ephemerides import KlobucharCoefficients

    try:
        a0, a1, a2, a3, b0, b1, b2, b3 = values = [
            number(word) for word in re.findall(r"[^\s,;]+", text.replace("−", "-"))
        ]
    except ValueError:
        example = "3.82e-8,1.49e-8,-1.79e-7,0,1.43e5,0,-3.28e5,1.13e5"
        raise UsageError(f"--coefficients takes eight numbers, α then β, as in {example}") from None
    for name, value, limit in zip(_COEFFICIENT_NAMES, values, _COEFFICIENT_LIMITS, strict=True):
        if abs(value) > 1.001 * limit:
            raise UsageError(f"--coefficients: {name} = {value:g} is beyond the ±{limit:.3g} s that can be broadcast")
    return BroadcastKlobuchar([KlobucharCoefficients((a0, a1, a2, a3), (b0, b1, b2, b3))], None)


def _grid_steps(grid: str, interval_s: int) -> tuple[float, float]:
    from seafix.drivers.products.ionex import MOST_VALUES

    found = re.fullmatch(r"\s*(\d{1,3}(?:\.\d0*)?)°?\s*(?:[x×,]\s*(\d{1,3}(?:\.\d0*)?)°?\s*)?", grid, re.IGNORECASE)
    lat_tenths, lon_tenths = (round(10 * float(step or found[1])) for step in found.groups()) if found else (0, 0)
    if not (0 < lat_tenths <= 900 and 0 < lon_tenths <= 900) or 1800 % lat_tenths or 3600 % lon_tenths:
        raise UsageError(f"--grid {grid}: give steps in tenths of a degree that divide the globe, as in 5 or 2.5x5")
    if interval_s < 60 or DAY_S % interval_s:
        raise UsageError(f"--interval {interval_s}: give 60 seconds or more that divide the day, as in 900 or 7200")
    if (1800 // lat_tenths + 1) * (3600 // lon_tenths + 1) * (DAY_S // interval_s + 1) > MOST_VALUES:
        raise UsageError(f"--grid and --interval make more than {MOST_VALUES:,} values; choose a coarser one")
    return lat_tenths / 10, lon_tenths / 10
