"""From the bytes of a text file to UTF-8."""

import codecs
import re
from functools import partial
from io import BytesIO

from birdpop_core.errors import InputError
from birdpop_core.io.parsing.cells import quoted
from birdpop_core.io.parsing.streams import Opener, first_bytes
from birdpop_core.notices import warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_PAGES = ("cp1252", "cp1250", "cp1257", "mac_roman")
_ALPHABET_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_CELL = re.compile(rb'[^,;\t"\r\n]+')
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_PUNCTUATION = "\u00a0\u00b0\u00b4\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026\u20ac\u00d7\u00b1\u00b2"
_BLOCK_BYTES = 2**22


def as_utf8(opener: Opener, name: str, encoding: str | None) -> Opener:
    """The same text in UTF-8. *encoding* is used only if the file is not Unicode; without it a code page is guessed."""
    wide = _wide_encoding(first_bytes(opener, 4096), name)
    if not wide and _is_utf8(opener):
        return opener
    with opener() as stream:
        data = stream.read()
    known = wide or encoding
    text = _decoded(data, known, name) if known else _guessed(data, name)
    return partial(BytesIO, text.encode(errors="replace"))


def _wide_encoding(start: bytes, name: str) -> str | None:
    """UTF-16 or UTF-32, shown by a byte-order mark or by a zero in most second bytes."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) / 50:
        raise InputError(f"{name} is not a table; save it as CSV, xlsx or Parquet.")
    return None


def _is_utf8(opener: Opener) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with opener() as stream:
            while block := stream.read(_BLOCK_BYTES):
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _decoded(data: bytes, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: the text is not valid {encoding}; name its encoding with --encoding, or save it "
            "as UTF-8."
        ) from error


def _guessed(data: bytes, name: str) -> str:
    """The text in its likeliest code page. Numbers are the same in all of them, so a wrong guess garbles only names."""
    data = data.removeprefix(codecs.BOM_UTF8)
    cells = [cell for cell in dict.fromkeys(match[0] for match in _CELL.finditer(data)) if not cell.isascii()]
    page = "cp1252" if _is_partly_utf8(data) else _code_page(cells[:2000])
    decode = _patched if page == "cp1252" else partial(_decoded, encoding=page, name=name)
    warn(
        f"{name} is not UTF-8 and was read as {page}, which gives {quoted(decode(cells[0]))}; if that is misspelt, "
        "name the encoding with --encoding."
    )
    return decode(data)


def _is_partly_utf8(data: bytes) -> bool:
    """Whether more of the accented characters are sound UTF-8 than not."""
    text = data.decode(errors="surrogateescape")
    accented = len(text) - len(text.encode("ascii", errors="ignore"))
    return len(_STRAY_BYTE.findall(text)) * 3 < accented


def _patched(data: bytes) -> str:
    """Windows-1252 among which any UTF-8 is kept, as in a file that was pasted together from two."""
    text = data.decode(errors="surrogateescape")
    return _STRAY_BYTE.sub(lambda stray: _western(ord(stray[0]) - 0xDC00), text)


def _western(byte: int) -> str:
    return bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)


def _code_page(cells: list[bytes]) -> str:
    sample = b" ".join(cells)
    # Latin scripts have an accent here and there; the others have long runs of high bytes.
    in_runs = sum(map(len, re.findall(rb"(?:[\x80-\xff]{2}[\x40-\x7e]?){2,}[\x80-\xff]?", sample)))
    if in_runs * 2 > len(re.findall(rb"[\x80-\xff]", sample)):
        from charset_normalizer import from_bytes

        pages = _other_pages(sample)
        if pages and (match := from_bytes(sample, cp_isolation=pages, threshold=1).best()):
            return match.encoding
    return min(_LATIN_PAGES, key=lambda page: _oddities(sample.decode(page, errors="replace")))


def _other_pages(sample: bytes) -> list[str]:
    """The code pages worth trying for text that is not in a Latin script."""
    if not re.search(rb"[\x80-\x9f\xb4-\xb7\xbb-\xbe]|[\xe0-\xff][\xc0-\xdf]", sample):
        return _ALPHABET_PAGES  # nothing but letters, with capitals only where words begin
    # These two accept almost any bytes, but everyday text stays within the older standards that they extend.
    is_korean = not re.search("[\ufffd\u4e00-\ufaff](?<![\uac00-\ud7a3])", sample.decode("euc_kr", errors="replace"))
    is_chinese = "\ufffd" not in sample.decode("gb2312", errors="replace")
    return ["cp949"] if is_korean else ["gbk"] if is_chinese else [*_ALPHABET_PAGES, "cp932", "cp950", "gbk"]


def _oddities(text: str) -> int:
    """How many characters are not what words are made of: symbols, and capitals after small letters."""
    symbols = sum(not (letter.isascii() or letter.isalpha() or letter in _PUNCTUATION) for letter in text)
    capitals = sum(word[0].islower() and word[1].isupper() for word in re.findall(r"[a-z][^\x00-\x7f]", text))
    return symbols + capitals + 1000 * text.count("\ufffd")
