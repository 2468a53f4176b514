"""The HTTP interface, as a program other than a browser uses it."""

import http.client
import json
import re
import socket
import subprocess
import time
from pathlib import Path

import pytest

ENDLESS = "UNWIND range(1, 99999) AS a UNWIND range(1, 99999) AS b RETURN sum(a * b % 7)"


def send(server, path, body=None, headers=None):
    connection = http.client.HTTPConnection(server.address, timeout=120)
    body = json.dumps(body) if isinstance(body, dict) else body
    connection.request("GET" if body is None else "POST", path, body, headers or {})
    return connection


def ask(server, path, body=None, **headers):
    response = send(server, path, body, headers).getresponse()
    return response.status, json.loads(response.read())


def query(server, statement, **fields):
    status, reply = ask(server, "/api/query", {"statement": statement, **fields})
    assert status == 200, reply
    return reply


def refusal(server, path, body=None, **headers):
    status, reply = ask(server, path, body, **headers)
    return status, reply["error"]["reason"]


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def test_the_examples_of_the_manual_give_what_it_says(server, tmp_path):
    page = (Path(__file__).parents[2] / "docs/http.md").read_text()
    [session] = re.findall(r"```console\n(.*?)```", page, re.DOTALL)
    examples = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", session, re.MULTILINE)
    assert len(examples) > 2
    for command, expected in examples:
        command = command.replace("localhost:7411", server.address)
        output = subprocess.check_output(command, shell=True, cwd=tmp_path, text=True)
        assert json.loads(output or "null") == json.loads(expected or "null")


def test_values_go_both_ways_and_no_map_passes_for_a_vertex(server):
    values = [None, True, 2**63 - 1, 2.0, "é\n", [1, [2]], {"a": {"b": 1}}]
    values += [{"$float": "NaN"}, {"$bytes": "AQI="}, {"$temporal": ["date", "2015-07-21"]}]
    values += [{"$map": {"$vertex": 1}}, {"$map": {"$float": "NaN"}}]
    reply = query(server, "UNWIND $values AS v RETURN v", parameters={"values": values})
    assert json.dumps(reply["rows"]) == json.dumps([[value] for value in values])

    [[vertex, path]] = query(server, "CREATE p = (v:A {_key: 'k'})-[:T]->(v) RETURN v, p")["rows"]
    assert vertex == {"$vertex": {"id": "k", "labels": ["A"], "props": {}}}
    assert path["$path"]["edges"] == [{"src": "k", "dst": "k", "type": "T", "rank": 0, "props": {}}]


def test_a_limit_cuts_the_rows_short_and_never_a_write(server):
    count = "UNWIND range(1, 3) AS n RETURN n"
    cut = [query(server, count, limit=limit) for limit in [0, 2, 3]]
    assert [(len(it["rows"]), it["truncated"]) for it in cut] == [(0, True), (2, True), (3, False)]
    written = query(server, "UNWIND range(1, 3) AS n CREATE ({n: n}) RETURN n", limit=1)
    assert (written["rows"], written["changes"]["vertices_created"]) == ([[1]], 3)


@pytest.mark.parametrize(
    ("path", "body", "status", "reason"),
    [
        ("/api/query", "", 400, "MALFORMED_REQUEST"),
        ("/api/query", "[" * 100_000, 400, "MALFORMED_REQUEST"),
        ("/api/query", b'{"statement": "\xff"}', 400, "MALFORMED_REQUEST"),
        ("/api/query", {"statement": "RETURN 1", "params": {}}, 400, "MALFORMED_REQUEST"),
        ("/api/query", {"statement": "RETURN 1", "timeout": -1}, 400, "MALFORMED_REQUEST"),
        ("/api/query", {"statement": "", "parameters": {"n": 2**64}}, 400, "MALFORMED_REQUEST"),
        ("/api/query", {"statement": "RETURN"}, 400, "QUERY_SYNTAX"),
        ("/api/query", {"statement": "CREATE ()", "read_only": True}, 400, "QUERY_UNSUPPORTED"),
        ("/api/query", {"statement": "RETURN 1", "graph": "none"}, 404, "GRAPH_NOT_FOUND"),
        ("/api/query", {"statement": ENDLESS, "timeout": 0.05}, 504, "DEADLINE_EXCEEDED"),
        ("/api/query", None, 405, "UNKNOWN_METHOD"),
        ("/api/load?name=a.csv&colour=red", "1,2", 400, "MALFORMED_REQUEST"),
        ("/api/load?name=a.csv&column-type=n%3Dint", "from,to,n\na,b,1\na,c,x\n", 400, "BAD_FILE"),
        ("/api/cancel", {"kind": "statement", "id": 999}, 404, "STATEMENT_NOT_FOUND"),
        ("/console/../Cargo.toml", None, 404, "UNKNOWN_METHOD"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_is_refused_by_name_and_changes_nothing(shared, path, body, status, reason):
    assert refusal(shared, path, body) == (status, reason)
    assert ask(shared, "/api/status")[1]["graphs"] == []


@pytest.fixture(scope="module")
def shared(start_module_server):
    return start_module_server()


def test_an_error_has_its_place(shared):
    error = ask(shared, "/api/query", {"statement": "MATCH (a)\nRETURN b"})[1]["error"]
    assert (error["line"], error["column"]) == (2, 8)


def test_the_name_of_a_file_reaches_nothing_on_the_server(server, tmp_path):
    (tmp_path / "g.v").write_text("1\n2\n77\n")
    (tmp_path / "g.e").write_text("1 2\n2 77\n")
    reply = ask(server, f"/api/load?name={tmp_path}/g.e", "1 2\n")[1]
    assert reply["added"] == {"vertices": 2, "edges": 1, "revision": 1}


def test_an_open_server_answers_only_under_its_own_names_and_to_its_own_page(shared):
    port = shared.address.rsplit(":", 1)[1]
    own, other = f"localhost:{port}", f"rebound.example:{port}"
    assert ask(shared, "/api/status", Host=own, Origin=f"http://{own}")[0] == 200
    for headers in [
        {"Host": other},
        {"Host": other, "Origin": f"http://{other}"},
        {"Origin": "http://localhost:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ]:
        assert refusal(shared, "/api/status", **headers) == (403, "FOREIGN_PAGE"), headers
    policy = send(shared, "/").getresponse().getheader("content-security-policy")
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_an_allowed_origin_may_read_the_replies(start_server):
    origin = "https://app.example"
    server = start_server("--allow-origin", origin)
    connection = http.client.HTTPConnection(server.address)
    for method in ["OPTIONS", "GET"]:
        connection.request(method, "/api/status", headers={"Origin": origin})
        response = connection.getresponse()
        response.read()
        assert (response.status, response.getheader("access-control-allow-origin")) == (200, origin)


def test_rights_apply_and_a_statement_is_seen_by_its_own_token(start_server, tmp_path):
    (tmp_path / "tokens").write_text("boss\none read\ntwo read\n")
    server = start_server("--token-file", tmp_path / "tokens")
    boss, one, two = ({"Authorization": f"Bearer {token}"} for token in ["boss", "one", "two"])
    assert send(server, "/").getresponse().status == 200
    for path in ["/api/status", "/api/schema", "/api/language"]:
        assert refusal(server, path) == (401, "UNAUTHENTICATED")
    assert refusal(server, "/api/query", {"statement": "CREATE ()"}, **one)[1] == "RIGHT_MISSING"
    assert refusal(server, "/api/load", "1,2", **one) == (403, "RIGHT_MISSING")

    def running(token):
        return ask(server, "/api/status", **token)[1]["running"]

    connection = send(server, "/api/query", {"statement": ENDLESS}, one)
    [statement] = until(lambda: running(boss))
    assert (statement["text"], running(two)) == (ENDLESS, [])
    which = {"kind": "statement", "id": statement["id"]}
    assert refusal(server, "/api/cancel", which, **two)[0] == 404
    connection.close()
    until(lambda: not running(boss))


def test_requests_and_replies_are_held_to_the_memory_limit(start_server):
    server = start_server("--memory-limit", "64MiB", "--max-query-memory", "4MiB")
    swelling = '{"statement": "RETURN 1", "parameters": {"p": [' + '{"":0},' * 500_000 + "0]}}"
    assert refusal(server, "/api/query", swelling) == (429, "MEMORY_LIMIT")
    large = {"statement": "UNWIND range(1, 3000) AS a UNWIND range(1, 3000) AS b RETURN a, b"}
    assert refusal(server, "/api/query", large) == (413, "MESSAGE_TOO_LARGE")
    declared = {"Content-Length": str(2**40)}
    assert refusal(server, "/api/load", "", **declared) == (413, "MESSAGE_TOO_LARGE")
    assert query(server, "RETURN 1")["rows"] == [[1]]


def test_a_watch_streams_lines_until_the_server_stops(server):
    query(server, "CREATE (:Account {_key: 'ann', balance: 5})")
    watched = {"statement": "MATCH (a:Account) WHERE a.balance < $least RETURN key(a) AS name"}
    lines = send(server, "/api/watch", {**watched, "parameters": {"least": 0}}).getresponse()
    assert json.loads(lines.readline()) == {"revision": 1, "added": [], "removed": []}
    query(server, "MATCH (a:Account) SET a.balance = -1")
    while not (update := json.loads(lines.readline() or "{}")).get("added", True):
        pass
    assert update == {"revision": 2, "added": [{"name": "ann"}], "removed": []}

    # A request whose body never comes must not hold the stop up either.
    stalled = socket.create_connection(server.address.rsplit(":", 1))
    stalled.sendall(b"POST /api/query HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
    server.process.terminate()
    assert json.loads(lines.read().splitlines()[-1])["error"]["reason"] == "SERVER_STOPPING"
    assert server.process.wait(120) == 0
