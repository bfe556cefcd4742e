"""Run docs/tutorial.md, and renew its outputs, its pictures and its notebook.

python docs/tools/tutorial.py              # everything
python docs/tools/tutorial.py --notebook   # only the notebook, after a change to the text
"""

import argparse
import contextlib
import re
import tempfile
from typing import Any

import jupytext

from pages import DOCS, FENCE, OUTPUT, blocks, run_cell

SOURCE = DOCS / "tutorial.md"
NOTEBOOK = DOCS / "tutorial.ipynb"
PICTURE = re.compile(r"\n+!\[[^\]]*\]\((img/tutorial-[\w-]+\.png)\)")


def notebook_text() -> str:
    """The tutorial as a notebook, less the outputs and pictures that its cells make."""
    text = PICTURE.sub("", SOURCE.read_text(encoding="utf-8"))
    text = FENCE.sub(lambda found: "" if f'title="{OUTPUT}' in found[3] else found[0], text)
    # Without the mark, Jupytext would make a code cell of a shell block.
    text = re.sub(r"^```sh$", "```console", text, flags=re.MULTILINE)
    notebook = jupytext.reads(text, fmt="md")
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}
    }
    for number, cell in enumerate(notebook.cells):
        cell.id, cell.metadata, cell.source = f"cell-{number}", {}, cell.source.strip()
    return str(jupytext.writes(notebook, fmt="ipynb")) + "\n"


def renew_results() -> None:
    import dpp_cli

    text = SOURCE.read_text(encoding="utf-8")
    namespace: dict[str, Any] = {"__name__": "__main__"}
    outputs, printed = [], ""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block in blocks(text):
            if block.is_output:
                outputs.append((block.span, printed))
            elif block.language == "python" and block.runs:
                printed, value = run_cell(block, SOURCE, namespace)
                if picture := PICTURE.match(text, block.span[1] + len("```")):
                    dpp_cli.save_figure(value, DOCS / picture[1], dpi=130)
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    SOURCE.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--notebook", action="store_true", help="renew only the notebook")
    if not parser.parse_args().notebook:
        renew_results()
    NOTEBOOK.write_text(notebook_text(), encoding="utf-8")


if __name__ == "__main__":
    main()
