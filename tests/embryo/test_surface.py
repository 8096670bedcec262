from collections import Counter

import numpy as np
import pytest
from scipy.spatial import ConvexHull, cKDTree

from gpuvis.embryo.analysis.surface import find_surface
from gpuvis.embryo.analysis.surface.polygons import dual
from gpuvis.feedback import collecting_notes
from tests.embryo.shapes import opened, sphere


def euler_number(triangles):
    """Also check that the triangles form an oriented manifold."""
    edges = Counter((t[i - 1], t[i]) for t in triangles.tolist() for i in range(3))
    assert set(edges.values()) == {1}
    return len(np.unique(triangles)) - len({frozenset(edge) for edge in edges}) + len(triangles)


def areas(polygons):
    cell, first, second = polygons.sides()
    parts = np.cross(polygons.corners[first], polygons.corners[second]) / 2
    return np.linalg.norm([np.bincount(cell, part) for part in parts.T], axis=0)


def test_reconstruction_recovers_the_published_neighbours(pointcloud):
    rows = [
        line.split(",") for line in pointcloud.read_text().splitlines() if not line.startswith("#")
    ]
    published = {
        frozenset((cell, int(other) - 1)) for cell, row in enumerate(rows) for other in row[23:]
    }
    surface = find_surface(np.array([row[1:4] for row in rows], float))
    assert len(published & set(map(frozenset, surface.neighbours().tolist()))) >= 0.98 * len(
        published
    )
    assert (
        surface.closed
        and len(surface.triangles) == 2 * len(rows) - 4
        and euler_number(surface.triangles) == 2
    )
    assert set(map(frozenset, opened(pointcloud).surface.neighbours().tolist())) == published


def test_on_a_sphere_the_triangles_are_those_of_the_convex_hull():
    points = sphere(800, shake=1)
    found, hull = (
        set(map(frozenset, t.tolist()))
        for t in (find_surface(points).triangles, ConvexHull(points).simplices)
    )
    assert len(found & hull) > 0.98 * len(hull) and len(found) == len(hull)


@pytest.mark.parametrize("seed", range(4))
def test_a_bent_peanut_in_any_pose_closes(seed):
    rng = np.random.default_rng(seed)
    x, y, z = sphere(1500, 0.6, seed).T
    points = np.stack([2 * x, y * (0.6 + x * x), z * (0.6 + x * x) + 0.8 * x * x], axis=1)
    surface = find_surface(
        points @ np.linalg.qr(rng.normal(size=(3, 3)))[0] * 10.0 ** rng.integers(-4, 5) + 7
    )
    assert (
        surface.closed
        and euler_number(surface.triangles) == 2
        and len(np.unique(surface.triangles)) == 1500
    )


def test_a_torus_on_a_square_grid_keeps_its_hole():
    u, v = (
        part.ravel()
        for part in np.meshgrid(np.arange(60) / 60 * 2 * np.pi, np.arange(22) / 22 * 2 * np.pi)
    )
    surface = find_surface(
        np.stack([(3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u), np.sin(v)], axis=1)
    )
    assert surface.closed and euler_number(surface.triangles) == 0


def test_a_bowl_stays_open_and_each_cell_has_a_polygon():
    points = sphere(1600)
    points = points[points[:, 2] < 0.2]
    surface = find_surface(points)
    assert surface.kind == "shell" and not surface.closed and euler_number(surface.triangles) == 1
    sizes = areas(dual(points, surface.mesh, len(points), surface.spacing))
    assert (
        len(sizes) == len(points)
        and sizes.min() > 0
        and sizes.sum() == pytest.approx(2.4 * np.pi, rel=0.06)
    )


def test_the_polygons_tile_a_sphere_each_round_its_own_cell():
    points = sphere(900)
    surface = find_surface(points)
    polygons = dual(points, surface.mesh, 900, surface.spacing)
    assert areas(polygons).sum() == pytest.approx(4 * np.pi, rel=0.02)
    middles = [
        polygons.corners[ring].mean(axis=0)
        for ring in np.split(polygons.rings, polygons.offsets[1:-1])
    ]
    assert cKDTree(points).query(middles)[1].tolist() == list(range(900))


def test_a_flat_grid_gets_square_voronoi_cells():
    x, y = (part.ravel() for part in np.meshgrid(np.arange(12.0), np.arange(9.0)))
    workspace = opened({"x": x, "y": y, "gene": x})
    inner = (x > 0) & (x < 11) & (y > 0) & (y < 8)
    assert workspace.surface.kind == "flat" and np.allclose(
        areas(workspace.polygons)[inner], 1, atol=1e-3
    )


def test_a_solid_is_recognised():
    surface = find_surface(np.random.default_rng(0).random((1500, 3)))
    assert (surface.kind, len(surface.triangles), surface.closed) == ("solid", 0, False)


def test_cells_at_one_position_each_get_a_polygon():
    points = sphere(500)
    with collecting_notes() as notes:
        surface = find_surface(np.vstack([points, points[:20:4]]))
    assert (
        surface.closed
        and len(surface.triangles) == 2 * 505 - 4
        and "5 cells lie at the same position" in notes[0]
    )


def test_the_unrolled_polygons_cover_the_rectangle_and_meet_across_the_seam():
    placed = opened().unrolled
    cell, first, second = placed.polygons.sides()
    (x0, _, z0) = placed.polygons.corners[first].T
    (x1, _, z1) = placed.polygons.corners[second].T

    def owners(x, z):
        with np.errstate(all="ignore"):
            crossed = ((z0 > z) != (z1 > z)) & (x < x0 + (z - z0) * (x1 - x0) / (z1 - z0))
        return placed.cells[np.bincount(cell, crossed) % 2 == 1].tolist()

    assert all(len(owners(*point)) == 1 for point in np.random.default_rng(0).random((200, 2)))
    assert all(owners(x, 0) == owners(x, 1) != [] for x in np.linspace(0.001, 0.999, 40))


def rings(along, count):
    return (part.ravel() for part in np.meshgrid(along, np.arange(count) / count * 2 * np.pi))


def test_a_tube_keeps_both_mouths():
    x, angle = rings(np.arange(30) * 0.3, 20)
    surface = find_surface(np.stack([x, np.cos(angle), np.sin(angle)], axis=1))
    assert not surface.closed and euler_number(surface.triangles) == 0


def test_rings_of_latitude_close_without_handles():
    polar, angle = rings(np.linspace(0, np.pi, 18)[1:-1], 20)
    points = np.stack(
        [2.5 * np.cos(polar), np.sin(polar) * np.cos(angle), np.sin(polar) * np.sin(angle)], axis=1
    )
    assert euler_number(find_surface(points).triangles) == 2


def test_a_small_shell_is_closed_and_uses_the_given_neighbours():
    assert len(find_surface(sphere(20)).triangles) == 36
    pairs = np.array([(a, b) for b in range(6) for a in range(b) if b - a != 3])
    with collecting_notes() as notes:
        octahedron = find_surface(np.vstack([np.eye(3), -np.eye(3)]), pairs)
        assert (
            octahedron.closed
            and sorted(octahedron.neighbours().tolist()) == sorted(pairs.tolist())
            and not notes
        )
        points = sphere(200)
        find_surface(points, find_surface(points).neighbours()[1:])
    assert "0 were left out, and 1 were added" in notes[0]


def test_a_blastocyst_and_a_stack_of_sections_are_solid():
    rng = np.random.default_rng(0)
    mass = sphere(30) * 0.4 * rng.random((30, 1)) ** (1 / 3) + (0.45, 0, 0)
    assert find_surface(np.vstack([sphere(120), mass])).kind == "solid"
    assert (
        find_surface(
            np.column_stack([rng.random((1500, 2)) * 50, rng.integers(0, 4, 1500) * 15])
        ).kind
        == "solid"
    )


def test_a_tilted_section_with_rounded_positions_is_flat():
    x, y = np.random.default_rng(0).random((2, 500)) * 200
    assert find_surface(np.stack([x, 0.8 * y, 0.6 * y], axis=1).round()).kind == "flat"


def test_scattered_cells_in_a_plane_leave_no_holes():
    x, y = np.random.default_rng(0).random((2, 1500))
    ghosts = find_surface(np.stack([x, y, 0 * x], axis=1)).ghosts
    assert np.abs(ghosts[:, :2] - 0.5).max(axis=1).min() > 0.45
