"""Tables as people save them give the cells of the clean file, or an error that names the line."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rsfdeblend.errors import InputError
from rsfdeblend.logs import text
from rsfdeblend.logs.table import TextTable

CLEAN = "shot,time,sx\n101,0.5,25\n102,2.125,50\n103,4.75,75\n"
TIMES = [0.5, 2.125, 4.75]


def column(content, name="time", decimal=None):
    table = TextTable(content.encode() if isinstance(content, str) else content, "log", decimal)
    return table.numbers(table.find(name) if isinstance(name, str) else name).tolist()


def continental(separator):
    return CLEAN.replace(",", separator).replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace(",", mark) for mark in (",", ", ", ",\t", ";", "\t", " ", "   ", " | ")),
        *map(continental, (";", "\t", " ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,,\n")),
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(f"Relevé à 25 °C\n{CLEAN}".encode(code) for code in ("cp1252", "cp850", "mac_roman")),
        *(f"{title}\n{CLEAN}" for title in ("Line 1001", "2024", "Date,2024-05-01,", "sep=,")),
        *(f"{mark} 7,8,9\n{CLEAN}{mark} end\n" for mark in ("#", "%", "//")),
        *(CLEAN.replace("time", name) for name in ("TIME", " Time ", "Time (s)", "time_s")),
        CLEAN.replace("sx\n", "sx\n,s,m\n"),
        CLEAN.replace("sx\n", "sx\n----,----,--\n"),
        CLEAN.replace("50\n", "50\nshot,time,sx\n"),
        CLEAN.replace("50\n", "50  # late\n"),
        f"# {'a title ' * 10}\n{CLEAN}\x1a",
        CLEAN.replace("50\n", "50  # gun\0late\n"),
        pytest.param("# title\n" * 30_000 + CLEAN.replace("0.5", "\uff10.5"), id="late UTF-8"),
        "# " + CLEAN.replace(",", " "),
        "Line 1001\nshot time\n1 0.5\n2 2.125\n3 4.75",
        "Shot no  Time (s)\n1  0.5\n2  2.125\n3  4.75",
        "shot time\n1 0.5\n2 2.125 gun 3 late\n3 4.75",
        "shot\ttime\n1\t\t0.5\n2\t2.125\n3\t\t4.75",
        '"shot","time"\n"1","0,5"\n"2","2,125"\n"3","4,75"',
        'remark,time\n"a, b",0.5\n,2.125\nfine,4.75',
        'remark,time\n"two\nlines",0.5\n"a ""b""",2.125\nc,4.75',
        CLEAN.replace("0.5", "\uff10\uff0e\uff15"),
        CLEAN.replace("101", "#DIV/0!").replace(",", "\t"),
        f"```csv\n{CLEAN}```",
        'time,remark\n0.5,"open\n2.125,b\n4.75,closed"',
        "time,remark\n0.5,ok\n2.125\n4.75,ok",
        "2024-05-01\ntime\n0.5\n2.125\n4.75",
        CLEAN.replace("sx", "1st break"),
        "time\n0,5\n2,125\n4,75",
        "Time, s\n0,5\n2,125\n4,75",
    ],
)
def test_a_table_as_people_save_it(content):
    assert column(content) == TIMES


def test_a_western_name_is_found_and_another_is_chosen_by_number():
    assert column(CLEAN.replace("time", "Durée").encode("cp1252"), "DURÉE") == TIMES
    assert column(CLEAN.replace("time", "Время").encode("cp1251"), 1) == TIMES


@pytest.mark.parametrize(
    ("cells", "decimal", "numbers"),
    [
        ("1,234.5\t2,345.25", None, [1234.5, 2345.25]),
        ("1.234,5\t2.345", None, [1234.5, 2345]),
        ("1 234,5\t2\xa0345", None, [1234.5, 2345]),
        ("1,234\t0,5", None, [1.234, 0.5]),
        ("1,234\t2,345", "comma", [1.234, 2.345]),
        ("1,234\t2,345", "point", [1234, 2345]),
        ("\u22121.5\t+2e1", None, [-1.5, 20]),
        ("1159974017000000001\t3", None, [1159974017000000001, 3]),
    ],
)
def test_spellings_of_numbers(cells, decimal, numbers):
    content = "shot\ttime\n" + "".join(f"1\t{cell}\n" for cell in cells.split("\t"))
    assert column(content, decimal=decimal) == numbers


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("shot\ttime\n1\t1,234\n2\t2,345", "line 2 .* decimals or thousands"),
        ("shot;time\n1;0,5\n2;1.234", "line 3 .* decimals or thousands"),
        ("shot;time\n1;0,5\n2;1.25", "line 3 .* decimal point"),
        ("shot,time\n1,0,5\n2,1,25", "line 1 .* names 2 columns, but the rows have 3"),
        ("time\nmisfire\n2.5", "line 2 .*'misfire'"),
        ("time\n-\n2.5", "line 2 .*'-'"),
        ("1,100\n2,200", "line 1 .* one number or two"),
        (CLEAN.replace("0.5", "O.5"), "line 2 .*'O.5'"),
        (CLEAN.replace("2.125", ""), "line 3 .* empty cell"),
        (CLEAN.replace("2.125", "NaN"), "line 3 .*'NaN'"),
        (CLEAN.replace("2.125", "1e999"), "line 3 .* too large"),
        (CLEAN.replace("2.125", "2,125"), "line 3 .* 4 cells"),
        (CLEAN.replace("102,", ""), "line 3 .* 2 cells"),
        ("time\n0.5\n#N/A\n4.75", "line 3 .*'#N/A'"),
        (CLEAN + "Total: 3 shots", "line 5 .* start it with #"),
        (CLEAN.replace("sx", "Time"), "columns 2 and 3"),
        ("shot,time\n", "no row of numbers"),
        ("# nothing\n\n", "no rows"),
        (b"PK\x03\x04\x14\x00", "save a spreadsheet as CSV"),
        pytest.param("1 " * text.LONGEST_LINE, "line 1 .* characters", id="long line"),
        pytest.param(b"1\n" * (text.MOST_LINES + 1), "5,000,000 lines", id="many lines"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line(content, message):
    with pytest.raises(InputError, match=message):
        column(content)


@pytest.mark.parametrize("first", ["12.3x", "NaN", "n/a"])
def test_a_damaged_first_row_is_not_taken_for_a_header(first):
    with pytest.raises(InputError, match="line 1"):
        column(f"{first}\n1.5\n2.5", 0)


@st.composite
def saved_tables(draw):
    """Times in microseconds, their lines, and a function that saves the lines."""
    counts = draw(st.lists(st.integers(-(10**9), 10**13), min_size=1, max_size=12))
    separator, mark = draw(st.sampled_from(",;\t ")), draw(st.sampled_from(".,"))
    order = draw(st.permutations(range(3)))
    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    remarks = st.text("abé ,;\"'", min_size=1, max_size=6).map("x{}".format)
    rows = [[case(name) for name in ("shot", "time", "remark")]]
    rows += [
        [str(shot), f"{count / 1e6:.6f}".replace(".", mark), draw(remarks).replace('"', "")]
        for shot, count in enumerate(counts)
    ]
    quoting = csv.QUOTE_ALL if separator == " " else draw(st.sampled_from([0, csv.QUOTE_ALL]))
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, quoting=quoting).writerows(
        [row[k] for k in order] for row in rows
    )
    title = draw(st.lists(st.sampled_from(["Shot log", "Line 12", "# 1,2;3", ""]), max_size=3))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    code = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return (
        counts,
        title + buffer.getvalue().splitlines(),
        lambda lines: end.join(lines).encode(code),
    )


@settings(max_examples=150)
@given(saved_tables())
def test_any_saved_table_gives_its_times(saved):
    counts, lines, save = saved
    assert np.rint(np.array(column(save(lines))) * 1e6).tolist() == counts


@given(saved_tables(), st.data())
def test_a_spoiled_time_is_never_passed_over(saved, data):
    counts, lines, save = saved
    row = data.draw(st.integers(0, len(counts) - 1))
    line, digits = len(lines) - len(counts) + row, f"{abs(counts[row]) % 10**6:06}"
    before, _, after = lines[line].rpartition(digits)
    lines[line] = f"{before}{digits}x{after}"
    with pytest.raises(InputError, match=f"line {line + 1} "):
        column(save(lines))


@settings(max_examples=200)
@given(st.binary(max_size=40) | st.text('019.,;:-\t \n\r"#%et', max_size=40).map(str.encode))
def test_any_bytes_give_numbers_or_a_refusal(raw):
    try:
        table = TextTable(raw, "log")
        numbers = table.numbers(table.width - 1)
    except InputError as error:
        outcome = "log" in str(error)
    else:
        outcome = len(numbers) == len(table) > 0 and np.isfinite(numbers).all()
    assert outcome
