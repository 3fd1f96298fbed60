"""Draw docs/images/deformation.png: `python -m benchmarks.deformation_picture`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from msfn_cli.chains.chain import Chain
from msfn_cli.chains.complex import Complex
from msfn_cli.deformation.deform import deform
from msfn_cli.deformation.pieces import Pieces
from msfn_cli.deformation.refine import refine
from msfn_cli.deformation.retraction import choose_centres, retract

PICTURE = Path(__file__).parents[1] / "docs/images/deformation.png"
COLOURS = {"T": "#1f63b5", "P": "#1a1a1a", "Q": "#d55e00", "R": "#f6d58e", "mesh": "#b8b8b8"}


def draw(axes: Axes, title: str, mesh: Complex, **parts: np.ndarray) -> None:
    axes.add_collection(
        PolyCollection(list(parts["R"]), color=COLOURS["R"], linewidth=0.3, label="R: swept by T")
    )
    axes.add_collection(
        LineCollection(list(mesh.points[mesh.simplices(1)]), color=COLOURS["mesh"], linewidth=0.8)
    )
    styles = {"P": (3, "P: T on the mesh"), "Q": (2, "Q: swept by ∂T"), "T": (2, "T: the input")}
    for name, (width, label) in styles.items():
        lines = LineCollection(
            list(parts.get(name, [])), color=COLOURS[name], linewidth=width, label=label, capstyle="round"
        )
        axes.add_collection(lines)
    axes.set(title=title, aspect="equal", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    axes.set_axis_off()


def one_step(axes: Axes) -> None:
    points = np.array([[0, 0.05], [1, 0.05], [0.42, 0.97]])
    t = np.linspace(0, 1, 13)[:, None]
    path = (1 - t) ** 2 * [0.45, 0, 0.55] + 2 * t * (1 - t) * [0.2, 0.45, 0.35] + t**2 * [0, 0.4, 0.6]
    pieces = Pieces(
        np.tile([0, 1, 2], (12, 1)), np.stack([path[:-1], path[1:]], axis=1), np.ones(12, np.int64)
    )
    centres = choose_centres(points, [pieces], np.random.default_rng(0))[0]
    image, prisms = retract(pieces, centres)
    parts = {"T": pieces, "P": image, "R": prisms}
    draw(
        axes,
        "One retraction",
        Complex(points, [[0, 1, 2]]),
        **{k: v.positions(points) for k, v in parts.items()},
    )

    centre = centres[0] @ points
    rays = [[centre, end] for end in image.positions(points)[::2, 0]]
    axes.add_collection(LineCollection(rays, color="#777777", linewidth=0.6, linestyle=":"))
    sides = np.linalg.norm(np.roll(points, 1, axis=0) - np.roll(points, 2, axis=0), axis=1)
    inradius = abs(np.linalg.det(points[1:] - points[0])) / sides.sum()
    axes.add_patch(
        Circle(sides @ points / sides.sum(), inradius / 2, fill=False, color="#777777", linestyle="--")
    )
    axes.plot(*centre, "o", color="#777777")
    axes.annotate("centre", centre, (8, -10), textcoords="offset points", color="#555555")


def main() -> None:
    figure = Figure(figsize=(12, 4.9), layout="constrained")
    panels = figure.subplots(1, 3)
    one_step(panels[0])
    t = np.linspace(0, 1, 80)
    points = np.column_stack([0.08 + 0.8 * t, 0.47 + 0.36 * np.sin(6.4 * t + 0.3) * (1 - 0.3 * t)])
    curve = Chain(points, np.column_stack([np.arange(79), np.arange(1, 80)]))
    square = Complex(
        np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.45, 0.55]]), [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
    )
    for axes, factor in zip(panels[1:], (3, 9), strict=True):
        mesh = refine(square, factor).mesh
        result = deform(curve, mesh)
        parts = {name: chain.points[chain.simplices] for name, chain in vars(result).items()}
        draw(axes, f"{len(mesh.cells)} triangles: M(R) = {result.R.mass:.3f}", mesh, **parts)
    figure.legend(
        *panels[1].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
        reverse=True,
    )
    figure.savefig(PICTURE, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main()
