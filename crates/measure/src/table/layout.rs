//! Which column holds what.

use super::column::{Column, TimeFormat};
use super::factor;
use super::groups::{self, ColumnGroup};
use super::header::Header;
use super::heading::{self, Evidence};
use super::preamble::Metadata;
use crate::options::Options;
use crate::quantity::Quantity;
use crate::text::fields::Format;
use scspice_common::text::excerpt;
use scspice_common::{Diagnostic, Note, refuse};

/// The columns kept of a table without a header.
const MAX_UNNAMED: usize = 32;

/// The columns of one table.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// Empty if the table has no header.
    pub headings: Vec<String>,
    /// As written above each field, for a table whose columns are told by their values.
    pub units: Vec<String>,
    /// Time may have several in each group, best first.
    pub columns: Vec<Column>,
    /// For each group, the text above its columns.
    pub labels: Vec<String>,
    /// Whether any column is known. If none is, `columns` are the first few, as times, which keeps their numbers.
    pub has_known_columns: bool,
    /// The rows' number of values, if there are fewer headings than that.
    unmatched_width: Option<usize>,
}

impl Layout {
    /// The layout under the lines of text `above` a first row.
    pub fn find(above: &[String], row: &[&str], format: Format, options: &Options) -> Result<Self, Diagnostic> {
        let width = row.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
        let header = Header::find(above, row, width, format);
        let side_by_side = groups::side_by_side(&header, row, width);
        let is_unmatched = side_by_side.is_none() && (1..width).contains(&header.headings.len());
        let mut groups = side_by_side.unwrap_or_else(|| {
            let columns = if is_unmatched && !options.columns.is_empty() { 0..0 } else { 0..header.headings.len() };
            vec![ColumnGroup { columns: header.columns(columns), fields: 0..header.labels.len() }]
        });
        let trusted = if is_unmatched { Header::default() } else { header.clone() };
        name_columns(&mut groups, &header, &trusted, row.len(), options);
        for group in &mut groups {
            add_columns_with_stated_units(group, &trusted, options);
        }
        let mut layout = Self {
            labels: groups.iter().map(|group| header.labels[group.fields.clone()].join(" ")).collect(),
            has_known_columns: groups.iter().any(|group| !group.columns.is_empty()),
            unmatched_width: (is_unmatched && options.columns.is_empty()).then_some(width),
            units: if header.headings.is_empty() { header.units } else { Vec::new() },
            headings: header.headings,
            columns: Vec::new(),
        };
        let first_of = |column: &Column| row.get(column.field_index).copied().unwrap_or("");
        for (group_index, group) in groups.into_iter().enumerate() {
            // A line of units such as `s,0.1 V,0.1 A` passes for a row.
            let is_bare_unit = |column: &Column| {
                let first = first_of(column);
                first.chars().all(char::is_alphabetic) && column.quantity.explicit_conversion(first, "").is_some()
            };
            let is_of_units = group.columns.iter().any(is_bare_unit);
            for column in group.columns {
                let first = first_of(&column);
                let has_factor =
                    column.has_factor || (is_of_units && factor::is_decimal_multiple(column.quantity, first));
                let mut column = Column { group: group_index, has_factor, ..column }.with_stated_unit(options)?;
                if format.value_with_unit(first).is_some() {
                    column.conversion.get_or_insert(crate::quantity::Conversion::IDENTITY);
                }
                layout.columns.extend(column.read_like(first, format, options));
            }
        }
        // An elapsed time is finer than a clock, and knows no summer time.
        layout.columns.sort_by_key(Column::is_clock);
        if !layout.has_known_columns {
            let unnamed = (0..row.len().min(MAX_UNNAMED)).map(|index| Column::unnamed(Quantity::Time, index));
            layout.columns = unnamed.collect();
        }
        Ok(layout)
    }

    /// Whether a later table is more of this one. What stands above them may differ, as `CURVE1` and `CURVE2` do,
    /// unless it states another current or scan rate.
    pub fn is_continued_by(&self, later: &Self) -> bool {
        // A stopwatch that has run for a while looks like the time of day.
        let plain = |column: &Column| match column.time_format {
            TimeFormat::TimeOfDay => Column { time_format: TimeFormat::Stopwatch, ..column.clone() },
            _ => column.clone(),
        };
        let states_the_same = |(label, later): (&String, &String)| {
            let stated = Metadata::default().with_label(label);
            let restated = stated.with_label(later);
            (stated.charge_current, stated.scan_rate) == (restated.charge_current, restated.scan_rate)
        };
        let are_named_alike = !self.headings.is_empty()
            && (&self.headings, self.unmatched_width) == (&later.headings, later.unmatched_width)
            && self.columns.iter().map(plain).eq(later.columns.iter().map(plain));
        self == later || (are_named_alike && self.labels.iter().zip(&later.labels).all(states_the_same))
    }

    /// The position among [`Layout::columns`] of the best column of a quantity.
    pub fn position(&self, quantity: Quantity) -> Option<usize> {
        self.columns.iter().position(|column| column.quantity == quantity).filter(|_| self.has_known_columns)
    }

    pub fn has(&self, quantities: &[Quantity]) -> bool {
        quantities.iter().all(|&quantity| self.position(quantity).is_some())
    }

    /// For a column that the result rests on: refuses a doubtful one, and describes it in `used`.
    pub fn accept_column(&self, slot: usize, used: &mut Vec<String>) -> Result<usize, Diagnostic> {
        let column = &self.columns[slot];
        if let Some(width) = self.unmatched_width {
            let lacks_frequency = self.has(&[Quantity::Real]) && !self.has(&[Quantity::Frequency]);
            let is_a_log = !self.has(&[Quantity::Real]) && !self.has(&[Quantity::Frequency]);
            let example = if is_a_log { "time=1,voltage=2,current=3" } else { "frequency=1,real=2,imag=3" };
            refuse!(
                "{}the header has {} names and the rows {width} values, so the names cannot be matched to columns",
                if lacks_frequency { "no frequency column is named: " } else { "" },
                self.headings.len()
                => "columns", example, "or the like names them by number"
            );
        }
        if column.evidence == Some(Evidence::Logarithm) {
            refuse!(
                "`{}` seems to hold logarithms, so save the plain values of the {}", excerpt(&column.heading), column.quantity
                => "columns", format!("{}={}", column.quantity, column.field_index + 1), "takes them as they stand"
            );
        }
        if let Some((index, rival)) = &column.rival {
            let (quantity, heading, rival) = (column.quantity, excerpt(&column.heading), excerpt(rival));
            return Err(Diagnostic::new(format!("both `{heading}` and `{rival}` could be the {quantity}"))
                .remedy("columns", format!("{quantity}={}", column.field_index + 1), "takes the first")
                .remedy("columns", format!("{quantity}={}", index + 1), "the second"));
        }
        if let Some(doubt) = column.factor_warning() {
            return Err(doubt.into());
        }
        used.extend(column.described());
        Ok(slot)
    }

    /// Why the quantity's column is not used, if it has a factor.
    pub fn factor_warning(&self, quantity: Quantity) -> Option<Note> {
        self.columns[self.position(quantity)?].factor_warning()
    }

    /// Why a column with the quantity's name is not used, if there is one.
    pub fn foreign_unit_warning(&self, quantity: Quantity) -> Option<Note> {
        let foreign = |(k, heading)| Some((k + 1, heading, heading::foreign_unit(quantity, heading)?));
        let (number, heading, unit) = self.headings.iter().map(String::as_str).enumerate().find_map(foreign)?;
        let (heading, unit) = (excerpt(heading), excerpt(unit));
        if quantity.conversion(&unit, &heading).is_some() {
            let note = Note::warning(format!("`{heading}` is not used, since it seems to be no measured {quantity}"));
            return Some(note.remedy("columns", format!("{quantity}={number}"), "takes it"));
        }
        let note = Note::warning(format!("`{heading}` is not used, since `{unit}` is no sure unit of {quantity}"));
        Some(note.remedy(
            "units",
            format!("{quantity}=1{}", quantity.symbol()),
            "or the like takes it, and says what a value of 1 stands for",
        ))
    }
}

/// Puts in the columns that lack only a known unit, where the user has stated it.
fn add_columns_with_stated_units(group: &mut ColumnGroup, header: &Header, options: &Options) {
    for &(quantity, _) in &options.units {
        let lacks_its_unit = |&index: &usize| {
            let is_taken =
                group.columns.iter().any(|column| column.quantity == quantity || column.field_index == index);
            let Some(heading) = header.headings.get(index).filter(|_| !is_taken) else { return false };
            heading::foreign_unit(quantity, heading).is_some_and(|unit| quantity.conversion(unit, heading).is_none())
        };
        if let Some(index) = group.fields.clone().find(lacks_its_unit) {
            group.columns.push(header.column(quantity, index));
        }
    }
}

/// Puts in the columns that the user has named. They belong to one group, and the others are left out.
fn name_columns(groups: &mut Vec<ColumnGroup>, header: &Header, trusted: &Header, fields: usize, options: &Options) {
    let index = |wanted: &str| {
        let wanted = crate::text::normalize_unicode(wanted);
        let named = header.headings.iter().position(|heading| heading.eq_ignore_ascii_case(&wanted));
        named.or(wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1))).filter(|&k| k < fields)
    };
    let named: Vec<_> = options.columns.iter().filter_map(|(quantity, name)| Some((*quantity, index(name)?))).collect();
    let Some(last) = named.iter().map(|&(_, index)| index).max() else { return };
    let chosen = groups.iter().rposition(|group| group.fields.start <= last).unwrap_or(0);
    *groups = vec![groups.swap_remove(chosen)];
    let columns = &mut groups[0].columns;
    for (quantity, index) in named {
        let known = columns.iter().find(|column| column.quantity == quantity && column.field_index == index);
        let known = known.filter(|column| column.evidence != Some(Evidence::Logarithm));
        let column =
            known.map_or_else(|| trusted.column(quantity, index), |known| Column { rival: None, ..known.clone() });
        columns.retain(|column| column.quantity != quantity && column.field_index != index);
        columns.push(column);
    }
}
