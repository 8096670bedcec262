"""Joining modules, properties and expression by name, with a count of what did not match."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.enrichment.sets import Sets
from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.genes import Genes
from gpuvis.files.modules.results import Module, Weights
from gpuvis.files.names import distinct
from gpuvis.modules.data import Measurements, ModuleData, Names, Property, Side
from gpuvis.modules.read.found import Found, Sheet, from_annotations

_LARGEST = 1e17  # its squares still add up within float32


def _distinct(names: Sequence[str], kind: str) -> list[str]:
    result = distinct(names)
    if repeated := dict.fromkeys(old for old, new in zip(names, result, strict=True) if old != new):
        note(f"Several {kind} share a name, so the later ones were numbered: {some(repeated)}.")
    return result


def _composed(names: Sequence[str]) -> list[str]:
    """Spell accents one way, however a file composed them."""
    return [name if name.isascii() else unicodedata.normalize("NFC", name) for name in names]


def _note_like_names(modules: Sequence[Module]) -> None:
    kinds = {
        "Modules": [module.name for module in modules],
        "Genes": [name for module in modules for name in module.genes],
        "Experiments": [name for module in modules for name in module.experiments],
    }
    for kind, names in kinds.items():
        spellings = defaultdict(list)
        for name in dict.fromkeys(names):
            spellings[name.casefold()].append(name)
        if alike := [" and ".join(same) for same in spellings.values() if len(same) > 1]:
            note(f"{kind} whose names differ only in letter case are kept apart: {some(alike, 3)}.")


def _assigned(found: Found) -> list[Module]:
    modules = list(found.modules)
    index = Names("module", [module.name for module in modules])
    for source, rows in found.assignments:
        places = [index.find(row.name) for row in rows]
        for place, row in zip(places, rows, strict=True):
            if place >= 0:
                old = modules[place]
                modules[place] = replace(
                    old,
                    experiments=[*old.experiments, *row.experiments],
                    regulators=[*old.regulators, *row.regulators],
                    motifs=[*old.motifs, *row.motifs],
                    details={**old.details, **row.details},
                )
        if strays := [row.name for place, row in zip(places, rows, strict=True) if place < 0]:
            note(
                f"{source}: {len(strays):,} of {len(rows):,} names match no module:"
                f" {some(strays, 3)}."
            )
    return modules


def _told_apart(modules: list[Module], found: Found) -> list[Module]:
    """Where one list holds both kinds of member, the matrix's columns are the experiments."""
    if found.expression is None or any(module.experiments for module in modules):
        return modules
    members = {name for module in modules for name in module.genes}
    rows = set(found.expression.genes)
    columns = members.intersection(found.expression.samples) - rows
    if not columns or members.isdisjoint(rows):
        return modules

    note(
        f"{len(columns):,} members name columns of {found.expression_source}, and were taken for"
        " experiments."
    )
    return [
        replace(
            module,
            genes=[name for name in module.genes if name not in columns],
            experiments=[name for name in module.genes if name in columns],
        )
        for module in modules
    ]


def _cleaned(modules: list[Module], complexes: set[str]) -> list[Module]:
    def apart(names: Sequence[str]) -> list[str]:
        parts = (
            part.strip()
            for name in names
            for part in ([name] if name in complexes else name.split(";"))
        )
        return list(dict.fromkeys(filter(None, parts)))

    names = _distinct(_composed([module.name for module in modules]), "modules")
    cleaned = [
        replace(
            old,
            name=name,
            genes=list(dict.fromkeys(_composed(old.genes))),
            experiments=list(dict.fromkeys(_composed(old.experiments))),
            regulators=apart(old.regulators),
            motifs=apart(old.motifs),
        )
        for name, old in zip(names, modules, strict=True)
    ]
    _note_like_names(cleaned)

    repeating = [
        new.name
        for new, old in zip(cleaned, modules, strict=True)
        if len(new.genes) + len(new.experiments) < len(old.genes) + len(old.experiments)
    ]
    if repeating:
        note(f"A gene or experiment that is listed twice counts once, in {some(repeating)}.")
    biclusters = any(module.experiments for module in cleaned)
    empty = [one.name for one in cleaned if not one.genes or (biclusters and not one.experiments)]
    if empty:
        lacking = "genes or experiments" if biclusters else "genes"
        note(f"Empty modules, without {lacking}, are listed but not drawn: {some(empty)}.")

    alike = defaultdict(list)
    for module in cleaned:
        alike[frozenset(module.genes), frozenset(module.experiments)].append(module.name)
    if identical := [
        " = ".join(names) for (genes, _), names in alike.items() if genes and len(names) > 1
    ]:
        note(f"Identical modules are drawn on top of each other: {some(identical)}.")
    return cleaned


def _find(sheet: Sheet, index: Names) -> Ints:
    identity = Genes(index.names if index.kind == "gene" else [])

    def find(name: str) -> int:
        spellings = (name, *sheet.aliases.get(name, ()), sheet.labels.get(name, name))
        found = next((at for spelling in spellings if (at := index.find(spelling)) >= 0), -1)
        if found < 0 and len(rows := identity.rows_named(name)) == 1:
            return rows[0]  # such as another version of an Ensembl identifier
        return found

    return np.array([find(name) for name in sheet.names], np.int64)


def _report(
    sheet: Sheet, kind: str, found: Ints, used: Sequence[str], in_modules: Ints, closed: bool
) -> None:
    """Count, both ways, the names that did not match."""
    lacking = np.count_nonzero(~np.isin(in_modules, found))
    strays = [sheet.names[at] for at in np.flatnonzero(found < 0)]
    if used and lacking == len(used):
        note(
            f"{sheet.source} is not used: none of its {len(found):,} names ({some(sheet.names, 2)})"
            f" matches one of the modules' {kind}s ({some(used, 2)})."
        )
    elif strays or lacking:
        fate = "were left out" if closed else "count only as background"
        parts = []
        if strays:
            count = f"{len(strays):,} of its {len(found):,} {kind}s"
            parts.append(f"{count} did not match and {fate} ({some(strays, 3)})")
        if lacking:
            parts.append(f"it lacks {lacking:,} of the modules' {len(used):,} {kind}s")
        note(f"{sheet.source}: {'; '.join(parts)}.")


def _moved(old: Property, found: Ints) -> Property:
    items, first = np.unique(np.append(found, -1)[old.items], return_index=True)
    values = old.values if old.measure == "flag" else old.values[first[items >= 0]]
    return replace(old, items=frozen(items[items >= 0]), values=frozen(values))


def _side(
    kind: Literal["gene", "experiment"],
    lists: list[Sequence[str]],
    sheets: list[Sheet],
    naming: Sequence[Sheet] = (),
) -> tuple[Side, list[Ints]]:
    """Return one side, and where each sheet's names lie in it.

    Sheets that list all that was measured set the background and the input order. Without one, the
    names that only property files have are added as background.
    """
    used = list(dict.fromkeys(name for names in lists for name in names))
    labels = {name: label for sheet in (*naming, *sheets) for name, label in sheet.labels.items()}
    index = Names(kind, used, [labels.get(name, name) for name in used])
    known: dict[str, None] = {}
    origin = []
    for sheet in (sheet for sheet in sheets if sheet.complete):
        found = _find(sheet, index)
        if (found >= 0).any() or not used:
            # A name that only resembles a member, beside the member itself, is another gene.
            own = set(sheet.names)
            spelled = (
                name if at < 0 or used[at] in own else used[at]
                for name, at in zip(sheet.names, found, strict=True)
            )
            known |= dict.fromkeys(spelled)
            origin.append(sheet.source)

    closed = bool(known)
    names = list(known | dict.fromkeys(used))
    positions = {name: at for at, name in enumerate(names)}
    in_modules = np.array([positions[name] for name in used], np.int64)
    places = []
    properties = []
    index = Names(kind, list(names), [labels.get(name, name) for name in names])
    for sheet in sheets:
        found = _find(sheet, index)
        _report(sheet, kind, found, used, in_modules, closed)
        if used and not np.isin(found, in_modules).any():
            found[:] = -1
        elif not closed:
            for at in np.flatnonzero(found < 0):
                found[at] = positions.setdefault(sheet.names[at], len(positions))
            names = list(positions)
            origin = [*origin, sheet.source]
            index = Names(kind, names, [labels.get(name, name) for name in names])
        places.append(found)
        properties += [
            moved for old in sheet.properties if len((moved := _moved(old, found)).items)
        ]

    first = {one.name: one.kind for one in properties[::-1]}
    titles = []
    for one in properties:
        sort = "binding" if one.measure == "p-value" else one.kind
        titles.append(one.name if one.kind == first[one.name] else f"{one.name} ({sort})")
    titles = _distinct(titles, f"{kind} properties")

    descriptions = {
        name: text
        for sheet in (*naming, *sheets)
        for name, text in sheet.descriptions.items()
        if text
    }
    if not closed or len(names) > len(known):
        origin.insert(0, "the modules")
    side = Side(
        kind,
        names,
        [labels.get(name, name) for name in names],
        Sets.of([[positions[name] for name in listed] for listed in lists], len(names)),
        [replace(one, name=title) for one, title in zip(properties, titles, strict=True)],
        " or ".join(dict.fromkeys(origin)),
        [descriptions.get(name, "") for name in names] if descriptions else (),
    )
    return side, places


def _sources(found: Ints, count: int) -> Ints:
    """Return for each name the first row that matched it, or -1."""
    rows = np.full(count + 1, -1, np.int64)
    rows[found[::-1]] = np.arange(len(found))[::-1]
    return frozen(rows[:count])


def _with_genes_in_rows(matrix: Expression, modules: Sequence[Module], source: str) -> Expression:
    wanted = {gene for module in modules for gene in module.genes}
    if wanted.isdisjoint(matrix.genes) and not wanted.isdisjoint(matrix.samples):
        note(f"{source} has its genes in columns, and was turned round.")
        matrix = Expression(
            matrix.name,
            matrix.values.T,
            matrix.samples,
            matrix.genes,
            logged=matrix.logged,
            scale=matrix.scale,
        )
    if repeats := len(matrix.genes) - len(set(matrix.genes)):
        note(f"{source}: {repeats:,} rows repeat a gene; the first row of each is used.")
    return matrix


def _by_module(weights: Weights, modules: Sequence[Module]) -> Floats:
    """Return a row of weights for each module; NaN for those that the matrix lacks."""
    columns = {name: at for at, name in enumerate(_composed(weights.modules))}
    values = np.full((len(modules), len(weights.members)), np.nan, np.float32)
    for row, module in zip(values, modules, strict=True):
        if module.name in columns:
            row[:] = weights.values[:, columns[module.name]].clip(-_LARGEST, _LARGEST)
    return values


def _activities(
    matrices: Sequence[Weights], modules: Sequence[Module], experiments: Side
) -> Floats | None:
    activities = np.full(
        (len(modules), len(experiments.names) if matrices else 0), np.nan, np.float32
    )
    for matrix in matrices:
        places = np.array([experiments.index.find(name) for name in matrix.members], np.int64)
        values = _by_module(matrix, modules)[:, places >= 0]
        places = places[places >= 0]
        activities[:, places] = np.where(np.isnan(values), activities[:, places], values)
    return activities if np.isfinite(activities).any() else None


def join(found: Found) -> ModuleData:
    complexes = {one.name for sheet in found.genes for one in sheet.properties}
    modules = _cleaned(_told_apart(_assigned(found), found), complexes)

    gene_sheets = list(found.genes)
    experiment_sheets = [Sheet(one.source, one.members, complete=True) for one in found.activities]
    experiment_sheets += found.experiments
    source = found.expression_source
    matrix = found.expression and _with_genes_in_rows(found.expression, modules, source)
    if matrix is not None:
        # Biclusters bring their own classes; modules without experiments have no others.
        tracks = {} if any(module.experiments for module in modules) else matrix.tracks
        samples = from_annotations(source, list(matrix.samples), tracks)
        experiment_sheets.insert(0, replace(samples, complete=True))
        gene_sheets.insert(
            0, Sheet(source, list(matrix.genes), complete=True).naming(matrix.identity)
        )

    genes, rows = _side("gene", [module.genes for module in modules], gene_sheets, found.names)
    experiments, columns = _side(
        "experiment", [module.experiments for module in modules], experiment_sheets
    )
    expression = None
    if matrix is not None and (rows[0] >= 0).any() and (columns[0] >= 0).any():
        expression = Measurements(
            matrix,
            _sources(rows[0], len(genes.names)),
            _sources(columns[0], len(experiments.names)),
        )

    subjects = {one.subject for one in genes.properties if one.kind != "class"}
    assigned = dict.fromkeys(name for module in modules for name in module.assigned)
    if subjects and (strays := [name for name in assigned if name.casefold() not in subjects]):
        note(
            f"{len(strays):,} of {len(assigned):,} assigned regulators match no gene property:"
            f" {some(strays, 3)}."
        )
    if found.experiment_rule:
        note(
            "The modules' experiments follow a rule of gpuvis, not of the source:"
            f" {found.experiment_rule}."
        )

    return ModuleData(
        modules,
        genes,
        experiments,
        expression,
        found.experiment_rule,
        found.weighted,
        found.synthetic,
        _activities(found.activities, modules, experiments),
        None if found.gene_weights is None else _by_module(found.gene_weights, modules),
    )
