"""The TCK of openCypher through the driver: the same cases pass as in process."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

import neo4j
import pytest

from .tck.feature import cases
from .tck.scenario import Scenario

FAILING = Path(__file__).resolve().parents[3] / "query/tests/query/tck/failing.txt"
DEFINES = "there exists a procedure "


@contextmanager
def session_with_procedures(hubline_bin, definitions):
    """Only a program that embeds the server can add procedures, so these cases get one."""
    command = [hubline_bin.parent / "examples" / "procedure-server"]
    for sentence in definitions:
        rows = (f"[{', '.join(row)}]" for row in sentence.table[1:])
        command += [sentence.text.removeprefix(DEFINES), f"[{', '.join(rows)}]"]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process,
        neo4j.GraphDatabase.driver(
            f"bolt://{process.stdout.readline().decode().strip()}"
        ) as driver,
        driver.session(notifications_min_severity="OFF") as session,
    ):
        yield session


def failure_of(scenario, sentences):
    try:
        for sentence in sentences:
            scenario.follow(sentence)
    except (AssertionError, neo4j.exceptions.Neo4jError) as failure:
        return f"{failure!s:.300}"


def test_every_case_passes_but_those_that_fail_in_process(server, connect, test_data, hubline_bin):
    folder, outcomes = test_data / "tck", []
    session = connect(server).session(notifications_min_severity="OFF")
    for name, sentences in (case for file in folder.rglob("*.feature") for case in cases(file)):
        if definitions := [it for it in sentences if it.text.startswith(DEFINES)]:
            with session_with_procedures(hubline_bin, definitions) as own:
                outcomes.append((name, failure_of(Scenario(own, folder), sentences)))
            continue
        scenario = Scenario(session, folder)
        outcomes.append((name, failure_of(scenario, sentences)))
        if scenario.has_written:
            session.run("DROP DATABASE default IF EXISTS").consume()
    session.close()

    listed = {line.strip() for line in FAILING.read_text().splitlines() if line.startswith(" ")}
    surprises = [
        f"{name}: {failure or 'passes, and is listed'}"
        for name, failure in outcomes
        if (failure is None) == (name in listed)
    ]
    assert len(outcomes) == 3897
    if surprises:
        pytest.fail("\n".join(sorted(surprises)), pytrace=False)
