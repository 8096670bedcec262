from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from gpuvis.enrichment.gene_sets import enrich, read_gene_sets
from gpuvis.enrichment.panels import EnrichmentList
from gpuvis.enrichment.statistics import benjamini_hochberg
from gpuvis.errors import GpuvisError

IDS = [f"ENSG{row:011}.{row % 7 + 1}" for row in range(200)]
SYMBOLS = [f"Gene{row}" for row in range(200)]


def write_gmt(path, sets):
    lines = ["\t".join([name, "na", *genes]) for name, genes in sets.items()]
    path.write_text("\n".join(lines))
    return [path]


def test_rates_agree_with_scipy_and_missing_values_are_no_tests():
    p = np.random.default_rng(0).uniform(size=50) ** 3
    adjusted = benjamini_hochberg(np.append(p, np.nan))
    np.testing.assert_allclose(adjusted[:-1], stats.false_discovery_control(p))
    assert np.isnan(adjusted[-1])


def test_findings_agree_with_fishers_test_within_the_background(tmp_path):
    rng = np.random.default_rng(1)
    sets = {f"set{at}": rng.choice(200, 25, replace=False) for at in range(8)}
    lists = {"one": [*sets["set0"][:15], 199], "two": sets["set3"][5:]}
    paths = write_gmt(
        tmp_path / "sets.gmt",
        {name: [SYMBOLS[row].upper() for row in rows] for name, rows in sets.items()},
    )
    found = enrich(read_gene_sets(paths, IDS, SYMBOLS), lists, np.arange(160))

    background = set(range(160))
    expected = {}
    for name, rows in lists.items():
        for title, members in sets.items():
            a = background.intersection(rows)
            b = background.intersection(members)
            table = [[len(a & b), len(a - b)], [len(b - a), len(background - a - b)]]
            expected[name, title] = stats.fisher_exact(table, "greater").pvalue
    rates = zip(expected, stats.false_discovery_control(list(expected.values())), strict=True)

    listed = {(one["list"], one["gene_set"]): one["q_value"] for one in found.records()}
    assert listed == pytest.approx({pair: q for pair, q in rates if q <= 0.05}, rel=1e-8, abs=0)
    assert {("one", "set0"), ("two", "set3")} <= set(listed)


def test_identifiers_match_without_their_version(tmp_path):
    paths = write_gmt(tmp_path / "sets.gmt", {"first": [name[:15] for name in IDS[:10]]})
    found = enrich(read_gene_sets(paths, IDS, SYMBOLS), {"list": range(2, 9)})
    assert found.table()["genes"] == [";".join(SYMBOLS[2:9])]

    panel = EnrichmentList(SimpleNamespace(enrichment=found))
    assert panel.entry(0).cells[:4] == ["list", "first", "7/7", "20"]


def test_probes_of_one_gene_count_once(tmp_path):
    symbols = ["A"] * 50 + SYMBOLS[50:]
    paths = write_gmt(tmp_path / "sets.gmt", {"first": ["A", "Gene60"]})
    (one,) = enrich(read_gene_sets(paths, IDS, symbols), {"list": range(10, 30)}).overlaps
    assert (one.shared, one.members, one.holders, one.background) == (1, 1, 2, 151)


def test_gene_sets_of_another_organism_are_refused(tmp_path):
    paths = write_gmt(tmp_path / "yeast.gmt", {"first": ["YAL001C", "YAL002W"]})
    with pytest.raises(GpuvisError, match=r"No gene of yeast\.gmt"):
        read_gene_sets(paths, IDS, SYMBOLS)
