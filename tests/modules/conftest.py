import pytest

from gpuvis.modules.workspace import ModulesWorkspace


@pytest.fixture
def sample():
    return ModulesWorkspace((), {"effort": 0.05})
