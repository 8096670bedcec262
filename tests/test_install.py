"""The package works outside the checkout, from a wheel or a git URL. Its dependencies come from
this environment.
"""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from tests.support.browser import TOP
from tests.support.needs import missing, program

SHIPPED = ("gpuvis", "shaders", "sample_data")


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_has_every_file_and_draws_with_its_shaders(tmp_path, origin):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in SHIPPED:
        shutil.copytree(TOP / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(TOP / name, source)
    if origin == "wheel":
        subprocess.run(
            [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=source, check=True
        )
        (requirement,) = source.glob("dist/*.whl")
    else:
        git = [program("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
            subprocess.run([*git, *words], cwd=source, check=True)
        requirement = f"git+{source.as_uri()}"
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--no-compile",
        "--target",
        site,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install, requirement], check=True)

    for name in SHIPPED:
        for file in filter(os.path.isfile, (source / name).rglob("*")):
            assert (
                site / "gpuvis" / file.relative_to(source / name if name == "gpuvis" else source)
            ).is_file()
    shutil.rmtree(source)
    env = {**os.environ, "PYTHONPATH": str(site), "GPUVIS_BACKEND": "numpy"}
    where = [
        sys.executable,
        "-c",
        "from gpuvis.files.resources import SAMPLE_DATA; print(SAMPLE_DATA)",
    ]
    assert subprocess.check_output(where, cwd=tmp_path, env=env, text=True).startswith(str(site))
    if origin == "wheel":
        subprocess.run(
            [site / "bin" / "gpuvis", "embryo", "--save", "a.png"],
            cwd=tmp_path,
            env=env,
            check=True,
        )
        assert (np.ptp(np.asarray(Image.open(tmp_path / "a.png")), axis=2) > 40).mean() > 0.03


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
@pytest.mark.parametrize(
    "platform", ["x86_64-manylinux_2_28", "aarch64-apple-darwin", "x86_64-pc-windows-msvc"]
)
def test_every_ordinary_dependency_has_a_wheel(platform, python):
    command = [sys.executable, "-m", "uv", "pip", "compile", TOP / "pyproject.toml"]
    target = ["--python-platform", platform, "--python-version", python]
    resolved = subprocess.run(
        [*command, *target, "--only-binary", ":all:", "--system-certs", "--no-python-downloads"],
        env={**os.environ, "MACOSX_DEPLOYMENT_TARGET": "14.0"},
        capture_output=True,
        text=True,
    )
    if resolved.returncode and "Failed to fetch" in resolved.stderr:
        missing("the package index cannot be reached")
    assert "\nvtk==" in resolved.stdout, resolved.stderr
