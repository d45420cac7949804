//! What the parser of ods files leaves to its caller.

/// The bytes that the parser keeps for a cell: its value and its formula.
const CELL_SIZE: u64 = 56;

/// About the memory that the sheets in a `content.xml` will take. One element can stand for a million rows or for
/// thousands of columns, and the parser fills the whole rectangle that a sheet's values span.
pub fn unpacked_size(content: &str) -> u64 {
    content.split("</table:table>").map(sheet_size).fold(0, u64::saturating_add)
}

fn sheet_size(sheet: &str) -> u64 {
    let (mut rows, mut filled_rows, mut filled_columns, mut text) = (0u64, 0, 0, 0u64);
    for row in sheet.split("<table:table-row").skip(1) {
        let row_repeats = repeats(row, "number-rows-repeated");
        rows = rows.saturating_add(row_repeats);
        let mut columns = 0u64;
        for cell in row.split("<table:table-cell").flat_map(|part| part.split("<table:covered-table-cell")).skip(1) {
            let column_repeats = repeats(cell, "number-columns-repeated");
            columns = columns.saturating_add(column_repeats);
            if tag(cell).contains("value") || tag(cell).contains("formula") {
                (filled_rows, filled_columns) = (rows, columns.max(filled_columns));
                let copies = row_repeats.saturating_mul(column_repeats) - 1;
                text = text.saturating_add(copies.saturating_mul(cell.len() as u64));
            }
        }
    }
    filled_rows.saturating_mul(filled_columns).saturating_mul(CELL_SIZE).saturating_add(text)
}

/// The attributes of an element, from the text after its name.
fn tag(element: &str) -> &str {
    element.split('<').next().unwrap_or("")
}

/// How often an element stands, which is at least once.
fn repeats(element: &str, attribute: &str) -> u64 {
    let Some((_, rest)) = tag(element).split_once(attribute) else { return 1 };
    let value = rest.split(['"', '\'']).nth(1).unwrap_or("");
    value.parse().unwrap_or(u64::MAX).max(1)
}

/// The seconds of a duration such as `PT09H05M01.5S` or `P1DT2H`.
pub fn seconds(duration: &str) -> Option<f64> {
    let (mut rest, mut sum) = (duration.strip_prefix('P')?, 0.0);
    for (letter, unit) in [('D', 86_400.0), ('H', 3600.0), ('M', 60.0), ('S', 1.0)] {
        if let Some((number, after)) = rest.split_once(letter) {
            sum += unit * number.trim_start_matches('T').parse::<f64>().ok()?;
            rest = after;
        }
    }
    Some(sum)
}
