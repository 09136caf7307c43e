import pytest

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Header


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
