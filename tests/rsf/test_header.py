import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rsfdeblend import rsf
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Header, grammar


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=1 a=2\nb=3 a=4", "4"),
        ("a = 3", "absent"),
        ("# a=6", "6"),
        ('a="two words=one"', "two words=one"),
        ("a='b c'", "'b"),
        ("a=", ""),
        ("a=b=c", "b=c"),
        ('"a=1"', "absent"),
        ('b="x a=1"', "absent"),
        ("b=1\ra=2\r\n", "2"),
    ],
)
def test_grammar(text, value):
    assert Header(text).string("a", "absent") == value


def test_an_open_quote_names_its_line():
    with pytest.raises(InputError, match="line 2"):
        Header('a=1\nb="open\nc="')


def test_missing_axes_count_as_one_and_n10_is_ignored():
    assert [axis.n for axis in Header("n2=4 n4=2 n10=7").axes] == [1, 4, 1, 2]
    assert Header("").axes == (Axis(1, 0, 1, "", ""),)


@pytest.mark.parametrize(
    "text", ['n1="4"', "n1=3.9", "n1=1e2", "n1=0", "n1=-2", "d1=abc", "o1=nan"]
)
def test_bad_numbers_are_named(text):
    with pytest.raises(InputError, match=text):
        Header(text).axis(1)


@pytest.mark.parametrize(
    ("text", "dtype", "is_text"),
    [
        ("data_format=float esize=8", "=f4", False),
        ('data_format="xdr_short"', ">i2", False),
        ("data_format=native_byte", "u1", False),
        ("data_format=ascii_int esize=4", "=i4", True),
        ("esize=0", "=f4", True),
    ],
)
def test_sample_formats(text, dtype, is_text):
    found = Header(text).sample_format
    assert (found.dtype, found.is_text) == (dtype, is_text)


@pytest.mark.parametrize(
    "text", ["esize=4", "", "data_format=native_half", "data_format=ibm_float"]
)
def test_unknown_formats_are_refused(text):
    with pytest.raises(InputError, match="data_format"):
        _ = Header(text).sample_format


def test_a_dropped_axis_loses_its_length_and_its_label():
    old = Header('n1=4 n2=3 o2=5 label2="Shot" n3=2 d3=9 label3="Node" mine=kept')
    new = Header(old.extended("sfx", old.keys_for([old.axis(1), old.axis(3)])))
    assert new.axes == (Axis(4), Axis(2, 0, 9, "Node"), Axis(1))
    assert new.text.startswith(old.text)
    assert new.string("mine") == "kept"


def test_text_from_users_cannot_assign_keys(tmp_path, monkeypatch):
    folder = tmp_path / 'x n1=9 "'
    folder.mkdir()
    monkeypatch.chdir(folder)
    new = Header(Header("n1=4").extended("sfx", {"label1": 'a" n1=8\nn1=7'}))
    assert new.axis(1).n == 4


def test_ten_axes_are_refused():
    with pytest.raises(InputError, match="9 axes"):
        Header().keys_for([Axis(2)] * 10)


KEYS = st.sampled_from(["n1", "d1", "label1", "a", "in"])
PLAIN = st.text("ab1.=-'é", max_size=5)
REALS = st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("headers") / "a.rsf"


@given(
    st.lists(st.tuples(KEYS, PLAIN, st.booleans()), max_size=8),
    st.sampled_from([" ", "\t", "\n", "\r\n", "\r", " sfspike a/b: me@host\n"]),
)
def test_the_last_value_of_a_key_wins_in_any_layout(assignments, gap):
    words = [f'{key}="{v} n1=7"' if quoted else f"{key}={v}" for key, v, quoted in assignments]
    header = Header(gap.join(words))
    expected = {key: value + " n1=7" * quoted for key, value, quoted in assignments}
    assert {key: header.string(key) for key in expected} == expected


@given(st.text(st.characters(exclude_categories=[]) | st.sampled_from('"= \n\f\x04')), REALS, REALS)
def test_no_label_disturbs_the_numbers_or_the_samples(file, label, origin, step):
    rsf.write(file, np.arange(3.0), [Axis(3, origin, step, f"{label} n1=9", label)])
    samples, header = rsf.read(file)
    axis = header.axis(1)
    assert (samples.tolist(), axis.o, axis.d) == ([0, 1, 2], origin, step)
    if label.isprintable() and '"' not in label:
        assert axis.unit == label


@given(st.binary(max_size=30) | st.text('nd12=" \n.-e', max_size=30).map(str.encode))
def test_any_bytes_in_a_header_give_samples_or_a_refusal(file, noise):
    file.write_bytes(b"data_format=uchar in=stdin\n" + noise + b"\n\f\f\x04" + bytes(30))
    try:
        samples, header = rsf.read(file)
    except InputError as error:
        sound = "a.rsf" in str(error)
    else:
        sound = samples.shape == rsf.shape_of(header.axes)
    assert sound


def test_a_long_label_is_cut_to_a_line_that_madagascar_reads():
    text = Header().extended("sfx", {"label1": "é" * 5000})
    assert max(map(len, text.encode().splitlines())) < 4096
    assert Header(text).string("label1") == "é" * (grammar.MAX_VALUE_BYTES // 2)


@pytest.mark.parametrize("key", ["", "x n1", "n1=9 x", 'x"', "x\ny"])
def test_a_key_cannot_assign_another(key):
    with pytest.raises(InputError, match="cannot be a header key"):
        Header().extended("sfx", {key: 1})
