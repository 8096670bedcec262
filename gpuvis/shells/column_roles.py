"""The preview of a table's columns and their roles, and the rules that the user's choices make."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from gpuvis.errors import GpuvisError
from gpuvis.feedback import printable
from gpuvis.files.roles.preview import Preview, Question
from gpuvis.files.roles.rules import Role, pattern_for
from gpuvis.view.settings import ColumnRule
from gpuvis.view.workspace import Workspace

Opener = Callable[[Mapping[str, Any]], Workspace[Any, Any]]  # opens the files with these settings

_MOST_COLUMNS = 80
_LONGEST_CELL = 80


class Doubt(NamedTuple):
    """A table that waits for the user to confirm its columns' roles."""

    question: Question
    opener: Opener
    given: Mapping[str, Any]


def described(preview: Preview) -> dict[str, Any]:
    """Return the first columns, and the doubtful ones, as the page shows them."""
    first = range(min(len(preview.names), _MOST_COLUMNS))
    shown = sorted({*first, *preview.doubtful[:_MOST_COLUMNS]})
    columns = [
        {
            "number": column,
            "name": printable(preview.names[column]) or f"column {column + 1}",
            "role": preview.roles[column],
            "doubtful": column in preview.doubtful,
            "cells": [
                printable(row[column][:_LONGEST_CELL]) if column < len(row) else ""
                for row in preview.rows
            ],
        }
        for column in shown
    ]
    return {
        "file": printable(preview.file),
        "columns": columns,
        "more": len(preview.names) - len(shown),
        "meanings": dict(preview.meanings),
    }


def with_roles(
    rules: Sequence[Any], preview: Preview, roles: Mapping[int, Role]
) -> list[ColumnRule]:
    """Return the rules, followed by those that give these columns their roles."""
    if any(column >= len(preview.names) for column in roles):
        raise GpuvisError(f"{preview.file} has no such column.")

    added = {
        f"{preview.file}:{pattern_for(preview.names, column)}": role
        for column, role in roles.items()
    }
    kept = [rule for rule in map(ColumnRule.model_validate, rules) if rule.columns not in added]
    return [*kept, *(ColumnRule(columns=columns, role=role) for columns, role in added.items())]
