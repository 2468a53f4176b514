"""A client with several addresses, and idempotency keys."""

import signal

import pytest

import hubline


def test_a_key_makes_a_repeat_harmless(graph):
    payment = hubline.append_edge("ann", "bob")
    first = graph.write(payment, idempotency_key="payment 1")
    assert graph.write(payment, idempotency_key="payment 1") == first
    assert graph.write(payment).ranks == (1,)
    with pytest.raises(hubline.InvalidArgumentError, match="empty"):
        graph.write(payment, idempotency_key="")
    with pytest.raises(ValueError, match="ASCII"):
        graph.write(payment, idempotency_key="é")
    assert graph.linearizable().after(99).degree("ann") == 2


def test_the_client_follows_the_leader(nodes):
    nodes.leader()
    payment = hubline.append_edge("ann", "bob")
    with hubline.connect(list(nodes.addresses.values())) as client:
        graph, count = client.create_graph(), 0
        for way in [signal.SIGKILL, signal.SIGSTOP]:
            leader = nodes.leader()
            assert client.cluster().leader == leader
            nodes.servers[leader].process.send_signal(way)
            for _ in range(20):
                try:
                    graph.write(payment, idempotency_key=way.name)
                    break
                except hubline.UnavailableError:
                    pass
            graph.execute("MATCH (a {_key: 'ann'}), (b {_key: 'bob'}) CREATE (a)-[:T]->(b)")
            with graph.write_stream() as stream:
                stream.send(payment)
            count += 3
            assert graph.degree("ann") == count
            if way == signal.SIGKILL:
                nodes.servers[leader].kill()
                nodes.start(leader)
            else:
                nodes.servers[leader].process.send_signal(signal.SIGCONT)

        leader = nodes.leader()
        with hubline.connect(nodes.addresses[min(set("abc") - {leader})]) as follower:
            copy = follower.graph()
            assert copy.after(graph.write(payment).revision).degree("ann") == count + 1
            graph.write(payment)
            assert copy.linearizable().degree("ann") == count + 2
            with pytest.raises(hubline.UnavailableError, match=nodes.addresses[leader]) as refused:
                copy.write(payment)
            assert refused.value.reason == "NOT_LEADER"


def test_single_servers_are_no_cluster(start_server):
    addresses = [start_server().address for _ in range(2)]
    with pytest.raises(hubline.PreconditionError, match="single server"):
        hubline.connect(addresses)
