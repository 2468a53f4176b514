"""The installed package against the server, the workspace and the manual."""

import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import hubline
from hubline import _v1 as pb
from hubline._descriptors import FILES

pytestmark = pytest.mark.one_client

ROOT = Path(__file__).resolve().parents[3]

PAGES = [ROOT / "client/python/README.md", ROOT / "docs/python.md"]
PAGES += [page for page in ROOT.glob("*.md") if "```python" in page.read_text("utf-8")]


def definitions(file):
    described = descriptor_pb2.FileDescriptorProto()
    file.CopyToProto(described)
    return list(described.message_type), list(described.enum_type), list(described.service)


def test_the_client_was_built_from_the_protocol_that_the_server_speaks(server):
    with grpc.insecure_channel(server.address) as channel:
        served = ProtoReflectionDescriptorDatabase(channel)
        pool = descriptor_pool.DescriptorPool(served)
        assert {name for name in served.get_services() if name.startswith("hubline.")} == {
            service.full_name for file in FILES for service in file.services_by_name.values()
        }
        for file in FILES:
            assert definitions(file) == definitions(pool.FindFileByName(file.name))


def texts(folder, pattern):
    return {file.name: file.read_text("utf-8") for file in folder.glob(pattern)}


def test_the_folders_copy_of_the_protocol_is_current():
    copy, original = (texts(at / "proto/hubline/v1", "*") for at in (ROOT / "client/python", ROOT))
    assert copy == original, "run: cp -R proto/hubline client/python/proto"


def test_the_blocking_client_was_derived_from_the_present_source():
    modules = runpy.run_path(ROOT / "client/python/hatch_blocking.py")["modules"]
    installed = Path(hubline.__file__).parent / "_blocking"
    expected = modules(ROOT / "client/python/src/hubline/aio")
    assert texts(installed, "*.py") == expected, "run: pip install -e client/python"


def test_every_field_of_an_analysis_is_a_setting():
    fields = {*pb.RunRequest.DESCRIPTOR.fields_by_name, *pb.Selection.DESCRIPTOR.fields_by_name}
    unnamed = {"algorithm", "selection", "sources", "condition"}
    assert fields - unnamed | {"where"} == set(hubline.Settings.__annotations__)


def test_it_has_the_version_of_the_workspace():
    workspace = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]
    assert hubline.__version__ == workspace["package"]["version"]
    project = tomllib.loads((ROOT / "client/python/pyproject.toml").read_text())["project"]
    assert project["optional-dependencies"]["server"] == [f"hubline-server=={hubline.__version__}"]


def run_python(program, server, monkeypatch):
    monkeypatch.setenv("HUBLINE_SERVER", server.address)
    monkeypatch.setenv("HUBLINE_BIN", str(server.process.args[0]))
    done = subprocess.run([sys.executable, "-W", "error", "-c", program], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def test_the_extras_are_optional(server, monkeypatch):
    program = """
import sys
sys.modules.update(numpy=None, pandas=None, networkx=None)
import hubline
graph = hubline.connect().graph()
graph.load_edges([1], [2], {"w": [0.5]})
with graph.write_stream() as stream:
    stream.insert_edges([2], [3])
for convert in graph.edges().to_pandas, graph.to_networkx:
    try:
        convert()
    except ImportError as error:
        print(error)
"""
    printed = run_python(program, server, monkeypatch)
    assert re.findall(r"hubline\[(\w+)\]", printed) == ["pandas", "networkx"]


def examples(page, is_wanted):
    """Some of a page's blocks as one program, and the lines that its comments say it prints."""
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    program = "".join(filter(is_wanted, blocks))
    promised = re.findall(r"print\(.*  # (.*)", program)
    assert promised
    return program, promised


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_print_what_their_comments_say(page, server, monkeypatch):
    # These need another server, files or Neo4j's driver. drivers/test_readme.py has the last two.
    needs_more = re.compile("example.com|read_csv|from neo4j")
    program, promised = examples(page, lambda block: not needs_more.search(block))
    assert run_python(program, server, monkeypatch).splitlines() == promised
