//! The lines of a text that may hold a title, labels or numbers.

use std::sync::Arc;

use dotmark_common::Control;
use memchr::memchr2;

use crate::cell::{Kind, is_quoted, kind_of, trim};
use crate::split::Splitter;
use crate::{Error, push};

/// What DOS programs put at the end of a file.
const END_OF_FILE: char = '\x1a';

/// A text that arrives in pieces.
#[derive(Default)]
pub struct Text(String);

impl Text {
    pub fn append(&mut self, piece: &str) -> Result<(), Error> {
        self.0.try_reserve(piece.len())?;
        let is_rare =
            |byte: u8| (byte < b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
        if self.0.ends_with(END_OF_FILE) && !piece.is_empty() {
            return Err(Error::Binary);
        }
        if !piece.bytes().fold(false, |any, byte| any | is_rare(byte)) {
            self.0.push_str(piece);
            return Ok(());
        }
        for (place, symbol) in piece.char_indices() {
            self.0.push(match symbol {
                END_OF_FILE if place + 1 == piece.len() => symbol,
                '\0'..='\x08' | '\x0e'..=END_OF_FILE => return Err(Error::Binary),
                '\x0b' | '\x0c' | '\x1c'..='\x1f' => ' ',
                _ => symbol,
            });
        }
        Ok(())
    }
}

pub struct Lines {
    text: Arc<String>,
    starts: Vec<usize>,
    has_blanks: bool,
}

impl Lines {
    /// Without blank lines and remarks.
    pub fn new(Text(mut text): Text, control: &Control) -> Result<Self, Error> {
        text.truncate(text.trim_end_matches(END_OF_FILE).len());
        let (mut starts, mut last, mut tabs) = (Vec::new(), "", None);
        let mut has_blanks = false;
        for (start, line) in every_line(&text) {
            control.spend(line.len() + 1)?;
            let content = trim(line);
            has_blanks |= content.is_empty();
            if !content.is_empty() && !is_remark(content) {
                push(&mut starts, start)?;
                (last, tabs) = (line, None);
            } else if content.is_empty() && line.contains('\t') {
                // Below a row of numbers with as many tabs, this is a row of empty cells.
                let is_number = |cell| kind_of(cell) & Kind::NUMBER != 0;
                let above = *tabs.get_or_insert_with(|| {
                    last.split('\t').any(is_number).then(|| last.matches('\t').count())
                });
                if above == Some(line.matches('\t').count()) {
                    push(&mut starts, start)?;
                }
            }
        }
        while starts.pop_if(|&mut start| trim(line_at(&text, start).0).is_empty()).is_some() {}
        Ok(Self { text: Arc::new(text), starts, has_blanks })
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    pub fn is_empty(&self) -> bool {
        self.starts.is_empty()
    }

    #[inline]
    pub fn line(&self, row: usize) -> &str {
        line_at(&self.text, self.starts[row]).0
    }

    /// Where a row is in the file, counted from 1.
    pub fn number(&self, row: usize) -> usize {
        every_line(&self.text).take_while(|&(start, _)| start <= self.starts[row]).count()
    }

    /// The last comment above the first row, without its mark.
    pub fn last_comment_on_top(&self) -> Option<&str> {
        let top = &self.text[..*self.starts.first()?];
        every_line(top).filter_map(|(_, line)| line.trim().strip_prefix('#')).last()
    }

    /// The same text with just these rows.
    pub fn only(&self, rows: impl Iterator<Item = usize>) -> Result<Self, Error> {
        let mut starts = Vec::new();
        rows.into_iter().try_for_each(|row| push(&mut starts, self.starts[row]))?;
        Ok(Self { text: Arc::clone(&self.text), starts, ..*self })
    }

    /// The first row that a blank line follows, if it and the next row each have one value.
    pub fn gap_in_column(&self, separator: u8, control: &Control) -> Result<Option<usize>, Error> {
        let mut splitter = Splitter::new(separator);
        let mut is_one_value = |row| {
            let mut cells = splitter.cells(self.line(row));
            let (first, second) = (cells.next().unwrap_or_default(), cells.next());
            second.is_none() && kind_of(first) & (Kind::NUMBER | Kind::MISSING) != 0
        };
        for (row, pair) in self.starts.windows(2).enumerate().take_while(|_| self.has_blanks) {
            control.spend(pair[1] - pair[0])?;
            let next = line_at(&self.text, pair[0]).1;
            let is_blank = next < pair[1] && trim(line_at(&self.text, next).0).is_empty();
            if is_blank && is_one_value(row) && is_one_value(row + 1) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// With a space for each line break inside a quoted cell; `None` if there is no such cell.
    pub fn unbroken(&self, separator: u8, control: &Control) -> Result<Option<Self>, Error> {
        if !self.text.contains('"') {
            return Ok(None);
        }
        let (mut text, mut splitter) = (String::new(), Splitter::new(separator));
        text.try_reserve(self.text.len() + 1)?;
        let (mut is_open, mut has_break) = (false, false);
        for (_, line) in every_line(&self.text) {
            control.spend(line.len() + 1)?;
            if line.matches('"').count() % 2 == 1 {
                let opens = |cell: &str| cell.starts_with('"') && !is_quoted(cell);
                is_open = !is_open && splitter.cells(line).any(opens);
            }
            has_break |= is_open;
            text.push_str(line);
            text.push(if is_open { ' ' } else { '\n' });
        }
        (has_break && !is_open).then(|| Self::new(Text(text), control)).transpose()
    }
}

/// Comments, code fences, and Excel's `sep=;`.
#[inline]
fn is_remark(line: &str) -> bool {
    match line.as_bytes() {
        [b'#'] | [b'#', b' ', ..] | [b'`', b'`', b'`', ..] => true,
        [b's', b'e', b'p', b'=', ..] => line.chars().nth(5).is_none(),
        _ => false,
    }
}

/// The line without its end, and where the next one starts.
#[inline]
fn line_at(text: &str, start: usize) -> (&str, usize) {
    let rest = &text.as_bytes()[start..];
    // A column of digits has its lines end before a search by vectors has begun.
    let soon = rest.iter().take(4).position(|byte| matches!(byte, b'\n' | b'\r'));
    let length = soon.or_else(|| memchr2(b'\n', b'\r', rest)).unwrap_or(rest.len());
    let ending = match rest[length..] {
        // Python's csv module on Windows ends lines so, unless told otherwise.
        [b'\r', b'\r', b'\n', ..] => 3,
        [b'\r', b'\n', ..] => 2,
        _ => 1,
    };
    (&text[start..start + length], start + length + ending)
}

fn every_line(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next;
        let line;
        (line, next) = (start < text.len()).then(|| line_at(text, start))?;
        Some((start, line))
    })
}
