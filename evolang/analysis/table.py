"""A table, as text, Markdown or CSV."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from evolang.store.export import write_csv

_MARKUP = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


class Table:
    """Rows with named columns. Iterating gives dicts, so `pandas.DataFrame(table)` works; `table[name]` is a column."""

    def __init__(self, names: Sequence[str], rows: Iterable[Sequence[Any]], digits: Mapping[str, int] = {}) -> None:
        self._names, self._rows, self._digits = list(names), list(rows), digits

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self._names, row, strict=True)) for row in self._rows)

    def __getitem__(self, name: str) -> list[Any]:
        if name not in self._names:
            raise KeyError(f"There is no column {name!r}. The columns: {', '.join(self._names)}.")
        return [row[name] for row in self]

    def text(self) -> str:
        """Aligned columns, with a dash where there is no number."""
        columns = [
            [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]
            for cells, numeric in self._cells()
            for width in [max(map(len, cells))]
        ]
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))

    def markdown(self) -> str:
        columns = [
            [title, "---:" if numeric else "---", *cells]
            for shown, numeric in self._cells()
            for title, *cells in [[_MARKUP.sub(r"\\\g<0>", cell) for cell in shown]]
        ]
        return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))

    def csv(self) -> str:
        """With every digit, and an empty cell where there is no number."""
        stream = io.StringIO()
        write_csv({name: [None if v != v else v for v in self[name]] for name in self._names}, stream, "\n")
        return stream.getvalue()

    def _cells(self) -> Iterator[tuple[list[str], bool]]:
        for name in self._names:
            values, digits = self[name], self._digits.get(name, 8)
            cells = [
                "-" if v is None or v != v else f"{v:.{digits}g}" if isinstance(v, float) else " ".join(str(v).split())
                for v in (name, *values)
            ]
            yield cells, bool(values) and all(isinstance(value, int | float) for value in values)

    __repr__, _repr_markdown_ = text, markdown
