"""Reading SBML: what each construct means, what is refused, and files as people save them."""

import contextlib
import gzip
import random
import re

import libsbml
import numpy as np
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.kinetics.formula import evaluate
from gpuvis.kinetics.gillespie.runs import simulate_events
from gpuvis.kinetics.sampling.ensemble import sample_runs
from gpuvis.kinetics.sbml.document import is_sbml, read_network
from tests.kinetics.models import distributions, event, mathml, moments, rule, sbml

TOGGLE = (SAMPLE_DATA / "toggle_switch.xml").read_text()


def rates(network, **counts):
    values = [
        counts.get(name, value)
        for name, value in zip(network.variables, network.initial, strict=True)
    ]
    return [evaluate(reaction.rate, [*values, 0]) for reaction in network.reactions]


def function(name, formula):
    return f'<functionDefinition id="{name}">{mathml(formula)}</functionDefinition>'


def test_a_local_parameter_hides_a_global_one(model):
    parts = {"X": 2}, "X -> ; k*X; k=5", "X -> ; k*X"
    assert rates(model(*parts, parameters={"k": 3})) == [10, 6]
    assert rates(model(*parts, parameters={"k": 3}, changes={"r0.k": 7, "k": 1, "X": 4})) == [28, 4]


def test_a_boundary_species_is_not_used_up(model):
    network = model({"S": 2.5, "X": 0}, "S -> X; 2*S", boundary=["S"])
    assert network.variables == ("X",) and rates(network) == [5]


def test_a_concentration_is_a_count_over_the_compartments_size(model):
    network = model({"X": 2.5}, "X -> ; cell*3*X^2", size=4, concentrations=["X"])
    assert network.initial == (10,) and rates(network) == [75]
    assert model({"X": 2.5}, "X -> ; X", concentrations=["X"], changes={"cell": 8}).initial == (20,)


def test_a_compartment_with_no_size_has_size_one(model, notes):
    assert rates(model({"X": 3}, "X -> ; X", size=None, concentrations=["X"])) == [3]
    assert any("--set cell=SIZE" in text for text in notes)


def test_functions_rules_and_initial_assignments_build_on_each_other(model):
    options = {
        "parameters": {"k": 0, "half": 0, "n": 2},
        "FunctionDefinitions": [
            function("square", "lambda(X, X*X)"),
            function("f", "lambda(a, b, square(a) - b)"),
        ],
        "InitialAssignments": [
            f'<initialAssignment symbol="X">{mathml("3*n")}</initialAssignment>'
        ],
        "Rules": [rule("k", "f(half, 1)"), rule("half", "X/2")],
    }
    network = model({"X": 0}, "-> X; k", **options)
    assert network.initial == (6,) and rates(network) == [8] and rates(network, X=10) == [24]
    assert model({"X": 0}, "-> X; k", changes={"n": 3}, **options).initial == (9,)
    assert model({"X": 0}, "-> X; k", changes={"X": 4}, **options).initial == (4,)


@pytest.mark.parametrize(
    ("reaction", "expected"),
    [
        ("A <-> B; 2*A - 3*B", [10, 21]),
        ("A <-> B; cell*(2*A - 3*B)/(1 + A)", [10 / 6, 21 / 6]),
        ("A <-> B; -3*B + 2*A", [10, 21]),
        ("A <-> ; 2*A - 3", [10, 3]),
        ("2 A <-> ; A*(A - 1)/2", [10]),
        ("2 A <-> B; A*A - A", [20]),
    ],
)
def test_a_net_rate_is_split_into_forward_and_back(model, reaction, expected):
    network = model({"A": 5, "B": 7}, reaction)
    assert rates(network) == pytest.approx(expected)
    assert len(expected) == 1 or not network.stoichiometry().sum(axis=0).any()


def test_a_dummy_source_is_endless_unless_its_amount_is_given(model, notes):
    parts = {"Nothing": 0, "X": 0}, "Nothing -> X; 4", "X -> Nothing; X"
    assert rates(model(*parts)) == [4, 0] and "Nothing" in notes[0]
    assert rates(model(*parts, changes={"Nothing": 0})) == [0, 0]


def test_a_queue_with_constant_rates_is_no_dummy(model):
    network = model({"X": 0}, "-> X; 1", "X -> ; 2")
    assert rates(network) == [1, 0] and rates(network, X=3) == [1, 2]


@pytest.mark.parametrize(
    ("species", "reaction", "options", "message"),
    [
        (-1, "X -> ; X", {}, "impossible amount -1"),
        ("NaN", "X -> ; X", {}, "X"),
        (1, "0.5 X -> ; X", {}, "changes X by -0.5 molecules"),
        (1, "Y -> ; X", {}, "uses the name 'Y'"),
        (1, "X -> ; q*X", {}, r"line \d+: reaction r0 uses the name 'q'"),
        (1, "X -> ; g(X)", {}, "calls the function g"),
        (1, "X -> ; delay(X, 1)", {}, "uses 'delay'"),
        (1, "X -> ; rateOf(X)", {}, "uses 'rateOf'"),
        (
            1,
            "X -> ; X",
            {"Rules": [f"<algebraicRule>{mathml('k - 1')}</algebraicRule>"]},
            "an algebraic rule",
        ),
        (1, "X -> ; k", {"Rules": [rule("k", "k + 1")]}, "in terms of itself"),
        (1, "X -> ; X", {"Rules": [rule("X", "2")]}, "changes X, which a rule decides"),
        (
            1,
            "X -> ; f(X)",
            {"FunctionDefinitions": [function("f", "lambda(x, f(x))")]},
            "calls itself",
        ),
        (1, "X -> ; X", {"changes": {"kk": 1}}, "no species or parameter named 'kk'"),
        (1, "X -> ; c*X; c=1", {"changes": {"c": 1}}, "Set it as r0.c"),
        (1, "X -> ; k", {"Rules": [rule("k", "X")], "changes": {"k": 1}}, "decides k"),
    ],
)
def test_what_has_no_meaning_for_counts_is_refused_by_name(
    model, species, reaction, options, message
):
    with pytest.raises(GpuvisError, match=f"model.xml.*{message}"):
        model({"X": species}, reaction, parameters={"k": 1}, **options)


def test_functions_that_multiply_without_end_are_refused(model, monkeypatch):
    monkeypatch.setattr("gpuvis.kinetics.sbml.mathml._MOST_PARTS", 3000)
    nested = [function(f"f{n}", f"lambda(x, f{n + 1}(x) + f{n + 1}(x))") for n in range(40)]
    with pytest.raises(GpuvisError, match="expand to over"):
        model(
            {"X": 1}, "X -> ; f0(X)", FunctionDefinitions=[*nested, function("f40", "lambda(x, x)")]
        )


def test_a_name_that_looks_like_code_is_only_a_name(model):
    network = model(
        {"exit": 2, "program0": 0}, "exit -> program0; eval*exit", parameters={"eval": 3}
    )
    assert simulate_events(network, 100, 0)[1][:, -1].tolist() == [0, 2]


def as_level(text, level, version):
    document = libsbml.readSBMLFromString(text)
    assert document.setLevelAndVersion(level, version, False)
    return libsbml.writeSBMLToString(document)


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "Latin-1": lambda text: (
        text.replace("UTF-8", "ISO-8859-1").replace("Gene A", "Gène A").encode("latin-1")
    ),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "no declaration": lambda text: ("<!-- a comment -->" + text.split("?>", 1)[1]).encode(),
    "Level 1": lambda text: as_level(text, 1, 2).encode(),
    "Level 2": lambda text: as_level(text, 2, 4).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_model_reads_the_same_in_any_form(tmp_path, form):
    path = tmp_path / ("modèle.xml.gz" if form == "gzip" else "modèle 1.sbml")
    path.write_bytes(FORMS[form](TOGGLE))
    assert is_sbml(path)
    assert rates(read_network(path), Pa=10, Pb=20, BDa=1) == pytest.approx(
        [50, 10, 45e-5, 0, 100, 20, 190e-5, 0.1]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty|malformed"),
        ("<html/>", "not SBML"),
        (TOGGLE[:3000], "malformed XML"),
        (TOGGLE.replace('value="50"', 'value="50,5"'), r"line \d+"),
        (TOGGLE.replace('stoichiometry="2"', 'stoichiometry="two"'), r"line \d+"),
        (TOGGLE.replace('initialAmount="1"', 'initialAmount="1,000"'), r"line \d+"),
        (TOGGLE.replace('boundaryCondition="false"', 'boundaryCondition="yes"'), r"line \d+"),
        (TOGGLE.replace("listOfProducts", "listOfProduct"), r"line \d+"),
        (TOGGLE.replace("<cn>2</cn>", "<cn>2,5</cn>"), r"line \d+: '2,5'"),
        (TOGGLE.replace("<cn>2</cn>", '<cn type="integer">2.5</cn>'), r"line \d+: '2.5'"),
    ],
    ids=lambda text: str(len(text)),
)
def test_a_damaged_file_is_never_read_as_another_model(tmp_path, text, message):
    (tmp_path / "model.xml").write_text(text)
    with pytest.raises(GpuvisError, match=f"model.xml.*({message})"):
        read_network(tmp_path / "model.xml")


def test_a_mutated_model_gives_a_result_or_our_own_error(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUVIS_MAX_EVENTS", "10000")
    monkeypatch.setattr("gpuvis.kinetics.sampling.methods._MOST_WORK", 1e7)
    monkeypatch.setenv("GPUVIS_MAX_STATES", "3000")
    monkeypatch.setenv("GPUVIS_MAX_SOLVER_WORK", "1e7")
    parts = (
        {"A": 4, "B": 1},
        "2 A <-> B; f(A, k) - c*B; c=2",
        "A -> ; piecewise(root(2, A), A > 1, log(2, 4))",
    )
    options = {
        "FunctionDefinitions": [function("f", "lambda(x, y, x*y)")],
        "Rules": [rule("k", "B/2")],
    }
    plain = sbml(*parts, parameters={"k": 1}, concentrations=["B"], **options)
    eventful = sbml(
        *parts, parameters={"k": 1}, Events=[event("time > 0.5", "0.1", "1", A="B + 2")], **options
    )
    rng = random.Random(0)
    path = tmp_path / "model.xml"
    results = 0
    odd = ["", "0", "-1", "1e400", "NaN", "0.5", "A", "k", "f", "r0", "cell", "true", "1e18"]
    for text in [plain, eventful, as_level(plain, 2, 4)] * 100:
        pattern, choices = rng.choice(
            [
                (r'(?<==")[^"]*(?=")|(?<=> )\w+(?= <)', odd),
                (r' \w+="[^"]*"', [""]),
                (
                    r"<\w+/>",
                    [
                        "",
                        "<minus/>",
                        "<divide/>",
                        "<not/>",
                        "<lt/>",
                        "<power/>",
                        "<root/>",
                        "<max/>",
                        "<pi/>",
                    ],
                ),
                (r"(?s)<(\w+)(?=[ >])(?=(.*?</\1>))", None),
            ]
        )
        found = rng.choice(list(re.finditer(pattern, text)))
        start, end = found.span() if choices else (found.start(), found.end(2))
        path.write_text(
            text[:start] + rng.choice(choices or ["", text[start:end] * 2]) + text[end:]
        )
        with contextlib.suppress(GpuvisError):
            network = read_network(path)
            assert simulate_events(network, 1, 0)[0][0] == 0
            results += 1
            if results % 4 == 0:
                assert sample_runs(network, np.array([0, 1.0]), 3, 0).shape[:2] == (3, 2)
            assert distributions(network, [1])[1].sum() == pytest.approx(1)
    assert 30 < results < 270


def test_the_published_toggle_switch_needs_its_genes_set(real_data, notes):
    path = real_data / "models" / "BIOMD0000000483.xml"
    assert moments(read_network(path), [1])[2].states == 1
    assert any("No reaction can fire" in text and "Da" in text for text in notes)
    means = moments(read_network(path, {"Da": 1}), [1])[0]
    assert means[0, 0] == pytest.approx(100 * (1 - np.exp(-1)))


def test_a_delay_equation_is_refused_by_cause(real_data):
    with pytest.raises(GpuvisError, match=r"line 214.*uses 'delay'"):
        read_network(real_data / "field" / "models" / "published" / "BIOMD0000000025.xml")


@pytest.mark.parametrize(
    ("name", "conserved", "total"),
    [
        ("smfsb/ch07-dimer-stoch.xml", [1, 2], 301),
        ("smfsb/ch07-ar-stoch.xml", [1, 1, 0, 0, 0], 10),
        ("bionetgen/gene_expr_sbml.xml", [1, 0, 0, 0, 1], 1),
    ],
)
def test_other_tools_models_run_and_conserve_what_they_should(real_data, name, conserved, total):
    times, amounts = simulate_events(read_network(real_data / "models" / name), 5000, 0)
    assert len(times) > 20 and (conserved @ amounts == total).all()


def test_a_conversion_factor_scales_what_reactions_change(tmp_path):
    text = sbml({"X": 0, "Y": 0}, "-> X + Y; 1", parameters={"three": 3})
    (tmp_path / "model.xml").write_text(text.replace('id="X"', 'id="X" conversionFactor="three"'))
    assert read_network(tmp_path / "model.xml").stoichiometry().tolist() == [[3, 1]]


def test_a_misspelt_attribute_is_named(tmp_path, notes):
    (tmp_path / "model.xml").write_text(
        as_level(TOGGLE, 2, 4).replace("stoichiometry=", "stochiometry=")
    )
    read_network(tmp_path / "model.xml")
    assert "ignored: stochiometry" in notes[0]
