"""Checks that every operation gets by being declared."""

from pathlib import Path

import numpy as np
import pytest

import gpuvis.kernels
from benchmarks.tables import bytes_moved
from gpuvis.kernels.backend import Backend
from gpuvis.kernels.operation import agree, all_operations
from gpuvis.kernels.signature import signatures
from tests.support.host_device import ORDERS, HostDevice
from tests.support.needs import program
from tests.support.nvrtc import architectures, compile_report

each_operation = pytest.mark.parametrize(
    "operation", all_operations(), ids=lambda operation: operation.name
)
SOURCES = sorted(Path(gpuvis.kernels.__file__).parent.glob("*/*.cu"))


@each_operation
def test_each_path_agrees_with_the_definition(operation, backend):
    for seed, size in enumerate([1, 2, 33, 257, 3000]):
        operation.verify(backend, size, seed)


@each_operation
@pytest.mark.parametrize("order", ORDERS)
def test_cuda_source_gives_the_same_result_in_any_thread_order(operation, order):
    program("c++")
    operation.verify(Backend("cupy", HostDevice(order)), 1500)


@each_operation
def test_cuda_source_gives_the_same_result_when_little_fits_on_the_device(operation):
    program("c++")
    operation.verify(Backend("cupy", HostDevice(budget=0, chunk_bytes=2048)), 1500)


@each_operation
def test_its_size_grows_with_its_arguments(operation):
    small, large = (
        operation.size(*operation.example(np.random.default_rng(0), size)) for size in (300, 30_000)
    )
    assert 0 < small.work < large.work


@each_operation
def test_the_comparison_would_notice_another_answer(operation):
    first, second = (
        operation.reference(*operation.example(np.random.default_rng(seed), 700)) for seed in (0, 1)
    )
    assert not agree(first, second, operation.tolerance)


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
def test_cuda_source_compiles_for_every_architecture_without_spills(source):
    for architecture in architectures():
        report = compile_report(source, architecture)
        assert set(report) == set(signatures(source))
        spills = {name: use.spilled_bytes for name, use in report.items() if use.spilled_bytes}
        assert spills == {}, architecture


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.name)
def test_each_kernel_states_the_bytes_that_it_moves(source):
    assert set(bytes_moved(source)) == set(signatures(source))
