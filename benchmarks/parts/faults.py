"""The fault campaign: steps, ramps, slips and bad ephemerides added to real observations (half an hour of CPU)."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness.bench import Bench
from harness.manual import ROOT
from harness.table import Table

BY_DEFAULT = False
CASES = 10_000
FIRST_SEED = 100  # change it after a mend that a case has led to, so that the figures are of fresh cases
IMAGE = Path("docs/images/stanford.png")


def run(bench):
    from faults.campaign import GROUNDS
    from faults.injection import KINDS
    from faults.stanford import draw_stanford_diagram

    seeds = {ground: seed for seed, ground in enumerate(GROUNDS, FIRST_SEED) if bench.has(ground.name)}
    with ProcessPoolExecutor() as pool:
        done = pool.map(_outcomes, [bench.folder] * len(seeds), seeds, seeds.values())
        by_ground = dict(zip(seeds, done, strict=True))
    outcomes = [outcome for part in by_ground.values() for outcome in part]
    draw_stanford_diagram(by_ground, ROOT / IMAGE)
    rows = [[*kind, *_figures([o for o in outcomes if (o.fault.shape, o.fault.target) == kind])] for kind in KINDS]
    columns = ["fault", "on", "cases", "harmful", "caught late", "epochs", "safe", "safe but wrong", "over the HPL"]
    note = "The last four columns count epochs."
    yield Table("Faults added to real observations", columns, [*rows, ["all", "", *_figures(outcomes)]], note)


def _outcomes(folder, ground, seed):
    from faults.campaign import run_ground

    outcomes = list(run_ground(Bench(folder, 1, 0), ground, round(CASES * ground.share), seed))
    failed = [outcome for outcome in outcomes if outcome.over_protection or outcome.misleading]
    print(f"{ground}: {len(outcomes)} cases, {len(failed)} failed", file=sys.stderr)
    for outcome in failed:
        print(f"  {outcome.fault}: {outcome.over_protection} epochs over the HPL", file=sys.stderr, flush=True)
    return outcomes


def _figures(outcomes):
    names = "harmful", "late", "epochs", "safe", "misleading", "over_protection"
    return [len(outcomes), *(sum(int(getattr(outcome, name)) for outcome in outcomes) for name in names)]
