import bz2
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from qpgis import InputError
from qpgis.notes import Notes
from qpgis.readers.files import packing
from qpgis.readers.tables.ids import as_labels, match_labels
from qpgis.readers.tables.numbers import parse_numbers
from qpgis.readers.tables.table import find_column, read_table

CLEAN = "road,name,flow\n1,Rue Émile,1300.5\n2,Main St,80\n"


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.csv", content)
    return buffer.getvalue()


def read(tmp_path, content, notes=None, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, notes=notes or Notes(), **options)


def flows(tmp_path, content, notes=None):
    return parse_numbers(read(tmp_path, content)["flow"], label="table.csv", notes=notes or Notes()).tolist()


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode() + b"* \xe9t\xc3\xa9\n",
    "decomposed accent": CLEAN.replace("É", "E\u0301"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "quick bzip2": bz2.compress(CLEAN.encode(), 1),
    "zip": zipped(CLEAN),
    "european": "road;name;flow\n1;Rue Émile;1.300,5\n2;Main St;80\n",
    "bars": CLEAN.replace(",", " | "),
    "spaces": 'road  name  flow\n1  "Rue Émile"  1300.5\n2  "Main St"  80\n',
    "space before a quote": 'road, name, flow\n1, "Rue Émile", "1,300.5"\n2, "Main St", 80\n',
    "stated separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "titles": "Flows, by road\nYear,2024\n\n" + CLEAN,
    "group names": "Road,Road,Traffic\n" + CLEAN,
    "units": CLEAN.replace("flow\n", "flow\n,,veh/h\n"),
    "totals and footnotes": CLEAN + "Total,,1380.5\n\nSource: a survey, 2019\n* provisional\n",
    "empty column": CLEAN.replace("\n", ",\n"),
    "end-of-file mark": CLEAN + "\x1a,,\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    table = read(tmp_path, content)
    assert list(table.columns) == ["road", "name", "flow"]
    assert table["name"].tolist() == ["Rue Émile", "Main St"]
    assert flows(tmp_path, content) == [1300.5, 80]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("中央通り", "cp932"),
        ("中山路", "gbk"),
        ("세종대로", "cp949"),
        ("Ação São João", "cp1252"),
        ("улица Ленина", "cp1251"),
        ("解放路", "gbk"),
        ("忠孝東路", "big5"),
        ("Łódzka", "cp1250"),
        ("Petőfi utca", "cp1250"),
        ("Příčná", "cp1250"),
        ("Οδός Αθηνάς", "cp1253"),
        ("Bağdat Caddesi", "cp1254"),
    ],
)
def test_a_legacy_code_page_is_found_and_announced(tmp_path, name, encoding):
    notes = Notes()
    assert read(tmp_path, f"road,name\n1,{name}\n".encode(encoding), notes)["name"].tolist() == [name]
    assert "--encoding" in [*notes.assumptions, *notes.warnings][0]


def test_a_code_page_that_is_not_known_gets_a_warning(tmp_path):
    notes = Notes()
    read(tmp_path, "road,name\n1,شارع النيل\n".encode("cp1256"), notes)
    assert "--encoding" in notes.warnings[0]


@pytest.mark.parametrize("first", ["Widen High Street", "# 1: High Street"])
@pytest.mark.parametrize("last", ["Fuente Nueva: phase 1", "# 2: Mill Road", "Note", "Somme"])
def test_a_last_row_that_looks_like_the_data_is_no_footnote(tmp_path, first, last):
    content = f"name,cost,action,roads,lanes,speed\n{first},8,widen,A,1,\n{last},5,close,B,,\nSource: a, b\n"
    assert read(tmp_path, content)["name"].tolist() == [first, last]


def test_a_last_row_is_a_total_if_it_adds_up(tmp_path):
    assert len(read(tmp_path, "zone,jobs\nOise,100\nAisne,50\nSomme,150\n")) == 2
    assert len(read(tmp_path, "zone,jobs\nOise,100\nAisne,50\nSomme,90\n")) == 3
    assert len(read(tmp_path, "zone,jobs\nOise,100\nAisne,50\nTotal,90\n", notes := Notes())) == 2
    assert "does not add up" in notes.warnings[0]


def test_the_given_encoding_wins(tmp_path):
    assert read(tmp_path, "road,name\n1,Łódź\n".encode("cp1250"), encoding="cp1250")["name"].tolist() == [
        "Łódź"
    ]


def test_the_index_is_the_row_that_a_spreadsheet_shows(tmp_path):
    assert read(tmp_path, "A title\n\nroad,flow,lanes\n1,5,1\n\n2,6\n3,7,2\n").index.tolist() == [4, 6, 7]


def test_a_node_called_source_is_not_a_footnote(tmp_path):
    assert len(read(tmp_path, "from,to,b\nx,sink,1\nsource,x,2\n")) == 2


def test_excel_skips_a_cover_sheet_and_refuses_an_error_cell(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Counts"]}).to_excel(book, sheet_name="Cover", index=False)
        pd.DataFrame({"flow": [1.234, 5], "bad": [1, "#DIV/0!"]}).to_excel(book, index=False, startrow=2)
    table = read_table(path, notes=Notes())
    assert parse_numbers(table["flow"], label="book", notes=Notes()).tolist() == [1.234, 5]
    with pytest.raises(InputError, match="row 5, column bad"):
        parse_numbers(table["bad"], label="book", notes=Notes())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("road,flow\n", "no rows"),
        ("o,d,flow\n1,2,80\n2,1,1,300\n", "row 3: there are more values than column names"),
        ('road,name,flow\n1,a,5\n2,"b,6\n3,c,7\n', "quotation mark"),
        (gzip.compress(CLEAN.encode())[:-12], "cannot be read"),
        (bytes(range(1, 200)), "not a table"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_missing_file_names_its_likely_neighbour(tmp_path):
    (tmp_path / "od.xlsx").touch()
    with pytest.raises(InputError, match=r"od\.csv: no such file\. Did you mean od\.xlsx"):
        read_table(tmp_path / "od.csv", notes=Notes())


def test_the_size_limit_holds_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, gzip.compress(b"1,2\n" * 1000))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,flow\n1,1.300\n2,800\n", [1.3, 800]),
        ('id,flow\n1,"1,300"\n2,"2,000"\n', [1300, 2000]),
        ("id;flow\n1;1.300\n2;800\n", [1300, 800]),
        ("id\tflow\n1\t1.300\n2\t800\n", [1300, 800]),
        ("id\tflow\n1\t1.300\n2\t8.000\n", [1.3, 8]),
        ("id;flow\n1;1.300\n2;0.25\n", [1.3, 0.25]),
        ("id;flow;b\n1;1.300;2,5\n", [1300]),
        ("id;flow\n1;1,300\n2;2500\n", [1.3, 2500]),
        ("id;flow\n1;1\u202f300,5\n2;1'200\n", [1300.5, 1200]),
        ("id;flow\n1;139 357,850\n2;٣\n", [139357.85, 3]),
        ("id,flow\n1,１２\n2,4.8E-04\n", [12, 0.00048]),
    ],
)
def test_decimal_and_thousands_marks(tmp_path, content, expected):
    assert flows(tmp_path, content) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id;flow\n1;1.300\n2;1.100\n", "row 2, column flow: '1.300' may be 1300 or 1.3"),
        ("id;flow\n1;2,5\n2;3,5\n3;4.25\n", "row 4.*decimal mark"),
        ("id,flow\n1,5\n2,about 7\n", "row 3, column flow: 'about 7' is not a number"),
        ("id,flow\n1,inf\n", "not a finite number"),
    ],
)
def test_a_doubtful_number_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        flows(tmp_path, content)


def test_a_word_for_no_value_is_blank_with_a_warning(tmp_path):
    notes = Notes()
    assert np.isnan(flows(tmp_path, "id,flow\n1,5\n2,n/a\n3,\n", notes)).tolist() == [False, True, True]
    assert "row 3" in notes.warnings[0]


def test_ids_become_text():
    assert as_labels(pd.Series([7.0, np.nan, 440010301001008.0])).tolist() == ["7", "", "440010301001008"]
    mixed = pd.Series([7, " 007 ", "7.0", "101.10", None, "1.200000e+01", "1E5"])
    assert as_labels(mixed).tolist() == ["7", "007", "7", "101.10", "", "12", "1E5"]


def test_spellings_of_an_id_match_only_where_that_is_unambiguous():
    known = pd.Index(["007", "01", "001", "Old Town"])
    assert match_labels(pd.Index(["7", "1", "001", "old  town", "9"]), known).tolist() == [0, -1, 2, 3, -1]


def test_columns_are_found_in_any_style():
    table = pd.DataFrame(columns=["From Node", "Capacity (veh/h)"])
    assert [find_column(table, name) for name in ("from_node", "capacity", "b")] == [*table.columns, None]
