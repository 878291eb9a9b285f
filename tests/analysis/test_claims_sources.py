"""Archives, streams, workbooks and data frames all give the claims that the plain file does."""

import bz2
import datetime
import gzip
import io
import lzma
import tracemalloc
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt

import ruinkit as rk

DATES = [datetime.date(2020, 1, 3), datetime.date(2020, 2, 14), datetime.date(2021, 11, 30)]
AMOUNTS = [1.125, 98000, 1234567.89]
TEXT = ("Date,Amount\n" + "".join(f"{date},{amount}\n" for date, amount in zip(DATES, AMOUNTS, strict=True))).encode()
FRAME = pd.DataFrame({"Date": pd.to_datetime(DATES), "Amount": AMOUNTS})


def is_clean(claims):
    return (claims.amounts.tolist(), claims.dates.tolist(), claims.column) == (AMOUNTS, DATES, "Amount")


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)

    return written(write)


def edited(data, part, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[part]
    return zipped(members | {part: members[part].replace(old, new)})


def xlsx(rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, number_format in formats:
        book.active[place].number_format = number_format
    return written(book.save)


def xls():
    sheet = (book := xlwt.Workbook()).add_sheet("Claims")
    for i, (date, amount) in enumerate([("Date", "Amount"), *zip(DATES, AMOUNTS, strict=True)]):
        sheet.write(i, 0, date, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
        sheet.write(i, 1, amount)
    return written(book.save)


def ods():
    return written(lambda file: FRAME.to_excel(file, engine="odf", index=False))


FILES = {
    "gz": lambda: gzip.compress(TEXT),
    "bz2": lambda: bz2.compress(TEXT),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped({"data/claims.csv": TEXT, "README.txt": "words", "__MACOSX/._claims.csv": "x"}),
    "xlsx": lambda: written(FRAME.to_excel),
    "xlsx in zip": lambda: zipped({"a.xlsx": written(FRAME.to_excel)}),
    "xls": xls,
    "ods": ods,
    "parquet": lambda: written(FRAME.to_parquet),
    "pandas csv": lambda: written(FRAME.to_csv),
    "pandas print": lambda: FRAME.to_string(float_format="%.4f").encode(),
}


@pytest.mark.parametrize("kind", FILES)
def test_files(tmp_path, kind):
    (tmp_path / "claims").write_bytes(FILES[kind]())
    assert is_clean(rk.read_claims(tmp_path / "claims"))


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.set_index("Date"),
        FRAME.set_index("Date")["Amount"],
        FRAME.convert_dtypes(),
        pl.DataFrame({"Id": [7, 3, 9], "Date": DATES, "Amount": AMOUNTS}, strict=False),
        pl.LazyFrame({"Date": DATES, "Amount": AMOUNTS}, strict=False),
        io.BytesIO(TEXT),
        io.StringIO(TEXT.decode()),
    ],
    ids=lambda source: type(source).__name__,
)
def test_tables_and_streams(source):
    assert is_clean(rk.read_claims(source))


def test_a_table_has_missing_values_and_totals_too():
    series = pd.Series([5, None, 7.5, 12.5], ["a", "b", "c", "Total"])
    with pytest.warns(rk.InputWarning) as caught:
        assert rk.read_claims(series).amounts.tolist() == [5, 7.5]
    assert ["in row 2" in str(caught[0].message), "row 4 as totals" in str(caught[1].message)] == [True, True]
    assert rk.read_claims(pl.Series([0.0, 1.5]), decimal=",").amounts.tolist() == [0, 1.5]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda: zipped({"a.csv": TEXT, "b.csv": TEXT}), r"the files \['a.csv', 'b.csv'\].*sheet="),
        (lambda: gzip.compress(TEXT)[:-12], "cannot read"),
        (lambda: gzip.compress(gzip.compress(gzip.compress(gzip.compress(TEXT)))), "packed more than"),
        (lambda: written(FRAME.to_parquet)[:-9], "not a parquet file"),
        (lambda: xlsx([["Id", "Loss"], [1, 5], [2, "=B2*2"]]), "row 3: '=B2.2' is a formula with no stored value"),
        (lambda: xlsx([["Id", "Loss"], [1, "=1+2"], [2, "=3"]]), "row 2: .* no stored value"),
        (
            lambda: edited(xlsx([["Loss"], [5], ["=A2"]]), "xl/worksheets/sheet1.xml", b"<v />", b"<v>0</v>"),
            "no stored",
        ),
        (
            lambda: edited(
                ods(),
                "content.xml",
                b"<table:table-row>",
                b'<table:table-row><table:table-cell table:formula="of:=1"/>',
            ),
            "no stored",
        ),
        (lambda: xlsx([["Loss"], [5], [7]], [("A2", "[$€-407] 0"), ("A3", '"$"0.00')]), "more than one currency"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(rk.InputError, match=message):
        rk.read_claims(io.BytesIO(data()))


def test_a_choice_in_an_archive_and_a_sum_with_no_stored_value():
    assert is_clean(rk.read_claims(io.BytesIO(zipped({"a.csv": b"5", "x/b.csv": TEXT})), sheet="b.csv"))
    with pytest.warns(rk.InputWarning, match="1 empty amount, in row 4"):
        assert rk.read_claims(io.BytesIO(xlsx([["Loss"], [5], [0], ["=SUM(A2:A3)", "x"]]))).amounts.tolist() == [5, 0]


def test_workbooks_in_threads_leave_the_warnings_on():
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    data = edited(
        written(FRAME.to_excel), "xl/worksheets/sheet1.xml", b"</worksheet>", extension
    )  # openpyxl warns of it
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda _: is_clean(rk.read_claims(io.BytesIO(data))), range(24)))
    assert warnings.filters == before


def test_a_long_file_is_read_whole_in_little_memory(tmp_path):
    cents = np.random.default_rng(0).integers(1, 10**7, 100_000)
    lines = [f"{i};2020-01-{i % 28 + 1:02};{'é words ' * 12};{c // 100},{c % 100:02}\r\n" for i, c in enumerate(cents)]
    (path := tmp_path / "long.csv").write_text("Id;Date;Text;Loss\r\n" + "".join(lines), "utf-8", newline="")
    tracemalloc.start()
    claims = rk.read_claims(path)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (claims.amounts == cents / 100).all()
    assert held < 50 * len(cents)  # the file has 130 bytes a row
    assert claims.dates[-1] == np.datetime64("2020-01-12")
