"""What the data says about each control."""

from gpuvis.embryo.analysis.derived import Analysis
from gpuvis.embryo.consistency import GENE_LISTS
from gpuvis.embryo.settings import Stain
from gpuvis.view.numbers import number
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint


def hint(workspace: Analysis, name: str, item: Item | None) -> Hint:
    data = workspace.data
    settings = workspace.settings
    channels = workspace.channels
    if name in GENE_LISTS or name == "stains":
        return Hint(list(channels.names), placeholder="Type a gene")
    if name == "stains.range" and isinstance(item, Stain):
        usual = " to ".join(number(end) for end in channels.usual(item.gene))
        return Hint(None, *channels.extent(item.gene), placeholder=usual)
    if name in ("time_column", "embryo_column"):
        return Hint(
            ["", "none", *data.table_columns],
            hidden=not data.table_columns,
            placeholder="by its name",
        )

    brushes = [brush.name for brush in workspace.brushed]
    match name:
        case "analysed":
            return Hint(data.columns, placeholder="all genes")
        case "colour_by":
            return Hint(
                ["", *channels.categories], hidden=not channels.categories, placeholder="genes"
            )
        case "embryo":
            return Hint(data.specimens, hidden=len(data.specimens) < 2, placeholder=data.specimen)
        case "straighten":
            return Hint(hidden=not channels.shell)
        case "depth_correction":
            return Hint(hidden=not settings.dna)
        case "dna":
            return Hint(
                ["", *data.measures, *data.genes], hidden=not workspace.sources, placeholder="none"
            )
        case "active":
            return Hint(
                brushes, hidden=len(brushes) < 2, placeholder=brushes[-1] if brushes else ""
            )
        case "brushes":
            return Hint(placeholder="Type a rule")
        case "combine" | "profile_of" | "remove_brush":
            return Hint(hidden=not brushes)
        case "compartment":
            return Hint(
                ["", *data.compartments],
                hidden=not data.compartments,
                placeholder="as the file says",
            )
        case "coordinates":
            return Hint(
                data.table_columns, hidden=not data.table_columns, placeholder="by their names"
            )
        case "header" | "separator" | "decimal":
            return Hint(hidden=not data.table_columns and not workspace.sources)
        case "z_scale" | "mirror":
            return Hint(hidden=not workspace.sources)
    return Hint()
