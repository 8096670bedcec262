"""The measured part of docs/performance.md."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import Row

TOP = Path(__file__).parents[1]
PAGE = TOP / "docs" / "performance.md"
SECTIONS = {
    "landscape": "Landscapes",
    "kinetics": "Solver and simulation",
    "embryo": "Embryo",
    "embryo_solid": "Solid embryos",
    "trajectory": "Trajectories",
    "guidance": "Places worth a look",
    "heatmap": "Heatmap",
    "expression": "Today's expression data",
    "modules": "Modules",
    "files": "Reading files",
    "app": "The application",
    "kernels": "Every kernel",
}

# The benchmarks' environment has the newest release of each for its Python. It holds pandas back
# for anndata, so pandas and Polars as readers run apart, and their rows name the versions.
PEERS = (
    "numpy",
    "scipy",
    "pyvista",
    "cripser",
    "datashader",
    "tsdownsample",
    "seaborn",
    "fastcluster",
    "scanpy",
    "pytximport",
    "rebop",
    "libroadrunner",
    "gillespy2",
)

# For the README: the first row of a section whose work and peer hold these words.
HEADLINES = (
    ("landscape", "Aggregate", "fastest"),
    ("landscape", "Peaks", "cripser"),
    ("kinetics", "Ensemble of the toggle", "rebop"),
    ("kinetics", "Solve the toggle switch to", "expm_multiply"),
    ("embryo", "Turning", "neither multisampled"),
    ("embryo_solid", "Ranking", "scanpy"),
    ("trajectory", "whole frame", "datashader"),
    ("heatmap", "Ward", "seaborn"),
    ("modules", "Time to a layout", ""),
)

Results = dict[str, list[Row]]


def amount(value: float, unit: str) -> str:
    if unit == "count":
        return f"{value:,.0f}"
    steps = {
        "s": [(1, "s"), (1e-3, "ms"), (1e-6, "µs")],
        "bytes": [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")],
    }[unit]
    size, name = next((step for step in steps if value >= 0.9995 * step[0]), steps[-1])
    return f"{value / size:.3g} {name}"


def _ratio(row: Row) -> str:
    decimals = 0 if row.ratio >= 20 else 1 if row.ratio >= 3 else 2
    cost = "as many" if row.unit == "count" else "the cost"
    return f"{row.ratio:,.{decimals}f}× {'as fast' if row.sense == 'at least' else cost}"


def line(row: Row) -> str:
    target = ""
    if row.target:
        target = f"{'≥' if row.sense == 'at least' else '≤'} {row.target:g}"
    if not row.met:
        target += " **missed**"

    cells = [
        row.work,
        amount(row.ours, row.unit),
        row.peer_name,
        amount(row.peer, row.unit),
        _ratio(row),
        target,
    ]
    return f"| {' | '.join(cells)} |"


def _machine(gpu: str | None) -> str:
    from gpuvis.view.graphics import renderer

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
    peers = ", ".join(f"{name} {version(name)}" for name in PEERS)
    no_gpu = "That machine has no GPU, so **GPU speed is unmeasured**."
    return (
        f"Measured by `make bench` on {os.cpu_count()} cores of {processor},"
        f" with Python {platform.python_version()}, drawing with {renderer()}."
        f" {f'The GPU is {gpu}.' if gpu else no_gpu}"
        f"\n\nThe peers are {peers}."
    )


def _cuda_kernels() -> list[str]:
    from tests.support.nvrtc import compile_report

    lines = ["| Kernel | Registers | Shared bytes | Bytes moved |", "|---|--:|--:|---|"]
    for source in sorted((TOP / "gpuvis" / "kernels").glob("*/*.cu")):
        moved = bytes_moved(source)
        for name, use in sorted(compile_report(source, 80).items()):
            lines.append(
                f"| `{source.stem}`: `{name}` | {use.registers} | {use.shared_bytes:,} |"
                f" {moved[name]} |"
            )
    return lines


def bytes_moved(source: Path) -> dict[str, str]:
    """Return what the comment above each kernel says of its memory traffic."""
    pattern = (
        r"Bytes moved:(.*\n(?://.*\n)*)"
        r"[^;{]*?__global__[^;{]*?void\s+(?:__launch_bounds__\(.*?\)\s*)?(\w+)\("
    )
    return {
        name: " ".join(text.replace("//", " ").split())
        for text, name in re.findall(pattern, source.read_text())
    }


def write_tables(cpu: Results, gpu: Results | None, gpu_name: str | None) -> None:
    measured = [_machine(gpu_name)]
    for name, title in SECTIONS.items():
        measured += ["", f"### {title}", ""]
        measured += [
            "| Work | gpuvis | Beside | That | Ratio | Target |",
            "|---|--:|---|--:|--:|---|",
        ]
        if gpu:
            measured[-2] += " gpuvis on the GPU |"
            measured[-1] += "--:|"
        for index, row in enumerate(cpu[name]):
            on_gpu = f" {amount(gpu[name][index].ours, row.unit)} |" if gpu else ""
            measured.append(line(row) + on_gpu)

    _fill(PAGE, "measured", measured)
    _fill(TOP / "docs" / "kernels.md", "cuda", _cuda_kernels())
    headlines = [f"On {os.cpu_count()} CPU cores, each beside its peer in the same run:", ""]
    headlines += ["| Work | Beside | Ratio |", "|---|---|--:|"]
    for name, work, peer in HEADLINES:
        row = next(row for row in cpu[name] if work in row.work and peer in row.peer_name)
        headlines.append(f"| {row.work} | {row.peer_name} | {_ratio(row)} |")
    _fill(TOP / "README.md", "headlines", headlines)


def _fill(page: Path, mark: str, lines: list[str]) -> None:
    before, rest = page.read_text(encoding="utf-8").split(f"<!-- {mark} -->")
    page.write_text(
        "\n".join([f"{before}<!-- {mark} -->", *lines, rest[rest.index("<!-- end -->") :]]),
        encoding="utf-8",
    )
    print(f"Wrote the table '{mark}' of {page.relative_to(TOP)}")
