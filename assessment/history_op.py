"""The compiled history and its adjoint, as PyTensor operations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ..models.arrays import Array
from ..models.kernel.history import ANNUAL_COLUMNS, Drivers, Schedule, reverse_history, run_history
from ..models.kernel.jit import FINGERPRINT
from ..models.kernel.steps import new_record, packed_growth
from ..models.kernel.system import Form, System
from .engine.compat import AdjointOp, Op, for_numba, pt
from .engine.native import Runner
from .engine.recording import Argument
from .engine.tape import Tape
from .history_on_tape import runners

# isort: split
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.traversal import graph_inputs
from pytensor.link.c.type import generic

_SOURCE = sha256(Path(__file__).read_bytes()).hexdigest()
# How many of the last inputs are the arrays of a Schedule.
_FIXED = Schedule._fields.index("lead")


@dataclass(frozen=True)
class Layout:
    form: Form
    lead: int
    catch_from: int
    sampled: int
    # For each field of System and then of Drivers: its shape, and whether it needs a gradient.
    shapes: tuple[tuple[int, ...], ...]
    varies: tuple[bool, ...]


class _Compiled(Op):
    """An Op made of one plain function, which runs in Python or under Numba."""

    __props__ = ("layout",)

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def function(self) -> Callable[..., tuple[Any, ...]]:
        raise NotImplementedError

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        for storage, value in zip(output_storage, self.function()(*inputs), strict=True):
            storage[0] = value

    def do_constant_folding(self, fgraph: Any, node: Any) -> bool:
        return False


def _cache_key(op: _Compiled) -> str:
    return sha256(f"{type(op).__name__}{op.layout}{FINGERPRINT}{_SOURCE}".encode()).hexdigest()


for_numba(_Compiled, lambda op: op.function(), _cache_key)


class HistoryOp(_Compiled, AdjointOp):
    """Gives the flat trace, the annual table, the sampled states, and what the adjoint reads."""

    def make_node(self, *inputs: Any) -> Apply:
        drivers, form = Drivers(*self.layout.shapes[len(System._fields) :]), self.layout.form
        shapes = [
            (drivers.fishing[0] * form.regions * form.columns,),
            (drivers.innovation[0], ANNUAL_COLUMNS),
            (self.layout.sampled, form.classes),
        ]
        outputs = [pt.tensor(dtype="float64", shape=shape) for shape in shapes]
        return Apply(self, inputs, [*outputs, generic()])

    def function(self) -> Callable[..., tuple[Any, ...]]:
        form, lead, catch_from = self.layout.form, self.layout.lead, self.layout.catch_from

        def forward(*x: Any) -> tuple[Any, ...]:
            # Copies are contiguous and writable, so that one compiled kernel fits every graph.
            system = System(
                x[0].copy(), x[1].copy(), x[2].copy(), x[3].copy(),
                x[4].copy(), x[5].copy(), packed_growth(form, x[6].copy(), False), x[7].copy(),
            )  # fmt: skip
            drivers = Drivers(x[8].copy(), x[9].copy(), x[10].copy(), x[11].copy())
            schedule = Schedule(
                x[12].copy(), x[13].copy(), x[14].copy(), x[15].copy(), lead, catch_from
            )
            history = run_history(system, drivers, form, schedule, new_record(form, len(x[10])))
            backward = System(
                system[0], system[1], system[2], system[3],
                system[4], system[5], packed_growth(form, x[6].copy(), True), system[7],
            )  # fmt: skip
            kept = (backward, drivers, schedule, history)
            # PyTensor may overwrite an output, so what is kept has its own.
            return history.record.trace.flatten(), history.annual.copy(), history.sampled, kept

        return forward

    def on_tape(self, tape: Tape, arguments: Sequence[Argument]) -> Callable[[np.ndarray], Runner]:
        layout = self.layout
        return runners(tape, arguments, layout.form, layout.lead, layout.catch_from)

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[*[varies] * 3, False] for varies in (*self.layout.varies, *[False] * _FIXED)]

    def adjoint(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        given = [
            pt.zeros(output.type.shape) if isinstance(bar.type, DisconnectedType) else bar
            for output, bar in zip(outputs[:3], cotangents[:3], strict=True)
        ]
        bars: Any = _Adjoint(self.layout)(outputs[3], *given)
        varies = (*self.layout.varies, *[False] * _FIXED)
        return [bars[i] if needed else DisconnectedType()() for i, needed in enumerate(varies)]


class _Adjoint(_Compiled):
    @property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        """The gradients' shapes. The kernel skips those of System's last six that are empty."""
        return tuple(
            shape if varies or not 2 <= place < 8 else (0,) * len(shape)
            for place, (shape, varies) in enumerate(
                zip(self.layout.shapes, self.layout.varies, strict=True)
            )
        )

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=s) for s in self.shapes])

    def function(self) -> Callable[..., tuple[Any, ...]]:
        form, (a, b, c, d, e, f, g, h) = self.layout.form, self.shapes[:8]

        def reverse(
            kept: Any, trace_bar: Array, annual_bar: Array, sampled_bar: Array
        ) -> tuple[Any, ...]:
            system, drivers, schedule, history = kept
            bar = System(
                np.zeros(a), np.zeros(b), np.zeros(c), np.zeros(d),
                np.zeros(e), np.zeros(f), np.zeros(g), np.zeros(h),
            )  # fmt: skip
            trace_bar = trace_bar.copy().reshape(history.record.trace.shape)
            scalars, innovation, fishing, multiples = reverse_history(
                system,
                drivers,
                form,
                schedule,
                history,
                trace_bar,
                annual_bar.copy(),
                sampled_bar.copy(),
                bar,
            )
            return (
                bar[0], bar[1], bar[2], bar[3], bar[4], bar[5], bar[6], bar[7],
                scalars, innovation, fishing, multiples,
            )  # fmt: skip

        return reverse


def history(
    system: System,
    drivers: Drivers,
    form: Form,
    schedule: Schedule,
    shapes: tuple[tuple[int, ...], ...],
) -> tuple[Array, Array, Array]:
    """The flat trace, the annual table and the sampled states.

    ``shapes`` are those of the System and the Drivers.
    """
    inputs = [pt.as_tensor(x).astype("float64") for x in (*system, *drivers, *schedule[:_FIXED])]
    varies = tuple(
        not all(isinstance(leaf, Constant) for leaf in graph_inputs([x])) for x in inputs[:-_FIXED]
    )
    layout = Layout(form, schedule.lead, schedule.catch_from, len(schedule.sampled), shapes, varies)
    inputs[:-_FIXED] = [
        pt.specify_shape(x, shape) for x, shape in zip(inputs, shapes, strict=False)
    ]
    outputs: Any = HistoryOp(layout)(*inputs)
    return outputs[0], outputs[1], outputs[2]
