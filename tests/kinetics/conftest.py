import pytest

from gpuvis.feedback import collecting_notes
from gpuvis.kinetics.sbml.document import read_network
from tests.kinetics.models import sbml


@pytest.fixture
def notes():
    with collecting_notes() as collected:
        yield collected


@pytest.fixture
def model(tmp_path):
    """Write a model to a file and read it. `changes` stands for --set."""

    def read(*parts, changes=None, system_size=None, until=None, **options):
        path = tmp_path / "model.xml"
        path.write_text(sbml(*parts, **options))
        return read_network(path, changes, system_size, until)

    return read
