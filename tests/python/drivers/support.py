"""What several files of these tests need."""

import json
import time
import urllib.request

# It would take hours.
ENDLESS = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN sum(a % b)"


def rows(driver, text, /, **parameters):
    return [record.values() for record in driver.execute_query(text, **parameters).records]


def value(driver, text, /, **parameters):
    [[only]] = rows(driver, text, **parameters)
    return only


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def logged_address(server, message):
    entry = json.loads(next(line for line in server.log if message in line))
    return entry.get("fields", entry)["address"]


def metric(server, name):
    """One sample, of a server that has the options `--metrics 127.0.0.1:0`."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{logged_address(server, 'serving metrics')}/metrics") as response:
        lines = response.read().decode().splitlines()
    return next(float(line.split()[-1]) for line in lines if line.startswith(f"hubline_{name} "))
