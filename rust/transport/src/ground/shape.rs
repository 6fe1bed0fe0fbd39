//! The numbering of the cells of a grid with up to three axes.

/// Extents in C order. A grid with fewer axes has leading extents of 1.
pub type Shape = [usize; 3];

/// The position of the cell with C-order number `index`.
pub(crate) fn position(shape: Shape, index: usize) -> [usize; 3] {
    // Cells are numbered in 32 bits, where division is quicker.
    let (line, k) = (index as u32 / shape[2] as u32, index as u32 % shape[2] as u32);
    let (i, j) =
        if shape[0] == 1 { (0, line) } else { (line / shape[1] as u32, line % shape[1] as u32) };
    [i as usize, j as usize, k as usize]
}

pub(crate) fn index(shape: Shape, position: [usize; 3]) -> usize {
    (position[0] * shape[1] + position[1]) * shape[2] + position[2]
}

/// All positions in C order.
pub(crate) fn positions(shape: Shape) -> impl Iterator<Item = [usize; 3]> + Clone {
    let line = move |i, j| (0..shape[2]).map(move |k| [i, j, k]);
    (0..shape[0]).flat_map(move |i| (0..shape[1]).flat_map(move |j| line(i, j)))
}

/// The cell that a `step` from `at` leads to, unless that is off the grid or where it began.
pub fn stepped(
    shape: Shape,
    wraps: [bool; 3],
    at: [usize; 3],
    step: [isize; 3],
) -> Option<[usize; 3]> {
    let to = [0, 1, 2].map(|k| match at[k].wrapping_add_signed(step[k]) {
        usize::MAX if wraps[k] => shape[k] - 1,
        x if x == shape[k] && wraps[k] => 0,
        x => x,
    });
    (to != at && (0..3).all(|k| to[k] < shape[k])).then_some(to)
}
