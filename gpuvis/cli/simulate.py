"""`gpuvis simulate`: exact stochastic runs of an SBML model, written as CSV."""

import argparse
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from gpuvis.cli.common import add_limits
from gpuvis.cli.terminal import say
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes
from gpuvis.limits import check_limit

if TYPE_CHECKING:
    from gpuvis.arrays import Floats

_SAMPLES = ("toggle_switch", "cell_cycle")


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} should be a number above 0")
    return value


def _count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 2**53):
        raise argparse.ArgumentTypeError(f"{text!r} should be a whole number from 1 up")
    return int(text)


def _changes(text: str) -> dict[str, float]:
    try:
        return {
            name.strip(): float(value)
            for name, value in (pair.split("=") for pair in text.split(","))
        }
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should have the form NAME=NUMBER") from None


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument
    add(
        "model",
        type=Path,
        metavar="MODEL",
        help=f"An SBML, Antimony or COMBINE file, or a sample: {' or '.join(_SAMPLES)}.",
    )
    add(
        "--until",
        type=_positive,
        required=True,
        metavar="T",
        help="The time to stop at, in the model's units.",
    )
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="The .csv, .tsv or .csv.gz to write. Default: standard output.",
    )
    add(
        "--seed",
        type=int,
        metavar="S",
        help="The same seed gives the same result. Default: a new one, reported.",
    )
    add(
        "--runs",
        type=_count,
        metavar="N",
        help="Write the mean and standard deviation of N runs, not each event.",
    )
    add(
        "--steps",
        type=_count,
        metavar="K",
        help="Write K + 1 evenly spaced times. Default with --runs: 100.",
    )
    text = "Change an initial amount, a parameter or a compartment's size. Repeatable."
    add("--set", type=_changes, action="append", default=[], metavar="NAME=VALUE", help=text)
    add(
        "--system-size",
        type=_positive,
        metavar="N",
        help="Molecules per unit of amount. Default: 1 for a model in counts, else one that suits.",
    )
    add_limits(parser)


def run(arguments: argparse.Namespace) -> None:
    import secrets

    import numpy as np

    from gpuvis.files.resources import SAMPLE_DATA
    from gpuvis.kinetics.gillespie.runs import stream_events
    from gpuvis.kinetics.sampling.ensemble import sample_moments
    from gpuvis.kinetics.sbml.document import read_network

    model = arguments.model
    if str(model) in _SAMPLES and not model.is_file():
        model = SAMPLE_DATA / f"{model}.xml"
    seed = secrets.randbelow(10**9) if arguments.seed is None else arguments.seed
    with collecting_notes() as notes:
        changes = {name: value for given in arguments.set for name, value in given.items()}
        network = read_network(model, changes, arguments.system_size, arguments.until)
        names = list(network.species)
        with _output(arguments.out, model) as (file, separator):
            blocks: Iterable[tuple[Floats, Floats]]
            if arguments.runs or arguments.steps:
                steps = arguments.steps or 100
                check_limit(
                    "grid", 2 * (steps + 1) * len(names), "The table", "Ask for fewer --steps."
                )
                times = np.arange(steps + 1) * arguments.until / steps
                table, deviations = sample_moments(network, times, arguments.runs or 1, seed)
                if arguments.runs:
                    names = [f"{name}-{moment}" for name in names for moment in ("mean", "sd")]
                    table = np.stack([table, deviations], axis=1).reshape(len(names), -1)
                blocks = [(times, table)]
            else:
                blocks = stream_events(network, arguments.until, seed)
            _write(file, separator, names, blocks)
    if arguments.seed is None:
        notes.append(f"To repeat this result, pass --seed {seed}.")
    for text in notes:
        say(f"note: {text}")


@contextmanager
def _output(path: Path | None, model: Path) -> Iterator[tuple[BinaryIO, str]]:
    """Open the output before the work starts, so that a bad name costs no time."""
    import gzip

    from gpuvis.files.access import suffix
    from gpuvis.files.write import atomic

    if path is None:
        yield sys.stdout.buffer, ","
        return
    with atomic(path, [model]) as partial:
        if suffix(path) in (".parquet", ".npy", ".npz", ".h5", ".hdf5", ".xlsx", ".json", ".xml"):
            raise GpuvisError(
                f"{path}: gpuvis simulate writes text tables. End the name in .csv, .tsv or"
                " .csv.gz."
            )
        with (
            gzip.open(partial, "wb", 1) if path.suffix.lower() == ".gz" else partial.open("wb")
        ) as file:
            yield file, "\t" if suffix(path) == ".tsv" else ","  # type: ignore[misc]


def _write(
    file: BinaryIO, separator: str, names: Sequence[str], blocks: "Iterable[tuple[Floats, Floats]]"
) -> None:
    """Write times in full, so that no two events share one, and whole amounts as integers."""
    import io

    import numpy as np
    import polars as pl

    header = (separator.join(["time", *names]) + "\n").encode()
    for times, table in blocks:
        whole = [bool(np.all((row == np.floor(row)) & (np.abs(row) <= 2**53))) for row in table]
        columns = [
            row.astype(np.int64) if exact else row for row, exact in zip(table, whole, strict=True)
        ]
        text = io.BytesIO()
        pl.DataFrame([times, *columns], orient="col").write_csv(
            text, include_header=False, separator=separator
        )
        file.writelines([header, text.getbuffer()])
        header = b""
