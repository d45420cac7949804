//! Which column holds what.

use super::fields::Format;
use super::heading::{self, Conversion, Quantity};
use super::stamp;
use crate::Options;
use scspice_cell::{Diagnostic, refuse, text::excerpt};

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub quantity: Quantity,
    pub index: usize,
    pub heading: String,
    pub conversion: Conversion,
    pub has_unit: bool,
    pub negated: bool,
    /// For a column of dates: whether the day comes first.
    pub day_first: Option<bool>,
    /// Another heading that fits as well.
    pub rival: Option<String>,
}

impl Column {
    pub fn plain(quantity: Quantity, index: usize) -> Self {
        let (heading, conversion) = (format!("column {}", index + 1), Conversion { factor: 1.0, offset: 0.0 });
        Self { quantity, index, heading, conversion, has_unit: false, negated: false, day_first: None, rival: None }
    }

    /// The value in SI units, with the sign as written; NaN if there is none.
    pub fn value(&self, fields: &[&str], format: Format) -> f64 {
        let field = fields.get(self.index).copied().unwrap_or("");
        if self.quantity == Quantity::State {
            let word = field.to_lowercase();
            return if word == "d" || word.contains("dis") || word.contains("dch") { -1.0 } else { 1.0 };
        }
        let Conversion { factor, offset } = self.conversion;
        // Dividing by 1000 is exact where multiplying by 0.001 is not.
        // A field that only the other decimal mark can explain is not ambiguous.
        let other = || Format { decimal: if format.decimal == '.' { ',' } else { '.' }, ..format }.number(field);
        let number = format
            .number(field)
            .or_else(other)
            .map(|x| if factor < 1.0 { x / factor.recip() } else { x * factor } + offset);
        let stamp =
            || stamp::seconds(field, self.day_first.unwrap_or(true)).filter(|_| self.quantity == Quantity::Time);
        number.or_else(stamp).unwrap_or(f64::NAN)
    }

    /// Applies a unit that the user has stated.
    pub fn with_stated_unit(mut self, options: &Options) -> Result<Self, Diagnostic> {
        if let Some((quantity, unit)) = options.units.iter().find(|(quantity, _)| *quantity == self.quantity) {
            let Some(conversion) = quantity.conversion(unit) else { refuse!("`{unit}` is not a unit of {quantity}") };
            (self.conversion, self.has_unit) = (conversion, true);
        }
        Ok(self)
    }
}

/// The columns of one table.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// Empty if the table has no header.
    pub headings: Vec<String>,
    /// Time may have several, best first.
    pub columns: Vec<Column>,
    /// Why the columns cannot be trusted.
    pub problem: Option<String>,
}

impl Layout {
    /// The layout under the lines of text `above` a first row.
    pub fn find(above: &[String], row: &[&str], format: Format, options: &Options) -> Result<Self, Diagnostic> {
        let width = row.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
        let mut best = (0, Vec::new(), Vec::new());
        for (k, line) in above.iter().enumerate().skip(above.len().saturating_sub(6)) {
            let headings = split_header(line, width, format);
            let below =
                above.get(k + 1).map(|line| split_header(line, width, format)).filter(|units| is_line_of_units(units));
            let units: Vec<String> =
                below.into_iter().flatten().map(|unit| unit.trim_matches(['(', ')', '[', ']']).into()).collect();
            let found = recognise(&headings, &units).len();
            let fits = headings.len() >= width && headings.len() <= row.len() + 1 && !is_line_of_units(&headings);
            let score = if found >= 2 && headings.len() * 2 > width { 2 + found } else { 0 } + usize::from(fits);
            if score > 0 && score >= best.0 {
                best = (score, headings, units);
            }
        }
        let (_, headings, units) = best;
        let mut columns = recognise(&headings, &units);
        for (quantity, wanted) in &options.columns {
            let named = headings.iter().position(|heading| heading.eq_ignore_ascii_case(wanted));
            let Some(index) = named
                .or(wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1)))
                .filter(|&k| k < row.len())
            else {
                continue;
            };
            columns.retain(|column| column.quantity != *quantity && column.index != index);
            let heading = headings.get(index).filter(|_| headings.len() >= width);
            let unit = heading
                .into_iter()
                .flat_map(|heading| heading::cuts(heading))
                .filter(|cut| !cut.1.is_empty())
                .map(|cut| cut.1);
            let conversion =
                units.get(index).map(String::as_str).into_iter().chain(unit).find_map(|unit| quantity.conversion(unit));
            let plain = Column::plain(*quantity, index);
            columns.push(Column {
                heading: heading.cloned().unwrap_or(plain.heading),
                conversion: conversion.unwrap_or(plain.conversion),
                has_unit: conversion.is_some(),
                negated: heading.is_some_and(|heading| heading.starts_with('-')),
                ..plain
            });
        }
        let mut problem = None;
        if !headings.is_empty() && headings.len() < width && !columns.is_empty() {
            columns.retain(|column| {
                options.columns.iter().any(|stated| stated.0 == column.quantity) || options.columns.is_empty()
            });
            let has = |quantity| columns.iter().any(|column| column.quantity == quantity);
            let lack =
                if has(Quantity::Real) && !has(Quantity::Frequency) { "no frequency column is named: " } else { "" };
            problem = options.columns.is_empty().then(|| {
                format!(
                    "{lack}the header has {} names and the rows {width} values, so the names cannot be matched to \
                     columns",
                    headings.len()
                )
            });
        }
        let columns = columns.into_iter().flat_map(|column| with_date_orders(column, row, options));
        Ok(Self {
            columns: columns.map(|column| column.with_stated_unit(options)).collect::<Result<_, _>>()?,
            headings,
            problem,
        })
    }

    /// The position among [`Layout::columns`] of the best column of a quantity.
    pub fn slot(&self, quantity: Quantity) -> Option<usize> {
        self.columns.iter().position(|column| column.quantity == quantity)
    }

    pub fn has(&self, quantities: &[Quantity]) -> bool {
        quantities.iter().all(|&quantity| self.slot(quantity).is_some())
    }

    /// Like [`Layout::slot`], for a column that the result rests on: refuses a doubtful one, and notes which it is.
    pub fn rely_on(&self, slot: usize, notes: &mut Vec<String>) -> Result<usize, Diagnostic> {
        let Column { quantity, heading, has_unit, rival, .. } = &self.columns[slot];
        if let Some(problem) = &self.problem {
            refuse!("{problem}; name them by number, as in --columns frequency=1,real=2,imag=3");
        }
        if let Some(rival) = rival {
            refuse!(
                "both `{}` and `{}` could be the {quantity}; choose with --columns {quantity}=NAME",
                excerpt(heading),
                excerpt(rival)
            );
        }
        if *heading != quantity.to_string() {
            notes.push(format!(
                "{quantity} = `{}`{}",
                excerpt(heading),
                if *has_unit { "" } else { " (no unit stated; taken as SI)" }
            ));
        }
        Ok(slot)
    }
}

/// A column of dates is read both ways, and the values decide later.
fn with_date_orders(column: Column, row: &[&str], options: &Options) -> Vec<Column> {
    let field = row.get(column.index).copied().unwrap_or("");
    let is_dated =
        [true, false].iter().any(|&order| stamp::seconds(field, order).is_some_and(|seconds| seconds.abs() > 1e8));
    if column.quantity != Quantity::Time || !is_dated {
        return vec![Column { has_unit: column.has_unit || field.contains(':'), ..column }];
    }
    let orders = options.date_order.map_or(vec![true, false], |order| vec![order == crate::DateOrder::DayFirst]);
    orders.into_iter().map(|order| Column { day_first: Some(order), has_unit: true, ..column.clone() }).collect()
}

/// The headings of a line, which need not be separated as the rows are.
fn split_header(line: &str, width: usize, format: Format) -> Vec<String> {
    let line = line.strip_prefix(['#', '%', '*']).filter(|rest| !rest.starts_with(['\t', ',', ';'])).unwrap_or(line);
    let line =
        line.split_once('=').filter(|(key, _)| key.chars().all(char::is_alphabetic)).map_or(line, |(_, rest)| rest);
    let mut headings: Vec<String> = format.split(line).into_iter().map(str::to_owned).collect();
    while headings.pop_if(|heading| heading.is_empty()).is_some() {}
    if headings.len() >= width && (format.separator != ' ' || headings.len() == width) {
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

fn is_line_of_units(entries: &[String]) -> bool {
    let is_unit = |entry: &&String| {
        let entry = entry.trim_matches(['(', ')', '[', ']']);
        !entry.is_empty() && Quantity::ALL.iter().any(|quantity| quantity.conversion(entry).is_some())
    };
    let filled = entries.iter().filter(|entry| !entry.is_empty() && *entry != "#").count();
    let units = entries.iter().filter(is_unit).count();
    units >= 2 && units * 2 > filled
}

/// The best column for each quantity, and for time the runners-up too.
fn recognise(headings: &[String], units: &[String]) -> Vec<Column> {
    let mut columns: Vec<Column> = Vec::new();
    for quantity in Quantity::ALL {
        // `Im` is Im Z beside a frequency, and a measured current elsewhere.
        let has_frequency = columns.iter().any(|column| column.quantity == Quantity::Frequency);
        let free = headings.iter().enumerate().filter(|(k, heading)| {
            !columns.iter().any(|column| column.index == *k)
                && (has_frequency || quantity != Quantity::Imaginary || !heading.eq_ignore_ascii_case("im"))
        });
        let unit = |k: usize| units.get(k).map_or("", |unit| unit.trim_matches(['#', '-']));
        let mut fits: Vec<_> =
            free.filter_map(|(k, heading)| Some((heading::fit(quantity, heading, unit(k))?, k))).collect();
        fits.sort_by_key(|(found, k)| (found.rank, *k));
        for (place, &(found, index)) in fits.iter().enumerate().take(if quantity == Quantity::Time { 3 } else { 1 }) {
            let rival = fits.get(place + 1).filter(|other| {
                other.0.rank == found.rank && other.0.negated == found.negated && quantity != Quantity::Time
            });
            let heading::Match { conversion, has_unit, negated, .. } = found;
            let (heading, rival) = (headings[index].clone(), rival.map(|other| headings[other.1].clone()));
            columns.push(Column { quantity, index, heading, conversion, has_unit, negated, day_first: None, rival });
        }
    }
    columns
}
