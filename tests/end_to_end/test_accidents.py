"""The short form of the campaign in benchmarks/accidents: its first cases, of every kind and on every recording."""

import pytest
from accidents.campaign import run_recording
from accidents.cases import recording_of_case
from accidents.streams import RECORDINGS

# The first cases, and rare ones: a wild epoch short of a jump, a restart on a wrong time, an overtaken epoch,
# a time tag from before a restart on ranges from after it.
CASES = *range(125), 555, 898, 1023, 2350, 3346, 4027, 4224, 5044, 7073, 8301, 8719, 8875


@pytest.mark.parametrize("name", RECORDINGS)
def test_no_accident_gives_a_wrong_valid_fix_or_withholds_a_good_one(name):
    numbers = [number for number in CASES if recording_of_case(number) == name]
    outcomes = run_recording(name, numbers)
    assert numbers
    failed = [str(outcome) for outcome in outcomes if outcome.verdict.failures]
    assert not failed, "\n".join([*failed, "To see one: PYTHONPATH=benchmarks python -m accidents -v N"])
