"""How the reader decides on columns, totals and dates: rightly, or else with a message."""

import io
import re
import warnings

import numpy as np
import pytest

import ruinkit as rk

DATED = "Date,Amount\n2020-01-15,10000\n2020-06-20,20001\n2021-03-25,5000\n2021-04-25,7000\n"
CLAIMS = [10000, 20001, 5000, 7000]
MONTHS = [(year, month) for year in (2020, 2021) for month in range(1, 13)]


@pytest.fixture
def read(tmp_path):
    def run(text, *arguments, **options):
        (tmp_path / "claims").write_text(text, encoding="utf-8")
        return rk.read_claims(tmp_path / "claims", *arguments, **options)

    return run


def dated(dates, name="Date"):
    return f"{name},Amount\n" + "".join(f"{date},{100.5 + 7 * (i % 5)}\n" for i, date in enumerate(dates))


@pytest.mark.parametrize(
    "text",
    [
        'Loss,Perils\n100,"4;7;9"\n250.5,"1;3;8"\n',
        "Loss,Perils\n100,4;7;9\n250.5,1;3;8\n",
        'Loss;Cause\n100;"a, 1|2"\n250,5;"b, 3|4"\n',
        'Cause,Loss\n"two\nlines, 5",100\n5" pipe,250.5\n',
        "Id Loss\n1 100\n2 250.5\n",
        "Claim No    Date          Gross amount\n  C-17      2020-01-15    100\n  C-18      2020-01-16    250.5\n",
        '"","x"\n"7",100\n"3",250.5\n',
        '"x"\n"1" 100\n"2" 250.5\n',
        '"Date"\t"Loss"\n"a"\t2020-01-15\t100\n"b"\t2020-01-16\t250.5\n',
        ",0\n0,100.0\n1,250.5\n",
        "0\n100.0\n250.5\n",
        "Company,Acme\nValuation year,year end\n\nLine,Amount\nMotor,100\nFire,250.5\n",
        "Date,Amount\ndd/mm/yyyy,(EUR '000)\n----,----\n15/01/2020,100\n16/01/2020,250.5\n",
        "Claim No,Age,Deductible,Sum insured,Loss net of deductible\n1001,45,5,900,100\n1002,31,5,900,250.5\n",
        "Schadennummer;Jahr;Schaden\n4711;2020;100,- €\n4712;2021;250,50 €\n",
        "Paid,Foo\nyes,100\nno,250.5\n",
        *(f"Amount\n{sign}100\n{sign}250.5\n" for sign in ("R ", "HKD ", "Rs. ", "₩", "R$ ", "RM", "S/ ", "KES ")),
        *(f"Amount\n100{sign}\n250.5{sign}\n" for sign in (" Ft", " руб.", "円", " TRY", " lei")),
        "Amount\n€100\n250.5 EUR\n",
        "Large losses\nx\n100\n250.5\n",
        "Date,Amount\n,£000\n2020-01-15,100\n2020-06-20,250.5\n",
        "0,1\n2020-01-15,100\n2020-06-20,250.5\n",
        "Claim,2021\nA,100\nB,250.5\n",
        "# loss\n1.0e+02\n2.505e+02\n",
        "Name,Loss\nMax,100\nMin,250.5\n",
        "Kind,Loss\nPartial,100\nTotal,250.5\n",
    ],
    ids=ascii,
)
def test_read_in_silence(read, text):
    assert read(text).amounts.tolist() == [100, 250.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Incurred\n2019,1.2m\n2020,3.4m\n", "row 2: cannot read '1.2m'"),
        ("Foo,Bar\n2019,1.2m\n2020,3.4m\n", "which column"),
        ("Foo,Bar\n1,XYZ 12\n2,XYZ 30\n", "which column"),
        ("Deductible,Incurred\n500,12000 shells\n500,30000 shells\n", "cannot read"),
        ("Foo,Incurred\n45,NA\n31,NA\n", "which column"),
        ("Claim No,Year,Remark\n1,2020,a\n2,2021,b\n", "no column seems to hold the amounts.*column="),
        ("Claim amount\n1.2 m\n3.4 m\n", "no row has a number|cannot read"),
        ("Name,Claim amount\na,about 5\nb,about 7\n", "cannot read"),
        ("Amount,Count\n100,2\n250,1\n", "count_column="),
        ("1 100\n2 250\n3 300\n", "spaces may part columns or thousands.*delimiter="),
        ("100 200 300 400 500\n600 700\n", "spaces may part|cells where"),
        ("Id Year Loss\n1 2020 1000\n2 2500\n3 2021 40\n4 2021 5\n", "row 3 has 2 cells"),
        ('Text,Loss\n"fire,100\nflood,200\n"storm,300\nhail,50\n', "row 2 opens a quotation mark"),
        ('Loss,Text\n100,a\n200,"b\nand more\n', "row 3 opens a quotation mark"),
        ("Ccy,Amount\nEUR,100\nJPY,20000\n", "more than one currency: 'EUR' in row 2, 'JPY' in row 3"),
        ("Foo,Amount\nEUR,100\nJPY,20000\n", "more than one currency"),
        ("Loss\n5\n=A2*2\n", "row 3: '=A2\\*2' is a formula with no stored value"),
        ("Vehicles,Year-end incurred\n2,1200\n1,850\n", "which column"),
        ("Year,Number of claims\n2018,3\n2019,2\n", "no column seems"),
        ("Days open,FGU\n2,NA\n7,NA\n", "which column"),
        ("Date,Amount,Notes\n2020-01-15,1,200\n2020-06-20,850\n", "'1,200' seems to be one amount in two cells"),
        ("Id,Amount\n1,1.200\n2,12.850\n3,4.300\n4,9.000\n", "ambiguous.*decimal="),
        ("Cause,Loss\na,12\nb,85\nc,43\nTotal,140\nEarned premium,200\n", "row 6 .* may be a total"),
        ("Cause,Loss\nMotor,205\na,120\nb,85\nFire,50\nc,43\nd,7\nGrand Total,255\n", "2 times the total in row 8"),
        ("Loss\n100\n-40\n", "above=0"),
    ],
    ids=ascii,
)
def test_no_other_numbers_pass_for_the_claims(read, text, message):
    with pytest.raises(rk.InputError, match=message):
        read(text)


def test_doubts_that_an_option_settles(read):
    assert read("1 100\n2 250\n3 300\n", 2, delimiter=" ").amounts.tolist() == [100, 250, 300]
    assert read("1 100\n2 250\n3 300\n", delimiter=";").amounts.tolist() == [1100, 2250, 3300]
    assert read("Claim amount\n12 500\n3 250\n7 100\n").amounts.tolist() == [12500, 3250, 7100]
    with pytest.warns(rk.InputWarning, match="more than one currency"):
        assert read("Ccy,Amount\nEUR,100\nJPY,200\n", "Amount").amounts.tolist() == [100, 200]
    with pytest.warns(rk.InputWarning, match="pandas' name for the column"):
        assert read("0\n100\n250\n").amounts.tolist() == [0, 100, 250]
    with pytest.warns(rk.InputWarning, match="row 1, above the header"):
        assert read("Valuation year,2024\n\nLine,Amount\nMotor,100\nFire,7\n").amounts.tolist() == [100, 7]


@pytest.mark.parametrize(
    "spelling", ["NA", "n/a", "#N/A", "NULL", "NaN", "None", ".", "-", " $ -  ", "<NA>", "\\N", "k.A."]
)
def test_missing_values_are_empty_cells(read, spelling):
    with pytest.warns(rk.InputWarning, match="2 empty amounts, in rows 2, 4"):
        assert read(f"Id,Amount\n1,{spelling}\n2,5\n3,{spelling}\n").amounts.tolist() == [5]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (DATED + ",42002\n", r"row 6 as totals \(42,002\)"),
        (DATED.replace("\n", "\n,42001\n", 1), "row 2 as totals"),
        (DATED.replace("\n", "\n,42001\n", 1) + ",42001\n", "rows 2, 7 as totals"),
        (DATED + "Number of claims,4\n", r"row 6 as totals \('Number of claims': 4\)"),
        (DATED + "Yhteensä,42001\nKeskiarvo,\n", "row 6 as totals"),
        (DATED.replace("2021-03", "AY 2020,30001\n2021-03") + "AY 2021,12000\n", "rows 4, 7 as totals"),
        ("Jahr;Betrag\n2020;10000\n2020;20001\n2020 Ergebnis;30001\n2021;5000\n2021;7000\n", "row 4 as totals"),
        ("Line,Loss\na,10000\na,20001\na Average,15000.5\nb,5000\nb,7000\nb Average,6000\n", "rows 4, 7 as totals"),
        (DATED + "Total motor,15000\nTotal fire,27001\n", "rows 6, 7 as totals"),
        ("Year,Id,Loss\n2020,,30001\n,1,10000\n,2,20001\n2021,,12000\n,3,5000\n,4,7000\n", "rows 2, 5 as totals"),
        (
            "Date,Line,Loss\n"
            + "".join(f"2020-01-0{i + 1},{'ab'[i % 2]},{x}\n" for i, x in enumerate(CLAIMS))
            + ",a,15000\n,b,27001\n",
            "rows 6, 7",
        ),
        ("Name,Loss\na,10000\nb,20001\nc,5000\nd,7000\nKaikki,42001\nSource: the ledger,\n", "row 6 as totals"),
    ],
    ids=ascii,
)
def test_totals_go_with_their_label_and_amount(read, text, shown):
    with pytest.warns(rk.InputWarning) as caught:
        claims = read(text)
    assert claims.amounts.tolist() == CLAIMS
    assert "as totals" in str(caught[-1].message)
    assert re.search(shown, str(claims))


@pytest.mark.parametrize("last", [",40000", ",4", "Exchange rate,7.45", "2021-12-31,42001"])
def test_a_last_row_in_doubt_stops_the_reading(read, last):
    text = f"{DATED}{last}\n"
    with pytest.raises(rk.InputError, match=r"row 6 .* may be a total.*totals=\[6\].*totals=False"):
        read(text)
    assert read(text, totals=[6]).amounts.tolist() == CLAIMS
    assert read(text, totals=False).amounts.tolist() == [*CLAIMS, float(last.partition(",")[2])]


def test_a_summary_beside_the_table_labels_no_row(read):
    assert read("Loss,,,\n12,,Total,64\n9,,Count,3\n43,,,\n", "Loss").amounts.tolist() == [12, 9, 43]


def test_a_catastrophe_is_no_total(read):
    text = "Date,Event,Type,Loss\n2020-01-05,Flood,a,10\n,Quake accumulated total,b,9000\n2021-03-01,Storm,c,20\n"
    with pytest.warns(rk.InputWarning, match=r"took row 3 as claims \('Quake accumulated total': 9,000\)"):
        assert read(text).amounts.tolist() == [10, 9000, 20]
    assert read(DATED + "NA,50\n").amounts.tolist() == [*CLAIMS, 50]
    with pytest.raises(rk.InputError, match="row 9, which is not a row"):
        read(DATED, totals=[9])


@pytest.mark.parametrize(
    ("dates", "name", "per_year"),
    [
        ([f"{y}-{m:02}" for y, m in MONTHS], "Foo", 12),
        ([f"{m}/{y}" for y, m in MONTHS], "Foo", 12),
        ([f"{y}{m:02}" for y, m in MONTHS], "Date", 12),
        (["Jan-20", "Feb-20", "Jun-20"], "Month", 6),
        ([f"{y}Q{(m + 2) // 3}" for y, m in MONTHS], "Foo", 12),
        (["2010/11", "2011/12", "2011/12"], "Foo", 1.5),
        ([72, 73, 73, 72], "year", 2),
        ([98, 99, 0, 1], "year", 1),
        ([66, 67, 70, 75], "year", 0.4),
        (["15JAN2020:00:00:00", "NA", "15JAN2021:10:30:00", "20JAN2020:00:00:00"], "Date", 3 / (366 / 365.25)),
        (["31/01/20", "15/03/20", "30/01/21"], "Date", 2 / (365 / 365.25)),
    ],
)
def test_rates(read, dates, name, per_year):
    assert read(dated(dates, name)).per_year == pytest.approx(per_year)


@pytest.mark.parametrize("false", ["1900-01-01", "1899-12-30", "1970-01-01", "9999-12-31", "0000-00-00", "00/01/1900"])
def test_a_placeholder_date_counts_as_missing(read, false):
    claims = read(dated([*(f"{y}-{m:02}-{m + 3:02}" for y, m in MONTHS[:12]), false, "2021-01-04"]))
    assert "placeholder" in str(claims)
    with pytest.warns(rk.InputWarning, match="row 14, was taken for a placeholder"):
        assert claims.per_year == pytest.approx(13 / (366 / 365.25))
    assert np.isnat(claims.dates).tolist() == [False] * 12 + [True, False]


@pytest.mark.parametrize(
    ("dates", "message", "per_year"),
    [
        (["2020-12-31"] * 10 + ["2021-12-31"] * 10, "only to mark the year", 10),
        (["2020-01-01", "2020-04-01", "2020-04-01"], "only to mark the quarter", 6),
        ([f"{y % 100}-{m:02}-15" for y, m in MONTHS], "were read year first.*year_first=", 23 / (700 / 365.25)),
        (
            [*(f"{y}-{m:02}-15" for y, m in MONTHS), "2002-03-14"],
            "'2002-03-14' in row 26 lies far",
            24 / (7216 / 365.25),
        ),
    ],
)
def test_doubtful_dates_are_named(read, dates, message, per_year):
    with pytest.warns(rk.InputWarning, match=message):
        assert read(dated(dates)).per_year == pytest.approx(per_year)


def test_which_columns_give_the_time(read):
    assert read("Year,Month,Loss\n2020,Nov,5\n2020,Dec,9\n2021,Feb,7\n").per_year == 9
    assert read("Year,Quarter,Loss\n2020,4,5\n2021,1,9\n2021,2,7\n").per_year == 4
    assert read("Year,Loss,N\n2018,1,0\n2019,5,2\n2020,9,4\n", count_column="N").per_year == 2
    for text, message in [
        ("Year built,Loss\n1955,5\n2004,9\n", "no column of dates"),
        ("Accident year,Settlement date,Loss\n2020,2020-09-01,5\n2020,2025-07-14,9\n", "which column holds the dates"),
        ("Date,Loss\nJan 09,5\nFeb 15,9\nMar 12,7\n", "a day or a year"),
    ]:
        with pytest.raises(rk.InputError, match=message):
            _ = read(text).per_year


def test_whole_pounds_and_a_row_that_is_no_claim(read):
    text = 'Id,Amount\n1,"£1,200"\n2,£850\nGenerated,today\n'
    with pytest.raises(rk.InputError, match=r"row 4: cannot read 'today'.*totals=\[4\]"):
        read(text)
    assert read(text, totals=[4]).amounts.tolist() == [1200, 850]


def test_the_order_of_short_dates_can_be_given(read):
    text = dated(["20-01-15", "21-02-14"])
    assert read(text, year_first=True).dates.astype(str).tolist() == ["2020-01-15", "2021-02-14"]
    assert read(text, day_first=True).dates.astype(str).tolist() == ["2015-01-20", "2014-02-21"]


def test_a_level_counts_and_limits(read):
    text = "Year,Amount,Claims,Cap\n2019,-40,1,\n2020,100,2,500\n2020,0,4,\n2021,70,0,\n2022,250,1,\n"
    claims = read(text, above=0, count_column="Claims", limit_column="cap")
    assert (claims.amounts.tolist(), claims.limits.tolist()) == ([100, 100, 250], [500, 500, np.inf])
    assert claims.dates.astype(str).tolist() == ["2020", "2020", "2022"]
    assert claims.per_year == 3 / 4  # the small claims show how long the book was watched
    assert claims.left_out == ("5 amounts of at most 0",)
    assert read(text, "Amount", above=100).amounts.tolist() == [250]
    for options, message in [
        ({"above": 250}, "no claims above 250"),
        ({"above": "x"}, "above must be"),
        ({"count_column": "Amount"}, "named for two purposes"),
        ({"above": 0, "count_column": "Cap"}, "row 2: the count '' is not a whole number"),
        ({"above": 0, "limit_column": "Claims"}, "row 5: the limit '0' is not positive"),
    ]:
        with pytest.raises(rk.InputError, match=message):
            read(text, "Amount", **options)


def test_what_was_read_is_shown(read, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        claims = read(DATED + "2021-01-01,\nTotal,42001\n")
    assert repr(claims) == (
        f"Read 4 claims in the column 'Amount' of {tmp_path / 'claims'}: sum 42,001, largest 20,001.\n"
        "Dates 2020-01-15 to 2021-04-25, 2.35139 a year. "
        "Left out: 1 empty amount, in row 6; row 7 as totals ('Total': 42,001)."
    )
    assert "No rate: it has no column of dates" in str(read("Loss\n5\n"))


def test_a_named_total_with_no_amount_is_described_in_words():
    claims = rk.read_claims(io.StringIO("Event,Loss\nHail,10\nAll storms,\nFlood,30\n"), totals=[3])
    assert claims.left_out == ("row 3 as totals (no amount)",)
