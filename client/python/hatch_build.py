"""Generates `hubline._v1` from the .proto files at every build, so no copy is kept to go stale.

protoc's own Python modules refuse any protobuf runtime older than the generator. The package
therefore gets only protoc's descriptors and type stubs, and makes its message classes on import.
"""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PROTOCOL = "hubline/v1"
GENERATED = "src/hubline/_v1"

MODULE = """from hubline._descriptors import definitions

globals().update(definitions())
"""


def generate(include: Path, package: Path) -> None:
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


# Not every release of hatchling has the same type parameters.
class ProtocolHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # An sdist carries the files that a checkout has at its top.
        is_sdist = (root / "PKG-INFO").exists()
        include = (root / ("proto" if is_sdist else "../../proto")).resolve()
        if self.target_name == "sdist":
            build_data["force_include"][str(include / PROTOCOL)] = f"proto/{PROTOCOL}"
        else:
            generate(include, root / GENERATED)
            build_data["artifacts"].append(f"/{GENERATED}")
