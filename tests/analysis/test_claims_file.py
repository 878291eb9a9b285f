import datetime
import gc

import openpyxl
import pytest

import ruinkit as rk

DATES = ["2020-01-03", "2020-02-14", "2021-11-30"]
AMOUNTS = [1250.5, 98000, 1234567.89]
PER_YEAR = 2 / (697 / 365.25)
CLEAN = (
    "Date,ClaimID,Text,Amount\n2020-01-03,1,café,1250.50\n2020-02-14,2,Total loss,98000\n2021-11-30,3,x,1234567.89\n"
)


@pytest.fixture
def read(tmp_path):
    def run(content, *arguments, **options):
        path = tmp_path / "claims"
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            for name, rows in content.items():
                sheet = book.create_sheet(name)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rk.read_claims(path, *arguments, **options)

    return run


def table(dates=DATES, amounts=AMOUNTS):
    return "Date;Amount\n" + "".join(f"{date};{amount}\n" for date, amount in zip(dates, amounts, strict=True))


def is_clean(claims):
    return (claims.amounts.tolist(), claims.per_year) == (AMOUNTS, pytest.approx(PER_YEAR))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1250")),
        *(CLEAN.replace(",", each) for each in ("\t", ";", "|", ", ")),
        *(CLEAN.replace("\n", each) for each in ("\r\n", "\r", "\n\n", "\n,,,\n", ",\n")),
        *(title + CLEAN for title in ("Large losses 2020\n", "Losses,,,\n,,,\n", "sep=,\n")),
        CLEAN.upper(),
        CLEAN.lower(),
        table().partition("\n")[2],
        table(amounts=["1250,5", "98000", "1234567,89"]),
        table(amounts=["1.250,50 €", "98.000 €", "1.234.567,89 €"]).encode("cp1252"),
        table(amounts=["$1,250.50", "$98,000", "$ 1,234,567.89"]),
        table(amounts=["1\u00a0250,50", "98\u202f000", "\u200e1 234 567,89"]),
        table(amounts=["CHF 1'250.50", "CHF 98’000", "CHF 1'234'567.89"]),
        table(amounts=["kr. 1.250,50", "kr. 98.000", "kr. 1.234.567,89"]),
        table(amounts=["₹1,250.50", "₹98,000", "₹12,34,567.89"]),
        table(amounts=["1,2505E+03", "9,8e4", "1234567,89"]),
        table(["03/01/2020", "14/02/2020", "30/11/2021"]),
        table(["1/3/20 9:05 AM", "2/14/20 1:00 PM", "11/30/21 0:00"]),
        table(["3.1.2020", "14.2.2020, 10:30", "30.11.2021"]),
        table(["3-Jan-20", "February 14, 2020", "30th November 2021"]),
        table(["20200103", "2020/02/14", "2021-11-30T10:00:00+01:00"]),
        table(["43833", "43875", "44530"]),
    ],
    ids=lambda content: ascii(content[:50]),
)
def test_each_form_gives_the_clean_result(read, content):
    assert is_clean(read(content))


def test_cells_of_one_shape_keep_their_own_digits_and_rows(read):
    amounts = [f"{i}.{i + 100},{i % 90 + 10} €" for i in range(1, 500)]
    truth = [float(f"{i}{i + 100}.{i % 90 + 10}") for i in range(1, 500)]
    assert read("Loss\n" + "\n".join(amounts)).amounts.tolist() == truth
    with pytest.raises(rk.InputError, match=r"row 501: .*'-2,5 €' is negative"):
        read("Loss\n" + "\n".join([*amounts, "-2,5 €", "-3,5 €"]))
    assert gc.isenabled()


def test_workbooks(read):
    days = map(datetime.date.fromisoformat, DATES)
    rows = [["Losses"], [], ["Date", "Amount"], *map(list, zip(days, [1250.5, 98000, "1,234,567.89"], strict=True))]
    rows[3].append("a note beside the table")
    assert is_clean(read({"Notes": [["none"]], "Claims": rows}))
    with pytest.raises(rk.InputError, match=r"'A', 'B'.*sheet="):
        read({"A": [[1]], "B": rows})
    assert is_clean(read({"A": [[1]], "B": rows}, sheet="b"))
    with pytest.raises(rk.InputError, match="no sheet 'C'"):
        read({"A": rows}, sheet="C")
    with pytest.warns(rk.InputWarning, match="row 7 as totals"):
        assert is_clean(read({"A": [*rows, ["Total", sum(AMOUNTS)]]}))


@pytest.mark.parametrize(
    ("content", "message", "options", "amounts"),
    [
        ("Paid,Reserve\n1,2\n", "which column.*'Paid', 'Reserve'.*column=", {"column": "RESERVE"}, [2]),
        ("1;2\n3;4\n", "which column.*column=", {"column": 1}, [1, 3]),
        ("1,5\n3,25\n", "delimiter=", {"delimiter": ";"}, [1.5, 3.25]),
        ('Loss\n"1,234"\n5\n', "row 2: '1,234' is ambiguous.*decimal=", {"decimal": "."}, [1234, 5]),
        ("Id;Loss\n1;1,234\n", "row 2: '1,234' is ambiguous.*decimal=", {"decimal": ","}, [1.234]),
        ("Id;Loss\n1;1.234\n", "row 2: '1.234' is ambiguous.*decimal=", {"decimal": ","}, [1234]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, message, options, amounts):
    with pytest.raises(rk.InputError, match=message):
        read(content)
    assert read(content, **options).amounts.tolist() == amounts


def test_ambiguous_dates_block_only_the_rate(read):
    content = table(["01/02/2021", "01/03/2021"], [1, 2])
    assert read(content).amounts.tolist() == [1, 2]
    with pytest.raises(rk.InputError, match=r"row 2: '01/02/2021' is ambiguous.*day_first="):
        _ = read(content).per_year
    assert read(content, day_first=True).per_year == pytest.approx(365.25 / 28)
    assert read(content, day_first=False).per_year == pytest.approx(365.25)
    content = "Occurred,Reported,Loss\n2021-01-01,2021-01-01,1\n2021-01-02,2021-01-03,1\n"
    with pytest.raises(rk.InputError, match="date_column="):
        _ = read(content).per_year
    assert read(content, date_column="reported").per_year == pytest.approx(365.25 / 2)
    assert read("Year,Loss\n2019,5\n2019,7\n2022,1\n").per_year == 3 / 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((table(amounts=[1.5, each, 2]), "row 3: .* is negative") for each in ("-2", "(2.00)", "2-", "−$2", "$-2")),
        *(
            (table(amounts=[1.5, each, 2]), "row 3: cannot read")
            for each in ("none of it", "#DIV/0!", "inf", "1,2,3", "2k")
        ),
        (table(amounts=["about 5", 1, 2]), "row 2: cannot read"),
        (table(amounts=[1, "1e999", 2]), "row 3: .* not finite"),
        (table(amounts=["$1", "€2", 2]), "more than one currency"),
        (table(["2020-01-01", "2020-02-30", "2021-01-01"]), "row 3: cannot read '2020-02-30' as a date"),
        ("Date,Amount\n2020-01-01,5\n2020-01-02,7\n2020-01-03,1,250.50\n", "row 4 has more cells"),
        ("Date,Amount\n2020-01-01,1,50\n2020-01-02,7,25\n", "row 2 has more cells"),
        ("Loss\n1\n2\n", "no column of dates"),
        ("Date,Amount\n", "no claims"),
        (b"PK\x03\x04 broken", "not an xlsx"),
        (b"\xd0\xcf\x11\xe0", "old xls"),
        ("Loss\n1\n2\0\n", "line 3 has a NUL"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(rk.InputError, match=message):
        _ = read(content).per_year


@pytest.mark.parametrize(
    "content",
    [
        "Date,Loss\n2020-01-01,10\n2020-01-02,20\n2020-01-03,45\nTotal,75\n",
        "Date,Loss\nGRAND TOTAL:,75\n2020-01-01,10\n2020-01-02,20\n2020-01-03,45\n",
        "Date,Loss\n2020-01-01,10\n2020-01-02,20\n,30\n2020-01-03,45\n,75\nAverage,25\n",
        "Name,Loss\na,10\nb,20\nSubtotal,30\nc,45\nSubtotal,45\nTotal,75\n",
        "Name,Loss\na,10\nb,20\nc,45\nTotal loss,75\n",
        "Name,Loss\na,10\nb,20\nc,45\nTotal paid,76\n",
        "Name,Line,Loss\na,fire,10\nb,fire,20\nc,motor,45\nTotal,all,75\n",
        "Loss\n10\n20\n45\n75\n",
    ],
)
def test_a_total_is_never_a_claim(read, content):
    with pytest.warns(rk.InputWarning, match="as totals"):
        assert read(content).amounts.tolist() == [10, 20, 45]
    assert len(read(content, totals=False).amounts) > 3


@pytest.mark.parametrize("text", ["Total loss", "Total theft", "Pérdida total", "Sum insured exceeded", "Summer hail"])
def test_a_claim_may_be_described_as_total(read, text):
    assert read(f"Text,Loss\na,10\nb,20\n{text},45\n").amounts.tolist() == [10, 20, 45]
    whole = f"Date,Text,Loss\n2020-01-01,a,10\n2020-01-02,b,20\n2020-01-03,{text},30\n"
    assert read(whole).amounts.tolist() == [10, 20, 30]


def test_empty_amounts_are_counted(read):
    with pytest.warns(rk.InputWarning, match="2 empty amounts, in rows 2, 4"):
        assert read(table(amounts=["", 5, " "])).amounts.tolist() == [5]


@pytest.mark.parametrize("text", ["\x1b[31mred", "\x9b2J", "\u202eabc", "[bold]x[/bold]", "=1+1"])
@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Loss\n1\n{}\n", []),
        ("{},B\n1,2\n", []),
        ("{},B\n1,2\n", ["--column", "absent"]),
        ("Id,Loss\n1,2\n2,3\n3,4,{}\n", []),
        ("Date,Loss\n2020-01-01,1\n{},2\n2020-01-03,7\n", []),
    ],
)
def test_text_from_a_file_stays_text(cli, tmp_path, text, content, options):
    (tmp_path / "claims.csv").write_text(content.format(text), encoding="utf-8")
    _, out, err = cli("fit", tmp_path / "claims.csv", "--law", "Exponential", *options)
    assert repr(text)[1:-1] in out + err
    assert (out + err).replace("\n", "").isprintable()
    assert not any(line.startswith("=") for line in (out + err).splitlines())
