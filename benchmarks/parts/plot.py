"""Draws the manual's error plot into docs/images/error.png."""

from math import hypot
from pathlib import Path

from harness.bench import CARRIER_FILTER
from harness.manual import ROOT
from harness.table import Table

BY_DEFAULT = False
IMAGE = Path("docs/images/error.png")
REACH_M = 2.5


def run(bench):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplots(2, 2, width_ratios=[2.3, 1])
    for name, (in_time, from_above) in zip(("esbc", "nya1"), axes, strict=True):
        tracks = [
            ("RTKLIB single point", "#b0b0b0", bench.rtklib(name)),
            ("RTKLIB carrier filter", "#e69f00", bench.rtklib(name, CARRIER_FILTER)),
            ("seafix", "#0072b2", bench.seafix(name)),
        ]
        for label, colour, track in tracks:
            points, errors_m = zip(*bench.errors(track, name), strict=True)
            east_m, north_m, _ = zip(*errors_m, strict=True)
            hours = [(point.seconds + 1) % 86_400 / 3600 for point in points]  # a clock may stamp 23:59:59.999
            in_time.plot(hours, list(map(hypot, east_m, north_m)), color=colour, linewidth=0.9, label=label)
            from_above.plot(east_m, north_m, ".", color=colour, markersize=1.5)
        in_time.set(
            title=name, xlabel="hour of the day", ylabel="horizontal error (m)", xlim=(0, 24), ylim=(0, REACH_M)
        )
        in_time.set_xticks(range(0, 25, 3))
        reach = -REACH_M, REACH_M
        from_above.set(xlabel="east (m)", ylabel="north (m)", xlim=reach, ylim=reach, aspect="equal")
        for plot in (in_time, from_above):
            plot.grid(alpha=0.3)
    figure.legend(*axes[0][0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    image = ROOT / IMAGE
    image.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(image, dpi=100, metadata={"Software": None})
    yield Table("Error plot", ["written to"], [[IMAGE]])
