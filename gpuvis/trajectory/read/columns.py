"""Tables with a column for each cell or run, as microscopes and spreadsheets give them."""

import re
from dataclasses import replace

from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.trajectory.analysis.likeness import FEWEST_RUNS
from gpuvis.trajectory.data import Run, Trajectories
from gpuvis.trajectory.read.headings import are_wells
from gpuvis.trajectory.read.runs import Source

_SERIES = "value"


def with_a_run_per_column(source: Source) -> Source:
    several = len(source.runs) > 1
    runs = [
        Run(f"{run.name}, {column}" if several else column, run.times, {_SERIES: values}, run.facts)
        for run in source.runs
        for column, values in run.series.items()
    ]
    return replace(source, runs=runs, keyed=True) if runs else source


def remark_on_numbered_columns(data: Trajectories) -> None:
    """Series may be numbered too, as X1 and X2 are, so the user is left to say which these are."""
    stems = {re.sub(r"\d+", "#", name) for name in data.names}
    numbered = len(stems) == 1 or are_wells(data.names)
    if numbered and len(data.names) >= FEWEST_RUNS:
        note(
            f"The columns {some(data.names, 2)} were read as series. If each is a cell or a run,"
            " pass --kind columns to see them as an ensemble."
        )
