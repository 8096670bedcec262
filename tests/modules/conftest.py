import pytest

from gpuvis.modules.workspace import ModulesWorkspace


@pytest.fixture
def sample():
    return ModulesWorkspace((), {"effort": 0.05})


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
