"""Where in time and frequency one receiver's record holds noise that is not our shots.

Every shot is predicted from its neighbours alone, and the predictions are taken out of the record.
What is left of our shots is then alike from one to the next. A region in which far more is left
than the neighbouring shots have there is noise, whatever its size.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.shot_lines import ShotFrames
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.methods.noise.lasting import lasting_power
from rsfdeblend.methods.noise.spectrogram import (
    FAINT,
    NoisePower,
    Spectra,
    Spectrogram,
    power_of,
    smoothed,
)

Numbers = NDArray[np.float64]

_WINDOW, _WINDOWS = 0.5, (32, 512)  # s, for a few frequencies within swell; and samples
_BLOCK, _SPIKE = 8, 10.0  # samples, and how far their power may exceed that around them
_RUN, _COHERENT = 12, 0.05  # shots; and the share of the best frequency's coherence that is some
_BAND = 0.03  # of the strongest frequency's power
_UNUSUAL = 4.0  # times the usual power at a frequency, beyond what the other frequencies show
_BRIEF, _LASTING = 7, 13  # frames
_STEADY = 0.5  # times the mean power of the shots at a frequency: noise that is left at most times
_WELL, _FEWEST_WELL = 0.05, 3  # the same for a good prediction; frequencies that must have one
_SWELL = 8.0  # Hz; below it, shots are not aliased, and lack of coherence always counts
_SURE = 10.0  # standard deviations: the coherence of the best frequency, for any to be judged
_UNPREDICTABLE = 0.02  # of an arrival's power
# Times the power that our shots would leave: of a region, of its rim, and of cells that prove it.
_REGION, _RIM, _PROOF = 1.3, 2.0, 8.0
_ABOVE_SHOTS = 2.0  # times the neighbours' whole power, which such cells must have too
_FEWEST_PROOFS, _AMPLE_PROOFS = 3, 30
_LOUD, _ERRATIC, _MOSTLY = 2.0, 30.0, 0.6  # a loud arrival's power over the mean, how far
# one trace may exceed it, and the share of a region that this must explain
_GOING_ON, _SWELLING = 25, 10.0  # frames, and by how much noise may grow within them
_OURS = 10.0  # times the neighbours' whole power, which our own loud arrival may have
_LOCAL = 41  # frames, over which that mean is taken too
_ALIKE = 0.2  # squared coherence of a region with the prediction


class NoiseFinder:
    """For the live shots on a `path`, whose `combed` traces are in its order."""

    def __init__(self, record: Record, receiver: int, path: Indices, combed: Samples) -> None:
        acquisition = record.acquisition
        wanted = min(_WINDOW / acquisition.dt, acquisition.nt / 2.5)
        window = int(np.clip(2 ** round(np.log2(wanted)), *_WINDOWS))
        self._spectrogram = Spectrogram(window, acquisition.record_size)
        self._shots = ShotFrames(record, receiver, path, window // 2, self._spectrogram.frames)
        self._may_swell = np.fft.rfftfreq(window, acquisition.dt) < _SWELL
        self._has_shots = _coherent_frequencies(combed, window, self._may_swell)
        self._per_shot = np.count_nonzero(acquisition.weights) / (window // 2 * len(path))
        self._guessed = np.zeros(self._spectrogram.frames, np.float32)  # its share of each frame
        self._lasting: Samples | None = None

    def first_guess(self, samples: Samples, spared: Flags | None) -> NoisePower | None:
        """From the record alone, so only noise that is well above the shots."""
        spectra = self._spectrogram.spectra(samples)
        noise = self._judged(spectra, None, None, spared)
        self._guessed = noise.sum(axis=1) / power_of(spectra).sum(axis=1)
        return NoisePower.of(self._spectrogram, noise)

    def find(
        self, left: Samples, predicted: Samples, cleaned: Samples, spared: Flags | None
    ) -> NoisePower | None:
        """From what the `predicted` record has `left`. Its `spared` samples hold arrivals."""
        spectra = self._spectrogram.spectra
        rest, shots = spectra(despiked(left, self._spectrogram.hop)), spectra(predicted)
        steady = np.quantile(np.square(abs(rest)), 0.3, axis=0)
        spectrum = np.square(abs(shots)).mean(axis=0) + FAINT
        shares, band = steady / spectrum, spectrum > _BAND * (spectrum * ~self._may_swell).max()
        # Where no band is predicted well, the fault lies with the prediction.
        is_told = np.count_nonzero(band & (shares < _WELL)) >= _FEWEST_WELL
        self._has_shots &= (shares <= _STEADY) | ~(is_told | self._may_swell)
        if self._lasting is None:  # once, since the shots are weaker wherever it was taken out
            is_fair = self._guessed < _MOSTLY
            self._lasting = lasting_power(power_of(rest), power_of(shots), is_fair, self._per_shot)
        whole = self._expected(power_of(spectra(cleaned)))[0]
        lasting = self._lasting * ~self._spared_frames(spared)
        noise = np.maximum(self._judged(rest, shots, whole, spared), lasting)
        return NoisePower.of(self._spectrogram, noise)

    def _spared_frames(self, spared: Flags | None) -> Flags:
        """As (frame, 1)."""
        frames = np.zeros(self._spectrogram.frames, bool)
        if spared is not None:
            frames[np.rint(np.flatnonzero(spared) / self._spectrogram.hop).astype(int)] = True
        return np.asarray(ndimage.binary_dilation(frames)[:, None])

    def _judged(
        self, left: Spectra, predicted: Spectra | None, whole: Samples | None, spared: Flags | None
    ) -> Samples:
        power = power_of(left)
        expected, usual = self._expected(power)
        whole = expected if whole is None else whole
        own = np.float32(0) if predicted is None else _UNPREDICTABLE * power_of(predicted)
        # Less than the mean error of the shots does no harm. At first, that is not known.
        caution, floor = (2, 0.1) if predicted is None else (1, 1)
        expected = expected + own + floor * np.minimum(power, expected + own).mean()
        regions = _Regions(power > _REGION * expected)
        proofs = power > np.maximum(caution * _PROOF * expected, _ABOVE_SHOTS * whole)

        strengths = whole.mean(axis=1)
        around = ndimage.uniform_filter1d(strengths, _LOCAL)
        is_loud = strengths > _LOUD * np.maximum(around, strengths.mean())
        is_strong = ndimage.binary_dilation(strengths > _LOUD * strengths.mean())[:, None]
        is_loud, is_spared = ndimage.binary_dilation(is_loud)[:, None], self._spared_frames(spared)
        proofs &= ~is_spared
        # A loud arrival is often distorted on single traces, and no neighbour predicts that.
        arrivals = np.minimum(power, _ERRATIC * ndimage.maximum_filter(whole, (3, 5))) * is_loud
        is_ours = regions.sums(np.where(is_spared, power, arrivals)) > _MOSTLY * regions.sums(power)
        if predicted is not None:
            is_ours |= regions.coherence(left, predicted) > _ALIKE
        is_noise = (regions.sums(proofs) >= _FEWEST_PROOFS) & ~is_ours
        is_noise |= regions.sums(proofs & (arrivals < power)) >= _AMPLE_PROOFS
        noisy = regions.cells(is_noise)
        if not noisy.any():
            return np.zeros_like(power)
        noisy = ndimage.binary_dilation(noisy, iterations=2, mask=power > _RIM * (usual + own))
        noise = power * (noisy & ~is_spared)
        # A loud arrival stays where the noise before and after it is far weaker.
        is_arrival = is_strong & (power < _OURS * ndimage.maximum_filter1d(whole, 3, axis=0))
        around = _SWELLING * ndimage.maximum_filter1d(noise * ~is_arrival, _GOING_ON, axis=0)
        # The height of a vehicle's passage leaks into `whole`, but it lasts, and no arrival does.
        lasting = ndimage.grey_opening(noise, (_LASTING, 1), mode="constant")
        around = np.maximum(around, _SWELLING * lasting)
        return np.asarray(noise * ~(is_arrival & (noise > around)))

    def _expected(self, power: Samples) -> tuple[Samples, Samples]:
        """What our shots have, by their nearest neighbours, and by most of those far around.

        Swell can last for several shots. But it is narrow, and a loud arrival is broad and brief.
        """
        usual, beside = self._shots.usual(power) + FAINT, self._shots.beside(power)
        spectrum = usual.mean(axis=0) * self._has_shots
        band = spectrum >= _BAND * spectrum.max()
        with np.errstate(over="ignore"):
            loudness = np.median(beside[:, band] / usual[:, band], axis=1, keepdims=True)
            loudness /= np.maximum(ndimage.grey_opening(loudness, (_BRIEF, 1), mode="constant"), 1)
            most = _UNUSUAL * np.maximum(loudness, 1) * usual
        return np.maximum(np.minimum(beside, most), usual) * self._has_shots, usual


class _Regions:
    """The connected parts of some cells."""

    def __init__(self, cells: Flags) -> None:
        labels, self._count = ndimage.label(cells)
        self._cells, self._labels = cells, labels[cells] - 1

    def sums(self, table: Samples | Flags) -> Numbers:
        return np.bincount(self._labels, table[self._cells], self._count).astype(float)

    def coherence(self, one: Spectra, other: Spectra) -> Numbers:
        """Squared. A shot's own gain or static leaves something like its prediction."""
        product = one * other.conj()
        sizes = self.sums(np.square(abs(one))) * self.sums(np.square(abs(other)))
        return (self.sums(product.real) ** 2 + self.sums(product.imag) ** 2) / (sizes + 1e-300)

    def cells(self, chosen: Flags) -> Flags:
        cells = np.zeros_like(self._cells)
        cells[self._cells] = chosen[self._labels]
        return cells


def despiked(samples: Samples, reach: int) -> Samples:
    """Spikes are set aside in time alone. Here they would take whole frames with them."""
    blocks = np.pad(samples, (0, -len(samples) % _BLOCK)).reshape(-1, _BLOCK)
    power = smoothed(np.square(blocks).mean(axis=1)) + FAINT
    around = ndimage.median_filter(power, 4 * reach // _BLOCK + 1)
    gains = np.minimum(_SPIKE * around, power) / power
    return np.asarray(blocks * gains[:, None]).ravel()[: len(samples)]


def _coherent_frequencies(combed: Samples, window: int, may_swell: Flags) -> Flags:
    """Where the phase turns alike from shot to shot (Rayleigh's test), whatever the dip.

    At the other frequencies even steady noise is not ours, though all neighbours have it.
    """
    traces = np.pad(combed, ((0, 0), (0, -combed.shape[1] % window)))
    traces = traces[: (len(traces) - 1) // _RUN * _RUN + 1]
    spectrogram = Spectrogram(window, traces.size)
    phases = spectrogram.spectra(traces.ravel())[:-1].reshape(len(traces), -1, window // 2 + 1)
    phases /= abs(phases) + FAINT
    turns = (phases[1:] * phases[:-1].conj()).reshape(-1, _RUN, *phases.shape[1:])
    excess = np.square(abs(turns.sum(axis=1))) - np.square(abs(turns)).sum(axis=1)
    coherence = excess.mean(axis=(0, 1))
    is_told = coherence.max() > _SURE * _RUN / np.sqrt(excess[..., 0].size)
    return np.asarray((coherence >= _COHERENT * coherence.max()) | ~(is_told | may_swell))
