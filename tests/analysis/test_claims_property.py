"""Random tables in random dialects give back the same claims or a refusal, and never other claims."""

import csv
import datetime
import io
import warnings
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

import ruinkit as rk

TEXTS = ["Fire", "Flood; 2 rooms", "a, b", '5" pipe', "Total loss", "Max", "x|y", "two\nlines", "12 High St", "", "NA"]
OTHERS = {
    "Claim No": lambda i, rng: str(1001 + i),
    "Ref": lambda i, rng: f"C-{rng.randrange(9999)}",
    "Date": lambda i, rng: str(datetime.date(2019, 1, 1) + datetime.timedelta(rng.randrange(1500))),
    "Year": lambda i, rng: str(rng.randrange(2015, 2025)),
    "Cause": lambda i, rng: rng.choice(TEXTS),
    "Deductible": lambda i, rng: rng.choice(["250", "500", "1000"]),
    "Wombat": lambda i, rng: str(rng.randrange(100)),
    "Quokka": lambda i, rng: rng.choice(TEXTS),
}
STYLES = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", "."), ("\u00a0", ",")]
SIGNS = ["{}", "{}", "{}", "${}", "{} €", "R {}", "HKD {}", "{} kr."]


def spelled(cents, style, sign, decimals):
    text = f"{cents / 100:,.{decimals}f}".translate({ord(","): style[0], ord("."): style[1]})
    return sign.format(text)


def random_file(rng):
    """A text, and the claims that a person would see in it."""
    style, sign, decimals = rng.choice(STYLES), rng.choice(SIGNS), rng.choice([0, 2, 2])
    cents = [int(100 * 10 ** rng.uniform(1, 6)) for _ in range(rng.randrange(3, 30))]
    names = rng.sample(sorted(OTHERS), rng.randrange(5))
    place, rows, claims = rng.randrange(len(names) + 1), [], []

    def add(others, amount):
        rows.append([*others[:place], amount, *others[place:]])

    has_header = rng.random() < 0.9
    if has_header:
        add(names, rng.choice(["Amount", "Loss", "Incurred", "Claim amount", "Betrag", "Numbat"]))
    for i, each in enumerate(cents):
        if i and rng.random() < 0.05:
            add([OTHERS[name](i, rng) for name in names], rng.choice(["", "NA", "#N/A"]))
        add([OTHERS[name](i, rng) for name in names], spelled(each, style, sign, decimals))
        claims.append(float(f"{each / 100:.{decimals}f}"))
    if rng.random() < 0.4 and names:
        add(
            [rng.choice(["Total", "Grand total", "", "Kaikki"]), *[""] * (len(names) - 1)],
            spelled(sum(cents), style, sign, decimals),
        )
        if rng.random() < 0.3:
            rows.insert(has_header, rows.pop())
    if has_header and rng.random() < 0.3:
        rows[:0] = rng.choice([[["Large losses"]], [["Valuation year", "2024"], []], [["Losses, 2020"], []]])
    delimiter = rng.choice(",;\t| " if (style[0], decimals) != (".", 0) else ";\t|")  # or 1.234 is a decimal
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        file := io.StringIO(),
        delimiter=delimiter,
        quoting=quoting,
        lineterminator=rng.choice(["\n", "\r\n"]),
    )
    writer.writerows(rows)
    return file.getvalue(), claims


def outcome(text, encoding="utf-8"):
    with warnings.catch_warnings(action="ignore", category=rk.InputWarning):
        try:
            return rk.read_claims(io.BytesIO(text.encode(encoding))).amounts.tolist()
        except rk.InputError:
            return None


@settings(max_examples=400)
@given(st.randoms(use_true_random=True), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
def test_the_same_claims_or_a_refusal(rng, encoding):
    text, claims = random_file(rng)
    assert outcome(text, encoding) in (claims, None), text


def test_most_are_read():
    files = [random_file(Random(seed)) for seed in range(200)]
    assert sum(outcome(text) == claims for text, claims in files) > 120
