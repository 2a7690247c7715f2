from itertools import islice

import pytest

from seafix.analysis.session.errors import as_warnings
from seafix.analysis.solve import solve_messages
from seafix.daemon.demo.scenario import Fault, Scenario
from seafix.daemon.demo.simulator import simulate
from seafix.drivers.gnss.decoder import GnssDecoder
from seafix.models.messages.inputs import Epoch
from seafix.models.messages.notices import LOST_EPOCH
from seafix.models.messages.settings import Settings, changed
from seafix.models.navigator import Navigator
from seafix.models.pipeline import Pipeline
from support.pairs import pair
from support.voyage import NOON


def test_a_new_pipeline_is_told_where_the_base_is(monkeypatch):
    feed, first, epochs, warnings = Pipeline.feed, [], [], []

    def feed_until_poisoned(pipeline, message):
        first[:] = first or [pipeline]
        epochs.extend([message] * isinstance(message, Epoch))
        return 1 / 0 if pipeline is first[0] and len(epochs) > 2 else feed(pipeline, message)

    monkeypatch.setattr(Pipeline, "feed", feed_until_poisoned)
    guarded = Navigator(changed(Settings(), {"solver.mode": "dgnss"}), on_error=as_warnings(warnings.append))
    fixes = list(islice(solve_messages(pair("pair-static"), guarded), 7))
    assert [fix.kind for fix in fixes] == ["dgnss"] * 2 + ["none"] * 3 + ["dgnss"] * 2
    assert len(warnings) == 1


@pytest.mark.parametrize("failing_s", [13, 10], ids=["after the jump", "during the jump"])
def test_a_new_pipeline_still_distrusts_a_position_that_has_jumped(monkeypatch, failing_s):
    feed, poisoned, decoder = Pipeline.feed, [], GnssDecoder(None)
    monkeypatch.setattr(
        Pipeline, "feed", lambda pipeline, message: 1 / 0 if pipeline in poisoned else feed(pipeline, message)
    )
    guarded, fixes = Navigator(Settings(), on_error=lambda *_: None, live=True), []
    scenario = Scenario(start=NOON, rate_hz=1, faults=(Fault("spoofing", 10, size=400),))
    for tick in islice(simulate(scenario), 20):
        if tick.elapsed_s == failing_s:
            poisoned.append(guarded.in_use.pipeline)
        fixes += solve_messages(decoder.feed(tick.gnss), guarded)
    assert sum(fix.reason == LOST_EPOCH for fix in fixes) == 3
    assert "position-jump" in {threat.check for threat in fixes[-1].threats}
    assert fixes[-1].solution and not fixes[-1].valid


def test_a_new_pipeline_still_knows_which_ephemerides_are_only_from_the_saved_state(monkeypatch):
    messages = GnssDecoder(None).feed(b"".join(tick.gnss for tick in islice(simulate(Scenario(start=NOON)), 6)))
    list(solve_messages(messages, earlier := Navigator(Settings())))
    guarded = Navigator(Settings(), on_error=lambda *_: None, memory=earlier.memory())
    first, *later = (each for each in messages if isinstance(each, Epoch))
    list(solve_messages([first], guarded))
    old, feed = guarded.in_use.pipeline, Pipeline.feed
    monkeypatch.setattr(Pipeline, "feed", lambda pipeline, each: 1 / 0 if pipeline is old else feed(pipeline, each))
    list(solve_messages(later, guarded))
    assert (new := guarded.in_use.pipeline) is not old
    assert set(new.navigation.orbits.store.saved()) == set(old.navigation.orbits.store.saved()) != set()
