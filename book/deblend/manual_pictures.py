"""Draws the pictures of the manual from synthetic data: `scons pictures`.

python book/deblend/manual_pictures.py FOLDER [NAME ...] draws all of them, or those named.
"""

import base64
import io
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mlab import specgram
from numpy.typing import NDArray
from PIL import Image
from scipy.linalg import hankel

import rsfdeblend
from rsfdeblend import Dataset
from rsfdeblend.apps.synth.paperwork import trace_headers
from rsfdeblend.synthetic.events import Hyperbola
from rsfdeblend.synthetic.field.kinds import make_field_survey

Array = NDArray[Any]

DT, DX = 0.004, 12.5  # s and m, as in the synthetic surveys
BLUE, ORANGE, GREEN, PURPLE = COLOURS = "#0072b2", "#d55e00", "#009e73", "#aa4499"
DPI = 90
PALETTE = 80  # colours; so few keep a picture of noisy traces under 100 kB


def panels(count: int, width: float = 10, height: float = 3.8) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height), layout="constrained")
    return figure, [figure.add_subplot(1, count, number + 1) for number in range(count)]


def rendered(figure: Figure) -> Image.Image:
    png = io.BytesIO()
    figure.savefig(png, dpi=DPI)
    return Image.open(png)


def show(
    axes: Axes,
    traces: Array,
    title: str,
    clip: float = 0.5,
    across: str = "Shot",
    down: str = "Time (s)",
    step: float = DT,
    first: float = 0,
) -> None:
    """`traces` is (trace, sample), and its samples lie `step` apart from `first` on."""
    extent = 0.5, len(traces) + 0.5, first + step * traces.shape[1], first
    axes.imshow(traces.T, "gray", aspect="auto", vmin=-clip, vmax=clip, extent=extent)
    axes.set(title=title, xlabel=across, ylabel=down)


def blended(shots: Array, factor: float = 2, **design: Any) -> tuple[Array, Array]:
    """The firing times and the combed traces."""
    count, samples = shots.shape[-2:]
    times = rsfdeblend.firing_times(count, samples * DT / factor, **design)
    return times, np.asarray(rsfdeblend.pseudodeblend(rsfdeblend.blend(shots, times, DT), times))


def rated(title: str, truth: Array, estimate: Array) -> str:
    return f"{title}: {round(rsfdeblend.quality_db(truth, estimate))} dB"


def demo() -> Image.Image:
    shots = rsfdeblend.make_survey("hyperbolic").traces()
    times, combed = blended(shots)
    clean = np.asarray(rsfdeblend.fourier(combed, times, DT))
    figure, (before, after, truth) = panels(3)
    show(before, combed, "Blended, cut at the firing times")
    show(after, clean, "Deblended")
    show(truth, shots, "The true shots")
    return rendered(figure)


def timeline() -> Image.Image:
    shots = rsfdeblend.make_survey("hyperbolic").traces()[58:62]
    clock = DT * np.arange(shots.shape[1])
    schedules = {
        "Conventional: each shot waits until the last has died away": 2.0 * np.arange(4),
        "Blended: twice as fast, and each shot is late by a random dither": np.array(
            [0, 1.36, 2.12, 3.48]
        ),
    }
    figure = Figure((10, 5.2), layout="constrained")
    for row, (title, times) in enumerate(schedules.items()):
        axes = figure.add_subplot(2, 1, row + 1)
        for number, (shot, time, colour) in enumerate(zip(shots, times, COLOURS, strict=True)):
            axes.plot(time + clock, 0.6 * shot - number, color=colour, linewidth=1)
            axes.plot(time, -number, "*", color=colour, markersize=11)
            axes.vlines(time, -4.3, -number, color=colour, linestyle=":", linewidth=1)
        recording = np.asarray(rsfdeblend.blend(shots, times, DT))
        axes.plot(DT * np.arange(recording.size), 0.6 * recording - 4.3, "k", linewidth=1)
        axes.set_yticks([0, -1, -2, -3, -4.3], [*(f"Shot {n}" for n in "1234"), "Recording"])
        axes.set(title=title, xlim=(-0.2, 8.1), xlabel="Clock time (s)" if row else "")
    return rendered(figure)


def gathers() -> Image.Image:
    _, combed = blended(rsfdeblend.make_survey("line", nt=256).traces())
    figure, (shot, receiver) = panels(2, 8)
    show(shot, combed[:, 32], "One shot, all receivers", across="Receiver")
    show(receiver, combed[32], "One receiver, all shots")
    return rendered(figure)


def dither() -> Image.Image:
    shots = rsfdeblend.make_survey("hyperbolic", nt=256, nx=64).traces()
    figure, axes = panels(4, 11)
    for name, spread, (before, after) in ("No dither", 0, axes[:2]), ("Dither", None, axes[2:]):
        times, combed = blended(shots, dither=spread)
        with warnings.catch_warnings(action="ignore"):  # the lack of dither is the point
            clean = np.asarray(rsfdeblend.fourier(combed, times, DT))
        show(before, combed, f"{name}, combed")
        show(after, clean, rated("Deblended", shots, clean), down="")
    return rendered(figure)


def qc_sheet(late: dict[int, int]) -> Image.Image:
    """The first pictures on the guide's page, if those shots fire `late` by so many samples."""
    survey = make_field_survey("node", nx=24, ny=16, nr=4, nt=250)
    shots, times = survey.traces(), survey.times - survey.times.min()
    for number, samples in late.items():
        shots[:, number - 1] = np.roll(shots[:, number - 1], samples, axis=-1)
    combed = rsfdeblend.Acquisition(times, shots.shape[-1], DT).data_of(shots)
    headers = trace_headers(survey)
    clean = rsfdeblend.fourier(combed, None, DT, tfile=headers, check=False)
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "qc.html")
        rsfdeblend.survey_qc(clean, blended=combed, tfile=headers, html=page)
        encoded = re.findall(r'base64,([^"]+)', page.read_text())[:3]
    parts = [Image.open(io.BytesIO(base64.b64decode(one))).convert("RGB") for one in encoded]
    sheet = Image.fromarray(np.vstack([np.asarray(part) for part in parts]))
    sheet.thumbnail((760, 1000), Image.Resampling.LANCZOS)
    return sheet


def fourier() -> Image.Image:
    shots = rsfdeblend.make_survey("linear").traces()
    times, combed = blended(shots)
    figure, (before, spectrum, early, late) = panels(4, 11)
    show(before, combed, rated("Combed", shots, combed), 1)
    tapered = combed * np.hanning(len(combed))[:, None]
    amplitude = np.fft.fftshift(np.abs(np.fft.rfft2(tapered)), axes=0)[::-1, :62]
    top = 62 / (combed.shape[1] * DT)
    spectrum.imshow(amplitude.T, "gray_r", aspect="auto", extent=(-0.5, 0.5, top, 0))
    spectrum.set(title="Its f-k spectrum", xlabel="Cycles per trace", ylabel="Frequency (Hz)")
    for axes, title, niter in (early, "3 iterations", 3), (late, "Default", None):
        clean = np.asarray(rsfdeblend.fourier(combed, times, DT, niter=niter))
        show(axes, clean, rated(title, shots, clean), 1)
    return rendered(figure)


def own_prior() -> Image.Image:
    """Runs the examples of its page, which need PyTorch."""
    page = (Path(__file__).parents[2] / "docs/guides/own-prior.md").read_text()
    made: dict[str, Any] = {}
    sys.path.append(str(Path(__file__).parent))  # for `priors`, under python -m
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), made)
    figure, (axes,) = panels(1, 6.5, 3.4)
    for (name, snr), colour in zip(made["curves"].items(), COLOURS, strict=False):
        axes.plot(1 + np.arange(len(snr)), snr, ".-", color=colour, label=name)
    axes.set(xlabel="Iteration", ylabel="SNR (dB)", title="A synthetic without noise, at factor 2")
    axes.legend()
    return rendered(figure)


def rank() -> Image.Image:
    shots = rsfdeblend.make_survey("linear").traces()
    times, combed = blended(shots)
    clean = np.asarray(rsfdeblend.ssa(combed, times, DT))
    figure, (before, values, after) = panels(3)
    show(before, combed, "Three events, combed", 1)
    for traces, label, colour in (combed, "Combed", ORANGE), (shots, "Unblended", BLUE):
        slice_ = np.fft.rfft(traces)[:, round(20 * DT * traces.shape[1])]
        singular = np.linalg.svd(hankel(slice_[:32], slice_[31:]), compute_uv=False)
        values.plot(np.arange(1, 17), singular[:16], "o-", color=colour, label=label)
    values.set(title="Hankel matrix at 20 Hz", xlabel="Number", ylabel="Singular value")
    values.set_xticks([1, 3, 8, 16])
    values.legend()
    show(after, clean, rated("After SSA", shots, clean), 1)
    return rendered(figure)


def radon_curves() -> Image.Image:
    x = np.linspace(-1, 1, 101)
    families: dict[str, Callable[[float], Array]] = {
        "linear": lambda k: 0.6 + 0.25 * k * x,
        "parabolic": lambda k: 0.4 + 0.2 * (k + 1.5) * x**2,
        "hyperbolic": lambda k: np.hypot(0.4, x / (1.5 + 0.5 * k)),
        "asprt": lambda k: 0.4 + 0.3 * (x - 0.5 * k) ** 2,
        "ashrt": lambda k: np.hypot(0.4, (x - 0.5 * k) / 1.5),
        "aashrt": lambda k: 0.15 * (k + 1) + np.hypot(0.25 - 0.1 * k, (x - 0.5 * k) / 1.5),
    }
    figure, every = panels(6, 11, 2.6)
    for axes, (name, curve) in zip(every, families.items(), strict=True):
        for k, colour in zip((-1, 0, 1), COLOURS, strict=False):
            axes.plot(x, curve(k), color=colour)
        axes.set(title=f"type={name}", xlabel="x", ylim=(1.2, 0.1), xticks=[0], yticks=[])
    every[0].set_ylabel("Time, downward")
    return rendered(figure)


def radon() -> Image.Image:
    events = [Hyperbola(0.25, 1800), Hyperbola(0.5, 1800, x0=150), Hyperbola(0.75, 1800, x0=-200)]
    shots = rsfdeblend.make_survey("hyperbolic", events=events, nt=256, nx=64).traces()
    times, combed = blended(shots)
    gather = Dataset(combed, spacing=(DX, DT))
    clean = rsfdeblend.stolt(gather, times, vel=1800, na=64, model=True)
    model = np.asarray(clean.outputs["model"]).squeeze()
    figure, (before, between, after) = panels(3)
    show(before, combed, "Combed", 1)
    show(between, model, "Radon model", 0.3 * float(np.abs(model).max()), "Apex", "τ (s)")
    show(after, np.asarray(clean), rated("Deblended", shots, clean), 1)
    return rendered(figure)


def focal_level() -> Image.Image:
    t0, speed = 0.5, 1800
    shots = rsfdeblend.make_survey("hyperbolic", events=[Hyperbola(t0, speed)], nt=256).traces()
    _, combed = blended(shots)
    gather = Dataset(combed, spacing=(DX, DT))
    focused = rsfdeblend.focal(gather, adj=True, vel=speed, t0=t0, na=120, tau=(-0.5, 0.5))
    subdomain = np.asarray(focused).squeeze()
    figure, (sketch, before, after) = panels(3, 10.5)
    depth, sources = speed * t0 / 2, np.linspace(-700, 700, 8)
    for source in sources:
        sketch.plot([source, source / 2, 0], [0, depth, 0], color="0.6", linewidth=0.8)
    sketch.axhline(depth, color=BLUE, label="Level, z = v t0 / 2")
    sketch.plot(sources, 0 * sources, "*", color=ORANGE, markersize=11, label="Shots")
    sketch.plot(0, 0, "v", color=GREEN, markersize=10, label="Receiver")
    sketch.set(title="A reflector at the level", xlabel="x (m)", ylabel="Depth (m)")
    sketch.set_ylim(700, -40)
    sketch.legend(loc="lower center")
    show(before, combed, "Combed receiver gather", 1)
    clip = 0.4 * float(np.abs(subdomain).max())
    show(after, subdomain, "The level's subdomain", clip, "Focal point", "τ (s)", first=-0.5)
    return rendered(figure)


def migration() -> Image.Image:
    dz, dx, dt = 8, 15, 0.008
    floor = 30 + 5 * np.sin(np.linspace(0, 2 * np.pi, 48))[:, None]
    levels = np.arange(44)
    speeds = 2000 + 200 * (levels >= 15) + 400 * np.clip(levels - floor, 0, 1)
    velocity = Dataset(np.float32(speeds), spacing=(dx, dz))
    contrast = Dataset(np.float32(np.diff(speeds, prepend=2000) / 4500), like=velocity)
    shots = rsfdeblend.lsm(contrast, dt=dt, velocity=velocity, adj=False, freq=20, nt=56, ns=32)
    times = rsfdeblend.firing_times(32, 56 * dt / 5)
    combed = rsfdeblend.pseudodeblend(rsfdeblend.blend(shots, times), times)
    plain = rsfdeblend.lsm(combed, velocity=velocity, adj=True, freq=20)
    inverted = rsfdeblend.lsm(combed, times, velocity=velocity, freq=20, image=True)
    figure, every = panels(3, 10, 3.2)
    for axes, title, values in zip(
        every,
        ("True reflectivity", "Migration of combed traces", "Image of sfdeblendlsm"),
        (contrast, plain, inverted.outputs["image"]),
        strict=True,
    ):
        image = np.asarray(values)
        show(axes, image, title, 0.8 * float(np.abs(image).max()), "Trace", "Depth (m)", dz)
    return rendered(figure)


def data_flow() -> Image.Image:
    steps = [  # the place, its job, and the column and row of its box
        ("rsf.Reader", "header and samples\nof the input", 0, 0),
        ("inputs/", "the plan: axes, times,\ncodes, masks", 1, 0),
        ("runner/", "tasks and\nexecutors", 2, 0),
        ("checks/", "examine\nthe gather", 3, 0),
        ("apps/", "the program's\nown code", 3, 1),
        ("methods/", "the loop", 1.5, 1),
        ("checks/", "examine\nthe result", 0, 1),
        ("runner/outputs", "the results,\nin order", 0, 2),
        ("rsf.Writer", "header and samples\nof the output", 1, 2),
    ]
    figure, (axes,) = panels(1, 10, 4.4)
    axes.set(xlim=(-0.5, 3.5), ylim=(2.45, -0.45))
    axes.set_axis_off()
    high = 0.32  # half the height of a box

    def wide(place: str) -> float:
        return 0.88 if place == "methods/" else 0.38

    def arrow(start: tuple[float, float], end: tuple[float, float], colour: str = "k") -> None:
        axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": colour, "lw": 1.5})

    for place, job, x, y in steps:
        sides = [x - wide(place), x + wide(place)]
        axes.fill_between(sides, y - high, y + high, facecolor="#e8f1f8", edgecolor=BLUE)
        axes.text(x, y - 0.17, place, ha="center", va="center", weight="bold", family="monospace")
        if place == "methods/":
            axes.text(x, y - 0.02, job, ha="center", va="center", color=ORANGE)
            axes.text(x - 0.3, y + 0.13, "coherency\nfilter", ha="right", va="center")
            axes.text(x + 0.3, y + 0.13, "projection on\nthe recording", ha="left", va="center")
            arrow((x - 0.25, y + 0.09), (x + 0.25, y + 0.09), ORANGE)
            arrow((x + 0.25, y + 0.2), (x - 0.25, y + 0.2), ORANGE)
        else:
            axes.text(x, y + 0.1, job, ha="center", va="center")
    for (one, _, x, y), (other, _, next_x, next_y) in pairwise(steps):
        right, down = np.sign(next_x - x), np.sign(next_y - y)
        start = x + right * wide(one), y + down * high
        arrow(start, (next_x - right * wide(other), next_y - down * high))
    return rendered(figure)


def positions() -> Image.Image:
    survey = make_field_survey("obstacle")
    shots, time = survey.traces(), survey.axes[0]
    combed = rsfdeblend.pseudodeblend(rsfdeblend.blend(shots, survey.times, time.d), survey.times)
    clean = np.asarray(rsfdeblend.fourier(combed, None, tfile=trace_headers(survey)))
    source, node = survey.locate(np.arange(len(shots)))
    x, y = (source.x - node.x) / 1000, (source.y - node.y) / 1000
    figure, (chart, before, after, error) = panels(4, 12, 3.6)
    vessel = survey.shots.gun[np.hypot(x, y).argmin()]
    line = np.flatnonzero(survey.shots.gun == vessel)
    line = line[np.argsort(abs(line - np.hypot(x, y).argmin()))[:42]]
    line.sort()
    chart.plot(x, y, ".", color="0.6", markersize=2)
    chart.plot(x[line], y[line], ".", color=ORANGE, markersize=4)
    chart.plot(0, 0, "^", color=BLUE)
    chart.set(title="Shots and node", xlabel="East (km)", ylabel="North (km)", aspect="equal")
    clip = 0.1 * abs(shots[line]).max()
    show(before, np.asarray(combed)[line], "Combed", clip, step=time.d)
    show(after, clean[line], rated("Separated", shots, clean), clip, step=time.d)
    show(error, (shots - clean)[line], "Error, times 10", clip / 10, step=time.d)
    return rendered(figure)


def vibroseis() -> Image.Image:
    crew = rsfdeblend.make_survey("vibroseis", nx=120, nr=1, nt=400, vibrators=2)
    record, truth, order = crew.records(), crew.correlated(), np.argsort(crew.shots.x)
    keys: dict[str, Any] = {"nt": 400, "tref": crew.record_start, "pilot": crew.pilot}
    plain = np.asarray(rsfdeblend.pseudodeblend(record, crew.times, DT, **keys))
    keys |= {"sx": crew.sources.x, "sy": crew.sources.y}
    learnt = np.asarray(rsfdeblend.fourier(record, crew.times, DT, **keys))
    logged = np.asarray(rsfdeblend.fourier(record, crew.times, DT, code=crew.forces(), **keys))
    figure, (heard, *gathers) = panels(4, 12, 3.2)
    busy = record[len(record) // 2 :][: round(24 / DT)]
    analysed = specgram(busy, 128, 1 / DT, noverlap=120, pad_to=512)
    power, hertz, seconds = map(np.asarray, analysed)
    db, extent = 10 * np.log10(power / power.max() + 1e-12), (0, seconds[-1], 0, hertz[-1])
    heard.imshow(db, "gray_r", aspect="auto", origin="lower", vmin=-60, extent=extent)
    heard.set(
        title="The record: four fleets", xlabel="Time (s)", ylabel="Frequency (Hz)", ylim=(0, 80)
    )
    results = {"Only correlated": plain, "Pilot alone": learnt, "Logged forces": logged}
    clip = float(np.percentile(np.abs(truth), 93))
    for axes, (title, result) in zip(gathers, results.items(), strict=True):
        show(axes, result[order], rated(title, truth, result), clip, "Source point")
    return rendered(figure)


PICTURES: dict[str, Callable[[], Image.Image]] = {
    "demo": demo,
    "timeline": timeline,
    "gathers": gathers,
    "dither": dither,
    "qc-good": partial(qc_sheet, {}),
    "qc-bad": partial(qc_sheet, {101: 8, 201: 12, 302: 10}),
    "positions": positions,
    "vibroseis": vibroseis,
    "fourier": fourier,
    "own-prior": own_prior,
    "rank": rank,
    "radon-curves": radon_curves,
    "radon": radon,
    "focal-level": focal_level,
    "migration": migration,
    "data-flow": data_flow,
}


def main(folder: str, *names: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name in names or PICTURES:
        if name == "own-prior" and not find_spec("torch"):
            print(f"{name}.png needs PyTorch, and stays as it is", file=sys.stderr)
            continue
        picture = PICTURES[name]().convert("RGB")
        small = picture.quantize(PALETTE, Image.Quantize.MAXCOVERAGE, kmeans=100)
        small.save(Path(folder, f"{name}.png"), optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
