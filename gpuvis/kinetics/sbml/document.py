"""Opening SBML files, and refusing by name what is not a stochastic reaction network."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note, progress
from gpuvis.files.access import stem
from gpuvis.files.markup import Document
from gpuvis.files.text import peek
from gpuvis.kinetics.network import Network

_START = re.compile(
    r"\s*(?>(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)\s*)*+<(\w+:)?sbml[\s>]", re.DOTALL
)
_MATHML = "{http://www.w3.org/1998/Math/MathML}"
_NUMBER = r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?"
_PACKAGE = re.compile(r"\{http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+\}required")


def is_sbml(path: Path) -> bool:
    """Tell from the start of a file whether it is SBML."""
    return bool(_START.match(peek(path)))


def read_network(path: Path, changes: Mapping[str, float] | None = None) -> Network:
    """Read a model. `changes` replaces initial amounts, parameters and sizes by name."""
    progress(f"Reading {path.name}")
    document = Document(path)
    if document.root.tag.rpartition("}")[2] != "sbml":
        raise GpuvisError(
            f"{path} is XML but not SBML. Export the model as SBML from the tool that made it."
        )
    for attribute, value in document.root.attrib.items():
        if (package := _PACKAGE.fullmatch(attribute)) and value.strip() in ("true", "1"):
            remedy = (
                "Flatten the model first"
                if package[1] == "comp"
                else "Export the model as core SBML"
            )
            raise GpuvisError(
                f"{path} needs the SBML package '{package[1]}', which gpuvis does not support."
                f" {remedy}."
            )
    _check_numbers(document)

    import libsbml

    from gpuvis.kinetics.sbml.reactions import build_network

    # libSBML puts a line of its own before text that has no declaration, which would shift every
    # line number.
    text = re.sub(
        r"\A(<\?xml.*?\?>)?",
        '<?xml version="1.0" encoding="UTF-8"?>',
        document.text,
        count=1,
        flags=re.S,
    )
    parsed = libsbml.readSBMLFromString(text)
    _check_reading(path, parsed)
    model = parsed.getModel()
    _refuse_unsupported(path, model)
    try:
        return build_network(
            model, str(path), model.getName() or model.getId() or stem(path), changes or {}
        )
    except RecursionError:
        raise GpuvisError(
            f"{path} has a function that calls itself, or formulas nested too deeply. Mend it."
        ) from None


def _check_numbers(document: Document) -> None:
    """libSBML reads a number in a formula as far as it can, and so would take 2,5 for 2."""
    for formula in document.root.iter(f"{_MATHML}math"):
        for element in formula.iter(f"{_MATHML}cn"):
            parts = [text.strip() for text in element.itertext()]
            whole = element.get("type", "").strip() in ("integer", "rational")
            if not all(
                re.fullmatch(r"[+-]?\d+" if whole else _NUMBER, part, re.ASCII) for part in parts
            ):
                kind = (
                    "a whole number, as its type says" if whole else "a number with a decimal point"
                )
                raise GpuvisError(
                    f"{document.place(element)}: {' '.join(parts)[:40]!r} should be {kind}."
                    " Mend it."
                )


def _check_reading(path: Path, parsed: Any) -> None:
    """Refuse a file that libSBML could not read in full.

    Real models often lack attributes that do not matter.
    """
    import libsbml

    faults = [parsed.getError(index) for index in range(parsed.getNumErrors())]
    faults = [fault for fault in faults if fault.isError() or fault.isFatal()]
    lossy = (
        libsbml.LIBSBML_CAT_XML,
        libsbml.LIBSBML_CAT_MATHML_CONSISTENCY,
        libsbml.LIBSBML_CAT_INTERNAL,
    )
    for fault in faults:
        text = " ".join(fault.getMessage().split())
        dropped = fault.getErrorId() == libsbml.UnrecognizedElement or re.search(
            r"Element '.*' is not part of", text
        )
        if fault.isFatal() or fault.getCategory() in lossy or dropped or parsed.getModel() is None:
            raise GpuvisError(
                f"{path}, line {fault.getLine()} is not valid SBML: {text[-300:]}\nMend that line."
            )
    if parsed.getModel() is None:
        raise GpuvisError(f"{path} holds no model. Check that it is the file you meant.")
    ignored = re.findall(
        r"Attribute '([^']*)' is not part of", " ".join(fault.getMessage() for fault in faults)
    )
    if ignored:
        note(
            f"{path.name} has attributes that SBML does not know, which were ignored:"
            f" {some(dict.fromkeys(ignored))}."
        )
    if faults:
        first = f"line {faults[0].getLine()}: {faults[0].getShortMessage()}"
        note(
            f"{path.name} breaks SBML's rules in {len(faults)} places (first, {first}), and was"
            " read all the same."
        )


def _refuse_unsupported(path: Path, model: Any) -> None:
    for rule in model.getListOfRules():
        if not rule.isAssignment():
            kind = f"a rate rule for {rule.getVariable()}" if rule.isRate() else "an algebraic rule"
            raise GpuvisError(
                f"{path}, line {rule.getLine()} has {kind}, which has no meaning for molecule"
                " counts.\nWrite it as reactions or as an assignment rule, or use a"
                " differential-equation solver."
            )

    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise GpuvisError(
                f"{path}, line {reaction.getLine()}: reaction {reaction.getId()} is marked as fast,"
                " which gpuvis cannot simulate. Remove the mark and give it a real rate."
            )

    if not model.getNumSpecies():
        raise GpuvisError(
            f"{path} has no species, so there is nothing to count. Check that it is the file you"
            " meant."
        )
    if model.getNumConstraints():
        note(f"The constraints in {path.name} are not checked.")
