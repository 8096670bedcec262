"""What the data says about each control."""

from gpuvis.embryo.analysis.hues import usual
from gpuvis.embryo.analysis.inside import Analysis
from gpuvis.embryo.consistency import GENE_LISTS
from gpuvis.embryo.settings import AXIS_LINK, Stain
from gpuvis.view.numbers import number
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint


def hint(workspace: Analysis, name: str, item: Item | None) -> Hint:
    data = workspace.data
    settings = workspace.settings
    channels = workspace.channels
    if name in GENE_LISTS or name == "stains":
        return Hint(channels.offered, placeholder="Type a gene")
    if name == "stains.range" and isinstance(item, Stain):
        ends = usual(item.gene, channels, workspace.translucent)
        return Hint(None, *channels.extent(item.gene), placeholder=" to ".join(map(number, ends)))
    if name in ("time_column", "embryo_column", "section_column"):
        return Hint(
            ["", "none", *data.table_columns],
            hidden=not data.table_columns,
            placeholder="by its name",
        )

    brushes = [brush.name for brush in workspace.brushed]
    match name:
        case "similar_to":
            return Hint(
                ["", *data.genes], hidden=len(data.genes) < 2, placeholder=workspace.compared_gene
            )
        case "normalise" | "smoothing":
            return Hint(hidden=not data.genes)
        case "hidden" | "only":
            return Hint(workspace.legend_names, placeholder="Type an entry")
        case "see_through" | "body_opacity":
            return Hint(hidden=not workspace.solid and not data.images)
        case "cell_size":
            return Hint(hidden=workspace.has_polygons)
        case "sections_as":
            return Hint(hidden=workspace.sections is None)
        case "tissue_image":
            return Hint(hidden=not data.images)
        case "volume_by" | "iso_level":
            return Hint(hidden=not workspace.solid or not data.genes)
        case "slice_at" | "slice_thickness" | "slice_azimuth" | "slice_elevation":
            return Hint(hidden=not workspace.solid)
        case "gmt_fdr":
            return Hint(hidden=not settings.gmt)
        case "sample":
            return Hint(hidden=bool(workspace.sources))
        case "zoom_to_brush" if not (workspace.edited and workspace.edited.cells):
            return Hint(disabled="There is no brush with cells.")
        case "zoom_out" if not any(link.startswith(AXIS_LINK) for link in settings.zoom):
            return Hint(disabled="No axis is zoomed.")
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
        case "layer":
            return Hint(data.layers, hidden=not data.layers, placeholder="X")
        case "bin_size":
            return Hint(hidden=not data.binned)
        case "z_scale" | "mirror":
            return Hint(hidden=not workspace.sources)
    return Hint()
