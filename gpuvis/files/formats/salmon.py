"""salmon's `quant.sf`, with the bootstraps or Gibbs samples that lie beside it."""

import gzip
import json
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.files.access import is_reachable, readable
from gpuvis.files.formats.expression import PerSample, expression_format
from gpuvis.files.text import read_text
from gpuvis.limits import check_limit

_GENES = "quant.genes.sf"


def _draws(path: Path, names: Sequence[str]) -> Iterator[Floats]:
    """The file is one gzip stream of all draws: doubles, or whole numbers from old versions."""
    files = (path.parent / aux / "bootstrap" / "bootstraps.gz" for aux in ("aux_info", "aux"))
    file = next((file for file in files if is_reachable(file) and file.is_file()), None)
    if file is None or _GENES in path.name:
        return

    try:
        facts = json.loads(read_text(file.parents[1] / "meta_info.json"))
        count = int(facts["num_bootstraps"])
        check_limit("decompressed", 8 * count * len(names), str(file))
        kind = _number_type(file, count * len(names))
        with gzip.open(readable(file)) as stream:
            for _ in range(count):
                data = stream.read(kind.itemsize * len(names))
                yield np.frombuffer(data, kind, len(names))
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError, OverflowError) as error:
        raise GpuvisError(
            f"{file} does not hold the draws that meta_info.json and {path.name} announce"
            f" ({error}).\nCopy salmon's folder again, or pass --no-bootstraps."
        ) from error


def _number_type(file: Path, numbers: int) -> np.dtype[np.generic]:
    """A gzip file ends in its length, modulo 2**32."""
    with readable(file).open("rb") as raw:
        raw.seek(-4, 2)
        length = int.from_bytes(raw.read(4), "little")
    for kind in map(np.dtype, ("<f8", "<i4")):
        if length == numbers * kind.itemsize % 2**32:
            return kind
    raise ValueError("its length differs")


SALMON = expression_format(
    "salmon",
    "salmon",
    "`quant.sf` files or their folders, with bootstraps or Gibbs samples",
    lambda head: head.has_columns("Name", "Length", "TPM", "NumReads"),
    PerSample({"NumReads": "counts", "TPM": "linear"}, r"(quant)?(\.genes)?\.sf", draws=_draws),
    rank=lambda path: 10 + (_GENES in path.name),
)
