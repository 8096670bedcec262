"""When a GPU fails, the CPU takes over with one line.

The GPU here is the CUDA source run on the CPU.
"""

import ctypes

import numpy as np
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.kernels.backend import Backend, select_backend, using
from gpuvis.kernels.device_array import to_host
from gpuvis.kernels.operation import agree, all_operations
from gpuvis.memory import release_memory
from tests.support.host_device import HostDevice
from tests.support.needs import program

(HALVE,) = [operation for operation in all_operations() if operation.name == "halve"]


class Exhausted(HostDevice):
    def __init__(self, largest=1000):
        super().__init__()
        self.largest = largest

    def _allocate(self, shape, dtype):
        if np.prod(shape) > self.largest:
            raise MemoryError
        return super()._allocate(shape, dtype)


class Wrong(HostDevice):
    def _download(self, handles):
        return [handle + 1 for handle in handles]


def gives_the_right_answer(size=500):
    example = HALVE.example(np.random.default_rng(0), size)
    return agree(HALVE(*example), HALVE.reference(*example), HALVE.tolerance)


@pytest.fixture(autouse=True)
def compiler():
    program("c++")


def test_running_out_of_memory_moves_only_that_call_to_the_cpu(caplog):
    with using(Backend("cupy", Exhausted())) as backend:
        counts = backend.device.counts
        assert gives_the_right_answer(100)
        before = counts.launches
        assert gives_the_right_answer(5000) and gives_the_right_answer(6000)
        assert counts.launches == before

        assert gives_the_right_answer(100)
        assert counts.launches == before + 1 and backend.name == "cupy"

        backend.device.largest = 10**6
        release_memory()
        assert gives_the_right_answer(5000) and counts.launches == before + 2

    (line,) = caplog.messages
    assert "ran out of memory" in line and "\n" not in line


def test_the_cpu_takes_over_an_input_that_is_on_the_device():
    values = np.arange(4096.0)
    with using(Backend("cupy", Exhausted(largest=10**6))) as backend:
        halved = HALVE.keep(values)
        backend.device.largest = 0
        assert np.array_equal(HALVE(halved), values.reshape(-1, 4).mean(axis=1))


def test_a_fault_that_shows_only_at_a_later_download_is_a_clear_error(monkeypatch):
    def fail(handles):
        raise RuntimeError("illegal address")

    with using(Backend("cupy", HostDevice())) as backend:
        halved = HALVE.keep(np.arange(8.0))
        monkeypatch.setattr(backend.device, "_download", fail)
        with pytest.raises(GpuvisError, match=r"illegal address.*\n.*--backend numba"):
            to_host(halved)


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
