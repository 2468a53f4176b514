"""Writes a program that compiles only while a release's public Rust API is all there.

python3 make_api.py JSON_FOLDER FOLDER

Each line uses one item as the release declared it: it calls a function, reads a field, builds a
variant, matches exhaustively, implements a trait or requires an implementation.
"""

import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rustdoc_types import Json, Printer, Unnameable

CRATES = "allocator model txn durability analytics query formats proto server client"
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"}


def inner(item: Json) -> tuple[str, Json]:
    return next(iter(item["inner"].items()))


def items(crate: Json, ids: list[int | None]) -> list[Json]:
    return [crate["index"][str(id)] for id in ids if str(id) in crate["index"]]


def exported(crates: dict[str, Json], crate: Json, id: int, at: str) -> Iterator[tuple[str, Json]]:
    """Each public path in a module, with its item. That is empty if another crate defines it."""
    for item in items(crate, crate["index"][str(id)]["inner"]["module"]["items"]):
        kind, details = inner(item)
        name = item["name"]
        if kind == "use" and details["is_glob"]:
            other = crates[details["source"]]
            yield from ((path, {}) for path, _ in exported(crates, other, other["root"], at))
            continue
        if kind == "use":
            name, item = details["name"], crate["index"].get(str(details["id"]), {})
        yield f"{at}::{name}", item
        if "module" in item.get("inner", ()):
            yield from exported(crates, crate, item["id"], f"{at}::{name}")


def is_generated(item: Json) -> bool:
    """The code that is generated from the protocol is held to the protocol's rules instead."""
    return "/out/" in (item["span"] or {"filename": ""})["filename"]


def declared(parameters: list[str], inputs: str, output: str, predicates: list[str]) -> str:
    angled = f"<{', '.join(parameters)}>" if parameters else ""
    where = f" where {', '.join(predicates)}" if predicates else ""
    return f"fn f{angled}({inputs}){f' -> {output}' * (output != '()')}{where}"


def call(printer: Printer, path: str, function: Json, *scopes: Json) -> str:
    signature, header = function["sig"], function["header"]
    parameters, predicates = printer.generics(*scopes, function["generics"])
    inputs, of_output = [printer.type(each) for _, each in signature["inputs"]], printer
    receiver = dict(signature["inputs"]).get("self", {}).get("borrowed_ref")
    if (
        receiver
        and not receiver["lifetime"]
        and "&" in printer.output(signature).replace("'_", "&")
    ):
        of_output = printer.replacing({"'_": "'own"})
        parameters, inputs[0] = ["'own", *parameters], "&'own " + inputs[0][1:]
    typed = ", ".join(f"a{place}: {each}" for place, each in enumerate(inputs))
    names = ", ".join(f"a{place}" for place in range(len(inputs)))
    head = declared(parameters, typed, of_output.output(signature), predicates)
    qualifier = "const " * header["is_const"] + "async " * header["is_async"]
    return f"{qualifier}{head} {{ {path}({names}){'.await' * header['is_async']} }}"


def implementation(printer: Printer, block: Json) -> Iterator[str]:
    members = items(printer.crate, block["items"])
    if block["trait"] is None:
        own = printer.type(block["for"])
        printer = printer.replacing({"Self": own})
        for member in members:
            kind, details = inner(member)
            path = f"{printer.name(block['for']['resolved_path']['id'])}::{member['name']}"
            with suppress(Unnameable):
                if kind == "function":
                    yield call(printer, path, details, block["generics"])
                else:
                    yield f"const _: {printer.type(details['type'])} = {path};"
        return
    lifetimes = [each["name"] for each in block["generics"]["params"] if "lifetime" in each["kind"]]
    printer = printer.replacing(dict.fromkeys(["'_", *lifetimes], "'static"))
    own = printer.type(block["for"])
    parameters, predicates = printer.generics(block["generics"])
    trait = printer.replacing({"Self": own}).path(block["trait"])
    required = declared(parameters, "", "()", [*predicates, f"{own}: {trait}"])
    if not parameters:
        # A bound that has no parameter is checked where it stands.
        yield f"{required} {{}}"
        for member in members:
            if associated := member["inner"].get("assoc_type"):
                named = f"<{own} as {trait}>::{member['name']}"
                expected = printer.type(associated["type"])
                yield f"fn f(a: *const {named}) -> *const {expected} {{ a }}"
        return
    user = declared(parameters, "", "()", predicates).replace("fn f", "fn g")
    yield f"{required} {{}} {user} {{ f::<{', '.join(parameters)}>() }}"


def shape(crate: Json, kind: Json | str) -> tuple[list[Json], bool]:
    """The public fields of a struct or a variant, and whether those are all."""
    if isinstance(kind, str):
        return [], True
    ((form, details),) = kind.items()
    if form == "tuple":
        return items(crate, details), None not in details
    return items(crate, details["fields"]), not details["has_stripped_fields"]


def fields(printer: Printer, own: str, path: str, item: Json) -> Iterator[str]:
    members, is_whole = shape(printer.crate, inner(item)[1]["kind"])
    types = {member["name"]: printer.type(member["inner"]["struct_field"]) for member in members}
    bound = "".join(f"{name}: a{place}, " for place, name in enumerate(types))
    if is_whole and "non_exhaustive" not in item["attrs"]:
        typed = ", ".join(f"a{place}: {each}" for place, each in enumerate(types.values()))
        yield f"{declared([], typed, own, [])} {{ {path} {{ {bound}}} }}"
        return
    for name, each in types.items():
        check = f"let _: *const {each} = a;"
        yield f"fn f(it: &{own}) {{ if let {path} {{ {name}: a, .. }} = it {{ {check} }} }}"


def uses(printer: Printer, path: str, item: Json) -> Iterator[str]:
    (kind, details), crate = inner(item), printer.crate
    if kind == "function":
        yield call(printer, path, details)
    elif kind == "constant":
        yield f"const _: {printer.type(details['type'])} = {path};"
    elif kind == "trait":
        yield from implemented(printer, path, details)
    elif kind in ("struct", "enum", "type_alias") and not is_generated(item):
        names = [each["name"] for each in details["generics"]["params"]]
        given = {name: "'static" if name.startswith("'") else "()" for name in names}
        own = f"{path}<{', '.join(given.values())}>" if given else path
        fixed = printer.replacing(given | {"Self": own})
        if kind == "type_alias":
            yield f"fn f(it: {own}) -> {fixed.type(details['type'])} {{ it }}"
        elif kind == "struct":
            yield from fields(fixed, own, path, item)
        else:
            variants = items(crate, details["variants"])
            arms = [f"{path}::{variant['name']} {{ .. }}" for variant in variants]
            if "non_exhaustive" in item["attrs"] or details["has_stripped_variants"]:
                arms.append("_")
            yield f"fn f(it: {own}) {{ match it {{ {' | '.join(arms)} => {{}} }} }}"
            for variant in variants:
                yield from fields(fixed, own, f"{path}::{variant['name']}", variant)

    for block in items(crate, details.get("impls", [])):
        about = block["inner"]["impl"]
        is_ours = not (about["blanket_impl"] or about["is_negative"] or is_generated(block))
        is_unstable = about["trait"] and about["trait"]["path"].split("::")[-1] in UNSTABLE_TRAITS
        if is_ours and not is_unstable and not (about["is_synthetic"] and is_generated(item)):
            with suppress(Unnameable):
                yield from implementation(printer, about)


def implemented(printer: Printer, path: str, trait: Json) -> Iterator[str]:
    methods = []
    for member in items(printer.crate, trait["items"]):
        signature = member["inner"]["function"]["sig"]
        inputs = ", ".join(f"{name}: {printer.type(each)}" for name, each in signature["inputs"])
        methods.append(
            f"fn {member['name']}({inputs}) -> {printer.output(signature)} {{ loop {{}} }}"
        )
    yield f"struct Mine; impl {path} for Mine {{ {' '.join(methods)} }}"


def merged(lines: list[str]) -> list[str]:
    """The traits of one type share a line, and so do the imports from one module."""
    bounds, imports, rest = defaultdict(list), defaultdict(list), []
    for line in dict.fromkeys(lines):
        if found := re.fullmatch(r"fn f\(\) where (.*?): (.*) \{\}", line):
            bounds[found[1]].append(found[2])
        elif found := re.fullmatch(r"use (.*)::(\w+ as _);", line):
            imports[found[1]].append(found[2])
        else:
            rest.append(line)
    return [
        *(f"use {module}::{{{', '.join(names)}}};" for module, names in imports.items()),
        *rest,
        *(f"fn f() where {own}: {' + '.join(traits)} {{}}" for own, traits in bounds.items()),
    ]


def main(source: Path, folder: Path) -> None:
    names = [f"hubline_{name}" for name in CRATES.split()]
    crates = {name: json.loads((source / f"{name}.json").read_text()) for name in names}
    paths = {name: dict(exported(crates, it, it["root"], name)) for name, it in crates.items()}
    public = {
        tuple(crates[name]["paths"][str(item["id"])]["path"]): path
        for name in names
        for path, item in paths[name].items()
        if item
    }
    for name, crate in crates.items():
        lines = []
        for path, item in paths[name].items():
            if item and is_generated(item) and inner(item)[0] not in ("struct", "enum"):
                continue
            if not (item and is_generated(item)):
                lines.append(f"use {path} as _;")
            lines += uses(Printer(crate, public), path, item) if item else []
        text = "".join(f"const _: () = {{ {line} }};\n" for line in merged(lines))
        head = f"// The public API of {name}, written by make_api.py. Never edit it to pass.\n"
        (folder / f"{name.removeprefix('hubline_')}.rs").write_text(head + text)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
