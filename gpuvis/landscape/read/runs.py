"""Reading one run from its files or from memory, through the cache."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.cache import cached
from gpuvis.files.table import read_table, table_from_frame
from gpuvis.landscape.analysis.reduction import Detail, reduce_steps, remark_on
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.locate import RunFiles
from gpuvis.landscape.read.matrix import (
    checked_times,
    reduce_array,
    reduce_arrays,
    reduce_matrix,
    reduce_table,
)
from gpuvis.landscape.read.states import (
    Naming,
    read_states,
    space_from_array,
    space_from_arrays,
    space_from_table,
)
from gpuvis.landscape.read.steps import in_time_order, read_blocks
from gpuvis.landscape.read.store import COMPUTATION, pack, unpack
from gpuvis.landscape.read.wide import reduce_wide
from gpuvis.limits import limit


def listed_times(files: RunFiles) -> Floats | None:
    """Return the times in the run's `times` file, if it has one."""
    if files.times is None:
        return None
    table = read_table(files.times)
    note(f"The times are those in {files.times.name}.")
    return table.matrix(range(table.width))[0] if len(table) == 1 else table.numbers(-1)


def step_times(files: RunFiles, growing: bool = False) -> Floats:
    """Return the time of each step file.

    While `growing`, a list of times may be ahead of the files or behind them.
    """
    times = listed_times(files)
    if times is not None:
        steps = min(len(times), len(files.files)) if growing else len(files.files)
        return checked_times(times[:steps] if growing else times, steps, files.times)
    times = in_time_order(files.files)[1]
    origin = "the steps' numbers from 0" if times is None else "the numbers in the files' names"
    note(f"The times are {origin}. For others, list them in a file named times.txt.")
    return checked_times(times, len(files.files), files.name)


def reduce_stretch(
    files: RunFiles,
    naming: Naming,
    detail: Detail,
    times: Floats | None = None,
    first: int = 0,
    total: int = 0,
) -> Run:
    """Reduce a run. Step files may be just a stretch, at `times`, from step `first` of `total`."""
    if files.states is None:
        return reduce_wide([read_table(path) for path in files.files], naming, detail)
    space = read_states(files.states, naming)
    if files.kind == "matrix":
        return reduce_matrix(files.files[0], space, detail, listed_times(files))
    blocks = read_blocks(files.files, space)
    return reduce_steps(
        space, step_times(files) if times is None else times, blocks, detail, first, total
    )


def finish(run: Run, files: RunFiles) -> Run:
    """Name a whole run, and note what is odd about it."""
    if files.kind != "wide":  # each of its tables has been remarked on
        remark_on(run, files.name)
    return replace(run, name=files.name)


def read_run(files: RunFiles, naming: Naming, detail: Detail) -> Run:
    key = [
        COMPUTATION,
        files.name,
        files.kind,
        files.paths,
        naming,
        detail,
        limit("grid"),
        limit("states"),
    ]
    return unpack(
        cached("landscape", key, lambda: pack(finish(reduce_stretch(files, naming, detail), files)))
    )


def is_frame(source: Any) -> bool:
    return isinstance(source, Mapping) or hasattr(source, "columns")


def run_from_memory(sources: Sequence[Any], naming: Naming, detail: Detail) -> Run:
    """Take states, probabilities and perhaps times; a mapping of those; or wide frames."""
    first = sources[0]
    if isinstance(first, Mapping) and "states" in first and len(sources) == 1:
        arrays = {name: np.asarray(value) for name, value in first.items()}
        run = reduce_arrays(
            arrays, space_from_arrays(arrays, naming, "states"), detail, None, "probabilities"
        )
    elif all(map(is_frame, sources)) and (len(sources) != 2 or _has_fractions(first)):
        return replace(
            reduce_wide([table_from_frame(frame) for frame in sources], naming, detail), name="run"
        )
    elif len(sources) in (2, 3) and not any(isinstance(source, Path) for source in sources):
        if is_frame(first):
            space = space_from_table(table_from_frame(first, "states"), naming)
        else:
            space = space_from_array(np.asarray(first), (), naming, "states")
        times = sources[2] if len(sources) == 3 else None
        if is_frame(sources[1]):
            run = reduce_table(table_from_frame(sources[1], "probabilities"), space, detail, times)
        else:
            run = reduce_array(np.asanyarray(sources[1]), space, detail, times, "probabilities")
    else:
        raise GpuvisError(
            "Give paths; or states, probabilities (states x steps) and perhaps times; or wide"
            " frames."
        )

    remark_on(run, "probabilities")
    return replace(run, name="run")


def _has_fractions(frame: Any) -> bool:
    return bool(np.any(table_from_frame(frame).numbers(-1) % 1 > 0))
