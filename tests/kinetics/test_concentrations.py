"""Models written for differential equations: net rates, concentrations, rate rules and names."""

import contextlib
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuvis.errors import GpuvisError
from gpuvis.kinetics.formula import evaluate
from gpuvis.kinetics.gillespie.runs import simulate_ensemble
from gpuvis.kinetics.sbml.document import is_sbml, read_network
from tests.kinetics.models import event, moments, rule

CASES = Path(__file__).parents[1] / "cases" / "models"


def settled(network):
    means, deviations, _ = moments(network, [20])
    return means[0, 0], deviations[0, 0]


@pytest.mark.parametrize(
    ("name", "size", "mean", "variance"),
    [
        ("rev_three_terms.xml", None, 20 / 3, 20 / 3),
        ("rev_two_in.xml", None, 15, 15),
        ("rev_haldane.xml", None, 40 / 3, 80 / 9),
        ("nanomolar.xml", None, 30.1107, 30.1107),
        ("no_volume_in_law.xml", 100, 200, 200),
        ("no_volume_in_law.xml", None, 2, 2),
        ("nearly_three.xml", None, 10, 10),
        ("bd.ant", None, 10, 10),
    ],
)
def test_mean_and_noise_are_those_of_the_closed_form(name, size, mean, variance):
    assert is_sbml(CASES / name)
    network = read_network(CASES / name, system_size=size, until=20)
    assert settled(network) == pytest.approx((mean, variance**0.5), rel=1e-5)


@pytest.mark.parametrize("k", [1, 3])
def test_the_inactive_share_of_a_total_is_binomial_whatever_the_rate(model, k):
    network = model({"A": 0}, "<-> A; k*(30 - A) - 2*A", parameters={"k": k})
    share = k / (k + 2)
    assert settled(network) == pytest.approx((30 * share, (30 * share * (1 - share)) ** 0.5))


LAWS = st.recursive(
    st.sampled_from(["A", "B", "E", "k", "2", "1", "-3"]),
    lambda parts: st.one_of(
        st.tuples(parts, st.sampled_from("+-*"), parts).map(lambda x: f"({' '.join(x)})"),
        parts.map(lambda part: f"({part} / (k + B))"),
        parts.map(lambda part: f"piecewise({part}, A > 2, B)"),
    ),
    max_leaves=8,
)


@settings(max_examples=60)
@given(LAWS, st.integers(1, 5), st.integers(1, 5))
def test_the_directions_of_any_law_are_not_negative_and_differ_by_it(model, law, a, b):
    species = {"A": a, "B": b, "E": 2, "net": 0}
    options = {"parameters": {"k": 1}, "Rules": [rule("net", law)], "system_size": 1}
    network = model(species, f"A <-> B; {law}", "-> E; A + B", **options)
    state = [*network.initial, 0]
    rates = np.array([evaluate(reaction.rate, state) for reaction in network.reactions])
    assert rates.min() >= 0
    assert rates @ network.stoichiometry()[:, 1] == pytest.approx(
        evaluate(network.amounts[3], state)
    )


def test_a_net_rate_that_is_not_marked_reversible_gets_a_note(notes):
    read_network(CASES / "net_rate.xml")
    assert "is a net rate" in notes[0]


def test_fractional_amounts_are_scaled_to_about_a_hundred_copies(notes):
    network = read_network(CASES / "half_unit.xml", until=20)
    assert network.size == (50, "chosen") and network.initial == (17, 6)
    assert "assumed" in network.size.caption and "system size of 50" in notes[0]
    changed = read_network(CASES / "half_unit.xml", {"P": 4000, "Q": 1}, until=20)
    assert changed.size == network.size and changed.initial == (4000, 1)


def test_an_amount_that_is_nearly_whole_is_rounded(notes):
    network = read_network(CASES / "nearly_three.xml")
    assert network.initial == (3,) and network.size.origin == "counts" and "rounded" in notes[0]


def test_a_rate_rule_on_a_species_becomes_births_and_deaths(model, notes):
    network = model({"X": 0}, Rules=[rule("X", "2*(0.5 - X)", "rateRule")], until=20)
    assert network.size.value == 200 and settled(network) == pytest.approx((100, 10))
    assert any("births and deaths" in text for text in notes)


@pytest.mark.parametrize(
    ("slope", "expected"),
    [
        ("2", 5),
        ("-k", np.exp(-2)),
        ("-k^2", 1 / 3),
        ("1e4*(X - k)", 3),
        ("cos(time)", 1 + np.sin(2)),
        ("X - k", 3 - 2 * np.exp(-2)),
    ],
)
def test_a_rate_rule_on_a_parameter_stays_deterministic(model, slope, expected):
    rules = [rule("k", slope, "rateRule"), rule("Shown", "k")]
    network = model({"X": 3, "Shown": 0, "Y": 0}, "-> Y; k", parameters={"k": 1}, Rules=rules)
    means, deviations = simulate_ensemble(network, np.array([2.0]), 3, 0)
    assert (means[1, 0], deviations[1, 0]) == pytest.approx(
        (expected, 0), abs=1e-3 if "1e4" in slope else 1e-7
    )


def test_events_and_fractional_stoichiometries_keep_their_means_when_scaled(model):
    events = [event("time >= 1", X="0.505")]
    network = model({"X": 0.2, "Y": 0}, "-> 1.5 Y; X", Events=events, system_size=1000)
    means, _ = simulate_ensemble(network, np.array([2.0]), 400, 0)
    assert means[:, 0] == pytest.approx([505, 1.5 * 705], rel=0.01)


def test_names_are_shown_and_can_be_set():
    for name in ("LacI", "species_1"):
        network = read_network(CASES / "named.xml", {name: 3})
        assert network.initial == (3,) and network.species_id(name) == "species_1"
    assert network.labels == ("LacI",)
    assert network.equations[1][1:] == ("LacI → ∅", "LacI")
    assert ("species_1", "LacI", "amount", 3) in network.quantities


@pytest.mark.parametrize("name", ["drawing.xml", "bd.omex"])
def test_a_drawing_or_an_archive_around_a_model_changes_nothing(name):
    assert is_sbml(CASES / name)
    means, _, _ = moments(read_network(CASES / name), [40])
    assert means[:, 0] == pytest.approx([0.6, 0.4, 16])


def test_an_archives_master_model_is_read(tmp_path, notes):
    entry = '<content location="./{}" format="http://identifiers.org/combine.specifications/sbml"'
    manifest = f'<m>{entry.format("a.xml")}/>{entry.format("in/b.xml")} master="true"/></m>'
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("manifest.xml", manifest)
        archive.write(CASES / "pulse.xml", "a.xml")
        archive.write(CASES / "named.xml", "in/b.xml")
    assert is_sbml(tmp_path / "two.zip")
    assert read_network(tmp_path / "two.zip").labels == ("LacI",) and "several models" in notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [('import "other.ant"', "line 1 imports another file"), ("A => ; k*(", "not valid Antimony")],
)
def test_bad_antimony_is_refused_by_cause(tmp_path, text, message):
    (tmp_path / "model.ant").write_text(text)
    with pytest.raises(GpuvisError, match=message):
        read_network(tmp_path / "model.ant")


@pytest.mark.parametrize("name", ["bd.ant", "bd.omex"])
def test_a_mutated_file_gives_a_model_or_our_own_error(tmp_path, name):
    original = (CASES / name).read_bytes()
    rng = random.Random(0)
    results = 0
    for _ in range(100):
        data = bytearray(original)
        place = rng.randrange(len(data))
        data[place : place + rng.choice([0, 1, 1, 9])] = bytes([rng.choice(b"\0\xff 1;X=(-\n")])
        (tmp_path / name).write_bytes(data)
        with contextlib.suppress(GpuvisError):
            results += len(read_network(tmp_path / name).species) > 0
    assert 0 < results < 100


def test_submodels_are_joined_unless_they_lie_in_other_files(tmp_path):
    import antimony

    module = "model part(P)\n => P; k\n P => ; P\n k = 4; P = 0\nend\n"
    antimony.clearPreviousLoads()
    antimony.loadAntimonyString(f"{module}model *two\n a: part(X)\n b: part(X)\n => X; 4\nend\n")
    text = antimony.getCompSBMLString("two")
    (tmp_path / "two.xml").write_text(text)
    assert settled(read_network(tmp_path / "two.xml")) == pytest.approx((6, 6**0.5))

    outside = '<comp:externalModelDefinition comp:id="x" comp:source="other.xml"/>'
    listed = f"<comp:listOfExternalModelDefinitions>{outside}</comp:listOfExternalModelDefinitions>"
    (tmp_path / "two.xml").write_text(text.replace("</sbml>", f"{listed}</sbml>"))
    with pytest.raises(GpuvisError, match="refers to other files"):
        read_network(tmp_path / "two.xml")


def test_a_model_that_stays_at_zero_gets_no_size_from_rounding(write):
    text = (CASES / "nanomolar.xml").read_text()
    needs_itself = text.replace('<cn type="integer"> 50 </cn>', "<ci> P </ci><cn> 2 </cn>")
    assert read_network(write("still.xml", needs_itself), until=5).size.value == 1
