"""Stop an answer that would never end or would fill the memory, and leave Python usable.

A second thread watches the clock and the memory, and raises `Stopped` in the answer's thread. That
reaches any loop of Python, on any system. Arithmetic on huge integers and `time.sleep` heed only
signals, so the main thread gets an alarm from the operating system as well.
"""

import contextlib
import ctypes
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NoReturn, TypeVar

import psutil

from montelab.exercises import _frames

SECONDS = 20.0
BYTES = 2 * 10**9
ENDLESS = "Is there a loop that never ends, or far more work than the task needs?"
_AGAIN = 0.5  # seconds between attempts to stop an answer

_T = TypeVar("_T")


class Stopped(BaseException):
    """Breaks into an answer. A loop that catches it meets it again on its next line."""

    def __init__(self) -> None:
        self.__del__()

    def __del__(self) -> None:
        watch = _watch.get(None)
        if watch and watch.reason and not watch.over.is_set():
            running = _frames.callers(sys._getframe(), within_limits.__code__)
            _frames.trace_with(_stop_again, filter(_frames.is_students, running))


class Overrun(Exception):
    """The answer had to be stopped. The message says why, and at which lines."""


class _Watch:
    def __init__(self) -> None:
        self.reason, self.note = "", ""
        self.places: list[str] = []
        self.over = threading.Event()
        self.thread, self.deadline = threading.get_ident(), time.monotonic() + SECONDS
        self.process = psutil.Process()
        self.memory = self.process.memory_info().rss

    def is_late(self) -> bool:
        late = time.monotonic() >= self.deadline
        if late:
            self.blame(f"The check stopped your code after {SECONDS:g} seconds.")
        return late

    def is_greedy(self) -> bool:
        greedy = self.process.memory_info().rss - self.memory > BYTES
        if greedy:
            self.blame(f"The check stopped your code when it had filled {BYTES / 1e9:g} GB.")
        return greedy

    def blame(self, fact: str) -> None:
        if not self.reason:
            self.places = _where(sys._current_frames().get(self.thread))
            self.reason = f"{fact} {self.note or ENDLESS}"

    def patrol(self) -> None:
        while not self.over.wait(_AGAIN if self.reason else 0.05):
            if (self.is_late() or self.is_greedy()) and not self.over.is_set():
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(self.thread), ctypes.py_object(Stopped)
                )


_watch: ContextVar[_Watch] = ContextVar("watch")


def _where(frame: Any) -> list[str]:
    running = list(_frames.callers(frame, within_limits.__code__))
    return _frames.places((frame, frame.f_lineno) for frame in reversed(running))


def _stop_again(frame: Any, event: str, argument: Any) -> Any:
    if event == "line":
        raise Stopped
    return _stop_again


def stop(reason: str) -> NoReturn:
    """Stop the answer from within one of its own calls, whatever exceptions it catches."""
    watch = _watch.get()
    if not watch.reason:
        watch.reason, watch.places = reason, _where(sys._getframe())
    raise Stopped


@contextlib.contextmanager
def noting(note: str) -> Iterator[None]:
    """What to tell the student, in place of the usual question, if the code under it is stopped."""
    watch = _watch.get()
    watch.note = note
    try:
        yield
    finally:
        watch.note = ""


def within_limits(work: Callable[[], _T]) -> _T:
    """The result of `work()`. Raises Overrun if that was stopped, by a limit or by `stop`."""
    watch, tracer = _Watch(), sys.gettrace()
    token, patrol = _watch.set(watch), threading.Thread(target=watch.patrol, daemon=True)
    try:
        with _alarm(watch):
            patrol.start()
            try:
                result = work()
            finally:
                while patrol.is_alive():  # it may have fired just as the work ended
                    with contextlib.suppress(Stopped):
                        watch.over.set()
                        patrol.join()
    except (Stopped, Exception):
        if not watch.reason:
            raise
    finally:
        watch.over.set()
        sys.settrace(tracer)
        _watch.reset(token)
    if watch.reason:
        raise Overrun("\n".join([watch.reason, *watch.places]))
    return result


@contextlib.contextmanager
def _alarm(watch: _Watch) -> Iterator[None]:
    """A signal once the time is up. Only the main thread can have one."""
    windows = sys.platform == "win32"
    number: Any = signal.SIGINT if windows else getattr(signal, "SIGALRM", None)
    previous = number and signal.getsignal(number)
    possible = previous is not None and (windows or hasattr(signal, "setitimer"))
    if not possible or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(*arguments: Any) -> None:
        if watch.is_late():
            if not watch.over.is_set():
                raise Stopped
        elif windows and callable(previous):  # the student's own interruption
            previous(*arguments)

    signal.signal(number, handle)
    try:
        with _timer(SECONDS + _AGAIN / 2):
            yield
    finally:
        signal.signal(number, previous)


@contextlib.contextmanager
def _timer(seconds: float) -> Iterator[None]:
    """Have the system send the signal after `seconds`, and again until the block ends."""
    if sys.platform == "win32":
        # A thread of Windows calls C's raise(SIGINT), which does not wait for Python's lock.
        system, timer, pointer = ctypes.WinDLL("kernel32"), ctypes.c_void_p(), ctypes.c_void_p
        send, times = ctypes.CDLL("ucrtbase")["raise"], (int(1000 * seconds), int(1000 * _AGAIN))
        system.CreateTimerQueueTimer(
            ctypes.byref(timer), None, send, pointer(signal.SIGINT), *times, 0
        )
        try:
            yield
        finally:
            system.DeleteTimerQueueTimer(None, timer, pointer(-1))  # -1: wait for a last call
    else:
        previous = signal.setitimer(signal.ITIMER_REAL, seconds, _AGAIN)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, *previous)
