//! What one cell holds. A cell keeps its quotes, which can mark a label.

use std::str::FromStr;

use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

/// What may stand between thousands, besides the comma or point that is not the decimal mark.
const GROUPING: [char; 6] = ['\'', '\u{2019}', ' ', '\u{a0}', '\u{2009}', '\u{202f}'];
const MINUS: char = '\u{2212}';
/// What programs write in place of a number that they lack.
const NO_NUMBER: [&str; 13] =
    ["na", "n/a", "<na>", "null", "none", "missing", "-", "?", ".", "#na", "#n/a", "#nv", "#n/v"];

/// The bits that [`kind_of`] gives. `_files/text/cells.py` has the same.
pub struct Kind;

impl Kind {
    /// A number with a decimal point, with a decimal comma, with at least one of them, with both.
    pub const BY_POINT: u32 = 1;
    pub const BY_COMMA: u32 = 1 << 1;
    pub const NUMBER: u32 = 1 << 2;
    pub const BY_BOTH: u32 = 1 << 3;
    /// It says that a number is missing.
    pub const MISSING: u32 = 1 << 4;
    /// Text that cannot be a mistyped number, as `12a` or `$5` can.
    pub const NAME: u32 = 1 << 5;
    pub const QUOTED: u32 = 1 << 6;
    pub const HAS_POINT: u32 = 1 << 7;
    pub const HAS_COMMA: u32 = 1 << 8;
    /// Two or more digits, of which the first is 0.
    pub const PADDED: u32 = 1 << 9;
}

pub fn kind_of(cell: &str) -> u32 {
    let text = unquote(cell);
    let (has_point, has_comma) = (text.contains('.'), text.contains(','));
    let fits = |mark| Spelling::new(mark, true).parse::<f64>(text).is_some();
    let by_point = fits('.');
    let by_comma = if has_point || has_comma { fits(',') } else { by_point };
    let (is_number, is_missing) = (by_point || by_comma, is_missing(text));
    let is_worded = || cell.starts_with(char::is_alphabetic) || !cell.contains(char::is_numeric);
    let is_name = !(text.is_empty() || is_number || is_missing) && (is_quoted(cell) || is_worded());
    [
        (by_point, Kind::BY_POINT),
        (by_comma, Kind::BY_COMMA),
        (is_number, Kind::NUMBER),
        (by_point && by_comma, Kind::BY_BOTH),
        (is_missing, Kind::MISSING),
        (is_name, Kind::NAME),
        (is_quoted(cell), Kind::QUOTED),
        (has_point, Kind::HAS_POINT),
        (has_comma, Kind::HAS_COMMA),
        (is_padded(text), Kind::PADDED),
    ]
    .iter()
    .map(|&(holds, bit)| u32::from(holds) * bit)
    .sum()
}

#[inline]
pub(crate) fn is_quoted(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'"', .., b'"'])
}

#[inline]
pub fn unquote(cell: &str) -> &str {
    trim(if is_quoted(cell) { &cell[1..cell.len() - 1] } else { cell })
}

/// As `str::trim`, and quicker where there is nothing to do.
#[inline]
pub(crate) fn trim(text: &str) -> &str {
    let is_solid = |end: Option<&u8>| end.is_none_or(u8::is_ascii_graphic);
    let bytes = text.as_bytes();
    if is_solid(bytes.first()) && is_solid(bytes.last()) { text } else { text.trim() }
}

#[inline]
pub(crate) fn is_padded(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', rest @ ..] if !rest.is_empty() && rest.iter().all(u8::is_ascii_digit))
}

pub(crate) fn is_missing(text: &str) -> bool {
    // `#DIV/0!` is a spreadsheet's error, and `###` its sign of a narrow column.
    let is_error = |rest: &str| {
        let code = rest.strip_suffix(['!', '?']).unwrap_or_default();
        !code.is_empty() && code.chars().all(|c| c.is_alphanumeric() || "_/".contains(c))
            || !rest.is_empty() && rest.chars().all(|c| c == '#')
    };
    NO_NUMBER.iter().any(|word| word.eq_ignore_ascii_case(text))
        || text.strip_prefix('#').is_some_and(is_error)
}

/// How the numbers of a table are written.
pub struct Spelling {
    mark: char,
    /// The other of comma and point, if that may stand between thousands.
    thousands: Option<char>,
    plain: String,
}

impl Spelling {
    pub fn new(mark: char, other_groups: bool) -> Self {
        let thousands = other_groups.then_some(if mark == '.' { ',' } else { '.' });
        Self { mark, thousands, plain: String::new() }
    }

    #[inline]
    pub fn parse<T: FromStr>(&mut self, text: &str) -> Option<T> {
        let is_foreign = |byte: u8| byte == b',' || (byte == b'.' && self.mark != '.');
        if !text.bytes().any(is_foreign)
            && let Ok(number) = text.parse()
        {
            return Some(number);
        }
        self.respell(text)?;
        self.plain.parse().ok()
    }

    /// The line with points as its decimal marks, if nothing else in it could be taken for one.
    #[inline]
    pub(crate) fn with_points<'a>(&'a mut self, line: &'a str, separator: u8) -> Option<&'a str> {
        if self.mark == '.' {
            return Some(line);
        }
        (separator != b',' && !line.contains('.')).then(|| {
            let mut bytes = std::mem::take(&mut self.plain).into_bytes();
            bytes.clear();
            bytes.extend(line.bytes().map(|byte| if byte == b',' { b'.' } else { byte }));
            self.plain = String::from_utf8(bytes).expect("one ASCII sign took another's place");
            &self.plain[..]
        })
    }

    /// Puts the number into `plain` as the standard parser takes it.
    fn respell(&mut self, text: &str) -> Option<()> {
        self.plain.clear();
        self.plain.try_reserve(text.len()).ok()?;
        // The digits since the last separator, and whether there was one.
        let (mut run, mut is_grouped, mut is_whole_part) = (0, false, true);
        for (place, given) in text.char_indices() {
            let symbol = match given {
                _ if given.is_ascii() => given,
                MINUS => '-',
                _ => ascii_digit(given).unwrap_or(given),
            };
            if symbol.is_ascii_digit() {
                run += 1;
                self.plain.push(symbol);
                continue;
            } else if is_whole_part
                && (Some(symbol) == self.thousands || GROUPING.contains(&symbol))
            {
                let leads = |run| !self.plain[self.plain.len() - run..].starts_with('0');
                (if is_grouped { run == 3 } else { (1..=3).contains(&run) && leads(run) })
                    .then_some(())?;
                (run, is_grouped) = (0, true);
                continue;
            } else if !(place == 0 && matches!(symbol, '+' | '-')) {
                (!(is_whole_part && is_grouped) || run == 3).then_some(())?;
                is_whole_part = false;
            }
            match symbol {
                _ if symbol == self.mark => self.plain.push('.'),
                '.' | ',' => return None,
                _ => self.plain.push(Some(symbol).filter(char::is_ascii)?),
            }
        }
        (!(is_whole_part && is_grouped) || run == 3).then_some(())
    }
}

/// For the digits of other scripts, which Unicode lists in runs from 0 to 9.
#[inline]
fn ascii_digit(symbol: char) -> Option<char> {
    let is_digit =
        |c: char| !c.is_ascii() && c.general_category() == GeneralCategory::DecimalNumber;
    if !is_digit(symbol) {
        return None;
    }
    let before = ('\0'..symbol).rev().take_while(|&c| is_digit(c)).count();
    char::from_digit(before as u32 % 10, 10)
}
