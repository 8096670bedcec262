"""Results that feed the next operation without coming back."""

import numpy as np
import pytest

from gpuvis.arrays import frozen
from gpuvis.kernels.backend import Backend, on_cpu, using
from gpuvis.kernels.device import Counts
from gpuvis.kernels.device_array import stack, to_host, unchanging
from gpuvis.kernels.halve import halve
from gpuvis.kernels.operation import agree
from gpuvis.kernels.peaks import find_peaks
from gpuvis.kernels.sparse_step import sparse_steps
from gpuvis.memory import release_memory
from tests.support.host_device import HostDevice
from tests.support.needs import program


@pytest.fixture
def device():
    program("c++")
    verified = {"halve", "find_peaks", "sparse_steps"}
    with using(Backend("cupy", HostDevice(), insisted=True, verified=verified)) as backend:
        yield backend.device


def test_a_chain_gives_the_same_read_only_result_on_every_path(backend):
    values = np.arange(64.0)
    found = to_host({"rows": stack([halve.keep(halve.keep(values))] * 3)[np.array([0, 2])][:1]})
    assert np.array_equal(found["rows"], [values.reshape(-1, 4).mean(axis=1)])
    assert not halve.keep(values).__array__().flags.writeable


def test_a_chain_uploads_its_input_and_downloads_its_results_in_one_wait(device):
    once = halve.keep(np.arange(1000.0))
    twice = halve.keep(once)
    fetched = to_host([once, twice, twice])
    assert device.counts == Counts(uploaded=8000, downloaded=6000, launches=2, copies=1, waits=1)

    to_host(twice)
    halve.keep(fetched[0])
    assert (device.counts.uploaded, device.counts.waits) == (8000, 1)


def test_a_buffer_goes_up_once_for_each_time_that_it_is_filled(device):
    buffer = np.zeros(100)
    aliases = []
    for value in (1, 2):
        buffer[:] = value
        aliases.append(unchanging(buffer))
        assert halve(aliases[-1])[0] == halve(aliases[-1])[0] == value
    assert device.counts.uploaded == 2 * buffer.nbytes


def test_work_on_the_cpu_leaves_the_device_alone(device):
    with on_cpu():
        assert halve(np.arange(4.0)).tolist() == [0.5, 2.5]
    assert device.counts == Counts()


def test_closing_frees_what_the_device_kept(device):
    values = frozen(np.arange(100.0))
    halve(values)
    assert device.find(values) is not None
    release_memory()
    assert device.find(values) is None


def test_copies_beyond_the_budget_push_out_the_one_used_longest_ago():
    device = HostDevice(budget=2000)
    arrays = [frozen(np.zeros(100)) for _ in range(3)]
    for index in (0, 1, 0, 2):
        device.resident(arrays[index])
    assert [device.find(array) is not None for array in arrays] == [True, False, True]


def test_one_saddle_comes_back_for_each_pair_of_basins(device):
    y, x = np.ogrid[:40, :60]
    two_hills = sum(np.exp(-((x - centre) ** 2 + (y - 20) ** 2) / 300) for centre in (10, 50))
    assert len(find_peaks(two_hills[None]).position) == 2

    summits, saddle, counters = 2 * 24, 24, 24
    assert device.counts.downloaded == summits + saddle + counters
    assert device.counts.waits == 3


def test_a_table_of_pairs_that_was_too_small_is_made_again(device, monkeypatch):
    monkeypatch.setattr("gpuvis.kernels.peaks.gpu._likely_slots", lambda basins, axes: 4)
    grids = np.random.default_rng(0).random((2, 30, 30))
    assert agree(find_peaks(grids), find_peaks.reference(grids), 1e-12)
    assert device.counts.waits > 3


def test_a_graph_is_recorded_once_and_serves_any_number_of_steps(device):
    matrix, vector, _, watched = sparse_steps.example(np.random.default_rng(0), 50)
    frozen(watched)
    for steps in (401, 600, 333):
        arguments = matrix, vector, np.full(steps, 0.1), watched
        before = device.counts.launches
        np.testing.assert_allclose(
            sparse_steps(*arguments)[0], sparse_steps.reference(*arguments)[0]
        )
        assert device.counts.launches - before <= steps / 100
    assert device.counts.recorded == 201
