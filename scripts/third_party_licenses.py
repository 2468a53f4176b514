"""Prints the licences of the crates that are linked into `hubline`, which must go out with it."""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

NOTICE = re.compile(r"(licen[cs]e|copying|copyright|notice|unlicense)(?!.*\.rs$)", re.IGNORECASE)


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], encoding="utf-8")


def main() -> None:
    tree = cargo("tree", "--package=hubline", "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    crates_by_text = defaultdict(list)
    print("Hubline's binary contains these crates. The texts of their licences follow.\n")
    for crate in json.loads(cargo("metadata", "--format-version=1"))["packages"]:
        if crate["source"] is None or (crate["name"], f"v{crate['version']}") not in linked:
            continue
        print(f"{crate['name']} {crate['version']}: {crate['license'] or 'see its text'}")
        # Libraries that a crate bundles keep their own licences in its subfolders.
        for file in sorted(Path(crate["manifest_path"]).parent.rglob("*")):
            if NOTICE.match(file.name) and file.is_file():
                crates_by_text[file.read_text("utf-8", "replace").strip()].append(crate["name"])
    for text, names in crates_by_text.items():
        print(f"\n{'=' * 100}\n{', '.join(dict.fromkeys(names))}\n{'=' * 100}\n\n{text}")


if __name__ == "__main__":
    main()
