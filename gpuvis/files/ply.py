"""The values that a PLY file gives each vertex."""

import re
from pathlib import Path

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError

_TYPES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}
_GEOMETRY = ("x", "y", "z", "nx", "ny", "nz", "u", "v", "s", "t")


def vertex_properties(content: bytes, path: Path) -> dict[str, Array]:
    """Return each property but those of the geometry. The vertices are the first element."""
    start, _, rest = content.partition(b"end_header")
    body = rest.partition(b"\n")[2]
    header = start.decode("latin-1")
    element = [*header.split("\nelement "), ""][1]
    count = re.match(r"vertex (\d{1,12})", element)
    properties = re.findall(r"(?m)^property (\w+) (\S+)", element)
    if not count or any(kind == "list" for kind, _ in properties):
        return {}

    vertices = int(count[1])
    try:
        if "format ascii" in header:
            words = body.split(None, vertices * len(properties))[: vertices * len(properties)]
            columns = np.array(words, float).reshape(vertices, len(properties)).T
        else:
            types = [np.dtype(_TYPES.get(kind, kind)) for kind, _ in properties]
            types = [kind.newbyteorder(">" if "big_endian" in header else "<") for kind in types]
            rows = np.frombuffer(body, [("", kind) for kind in types], vertices)
            columns = np.array([rows[name] for name in rows.dtype.names or ()], float)
    except (ValueError, TypeError) as error:
        raise GpuvisError(f"{path} has damaged vertices ({error}). Write it again.") from error

    names = [name for _, name in properties]
    return {
        name: cells for name, cells in zip(names, columns, strict=True) if name not in _GEOMETRY
    }
