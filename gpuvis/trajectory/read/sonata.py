"""SONATA reports: a matrix of times x elements, whose clock is stored as start, stop and step."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.files.binary import load_dataset
from gpuvis.trajectory.read.sheet import Sheet


def _attribute(item: Any, name: str) -> str:
    value = item.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _element_names(items: Mapping[str, Any], group: str, count: int, path: Path) -> list[str]:
    """Name each column after its node, and after its place there if the node has several."""
    nodes = items.get(f"{group}mapping/node_ids", items.get(f"{group}mapping/gids"))
    starts = items.get(f"{group}mapping/index_pointer", items.get(f"{group}mapping/index_pointers"))
    plain = [f"element {column}" for column in range(count)]
    if any(
        item is None or item.ndim != 1 or item.dtype.kind not in "iu" for item in (nodes, starts)
    ):
        return plain

    ids = load_dataset(nodes, path).tolist()
    sizes = np.diff(np.append(load_dataset(starts, path)[: len(ids)].astype(np.int64), count))
    if len(sizes) != len(set(ids)) or (sizes < 0).any() or sizes.sum() != count:
        return plain
    return [
        f"node {node}" if size == 1 else f"node {node}, element {element}"
        for node, size in zip(ids, sizes, strict=False)
        for element in range(size)
    ]


def read_sonata(items: Mapping[str, Any], path: Path) -> list[Sheet]:
    """Return a sheet for each population; none if these arrays are no such report."""
    groups = [key.removesuffix("mapping/time") for key in items if key.endswith("mapping/time")]
    sheets = []
    for group in groups:
        clock = items[f"{group}mapping/time"]
        data = items.get(f"{group}data")
        numbers = data is not None and {data.dtype.kind, clock.dtype.kind} <= set("iuf")
        if data is None or not numbers or clock.shape != (3,) or data.ndim not in (1, 2):
            raise GpuvisError(
                f"{path}: {group}data and its time are not those of a SONATA report.\n"
                "Write it again, or choose an array with --dataset."
            )

        start, _, step = map(float, load_dataset(clock, path))
        values = np.array(load_dataset(data, path).T, float, order="C", ndmin=2)
        names = _element_names(items, group, len(values), path)
        variable = _attribute(data, "variable")
        unit = _attribute(data, "units")
        sheets.append(
            Sheet(
                path.name if len(groups) == 1 else group.strip("/").rpartition("/")[2],
                start + step * np.arange(values.shape[1]),
                dict(zip(names, values, strict=True)),
                time_label=f"time ({_attribute(clock, 'units') or 'ms'})",
                value_label=f"{variable or 'value'} ({unit})" if unit else variable,
            )
        )
    return sheets
