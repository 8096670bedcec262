"""Count what each workspace asks of a GPU, for the manual: `python -m benchmarks.counts`."""

import os
import tempfile

from benchmarks.tables import PAGE, TOP, _cuda_kernels, _fill
from gpuvis.kernels.device import Counts
from tests.support.counting import JOBS, count


def _row(work: str, counts: Counts) -> str:
    moved = f"{counts.uploaded / 1e3:,.0f} / {counts.downloaded / 1e3:,.0f}"
    return f"| {work} | {moved} | {counts.launches:,} / {counts.copies:,} | {counts.waits:,} |"


def main() -> None:
    lines = ["| Work | kB up / down | Launches / copies | Waits |", "|---|--:|--:|--:|"]
    with tempfile.TemporaryDirectory() as empty:
        os.environ["GPUVIS_CACHE"] = empty
        for job in JOBS.values():
            outcome = count(job)
            size = f" ({outcome.input_bytes / 1e3:,.0f} kB)" if outcome.input_bytes else ""
            lines.append(_row(f"`{job.workspace}`: open {job.opening}{size}", outcome.opening))
            lines.append(_row(f"… {job.gesture}", outcome.gesture))

    _fill(PAGE, "counts", lines)
    _fill(TOP / "docs" / "kernels.md", "cuda", _cuda_kernels())


if __name__ == "__main__":
    main()
