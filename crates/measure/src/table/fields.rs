//! Separators and decimal marks.

use super::stamp;
use crate::Options;

#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// A space stands for any run of white space.
    pub separator: char,
    pub decimal: char,
}

impl Format {
    /// The format under which most of the lines are rows of numbers.
    pub fn detect(head: &str, options: &Options) -> Self {
        let lines: Vec<&str> = head.lines().filter(|line| !line.trim().is_empty()).take(1200).collect();
        let rows = |separator| {
            let formats = ['.', ','].map(|decimal| Self { separator, decimal });
            let is_row = |fields: &Vec<&str>| formats.iter().any(|format| format.is_row(fields));
            let mut rows: Vec<_> = lines.iter().map(|line| formats[0].split(line)).filter(is_row).collect();
            // `1,5 2,5` is two numbers with a space between them.
            rows.retain(|fields| separator != ',' || !fields.iter().any(|field| has_gap_between_digits(field)));
            rows
        };
        let separators = options.separator.map_or(vec!['\t', ';', '|', ',', ' '], |separator| vec![separator]);
        let mut found: Vec<_> = separators.into_iter().map(|separator| (separator, rows(separator))).collect();
        let most = found.iter().map(|(_, rows)| rows.len()).max().unwrap_or(0);
        let (separator, rows) =
            found.swap_remove(found.iter().position(|(_, rows)| rows.len() * 10 >= most * 6).unwrap_or(0));
        // Count the fields that only one of the marks can explain.
        let only = |decimal, other| {
            let reads = |decimal, field| Self { separator, decimal }.number(field).is_some();
            rows.iter().flatten().filter(|field| reads(decimal, field) && !reads(other, field)).count()
        };
        let has = |mark| {
            rows.iter()
                .flatten()
                .any(|field| field.contains(mark) && Self { separator, decimal: mark }.number(field).is_some())
        };
        let comma = only(',', '.') > only('.', ',') || (separator != ',' && has(',') && !has('.'));
        Self { separator, decimal: options.decimal.unwrap_or(if comma { ',' } else { '.' }) }
    }

    /// The fields of a line, trimmed and without their quotes. A quote counts only at the start of a field, since
    /// headings such as `Z"` hold one.
    pub fn split(self, line: &str) -> Vec<&str> {
        let is_separator = |c: char| c == self.separator || (self.separator == ' ' && c == '\t');
        let (mut fields, mut rest) = (Vec::with_capacity(8), if self.separator == ' ' { line.trim() } else { line });
        loop {
            rest = rest.trim_start_matches(|c: char| c == ' ' || (c == '\t' && self.separator != '\t'));
            let quoted = rest.strip_prefix('"').and_then(|inner| {
                let closes = |&(k, _): &(usize, &str)| {
                    inner[k + 1..]
                        .trim_start_matches(|c| c == ' ' && !is_separator(c))
                        .chars()
                        .next()
                        .is_none_or(is_separator)
                };
                inner.match_indices('"').find(closes).map(|(end, _)| (&inner[..end], end + 2))
            });
            let from = quoted.map_or(0, |quoted| quoted.1);
            let end = rest[from..].find(is_separator).map(|end| end + from);
            fields.push(quoted.map_or(&rest[..end.unwrap_or(rest.len())], |quoted| quoted.0).trim());
            match end {
                Some(end) => rest = &rest[end + self.separator.len_utf8()..],
                None => return fields,
            }
        }
    }

    /// A finite number, with any thousands separators in their proper places.
    pub fn number(self, field: &str) -> Option<f64> {
        let plain = if self.decimal == '.' || !field.contains('.') { field.parse::<f64>().ok() } else { None };
        plain.or_else(|| self.dressed_number(field)).filter(|value| value.is_finite())
    }

    fn dressed_number(self, field: &str) -> Option<f64> {
        let field = field.trim_start_matches(['\'', '=']).trim_matches('"');
        let digits = field.trim_start_matches(['-', '+', '−']);
        if !digits.starts_with(|c: char| c.is_ascii_digit() || c == self.decimal) || digits.ends_with(',') {
            return None;
        }
        let (whole, fraction) = digits.split_once(self.decimal).unwrap_or((digits, ""));
        let groups: Vec<&str> = whole.split([',', '.', ' ', '\'', '’', '\u{a0}', '\u{202f}']).collect();
        let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
        if groups.len() > 1 && (groups[0].len() > 3 || groups[0].starts_with('0') || !groups[1..].iter().all(is_group))
        {
            return None;
        }
        let (sign, point) = (&field[..field.len() - digits.len()], if fraction.is_empty() { "" } else { "." });
        format!("{sign}{}{point}{fraction}", groups.concat()).replace('−', "-").replace('D', "e").parse().ok()
    }

    /// Whether fields are a row of a table and not prose.
    pub fn is_row(self, fields: &[&str]) -> bool {
        let filled = fields.iter().filter(|field| !field.is_empty());
        let is_value = |field: &&&str| {
            self.number(field).is_some() || stamp::seconds(field, true).or(stamp::seconds(field, false)).is_some()
        };
        let needed = filled.clone().count().div_ceil(if self.separator == ' ' { 2 } else { 3 }).max(2);
        !fields[0].starts_with(['#', '%']) && filled.filter(is_value).nth(needed - 1).is_some()
    }
}

fn has_gap_between_digits(field: &str) -> bool {
    let pieces: Vec<&str> = field.split_whitespace().collect();
    pieces.len() == 2 && pieces.iter().all(|piece| piece.parse::<f64>().is_ok())
}
