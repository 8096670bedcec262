import pytest

from tests.landscape.runs import write_run


@pytest.fixture
def run(tmp_path):
    """A folder with states.txt and t0.txt to t3.txt."""
    return write_run(tmp_path / "run")
