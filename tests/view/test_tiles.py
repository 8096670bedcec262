"""A 3D picture that is larger than OpenGL draws."""

from contextlib import closing

import numpy as np
import pytest
import pyvista as pv

from gpuvis.opening import open_workspace
from gpuvis.view import scene as scenes
from gpuvis.view.layout import Rect
from gpuvis.view.panel_set import PanelSet
from gpuvis.view.settings import Camera


@pytest.fixture
def scene():
    with closing(scenes.Scene()) as scene:
        scene.plotter.add_mesh(pv.Sphere(radius=0.8), color="orange")
        points = np.random.default_rng(0).uniform(-1, 1, (200, 3))
        scene.plotter.add_points(points, color="blue", point_size=15)
        yield scene


def picture(scene, width, height):
    scene.aim(Camera(), Camera(), Rect(0, 0, width, height), 1)
    return scene.render("white", smooth=False).astype(int)


@pytest.mark.parametrize("parallel", [False, True])
def test_tiles_join_into_the_picture_that_one_window_gives(scene, monkeypatch, parallel):
    scene.parallel = parallel
    whole = picture(scene, 500, 330)
    depths = scene.depths()
    monkeypatch.setattr(scenes, "_TILE", 160)
    monkeypatch.setattr(scenes, "_TILE_BORDER", 16)
    monkeypatch.setattr(scene, "_largest_window", lambda: 160)
    tiled = picture(scene, 500, 330)

    assert max(scene.plotter.render_window.GetSize()) == 160
    assert (np.abs(tiled - whole).max(axis=2) > 8).mean() < 0.002
    assert (np.abs(scene.depths() - depths) > 1e-3).mean() < 0.002
    assert (whole[..., 2] < 100).mean() > 0.05


def test_a_picture_beyond_the_real_limit_is_not_black(scene):
    width = scene._largest_window() + 2000
    pixels = picture(scene, width, 60)
    assert pixels[:, :100].min() == pixels[:, -100:].min() == 255
    assert pixels[30, width // 2, :3].min() < 100


def test_spheres_and_their_shadows_are_the_same_in_tiles(monkeypatch):
    points = np.random.default_rng(0).normal(size=(3, 400))
    columns = dict(zip("xyz", points, strict=True)) | {"gene": np.abs(points[0])}

    def frame():
        workspace = open_workspace("embryo", [columns], {"shape": "spheres"})
        with closing(PanelSet(workspace, strict=True)) as panel_set:
            return panel_set.frame("embryo", 600, 450).astype(int)

    whole = frame()
    monkeypatch.setattr(scenes, "_TILE", 300)
    monkeypatch.setattr(scenes, "_TILE_BORDER", 16)
    monkeypatch.setattr(scenes.Scene, "_largest_window", lambda scene: 300)
    assert (np.abs(frame() - whole).max(axis=2) > 16).mean() < 0.003
