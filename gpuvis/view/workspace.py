"""A workspace: immutable data, settings, the analyses derived from both, and pages of linked
panels.
"""

import copy
import importlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from psygnal import Signal

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import collecting_notes, progress, said_once
from gpuvis.files.access import reachable, recording_inputs
from gpuvis.files.form import tables_in_form
from gpuvis.files.formats.registry import format_name
from gpuvis.files.roles.preview import recording_roles
from gpuvis.files.write import Columns
from gpuvis.view.derived import Derived, Memo
from gpuvis.view.history import History
from gpuvis.view.layout import Layout
from gpuvis.view.settings import Item, Settings

if TYPE_CHECKING:
    from gpuvis.view.panel import Panel

D = TypeVar("D")
S = TypeVar("S", bound=Settings)
F = TypeVar("F", bound=Callable[..., Any])

Source = Any  # a Path; from Python also an array, a data frame, a mapping of columns or AnnData
PanelTypes = dict[str, Callable[[Any], "Panel[Any]"]]  # what makes each panel, by its name

_WATCH_SECONDS = 0.5


@dataclass(frozen=True)
class Hint:
    """What only the data can tell about a control."""

    choices: Sequence[str] | None = None  # for text, names, and the Add box of a list
    low: float | None = None  # with `high`, the ends of a slider; not enforced
    high: float | None = None
    log: bool = False
    hidden: bool = False
    # Shown while the value is None or empty: say what was chosen automatically.
    placeholder: str = ""
    disabled: str = ""  # why an action can do nothing now
    # What a choice is called, where that differs from what is stored. Both must be accepted.
    captions: Mapping[str, str] = field(default_factory=dict)


class Offer(NamedTuple):
    """Data in memory that one click opens in another workspace."""

    label: str
    workspace: str
    make: Callable[[], tuple[Sequence[Source], Mapping[str, Any]]]  # the sources and the settings
    help: str = ""


class Timeline(NamedTuple):
    """The whole-number setting that the time slider, the play button and movies move, from 0 to
    steps - 1.
    """

    setting: str
    steps: int
    label: Callable[[int], str]


class Action(NamedTuple):
    label: str
    group: str
    help: str


def action(label: str, group: str, help: str = "") -> Callable[[F], F]:
    """Offer a workspace method without arguments as a button. It acts by calling `update`."""

    def mark(method: F) -> F:
        method.action = Action(label, group, help)  # type: ignore[attr-defined]
        return method

    return mark


class Workspace(ABC, Generic[D, S]):
    """Subclasses give the abstract methods and those hooks that they need.

    Nothing here loads a graphics library.
    """

    name: ClassVar[str]
    settings_type: type[S]
    shares_genes: ClassVar[bool] = False

    changed = Signal(frozenset)  # the names of the settings and analyses that changed, or "data"

    def __init__(
        self, sources: Sequence[Source] = (), given: Mapping[str, Any] | None = None
    ) -> None:
        self.sources = tuple(
            reachable(item) if isinstance(item, str | Path) else item for item in sources
        )
        self.history = History()
        self.live = False  # a shell calls `poll`, so long analyses may finish in the background
        self.memos: dict[str, Memo] = {}
        self.advances = 0  # how often background work has brought a better result
        self._last_watch = 0.0
        self._given: set[str] = set()  # the settings that the user has stated
        self._open(dict(given or {}))

    # What a workspace defines

    @classmethod
    @abstractmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        """Judge quickly whether these files are for this workspace: 0 not, 0.5 they could be, 1
        certainly.
        """

    @abstractmethod
    def read(self, sources: Sequence[Source], settings: S) -> D:
        """Read the sources, or make the sample if there are none.

        Only settings with the role `input` may matter.
        """

    @abstractmethod
    def summary(self) -> str:
        """Describe the data in a few words, such as `6,078 cells, 84 genes`.

        A sample says that it is synthetic.
        """

    @abstractmethod
    def pages(self) -> dict[str, Layout]:
        """Return the pages by title. The first is the opening screen and the default figure."""

    @abstractmethod
    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        """Return what `--json` prints, for a figure of this size.

        Arrays and NaN are converted later.
        """

    @abstractmethod
    def tables(self) -> dict[str, Columns]:
        """Return what `--export` writes as CSV, by file name without extension."""

    def files(self) -> dict[str, Callable[[Path], None]]:
        """Return what else `--export` writes: a function that fills each file, by its name."""
        return {}

    def defaults(self) -> dict[str, Any]:
        """Choose settings from the data.

        What the user gave is in `self.settings` already, and wins.
        """
        return {}

    def check(self, changed: frozenset[str]) -> None:
        """Raise GpuvisError if `self.settings` does not fit the data.

        The change is then taken back.
        """

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Add the changes that follow from these, which are valid for their types.

        `self.settings` is the old one.
        """
        return changes

    def hint(self, name: str, item: Item | None = None) -> Hint:
        """Describe a control, or hide an action.

        A list entry's field is named `list.field`, with its `item`.
        """
        return Hint()

    def timeline(self) -> Timeline | None:
        return None

    def selections(self) -> dict[str, Array]:
        """Return what the user has selected, by name, for use in Python."""
        return {}

    def selected_genes(self) -> list[str]:
        """With `shares_genes`: return the genes to send to another workspace."""
        return []

    def receive_genes(self, genes: Sequence[str]) -> int:
        """With `shares_genes`: show those of these genes that the data has, and return how many
        that is.
        """
        return 0

    def offers(self) -> Sequence[Offer]:
        """Return what this workspace can hand to another. Only `Offer.make` may be slow."""
        return ()

    def follow(self) -> D | None:
        """While the setting `watch` is on: return the data with what has been written since, or
        None if nothing has.
        """
        return None

    # What shells and panels call

    def panels(self) -> PanelTypes:
        """Return what the workspace's `panels` package declares. This loads Skia and VTK."""
        package = type(self).__module__.rpartition(".")[0]
        return importlib.import_module(f"{package}.panels").panel_types(self)

    def update(self, **changes: Any) -> None:
        """Change settings, all or none, and announce what changed."""
        before = self.settings
        proposed = before.replace(**changes)
        changes = {name: getattr(proposed, name) for name in changes}
        if _differing(before, proposed) & set(self.settings_type.names("input")):
            self._reopen(changes)
            return
        adjusted = self.adjust(dict(changes))
        changed = self._apply(proposed if adjusted == changes else before.replace(**adjusted))
        self._given |= changed & set(self.settings_type.model_fields)
        if changed & set(self.settings_type.names("edit")):
            self.history.record(self._edits(before))

    def undo(self) -> None:
        self._travel(self.history.past, self.history.future)

    def redo(self) -> None:
        self._travel(self.history.future, self.history.past)

    @property
    def notes(self) -> list[str]:
        """Each thing that was assumed, dropped or repaired, in reading and in the analyses computed
        so far.
        """
        return list(
            dict.fromkeys(
                [*self._read_notes, *(text for memo in self.memos.values() for text in memo.notes)]
            )
        )

    def origin(self) -> dict[str, Any]:
        """Return how the input was read: its `format` and, for a table, each column's role."""
        paths = [source for source in self.sources if isinstance(source, Path)]
        otherwise = "memory" if self.sources else "sample"
        return {
            "format": format_name(paths, self.name) if paths else otherwise,
            "roles": self.previews[0].by_heading() if self.previews else None,
        }

    def stated_settings(self) -> list[str]:
        """Name the fewest settings that must be given for these sources to open as they are now.

        Defaults come from the data, and may follow from what is given. So this is found by trial.
        """
        model = self.settings_type
        values = {name: getattr(self.settings, name) for name in model.model_fields}
        names = [name for name in values if name not in model.names("transient")]
        reading = [name for name in model.names("input") if name in self._given]
        needed = {name for name in reading if values[name] != model.model_fields[name].default}

        def wrong_with(given: set[str]) -> set[str]:
            twin = copy.copy(self)
            twin.memos = dict(self.memos)
            twin._given = given
            try:
                twin.settings = model.checked({name: values[name] for name in given})
                chosen = {name: to for name, to in twin.defaults().items() if name not in given}
                opened = twin.settings.replace(**chosen)
            except GpuvisError:  # these do not go without some of the others
                return set(names) - given
            return {name for name in names if getattr(opened, name) != values[name]}

        with self.finished(), collecting_notes():
            stated = set(needed)
            while wrong := wrong_with(stated) - stated:
                stated |= wrong
            for name in reversed(names):
                if name in stated - needed and not wrong_with(stated - {name}):
                    stated.remove(name)
        return [name for name in names if name in stated]

    def add_note(self, text: str) -> None:
        self._read_notes.append(text)

    def actions(self) -> dict[str, Action]:
        members = {
            name: value
            for owner in reversed(type(self).__mro__)
            for name, value in vars(owner).items()
        }
        return {name: value.action for name, value in members.items() if hasattr(value, "action")}

    def page_titles(self) -> list[str]:
        """Return the titles of `pages`. Override this if laying them out takes long."""
        return list(self.pages())

    def page_title(self, wanted: str | None = None) -> str:
        """Return the title of the current page, or of the one that `wanted` spells in any case."""
        titles = {_slug(title): title for title in self.page_titles()}
        if wanted is not None and _slug(wanted) not in titles:
            raise unknown("page", wanted, titles)
        return titles.get(_slug(wanted or self.settings.page), next(iter(titles.values())))

    def poll(self) -> None:
        """Take in background results and, when watching, new data.

        A live shell calls this several times a second.
        """
        self._advance()
        if (
            getattr(self.settings, "watch", False)
            and time.monotonic() - self._last_watch > _WATCH_SECONDS
        ):
            try:
                with (
                    collecting_notes() as notes,
                    recording_inputs() as inputs,
                    tables_in_form(self.settings.form()),
                ):
                    data = self.follow()
            finally:
                self._last_watch = time.monotonic()
            if data is not None:
                self._grow(data, notes, inputs)

    def activity(self) -> tuple[str, float | None] | None:
        """Return the label and the fraction done of work in the background, if there is any."""
        return next(
            (memo.refinement.activity for memo in list(self.memos.values()) if memo.refinement),
            None,
        )

    @contextmanager
    def finished(self) -> Iterator[None]:
        """Inside the block every analysis is final, as a figure or an export needs, even in a live
        shell.
        """
        live = self.live
        self.live = False
        try:
            while self.activity():
                progress(*self.activity() or ("Working", None))
                time.sleep(0.02)
                self._advance()
            yield
        finally:
            self.live = live

    @contextmanager
    def restoring(self, *names: str) -> Iterator[None]:
        """After the block, these settings are as they were before it."""
        before = {name: getattr(self.settings, name) for name in names}
        given = set(self._given)
        try:
            yield
        finally:
            self.update(**before)
            self._given = given

    def cancel(self) -> None:
        for memo in list(self.memos.values()):
            memo.cancel()

    # Inside

    def _advance(self) -> None:
        if advanced := [name for name, memo in list(self.memos.items()) if memo.advance()]:
            self.advances += 1
            self._announce(advanced)

    def _open(self, given: dict[str, Any], data: D | None = None) -> None:
        self.settings: S = self.settings_type.checked(given)
        if data is None:
            with (
                collecting_notes() as notes,
                recording_inputs() as inputs,
                recording_roles() as record,
                tables_in_form(self.settings.form()),
            ):
                data = self.read(self.sources, self.settings)
            record.refuse_unused(self.settings.form().rules)
            self.previews = list(record.previews.values())  # of the tables, the main one first
            self._read_notes = said_once(notes)
            self.inputs = list(inputs)

        self.data: D = data
        self.memos = {}
        self._given = set(given)
        with collecting_notes() as notes:
            chosen = {name: value for name, value in self.defaults().items() if name not in given}
            self.settings = self.settings.replace(**chosen)
            self.check(frozenset(self.settings_type.model_fields))

        self._read_notes = self._read_notes + notes
        self.page_title(self.settings.page or None)

    def _reopen(self, changes: dict[str, Any]) -> None:
        """Read the files again. The user's other settings stay if they still fit the data."""
        state = dict(vars(self))
        kept = {
            name: getattr(self.settings, name)
            for name in self._given - {"zoom", "maximised", "page"}
        } | changes
        needed = {
            name: kept[name]
            for name in (*self.settings_type.names("input"), "theme", *changes)
            if name in kept
        }
        try:
            self._open(needed)
            try:
                self._open(kept, self.data)
            except GpuvisError:
                self._open(needed, self.data)
                self._read_notes.append(
                    "Some settings did not fit the data as it is read now, and were reset."
                )
        except BaseException:
            vars(self).update(state)
            raise

        for memo in state["memos"].values():
            memo.cancel()
        self.history = History()
        self.changed.emit(frozenset({"data"}))

    def _grow(self, data: D, notes: list[str], inputs: Iterable[Path]) -> None:
        before = self.timeline()
        self.cancel()
        self.data = data
        self.memos = {}
        self._read_notes = list(dict.fromkeys(self._read_notes + notes))
        self.inputs = list(dict.fromkeys([*self.inputs, *inputs]))
        after = self.timeline()
        if after and (
            before is None or getattr(self.settings, after.setting) in (before.steps - 1, None)
        ):
            # Stay on the newest step.
            self.settings = self.settings.replace(**{after.setting: after.steps - 1})
        self.changed.emit(frozenset({"data"}))

    def _apply(self, settings: S) -> frozenset[str]:
        before = self.settings
        changed = _differing(self.settings, settings)
        if changed:
            self.settings = settings
            try:
                self.check(changed)
            except BaseException:
                self.settings = before
                raise
            self._announce(changed)
        return changed

    def _announce(self, names: Iterable[str]) -> None:
        changed = set(names)
        analyses = [
            value
            for owner in type(self).__mro__
            for value in vars(owner).values()
            if isinstance(value, Derived)
        ]
        while (
            stale := {item.name for item in analyses if changed.intersection(item.inputs)} - changed
        ):
            changed |= stale
        self.changed.emit(frozenset(changed))

    def _edits(self, settings: S) -> dict[str, Any]:
        return {name: getattr(settings, name) for name in self.settings_type.names("edit")}

    def _travel(self, source: Any, target: Any) -> None:
        if source:
            now = self._edits(self.settings)
            self._apply(self.settings.replace(**source[-1]))
            source.pop()
            target.append(now)


def _differing(before: Settings, after: Settings) -> frozenset[str]:
    """Name the fields that differ, and such entries of `zoom` and `cameras`, as `zoom.time`."""
    names = {name for name, value in before if getattr(after, name) != value}
    for name in names & {"zoom", "cameras"}:
        old, new = getattr(before, name), getattr(after, name)
        names |= {f"{name}.{key}" for key in {*old, *new} if old.get(key) != new.get(key)}
    return frozenset(names)


def _slug(title: str) -> str:
    return title.lower().replace(" ", "-")
