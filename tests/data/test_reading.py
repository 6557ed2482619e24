"""Every expected value is the number that the test itself wrote into the file."""

from fractions import Fraction

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.errors import InputError
from verify.data import Reading, data_from_numbers, read_data, read_data_file

TIMES = [Fraction("17.88"), Fraction("28.92"), 33, Fraction("1241.52")]


def read(tmp_path, content, **options):
    path = tmp_path / "life.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_data_file(path, Reading(**options))


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "life.xlsx")
    return tmp_path / "life.xlsx"


@pytest.mark.parametrize(
    "content",
    [
        "17.88\n28.92\n33\n1241.52",
        "17.88, 28.92,\n33, 1241.52.",
        "17.88,28.92,33,1241.52\n",
        "17.88 28.92\t33\r1241.52\r",
        "17.88, 28.92, 33 and 1241.52",
        "x <- c(17.88, 28.92, 33, 1241.52)",
        "[17.88, 28.92, 33, 1.24152E+03]",
        "Data: 17.88, 28.92, 33,\n1241.52",
        "17.88 & 28.92 \\\\ \\hline\n33 & 1241.52 \\\\",
        "17.88\u00a028.92\u00a033\u00a01241.52",
        "17,88; 28,92; 33; 1241,52",
        "17,88 28,92 33 1.241,52",
        "17,88, 28,92, 33, 1241,52",
        "Zeit\n17,88\n28,92\n33\n1241,52",
        '"17,88"\n"28,92"\n"33"\n"1\u202f241,52"',
        'time\n17.88\n28.92\n33\n"1,241.52"',
        "Table 3\nLives of 4 bearings, in hours\nn = 4\n\n17.88\n28.92\n\n# rig B\n33\n1241.52",
        "Lives,,\n17.88,28.92,33\n1241.52,,",
        "id,TIME (h),rig\na,17.88,x\nb,28.92,x\n,,\nc,33,y\nd,1241.52,y",
        "Operator,Smith\nYear,2024\nunit,Time\n1,17.88\n2,28.92\n3,33\n4,1241.52",
        '"","x"\n"1",17.88\n"2",28.92\n"3",33\n"4",1241.52',
        ",time\n0,17.88\n1,28.92\n2,33\n3,1241.52",
        "sep=;\ntime;event\nh;-\n17,88;1\n28,92;1\n33;1\n1241,52;1",
        "# time event\n17.88  1\n28.92  1\n33  1\n1241.52  1",
        "```\n| time | event |\n|---|---|\n|17.88|1|\n|28.92|yes|\n|33|TRUE|\n| 1241.52 | 1.0 |\n```",
        'time,note\n17.88,"two\nlines"\n28.92,\n33,\n1241.52,',
    ],
)
def test_every_layout_gives_the_same_values(tmp_path, content):
    data = read(tmp_path, content).data
    assert (list(data.values), data.censored) == (TIMES, ())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(tmp_path, encoding):
    text = "Durée de vie\r\ntime;event\r\n17,88;1\r\n28,92;1\r\n33;1\r\n1241,52;1\r\n"
    assert list(read(tmp_path, text.encode(encoding)).data.values) == TIMES


@pytest.mark.parametrize("content", ["Count,Event,Time\n2,1,5\n3,0,7.5\n0,1,9", "5, 5, 7.5+, 7.5+, 7.5+"])
def test_censoring_and_counts(tmp_path, content):
    data = read(tmp_path, content).data
    assert (data.values, data.censored) == ((5, 5), (Fraction(15, 2),) * 3)


@pytest.mark.parametrize(
    ("content", "words", "options", "values"),
    [
        ("1,5\n2,7\n3,2", "one number or two", {"decimal": ","}, ["1.5", "2.7", "3.2"]),
        ("1,5\n2,7\n3,2", "one number or two", {"as_list": True}, [1, 5, 2, 7, 3, 2]),
        ("time\n1,234\n987", "1.234 or 1234", {"decimal": "."}, [1234, 987]),
        ("time;event\n1.234;1\n987;1", "1.234 or 1234", {"decimal": ","}, [1234, 987]),
        ("987\n1 234\n650\n2 345", "one number or two", {"decimal": "."}, [987, 1234, 650, 2345]),
        ("5.5,1\n6.5,0\n7.5,1", "without a header", {"column": "1"}, ["5.5", "6.5", "7.5"]),
        ("1 5.5\n2 6.5\n3 7.5", "without a header", {"column": "2"}, ["5.5", "6.5", "7.5"]),
        ("a,b\n5,6\n7,8", "--column", {"column": "B"}, [6, 8]),
        ("time,censored\n5,0\n7,1", "may mark censoring", {"column": "time"}, [5, 7]),
        ("time,cuont\n5,2\n7,3", "may hold counts", {"column": "time"}, [5, 7]),
        ("Failure time\n5 6\n7 8", "title or a header", {"as_list": True}, [5, 6, 7, 8]),
    ],
)
def test_an_ambiguous_file_gets_a_message_and_an_option(tmp_path, content, words, options, values):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)
    assert list(read(tmp_path, content, **options).data.values) == [Fraction(v) for v in values]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time\n5\nNA\n7", "line 3: 'NA' is a missing"),
        ("time\n#N/A\n7", "line 2: '#N/A' is a missing"),
        ("time\ninf\n7", "line 2: 'inf'"),
        ('time\n5\n""\n7', "line 3: '' is a missing"),
        ("time\nabout 5\n7", "line 2, value 1: 'about'"),
        ("1O.5\n7", "line 1: '1O.5' is not a number"),
        ("l2.5\n7", "line 1: 'l2.5' is not a number"),
        ("~5\n7", "line 1: '~5' is not a number"),
        ("5, 6, 7x\n8", "line 1, value 3"),
        ("5\n6\nTotal 11", "line 3"),
        ("5, 6*, 7", "final \\+"),
        ("time\n1.5\n2,5\n3.5", "line 3: '2,5' has a decimal comma"),
        ("time,event\n5,1\n,1", "line 3: '' is a missing"),
        ("time,event\n5,2", "line 2: '2' is not an event"),
        ("time,event\n5,5,1", "line 2: .* 3 cells"),
        ("time,count\n5,1.5", "not a count"),
        ("time,count\n5,1000000000000", "more than 1,000,000"),
        ("time,Time\n5,6", "two columns"),
        ("1e999999999", "not a number"),
        ("9" * 500, "longer than"),
        ("time\n", "no observations"),
        ("5\n\x1b[31m", r"\\x1b"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)


def test_what_is_not_data_is_reported(tmp_path):
    notes = read(tmp_path, "Bearings\ntime,rig\n5,a\n# 6,b\n7,c").notes
    assert notes == ("line 1 is a title", "line 4 is a comment", "the column 'rig' is not used")


def test_workbooks(tmp_path):
    rows = [["Bearings"], [], [None, "Time", "Event"], [None, 0.1, True], [None, "2.5", 1], [None, 7, 0]]
    data = read_data(workbook(tmp_path, About=[["Notes"]], Lives=rows))
    assert (data.values, data.censored) == ((Fraction(1, 10), Fraction(5, 2)), (7,))

    path = workbook(tmp_path, A=[[1], [2]], B=[[3.5], [4.5]])
    with pytest.raises(InputError, match="--sheet"):
        read_data(path)
    assert read_data_file(path, Reading(sheet="B")).data.values == (Fraction(7, 2), Fraction(9, 2))


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A1*2"])
def test_a_cell_without_a_value_is_not_skipped(tmp_path, cell):
    with pytest.raises(InputError, match="cell A2"):
        read_data(workbook(tmp_path, A=[[1], [cell], [3]]))


def test_a_far_cell_does_not_make_a_huge_grid(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="span more than"):
        read_data(tmp_path / "far.xlsx")


def test_records_of_a_series():
    series = data_from_numbers([3, 1, 3, 4.5, 0.1, "9/2", 7])
    assert series.records(upper=True).data.values == (3, Fraction(9, 2), 7)
    assert series.records(upper=False).data.values == (3, 1, Fraction(1, 10))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.integers(-(10**8), 10**8), min_size=1, max_size=12),
    st.sampled_from(["\n", ", ", " ", ";", "\t", "; "]),
    st.sampled_from(".,"),
    st.sampled_from(["", "time\n", "Table 1\n\n"]),
)
def test_a_list_is_read_exactly_or_refused(tmp_path_factory, cents, separator, mark, heading):
    text = heading + separator.join(f"{'-' * (c < 0)}{abs(c) // 100}{mark}{abs(c) % 100:02}" for c in cents)
    try:
        values = read(tmp_path_factory.getbasetemp(), text).data.values
    except InputError as error:
        assert mark == "," and "--decimal" in str(error)
    else:
        assert list(values) == [Fraction(c, 100) for c in cents]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*'015.,;-+e"# \t\n|:', "time", "event", "count", "\u00a0"]), max_size=25))
def test_any_text_gives_data_or_a_message(tmp_path_factory, pieces):
    try:
        assert read(tmp_path_factory.getbasetemp(), "".join(pieces)).rows
    except InputError as error:
        assert "life.csv" in str(error)
