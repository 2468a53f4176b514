"""All examples of the README, one after the other on one server, as a reader would try them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

README = (Path(__file__).resolve().parents[3] / "README.md").read_text()


def test_each_example_prints_what_it_says(start_server, hubline_bin, test_data, tmp_path):
    for module in ["neo4j", "hubline"]:
        pytest.importorskip(module)
    server = start_server("--data-dir", tmp_path / "hubline-data")
    for table in ["Account.csv", "AccountTransferAccount.csv"]:
        (tmp_path / table).symlink_to(test_data / "finbench" / table)
    (tmp_path / "hubline").symlink_to(hubline_bin)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    variables = {**os.environ, "HUBLINE_SERVER": server.address, "PATH": path}

    def output(*command):
        options = {"cwd": tmp_path, "env": variables, "text": True, "timeout": 300}
        return subprocess.check_output(command, **options).splitlines()

    blocks = re.findall(r"^```(console|python)\n(.*?)^```", README, re.M | re.S)
    assert len(blocks) == 4
    for language, block in blocks:
        block = block.replace("localhost:7411", server.address)
        if language == "python":
            assert output(sys.executable, "-c", block) == re.findall(r"print\(.*  # (.*)", block)
            continue
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M):
            assert output("sh", "-c", command) == shown.splitlines(), command
