"""Which CuPy is installed, which GPU computes and draws, and what is asked of CuPy."""

import ctypes
import os
import subprocess
import sys

import numpy as np
import pytest

from gpuvis.kernels import cupy_device, gpus
from gpuvis.kernels.aggregate import aggregate
from gpuvis.kernels.backend import Backend, prepare_worker, using
from gpuvis.kernels.cupy_device import CupyDevice
from gpuvis.kernels.sparse_step import sparse_steps
from gpuvis.memory import release_memory
from gpuvis.view.egl import EglDevice, egl_devices, egl_index
from scripts.cuda_extra import Machine, ask, choose
from tests.support.fake_cupy import FakeCupy
from tests.support.needs import program


@pytest.mark.parametrize(
    ("machine", "extra"),
    [
        (Machine(13, [(8, 9)]), "cuda13"),
        (Machine(14, [(12, 0)]), "cuda13"),
        (Machine(12, [(8, 0)]), "cuda12"),
        (Machine(13, [(7, 0)]), "cuda12"),  # V100
        (Machine(13, [(8, 6), (6, 1)]), "cuda12"),  # with a GTX 1080
        (Machine(13, [(5, 2), (7, 5)]), "cuda13"),
        (Machine(12, [(5, 2)]), ""),
        (Machine(11, [(7, 5)]), ""),
        (Machine(13, []), ""),
        (None, ""),
    ],
)
def test_cupy_is_chosen_by_driver_and_compute_capability(machine, extra):
    assert choose(machine)[0] == extra


def test_the_driver_is_asked_through_its_c_interface(tmp_path):
    source = """extern "C" {
        int cuInit(unsigned) { return 0; }
        int cuDriverGetVersion(int* version) { *version = 13030; return 0; }
        int cuDeviceGetCount(int* count) { *count = 2; return 0; }
        int cuDeviceGet(int* device, int index) { *device = index; return 0; }
        int cuDeviceGetAttribute(int* value, int name, int device) {
            *value = name == 75 ? 7 + device : 5 * device; return 0;
        }
    }"""
    library = tmp_path / "driver.so"
    command = [program("c++"), "-shared", "-fPIC", "-x", "c++", "-", "-o", library]
    subprocess.run(command, input=source, text=True, check=True)
    assert ask(ctypes.CDLL(library)) == Machine(13, [(7, 0), (8, 5)])


def test_only_the_chosen_gpu_is_selected_and_closing_empties_both_pools(monkeypatch):
    program("c++")
    monkeypatch.setattr(cupy_device, "_STAGED_BYTES", 1024)
    cupy = FakeCupy()
    with using(Backend("cupy", CupyDevice(cupy, 2))) as backend:
        sparse_steps.verify(backend)
        aggregate.verify(backend)
        assert max(cupy.pinned) <= 1024

        backend.device.chunk_bytes = 2048
        aggregate.verify(backend)
        release_memory()
    assert cupy.selected == {2}
    assert cupy.freed == ["device", "pinned"]


def test_gpus_keep_the_numbers_of_cuda_visible_devices(monkeypatch):
    monkeypatch.setattr(os, "environ", {"CUDA_VISIBLE_DEVICES": "3,1"})
    gpus.choose_gpu(1)
    assert os.environ == {"CUDA_VISIBLE_DEVICES": "3,1", "GPUVIS_GPU": "1"}

    hidden = EglDevice(software=False, nvidia=True)
    devices = [hidden, hidden._replace(cuda_number=1), hidden, hidden._replace(cuda_number=0)]
    assert [egl_index(gpu, [*devices, EglDevice(True)]) for gpu in range(3)] == [3, 1, None]


def test_without_nvidia_gpus_are_counted_and_software_is_none():
    devices = [EglDevice(True), EglDevice(False), EglDevice(False)]
    assert [egl_index(gpu, devices) for gpu in range(3)] == [1, 2, None]


@pytest.fixture
def display():
    read, write = os.pipe()
    command = [program("Xvfb"), "-displayfd", str(write), "-nolisten", "tcp"]
    with subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL) as server:
        os.close(write)
        with open(read) as announced:
            yield f":{announced.readline().strip()}"
        server.terminate()


def test_the_chosen_gpu_draws_although_a_display_works(display):
    software = [device.software for device in egl_devices()].index(True)
    code = f"""
from gpuvis.view import graphics
from gpuvis.view.egl import EglDevice
from gpuvis.view.scene import Scene
graphics.egl_devices = lambda: [EglDevice(True)] * {software} + [EglDevice(False, True, 1)]
print(Scene().plotter.render_window.GetClassName())
"""
    env = {name: value for name, value in os.environ.items() if not name.startswith("VTK_")}
    env["DISPLAY"] = display

    def window_class(**chosen):
        return subprocess.check_output([sys.executable, "-c", code], env=env | chosen, text=True)

    assert "XOpenGL" in window_class()
    assert "EGL" in window_class(GPUVIS_GPU="1")


def test_dask_workers_take_one_gpu_each():
    from distributed import Client, LocalCluster

    def taken(wanted):
        from gpuvis.kernels import gpus

        gpus.gpu_count = lambda: 2
        prepare_worker(None, wanted)
        return gpus.chosen_gpu()

    options = {"n_workers": 3, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:

        def on_each(wanted):
            workers = client.nthreads()
            futures = [client.submit(taken, wanted, workers=[one], pure=False) for one in workers]
            return client.gather(futures)

        first = on_each(None)
        assert np.bincount(first).tolist() == [2, 1]
        assert on_each(None) == first
        assert on_each(1) == [1, 1, 1]
