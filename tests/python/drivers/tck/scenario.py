"""Carries out the sentences of one case through a session of the driver."""

import re

from neo4j.exceptions import Neo4jError

from .notation import canonical, read

CONTENTS = "MATCH (x) RETURN x UNION ALL MATCH ()-[x]->() RETURN x"
# The driver cannot hold the seconds of an offset from UTC, so such times are fetched as text.
OFFSET_WITH_SECONDS = re.compile(r"\d[+-]\d\d:\d\d:\d\d")
CLASSES = {
    "ConstraintValidationFailed": "ConstraintVerificationFailed",
    "ProcedureNotFound": "ProcedureError",
    "ProcedureCallFailed": "ProcedureError",
}


class Scenario:
    """It begins on an empty graph, and raises AssertionError or Neo4jError if the case fails."""

    def __init__(self, session, folder):
        self.session, self.folder = session, folder
        self.parameters = {}
        self.has_written = False

    def follow(self, sentence):
        match sentence.text.split():
            case ["an", "empty", "graph"] | ["any", "graph"] | ["there", "exists", *_]:
                pass
            case ["the", name, "graph"]:
                self.execute((self.folder / f"graphs/{name}/{name}.cypher").read_text())
            case ["having", "executed:"]:
                self.execute(sentence.block)
            case ["parameters", "are:"]:
                self.parameters = {name: read(text) for name, text in sentence.table}
            case ["executing", *_]:
                self.query, self.before = sentence.block, self.contents()
                self.outcome = self.attempt(self.query)
            case ["the", "result", "should", *_]:
                self.expect_rows(sentence)
            case ["no", "side", "effects"] | ["the", "side", "effects", *_]:
                self.expect_effects(sentence.table)
            case ["a", kind, "should", "be", "raised", "at", phase, *_]:
                self.expect_error(kind, phase)
            case _:
                raise ValueError(f"unknown sentence: {sentence.text}")

    def execute(self, text):
        # Only a statement with one of these words can make an empty graph differ.
        self.has_written |= bool(re.search("CREATE|MERGE", text, re.IGNORECASE))
        result = self.session.run(text, self.parameters)
        return list(result.keys()), result.values()

    def attempt(self, text):
        try:
            return self.execute(text)
        except Neo4jError as error:
            return error

    def contents(self):
        contents = {what: set() for what in ["nodes", "relationships", "labels", "properties"]}
        for [x] in self.execute(CONTENTS)[1] if self.has_written else []:
            contents["nodes" if hasattr(x, "labels") else "relationships"].add(x.element_id)
            contents["labels"].update(getattr(x, "labels", []))
            contents["properties"].update((x.element_id, name, canonical(x[name])) for name in x)
        return contents

    def expect_rows(self, sentence):
        if isinstance(self.outcome, Neo4jError):
            raise self.outcome
        columns, rows = self.outcome
        header, *table = sentence.table or [columns]
        if any(OFFSET_WITH_SECONDS.search(cell) for row in table for cell in row):
            texts = ", ".join(f"toString(`{column}`)" for column in columns)
            rows = self.execute(f"CALL {{ {self.query} }} RETURN {texts}")[1]
        sort_lists = "ignoring element order" in sentence.text
        arrange = list if "in order" in sentence.text else sorted
        found = arrange(canonical(tuple(row), sort_lists) for row in rows)
        expected = arrange(canonical(tuple(map(read, row)), sort_lists) for row in table)
        assert (columns, found) == (header, expected), f"found {found}, expected {expected}"

    def expect_effects(self, table):
        after = self.contents()
        found = {f"+{what}": len(after[what] - self.before[what]) for what in after}
        found |= {f"-{what}": len(self.before[what] - after[what]) for what in after}
        expected = dict.fromkeys(found, 0) | {what: int(count) for what, count in table}
        assert found == expected, f"found {found}"

    def expect_error(self, kind, phase):
        """An error is of compile time if EXPLAIN has it too. None may leave a change behind."""
        assert isinstance(self.outcome, Neo4jError), f"found no {kind}"
        title = self.outcome.code.split(".")[-1]
        assert CLASSES.get(title, title) == kind, f"found {self.outcome}"
        is_early = isinstance(self.attempt(f"EXPLAIN {self.query}"), Neo4jError)
        assert phase in ["any", "compile" if is_early else "runtime:"], "in another phase"
        self.expect_effects([])
