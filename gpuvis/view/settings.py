"""Settings, declared once.

Controls, command-line options, saved state and undo all derive from these models.

A model is an immutable snapshot: `Workspace.update` validates a whole new one and announces what
changed. So several fields change together or not at all, undo is a list of snapshots, and
background work needs no lock.

A field's type gives its control: bool, int, float, str, Literal, `Colour`, `Path`, any of these or
None, a pair of floats (a range), `tuple[str, ...]` (names), `tuple[float, ...]`, `tuple[Path,
...]`, `dict[str, number]` (NAME=VALUE), or a tuple of `Item`s (a list that can be edited).
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from gpuvis.errors import GpuvisError, unknown
from gpuvis.files.form import Form
from gpuvis.files.roles import rules

COLOUR_PATTERN = r"^#[0-9a-fA-F]{6}$"
Colour = Annotated[str, StringConstraints(pattern=COLOUR_PATTERN)]

Role = Literal["edit", "input", "view", "transient"]


@dataclass(frozen=True)
class About:
    """What a field says about itself beyond its type."""

    label: str
    help: str
    group: str | None
    role: Role
    flag: str | bool
    low: float | None
    high: float | None
    log: bool


def setting(
    default: Any,
    label: str,
    help: str = "",
    *,
    group: str | None = None,
    low: float | None = None,
    high: float | None = None,
    log: bool = False,
    role: Role = "edit",
    flag: str | bool = True,
) -> Any:
    """Declare a field.

    `group` is its section in the control panel; without one a workspace's field has no control.
    `low` and `high` are enforced, and together give a slider (logarithmic with `log`). `flag` is
    True for `--field-name`, another spelling, or False for no command-line option. `role` is one
    of:

    - edit: saved, and a step of undo;
    - input: a change reads the files again;
    - view: saved, but undo leaves it alone (time, page, zoom);
    - transient: neither saved nor undone (what the pointer is over).
    """
    field: Any = Field(default, title=label, description=help, ge=low, le=high)
    field.metadata.append(About(label, help, group, role, flag, low, high, log))
    return field


def about(field: FieldInfo) -> About:
    return next(item for item in field.metadata if isinstance(item, About))


class Frozen(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, str_max_length=10**6
    )

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with these fields changed."""
        return self.checked({**dict(self), **changes})

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        """Validate values from a user, with a message in the user's terms."""
        for name in values:
            if name not in cls.model_fields:
                raise unknown("setting", str(name), cls.model_fields)
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            parts = [part for part in first["loc"][:3] if isinstance(part, str)]
            field = cls.model_fields.get(parts[0]) if parts else None
            for item in field.metadata if field else ():
                if isinstance(item, About) and isinstance(item.flag, str):
                    parts[0] = item.flag
            where = ": ".join(parts).replace("_", " ")
            cause = first["msg"].removeprefix("Value error, ").rstrip(".")
            given = repr(first["input"])[:80]
            raise GpuvisError(
                f"{where} cannot be {given}: {cause}." if where else f"{cause}."
            ) from None


class Item(Frozen):
    """One entry of a list setting, such as a brush or a filter.

    Declare its fields with `setting` too.

    A field gets a control if it has any `group`.
    """

    @classmethod
    def parse(cls, text: str) -> dict[str, Any]:
        """Return the fields for the short form typed on the command line or in the control panel's
        Add box.
        """
        return {next(iter(cls.model_fields)): text}

    def title(self) -> str:
        """Return the heading above this entry's controls."""
        return str(next(iter(dict(self).values())))

    def typed(self) -> str:
        """Return the short form. A copied command uses it only if `parse` reads it back exactly."""
        return self.title()

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return cls.parse(value) if isinstance(value, str) else value


class Camera(Frozen):
    """A 3D view: degrees around and above the scene, and a shift in heights of the view."""

    azimuth: float = Field(default=-60, ge=-360, le=360)
    elevation: float = Field(default=25, ge=-90, le=90)
    zoom: float = Field(default=1, ge=0.05, le=200)
    shift: tuple[
        Annotated[float, Field(ge=-100, le=100)], Annotated[float, Field(ge=-100, le=100)]
    ] = (0, 0)


class ListView(Frozen):
    """How the user has sorted and filtered a list."""

    sort: str | None = None  # a column's heading
    descending: bool = False
    filter: str = Field(default="", max_length=1000)


class ColumnRule(Item):
    """Gives some columns of a table their role."""

    columns: str = setting(
        "", "Columns", "A heading, perhaps with *, or numbers as 3 or 3-7.", group="Input"
    )
    role: rules.Role = setting("value", "Role", group="Input")

    @classmethod
    def parse(cls, text: str) -> dict[str, Any]:
        columns, equals, role = text.rpartition("=")
        if not equals:
            raise ValueError("write it as COLUMN=ROLE, such as length=annotation")
        return {"columns": columns.strip(), "role": role.strip().lower()}


class Settings(Frozen):
    """What every workspace has."""

    theme: Literal["light", "dark"] = setting(
        "light", "Theme", "Light or dark background.", role="view"
    )
    colours: Literal["safe", "paper"] = setting(
        "safe",
        "Colours",
        "Safe for colour-blind readers, or those of the original paper.",
        group="Appearance",
    )
    colour_map: str = setting(
        "",
        "Colour map",
        "For the main scale of values: any of matplotlib's, such as magma or RdBu_r.",
        group="Appearance",
    )
    header: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Header row",
        "Whether a table's first row holds names.",
        group="Input",
        role="input",
    )
    separator: Literal["auto", "tab", "comma", "semicolon", "pipe", "spaces"] = setting(
        "auto", "Separator", "What separates a table's columns.", group="Input", role="input"
    )
    decimal: Literal["auto", "point", "comma"] = setting(
        "auto",
        "Decimal mark",
        "Whether one half is written 0.5 or 0,5.",
        group="Input",
        role="input",
    )
    sheet: str = setting(
        "", "Sheet", "A workbook's sheet, by name or number.", group="Input", role="input"
    )
    roles: tuple[ColumnRule, ...] = setting(
        (),
        "Column roles",
        f"What a table's columns are, as PATTERN=ROLE. The roles: {', '.join(rules.ROLES)}.",
        group="Input",
        role="input",
        flag="role",
    )
    page: str = setting("", "Page", "The page of panels to show first.", role="view")
    maximised: str = setting("", "Maximised panel", role="view", flag=False)
    zoom: dict[str, tuple[float, float]] = setting(
        {}, "Visible range of each linked axis", role="view", flag=False
    )
    cameras: dict[str, Camera] = setting({}, "Camera of each 3D panel", role="view", flag=False)
    dividers: dict[str, tuple[Annotated[float, Field(ge=1e-6, le=1e6)], ...]] = setting(
        {}, "Shares of the panels in each row or column", role="view", flag=False
    )
    lists: dict[str, ListView] = setting({}, "Order of each list", role="view", flag=False)
    as_tables: tuple[str, ...] = setting((), "Panels shown as tables", role="view", flag=False)

    @field_validator("colour_map")
    @classmethod
    def _known_colour_map(cls, name: str) -> str:
        from gpuvis.view.colours import colour_map_names  # the help needs no NumPy

        if not name or name in colour_map_names():
            return name
        spelled = {known.lower(): known for known in colour_map_names()}
        if name.lower() not in spelled:
            raise unknown("colour map", name, spelled.values())
        return spelled[name.lower()]

    def form(self) -> Form:
        """Return what these settings say about tables."""
        stated = tuple(rules.Rule(rule.columns, rule.role) for rule in self.roles)
        form = Form.named(self.header, self.separator, self.decimal)
        return replace(form, sheet=self.sheet.strip(), rules=stated)

    @classmethod
    def names(cls, *roles: Role) -> list[str]:
        """Return the fields that have one of these roles."""
        return [name for name, field in cls.model_fields.items() if about(field).role in roles]
