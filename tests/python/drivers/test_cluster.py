"""A stock driver on a cluster."""

import signal
import threading
import time

import neo4j
import pytest
from neo4j.exceptions import IncompleteCommit, NotALeader, WriteServiceUnavailable

from .support import eventually


def test_managed_transactions_ride_through_the_loss_of_leaders(nodes, connect):
    nodes.leader()
    driver = connect(nodes.servers["a"], "neo4j", max_transaction_retry_time=120)
    done, committed, in_doubt, faults = threading.Event(), [], [], []

    def keep_writing():
        with driver.session() as session:
            while not done.is_set():
                n = len(committed) + len(in_doubt)
                try:
                    session.execute_write(
                        lambda it, n=n: it.run("CREATE (:P {n: $n})", n=n).consume()
                    )
                except IncompleteCommit:
                    in_doubt.append(n)
                    continue
                committed.append(n)
                # This goes to a follower, which must wait for the session's bookmark.
                read = "MATCH (p:P {n: $n}) RETURN count(p)"
                if session.execute_read(lambda it, n=n, read=read: it.run(read, n=n).value()) != [
                    1
                ]:
                    faults.append(n)

    def writes_go_on():
        wanted, deadline = len(committed) + 5, time.monotonic() + 200
        while len(committed) < wanted:
            assert writer.is_alive()
            assert time.monotonic() < deadline
            time.sleep(0.01)

    writer = threading.Thread(target=keep_writing, daemon=True)
    writer.start()
    for way in [signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM, signal.SIGKILL]:
        writes_go_on()
        leader = nodes.leader()
        process = nodes.servers[leader].process
        process.send_signal(way)
        writes_go_on()
        if way == signal.SIGSTOP:
            process.send_signal(signal.SIGCONT)
        else:
            process.wait()
            nodes.start(leader)
    done.set()
    writer.join()
    stored = [
        record[0] for record in driver.execute_query("MATCH (p:P) RETURN p.n ORDER BY p.n").records
    ]
    assert [n for n in stored if n not in in_doubt] == committed
    assert len(set(stored)) == len(stored)
    assert not faults


def test_reads_go_to_followers_which_refuse_writes_and_outlast_a_long_statement(nodes, connect):
    leader = nodes.leader()
    driver = connect(nodes.servers[leader], "neo4j")
    driver.execute_query("CREATE DATABASE fresh")

    def reader():
        summary = driver.execute_query("RETURN 1", database_="fresh", routing_="r").summary
        return str(summary.server.address)

    # The leader stands in until it has heard that a follower has caught up.
    eventually(lambda: reader() != nodes.addresses[leader])

    with connect(nodes.servers[min(set("abc") - {leader})]).session(database="fresh") as session:
        with pytest.raises(WriteServiceUnavailable) as refusal:
            session.run("CREATE ()").consume()
        assert isinstance(refusal.value.__context__, NotALeader)
        # The driver would give up on a node that is silent for three seconds.
        endless = "UNWIND range(1, 99999) AS a UNWIND range(1, 99999) AS b RETURN max(a % b)"
        with pytest.raises(neo4j.exceptions.ClientError, match="TimedOut"):
            session.run(neo4j.Query(endless, timeout=4.5)).consume()
