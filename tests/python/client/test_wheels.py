"""The wheels, as a user without Rust gets them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).resolve().parents[3]


def run(*command, cwd, env=None):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def contents(wheel):
    with ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def build_from_a_copy(folder, *options):
    """With no option, `build` makes the sdist, and the wheel from that."""
    generated = shutil.ignore_patterns("_v1", "_blocking", "__pycache__", "dist")
    copy = shutil.copytree(ROOT / "client/python", folder / "copy", symlinks=True, ignore=generated)
    run(sys.executable, "-m", "build", "--no-isolation", *options, cwd=copy)
    [wheel] = copy.glob("dist/*.whl")
    return wheel


@pytest.fixture(scope="module")
def client_wheel(tmp_path_factory):
    return build_from_a_copy(tmp_path_factory.mktemp("client"))


@pytest.fixture(scope="module")
def server_wheel(tmp_path_factory, hubline_bin):
    folder = tmp_path_factory.mktemp("server")
    variables = {
        "CARGO": str(Path(__file__).with_name("prebuilt_cargo.py")),
        "CARGO_TARGET_DIR": str(folder / "target"),
        # maturin moves the file that cargo made, and other tests are using it.
        "PREBUILT": str(shutil.copy(hubline_bin, folder / "hubline")),
    }
    build = [sys.executable, "-m", "maturin", "build", "--compression-method=stored"]
    run(*build, "--out", folder, cwd=ROOT / "cli", env=os.environ | variables)
    [wheel] = folder.glob("*.whl")
    yield wheel
    shutil.rmtree(folder)


def test_the_clients_folder_builds_alone_and_its_sdist_lacks_nothing(client_wheel, tmp_path):
    files = contents(client_wheel)
    assert {"hubline/_blocking/_graph.py", "hubline/_v1/descriptors.bin"} <= files.keys()
    assert contents(build_from_a_copy(tmp_path, "--wheel")) == files


def test_the_servers_wheel_carries_the_binary_under_test(server_wheel, hubline_bin):
    assert re.fullmatch(r"hubline_server-[\d.]+-py3-none-(?!any)[\w.]+\.whl", server_wheel.name)
    files = {Path(name).name: content for name, content in contents(server_wheel).items()}
    is_the_same = files["hubline"] == hubline_bin.read_bytes()
    assert is_the_same
    assert files["LICENSE"] == (ROOT / "LICENSE").read_bytes()


def test_they_run_the_readmes_example_twice_without_rust(client_wheel, server_wheel, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)
    example = next(block for block in blocks if "hubline.start(" in block)
    promised = re.findall(r"print\(.*  # (.*)", example)
    assert promised

    python = tmp_path / "venv/bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    # Naming the wheels as files keeps pip from taking a registry's packages of the same names.
    wheels = [f"{client_wheel}[server]", server_wheel]
    install = ["install", "--no-compile", "--constraint", ROOT / ".ci/requirements.txt", *wheels]
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run(sys.executable, "-m", "pip", "--python", python, *install, cwd=tmp_path, env=variables)

    # The PATH has nothing at all, not even the environment's own scripts.
    bare = {"PATH": str(tmp_path / "empty")}
    for _ in range(2):
        done = run(python, "-W", "error", "-c", example, cwd=tmp_path, env=bare)
        assert (done.stdout.splitlines(), done.stderr) == (promised, "")
    shutil.rmtree(tmp_path / "venv")
