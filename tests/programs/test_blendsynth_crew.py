import numpy as np
import pytest

import rsfdeblend
from rsfdeblend import make_survey, quality_db

SIZES = {"nt": 150, "nx": 24, "nr": 2, "sweep": 2, "fleets": 3, "vibrators": 2, "seed": 4}
CREW = "sfblendsynth kind=vibroseis " + " ".join(f"{key}={n}" for key, n in SIZES.items())
FILES = "opilot=pilot{0} oforce=forces{0} orecord=records{0} ocorrelated=true{0}"


@pytest.fixture(scope="module")
def survey():
    return make_survey("vibroseis", **SIZES)


def arrays_of(survey):
    made = survey.pilot, survey.forces(), survey.records(), survey.correlated()
    return dict(zip(("pilot", "forces", "records", "true"), made, strict=True))


def test_the_files_hold_what_python_gives(shell, survey):
    shots, _ = shell.result(f"{CREW} {FILES.format('.rsf')}")
    assert np.array_equal(shots, survey.traces())
    for name, expected in arrays_of(survey).items():
        samples, header = shell.read(f"{name}.rsf")
        assert np.array_equal(samples, expected)
        assert (header.axis(1).o, header.axis(1).d) == (0, 0.004)


def test_segy_holds_the_same(shell, survey):
    segyio = pytest.importorskip("segyio")
    shell.result(f"{CREW} {FILES.format('.sgy')}")
    for name, expected in arrays_of(survey).items():
        with segyio.open(shell.folder / f"{name}.sgy", ignore_geometry=True) as tape:
            assert np.array_equal(tape.trace.raw[:].ravel(), expected.ravel())
            assert segyio.tools.dt(tape) == 4000


def test_the_log_has_a_row_for_each_vibrator_and_gives_the_times(shell, survey):
    shell.result(f"{CREW} olog=day.vaps otimes=t.rsf")
    rows = [row for row in (shell.folder / "day.vaps").read_text().splitlines() if row[0] == "A"]
    places = [[float(row[55:64]), float(row[64:74])] for row in rows]
    assert np.transpose(places) == pytest.approx(
        np.reshape(survey.vibrators[:2], (2, 48)), abs=1e-6
    )
    assert {int(row[27:29]) for row in rows} == {1, 2, 3, 4, 5, 6}
    assert sorted(float(row[17:25]) for row in rows[::2]) == list(range(1001, 1025))
    shell.run("sfshottimes times=day.vaps > read.rsf")
    read, its = shell.read("read.rsf")
    times, header = shell.read("t.rsf")
    assert np.array_equal(read, times)
    assert all(its.string(key) == header.string(key) for key in ("epoch", "clock", "leaps"))


@pytest.mark.parametrize("times", ["day.vaps", "t.rsf"])
@pytest.mark.parametrize("records", ["< records.rsf", "tape=records.sgy"])
def test_records_and_times_are_on_one_clock(shell, survey, records, times):
    shell.result(f"{CREW} olog=day.vaps otimes=t.rsf orecord={records[-11:]}")
    headers = "otfile=h.rsf" * records.startswith("tape")
    shell.run(f"sfpseudodeblend times={times} nt=600 {headers} {records} > cut.rsf")
    cut, _ = shell.read("cut.rsf")
    keys = {"nt": 600, "tref": survey.record_start}
    expected = rsfdeblend.pseudodeblend(survey.records(), survey.times, 0.004, **keys)
    assert quality_db(expected, cut.reshape(expected.shape)) > 60


def test_the_crews_noise_is_that_of_any_recording(shell):
    levels = "traffic=0.5 hum=0.1 mains=60 interference=0.3"
    shell.result(f"{CREW} orecord=quiet.rsf")
    shell.result(f"{CREW} orecord=noisy.rsf {levels}")
    added, _ = shell.result(f"sfblendsynth kind=noise seed=4 {levels} < quiet.rsf")
    assert np.array_equal(added, shell.read("noisy.rsf")[0])
    assert not np.array_equal(added, shell.read("quiet.rsf")[0])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("fhi=110", "up to 100 Hz"),
        ("flo=90", "not below fhi=80"),
        ("taper=1.5", "over half of the sweep"),
        ("sweep=0.02 taper=0", "under 16 samples"),
        ("nx=2", "more fleets than shots"),
        ("ratio=3", "ratio= does not apply to kind=vibroseis"),
        ("swell=1", "give orecord="),
        ("noise=1", "give orecord="),
        ("orecord=r.sgy rep=y", "needs a noise"),
        ("orecord=r.sgy hum=1 mains=200", "cannot be sampled"),
        ("orecord=r.su", "would hold RSF"),
        ("orecord=pilot.sgy", "pilot.sgy"),
        ("orecord=r.sgy slip=1e4 dt=1e-5 nx=4000 sweep=0.6", "of memory"),
        ("kind=land", "it needs kind=vibroseis"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(shell, keys, cause):
    assert cause in shell.refusal(f"{CREW} opilot=pilot.sgy oforce=f.rsf {keys} > out.rsf")
    left = [path for suffix in ("rsf", "sgy") for path in shell.folder.glob(f"*.{suffix}*")]
    assert [path.stat().st_size for path in left] == [0]
