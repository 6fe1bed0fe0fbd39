//! Passes over some cells of many rows.

use std::collections::HashMap;
use std::ops::Range;
use std::str::FromStr;

use dotmark_common::Control;

use crate::cell::{Spelling, is_missing, is_padded, kind_of, unquote};
use crate::lines::Lines;
use crate::split::Splitter;
use crate::{Error, push};

/// Why a pass has ended early.
#[derive(Debug, PartialEq, Eq)]
pub enum Halt {
    /// At the cell with this row and column.
    Cell(usize, usize),
    /// At this row, which has another length than the table.
    Ragged(usize),
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub struct Cells<'a> {
    pub lines: &'a Lines,
    pub separator: u8,
    pub rows: Range<usize>,
    /// Which columns count. Those beyond the list do if it is empty.
    pub columns: Vec<bool>,
    /// The number of cells in each row, if that is to be checked. Empty ones may follow.
    pub width: Option<usize>,
    /// Whether the last cells within the width may be empty.
    pub may_end_empty: bool,
    /// Whether cells that are empty or say that they are missing count as `nan`.
    pub gaps: bool,
}

impl<'a> Cells<'a> {
    /// The numbers row by row, and whether any is padded with zeros. It halts at any other cell.
    pub fn numbers<T: FromStr>(
        &self,
        mut spelling: Spelling,
        control: &Control,
    ) -> Result<(Vec<T>, bool), Halt> {
        let (mut numbers, mut has_padding) = (Vec::new(), false);
        self.each(control, |cell| {
            let text = unquote(cell);
            has_padding |= is_padded(text);
            let number = spelling.parse(text).or_else(|| self.is_gap(text).then(nan)?);
            number.map_or(Ok(false), |number| push(&mut numbers, number).map(|()| true))
        })?;
        Ok((numbers, has_padding))
    }

    /// Halts at the first cell that has all of some bits of `Kind`, none of others, and fewer than
    /// so many characters.
    pub fn find(&self, wish: (u32, u32, usize), control: &Control) -> Result<(), Halt> {
        let (having, lacking, shorter) = wish;
        self.each(control, |cell| {
            let cell = if self.is_gap(unquote(cell)) { "nan" } else { cell };
            let kind = kind_of(cell);
            let fits = kind & having == having && kind & lacking == 0;
            Ok(!(fits && unquote(cell).chars().count() < shorter))
        })
    }

    /// Halts unless the cells count up from `first`, in plain whole numbers.
    pub fn count_from(&self, first: u64, control: &Control) -> Result<(), Halt> {
        let mut counts = first..;
        self.each(control, |cell| {
            let text = unquote(cell);
            Ok(!text.starts_with('+') && !is_padded(text) && text.parse().ok() == counts.next())
        })
    }

    /// The texts that occur, in the order in which they first do, and which of them each cell has.
    pub fn labels(&self, control: &Control) -> Result<(Vec<&'a str>, Vec<i64>), Halt> {
        let (mut known, mut labels, mut codes) = (HashMap::new(), Vec::new(), Vec::new());
        self.each(control, |cell| {
            known.try_reserve(1)?;
            let code = *known.entry(unquote(cell)).or_insert(labels.len());
            if code == labels.len() {
                push(&mut labels, unquote(cell))?;
            }
            push(&mut codes, code as i64).map(|()| true)
        })?;
        Ok((labels, codes))
    }

    /// For each row, the number of its cells without the empty ones at its end.
    pub fn lengths(&self, control: &Control) -> Result<Vec<i64>, Error> {
        let (mut splitter, mut lengths) = (Splitter::new(self.separator), Vec::new());
        for line in self.rows.clone().map(|row| self.lines.line(row)) {
            control.spend(line.len())?;
            let cells = splitter.cells(line).zip(1..);
            let last = cells.filter(|(cell, _)| !unquote(cell).is_empty()).last();
            push(&mut lengths, last.map_or(0, |(_, length)| length))?;
        }
        Ok(lengths)
    }

    #[inline]
    fn is_gap(&self, text: &str) -> bool {
        self.gaps && (text.is_empty() || is_missing(text))
    }

    /// Goes on while `visit` returns true. A row's length is judged before any of its cells.
    fn each(
        &self,
        control: &Control,
        mut visit: impl FnMut(&'a str) -> Result<bool, Error>,
    ) -> Result<(), Halt> {
        let mut splitter = Splitter::new(self.separator);
        let needed = match self.width {
            None if !self.columns.is_empty() => self.columns.len(),
            _ => usize::MAX,
        };
        for row in self.rows.clone() {
            let (mut count, mut filled, mut halt) = (0, 0, None);
            for cell in splitter.cells(self.lines.line(row)).take(needed) {
                control.spend(cell.len() + 1).map_err(Error::from)?;
                let counts = self.columns.get(count).map_or(self.columns.is_empty(), |&is| is);
                if counts && halt.is_none() && !visit(cell)? {
                    halt = Some(Halt::Cell(row, count));
                }
                count += 1;
                if !unquote(cell).is_empty() {
                    filled = count;
                }
            }
            let least = if self.may_end_empty { count } else { filled };
            if self.width.is_some_and(|width| least < width || filled > width) {
                return Err(Halt::Ragged(row));
            }
            halt.map_or(Ok(()), Err)?;
        }
        Ok(())
    }
}

/// `None` for integers.
fn nan<T: FromStr>() -> Option<T> {
    "nan".parse().ok()
}
