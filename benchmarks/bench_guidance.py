"""How often the first place is right, beside two baselines, and how often noise has a place.

Running this also writes the table in `docs/trajectory.md`. The public series need
`GPUVIS_REAL_DATA`.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import guidance_cases as cases
from benchmarks.harness import Row, benchmark

MANUAL = Path(__file__).parents[1] / "docs" / "trajectory.md"
PERIODS = (16, 50, 137, 500)
SEEDS = range(100, 120)

Line = tuple[str, str, str, str]  # the test, our count, and those of the two baselines


def _firsts(values, width):
    """Return where we, the largest residual and the discord point first."""
    ours = [place.middle for place in cases.places_of(values)[:1]] or [-np.inf]
    return np.array([ours[0], cases.largest_residual(values), cases.discord(values, width)])


def _labelled(lines: list[Line]) -> Iterator[Row]:
    folder = Path(os.environ.get("GPUVIS_REAL_DATA", "")) / "field/trajectory/labelled"
    if not folder.is_dir():
        return
    hits = np.array(
        [
            [any(start <= at <= end for start, end in labels) for at in _firsts(values, 100)]
            for _, values, labels in cases.labelled_series(folder)
        ]
    )
    test = f"First place's middle inside a label, of {len(hits)} public series"
    lines.append((test, *map(str, hits.sum(axis=0))))
    ours, residual, discord = (~hits).sum(axis=0).tolist()
    work = f"First places outside a label, of {len(hits)} public series"
    yield Row(work, ours, "largest residual", residual, "at most", 0.99, "count")
    yield Row(work, ours, "matrix-profile discord", discord, "at most", 0.99, "count")


def _spread(counts) -> str:
    return f"{min(counts)}" if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"


def _planted(lines: list[Line]) -> Iterator[Row]:
    def found(make, width, within):
        made = (make(np.random.default_rng(seed)) for seed in SEEDS)
        return np.sum([np.abs(_firsts(values, width) - at) < within for values, at in made], axis=0)

    counts = {}
    for fault, test in (("missed beat", "A missed pulse"), ("late beat", "A pulse 40% late")):
        counts[f"{test}, at periods from {PERIODS[0]} to {PERIODS[-1]} points"] = [
            found(lambda rng, p=period, f=fault: cases.pulses(rng, p, f), 2 * period, 1.5 * period)
            for period in PERIODS
        ]
    changes = {"noisier": "Noise that doubles", "step": "A level that rises by one deviation"}
    for change, test in changes.items():
        counts[f"{test}, in 5,000 points"] = [
            found(lambda rng, c=change: cases.changed(rng, 5000, c), 100, 100)
        ]

    for test, rows in counts.items():
        lines.append((f"{test}: found, of {len(SEEDS)}", *map(_spread, np.transpose(rows))))
        missed = len(SEEDS) - min(row[0] for row in rows)
        yield Row(f"{test}: not found, of 20", int(missed), "allowed", 2, "at most", 1, "count")


def _false(lines: list[Line]) -> Iterator[Row]:
    for name, make in cases.NOISES.items():
        made = (make(np.random.default_rng(seed), 20_000) for seed in SEEDS)
        count = sum(bool(cases.places_of(series)) for series in made)
        test = f"Seeds with a false place, of {len(SEEDS)}: {name}"
        lines.append((test, str(count), "", ""))
        yield Row(test, count, "allowed", 1, "at most", 1, "count")


@benchmark
def places():
    lines: list[Line] = []
    labelled = list(_labelled(lines))
    yield from (*labelled, *_planted(lines), *_false(lines))
    if not labelled:
        return

    head = ["| Test | gpuvis | Largest residual | Discord |", "|---|--:|--:|--:|"]
    table = "\n".join(head + [f"| {' | '.join(line)} |" for line in lines])
    marked = r"(?s)(<!-- guidance -->\n).*?(<!-- end -->)"
    MANUAL.write_text(re.sub(marked, rf"\g<1>{table}\n\2", MANUAL.read_text()))
