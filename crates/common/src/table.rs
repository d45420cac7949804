//! Tables as plain text.

/// Rows with their columns aligned.
pub fn aligned<R: AsRef<[String]>>(rows: &[R]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.as_ref().get(column)).map(|text| text.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0)).map(width).collect();
    let line = |row: &R| {
        let cells: String = row
            .as_ref()
            .iter()
            .zip(&widths)
            .map(|(text, width)| format!("  {:width$}", crate::text::excerpt(text)))
            .collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}
