import pytest


@pytest.fixture(scope="session")
def atlas_folder(real_data):
    return real_data / "embryo" / "novosparc"


@pytest.fixture(
    scope="session", params=["v5_s12166-23au07-22", "v5_s12166-23au07-24", "v5_s12194-27au07-26"]
)
def pointcloud(request, real_data):
    return real_data / "embryo" / "bdtnp_pce" / f"{request.param}.pce"
