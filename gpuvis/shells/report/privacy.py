"""Naming files in a report without telling where they lie on the author's machine."""

import os
from collections.abc import Sequence
from pathlib import Path

from gpuvis.feedback import printable
from gpuvis.shells.as_code import from_here


class PrivatePaths:
    """`files` are all those that the report may name, folders among them."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._files = {Path(os.path.abspath(file)) for file in files}
        self._folders = [file for file in self._files if file.is_dir()]

        # Files such as a/quant.sf and b/quant.sf keep as many folders as tell them apart.
        loose = [file for file in self._files if not self._folder_of(file)]
        self._depth = 1
        while len({file.parts[-self._depth :] for file in loose}) < len(loose):
            self._depth += 1

        parents = {Path.home(), *(file.parent for file in self._files)}
        parents |= {file.resolve().parent for file in self._files}
        starts = [os.path.join(folder, "") for folder in parents if folder != folder.parent]
        self._starts = sorted(starts, key=len, reverse=True)

    def _folder_of(self, file: Path) -> Path | None:
        return next((folder for folder in self._folders if folder in file.parents), None)

    def spell(self, path: Path) -> str:
        """Spell a path from the current folder if it lies there, and else by its last parts."""
        full = Path(os.path.abspath(path))
        here = Path.cwd()
        if full.is_relative_to(here) and here != here.parent:
            return from_here(full)
        if folder := self._folder_of(full):
            return os.path.join(self.spell(folder), full.relative_to(folder))
        return from_here(Path(*full.parts[1:][-self._depth :]))

    def hide(self, text: str) -> str:
        """Take this machine's folders out of a text."""
        for start in self._starts:
            text = text.replace(start, "")
        return printable(text)
