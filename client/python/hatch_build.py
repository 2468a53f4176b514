"""Generates `hubline._v1` from the .proto files, and `hubline._blocking` from `hubline.aio`.

protoc's own Python modules refuse any protobuf runtime older than the generator. The package
therefore gets only protoc's descriptors and type stubs, and makes its message classes on import.
"""

import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PROTOCOL = "hubline/v1"
MESSAGES = "src/hubline/_v1"
BLOCKING = "src/hubline/_blocking"

MODULE = """from hubline._descriptors import definitions

globals().update(definitions())
"""


def generate_messages(include: Path, package: Path) -> None:
    files = sorted((include / PROTOCOL).glob("*.proto"))
    if not files:
        raise FileNotFoundError(f"there are no .proto files in {include / PROTOCOL}")
    shutil.rmtree(package, ignore_errors=True)
    package.mkdir()
    with tempfile.TemporaryDirectory() as stubs:
        outputs = [f"--pyi_out={stubs}", f"--descriptor_set_out={package / 'descriptors.bin'}"]
        names = [f"{PROTOCOL}/{file.name}" for file in files]
        if protoc.main(["protoc", f"-I{include}", "--include_imports", *outputs, *names]):
            raise RuntimeError("protoc refused the .proto files")
        for stub in Path(stubs, PROTOCOL).iterdir():
            text = stub.read_text("utf-8").replace("from hubline.v1 import", "from . import")
            (package / stub.name).write_text(text, "utf-8")
    exports = "".join(f"from .{file.stem}_pb2 import *\n" for file in files)
    (package / "__init__.pyi").write_text(exports, "utf-8")
    (package / "__init__.py").write_text(MODULE, "utf-8")


def generate_blocking(root: Path, package: Path) -> None:
    # A build hook's folder is not on the path of imports.
    modules = runpy.run_path(str(root / "hatch_blocking.py"))["modules"]
    shutil.rmtree(package, ignore_errors=True)
    package.mkdir()
    for name, text in modules(package.with_name("aio")).items():
        (package / name).write_text(text, "utf-8")


def protocol_folder(root: Path) -> Path:
    """The server's own files in a checkout. Anywhere else, the copy that a test keeps equal."""
    original = root.parent.parent / "proto"
    is_checkout = root.parts[-2:] == ("client", "python") and (original / PROTOCOL).is_dir()
    return original if is_checkout else root / "proto"


# Not every release of hatchling has the same type parameters.
class GeneratingHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root).resolve()
        include = protocol_folder(root)
        if self.target_name == "sdist":
            build_data["force_include"][str(include / PROTOCOL)] = f"proto/{PROTOCOL}"
        else:
            generate_messages(include, root / MESSAGES)
            generate_blocking(root, root / BLOCKING)
            build_data["artifacts"] += [f"/{MESSAGES}", f"/{BLOCKING}"]
