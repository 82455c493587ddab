"""MkDocs hooks for the parts of the site that are not in docs/.

The pages link to each other as they lie in the repository, so that they can be read there too.
Here the README becomes the home page, every file that a page links to joins the site, and the
reference gets an entry for each public name.
"""

import inspect
import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import mtsp_gpu

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
LINK = re.compile(r"\[([^\]]*)\]\((?!https?:|#)([^)#]+)(#[^)]*)?\)")
FIRST = ["Problem", "read", "solve", "Solution", "evaluate", "load", "fewest_salesmen"]
MEMBERS = {"Problem": ["size", "stops", "depots", "distance", "replace"]}
"""For a class whose other members serve only the package, those that the reference shows."""
STYLE = ".md-grid { max-width: 72rem } .md-typeset td code { white-space: nowrap }"
"""The page is wide enough for 100 characters of code, and a table does not break a name."""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    waiting, done = [ROOT / "README.md", *DOCS.glob("*.md")], set()
    while waiting:
        if (source := waiting.pop()) in done:
            continue
        done.add(source)
        content: str | bytes = source.read_bytes()
        if source.suffix == ".md":
            content = relinked(source, waiting) + reference() * (source.name == "reference.md")
        elif source.suffix == ".py":
            content = f"# {source.name}\n\n```python\n{source.read_text('utf-8')}```\n"
        if present := files.get_file_from_path(place(source)):
            files.remove(present)
        files.append(File.generated(config, place(source), content=content))
    files.append(File.generated(config, "site.css", content=STYLE))
    return files


def place(source: Path) -> str:
    """Where a file of the repository lies in the site. A program is shown as a page."""
    if source == ROOT / "README.md":
        return "index.md"
    path = source.relative_to(DOCS if source.is_relative_to(DOCS) else ROOT)
    return (path.with_suffix(".md") if path.suffix == ".py" else path).as_posix()


def relinked(page: Path, linked: list[Path]) -> str:
    """The page with the site's links. The files that they lead to are added to ``linked``."""

    def link(match: re.Match[str]) -> str:
        text, target = match[1], (page.parent / match[2]).resolve()
        if not target.exists():
            return match[0]  # MkDocs reports the broken link, and names its page.
        if target.is_dir():
            return f"{text} (`{target.relative_to(ROOT).as_posix()}/`)"
        linked.append(target)
        path = Path(os.path.relpath(place(target), Path(place(page)).parent))
        return f"[{text}]({path.as_posix()}{match[3] or ''})"

    return LINK.sub(link, page.read_text("utf-8"))


def reference() -> str:
    """An entry for each public name: the usual ones, the other functions, the other classes."""
    others = sorted(
        set(mtsp_gpu.__all__) - set(FIRST),
        key=lambda name: (inspect.isclass(getattr(mtsp_gpu, name)), "Settings" in name, name),
    )
    return "".join(
        f"\n::: {getattr(mtsp_gpu, name).__module__}.{name}\n" + options(name)
        for name in FIRST + others
    )


def options(name: str) -> str:
    if name not in MEMBERS:
        return ""
    return f"    options:\n      inherited_members: true\n      members: {MEMBERS[name]}\n"
