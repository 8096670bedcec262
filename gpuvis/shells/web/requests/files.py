"""Requests to find and open files, to say what their columns are, and to move among tabs."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field
from pydantic.fields import FieldInfo

from gpuvis.catalogue import WORKSPACES, settings_type
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import printable
from gpuvis.files.access import list_folder, reachable
from gpuvis.files.roles.preview import without_asking
from gpuvis.files.roles.rules import Role
from gpuvis.opening import Ambiguous, open_workspace, recognise
from gpuvis.shells.column_roles import described, with_roles
from gpuvis.shells.web.requests.base import Count, Name, RequestGroup, request
from gpuvis.shells.web.transfer import UPLOADS
from gpuvis.state import SUFFIX, MissingInputs, is_state, read_state
from gpuvis.view.fields import flag_of, from_text, shape_of, to_text
from gpuvis.view.settings import about

Paths = Annotated[list[Name], Field(max_length=100_000)]
Roles = Annotated[list[tuple[Count, Role]], Field(max_length=10_000)]  # by the column's number

_MOST_LISTED = 3000
_MOST_STATES = 24


def _reading_fields(kind: str) -> dict[str, FieldInfo]:
    """Return the settings that say how files are read, without those that name further files."""
    model = settings_type(kind)
    fields = {name: model.model_fields[name] for name in model.names("input") if name != "sample"}
    return {
        name: info for name, info in fields.items() if shape_of(info).kind not in ("path", "paths")
    }


def _typed_settings(kind: str, typed: dict[str, str]) -> dict[str, Any]:
    given = {}
    for name, info in _reading_fields(kind).items():
        if text := typed.get(name):
            shape = shape_of(info)
            given[name] = text.split(";") if shape.kind == "items" else from_text(shape, text)
    return given


class FileRequests(RequestGroup):
    @request
    def browse(self, folder: Name) -> dict[str, Any]:
        path = reachable(self._root / folder).resolve()
        if not path.is_relative_to(self._root):
            raise GpuvisError("That folder lies outside the one that this server may list.")

        found = [
            entry
            for entry in list_folder(path)
            if entry.exists() and printable(entry.name) == entry.name
        ]
        entries = [
            {"name": entry.name, "folder": entry.is_dir(), "bytes": entry.stat().st_size}
            for entry in sorted(found, key=lambda entry: not entry.is_dir())[:_MOST_LISTED]
        ]
        return {
            "parts": path.relative_to(self._root).parts,
            "entries": entries,
            "more": len(found) - len(entries),
        }

    @request
    def states(self) -> list[dict[str, Any]]:
        """List the states saved in the server's folder, the newest first."""
        files = [file for file in list_folder(self._root) if file.name.endswith(SUFFIX)]
        found = []
        for file in sorted(files, key=lambda file: -file.lstat().st_mtime)[:_MOST_STATES]:
            with suppress(GpuvisError):
                state = read_state(file)
                names: Sequence[str] = [Path(source).name for source in state.sources]
                found.append(
                    {
                        "path": printable(file.name),
                        "name": printable(file.name.removesuffix(SUFFIX)),
                        "kind": printable(state.workspace),
                        "of": printable(some(names, 2)) if names else "the sample",
                        "saved": file.lstat().st_mtime,
                    }
                )
        return found

    @request
    def samples(self) -> dict[str, list[str]]:
        """Name each workspace's samples beyond its usual one."""
        fields = {kind: settings_type(kind).model_fields.get("sample") for kind in WORKSPACES}
        return {
            kind: [choice for choice in shape_of(info).choices if choice != info.default]
            for kind, info in fields.items()
            if info
        }

    @request
    def open(
        self, paths: Paths, kind: Name | None = None, typed: dict[Name, Name] | None = None
    ) -> None:
        """`typed` holds the text of settings that `reading` offers, or the name of a `sample`."""
        typed = typed or {}
        given = {"theme": self._tabs.theme, **(_typed_settings(kind, typed) if kind else {})}
        if "sample" in typed:
            given["sample"] = typed["sample"]

        sources = self._sources(paths)
        try:
            self._tabs.open(lambda settings: open_workspace(kind, sources, settings), given)
        except Ambiguous as error:
            self._tabs.active = None
            self._tabs.question = {
                "paths": paths,
                "choices": error.names,
                "cause": printable(error.cause),
            }
        except MissingInputs as error:
            if not sources[0].is_relative_to(self._root / UPLOADS):
                raise
            raise GpuvisError(
                f"{sources[0].name} needs inputs that did not come with it.\n"
                "Drop them together, or open it where it lies, with Browse files."
            ) from error

    @request
    def reading(self, paths: Paths, kind: Name | None = None) -> dict[str, Any] | None:
        """For files that did not open: their workspace, and the settings with which they might."""
        self._tabs.check_room()
        if not (sources := self._sources(paths)) or is_state(sources):
            return None

        kind = kind or recognise(sources)
        fields = [
            {
                "name": name,
                "flag": flag_of(name, info),
                "label": about(info).label,
                "help": about(info).help,
                "default": to_text(info.default),
                **shape_of(info)._asdict(),
            }
            for name, info in _reading_fields(kind).items()
        ]
        return {"kind": kind, "fields": fields}

    def _sources(self, paths: list[str]) -> list[Path]:
        """A saved state among other files is opened alone, and finds its inputs among them."""
        states = [path for path in paths if path.endswith(SUFFIX)]
        return [self._root / path for path in (states if len(states) == 1 else paths)]

    @request
    def dismiss(self) -> None:
        self._tabs.question = None
        self._tabs.doubt = None

    @request
    def settle(self, roles: Roles) -> None:
        """Open the table that was in doubt, with the advised roles but for these."""
        if (doubt := self._tabs.doubt) is None:
            raise GpuvisError("That table is no longer waiting to be opened.")
        preview = doubt.question.preview
        advised = {column: preview.roles[column] for column in preview.doubtful}
        rules = with_roles(doubt.given.get("roles", ()), preview, advised | dict(roles))
        self._tabs.open(doubt.opener, {**doubt.given, "roles": rules})

    @request
    def columns(self, tab: int) -> list[dict[str, Any]]:
        return list(map(described, self._tabs.scheduler(tab).workspace.previews[:_MOST_STATES]))

    @request
    def roles(self, tab: int, table: Count, roles: Roles) -> None:
        """Read the files again, with these roles for columns of one table."""
        workspace = self._tabs.scheduler(tab).workspace
        if table >= len(workspace.previews):
            raise GpuvisError("That table is no longer open.")
        rules = with_roles(workspace.settings.roles, workspace.previews[table], dict(roles))
        with without_asking():  # the user has just seen every column
            workspace.update(roles=rules)


class TabRequests(RequestGroup):
    @request
    def activate(self, tab: int | None) -> None:
        if tab is not None:
            self._tabs.scheduler(tab)
        self._tabs.active = tab

    @request
    def close(self, tab: int) -> None:
        self._tabs.close(tab)

    @request
    def theme(self, theme: Literal["light", "dark"]) -> None:
        self._tabs.theme = theme
        for scheduler in self._tabs.opened.values():
            scheduler.workspace.update(theme=theme)

    @request
    def send_genes(self, tab: int, to: int) -> str:
        genes = self._tabs.scheduler(tab).workspace.selected_genes()
        target = self._tabs.scheduler(to).workspace
        if not genes:
            raise GpuvisError("No genes are selected here.")
        if not (found := target.receive_genes(genes)):
            title = WORKSPACES[target.name].title
            raise GpuvisError(
                f"That {title} data has none of these genes: {some(genes)}. Genes are matched by"
                " name."
            )

        self._tabs.active = to
        return f"{found:,} of {len(genes):,} genes found here."

    @request
    def hand_over(self, tab: int, label: Name) -> None:
        """Open what a workspace offers, in a new tab."""
        for offer in self._tabs.scheduler(tab).workspace.offers():
            if offer.label == label:
                self._tabs.check_room()
                sources, settings = offer.make()
                given = {"theme": self._tabs.theme, **settings}
                self._tabs.add(open_workspace(offer.workspace, sources, given))
