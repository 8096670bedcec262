"""What the user said about the form of their tables, where the reader's own judgement would be
wrong.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from gpuvis.files.roles.rules import Rule

SPACES = " "
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "spaces": SPACES}


@dataclass(frozen=True)
class Form:
    """What the user said about their tables. None leaves it to be worked out."""

    header: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str = ""
    rules: tuple[Rule, ...] = ()

    @classmethod
    def named(cls, header: object, separator: object, decimal: object) -> "Form":
        """Take the words of the settings. Any other, such as `auto`, states nothing."""
        return cls(
            {"yes": True, "no": False}.get(str(header)),
            SEPARATORS.get(str(separator)),
            {"point": ".", "comma": ","}.get(str(decimal)),
        )


_form: ContextVar[Form | None] = ContextVar("form", default=None)


@contextmanager
def tables_in_form(form: Form) -> Iterator[None]:
    """Apply the user's word to the tables read inside the block."""
    token = _form.set(form)
    try:
        yield
    finally:
        _form.reset(token)


def stated_form() -> Form:
    return _form.get() or Form()
