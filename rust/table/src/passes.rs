//! Passes over some cells of many rows.

use std::collections::HashMap;
use std::ops::Range;
use std::str::FromStr;

use dotmark_common::Control;

use crate::cell::{Spelling, is_missing, is_padded, kind_of, unquote};
use crate::lines::Lines;
use crate::split::Splitter;
use crate::{Error, push};

/// A longer row is read cell by cell, which can be stopped.
const LONGEST_PLAIN_ROW: usize = 1 << 22;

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
        let mut splitter = Splitter::new(self.separator);
        let labels = self.columns.iter().take_while(|&&counts| !counts).count();
        let are_all = self.columns[labels..].iter().all(|&counts| counts)
            && (self.columns.is_empty() || self.width == Some(self.columns.len()));
        for row in self.rows.clone() {
            let (line, before) = (self.lines.line(row), numbers.len());
            control.spend(line.len() + 1).map_err(Error::from)?;
            if are_all && self.plain_row(line, labels, &mut spelling, &mut numbers)? {
                continue;
            }
            numbers.truncate(before);
            self.each_in(row, &mut splitter, control, &mut |cell| {
                let text = unquote(cell);
                has_padding |= is_padded(text);
                let number = spelling.parse(text).or_else(|| self.is_gap(text).then(nan)?);
                number.map_or(Ok(false), |number| push(&mut numbers, number).map(|()| true))
            })?;
        }
        Ok((numbers, has_padding))
    }

    /// Most rows have only bare `labels` and numbers, with one separator between each two. False
    /// for any other.
    #[inline]
    fn plain_row<T: FromStr>(
        &self,
        line: &str,
        labels: usize,
        spelling: &mut Spelling,
        numbers: &mut Vec<T>,
    ) -> Result<bool, Error> {
        if line.len() > LONGEST_PLAIN_ROW {
            return Ok(false);
        }
        let Some(mut rest) = spelling.with_points(line, self.separator) else { return Ok(false) };
        for count in 1.. {
            let end = rest.bytes().position(|byte| byte == self.separator).unwrap_or(rest.len());
            let text = &rest[..end];
            if count > labels {
                let Some(number) = text.parse().ok().filter(|_| !is_padded(text)) else { break };
                push(numbers, number)?;
            } else if text.is_empty() || text.contains(['"', '\t']) {
                break;
            }
            match rest.get(end + 1..) {
                Some(more) => rest = more,
                None => return Ok(count > labels && self.width.is_none_or(|width| width == count)),
            }
        }
        Ok(false)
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

    /// Goes on while `visit` returns true.
    fn each(
        &self,
        control: &Control,
        mut visit: impl FnMut(&'a str) -> Result<bool, Error>,
    ) -> Result<(), Halt> {
        let mut splitter = Splitter::new(self.separator);
        self.rows.clone().try_for_each(|row| self.each_in(row, &mut splitter, control, &mut visit))
    }

    /// The length of the row is judged before any of its cells.
    #[inline]
    fn each_in(
        &self,
        row: usize,
        splitter: &mut Splitter,
        control: &Control,
        visit: &mut impl FnMut(&'a str) -> Result<bool, Error>,
    ) -> Result<(), Halt> {
        let needed = match self.width {
            None if !self.columns.is_empty() => self.columns.len(),
            _ => usize::MAX,
        };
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
        halt.map_or(Ok(()), Err)
    }
}

/// `None` for integers.
fn nan<T: FromStr>() -> Option<T> {
    "nan".parse().ok()
}
