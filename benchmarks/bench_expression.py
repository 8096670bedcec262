"""Many salmon samples beside pytximport, their bootstraps, and summing cells beside scanpy."""

import gzip
import json
import os

import numpy as np
import polars as pl

from benchmarks.harness import SCRATCH, Row, benchmark, best_time, peak_memory

TRANSCRIPTS = 200_000
DISTINCT = 4  # samples, of which the others are further links, to spare the disk
CELLS = 1_000_000
GENES = 20_000
PER_CELL = 200  # genes that are seen


def _write_sample(folder, seed, draws):
    rng = np.random.default_rng(seed)
    shared = np.random.default_rng(0)
    level = shared.lognormal(3, 2, TRANSCRIPTS) * (shared.random(TRANSCRIPTS) < 0.45)
    counts = rng.poisson(level) * rng.uniform(0.8, 1.2, TRANSCRIPTS)
    lengths = shared.integers(300, 8000, TRANSCRIPTS)
    rates = counts / (lengths - 180.5)
    columns = {
        "Name": [f"ENST{row:011}.1" for row in range(TRANSCRIPTS)],
        "Length": lengths,
        "EffectiveLength": lengths - 180.5,
        "TPM": 1e6 * rates / rates.sum(),
        "NumReads": counts,
    }
    (folder / "aux_info/bootstrap").mkdir(parents=True, exist_ok=True)
    pl.DataFrame(columns).write_csv(folder / "quant.sf", separator="\t", float_precision=3)
    if draws:
        (folder / "aux_info/meta_info.json").write_text(json.dumps({"num_bootstraps": draws}))
        with gzip.open(folder / "aux_info/bootstrap/bootstraps.gz", "wb", 1) as stream:
            for _ in range(draws):
                stream.write(rng.poisson(counts).astype("<f8").tobytes())


def salmon_folder(samples, draws=0):
    """Write synthetic output of salmon, once."""
    root = SCRATCH / f"salmon-{samples}x{draws}"
    if not (root / f"s{samples - 1}").exists():
        for sample in range(min(samples, DISTINCT)):
            _write_sample(root / f"s{sample}", sample + 1, draws)
        for sample in range(DISTINCT, samples):
            model = root / f"s{sample % DISTINCT}"
            for file in filter(os.path.isfile, model.rglob("*")):
                link = root / f"s{sample}" / file.relative_to(model)
                link.parent.mkdir(parents=True, exist_ok=True)
                link.unlink(missing_ok=True)
                link.hardlink_to(file)
    return root


_OURS = """
from gpuvis.heatmap.workspace import HeatmapWorkspace
workspace = HeatmapWorkspace([{folder!r}], {settings!r})
if {whole}:
    workspace.results((1600, 1000))
values = workspace.data.matrix.values
"""
_PYTXIMPORT = """
from pytximport import tximport
start = time.perf_counter()  # the import would be scaled up too
paths = [f"{folder}/s{{sample}}/quant.sf" for sample in range({samples})]
values = tximport(paths, "salmon", return_transcript_data=True).X.T
"""
_TIMED = """
import json, time
start = time.perf_counter()
{code}
found = time.perf_counter() - start, values.shape, float(values[:, -1].sum(dtype=float))
open({report!r}, "w").write(json.dumps(found))
"""


def _run(code, whole=True, **fields):
    """Return the seconds, the peak memory, and the shape and last sum of the `values` it makes."""
    report = SCRATCH / "expression-run.json"
    memory = peak_memory(_TIMED.format(code=code.format(whole=whole, **fields), report=str(report)))
    seconds, *found = json.loads(report.read_text())
    return seconds, memory, found


@benchmark
def salmon():
    folder = str(salmon_folder(500))
    _run(_OURS, folder=f"{folder}/s0", settings={})  # compiles
    seconds, _, found = _run(_OURS, False, folder=folder, settings={})
    longer, memory, _ = _run(_OURS, folder=folder, settings={})
    slow, _, theirs = _run(_PYTXIMPORT, folder=folder, samples=52)
    assert found[0] == [TRANSCRIPTS, 500] and np.isclose(found[1], theirs[1])
    slow *= 500 / 52  # it reads one file after another, and would take minutes for all

    peer = "pytximport, scaled up from 52 samples"
    work = "500 salmon samples of 200,000 transcripts"
    yield Row(f"Open and filter {work}", seconds, peer, slow, target=3)
    yield Row("The same, also clustered and reduced to pixels", longer, peer, slow)
    size = 4 * 500 * TRANSCRIPTS
    yield Row(f"Memory for {work}", memory, "their float32 size", size, "at most", 3, "bytes")


@benchmark
def bootstraps():
    """The program itself takes more memory than this matrix, so both figures are given."""
    folder = str(salmon_folder(100, 100))
    _, idle, _ = _run(_OURS, folder=str(_tiny()), settings={})
    _, memory, found = _run(_OURS, folder=folder, settings={})
    assert found[0] == [TRANSCRIPTS, 100]

    work = "100 samples x 200,000 transcripts x 100 draws"
    size = 4 * 100 * TRANSCRIPTS
    peer = "one matrix as float32"
    yield Row(f"Memory for {work}, whole process", memory, peer, size, "at most", 4, "bytes")
    yield Row(
        "The same, beyond that for one small file", memory - idle, peer, size, "at most", 4, "bytes"
    )


def _tiny():
    path = SCRATCH / "quant.sf"
    with (salmon_folder(100, 100) / "s0/quant.sf").open() as whole:
        path.write_text("".join(next(whole) for _ in range(2000)))
    return path


def atlas():
    """Write a million synthetic cells of 30 types from 20 donors as AnnData, once."""
    import anndata
    import h5py
    import pandas as pd

    path = SCRATCH / "atlas-to-sum.h5ad"
    if path.exists():
        return path

    rng = np.random.default_rng(0)
    labels = {
        name: pd.Categorical.from_codes(
            rng.integers(count, size=CELLS), [f"{name}{at}" for at in range(count)]
        )
        for name, count in (("type", 30), ("donor", 20))
    }
    obs = pd.DataFrame(labels, np.arange(CELLS).astype(str))
    unfinished = path.with_suffix(".partial.h5ad")
    anndata.AnnData(obs=obs, var=pd.DataFrame(index=[f"g{at}" for at in range(GENES)])).write(
        unfinished
    )
    with h5py.File(unfinished, "a") as file:
        group = file.create_group("X")
        group.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
        group.attrs["shape"] = CELLS, GENES
        group["indptr"] = np.arange(CELLS + 1) * PER_CELL
        genes = group.create_dataset("indices", CELLS * PER_CELL, np.int32)
        values = group.create_dataset("data", CELLS * PER_CELL, np.float32)
        step = GENES // PER_CELL
        for start in range(0, CELLS * PER_CELL, 10**7):
            within = rng.integers(step, size=(10**7 // PER_CELL, PER_CELL), dtype=np.int32)
            genes[start : start + 10**7] = (within + step * np.arange(PER_CELL)).ravel()
            values[start : start + 10**7] = rng.integers(1, 6, 10**7, np.uint8)
    return unfinished.rename(path)


@benchmark
def summing_cells():
    """Each side starts from the cells as it holds them: scanpy in memory, ours in the cache."""
    import anndata
    import scanpy

    from gpuvis.files.annotated import read_annotated
    from gpuvis.heatmap.read.pseudobulk import summed

    by = ["type", "donor"]
    cells = read_annotated(atlas())
    seconds = best_time(lambda: summed(cells, by), 3)
    ours = summed(cells, by)
    _, memory, _ = _run(_OURS, folder=str(atlas()), settings={"sum_by": by})

    data = anndata.read_h5ad(atlas())
    results = []
    slow = best_time(lambda: results.append(scanpy.get.aggregate(data, by, "sum")), 2)
    theirs = results[-1][ours.samples[77].replace(" / ", "_")].layers["sum"]
    assert np.array_equal(np.ravel(theirs), ours.values[:, 77])

    work = "1 M sparse cells x 20,000 genes into 600 groups"
    yield Row(f"Sum {work}", seconds, "scanpy's get.aggregate", slow, target=2)
    yield Row(f"Memory to open and sum {work}", memory, "the budget", 2e9, "at most", 1, "bytes")
