"""One set of cells from the table with the positions, and the tables and matrices beside it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.data import TissueImage
from gpuvis.embryo.read.cells import Cells, category_of, in_three_dimensions
from gpuvis.embryo.read.columns import find_geometry, roles_of
from gpuvis.embryo.read.halves import matching_rows
from gpuvis.embryo.read.positions import find_sections, from_obsm, refuse_without_positions
from gpuvis.embryo.read.reshaping import pivoted, turned, without_total
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import note, progress
from gpuvis.files.annotated import Annotated
from gpuvis.files.roles.joining import find_join, join
from gpuvis.files.roles.model import Roles

_ACCESSION = re.compile(r"(ENS[A-Z]*|FBgn|WBGene|[NX][MR]_|AT\dG)?\d+(\.\d+)?")


def joined_cells(parts: Sequence[Annotated], settings: EmbryoSettings, unused: list[Path]) -> Cells:
    """Tables that have no key to one that is complete by itself are added to `unused`."""
    _check_parts(parts, settings)
    others = [without_total(part) for part in parts]
    main, roles, positions = _take_geometry(others, settings)
    cells = Cells(main.name, in_three_dimensions(positions), y_down=main.y_down)
    cells.table_columns = [*main.obsm, *filter(None, main.obs.names)]
    _add(cells, main, roles, np.arange(len(positions)))

    is_complete = bool(cells.genes)
    has_values = np.full(len(positions), is_complete or not others)
    for part in (turned(other, roles) for other in others):
        theirs = roles_of(part, settings)
        may_be_foreign = main.matrix or (is_complete and len(part.obs) != len(positions))
        if may_be_foreign and not find_join(roles, theirs):
            unused.append(part.obs.path)
            continue
        rows, key = join(roles, theirs) or (_in_order(main, part, cells.positions), ())
        if 2 * len(part.obs) < np.count_nonzero(rows >= 0):  # it describes groups of cells
            theirs = theirs.giving(theirs.of("value"), "annotation")
        _add(cells, part, theirs, rows, key)
        has_values = rows >= 0 if part.matrix else has_values | (rows >= 0)

    if not has_values.all() and cells.genes:
        lost = np.count_nonzero(~has_values)
        note(f"{lost:,} positions have no row of values, and were left out.")
        cells.kept = np.flatnonzero(has_values)
    _add_sections(cells, main, settings)
    return cells


def _check_parts(parts: Sequence[Annotated], settings: EmbryoSettings) -> None:
    for part in parts:
        if not len(part.obs):
            raise GpuvisError(
                f"{part.obs.path} has no rows of data. Check that it was written completely."
            )
    headings = [name for part in parts for name in part.obs.names if name]
    for name in (settings.time_column, settings.embryo_column):
        if name not in ("", "none", *headings):
            raise unknown("column", name, headings)


def _take_geometry(
    parts: list[Annotated], settings: EmbryoSettings
) -> tuple[Annotated, Roles, Floats]:
    """Take the part with the positions out of the list. Return it, its roles and the positions."""
    by_role = any(rule.role == "position" for rule in settings.roles)
    for index, part in enumerate(parts):
        if not by_role and (found := from_obsm(part, settings.coordinates)):
            del parts[index]
            positions, depth = found
            part = replace(part, roles={**part.roles, **dict.fromkeys(depth, "position")})
            return part, roles_of(part, settings), positions

    if not by_role and all(part.matrix or part.obsm for part in parts):
        refuse_without_positions(parts[0], settings.coordinates)
    index, axes = find_geometry(parts, settings)
    part = parts.pop(index)
    part, roles = pivoted(part, roles_of(part, settings, axes))
    return part, roles, part.obs.matrix(axes)


def _in_order(main: Annotated, other: Annotated, positions: Floats) -> Ints:
    rows = matching_rows(positions, len(other.obs), main.obs.path, other.obs.path)
    note(f"{other.name} and {main.name} share no key, so their rows were matched in order.")
    return rows


def _add(cells: Cells, part: Annotated, roles: Roles, rows: Ints, key: Sequence[int] = ()) -> None:
    """Add a part's columns and matrix. `rows` gives each cell's row in it, or -1."""
    table = part.obs
    if part.matrix:
        _add_matrix(cells, part, rows.clip(0))

    for column, role in enumerate(roles.roles):
        if role in ("ignored", "position") or column in key:
            continue
        progress("Reading columns", column / table.width)
        name = table.names[column]
        is_quantity = role == "annotation" and table.is_numeric(column)
        if role == "value" or (is_quantity and not table.is_categorical(column)):
            values = np.append(table.numbers(column), np.nan)[rows]
            columns = cells.genes if role == "value" and not cells.matrix else cells.measures
            columns.append((name or f"column{column + 1}", values))
        elif role == "identifier" and not name:
            cells.offer_names("", np.array([*table.text(column), ""], object)[rows])
        elif name not in cells.categories:
            category = category_of(table.labels(column), rows, part.colours.get(name, {}))
            cells.add_category(name, category, role)


def _add_matrix(cells: Cells, part: Annotated, rows: Ints) -> None:
    assert part.matrix is not None
    if cells.matrix:
        raise GpuvisError(f"{cells.source} and {part.name} both hold a matrix. Give only one.")

    ids = list(part.var_names)
    labels = [part.identity.label(row) for row in range(len(ids))]
    by_accession = 2 * sum(map(bool, map(_ACCESSION.fullmatch, ids))) > len(ids)
    names, aliases = (labels, ids) if by_accession or part.counts else (ids, labels)

    cells.measures = cells.genes + cells.measures
    cells.genes = [(name, None) for name in names]
    cells.aliases = {alias: row for row, alias in enumerate(aliases) if alias != names[row]}
    cells.matrix = part.matrix.take(rows)
    cells.origin = part


def _add_sections(cells: Cells, main: Annotated, settings: EmbryoSettings) -> None:
    dividing = (cells.time, cells.specimen)
    categories = {name: item for name, item in cells.categories.items() if name not in dividing}
    pictured = [picture.section for picture in main.pictures]
    cells.sections = find_sections(cells.positions, categories, settings.section_column, pictured)

    labels = categories[cells.sections].labels if cells.sections else ()
    for section, pixels, scale in main.pictures:
        if scale > 0 and (section in labels or (len(pictured) == 1 and not labels)):
            to_cells = np.eye(2, 3) / scale
            cells.images.append(TissueImage(pixels, to_cells, section if labels else ""))
