use dotmark_common::Control;
use dotmark_table::{Cells, Halt, Kind, Lines, Spelling, Splitter, Text, kind_of};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn lines(text: &str) -> Lines {
    let mut whole = Text::default();
    whole.append(text).unwrap();
    Lines::new(whole, &Control::default()).unwrap()
}

fn all(lines: &Lines, separator: u8, width: Option<usize>) -> Cells<'_> {
    let rows = 0..lines.len();
    Cells { lines, separator, rows, columns: vec![], width, may_end_empty: false, gaps: false }
}

#[test]
fn thousands_come_in_threes() {
    let parse = |mark, text| Spelling::new(mark, true).parse::<f64>(text);
    assert_eq!(parse('.', "-1,234'567.5e1"), Some(-12_345_675.0));
    assert_eq!(parse(',', "\u{2212}1.234,5"), Some(-1234.5));
    assert_eq!(parse('.', "\u{661}\u{669}.\u{ff15}"), Some(19.5));
    for text in ["1,23", "1,2345", "1234,567", "0,123", ",123", "1,234,", "1.5 000", "1e1 000", "²"]
    {
        assert_eq!(parse('.', text), None, "{text}");
    }
}

#[test]
fn a_ragged_row_is_named_before_its_cells() {
    let table = lines("# remark\r\n1,2\r\r\n\n3,x,5\n");
    let found = all(&table, b',', Some(2)).find((0, Kind::NUMBER, 9), &Control::default());
    assert_eq!((found, table.number(1)), (Err(Halt::Ragged(1)), 4));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

    #[test]
    fn quoted_cells_come_back_as_written(
        texts in prop::collection::vec("[a1\",; \té]{0,40}", 1..5),
        separator in prop::sample::select(vec![",", ";", "\t", " "]),
    ) {
        let cells: Vec<_> = texts.iter().map(|x| format!("\"{}\"", x.replace('"', "\"\""))).collect();
        let line = cells.join(separator);
        let found: Vec<_> = Splitter::new(separator.as_bytes()[0]).cells(&line).collect();
        prop_assert_eq!(found, cells);
    }

    #[test]
    fn any_text_is_passed_over_in_full(
        text in "[01.,;e+\"# \t\r\n\u{a0}\u{2212}\u{663}x-]{0,60}",
        separator in prop::sample::select(b",;\t ".to_vec()),
    ) {
        let (table, control) = (lines(&text), Control::default());
        let cells = all(&table, separator, None);
        let (labels, codes) = cells.labels(&control).unwrap();
        let are_numbers = labels.iter().all(|x| kind_of(&format!("\"{x}\"")) & Kind::BY_COMMA != 0);
        let numbers = cells.numbers::<f64>(Spelling::new(',', true), &control);
        prop_assert_eq!(numbers.ok().map(|(x, _)| x.len()), are_numbers.then_some(codes.len()));
        let unbroken = table.unbroken(separator, &control).unwrap();
        prop_assert!(unbroken.is_none_or(|other| other.len() <= table.len()));
    }
}
