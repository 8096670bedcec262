"""Numbers as labels, and where an axis puts them."""

import functools
import math
import re

import numpy as np

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_FROM_LABEL = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--", ",%")
_POWER_OF_TEN = re.compile("(×?)10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")


def number(value: float, digits: int = 3) -> str:
    """Spell a value briefly: 12,345 or 0.0123 or 1.2×10⁻⁹."""
    if not math.isfinite(value):
        return "missing" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if 1e-3 <= abs(value) < 1e7:
        text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
        return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    factor = {"1": "", "-1": "-"}.get(mantissa, mantissa + "×")
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPT)}".replace("-", "−")


def parse_number(text: str) -> float | None:
    """Read what `number` spells. A cell that is blank or says that it is missing gives NaN."""
    text = text.strip()
    if text in ("", "missing", "–", "—"):
        return math.nan
    text = _POWER_OF_TEN.sub(lambda match: "e" if match[1] else "1e", text)
    try:
        return float(text.translate(_FROM_LABEL).replace("∞", "inf"))
    except ValueError:
        return None


@functools.lru_cache(maxsize=1024)
def ticks(
    low: float, high: float, most: int, *, log: bool = False, integer: bool = False
) -> list[tuple[float, str]]:
    """Return about `most` round values within low..high, with labels that tell them apart."""
    from matplotlib.ticker import MaxNLocator

    if not (math.isfinite(low) and math.isfinite(high)) or high <= low:
        return [(low, number(low))]
    if log and high >= 30 * low > 0:
        powers = ticks(math.log10(low), math.log10(high), most, integer=True)
        return [(10**power, _power(round(power), low < 1e-3 or high > 1e5)) for power, _ in powers]

    # One number gives an axis no scale, but whole numbers do not give way to fractions.
    fewest = 1 if integer and math.floor(high) <= math.ceil(low) else 2
    locator = MaxNLocator(max(1, most), steps=[1, 2, 5, 10], integer=integer, min_n_ticks=fewest)
    values = np.asarray(locator.tick_values(low, high), float)
    step = float(values[1] - values[0]) if len(values) > 1 else high - low
    values = values[(values >= low - step * 1e-6) & (values <= high + step * 1e-6)]
    values[np.abs(values) < step * 1e-6] = 0
    digits = (
        math.floor(math.log10(max(abs(low), abs(high)))) - math.floor(math.log10(step * 1.001)) + 1
    )
    return [(float(value), number(value, min(15, max(2, digits)))) for value in values]


def _power(exponent: int, scientific: bool) -> str:
    if scientific and exponent:
        return f"10{str(exponent).translate(_SUPERSCRIPT)}"
    return number(10.0**exponent)
