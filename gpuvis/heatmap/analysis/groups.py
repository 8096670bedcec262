"""Groups of replicate samples: guessed from names, and chosen among annotations."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from gpuvis.arrays import Ints

Groups = dict[str, Ints]  # positions among the samples in use, by label

_MARKS = r"[\s_.\-]+"
_REPLICATE = re.compile(
    rf"(?i)(?:{_MARKS}(?:rep(?:licate)?|r)?[ _]?\d{{1,3}}|{_MARKS}[a-z]|(?:rep|(?<!\d))\d{{1,3}})$"
)
_TECHNICAL = re.compile(r"(?i)replicate|^rep$|batch|plate|well|lane|normali[sz]|enumerator|file")
_BIOLOGICAL = re.compile(r"(?i)(sample.?)?(group|condition|class|treatment|phenotype)s?")
_MOST_TRACKS = 3
_MOST_COLOURS = 12


def groups_of(labels: Sequence[str]) -> Groups:
    """Samples without a label are in no group."""
    members: dict[str, list[int]] = {}
    for position, label in enumerate(labels):
        if label:
            members.setdefault(label, []).append(position)
    return {label: np.array(positions) for label, positions in members.items()}


def has_replicates(labels: Sequence[str]) -> bool:
    """Tell whether the labels make several groups, with most samples in a group of two or more."""
    sizes = Counter(filter(None, labels))
    replicated = sum(size for size in sizes.values() if size > 1)
    return len(sizes) > 1 and 3 * replicated >= 2 * len(labels)


def groups_from_names(samples: Sequence[str]) -> list[str] | None:
    """Drop a replicate number from each name, or else take its first or last word."""
    if len({re.sub(r"[_. -]\d+$", "", name) for name in samples}) == 1:  # only numbered
        return None

    stems = [_REPLICATE.sub("", name).strip("_.- ") for name in samples]
    if has_replicates(stems):
        return stems
    words = [re.split(_MARKS, name) for name in samples]
    ends = ([parts[end] for parts in words] for end in (0, -1))
    options = [
        labels for labels in ends if has_replicates(labels) and not all(map(str.isdecimal, labels))
    ]
    return min(options, key=lambda labels: len(set(labels)), default=None)


def usual_grouping(tracks: Mapping[str, Sequence[str]], stated: Sequence[str]) -> str:
    """Choose the annotation that most likely names the experiment's groups."""
    usable = [
        name
        for name, labels in tracks.items()
        if has_replicates(labels) and not _TECHNICAL.search(name)
    ]
    usable += [name for name in stated if _BIOLOGICAL.fullmatch(name) or len(stated) == 1]
    return min(
        usable, key=lambda name: (name not in stated, not _BIOLOGICAL.fullmatch(name)), default=""
    )


def usual_tracks(tracks: Mapping[str, Sequence[str]]) -> list[str]:
    """Choose a few annotations with few labels, none of which follows from those before it."""
    chosen: list[str] = []
    for name in sorted(tracks, key=lambda name: bool(_TECHNICAL.search(name))):
        labels = tracks[name]
        before = [tracks[other] for other in chosen]
        adds = len(set(zip(*before, labels, strict=True))) > len(set(zip(*before, strict=True)))
        if has_replicates(labels) and len(set(labels)) <= _MOST_COLOURS and adds:
            chosen.append(name)
    return chosen[:_MOST_TRACKS]
