"""What a table shows, in any format. Each format has one template, in `workflow/report/`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from aiwma.files import write_text
from workflow.scripts.tables import text

TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parents[2] / "report"),
    autoescape=select_autoescape(["html.jinja"]),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters.update(markdown=text.markdown, latex=text.latex, breakable=text.breakable_latex)


@dataclass(frozen=True)
class Entry:
    """`rank` 1 is set in bold and 2 underlined."""

    text: str
    rank: int = 0


@dataclass(frozen=True)
class Row:
    """An entry for each column. A `minor` row belongs to the one above, as its errors do."""

    entries: list[Entry]
    minor: bool = False


@dataclass(frozen=True)
class Panel:
    """The title may be empty. A LaTeX float cannot run over a page, so each `page` gets one."""

    title: str
    rows: list[Row]
    page: str = ""


@dataclass(frozen=True)
class Table:
    """All text is plain. `align` has `l` or `r` for each column; `name` replaces LaTeX's Table."""

    caption: str
    header: Sequence[str]
    align: str
    panels: list[Panel]
    warnings: Sequence[str] = ()
    name: str = ""
    notes: Sequence[str] = ()

    @property
    def remarks(self) -> list[str]:
        return [*(f"Warning: {w}" for w in self.warnings), *(f"Note: {n}" for n in self.notes)]

    def typeset(self, suffix: str, key: str = "") -> str:
        """As `md`, `tex` or `html`. LaTeX can refer to the table as `tab:<key>`."""
        return TEMPLATES.get_template(f"table.{suffix}.jinja").render(table=self, key=key)

    def write(self, stem: Path) -> None:
        for suffix in ("md", "tex"):
            write_text(stem.with_name(f"{stem.name}.{suffix}"), self.typeset(suffix, stem.name))
