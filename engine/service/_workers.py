"""The server's worker processes: only so many at once, in the order asked for, and one for each job.

Plain subprocesses: forking after a threaded kernel kills the child, and multiprocessing would import app.py again.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable

from engine.common import package_root

Begin = Callable[["subprocess.Popen[bytes]"], None]
# The garbage collector would take a quarter of the time of the imports, and find nothing.
_PROGRAM = "import gc; gc.disable(); from engine.service._jobs import _main; gc.freeze(); gc.enable(); _main()"


class Workers:
    """A job is known by its method that takes a process."""

    def __init__(self) -> None:
        typed = os.environ.get("LEEWARD_JOBS", "")
        self.most = max(1, int(typed) if typed.isdecimal() else (os.cpu_count() or 1) // 2)
        self._waiting: list[Begin] = []
        self._busy: list[subprocess.Popen[bytes]] = []
        self._spare: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()

    def warm_up(self) -> None:
        """Have a process ready, since its imports take longer than a small job. It ends with the server's pipe."""
        with self._lock:
            if self._spare is None or self._spare.poll() is not None:
                self._spare = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    cwd=package_root(),
                    # Threads that spin while they wait would fight the browser for the cores.
                    env={"OMP_WAIT_POLICY": "PASSIVE"} | dict(os.environ),
                )

    def ask(self, begin: Begin) -> None:
        with self._lock:
            self._waiting.append(begin)
            self._admit()

    def withdraw(self, begin: Begin) -> None:
        with self._lock:
            self._waiting = [other for other in self._waiting if other != begin]

    def ahead_of(self, begin: Begin) -> int:
        """How many jobs run or wait before this one; none once it runs."""
        with self._lock:
            return len(self._busy) + self._waiting.index(begin) if begin in self._waiting else 0

    def _admit(self) -> None:
        while self._waiting and len(self._busy) < self.most:
            begin = self._waiting.pop(0)
            self.warm_up()
            process = self._spare
            self._spare = None
            assert process
            self._busy.append(process)
            begin(process)
            threading.Thread(target=self._see_out, args=(process,), daemon=True).start()

    def _see_out(self, process: "subprocess.Popen[bytes]") -> None:
        process.wait()
        with self._lock:
            self._busy.remove(process)
            self._admit()


WORKERS = Workers()
