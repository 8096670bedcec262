"""Compile CUDA source with NVRTC, which needs no GPU, and read ptxas's report."""

import re
from typing import NamedTuple

from gpuvis.kernels.cupy_device import NVRTC_OPTIONS
from gpuvis.kernels.signature import cuda_source
from tests.support.needs import missing


class Use(NamedTuple):
    registers: int
    shared_bytes: int
    spilled_bytes: int


def _nvrtc():
    try:
        from cupy.cuda import nvrtc

        nvrtc.getVersion()
    except Exception as error:
        missing(f"NVRTC cannot be loaded: {error}")
    return nvrtc


def architectures():
    return [number for number in _nvrtc().getSupportedArchs() if number >= 75]


def compile_report(source, architecture):
    nvrtc = _nvrtc()
    program = nvrtc.createProgram(cuda_source(source), source.name, [], [])
    try:
        # CuPy adds -ftz=true to every compilation. A result from NVRTC's own cache would have no
        # report.
        options = [
            *NVRTC_OPTIONS,
            "-ftz=true",
            f"-arch=sm_{architecture}",
            "--ptxas-options=-v",
            "--no-cache",
        ]
        try:
            nvrtc.compileProgram(program, options)
        except nvrtc.NVRTCError as error:
            raise AssertionError(nvrtc.getProgramLog(program)) from error
        log = nvrtc.getProgramLog(program)
    finally:
        nvrtc.destroyProgram(program)

    report = {}
    for part in log.split("Compiling entry function '")[1:]:
        shared = re.search(r"(\d+) bytes smem", part)
        report[part.split("'")[0]] = Use(
            int(re.search(r"Used (\d+) registers", part)[1]),
            int(shared[1]) if shared else 0,
            sum(map(int, re.findall(r"(\d+) bytes spill", part))),
        )
    return report
