"""The TCK's notation for values, and the driver's values in the same form."""

import re

from neo4j import graph, time

CONSTANTS = {"null": None, "true": True, "false": False}
ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"}
TOKEN = re.compile(r"'(?:\\.|[^'\\])*'|`[^`]*`|<-|->|-(?=[\[(])|[<>()\[\]{},:]|[^\s,:)\]}{]+", re.S)


def read(text):
    """A vertex, an edge or a path is a tuple that begins with its kind."""
    tokens = TOKEN.findall(text)[::-1]

    def eat(token):
        return tokens[-1:] == [token] and tokens.pop()

    def until(close, item):
        items = []
        while not eat(close):
            items.append(item())
            eat(",")
        return items

    def entry():
        key, _ = tokens.pop().strip("`"), eat(":")
        return key, value()

    def element(kind, close):
        names = []
        while eat(":"):
            names.append(tokens.pop().strip("`"))
        properties = value() if tokens[-1] == "{" else {}
        assert eat(close), text
        return kind, sorted(names), properties

    def path():
        parts = [value()]
        while not eat(">"):
            parts += [tokens.pop(), value(), tokens.pop(), value()]
        return "path", *parts

    def value():
        match token := tokens.pop():
            case "(":
                return element("vertex", ")")
            case "[":
                return element("edge", "]") if tokens[-1] == ":" else until("]", value)
            case "{":
                return dict(until("}", entry))
            case "<":
                return path()
            case _ if token[0] == "'":
                return re.sub(r"\\(.)", lambda found: ESCAPES.get(found[1], found[1]), token[1:-1])
            case _ if token in CONSTANTS:
                return CONSTANTS[token]
        return int(token) if re.fullmatch(r"-?\d+", token) else float(token)

    result = value()
    assert not tokens, text
    return result


def canonical(value, sort_lists=False):
    """Text that is the same for equal values, whether they were read or came from the driver."""

    def show(value):
        match value:
            case graph.Node():
                return show(("vertex", sorted(value.labels), dict(value)))
            case graph.Relationship():
                return show(("edge", [value.type], dict(value)))
            case graph.Path():
                parts = [value.start_node]
                for edge, reached in zip(value.relationships, value.nodes[1:], strict=True):
                    left, right = ("-", "->") if edge.start_node == parts[-1] else ("<-", "-")
                    parts += [left, edge, right, reached]
                return show(("path", *parts))
            case time.Date() | time.Time() | time.DateTime() | time.Duration():
                return show(time_text(value))
            case tuple():
                return f"({', '.join(map(show, value))})"
            case list():
                return f"[{', '.join((sorted if sort_lists else list)(map(show, value)))}]"
            case dict():
                return str({key: show(value[key]) for key in sorted(value)})
            case float():
                return repr(value + 0.0)
        return repr(value)

    return show(value)


def time_text(value):
    match value:
        case time.Date():
            return value.iso_format()
        case time.Duration():
            return duration_text(value)
        case time.DateTime():
            zone = getattr(value.tzinfo, "zone", None)
            return f"{value.date().iso_format()}T{clock_text(value)}" + (
                f"[{zone}]" if zone and zone != "UTC" else ""
            )
    return clock_text(value)


def clock_text(value):
    text = f"{value.hour:02}:{value.minute:02}"
    if value.second or value.nanosecond:
        text += f":{value.second:02}" + re.sub(r"\.?(000)*$", "", f".{value.nanosecond:09}")
    if (offset := value.utcoffset()) is None:
        return text
    minutes = int(offset.total_seconds()) // 60
    sign = "-" if minutes < 0 else "+"
    return text + (f"{sign}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}" if minutes else "Z")


def duration_text(value):
    def parts(total, units):
        sign, rest = "-" if total < 0 else "", abs(total)
        for size, unit in units:
            count, rest = divmod(rest, size)
            if unit == "S" and rest:
                count = f"{count}.{rest:09}".rstrip("0")
            yield f"{sign}{count}{unit}" if count else ""

    second = 10**9
    date = "".join([*parts(value.months, [(12, "Y"), (1, "M")]), *parts(value.days, [(1, "D")])])
    units = [(3600 * second, "H"), (60 * second, "M"), (second, "S")]
    clock = "".join(parts(value.seconds * second + value.nanoseconds, units))
    return f"P{date}T{clock or '0S'}" if clock or not date else f"P{date}"
