"""Gene sets with a name and a description each: by line in GMT, by column in GMX."""

from pathlib import Path

from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import ModuleResults
from gpuvis.files.text import read_text


def _read(path: Path) -> ModuleResults:
    from gpuvis.files.modules.lists import read_lists

    return ModuleResults(read_lists(read_text(path), path))


GMT = Format(
    "gmt",
    "Gene sets",
    "`.gmt` or `.gmx`",
    ("modules",),
    lambda head: head.suffix in (".gmt", ".gmx") and not head.is_folder,
    _read,
)
