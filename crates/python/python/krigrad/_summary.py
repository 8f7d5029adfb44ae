"""A fitted model in tables, for a terminal and a notebook."""

from dataclasses import dataclass
from html import escape

from ._host import Host
from ._model import Model

Rows = list[list[str]]


@dataclass(frozen=True, repr=False)
class Summary:
    """It prints as text, and shows as tables in a notebook."""

    tables: list[tuple[str, Rows]]
    warnings: list[str]
    dates: list[str]
    _text: str = ""

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        warnings = [("Warnings", [[sentence] for sentence in self.warnings])] if self.warnings else []
        html = ""
        for heading, rows in self.tables + warnings:
            lines = ("".join(f'<td style="text-align:left">{escape(cell)}</td>' for cell in row) for row in rows)
            html += f"<h4>{escape(heading)}</h4><table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
        return html


@dataclass(frozen=True, repr=False)
class Report:
    """A whole page of `html`, which shows in a notebook."""

    html: str

    def __repr__(self) -> str:
        return "<a krigrad report: a notebook shows it, and report(path) writes it>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles from the notebook's.
        return f'<iframe srcdoc="{escape(self.html)}" style="width:100%;height:80vh;border:0"></iframe>'


def summarise(model: Model, host: Host) -> Summary:
    forms = model.native.summary(host)
    return Summary(forms["tables"], list(model.facts["warnings"]), model.native.dates(), forms["text"])
