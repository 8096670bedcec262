"""Keeping the settings true to the data and to each other."""

import re
from collections import Counter
from typing import Any

from gpuvis.embryo.analysis.brushes.edit import completed
from gpuvis.embryo.analysis.hues import repainted, stained
from gpuvis.embryo.analysis.inside import Analysis
from gpuvis.embryo.analysis.showing import REST
from gpuvis.embryo.data import CLUSTERS, component_names
from gpuvis.embryo.settings import MOST_AXES, MOST_BRUSHES, MOST_GENES, Brush, EmbryoSettings
from gpuvis.errors import GpuvisError, unknown

GENE_LISTS = {"genes": MOST_GENES, "axes": MOST_AXES, "surfaces": 6, "scatter": 3}

_CLUSTER_RULE = re.compile(rf"{CLUSTERS}==\d+")


def cluster_brushes(count: int) -> list[Brush]:
    return [
        Brush(rule=f"{CLUSTERS}=={number}", name=f"cluster{number}")
        for number in range(1, count + 1)
    ]


def check_analysis(workspace: Analysis) -> None:
    """Check what the channels are computed from."""
    settings, data = workspace.settings, workspace.data
    if settings.cohort >= len(data.clouds):
        raise GpuvisError(
            f"{data.source} has no cohort {settings.cohort}. Choose from 0 to"
            f" {len(data.clouds) - 1}."
        )

    for name in settings.analysed:
        if name not in data.columns and name not in data.aliases:
            raise unknown("gene", name, data.columns)
    if settings.dna and settings.dna not in data.columns:
        raise unknown("gene", settings.dna, data.columns)

    if settings.depth_correction and not settings.dna:
        raise GpuvisError(
            f"Depth correction needs a DNA stain, and {data.source} names none. Choose it with"
            " --dna."
        )

    genes = len(settings.analysed or data.genes)
    if max(settings.components, min(1, settings.clusters)) > genes:
        raise GpuvisError(
            f"There are only {genes} genes to analyse. Ask for fewer components, or see --analysed."
        )


def check_names(workspace: Analysis) -> None:
    settings, channels = workspace.settings, workspace.channels
    for setting, most in GENE_LISTS.items():
        names = getattr(settings, setting)
        for name in names:
            if name not in channels.names:
                raise unknown("gene", name, channels.names)
        if len(names) > most or len(set(names)) < len(names):
            raise GpuvisError(
                f"--{setting} takes up to {most} names, each once, but was given {len(names)}."
            )

    for stain in settings.stains:
        if stain.gene not in channels.names:
            raise unknown("gene", stain.gene, channels.names)
        if stain.range and not -1e38 < stain.range[0] < stain.range[1] < 1e38:
            raise GpuvisError(f"The minimum of {stain.gene} must lie below its maximum.")

    if settings.similar_to and settings.similar_to not in channels.names:
        raise unknown("gene", settings.similar_to, channels.names)
    if settings.colour_by and settings.colour_by not in channels.categories:
        raise unknown("categorical column", settings.colour_by, channels.categories)

    last_row = max(cloud.rows[-1] for cloud in workspace.data.clouds)
    if settings.cell is not None and settings.cell > last_row:
        raise GpuvisError(
            f"{workspace.data.source} has no cell in row {settings.cell:,}. Rows are counted"
            " from 0."
        )


def check_brushes(workspace: Analysis) -> None:
    settings = workspace.settings
    names = Counter(brush.name for brush in completed(settings.brushes))
    if len(settings.brushes) > MOST_BRUSHES:
        raise GpuvisError(f"There may be {MOST_BRUSHES} brushes at most. Remove one first.")
    if repeated := [name for name, count in names.items() if count > 1]:
        raise GpuvisError(f"Two brushes are named {repeated[0]!r}. Give each its own name.")
    if settings.active and settings.active not in names:
        raise unknown("brush", settings.active, names)
    _ = workspace.brushed  # reads every rule


def check_legend(workspace: Analysis) -> None:
    settings = workspace.settings
    if not (settings.hidden or settings.only):
        return
    tissues = workspace.channels.categories.get(workspace.tissue_column)
    brushes = [brush.name for brush in workspace.brushed]
    known = [*workspace.legend_names, *brushes, *(tissues.labels if tissues else ())]
    for name in (*settings.hidden, *settings.only):
        if name not in known and name not in settings.genes:
            raise unknown("legend entry", name, known)


def _follow_legend(old: EmbryoSettings, changes: dict[str, Any]) -> None:
    """Entries that leave the legend are no longer hidden or isolated."""
    gone = set(old.genes) - set(changes.get("genes", old.genes))
    if "brushes" in changes:
        kept = {brush.name for brush in changes["brushes"]}
        gone |= {brush.name for brush in completed(old.brushes)} - kept

    relabelled = any(
        changes.get(name, getattr(old, name)) != getattr(old, name)
        for name in ("colour_by", "clusters")
    )
    for setting in ("hidden", "only"):
        names = getattr(old, setting)
        if setting not in changes and names:
            changes[setting] = [] if relabelled else [name for name in names if name not in gone]
            if changes[setting] == [REST] and len(names) > 1:
                changes[setting] = []


def follow(old: EmbryoSettings, changes: dict[str, Any]) -> dict[str, Any]:
    """Return the changes together with those that follow from them."""

    def now(name: str) -> Any:
        return changes.get(name, getattr(old, name))

    if gone := set(component_names(old.components)[now("components") :]):
        changes |= {
            setting: [name for name in now(setting) if name not in gone] for setting in GENE_LISTS
        }
        if now("similar_to") in gone:
            changes["similar_to"] = ""
    if "stains" in changes and "genes" not in changes:
        before = [stain.gene for stain in old.stains]
        after = [stain.gene for stain in changes["stains"]]
        kept = [gene for gene in old.genes if gene in after or gene not in before]
        changes["genes"] = list(
            dict.fromkeys([*kept, *(gene for gene in after if gene not in before)])
        )
    if changes.keys() & {"genes", "stains", "colours"}:
        stains = changes.get(
            "stains",
            repainted(stained(old.genes, old.stains, old.colours), old.colours, now("colours")),
        )
        genes = [*(stain.gene for stain in changes.get("stains", ())), *now("genes")]
        changes["stains"] = stained(list(dict.fromkeys(genes)), stains, now("colours"))
    if now("clusters") != old.clusters:
        own = [brush for brush in now("brushes") if not _CLUSTER_RULE.fullmatch(brush.rule)]
        changes["brushes"] = [*own, *cluster_brushes(now("clusters"))]
        if not now("clusters") and now("colour_by") == CLUSTERS:
            changes["colour_by"] = ""
    if "brushes" in changes:
        changes["brushes"] = completed(changes["brushes"], old.brushes)
        names = [brush.name for brush in changes["brushes"]]
        known = {brush.name for brush in completed(old.brushes)}
        new = [name for name in names if name not in known]
        changes.setdefault("active", new[-1] if new else old.active if old.active in names else "")

    _follow_legend(old, changes)
    return changes
