"""Ensembles on the GPU, from CUDA source that is generated from a process's instructions."""

import functools
import math
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.kernels.device import Device, blocks_for
from gpuvis.kernels.ensemble import Runs, seed_streams
from gpuvis.kernels.ensemble.program import ARRIVED, GOING, STATUS, WAITING_BITS, Code, Process
from gpuvis.kernels.signature import Generated

_TEMPLATE = Path(__file__).with_name("runs.cuh")
_BLOCK = 64  # small, so that a few thousand runs reach every multiprocessor
_INSTRUCTIONS_PER_LAUNCH = 2**23  # in one thread
_FORMS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "min": "least({}, {})",
    "max": "greatest({}, {})",
    "less": "{} < {}",
    "at most": "{} <= {}",
    "select": "{} != 0 ? {} : {}",
}


def run_ensemble(
    device: Device, process: Process, times: Floats, seed: int, first: int, runs: int, most: int
) -> Runs:
    source = generate_source(process.step, process.observe)
    constants = device.upload(np.append(process.constants, 0), float)
    stops = device.upload(times, float)
    streams = device.upload(seed_streams(seed, first + np.arange(runs)))
    records = device.zeros(runs, np.int32)
    amounts = device.zeros((runs, len(times), len(process.observe.results)), float)
    last = device.upload(np.tile(process.initial, (runs, 1)), float)
    steps = device.zeros(runs, np.int64)

    stride = max(1, _INSTRUCTIONS_PER_LAUNCH // len(process.step.instructions))
    for done in range(0, most, stride):
        unfinished = device.zeros(1, np.int32)
        inputs = constants, stops, len(times), runs, min(done + stride, most)
        outputs = streams, records, amounts, last, steps, unfinished
        device.launch(source, "advance_runs", blocks_for(runs, _BLOCK), _BLOCK, *inputs, *outputs)
        if not device.download(unfinished)[0]:
            break
    return Runs(amounts, last, steps)  # type: ignore[arg-type]


@functools.lru_cache(maxsize=16)
def generate_source(step: Code, observe: Code) -> Generated:
    sizes = {
        "STATE": len(step.results),
        "OBSERVED": len(observe.results),
        "STATUS": STATUS,
        "GOING": GOING,
        "ARRIVED": ARRIVED,
        "WAITING_BITS": WAITING_BITS,
    }
    text = _TEMPLATE.read_text()
    text = text.replace("/*SIZES*/", "\n".join(f"#define {a} {b}" for a, b in sizes.items()))
    text = text.replace("/*STEP*/", _statements(step, "state"))
    return Generated("runs.cu", text.replace("/*OBSERVE*/", _statements(observe, "out")))


def _statements(code: Code, target: str) -> str:
    lines = []
    for index, (operator, operands, value) in enumerate(code.instructions):
        names = [f"v{operand}" for operand in operands]
        if operator in _FORMS:
            expression = _FORMS[operator].format(*names)
        elif operands:
            expression = f"{operator.removeprefix('quick ')}({', '.join(names)})"
        else:
            expression = _leaf(operator, value)
        lines.append(f"const double v{index} = {expression};")
    lines += [f"{target}[{row}] = v{index};" for row, index in enumerate(code.results)]
    return "\n".join(lines)


def _leaf(operator: str, value: float) -> str:
    if operator == "state":
        return f"state[{int(value)}]"
    if operator == "constant":
        return f"constants[{int(value)}]"
    if operator != "number":
        return operator
    if math.isfinite(value):
        return repr(float(value))
    return (
        "not_a_number()"
        if math.isnan(value)
        else f"{math.copysign(1, value)} * positive_infinity()"
    )
