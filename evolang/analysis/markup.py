"""The pieces of an HTML page. All that is given to them is shown as text."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

from evolang.analysis.plot.axes import Axes
from evolang.extras import required

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums } .table { overflow-x: auto }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0; white-space: pre }
tr { border-bottom: 1px solid #ddd } td.long { white-space: pre-wrap; overflow-wrap: anywhere; min-width: 16rem }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto; font-size: 13px } h2 { margin-top: 2.2rem }
figure { display: inline-block; vertical-align: top; margin: 0 1rem 1rem 0; max-width: 100% } img { max-width: 100% }
figcaption { text-align: center; overflow-wrap: anywhere; width: 0; min-width: 100% }
h1, h3, p { overflow-wrap: anywhere } summary { cursor: pointer; margin: .5rem 0 }
.warning { background: #fff4d6; border-left: 4px solid #e0a100; padding: .4rem .8rem }
.bar { display: inline-block; height: .75em; background: #1f77b4 }
"""
MOST_ROWS = 50
_LONG = 40  # characters, beyond which a cell may wrap, unless it is a row's label


class Share(float):
    """A number that a table shows as a percentage and a bar."""


def figure(caption: str, draw: Callable[[Axes], object], size: tuple[float, float], **options: Any) -> str:
    canvas, stream = required("matplotlib.figure", "plot").Figure(size, layout="constrained"), io.BytesIO()
    draw(canvas.add_subplot(**options))
    canvas.savefig(stream, format="png", dpi=160, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    image = f'<img width="{96 * size[0]:.0f}" alt="{escape(caption)}" src="{source}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def paragraph(text: str, *, warning: bool = False) -> str:
    return ('<p class="warning">' if warning else "<p>") + f"{escape(text)}</p>"


def folded(summary: str, markup: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{markup}</details>"


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, dict):
        return ", ".join(f"{_text(name)}: {_text(item)}" for name, item in value.items())
    return str(value)


def _cell(column: int, value: Any) -> str:
    if isinstance(value, Share):
        return f'<td>{value:.1%}</td><td><span class="bar" style="width: {16 * value:.2f}rem"></span></td>'
    text = _text(value)
    return ('<td class="long">' if column and len(text) > _LONG else "<td>") + f"{escape(text)}</td>"


def table(rows: Iterable[Sequence[Any]], titles: Sequence[str] = ()) -> str:
    """One that is too wide scrolls, so that its labels need not wrap."""
    listed = list(rows)
    head = f"<tr>{''.join(f'<th>{escape(title)}</th>' for title in titles)}</tr>" * bool(titles)
    body = "".join(f"<tr>{''.join(map(_cell, range(len(row)), row))}</tr>\n" for row in listed[:MOST_ROWS])
    more = f"<p>And {len(listed) - MOST_ROWS:,} more.</p>" * (len(listed) > MOST_ROWS)
    return f'<div class="table"><table>{head}{body}</table></div>{more}'
