//! Reading NumPy arrays.

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::runtime::InputError;

pub type Table<'py> = PyReadonlyArray2<'py, f64>;

/// The values row by row. `as_slice` alone would also accept them column by column.
pub fn by_rows<'a, T: Element>(table: &'a PyReadonlyArray2<T>) -> PyResult<&'a [T]> {
    if !table.is_c_contiguous() {
        return Err(InputError::new_err("expected an array in C order"));
    }
    Ok(table.as_slice()?)
}

/// Tails, heads and lengths.
pub type EdgeList<'py> =
    (PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, f64>);

pub fn listed<'a>(
    (tails, heads, lengths): &'a EdgeList,
) -> PyResult<impl Iterator<Item = (u32, u32, f64)> + Clone + use<'a>> {
    let edges = tails.as_slice()?.iter().zip(heads.as_slice()?).zip(lengths.as_slice()?);
    Ok(edges.map(|((&tail, &head), &length)| (tail, head, length)))
}
