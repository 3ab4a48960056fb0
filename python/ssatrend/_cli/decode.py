"""From a file's bytes to its text."""

import codecs
import re
import sys
import unicodedata

import charset_normalizer

# A table takes about twenty times its file's size in memory.
LARGEST_FILE = 256 << 20
_SAMPLE = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# East Asian keyboards type digits, signs and points at full width.
_WIDE = re.compile("[\uff0b\uff0d-\uff19]")
_TO_NARROW = ord("0") - 0xFF10
_BINARY = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x1f\x8b": "compressed",
    b"PAR1": "Parquet",
    b"\x93NUMPY": "a NumPy array",
}


def read_text(path: str) -> str:
    """The text of a file, or of standard input for "-", with plain newlines."""
    with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise ValueError(
            f"the input is over the limit of {LARGEST_FILE >> 20} MB; use the Python library for it"
        )
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise ValueError(f"the input is {kind}, not text; save it as CSV")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise ValueError(
            f"the input is {encoding} but damaged at byte {error.start}; save it again"
        ) from None
    # Marks also stand where files were joined, and old DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("the input is not text; save it as CSV")
    text = _WIDE.sub(lambda wide: chr(ord(wide[0]) + _TO_NARROW), text)
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = (data[start:_SAMPLE:2].count(0) for start in (0, 1))
    if abs(even - odd) > len(data[:_SAMPLE]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """A wrong guess garbles names but not digits, so the commonest code page wins a tie."""
    lines = b"\n".join(line for line in data[:_SAMPLE].splitlines() if not line.isascii())
    # Western text has an accent here and there, where other scripts have runs of high bytes.
    has_runs = any(min(lines[at : at + 3]) > 127 for at in range(len(lines) - 2))
    if not has_runs and not set(data) & set(b"\x81\x8d\x8f\x90\x9d"):
        return "cp1252"
    guess = charset_normalizer.from_bytes(lines, cp_exclusion=["utf_16_be", "utf_16_le"]).best()
    is_usable = guess and "\ufffd" not in data.decode(guess.encoding, "replace")
    return guess.encoding if guess and is_usable else "latin-1"
