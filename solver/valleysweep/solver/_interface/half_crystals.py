"""The reflection matrices of semi-infinite crystals, by doubling a slab of rows until it transmits nothing.

The work is done on the waves u = p + iq and d = p − iq, which go up and down through a joint with the ports p and q.
Their matrices are unitary. Those of the ports themselves have poles, and doubling near one loses every digit.
"""

from dataclasses import dataclass

import numpy as np

from .._types import Complexes, Flags, Floats

# Doubling stops at this transmission. The error of the reflection matrices is its square.
_OPAQUE = 1e-7
# A wave that passes 2^26 rows is taken to propagate. It would have to lie within 1e-13 of a band's edge not to.
MOST_DOUBLINGS = 26


@dataclass(frozen=True, eq=False)
class HalfCrystals:
    """One crystal, cut in two between rows, at several points (phase, Ω)."""

    row: Complexes
    """[r, t′; t, r′] of one row."""
    upper: Complexes
    """r of the half above the cut: d = ru."""
    lower: Complexes
    """r′ of the half below: u = r′d."""
    in_gap: Flags
    """Whether each point lies in a gap. Where it does not, the reflection matrices are invalid."""

    def green(self) -> Complexes:
        """The Green's matrix G: the whole crystal's ports (p, q) for a source on the cut. It is finite in a gap."""
        # See methods.md (11.6). The two ports at the face of each half follow from the wave that enters it. For the
        # sources (a, b) those waves solve  u + ir′d = (b − ia)/2  and  ru + id = (b + ia)/2.
        one = np.eye(self.upper.shape[1])
        forwards, backwards = np.hstack([-0.5j * one, one / 2]), np.hstack([0.5j * one, one / 2])
        u = np.linalg.solve(one - self.lower @ self.upper, forwards - self.lower @ backwards)
        reflected = self.upper @ u
        d = -1j * (backwards - reflected)
        return np.concatenate([u + reflected, d - self.lower @ d], axis=1)

    def step_up(self) -> Complexes:
        """The map from u below one row of the upper half to u below the next: (1 − r₁′r)⁻¹ t₁."""
        _, _, up, top = blocks(self.row)
        return np.asarray(np.linalg.solve(np.eye(top.shape[1]) - top @ self.upper, up), dtype=complex)

    def step_down(self) -> Complexes:
        """The same for d above the rows of the lower half: (1 − r₁r′)⁻¹ t₁′."""
        bottom, down, _, _ = blocks(self.row)
        return np.asarray(np.linalg.solve(np.eye(bottom.shape[1]) - bottom @ self.lower, down), dtype=complex)

    def slowest(self) -> Floats:
        """The magnitude of the greatest Bloch factor, which is the same upwards and downwards."""
        return np.asarray(np.abs(np.linalg.eigvals(self.step_up())).max(axis=1))


def blocks(row: Complexes) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """r, t′, t and r′: reflection from below, transmission downwards and upwards, and reflection from above."""
    ports = row.shape[-1] // 2
    return row[..., :ports, :ports], row[..., :ports, ports:], row[..., ports:, :ports], row[..., ports:, ports:]


def doubled(row: Complexes, most: int = MOST_DOUBLINGS) -> HalfCrystals:
    """Double the slab repeatedly, by methods.md (11.5). Each point stops when its own slab is opaque."""
    bottom, down, up, top = blocks(row)
    ports, going = bottom.shape[1], np.arange(len(row))
    upper, lower, one = np.zeros_like(bottom), np.zeros_like(top), np.eye(ports)
    for _ in range(most):
        # With Y = (1 − r′r)⁻¹:  r ← r + t′rYt,  t′ ← t′(1 + rYr′)t′,  t ← tYt,  r′ ← r′ + tYr′t′
        rising = np.linalg.solve(one - top @ bottom, np.concatenate([up, top @ down], axis=2))
        falling = bottom @ rising
        falling[..., ports:] += down
        above, below = up @ rising, down @ falling
        bottom, down = bottom + below[..., :ports], below[..., ports:]
        up, top = above[..., :ports], top + above[..., ports:]
        opaque = np.abs(up).max(axis=(1, 2)) < _OPAQUE
        if opaque.any():
            upper[going[opaque]], lower[going[opaque]] = bottom[opaque], top[opaque]
            bottom, down, up, top, going = (each[~opaque] for each in (bottom, down, up, top, going))
        if not len(going):
            break
    in_gap = np.ones(len(row), bool)
    in_gap[going] = False
    return HalfCrystals(row, upper, lower, in_gap)
