from pathlib import Path

import numpy as np
import pytest

from gpuvis.arrays import frozen
from gpuvis.kernels.signature import Generated
from tests.support.host_device import ORDERS, HostDevice, KernelFault
from tests.support.needs import program
from tests.support.nvrtc import compile_report

PROBE = Path(__file__).with_name("probe.cu")


@pytest.fixture
def device():
    program("c++")
    return HostDevice()


def test_a_strided_array_arrives_in_order(device):
    values = np.arange(2000.0)[::2]
    scaled = device.empty(1000, np.float64)
    device.launch(PROBE, "scale", 2, 64, device.upload(values), 1000, 3, scaled)
    assert np.array_equal(device.download(scaled), 3 * values)


def test_generated_source_is_launched_and_compiled_like_a_file(device):
    source = Generated("cubes.cu", PROBE.read_text().replace("* factor", "* factor * factor"))
    scaled = device.empty(5, np.float64)
    device.run(source, "scale", 5, device.upload(np.arange(5.0)), 5, 3, scaled)
    assert device.download(scaled).tolist() == [0, 9, 18, 27, 36]
    assert compile_report(source, 80)["scale"].spilled_bytes == 0


def test_arguments_that_do_not_fit_the_signature_are_refused(device):
    good = device.zeros(4, np.float64)
    single = device.zeros(4, np.float32)
    kept = device.resident(frozen(np.zeros(4)))
    for arguments in [
        (good, 4, 3),
        (single, 4, 3, good),
        (np.zeros(4), 4, 3, good),
        (good, 4.0, 3, good),
        (good, 4, 3, kept),
    ]:
        with pytest.raises(TypeError, match="scale"):
            device.launch(PROBE, "scale", 1, 32, *arguments)

    with pytest.raises(OverflowError):
        device.launch(PROBE, "scale", 1, 32, good, 4, np.int64(2**31), good)
    with pytest.raises(ValueError, match="grid"):
        device.launch(PROBE, "scale", 0, 32, good, 4, 3, good)


def test_a_frozen_array_is_uploaded_once_and_a_writable_one_each_time(device):
    fixed = frozen(np.arange(100.0))
    loose = np.arange(100.0)
    for _ in range(3):
        device.resident(fixed[10:])
    assert device.counts.uploaded == 720
    device.resident(loose)
    loose[0] = 7
    assert device.download(device.resident(loose))[0] == 7


def test_a_frozen_view_of_a_buffer_holds_for_itself_and_not_for_the_next_view(device):
    buffer = np.zeros(100)
    first = frozen(buffer[:50])
    assert device.resident(first) is not None and device.find(first) is not None
    buffer[:] = 7
    assert device.download(device.resident(frozen(buffer[:50])))[0] == 7


def test_what_does_not_fit_is_streamed_in_chunks():
    program("c++")
    device = HostDevice(budget=100, chunk_bytes=800)
    values = frozen(np.arange(1050.0))
    total = device.zeros(1, np.float64)
    starts = []
    for start, chunk in device.chunks(values):
        device.launch(PROBE, "total", 2, 64, chunk, chunk.size, total)
        starts.append(start)
    assert starts == list(range(0, 1050, 100))
    assert device.download(total)[0] == values.sum()


def test_a_read_past_the_end_is_caught(device):
    with pytest.raises(KernelFault, match="heap-buffer-overflow"):
        device.launch(
            PROBE, "total", 1, 32, device.zeros(10, np.float64), 11, device.zeros(1, np.float64)
        )


@pytest.mark.parametrize("order", ORDERS)
def test_a_missing_barrier_changes_the_result(order):
    program("c++")
    device = HostDevice(order)
    for wait in (True, False):
        numbers = np.arange(64, dtype=np.int32) + 100 * wait
        values = device.upload(numbers)
        device.launch(PROBE, "reverse", 1, 64, values, wait)
        assert np.array_equal(device.download(values), numbers[::-1]) == wait


def test_a_shuffle_that_half_a_warp_skips_is_caught(device):
    with pytest.raises(KernelFault, match="deadlock"):
        device.launch(PROBE, "diverge", 1, 32, device.zeros(1, np.int32))


def test_register_spills_are_noticed():
    report = compile_report(PROBE, 80)
    assert report["spill"].spilled_bytes > 0
    assert report["scale"].spilled_bytes == 0
