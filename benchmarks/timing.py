"""How the benchmarks time a call, and a whole process."""

import os
import signal
import subprocess
import sys
import threading
import time
import timeit
from contextlib import suppress

import numpy as np
import psutil

PENAEUS = "-m", "penaeus.cli"


def quickest(calls, repeats=15, seconds=0.1):
    """Each call's least time. The calls take turns, so that they meet the same machine."""
    counts = [max(1, int(seconds / timeit.timeit(call, number=1))) for call in calls]
    rounds = [
        [
            timeit.timeit(call, number=count) / count
            for call, count in zip(calls, counts, strict=True)
        ]
        for _ in range(repeats)
    ]
    return np.min(rounds, axis=0)


class Process:
    """Python, run with these arguments for a while at a time. Only those whiles are counted."""

    def __init__(self, *arguments, **environment):
        self.seconds, self.gigabytes, self.ended = 0.0, 0.0, threading.Event()
        self._command, self._child = [sys.executable, *map(str, arguments)], None
        # An installed package has its bytecode.
        self._environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment

    def run(self, seconds=None):
        """Until it ends, or for so long. It is then stopped, with its forks."""
        began = time.perf_counter()
        if self._child:
            self._signal(signal.SIGCONT)
        else:
            self._start()
        if not self.ended.wait(seconds):
            self._signal(signal.SIGSTOP)
        self.seconds += time.perf_counter() - began
        if self._child.returncode:
            raise subprocess.CalledProcessError(self._child.returncode, self._command)

    def kill(self):
        if self._child and not self.ended.is_set():
            self._signal(signal.SIGKILL)

    def _signal(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self._child.pid, number)

    def _start(self):
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        self._child = subprocess.Popen(
            self._command, env=self._environment, start_new_session=True, **quiet
        )
        for job in (self._wait, self._watch):
            threading.Thread(target=job, daemon=True).start()

    def _note(self, size):
        self.gigabytes = max(self.gigabytes, size / 1e9)

    def _wait(self):
        _, status, usage = os.wait4(self._child.pid, 0)
        self._child.returncode = os.waitstatus_to_exitcode(status)
        self._note(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
        self.ended.set()

    def _watch(self):
        """While it has forks, add up their memory, with each shared page counted once."""
        while sys.platform == "linux" and not self.ended.wait(0.5):
            with suppress(psutil.Error):
                own = psutil.Process(self._child.pid)
                if own.status() != psutil.STATUS_STOPPED and (forks := own.children()):
                    self._note(sum(each.memory_full_info().pss for each in (own, *forks)))


def in_turns(processes, seconds):
    """Run each alone for its ``seconds``, round and round, so that they meet the same machine."""
    try:
        while not all(each.ended.is_set() for each in processes):
            for each, turn in zip(processes, seconds, strict=True):
                if not each.ended.is_set():
                    each.run(turn)
        for each in processes:
            each.run()  # One may have failed just as it was stopped.
    finally:
        for each in processes:
            each.kill()


def process(*arguments, **environment):
    """The seconds and peak gigabytes of Python, run with these arguments."""
    in_turns([own := Process(*arguments, **environment)], [None])
    return own.seconds, own.gigabytes


def command(*arguments, **environment):
    return process(*PENAEUS, *arguments, **environment)
