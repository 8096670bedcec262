"""Reading our own XML, which `gpuvis.modules.export` writes."""

import math
from pathlib import Path
from typing import Any, get_args
from xml.etree.ElementTree import Element

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.files.formats.module_xml import ROOT
from gpuvis.files.markup import Document
from gpuvis.files.modules.results import Module
from gpuvis.modules.data import Kind, Measure, Property
from gpuvis.modules.export import VERSION
from gpuvis.modules.read.found import Found, Sheet


class _Reader:
    def __init__(self, path: Path) -> None:
        self.document = Document(path)

    def fault(self, element: Element, text: str) -> GpuvisError:
        return GpuvisError(f"{self.document.place(element)}: {text}")

    def children(self, element: Element, *tags: str) -> dict[str, list[Element]]:
        """Group the children by tag. Others are refused, or a mistyped tag would lose content."""
        found: dict[str, list[Element]] = {tag: [] for tag in tags}
        for child in element:
            if child.tag not in found:
                raise self.fault(
                    child, f"<{child.tag}> does not belong in <{element.tag}>. Use {some(tags)}."
                )
            found[child.tag].append(child)
        return found

    def text(self, element: Element, attribute: str = "name") -> str:
        if not (value := element.get(attribute)):
            raise self.fault(element, f'<{element.tag}> has no {attribute}. Add {attribute}="...".')
        return value

    def choice(self, element: Element, attribute: str, choices: Any) -> Any:
        if (value := self.text(element, attribute)) not in get_args(choices):
            raise self.fault(
                element, f"{attribute} cannot be {value[:40]!r}. Use {some(get_args(choices))}."
            )
        return value

    def number(self, element: Element, attribute: str) -> float:
        text = self.text(element, attribute)
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.fault(element, f"the {attribute} {text[:40]!r} is not a number. Correct it.")
        return value

    def module(self, element: Element) -> Module:
        parts = self.children(element, "gene", "experiment", "regulator", "motif", "detail")
        details = {self.text(detail): detail.get("value", "") for detail in parts.pop("detail")}
        genes, experiments, regulators, motifs = (
            [self.text(one) for one in listed] for listed in parts.values()
        )
        return Module(self.text(element), genes, experiments, regulators, motifs, details)

    def sheet(self, element: Element, member: str) -> Sheet:
        parts = self.children(element, member, "property")
        positions = {
            name: at for at, name in enumerate(dict.fromkeys(map(self.text, parts[member])))
        }
        labels = {self.text(one): label for one in parts[member] if (label := one.get("label"))}
        properties = []
        for one in parts["property"]:
            measure = self.choice(one, "measure", Measure)
            entries = {
                positions.setdefault(self.text(entry), len(positions)): entry
                for entry in self.children(one, member)[member]
            }
            valued = [] if measure == "flag" else entries.values()
            values = [self.number(entry, "value") for entry in valued]
            properties.append(
                Property(
                    self.text(one),
                    self.choice(one, "kind", Kind),
                    np.array(list(entries), np.int64),
                    measure,
                    np.array(values, float),
                    0 if measure == "flag" else self.number(one, "threshold"),
                    one.get("group", ""),
                )
            )
        return Sheet(self.document.path.name, list(positions), properties, labels, complete=True)


def read_xml(path: Path) -> Found:
    reader = _Reader(path)
    root = reader.document.root
    if root.tag != ROOT:
        raise reader.fault(
            root,
            f"this XML starts with <{root.tag}>, not <{ROOT}>.\n"
            "Only the XML that gpuvis exports can be read; give other modules as GMT or as a"
            " table.",
        )

    version = reader.number(root, "version")
    if version > VERSION:
        raise reader.fault(
            root,
            f"this file has version {version:g} of the modules format, and this gpuvis reads up to"
            f" version {VERSION}.\nUpdate gpuvis to open it.",
        )
    if version != VERSION:
        raise reader.fault(
            root,
            f'there is no version {version:g} of the modules format. Write version="{VERSION}".',
        )

    parts = reader.children(root, "module", "genes", "experiments")
    return Found(
        [reader.module(element) for element in parts["module"]],
        [reader.sheet(element, "gene") for element in parts["genes"]],
        [reader.sheet(element, "experiment") for element in parts["experiments"]],
        experiment_rule=root.get("experiment-rule", ""),
        synthetic=root.get("synthetic") == "true",
    )
