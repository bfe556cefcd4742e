"""MkDocs hooks, so that the same pages read well in the repository and on the site.

The README becomes the front page. A file outside docs/ that a page links to becomes a listing.
`::: PACKAGE` becomes one entry for each of the package's public names.
"""

import importlib
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

from pages import DOCS, LINK, PACKAGES, ROOT, links

README = ROOT / "README.md"
FRONT_PAGE = "index.md"
LANGUAGES = {".py": "python", ".pyi": "python", ".toml": "toml", ".cff": "yaml"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, FRONT_PAGE, content=README.read_text(encoding="utf-8")))
    linked = {
        (_source(page).parent / file).resolve()
        for page in files.documentation_pages()
        for file, _ in links(page.content_string)
    }
    for path in sorted(filter(_is_listed, linked)):
        listing = File.generated(
            config, _address(path), content=_listing(path), inclusion=InclusionLevel.NOT_IN_NAV
        )
        files.append(listing)
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def relink(found: re.Match[str]) -> str:
        file, mark, anchor = (found["target"] or "").partition("#")
        path = (_source(page.file).parent / file).resolve()
        if not file or "://" in file or not path.is_file():
            return found[0]  # MkDocs reports a link that leads nowhere.
        address = posixpath.relpath(_address(path), posixpath.dirname(page.file.src_uri) or ".")
        return f"]({address}{mark}{anchor})"

    markdown = LINK.sub(relink, markdown)
    return re.sub(rf"^::: ({'|'.join(PACKAGES)})$", _entries, markdown, flags=re.MULTILINE)


def _source(file: File) -> Path:
    return README if file.src_uri == FRONT_PAGE else DOCS / file.src_uri


def _is_listed(path: Path) -> bool:
    return path.is_file() and path != README and not path.is_relative_to(DOCS)


def _address(path: Path) -> str:
    if _is_listed(path):
        return f"source/{path.relative_to(ROOT).as_posix()}.md"
    return FRONT_PAGE if path == README else path.relative_to(DOCS).as_posix()


def _listing(path: Path) -> str:
    code = path.read_text(encoding="utf-8")
    return (
        "---\nsearch:\n  exclude: true\n---\n\n"
        f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
        f"`````{LANGUAGES.get(path.suffix, 'text')}\n{code}`````\n"
    )


def _entries(found: re.Match[str]) -> str:
    """Functions, then classes, then constants, each in alphabetical order."""
    names = importlib.import_module(found[1]).__all__
    ordered = sorted(names, key=lambda name: (name.isupper(), name[0].isupper(), name))
    return "\n\n".join(f"::: {found[1]}.{name}" for name in ordered)
