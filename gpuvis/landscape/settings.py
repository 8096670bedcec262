"""The landscape workspace's settings."""

from typing import Annotated, Literal

from pydantic import Field

from gpuvis.view.settings import Settings, setting

Count = Annotated[int, Field(ge=0, le=2**53)]
MOST_PEAKS = 100
# Where a solver's rounding starts. A sample has its own noise, and in wide bins may lie below this.
ROUNDING = 1e-12
UNTIL = 20.0
STEPS = 100
MODEL_SETTINGS = (
    *("method", "until", "steps", "steady", "runs", "seed"),
    *("system_size", "limit", "set", "baseline", "sweep"),
)


class LandscapeSettings(Settings):
    species: tuple[str, ...] = setting(
        (),
        "Species",
        "The species to show. Default: those that ever exceed one copy.",
        group="Landscape",
    )
    x: str = setting("", "Across", "The first species of the surface.", group="Landscape")
    y: str = setting("", "Along", "The second species of the surface.", group="Landscape")
    scale: Literal["linear", "log", "potential"] = setting(
        "linear",
        "Height and colour",
        "Probability P, its logarithm, or the potential -ln P.",
        group="Landscape",
    )
    floor: float = setting(
        ROUNDING,
        "Smallest probability",
        "Where the logarithmic scales end.",
        group="Landscape",
        low=1e-300,
        high=0.1,
        log=True,
    )
    crop: bool = setting(
        True, "Crop", "Leave out counts that never have a visible probability.", group="Landscape"
    )
    all_steps: bool = setting(
        True, "All steps", "Draw a distribution for every time step.", group="Landscape"
    )
    curves: bool = setting(
        False, "Time curves", "Draw time courses over the 2D heatmaps.", group="Landscape"
    )
    step: int = setting(
        0, "Step", "The time step to show, from 0; the last unless given.", low=0, role="view"
    )
    probe: dict[str, Count] = setting(
        {}, "Probed state", "The state whose time course is shown, such as Pa=49,Pb=0."
    )

    run: str = setting("", "Run", "The run to show.", group="Runs")
    against: str = setting(
        "", "Compare with", "The run that the difference subtracts.", group="Runs"
    )

    threshold: float = setting(
        ROUNDING,
        "Suspect below",
        "A peak with less persistence is suspect.",
        group="Peaks",
        low=0,
        high=1,
        log=True,
    )
    peaks: Literal["auto", "candidates"] = setting(
        "auto",
        "Peaks of the system",
        "Those of the joint distribution where there is one, or always the combinations of 1D"
        " peaks.",
        group="Peaks",
    )
    tracks: bool = setting(True, "Tracks", "Draw the path that each peak has taken.", group="Peaks")
    saddles: bool = setting(True, "Saddles", "Mark the passes between real peaks.", group="Peaks")

    method: Literal["auto", "exact", "sampled"] = setting(
        "auto",
        "Method",
        "Solve the master equation, or sample runs. auto samples only what it cannot solve.",
        group="Model",
        role="input",
    )
    until: float | None = setting(
        None, "Until", "Solve a model up to this time.", group="Model", role="input", low=0
    )
    steps: int | None = setting(
        None, "Steps", "Solve it at this many times after 0.", group="Model", role="input", low=1
    )
    steady: bool = setting(
        False, "Steady state", "Solve for the steady state alone.", group="Model", role="input"
    )
    runs: int | None = setting(
        None,
        "Sampled runs",
        "How many runs to sample. Default: as many as a fixed budget of work allows.",
        group="Model",
        role="input",
        low=2,
    )
    seed: int = setting(
        0, "Seed", "The same seed gives the same sample.", group="Model", role="input", low=0
    )
    system_size: float | None = setting(
        None,
        "System size",
        "Molecules per unit of amount. Default: from the model's units, or else chosen.",
        group="Model",
        role="input",
        low=0,
    )
    limit: dict[str, Count] = setting(
        {}, "Limits", "The most copies of a species, such as Pa=120.", group="Model", role="input"
    )
    set: dict[str, float] = setting(
        {}, "Changes", "Another initial amount or parameter value, such as Da=1.", group="Model"
    )
    baseline: dict[str, float] | None = setting(
        None, "Baseline", "The changes of a second solution, to compare with, such as k=2."
    )
    sweep: str = setting(
        "",
        "Sweep",
        "Solve for many values: k=0.1:10:20 gives 20 from 0.1 to 10. Add :log for equal ratios.",
        group="Model",
        role="input",
    )

    palette: Literal["sequential", "qualitative"] = setting(
        "sequential",
        "Palette",
        "A smooth ramp, or distinct bands that set small peaks apart.",
        group="Appearance",
    )
    contours: bool = setting(
        True, "Contours", "Draw lines of equal probability on surfaces.", group="Appearance"
    )

    watch: bool = setting(
        False,
        "Watch",
        "Follow a running simulation as it writes probability files.",
        group="Input",
        role="input",
    )
    species_names: tuple[str, ...] = setting(
        (),
        "Species names",
        "Names for the columns of the state table.",
        group="Input",
        role="input",
    )
    index: Literal["auto", "yes", "no"] = setting(
        "auto",
        "Index column",
        "Whether the state table's first column numbers the rows.",
        group="Input",
        role="input",
    )
    frames: int | None = setting(
        None,
        "Frames",
        "The most steps whose 2D marginals are kept. Default: as many as fit in 400 MB.",
        group="Input",
        role="input",
        low=2,
    )
    most_peaks: int = setting(
        MOST_PEAKS,
        "Most peaks",
        "The most peaks kept per step and projection.",
        group="Input",
        role="input",
        low=1,
    )
