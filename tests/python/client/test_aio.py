"""What only `hubline.aio` has. The other files of tests run against it through `bridge`."""

import asyncio
import functools
import inspect
import re
import subprocess
import sys

import pytest

import hubline
from hubline import Edge, _private_server, _tasks, _threads, aio, append_edge, column, put_vertex

pytestmark = pytest.mark.one_client

ENDLESS = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b "


@pytest.fixture
def run(server, graph, event_loop):
    """run(scenario) calls the coroutine function with an `aio.Client` and its graph."""

    async def with_a_client(scenario):
        async with asyncio.timeout(120), aio.connect(server.address) as client:
            await scenario(client, client.graph())

    return event_loop.blocking(with_a_client)


async def until(condition):
    while not await condition():
        await asyncio.sleep(0.01)


def until_busy(client, expected):
    """Waits until the server holds a snapshot or runs an algorithm, or until it does neither."""

    async def condition():
        stats = await client.graph().stats()
        return bool(stats.open_snapshots or await client.jobs()) == expected

    return until(condition)


def blocking_name(name):
    return re.sub(r"^__a(enter|exit|iter|next)__$", r"__\1__", name)


def surface(thing):
    """The parameters of a function, or of each public method of a class."""
    if not inspect.isclass(thing):
        parameters = inspect.signature(thing).parameters.values()
        return [(each.name, each.kind, each.default) for each in parameters]
    found = {}
    for owner in reversed(thing.__mro__):
        if owner.__module__.startswith("hubline"):
            members = dict.fromkeys(inspect.get_annotations(owner)) | dict(vars(owner))
            for name, member in members.items():
                if not re.fullmatch(r"_(?!_).*", name):
                    is_method = inspect.isfunction(member)
                    found[blocking_name(name)] = surface(member) if is_method else None
    return found


def test_the_two_clients_have_the_same_surface():
    modules = {name: getattr(getattr(hubline, name), "__module__", "") for name in hubline.__all__}
    blocking = {name for name, module in modules.items() if module.startswith("hubline._blocking")}
    assert blocking == set(aio.__all__)
    assert not [name for name, module in modules.items() if module.startswith("hubline.aio")]
    for name in blocking:
        assert surface(getattr(aio, name)) == surface(getattr(hubline, name)), name


def test_threads_and_tasks_offer_all_that_the_source_uses():
    modules = [module for name, module in sys.modules.items() if name.startswith("hubline.aio.")]
    used = {name for it in modules for name in re.findall(r"runtime\.(\w+)", inspect.getsource(it))}
    assert "opening" in used
    assert used <= vars(_threads).keys() & vars(_tasks).keys()


def test_what_must_be_closed_can_be_awaited_entered_or_iterated(run):
    async def scenario(_, graph):
        async with graph.transaction() as tx:
            await tx.write(append_edge(1, 2))
        assert [edge async for edge in graph.edges()] == [Edge(1, 2)]
        async with graph.edges() as rows:
            assert await anext(rows) == Edge(1, 2)
        task = asyncio.create_task(graph.query("RETURN 1"))
        results = await asyncio.gather(task, graph.query("RETURN 2"))
        assert [await result.scalar() for result in results] == [1, 2]

    run(scenario)


def test_cancelling_a_task_stops_its_work_on_the_server(run):
    async def count(graph):
        return await (await graph.query(ENDLESS + "RETURN sum(a * b % 7)")).scalar()

    async def read_slowly(graph):
        async with graph.query(ENDLESS + "RETURN a, b") as rows:
            async for _ in rows:
                await asyncio.sleep(300)

    async def rank(graph):
        await graph.run("pagerank", iterations=2**32 - 1)

    async def hold(opening):
        async with opening:
            await asyncio.sleep(300)

    async def scenario(client, graph):
        await graph.write(append_edge(1, 2))
        holders = [lambda it: hold(it.transaction()), lambda it: hold(it.snapshot())]
        for work in count, read_slowly, rank, *holders:
            task = asyncio.create_task(work(graph))
            await until_busy(client, True)
            await asyncio.sleep(0.05)
            task.cancel()
            await asyncio.wait([task])
            assert task.cancelled()
            await until_busy(client, False)

    run(scenario)


def test_a_cancelled_load_or_transaction_commits_nothing(run):
    async def scenario(client, graph):
        with pytest.raises(TimeoutError):
            async with (
                graph.loader() as loader,
                graph.transaction() as tx,
                asyncio.timeout(None) as t,
            ):
                await loader.add_edges([1], [2])
                await tx.write(put_vertex(3))
                t.reschedule(0)
                await asyncio.sleep(300)
        # The block hides the timeout, and must neither commit nor seem to be cancelled itself.
        with pytest.raises(hubline.CancelledError):
            async with graph.transaction() as tx:
                await tx.write(put_vertex(3))
                with pytest.raises(TimeoutError):
                    await asyncio.wait_for(tx.execute(ENDLESS + "RETURN sum(a * b % 7)"), 0.1)
        await until_busy(client, False)
        assert (await graph.stats()).revision == 0

    run(scenario)


def test_closing_the_client_fails_the_calls_of_other_tasks_without_cancelling_them(run):
    async def scenario(client, graph):
        await graph.write(append_edge(1, 2))
        task = asyncio.create_task(graph.run("pagerank", iterations=2**32 - 1))
        await until_busy(client, True)
        await client.close()
        with pytest.raises(hubline.CancelledError):
            await task

    run(scenario)


def test_leaving_a_loop_over_rows_ends_the_call(run):
    async def scenario(client, graph):
        async for _ in graph.query(ENDLESS + "RETURN a, b"):
            break
        await until_busy(client, False)

    run(scenario)


def test_tasks_may_share_a_transaction(run):
    async def scenario(_, graph):
        async with graph.transaction() as tx:
            await asyncio.gather(*(tx.write(put_vertex(n, {"n": n})) for n in range(20)))
            vertices = await asyncio.gather(*map(tx.vertex, range(20)))
        assert [vertex["n"] for vertex in vertices] == list(range(20))

    run(scenario)


def test_tasks_may_share_a_write_stream(run):
    async def scenario(_, graph):
        rows = {"text": ["x" * 2000] * 500}
        async with graph.write_stream() as stream:
            ops = [append_edge(n, n, {"text": column("text")}) for n in range(3)]
            sent = await asyncio.gather(*(stream.send_rows(rows, op) for op in ops))
        for outcomes in sent:
            assert [commit.ranks for commit in outcomes] == [(rank,) for rank in range(500)]

    run(scenario)


def test_outcomes_are_refused_until_their_answers_have_come(run):
    async def scenario(_, graph):
        async with graph.write_stream() as stream:
            outcomes = await stream.send_rows({"key": [1, 2]}, put_vertex(column("key")))
            with pytest.raises(ValueError, match="flush"):
                outcomes.to_pandas()
            await stream.flush()
            assert outcomes.committed == 2

    run(scenario)


def test_a_callback_may_be_a_coroutine_function(run):
    async def scenario(_, graph):
        queue = asyncio.Queue()
        async with graph.write_stream(on_commit=lambda *outcome: queue.put(outcome)) as stream:
            await stream.send(append_edge(1, 2))
        assert queue.get_nowait() == (0, hubline.Commit(1, (0,)))

    run(scenario)


def test_a_refused_upload_keeps_its_reason_however_much_was_being_sent(run):
    async def scenario(client, _):
        for _ in range(20):
            with pytest.raises(hubline.NotFoundError):
                async with client.graph("absent").write_stream() as stream:
                    while True:
                        await stream.send(put_vertex(1, {"text": "x" * 1_000_000}))

    run(scenario)


def test_a_cancelled_start_leaves_no_server(tmp_path, monkeypatch, event_loop):
    slow = tmp_path / "never-listens"
    slow.write_text("#!/bin/sh\nexec sleep 300\n")
    slow.chmod(0o755)
    monkeypatch.setenv("HUBLINE_BIN", str(slow))
    earlier = set(_private_server._RUNNING)

    async def servers_are(count):
        return len(_private_server._RUNNING - earlier) == count

    async def scenario():
        async with asyncio.timeout(120):
            task = asyncio.create_task(aio.start())
            await until(functools.partial(servers_are, 1))
            task.cancel()
            await until(functools.partial(servers_are, 0))

    event_loop.blocking(scenario)()


def test_a_program_that_leaves_things_open_ends_quietly(server):
    program = """
import asyncio, sys, hubline

async def main():
    async with hubline.aio.connect(sys.argv[1]) as client:
        graph = client.graph()
        await graph.load_edges([1], [2])
        left_open = [await graph.snapshot(), await graph.transaction(), await graph.loader()]
        left_open += [await graph.write_stream(), await graph.edges()]

asyncio.run(main())
"""
    command = [sys.executable, "-W", "error", "-c", program, server.address]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
