"""``penaeus run king-prawn`` on the tape, against the same command on PyTensor's Numba back end.

Run as a script, this is the command itself: ``tape.py EVALUATOR NOTES run STOCK ...``.
"""

import json
import os
import sys
import tempfile
import time
import timeit
from pathlib import Path

from timing import command, process

PRIOR = 'steepness = { prior = "beta", mean = 0.5, sd = 0.16 }'


def tape_against_pytensor():
    """The kernel's own cache is warm throughout. The times are CPU seconds."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stock, notes = folder / "stock.toml", folder / "notes.json"
        flags = f"base_compiledir={folder / 'pytensor'},numba__cache=True"
        command("init", "king-prawn", folder)
        command("run", stock, "--mode", "--out", folder / "look")

        def run(evaluator, title):
            out, before = folder / title, _children_seconds()
            process(__file__, evaluator, notes, "run", stock, "--out", out, PYTENSOR_FLAGS=flags)
            seconds, noted = _children_seconds() - before, json.loads(notes.read_text())
            summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
            print(
                f"  {title}: {seconds:.0f} s, of which {noted['ready']:.1f} s to be ready; "
                f"{noted['gradient'] * 1e6:.0f} µs a gradient; "
                f"MSY {summary['estimates']['msy_t']['median']:,.0f} t",
                flush=True,
            )
            return seconds

        tape = run("on_tape", "tape")
        cold, warm = run("in_numba", "PyTensor, cold"), run("in_numba", "PyTensor, warm")
        text = stock.read_text(encoding="utf-8")
        assert PRIOR in text
        stock.write_text(text.replace(PRIOR, PRIOR.replace("0.16", "0.15")), encoding="utf-8")
        edited = run("in_numba", "PyTensor, after an edit to a prior")
    print(f"  cold {cold / tape:.2f}, warm {warm / tape:.2f}, edited {edited / tape:.2f} × tape")
    return edited / tape, 1.2


def _children_seconds():
    times = os.times()
    return times.children_user + times.children_system


def _run_command(evaluator, notes):
    """PyTensor is spared the comparison with its own Python, which the tape must pass."""
    from penaeus.assessment.engine import compiled, evaluators
    from penaeus.cli import main

    if evaluator == "in_numba":
        compiled.on_tape = evaluators.in_numba
        compiled.in_python, compiled.difference = lambda graph: None, lambda *_: ""
    prepare = compiled.Compiled.__init__

    def timed(self, *arguments, **options):
        began = time.process_time()
        prepare(self, *arguments, **options)
        point = self.jittered(0)
        self.log_density(point)
        ready = time.process_time() - began
        assert len(self._ways) == 2, "another evaluator was used"
        gradient = min(timeit.repeat(lambda: self.log_density(point), number=5, repeat=100)) / 5
        Path(notes).write_text(json.dumps({"ready": ready, "gradient": gradient}))

    compiled.Compiled.__init__ = timed
    main()


if __name__ == "__main__":
    _run_command(sys.argv.pop(1), sys.argv.pop(1))
