"""Currency signs, the codes of ISO 4217 with those that the euro replaced, and the usual local abbreviations."""

import re

_CODES = """
AED AFN ALL AMD ANG AOA ARS ATS AUD AWG AZN BAM BBD BDT BEF BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BYR BZD CAD CDF
CHF CLF CLP CNH CNY COP CRC CUC CUP CVE CYP CZK DEM DJF DKK DOP DZD EEK EGP ERN ESP ETB EUR FIM FJD FKP FRF GBP GEL GHS
GIP GMD GNF GRD GTQ GYD HKD HNL HRK HTG HUF IDR IEP ILS INR IQD IRR ISK ITL JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD
KZT LAK LBP LKR LRD LSL LTL LUF LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MTL MUR MVR MWK MXN MYR MZN NAD NGN NIO NLG NOK
NPR NZD OMR PAB PEN PGK PHP PKR PLN PTE PYG QAR RMB RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SIT SKK SLE SLL SOS SRD
SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XCG XDR XOF XPF YER
ZAR ZMW ZWG ZWL
"""
_LOCAL = """
euros? dollars? pounds? yen s?fr [dins]?kr rs rp rm ksh tsh ush zł zl kč ft lei leu kn din dm tl nis dhs? bs gs s/
лв руб грн р 元 円 원 บาท
"""
_SIGN = r"[A-Z]{0,3}[$¢£¤¥֏؋৳฿៛﷼\u20a0-\u20cf]"
CURRENCY = rf"(?:{_SIGN}|(?i:{'|'.join((_CODES + _LOCAL).split())})\.?|R)"
GROUPED_BY_COMMAS = ("£", "$", "US$", "A$", "NZ$", "HK$", "S$", "¥", "₹", "₦", "₱", "₩", "Rs", "Rs.", "KSh", "RM")
"""Those who write these signs before an amount have no decimal comma."""
_CODE_OF_SIGN = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "us$": "usd", "₹": "inr", "zł": "pln"}


def is_currency(text: str) -> bool:
    return re.fullmatch(CURRENCY, text.strip()) is not None


def currency_name(text: str) -> str:
    """One spelling for the signs that only one currency has."""
    name = text.strip().casefold().rstrip(".")
    return _CODE_OF_SIGN.get(name, name)
