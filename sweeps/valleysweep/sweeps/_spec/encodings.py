"""From the bytes of a spec to its text."""

import codecs
import re

from .._errors import refusal

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# The code pages in which Windows saves text. A name is too short to tell them apart by statistics, so each has a
# pattern that is rare in real text but common when the wrong code page is used.
_CODE_PAGES = {
    "cp1252": ("Windows-1252", r"[^\x00-\x7f]{4}|[ƒˆ˜‰†‡]|[ŠŽŒ].[ŠŽŒ]"),  # A run of accents, or rare signs
    "cp1251": ("Windows-1251", r"[а-я][А-Я]|[Ѐ-џ][A-Za-z\\]|[А-я][^\x00-\x7fА-яёіїєґ’»…–—]"),  # Mixed words
    "cp949": ("CP949 (Korean)", r"[\u4e00-\u9fff\uf900-\ufaff]"),  # Hanja
    "cp932": ("Shift JIS", r"[\uff61-\uff9f\ue000-\uf8ff]"),  # Half-width kana, and private signs
    "gbk": ("GBK", r"[\ue000-\uf8ff]"),
    "cp950": ("Big5", r"[\ue000-\uf8ff]"),
}
# Korean and Chinese Windows also hold thousands of rare signs, as which they can read almost any bytes.
_EVERYDAY_SIGNS = {"cp949": "iso2022_kr", "gbk": "gb2312"}
_BEYOND_ASCII = re.compile(rb"[\x80-\xff][^\r\n]*")


def decoded(content: bytes) -> tuple[str, str]:
    """The text; and the name of its encoding if that is a guess, or else nothing."""
    unicode = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if unicode is None and b"\0" in content[:2]:  # A spec starts with ASCII, which in UTF-16 has a zero byte.
        unicode = "utf-16-be" if content[0] == 0 else "utf-16-le"
    if (text := _read_as(content, unicode or "utf-8")) is not None:
        return text, ""
    content = content.removeprefix(codecs.BOM_UTF8)
    readings = {page: text for page in _CODE_PAGES if not unicode and (text := _read_as(content, page)) is not None}
    if not readings:
        raise refusal("", "the spec is not text in any encoding that is known here; save it as UTF-8")
    plausible = [page for page, text in readings.items() if _is_plausible(text, page)]
    page = "cp1252" if "cp1252" in plausible else _likeliest(content, plausible or list(readings))
    return readings[page], _CODE_PAGES[page][0]


def _read_as(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_plausible(text: str, page: str) -> bool:
    try:
        text.encode(_EVERYDAY_SIGNS.get(page, page))
    except UnicodeEncodeError:
        return False
    return not re.search(_CODE_PAGES[page][1], text)


def _likeliest(content: bytes, pages: list[str]) -> str:
    """Return the code page that charset_normalizer rates best, judging only the text that is not ASCII."""
    from charset_normalizer import from_bytes

    sample = b" ".join(_BEYOND_ASCII.findall(content))
    matches = from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False, enable_fallback=False)
    disorder = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    return min(pages, key=lambda page: disorder.get(page, 1.0))
