//! The two ways to balance a flow by dual ascent. Neither knows what its graph stands for.

pub mod listed;
pub mod stencil;

/// The size of the amount that a unit of these amounts is part of, on average.
fn typical_size(amounts: impl Iterator<Item = i64>) -> f64 {
    let sizes = amounts.map(|amount| amount.abs() as f64);
    let (sum, squares) =
        sizes.fold((0.0, 0.0), |(sum, squares), size| (sum + size, squares + size * size));
    squares / sum
}

/// There is often just one list, which is then not copied.
pub fn joined<T>(lists: impl IntoIterator<Item = Vec<T>>) -> Vec<T> {
    let append = |mut all: Vec<T>, more: Vec<T>| {
        all.extend(more);
        all
    };
    lists.into_iter().reduce(append).unwrap_or_default()
}
