"""How the benchmarks time a call, and a whole process."""

import os
import subprocess
import sys
import time
import timeit

import numpy as np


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
    command, environment = [sys.executable, *map(str, arguments)], os.environ | environment
    child = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def command(*arguments, **environment):
    return process("-m", "penaeus.cli", *arguments, **environment)
