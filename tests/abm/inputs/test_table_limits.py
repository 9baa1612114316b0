"""A small file must stay small while it is read, and a workbook must read as openpyxl reads it."""

import datetime
import io
import tracemalloc
import zipfile
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.chart import BarChart
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from epilanes import abm
from epilanes.abm.common import memory
from epilanes.abm.common.in_memory_files import with_files
from epilanes.abm.inputs.readers import tables
from epilanes.abm.inputs.readers.table_limits import TableLimits, limiting
from epilanes.abm.inputs.readers.tables import read_table, sheet_names
from support import real_data

BOOK, TEXT = Path("book.xlsx"), Path("table.csv")
HEAD = "<row><c t='str'><v>age</v></c><c t='str'><v>people</v></c></row><row><c><v>0</v></c><c><v>7</v></c></row>"
ROWS = [["age", "people"], ["0", "7"]]
PAIR = "<row><c><v>1</v></c><c><v>2</v></c></row>"
SHARED_PAIR = "<row><c t='s'><v>0</v></c><c t='s'><v>0</v></c></row>"


def workbook(rows=HEAD, before="", strings="", styles="", sheets=1, links="", prolog="", packing=8):
    """A workbook written as XML, because openpyxl writes only those that are sound."""
    names = "".join(f"<sheet name='s{n}' r:id='one'/>" for n in range(sheets))
    parts = {
        "xl/workbook.xml": f"<workbook><sheets>{names}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": f"<Relationships><Relationship Id='one' Type='a/worksheet' Target='one.xml'/>{links}</Relationships>",
        "xl/one.xml": f"{prolog}<worksheet>{before}<sheetData>{rows}</sheetData></worksheet>",
        "xl/sharedStrings.xml": f"<sst>{strings}</sst>",
        "xl/styles.xml": f"<styleSheet>{styles}</styleSheet>",
    }
    with zipfile.ZipFile(content := io.BytesIO(), "w", packing) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def read(content, sheet=None):
    path = TEXT if isinstance(content, str) else BOOK
    with with_files({str(path): content.encode() if path == TEXT else content}):
        return read_table(path, "the file", sheet)


@contextmanager
def within(megabytes):
    read(workbook())  # so that imports are not counted
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


def test_empty_formatted_cells_far_away_take_no_memory():
    book = openpyxl.Workbook()
    book.active.append(["age", "people"])
    book.active.append([0, 7])
    for row in (*range(1, 1_000), 1_048_576):
        book.active.cell(row, 16_384).font = Font(bold=True)
    content = saved(book)
    with within(3):
        assert read(content).rows == ROWS


# fmt: off
WASTE = {
    "a false dimension": lambda: workbook(before="<dimension ref='A1:XFD1048576'/>"),
    "too small a dimension": lambda: workbook(before="<dimension ref='A1'/>"),
    "a row far past the last": lambda: workbook(HEAD + "<row r='99999999999'><c s='1'/></row>"),
    "one row of many empty cells": lambda: workbook(HEAD + f"<row>{'<c/>' * 100_000}</row>"),
    "many formatted rows": lambda: workbook(HEAD + "<row s='1'><c s='1'/></row>" * 50_000),
    "cells of spaces": lambda: workbook(HEAD + "<row><c t='str'><v> </v></c></row>" * 50_000),
    "merged cells": lambda: workbook(before="<mergeCell ref='C1:XFD1048576'/>" * 50_000),
    "unused strings": lambda: workbook(HEAD.replace("t='str'><v>age", "t='s'><v>10000"), strings=f"<si><t>{'x' * 1_000}</t></si>" * 10_000 + "<si><t>age</t></si>"),
    "many styles": lambda: workbook(styles=f"<fonts>{'<font><b/></font>' * 50_000}</fonts><cellXfs>{'<xf/>' * 65_000}</cellXfs>"),
    "many sheets": lambda: workbook(sheets=1_000),
    "a wide empty header in a CSV": lambda: "age,people" + "," * 20_000 + "\n0,7\n",
}
# fmt: on


@pytest.mark.parametrize("waste", WASTE)
@pytest.mark.verify
def test_what_holds_no_value_takes_no_memory(waste):
    content = WASTE[waste]()
    with within(6):
        assert read(content).rows == ROWS


def test_a_lone_value_far_away_is_kept_and_the_gap_is_not():
    far = "<row r='3'><c><v>5</v></c><c><v>9</v></c><c r='XFD3' t='str'><v>checked</v></c></row>"
    content = workbook(HEAD + far + PAIR * 2_000 + "<row r='1048576'><c r='B1048576'><v>3</v></c></row>")  # fmt: skip
    with within(3):
        table = read(content)
    assert table.rows[:3] == [["age", "people", ""], ["0", "7", ""], ["5", "9", "checked"]]
    assert (table.rows[-1], table.lines[-1]) == (["", "3", ""], 1_048_576)


def test_a_row_that_runs_on_past_the_header_is_refused_unless_the_header_has_a_cell_there():
    slipped = "<row><c><v>5</v></c><c><v>5</v></c><c><v>9</v></c></row>"
    with pytest.raises(abm.InputError, match="line 3: there is a value to the right"):
        read(workbook(HEAD + slipped))
    formatted = HEAD.replace("</row>", "<c s='1'/></row>", 1)
    assert read(workbook(formatted + slipped)).rows[0] == ["age", "people", ""]


@pytest.mark.parametrize("last", ["", "note"])
def test_short_rows_are_not_filled_out_to_a_wide_header(last):
    with within(5):
        table = read("age,people" + "," * 16_000 + last + "\n0,7" * 2_000)
    assert table.rows[0] == ["age", "people", last][: 2 + bool(last)]
    assert table.rows[1:] == [["0", "7", ""][: 2 + bool(last)]] * 2_000


def diagonal():
    cells = (f"<row><c r='{get_column_letter(n)}{n}'><v>1</v></c></row>" for n in range(3, 3_000))
    return workbook(HEAD + "".join(cells))


# fmt: off
REFUSED = {
    "values on a diagonal": (diagonal, "2,999 rows and 2,999 columns, and nearly all"),
    "a wide header above short rows": (lambda: ",".join(f"c{n}" for n in range(3_000)) + "\n0,7" * 3_000, "3,001 rows and 3,000 columns, and nearly all"),
    "too many sheets": (lambda: workbook(sheets=1_001), "more than 1,000 sheets"),
    "too many styles": (lambda: workbook(styles=f"<cellXfs>{'<xf/>' * 100_001}</cellXfs>"), "more than 100,000 cell formats"),
    "a long value": (lambda: workbook(HEAD.replace("age", "x" * 40_000)), "32,767 characters in one cell"),
    "a long shared string": (lambda: workbook(SHARED_PAIR, strings=f"<si>{('<r><t>' + 'x' * 30_000 + '</t></r>') * 500}</si>"), "32,767 characters in one cell"),
    "a long inline string": (lambda: workbook(f"<row><c t='inlineStr'><is>{('<r><t>' + 'x' * 30_000 + '</t></r>') * 500}</is></c></row>"), "32,767 characters in one cell"),
    "a huge attribute": (lambda: workbook(before=f"<a b='{'x' * 20_000_000}'/>"), "not a workbook"),
    "deep nesting": (lambda: workbook(before="<a>" * 500_000 + "</a>" * 500_000), "not a workbook"),
    "many names": (lambda: workbook(before="".join(f"<a{n}/>" for n in range(11_000))), "not a workbook"),
    "entities": (lambda: workbook(prolog="<!DOCTYPE worksheet [<!ENTITY a 'b'>]>"), "not a workbook"),
    "bzip2": (lambda: workbook(packing=zipfile.ZIP_BZIP2), "not a workbook"),
    "a string that is not there": (lambda: workbook(SHARED_PAIR), "not a workbook"),
    "a sheet that is cut off": (lambda: workbook(HEAD + "<!--"), "not a workbook"),
    "no sheet": (lambda: workbook(sheets=0), "not a workbook"),
}
# fmt: on


@pytest.mark.parametrize("fault", REFUSED)
def test_past_a_limit_there_is_one_error_and_little_memory(fault):
    make, message = REFUSED[fault]
    content = make()
    with within(12), pytest.raises(abm.InputError, match=message):
        read(content)


def test_a_workbook_has_a_bounded_number_of_parts():
    links = "".join(f"<Relationship Id='{n}' Type='' Target=''/>" for n in range(100_000))
    with pytest.raises(abm.InputError, match="not a workbook"):
        read(workbook(links=links))


def test_a_workbook_on_disk_has_limits_too(monkeypatch):
    content = workbook(PAIR * 6)
    monkeypatch.setattr(memory, "machine_bytes", lambda: 1_000)
    with pytest.raises(abm.InputError, match="of memory"):
        read(content)
    monkeypatch.setattr(tables, "WORKBOOK_LIMITS", TableLimits(cells=11))
    with pytest.raises(abm.InputError, match="more than 11 cells"):
        read(content)


# fmt: off
AT_A_LIMIT = [
    ("rows", 3, "more than 2 rows", "1,2\n\n,\n" * 3),
    ("rows", 3, "more than 2 rows", workbook((PAIR + "<row><c/></row>") * 3)),
    ("cells", 6, "more than 5 cells", "1,2,,,\n" * 3),
    ("cells", 9, "more than 8 cells", "1,2,3\n1,2\n1,2\n"),
    ("cells", 6, "more than 5 cells", workbook(PAIR * 2 + "<row><c><v>1</v></c></row>")),
    ("characters", 6, "more than 5 characters in its cells", workbook(PAIR * 3)),
    ("characters", 18, "more than 17 characters in its cells", workbook(SHARED_PAIR * 3, strings="<si><t>abc</t></si>")),
    ("xml_elements", 123, "more than 122 XML elements", workbook(PAIR * 3, before="<c/>" * 100)),
    ("characters_in_cell", 3, "more than 2 characters in one cell", "abc,d\n" * 3),
]
# fmt: on


@pytest.mark.parametrize(
    ("limit", "exact", "message", "content"), AT_A_LIMIT, ids=range(len(AT_A_LIMIT))
)
def test_an_upload_is_read_up_to_each_limit_and_no_further(limit, exact, message, content):
    names = [str(BOOK), str(TEXT)]
    with limiting(names, TableLimits(**{limit: exact})):
        assert len(read(content).rows) == 3
    with (
        limiting(names, TableLimits(**{limit: exact - 1})),
        pytest.raises(abm.InputError, match=message),
    ):
        read(content)
    with limiting(["another.csv"], TableLimits(**{limit: 0})):
        assert len(read(content).rows) == 3


def test_an_uploads_shared_strings_are_counted_as_they_are_read():
    rows = "".join(f"<row><c t='s'><v>{n}</v></c></row>" for n in range(1_000))
    content = workbook(rows, strings=f"<si><t>{'x' * 20_000}</t></si>" * 1_000)
    with (
        within(5),
        limiting([str(BOOK)], TableLimits(characters=1_000_000)),
        pytest.raises(abm.InputError, match="characters in its cells"),
    ):
        read(content)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (TableLimits(rows=3), "more than 3 rows"),
        (TableLimits(unpacked_bytes=150_000), "unpacks to"),
    ],
)
def test_an_uploads_sheets_share_its_limits_and_each_is_read_once(limits, message):
    content = workbook(before=" " * 100_000, sheets=2)
    with limiting([str(BOOK)], limits):
        assert [read(content, "s0").rows for _ in range(3)] == [ROWS] * 3
        with pytest.raises(abm.InputError, match=message):
            read(content, "s1")


def test_the_columns_names_are_simplified_once_and_not_for_each_row(monkeypatch):
    table, seen = read("year," + "x" * 1_000 + "\n1,2").with_header(), []
    monkeypatch.setattr(tables, "simplify", lambda name: seen.append(name) or name)
    assert [table.find("year") for _ in range(5)] == [0] * 5
    assert seen.count("x" * 1_000) == 1


def as_openpyxl_reads(content, sheet=None):
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    values = (book[sheet] if sheet else book.worksheets[0]).iter_rows(values_only=True)
    rows = ([str(value).strip() for value in row if value is not None] for row in values)
    return [filled for row in rows if (filled := list(filter(None, row)))]


VALUES = st.one_of(
    st.integers(-(10**15), 10**15),
    st.floats(-1e300, 1e300),
    st.booleans(),
    st.text("ab <&é_x0", min_size=1).filter(str.strip),
    st.dates(datetime.date(1900, 1, 1)),
    st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2100, 1, 1)),
    st.times(),
    st.timedeltas(datetime.timedelta(0), datetime.timedelta(500)),
    st.just("#N/A"),
    st.just(CellRichText("two ", TextBlock(InlineFont(b=True), "fonts"))),
)
FORMATS = st.sampled_from([None, None, "0.0%", "dd/mm/yyyy", "[h]:mm", '0 "days"', "mm-dd-yy"])


@pytest.mark.filterwarnings("ignore:Cell .* is marked as a date")
@settings(max_examples=60)
@given(st.lists(st.tuples(VALUES, FORMATS), min_size=1, max_size=12), st.sampled_from([WINDOWS_EPOCH, MAC_EPOCH]), st.booleans())  # fmt: skip
def test_every_kind_of_value_reads_as_in_openpyxl(cells, epoch, iso_dates):
    book = openpyxl.Workbook(iso_dates=iso_dates)
    book.epoch = epoch
    for row, (value, form) in enumerate(cells, 1):
        book.active.append([row, value])
        if form:
            book.active.cell(row, 2).number_format = form
    content = saved(book)
    assert read(content).rows == as_openpyxl_reads(content)


def test_whos_workbook_reads_as_in_openpyxl():
    content = real_data("wuenic_2024.xlsx").read_bytes()
    ours = [list(filter(None, row)) for row in read(content, "MCV1").rows]
    assert ours == as_openpyxl_reads(content, "MCV1")


def test_forms_that_other_programs_write():
    strings = "<x:si><x:r><x:t>ag</x:t></x:r><x:r><x:t>e_x005F_</x:t></x:r><x:rPh><x:t>eiji</x:t></x:rPh></x:si>"
    rows = (
        "<x:row r='4.0'><x:c r='C4'><x:f>3+4</x:f><x:v>7</x:v></x:c><x:c r='B4'><x:v>0</x:v></x:c></x:row>"
        "<x:row r='2'><x:c r='B2' t='s'><x:v>0</x:v></x:c>"
        "<x:c t='inlineStr'><x:v>people</x:v><x:is>\n <x:t>people</x:t>\n </x:is></x:c></x:row>"
    )
    table = read(workbook(rows, strings=strings))
    assert (table.rows, table.lines) == ([["age_", "people"], ["0", "7"]], [2, 4])


def test_a_chart_is_not_a_sheet_of_data():
    book = openpyxl.Workbook()
    book.active.append(["age", "people"])
    book.create_chartsheet("Chart", 0).add_chart(BarChart())
    with with_files({str(BOOK): saved(book)}):
        assert sheet_names(BOOK, "the file") == ["Sheet"]
        assert read_table(BOOK, "the file").rows == ROWS[:1]
        with pytest.raises(abm.InputError, match='no sheet "Chart"'):
            read_table(BOOK, "the file", "Chart")
