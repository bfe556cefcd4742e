"""The blocks and links of a Markdown page, for the site, the notebook and the tests."""

import ast
import contextlib
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PACKAGES = ("dpp_env", "dpp_solver", "dpp_agents", "dpp_training", "dpp_cli")

FENCE = re.compile(r"^(<!-- not run -->\n+)?```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Code comes first, so that what looks like a link inside it is matched without a target.
LINK = re.compile(r"^```.*?^```$|`[^`\n]*`|\]\((?P<target>[^)\s]+)\)", re.MULTILINE | re.DOTALL)

OUTPUT = "Output"
"""The title of a block that holds exactly what the Python block before it prints."""
VARYING_OUTPUT = "Output of one run"
"""The same, where the numbers depend on the machine."""


class Block(NamedTuple):
    language: str
    title: str | None
    code: str
    line: int
    runs: bool
    span: tuple[int, int]
    """Where `code` lies in the page."""

    @property
    def is_output(self) -> bool:
        return self.title in (OUTPUT, VARYING_OUTPUT)


def blocks(text: str) -> Iterator[Block]:
    for found in FENCE.finditer(text):
        title = re.search(r'title="(.+?)"', found[3])
        line = text.count("\n", 0, found.start(4))
        yield Block(found[2], title and title[1], found[4], line, not found[1], found.span(4))


def links(text: str) -> list[tuple[str, str]]:
    """The file and anchor of each link within the project. The file is empty for this page."""
    targets = (found["target"] for found in LINK.finditer(text))
    return [target.partition("#")[::2] for target in targets if target and "://" not in target]


def run_cell(block: Block, page: Path, namespace: dict[str, Any]) -> tuple[str, Any]:
    """Run a Python block as a notebook would: what it prints, and its last expression's value."""
    tree = ast.parse("\n" * block.line + block.code)
    last = tree.body[-1] if tree.body else None
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if isinstance(last, ast.Expr):
            exec(compile(ast.Module(tree.body[:-1], []), page, "exec"), namespace)
            value = eval(compile(ast.Expression(last.value), page, "eval"), namespace)
        else:
            exec(compile(tree, page, "exec"), namespace)
            value = None
    return printed.getvalue(), value
