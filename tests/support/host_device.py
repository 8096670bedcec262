"""A device that runs the real CUDA source and launch code on the CPU, under AddressSanitizer."""

import atexit
import functools
import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from gpuvis.kernels.device import Device
from gpuvis.kernels.signature import cuda_source, signatures

ORDERS = ("forward", "backward", "shuffled")
HEADER = Path(__file__).with_name("cuda_on_cpu.h")
BUILDS = Path(__file__).parents[2] / "build" / "cuda-on-cpu"
FLAGS = [
    "-std=c++17",
    "-O1",
    "-g1",
    "-ffp-contract=off",
    "-fsanitize=address,undefined",
    "-fno-sanitize-recover=all",
]

_running = {}


class KernelFault(Exception):
    """The sanitizer or the emulation stopped a kernel."""


@functools.cache
def build(source):
    entries = []
    for name, parameters in signatures(source).items():
        values = [
            f"{'' if p.pointer else '*'}({p.c_type}*)a[{i}]" for i, p in enumerate(parameters)
        ]
        entries.append(f"[](void** a) {{ {name}({', '.join(values)}); }}")

    fibers = bool(re.search(r"__sync|_sync\(|warp_(sum|min|max)", source.read_text()))
    program = (
        f"#define USES_FIBERS {int(fibers)}\n{HEADER.read_text()}\n{cuda_source(source)}\n"
        f"static void (*const all_kernels[])(void**) = {{{', '.join(entries)}}};\n"
        "int main() { return emulation::serve(all_kernels); }\n"
    )
    digest = hashlib.sha256((program + str(FLAGS)).encode()).hexdigest()[:16]
    binary = BUILDS / f"{Path(source.name).stem}-{digest}"
    if not binary.exists():
        BUILDS.mkdir(parents=True, exist_ok=True)
        partial = binary.with_suffix(f".{os.getpid()}")
        command = ["c++", *FLAGS, "-x", "c++", "-", "-o", partial]
        result = subprocess.run(command, input=program, text=True, capture_output=True)
        assert result.returncode == 0, result.stderr
        partial.replace(binary)
    return binary


def _process(source):
    if source not in _running:
        log = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the process
        env = {**os.environ, "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0"}
        pipe = subprocess.PIPE
        _running[source] = (
            subprocess.Popen([build(source)], stdin=pipe, stdout=pipe, stderr=log, env=env),
            log,
        )
    return _running[source]


@atexit.register
def _stop_all():
    for process, log in _running.values():
        process.communicate()
        log.close()


class HostDevice(Device):
    def __init__(self, order="shuffled", budget=2**28, chunk_bytes=2**26):
        super().__init__("CUDA source on the CPU", budget, chunk_bytes)
        self.order = ORDERS.index(order)

    def _allocate(self, shape, dtype):
        array = np.empty(shape, dtype)
        # New device memory is not zero.
        array.reshape(-1).view(np.uint8)[:] = 1 if dtype.kind == "b" else 0x55
        return array

    def _fill(self, handle, value):
        handle.fill(value)

    def _upload(self, array, handle):
        handle[...] = array.reshape(handle.shape)

    def _copy(self, source, target):
        target[...] = source

    def _download(self, handles):
        return [handle.copy() for handle in handles]

    def _record(self, launches):
        def replay():
            for launch in launches:
                self._launch(launch)

        return replay

    def _launch(self, launch):
        source, kernel, grid, block, arguments = launch
        process, log = _process(source)
        kernels = signatures(source)
        parameters = kernels[kernel]
        head = [list(kernels).index(kernel), self.order, *grid, *block, len(arguments)]
        request = [np.array(head, np.int64)]
        written = []
        for index, value in enumerate(arguments):
            uses = [
                i for i, other in enumerate(arguments) if other is value and parameters[i].pointer
            ] or [index]
            if uses[0] < index:
                request.append(np.array([-uses[0] - 1, 0], np.int64))
                continue
            returns = any(parameters[i].pointer and not parameters[i].const for i in uses)
            request += [np.array([value.nbytes, returns], np.int64), value]
            if returns:
                written.append(value)

        process.stdin.write(b"".join(part.tobytes() for part in request))
        process.stdin.flush()
        for array in written:
            process.stdout.readinto(array.reshape(-1).view(np.uint8))

        if process.stdout.read(1) != b".":
            del _running[source]
            process.communicate()
            log.seek(0)
            raise KernelFault(f"{kernel}: {log.read().decode()[:3000]}")
