"""Reading the examples in a page of the manual. docs/development.md says how to write one."""

import re
import textwrap
from dataclasses import dataclass

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FIGURES = ROOT / "docs/figures/examples"

_BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>[a-z ]+): [^\n]+ -->\n+)?(?P<indent> *)```(?P<language>[^\n]*)\n"
    r"(?P<text>.*?)^(?P=indent)```$",
    re.M | re.S,
)
_FILE = re.compile(r"# (?P<appended>add to )?(?P<name>[\w/-]+\.\w+)\n")
_NUMBER = r"-?\d[\d,.]*(e[+-]\d+)?|\bNaN\b"
_PROMPTED = {"console": r"(^\$ .*\n)", "pycon": r"(^>>> .*\n(?:\.\.\.(?: .*)?\n)*)"}


@dataclass
class Step:
    """A command, or a statement of Python."""

    typed: str  # as the page has it, with its prompts
    shown: str | None  # its output, or None if the page leaves that out

    @property
    def code(self):
        return re.sub(r"^(\$|>>>|\.\.\.) ?", "", self.typed, flags=re.M)


@dataclass
class Block:
    """A fenced block, with the mark in the comment above it."""

    language: str
    text: str
    mark: str | None
    span: tuple[int, int]
    indent: str

    @property
    def file(self):
        """Return the match of a first line that names a file, or None."""
        return _FILE.match(self.text)

    def steps(self):
        if self.language == "sh":
            return [Step(line, None) for line in self.text.replace("\\\n", "").splitlines(True)]
        before, *pieces = re.split(_PROMPTED[self.language], self.text, flags=re.M)
        assert not before, f"no prompt before {before!r}"
        return [Step(typed, shown) for typed, shown in zip(pieces[::2], pieces[1::2], strict=True)]


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


def blocks_of(text):
    return [
        Block(b["language"], textwrap.dedent(b["text"]), b["mark"], b.span("text"), b["indent"])
        for b in _BLOCK.finditer(text)
        if not b["language"].startswith("{")  # a directive of the site
    ]


def figures_of(text):
    """Return the figures in a page that its examples make."""
    return [FIGURES / name for name in re.findall(r"figures/examples/([\w-]+\.png)\)", text)]


def comparable(output, varies=False):
    """Return an output's words, without its times and dates. If it `varies`, without any numbers."""
    output = re.sub(r"\d{4}-\d\d-\d\d[T ][\d:+]+", "DATE", output)
    output = re.sub(r"\d[\d.]* (ms|s|min|h)\b( on \d+ cores?)?", "TIME", output)
    output = re.sub(r"^(tasks +about|seconds) +[\d.]+", r"\1", output, flags=re.M)
    lines, column = [], 0
    for words in map(str.split, output.splitlines()):
        if words[:1] == ["operator"] and "seconds" in words:
            column = words.index("seconds") - len(words)  # from the right, since a label may have spaces
        elif 0 < -column <= len(words) and re.fullmatch(_NUMBER, words[column]):
            words[column] = "TIME"
        lines.append(re.sub(_NUMBER, "0", " ".join(words)) if varies else " ".join(words))
    return "\n".join(lines).strip()
