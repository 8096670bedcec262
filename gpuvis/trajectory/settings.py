"""What the user can choose in the trajectory workspace."""

from typing import Any, Literal

from pydantic import field_validator

from gpuvis.view.settings import Item, Settings, setting


class Box(Item):
    """A run is brushed if its line passes through every box."""

    start: float = setting(0, "From time", group="Ensemble")
    end: float = setting(0, "To time", group="Ensemble")
    low: float = setting(0, "From value", group="Ensemble")
    high: float = setting(0, "To value", group="Ensemble")
    series: str = setting("", "Series")  # without one, the first on show

    @classmethod
    def parse(cls, text: str) -> dict[str, Any]:
        series, _, bounds = text.rpartition("=")
        if len(numbers := bounds.split(":")) != 4:
            raise ValueError("write START:END:LOW:HIGH, perhaps after SERIES=")
        return dict(zip(("start", "end", "low", "high"), numbers, strict=True), series=series)

    def title(self) -> str:
        return self.series or "Box"


class TrajectorySettings(Settings):
    series: tuple[str, ...] = setting((), "Series", "The series to draw.", group="Show")
    metrics: tuple[str, ...] = setting(
        ("slope", "difference"),
        "Metrics",
        "One stack of bands for each: slope, gradient, difference or sax.",
        group="Show",
    )
    scale: int | None = setting(
        None,
        "Scale",
        "The scale to draw: 0 is the finest. Without it, the finest that is not overplotted.",
        group="Show",
        low=0,
        role="view",
    )
    run: int = setting(1, "Run", "The run to analyse, from 1.", group="Show", low=1)
    y_axis: Literal["linear", "log", "relative"] = setting(
        "linear", "Value axis", "With relative, each series fills the height.", group="Show"
    )
    line: Literal["auto", "straight", "steps"] = setting(
        "auto",
        "Line",
        "How the finest scale's points are joined. Auto is steps for whole numbers at irregular"
        " times.",
        group="Appearance",
    )
    fisheye: bool = setting(
        False, "Fisheye lens", "Magnify one part and keep the rest in view.", group="Show"
    )
    magnification: float = setting(
        12, "Magnification", "Of the lens's centre.", group="Show", low=2, high=1e4, log=True
    )
    focus: float | None = setting(None, "Lens centre", "The time under the lens.", role="view")
    step: int = setting(0, "Step", "Which field of a stack to show, from 0.", low=0, role="view")
    place: int | None = setting(
        None, "Place", "Go to this place worth a look, from 1.", low=1, role="view"
    )

    group_by: str = setting(
        "", "Group by", "The column that sorts runs into groups, or 'none'.", group="Ensemble"
    )
    brushes: tuple[Box, ...] = setting(
        (),
        "Brush",
        "Keep the runs that pass through a box: START:END:LOW:HIGH, perhaps after SERIES=.",
        group="Ensemble",
        flag="brush",
    )
    at: float | None = setting(
        None,
        "Distribution at",
        "Without a time, where the runs differ most.",
        group="Ensemble",
        role="view",
    )
    pointer: float | None = setting(None, "Time under the pointer", role="transient", flag=False)

    bands: Literal["beneath", "behind"] = setting(
        "beneath", "Bands", "Beneath the line, or behind it.", group="Bands"
    )
    colour_range: Literal["local", "global"] = setting(
        "local",
        "Colour range",
        "Local stretches each band and shows where; global compares the bands and shows how much.",
        group="Bands",
    )
    collapse: float = setting(
        0,
        "Collapse similar",
        "Merge neighbouring bands whose colours differ by less than this (root mean square).",
        group="Bands",
        low=0,
        high=1,
    )

    aggregate: Literal["auto", "max", "mean"] = setting(
        "auto",
        "Aggregate by",
        "Auto is the weighted mean for the slope sign, else the maximum.",
        group="Method",
    )
    points: Literal["all", "nth", "extrema"] = setting(
        "all", "Calculation points", "Where two scales are compared.", group="Method"
    )
    every: int = setting(
        4, "Every n-th", "The n of --points nth.", group="Method", low=1, high=1000, log=True
    )
    interpolation: Literal["linear", "nearest", "cubic"] = setting(
        "linear", "Interpolation", "How a point is mapped onto the other scale.", group="Method"
    )
    grains: tuple[float, ...] = setting(
        (),
        "Own scales",
        "Widths of time bins, one for each scale, in place of halving.",
        group="Method",
    )

    sample: Literal["cell-cycle", "steady-state", "lipid-rafts", "many-runs"] = setting(
        "cell-cycle", "Sample", "What opens when no file is given.", group="Input", role="input"
    )
    kind: Literal["auto", "runs", "columns", "scales", "field"] = setting(
        "auto",
        "Read as",
        "A run per file, a run per column, a scale per file, or a 2D field.",
        group="Input",
        role="input",
    )
    time: str = setting(
        "",
        "Time column",
        "Its name or its number from 1, or 'none' to count the rows.",
        group="Input",
        role="input",
    )
    clock: Literal["auto", "h:mm", "m:ss"] = setting(
        "auto", "Times like 4:50", "How to read times in two parts.", group="Input", role="input"
    )
    dataset: str = setting(
        "", "Array", "The one array to read from an HDF5 or .npz file.", group="Input", role="input"
    )
    watch: bool = setting(
        False,
        "Follow the files",
        "Show rows and files as they are added.",
        group="Input",
        role="input",
    )
    until: float | None = setting(
        None,
        "Simulate until",
        "The end time for an SBML model.",
        group="Input",
        role="input",
        low=0,
    )
    runs: int = setting(
        1,
        "Runs",
        "How often to simulate a model. One run keeps every event; more are kept at 501 times.",
        group="Input",
        role="input",
        low=1,
    )
    system_size: float | None = setting(
        None,
        "System size",
        "The molecules in one unit of a model's amounts.",
        group="Input",
        role="input",
        low=0,
    )
    seed: int = setting(
        0,
        "Seed",
        "Of the random numbers for a model or sample.",
        group="Input",
        role="input",
        low=0,
    )
    set: dict[str, float] = setting(
        {}, "Parameters", "Change an SBML model's parameters.", group="Input", role="input"
    )

    @field_validator("series", "metrics")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names))

    @field_validator("grains")
    @classmethod
    def _rising(cls, grains: tuple[float, ...]) -> tuple[float, ...]:
        if any(grain <= 0 for grain in grains) or len(grains) > 64:
            raise ValueError("give up to 64 widths above 0")
        return tuple(sorted(set(grains)))
