"""The analyses of where the cells are: surface, axes, sections, and the slice."""

from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis import slicing, volumes
from gpuvis.embryo.analysis.body_axes import Body, find_axes, turned
from gpuvis.embryo.analysis.placement import Placement, cut, unroll
from gpuvis.embryo.analysis.sections import (
    Arrangement,
    Sections,
    find_sections,
    side_by_side,
    spread_apart,
)
from gpuvis.embryo.analysis.surface import Surface, find_surface
from gpuvis.embryo.analysis.surface.polygons import Polygons, cell_normals, dual
from gpuvis.embryo.data import Cloud, Embryo, Mesh
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.feedback import note
from gpuvis.view.derived import derived
from gpuvis.view.workspace import Workspace

MOST_POLYGONS = 100_000
FEWEST_FOR_A_VOLUME = 1000  # cells; fewer are better seen one by one


class ShapeAnalysis(Workspace[Embryo, EmbryoSettings]):
    @property
    def cloud(self) -> Cloud:
        return self.data.clouds[self.settings.cohort]

    def cell_of(self, row: int | None) -> int | None:
        """Return the cell in a row of the input, if it exists at this time."""
        rows = self.cloud.rows
        if row is None or row > rows[-1]:
            return None
        cell = int(np.searchsorted(rows, row))
        return cell if rows[cell] == row else None

    @derived()
    def fullest_surface(self) -> Surface:
        data = self.data
        surface = find_surface(data.fullest.positions, data.neighbours, solid=bool(data.sections))
        if surface.kind == "solid":
            note("The cells do not lie on one surface, so they are drawn as spheres.")
        elif surface.kind == "flat" and not data.images:
            note("The cells lie in a plane, and are drawn as flat Voronoi cells.")
        return surface

    @property
    def solid(self) -> bool:
        return self.fullest_surface.kind == "solid"

    @derived("cohort")
    def surface(self) -> Surface:
        """Cohorts of the same cells share their triangles, so that polygons do not flicker."""
        usual = self.fullest_surface
        if self.cloud is self.data.fullest or (self.data.same_cells and usual.kind != "flat"):
            return usual
        if usual.kind == "solid":
            return replace(usual, nudges=np.zeros((len(self.cloud), 3), np.float32))
        return find_surface(self.cloud.positions)

    @derived("surface")
    def polygons(self) -> Polygons:
        """In the input's own coordinates. A solid has none."""
        surface = self.surface
        points = np.vstack([self.cloud.positions + surface.nudges, surface.ghosts])
        return dual(points, surface.mesh, len(self.cloud), surface.spacing)

    @derived("long_axis")
    def found_axes(self) -> Floats:
        data = self.data
        flat = self.fullest_surface.kind == "flat"
        wanted = self.settings.long_axis
        if wanted == "auto" and (data.aligned or data.stacked_here):
            wanted = "x"
        imaged = data.y_down and (flat or bool(data.sections))
        return find_axes(data.fullest.positions, wanted, flat, imaged)

    @derived("found_axes", "flip_ap", "flip_dv", "turn")
    def pose(self) -> tuple[Floats, Floats]:
        """The rotation and the shift that take the input's coordinates to the body's."""
        settings = self.settings
        rotation = turned(self.found_axes, settings.flip_ap, settings.flip_dv, settings.turn)
        points = rotation @ self.data.fullest.positions.T
        return rotation, -(points.min(axis=1) + points.max(axis=1)) / 2

    @derived("surface", "pose")
    def body(self) -> Body:
        rotation, shift = self.pose
        points = self.cloud.positions @ rotation.T + shift
        return Body(points, self.surface.kind == "shell", self.surface.closed)

    @property
    def has_polygons(self) -> bool:
        if self.surface.kind == "solid" or self.settings.shape == "spheres":
            return False
        covers_an_image = bool(self.data.images) and self.settings.tissue_image
        few = len(self.cloud) <= MOST_POLYGONS
        return self.settings.shape == "polygons" or (few and not covers_an_image)

    @derived("surface", "pose", "shape", "tissue_image")
    def whole(self) -> Placement:
        surface = self.surface
        points = self.cloud.positions + surface.nudges
        normals = cell_normals(points, surface.mesh) if surface.kind == "shell" else None
        polygons = self.polygons if self.has_polygons else None
        cells = np.arange(len(points))
        placed = Placement(cells, points, surface.spacing, normals, polygons, surface.closed)
        return placed.moved(*self.pose)

    @derived("whole", "clip", "clip_from")
    def placed(self) -> Placement:
        return cut(self.whole, self.settings.clip_from, self.settings.clip)

    @derived("body", "shape", "tissue_image")
    def unrolled(self) -> Placement:
        return unroll(self.body, self.surface, self.has_polygons)

    @derived("pose")
    def landmarks(self) -> Floats:
        """A few thousand points in the body's axes that span the fullest time and the meshes."""
        rotation, shift = self.pose
        found = []
        for points in (self.data.fullest.positions, *(mesh.points for mesh in self.data.meshes)):
            turned_points = rotation @ points.T
            ends = [*turned_points.argmin(axis=1), *turned_points.argmax(axis=1)]
            found += [turned_points.T[:: len(points) // 1500 + 1], turned_points.T[ends]]
        return np.vstack(found) + shift

    @derived()
    def own_skins(self) -> list[Mesh]:
        """The user's meshes that reach round nearly all cells."""
        positions = self.data.fullest.positions
        some = positions[:: len(positions) // 2000 + 1]

        def holds(mesh: Mesh) -> bool:
            within = (some >= mesh.points.min(axis=0)) & (some <= mesh.points.max(axis=0))
            return bool(within.all(axis=1).mean() > 0.9)

        return [mesh for mesh in self.data.meshes if holds(mesh)]

    @derived("cohort")
    def outline(self) -> Mesh | None:
        """A skin round a solid that brings none of its own."""
        if not self.solid or len(self.cloud) < FEWEST_FOR_A_VOLUME:
            return None
        if self.own_skins or self.data.stacked_here:
            return None
        return volumes.outline(self.cloud.positions)

    # Sections

    @derived("cohort")
    def sections(self) -> Sections | None:
        return find_sections(self.data, self.cloud) if self.solid else None

    @property
    def across_sections(self) -> Floats:
        """The direction from one section to the next, in the body's axes."""
        return self.pose[0][:, self.sections.axis if self.sections else 2]

    @derived("sections", "sections_as")
    def sections_shown(self) -> str:
        """Stacked, spread or side-by-side. What has no sections counts as stacked."""
        if self.sections is None:
            return "stacked"
        if self.settings.sections_as != "auto":
            return self.settings.sections_as
        return "side-by-side" if self.data.stacked_here or self.data.images else "stacked"

    @derived("sections_shown", "pose")
    def arrangement(self) -> Arrangement | None:
        """None while the cells are where the body has them."""
        if self.sections is None or self.sections_shown == "stacked":
            return None
        if self.sections_shown == "spread":
            return spread_apart(self.sections, self.cloud.positions, self.pose[0])
        return side_by_side(self.sections, self.cloud.positions, self.data.y_down)

    @derived("placed", "arrangement")
    def arranged(self) -> Placement:
        if self.sections is None or self.arrangement is None:
            return self.placed
        cells = self.placed.cells
        centres = self.arrangement.place(self.cloud.positions[cells], self.sections.numbers[cells])
        return replace(self.placed, centres=centres)

    # The slice

    @derived("body", "slice_azimuth", "slice_elevation")
    def slice_direction(self) -> slicing.Direction:
        settings = self.settings
        return slicing.direction(self.body.points, settings.slice_azimuth, settings.slice_elevation)

    @derived("slice_direction", "slice_at", "slice_thickness")
    def slab(self) -> slicing.Slab:
        settings = self.settings
        return slicing.slab(self.slice_direction, settings.slice_at, settings.slice_thickness)

    def opening_slice(self) -> dict[str, float]:
        rotation, _ = self.pose
        positions = self.data.fullest.positions
        sections = find_sections(self.data, self.data.fullest) if self.solid else None
        some = positions[:: len(positions) // 20_000 + 1] @ rotation.T
        if sections is None:
            return slicing.widest_cut(some, self.fullest_surface.spacing)
        normal = rotation[:, sections.axis]
        return slicing.middle_section(
            some, self.fullest_surface.spacing, normal, len(sections.labels)
        )
