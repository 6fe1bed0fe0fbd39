"""Opening a file, which may be compressed or a pipe, and handing it to the reader of its format."""

import io
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeVar

from dotmark._errors import InputError, TooLargeError, UnavailableError
from dotmark._files.compression import codec_of, inner_name
from dotmark._files.contents import Contents, FilePath, blaming_the_file
from dotmark._files.formats import GEOTIFF, HEAD_BYTES, TIFF, Family, Format, format_of
from dotmark._files.options import ReadOptions
from dotmark._files.pictures.picture import Picture
from dotmark._files.text.body import Body
from dotmark._files.text.layout import find_body
from dotmark._files.text.numbers import parse_numbers
from dotmark._files.text.rows import Rows, with_rows
from dotmark._runtime.memory import require_memory

Result = TypeVar("Result")

# A text table is held as text, as lines and as numbers, of which two bytes can spell one.
_MEMORY_PER_FILE_BYTE = 8


@contextmanager
def opened(path: FilePath, options: ReadOptions) -> Iterator["Source"]:
    """Errors within the block get the name of the file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}")
    try:
        with ExitStack() as stack:
            yield Source(Path(path), options, stack)
    except (InputError, UnavailableError) as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from error.__cause__
    except MemoryError:
        raise TooLargeError(f"{os.fspath(path)}: there is too little memory to read it") from None


def format_in(path: Path) -> Format | None:
    """None unless it is a sound file. A pipe is left alone, as it would drain."""
    if path.is_file():
        with path.open("rb") as stream, suppress(InputError):
            return format_of(_unpacked_head(stream), inner_name(path.name))
    return None


def has_steps(path: Path) -> bool:
    """Whether the file's format can hold a series of grids."""
    return (kind := format_in(path)) is not None and kind.family is Family.FIELDS


def _head(stream: IO[bytes]) -> bytes:
    start, head = stream.tell(), stream.read(HEAD_BYTES)
    stream.seek(start)
    return head


def _unpacked_head(stream: IO[bytes]) -> bytes:
    start, head = stream.tell(), _head(stream)
    if codec := codec_of(head):
        head = next(codec.pieces(stream, HEAD_BYTES), b"")
        stream.seek(start)
    return head


class Source:
    """A file whose format is known."""

    def __init__(self, path: Path, options: ReadOptions, stack: ExitStack) -> None:
        self._name, self.options, self._stack = path, options, stack
        self.stream: IO[bytes] = stack.enter_context(path.open("rb"))
        #: Under which another process finds the same bytes, as it would not under `/dev/stdin`.
        self._path: Path | None = None
        if stat.S_ISREG(os.fstat(self.stream.fileno()).st_mode):
            self._path = real if (real := path.resolve()).is_file() else None
        else:
            self.stream = io.BytesIO(self.stream.read())
        self.format = format_of(_unpacked_head(self.stream), inner_name(path.name))
        if self.format.family is Family.REFUSED:
            raise InputError(f"a {self.format.name} file cannot be read; {self.format.reader}")
        if codec := codec_of(_head(self.stream)):
            with self._copy() as output:
                codec.unpack(self.stream, output, has_steps=self.format.family is Family.FIELDS)
        if self.format is TIFF and options.placed:
            with blaming_the_file(TIFF.name):
                self.format = GEOTIFF if TIFF.module.is_geotiff(self.stream) else TIFF
        self._refuse_void_options()

    @contextmanager
    def _copy(self) -> Iterator[IO[bytes]]:
        """A temporary file, which then takes the place of the stream."""
        try:
            folder = tempfile.TemporaryDirectory(prefix="dotmark-", ignore_cleanup_errors=True)
            path = Path(self._stack.enter_context(folder), "unpacked")
            with path.open("wb") as output:
                yield output
        except OSError as error:
            raise UnavailableError(
                f"its temporary copy cannot be written ({error.strerror}); make room, or name "
                "another folder in the variable TMPDIR"
            ) from None
        self._path, self.stream = path, self._stack.enter_context(path.open("rb"))

    def _refuse_void_options(self) -> None:
        options, kind, family = self.options, self.format.name, self.format.family
        if (options.select or options.over is not None) and family is not Family.FIELDS:
            raise InputError(f"a {kind} file holds one grid, and no axes to select or run over")
        if options.variable is not None and family not in (Family.FIELDS, Family.WORKBOOK):
            raise InputError(f"a {kind} file holds one array, and no variables to choose from")
        if options.channel is not None and family is not Family.PICTURE:
            raise InputError(f"a {kind} file is no picture, and has no channel to choose")

    @property
    def is_table(self) -> bool:
        return self.format.family in (Family.TEXT, Family.WORKBOOK)

    def contents(self) -> list[Contents]:
        """One, unless the wish is for each step."""
        if self.is_table:
            return [self.with_rows(self._table)]
        if self.format.family is Family.FIELDS:
            from dotmark._files.fields.helper import read_grids

            grids = read_grids(self._paths(), self.format, self.options)
            return [Contents(picture, label=label) for label, picture in grids]
        data, read = self.whole(), self.format.module.read
        with blaming_the_file(self.format.name):
            picture = read(data, self.format.name, self.options.channel)
        # A picture is looked at in pixels, unless its place is asked for.
        is_placed = self.options.placed or (
            self.options.placed is None and self.format.family is Family.ARRAY
        )
        return [Contents(picture if is_placed else replace(picture, frame=None))]

    def numbers(self) -> Contents:
        """As a table."""
        if self.format.family is Family.PICTURE:
            kind = self.format.name
            raise InputError(f"this is a {kind} picture, not a text table or a .npy file")
        contents = self.contents()[0]
        if contents.values.ndim not in (1, 2):
            raise InputError(f"a table has rows and columns, not the shape {contents.values.shape}")
        return contents

    def with_rows(self, read: Callable[[Rows], Result]) -> Result:
        if self.format.family is Family.TEXT:
            self._require_room()
            return with_rows(self.stream, read)
        from dotmark._files.fields.helper import read_sheet

        return with_rows(io.BytesIO(read_sheet(self._paths(), self.format, self.options)), read)

    def whole(self) -> bytes:
        self._require_room()
        return self.stream.read()

    def _require_room(self) -> None:
        require_memory(self.stream.seek(0, os.SEEK_END) * _MEMORY_PER_FILE_BYTE, "reading it")
        self.stream.seek(0)

    def _paths(self) -> tuple[Path, Path]:
        """Where the bytes are, and the name that the caller gave."""
        if self._path is None:
            self.stream.seek(0)
            with self._copy() as output:
                shutil.copyfileobj(self.stream, output)
        assert self._path is not None
        return self._path, self._name

    def _table(self, rows: Rows) -> Contents:
        options = self.options
        body = find_body(rows, options.header, options.row_names, options.gaps)
        heading = body.heading and body.heading[body.first :]
        if heading is None and options.header is not False:
            heading = rows.heading_in_comment(body.shape[1])

        def row_names() -> list[str] | None:
            if not body.first:
                return None
            labels, codes = Body(body.rows, 0, body.width, chosen=(0,)).labels()
            return [labels[code] for code in codes]

        picture = Picture(parse_numbers(body), None)
        return Contents(picture, lambda at: body.place(*at), body.left_out(), heading, row_names)
