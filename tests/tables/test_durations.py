"""Lengths of time and zones, in every form that a table may hold them."""

import datetime

import numpy as np
import pandas
import polars
import pytest
import xlwt

import jaxfleet as jf
from jaxfleet.tables._columns import Number, Text
from jaxfleet.tables._dates import read_dates
from jaxfleet.tables._reader import read_table

LENGTHS = [datetime.timedelta(days=232), datetime.timedelta(minutes=90), None]
FRAMES = {
    "pandas": lambda cells: pandas.DataFrame({"time": pandas.to_timedelta(cells)}),
    "pandas, ns": lambda cells: pandas.DataFrame({"time": np.array(cells, "m8[ns]")}),
    "pandas, objects": lambda cells: pandas.DataFrame({"time": cells}, dtype=object),
    "pandas, categories": lambda cells: pandas.DataFrame({"time": cells}, dtype="category"),
    "polars": lambda cells: polars.DataFrame({"time": cells}),
    "numpy": lambda cells: {"time": np.array(cells, "m8[m]")},
    "numpy, ns": lambda cells: {"time": np.array(cells, "m8[ns]")},
    "numpy scalars": lambda cells: {"time": list(np.array(cells, "m8[ns]"))},
    "list": lambda cells: {"time": cells},
    "records": lambda cells: [{"time": cell} for cell in cells],
}


def hours(source):
    table = read_table(source, [Number("time", timed=True)], "times")
    table.raise_mistakes()
    return table.numbers["time"].tolist()


@pytest.mark.parametrize("repeats", [1, 1000])
@pytest.mark.parametrize("kind", FRAMES)
def test_a_duration_is_hours_at_every_size_and_that_is_said(kind, repeats, caplog):
    assert hours(FRAMES[kind](LENGTHS * repeats)) == [232 * 24, 1.5] * repeats
    assert caplog.text.count("read as hours") == 1


@pytest.mark.parametrize("rows", [2, 3000])
def test_a_duration_is_refused_where_it_cannot_be_meant(rows):
    frame = {"cost": np.full(rows, np.timedelta64(5, "D"), "m8[ns]")}
    assert read_table(frame, [Number("cost")], "costs").mistakes
    with pytest.raises(jf.InputError):
        hours({"time": -frame["cost"]})


def test_a_change_to_a_problem_takes_no_duration(cases):
    problem, day = jf.load(cases / "paper"), np.timedelta64(1, "D").astype("m8[ns]")
    for change in {"age": np.full(72, day)}, {"duration": day}:
        with pytest.raises(jf.InputError, match=next(iter(change))):
            problem.replace(**change)


@pytest.mark.parametrize(
    ("layout", "days", "right"),
    [
        *((layout, 1.5, 36) for layout in ("[m]", "[h]", "[ss]", "[mm]:ss", '[h] "days"')),
        ("[h]:mm;[Red]-[h]:mm", 1.5, 36),
        ("[Red]h:mm", 0.25, 6),
        ("[$-409]h:mm AM/PM;@", 0.25, 6),
        ('0.0 "[h]"', 1.5, 1.5),
        ("[Red]0.00", 1.5, 1.5),
    ],
)
def test_a_length_of_time_in_xls_is_hours_whatever_its_format(tmp_path, layout, days, right):
    book = xlwt.Workbook()
    sheet = book.add_sheet("times")
    sheet.write(0, 0, "time")
    sheet.write(1, 0, days, xlwt.easyxf(num_format_str=layout))
    book.save(str(tmp_path / "times.xls"))
    assert hours(tmp_path / "times.xls") == [right]


def hours_apart(*dates):
    table = read_table({"date": dates}, [Text("date")], "log")
    (days,) = read_dates(table, ["date"], None)
    table.raise_mistakes()
    return (24 * (days[1:] - days[0])).round(4).tolist()


def test_a_zones_name_counts_as_its_offset_does():
    zones = "UTC", "PST", "-08:00", "pdt", "CEST", "GMT+2", "ACST", "EST-0500"
    assert hours_apart(*(f"2024-03-01 12:00 {z}" for z in zones)) == [8, 8, 7, -2, -2, -9.5, 5]


def test_an_unknown_zone_is_refused_unless_all_times_share_it():
    assert hours_apart("2024-03-01 12:00 IST", "2024-03-01 15:00 IST") == [3]
    with pytest.raises(jf.InputError, match=r"row 2.*IST' has an unknown zone"):
        hours_apart("2024-03-01 12:00 UTC", "2024-03-01 15:00 IST")
