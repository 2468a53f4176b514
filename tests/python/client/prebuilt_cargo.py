#!/usr/bin/env python3
"""Stands in for cargo under maturin, and answers its build with the binary in PREBUILT.

Cargo would compile nearly everything again: the binary under test was built with the features that
the whole workspace and its tests ask for, and maturin builds one package alone.
"""

import json
import os
import subprocess
import sys

if sys.argv[1] != "rustc":
    os.execvp("cargo", ["cargo", *sys.argv[1:]])

workspace = json.loads(
    subprocess.check_output(["cargo", "metadata", "--no-deps", "--format-version=1"])
)
[package] = [each for each in workspace["packages"] if each["name"] == "hubline"]
[target] = [each for each in package["targets"] if each["kind"] == ["bin"]]
artifact = {
    "reason": "compiler-artifact",
    "package_id": package["id"],
    "manifest_path": package["manifest_path"],
    "target": target,
    "profile": {"opt_level": "0", "debug_assertions": True, "overflow_checks": True, "test": False},
    "features": [],
    "filenames": [os.environ["PREBUILT"]],
    "executable": os.environ["PREBUILT"],
    "fresh": True,
}
print(json.dumps(artifact))
