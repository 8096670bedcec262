"""Joining modules, properties and expression by name, with a count of what did not match."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from gpuvis.arrays import Ints, frozen
from gpuvis.enrichment.sets import Sets
from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.files.names import distinct
from gpuvis.modules.data import Measurements, Module, ModuleData, Names, Property, Side
from gpuvis.modules.read.found import Found, Sheet


def _distinct(names: Sequence[str], kind: str) -> list[str]:
    result = distinct(names)
    if repeated := dict.fromkeys(old for old, new in zip(names, result, strict=True) if old != new):
        note(f"Several {kind} share a name, so the later ones were numbered: {some(repeated)}.")
    return result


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
    """Where one list holds both kinds of member, those that name a column of the expression matrix
    are experiments.
    """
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

    cleaned = [
        Module(
            name,
            list(dict.fromkeys(old.genes)),
            list(dict.fromkeys(old.experiments)),
            apart(old.regulators),
            apart(old.motifs),
            old.details,
        )
        for name, old in zip(
            _distinct([module.name for module in modules], "modules"), modules, strict=True
        )
    ]
    repeating = [
        new.name
        for new, old in zip(cleaned, modules, strict=True)
        if len(new.genes) + len(new.experiments) < len(old.genes) + len(old.experiments)
    ]
    if repeating:
        note(f"A gene or experiment that is listed twice counts once, in {some(repeating)}.")
    biclusters = any(module.experiments for module in cleaned)
    if empty := [
        module.name
        for module in cleaned
        if not module.genes or (biclusters and not module.experiments)
    ]:
        note(
            f"Empty modules, without genes{' or experiments' * biclusters}, are listed but not"
            f" drawn: {some(empty)}."
        )
    alike = defaultdict(list)
    for module in cleaned:
        alike[frozenset(module.genes), frozenset(module.experiments)].append(module.name)
    if identical := [
        " = ".join(names) for (genes, _), names in alike.items() if genes and len(names) > 1
    ]:
        note(f"Identical modules are drawn on top of each other: {some(identical)}.")
    return cleaned


def _find(sheet: Sheet, index: Names) -> Ints:
    def find(name: str) -> int:
        spellings = (name, *sheet.aliases.get(name, ()), sheet.labels.get(name, name))
        return next((at for spelling in spellings if (at := index.find(spelling)) >= 0), -1)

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
        parts = [
            f"{len(strays):,} of its {len(found):,} {kind}s did not match and {fate}"
            f" ({some(strays, 3)})"
        ]
        parts = parts * bool(strays) + [
            f"it lacks {lacking:,} of the modules' {len(used):,} {kind}s"
        ] * bool(lacking)
        note(f"{sheet.source}: {'; '.join(parts)}.")


def _moved(old: Property, found: Ints) -> Property:
    items, first = np.unique(found[old.items], return_index=True)
    values = old.values if old.measure == "flag" else old.values[first[items >= 0]]
    return replace(old, items=frozen(items[items >= 0]), values=frozen(values))


def _side(
    kind: Literal["gene", "experiment"], lists: list[Sequence[str]], sheets: list[Sheet]
) -> tuple[Side, list[Ints]]:
    """Return one side, and where each sheet's names lie in it.

    Sheets that list all that was measured set the background and the input order. Without one, the
    names that only property files have are added as background.
    """
    used = list(dict.fromkeys(name for names in lists for name in names))
    labels = {name: label for sheet in sheets for name, label in sheet.labels.items()}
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
    titles = [
        one.name
        + f" ({'binding' if one.measure == 'p-value' else one.kind})"
        * (one.kind != first[one.name])
        for one in properties
    ]
    titles = _distinct(titles, f"{kind} properties")
    side = Side(
        kind,
        names,
        [labels.get(name, name) for name in names],
        Sets.of([[positions[name] for name in listed] for listed in lists], len(names)),
        [replace(one, name=title) for one, title in zip(properties, titles, strict=True)],
        " or ".join(["the modules", *dict.fromkeys(origin)][closed and len(names) == len(known) :]),
    )
    return side, places


def _sources(found: Ints, count: int) -> Ints:
    """Return for each name the first row that matched it, or -1."""
    rows = np.full(count + 1, -1, np.int64)
    rows[found[::-1]] = np.arange(len(found))[::-1]
    return frozen(rows[:count])


def join(found: Found) -> ModuleData:
    complexes = {one.name for sheet in found.genes for one in sheet.properties}
    modules = _cleaned(_told_apart(_assigned(found), found), complexes)
    gene_sheets = list(found.genes)
    experiment_sheets = list(found.experiments)
    matrix = found.expression
    if matrix is not None:
        values = matrix.values
        rows = list(matrix.genes)
        columns = list(matrix.samples)
        wanted = {gene for module in modules for gene in module.genes}
        if wanted.isdisjoint(rows) and not wanted.isdisjoint(columns):
            note(f"{found.expression_source} has its genes in columns, and was turned round.")
            values, rows, columns = values.T, columns, rows
        if repeats := len(rows) - len(set(rows)):
            note(
                f"{found.expression_source}: {repeats:,} rows repeat a gene; the first row of each"
                " is used."
            )
        gene_sheets.insert(0, Sheet(found.expression_source, rows, complete=True))
        experiment_sheets.insert(0, Sheet(found.expression_source, columns, complete=True))

    genes, gene_places = _side("gene", [module.genes for module in modules], gene_sheets)
    experiments, places = _side(
        "experiment", [module.experiments for module in modules], experiment_sheets
    )
    expression = None
    if matrix is not None and (gene_places[0] >= 0).any() and (places[0] >= 0).any():
        expression = Measurements(
            values,
            _sources(gene_places[0], len(genes.names)),
            _sources(places[0], len(experiments.names)),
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
    )
