"""`gpuvis reduce`: many landscape runs to one small file, in this process or on a Dask cluster."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from gpuvis.cli.common import add_backend, add_limits
from gpuvis.cli.terminal import say
from gpuvis.errors import GpuvisError, counted
from gpuvis.feedback import collecting_notes
from gpuvis.files.form import SEPARATORS, Form

if TYPE_CHECKING:
    from gpuvis.landscape.settings import LandscapeSettings


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="FOLDER", help="Runs, folders of runs, or models.")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="The file to write, such as runs.npz.",
    )
    add("--scheduler", metavar="ADDRESS", help="A Dask scheduler. Default: work in this process.")
    add(
        "--steps-per-task",
        type=int,
        default=64,
        metavar="N",
        help="The unit of work and of resuming. Default: 64.",
    )
    add = parser.add_argument_group("what is kept").add_argument
    add(
        "--species",
        type=_names,
        default=(),
        metavar="A,B,C",
        help="Those of the joint distribution.",
    )
    add(
        "--frames",
        type=int,
        metavar="N",
        help="The most steps whose 2D marginals are kept. Default: 32 MB per run.",
    )
    add(
        "--most-peaks",
        type=int,
        default=100,
        metavar="N",
        help="Per step and projection. Default: 100.",
    )
    add = parser.add_argument_group("models", "As for gpuvis landscape.").add_argument
    add("--sweep", metavar="NAME=FIRST:LAST:COUNT", help="Solve for many values, each as a task.")
    add("--method", choices=("auto", "exact", "sampled"), help="How to solve. Default: auto.")
    add("--until", metavar="T", help="Solve up to this time.")
    add("--steps", metavar="N", help="Solve at this many times after 0.")
    add("--steady", action="store_const", const=True, help="Solve for the steady state alone.")
    add("--runs", metavar="N", help="How many runs to sample.")
    add("--seed", metavar="N", help="The same seed gives the same sample.")
    add("--system-size", metavar="N", help="Molecules per unit of amount.")
    add("--limit", action="append", metavar="NAME=COUNT", help="The most copies of a species.")
    add("--set", action="append", metavar="NAME=VALUE", help="Another amount or parameter value.")

    add = parser.add_argument_group("input", "As for gpuvis landscape.").add_argument
    add(
        "--species-names",
        type=_names,
        default=(),
        metavar="A,B",
        help="Names for the columns of the state table.",
    )
    add(
        "--index",
        choices=("auto", "yes", "no"),
        default="auto",
        help="Whether its first column numbers the rows.",
    )
    add("--header", choices=("auto", "yes", "no"), help="Whether a table's first row holds names.")
    add("--separator", choices=("auto", *SEPARATORS), help="What separates a table's columns.")
    add(
        "--decimal",
        choices=("auto", "point", "comma"),
        help="Whether one half is written 0.5 or 0,5.",
    )
    add_backend(parser)
    add_limits(parser)


def _solving(arguments: argparse.Namespace) -> "LandscapeSettings":
    from gpuvis.landscape.settings import MODEL_SETTINGS, LandscapeSettings
    from gpuvis.view.fields import from_option, shape_of

    given = {}
    for name in MODEL_SETTINGS:
        if (typed := getattr(arguments, name, None)) is not None:
            given[name] = from_option(shape_of(LandscapeSettings.model_fields[name]), typed)
    return LandscapeSettings.checked(given | {"species": arguments.species})


def run(arguments: argparse.Namespace) -> None:
    from gpuvis.files.access import suffix
    from gpuvis.files.binary import HDF5_SUFFIXES
    from gpuvis.landscape.analysis.reduction import Detail
    from gpuvis.landscape.batch import FRAME_BYTES, Options, reduce_runs
    from gpuvis.landscape.read.states import Naming

    for name, least in (("steps_per_task", 1), ("frames", 2), ("most_peaks", 1)):
        if getattr(arguments, name) is not None and getattr(arguments, name) < least:
            raise GpuvisError(f"--{name.replace('_', '-')} must be at least {least}.")
    if suffix(arguments.out) in (".npy", *HDF5_SUFFIXES):
        raise GpuvisError(
            f"{arguments.out}: gpuvis reduce writes a NumPy archive. End the name in .npz."
        )
    form = Form.named(arguments.header, arguments.separator, arguments.decimal)
    detail = Detail(
        arguments.frames, arguments.most_peaks, tuple(sorted(arguments.species)), FRAME_BYTES
    )
    backend = None if arguments.backend == "auto" else arguments.backend
    options = Options(
        Naming(arguments.species_names, arguments.index),
        detail,
        form,
        arguments.steps_per_task,
        backend,
        _solving(arguments),
        arguments.gpu,
    )
    with collecting_notes() as notes:
        names = reduce_runs(arguments.paths, arguments.out, options, arguments.scheduler)
    for text in notes:
        say(f"note: {text}")
    runs = counted(len(names), "run")
    size = arguments.out.stat().st_size
    say(
        f"Wrote {runs} to {arguments.out} ({size / 1e6:,.2f} MB). Open it with: gpuvis landscape"
        f" {arguments.out}"
    )
