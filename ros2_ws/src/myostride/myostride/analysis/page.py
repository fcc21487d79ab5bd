"""Self-contained HTML pages: no script, no network, and all text escaped."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any, Literal

from myostride.analysis.figures import Figure, new_figure, render
from myostride.analysis.tables import shown
from myostride.errors import require
from myostride.storage import write_atomically

_TEMPLATE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ title }}</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2329; background: #fff; margin: 0 auto;
       max-width: 60rem; padding: 2rem 1.25rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; line-height: 1.2; margin: 0 0 .3rem; }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .7rem; padding-bottom: .25rem;
     border-bottom: 2px solid #0072b2; break-after: avoid; }
header p, figcaption, caption, dt, footer { color: #55606a; }
header p { margin: 0 0 1.2rem; }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); gap: .6rem; }
dl div { background: #f2f5f7; border-radius: 6px; padding: .55rem .8rem; }
dt, figcaption, caption, footer { font-size: .85rem; }
dd { margin: 0; font-size: 1.15rem; font-weight: 600; }
.note { border-left: 4px solid #66707a; background: #f2f5f7; padding: .45rem .8rem;
        margin: .5rem 0; }
.good { border-color: #009e73; background: #eaf7f2; }
.warning { border-color: #d55e00; background: #fdf1e7; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; width: 100%; font-size: .9rem;
        font-variant-numeric: tabular-nums; }
caption { caption-side: bottom; text-align: left; padding-top: .4rem; }
th, td { text-align: left; padding: .28rem .6rem; border-bottom: 1px solid #e0e4e8; }
th { border-bottom-color: #66707a; vertical-align: bottom; }
.number { text-align: right; }
figure { margin: 1.2rem 0; }
img { width: 100%; height: auto; }
footer { margin-top: 2.5rem; border-top: 1px solid #e0e4e8; padding-top: .5rem; }
figure, tr, dl { break-inside: avoid; }
@page { margin: 15mm; }
@media print {
  body { padding: 0; font-size: 11px; print-color-adjust: exact; }
  h1 { font-size: 20px; }
  h2 { font-size: 14px; margin: 14px 0 4px; }
  table { font-size: 11px; }
  th, td { padding: 2px 6px; }
  .table, figure, footer { margin: 8px 0; }
  .table { overflow: visible; }
  dt, figcaption, caption, footer { font-size: 10px; }
}
</style>
</head>
<body>
<header><h1>{{ title }}</h1><p>{{ subtitle }}</p></header>
<main>
{% for block in blocks %}
{% if block.kind == "heading" %}
<h2>{{ block.text }}</h2>
{% elif block.kind == "text" %}
<p>{{ block.text }}</p>
{% elif block.kind == "note" %}
<p class="note {{ block.tone }}">{{ block.text }}</p>
{% elif block.kind == "facts" %}
<dl>{% for name, value in block.facts %}
<div><dt>{{ name }}</dt><dd>{{ value }}</dd></div>{% endfor %}
</dl>
{% elif block.kind == "table" %}
<div class="table"><table>
{% if block.text %}<caption>{{ block.text }}</caption>{% endif %}
<thead><tr>{% for cell in block.header %}
<th scope="col" class="{{ block.styles[loop.index0] }}">{{ cell }}</th>{% endfor %}
</tr></thead>
<tbody>{% for row in block.rows %}
<tr>{% for cell in row %}<td class="{{ block.styles[loop.index0] }}">{{ cell }}</td>{% endfor %}
</tr>{% endfor %}
</tbody></table></div>
{% else %}
<figure><img alt="{{ block.text }}" src="data:image/svg+xml;base64,{{ block.svg }}">
<figcaption>{{ block.text }}</figcaption></figure>
{% endif %}
{% endfor %}
</main>
<footer>{{ title }}.
Made with myostride, which is research software and not a medical device.</footer>
</body>
</html>
"""


def require_page_tools() -> None:
    """Stop now, before any long work, if pages cannot be made."""
    require("jinja2", "report")
    require("matplotlib", "report")


class Figures(str):
    """Numbers that are already written out, to be aligned in a table as numbers are."""


class Page:
    """A report, built from top to bottom. Every argument is plain text, never markup."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._blocks.append({"kind": "text", "text": text})

    def note(self, text: str, tone: Literal["plain", "good", "warning"] = "plain") -> None:
        """A remark that stands out from the text."""
        self._blocks.append({"kind": "note", "text": text, "tone": tone})

    def facts(self, facts: Mapping[str, object]) -> None:
        """A row of headline figures, each under its name."""
        self._blocks.append({"kind": "facts", "facts": [(k, shown(v)) for k, v in facts.items()]})

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[object]], caption: str = ""
    ) -> None:
        """A table. Floats show three significant digits; pass text for any other form."""
        styles = [
            "number" if any(_is_number(row[column]) for row in rows) else ""
            for column in range(len(header))
        ]
        cells = [[shown(cell) for cell in row] for row in rows]
        self._blocks.append(
            {"kind": "table", "text": caption, "header": header, "rows": cells, "styles": styles}
        )

    @contextmanager
    def figure(self, caption: str, height_in: float = 3.0) -> Iterator[Figure]:
        """An empty matplotlib figure, which joins the page at the end of the `with` block."""
        with new_figure(height_in) as figure:
            yield figure
        svg = base64.b64encode(render(figure, "svg")).decode()
        self._blocks.append({"kind": "figure", "text": caption, "svg": svg})

    def html(self) -> str:
        jinja2 = require("jinja2", "report")
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
        )
        template = environment.from_string(_TEMPLATE)
        return str(template.render(title=self._title, subtitle=self._subtitle, blocks=self._blocks))

    def write(self, path: Path) -> None:
        """Replace `path` with the page, in one step."""
        write_atomically(path, self.html().encode(errors="replace"))


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | Figures) and not isinstance(cell, bool)
