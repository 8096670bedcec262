"""The genes or the experiments of all inputs on one list, with a count of what did not match."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from gpuvis.arrays import Ints, frozen
from gpuvis.enrichment.sets import Sets
from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.files.genes import Genes
from gpuvis.files.names import distinct
from gpuvis.modules.data import Names, Property, Side
from gpuvis.modules.read.found import Sheet


def numbered(names: Sequence[str], kind: str) -> list[str]:
    result = distinct(names)
    if repeated := dict.fromkeys(old for old, new in zip(names, result, strict=True) if old != new):
        note(f"Several {kind} share a name, so the later ones were numbered: {some(repeated)}.")
    return result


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


def join_side(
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
    titles = numbered(titles, f"{kind} properties")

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
