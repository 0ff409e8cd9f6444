"""A table as people save it reads as the clean one does; an unclear one says why it does not."""

import codecs
import datetime
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from odf.table import TableCell
from table_files import mistakes, ods_row, only_mistake, write_ods, write_xlsx

from jaxfleet._core._errors import MOST_LISTED, InputError
from jaxfleet._core._warnings import collected_warnings
from jaxfleet.tables._columns import Choice, Number, Text
from jaxfleet.tables._dialect import Dialect
from jaxfleet.tables._grid import Grid
from jaxfleet.tables._reader import read_table
from jaxfleet.tables._text import decode

COLUMNS = [
    Text("unit"),
    Number("age"),
    Number("max_level", default=9, whole=True),
    Choice("status", words={"working": 0, "failed": 1}, default=0),
]
CLEAN = "unit,age,max_level,status\n007,1234.5,,working\nKühler Süd,0.25,3,failed\n"
ROWS = [
    ["unit", "age", "max_level", "status"],
    ["007", 1234.5, None, "working"],
    ["Kühler Süd", 0.25, 3, "failed"],
]
VALUES = {
    "unit": ["007", "Kühler Süd"],
    "age": [1234.5, 0.25],
    "max_level": [9, 3],
    "status": [0, 1],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(source, **options):
    table = read_table(source, COLUMNS, "fleet", **options)
    table.raise_mistakes()
    return table.texts | {name: values.tolist() for name, values in table.numbers.items()}


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "utf-16-be": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    **{f"thousands {s!r}": EUROPEAN.replace("1234", f"1{s}234") for s in ". '\xa0\u202f\u2019"},
    "exponent": CLEAN.replace("1234.5", "1.2345E+03"),
    "currency": EUROPEAN.replace("1234,5", "1.234,50 €").encode("cp1252"),
    "letter case": CLEAN.replace("unit,age,max_level", "UNIT,Age,Max Level").replace("fa", "FA"),
    "unit of measure": CLEAN.replace("age", "Age (h)"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>" ', CLEAN),
    "title": "Fleet status; unit, by age\nPrinted 2024-01-05\n\n" + CLEAN,
    "title naming a column": "Unit\n" + CLEAN,
    "control line": "sep=;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "extra columns": re.sub(r"(?m)^(?=.)", '"a,\nb",,', CLEAN),
    "trailing separators": CLEAN.replace("working", "working,,").replace("failed", "failed,,"),
    "short row": CLEAN.replace(",,working", ""),
    "paged": CLEAN.replace("working\n", "working\n# page 2\nunit,age,max_level,status\n--,--\n"),
    "null": CLEAN.replace(",,", ",NULL,"),
    "web page": "<table><tr><td><table>"
    + re.sub(r"(?m)^(?=.)", "<tr><td>", CLEAN).replace(",", "<td>").replace(" ", "<br>")
    + "</table><td>Printed <b>today</b></table>",
    "guarded name": CLEAN.replace("007", '"=""007"""'),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(saved, form):
    assert read(saved(FORMS[form])) == VALUES


WESTERN = ["Électricité arrière", "5 µm 20 °C", "Señal", "Pompe à eau", "Kjøler", "m³", "é"]
OTHERS = {"Łożysko skrzyni biegów": "cp1250", "Фильтр": "cp1251", "エンジン ブレーキ": "shift-jis"}


@pytest.mark.parametrize("name", WESTERN)
def test_the_western_code_page_is_guessed_aloud(saved, name):
    with collected_warnings() as warnings:
        assert read(saved(f"unit,age\n{name},1\n".encode("cp1252")))["unit"] == [name]
    assert len(warnings) == 1 and "cp1252" in warnings[0]


@pytest.mark.parametrize("rows", [0, 2000])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_name_in_unicode_needs_no_guess(caplog, encoding, rows):
    for name in (*WESTERN, *OTHERS):
        text = "unit,age\n" + "a,1.5\n" * rows + f"{name},1\n"
        assert decode(text.encode(encoding), "table") == text
    assert not caplog.text


@pytest.mark.parametrize("heading", ["N°;Km", "№;Гаражный номер", "UNITÉ;ÂGE", "© Acme", "✓"])
def test_utf_8_that_is_full_of_signs_stays_utf_8(heading):
    text = f"{heading}\n" + "€900;✓;€50\n" * 30
    assert decode(text.encode(), "table") == decode(text.encode(), "table", "cp1251") == text


@pytest.mark.parametrize(
    ("name", "page"), [*OTHERS.items(), ("Pump", "utf-16-le"), ("Kühler", "utf-16-be")]
)
def test_another_encoding_is_asked_for_and_serves_only_what_is_not_unicode(
    saved, caplog, name, page
):
    text = f"unit,age\n{name},1\n"
    for encoding in (page, "utf-8", "utf-16"):
        assert read(saved(text.encode(encoding)), dialect=Dialect(encoding=page))["unit"] == [name]
    assert not caplog.text
    try:
        read(saved(text.encode(page)))
    except InputError as error:
        assert "name its encoding" in f"{caplog.text}{error}"
    else:
        assert "name its encoding" in caplog.text


@pytest.mark.parametrize(
    ("written", "name"), [("'=1+1", "=1+1"), ("''a", "'a"), ("'t Hooft", "'t Hooft"), ("NA", "NA")]
)
def test_only_a_guarding_apostrophe_is_taken_off(saved, written, name):
    assert read(saved(f"unit,age\n{written},1\n"))["unit"] == [name]


@pytest.mark.parametrize(
    ("text", "decimal", "age"),
    [
        ("unit,age\na,1.234", None, 1.234),
        ("unit;age\na;1.234\nb;2.5", None, 1.234),
        ("unit;age\na;1.234\nb;2,5", None, 1234),
        ("unit;age\na;1,234\nb;2,5", None, 1.234),
        ('unit,age\na,"1,234"\nb,2.5', None, 1234),
        ("unit;age\na;1.234E+03", None, 1234),
        ("unit;age\na;0,234", None, 0.234),
        ("unit;age\na;1.234.567", None, 1234567),
        ("unit;age\na;1.234", ",", 1234),
        ("unit;age\na;1,234", ",", 1.234),
        ("unit;age\na;1.234\nb;2.5", ",", 1.234),
    ],
)
def test_other_numbers_settle_the_decimal_mark(saved, text, decimal, age):
    assert read(saved(text), dialect=Dialect(decimal=decimal))["age"][0] == age


@pytest.mark.parametrize(
    ("text", "row", "column", "words"),
    [
        ("unit;age\na;1.234", 2, "age", "ambiguous"),
        ("unit;age\n1.5;1,234", 2, "age", "ambiguous"),
        ('unit,age\na,"1,234"', 2, "age", "ambiguous"),
        ("unit;age\na;1,234\nb;1,5\nc;1.5", 2, "age", "ambiguous"),
        ("Title\n\nunit,Age\na,1\n\nb,", 6, "Age", "empty"),
        *(
            (f"unit;age\na;{x}", 2, "age", "not a number")
            for x in ("nan", "1_0", "1,2,3", "10³", "1 2")
        ),
        ("unit,age\na,1e999", 2, "age", "finite"),
        ("unit,age\na,\u22123", 2, "age", "negative"),
        ("unit,age\na,$1\nb,£1", None, "age", "one currency"),
        ("unit,age,max_level\na,1,2.5", 2, "max_level", "whole"),
        ("unit,age,status\na,1,meh", 2, "status", "working, failed"),
        ("unit,age,status\na,1,faild", 2, "status", "did you mean 'failed'"),
        ("unit,age,staus\na,1,failed", 1, "staus", "rename it to status"),
        ("unit,age,Max Lvl\na,1,2", 1, "Max Lvl", "rename it to max_level"),
        ("unit,age,AGE\na,1,2", 1, "age", "keep one"),
        ("unit,years\na,1", 1, "age", "unit, years"),
        ("unit,age\na,1,5", 2, None, "3 cells"),
        ("unit,age,max_level\na,1,\nb,1,5,\nc,2,", 3, None, "4 cells"),
        ('unit,age,note\na,1,"5 inch\nb,2,\nc,3,', 2, None, "quotation mark"),
        ('unit,age,note\na,1,"5 inch\nb,2,"x"\n', 2, None, "quotation mark"),
        ("unit,age\n", None, None, "no rows"),
        ("", None, None, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff" + bytes(range(256)), None, None, "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), None, None, "save it again as xlsx"),
        (b"PK\x03\x04 cut short", None, None, "save it again as xlsx"),
    ],
)
def test_what_is_unclear_has_a_place_and_a_cause(saved, text, row, column, words):
    path = saved(text)
    mistake = only_mistake(read, path)
    assert (mistake.source, mistake.row, mistake.column) == (str(path), row, column)
    assert words in mistake.message


def test_all_mistakes_come_at_once_from_the_top_down(saved):
    found = mistakes(read, saved("unit,age,status,maxlevle\n,x,meh,\na,-1,,\n"))
    places = [(1, "maxlevle"), (2, "unit"), (2, "age"), (2, "status"), (3, "age")]
    assert [(m.row, m.column) for m in found] == places


def test_a_flood_of_one_mistake_is_counted_and_hides_no_other(saved):
    found = mistakes(read, saved("unit,age\n" + "a,x\n" * (MOST_LISTED + 50) + ",1\n"))
    assert len(found) == MOST_LISTED + 2
    assert "50 more" in found[-2].message
    assert found[-1].column == "unit"


def test_a_short_row_is_refused_where_it_is_not_clear_what_it_lacks(saved):
    for text in ("unit,age,max_level\na,1,2\nb,2\nc,1,2\n", "unit,age,note\na,1,\nb,2\nc,1,x\n"):
        assert only_mistake(read, saved(text)).row == 3
    assert read(saved("unit,age,note\na,1,x\nb,2\nc,1,x\n"))["age"] == [1, 2, 1]


def test_a_missing_file_and_a_folder(tmp_path):
    assert "no such file" in only_mistake(read, tmp_path / "none.csv").message
    assert "folder" in only_mistake(read, tmp_path).message


def test_tables_held_in_python():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    records = [
        {k: v for k, v in zip(ROWS[0], row, strict=True) if v is not None} for row in ROWS[1:]
    ]
    for table in (
        frame,
        frame.convert_dtypes(),
        frame.set_index("unit"),
        frame.to_dict("list"),
        records,
    ):
        assert read(table) == VALUES
    assert read([{"unit": 2**60 + 1, "age": "1.234"}])["unit"] == [str(2**60 + 1)]
    assert "list of dicts" in only_mistake(read, [[1, 2]]).message
    assert "one length" in only_mistake(read, {"unit": ["a"], "age": [1, 2]}).message
    assert only_mistake(read, [{"unit": "a", "age": True}]).row == 1
    assert (
        only_mistake(read, [*records, {"unit": "c", "age": 1, "staus": "failed"}]).column == "staus"
    )


@pytest.fixture(params=[write_xlsx, write_ods])
def workbook(request, tmp_path):
    return lambda **sheets: request.param(tmp_path / "book", **sheets)


def test_workbooks(workbook):
    assert read(workbook(Sheet1=ROWS)) == VALUES
    assert read(workbook(Notes=[["Read me"]], Empty=[], Data=ROWS)) == VALUES
    assert read(workbook(Old=ROWS[:2], Fleet=ROWS)) == VALUES
    assert read(workbook(Sheet1=[ROWS[0], [12, "2,5"]]))["unit"] == ["12"]
    assert "which sheet" in only_mistake(read, workbook(May=ROWS, June=ROWS)).message


def test_a_table_away_from_the_corner_keeps_its_row_numbers(workbook):
    shifted = [[None], [None], *([None, None, *row] for row in [["Title"], *ROWS, ["c", -1]])]
    mistake = only_mistake(read, workbook(Data=shifted))
    assert (mistake.row, mistake.column) == (7, "age")
    assert mistake.source.endswith("sheet Data")


@pytest.mark.parametrize(
    ("cell", "words"),
    [("#N/A", "error"), ("=1+1", "no saved value"), (datetime.date(2024, 5, 1), "date")],
)
def test_a_cell_with_no_number_does_not_take_the_default(tmp_path, cell, words):
    rows = [[None], *([None, *row] for row in (["unit", "age", "max_level"], ["a", 1, cell]))]
    mistake = only_mistake(read, write_xlsx(tmp_path / "book.xlsx", Data=rows))
    assert (mistake.row, mistake.column) == (3, "max_level")
    assert words in mistake.message


def test_formulas_give_their_saved_values(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["unit", "age"])
        sheet.write_formula(1, 0, '="a"', value="a")
        sheet.write_formula(1, 1, "=1+1", value=2)
    assert read(tmp_path / "book.xlsx")["age"] == [2]
    rows = [ROWS[0], ["a", TableCell(formula="of:=1+1", valuetype="float", value=2)]]
    assert read(write_ods(tmp_path / "book.ods", Data=rows))["age"] == [2]
    rows = [ROWS[0], ["a", 1, TableCell(formula="of:=1+1")]]
    assert (
        "no saved value" in only_mistake(read, write_ods(tmp_path / "book.ods", Data=rows)).message
    )


def test_a_sheet_formatted_to_its_far_corner_is_read(tmp_path):
    rest = ods_row([TableCell(numbercolumnsrepeated=16384)], numberrowsrepeated=1048573)
    assert read(write_ods(tmp_path / "book.ods", Data=[*ROWS, rest])) == VALUES
    book = openpyxl.load_workbook(write_xlsx(tmp_path / "book.xlsx", Data=ROWS))
    book["Data"]["XFD1048576"].number_format = "0.00"
    book.save(tmp_path / "book.xlsx")
    assert read(tmp_path / "book.xlsx") == VALUES


def test_a_stray_cell_far_away_is_refused_on_the_sheet_that_is_read(tmp_path):
    path = write_xlsx(tmp_path / "book.xlsx", fleet=ROWS, solver=[])
    book = openpyxl.load_workbook(path)
    book["solver"]["A1"] = book["solver"]["XFD1048576"] = 1
    book.save(path)
    assert read(path) == VALUES
    book["fleet"]["XFD1048576"] = 1
    book.save(path)
    assert "stray cells" in only_mistake(read, path).message

    cell = TableCell(valuetype="float", value=1, numbercolumnsrepeated=16384)
    path = write_ods(tmp_path / "book.ods", Data=[*ROWS, ods_row([cell], numberrowsrepeated=10**6)])
    assert "stray cells" in only_mistake(read, path).message


def test_files_over_the_size_limit(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(100_000_001)
    assert "100 MB" in only_mistake(read, tmp_path / "large.csv").message

    path = write_xlsx(tmp_path / "book.xlsx", Data=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as book, book.open("pad", "w") as part:
        for _ in range(101):
            part.write(bytes(10**6))
    assert path.stat().st_size < 10**6
    assert "unpacked" in only_mistake(read, path).message

    # One long text, stored once and shown in many cells.
    path = write_xlsx(tmp_path / "book.xlsx", Data=[*ROWS, *[["x" * 30_000] * 100] * 40])
    assert "100 MB" in only_mistake(read, path).message


def test_a_damaged_sheet(tmp_path):
    good, bad = write_xlsx(tmp_path / "good.xlsx", Data=ROWS), tmp_path / "bad.xlsx"
    with zipfile.ZipFile(good) as source, zipfile.ZipFile(bad, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name)[: -40 if "sheet1" in name else None])
    assert "save it again" in only_mistake(read, bad).message


def test_rows_past_a_limit_are_not_read():
    def rows():
        yield from enumerate([["unit", "age"], *[["a", 1]] * 101])
        pytest.fail("read on past the limit")

    mistake = only_mistake(read, Grid("rows", rows(), "sheet"), most_rows=(100, "things"))
    assert (mistake.row, "100 things" in mistake.message) == (101, True)


@pytest.mark.parametrize(
    ("row", "words"), [("," * 20_000, "columns"), ("a" * 10**6, "characters")], ids=["wide", "long"]
)
def test_a_row_past_its_limits(saved, row, words):
    assert words in only_mistake(read, saved(f"unit,age\n{row}\n")).message
