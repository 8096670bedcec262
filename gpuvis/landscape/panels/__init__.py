"""The landscape workspace's panels. `panel_types` lists them; start with `surface`."""

from functools import partial

from gpuvis.landscape.panels import (
    course,
    distance,
    glyphs,
    heatmaps,
    lists,
    overlay,
    parameters,
    runs,
    spaghetti,
    strips,
    surface,
    sweep,
    timeline,
)
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.workspace import PanelTypes


def panel_types(workspace: LandscapeWorkspace) -> PanelTypes:
    return {
        "surface": surface.Surface,
        "surface-2": partial(surface.Surface, place=1),
        "surface-3": partial(surface.Surface, place=2),
        "peaks": glyphs.Glyphs,
        "timeline": timeline.PeakTimeline,
        "spaghetti": spaghetti.Spaghetti,
        "strips": strips.Strips,
        "heatmaps": heatmaps.Heatmaps,
        "course": course.Course,
        "runs": runs.SideBySide,
        "difference": runs.Difference,
        "peak-list": lists.PeakList,
        "transitions": lists.TransitionList,
        "reactions": lists.ReactionList,
        "parameters": parameters.Parameters,
        "distributions": overlay.Distributions,
        "overlay": overlay.Overlay,
        "distance": distance.Distances,
        "sweep": sweep.SweepDiagram,
    }
