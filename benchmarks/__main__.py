"""Run the benchmarks: `python -m benchmarks [WORD...]` runs those whose name holds a word, or all."""

import importlib
import pkgutil
import sys

import benchmarks
from benchmarks.harness import REGISTERED, SCRATCH
from gpuvis.cli.memory import keep_freed_memory


def main() -> None:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    keep_freed_memory()
    words = sys.argv[1:]
    for module in pkgutil.iter_modules(benchmarks.__path__):
        if module.name.startswith("bench_") and (not words or any(word.split(".")[0] in module.name for word in words)):
            importlib.import_module(f"benchmarks.{module.name}")
    for function in REGISTERED:
        if not words or any(word in f"{function.__module__}.{function.__name__}" for word in words):
            for row in function():
                print(
                    f"{row.work}: {row.ours:.4g} vs {row.peer_name} {row.peer:.4g} {row.unit}; ratio {row.ratio:.2f}"
                    f" ({row.sense} {row.target}) {'' if row.met else 'MISSED'}",
                    flush=True,
                )


main()
