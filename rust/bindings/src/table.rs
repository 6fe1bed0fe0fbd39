//! Text tables.

use dotmark_table::{Cells, Error, Halt, Lines, Spelling, Splitter, Text};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyIndexError, PyMemoryError};
use pyo3::prelude::*;

use crate::answer::Integers;
use pyo3::pybacked::PyBackedStr;

use crate::runtime::{InputError, Raise, run};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Table>()?;
    module.add_function(wrap_pyfunction!(cell_kind, module)?)?;
    module.add_function(wrap_pyfunction!(split_line, module)?)
}

impl Raise for Error {
    fn exception(self) -> PyErr {
        match self {
            Self::Binary => InputError::new_err(
                "not a text table, nor a PNG, TIFF, NetCDF or other file that can be read",
            ),
            Self::OutOfMemory => PyMemoryError::new_err("the table does not fit"),
            Self::Stopped => dotmark_common::Stopped.exception(),
        }
    }
}

#[pyfunction]
fn cell_kind(cell: &str) -> u32 {
    dotmark_table::kind_of(cell)
}

#[pyfunction]
fn split_line(line: &str, separator: char, most: Option<usize>) -> Vec<&str> {
    Splitter::new(separator as u8).cells(line).take(most.unwrap_or(usize::MAX)).collect()
}

/// The fields of `Cells` after its lines, with the rows as two numbers.
type Choice = (char, usize, usize, Vec<bool>, Option<usize>, bool, bool);
/// The row at which a pass has halted, and the column unless the row has the wrong length.
type Place = Option<(usize, Option<usize>)>;
type Object<'a, 'py> = &'a Bound<'py, PyAny>;

#[pyclass(frozen, module = "dotmark._core")]
struct Table(Lines);

impl Table {
    fn cells(&self, choice: Choice) -> Cells<'_> {
        let (separator, start, stop, columns, width, may_end_empty, gaps) = choice;
        let (lines, separator, rows) = (&self.0, separator as u8, start..stop);
        Cells { lines, separator, rows, columns, width, may_end_empty, gaps }
    }

    fn checked(&self, row: usize) -> PyResult<usize> {
        (row < self.0.len()).then_some(row).ok_or_else(|| PyIndexError::new_err(row))
    }
}

fn placed<T: Default>(outcome: Result<T, Halt>) -> Result<(T, Place), Error> {
    match outcome {
        Ok(value) => Ok((value, None)),
        Err(Halt::Cell(row, column)) => Ok((T::default(), Some((row, Some(column))))),
        Err(Halt::Ragged(row)) => Ok((T::default(), Some((row, None)))),
        Err(Halt::Failed(error)) => Err(error),
    }
}

#[pymethods]
impl Table {
    #[new]
    fn new(pieces: Object, control: Object) -> PyResult<Self> {
        let mut text = Text::default();
        for piece in pieces.try_iter()? {
            text.append(&piece?.extract::<PyBackedStr>()?).map_err(Raise::exception)?;
        }
        run(control, |control| Lines::new(text, control)).map(Self)
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn line(&self, row: usize) -> PyResult<&str> {
        Ok(self.0.line(self.checked(row)?))
    }

    fn number(&self, row: usize) -> PyResult<usize> {
        Ok(self.0.number(self.checked(row)?))
    }

    fn last_comment_on_top(&self) -> Option<&str> {
        self.0.last_comment_on_top()
    }

    fn only(&self, rows: PyReadonlyArray1<i64>, control: Object) -> PyResult<Self> {
        let rows = rows.as_slice()?;
        run(control, |_| self.0.only(rows.iter().map(|&row| row as usize))).map(Self)
    }

    fn gap_in_column(&self, separator: char, control: Object) -> PyResult<Option<usize>> {
        run(control, |control| self.0.gap_in_column(separator as u8, control))
    }

    fn unbroken(&self, separator: char, control: Object) -> PyResult<Option<Self>> {
        Ok(run(control, |control| self.0.unbroken(separator as u8, control))?.map(Self))
    }

    /// The numbers as floats or as integers, and whether any is padded with zeros.
    fn numbers<'py>(
        &self,
        choice: Choice,
        spelling: (char, bool),
        whole: bool,
        control: Object<'_, 'py>,
    ) -> PyResult<(Bound<'py, PyAny>, bool, Place)> {
        let (cells, spelling) = (self.cells(choice), Spelling::new(spelling.0, spelling.1));
        if whole {
            let ((x, padded), halt) = run(control, |c| placed(cells.numbers::<i64>(spelling, c)))?;
            return Ok((x.into_pyarray(control.py()).into_any(), padded, halt));
        }
        let ((x, padded), halt) = run(control, |c| placed(cells.numbers::<f64>(spelling, c)))?;
        Ok((x.into_pyarray(control.py()).into_any(), padded, halt))
    }

    fn find(&self, choice: Choice, wish: (u32, u32, usize), control: Object) -> PyResult<Place> {
        Ok(run(control, |control| placed(self.cells(choice).find(wish, control)))?.1)
    }

    fn counts_from(&self, choice: Choice, first: u64, control: Object) -> PyResult<bool> {
        let pass = run(control, |control| placed(self.cells(choice).count_from(first, control)))?;
        Ok(pass.1.is_none())
    }

    fn labels<'py>(
        &self,
        choice: Choice,
        control: Object<'_, 'py>,
    ) -> PyResult<(Vec<&str>, Integers<'py>, Place)> {
        let ((labels, codes), halt) = run(control, |c| placed(self.cells(choice).labels(c)))?;
        Ok((labels, codes.into_pyarray(control.py()), halt))
    }

    fn lengths<'py>(
        &self,
        choice: Choice,
        control: Object<'_, 'py>,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        Ok(run(control, |control| self.cells(choice).lengths(control))?.into_pyarray(control.py()))
    }
}
