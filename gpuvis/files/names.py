"""Names from files, where they repeat."""

from collections import Counter
from collections.abc import Iterable, Sequence


def distinct(
    names: Iterable[str], reserved: Sequence[str] = (), form: str = "{} ({})"
) -> list[str]:
    """Number the names that came before or are reserved: a, a (2), a (3)."""
    taken = set(reserved)
    result = []
    uses: Counter[str] = Counter()
    for name in names:
        candidate = name
        while candidate in taken:
            uses[name] += 1
            candidate = form.format(name, uses[name] + 1)
        taken.add(candidate)
        result.append(candidate)
    return result
