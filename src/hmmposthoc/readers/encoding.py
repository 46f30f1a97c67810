"""Which encoding a file is in. Needs the standard library alone."""

import codecs

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
GUESSES = ("cp1252", "latin-1")


def _decodes(content: bytes, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for start in range(0, len(content), 1 << 24):
            decoder.decode(content[start : start + (1 << 24)])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def detect_encoding(content: bytes, name: str, declared: str | None = None) -> str:
    """One of GUESSES where the content is not Unicode and nothing is declared."""
    head = content[:4096]
    encoding = next((codec for mark, codec in BYTE_ORDER_MARKS.items() if head.startswith(mark)), declared)
    if encoding is None and b"\0" in head:
        even = head[::2].count(0)
        odd = head[1::2].count(0)
        if abs(even - odd) < len(head) / 4:
            raise ValueError(f"{name} is not a text file. Save it as CSV or as .xlsx")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding:
        try:
            "".encode(encoding)
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or latin-1") from None
        if not _decodes(content, encoding):
            raise ValueError(f"{name} is not valid {encoding}. Save it again as UTF-8")
        return encoding
    if _decodes(content, "utf-8"):
        return "utf-8"
    return next(guess for guess in GUESSES if _decodes(content, guess))
