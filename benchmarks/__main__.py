"""Run the benchmarks.

With no words, all run and docs/performance.md gets the tables; `embryo` runs one file, and
`embryo.brush` the benchmarks in it whose names start so.
"""

import importlib
import multiprocessing
import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor

import benchmarks
from benchmarks.harness import REGISTERED, SCRATCH, Row
from benchmarks.tables import line, write_tables
from gpuvis.kernels.backend import select_backend
from gpuvis.memory import tune_process


def run_file(name: str, words: list[str], backend: str) -> list[Row]:
    os.environ["GPUVIS_BACKEND"] = backend
    tune_process()
    module = importlib.import_module(f"benchmarks.bench_{name}")
    rows = []
    for function in REGISTERED:
        wanted = not words or any(f"{name}.{function.__name__}".startswith(word) for word in words)
        for row in function() if wanted and function.__module__ == module.__name__ else ():
            print(f"{name} on {backend} {line(row)}", flush=True)
            rows.append(row)
    return rows


def main() -> None:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    words = [word.removeprefix("bench_") for word in sys.argv[1:]]
    files = [
        item.name
        for item in pkgutil.iter_modules(benchmarks.__path__)
        if item.name.startswith("bench_")
    ]
    names = [file.removeprefix("bench_") for file in files]
    names = [
        name for name in names if not words or name in [word.partition(".")[0] for word in words]
    ]
    if not names:
        sys.exit(f"No such benchmark. The files are {', '.join(files)}.")

    gpu = select_backend("auto").device
    results: dict[str, dict[str, list[Row]]] = {}
    for backend in ["numba", "cupy"] if gpu else ["numba"]:
        # Each in a new process, so that none inherits another's memory or threads.
        for name in names:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                results.setdefault(backend, {})[name] = pool.submit(
                    run_file, name, words, backend
                ).result()

    if not words:
        write_tables(results["numba"], results.get("cupy"), gpu.name if gpu else None)


if __name__ == "__main__":
    import benchmarks.__main__ as importable  # a spawned process cannot find functions of __main__

    importable.main()
