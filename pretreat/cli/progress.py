"""Says how a long command is getting on."""

import sys
import threading
import time

QUIET_SECONDS = 2.0


class Ticker:
    """A line every few seconds while a stage is under way, which suits a log as well as a terminal."""

    def __init__(self, every: float = QUIET_SECONDS) -> None:
        self._every = every
        self._started = time.monotonic()
        self._under_way: dict[str, str] = {}
        self._stopped = threading.Event()
        threading.Thread(target=self._tick, daemon=True).start()

    def __call__(self, stage: str, done: int, total: int) -> None:
        if done < total:
            self._under_way[stage] = f"{100 * done // total}%, " if total > 1 else ""
        else:
            self._under_way.pop(stage, None)

    def stop(self) -> None:
        self._stopped.set()

    def _tick(self) -> None:
        while not self._stopped.wait(max(self._every, (time.monotonic() - self._started) / 5)):
            for stage, share in list(self._under_way.items())[-1:]:  # the innermost
                sys.stderr.write(f"{stage}: {share}{time.monotonic() - self._started:.0f} s so far\n")
