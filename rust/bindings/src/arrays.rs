//! Reading NumPy arrays.

use numpy::{Element, PyReadonlyArray2, PyUntypedArrayMethods};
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
