"""Writes the types, bounds and generics of rustdoc's JSON (format 57) as Rust."""

from dataclasses import dataclass, field, replace
from typing import Any

Json = dict[str, Any]

# Where these are public, which is not the first module on the way to their definition.
PUBLIC_MODULES = {"AtomicBool": "sync::atomic", "AtomicU64": "sync::atomic"}
PRELUDE = {"Option", "Vec", "String", "Box", "Into", "From", "TryFrom", "AsRef", "Iterator"}
PRELUDE |= {"Send", "Sync", "Sized", "Unpin", "Clone", "Copy", "Default", "IntoIterator"}
PRELUDE |= {"PartialEq", "Eq", "PartialOrd", "Ord", "Fn", "FnMut", "FnOnce", "AsyncFnMut"}


class Unnameable(Exception):
    """A program cannot name this type or trait."""


@dataclass(frozen=True)
class Printer:
    crate: Json
    # The public path of each of our items, by the path of its definition.
    public: dict[tuple[str, ...], str]
    # What to write for `Self`, for its associated types, and for lifetimes. `'_` is an elided one.
    replaced: dict[str, str] = field(default_factory=dict)

    def replacing(self, replaced: dict[str, str]) -> "Printer":
        return replace(self, replaced=self.replaced | replaced)

    def name(self, id: int) -> str:
        if str(id) not in self.crate["paths"]:
            raise Unnameable(id)
        defined = tuple(self.crate["paths"][str(id)]["path"])
        crate, module, name = defined[0], defined[1], defined[-1]
        if defined in self.public:
            return self.public[defined]
        if crate.startswith("hubline_"):
            raise Unnameable(defined)
        if crate in ("core", "alloc", "std"):
            return name if name in PRELUDE else f"std::{PUBLIC_MODULES.get(name, module)}::{name}"
        return f"tokio::{module}::{name}" if crate == "tokio" else f"{crate}::{name}"

    def lifetime(self, name: str | None) -> str:
        return self.replaced.get(name or "'_", name or "'_")

    def path(self, path: Json) -> str:
        name, arguments = self.name(path["id"]), path["args"] or {}
        if call := arguments.get("parenthesized"):
            # Lifetimes that are elided here belong to the closure.
            own = self.replacing({"'_": "'_"})
            output = f" -> {own.type(call['output'])}" if call["output"] else ""
            return f"{name}({', '.join(map(own.type, call['inputs']))}){output}"
        angled = arguments.get("angle_bracketed", {"args": [], "constraints": []})
        given = [
            self.type(each["type"]) if "type" in each else self.lifetime(each["lifetime"])
            for each in angled["args"]
        ]
        for each in angled["constraints"]:
            if equal := each["binding"].get("equality"):
                given.append(f"{each['name']} = {self.type(equal['type'])}")
            else:
                given.append(f"{each['name']}: {self.bounds(each['binding']['constraint'])}")
        return f"{name}<{', '.join(given)}>" if given else name

    def type(self, given: Json) -> str:
        ((kind, inner),) = given.items()
        match kind:
            case "resolved_path":
                return self.path(inner)
            case "generic" | "primitive":
                return self.replaced.get(inner, inner)
            case "tuple":
                return f"({', '.join(map(self.type, inner))}{',' * (len(inner) == 1)})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                lifetime = f"{self.lifetime(inner['lifetime'])} ".replace("'_ ", "")
                return f"&{lifetime}{'mut ' * inner['is_mutable']}{self.type(inner['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                traits = [self.path(each["trait"]) for each in inner["traits"]]
                outlives = [self.lifetime(inner["lifetime"])] if inner["lifetime"] else []
                return f"(dyn {' + '.join(traits + outlives)})"
            case "function_pointer":
                inputs = ", ".join(self.type(each) for _, each in inner["sig"]["inputs"])
                return f"fn({inputs}) -> {self.output(inner['sig'])}"
            case "qualified_path":
                return f"{self.type(inner['self_type'])}::{inner['name']}"
        raise NotImplementedError(given)

    def output(self, signature: Json) -> str:
        return self.type(signature["output"]) if signature["output"] else "()"

    def bounds(self, bounds: list[Json]) -> str:
        def written(bound: Json) -> str:
            if "use" in bound:
                return f"use<{', '.join(next(iter(each.values())) for each in bound['use'])}>"
            if "outlives" in bound:
                return self.lifetime(bound["outlives"])
            trait = bound["trait_bound"]
            return "?" * (trait["modifier"] == "maybe") + self.path(trait["trait"])

        return " + ".join(map(written, bounds))

    def generics(self, *scopes: Json) -> tuple[list[str], list[str]]:
        """The parameters, lifetimes first, and the predicates of a `where` clause."""
        parameters, predicates = [], []
        for scope in scopes:
            for parameter in scope["params"]:
                of_type = parameter["kind"].get("type", {})
                if of_type.get("is_synthetic") or parameter["name"] in self.replaced:
                    continue
                parameters.append(parameter["name"])
                if of_type.get("bounds"):
                    predicates.append(f"{parameter['name']}: {self.bounds(of_type['bounds'])}")
            for predicate in scope["where_predicates"]:
                bound = predicate["bound_predicate"]
                predicates.append(f"{self.type(bound['type'])}: {self.bounds(bound['bounds'])}")
        return sorted(parameters, key=lambda name: not name.startswith("'")), predicates
