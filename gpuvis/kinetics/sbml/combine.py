"""COMBINE archives: zip files with a manifest that says which entries are models."""

import posixpath
import re
import zipfile
import zlib
from pathlib import Path

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.access import readable
from gpuvis.files.markup import Document
from gpuvis.files.text import to_utf8
from gpuvis.limits import check_limit

_MANIFEST = "manifest.xml"
_SBML_FORMAT = re.compile(r"[/.]sbml(\b|\+)", re.IGNORECASE)
_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)
_MOST_SWELLING = 200  # of XML when it is decompressed; real models stay far below


def read_sbml(path: Path) -> str:
    """Return the text of the archive's main SBML model."""
    try:
        with zipfile.ZipFile(readable(path)) as archive:
            models = _models(path, archive)
            if not models:
                raise GpuvisError(
                    f"{path} holds no SBML model. Check that it is the file you meant."
                )
            if len(models) > 1:
                note(
                    f"{path.name} holds several models, and {models[0]} was read. For another"
                    f" ({some(models[1:], 3)}), unzip the archive and open that file."
                )
            return _text(path, archive, models[0])
    except _FAULTS as error:
        raise GpuvisError(
            f"{path} is a damaged or incomplete archive ({error}). Copy or write it again."
        ) from error


def _models(path: Path, archive: zipfile.ZipFile) -> list[str]:
    """List the entries that are SBML, with the one marked as master first."""
    names = {posixpath.normpath(name): name for name in archive.namelist()}
    listed = []
    if _MANIFEST in names:
        manifest = Document(path, _text(path, archive, names[_MANIFEST]))
        entries = sorted(manifest.root, key=lambda entry: entry.get("master") not in ("true", "1"))
        for entry in entries:
            location = posixpath.normpath(entry.get("location", "")).lstrip("/")
            if _SBML_FORMAT.search(entry.get("format", "")) and location in names:
                listed.append(names[location])
    return listed or [name for name in names.values() if _starts_like_sbml(archive, name)]


def _starts_like_sbml(archive: zipfile.ZipFile, name: str) -> bool:
    if not name.lower().endswith((".xml", ".sbml")):
        return False
    with archive.open(name) as entry:
        return b"<sbml" in entry.read(4096)


def _text(path: Path, archive: zipfile.ZipFile, name: str) -> str:
    entry = archive.getinfo(name)
    check_limit("decompressed", entry.file_size, f"{name} in {path}")
    if entry.file_size > 2**24 + _MOST_SWELLING * entry.compress_size:
        raise GpuvisError(f"{name} in {path} swells far beyond any model. Check the archive.")
    return to_utf8(archive.read(name), path).decode()
