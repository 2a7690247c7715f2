"""The soak itself runs as a benchmark."""

from live.endurance import Endurance

from support.needs import program


def test_the_soak_counts_a_lost_epoch_and_sails_on(tmp_path):
    program("mosquitto")
    with Endurance(tmp_path, epochs=20, satellites=14, troubled=False) as voyage:
        voyage.sample_at(10)
        send, voyage.seafix.send = voyage.seafix.send, lambda *_: None
        voyage.sample_at(11)
        voyage.seafix.send = send
        voyage.sample_at(20)
    assert voyage.judge.counts["unanswered"] == 1
    assert voyage.judge.counts["valid"] == 19
