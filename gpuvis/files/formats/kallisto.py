"""kallisto's `abundance.tsv` and `abundance.h5`, with bootstraps in either form."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError
from gpuvis.files.access import is_reachable, list_folder
from gpuvis.files.binary import load_dataset, open_hdf5
from gpuvis.files.formats.expression import PerSample, Wishes, expression_format
from gpuvis.files.formats.head import HDF5_MARK, Head

if TYPE_CHECKING:
    from gpuvis.files.expression import Expression

_DRAW = "bs_abundance_"  # what --plaintext calls each bootstrap


def _is_hdf5(path: Path) -> bool:
    return Head(path).start.startswith(HDF5_MARK)


def _vector(file: Any, name: str, path: Path, length: int | None = None) -> Array:
    item = file[name]
    shape: tuple[int, ...] = getattr(item, "shape", None) or ()
    kinds = "SO" if length is None else "iuf"
    if len(shape) != 1 or length not in (None, shape[0]) or item.dtype.kind not in kinds:
        raise GpuvisError(f"{path}: {name} is not as kallisto writes it. Copy the file again.")
    return load_dataset(item, path)


def _from_hdf5(path: Path, quantity: str) -> tuple[list[str], Floats] | None:
    if not _is_hdf5(path):
        return None
    with open_hdf5(path) as file:
        names = [bytes(name).decode(errors="replace") for name in _vector(file, "aux/ids", path)]
        counts = _vector(file, "est_counts", path, len(names))
        if quantity == "est_counts":
            return names, counts
        rates = counts / _vector(file, "aux/eff_lengths", path, len(names)).clip(min=1e-9)
        return names, rates * (1e6 / (rates.sum() or 1))


def _draws(path: Path, names: Sequence[str]) -> Iterator[Floats]:
    binary = path if _is_hdf5(path) else path.with_name(path.name.replace(".tsv", ".h5"))
    if is_reachable(binary) and binary.is_file() and _is_hdf5(binary):
        with open_hdf5(binary) as file:
            group = file.get("bootstrap")
            for name in group if hasattr(group, "keys") else ():
                yield _vector(group, name, binary, len(names))
    elif path.name.startswith("abundance.") and is_reachable(path.parent):
        from gpuvis.files.expression.per_sample import read_column

        for file in list_folder(path.parent):
            if file.name.startswith(_DRAW):
                rows, counts = read_column(_SAMPLES, file, "est_counts")
                if len(rows) != len(names):
                    raise GpuvisError(f"{file} has other transcripts than {path.name}. Remove it.")
                yield counts


_SAMPLES = PerSample(
    {"est_counts": "counts", "tpm": "linear"},
    r"(abundance)?\.(tsv|h5|txt)",
    draws=_draws,
    binary=_from_hdf5,
)


def _read(paths: Sequence[Path], wishes: Wishes) -> "Expression":
    """Each sample is read once, though kallisto writes it in two forms and then its bootstraps."""
    samples = [path for path in paths if not path.name.startswith(_DRAW)] or paths
    by_sample: dict[Path, Path] = {}
    for path in samples:
        stem = path.name.removesuffix(".gz").removesuffix(".tsv").removesuffix(".h5")
        by_sample.setdefault(path.with_name(stem or path.name), path)
    return _SAMPLES(list(by_sample.values()), wishes)


KALLISTO = expression_format(
    "kallisto",
    "kallisto",
    "`abundance.tsv` or `abundance.h5` files or their folders, with bootstraps",
    lambda head: (
        head.has_columns("target_id", "eff_length", "est_counts", "tpm")
        or {"est_counts", "aux/ids"} <= head.hdf5_keys
    ),
    _read,
    rank=lambda path: 10,
)
