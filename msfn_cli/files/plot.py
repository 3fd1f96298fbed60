"""The input and each result, side by side."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from msfn_cli.chains.chain import Chain
from msfn_cli.errors import warn
from msfn_cli.files.plot_camera import Camera
from msfn_cli.files.plot_figure import ADDED, DPI, FAINT, INK, KEPT, REMOVED, check_plot, figure_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from msfn_cli.scales.flat_norm import Result

__all__ = ["check_plot", "plot_results"]

MOST_RESULTS = 99
_HEADING, _LEGEND, _GAP = 0.55, 0.4, 0.12  # Inches.


def plot_results(path: str | Path, chain: Chain, results: Sequence[Result]) -> None:
    """Draw the chain, then the results from the largest λ, which removes the least, to the smallest."""
    check_plot(path)
    from msfn_cli.files.plot_panel import draw

    logging.getLogger(__name__).info("Drawing %s", path)
    shown = sorted(results, key=lambda result: -result.lam)
    if len(shown) > MOST_RESULTS:
        warn(f"{path} shows {MOST_RESULTS} of the {len(shown):,} results, evenly picked")
        shown = [shown[i] for i in np.linspace(0, len(shown) - 1, MOST_RESULTS).round().astype(int)]
    camera = _camera(chain, shown)
    count = len(shown) + 1
    rows = 1 if count <= 5 else max(2, round(math.sqrt(count / 1.7)))
    columns = math.ceil(count / rows)
    wide = float(np.clip(13 / columns, 2, 5))
    tall = wide * camera.height
    width, height = columns * (wide + _GAP) + _GAP, rows * (tall + _HEADING) + _LEGEND
    with figure_file(path, width, height) as figure:
        for i, (result, heading) in enumerate(zip([None, *shown], ["Input", *_headings(shown)], strict=True)):
            left, bottom = _GAP + i % columns * (wide + _GAP), height - (i // columns + 1) * (tall + _HEADING)
            axes = figure.add_axes((left / width, bottom / height, wide / width, tall / height))
            axes.set_axis_off()
            left_over = result.denoised if result else chain
            draw(axes, camera, round(wide * DPI), chain, left_over, result.removed if result else None)
            caption = f"mass {left_over.mass:.4g}" if len(left_over) else "nothing is left"
            if result and not result.optimal:
                caption += ", not proved optimal"
            for text, lift, size, colour in ((heading, 17, 13, INK), (caption, 4, 9, FAINT)):
                offset = {"xytext": (0, lift), "textcoords": "offset points", "xycoords": "axes fraction"}
                axes.annotate(text, (0.5, 1), ha="center", size=size, color=colour, **offset)  # type: ignore[arg-type]
        _legend(figure, chain.dimension)


def _camera(chain: Chain, results: Sequence[Result]) -> Camera:
    """One camera for all panels, on the points that the chains use; the mesh may be far larger."""
    is_used = np.zeros(len(chain.points), bool)
    for part in (chain, *(result.removed for result in results)):
        is_used[part.simplices] = True
    return Camera(chain.points[is_used])


def _headings(results: Sequence[Result]) -> list[str]:
    """Each λ, with as few digits as tell them all apart."""
    lambdas = {result.lam for result in results}
    digits = next(n for n in range(4, 18) if len({f"{lam:.{n}g}" for lam in lambdas}) == len(lambdas))
    return [f"λ = {result.lam:.{digits}g}" for result in results]


def _legend(figure: Figure, dimension: int) -> None:
    from matplotlib.patches import Patch

    keys = {"kept": KEPT, "new faces": ADDED} if dimension >= 2 else {"denoised": INK}
    handles = [
        Patch(facecolor=colour, label=label) for label, colour in {**keys, "removed": REMOVED + "90"}.items()
    ]
    figure.legend(handles=handles, loc="lower center", ncols=3, frameon=False, handlelength=1, fontsize=10)
