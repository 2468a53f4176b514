"""`hubline.aio` behind a blocking face, so that the same tests run against both clients.

The event loop has a thread of its own. A `Bridge` makes each call of its object there, and waits.
"""

import asyncio
import inspect
import threading

import hubline


def is_of_aio(value):
    return str(type(value).__module__).startswith(f"{hubline.aio.__name__}.")


class Loop:
    def __enter__(self):
        self._faults = []
        started = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._run(started)], daemon=True)
        self._thread.start()
        started.wait()
        return self

    async def _run(self, started):
        self._loop, self._ended = asyncio.get_running_loop(), asyncio.Event()
        self._loop.set_exception_handler(lambda _, context: self._faults.append(context))
        started.set()
        await self._ended.wait()

    def __exit__(self, *exception):
        self._loop.call_soon_threadsafe(self._ended.set)
        self._thread.join()

    def check(self):
        faults, self._faults = self._faults, []
        assert not faults, f"asyncio would have printed these: {faults}"

    def bridged(self, value):
        return Bridge(self, value) if is_of_aio(value) else value

    def blocking(self, function):
        async def outcome_of(arguments, keywords):
            # A KeyboardInterrupt that left the task would stop the loop.
            try:
                result = function(*arguments, **keywords)
                return [await result if inspect.isawaitable(result) else result, None]
            except BaseException as error:
                return [None, error]

        def call(*arguments, **keywords):
            running = asyncio.run_coroutine_threadsafe(outcome_of(arguments, keywords), self._loop)
            outcome = running.result()
            result, error = outcome
            # The loop may hold the list for a while, and tests look at what dropping does.
            outcome.clear()
            if error is not None:
                raise error
            return self.bridged(result)

        return call


class Bridge:
    def __init__(self, loop, target):
        self._loop = loop
        self._target = target

    def __getattr__(self, name):
        value = getattr(self._target, name)
        return self._loop.blocking(value) if inspect.ismethod(value) else self._loop.bridged(value)

    def __repr__(self):
        return repr(self._target)

    def __enter__(self):
        return self.__aenter__()

    def __exit__(self, *exception):
        return self.__aexit__(*exception)

    def __iter__(self):
        return self

    def __next__(self):
        try:
            return self.__anext__()
        except StopAsyncIteration:
            raise StopIteration from None

    def transact(self, body, **options):
        def on_a_thread(transaction):
            return asyncio.to_thread(body, self._loop.bridged(transaction))

        return self._loop.blocking(self._target.transact)(on_a_thread, **options)
