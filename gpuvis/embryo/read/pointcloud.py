"""The BDTNP's PointCloud (`.pce`) and VirtualEmbryo (`.vpc`) files."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.analysis.surface.edges import unique_pairs
from gpuvis.embryo.data import Cloud, Embryo
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.access import natural_key
from gpuvis.files.text import read_text

Header = dict[str, list[list[str]]]

_ENTRY = re.compile(r"#\s*(\w+)\s*=(.*)")
_TOKEN = re.compile(r'"([^"]*)"|(;)|([^\s,;\[\]"]+)')
_COHORT = re.compile(r"(.+)__(\d{1,6})")
_COMPARTMENTS = ("nuclear", "apical", "basal", "cell")
_GEOMETRY = ("id", "x", "y", "z", "nx", "ny", "nz")


def has_cohorts(names: Sequence[str]) -> bool:
    return any(re.fullmatch(r"(?i)x__\d{1,6}", name) for name in names)


def _array(text: str) -> list[list[str]]:
    rows: list[list[str]] = [[]]
    for quoted, semicolon, bare in _TOKEN.findall(text):
        if semicolon:
            rows.append([])
        else:
            rows[-1].append(bare or quoted)
    return rows


def _flat(header: Header, key: str) -> list[str]:
    return [item for row in header.get(key, []) for item in row]


def _parse(path: Path) -> tuple[Header, Floats, Ints | None]:
    """Return the header, the values as (cells, columns), and the pairs of neighbouring rows."""
    from gpuvis.files.cells import is_missing

    lines = [line.strip() for line in read_text(path).split("\n")]
    header = {match[1].lower(): _array(match[2]) for line in lines if (match := _ENTRY.match(line))}
    if not (width := len(_flat(header, "column"))):
        raise GpuvisError(
            f"{path} has no line '# column = [...]' to name its columns. Is it a PointCloud file?"
        )
    rows = []
    lists = []
    for number, line in enumerate(lines, 1):
        if not line.strip(",") or line.startswith("#"):
            continue
        cells = [cell.strip() for cell in line.split("," if "," in line else None)]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        try:
            values = [np.nan if is_missing(cell) else float(cell) for cell in cells]
        except ValueError as error:
            raise GpuvisError(
                f"{path}, line {number:,}: {str(error)[:100]}. Correct that value."
            ) from None
        miscounted = len(values) > width and values[width] != len(values) - width - 1
        if len(values) < width or miscounted:
            raise GpuvisError(
                f"{path}, line {number:,} has {len(values)} fields, but needs {width} values, then"
                " a count and that many neighbours.\nThe file may have been cut short; copy it"
                " again."
            )
        rows.append(values[:width])
        lists.append(values[width + 1 :])
    if not rows:
        raise GpuvisError(f"{path} has no cells. Check that it was written completely.")
    stated = _flat(header, "nuclear_count")
    if stated and stated[0] != str(len(rows)):
        note(
            f"{path.name} says that it has {stated[0]} nuclei, but has {len(rows):,}. It may have"
            " been cut short."
        )
    table = np.array(rows)
    has_ids = _flat(header, "column")[0].lower() == "id"
    ids = table[:, 0] if has_ids else np.arange(1.0, len(rows) + 1)
    return header, table, _pairs(ids, lists, path)


def _pairs(ids: Floats, lists: list[list[float]], path: Path) -> Ints | None:
    wanted = np.array([other for listed in lists for other in listed])
    order = np.argsort(ids)
    others = order[np.searchsorted(ids[order], wanted).clip(max=len(ids) - 1)]
    found = ids[others] == wanted
    if not found.all():
        note(
            f"{path.name}: {np.count_nonzero(~found):,} neighbours are not among its cells, and"
            " were left out."
        )
    cells = np.repeat(np.arange(len(ids)), [len(listed) for listed in lists])
    return unique_pairs(cells[found], others[found]) if found.any() else None


def _registered(positions: Floats, header: Header, path: Path) -> Floats:
    for key in ("translate", "rotate1", "rotate2"):
        if key in header:
            try:
                matrix = np.array(_flat(header, key), float).reshape(4, 4)
            except ValueError:
                raise GpuvisError(
                    f"{path}: '{key}' is not a 4 x 4 matrix of numbers. Mend or remove it."
                ) from None
            with np.errstate(all="ignore"):
                positions = positions @ matrix[:3, :3].T + matrix[:3, 3]
    return positions


def _stains(header: Header, names: list[str], compartment: str) -> dict[str, int]:
    """Return each gene's column.

    The file names columns after dyes, and lists which gene each dye stains.
    """
    genes: dict[str, int] = {}
    described = {row[0]: row for row in header.get("column_info_bid", []) if len(row) >= 3}
    dyes = (name.rpartition("_")[0] for name in names if name.endswith(_COMPARTMENTS))
    for dye in dict.fromkeys(dyes):
        row = described.get(dye, [dye, "", dye])
        options = [f"{dye}_{part}" for part in (compartment, *row[5:6], "cell", *_COMPARTMENTS)]
        if column := next((option for option in options if option in names), None):
            gene = row[2] if row[2] not in genes else f"{row[2]}_{row[1]}"
            genes[gene or dye] = names.index(column)
            unnamed = "" if dye in described else " The file names no gene for it."
            note(f"{gene} is the column {column}.{unnamed}")
    return genes


def read_pointcloud(path: Path, compartment: str) -> Embryo:
    header, table, pairs = _parse(path)
    names = _flat(header, "column")
    if has_cohorts(names):
        embryo = from_cohorts(
            path.name, names, lambda index: table[:, index], _flat(header, "cohort_names")
        )
        return replace(embryo, neighbours=pairs)

    lower = [name.lower() for name in names]
    if not {"x", "y", "z"} <= set(lower):
        raise GpuvisError(f"{path} needs the columns x, y and z, but has {some(names)}.")

    compartments = tuple(
        part for part in _COMPARTMENTS if any(name.endswith(f"_{part}") for name in names)
    )
    if compartment and compartment not in compartments:
        raise unknown("compartment", compartment, compartments)

    genes = _stains(header, names, compartment)
    dna = _flat(header, "nuclear_stain")
    measures: dict[str, int] = {}
    for index, name in enumerate(names):
        if name.lower() not in _GEOMETRY and name.rpartition("_")[2] not in _COMPARTMENTS:
            is_measure = compartments or name in dna or re.fullmatch(r"V[nabc]|density.*", name)
            (measures if is_measure else genes)["DNA" if name in dna else name] = index

    positions = table[:, [lower.index(axis) for axis in "xyz"]]
    if "rotate1" in header:
        note(
            "The file's registration gives the long axis. Which side is dorsal is a guess: see"
            " --flip-dv and --turn."
        )
    if "DNA" in measures:
        note(
            "Raw intensities fade with imaging depth, which draws false lengthwise bands. See"
            " --depth-correction."
        )

    with np.errstate(over="ignore"):
        values = np.array(table[:, [*genes.values(), *measures.values()]].T, np.float32, order="C")
    cloud = Cloud(
        _registered(positions, header, path), values, np.arange(len(table)), depth=positions[:, 2]
    )
    return Embryo(
        path.name,
        (cloud,),
        tuple(genes),
        tuple(measures),
        True,
        pairs,
        "rotate1" in header,
        compartments=compartments,
    )


def from_cohorts(
    source: str, names: Sequence[str], column: Callable[[int], Floats], labels: Sequence[str]
) -> Embryo:
    """Make a cloud per cohort from columns named `x__3`, `eve__3` and so on."""
    where: dict[tuple[str, int], int] = {}
    for index, name in enumerate(names):
        if match := _COHORT.fullmatch(name):
            quantity = match[1].lower() if match[1].lower() in _GEOMETRY else match[1]
            where[quantity, int(match[2])] = index

    if unused := [
        name for name in names if name and name.lower() != "id" and not _COHORT.fullmatch(name)
    ]:
        note(f"{source}: columns of no cohort were left out: {some(unused)}.")

    found = sorted({name for name, _ in where if name not in _GEOMETRY}, key=natural_key)
    measures = [name for name in found if name.startswith("density")]
    genes = [name for name in found if name not in measures]
    clouds = []
    for cohort in sorted({cohort for _, cohort in where}):
        if absent := [f"{axis}__{cohort}" for axis in "xyz" if (axis, cohort) not in where]:
            raise GpuvisError(
                f"{source} has values for cohort {cohort}, but no column {absent[0]}. Add its"
                " positions."
            )
        positions = np.stack([column(where[axis, cohort]) for axis in "xyz"], axis=1)
        values = np.full((len(found), len(positions)), np.nan, np.float32)
        for row, name in enumerate(genes + measures):
            if (name, cohort) in where:
                with np.errstate(over="ignore"):
                    values[row] = column(where[name, cohort])
        label = f" ({labels[cohort - 1]})" if 0 < cohort <= len(labels) else ""
        clouds.append(
            Cloud(positions, values, np.arange(len(positions)), time=f"cohort {cohort}{label}")
        )
    return Embryo(source, tuple(clouds), tuple(genes), tuple(measures))
