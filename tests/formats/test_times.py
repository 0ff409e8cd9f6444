"""Reading times, and ``jaxfleet schedule``."""

import json

import numpy as np
import openpyxl
import pytest
from schedule_checker import shortest_makespan

from jaxfleet import InputError
from jaxfleet.formats.times._file import read_times
from jaxfleet.tables._dialect import Dialect

TIMES = [[5, 0, 7], [2, 9, 4], [8, 3, 6], [1, 4, 12]]
TABLE = "unit,wash,engine,paint\nA,5,0,7\nB,2,9,4\nC,8,3,6\n007,1,4,12\n"
BARE = "5,0,7\n2,9,4\n8,3,6\n1,4,12\n"
ROWS = " 5 2 8 1\n 0 9 3 4\n 7 4 6 12\n"
PAIRS = "4 3\n0 5 1 0 2 7\n0 2 1 9 2 4\n0 8 1 3 2 6\n0 1 1 4 2 12\n"
HEADING = "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
TAILLARD = f"{HEADING} 4 3 1234 40 30\nprocessing times :\n{ROWS}"
LIBRARY = (
    "An instance gives the\nnumber of jobs and then the times.\n"
    " +++++\n instance one\n +++++\n Small 1x2\n"
    f"1 2\n0 3 1 4\n +++++\n instance Two\n +++++\n Larger instance\n{PAIRS} +++ END +++\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, instance=None, encoding="utf-8"):
        (tmp_path / "times.txt").write_bytes(text.encode(encoding))
        return read_times(tmp_path / "times.txt", Dialect(), instance)

    return read


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace(",", ";").replace("12", "12,0"),
        TABLE.replace(",", "\t"),
        TABLE.replace("unit", ""),
        TABLE.replace("unit", "Lorry"),
        TABLE.replace("wash,engine,paint", "1,2,3"),
        TABLE.partition("\n")[2],
        f"Workshop times, week 12\n\n{TABLE}\nTotal,16,16,29\n",
        "wash,engine,paint\n" + BARE,
        BARE,
        BARE.replace(",", " "),
        "4 3\n" + ROWS,
        "# a remark\n4 3 1234 40 30\n" + ROWS,
        "4 3\n" + ROWS.replace(" 8", "\n8").replace(" 3", "\n3"),
        "4 3\n" + BARE.replace(",", " "),
        PAIRS,
        PAIRS.replace(" ", "\t"),
        "A description\n" + PAIRS,
        "4 3\n1 5 2 0 3 7\n1 2 2 9 3 4\n1 8 2 3 3 6\n1 1 2 4 3 12",
        TAILLARD,
    ],
)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_every_layout_gives_the_same_times(read, text, encoding, end):
    assert read(text.replace("\n", end), encoding=encoding).times.tolist() == TIMES


def test_names_are_kept_and_other_columns_are_reported(read):
    given = read("unit,remark,wash,total\n007,late,2,2\nB,,3,3\n")
    assert (given.units, given.stations) == (["007", "B"], ["wash"])
    assert given.notes == [
        "The column 'total' is taken for a total; if it is a station, rename it.",
        "Columns not used: remark.",
    ]


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Week 12"], ["Unit", "a", "b", "c"], *([9 + i, *t] for i, t in enumerate(TIMES))]:
        book.active.append(row)
    book.save(tmp_path / "times.xlsx")
    given = read_times(tmp_path / "times.xlsx", Dialect())
    assert (given.times.tolist(), given.units) == (TIMES, ["9", "10", "11", "12"])


def test_two_columns_are_not_taken_for_the_sizes(read):
    assert read("2\t2\n3\t4\n5\t6\n").times.shape == (3, 2)
    assert read("2 2\n3 4\n5 6\n").times.tolist() == [[3, 5], [4, 6]]


def test_an_instance_is_chosen_by_name_or_number(read):
    assert read(LIBRARY, "one").times.tolist() == [[3, 4]]
    assert read(LIBRARY, "two").times.tolist() == read(LIBRARY, "2").times.tolist() == TIMES
    ten = "".join(f"{HEADING}20 10 1 1 1\n" + (f"{i} " * 20 + "\n") * 10 for i in range(1, 11))
    assert (read(ten, "ta013").times == 3).all()


@pytest.mark.parametrize(
    ("text", "instance", "words"),
    [
        ("", None, "the file is empty"),
        ("unit,wash\n", None, "no times"),
        (LIBRARY, None, "holds 2 instances; .* one, Two"),
        (LIBRARY, "0", "no instance '0'"),
        (TABLE, "2", "only one"),
        (TAILLARD[:-6], None, "row 6: .* take 12 times, but only 10 follow; the file is cut short"),
        (TAILLARD + HEADING, "2", "cut short"),
        (HEADING, None, "cut short"),
        (PAIRS[:-5], None, "24 numbers in station-time pairs, but only 22"),
        (PAIRS[:28], None, "24 numbers in station-time pairs, but only 12"),
        ("4 3\n" + ROWS + "1 2\n", None, "more follow"),
        ("4 3\n" + ROWS.replace("\n", " "), None, "ambiguous"),
        ("4 3\n" + ROWS.replace("9", "x"), None, "row 3, column 2: 'x' is not a time"),
        (PAIRS.replace("0 2 1 9", "1 2 0 9"), None, "row 3: .* job shop"),
        ("9000 3\n1 2 3\n", None, "limits are 1 to 5,000 units"),
        ("1,2\n" * 5001, None, "limit of 5,000 units"),
        (TABLE.replace("9", ""), None, "row 3, column engine: the time is missing"),
        (TABLE.replace("9", "-9"), None, "row 3, column engine: -9 is negative"),
        (TABLE.replace("5", "five"), None, "row 2, column wash: 'five' is not a number"),
        (TABLE.replace("9", "9,5"), None, "row 3, column 5: the column has no heading"),
        (TABLE[:-4], None, "row 5, column paint: the time is missing"),
        (BARE[:-4], None, "row 4, column 3: the time is missing"),
        (BARE.replace("5", "x"), None, "row 1, column 1: 'x' is not a number"),
        (TABLE.replace("C", "A"), None, "row 4, column unit: 'A' is in row 2 too"),
        (TABLE.replace("unit", "station"), None, "turn the table"),
        ("tag,wash\n" + "".join(f"{i},2\n" for i in range(6)), None, "may number the units"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(read, text, instance, words):
    with pytest.raises(InputError, match=words):
        read(text, instance)


def test_the_command_prints_a_table_or_json(run, tmp_path):
    (tmp_path / "times.csv").write_text(TABLE)
    table = run("schedule", "times.csv", cwd=tmp_path)
    assert f"Makespan {shortest_makespan(TIMES):g}, which is optimal." in table.stdout
    assert "007" in table.stdout
    document = json.loads(
        run("schedule", "times.csv", "--bays=1,1,2", "--json", cwd=tmp_path).stdout
    )
    assert document["makespan"] == document["lower_bound"] == shortest_makespan(TIMES, [1, 1, 2])
    assert sorted(document["order"]) == [0, 1, 2, 3]
    assert len(document["operations"]) == np.count_nonzero(TIMES)


@pytest.mark.parametrize("flag", ["--bays=1,2", "--bays=two", "--time-limit=0"])
def test_the_command_names_a_wrong_flag(run, tmp_path, flag):
    (tmp_path / "times.csv").write_text(TABLE)
    done = run("schedule", "times.csv", flag, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(flag.partition("=")[0] + ": ")


@pytest.mark.parametrize(
    ("text", "words", "settled"),
    [
        ("unit,wash,paint\nV1,1,2\nV2,3,1\nV3,2,3\nSpare,6,6\n", "a total", {"unit": ("unit",)}),
        ("unit,wash,paint,test\nV1,1,2,3\nV2,3,5,8\n", "a total", {"time": ("test",)}),
        ("1,4,2\n2,3,5\n3,1,1\n4,2,2\n5,6,1\n", "number the units", None),
        ("unit,wash (min),paint\nV1,30,2\nV2,45,5\n", "only some stations", None),
    ],
)
def test_what_may_not_be_a_time_is_asked_about(tmp_path, text, words, settled):
    (tmp_path / "times.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_times(tmp_path / "times.csv", Dialect())
    if settled:
        times = read_times(tmp_path / "times.csv", Dialect(settled)).times
        assert times.shape == (text.count("\n") - 1, text.split("\n")[0].count(","))
