"""Joining modules, properties and expression by name, with a count of what did not match."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.modules.results import Module, Weights
from gpuvis.modules.data import Measurements, ModuleData, Names, Side
from gpuvis.modules.read.found import Found, Sheet, from_annotations
from gpuvis.modules.read.sides import join_side, numbered

_LARGEST = 1e17  # its squares still add up within float32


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

    names = numbered(_composed([module.name for module in modules]), "modules")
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

    genes, rows = join_side("gene", [module.genes for module in modules], gene_sheets, found.names)
    experiments, columns = join_side(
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
