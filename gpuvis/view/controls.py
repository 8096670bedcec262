"""The control panel as plain data, derived from the settings.

The browser and the window each draw it their own way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from gpuvis.errors import GpuvisError
from gpuvis.view.colours import colour_map_names
from gpuvis.view.fields import from_text, shape_of, to_text
from gpuvis.view.settings import Item, about
from gpuvis.view.workspace import Hint, Workspace

MOST_CHOICES = 40
_MOST_ENTRIES = 60
_LAST_GROUPS = ("Appearance", "Input")

Address = tuple[Any, ...]  # ("genes",), or ("brushes", 2, "colour") for a field of a list's entry


@dataclass
class Control:
    address: Address
    kind: str  # a `fields.Kind`, or "action" for a button, or "entry" for one item of a list
    label: str
    help: str = ""
    value: Any = None
    text: str = ""  # the value as it is typed
    optional: bool = False
    placeholder: str = ""
    low: float | None = None  # both set: a slider
    high: float | None = None
    log: bool = False
    choices: list[str] = field(default_factory=list)  # the first few; `suggest` searches them all
    searchable: bool = False
    disabled: str = ""  # why a button can do nothing now
    children: list["Control"] = field(default_factory=list)


def controls(workspace: Workspace[Any, Any]) -> dict[str, list[Control]]:
    """Return the visible controls by group."""
    groups: dict[str, list[Control]] = {}
    for name, info in workspace.settings_type.model_fields.items():
        group = about(info).group
        if group and not (hint := _hint(workspace, name)).hidden:
            groups.setdefault(group, []).append(
                _control(workspace, (name,), info, getattr(workspace.settings, name), hint)
            )

    for name, action in workspace.actions().items():
        if not (hint := workspace.hint(name)).hidden:
            button = Control((name,), "action", action.label, action.help, disabled=hint.disabled)
            groups.setdefault(action.group, []).append(button)

    return {
        group: groups[group] for group in sorted(groups, key=lambda group: group in _LAST_GROUPS)
    }


def _hint(workspace: Workspace[Any, Any], name: str, item: Item | None = None) -> Hint:
    hint = workspace.hint(name, item)
    if name == "colour_map":
        return replace(hint, choices=colour_map_names(), placeholder="the usual one")
    return hint


def _control(
    workspace: Workspace[Any, Any], address: Address, info: FieldInfo, value: Any, hint: Hint
) -> Control:
    meta = about(info)
    shape = shape_of(info)
    choices = _choices(info, hint)
    if hint.captions:
        value = _captioned(value, hint)

    control = Control(
        address,
        "choice" if shape.kind == "text" and hint.choices is not None else shape.kind,
        meta.label,
        meta.help,
        optional=shape.optional,
        placeholder=hint.placeholder,
        low=meta.low if hint.low is None else float(hint.low),
        high=meta.high if hint.high is None else float(hint.high),
        log=meta.log or hint.log,
        choices=[str(choice) for choice in choices[:MOST_CHOICES]],
        searchable=len(choices) > MOST_CHOICES,
    )
    if shape.kind == "items":
        entries = enumerate((value or ())[:_MOST_ENTRIES])
        control.children = [_entry(workspace, address[0], index, item) for index, item in entries]
    else:
        control.text = to_text(value)
        control.value = control.text if shape.kind in ("path", "paths", "pairs") else value
    return control


def _choices(info: FieldInfo, hint: Hint) -> Sequence[str]:
    choices = shape_of(info).choices if hint.choices is None else hint.choices
    return _captioned(choices, hint) if hint.captions else choices


def _captioned(value: str | Sequence[str], hint: Hint) -> str | tuple[str, ...]:
    if isinstance(value, str):
        return hint.captions.get(value, value)
    return tuple(hint.captions.get(name, name) for name in value)


def _entry(workspace: Workspace[Any, Any], name: str, index: int, item: Item) -> Control:
    children = [
        _control(workspace, (name, index, part), info, getattr(item, part), hint)
        for part, info in type(item).model_fields.items()
        if about(info).group and not (hint := workspace.hint(f"{name}.{part}", item)).hidden
    ]
    return Control((name, index), "entry", item.title(), children=children)


def _locate(workspace: Workspace[Any, Any], address: Address) -> tuple[FieldInfo, Item | None]:
    """Return the field at an address that came from a client, and the list entry that holds it."""
    try:
        info = workspace.settings_type.model_fields[address[0]]
        item = None
        if len(address) > 1:
            item = getattr(workspace.settings, address[0])[address[1]]
            info = type(item).model_fields[address[2]] if len(address) > 2 else info
        if about(info).group and len(address) <= 3 and (item is None or address[1] >= 0):
            return info, item
    except (KeyError, IndexError, TypeError, AttributeError):
        pass
    raise GpuvisError("That control no longer exists.")


def suggest(workspace: Workspace[Any, Any], address: Address, typed: str) -> list[str]:
    """Return the choices that hold the typed text, those that start with it first."""
    info, item = _locate(workspace, address)
    hint = _hint(workspace, ".".join(address[::2]), item)
    wanted = typed.strip().lower()
    found = [str(choice) for choice in _choices(info, hint) if wanted in choice.lower()]
    return sorted(
        found, key=lambda name: (name.lower() != wanted, not name.lower().startswith(wanted))
    )[:MOST_CHOICES]


def set_value(
    workspace: Workspace[Any, Any], address: Address, value: Any, folder: Path = Path()
) -> None:
    """Give a control a value, or typed text. A path is taken to start from `folder`."""
    info, item = _locate(workspace, address)
    if len(address) == 2:
        raise GpuvisError("An entry of a list has no value of its own.")

    value = from_text(shape_of(info), value) if isinstance(value, str) else value
    if shape_of(info).kind == "path" and isinstance(value, str):
        value = folder / value
    elif shape_of(info).kind == "paths" and isinstance(value, list):
        value = [folder / str(part) for part in value]
    if item is not None:
        items = list(getattr(workspace.settings, address[0]))
        items[address[1]] = item.replace(**{address[2]: value})
        value = items
    workspace.update(**{address[0]: value})


def add_entry(workspace: Workspace[Any, Any], address: Address, typed: str) -> None:
    """Append to a list of items or names."""
    info, item = _locate(workspace, address)
    if shape_of(info).kind not in ("items", "names"):
        raise GpuvisError("That control is not a list.")
    holder = workspace.settings if item is None else item
    present = getattr(holder, address[-1]) or ()
    if typed not in present:
        set_value(workspace, address, [*present, typed])


def move_entry(workspace: Workspace[Any, Any], address: Address, to: int | None) -> None:
    """Move an item of a list to another position, or remove it."""
    _, item = _locate(workspace, address)
    if item is None:
        raise GpuvisError("That control is not an entry of a list.")
    items = list(getattr(workspace.settings, address[0]))
    del items[address[1]]
    if to is not None:
        items.insert(max(0, to), item)
    workspace.update(**{address[0]: items})


def run_action(workspace: Workspace[Any, Any], name: str) -> None:
    if name not in workspace.actions():
        raise GpuvisError("That button no longer exists.")
    if reason := workspace.hint(name).disabled:
        raise GpuvisError(reason)
    getattr(workspace, name)()
