"""The embryo workspace's settings."""

import re
from pathlib import Path
from typing import Any, Literal

from gpuvis.enrichment.settings import gmt_fdr_setting, gmt_setting
from gpuvis.view.settings import Colour, Item, Settings, setting

MOST_GENES = 12  # the shader blends three vectors of four
MOST_AXES = 100
MOST_BRUSHES = 60
MOST_COMPONENTS = 10
AXIS_LINK = "axis-"  # and a gene's name: its entry in the setting `zoom`

Side = Literal["left", "right", "dorsal", "ventral", "anterior", "posterior"]

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_STAIN = re.compile(rf"(.*?)(?::(#\w+))?(?::({_NUMBER}):({_NUMBER}))?", re.DOTALL)


class Stain(Item):
    """How one gene is shown. What is None is chosen from the data."""

    gene: str = setting("", "Gene")
    colour: Colour | None = setting(None, "Hue", group="Gene colours")
    range: tuple[float, float] | None = setting(
        None,
        "Minimum and maximum",
        "Dark below the first, full brightness above the second.",
        group="Gene colours",
    )

    @classmethod
    def parse(cls, text: str) -> dict[str, Any]:
        match = _STAIN.fullmatch(text.strip())
        assert match is not None
        return {"gene": match[1], "colour": match[2], "range": match[3] and (match[3], match[4])}


class Brush(Item):
    """A named set of cells, given by a rule."""

    rule: str = setting(
        "", "Rule", "Such as eve>0.3 and not (ap<0.2 or brush(head)).", group="Brushes"
    )
    name: str = setting("", "Name", group="Brushes")
    colour: Colour | None = setting(None, "Colour", group="Brushes")
    shown: bool = setting(True, "Shown", group="Brushes")

    @classmethod
    def parse(cls, text: str) -> dict[str, Any]:
        named = re.fullmatch(r"\s*(\w[\w .+-]*):\s(.*)", text, re.DOTALL)
        return {"name": named[1].strip(), "rule": named[2].strip()} if named else {"rule": text}

    def title(self) -> str:
        return self.name or self.rule[:40] or "Empty brush"


class EmbryoSettings(Settings):
    genes: tuple[str, ...] = setting(
        (), "Genes", "The genes to blend on the embryo, up to twelve.", group="Genes"
    )
    colour_by: str = setting(
        "", "Colour by", "A categorical column to show in place of the genes.", group="Genes"
    )
    embryo: str = setting(
        "", "Embryo", "Which one, where the input holds several.", group="Genes", role="input"
    )
    normalise: bool = setting(
        False,
        "Scale by totals, with log",
        "For counts: scale each cell to the median total, then take log(1 + x).",
        group="Genes",
    )
    smoothing: int = setting(
        0,
        "Smoothing",
        "Rounds of averaging each cell's genes with those of its six nearest neighbours.",
        group="Genes",
        low=0,
        high=10,
    )
    similar_to: str = setting(
        "", "Genes similar to", "Default: the first gene shown.", group="Genes"
    )
    depth_correction: bool = setting(
        False,
        "Correct for depth",
        "Level the genes by the DNA stain's fading with imaging depth.",
        group="Genes",
    )
    dna: str = setting("", "DNA stain", "The column that depth correction uses.", group="Genes")
    cohort: int = setting(
        0, "Time", "The cohort or time point, from 0; the fullest opens first.", low=0, role="view"
    )

    see_through: bool = setting(
        True,
        "See through",
        "In a solid, fade all cells but those that are brushed, labelled or expressing.",
        group="Seeing inside",
    )
    body_opacity: float = setting(
        0.5, "Body opacity", "Of the cells that are faded.", group="Seeing inside", low=0, high=1
    )
    cell_size: float = setting(
        1, "Cell size", "Of spheres.", group="Seeing inside", low=0.25, high=4, log=True
    )
    hidden: tuple[str, ...] = setting(
        (),
        "Hide",
        "Entries of the legend: labels, genes, brushes, meshes, or 'other cells'.",
        group="Seeing inside",
        flag="hide",
    )
    only: tuple[str, ...] = setting(
        (), "Show only", "Entries of the legend to isolate.", group="Seeing inside"
    )
    sections_as: Literal["auto", "stacked", "spread", "side-by-side"] = setting(
        "auto",
        "Sections",
        "Auto stacks sections that have a z, and puts others side by side.",
        group="Seeing inside",
    )
    tissue_image: bool = setting(
        True, "Tissue image", "Show it under its section.", group="Seeing inside"
    )

    tool: Literal["move", "lasso", "paint"] = setting(
        "move",
        "Dragging",
        "Shift-drag always lassoes, and Ctrl-drag paints.",
        group="Brushes",
        role="view",
        flag=False,
    )
    combine: Literal["or", "and", "and not"] = setting(
        "or",
        "Join with",
        "How drawn cells, and ranges after them, join the brush being edited.",
        group="Brushes",
        role="view",
        flag=False,
    )
    active: str = setting(
        "", "Brush to edit", "The brush that gestures change and ranks describe.", group="Brushes"
    )
    brushes: tuple[Brush, ...] = setting(
        (),
        "Brushes",
        "A rule such as 'eve<=0.2 and ap>0.5' or 'NAME: RULE', in the data's units; ap and dv run"
        " from 0 to 1.",
        group="Brushes",
        flag="brush",
    )

    stains: tuple[Stain, ...] = setting(
        (),
        "Gene colours",
        "A gene's hue and range, as GENE:#RRGGBB:MIN:MAX.",
        group="Gene colours",
        flag="stain",
    )

    volume_by: Literal["emission", "maximum"] = setting(
        "emission",
        "Volume by",
        "Light given off and absorbed along each ray, or each gene's highest level on it.",
        group="Volume",
    )
    iso_level: float = setting(
        0,
        "Iso-surface",
        "Its level as a share of each gene's range; 0 for none.",
        group="Volume",
        low=0,
        high=1,
    )

    slice_at: float = setting(
        0.5, "Slice at", "From the near side to the far.", group="Slice", low=0, high=1, role="view"
    )
    slice_thickness: float = setting(
        0.05, "Thickness", "As a share of the depth.", group="Slice", low=0.001, high=2, log=True
    )
    slice_azimuth: float = setting(
        -90,
        "Facing",
        "Degrees round the body: -90 faces left, and 180 anterior.",
        group="Slice",
        low=-180,
        high=180,
    )
    slice_elevation: float = setting(
        90, "Tilt", "Degrees upward: 90 faces dorsal.", group="Slice", low=-90, high=90
    )

    axes: tuple[str, ...] = setting(
        (), "Axes", "The parallel axes, in order.", group="Parallel coordinates"
    )
    position: Literal["ap", "dv"] = setting(
        "ap",
        "Position",
        "What orders the lines in 3D, and has the position sliders.",
        group="Parallel coordinates",
    )
    straighten: bool = setting(
        True,
        "Straighten stripes",
        "In 3D, order lines by ap_straight in place of ap.",
        group="Parallel coordinates",
    )
    line_colour: Colour | None = setting(
        None,
        "Line colour",
        "One colour for all lines. Default: each cell's own.",
        group="Parallel coordinates",
    )
    line_opacity: float = setting(
        0.12,
        "Line opacity",
        "Of a line on its own.",
        group="Parallel coordinates",
        low=0.02,
        high=1,
    )
    bands: bool = setting(
        False,
        "Brush bands",
        "Show a brush as its range, mean and standard deviation.",
        group="Parallel coordinates",
    )
    cell: int | None = setting(
        None,
        "Traced cell",
        "Its row in the input, from 0.",
        group="Parallel coordinates",
        low=0,
        role="view",
    )
    animate: bool = setting(
        False, "Animate the trace", group="Parallel coordinates", role="transient", flag=False
    )
    phase: float = setting(0, "Progress of the animation", role="transient", flag=False)
    hovered: int | None = setting(
        None, "Row of the cell under the pointer", role="transient", flag=False
    )

    surfaces: tuple[str, ...] = setting(
        (), "Surfaces", "The genes drawn as heights. Default: the first two shown.", group="Plots"
    )
    surface_base: Literal["unrolled", Side] = setting(
        "unrolled",
        "Surfaces over",
        "The view that the surfaces rise from; dorsal for a solid.",
        group="Plots",
    )
    scatter: tuple[str, ...] = setting(
        (), "Scatter", "Two or three genes. Default: the first two axes.", group="Plots"
    )
    profile_of: Literal["all", "brush"] = setting(
        "all", "Profiles of", "All cells, or those of the brush being edited.", group="Plots"
    )

    clusters: int = setting(
        0,
        "k-means clusters",
        "Gives the column kmeans, and a brush for each.",
        group="Analysis",
        low=0,
        high=20,
    )
    components: int = setting(
        0,
        "SVD components",
        "Gives the channels SVD1, SVD2 and so on.",
        group="Analysis",
        low=0,
        high=MOST_COMPONENTS,
    )
    analysed: tuple[str, ...] = setting(
        (), "Genes analysed", "What k-means and SVD use. Default: all genes.", group="Analysis"
    )

    gmt_fdr: float = gmt_fdr_setting()

    shape: Literal["auto", "polygons", "spheres"] = setting(
        "auto",
        "Cells as",
        "Auto draws a shell or sheet of up to 100,000 cells as polygons.",
        group="Body",
    )
    clip: float = setting(
        0, "Cut away", "The share of the 3D embryo to remove.", group="Body", low=0, high=1
    )
    clip_from: Side = setting(
        "left", "Cut from", "The side that the clipping plane comes from.", group="Body"
    )
    long_axis: Literal["auto", "x", "y", "z"] = setting(
        "auto", "Long axis", "The axis that runs from anterior to posterior.", group="Body"
    )
    flip_ap: bool = setting(False, "Swap anterior and posterior", group="Body")
    flip_dv: bool = setting(False, "Swap dorsal and ventral", group="Body")
    turn: float = setting(
        0, "Turn", "Degrees about the long axis.", group="Body", low=-180, high=180
    )

    sample: Literal["blastoderm", "organs"] = setting(
        "blastoderm", "Sample", "What opens when no file is given.", group="Input", role="input"
    )
    gmt: tuple[Path, ...] = gmt_setting()
    layer: str = setting(
        "", "Layer", "Of AnnData, to show in place of X.", group="Input", role="input"
    )
    bin_size: int | None = setting(
        None,
        "Bin size",
        "For Stereo-seq: the side of a bin, in spots.",
        group="Input",
        role="input",
        low=1,
    )
    section_column: str = setting(
        "", "Section column", "Its name, or none.", group="Input", role="input"
    )
    coordinates: tuple[str, ...] = setting(
        (),
        "Position columns",
        "Two or three names or numbers from 1, or AnnData's obsm key.",
        group="Input",
        role="input",
    )
    time_column: str = setting("", "Time column", "Its name, or none.", group="Input", role="input")
    embryo_column: str = setting(
        "", "Embryo column", "Its name, or none.", group="Input", role="input"
    )
    compartment: str = setting(
        "",
        "Compartment",
        "In a PointCloud: nuclear, apical, basal or cell.",
        group="Input",
        role="input",
    )
    z_scale: float | None = setting(
        None,
        "z scale",
        "Multiplies z, where it counts planes.",
        group="Input",
        role="input",
        low=1e-9,
    )
    positions_keep_names: bool = setting(
        False,
        "Call a file's own ap and dv ap_2 and dv_2",
        role="input",
        flag=False,
    )
    mirror: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Mirror",
        "Complete half an embryo by mirroring it in y = 0.",
        group="Input",
        role="input",
    )
