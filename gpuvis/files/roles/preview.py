"""What the user is shown of how tables were read, and the question that a doubt raises."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from gpuvis.errors import GpuvisError, unknown
from gpuvis.files.roles.rules import Role, Rule


@dataclass(frozen=True)
class Preview:
    """A table's first rows, with each column's role."""

    file: str
    names: Sequence[str]
    roles: Sequence[Role]
    rows: Sequence[Sequence[str]]  # of the first columns only, if the table is very wide
    meanings: Mapping[Role, str]  # the roles on offer, and what each means in this workspace
    doubtful: Sequence[int] = ()

    def by_heading(self) -> dict[str, Role]:
        found: dict[str, Role] = {}
        for number, (name, role) in enumerate(zip(self.names, self.roles, strict=True), 1):
            found[name if name and name not in found else f"column {number}"] = role
        return found


class Question(GpuvisError):
    """The proposed roles are too doubtful to draw. The preview shows those that we would advise."""

    def __init__(self, cause: str, remedy: str, preview: Preview) -> None:
        super().__init__(f"{cause}\n{remedy}")
        self.cause = cause
        self.preview = preview


@dataclass
class Record:
    """What happened to tables during one reading."""

    previews: dict[str, Preview] = field(default_factory=dict)  # by the file's name
    used_rules: set[Rule] = field(default_factory=set)

    def refuse_unused(self, rules: Sequence[Rule]) -> None:
        for rule in rules:
            if rule in self.used_rules:
                continue
            if not self.previews:
                raise GpuvisError(
                    f"--role {rule.pattern}={rule.role} has nothing to act on: this input has a"
                    " format of its own, and no plain table. Leave the option out."
                )
            headings = [name for item in self.previews.values() for name in item.names if name]
            raise GpuvisError(f"--role: {unknown('column', rule.pattern, headings)}")


_record: ContextVar[Record | None] = ContextVar("record", default=None)
_asking: ContextVar[bool] = ContextVar("asking", default=True)


@contextmanager
def recording_roles() -> Iterator[Record]:
    record = Record()
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


def current_record() -> Record:
    return _record.get() or Record()


@contextmanager
def without_asking() -> Iterator[None]:
    """Inside the block a doubt is only a note, as suits a state that was saved with these roles."""
    token = _asking.set(False)
    try:
        yield
    finally:
        _asking.reset(token)


def is_asking() -> bool:
    return _asking.get()
