# ruff: noqa: RUF001
"""Which code page a few names were saved in.

A table's only text may be two short names, too little for the usual detectors. Each page is given a crude model of
its languages, and the one that describes the names in the fewest bits wins.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from functools import partial

_WESTERN = ("äöüßé", "éèêàâçîïôûëœ", "áéíóúñü", "åæøäöé")
#: The accented letters of each language that a page serves.
_LATIN = {
    "cp1252": (*_WESTERN, "ãõáéíóúçâêô", "àèéìòùïç", "áðéíóúýþæöø", "".join(_WESTERN) + "ãõìòùðþ"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž"),
    "mac_roman": _WESTERN,
}
#: The commonest letters of each page's alphabet, and then all of them.
_ALPHABETS = {
    "cp1251": ("оеаинтсрвлкмду", "[а-яёіїєґўјљњћђџ]"),
    "cp1253": ("αοιετσνηρκλμπςάί", "[ά-ώΐ]"),
    "cp1255": ("יוהלראמתבשנם", "[א-ת]"),
    "cp1256": ("اليمونربةتد", "[ء-يپچژگک]"),
    "cp874": ("านรอกเงมลวยบดทั่้ี", "[ก-๎]"),
}
#: The bytes with which the everyday ideographs of a page begin.
_IDEOGRAPHS = {"gbk": (b"\xb0", b"\xd8"), "cp932": (b"\x88", b"\x99"), "cp950": (b"\xa4", b"\xc7")}
# The bits of each first consonant, vowel and last consonant of a Korean syllable, in the order of Unicode.
_JAMO_BITS = ("3844844483838455664", "247935573597636976473", "1499299949999999469692999999")
_PUNCTUATION = "\u00a0°´–—‘’“”„…€×±²«»№、。・（）"
_NOT_OF_ONE_SCRIPT = (
    re.compile(r"[A-Za-z](?=[^\W\x00-\x7f])|[^\W\x00-\x7f](?=[A-Za-z])"),  # beside a Latin letter
    re.compile(r"(?<![^\x00-\x7f])[Ά-๛](?![^\x00-\x7f])"),  # a letter alone, as French à would be
    re.compile(r"[ςךםןףץة][^\W\d]"),  # a final letter within a word
)
_PRIVATE_USE = re.compile("[\ue000-\uf8ff]")
_ODD_BITS = 18.0
_ASCII_BITS = 4.5
#: Bits in favour of a page, or against it, before the file is seen.
_HEAD_START = {"cp1252": 3.0, "cp1251": 1.0, "cp874": -4.0, "mac_roman": -3.0}


def likeliest_pages(sample: bytes) -> list[str]:
    """The code page that best explains some text, followed by any that explain it about as well.

    >>> likeliest_pages("Луг".encode("cp1251"))[0], likeliest_pages("Łąka".encode("cp1250"))[0]
    ('cp1251', 'cp1250')
    """
    pages = [*_LATIN, *_ALPHABETS, *_IDEOGRAPHS, "cp949"]
    texts = {page: sample.decode(page, errors="replace") for page in pages}
    pages = [page for page in pages if not _PRIVATE_USE.search(texts[page])]
    bits = {page: _bits(text, page) - _HEAD_START.get(page, 0) for page, text in texts.items()}
    ranked = sorted(pages, key=bits.__getitem__)
    close = [page for page in ranked if bits[page] < bits[ranked[0]] + 8]
    return [page for place, page in enumerate(close) if texts[page] not in map(texts.get, close[:place])]


def _bits(text: str, page: str) -> float:
    letters = Counter(text)
    models: list[Callable[[str], float]]
    if page in _LATIN:
        models = [partial(_accent_bits, accents) for accents in _LATIN[page]]
        awkward = len(re.findall(r"[^\x00-\x7f](?=[^\x00-\x7f])", text)) * 3
    else:
        models = [partial(_letter_bits if page in _ALPHABETS else _ideograph_bits, page)]
        awkward = sum(len(pattern.findall(text)) for pattern in _NOT_OF_ONE_SCRIPT) * 7
    foreign = {letter: n for letter, n in letters.items() if not letter.isascii() and letter not in _PUNCTUATION}
    spelling = min(sum(model(letter) * n for letter, n in foreign.items()) for model in models)
    rest = sum((_ASCII_BITS if letter.isascii() else 9) * n for letter, n in letters.items() if letter not in foreign)
    return spelling + rest + awkward + _case_bits(text) + 1000 * letters["\ufffd"]


def _case_bits(text: str) -> float:
    """Words are mostly capitalised, less often all small or all capitals, and hardly ever anything else."""
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii() and word.lower() != word.upper()]
    return sum(0 if word.istitle() else 2 if word.islower() else 4 if word.isupper() else 12 for word in words)


def _accent_bits(accents: str, letter: str) -> float:
    if letter in accents or letter.lower() in accents:
        return 2.5 + math.log2(len(set(accents)))
    return 12 if letter.isalpha() else _ODD_BITS


def _letter_bits(page: str, letter: str) -> float:
    common, alphabet = _ALPHABETS[page]
    return 4.2 if letter.lower() in common else 6.8 if re.fullmatch(alphabet, letter.lower()) else _ODD_BITS


def _ideograph_bits(page: str, letter: str) -> float:
    code = letter.encode(page, errors="replace")
    is_everyday = len(code) == 2 and (page in ("cp932", "cp950") or min(code) > 0xA0)
    if page == "cp949" and is_everyday and "가" <= letter <= "힣":
        first, rest = divmod(ord(letter) - ord("가"), 21 * 28)
        return sum(int(bits[place]) for bits, place in zip(_JAMO_BITS, (first, *divmod(rest, 28)), strict=True))
    if page == "cp932" and "ぁ" <= letter <= "ー":
        return 7
    if page in _IDEOGRAPHS and is_everyday and _IDEOGRAPHS[page][0] <= code < _IDEOGRAPHS[page][1]:
        return 12 if page == "cp950" else 11.3
    return _ODD_BITS
