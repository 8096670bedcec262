"""The embryo workspace's settings."""

import re
from typing import Any, Literal

from gpuvis.view.settings import Colour, Item, Settings, setting

MOST_GENES = 12  # the shader blends three vectors of four
MOST_AXES = 100
MOST_BRUSHES = 60
MOST_COMPONENTS = 10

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
        "How drawn cells join the brush being edited.",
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
    mirror: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Mirror",
        "Complete half an embryo by mirroring it in y = 0.",
        group="Input",
        role="input",
    )
