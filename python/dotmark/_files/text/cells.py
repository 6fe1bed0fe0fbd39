"""What one cell of a text table holds. Cells keep their quotes, which can mark a label."""

from dotmark._core import cell_kind

# The bits of `cell_kind`, which `rust/table/src/cell.rs` defines.
BY_POINT, BY_COMMA, NUMBER, BY_BOTH, MISSING, NAME, QUOTED, HAS_POINT, HAS_COMMA, PADDED = (
    1 << bit for bit in range(10)
)


def is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == '"'


def unquote(cell: str) -> str:
    return cell[1:-1].strip() if is_quoted(cell) else cell.strip()


def is_number(cell: str) -> bool:
    return bool(cell_kind(cell) & NUMBER)


def is_value(cell: str) -> bool:
    """Whether the cell holds a number, or says that a number is missing."""
    return bool(cell_kind(cell) & (NUMBER | MISSING))


def is_name(cell: str) -> bool:
    """Whether the cell is text that cannot be a mistyped number, as `12a` or `$5` can."""
    return bool(cell_kind(cell) & NAME)


def counts_from(start: int, cells: list[str]) -> bool:
    """Whether the cells are `start`, `start + 1` and so on, written as plain whole numbers."""
    return all(unquote(cell) == str(count) for count, cell in enumerate(cells, start))
