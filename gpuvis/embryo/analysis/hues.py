"""The colours of genes and brushes.

Hues add like the light of fluorescent dyes, so they are chosen to glow.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis.channels import Channels
from gpuvis.embryo.data import Category
from gpuvis.embryo.settings import EmbryoSettings, Stain
from gpuvis.view.colours import category, rgba

UNSTAINED = "#222b3e"

_HUES = {
    "safe": (
        "#1fb6ff", "#ff9d1c", "#f5317f", "#7dffb8", "#8f7bff", "#f5e642",
        "#18c9a7", "#ff6a4d", "#c9d6ff", "#b5d334", "#d9a3ff", "#d9b38c",
    ),
    "paper": (
        "#ff2020", "#20ff20", "#3050ff", "#ffff20", "#ff20ff", "#20ffff",
        "#ff9020", "#9020ff", "#90ff20", "#ff2090", "#2090ff", "#20ff90",
    ),
}  # fmt: skip
BRUSH_COLOURS = (
    "#12b886", "#9775fa", "#e8c000", "#f06548", "#4c8dff", "#e06fc0", "#82c91e",
    "#22b8cf", "#c08552", "#8795a8", "#0b7a5c", "#6741d9", "#a88a00", "#b8321a",
    "#1c56b8", "#a8327f", "#56860f", "#137a8a", "#7d4f24", "#c5cedb",
)  # fmt: skip


class Dye(NamedTuple):
    """A gene as it is shown: dark up to `low`, and its full colour from `high`."""

    gene: str
    colour: str
    low: float
    high: float

    def brightness(self, values: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.nan_to_num(np.clip((values - self.low) / (self.high - self.low), 0, 1))


def stained(genes: Sequence[str], stains: Sequence[Stain], palette: str) -> list[Stain]:
    """Return a stain for each gene. One that has no hue yet takes the first that is free."""
    known = {stain.gene: stain for stain in stains}
    found = [known.get(gene) or Stain(gene=gene) for gene in genes]
    taken = {stain.colour for stain in found}
    free = itertools.cycle([hue for hue in _HUES[palette] if hue not in taken] or _HUES[palette])
    return [stain if stain.colour else stain.replace(colour=next(free)) for stain in found]


def repainted(stains: Sequence[Stain], old: str, new: str) -> list[Stain]:
    """Move from one palette to another. Hues that the user mixed stay."""
    hues: dict[str | None, str] = dict(zip(_HUES[old], _HUES[new], strict=True))
    return [stain.replace(colour=hues.get(stain.colour, stain.colour)) for stain in stains]


def dyes_of(genes: Sequence[str], settings: EmbryoSettings, channels: Channels) -> list[Dye]:
    """Return how these genes look, whether or not they are on the embryo."""
    every = list(dict.fromkeys([*settings.genes, *genes]))
    stains = dict(zip(every, stained(every, settings.stains, settings.colours), strict=True))
    return [
        Dye(gene, str(stains[gene].colour), *(stains[gene].range or channels.usual(gene)))
        for gene in genes
    ]


def blend(dyes: Sequence[Dye], channels: Channels, unstained: str) -> Floats:
    """Return each cell's colour as (cells, 3), as the shader mixes it."""
    light = np.zeros((3, len(channels.cloud)), np.float32)
    strongest = np.zeros(len(channels.cloud), np.float32)
    for dye in dyes:
        brightness = dye.brightness(channels[dye.gene])
        light += np.array(rgba(dye.colour)[:3], np.float32)[:, None] * brightness
        np.maximum(strongest, brightness, out=strongest)
    light += np.array(rgba(unstained)[:3], np.float32)[:, None] * (1 - strongest)
    return (light / light.max(axis=0).clip(min=1)).T


def category_colours(labels: Category) -> Floats:
    """Return each cell's colour as (cells, 3), dark where it has no label."""
    table = np.array(
        [rgba(ink)[:3] for ink in (*map(category, range(len(labels.labels))), UNSTAINED)],
        np.float32,
    )
    return table[np.nan_to_num(labels.codes, nan=-1).astype(np.intp)]
