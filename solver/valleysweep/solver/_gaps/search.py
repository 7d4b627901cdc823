"""Finds and proves the edges of gaps, by subdividing triangles of the Brillouin zone: methods.md §5."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._bloch.cost import trial_seconds
from .._bloch.order import Group
from .._bloch.spectrum import Brackets, Requests
from .._types import Flags, Floats, Integers
from .bound import SIGNS, ceilings
from .edges import GapEdges
from .samples import BandPrediction, sample
from .triangles import Triangles
from .zone import DEEPEST, Zone, distinct

# The observed curvature of bands is trusted only in triangles that were subdivided twice. Higher bands have finer
# features, so beyond this many bands, each fourfold increase needs one more subdivision.
_TRUSTED_DEPTH, _BANDS_AT_THAT_DEPTH = 2, 10
# Before any curvature is observed, a prediction's likely error is this share of a band's greatest change along a side.
_FIRST_ERROR = 0.05
# A gap's proof may use as many wavevectors as take about this many seconds, within these limits. Each costs two trials
# and some bookkeeping. The last number is how many times more the search for the edges may use.
_PROOF_SECONDS, _FEWEST_POINTS, _MOST_POINTS, _SEARCH_OVER_PROOF = 1.5, 10_000, 100_000, 3
_BOOKKEEPING_SECONDS = 5e-6
# Once a proof has used the first share of its budget, it refines only the triangles that intrude into the gap by at
# least the second share of the worst intrusion. That proves as much as possible when the budget runs out.
_RATIONED_AFTER, _SHARE_OF_WORST = 0.1, 0.3
# Quartering a triangle takes three new points, each of which it shares with a neighbour.
_POINTS_PER_TRIANGLE = 1.5
# Rows are taken a part at a time once they hold this many triangles, of about 250 bytes each.
_MOST_TRIANGLES = 40_000


class GapSearch:
    """Searches all the gaps of a group together, in rounds of subdivision. Everything is in the frame's units."""

    def __init__(self, group: Group, point_groups: Sequence[Sequence[Floats]], tolerance: float) -> None:
        self._spectrum, count = group.spectrum, group.typical.shape[1]
        batch = self._spectrum.batch
        self._zone = Zone(batch.frame.lattice.reciprocal, point_groups)
        self._trusted_depth = _TRUSTED_DEPTH + max(0, math.ceil(math.log(count / _BANDS_AT_THAT_DEPTH, 4)))
        trial = trial_seconds(batch.weighted_inclusions, self._spectrum.order, count)
        affordable = _PROOF_SECONDS / (2 * trial + _BOOKKEEPING_SECONDS)
        self._budget = min(max(affordable, _FEWEST_POINTS), _MOST_POINTS)

        self.edges = GapEdges(group.error_margin, count - 1, tolerance, self._spectrum.precision)
        design, corners = self._zone.coarsest_triangles()
        wavevectors, bands, lowest = self._coarsest_bands(group, design, corners)
        self.stop_below: Floats = lowest.omega
        """The minimum of band 1, which always lies at Γ."""
        self._floor = lowest.below * np.maximum(1 - np.nan_to_num(group.error_margin), 0)
        self._run(self._first_triangles(design, corners, wavevectors, bands))

    def _coarsest_bands(self, group: Group, design: Integers, corners: Integers) -> tuple[Floats, Brackets, Brackets]:
        """The corners' wavevectors; every band there (triangle, corner, band); and each design's band 1 at Γ."""
        designs, count = group.typical.shape
        owner = np.append(np.repeat(design, 3), np.arange(designs))
        points = np.vstack([corners.reshape(-1, 2), np.zeros((designs, 2), np.int64)])
        points = self._zone.representatives(owner, points)
        firsts, point = distinct(0 * owner, points)
        wavevectors = self._zone.wavevectors(points[firsts])

        pairs, request = np.unique(point * designs + owner, return_inverse=True)
        at, of = np.divmod(pairs, designs)
        guess, spread = group.first_guess(wavevectors)
        bands = np.broadcast_to(np.arange(count), (len(pairs), count))
        spread = np.broadcast_to(spread[at, 0], bands.shape)
        found = np.array(self._spectrum.bracket(wavevectors, Requests(at, of, bands, guess[at, of], spread)))
        at_corners = found[:, request[:-designs]].reshape(3, -1, 3, count)
        lowest = found[:, request[-designs:], 0]
        return wavevectors[point[:-designs]].reshape(-1, 3, 2), Brackets(*at_corners), Brackets(*lowest)

    def _first_triangles(self, design: Integers, corners: Integers, wavevectors: Floats, bands: Brackets) -> Triangles:
        """Make a copy of each coarsest triangle for each gap."""
        gaps = bands.omega.shape[-1] - 1
        row = (design[:, None] * gaps + np.arange(gaps)).ravel()

        def by_gap(lower_bands: Floats, upper_bands: Floats) -> Floats:
            heights = np.stack([lower_bands[..., :-1], -upper_bands[..., 1:]], axis=-1)
            return np.ascontiguousarray(heights.transpose(0, 2, 1, 3)).reshape(-1, 3, 2)

        height, bound = by_gap(bands.omega, bands.omega), by_gap(bands.above, bands.below)
        self.edges.absorb(np.repeat(row, 3), np.repeat(wavevectors, gaps, axis=0).reshape(-1, 2), height.reshape(-1, 2))
        likely_error, ceiling = (
            np.full((len(row), 2), value) for value in (_FIRST_ERROR * self._zone.sides.max(), np.inf)
        )
        first = Triangles(
            row, 0 * row, np.repeat(corners, gaps, axis=0), height, bound, 0 * height, likely_error, ceiling
        )
        return self._bounded(first[self.edges.undecided[row]])

    def _run(self, first: Triangles) -> None:
        waiting = [first]
        while waiting:
            triangles = waiting.pop()
            if len(triangles) > _MOST_TRIANGLES and np.ptp(triangles.row):
                earlier = triangles.row <= (triangles.row.min() + triangles.row.max()) // 2
                waiting += [triangles[~earlier], triangles[earlier]]
            elif len(triangles):
                waiting.append(self._round(triangles))

    def _round(self, triangles: Triangles) -> Triangles:
        """The triangles that may still matter, once those that need it have been quartered."""
        edges, row = self.edges, triangles.row
        # A triangle whose bound does not exceed the edges is dropped. Any other may matter again if its gap narrows.
        alive = edges.undecided[row] & (triangles.ceiling > edges.height[row]).any(axis=1)
        chosen = alive & (self._unproved(triangles) | self._may_hold_edge(triangles))
        goes_on = np.bincount(row[chosen], minlength=len(edges.gap)).astype(bool)[row]
        finished = alive & ~goes_on
        np.maximum.at(edges.ceiling, row[finished], triangles.ceiling[finished])
        kept = triangles[alive & goes_on & ~chosen]
        return kept + self._quartered(triangles[chosen]) if chosen.any() else kept

    def _unproved(self, triangles: Triangles) -> Flags:
        """Flag the triangles whose upper bound is too high for the proof, as far as the budget allows."""
        edges, row = self.edges, triangles.row
        unproved = (triangles.ceiling > edges.ceiling_allowed[row]).any(axis=1) & (triangles.depth < DEEPEST)
        if (rationed := edges.points[row] > _RATIONED_AFTER * self._budget).any():
            intrusion = np.minimum((triangles.ceiling - edges.height[row]).max(axis=1), edges.width[row])
            worst = np.zeros(len(edges.gap))
            np.maximum.at(worst, row[unproved], intrusion[unproved])
            unproved &= ~rationed | (intrusion >= _SHARE_OF_WORST * worst[row])
        after = edges.points + _POINTS_PER_TRIANGLE * np.bincount(row[unproved], minlength=len(edges.gap))
        return np.asarray(unproved & (after <= self._budget)[row])

    def _may_hold_edge(self, triangles: Triangles) -> Flags:
        """Flag the triangles in which both the bound and the band's curvature allow a higher edge."""
        edges, row = self.edges, triangles.row
        likely = np.where((triangles.depth >= self._trusted_depth)[:, None], triangles.likely_maximum(), np.inf)
        may_hold = (np.minimum(triangles.ceiling, likely) > edges.worth_seeking[row]).any(axis=1)
        can_seek = (triangles.depth < DEEPEST) & (edges.points[row] < _SEARCH_OVER_PROOF * self._budget)
        edges.unsettled[row[may_hold & ~can_seek]] = True
        return np.asarray(may_hold & can_seek)

    def _quartered(self, triangles: Triangles) -> Triangles:
        edges, row = self.edges, np.repeat(triangles.row, 3)
        points = self._zone.representatives(edges.design[row], triangles.middles.reshape(-1, 2))
        firsts, which = distinct(row, points)
        row, parent = row[firsts], firsts // 3
        prediction = BandPrediction(
            design=edges.design[row],
            gap=edges.gap[row],
            wavevector=self._zone.wavevectors(points[firsts]),
            height=(triangles.chords + triangles.bulge).reshape(-1, 2)[firsts],
            likely_error=triangles.likely_error[parent],
            ceiling=triangles.ceiling[parent],
            edge=edges.height[row],
        )
        height, bound = sample(self._spectrum, prediction)
        edges.absorb(row, prediction.wavevector, height)
        edges.points += np.bincount(row, minlength=len(edges.points))
        return self._bounded(triangles.quartered(height[which].reshape(-1, 3, 2), bound[which].reshape(-1, 3, 2)))

    def _bounded(self, triangles: Triangles) -> Triangles:
        """Return the triangles with the upper bounds that follow from their corners."""
        design = self.edges.design[triangles.row]
        reaches = (self._spectrum.batch.top_speed[design] * 0.5**triangles.depth)[:, None] * self._zone.sides
        # The bound holds for the exact crystal. So the truncation error is added to the heights, and is then removed
        # from the bounds, so that those can be compared with the computed edges.
        widening = 1 + self.edges.error[triangles.row, None] * SIGNS
        exact = ceilings(triangles.bound * widening[:, None], reaches, self._floor[design])
        return replace(triangles, ceiling=np.minimum(triangles.ceiling, exact / widening))
