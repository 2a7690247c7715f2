from support.forking import WITH_A_THREAD, on_linux, printed

pytestmark = on_linux

SCRIPT = """
import signal
from seafix.drivers.io import second_core

class Tally:
    total = caught_up = 0

    def add(self, number):
        if number < 0:
            raise ValueError("negative")
        self.total += number
        return f"{self.total}{'c' * (os.getpid() != parent)}"

    def idle_turns(self):
        return self.caught_up

    def die(self):
        if os.getpid() != parent:
            os.kill(os.getpid(), 9)

    def catch_up(self):
        self.caught_up += 1

def told(result):
    try:
        return result()
    except Exception as error:
        return type(error).__name__

second_core._FIRST_CALLS = 2
cores = second_core.SecondCores(lambda: print("lost"))
host = cores.host(Tally)
results = [host.start(Tally.add, 1) for _ in range(4)]
"""


def test_the_guest_moves_with_its_state_and_each_answer_belongs_to_its_call():
    script = "print(*(result() for result in results[::-1] + results), host.start(Tally.idle_turns)())"
    assert printed(SCRIPT + script) == "4c 3c 2 1 1 2 3c 4c 2"


def test_a_process_with_threads_keeps_its_guest():
    assert printed(WITH_A_THREAD + SCRIPT + "print(results[-1](), children())") == "4 no child"


def test_an_exception_in_the_second_process_is_raised_in_the_first():
    assert printed(SCRIPT + "print(told(host.start(Tally.add, -1)))") == "lost ValueError"


def test_if_the_second_process_dies_a_new_guest_answers_and_never_the_stale_one():
    script = "host.start(Tally.die); print(*[host.start(Tally.add, 5)() for _ in range(2)], children())"
    assert printed(SCRIPT + script) == "lost 5 10 no child"


def test_a_wait_that_is_broken_off_leaves_no_answer_for_a_later_call():
    script = """
signal.signal(signal.SIGUSR1, lambda *_: 1 / 0)
results[-1]()
receive = host._child.receive
host._child.receive = lambda: (os.kill(parent, signal.SIGUSR1), receive())
print(told(host.start(Tally.add, 100)), host.start(Tally.add, 5)())
"""
    assert printed(SCRIPT + script) == "lost ZeroDivisionError 5"


def test_the_second_process_outlives_a_signal_that_the_first_handles():
    script = "results[-1](); os.killpg(0, signal.SIGINT); print(host.start(Tally.add, 1)())"
    handling = "import signal; os.setsid(); signal.signal(signal.SIGINT, lambda *_: None)"
    assert printed(handling + SCRIPT + script) == "5c"


def test_the_second_process_ends_with_its_host_or_with_the_job():
    for ending in "results[-1](); del host, results", "cores.close()":
        assert printed(SCRIPT + f"print(children()); {ending}; print(children())") == "a child no child"
