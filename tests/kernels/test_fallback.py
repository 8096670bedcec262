"""When a GPU fails, the CPU takes over with one line.

The GPU here is the CUDA source run on the CPU.
"""

import ctypes

import numpy as np
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.kernels.backend import Backend, select_backend, using
from gpuvis.kernels.operation import agree, all_operations
from tests.support.host_device import HostDevice
from tests.support.needs import program

(HALVE,) = [operation for operation in all_operations() if operation.name == "halve"]


class Exhausted(HostDevice):
    full_now = False

    def _allocate(self, shape, dtype):
        if self.full_now:
            raise MemoryError
        return super()._allocate(shape, dtype)


class Wrong(HostDevice):
    def _download(self, handles):
        return [handle + 1 for handle in handles]


def gives_the_right_answer():
    example = HALVE.example(np.random.default_rng(0), 500)
    return agree(HALVE(*example), HALVE.reference(*example), HALVE.tolerance)


@pytest.fixture(autouse=True)
def compiler():
    program("c++")


def test_running_out_of_memory_midway(caplog):
    with using(Backend("cupy", Exhausted())) as backend:
        assert gives_the_right_answer() and backend.name == "cupy"
        backend.device.full_now = True
        assert gives_the_right_answer() and gives_the_right_answer() and backend.name == "numba"
    (line,) = caplog.messages
    assert "ran out of memory" in line and "\n" not in line


def test_a_kernel_that_disagrees_on_first_use_is_not_trusted(caplog):
    with using(Backend("cupy", Wrong())) as backend:
        assert gives_the_right_answer() and backend.name == "numba"
    assert "differs from NumPy" in caplog.text


def test_a_user_who_named_the_gpu_gets_an_error_instead():
    with (
        using(Backend("cupy", Wrong(), insisted=True)),
        pytest.raises(GpuvisError, match="--backend auto"),
    ):
        gives_the_right_answer()


def test_cupy_without_a_driver(monkeypatch, caplog):
    def no_library(name):
        raise OSError(name)

    monkeypatch.setattr("importlib.util.find_spec", lambda name: True)
    monkeypatch.setattr(ctypes, "CDLL", no_library)
    with using(Backend("numpy")):
        assert select_backend("auto").name == "numba"
        with pytest.raises(GpuvisError, match="no NVIDIA driver"):
            select_backend("cupy")
    assert len(caplog.messages) == 1 and "no NVIDIA driver" in caplog.text
