"""Tables written by libraries other than the one that reads them, and problems as plain values."""

import csv
import dataclasses

import numpy as np
import openpyxl
import pytest
from odf import opendocument, table, text

import jaxfleet as jf


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def records_of(path):
    header, *rows = rows_of(path)
    return [dict(zip(header, map(typed, row), strict=True)) for row in rows]


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def write_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_ods(path, **sheets):
    """A cell may be a ready ``TableCell``, and a row a ready ``TableRow``."""
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            sheet.addElement(ods_row(row) if isinstance(row, list) else row)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))
    return path


def ods_row(values, **attributes):
    row = table.TableRow(**attributes)
    for value in values:
        if value is None:
            value = table.TableCell()
        elif isinstance(value, int | float):
            value = table.TableCell(valuetype="float", value=value)
        elif isinstance(value, str):
            paragraph, value = text.P(text=value), table.TableCell(valuetype="string")
            value.addElement(paragraph)
        row.addElement(value)
    return row


def facts(problem):
    """Everything about a problem that a result depends on."""
    fleet = {
        field.name: getattr(problem.fleet, field.name) for field in dataclasses.fields(jf.Fleet)
    }
    names = {field.name for field in dataclasses.fields(problem.data)} - {"fleet", "warnings"}
    rest = {name: getattr(problem.data, name) for name in names}
    rest |= vars(rest.pop("limits"))
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in (fleet | rest).items()}


def mistakes(call, *arguments, **options):
    with pytest.raises(jf.InputError) as caught:
        call(*arguments, **options)
    return caught.value.mistakes


def only_mistake(call, *arguments, **options):
    (mistake,) = mistakes(call, *arguments, **options)
    return mistake
