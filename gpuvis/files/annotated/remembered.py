"""The annotations of many cells, kept in the cache, so that opening them again needs no pandas."""

import io
import json
from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from gpuvis.arrays import Array
from gpuvis.files.annotated.cells import Annotated, Picture
from gpuvis.files.cache import cached
from gpuvis.files.table import table_of

_FORMAT = 1


def remembered(key: Sequence[object], read: Callable[[], Annotated]) -> Annotated:
    """Return what `read` gives, which has no matrix and no roles. `key` is as for `cached`."""
    return _unpacked(cached("annotations", [_FORMAT, *key], lambda: _packed(read())))


def _packed(cells: Annotated) -> dict[str, Array]:
    columns = {str(column): cells.obs.series(column) for column in range(cells.obs.width)}
    table = io.BytesIO()
    pl.DataFrame(columns).write_ipc(table)
    plain = {
        "name": cells.name,
        "obs": cells.obs.names,
        "var_names": cells.var_names,
        "var": list(cells.var),
        "obsm": list(cells.obsm),
        "colours": cells.colours,
        "pictures": [(section, scale) for section, _, scale in cells.pictures],
        "layers": cells.layers,
        "layer": cells.layer,
        "y_down": cells.y_down,
    }

    arrays = {
        "table": np.frombuffer(table.getbuffer(), np.uint8),
        "plain": np.frombuffer(json.dumps(plain).encode(), np.uint8),
    }
    pixels = [picture.pixels for picture in cells.pictures]
    for kind, items in {
        "var": cells.var.values(),
        "obsm": cells.obsm.values(),
        "pictures": pixels,
    }.items():
        arrays |= {f"{kind}{at}": item for at, item in enumerate(items) if item is not None}
    return arrays


def _unpacked(arrays: dict[str, Array]) -> Annotated:
    plain = json.loads(arrays["plain"].tobytes())
    columns = pl.read_ipc(arrays["table"].tobytes()).get_columns()
    pictures = enumerate(plain["pictures"])
    return Annotated(
        plain["name"],
        table_of(plain["name"], list(zip(plain["obs"], columns, strict=True))),
        var_names=plain["var_names"],
        var={name: arrays[f"var{at}"] for at, name in enumerate(plain["var"])},
        obsm={name: arrays.get(f"obsm{at}") for at, name in enumerate(plain["obsm"])},
        colours=plain["colours"],
        pictures=[Picture(name, arrays[f"pictures{at}"], scale) for at, (name, scale) in pictures],
        layers=plain["layers"],
        layer=plain["layer"],
        y_down=plain["y_down"],
    )
