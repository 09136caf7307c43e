import json
import os
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from rsfdeblend import rsf
from rsfdeblend.errors import InputError
from rsfdeblend.rsf.header import SEPARATOR

TYPES = {
    "float": "f4", "int": "i4", "complex": "c8", "short": "i2",
    "double": "f8", "long": "i8", "uchar": "u1", "char": "i1",
}  # fmt: skip
any_array = st.sampled_from(list(TYPES.values())).flatmap(
    lambda dtype: arrays.arrays(dtype, arrays.array_shapes(max_dims=9, max_side=2))
)
reals = st.floats(allow_nan=False, allow_infinity=False)
labels = st.text(st.characters(codec="utf-8", min_codepoint=32, exclude_characters='"'))


def through_a_pipe(data, piece):
    """Read a dataset that arrives `piece` bytes at a time."""
    reading, writing = os.pipe()

    def send():
        with open(writing, "wb", buffering=0) as stream:
            stream.write(data)

    sender = threading.Thread(target=send)
    sender.start()
    with open(reading, "rb", buffering=piece) as stream:
        try:
            return rsf.Reader(stream, "the pipe").read_all()
        finally:
            stream.read()
            sender.join()


def test_every_file_from_madagascar_reads_as_expected(shared, monkeypatch):
    monkeypatch.chdir(shared / "madagascar" / "fixtures")
    with open("expected.json") as stream:
        files = json.load(stream)["files"]
    assert set(files) == {name for name in os.listdir() if name.endswith(".rsf")}
    for name, expected in files.items():
        samples, header = rsf.read(name)
        assert list(samples.shape) == expected["numpy_shape"], name
        assert samples.dtype == TYPES[expected["type"]], name
        assert header.string("in") == expected["in"], name
        for axis, keys in zip(header.axes, expected["axes"], strict=True):
            present = {key: value for key, value in keys.items() if value is not None}
            assert axis == rsf.Axis(**present), name
        values = samples.ravel()
        if expected["type"] == "complex":
            values = values.view("f4").reshape(-1, 2)
        first = expected["first_values"]
        np.testing.assert_allclose(values[: len(first)], first, rtol=1e-3, err_msg=name)
        np.testing.assert_allclose(values.sum(0, float), expected["sum"], rtol=1e-3, err_msg=name)


@given(any_array, st.data())
def test_round_trip_keeps_every_bit(tmp_path_factory, array, data):
    path = tmp_path_factory.getbasetemp() / "round_trip.rsf"
    axis = st.tuples(reals, reals, labels, labels)
    axes = tuple(rsf.Axis(n, *data.draw(axis)) for n in array.shape[::-1])
    tref = data.draw(reals)
    rsf.write(path, array, axes, {"tref": tref})
    samples, header = rsf.read(path)
    assert (samples.dtype, samples.shape) == (array.dtype, array.shape)
    assert samples.tobytes() == array.tobytes()
    assert header.axes == axes
    assert header.real("tref") == tref


@given(any_array, st.sampled_from(["native", "xdr", "ascii"]), st.integers(2, 40))
def test_every_type_and_form_comes_through_a_pipe(array, form, piece):
    kind = next(name for name, code in TYPES.items() if array.dtype == code)
    if form != "ascii":
        body = array.astype(array.dtype.newbyteorder(">" if form == "xdr" else "=")).tobytes()
    elif kind == "complex":
        body = " ".join(f"{z.real} {z.imag}i" for z in array.ravel().tolist()).encode()
    else:
        body = "\n".join(map(str, array.ravel().tolist())).encode()
    sizes = " ".join(f"n{k}={n}" for k, n in enumerate(array.shape[::-1], 1))
    header = f'{sizes} data_format={form}_{kind} in="stdin"\n'.encode()
    samples = through_a_pipe(header + SEPARATOR + body, piece)
    assert samples.dtype == array.dtype
    np.testing.assert_array_equal(samples, array)


def test_the_separator_counts_only_at_the_start_of_a_line():
    body = b"\n" + SEPARATOR + b"n1=9"
    header = b"x" + SEPARATOR + b" n1=8 data_format=native_uchar in=stdin\n"
    assert through_a_pipe(header + SEPARATOR + body + b"extra", 64).tobytes() == body


@pytest.mark.parametrize("form", ["native_float", "ascii_float", "ascii_complex"])
def test_a_pipe_that_ends_early_is_refused(form):
    with pytest.raises(InputError, match="cut off"):
        through_a_pipe(f"n1=4 data_format={form} in=stdin\n".encode() + SEPARATOR + b"1 2 3", 64)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_from_a_text_editor(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.txt").write_bytes("604800.000001\r\n\r\n2e-3".encode(encoding))
    (tmp_path / "t.rsf").write_bytes("n1=2 unit=µs\r\nesize=0 in=t.txt".encode(encoding))
    assert rsf.read("t.rsf", np.float64)[0].tolist() == [604800.000001, 0.002]


@pytest.mark.parametrize(("kind", "word"), [("float", "1,5"), ("int", "2.5"), ("uchar", "300")])
def test_text_that_is_no_number_is_quoted(kind, word):
    header = f"n1=2 data_format=ascii_{kind} in=stdin\n".encode()
    with pytest.raises(InputError, match=word):
        through_a_pipe(header + SEPARATOR + f"1 {word}".encode(), 64)


def test_samples_can_be_read_in_pieces_and_out_of_order(tmp_path):
    rsf.write(tmp_path / "a.rsf", np.arange(10, dtype="i2"))
    with rsf.Reader(tmp_path / "a.rsf") as reader:
        assert reader.read(3).tolist() == [0, 1, 2]
        reader.seek(8)
        assert reader.read(2, np.float32).tolist() == [8, 9]


def test_axes_must_fit_the_array(tmp_path):
    with pytest.raises(InputError, match="fastest axis first"):
        rsf.write(tmp_path / "a.rsf", np.zeros((2, 3), "f4"), [rsf.Axis(2), rsf.Axis(3)])
