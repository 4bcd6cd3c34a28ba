"""A text file of any encoding and line ending, as blocks of UTF-8."""

import codecs
import gzip
import re
import zlib
from collections.abc import Generator, Iterator
from io import BufferedReader

from iowatch.decode.files.sheets import Job, how_to_set
from iowatch.decode.text import STRAY_BYTES, folded
from iowatch.errors import InputError

BLOCK_BYTES = 16 * 2**20
MAX_LINE_BYTES = 4 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    "cp1252", "cp1251", "cp1250", "gb18030", "cp932", "cp949", "cp950",
    "cp1253", "cp1254", "cp1256", "cp850", "cp866", "koi8-r", "mac-roman",
)  # fmt: skip


class TextFile:
    def __init__(self, job: Job) -> None:
        self._job = job
        # Known from a mark, or else once a block has something that is not ASCII.
        self.encoding: str | None = None
        self.has_quotes = False

    def blocks(self, size: int = 0) -> Generator[bytes, None, None]:
        """Every line ends in a bare line feed. A block may end within a line."""
        decoder, held = None, b""
        for index, block in enumerate(self._raw_blocks(size or BLOCK_BYTES)):
            if index == 0:
                self.encoding = self.encoding or _marked_encoding(block)
            if self.encoding is None and not block.isascii():
                self.encoding = self._choose_encoding(block)
            if self.encoding:
                errors = STRAY_BYTES if self.encoding.startswith("utf-8") else "replace"
                decoder = decoder or codecs.getincrementaldecoder(self.encoding)(errors)
                block = decoder.decode(block).encode(errors="replace")
            block, held = held + block, b""
            if block.endswith(b"\r"):
                block, held = block[:-1], b"\r"
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            self.has_quotes = self.has_quotes or b'"' in block
            yield block
        if decoder:
            yield decoder.decode(b"", final=True).encode(errors="replace")

    def whole_lines(self, size: int = 0) -> Iterator[bytes]:
        """Blocks that end with a line."""
        rest = b""
        for block in self.blocks(size):
            end = block.rfind(b"\n") + 1
            if end:
                yield rest + block[:end]
            rest = block[end:] if end else rest + block
            if len(rest) > MAX_LINE_BYTES:
                raise InputError(f"{self._job.name}: has a line longer than {MAX_LINE_BYTES // 2**20} MiB")
        if rest := rest.rstrip(b"\x1a"):
            yield rest + b"\n"

    def _raw_blocks(self, size: int) -> Iterator[bytes]:
        with self._job.path.open("rb") as raw:
            total = max(self._job.path.stat().st_size, 1)
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            try:
                while block := _read_to_line_end(file, size):
                    yield block
                    # Smaller blocks are only a look at the start.
                    if size == BLOCK_BYTES:
                        self._job.progress(min(raw.tell() / total, 1.0))
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise InputError(f"{self._job.name}: damaged gzip file: {error}") from None

    def _choose_encoding(self, block: bytes) -> str:
        job = self._job
        first = re.search(rb"[\x80-\xff]", block)
        start = block.rfind(b"\n", 0, first.start() if first else 0) + 1
        sample = block[start : start + 200_000]
        as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
        invalid = as_utf8.count("\ufffd") - sample.count("\ufffd".encode())
        if not invalid and not as_utf8.isascii():
            return "utf-8"
        if job.settings.encoding:
            return job.settings.encoding
        valid = len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8))
        candidates = ("utf-8", *_CODE_PAGES) if valid >= invalid else _CODE_PAGES
        if named := self._encoding_that_spells_names(sample, candidates):
            return named
        # Letters beyond ASCII that stand alone are a degree sign or an accent, not another script.
        is_western = not re.search(rb"[\x80-\xff]{3}", sample)
        guess = candidates[0] if is_western or valid >= invalid else _guess_code_page(sample)
        advice = how_to_set("encoding", "its code page")
        job.warn(f"is not valid UTF-8, and was read as {guess}; if names come out wrong, {advice}")
        return guess

    def _encoding_that_spells_names(self, sample: bytes, candidates: tuple[str, ...]) -> str | None:
        known = self._job.catalogue
        every = (known.tags, known.items, known.units, known.crudes)
        names = [folded(name) for each in every for name in each.ids if not name.isascii()][:500]
        found = {}
        for encoding in candidates if names else ():
            text = folded(sample.decode(encoding, errors=STRAY_BYTES if encoding == "utf-8" else "replace"))
            found[encoding] = sum(name in text for name in names)
        return max(found, key=found.__getitem__) if any(found.values()) else None


def _read_to_line_end(file: BufferedReader | gzip.GzipFile, size: int) -> bytes:
    """Looks ahead for the end of a line, which saves copying a large block in order to cut or extend it."""
    if isinstance(file, BufferedReader):
        start = file.tell()
        file.seek(start + size)
        size += len(file.readline(MAX_LINE_BYTES))
        file.seek(start)
    return file.read(size)


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of its digits and separators.
    even, odd = start[0:4000:2].count(0), start[1:4000:2].count(0)
    if max(even, odd) > min(len(start), 4000) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[^\n,;\t]*[\x80-\xff][^\n,;\t]*", sample[:20_000])))
    best = from_bytes(words, cp_isolation=[each.replace("-", "_") for each in _CODE_PAGES]).best()
    return best.encoding if best else _CODE_PAGES[0]
