import numpy as np
import pytest

import gpuvis
from gpuvis.errors import GpuvisError
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.shells.results import export, results
from gpuvis.view.controls import add_entry, controls
from tests.support.workspaces import run_error, run_json

MODULES = {
    "A": {"genes": "g1 g2 g3", "experiments": "e1 e2", "regulators": "crp"},
    "B": {"genes": "g3 g4", "experiments": "e2 e3 e4", "motifs": "CRP"},
    "C": {"genes": "g1 g5 g6 g7", "experiments": "e5", "regulators": "fnr"},
    "D": {"genes": "g8", "experiments": "e1 e5"},
}


@pytest.fixture
def small(write):
    modules = {
        name: {part: text.split() for part, text in parts.items()}
        for name, parts in MODULES.items()
    }
    sides = {
        "gene_properties": [
            write("motifs.csv", "gene,crp,fnr\ng1,0.95,0.5\ng2,0.1,0.6\ng3,1,0.7\ng4,0.9,0.2\n")
        ],
        "experiment_properties": write(
            "cues.csv", "experiment,cue\ne1,heat\ne2,cold\ne3,cold\ne5,heat\n"
        ),
    }
    return ModulesWorkspace([modules], sides | {"effort": 0.01})


def shown(workspace):
    return "".join(workspace.selections()["modules"])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"overlapping": "A"}, "AB"),
        ({"overlapping": "A", "overlap": "genes"}, "ABC"),
        ({"overlapping": "A", "overlap": "experiments"}, "ABD"),
        ({"overlapping": "A", "gene_sets": True}, "ABC"),
        ({"regulator": ["crp"]}, "AB"),
        ({"regulator": ["crp", "fnr"], "select": ["D", "C", "B"]}, "BC"),
        ({"filters": ["genes>=3"]}, "AC"),
        ({"filters": ["genes=2"]}, "B"),
        ({"filters": ["experiments<=2"]}, "ACD"),
        ({"filters": ["size=3:5"]}, "C"),
        ({"filters": ["has-gene=g4|g8"]}, "BD"),
        ({"filters": ["has-experiment!=e5"]}, "AB"),
        ({"filters": ["all-genes=crp"]}, "B"),
        ({"filters": ["all-genes=fnr"], "thresholds": {"fnr": 0.5}}, "A"),
        ({"filters": ["all-genes=crp"], "score_threshold": 0.1}, "AB"),
        ({"filters": ["gene-property=crp"]}, "ABC"),
        ({"filters": ["experiment-class=cold"]}, "AB"),
        ({"filters": ["genes>=3", "gene-property=crp"]}, "AC"),
        ({"filters": ["gene-property=crp", "genes>=3"]}, ""),
        ({"filters": ["gene-property=crp", "all-genes=crp"]}, "ABC"),
    ],
    ids=str,
)
def test_selections_and_filters_leave_the_right_modules(small, settings, expected):
    small.update(**settings)
    assert shown(small) == expected
    assert len(results(small)["modules"]) == len(expected)


def test_filters_cut_the_members_and_each_can_be_undone(small):
    for step in ("gene-property=crp", "experiment-class=heat"):
        add_entry(small, ("filters",), step)
    assert [(one["genes"], one["experiments"]) for one in results(small)["modules"]] == [
        (["g1", "g3"], ["e1"]),
        (["g1"], ["e5"]),
    ]
    small.undo()
    assert shown(small) == "ABC" and len(small.selections()["genes"]) == 3
    small.undo()
    assert shown(small) == "ABCD" and len(small.selections()["genes"]) == 8


def test_a_rule_chosen_in_the_controls_passes_everything_until_it_is_filled_in(small):
    for rule in controls(small)["Filters"][0].choices:
        add_entry(small, ("filters",), rule)
    assert len(small.settings.filters) == 9 and shown(small) == "ABCD"


def test_the_layout_is_optimised_again_for_what_is_shown(sample):
    assert sample.arrangement.rectangles[0] > 1
    sample.update(regulator=["SugR"])
    assert sample.arrangement.rectangles.tolist() == [1, 1]


def test_sorting_properties_by_score_brings_the_unassigned_motif_forward(sample):
    sample.update(select=["Fermentation"])
    assert {one.name for one in sample.gene_columns[:2]} == {"SugR", "NoxR"}
    sample.update(property_order="assigned")
    assert [one.name for one in sample.gene_columns] == ["SugR", "SugR (binding)"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--select", "Fermentaton"], "Fermentation"),
        (["--filter", "all-genes=NoxQ"], "NoxR"),
        (["--filter", "colour=red"], "RULE is one of"),
        (["--filter", "genes=9:2"], "least is more"),
        (["--threshold", "Other=1"], "no gene property"),
    ],
)
def test_an_unknown_name_or_rule_is_refused_with_advice(capsys, words, message):
    assert message in run_error(capsys, "modules", *words, "--json")


def test_a_refused_change_is_taken_back(small):
    with pytest.raises(GpuvisError, match="--expression"):
        small.update(heatmap=True, select=["A"])
    assert shown(small) == "ABCD"


def test_the_exported_selection_reloads_to_the_same_modules_and_properties(
    capsys, sample, tmp_path
):
    sample.update(overlapping="General stress", thresholds={"StrS": 0.95})
    export(sample, tmp_path)
    before = results(sample)
    after = run_json(capsys, "open", tmp_path / "modules.xml", "--effort", "0.05")
    for key in ("modules", "gene_order", "experiment_order", "property_order"):
        assert before[key] == after[key]

    for one, other in zip(
        sample.scored, ModulesWorkspace([tmp_path / "modules.xml"]).scored, strict=True
    ):
        assert (one.name, one.kind, one.threshold) == (other.name, other.kind, other.threshold)
        assert np.array_equal(one.items, other.items) and np.array_equal(one.values, other.values)

    assert (
        ModulesWorkspace([tmp_path / "members.csv"]).data.modules
        == ModulesWorkspace([tmp_path / "modules.xml"]).data.modules
    )


def test_a_saved_state_gives_the_same_results(tmp_path):
    workspace = gpuvis.open(
        workspace="modules",
        filters=["genes>=24", "gene-property!=stress"],
        pin=["Ribosomes"],
        effort=0.05,
    )
    workspace.save_state(tmp_path / "view.gpuvis.json")
    assert gpuvis.open(tmp_path / "view.gpuvis.json").results() == workspace.results()


def test_genes_are_sent_and_received(small):
    small.update(module="B")
    assert small.selected_genes() == ["g3", "g4"]
    assert small.receive_genes(["nothing"]) == 0
    assert small.receive_genes(["G8", "g4", "nothing"]) == 2
    assert shown(small) == "BD" and sorted(small.selections()["genes"]) == ["g4", "g8"]
