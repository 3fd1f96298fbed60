"""Radial retraction of pieces from the centres of their hosts onto the hosts' facets."""

from collections.abc import Iterator, Sequence

import numpy as np

from msfn_cli.arrays import Array, Floats, Ints
from msfn_cli.chains.chain import Chain
from msfn_cli.chains.simplices import label_rows
from msfn_cli.deformation.centres import candidate_centres
from msfn_cli.deformation.pieces import Pieces, clip, joined


def choose_centres(points: Floats, chains: Sequence[Pieces], random: np.random.Generator) -> list[Floats]:
    """One centre for each host, from which the chains in it grow least; returned for each piece of each."""
    hosts = np.concatenate([chain.hosts for chain in chains])
    labels, first = label_rows(hosts)
    candidates = candidate_centres(points[hosts[first]], random)
    owners = np.split(labels, np.cumsum([len(chain) for chain in chains])[:-1])
    growth = np.zeros(candidates.shape[:2])
    for chain, owner in zip(chains, owners, strict=True):
        if not 1 < chain.corners.shape[1] < hosts.shape[1]:  # Points keep their mass; the rest is in place.
            continue
        moves = _resting_facets(chain) < 0
        chain, owner = chain[moves], owner[moves]
        before = np.bincount(owner, chain.masses(points), len(first))
        for score, centres in zip(growth, candidates, strict=True):
            for _, source, _, image in _cones(chain, centres[owner]):
                after = np.bincount(owner[source], image.masses(points), len(first))
                score += np.divide(after, before, out=np.zeros(len(first)), where=before > 0)
    # Rounded, so that the first candidate wins a tie in any units.
    best = candidates[
        np.nan_to_num(growth, nan=np.inf).astype(np.float32).argmin(axis=0), np.arange(len(first))
    ]
    return [best[owner] for owner in owners]


def retract(pieces: Pieces, centres: Floats) -> tuple[Pieces, Pieces]:
    """The image of the pieces on their hosts' facets, and the prisms that they sweep on the way.

    pieces − image = ∂(prisms) + (the prisms of ∂ pieces).
    """
    resting = _resting_facets(pieces)
    images, prisms = [], []
    for facet in range(pieces.hosts.shape[1]):
        part = pieces[resting == facet]
        images.append(
            Pieces(np.delete(part.hosts, facet, 1), np.delete(part.corners, facet, 2), part.coefficients)
        )
    moving, centres = pieces[resting < 0], centres[resting < 0]
    for facet, source, parts, image in _cones(moving, centres):
        start = parts[:, :, [facet]] * centres[source, None]
        start += np.where(np.arange(parts.shape[2]) == facet, 0, parts)
        end = np.insert(image.corners, facet, 0, axis=2)
        images.append(image)
        for j in range(parts.shape[1]):
            corners = np.concatenate([end[:, : j + 1], start[:, j:]], axis=1)
            prisms.append(Pieces(moving.hosts[source], corners, (-1) ** j * image.coefficients).tidied())
    return joined(images).tidied(), joined(prisms)


def degrees(points: Floats, pieces: Pieces, centres: Floats) -> Chain:
    """The chain that has each host as often, by sign, as pieces of its own dimension cover its centre."""
    cones = []
    for j in range(pieces.hosts.shape[1]):
        corners = pieces.corners.copy()
        corners[:, j] = centres
        cones.append(np.sign(np.linalg.det(corners)))
    # A piece with no volume may have any signs, but the centre is outside its box.
    is_near = ((pieces.corners.min(axis=1) <= centres) & (centres <= pieces.corners.max(axis=1))).all(axis=1)
    covers = is_near & (np.abs(np.sum(cones, axis=0)) == len(cones))
    return Chain(points, pieces.hosts[covers], pieces.coefficients[covers] * cones[0][covers])


def _resting_facets(pieces: Pieces) -> Array:
    """A facet of its host in which each piece lies already, or −1."""
    is_flat = (pieces.corners == 0).all(axis=1)
    return np.where(is_flat.any(axis=1), is_flat.argmax(axis=1), -1)


def _cones(pieces: Pieces, centres: Floats) -> Iterator[tuple[int, Ints, Floats, Pieces]]:
    """For each facet, the parts of the pieces in its cone from the centre: (facet, source, part, image).

    A part's coordinates are barycentric in the cone, the centre standing for the vertex opposite the facet.
    """
    width = pieces.hosts.shape[1]
    for facet in range(width):
        others = [j for j in range(width) if j != facet]
        apex = pieces.corners[:, :, facet] / centres[:, None, facet]
        in_cone = pieces.corners - apex[:, :, None] * centres[:, None]
        in_cone[:, :, facet] = apex
        parts, source = clip(in_cone, others)
        base = parts[:, :, others]
        image = base / np.where(parts[:, :, facet] == 0, 1, base @ np.ones(width - 1))[:, :, None]
        yield (
            facet,
            source,
            parts,
            Pieces(pieces.hosts[source][:, others], image, pieces.coefficients[source]),
        )
