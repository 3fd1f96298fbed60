"""What goes to the terminal. stdout carries the report, and stderr the warnings and progress."""

import json
import logging
import math
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from msfn_cli.errors import InputWarning


@contextmanager
def messages_on_stderr() -> Iterator[None]:
    """Show the library's warnings, and on a terminal its progress."""
    log, handler = logging.getLogger("msfn_cli"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("%(message)s ..."))
    if sys.stderr.isatty():
        log.setLevel(logging.INFO)
        log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(f"msfn: warning: {message}", err=True)
            yield
    finally:
        log.removeHandler(handler)


class Stopwatch:
    """Adds up the wall time of named steps."""

    def __init__(self, *steps: str):
        self.seconds = dict.fromkeys(steps, 0.0)

    @contextmanager
    def __call__(self, step: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[step] = self.seconds.get(step, 0.0) + time.perf_counter() - start


def echo_json(report: Any) -> None:
    """Strict JSON, in which null stands for a number that is not finite."""
    click.echo(json.dumps(_plain(report), indent=2, allow_nan=False))


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Aligned columns: text to the left, numbers to the right.

    >>> print(table(["name", "mass"], [["wall", 0.25], ["lid", 12]]))
    name  mass
    wall  0.25
    lid     12
    """
    cells = [list(header), *([figure(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    is_text = [all(isinstance(row[j], str) for row in rows) for j in range(len(header))]
    pads = [str.ljust if text else str.rjust for text in is_text]
    return "\n".join(
        "  ".join(pad(cell, width) for cell, width, pad in zip(line, widths, pads, strict=True)).rstrip()
        for line in cells
    )


def figure(value: object) -> str:
    """A value as a person likes to read it."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def count_cells(count: int, dimension: int) -> str:
    """
    >>> count_cells(1200, 3), count_cells(1, 1), count_cells(2, 4)
    ('1,200 tetrahedra', '1 edge', '2 4-simplices')
    """
    names = [("point", "points"), ("edge", "edges"), ("triangle", "triangles"), ("tetrahedron", "tetrahedra")]
    one, many = names[dimension] if dimension < 4 else (f"{dimension}-simplex", f"{dimension}-simplices")
    return f"{count:,} {one if count == 1 else many}"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
