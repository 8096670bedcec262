import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gpuvis.enrichment.statistics import upper_tail
from gpuvis.modules.sample import HIDDEN_REGULATOR, ITS_MODULE
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.shells.results import results


@pytest.mark.parametrize("total", [1, 7, 300, 60_000])
def test_p_values_agree_with_scipy_in_both_tails(total):
    rng = np.random.default_rng(total)
    holders, drawn = (
        rng.integers(1, total + 1, 300) // rng.choice([1, 10, 100], 300) for _ in range(2)
    )
    least = np.maximum(0, holders + drawn - total)
    most = np.minimum(holders, drawn)
    shared = np.where(
        np.arange(300) % 2,
        rng.integers(least, most + 1),
        rng.hypergeometric(holders, total - holders, drawn),
    )
    expected = stats.hypergeom.sf(shared - 1, total, holders, drawn)
    np.testing.assert_allclose(
        upper_tail(shared, holders, drawn, total), expected, rtol=1e-8, atol=1e-290
    )


@pytest.mark.parametrize("background", ["all", "modules"])
def test_the_rates_are_benjamini_and_hochberg_over_every_pair(sample, background):
    sample.update(background=background)
    data = sample.data
    expected = {}
    genes = (
        set(data.genes.names)
        if background == "all"
        else {gene for one in data.modules for gene in one.genes}
    )
    for module in data.modules:
        for one in (one for one in sample.scored if one.kind != "class"):
            holders = genes.intersection(data.genes.spell(one.hits()))
            shared = len(holders.intersection(module.genes))
            expected[module.name, one.name] = stats.hypergeom.sf(
                shared - 1, len(genes), len(holders), len(module.genes)
            )

    rates = dict(zip(expected, stats.false_discovery_control(list(expected.values())), strict=True))
    found = results(sample)
    listed = {
        (one["module"], one["name"]): one["q_value"]
        for one in found["enrichment"]
        if one["family"] == "regulator"
    }
    assert listed == pytest.approx(
        {pair: rate for pair, rate in rates.items() if rate <= 0.05}, rel=1e-8, abs=0
    )
    assert f"the {len(genes)} genes" in found["background"]["genes"]


def test_the_unassigned_regulator_is_listed_first(sample):
    findings = results(sample)["enrichment"]
    first = findings[0]
    assert (first["module"], first["name"], first["assigned"]) == (
        ITS_MODULE,
        HIDDEN_REGULATOR,
        False,
    )
    assert first["shared"] == first["members"]
    by_pair = {(one["module"], one["name"]): one for one in findings}
    assert (
        by_pair[ITS_MODULE, "SugR"]["assigned"]
        and by_pair["Acid resistance", "StrS"]["via_overlap"]
    )
    assert by_pair["Respiration", "low oxygen"]["family"] == "experiment class"
    assert by_pair["Flagella", "surface"]["family"] == "gene class"


def test_the_profile_is_the_mean_and_spread_of_z_scores(sample):
    sample.update(module="Flagella")
    data = sample.data
    scores = stats.zscore(
        data.expression.matrix.values[
            data.genes.index.require(data.modules[sample.of_interest].genes)
        ],
        axis=1,
    )
    np.testing.assert_allclose(sample.profile, [scores.mean(0), scores.std(0)], atol=1e-4)


def test_the_published_p_values_of_the_imodulons_are_recovered(real_data):
    folder = real_data / "modules" / "precise"
    workspace = ModulesWorkspace(
        [folder / name for name in ("M.csv.gz", "imodulon_table.csv", "trn.csv")]
    )
    table = pd.read_csv(folder / "imodulon_table.csv", index_col=0)
    ours = {
        (workspace.data.modules[one.module].name, one.property.name): one
        for one in workspace.findings
    }
    for name in ("ArgR", "CysB", "MalT", "PurR-1"):
        finding = ours[name, table.regulator[name]]
        assert finding.assigned and finding.shared == table.TP[name]
        assert finding.p == pytest.approx(table.pvalue[name], rel=0.01, abs=0)
