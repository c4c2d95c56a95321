"""From the bytes of a text file to UTF-8."""

import codecs
import re
from functools import partial
from io import BytesIO

from birdpop_core.errors import InputError
from birdpop_core.io.files.code_pages import likeliest_pages
from birdpop_core.io.files.streams import Opener, first_bytes
from birdpop_core.notices import in_quotes, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CELL = re.compile(rb'[^,;\t"\r\n]+')
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
WESTERN = "cp1252"
_MOST_CELLS = 2000
_BLOCK_BYTES = 2**22


def as_utf8(opener: Opener, name: str, encoding: str | None) -> Opener:
    """The same text in UTF-8. *encoding* is used only if the file is not Unicode; without it a code page is guessed."""
    wide = _wide_encoding(first_bytes(opener, 4096), name)
    if not wide and _is_utf8(opener):
        return opener
    with opener() as stream:
        data = stream.read()
    text = _decoded(data, wide, name) if wide else _from_code_page(data.removeprefix(codecs.BOM_UTF8), name, encoding)
    return partial(BytesIO, text.encode(errors="replace"))


def text_of(data: bytes, name: str, encoding: str | None) -> str:
    """`as_utf8` for bytes that are in memory."""
    with as_utf8(partial(BytesIO, data), name, encoding)() as stream:
        return stream.read().decode("utf-8-sig")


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
            f"{name}, line {line}: the text is not valid {encoding}; name its encoding with `encoding`, or save it "
            "as UTF-8."
        ) from error


def _from_code_page(data: bytes, name: str, given: str | None) -> str:
    """The text in the *given* page or else the likeliest. A wrong page garbles names, never numbers."""
    if given and codecs.lookup(given).name != WESTERN:
        return _decoded(data, given, name)
    cells = [cell for cell in dict.fromkeys(match[0] for match in _CELL.finditer(data)) if not cell.isascii()]
    sample, is_pasted = b" ".join(cells[:_MOST_CELLS]), _is_partly_utf8(data)
    likeliest, *close = [WESTERN] if is_pasted else likeliest_pages(sample)
    page = WESTERN if given else likeliest
    may_hold_utf8 = page == WESTERN and (is_pasted or not given)
    decode = _patched if may_hold_utf8 else partial(_decoded, encoding=page, name=name)
    if cells and not (given and _is_among(WESTERN, [likeliest, *close], sample)):
        others = [likeliest] if given else close[:2]
        offers = "".join(f" ({other} gives {in_quotes(cells[0].decode(other, errors='replace'))})" for other in others)
        remedy = "save the file as UTF-8" if given else "name the encoding with `encoding`"
        warn(
            f"{name} is not UTF-8 and was read as {page}, which gives {in_quotes(decode(cells[0]))}{offers}; if that "
            f"is misspelt, {remedy}."
        )
    return decode(data)


def _is_among(page: str, pages: list[str], sample: bytes) -> bool:
    """Whether *page* spells the sample as one of the *pages* does."""
    return sample.decode(page, errors="replace") in (sample.decode(other, errors="replace") for other in pages)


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
    return bytes([byte]).decode(WESTERN, errors="ignore") or chr(byte)
