"""The results as JSON and as tables."""

from typing import Any

from gpuvis.files.names import distinct
from gpuvis.files.write import Columns
from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.analysis.enrichment import describe_background

Record = dict[str, Any]

_MEMBERS = ("gene", "experiment", "regulator", "motif")
_FINDING = (
    "module", "name", "family", "assigned", "via_overlap",
    "shared", "members", "holders", "background", "fold", "p_value", "q_value",
)  # fmt: skip


def _modules(analysis: Analysis) -> list[Record]:
    data = analysis.data
    shown = analysis.shown
    layout = analysis.arrangement

    records = []
    for place, at in enumerate(shown.modules):
        module = data.modules[at]
        records.append(
            {
                "name": module.name,
                "genes": data.genes.spell(shown.genes[place]),
                "experiments": data.experiments.spell(shown.experiments_of(place)),
                "regulators": list(module.regulators),
                "motifs": list(module.motifs),
                "rectangles": int(layout.rectangles[place]),
                "compactness": float(layout.fill[place]),
            }
        )
    return records


def _findings(analysis: Analysis) -> list[Record]:
    records = []
    for one in analysis.shown_findings:
        names = (
            analysis.data.modules[one.module].name,
            one.property.name,
            one.family,
            one.assigned,
            one.via_overlap,
        )
        numbers = (one.shared, one.members, one.holders, one.background, one.fold(), one.p, one.q)
        records.append(dict(zip(_FINDING, (*names, *numbers), strict=True)))
    return records


def _layouts(analysis: Analysis) -> dict[str, Record]:
    return {
        name: {"rectangles": layout.total, "whole": layout.whole, "compactness": layout.compactness}
        for name, layout in analysis.layouts().items()
    }


def _families(analysis: Analysis) -> list[Record]:
    """List the families of the modules that the selection and the filters leave."""
    names = analysis.data.index.names
    rows = analysis.module_rows
    return [
        {
            "name": analysis.families.name(family, names),
            "modules": [names[module] for module in rows.members(family)],
        }
        for family in rows.families.tolist()
    ]


def _activity(analysis: Analysis) -> dict[str, Columns]:
    if (activity := analysis.module_activity) is None:
        return {}
    data = analysis.data
    modules = analysis.module_rows.modules
    names = distinct([data.modules[module].name for module in modules], reserved=["experiment"])
    columns = dict(zip(names, activity.values[modules], strict=True))
    return {"activity": {"experiment": data.experiments.spell(activity.experiments), **columns}}


def summary_of(analysis: Analysis) -> Record:
    data = analysis.data
    layout = analysis.arrangement
    background = analysis.settings.background
    return {
        "modules": _modules(analysis),
        "gene_order": data.genes.spell(layout.rows.order),
        "experiment_order": data.experiments.spell(layout.experiment_order),
        "rectangles": layout.total,
        "compactness": layout.compactness,
        "layout": analysis.settings.layout,
        "layouts": _layouts(analysis),
        "property_order": [one.name for one in analysis.gene_columns],
        "enrichment": _findings(analysis),
        "background": {
            "genes": describe_background(data.genes, background),
            "experiments": describe_background(data.experiments, background),
        },
        "families": _families(analysis),
        "experiment_rule": data.experiment_rule or None,
    }


def _columns(records: list[Record], *names: str) -> Columns:
    return {name: [record[name] for record in records] for name in names}


def tables_of(analysis: Analysis) -> dict[str, Columns]:
    data = analysis.data
    layout = analysis.arrangement
    modules = _modules(analysis)
    sizes = [
        one | {"n_genes": len(one["genes"]), "n_experiments": len(one["experiments"])}
        for one in modules
    ]
    members = [
        {"module": one["name"], "type": kind, "member": name}
        for one in modules
        for kind in _MEMBERS
        for name in one[f"{kind}s"]
    ]
    relatives = [
        {"family": one["name"], "module": name}
        for one in _families(analysis)
        for name in one["modules"]
    ]
    layouts = [{"layout": name, **numbers} for name, numbers in _layouts(analysis).items()]
    orders = {
        f"{side.kind}_order": {
            side.kind: side.spell(order),
            "label": [side.labels[at] for at in order],
        }
        for side, order in (
            (data.genes, layout.rows.order),
            (data.experiments, layout.experiment_order),
        )
    }
    return {
        "modules": _columns(sizes, "name", "n_genes", "n_experiments", "rectangles", "compactness"),
        "members": _columns(members, "module", "type", "member"),
        "enrichment": _columns(_findings(analysis), *_FINDING),
        "layouts": _columns(layouts, "layout", "rectangles", "whole", "compactness"),
        "families": _columns(relatives, "family", "module"),
        **_activity(analysis),
        **orders,
    }
