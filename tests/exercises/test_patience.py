"""There is always a verdict, and Python is as it was afterwards."""

import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from montelab.exercises import _patience, check
from montelab.exercises._kit import forbids
from tests.exercises.answers.markov_chains import iterated
from tests.exercises.harness import judged, student

LOOPS = {
    "plain": "def f():\n while True: pass",
    "numpy": "def f():\n a = np.eye(50)\n while a.sum(): a = a @ a",
    "printing": "def f():\n while True: print('again')",
    "sleeping": "import time\ndef f():\n while True: time.sleep(0.01)",
    "catching": "def f():\n while True:\n  try: np.ones(999).std()\n  except: pass",
    "catching twice": """
        def f():
            while True:
                try:
                    while True:
                        try:
                            sum(i for i in range(999))
                        except BaseException as error:
                            continue
                except:
                    pass
    """,
    "returning": "def f():\n try:\n  while True: np.ones(9)\n finally:\n  return 1",
}
ONE_CALL = {
    "power": "def f(): return 16807 ** 10**18 % 7",
    "sleep": "import time\ndef f(): time.sleep(1e6)",
}


@pytest.fixture(autouse=True)
def short_wait(monkeypatch):
    monkeypatch.setattr(_patience, "SECONDS", 0.2)


def surroundings():
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    return sys.gettrace(), sys.stdout, sys.stderr, threading.active_count(), handlers


def assert_stopped(code, **options):
    before = surroundings()
    verdict = judged(student(code), **options)
    assert verdict.status == "failed" and "stopped your code after 0.2 seconds" in verdict.message
    assert ", in f\n" in verdict.message
    assert surroundings() == before


@pytest.mark.parametrize("rules", [(), [forbids("scipy.special")]], ids=["free", "observed"])
@pytest.mark.parametrize("name", LOOPS | ONE_CALL)
def test_what_never_ends_is_stopped(name, rules):
    for rule in rules:
        assert rule.forbidden.has_compiled
    assert_stopped((LOOPS | ONE_CALL)[name], rules=rules)


@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_is_stopped_where_there_are_no_signals(name):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(assert_stopped, LOOPS[name]).result()


def test_waiting_for_a_periodic_chain_to_converge_gets_a_verdict(monkeypatch):
    assert check("markov-chains-invariant", ...).status == "not attempted"  # loads the chapter
    monkeypatch.setattr(_patience, "SECONDS", 3)
    assert "need not converge" in check("markov-chains-invariant", iterated).message


def test_a_loop_that_fills_the_memory_is_stopped(monkeypatch):
    monkeypatch.setattr(_patience, "SECONDS", 20)
    monkeypatch.setattr(_patience, "BYTES", 10**8)
    greedy = student("def f():\n kept = []\n while True: kept.append(np.ones(10**5))")
    assert "when it had filled 0.1 GB" in judged(greedy).message


def test_a_count_of_lines_spares_the_wait(monkeypatch):
    monkeypatch.setattr(_patience, "SECONDS", 20)
    verdict = judged(student(LOOPS["catching"]), max_lines=1000, endless="Does it end?")
    assert verdict.message.startswith("The check stopped your code after 1,000 lines. Does it end?")


@pytest.fixture
def interruptible():
    """A shell's background job starts with interruptions ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("interruptible")
def test_leaving_python_is_a_failure_and_an_interruption_gets_through(monkeypatch):
    monkeypatch.setattr(_patience, "SECONDS", 20)
    assert "SystemExit" in judged(student("import sys\nf = sys.exit")).message
    interrupted = "import signal\ndef f():\n signal.raise_signal(signal.SIGINT)\n return 1"
    before = surroundings()
    with pytest.raises(KeyboardInterrupt):
        judged(student(interrupted))
    assert surroundings() == before
