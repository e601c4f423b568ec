//! Reading a pack's tables, also as spreadsheets save them.

use regex::regex;

use crate::base::Diagnostic;
use crate::base::source::Source;

/// Gives `read` these columns of each line of a table, whose first line names them. Other columns are free.
pub(super) fn read_table<const N: usize>(
    source: Option<Source>,
    columns: [&str; N],
    mut read: impl FnMut([&'static str; N]) -> Result<(), String>,
) -> Result<(), Diagnostic> {
    let Some(source) = source else { return Ok(()) };
    let mut records = records(source.text.clone().leak()).into_iter();
    let header: Vec<_> = records.next().into_iter().flat_map(|(_, cells)| cells).map(str::to_lowercase).collect();
    let mut places = [0; N];
    for (place, column) in places.iter_mut().zip(columns) {
        let missing = || {
            source
                .diagnostic_at_line(1, format!("there is no column `{column}`"))
                .with_fix("Columns are separated by tabs.")
        };
        *place = header.iter().position(|name| name == column).ok_or_else(missing)?;
    }
    records.try_for_each(|(number, cells)| {
        let outcome = match places.iter().zip(columns).find(|(place, _)| cells.len() <= **place) {
            Some((_, column)) => Err(format!("this line has no `{column}`")),
            None => read(places.map(|place| cells[place])),
        };
        outcome.map_err(|cause| source.diagnostic_at_line(number, cause))
    })
}

/// The cells of each line that is not blank, with its number. A spreadsheet puts quotes around a cell that has a quote,
/// a tab or a line break. A quote anywhere else is text, where a CSV reader would lose it or the rest of the file.
fn records(text: &'static str) -> Vec<(usize, Vec<&'static str>)> {
    let (mut records, mut cells, mut start, mut line) = (Vec::new(), Vec::new(), 1, 1);
    for cell in regex!(r#"(?: *"((?:[^"]|"")*)"[ \r]*|([^\t\n]*))(\t|\n|\z)"#).captures_iter(text) {
        let quoted = cell.get(1).map(|inner| &*inner.as_str().replace("\"\"", "\"").leak());
        cells.push(quoted.or(cell.get(2).map(|plain| plain.as_str())).unwrap_or("").trim());
        line += cell[0].matches('\n').count();
        if &cell[3] != "\t" || cell.get_match().end() == text.len() {
            records.push((std::mem::replace(&mut start, line), std::mem::take(&mut cells)));
        }
    }
    records.retain(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()));
    records
}

pub(super) fn one_of(column: &str, value: &str, known: &[&'static str]) -> Result<&'static str, String> {
    let found = known.iter().find(|own| own.eq_ignore_ascii_case(value));
    found.copied().ok_or_else(|| format!("there is no {column} `{value}`: give one of {}", known.join(", ")))
}
