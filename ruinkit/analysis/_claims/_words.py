"""What the names of columns and the labels of rows mean, in English and the larger European languages."""

import enum
import re
import unicodedata

from ._currencies import is_currency


class Role(enum.Enum):
    """What a column's name says of it."""

    AMOUNT = enum.auto()
    DATE = enum.auto()
    LABEL = enum.auto()
    """It identifies or describes a claim, even if it does so with numbers."""
    TERM = enum.auto()
    """Money that is no claim, such as a deductible."""
    COUNT = enum.auto()
    CURRENCY = enum.auto()
    UNKNOWN = enum.auto()


def _words(*lines: str) -> re.Pattern[str]:
    """Any of the patterns that the spaces set apart, as whole words."""
    return re.compile(rf"\b(?:{'|'.join(' '.join(lines).split())})\b")


_OWNER = "(?:claim|clm|policy|pol|loss|case|event|accident|acc|file|uw|report)?"
_ROLES = {
    Role.COUNT: _words(r"(?:number|no|n|nb|num)\s(?:of\s)?(?:claims|losses) counts? freq\w* anzahl\w* ^n$ claim\snb"),
    Role.CURRENCY: _words(r"currency(?:\scode)?$ ccy$ ^curr?$ w[aä]e?hrung$ devise$ valuta$ moneda$"),
    Role.DATE: _words(
        rf"{_OWNER}(?:date|year|yr) \w*datum \w*jahr ^data$ ^data\s(?:sinistro|evento|do) fecha",
        "anno année annee año år ^ay$ ^yoa$ exercice ^uwy$ ^dol$ ^period$ timestamp",
    ),
    Role.LABEL: _words(
        rf"{_OWNER}(?:id|no|nr|nbr|num|number|ref|code) \w*(?:nummer|nr) idpol numero numéro reference",
        "index ^row$ ^obs$",
        r"^policy$ ^police$ ^polizza$ ^case$ ^event$ ^file$ ^unnamed\s\d+ serial key",
        "month$ day$ week$ quarter$ age zip postcode plz region zone area class category group type cause status",
        "description text notes? comments? name address peril perils line lob ratio percent pct rate lag delay",
        "duration exposure gender sex flag",
    ),
    Role.TERM: _words(
        r"deductibles? ^excess$ franchise franchigia selbstbe\w+ limits? retention premiums? pr[äa]e?mie prime premio",
        r"sums?\sinsured insured\s(?:value|sum|amount) versicherungssumme ^t?si$ ^tiv$ threshold attachment",
    ),
    Role.AMOUNT: _words(
        r"\w*amounts? \w*amt \w*loss(?:es)? \w*costs? claims? paid payments? payouts? incurred size severity values?",
        r"reserves? outstanding ultimate gross net damages? indemnity settlement total sum recover(?:y|ies)",
        r"\w*betrag \w*aufwand \w*summe schaden(?:h[öo]e?he)? zahlung importo importe montante? monto valor",
        r"co[uû]t costo coste charge sinistres? \w*bedrag \w*bel[øo]pp? \w*beløb kwota",
    ),
}
"""The first that matches counts, so "claim number" is a label and "deductible amount" a term."""
_QUALIFIER = re.compile(
    r" (?:of|after|before|to|per|in|at|as|above|over|by|for|ex|excl\w*|incl\w*|less|with\w*|nach|vor|ohne) .*"
)
_NOT_OF_THE_CLAIM = _words(
    r"birth\w* dob inception expiry valuation evaluation extract geburt\w* as\s(?:at|of)",
    r"start effective built construction vehicle model baujahr dev development",
)
_AFTER_THE_CLAIM = _words(r"settle\w* paid payment clos\w+ report\w* notif\w+")


def plain_name(cell: str) -> str:
    """In lower case, with words apart and punctuation gone."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z]{3})(?=\d)", " ", unicodedata.normalize("NFKC", cell))
    return " ".join(
        re.sub(
            r"[\W_]", " ", re.sub(r"^# (?!of )", "", text).replace("#", " no ").replace("°", "o ").replace("%", " pct ")
        )
        .casefold()
        .split()
    )


def role_of(name: str) -> Role:
    """By the head of the name, so that "Loss net of deductible (policy year)" is an amount."""
    whole = plain_name(re.sub(r"(?<=\w)\s*[(\[].*", "", name))
    if _ROLES[Role.COUNT].search(whole):
        return Role.COUNT
    head = _QUALIFIER.sub("", whole)
    role = next((role for role, words in _ROLES.items() if words.search(head)), Role.UNKNOWN)
    return Role.AMOUNT if role is Role.UNKNOWN and names_currency(name) else role


def ends_as_amount(name: str) -> bool:
    """Whether its last word is for a claim, whatever comes before, as in "Year-end incurred"."""
    head = _QUALIFIER.sub("", plain_name(name))
    return re.search(r"\b(loss(es)?|incurred|reserves?|costs?|ultimate)$", head) is not None


def is_only_amount(name: str) -> bool:
    """Whether it says no more than "Loss" or "Claim amount" do, as a title would."""
    return bool(plain_name(name)) and not _ROLES[Role.AMOUNT].sub("", plain_name(name)).strip()


def names_currency(name: str) -> bool:
    return any(map(is_currency, re.findall(r"[A-Z]{3,}|(?<=[_ (])(?:eur|usd|gbp|chf)|[^\w\s]", name)))


def dates_something_else(name: str) -> bool:
    return _NOT_OF_THE_CLAIM.search(plain_name(name)) is not None


def dates_a_later_step(name: str) -> bool:
    return _AFTER_THE_CLAIM.search(plain_name(name)) is not None


def part_of_year(name: str) -> str | None:
    """What joins a year to this column's cells to make a date, if it is one of months or quarters."""
    match = re.fullmatch(rf"{_OWNER}(?:ident)? ?(?:(month|monat|mois|mes|mese)|quarter|quartal|qtr)", plain_name(name))
    return None if match is None else "M" if match[1] else "Q"


class Label(enum.IntEnum):
    """What a row's words say of it. Where cells differ, the highest counts."""

    NONE = 0
    LOSS = 1
    """A kind of claim, such as "Total loss", that may yet stand for the total of the losses; also "All"."""
    MENTION = 2
    """A word for a total among others, such as "Total motor"."""
    STATISTIC = 3
    """Such as "Average", or "Max", which is also a name."""
    TOTAL = 4
    """The bare word, which as against "Partial" is a kind of loss."""
    SURE = 5
    """It can be nothing else, such as "Grand total" or "Number of claims"."""


_TOTAL = (
    "(?:(?:grand|sub|gran|sous) ?)?(?:totals?|totale|totaal|totalt|totaux|sum|summe|somme|suma|summa|soma|somma|razem"
    "|(?:ins)?gesamt(?:summe|ergebnis|betrag)?|zwischensumme|(?:teil)?ergebnis|celkem|yhteensä|i alt|итого"
    "|всего|合計|合计|总计)"
)
_FILLER = r"(?:\d+|of|for|all|the|year|claims|losses|amounts?|paid|costs?|incurred|g[ée]n[ée]rale?|geral|eur|usd)"
_LABELS = {
    Label.TOTAL: re.compile("totale?|totaal"),
    Label.SURE: re.compile(
        rf"(?:\d+ )*{_TOTAL}(?: {_FILLER})*|(?:total )?(?:number|no|count) of \w+|(?:claims?|row) count|anzahl(?: \w+)?"
        r"|(?:average|mean|median) (?:(?:claim|loss|cost|amount|size)s? ?){1,2}"
        r"|standard deviation|st(?:d ?(?:dev)?| ?dev)|variance"
    ),
    Label.STATISTIC: re.compile(
        r"(?:\w+ )?(?:average|count|mittelwert)|avg|mean|median|moyenne"
        r"|(?:min(?:imum)?|max(?:imum)?|largest|smallest)(?: claim| loss)?"
    ),
    Label.LOSS: re.compile(
        r".*\b(?:total (?:loss|theft|write|disab|destr|damage|perm)|(?:p[ée]rdida|perte|perdita|perda|robo|vol|furto)"
        r" total|sum (?:insured|assured)|lump sum).*|all|overall"
    ),
    Label.MENTION: re.compile(rf"(?:.* )?{_TOTAL}(?: .*)?"),
}
LABEL_HINTS = (
    *(
        "tot",
        "sum",
        "som",
        "gesamt",
        "razem",
        "celkem",
        "yhteens",
        "i alt",
        "итого",
        "всего",
        "計",
        "计",
        "aver",
        "avg",
    ),
    *("mean", "median", "count", "min", "max", "number", "no of", "no. of", "anzahl", "std", "st dev", "deviation"),
    *("variance", "ergebnis", "all", "largest", "mittel", "moyenne"),
)
"""Every label holds one of these, in lower case. Looking for them is far quicker than `label_of`."""


def label_of(cell: str) -> Label:
    name = plain_name(cell)
    return next((label for label, words in _LABELS.items() if words.fullmatch(name)), Label.NONE)
