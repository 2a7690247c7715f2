"""What `solve --smooth` gains, from the first epoch."""

from harness.bench import SETS, base_flags
from harness.table import Table
from recordings.folder import find

BY_DEFAULT = False
_QUICK = "--set", "integrity.bound=snapshot"  # the bound moves no position


def run(bench):
    runs = [(name, name, []) for name in SETS if bench.has(name) and name != "walk"]
    runs.append(("esbc, PPP", "esbc", ["--mode", "ppp", *sorted(find("esbc").glob("GRG*.gz"))]))
    runs += [(f"{name}, RTK", name, base_flags(name)) for name in filter(bench.has, ("pair-car", "pair-22km"))]
    rows = []
    for label, name, flags in runs:
        forward, both = (
            bench.score(bench.seafix(name, *flags, *more), name)
            for more in (_QUICK if flags else (), (*_QUICK, "--smooth"))
        )
        fixed = [each["fixed"] if "RTK" in label else None for each in (forward, both)]
        rows.append([label, forward["h95"], both["h95"], forward["v95"], both["v95"], *fixed])
    columns = ["set", "H95 (m)", "smoothed", "V95 (m)", "smoothed", "fixed epochs", "smoothed"]
    yield Table("Forward and smoothed", columns, rows)
