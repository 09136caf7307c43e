"""Samples that are not what their header says: in number, in byte order or in type."""

import contextlib
import os
import threading

import numpy as np
import pytest

import rsfdeblend
from rsfdeblend import InputError, rsf
from rsfdeblend.rsf.header import SEPARATOR
from rsfdeblend.rsf.misreading import require_sense


def gather(frequency=20):
    """60 traces of 400 samples, whose pulses underflow."""
    arrivals = np.array([0.2, 0.7, 1.2])[:, None, None] + 0.002 * np.arange(60)[:, None]
    phase = (np.pi * frequency * (0.004 * np.arange(400) - arrivals)) ** 2
    return ((1 - 2 * phase) * np.exp(-phase)).sum(axis=0)


CLEAN = gather()
NOISE = np.random.default_rng(0).normal(size=CLEAN.shape)
NOISY = CLEAN + 0.003 * NOISE
COUNTS = np.round(20000 * NOISY)
SHAPE = "n1=400 n2=60"


def from_file(folder, keys, body, content="traces"):
    (folder / "x.bin").write_bytes(body)
    (folder / "x.rsf").write_text(f'data_format=native_float {keys} in="{folder}/x.bin"')
    with rsf.Reader(folder / "x.rsf", content=content) as reader:
        return reader.read_all()


def from_pipe(folder, keys, body, *, left_open=False):
    reading, writing = os.pipe()
    header = f"data_format=native_float {keys} in=stdin\n".encode() + SEPARATOR

    def send():
        with open(writing, "wb", closefd=not left_open) as stream:
            stream.write(header + body)

    sender = threading.Thread(target=send)
    sender.start()
    if len(body) < 4000:  # all is in the pipe before it is read
        sender.join()
    with open(reading, "rb") as stream:
        try:
            return rsf.Reader(stream, "the pipe", "traces").read_all()
        finally:
            if left_open:
                os.close(writing)
            stream.read()
            sender.join()


@pytest.mark.parametrize("read", [from_file, from_pipe])
@pytest.mark.parametrize("form", ["native", "ascii"])
@pytest.mark.parametrize("keys", ["n1=39 n2=6", "n1=40 n2=6 n1=30", "n1=40 n2=6 n1=10", "n1=230"])
def test_a_wrong_n1_is_refused(tmp_path, read, form, keys):
    body = b"1 " * 240 if form == "ascii" else bytes(960)
    with pytest.raises(InputError, match=r"holds 240 samples.*check n1"):
        read(tmp_path, f"{keys} data_format={form}_float", body)


@pytest.mark.parametrize("n1", [300, 200])
def test_the_samples_tell_a_wrong_n1_that_divides_them(tmp_path, n1):
    with pytest.raises(InputError, match="n1=400 would fit"):
        from_file(tmp_path, f"n1={n1} n2=60", NOISY.astype("f4").tobytes())


@pytest.mark.parametrize("read", [from_file, from_pipe])
@pytest.mark.parametrize("samples", [NOISY, NOISE])
@pytest.mark.parametrize(
    "keys", ["n1=400", "n1=400 n2=40", f"{SHAPE} n2=30", f"n1=800 n2=60 {SHAPE} n2=30"]
)
def test_a_header_may_view_the_first_traces(tmp_path, read, samples, keys):
    viewed = read(tmp_path, keys, samples.astype("f4").tobytes()).reshape(-1, 400)
    np.testing.assert_array_equal(viewed, samples[: len(viewed)].astype("f4"))


def test_a_header_may_view_the_first_values_of_a_list(tmp_path):
    assert from_file(tmp_path, "n1=50", bytes(240), "numbers").shape == (50,)


def test_a_pipe_that_stays_open_is_not_waited_for(tmp_path):
    assert from_pipe(tmp_path, "n1=4 n2=2", bytes(32), left_open=True).shape == (2, 4)


def test_a_surplus_is_seen_although_its_writer_is_slow_to_end(tmp_path):
    reading, writing = os.pipe()
    os.write(writing, b"data_format=native_float n1=4 n2=2 in=stdin\n" + SEPARATOR + bytes(40))
    threading.Timer(0.2, os.close, [writing]).start()
    with open(reading, "rb") as stream, pytest.raises(InputError, match="n1=5 would fit"):
        rsf.Reader(stream, "the pipe", "traces").read_all()


@pytest.mark.parametrize(
    ("samples", "stored", "claimed", "meant"),
    [
        *((one, ">f4", "native_float", "xdr_float") for one in (CLEAN, NOISY, NOISE, COUNTS)),
        (np.round(8e6 * NOISY), ">f4", "native_float", "xdr_float"),
        (NOISY, "<f4", "xdr_float", "native_float"),
        (NOISY, ">f8", "native_double", "xdr_double"),
        (NOISY, "<f8", "native_float", "native_double"),
        (NOISY, "<f4", "native_int", "native_float"),
        (NOISY, ">f4", "native_int", "xdr_float"),
        (COUNTS, "<i4", "native_float", "native_int"),
        (COUNTS, ">i4", "native_float", "xdr_int"),
        (COUNTS, ">i4", "native_int", "xdr_int"),
        (COUNTS, ">i2", "native_short", "xdr_short"),
    ],
)
def test_the_right_data_format_is_named(tmp_path, samples, stored, claimed, meant):
    with pytest.raises(InputError, match=f"do with data_format={meant};"):
        from_file(tmp_path, f"{SHAPE} data_format={claimed}", samples.astype(stored).tobytes())


def test_ibm_floats_are_refused(tmp_path):
    power = np.floor(np.log2(abs(NOISY)) / 4).astype(int) + 1
    words = (NOISY < 0) << 31 | (power + 64) << 24 | (abs(NOISY) * 16.0 ** (6 - power)).astype(int)
    with pytest.raises(InputError, match="IBM"):
        from_file(tmp_path, f"{SHAPE} data_format=xdr_float", words.astype(">u4").tobytes())


def test_silence_at_the_start_does_not_settle_it(tmp_path):
    rsf.write(tmp_path / "x.rsf", np.float32([0 * NOISY, NOISY]).byteswap())
    with rsf.Reader(tmp_path / "x.rsf", content="traces") as reader:
        reader.read(NOISY.size)
        with pytest.raises(InputError, match="byte order"):
            reader.read(NOISY.size)


@pytest.mark.parametrize("samples", [CLEAN, gather(3), gather(100), NOISY, NOISE / 5, COUNTS / 2e4])
def test_sound_samples_of_any_size_pass(samples):
    with np.errstate(under="ignore"):
        floats = [(samples * 10.0**power).astype("f4") for power in range(-42, 39, 4)]
    whole = [np.round(samples * size).astype("i4") for size in (10, 3e4, 8e6, 1.3e9, 2e9)]
    shorts = [np.round(samples * size).astype("i2") for size in (100, 3e4)]
    gaps = np.where(np.arange(60)[:, None] < 45, -np.float32("nan"), floats[10])
    for one in *floats, *whole, *shorts, whole[1] << 16, whole[2] << 8, gaps, samples * 1e300:
        assert require_sense(one, "x", is_all=True)
        require_sense(one[0], "x", is_all=False)


def test_python_functions_refuse_them_too(tmp_path):
    times = 0.8 * np.arange(60) + NOISE[:, 0] / 10
    swapped = NOISY.astype("f4").byteswap()
    with pytest.raises(InputError, match="do with dtype='>f4'"):
        rsfdeblend.blend(swapped, times, 0.004)
    with pytest.raises(InputError, match="times= has the wrong byte order"):
        rsfdeblend.blend(NOISY, times.byteswap(), 0.004)
    rsf.write(tmp_path / "x.rsf", swapped)
    with contextlib.chdir(tmp_path), pytest.raises(InputError, match="data_format=xdr_float"):
        rsfdeblend.quality_db(NOISY, "x.rsf")


def test_a_wrong_n1_is_refused_behind_a_stock_program(madagascar, small_survey):
    madagascar.run("sfcp < shots.rsf > s.rsf")
    line = madagascar.refusal("sfput n1=99 < s.rsf | sfblend times=t.rsf > r.rsf")
    assert "n1=100 would fit" in line
