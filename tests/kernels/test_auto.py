"""What `auto` chooses, on devices that pretend to be far slower or faster than any CPU."""

import json
import os
import queue
import subprocess
import sys

import numpy as np
import pytest

from gpuvis.arrays import frozen
from gpuvis.cli.main import main
from gpuvis.kernels import compiling, timing
from gpuvis.kernels.backend import Backend, compile_ahead, compile_in_background, using
from gpuvis.kernels.device_array import DeviceArray, to_host
from gpuvis.kernels.halve import bin_means, halve
from gpuvis.kernels.timing import Link, Timing
from tests.support.host_device import HostDevice
from tests.support.needs import program


class Pretending(HostDevice):
    """Its clock charges a price for each launch, and for each byte that crosses over."""

    def __init__(self, per_launch, per_byte):
        super().__init__()
        self.name = f"pretends {per_launch} and {per_byte}"
        self.prices = per_launch, per_byte, per_byte
        self.timed = 0

    def _done(self):
        return np.array([self.counts.launches, self.counts.uploaded, self.counts.downloaded])

    def seconds(self, work):
        self.timed += 1
        before = self._done()
        work()
        return float((self._done() - before) @ self.prices)


@pytest.fixture(autouse=True)
def quick_timings(monkeypatch, tmp_path):
    program("c++")
    monkeypatch.setattr(timing, "SIZES", (100, 2000))
    monkeypatch.setenv("GPUVIS_CACHE", str(tmp_path))


def automatic(device):
    backend = Backend("cupy", device, automatic=True)
    backend.compiler.ready.add(halve)
    return backend


def runs_on_the_device(values):
    result = halve.keep(values)
    assert np.array_equal(to_host(result), halve.reference(to_host(values)))
    return isinstance(result, DeviceArray)


def with_timing(monkeypatch, cpu, gpu, link):
    """Return a back end on which `halve` takes so many seconds for 100 and for 10,000 points."""
    backend = automatic(HostDevice())
    work = np.array([100.0, 10_000])
    known = Timing(work, np.array(cpu), np.array(gpu), 8 * work, 4 * work)
    monkeypatch.setattr(backend.timings, "of", lambda *_: known)
    monkeypatch.setattr(backend.timings, "link", lambda _: link)
    return backend


@pytest.mark.parametrize(
    ("per_launch", "per_byte", "chosen"), [(1e-12, 1e-16, True), (1e3, 1e-16, False), (0, 1, False)]
)
def test_a_fast_device_is_used_and_a_slow_one_or_a_slow_link_is_not(per_launch, per_byte, chosen):
    with using(automatic(Pretending(per_launch, per_byte))):
        assert runs_on_the_device(np.arange(1000.0)) == chosen


def test_the_next_process_reads_the_timings_from_the_cache():
    devices = [Pretending(1e-12, 1e-16), Pretending(1e-12, 1e-16), Pretending(1e3, 1e-16)]
    for device in devices:
        with using(automatic(device)):
            halve(np.arange(1000.0))
    assert [device.timed > 0 for device in devices] == [True, False, True]


def test_the_choice_follows_the_size(monkeypatch):
    with using(with_timing(monkeypatch, cpu=[1, 100], gpu=[10, 11], link=Link(0, 0))):
        chosen = [runs_on_the_device(np.ones(size)) for size in (10, 500, 5000, 50_000)]
    assert chosen == [False, False, True, True]


def test_a_call_goes_to_where_its_data_is(monkeypatch):
    values = np.ones(10_000)
    with using(with_timing(monkeypatch, [1, 100], [1, 100], Link(1e-3, 1e-3))) as backend:
        assert not runs_on_the_device(values)
        assert runs_on_the_device(backend.device.upload(values))


def test_frozen_data_goes_up_once_the_calls_so_far_would_have_paid_for_it(monkeypatch):
    # A call saves 0.8 x 100 - 10 = 70, and the upload costs 80,000 x 0.003 = 240.
    with using(with_timing(monkeypatch, [1, 100], [1, 10], Link(3e-3, 0))):
        lasting = frozen(np.ones(10_000))
        assert [runs_on_the_device(lasting) for _ in range(5)] == [False] * 3 + [True] * 2
        changing = np.ones(10_000)
        assert not any(runs_on_the_device(changing) for _ in range(5))


@pytest.mark.parametrize(("per_launch", "gpu_from"), [(1e-12, 100), (1e6, None)])
def test_doctor_shows_the_choices(monkeypatch, capsys, per_launch, gpu_from):
    backend = Backend("cupy", Pretending(per_launch, 1e-18))
    monkeypatch.setattr("gpuvis.kernels.backend.select_backend", lambda name: backend)
    monkeypatch.setattr("gpuvis.kernels.operation.all_operations", lambda: [halve])
    assert main(["doctor", "--json"]) == 0
    choices = json.loads(capsys.readouterr().out)["auto"]["halve"]
    assert choices["gpu_from"] == choices["gpu_with_upload_from"] == gpu_from

    main(["doctor"])
    assert capsys.readouterr().out.split()[-1] == str(gpu_from or "never")


def in_a_new_process(code, **variables):
    env = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    command = [sys.executable, "-c", f"import sys, numpy as np, gpuvis\n{code}"]
    return subprocess.run(command, env=env | variables, capture_output=True, text=True, check=True)


def test_small_calls_do_not_load_numba_until_they_add_up():
    code = """
from gpuvis.kernels.halve import bin_means, halve
halve(np.ones(1000))
print("numba" in sys.modules)
for _ in range(8000):
    halve(np.ones(1000))
print("numba" in sys.modules)
"""
    assert in_a_new_process(code, GPUVIS_BACKEND="auto").stdout.split() == ["False", "True"]


def test_a_live_shell_goes_on_with_numpy_while_a_child_compiles(monkeypatch):
    def by_definition(values):
        calls.append(len(values))
        return definition(values)

    calls = []
    definition = halve.reference
    by_definition.__module__ = definition.__module__
    monkeypatch.setattr(halve, "reference", by_definition)

    with using(Backend("numba", automatic=True)) as backend:
        halve(np.ones(10))
        compile_in_background()
        if worker := backend.compiler.worker:
            worker.join()
        halve(np.ones(20))
    assert calls == [10]


def test_the_child_leaves_its_machine_code_on_disk(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    compiling._compile_in_a_child([halve])
    assert list((tmp_path / "numba").rglob("*halve_all*.nbc"))


def test_only_auto_compiles_ahead_and_only_what_is_not_ready(monkeypatch):
    asked = queue.Queue()
    monkeypatch.setattr(compiling, "_compile_in_a_child", asked.put)
    monkeypatch.setattr(compiling.os, "cpu_count", lambda: 2)
    with using(Backend("numba")):
        compile_ahead(halve)
    with using(Backend("numba", automatic=True)) as backend:
        backend.compiler.ready.add(halve)
        compile_ahead(halve, bin_means)
    assert asked.get(timeout=60) == [bin_means]
    assert asked.empty()


def test_idle_threads_do_not_spin_under_the_python_api():
    code = "from gpuvis.kernels.jit import thread_count; thread_count()"
    shown = in_a_new_process(code, OMP_DISPLAY_ENV="verbose", NUMBA_THREADING_LAYER="omp").stderr
    assert "GOMP_SPINCOUNT = '0'" in shown
