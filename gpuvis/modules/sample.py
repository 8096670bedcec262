"""A synthetic bacterium: planted overlapping modules, their regulators, and an unassigned one.

All names are invented. Every gene of Fermentation carries the motif of NoxR, which is assigned to
no module.
"""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.modules.results import Module
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.modules.data import ModuleData, Property
from gpuvis.modules.read.found import Found, Sheet

HIDDEN_REGULATOR = "NoxR"
ITS_MODULE = "Fermentation"
LAYOUT_FILE = SAMPLE_DATA / "modules-layout.json"

_GENES = 600
_REPLICATES = 10
_POOL = 80  # the genes that one family of the compendium draws on
_CUES = (
    "carbon source",
    "low oxygen",
    "iron limitation",
    "oxidants",
    "heat",
    "acid",
    "starvation",
    "biofilm",
)


class _Plan(NamedTuple):
    name: str
    prefix: str
    regulator: str
    function: str
    effect: float
    genes: tuple[tuple[int, int], ...]
    experiments: tuple[tuple[int, int], ...]


_PLANS = (
    _Plan("Sugar uptake", "sug", "SugR", "transport", 1, ((0, 26),), ((0, 13),)),
    _Plan("Fermentation", "frm", "SugR", "energy", 1, ((18, 52),), ((7, 20),)),
    _Plan("Respiration", "rsp", "AirA", "energy", -1, ((46, 72),), ((12, 27),)),
    _Plan("Iron import", "irn", "FerB", "transport", 1, ((66, 90),), ((20, 32),)),
    _Plan("Siderophores", "sid", "FerB", "biosynthesis", 1, ((80, 98),), ((24, 36),)),
    _Plan("Peroxide defence", "pox", "PoxS", "stress", 1, ((94, 116),), ((30, 42),)),
    _Plan("Chaperones", "chp", "HotH", "stress", 1, ((111, 136),), ((38, 53),)),
    _Plan("Acid resistance", "acd", "AcdE", "stress", 1, ((138, 160),), ((49, 61),)),
    _Plan("General stress", "gst", "StrS", "stress", 1, ((104, 108), (128, 150)), ((44, 66),)),
    _Plan("Ribosomes", "rib", "GroF", "biosynthesis", -1, ((157, 186),), ((58, 71), (2, 5))),
    _Plan("Flagella", "flg", "SwmD", "surface", -1, ((182, 206),), ((68, 80), (0, 4))),
    _Plan("Adhesion", "adh", "StkA", "surface", 1, ((198, 218),), ((72, 80),)),
)


def _spread(spans: tuple[tuple[int, int], ...]) -> Ints:
    return np.concatenate([np.arange(*span) for span in spans])


def _gene_properties(rng: np.random.Generator) -> list[Property]:
    targets: dict[str, list[int]] = {}
    functions: dict[str, list[int]] = {}
    for plan in _PLANS:
        genes = _spread(plan.genes)
        targets.setdefault(plan.regulator, []).extend(genes.tolist())
        functions.setdefault(plan.function, []).extend(
            genes[rng.random(len(genes)) < 0.75].tolist()
        )
        if plan.name == ITS_MODULE:
            targets[HIDDEN_REGULATOR] = genes.tolist()

    everything = np.arange(_GENES)
    properties = []
    for name, genes_of in targets.items():
        scores: Floats = rng.beta(1.1, 5, _GENES)
        sites = [*genes_of, *rng.choice(_GENES, 6)]
        scores[sites] = rng.uniform(0.91, 1, len(sites))
        properties.append(Property(name, "motif", everything, "score", scores.round(3), 0.9))

    for name in ("SugR", "FerB", "StrS"):
        chances = rng.uniform(0.002, 1, _GENES)
        chances[targets[name]] = 10 ** rng.uniform(-7, -2.4, len(targets[name]))
        properties.append(Property(name, "regulator", everything, "p-value", chances, 0.001))

    for name, members in functions.items():
        properties.append(
            Property(name, "class", np.union1d(members, rng.choice(_GENES, 14)), group="function")
        )
    return properties


def _cues(group: str = "") -> list[Property]:
    return [
        Property(cue, "class", at * _REPLICATES + np.arange(_REPLICATES), group=group)
        for at, cue in enumerate(_CUES)
    ]


def synthetic_modules() -> Found:
    rng = np.random.default_rng(2009)
    experiments = [f"{cue} {number + 1}" for cue in _CUES for number in range(_REPLICATES)]
    genes = [f"orf{number:03}" for number in range(_GENES)]
    values = rng.normal(0, 0.55, (_GENES, len(experiments)))
    for plan in _PLANS[::-1]:
        rows, columns = _spread(plan.genes), _spread(plan.experiments)
        for number, row in enumerate(rows):
            genes[row] = f"{plan.prefix}{number + 1:02}"
        response = np.outer(rng.uniform(0.8, 1.3, len(rows)), rng.uniform(1.4, 2.6, len(columns)))
        values[np.ix_(rows, columns)] += plan.effect * response

    values += rng.normal(8, 1.5, (_GENES, 1))
    modules = [
        Module(
            plan.name,
            sorted(genes[row] for row in _spread(plan.genes)),
            [experiments[column] for column in _spread(plan.experiments)],
            [plan.regulator],
        )
        for plan in _PLANS
    ]

    # Like a real compendium, the matrix is in an order that says nothing about the modules.
    rows = rng.permutation(_GENES)
    columns = rng.permutation(len(experiments))
    shuffled = values[np.ix_(rows, columns)].astype(np.float32)
    source = "the synthetic sample"
    return Found(
        modules,
        [Sheet(source, genes, _gene_properties(rng))],
        [Sheet(source, experiments, _cues())],
        expression=Expression(
            source, shuffled, [genes[at] for at in rows], [experiments[at] for at in columns]
        ),
        expression_source=source,
        synthetic=True,
    )


def synthetic_compendium() -> Found:
    """Five modules for each of the plans, which share genes and answer to the same cues."""
    rng = np.random.default_rng(2019)
    experiments = [f"{cue} {number + 1}" for cue in _CUES for number in range(_REPLICATES)]
    genes = [f"{plan.prefix}{number + 1:02}" for plan in _PLANS for number in range(_POOL)]
    values = rng.normal(0, 0.8, (len(genes), len(experiments)))

    modules = []
    for family, plan in enumerate(_PLANS):
        response = np.zeros(len(experiments))
        response[_spread(plan.experiments)] = 1.6 * plan.effect
        for number in range(5):
            first = family * _POOL + rng.integers(_POOL - 30)
            strays = rng.choice(len(genes), 2)
            rows = np.union1d(first + np.arange(rng.integers(8, 30)), strays)
            activity = response * rng.uniform(0.8, 1.2) + rng.normal(0, 0.3, len(experiments))
            values[rows] += activity

            active = np.flatnonzero(np.abs(activity) > 1.3)
            names = ([genes[row] for row in rows], [experiments[column] for column in active])
            modules.append(Module(f"{plan.prefix.title()}-{number + 1}", *names, [plan.regulator]))

    source = "the synthetic sample"
    return Found(
        modules,
        experiments=[Sheet(source, experiments, _cues("cue"))],
        expression=Expression(source, values.astype(np.float32), genes, experiments),
        expression_source=source,
        synthetic=True,
    )


def with_its_layout(data: ModuleData) -> ModuleData:
    """Add what the search finds for the sample, so that its first picture needs no compiler."""
    orders = json.loads(LAYOUT_FILE.read_text("utf-8"))
    genes = data.genes.index.require(orders["genes"].split(", "))
    experiments = data.experiments.index.require(orders["experiments"].split(", "))
    return replace(data, searched=(genes, experiments))
