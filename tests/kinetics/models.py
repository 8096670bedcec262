"""Small SBML models from a few lines of text, and short ways to solve them."""

import re

import libsbml
import numpy as np

from gpuvis.kinetics.master.equation import solve


def mathml(formula):
    tree = libsbml.parseL3Formula(formula)
    assert tree is not None, libsbml.getLastParseL3Error()
    return libsbml.writeMathMLToString(tree).split("?>", 1)[1].strip()


def listed(kind, items):
    text = "\n".join(items)
    return f"<listOf{kind}>\n{text}\n</listOf{kind}>\n" if text else ""


def rule(name, formula, kind="assignmentRule"):
    return f'<{kind} variable="{name}">{mathml(formula)}</{kind}>'


def event(
    trigger,
    delay=None,
    priority=None,
    persistent=True,
    before_start=False,
    from_trigger=True,
    **assignments,
):
    optional = {"priority": priority, "delay": delay}
    return (
        f'<event useValuesFromTriggerTime="{from_trigger:d}"><trigger'
        f' initialValue="{before_start:d}" persistent="{persistent:d}">{mathml(trigger)}</trigger>'
        + "".join(f"<{tag}>{mathml(text)}</{tag}>" for tag, text in optional.items() if text)
        + listed(
            "EventAssignments", (rule(*pair, "eventAssignment") for pair in assignments.items())
        )
        + "</event>"
    )


def _reaction(index, text):
    """Read "2 A + B -> C; law; k=1", where <-> is reversible and the last part holds local
    parameters.
    """
    equation, law, *local = text.split(";")
    left, right = (
        [
            f'<speciesReference species="{name}" stoichiometry="{count or 1}" constant="true"/>'
            for count, name in re.findall(r"([\d.]*) *([A-Za-z]\w*)", side)
        ]
        for side in equation.split("->")
    )
    parameters = (
        '<localParameter id="{}" value="{}"/>'.format(*pair.strip().split("=")) for pair in local
    )
    return (
        f'<reaction id="r{index}" reversible="{"<" in equation:d}">{listed("Reactants", left)}'
        f"{listed('Products', right)}<kineticLaw>{mathml(law)}"
        f"{listed('LocalParameters', parameters)}</kineticLaw></reaction>"
    )


def sbml(species, *reactions, parameters=None, size=1, concentrations=(), boundary=(), **lists):
    """Return a Level 3 model in the compartment `cell`.

    `lists` holds XML, such as Rules=[...] or Events=[...].
    """
    sized = "" if size is None else f'size="{size}"'
    parts = {
        "FunctionDefinitions": [],
        "Compartments": [f'<compartment id="cell" {sized} constant="true"/>'],
        "Species": [
            f'<species id="{name}" compartment="cell" constant="false"'
            f' boundaryCondition="{name in boundary:d}"'
            f' hasOnlySubstanceUnits="{name not in concentrations:d}"'
            f' initial{"Concentration" if name in concentrations else "Amount"}="{amount}"/>'
            for name, amount in species.items()
        ],
        "Parameters": [
            f'<parameter id="{k}" value="{v}" constant="false"/>'
            for k, v in (parameters or {}).items()
        ],
        "InitialAssignments": [],
        "Rules": [],
        "Reactions": [_reaction(*pair) for pair in enumerate(reactions)],
    } | lists
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<sbml'
        ' xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">\n<model'
        ' id="test">\n' + "".join(listed(*pair) for pair in parts.items()) + "</model>\n</sbml>\n"
    )


def distributions(network, times, **limits):
    """Return the states, the (times, states) probabilities and the solver's report."""
    (states, table), report = solve(
        network, times, limits, lambda states, steps: (states, np.array(list(steps)))
    )
    return states, table, report


def moments(network, times, **limits):
    """Return the solver's means and standard deviations, each (species, times), and its report."""
    states, table, report = distributions(network, times, **limits)
    means = table @ states
    variances = [row @ (states - mean) ** 2 for row, mean in zip(table, means, strict=True)]
    return means.T, np.sqrt(variances).T, report
