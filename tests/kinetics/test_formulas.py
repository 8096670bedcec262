"""Mathematics: MathML against Python's own, machine code against the definition, and bounds against
values.
"""

import ctypes
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuvis.kinetics.formula import FUNCTIONS, OPERATORS, apply, evaluate, number, slot, walk
from gpuvis.kinetics.formula_compiler import Programs
from gpuvis.kinetics.gillespie.interval_arithmetic import enclose
from tests.kinetics.models import event

MEANINGS = {
    "X + 2*X - X/4 + -X": 1.75 * 3,
    "X^2 + X^0.5 + 2^X": 17 + 3**0.5,
    "sqrt(X) + root(3, X)": 3**0.5 + 3 ** (1 / 3),
    "ln(X) + log10(X) + log(2, X) + exp(X)": (
        math.log(3) + math.log10(3) + math.log2(3) + math.exp(3)
    ),
    "floor(X/2) + 10*ceil(X/2) + 100*abs(1 - X)": 221,
    "factorial(X) + factorial(4)": 30,
    "min(X, 2, 5) + 10*max(1, X)": 32,
    "quotient(-7, X) + 10*rem(-7, X)": -12,
    "piecewise(1, X < 3, 2, X <= 3, 3)": 2,
    "piecewise(1, X > 3, 5)": 5,
    "(X == 3) + 2*(X != 3) + 4*(X >= 4) + 8*lt(1, 2, X)": 9,
    "(X > 1 && X > 5) + 2*(X > 1 || X > 5) + 4*!(X > 5) + 8*xor(X > 1, X > 2)"
    " + 16*xor(X > 1, X > 5)": 22,
    "implies(X > 5, false) + 2*implies(X > 1, false)": 1,
    "pi + exponentiale + avogadro/6.02214179e23": math.pi + math.e + 1,
    **{
        f"{name}(X)": getattr(math, name)(3)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{
        f"arc{name}(1/X)": getattr(math, f"a{name}")(1 / 3)
        for name in ("sin", "cos", "tan", "sinh", "tanh")
    },
    "sec(X) + csch(X) + cot(X)": 1 / math.cos(3) + 1 / math.sinh(3) + 1 / math.tan(3),
    "arccosh(X) + arcsec(X) + arccoth(X)": math.acosh(3) + math.acos(1 / 3) + math.atanh(1 / 3),
}


def run(formulas, values):
    programs = Programs([formulas])
    results = np.zeros(len(formulas))
    values = np.array(values, float)
    function = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(programs.addresses[0])
    function(values.ctypes.data, results.ctypes.data)
    return results


def test_mathml_means_what_it_says(model):
    network = model(
        {"X": 3},
        "X -> ; X",
        parameters={"y": 0},
        Events=[event("false", y=text) for text in MEANINGS],
    )
    formulas = [item.assignments[1] for item in network.events]
    for found in ([evaluate(formula, [3]) for formula in formulas], run(formulas, [3])):
        assert dict(zip(MEANINGS, found, strict=True)) == pytest.approx(MEANINGS)


def _grow(parts):
    unary = [name for name in FUNCTIONS if name != "pow"]
    binary = [name for name in OPERATORS if name not in (*unary, "select")]
    return (
        st.builds(apply, st.sampled_from(unary), parts)
        | st.builds(apply, st.sampled_from(binary), parts, parts)
        | st.builds(
            lambda a, b, c, d: apply("select", apply("less", a, b), c, d),
            parts,
            parts,
            parts,
            parts,
        )
    )


NUMBERS = st.integers(-30, 30).map(lambda n: n / 8)
FORMULAS = st.recursive(
    st.sampled_from([slot(0), slot(0), slot(1)]) | NUMBERS.map(number), _grow, max_leaves=6
)


@given(FORMULAS, NUMBERS, NUMBERS)
def test_machine_code_agrees_with_the_definition(formula, a, b):
    parts = walk([formula])
    assert np.allclose(
        run(parts, [a, b]), [evaluate(part, [a, b]) for part in parts], equal_nan=True
    )


@settings(max_examples=300)
@given(FORMULAS, NUMBERS, NUMBERS, st.sampled_from([1e-3, 0.3, 4]))
def test_bounds_hold_throughout_their_window(formula, start, other, length):
    """A bound may be NaN, which makes a run shorten the window."""
    [bounds] = enclose([formula], 0, (slot(2), slot(3)))
    low, high = (evaluate(bound, [math.nan, other, start, start + length]) for bound in bounds)
    for time in np.linspace(start, start + length, 9):
        if all(math.isfinite(evaluate(part, [time, other])) for part in walk([formula])):
            value = evaluate(formula, [time, other])
            slack = 1e-9 * (1 + abs(value))
            assert not (value < low - slack or value > high + slack)
