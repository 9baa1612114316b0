"""MkDocs hooks, which make a site from pages that are written to be read in the repository.

- A link to a file outside docs/ leads to a page of the site that shows that file.
- Each page in docs/api/ gains the full docstrings of the names in its table.
- The glossary comes first in the results of a search.
"""

import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
PACKAGES = ("abm", "agents", "spaces", "visualization")
# The folder of the site that shows files from outside docs/.
OUTSIDE = "repository"
LANGUAGES = {".py": "python", ".toml": "toml", ".yaml": "yaml", ".yml": "yaml", ".cff": "yaml"}

# Code is matched first, so that what looks like a link inside code is left alone.
CODE_OR_LINK = re.compile(r"(?s)(`+).*?\1|]\((?![a-z]+:)(?P<path>[^)#\s]+)")
API_ROW = re.compile(r"(?m)^\| \[`(\w+)`]\([^)]*\)")
API_FOOTNOTE = re.compile(r"(?s)<!-- repository only -->.*")

log = logging.getLogger("mkdocs.hooks.epilanes")
source_copy = TemporaryDirectory(prefix="epilanes-docs-")


@event_priority(100)  # before mkdocstrings reads its settings
def on_config(config: MkDocsConfig) -> None:
    """Give mkdocstrings a copy of the source, in a folder that is called `epilanes`.

    The checkout is the package itself, but its folder may have any name.
    """
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    for path in [*ROOT.glob("*.py"), *sources]:
        text = path.read_text("utf-8")
        if (stub := path.with_suffix(".pyi")).exists():  # it lists the lazy exports
            text += stub.read_text("utf-8")
        # mkdocstrings shows doctests as code only under the plural heading.
        text = re.sub(r"(?m)^( *)Example:$", r"\1Examples:", text)
        copy = Path(source_copy.name, "epilanes", path.relative_to(ROOT))
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text, "utf-8")
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [source_copy.name]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Point the links that leave docs/ at new pages, which show the files that they name."""

    def site_path(target: Path) -> str:
        if target.is_relative_to(DOCS) and target.suffix != ".py":
            return target.relative_to(DOCS).as_posix()
        # No part may start with a dot or be README.md, which MkDocs would hide or rename.
        parts = (part.lstrip(".") for part in target.relative_to(ROOT).parts)
        path = f"{OUTSIDE}/{'-'.join(parts).replace('.', '-')}.md"
        if not files.get_file_from_path(path):
            files.append(page := File.generated(config, path, content=""))
            page.content_string = "---\nsearch:\n  exclude: true\n---\n" + (
                relinked(target.read_text("utf-8"), target, path, site_path)
                if target.suffix == ".md"
                else listing(target)
            )
        return path

    for file in files.documentation_pages():
        text = file.content_string
        if file.src_uri.startswith("api/"):
            text = with_docstrings(text, f"epilanes.{file.name}")
        elif file.name == "glossary":
            text = "---\nsearch:\n  boost: 4\n---\n" + text
        file.content_string = relinked(text, DOCS / file.src_uri, file.src_uri, site_path)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In a table, GitHub needs a backslash before a bar in code. MkDocs would show it."""

    def unescaped(row: re.Match[str]) -> str:
        return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"(?m)^\|.*", unescaped, markdown)


def relinked(text: str, source: Path, path: str, site_path: Callable[[Path], str]) -> str:
    """The Markdown of the file `source`, with links that work from `path` on the site."""

    def link(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = (source.parent / match["path"]).resolve()
        if not (target.is_relative_to(ROOT) and target.exists()):
            log.warning("%s links to %s, which is not in the repository.", source, match["path"])
            return match[0]
        return "](" + Path(os.path.relpath(site_path(target), Path(path).parent)).as_posix()

    return CODE_OR_LINK.sub(link, text)


def listing(target: Path) -> str:
    """A page that shows a file, or each file in a folder."""
    parts = [f"# `{target.relative_to(ROOT).as_posix()}`"]
    for path in sorted(target.iterdir()) if target.is_dir() else [target]:
        if path.is_file() and (path == target or path.suffix in LANGUAGES):
            fence = f'````{LANGUAGES.get(path.suffix, "text")} title="{path.name}"'
            parts.append(f"{fence}\n{path.read_text('utf-8').rstrip()}\n````")
    return "\n\n".join(parts)


def with_docstrings(text: str, package: str) -> str:
    """A page of docs/api/, whose table now links to the docstrings below it."""
    docstrings = [f"::: {package}.{name}" for name in API_ROW.findall(text)]
    text = API_ROW.sub(rf"| [`\1`][{package}.\1]", API_FOOTNOTE.sub("", text))
    return "\n\n".join([text, *docstrings])
