"""Opening a model, and refusing by name what is not a stochastic reaction network."""

import hashlib
import math
import re
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.access import stem
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.sbml import ANTIMONY, COMBINE, SBML
from gpuvis.files.markup import Document
from gpuvis.files.text import read_bytes
from gpuvis.kinetics.network import Network, SystemSize
from gpuvis.kinetics.sbml import antimony, combine

_MATHML = "{http://www.w3.org/1998/Math/MathML}"
_NUMBER = r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?"
_PACKAGE = re.compile(r"\{http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+\}required")
_MOST_REMEMBERED = 16
_MOST_SUBMODELS = 20

T = TypeVar("T")
_recent: dict[Hashable, tuple[Any, list[str]]] = {}


def is_sbml(path: Path) -> bool:
    """Tell whether a file holds a model: as SBML, as Antimony, or in a COMBINE archive."""
    head = Head(path)
    return any(kind.matches(head) for kind in (SBML, ANTIMONY, COMBINE))


is_model = is_sbml


def read_network(
    path: Path,
    changes: Mapping[str, float] | None = None,
    system_size: float | SystemSize | None = None,
    until: float | None = None,
) -> Network:
    """Read a model.

    `changes` replaces initial amounts (in molecules), parameters and compartment sizes, by id or
    name. `system_size` is the number of molecules in a unit of amount. Without it, one is found
    that suits the unchanged model up to the time `until`.
    """
    from gpuvis.kinetics.sbml.description import described, with_ids
    from gpuvis.kinetics.sbml.reactions import build_network
    from gpuvis.kinetics.sbml.system_size import find_size, is_made_whole

    progress(f"Reading {path.name}")
    if isinstance(system_size, int | float):
        system_size = SystemSize(float(system_size), "given")
    if system_size and not 0 < system_size.value < math.inf:
        raise GpuvisError(f"--system-size must be above 0, not {system_size.value:g}.")

    content = str(path), hashlib.sha256(read_bytes(path)).digest()
    parsed = _remembered(content, lambda: _parse(path))  # owns the model, so it must stay alive
    model = parsed.getModel()
    _refuse_unsupported(path, model)
    changes = with_ids(model, changes or {})
    try:
        if not system_size and is_made_whole(model, str(path), changes):
            system_size = SystemSize()
        size = system_size or _remembered(
            (content, until), lambda: find_size(model, str(path), changes, until)
        )
        network = build_network(model, str(path), changes, size)
        return described(network, model, stem(path), changes)
    except RecursionError:
        raise GpuvisError(
            f"{path} has a function that calls itself, or formulas nested too deeply. Mend it."
        ) from None


def _remembered(key: Hashable, make: Callable[[], T]) -> T:
    """Return what `make` gives, with its notes, and keep both: a slider reads a model anew."""
    found = _recent.get(key)
    if found is None:
        with collecting_notes() as notes:
            found = make(), notes
        if len(_recent) >= _MOST_REMEMBERED:
            _recent.clear()
        _recent[key] = found
    result: T = found[0]
    for text in found[1]:
        note(text)
    return result


def _document(path: Path) -> Document:
    head = Head(path)
    if COMBINE.matches(head):
        return Document(path, combine.read_sbml(path))
    if ANTIMONY.matches(head):
        return Document(path, antimony.as_sbml(path))
    return Document(path)


def _parse(path: Path) -> Any:
    document = _document(path)
    if document.root.tag.rpartition("}")[2] != "sbml":
        raise GpuvisError(
            f"{path} is XML but not SBML. Export the model as SBML from the tool that made it."
        )
    for attribute, value in document.root.attrib.items():
        if (package := _PACKAGE.fullmatch(attribute)) and value.strip() in ("true", "1"):
            is_modular = package[1] == "comp"
            if is_modular and not any(_is_external(element) for element in document.root.iter()):
                continue
            remedy = "Export the model as core SBML"
            if is_modular:
                remedy = "It refers to other files, so flatten the model first"
            raise GpuvisError(
                f"{path} needs the SBML package '{package[1]}', which gpuvis does not support."
                f" {remedy}."
            )
    _check_numbers(document)

    import libsbml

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
    if parsed.isPackageEnabled("comp"):
        _flatten(path, document, parsed)
    return parsed


def _is_external(element: Any) -> bool:
    return bool(element.tag.endswith("externalModelDefinition"))


def _flatten(path: Path, document: Document, parsed: Any) -> None:
    """Replace each submodel by its parts."""
    import libsbml

    submodels = sum(element.tag.endswith("}submodel") for element in document.root.iter())
    if not submodels:
        return
    # Modules that each use the next several times multiply.
    is_safe = submodels <= _MOST_SUBMODELS and not any(map(_is_external, document.root.iter()))
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    if not is_safe or parsed.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise GpuvisError(f"{path} has submodels that gpuvis cannot join. Flatten the model first.")


def _check_numbers(document: Document) -> None:
    """libSBML reads a number in a formula as far as it can, and so would take 2,5 for 2."""
    for formula in document.root.iter(f"{_MATHML}math"):
        for element in formula.iter(f"{_MATHML}cn"):
            parts = [text.strip() for text in element.itertext()]
            whole = element.get("type", "").strip() in ("integer", "rational")
            pattern = r"[+-]?\d+" if whole else _NUMBER
            if not all(re.fullmatch(pattern, part, re.ASCII) for part in parts):
                kind = "a number with a decimal point"
                if whole:
                    kind = "a whole number, as its type says"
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
    # A package that changes the mathematics has been refused by now; the others are drawings.
    faults = [fault for fault in faults if fault.isFatal() or not _is_about_a_package(fault)]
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


def _is_about_a_package(fault: Any) -> bool:
    named = re.search(r'Package "?(\w+)"? Version', fault.getMessage())
    return fault.getPackage() not in ("core", "") or bool(named and named[1] != "core")


def _refuse_unsupported(path: Path, model: Any) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise GpuvisError(
                f"{path}, line {rule.getLine()} has an algebraic rule, which has no meaning for"
                " molecule counts.\nWrite it as an assignment rule, or use a differential-equation"
                " solver."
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
