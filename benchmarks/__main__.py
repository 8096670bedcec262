"""Run the benchmarks, and keep each one's newest rows.

With no words, all run; `embryo` runs one file, and `embryo.brush` the benchmarks in it whose names
start so. A whole run, or the word `tables`, writes the tables of docs/performance.md.
"""

import importlib
import json
import multiprocessing
import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from pathlib import Path

import benchmarks
from benchmarks.harness import REGISTERED, SCRATCH, Benchmark, Row
from benchmarks.tables import Results, line, write_tables
from gpuvis.errors import some
from gpuvis.kernels.backend import select_backend
from gpuvis.memory import tune_process


def _benchmarks(name: str) -> dict[str, Benchmark]:
    module = importlib.import_module(f"benchmarks.bench_{name}")
    own = (function for function in REGISTERED if function.__module__ == module.__name__)
    return {f"{name}.{function.__name__}": function for function in own}


def _store(title: str, backend: str) -> Path:
    return SCRATCH / "rows" / f"{title}.{backend}.json"


def run_file(name: str, words: list[str], backend: str) -> None:
    os.environ["GPUVIS_BACKEND"] = backend
    tune_process()
    for title, function in _benchmarks(name).items():
        if words and not title.startswith(tuple(words)):
            continue
        rows = []
        for row in function():
            print(f"{name} on {backend} {line(row)}", flush=True)
            rows.append(asdict(row))
        _store(title, backend).write_text(json.dumps(rows, default=float))


def stored_rows(names: list[str], backend: str) -> Results | None:
    """Return every benchmark's newest rows, or None if one has not run."""
    stores = {name: [_store(title, backend) for title in _benchmarks(name)] for name in names}
    if absent := [store.stem for own in stores.values() for store in own if not store.exists()]:
        print(f"The tables wait for {some(absent, 3)}.")
        return None
    return {
        name: [Row(**row) for store in own for row in json.loads(store.read_text())]
        for name, own in stores.items()
    }


def main() -> None:
    (SCRATCH / "rows").mkdir(parents=True, exist_ok=True)
    words = [word.removeprefix("bench_") for word in sys.argv[1:]]
    files = [item.name for item in pkgutil.iter_modules(benchmarks.__path__)]
    names = [file.removeprefix("bench_") for file in files if file.startswith("bench_")]
    wanted = {word.partition(".")[0] for word in words} or set(names)
    if not wanted <= {*names, "tables"}:
        sys.exit(f"No such benchmark. The files are {', '.join(names)}.")

    gpu = select_backend("auto").device
    for backend in ["numba", "cupy"] if gpu else ["numba"]:
        for name in filter(wanted.__contains__, names):
            # Each in a new process, so that none inherits another's memory or threads.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                pool.submit(run_file, name, words, backend).result()

    if (not words or "tables" in wanted) and (on_cpu := stored_rows(names, "numba")):
        write_tables(on_cpu, stored_rows(names, "cupy") if gpu else None, gpu.name if gpu else None)


if __name__ == "__main__":
    import benchmarks.__main__ as importable  # a spawned process cannot find functions of __main__

    importable.main()
