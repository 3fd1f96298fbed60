import numpy as np
import pytest
from deformation_cases import (
    checked,
    delaunay,
    grid,
    helix,
    polyline,
    random_chain,
    random_mesh_chain,
    residual,
    scattered,
    sphere,
    subdivided,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from msfn_cli.chains.chain import Chain
from msfn_cli.chains.complex import Complex
from msfn_cli.deformation import retraction
from msfn_cli.deformation.bounds import bounds
from msfn_cli.deformation.centres import candidate_centres
from msfn_cli.deformation.deform import deform
from msfn_cli.deformation.refine import refine
from msfn_cli.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")
dimensions = pytest.mark.parametrize(("p", "d"), [(2, 1), (3, 1), (3, 2)])
randoms = st.integers(0, 2**32).map(np.random.default_rng)
few = settings(max_examples=10)


def mapped(chain, mesh, function):
    return Chain(function(chain.points), chain.simplices, chain.coefficients), Complex(
        function(mesh.points), mesh.cells
    )


def rotation(random, p):
    return np.linalg.qr(random.normal(size=(p, p)))[0]


def on_lattice(random, p, d):
    """A chain that passes through vertices, and along edges, faces and the boundary, of `grid(3, p)`."""
    return random_chain(random, random.integers(0, 7, (7, p)) / 6, d)


def test_a_curve_worked_out_on_paper():
    # The ends are on the bottom edge, each nearest to a different vertex; the middle dips into the cell.
    mesh = Complex([[0, 0], [4, 0], [0, 3]], [[0, 1, 2]])
    result = checked(Chain([[0.5, 0], [2, 0.1], [3, 0]], [[0, 1], [1, 2]], [2, 2]), mesh)
    assert not len(result.P - Chain(mesh.points, [[0, 1]], [2]))
    assert result.Q.mass == pytest.approx(2 * (0.5 + 1))
    assert result.R.mass == pytest.approx(2 * 2.5 * 0.1 / 2)


@dimensions
@few
@given(randoms)
def test_the_theorem_holds_on_random_input(p, d, random):
    checked(random_chain(random, random.random((7, p)), d), scattered(random, 20, p))


@pytest.mark.parametrize(("p", "d"), [(1, 0), (2, 0), (3, 0), (4, 1), (4, 2), (4, 3)])
def test_the_theorem_holds_in_other_dimensions(p, d):
    random = np.random.default_rng(p + d)
    checked(random_chain(random, random.random((6, p)), d, count=2), grid(1 if p == 4 else 3, p))


@dimensions
@few
@given(randoms)
def test_a_cycle_stays_closed_and_sweeps_no_q(p, d, random):
    result = checked(
        random_chain(random, random.random((6, p)), d + 1, 2).boundary(), scattered(random, 30, p)
    )
    assert not len(result.P.boundary()) and not len(result.Q)


@dimensions
@few
@given(randoms, st.booleans(), st.sampled_from([1e-30, 1e-6, 1, 1e30]))
def test_through_vertices_and_along_faces_in_any_units(p, d, random, is_turned, unit):
    matrix = unit * (rotation(random, p) if is_turned else np.eye(p))
    checked(*mapped(on_lattice(random, p, d), grid(3, p), lambda x: x @ matrix))


@dimensions
def test_far_from_the_origin(p, d):
    random = np.random.default_rng(1)
    matrix = 10 * rotation(random, p)
    checked(*mapped(on_lattice(random, p, d), grid(3, p), lambda x: x @ matrix + 4e6), tolerance=1e-8)


@pytest.mark.parametrize("d", [1, 2])
@few
@given(randoms, st.sampled_from([0, 1e-13, 1e-10, 1e-7, 1e-4]))
def test_slivers_and_cells_without_volume(d, random, jitter):
    points = grid(3, 3).points
    mesh = delaunay(points + jitter * random.normal(size=points.shape) * (points > 0) * (points < 1))
    assert bounds(mesh, d).kappa2 > 1e3
    checked(on_lattice(random, 3, d), mesh)


@dimensions
@few
@given(randoms)
def test_a_chain_of_the_mesh_stays_put_however_it_is_cut_up(p, d, random):
    whole = scattered(random, 20, p)
    mesh = Complex(whole.points, whole.cells[random.random(len(whole.cells)) < 0.6])  # Far from convex.
    chain = random_mesh_chain(random, mesh, d)
    result = checked(chain, mesh)
    assert not len(result.P - chain) and not len(result.Q) and not len(result.R)
    result = checked(subdivided(chain), mesh)
    assert not len(result.P - chain) and result.Q.mass + result.R.mass < 1e-11


@dimensions
@few
@given(randoms)
def test_in_and_on_a_mesh_full_of_notches(p, d, random):
    whole = scattered(random, 12, p)
    mesh = Complex(whole.points, whole.cells[random.random(len(whole.cells)) < 0.6])
    checked(random_mesh_chain(random, refine(mesh, 3).mesh, d, count=40), mesh)


@few
@given(randoms)
def test_a_curve_on_a_curved_surface(random):
    surface = sphere(30)
    mesh = Complex(surface.points, surface.simplices)
    checked(random_mesh_chain(random, refine(mesh, 4).mesh, 1, count=60), mesh)


@few
@given(randoms)
def test_a_curve_on_a_tilted_plane(random):
    matrix = rotation(random, 3)[:2]
    checked(*mapped(on_lattice(random, 2, 1), grid(3, 2), lambda x: x @ matrix))


@pytest.mark.parametrize("height", [0, 1e-14, 1e-9, 1e-5])
def test_a_curve_crosses_the_needles_of_a_curved_surface(height):
    random, surface = np.random.default_rng(0), sphere(20)
    mesh = Complex(surface.points, surface.simplices)
    curve = random_mesh_chain(random, refine(mesh, 5).mesh, 1, count=150)
    for _ in range(2):  # Cut each triangle in three at a point just off one side.
        cells = random.permuted(mesh.cells, axis=1)
        weights = np.pad(
            random.dirichlet([2, 2], len(cells)) * (1 - height), [(0, 0), (0, 1)], constant_values=height
        )
        added = len(mesh.points) + np.arange(len(cells))
        points = np.concatenate([mesh.points, np.einsum("ni,nij->nj", weights, mesh.points[cells])])
        mesh = Complex(points, np.concatenate([np.c_[np.delete(cells, j, 1), added] for j in range(3)]))
    checked(curve, mesh)


def test_a_planar_curve_needs_no_third_coordinate():
    curve, square = polyline(np.array([[0.1, 0.1], [0.8, 0.3], [0.6, 0.9]])), grid(4, 2)
    lifted = Complex(np.pad(square.points, [(0, 0), (0, 1)]), square.cells)
    assert np.array_equal(deform(curve, lifted).P.simplices, deform(curve, square).P.simplices)


@pytest.mark.parametrize("d", [1, 2])
def test_single_precision_on_the_boundary_gets_a_warning(d):
    matrix, cube = rotation(np.random.default_rng(2), 3), grid(2, 3)
    wall = Chain([[0, 0, 0], [0, 1, 0.1], [0, 0.2, 0.9]], [[0, 1, 2]])
    chain, mesh = mapped(subdivided(wall if d == 2 else wall.boundary()), cube, lambda x: x @ matrix)
    with pytest.warns(InputWarning, match="off the mesh"):
        checked(Chain(chain.points.astype(np.float32), chain.simplices, chain.coefficients), mesh, 1e-5)


def test_a_soup_is_welded_and_every_run_is_the_same():
    ball, mesh = sphere(40), grid(4, 3)
    corners = ball.points[ball.simplices]
    soup = Chain(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3), ball.coefficients)
    first, second = deform(soup, mesh), deform(ball, mesh)
    assert len(first.P) and not len(first.Q) and not len(first.P - second.P)
    assert np.array_equal(first.R.points, second.R.points)


def test_the_empty_chain():
    result = deform(Chain(np.zeros((0, 3)), np.zeros((0, 2), int)), grid(1, 3))
    assert [(len(c), c.dimension) for c in (result.P, result.Q, result.R)] == [(0, 1), (0, 1), (0, 2)]


def test_the_check_notices_a_wrong_answer():
    chain, mesh = helix(30), grid(3, 3)
    result = deform(chain, mesh)
    assert residual(chain, result.P, result.Q, -result.R) > 1e-3
    assert residual(chain, result.P, -result.Q, result.R) > 1e-3


@pytest.mark.parametrize("chain", [sphere(100), helix(100)], ids=["sphere", "helix"])
def test_the_swept_mass_falls_with_the_cells(chain):
    coarse = grid(3, 3)
    meshes = [refine(coarse, factor).mesh for factor in (3, 6)]
    shapes = [bounds(mesh, chain.dimension) for mesh in meshes]
    ratios = [checked(chain, mesh).R.mass / shape.delta for mesh, shape in zip(meshes, shapes, strict=True)]
    assert max(ratios) < 1.2 * min(ratios)
    assert shapes[1].delta == pytest.approx(shapes[0].delta / 2)
    assert (shapes[1].kappa1, shapes[1].kappa2) == pytest.approx((shapes[0].kappa1, shapes[0].kappa2))


@pytest.mark.parametrize("p", [1, 2, 3, 4])
def test_centres_lie_in_the_ball_of_half_the_inradius(p):
    random = np.random.default_rng(p)
    vertices = random.normal(size=(50, p + 1, p))
    slopes = np.linalg.norm(np.linalg.inv(np.dstack([vertices, np.ones((50, p + 1))]))[:, :p], axis=1)
    inradius = 1 / slopes.sum(axis=1)
    offsets = candidate_centres(vertices, random) - slopes * inradius[:, None]
    distances = np.linalg.norm(np.einsum("cni,nij->cnj", offsets, vertices), axis=2) / inradius
    assert 0.45 < distances.max() <= 0.5


def test_choosing_centres_keeps_the_mass_down(monkeypatch):
    chain, mesh = helix(100), grid(6, 3)
    chosen = deform(chain, mesh)
    monkeypatch.setattr(retraction, "candidate_centres", lambda *given: candidate_centres(*given)[:1])
    assert chosen.R.mass < deform(chain, mesh).R.mass


def l_shape(p):
    cube = grid(2, p)
    return Complex(cube.points, cube.cells[(cube.points[cube.cells].mean(axis=1)[:, :2] < 0.5).any(axis=1)])


@pytest.mark.parametrize(
    ("chain", "mesh"),
    [
        (polyline(np.array([[0.5, 0.5], [1.001, 0.5]])), grid(2, 2)),
        (polyline(np.array([[0.5, 0.5, 0], [0.6, 0.5, 0.001]])), grid(2, 2)),
        (polyline(np.array([[0.9, 0.4], [0.4, 0.9]])), l_shape(2)),
        (polyline(np.array([[0.9, 0.4, 0.2], [0.4, 0.9, 0.7]])), l_shape(3)),
        (Chain([[0.9, 0.4, 0.2], [0.4, 0.9, 0.7], [0.1, 0.1, 0.1]], [[0, 1, 2]]), l_shape(3)),
        (Chain([[0.5001, 0.7, 0.5], [0.1, 0.7, 0.5], [0.1, 0.7, 0.5001]], [[0, 1, 2]]), l_shape(3)),
        (polyline(sphere(30).points[[0, 15]]), Complex(sphere(30).points, sphere(30).simplices)),
    ],
    ids=["end", "off the plane", "notch", "notch in 3D", "sheet over a notch", "sharp tip", "chord"],
)
def test_input_that_leaves_the_mesh_is_refused(chain, mesh):
    with pytest.raises(InputError, match="leaves the mesh"):
        deform(chain, mesh)


def test_a_sheet_may_run_along_a_notch_and_on_into_the_solid():
    checked(Chain([[0.5, 0.1, 0.1], [0.5, 0.95, 0.2], [0.5, 0.4, 0.9]], [[0, 1, 2]]), l_shape(3))


def test_meshes_that_are_no_complex_are_refused():
    square, line = grid(1, 2), polyline(np.array([[0.9, 0.1], [0.1, 0.8]]))
    twice = np.concatenate([square.points, square.points])
    with pytest.raises(InputError, match="overlap"):
        deform(line, Complex(twice, np.concatenate([square.cells, square.cells + 4])))
    with pytest.raises(InputError, match="duplicate points"):
        deform(line, Complex(twice, square.cells + np.array([[0], [4]])))
    with pytest.raises(InputError, match="dimension 3 or more"):
        deform(Chain(square.points, square.cells), square)
