//! Cutting a line into cells.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use crate::cell::{is_quoted, trim};

/// As a separator: any run of spaces and tabs.
const SPACES: u8 = b' ';

pub struct Splitter {
    separator: u8,
    /// Building one takes longer than a line without quotes does, so it waits until it is needed.
    reader: Option<Box<Reader>>,
}

impl Splitter {
    /// The separator is an ASCII character.
    pub fn new(separator: u8) -> Self {
        assert!(separator.is_ascii());
        Self { separator, reader: None }
    }

    /// They keep their quotes, and lose their padding.
    #[inline]
    pub fn cells<'a>(&mut self, line: &'a str) -> impl Iterator<Item = &'a str> {
        let mut left = Some(line);
        std::iter::from_fn(move || {
            let is_spaced = self.separator == SPACES;
            let is_padding = |byte: &u8| *byte == b' ' || (is_spaced && *byte == b'\t');
            let rest = &left?[left?.bytes().take_while(is_padding).count()..];
            if is_spaced && rest.is_empty() {
                return None;
            }
            let separator = self.separator;
            let is_cut = |byte| byte == separator || (is_spaced && byte == b'\t');
            let end = (rest.starts_with('"').then(|| self.quoted_length(rest)).flatten())
                .unwrap_or_else(|| rest.bytes().position(is_cut).unwrap_or(rest.len()));
            left = rest.get(end + 1..);
            Some(trim(&rest[..end]))
        })
    }

    /// `None` unless its last quote closes it. Its quotes are then ordinary characters.
    fn quoted_length(&mut self, rest: &str) -> Option<usize> {
        let separator = self.separator;
        let end = 2 + rest.bytes().skip(1).position(|byte| byte == b'"')?;
        if rest.as_bytes().get(end).is_none_or(|&next| next == separator) {
            return Some(end);
        }
        let reader = self.reader.get_or_insert_with(|| {
            let terminator = Terminator::Any(if separator == SPACES { b'\t' } else { b'\n' });
            Box::new(ReaderBuilder::new().delimiter(separator).terminator(terminator).build())
        });
        reader.reset();
        let (mut end, mut contents) = (0, [0; 32]);
        while end < rest.len() {
            let (result, read, _) = reader.read_field(&rest.as_bytes()[end..], &mut contents);
            end += read;
            if matches!(result, ReadFieldResult::Field { .. }) {
                end -= 1;
                break;
            }
        }
        let cell = rest[..end].trim_end_matches(' ');
        let has_pairs = cell.bytes().filter(|&byte| byte == b'"').count().is_multiple_of(2);
        (is_quoted(cell) && has_pairs).then_some(end)
    }
}
