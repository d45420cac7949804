//! Separators and decimal marks.

use super::lines::Lines;
use super::{normalize_unicode, timestamp};
use crate::options::Options;
use crate::quantity::Quantity;

/// Meters write an overload as 9.9E37 or the like.
const OVERLOAD: f64 = 1e30;

#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// A space stands for any run of white space.
    pub separator: char,
    pub decimal: char,
    /// Whether the table is one column of readings, so that a lone number is a row.
    pub is_one_column: bool,
}

impl Format {
    fn new(separator: char, decimal: char) -> Self {
        Self { separator, decimal, is_one_column: false }
    }

    /// The format under which most of the lines are rows of numbers.
    pub fn detect(text: &Lines, options: &Options) -> Self {
        let lines: Vec<&str> = text.head.lines().filter(|line| !line.trim().is_empty()).take(1200).collect();
        let rows = |separator| {
            let formats = ['.', ','].map(|decimal| Self::new(separator, decimal));
            let is_row = |fields: &Vec<&str>| formats.iter().any(|format| format.is_row(fields));
            let mut rows: Vec<_> = lines.iter().map(|line| formats[0].split(line)).filter(is_row).collect();
            // `1,5 2,5` is two numbers with a space between them.
            rows.retain(|fields| separator != ',' || !fields.iter().any(|field| has_gap_between_digits(field)));
            rows
        };
        let separators = text
            .separator
            .or(options.separator)
            .map_or(vec!['\t', ';', '|', ',', '，', ' '], |separator| vec![separator]);
        let mut found: Vec<_> = separators.into_iter().map(|separator| (separator, rows(separator))).collect();
        let most = found.iter().map(|(_, rows)| rows.len()).max().unwrap_or(0);
        let lone = lines.iter().filter(|line| Self::new('\t', '.').number(line.trim()).is_some()).count();
        if lone > 2 * most.max(1) {
            return Self { is_one_column: true, ..Self::new('\t', options.decimal.unwrap_or('.')) };
        }
        let (separator, rows) =
            found.swap_remove(found.iter().position(|(_, rows)| rows.len() * 10 >= most * 6).unwrap_or(0));
        // Count the fields that only one of the marks can explain.
        let only = |decimal, other| {
            let reads = |decimal, field| Self::new(separator, decimal).number(field).is_some();
            rows.iter().flatten().filter(|field| reads(decimal, field) && !reads(other, field)).count()
        };
        let has = |mark| {
            rows.iter()
                .flatten()
                .any(|field| field.contains(mark) && Self::new(separator, mark).number(field).is_some())
        };
        let comma = only(',', '.') > only('.', ',') || (separator != ',' && has(',') && !has('.'));
        Self::new(separator, options.decimal.unwrap_or(if comma { ',' } else { '.' }))
    }

    /// The fields of a line, trimmed and without their quotes.
    pub fn split(self, line: &str) -> Vec<&str> {
        self.walk(line).0
    }

    /// Whether a quoted field is still open at the end of the line.
    pub fn ends_in_quotes(self, line: &str) -> bool {
        line.contains('"') && self.walk(line).1
    }

    fn is_separator(self, c: char) -> bool {
        c == self.separator || (self.separator == ' ' && c == '\t')
    }

    /// The fields, and whether a quote is left open. A quote counts only at the start of a field, since headings such
    /// as `Z"` hold one.
    fn walk(self, line: &str) -> (Vec<&str>, bool) {
        let (mut fields, mut rest) = (Vec::with_capacity(8), if self.separator == ' ' { line.trim() } else { line });
        let mut is_open = false;
        loop {
            rest = rest.trim_start_matches(|c: char| c == ' ' || (c == '\t' && self.separator != '\t'));
            let inner = rest.strip_prefix('"').filter(|_| !is_open);
            let quoted = inner.and_then(|inner| Some(&inner[..self.closing_quote(inner)?]));
            is_open |= inner.is_some() && quoted.is_none();
            let from = quoted.map_or(0, |quoted| quoted.len() + 2);
            let end = rest[from..].find(|c| self.is_separator(c)).map(|end| end + from);
            fields.push(quoted.unwrap_or(&rest[..end.unwrap_or(rest.len())]).trim());
            match end {
                Some(end) => rest = &rest[end + self.separator.len_utf8()..],
                None => return (fields, is_open),
            }
        }
    }

    /// The quote that ends a field. Two in a row stand for one within it.
    fn closing_quote(self, inner: &str) -> Option<usize> {
        let ends_the_field = |k: &usize| {
            let after = inner[k + 1..].trim_start_matches(|c| c == ' ' && !self.is_separator(c));
            after.chars().next().is_none_or(|c| self.is_separator(c))
        };
        let is_doubled = |k: &usize| (k - inner[..*k].trim_end_matches('"').len()) % 2 == 1;
        let mut ends = inner.match_indices('"').map(|(k, _)| k).filter(ends_the_field);
        let first = ends.next()?;
        // Some programs quote the heading `Z"` without doubling its quote.
        let is_the_only_pair = !inner[..first.saturating_sub(1)].contains('"') && first < 8;
        if !is_doubled(&first) || is_the_only_pair { Some(first) } else { ends.find(|k| !is_doubled(k)) }
    }

    /// A finite number, with any thousands separators in their proper places.
    pub fn number(self, field: &str) -> Option<f64> {
        let bare = if self.decimal == '.' || !field.contains('.') { field.parse::<f64>().ok() } else { None };
        let dressed = || {
            if field.is_ascii() { self.dressed_number(field) } else { self.dressed_number(&normalize_unicode(field)) }
        };
        bare.or_else(dressed).filter(|value| value.is_finite())
    }

    /// A reading with either decimal mark, since a field that only the other one can explain is not ambiguous.
    pub fn measured_value(self, field: &str) -> Option<f64> {
        let other = || Self { decimal: if self.decimal == '.' { ',' } else { '.' }, ..self }.number(field);
        self.number(field).or_else(other).filter(|value| value.abs() < OVERLOAD)
    }

    /// The number and the unit of a field such as `-120 mA`.
    pub fn value_with_unit(self, field: &str) -> Option<(f64, String)> {
        let field = normalize_unicode(field);
        let number = field.trim_end_matches(|c: char| c.is_alphabetic() || c == '°');
        let unit = &field[number.len()..];
        Some((self.measured_value(number.trim())?, unit.to_owned())).filter(|_| Quantity::of_unit(unit).is_some())
    }

    fn dressed_number(self, field: &str) -> Option<f64> {
        // A spreadsheet's accounting formats write −3 as (3) or 3-.
        let bracketed = field.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        if let Some(size) = bracketed.or(field.strip_suffix('-')) {
            let is_digit = |c: char| c.is_ascii_digit() || c == self.decimal;
            let is_unsigned = size.starts_with(is_digit) && size.ends_with(is_digit);
            return is_unsigned.then(|| self.number(size))?.map(|size| -size);
        }
        let field = field.trim_start_matches(['\'', '=']).trim_matches('"');
        let digits = field.trim_start_matches(['-', '+']);
        if !digits.starts_with(|c: char| c.is_ascii_digit() || c == self.decimal) || digits.ends_with(',') {
            return None;
        }
        let (whole, fraction) = digits.split_once(self.decimal).unwrap_or((digits, ""));
        let groups: Vec<&str> = whole.split([',', '.', ' ', '\'', '’']).collect();
        let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
        if groups.len() > 1 && (groups[0].len() > 3 || groups[0].starts_with('0') || !groups[1..].iter().all(is_group))
        {
            return None;
        }
        let (sign, point) = (&field[..field.len() - digits.len()], if fraction.is_empty() { "" } else { "." });
        format!("{sign}{}{point}{fraction}", groups.concat()).replace('D', "e").parse().ok()
    }

    /// Whether a field is a number or a time.
    pub fn is_value(self, field: &str) -> bool {
        self.number(field).is_some() || timestamp::seconds(field, true).or(timestamp::seconds(field, false)).is_some()
    }

    /// Whether fields are a row of a table and not prose.
    pub fn is_row(self, fields: &[&str]) -> bool {
        let filled = || fields.iter().filter(|field| !is_blank(field));
        let fewest = if self.is_one_column { 1 } else { 2 };
        let needed = filled().count().div_ceil(if self.separator == ' ' { 2 } else { 3 }).max(fewest);
        if (fields[0].starts_with(['#', '%']) && !is_error(fields[0])) || numbers_the_columns(fields) {
            return false;
        }
        let bare = filled().filter(|field| self.is_value(field)).take(needed).count();
        if bare == needed {
            return true;
        }
        // Values that all have one unit, as in `1 mA,4 mA`, are the labels of columns.
        let units: Vec<_> = filled().filter_map(|field| Quantity::of_unit(&self.value_with_unit(field)?.1)).collect();
        bare + units.len() >= needed && (bare > 0 || units.iter().any(|unit| *unit != units[0]))
    }
}

/// Whether a field is empty, or what programs write in place of a value.
pub fn is_blank(field: &str) -> bool {
    field.chars().all(|c| c == '-')
        || is_error(field)
        || ["nan", "na", "n/a", "null", "none"].iter().any(|word| field.eq_ignore_ascii_case(word))
}

/// Whether the numbers in a line are `(1)`, `(2)` and so on, as in the heads of printed tables.
fn numbers_the_columns(fields: &[&str]) -> bool {
    let mut numbers = fields.iter().filter(|field| field.contains(|c: char| c.is_ascii_digit())).zip(1..);
    fields.contains(&"(1)") && numbers.all(|(field, k)| *field == format!("({k})"))
}

/// A spreadsheet's `#N/A` or `#DIV/0!`.
fn is_error(field: &str) -> bool {
    field.starts_with('#') && !field.contains(' ') && (field.ends_with(['!', '?']) || ["#N/A", "#NV"].contains(&field))
}

fn has_gap_between_digits(field: &str) -> bool {
    let pieces: Vec<&str> = field.split_whitespace().collect();
    pieces.len() == 2 && pieces.iter().all(|piece| piece.parse::<f64>().is_ok())
}
