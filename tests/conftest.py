import os
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpuvis.kernels.backend import Backend, using
from gpuvis.kernels.cupy_device import open_gpu
from tests.support.host_device import HostDevice
from tests.support.needs import missing, program

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Tests share one cache inside the checkout, so that samples are solved once and the user's cache is
# left alone.
os.environ["GPUVIS_CACHE"] = str(Path(__file__).parents[1] / "build" / "test-cache")
os.environ.setdefault("GPUVIS_BACKEND", "numba")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")


def _has_gpu():
    try:
        return bool(open_gpu(0))
    except Exception:
        return False


PATHS = ["numpy", "numba", "cuda-source-on-cpu", *(["cupy"] if _has_gpu() else [])]


@pytest.fixture(params=PATHS)
def backend(request):
    """Run the test once on each kernel path.

    A fault on the CUDA path is an error, never a fall back.
    """
    if request.param == "cuda-source-on-cpu":
        program("c++")
        chosen = Backend("cupy", HostDevice(), insisted=True)
    elif request.param == "cupy":
        chosen = Backend("cupy", open_gpu(0), insisted=True)
    else:
        chosen = Backend(request.param)
    with using(chosen):
        yield chosen


@pytest.fixture(scope="session")
def real_data():
    """The folder of real public files, which are not part of the repository."""
    folder = os.environ.get("GPUVIS_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        missing("GPUVIS_REAL_DATA does not name the folder of real data")
    return Path(folder).resolve()


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def panel_set(sample):
    """The panels of the folder's own `sample`."""
    from gpuvis.view.panel_set import PanelSet

    with closing(PanelSet(sample, strict=True)) as panel_set:
        yield panel_set
