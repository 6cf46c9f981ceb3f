"""How the benchmarks time a call, and a whole process."""

import os
import subprocess
import sys
import threading
import time
import timeit
from contextlib import suppress

import numpy as np
import psutil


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


def process(*arguments, **environment):
    """The seconds and peak gigabytes of Python, run with these arguments."""
    began, quiet = time.perf_counter(), subprocess.DEVNULL
    # An installed package has its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    command = [sys.executable, *map(str, arguments)]
    child = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=environment)
    peaks = [0]
    threading.Thread(target=_watch, args=(child, peaks), daemon=True).start()
    _, status, usage = os.wait4(child.pid, 0)
    seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return seconds, max(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), *peaks) / 1e9


def _watch(child, peaks):
    """While it has forks, add up their memory, with each shared page counted once."""
    while sys.platform == "linux" and child.returncode is None:
        with suppress(psutil.Error):
            if forks := (own := psutil.Process(child.pid)).children():
                peaks.append(sum(each.memory_full_info().pss for each in (own, *forks)))
        time.sleep(0.5)


def command(*arguments, **environment):
    return process("-m", "penaeus.cli", *arguments, **environment)
