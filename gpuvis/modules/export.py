"""Writing the shown modules as our own XML, which `gpuvis.modules.read.xml` reads back."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.sax.saxutils import quoteattr

from gpuvis.feedback import printable
from gpuvis.files.formats.module_xml import ROOT
from gpuvis.modules.analysis.selection import Shown
from gpuvis.modules.data import ModuleData, Property, Side

VERSION = 1


def _tag(depth: int, tag: str, end: str = "/>", **attributes: object) -> str:
    """Spell an opening tag, without the attributes that are empty."""
    given = (
        f" {name}={quoteattr(printable(str(value)))}"
        for name, value in attributes.items()
        if value != ""
    )
    indent = "  " * depth
    return f"{indent}<{tag}{''.join(given)}{end}"


def _side(side: Side, properties: Sequence[Property]) -> Iterator[str]:
    """List the whole background, so that enrichment has the same p-values after reloading."""
    yield f"  <{side.kind}s>"
    for name, label in zip(side.names, side.labels, strict=True):
        yield _tag(2, side.kind, name=name, label="" if label == name else label)

    for one in properties:
        threshold = "" if one.measure == "flag" else float(one.threshold)
        yield _tag(
            2,
            "property",
            ">",
            name=one.name,
            kind=one.kind,
            measure=one.measure,
            threshold=threshold,
            group=one.group,
        )
        values = [""] * len(one.items) if one.measure == "flag" else one.values.tolist()
        for name, value in zip(side.spell(one.items), values, strict=True):
            yield _tag(3, side.kind, name=name, value=value)
        yield "    </property>"
    yield f"  </{side.kind}s>"


def _lines(data: ModuleData, shown: Shown, scored: Sequence[Property]) -> Iterator[str]:
    rule = "" if shown.experiments is None else data.experiment_rule
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    synthetic = "true" if data.synthetic else ""
    yield _tag(0, ROOT, ">", version=VERSION, synthetic=synthetic, **{"experiment-rule": rule})
    for place, module in enumerate(data.modules[at] for at in shown.modules):
        yield _tag(1, "module", ">", name=module.name)
        parts = {
            "regulator": module.regulators,
            "motif": module.motifs,
            "gene": data.genes.spell(shown.genes[place]),
            "experiment": data.experiments.spell(shown.experiments_of(place)),
        }
        yield from (
            _tag(2, "detail", name=name, value=value) for name, value in module.details.items()
        )
        yield from (_tag(2, tag, name=name) for tag, names in parts.items() for name in names)
        yield "  </module>"

    yield from _side(data.genes, scored)
    yield from _side(data.experiments, data.experiments.properties)
    yield f"</{ROOT}>"


def write_xml(data: ModuleData, shown: Shown, scored: Sequence[Property], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(data, shown, scored))
