"""The roles of a table's columns in an embryo, and which table holds the positions."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.annotated import Annotated
from gpuvis.files.roles.kinds import axis_columns, plain_heading
from gpuvis.files.roles.model import Doubt, Roles, Scheme, ask, assign, propose
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import Table

_MEANINGS: dict[Role, str] = {
    "position": "x, y or z",
    "value": "a gene",
    "annotation": "a measure, or a category",
    "label": "a category, or the gene in a long table",
    "identifier": "the cell's name",
    "time": "time",
    "run": "the embryo",
}
_NAME = re.compile(
    r"id|index|barcode|labelid|(cell|nucleus|spot|object|entity|instance)(id|index|name|number|no)?"
)
_COUNTERS = ("row", "n", "no", "nr", "number", "name")  # some are also genes
_ALSO_GENES = ("run", "rep", "call", "gi")
_SHAPE = re.compile(
    r"(cell|nucleus|category|cytoplasm|membrane)area|^area(shape|px|pixels|.m2)|eccentricity"
    r"|perimeter|solidity|axislength|circularity|compactness|^orientation$|^extent$"
)
_MEAN = re.compile(r"MeanIntensity_|(?i:(?<![a-z])mean(?![a-z]))")
_STAIN = re.compile(r"density|cellcount|dna|dapi|hoechst|sytox.*")
_SPECIMEN = re.compile(r"(embryo|specimen)(id|name|number|no)?")
_TIME = re.compile(r"time(point|stage|step|s|sec|min|h|hr|hours?|hpf)?|frame|cohort|hpf")
_PERHAPS_TIME = ("t", "stage", "Stage")  # t is also a gene
_FEW_TIMES = 10
_GEOMETRY_FILE = re.compile(r"(?i)geom|coord|position|location|xyz")


def _refine(roles: Roles, settings: EmbryoSettings, has_matrix: bool) -> Roles:
    """Beside a matrix, a table's numbers are measures and no genes."""
    table = roles.table
    headings = [plain_heading(name) for name in table.names]
    free = [column for column in range(table.width) if column not in roles.stated]
    numeric = [column for column in free if table.is_numeric(column)]

    names = [at for at in free if headings[at] and _NAME.fullmatch(headings[at])]
    genes = [at for at in roles.of_kind("name", "time") if at in numeric and headings[at]]
    genes += [at for at in numeric if headings[at] in _ALSO_GENES]
    roles = roles.giving(roles.of_kind("run", "time"), "label")
    roles = roles.giving(genes, "value").giving(names, "identifier")
    roles = roles.giving([at for at in numeric if _STAIN.fullmatch(headings[at])], "annotation")
    roles = roles.giving(_beside_means(roles, headings), "annotation")
    roles = roles.giving([at for at in numeric if _is_empty(table, at)], "ignored")
    if table.width > 3 or table.has_header:
        counts_rows = headings[0] in _COUNTERS or not table.has_header
        roles = roles.giving([0] if counts_rows and table.is_row_index(0) else [], "ignored")
    if not roles.of("identifier") and roles.kinds[0] == "text" and not table.has_header:
        roles = roles.giving([0], "identifier")
    if has_matrix:
        roles = roles.giving(roles.of("value"), "annotation")
    if roles.is_stated("position"):
        spare = [column for column in roles.of("position") if column not in roles.stated]
        roles = roles.giving(spare, "annotation" if has_matrix else "value")

    if not roles.is_stated("time") and not settings.time_column:
        roles = roles.giving([column for column in free if _is_time(table, column)][:1], "time")
    if not roles.is_stated("run") and not settings.embryo_column:
        roles = roles.giving([at for at in free if _SPECIMEN.fullmatch(headings[at])][:1], "run")
    return roles


def _beside_means(roles: Roles, headings: Sequence[str]) -> list[int]:
    """Return the measures in a segmentation's table, whose genes are the mean intensities."""
    values = roles.of("value")
    shapes = [column for column in values if _SHAPE.search(headings[column])]
    means = [at for at in values if at not in shapes and _MEAN.search(roles.table.names[at])]
    return [column for column in values if column not in means] if shapes and means else shapes


def _is_empty(table: Table, column: int) -> bool:
    return len(table) > _FEW_TIMES and bool(np.isnan(table.loose_numbers(column)).all())


def _is_time(table: Table, column: int) -> bool:
    name = table.names[column]
    if not _TIME.fullmatch(plain_heading(name)) and name not in _PERHAPS_TIME:
        return False

    codes = table.labels(column).codes
    sizes = np.unique(codes, return_counts=True)[1]
    if len(sizes) > max(len(codes) / 2, _FEW_TIMES):  # a quantity, such as pseudotime
        return False
    if name not in _PERHAPS_TIME:
        return True
    in_blocks = np.count_nonzero(np.diff(codes)) < len(sizes)
    return len(sizes) > 1 and bool(in_blocks or sizes.min() == sizes.max())


def _scheme(part: Annotated, settings: EmbryoSettings) -> Scheme:
    refine = partial(_refine, settings=settings, has_matrix=part.matrix is not None)
    return Scheme(_MEANINGS, {"class": "label", "symbol": "label"}, refine)


def _stated(part: Annotated, settings: EmbryoSettings, axes: Sequence[int]) -> dict[int, Role]:
    """Return the roles that the format and the options other than `--role` give."""
    stated: dict[int, Role] = {0: "identifier"} if part.matrix and not part.obs.names[0] else {}
    stated |= {at: role for at, role in part.roles.items() if not (axes and role == "position")}
    options: Mapping[Role, str] = {"time": settings.time_column, "run": settings.embryo_column}
    for role, name in options.items():
        if name:
            stated = {column: old for column, old in stated.items() if old != role}
        if name in part.obs.names and name:
            stated[part.obs.names.index(name)] = role
    return stated | dict.fromkeys(axes, "position")


def roles_of(part: Annotated, settings: EmbryoSettings, axes: Sequence[int] = ()) -> Roles:
    return assign(part.obs, _scheme(part, settings), _stated(part, settings, axes))


def proposal(part: Annotated, settings: EmbryoSettings) -> Roles:
    return propose(part.obs, _scheme(part, settings), _stated(part, settings, ()))


def position_columns(roles: Roles) -> list[int]:
    """Return them as x, y and z: by their headings if those say, and else in the file's order."""
    columns = roles.of("position")
    by_heading = axis_columns([roles.table.names[column] for column in columns])
    return [columns[at] for at in by_heading] if len(by_heading) == len(columns) else columns


def named_columns(table: Table, wanted: Sequence[str]) -> list[int]:
    """Return the columns with these headings or numbers; none unless all are there."""
    found = []
    for name in wanted:
        column = table.find(name)
        if column is None and name.isdecimal() and len(name) < 9:
            column = int(name) - 1
        if column is None or column not in range(table.width):
            return []
        found.append(column)
    return found


def _likeness(roles: Roles) -> tuple[int, ...]:
    """Rank a table that names no axes. Expression is seldom narrow, headless or negative."""
    table = roles.table
    columns = roles.of("value")
    narrow = len(columns) in (2, 3)
    named = bool(_GEOMETRY_FILE.search(table.path.name))
    negative = narrow and bool((table.matrix(columns) < 0).any())
    headless = not table.has_header
    return len(columns) > 1, narrow, named, headless, len(columns) == 3, negative, -table.width


def find_geometry(parts: Sequence[Annotated], settings: EmbryoSettings) -> tuple[int, list[int]]:
    """Return which part has the positions, and its columns of x, y and perhaps z."""
    wanted = settings.coordinates
    if wanted and len(wanted) not in (2, 3):
        raise GpuvisError(f"--coordinates needs two or three columns, not {len(wanted)}.")

    proposals = [proposal(part, settings) for part in parts]
    order = sorted(range(len(parts)), key=lambda index: parts[index].obs.width)
    if any(map(str.isdecimal, wanted)):
        order.sort(key=lambda index: _likeness(proposals[index]), reverse=True)
    for index in order:
        table = parts[index].obs
        axes = named_columns(table, wanted) if wanted else position_columns(proposals[index])
        if len(axes) in (2, 3):
            return index, axes
        if axes:
            raise GpuvisError(f"{table.path}: two or three columns are positions, not {len(axes)}.")

    index = max(order, key=lambda index: _likeness(proposals[index]))
    table = parts[index].obs
    if wanted:
        absent = next(name for name in wanted if not named_columns(table, [name]))
        raise GpuvisError(f"{table.path}: {unknown('column', absent, filter(None, table.names))}")
    return index, _guessed_axes(proposals[index])


def _guessed_axes(roles: Roles) -> list[int]:
    table = roles.table
    columns = roles.of("value")
    if len(columns) < 2 or (table.has_header and len(columns) > 3):
        headings = some(filter(None, table.names)) or "no header"
        cause = (
            f"it has no columns named x and y; it has {headings}.\nName the position columns with"
            " --coordinates A,B,C, or give the geometry table as well."
        )
        if len(columns) > 1:
            ask(roles, Doubt(cause, dict.fromkeys(columns[:3], "position")))
        raise GpuvisError(f"{table.path}: {cause}")

    varied = [
        at for at in columns if not table.is_row_index(at) and len(table.labels(at).names) > 2
    ]
    if len(columns) > 3 and len(varied) > 2 and varied[:3] != columns[:3] and len(table) > 20:
        cause = "it has no header, and its first columns do not look like positions."
        ask(roles, Doubt(cause, dict.fromkeys(varied[:3], "position")))

    numbers = some(column + 1 for column in columns[:3])
    note(
        f"{table.path.name}: columns {numbers} were taken for the position. Change that with"
        " --coordinates."
    )
    return columns[:3]
