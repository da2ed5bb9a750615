"""How far a run has come, and the two ways to show it: a live bar, or a few lines in a file."""

import os
import select
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

CLEAR = b"\r\x1b[K"
TICK = 0.25  # seconds between two drawings of the bar
STEP, PAUSE = 0.02, 10  # the share of the work, and the seconds, between two lines in a file
WARM_UP = 0.1  # the first jobs do not set the pace if they are less than this share of the work


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


class Progress:
    """The jobs of a run, each weighted by the work that is expected of it."""

    def __init__(self, work: Mapping[int, float], clock: Callable[[], float] = time.monotonic):
        self.work, self.clock, self.began = work, clock, clock()
        self.started: dict[int, float] = {}
        self.took: dict[int, float] = {}
        self.failed: set[int] = set()
        self.first: set[int] = set()  # started before any had ended
        self._lock = threading.Lock()  # the bar is drawn by a thread of its own

    def start(self, job: int) -> None:
        with self._lock:
            self.started[job] = self.clock()
            self.failed.discard(job)
            if not self.took:
                self.first.add(job)

    def finish(self, job: int) -> None:
        with self._lock:
            self.took[job] = self.clock() - self.started.pop(job, self.clock())

    def fail(self, job: int) -> None:
        with self._lock:
            self.started.pop(job, None)
            self.failed.add(job)

    @property
    def elapsed(self) -> float:
        return self.clock() - self.began

    @property
    def share(self) -> float:
        return sum(w for job, w in self.work.items() if job in self.took) / sum(self.work.values())

    def remaining(self) -> float | None:
        """Seconds, if open jobs keep the pace of the finished ones, as many at once as so far.

        The first jobs of a fresh installation also compile the code, which can double their time.
        """
        with self._lock:
            spent = {job: self.clock() - start for job, start in self.started.items()}
            first = sum(w for job, w in self.work.items() if job in self.first)
            few = first < WARM_UP * sum(self.work.values())
            paced = self.took.keys() - (self.first if few else set())
            busy, done = (sum(each[job] for job in paced) for each in (self.took, self.work))
            if not busy or self.share < STEP:
                return None
            due = (job for job in self.work if job not in self.took)
            left = sum(max(busy / done * self.work[job] - spent.get(job, 0), 0) for job in due)
            return left * self.elapsed / (sum(self.took.values()) + sum(spent.values()))

    def line(self) -> str:
        parts = [f"{int(100 * self.share):3d}%", f"{len(self.took):,}/{len(self.work):,} jobs"]
        if self.failed:
            parts.append(f"{len(self.failed):,} failed")
        elif left := self.remaining():
            parts.append(f"about {duration(max(left, 1))} left")
        return "  ".join([*parts, f"({duration(self.elapsed)} so far)"])

    def bar(self, columns: int) -> str:
        """One line that does not wrap."""
        width = min(30, max(0, columns - 65))
        full = int(width * self.share)
        drawn = f"[{'#' * full}{'.' * (width - full)}] " if width else ""
        return (drawn + self.line())[: columns - 1]


@contextmanager
def shown(progress: Progress) -> Iterator[Callable[[], None]]:
    """Show the progress on standard error. Call what this yields whenever a job has ended."""
    if sys.stderr.isatty() and os.getenv("TERM") != "dumb":
        with _live(progress):
            yield lambda: None
        return
    share = elapsed = 0.0

    def update() -> None:
        nonlocal share, elapsed
        if progress.share >= share + STEP and progress.elapsed >= elapsed + PAUSE:
            share, elapsed = progress.share, progress.elapsed
            print(progress.line(), file=sys.stderr)

    yield update


@contextmanager
def _live(progress: Progress) -> Iterator[None]:
    """Jobs inherit the terminal, so all that is written to it is relayed above the bar."""
    originals = {stream: os.dup(stream) for stream in (1, 2) if os.isatty(stream)}
    (source, sink), over = os.pipe(), threading.Event()
    for stream in originals:
        os.dup2(sink, stream)
    os.close(sink)
    relay = threading.Thread(target=_relay, args=(progress, source, originals[2], over))
    relay.start()
    try:
        yield
    finally:
        for stream, original in originals.items():
            os.dup2(original, stream)
        over.set()
        relay.join()
        for descriptor in (source, *originals.values()):
            os.close(descriptor)


def _relay(progress: Progress, source: int, terminal: int, over: threading.Event) -> None:
    def draw(above: bytes, bar: bool) -> None:
        # A run outlives a closed terminal, and its jobs would block if nothing read the pipe.
        with suppress(OSError), open(terminal, "wb", closefd=False) as screen:
            columns = os.get_terminal_size(terminal).columns or 80
            screen.write(CLEAR + above + (progress.bar(columns).encode() if bar else b""))

    text = b""
    while True:
        ready = select.select([source], [], [], TICK)[0]
        more = os.read(source, 2**16) if ready else b""
        if not more and (ready or over.is_set()):
            return draw(text + b"\n" * bool(text), bar=False)
        lines, end, text = (text + more).rpartition(b"\n")
        draw(lines + end, bar=True)
