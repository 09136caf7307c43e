"""What the shots of a crew tell about each other's harmonics.

The coefficients of a shot are the crew's, plus its vibrator's, plus its own. Each part is a
circular Gaussian, and the covariances of the last two are learnt by expectation-maximisation
(Dempster et al., 1977). So a loud shot speaks for itself, and a weak one follows its vibrator.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices
from rsfdeblend.methods.harmonics_basis import KNOTS, ORDERS, TERMS

Complex = NDArray[np.complex128]

_STEPS = 2  # for each new evidence; the covariances are kept from the last
_PSEUDO_COUNT = 2  # members that have only the diagonal of the covariance; few tell no more
_STRONGEST = 2  # times the pilot; more comes only from a shot that is not yet found
_ALONG_SWEEP = 0.8 ** abs(np.subtract.outer(np.arange(KNOTS), np.arange(KNOTS)))
# Before any data: the second harmonic has about a third of the pilot's amplitude.
_USUAL = np.kron(np.diag((0.6 / ORDERS) ** 2), _ALONG_SWEEP).astype(complex)


@dataclass(frozen=True)
class Evidence:
    """The normal equations `gram` c = `target` of each member, weighted by its noise."""

    gram: Complex
    target: Complex

    def energy(self, coefficients: Complex) -> float:
        """Of the ghosts of those harmonics, over the noise's power, for a usual member."""
        return float(np.vdot(coefficients, _times(self.gram, coefficients)).real) / len(self.gram)

    def summed(self, groups: Indices) -> Self:
        order = np.argsort(groups, kind="stable")
        firsts = np.flatnonzero(np.diff(groups[order], prepend=-1))
        return type(self)(*(np.add.reduceat(a[order], firsts) for a in (self.gram, self.target)))


class _Level:
    """Members that each differ from their parent by a part with that `covariance`."""

    def __init__(self, evidence: Evidence, covariance: Complex) -> None:
        widened = np.eye(TERMS) + evidence.gram @ covariance
        discount = np.asarray(np.linalg.inv(widened), np.complex128)
        self.for_parent = Evidence(discount @ evidence.gram, _times(discount, evidence.target))
        self._covariance, self._doubt = covariance, covariance @ discount.mean(axis=0)
        own = self.for_parent.target @ covariance.T
        self.log_likelihood = float(
            np.vdot(evidence.target, own).real - np.linalg.slogdet(widened)[1].sum()
        )

    def parts(self, parents: Complex) -> Complex:
        left = self.for_parent.target - _times(self.for_parent.gram, parents)
        return np.asarray(left @ self._covariance.T)

    def covariance(self, parts: Complex) -> Complex:
        """A better one, for these `parts`."""
        spread = parts.T @ parts.conj() / len(parts) + self._doubt
        share = _PSEUDO_COUNT / (_PSEUDO_COUNT + len(parts))
        return np.asarray((1 - share) * spread + share * np.diag(spread.diagonal().real))


class Crew:
    """`groupings` are guesses at each shot's vibrator. The likeliest is taken."""

    def __init__(self, groupings: list[Indices]) -> None:
        self._groupings = [np.unique(one, return_inverse=True)[1].ravel() for one in groupings]
        self.agreement = 0.0  # the ghosts' energy that shots share, over that which is their own
        self._of_shots, self._of_vibrators = _USUAL / 16, _USUAL / 4

    def coefficients(self, evidence: Evidence) -> Complex:
        """As (shot, term): their posterior means."""
        for step in range(_STEPS):
            shots = _Level(evidence, self._of_shots)
            if not step:
                groups = max(self._groupings, key=lambda one: self._log_likelihood(shots, one))
            vibrators, crew = self._upper_levels(shots, groups)
            mean = crew.parts(np.zeros((1, TERMS), complex))
            by_vibrator = vibrators.parts(mean)
            shared = (mean + by_vibrator)[groups]
            by_shot = shots.parts(shared)
            self._of_vibrators = vibrators.covariance(by_vibrator)
            self._of_shots = shots.covariance(by_shot)
        self.agreement = evidence.energy(shared) / (evidence.energy(by_shot) or np.inf)
        found = shared + by_shot
        return np.asarray(found / np.maximum(abs(found) / _STRONGEST, 1))

    def _upper_levels(self, shots: _Level, groups: Indices) -> tuple[_Level, _Level]:
        vibrators = _Level(shots.for_parent.summed(groups), self._of_vibrators)
        everyone = np.zeros(groups.max() + 1, np.int64)
        return vibrators, _Level(vibrators.for_parent.summed(everyone), _USUAL)

    def _log_likelihood(self, shots: _Level, groups: Indices) -> float:
        return sum(level.log_likelihood for level in self._upper_levels(shots, groups))


def _times(matrices: Complex, vectors: Complex) -> Complex:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
