"""iModulons: pymodulon's JSON, in which each table is JSON again, and the folders of iModulonDB."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuvis.errors import GpuvisError
from gpuvis.files.formats.gene_list_json import load_json
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import Module, ModuleResults, Weights
from gpuvis.files.text import read_text

if TYPE_CHECKING:
    from gpuvis.files.table import Table

_FIRST_KEY = re.compile(
    r'\s*\{\s*"_?(M|A|X|log_tpm|gene_table|imodulon_table)"\s*:\s*("\{|\{\s*"[^"]*"\s*:\s*\{)'
)


def _table(content: dict[str, Any], key: str, path: Path) -> "Table | None":
    """Read a data frame as pandas writes it, column by column. Its index comes first."""
    import polars as pl

    from gpuvis.files.table import table_from_frame

    source = f"{path.name} ({key})"
    columns = content.get(key)
    if isinstance(columns, str):
        columns = load_json(columns, source)
    if not columns:
        return None
    if not isinstance(columns, dict) or not all(isinstance(one, dict) for one in columns.values()):
        raise GpuvisError(f"{path}: {key} is no table. Write the file again with save_to_json.")

    index = list(dict.fromkeys(row for cells in columns.values() for row in cells))
    series = {"Unnamed: 0": pl.Series(index, dtype=pl.String)}
    for name, cells in columns.items():
        values = [cells.get(row) for row in index]
        if all(one is None or type(one) is float for one in values):
            series[name] = pl.Series(values, dtype=pl.Float64)
        else:
            series[name] = pl.Series(["" if one is None else str(one) for one in values])
    return table_from_frame(pl.DataFrame(series), source) if index else None


def _weights(table: "Table") -> Weights:
    return Weights(
        table.path.name, table.text(0), table.names[1:], table.matrix(range(1, table.width))
    )


def read_pymodulon(path: Path) -> ModuleResults:
    from gpuvis.files.expression.matrix import Expression, audited
    from gpuvis.files.modules.tables import read_assignments

    content = load_json(read_text(path), path)
    content = {key.lstrip("_"): value for key, value in content.items()}
    genes = _table(content, "M", path)
    activities = _table(content, "A", path)
    if genes is None or activities is None:
        raise GpuvisError(f"{path} lacks the matrix M or A. Write it again with save_to_json.")

    results = ModuleResults(
        gene_weights=_weights(genes), experiment_weights=_weights(activities).turned()
    )
    if table := _table(content, "imodulon_table", path):
        results.assignments += read_assignments(table, owner=0)
    if isinstance(thresholds := content.get("thresholds"), dict):
        results.assignments += [
            Module(name, details={"threshold": str(value)}) for name, value in thresholds.items()
        ]

    results.gene_tables += filter(
        None, (_table(content, key, path) for key in ("gene_table", "trn"))
    )
    results.experiment_tables += filter(None, [_table(content, "sample_table", path)])
    if table := _table(content, "log_tpm", path) or _table(content, "X", path):
        source, names, samples, values = _weights(table)
        results.expression = audited(
            Expression(source, values.astype("f4"), names, samples, logged=True)
        )
    return results


def _is_folder(head: Head) -> object:
    weights = head.child("m.csv", "m.tsv", "m_matrix.csv", "s.csv")
    return weights and head.child("a.csv", "a.tsv", "a_matrix.csv", "imodulon_table.*")


PYMODULON = Format(
    "pymodulon",
    "pymodulon",
    "`.json` or `.json.gz`",
    ("modules",),
    lambda head: _FIRST_KEY.match(head.text),
    read_pymodulon,
)
IMODULON_FOLDER = Format(
    "imodulons",
    "iModulons",
    "The folder with `A.csv` and `M.csv` or `S.csv`",
    ("modules",),
    _is_folder,
)
