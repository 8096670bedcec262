"""What a figure's maker has written over one panel, and what the panel had no room to say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass
class Captions:
    title: str | None = None  # None for the panel's own, and "" for none
    letter: str = ""
    axes: Mapping[str, str] = field(default_factory=dict)  # labels for "x", "y", "z" and "colour"
    narrow_margins: bool = False  # on paper, the page around the figure is its margin
    axes_drawn: set[str] = field(default_factory=set)


class Omission(NamedTuple):
    """Labels that were cut short, left out or drawn over others."""

    what: str  # a noun such as "gene name", or one label in quotes
    number: int = 1


def quoted(label: str) -> Omission:
    return Omission(f"“{label}”")
