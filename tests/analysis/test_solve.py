from itertools import islice

import pytest

from seafix.analysis.inputs.files import Inputs
from seafix.analysis.solve import solve_inputs
from seafix.analysis.summary import Summary
from seafix.daemon.demo.scenario import Scenario
from seafix.daemon.demo.simulator import simulate
from seafix.models.messages.inputs import Epoch
from seafix.models.messages.settings import Settings
from support.voyage import NOON


def test_the_fixes_that_wait_for_a_burst_are_given_out_on_ctrl_c(tmp_path):
    path = tmp_path / "voyage.ubx"
    path.write_bytes(b"".join(tick.gnss for tick in islice(simulate(Scenario(start=NOON)), 10)))
    inputs, fixes = Inputs([path]), []
    messages = list(inputs.messages())

    def interrupted():
        yield from messages
        raise KeyboardInterrupt

    inputs.messages = interrupted
    with pytest.raises(KeyboardInterrupt):
        fixes.extend(solve_inputs(inputs, Settings(), Summary(), {}, in_bursts=True))
    assert len(fixes) == sum(isinstance(message, Epoch) for message in messages) > 0
