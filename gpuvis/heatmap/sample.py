"""A synthetic experiment in the paper's design: two strains, three times, three replicates."""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Ints, frozen
from gpuvis.files.expression.matrix import Expression, Quality

GENES = 14_500
STRAINS = ("A", "B")
TIMES = ("0d", "7d", "8w")
REPLICATES = 3
BAD_REPLICATE = "B_7d_2"

# Log2 change in each group, A then B over time. Strain B reacts more to the treatment, and all
# clusters tell its last time from its first, which is the comparison that the default filters make.
_PROFILES = np.array(
    [
        [0.0, 0.3, 0.4, 0.0, 1.4, 2.8],
        [0.0, -0.3, -0.4, 0.0, -1.4, -2.8],
        [0.0, 2.3, 2.3, 0.0, 2.3, 2.3],
        [0.0, -2.3, -2.3, 0.0, -2.3, -2.3],
        [2.4, 2.4, 2.4, 0.0, 0.1, 2.2],
        [-2.4, -2.4, -2.4, 0.0, -0.1, -2.2],
    ]
)
_SIZES = (1700, 1450, 1250, 1050, 900, 750)
_OF_THE_EMBRYO = (
    "eve h odd",
    "ftz bcd cad",
    "hb gt Kr",
    "kni tll hkb",
    "sna twi rho",
    "sog dpp zen",
)
_OF_THE_MODULES = ("sug frm", "rsp irn", "sid pox", "chp acd", "gst rib", "flg adh")
_OUTLIERS = 5
# No cluster tells A_7d from A_8w, so this fits none better than its own.
_ODD = np.array([0, 3.0, -3.0, 0, -1.6, 0])


class Planted(NamedTuple):
    matrix: Expression
    clusters: Ints  # -1 for a gene that does not change
    outliers: Ints  # genes that follow their cluster but for a few groups


def _names(clusters: Ints) -> list[str]:
    """Some genes share their names with the other samples', so that sending can be tried."""
    names = [f"gene{number:05}" for number in range(1, GENES + 1)]
    for cluster, (flies, prefixes) in enumerate(zip(_OF_THE_EMBRYO, _OF_THE_MODULES, strict=True)):
        shared = [
            *flies.split(),
            *(f"{prefix}{number:02}" for prefix in prefixes.split() for number in range(1, 9)),
        ]
        for row, name in zip(np.flatnonzero(clusters == cluster), shared, strict=False):
            names[row] = name
    return names


def planted() -> Planted:
    rng = np.random.default_rng(2012)
    design = [
        (strain, time, number + 1)
        for strain in STRAINS
        for time in TIMES
        for number in range(REPLICATES)
    ]
    samples = [f"{strain}_{time}_{number}" for strain, time, number in design]
    clusters = rng.permutation(
        np.repeat(np.arange(-1, len(_SIZES)), [GENES - sum(_SIZES), *_SIZES])
    )
    outliers = np.array([np.flatnonzero(clusters == cluster)[100] for cluster in range(_OUTLIERS)])

    strength = 0.42 + 0.8 * rng.beta(2.2, 1.6, GENES)
    strength[outliers] = 1.1
    change = np.where(clusters[:, None] < 0, 0, _PROFILES[clusters] * strength[:, None])
    change += rng.normal(0, 0.1, change.shape)
    change[outliers] += _ODD * np.array([1, -1, 1, -1, 1])[:, None]
    level = np.where(clusters < 0, rng.normal(7.6, 2.2, GENES), rng.normal(9.6, 1.2, GENES))
    level[outliers] = 13
    values = level[:, None] + change.repeat(REPLICATES, 1)

    # Dim spots have the poorer signal-to-noise, and poor spots the larger error.
    brightness = 3.3 + 0.42 * (level[:, None] - 9) + 0.15 * (values - level[:, None])
    snr = 2 ** (brightness + rng.normal(0, 0.3, values.shape))
    bad = samples.index(BAD_REPLICATE)
    snr[:, bad] = 0.5 + snr[:, bad] * 0.27
    error = 0.12 + 0.6 / np.maximum(snr, 1)
    error[:, bad] += 0.25
    values += rng.normal(size=values.shape) * error
    matrix = Expression(
        "the synthetic sample",
        frozen(values.astype(np.float32)),
        _names(clusters),
        samples,
        Quality("snr", frozen(snr.astype(np.float32))),
        tracks={
            "strain": [strain for strain, _, _ in design],
            "time": [time for _, time, _ in design],
            "group": [f"{strain}_{time}" for strain, time, _ in design],
        },
        logged=True,
    )
    return Planted(matrix, clusters, outliers)


def synthetic_experiment() -> Expression:
    return planted().matrix
