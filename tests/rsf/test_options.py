from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pytest

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import option, required
from rsfdeblend.rsf.command_line import CommandLine
from rsfdeblend.rsf.manual import format_manual
from rsfdeblend.rsf.options import parameters_of, parse_options


@dataclass(frozen=True, kw_only=True)
class Shared:
    niter: int = option(10, "iterations", least=1)


@dataclass(frozen=True, kw_only=True)
class Options(Shared):
    times: Path = required("firing times")
    adj: bool = option(False, "adjoint")
    fmax: float | None = option(None, "top frequency", unit="Hz", above=0, unset="Nyquist")
    method: Literal["ssa", "eigen"] = option("ssa", "filter")
    window: tuple[int, ...] = option((8, 4, 4), "window", length=3)
    vel: tuple[float, ...] | None = option(None, "velocities", aliases=("v",))
    parts: tuple[str, ...] = option(("a", "b"), "parts")


def parse(*arguments):
    warnings = []
    keys = [key for parameter in parameters_of(Options) for key in parameter.spellings]
    line = CommandLine(["times=t.rsf", *arguments], keys, warnings.append)
    return parse_options(Options, line.settings), warnings


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ("adj=y", True),
        ("adj=Yes", True),
        *((f"adj={word}", True) for word in ("true", "T", "on", "TRUE")),
        *((f"adj={word}", False) for word in ("false", "F", "off", "No")),
        ("adj=0 adj=1", True),
        ("adj=y adj=0", False),
        ("niter=+3", 3),
        ("fmax=.5e2", 50.0),
        ('method="eigen"', "eigen"),
        ("window=32,16", (32, 16, 16)),
        ("window=3*2", (2, 2, 2)),
        ("vel=2x1.5,3", (1.5, 1.5, 3.0)),
        ("parts=2x3:b,c", ("2x3", "b,c")),
        ("times=a=b.rsf", Path("a=b.rsf")),
    ],
)
def test_values(arguments, value):
    options, warnings = parse(*arguments.split())
    assert getattr(options, arguments.partition("=")[0]) == value
    assert warnings == []


@pytest.mark.parametrize(
    "argument",
    [
        *("niter=3.9", "niter=1e2", "niter=1_0", "niter=0", "niter=", "method=svd"),
        *("adj=2", "adj=maybe", "adj=none", "adj=10"),
        *("fmax=abc", "fmax=nan", "fmax=1e999", "fmax=0", "fmax=1,5"),
        *("window=1,2,3,4", "window=1,,2", "vel=99999999999*1"),
    ],
)
def test_bad_values_are_named(argument):
    with pytest.raises(InputError) as error:
        parse(argument)
    assert argument in str(error.value)


def test_a_required_key_is_asked_for():
    with pytest.raises(InputError, match="times= is missing"):
        parse_options(Options, {})


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((typed, "fmax") for typed in ("fmx", "fmaxx", "f_max", "tmax")),
        *((typed, "niter") for typed in ("NITER", "nitre", "iter", "n-iter", "niterations")),
        *(("--adj", "adj"), ("win", "window"), ("velocity", "vel"), ("metdoh", "method")),
    ],
)
def test_a_key_that_nearly_spells_ours_is_refused(tmp_path, typed, meant):
    with pytest.raises(InputError, match=f"did you mean {meant}="):
        parse(f"{typed}=1")
    (tmp_path / "p").write_text(f"{typed}=1")
    assert f"did you mean {meant}=" in parse(f"par={tmp_path}/p")[1][0]


@pytest.mark.parametrize(
    "words", ["niter = 5", "niter =5", "--niter 5", "adj", "vel=1 2", "vel=1 ,2", "in.rsf"]
)
def test_a_value_or_a_key_on_its_own_is_refused(words):
    with pytest.raises(InputError, match="; write "):
        parse(*words.split())


def test_a_file_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="signature= is not a parameter"):
        parse("signature=w.rsf")


def test_only_an_operator_takes_adj():
    with pytest.raises(InputError, match="adj= is not a parameter"):
        CommandLine(["adj=y"], ["times"], pytest.fail)


@pytest.mark.parametrize("word", ["foo=1", "bar=2", "n1=3", "title=x", "verb=y", "scale=2", "word"])
def test_what_is_not_like_ours_is_ignored_with_a_warning(word):
    keys = ["par", "nt", "times", "tfile", "verbose", "cycle"]
    warnings = []
    CommandLine([word, word], keys, warnings.append)
    assert len(warnings) == 1
    assert "ignored" in warnings[0]


def test_what_drivers_and_flows_append_is_taken_silently():
    files = [f"{key}=f.rsf" for key in ("mod", "mod0", "dat", "mwt", "known")]
    assert parse(*files, "split=3", "join=2", "--out=x@", "")[1] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_par_file_counts_at_its_place(tmp_path, encoding):
    par = tmp_path / "p"
    par.write_bytes('niter=2 fmax=2\r\ntimes="a b.rsf" clip=1'.encode(encoding))
    options, warnings = parse("niter=1", f"par={par}", "fmax=3")
    assert (options.niter, options.fmax, options.times) == (2, 3, Path("a b.rsf"))
    assert warnings == []


def test_a_par_file_may_hold_prose_but_no_spaces_around_the_sign(tmp_path):
    (tmp_path / "p").write_text("Set niter to 3 if slow\n#niter=3 velocities.rsf other=x.rsf")
    options, warnings = parse(f"par={tmp_path}/p")
    assert (options.niter, warnings) == (10, [])
    (tmp_path / "p").write_text("niter = 2")
    with pytest.raises(InputError, match="niter=VALUE as one word"):
        parse(f"par={tmp_path}/p")


@pytest.mark.parametrize(
    ("text", "cause"), [("par=p", "itself"), ("par=q", "cannot read"), ("\0", "not a")]
)
def test_bad_par_files(tmp_path, monkeypatch, text, cause):
    monkeypatch.chdir(tmp_path)
    Path("p").write_text(text)
    with pytest.raises(InputError, match=cause):
        parse("par=p")


def test_the_manual_holds_every_declaration():
    parameters = parameters_of(Options)
    manual = format_manual("sfx", "Sum.\n\nMore.", parameters, "sfx adj=y", stdin="required")
    for expected in [
        "sfx - Sum.",
        "sfx times=... [key=value ...] < in.rsf > out.rsf",
        "niter=10  [at least 1]",
        "fmax=  [default: Nyquist; in Hz; above 0]",
        "method=ssa  [ssa|eigen]",
        "window=8,4,4",
        "parts=a:b",
        "top frequency",
        "sfx adj=y",
    ]:
        assert expected in manual


def test_the_last_of_a_key_and_its_alias_wins(tmp_path):
    par = tmp_path / "par"
    par.write_text("v=4")
    for words, value in [("v=1", 1), ("v=1 vel=2", 2), ("v=1 vel=2 v=3", 3), ("vel=2 par={}", 4)]:
        options, warnings = parse(*(word.format(par) for word in words.split()))
        assert (options.vel, warnings) == ((value,), [])
    with pytest.raises(InputError, match=r"^v=abc"):
        parse("v=abc")
