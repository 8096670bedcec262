"""Options that several commands have."""

import argparse
import re
from typing import Any, NoReturn

from gpuvis.errors import GpuvisError
from gpuvis.kernels.gpus import choose_gpu
from gpuvis.limits import LIMITS, set_limit


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # So that -2:2 and -1e-3 are values, not options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise GpuvisError(f"{message}\nSee {self.prog} --help.")


def size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[x×X](\d{1,9})", text)
    if not match or min(int(match[1]), int(match[2])) < 100:
        raise argparse.ArgumentTypeError(
            f"{text!r} should look like 1600x1000, and be at least 100x100"
        )
    return int(match[1]), int(match[2])


def add_limits(parser: argparse.ArgumentParser) -> None:
    text = f"Raise a size limit: {', '.join(LIMITS)}."
    parser.add_argument("--max", action="append", default=[], metavar="NAME=NUMBER", help=text)


def add_backend(parser: argparse.ArgumentParser) -> None:
    text = "Where kernels run. Default: auto, which takes the fastest path for each call."
    parser.add_argument("--backend", choices=("auto", "cupy", "numba", "numpy"), help=text)
    add_gpu(parser)


def add_gpu(parser: argparse.ArgumentParser) -> None:
    text = "Compute and render on this GPU, counted from 0 among those that are visible."
    parser.add_argument("--gpu", type=int, metavar="N", help=text)


def apply_common(arguments: argparse.Namespace) -> None:
    for pair in getattr(arguments, "max", ()):
        name, equals, value = pair.partition("=")
        if not equals:
            raise GpuvisError(f"--max {pair} should have the form NAME=NUMBER.")
        set_limit(name, value)

    if (gpu := getattr(arguments, "gpu", None)) is not None:
        if gpu < 0:
            raise GpuvisError("--gpu counts from 0.")
        choose_gpu(gpu)

    if getattr(arguments, "backend", None):
        from gpuvis.kernels.backend import select_backend

        select_backend(arguments.backend)
