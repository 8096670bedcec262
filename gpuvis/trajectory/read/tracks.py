"""TrackMate's table of spots, as a run for each track."""

import re
from pathlib import Path

from gpuvis.files.formats.registry import identify
from gpuvis.files.formats.trackmate import spot_table
from gpuvis.files.roles.rules import Role
from gpuvis.trajectory.read.sheet import Sheet, make_plan, take_sheet
from gpuvis.trajectory.settings import TrajectorySettings

_BOOKKEEPING = re.compile(r"LABEL|ID|FRAME|VISIBILITY|MANUAL_\w*COLOR| *")


def read_tracks(path: Path, settings: TrajectorySettings) -> Sheet | None:
    """Return None for a file of another format."""
    known = identify(path)
    if known is None or not known.name.startswith("trackmate"):
        return None

    table = spot_table(path)
    fixed: dict[int, Role] = {}
    for column, name in enumerate(table.names):
        fixed[column] = "ignored" if _BOOKKEEPING.fullmatch(name.upper()) else "value"
    if (track := table.find("TRACK_ID")) is not None:
        fixed[track] = "run"
    if (time := table.find("POSITION_T", "FRAME")) is not None:
        fixed[time] = "time"
    return take_sheet(table, make_plan(table, settings, fixed))
