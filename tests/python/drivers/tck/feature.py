"""Reads the part of Gherkin that the TCK is written in."""

import re
from dataclasses import dataclass, field


@dataclass
class Sentence:
    text: str
    block: str = ""
    table: list = field(default_factory=list)


def cases(path):
    """Gives the name and the sentences of each case, with each example of an outline as one."""
    background, scenarios = [], []
    sentences = background
    lines = (line.strip() for line in path.read_text(encoding="utf-8").split("\n"))
    for line in lines:
        keyword, _, rest = line.partition(" ")
        if keyword.startswith("Scenario"):
            number = re.search(r"\[\d+\]", rest)[0]
            sentences = list(background)
            scenarios.append((f"{path.stem} {number}", sentences))
        elif keyword in ["Given", "When", "Then", "And", "Examples:"]:
            sentences.append(Sentence(rest.rstrip("#")))
        elif line == '"""':
            sentences[-1].block = "\n".join(iter(lines.__next__, '"""'))
        elif line.startswith("|"):
            sentences[-1].table.append(cells(line))
    for name, sentences in scenarios:
        if sentences[-1].text:
            yield name, sentences
            continue
        names, *examples = sentences.pop().table
        for number, example in enumerate(examples, 1):
            values = dict(zip(names, example, strict=True))
            yield f"{name} #{number}", [filled(sentence, values) for sentence in sentences]


def cells(line):
    def unescape(match):
        return "\n" if match[1] == "n" else match[1]

    found = re.findall(r"((?:\\.|[^|\\])*)\|", line[1:])
    return [re.sub(r"\\([n|\\])", unescape, cell.strip()) for cell in found]


def filled(sentence, values):
    def fill(text):
        for name, value in values.items():
            text = text.replace(f"<{name}>", value)
        return text

    table = [[fill(cell) for cell in row] for row in sentence.table]
    return Sentence(fill(sentence.text), fill(sentence.block), table)
