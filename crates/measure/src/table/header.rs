//! Finding the headings among the lines above a table, and the columns that they name.

use super::column::Column;
use super::factor;
use super::heading::{self, Evidence, Match};
use crate::quantity::Quantity;
use crate::text::fields::Format;
use crate::text::normalize_unicode;

/// The lines above the first row in which headings are looked for.
const MAX_LINES: usize = 6;
/// Cyclers write the time in several ways at once.
const MAX_TIMES: usize = 6;
/// What a line scores for naming columns, which is more than for having the rows' width.
const NAMED: usize = 2;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header {
    /// Empty if the table has none.
    pub headings: Vec<String>,
    /// From a line below the headings or in their place, or from the first row's own fields.
    pub units: Vec<String>,
    /// For each column, all that stands above it, such as the current of a log.
    pub labels: Vec<String>,
}

impl Header {
    /// The best line among those `above` a first row of `width` values.
    pub fn find(above: &[String], row: &[&str], width: usize, format: Format) -> Self {
        let lines: Vec<Vec<String>> = above[above.len().saturating_sub(MAX_LINES)..]
            .iter()
            .map(|line| split(line, width, format).iter().map(|entry| normalize_unicode(entry)).collect())
            .collect();
        let in_the_row: Vec<String> =
            row.iter().map(|field| format.value_with_unit(field).map(|found| found.1).unwrap_or_default()).collect();
        let mut best = (0, Self::default());
        for (k, headings) in lines.iter().enumerate() {
            let units = match lines.get(k + 1) {
                Some(below) if is_line_of_units(below) => below.iter().map(|unit| bare(unit)).collect(),
                // `ms,mV` heads the table itself, unless the line that names its columns stands above it.
                _ if best.0 < NAMED && is_line_of_units(headings) => {
                    headings.iter().map(|entry| if is_unit(entry) { bare(entry) } else { "" }).collect()
                }
                _ => Vec::new(),
            };
            let header = Self::new(headings, &units, &in_the_row, width);
            let score = header.score(width, row.len());
            if score > 0 && score >= best.0 {
                best = (score, header);
            }
        }
        let mut header = best.1;
        if header.headings.is_empty() && in_the_row[..width].iter().any(|unit| !unit.is_empty()) {
            header.headings = (1..=width).map(|number| format!("column {number}")).collect();
            header.units = in_the_row[..width].to_vec();
        } else if header.headings.is_empty() {
            let units = lines.last().filter(|last| is_line_of_units(last));
            header.units = units.into_iter().flatten().map(|unit| bare(unit).to_owned()).collect();
        }
        // A line of one or two entries is a title or a setting, and belongs to no column.
        let spanning = || lines.iter().filter(|entries| entries.len() > 2 || **entries == header.headings);
        let label = |k: usize| spanning().filter_map(|line| line.get(k).cloned()).collect::<Vec<_>>().join(" ");
        Self { labels: (0..width.max(header.headings.len())).map(label).collect(), ..header.clone() }
    }

    fn new(headings: &[String], units: &[&str], in_the_row: &[String], width: usize) -> Self {
        let mut headings = headings.to_vec();
        // `Curve 1,,Curve 2,` over `s,V,s,V` leaves its last heading out.
        if units.len() == width && headings.len() + 1 == width && width > 2 {
            headings.push(String::new());
        }
        let unit = |k: usize| units.get(k).copied().or(in_the_row.get(k).map(String::as_str)).unwrap_or("").to_owned();
        Self { units: (0..headings.len()).map(unit).collect(), headings, labels: Vec::new() }
    }

    /// How well it heads rows of `width` values in that many `fields`; 0 if not at all.
    fn score(&self, width: usize, fields: usize) -> usize {
        let count = self.headings.len();
        let columns = self.columns(0..count);
        // `Date and time:,2024-01-02 10:00` seems to name two times.
        let names_two = columns.iter().any(|column| column.quantity != columns[0].quantity);
        let is_wide = count * 2 > width || width.is_multiple_of(count.max(1));
        let fits = (width..=fields + 1).contains(&count) && !is_line_of_units(&self.headings);
        usize::from(fits) + if names_two && is_wide { NAMED + columns.len() } else { 0 }
    }

    pub fn fit(&self, quantity: Quantity, index: usize) -> Option<Match> {
        let heading = self.headings.get(index)?;
        heading::fit(quantity, heading, self.unit(index)).or_else(|| {
            let is_scaled = quantity == Quantity::Current
                && heading::has_name(quantity, heading)
                && self.has_factor(quantity, index);
            is_scaled.then_some(Match {
                evidence: Evidence::Scaled,
                is_numbered: false,
                conversion: None,
                is_negated: false,
            })
        })
    }

    fn unit(&self, index: usize) -> &str {
        self.units.get(index).map_or("", String::as_str)
    }

    /// The quantity that the unit below a heading measures.
    pub fn unit_kind(&self, index: usize) -> Option<Quantity> {
        Quantity::of_unit(self.unit(index))
    }

    fn has_factor(&self, quantity: Quantity, index: usize) -> bool {
        factor::is_in(quantity, &self.headings[index], self.unit(index))
    }

    /// The best of some columns for each quantity, and for time the runners-up too.
    pub fn columns(&self, among: impl Iterator<Item = usize> + Clone) -> Vec<Column> {
        let mut columns: Vec<Column> = Vec::new();
        for &quantity in Quantity::ALL {
            // `Im` is Im Z beside a frequency, and a measured current elsewhere.
            let has_frequency = columns.iter().any(|column| column.quantity == Quantity::Frequency);
            let is_free = |&(_, k): &(Match, usize)| {
                !columns.iter().any(|column| column.field_index == k)
                    && (has_frequency
                        || quantity != Quantity::Imaginary
                        || !self.headings[k].eq_ignore_ascii_case("im"))
            };
            let mut fits: Vec<_> =
                among.clone().filter_map(|k| Some((self.fit(quantity, k)?, k))).filter(is_free).collect();
            let rank = |found: &Match| (found.evidence, found.is_numbered);
            fits.sort_by_key(|(found, k)| (rank(found), *k));
            let has_a_name = fits.first().is_some_and(|(best, _)| best.evidence != Evidence::UnitAlone);
            fits.retain(|(found, _)| !has_a_name || found.evidence != Evidence::UnitAlone);
            // Columns such as `Hour`, `Minute` and `Second` are parts of one time, so none of them can stand for it.
            let is_time = quantity == Quantity::Time && has_a_name;
            for (place, &(found, index)) in fits.iter().enumerate().take(if is_time { MAX_TIMES } else { 1 }) {
                let is_as_good =
                    |other: &&(Match, usize)| rank(&other.0) == rank(&found) && other.0.is_negated == found.is_negated;
                let rival = fits.get(place + 1).filter(is_as_good).filter(|_| !is_time);
                columns.push(Column {
                    heading: self.headings[index].clone(),
                    evidence: Some(found.evidence),
                    conversion: found.conversion,
                    has_factor: self.has_factor(quantity, index),
                    is_negated: found.is_negated,
                    rival: rival.map(|&(_, other)| (other, self.headings[other].clone())),
                    ..Column::unnamed(quantity, index)
                });
            }
        }
        columns
    }

    /// A column that is known to hold a quantity, with whatever unit stands above it.
    pub fn column(&self, quantity: Quantity, index: usize) -> Column {
        let plain = Column::unnamed(quantity, index);
        let Some(heading) = self.headings.get(index) else { return plain };
        let in_heading = heading::cuts(heading).into_iter().map(|cut| cut.unit);
        let mut units = [self.unit(index)].into_iter().chain(in_heading);
        let marked = units.find_map(|unit| quantity.explicit_conversion(unit, heading));
        Column {
            conversion: marked.or_else(|| heading::unit_among_words(quantity, heading)),
            has_factor: self.has_factor(quantity, index),
            is_negated: heading.starts_with('-'),
            heading: if heading.is_empty() { plain.heading } else { heading.clone() },
            ..plain
        }
    }
}

/// The entries of a line, which need not be separated as the rows are.
fn split(line: &str, width: usize, format: Format) -> Vec<String> {
    let line = line.strip_prefix(['#', '%', '*']).filter(|rest| !rest.starts_with(['\t', ',', ';'])).unwrap_or(line);
    let line =
        line.split_once('=').filter(|(key, _)| key.chars().all(char::is_alphabetic)).map_or(line, |(_, rest)| rest);
    let mut headings: Vec<String> = format.split(line).into_iter().map(str::to_owned).collect();
    let is_separated_alike = format.separator != ' ' && headings.len() >= width;
    while headings.pop_if(|heading| heading.is_empty()).is_some() {}
    if is_separated_alike || headings.len() == width {
        return headings;
    }
    let bare = line.trim().trim_matches('"');
    let by = |gap: &str| {
        bare.split(gap).map(str::trim).filter(|heading| !heading.is_empty()).map(str::to_owned).collect::<Vec<_>>()
    };
    let mut words: Vec<String> = Vec::new();
    for word in bare.split_whitespace() {
        match words.last_mut() {
            Some(last) if word.starts_with(['(', '[', '/']) || last.ends_with('/') => last.extend([" ", word]),
            _ => words.push(word.to_owned()),
        }
    }
    [by("\t"), by(","), by(";"), by("  "), words].into_iter().find(|other| other.len() == width).unwrap_or(headings)
}

fn bare(unit: &str) -> &str {
    unit.trim_matches(['(', ')', '[', ']', '#', '-'])
}

/// A dash, for a column that has no unit, counts as one.
fn is_unit(entry: &str) -> bool {
    let entry = entry.trim_matches(['(', ')', '[', ']']);
    // `h:min:s` is a unit, and `Voltage:V` a heading.
    let is_heading =
        entry.contains(':') && Quantity::ALL.iter().any(|&quantity| heading::fit(quantity, entry, "").is_some());
    !is_heading && Quantity::ALL.iter().any(|quantity| quantity.explicit_conversion(entry, "").is_some())
}

fn is_line_of_units(entries: &[String]) -> bool {
    let filled = entries.iter().filter(|entry| !entry.is_empty() && *entry != "#").count();
    let units = entries.iter().filter(|entry| is_unit(entry)).count();
    units >= 2 && units * 2 > filled
}
