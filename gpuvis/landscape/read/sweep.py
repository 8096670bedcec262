"""The values of a sweep, as they are typed: `k=0.1:10:20`, `k=0.1:10:20:log` or `k=1,2,5`."""

import numpy as np

from gpuvis.errors import GpuvisError, counted

MOST_VALUES = 1000


def sweep_values(text: str) -> list[dict[str, float]]:
    """Return the change that each run of a sweep makes, in rising order; one empty without one."""
    if not text.strip():
        return [{}]
    name, _, spelled = (part.strip() for part in text.rpartition("="))
    wrong = GpuvisError(
        f"--sweep {text[:80]!r} should be NAME=FIRST:LAST:COUNT, such as k=0.1:10:20.\nAdd :log for"
        " equal ratios, or list the values as in k=1,2,5."
    )
    logarithmic = spelled.endswith(":log")
    is_range = ":" in spelled
    try:
        parts = spelled.removesuffix(":log").split(":" if is_range else ",")
        values = [float(part) for part in parts]
    except ValueError:
        raise wrong from None
    if not name or not all(abs(value) < 1e300 for value in values):
        raise wrong
    if is_range and (len(values) != 3 or values[2] % 1):
        raise wrong

    count = int(values[2]) if is_range else len(values)
    if not 2 <= count <= MOST_VALUES:
        raise GpuvisError(
            f"--sweep asks for {counted(count, 'value')}. Give from 2 to {MOST_VALUES:,}."
        )
    if logarithmic and min(values[:2]) <= 0:
        raise GpuvisError("A logarithmic --sweep needs ends that are greater than 0.")
    if is_range:
        spaced = np.geomspace if logarithmic else np.linspace
        values = spaced(values[0], values[1], count).tolist()

    distinct = sorted({float(f"{value:.12g}") for value in values})
    if len(distinct) < 2:
        raise GpuvisError("The values of --sweep are all the same. Give different ones.")
    return [{name: value} for value in distinct]


def sweep_names(changes: list[dict[str, float]]) -> list[str]:
    """Name a sweep's runs, with as few digits as tell them apart."""
    pairs = [pair for change in changes for pair in change.items()]
    for digits in range(4, 13):
        names = [f"{name}={value:.{digits}g}" for name, value in pairs]
        if len(set(names)) == len(names):
            break
    return names
