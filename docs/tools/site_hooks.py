"""MkDocs hooks that make a site of pages which are written to be read in the repository.

README.md becomes the front page and gives the menu. A linked file outside docs/, such as an
example, becomes a page that shows it.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parents[1]
ROOT, README = DOCS.parent, DOCS.parent / "README.md"
# A code block matches first, so that nothing in it is taken for a link.
LINK = re.compile(r"^```(?s:.*?)^```|\]\((?!https?:)(?P<path>[^)\s#]+)", re.MULTILINE)
MENU_ROW = re.compile(r"^\| \[([^\]]+)\]\(docs/([\w-]+\.md)\) \|", re.MULTILINE)
LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".json": "json"}


def _place(path: Path) -> str:
    """Where a file or folder of the repository is on the site."""
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"repository/{path.relative_to(ROOT).as_posix()}.md"


def _linked(page: Path) -> set[Path]:
    links = LINK.finditer(page.read_text(encoding="utf-8"))
    return {(page.parent / link["path"]).resolve() for link in links if link["path"]}


def _contents(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix in LANGUAGES)


def _shown(path: Path) -> str:
    """A page with a file's text, or with links to a folder's files."""
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = (each.relative_to(path).as_posix() for each in _contents(path))
        return title + "".join(f"- [`{name}`]({path.name}/{name}.md)\n" for name in names)
    language = LANGUAGES.get(path.suffix, "text")
    return f"{title}````{language}\n{path.read_text(encoding='utf-8')}\n````\n"


def on_config(config: MkDocsConfig) -> None:
    # The README's last table lists every page, so a page's last row gives its title and its place.
    titles: dict[str, str] = {}
    for title, page in MENU_ROW.findall(README.read_text(encoding="utf-8")):
        titles.pop(page, None)
        titles[page] = title
    config.nav = [{"Overview": "index.md"}]
    for page, title in titles.items():
        inner = (DOCS / page).with_suffix("").glob("*.md")
        below = [_place(path) for path in sorted(inner, key=lambda path: path.stem)]
        config.nav.append({title: [page, *below] if below else page})


def on_files(files: Files, config: MkDocsConfig) -> None:
    files.append(File.generated(config, "index.md", abs_src_path=str(README)))
    linked = {path for page in (README, *DOCS.glob("*.md")) for path in _linked(page)}
    outside = {path for path in linked - {README} if not path.is_relative_to(DOCS)}
    outside |= {path for folder in outside if folder.is_dir() for path in _contents(folder)}
    for path in sorted(filter(Path.exists, outside)):  # MkDocs reports the links to the others.
        files.append(File.generated(config, _place(path), content=_shown(path)))


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    if page.file.abs_src_path is None:
        return markdown
    folder = Path(page.file.abs_src_path).parent

    def on_site(link: re.Match[str]) -> str:
        if not link["path"]:
            return link[0]
        target = _place((folder / link["path"]).resolve())
        return "](" + Path(os.path.relpath(target, Path(page.file.src_uri).parent)).as_posix()

    # A repository's viewer needs a bar in a table's code escaped. MkDocs would show the escape.
    markdown = re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), markdown)
    return LINK.sub(on_site, markdown)
