//! One column: what it holds, and how its fields become numbers.

use super::heading::{self, Evidence};
use crate::options::{DateOrder, Options};
use crate::quantity::{ClockFields, Conversion, Quantity};
use crate::text::fields::Format;
use crate::text::timestamp;
use scspice_common::text::excerpt;
use scspice_common::units::engineering;
use scspice_common::{Diagnostic, Note, refuse};
use std::ops::Range;

/// A spreadsheet's count of days for the years 1970 to 2100.
pub const SERIAL_DATES: Range<f64> = 25_569.0..73_051.0;
/// Seconds since 1970 for the years 2001 to 2100.
const UNIX_TIMES: Range<f64> = 1e9..4.1e9;

/// The values of a [`Quantity::State`] column. Any other word has none.
pub const CHARGING: f64 = 1.0;
pub const RESTING: f64 = 0.0;
pub const DISCHARGING: f64 = -1.0;

/// How a column of times is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeFormat {
    /// Numbers that count from somewhere in the test.
    Numbers,
    /// h:m:s that starts near zero.
    Stopwatch,
    /// h:m:s of the day.
    TimeOfDay,
    /// Like `09:05`, and read as minutes and seconds until the whole column is judged.
    TwoFields,
    /// Days or seconds since some year.
    Serial,
    /// Dates, with or without the time of day.
    Dates { day_first: bool, with_time: bool },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub quantity: Quantity,
    /// Among the fields of a row.
    pub field_index: usize,
    /// Which of the measurements that stand side by side it belongs to.
    pub group: usize,
    pub heading: String,
    /// None for a column that the user named, or that has no heading.
    pub evidence: Option<Evidence>,
    /// If a unit is known.
    pub conversion: Option<Conversion>,
    /// Whether a factor stands above it, so that its unit is in doubt.
    pub has_factor: bool,
    pub is_negated: bool,
    pub time_format: TimeFormat,
    /// The field's index and the heading of another column that fits as well.
    pub rival: Option<(usize, String)>,
}

impl Column {
    pub fn unnamed(quantity: Quantity, index: usize) -> Self {
        Self {
            quantity,
            field_index: index,
            group: 0,
            heading: format!("column {}", index + 1),
            evidence: None,
            conversion: None,
            has_factor: false,
            is_negated: false,
            time_format: TimeFormat::Numbers,
            rival: None,
        }
    }

    /// The value in SI units, with the sign as written; NaN if there is none.
    pub fn value(&self, fields: &[&str], format: Format) -> f64 {
        let field = fields.get(self.field_index).copied().unwrap_or("");
        if self.quantity == Quantity::State {
            return state(field);
        }
        let bare =
            format.measured_value(field).map(|number| self.conversion.unwrap_or(Conversion::IDENTITY).apply(number));
        let stamp = || {
            let day_first = !matches!(self.time_format, TimeFormat::Dates { day_first: false, .. });
            let seconds = timestamp::seconds(field, day_first).filter(|_| self.quantity == Quantity::Time)?;
            let clock_fields = self.clock_fields().filter(|_| timestamp::has_two_fields(field));
            Some(seconds * clock_fields.map_or(1.0, ClockFields::factor))
        };
        // A meter that changes its range changes the unit in the field too.
        let with_unit = || {
            let (number, unit) = format.value_with_unit(field)?;
            Some(self.quantity.conversion(&unit, field)?.apply(number))
        };
        bare.or_else(stamp).or_else(with_unit).unwrap_or(f64::NAN)
    }

    fn clock_fields(&self) -> Option<ClockFields> {
        self.conversion?.clock_fields
    }

    /// Applies a unit that the user has stated.
    pub fn with_stated_unit(mut self, options: &Options) -> Result<Self, Diagnostic> {
        if let Some((quantity, unit)) = options.units.iter().find(|(quantity, _)| *quantity == self.quantity) {
            let Some(conversion) = quantity.conversion(unit, "").or_else(|| quantity.scaled_conversion(unit)) else {
                refuse!("`{}` is not a unit of {quantity}", excerpt(unit))
            };
            (self.conversion, self.has_factor) = (Some(conversion), false);
        }
        Ok(self)
    }

    /// Tells from its first field how a time is written. Dates are read both ways, and the values decide later.
    pub fn read_like(self, first: &str, format: Format, options: &Options) -> Vec<Self> {
        if self.quantity != Quantity::Time {
            return vec![self];
        }
        let conversion = Some(Conversion { clock_fields: self.clock_fields(), ..Conversion::IDENTITY });
        let as_seconds = |time_format| Self { time_format, conversion, ..self.clone() };
        if let Some(number) = format.measured_value(first) {
            let name = heading::normalised(&self.heading);
            let is_a_date = name.contains("date") || name.contains("stamp") || name.contains("datum");
            let factor = match self.conversion {
                Some(known) if known.factor == 86_400.0 && SERIAL_DATES.contains(&number) => 86_400.0,
                Some(_) => return vec![self],
                None if is_a_date && SERIAL_DATES.contains(&number) => 86_400.0,
                None if UNIX_TIMES.contains(&number) => 1.0,
                None if UNIX_TIMES.contains(&(number / 1e3)) => 1e-3,
                None => return vec![self],
            };
            return vec![Self { time_format: TimeFormat::Serial, conversion: Some(Conversion::scale(factor)), ..self }];
        }
        let Some(seconds) = timestamp::seconds(first, true).or(timestamp::seconds(first, false)) else {
            return vec![self];
        };
        if timestamp::has_two_fields(first) {
            return vec![as_seconds(match self.clock_fields() {
                Some(ClockFields::HoursMinutes) => self.clock_from(60.0 * seconds),
                Some(ClockFields::MinutesSeconds) => TimeFormat::Stopwatch,
                None => TimeFormat::TwoFields,
            })];
        }
        if seconds.abs() < 1e8 {
            return vec![as_seconds(self.clock_from(seconds))];
        }
        let orders = options.date_order.map_or(vec![true, false], |order| vec![order == DateOrder::DayFirst]);
        // A workbook writes its dates with a time, also where they have none.
        let with_time = first.contains(':') && (seconds % 86_400.0 != 0.0 || self.heading.to_lowercase() != "date");
        orders.into_iter().map(|day_first| as_seconds(TimeFormat::Dates { day_first, with_time })).collect()
    }

    /// The kind of a clock that starts at so many seconds.
    fn clock_from(&self, seconds: f64) -> TimeFormat {
        let is_elapsed = seconds < 600.0 || matches!(self.evidence, Some(Evidence::WholeTest | Evidence::Step));
        if is_elapsed { TimeFormat::Stopwatch } else { TimeFormat::TimeOfDay }
    }

    /// Whether it tells the time of day or the date, and not the time since some start.
    pub fn is_clock(&self) -> bool {
        !matches!(self.time_format, TimeFormat::Numbers | TimeFormat::Stopwatch)
    }

    /// What keeps a column with a factor from being used.
    pub fn factor_warning(&self) -> Option<Note> {
        let (quantity, symbol) = (self.quantity, self.quantity.symbol());
        self.has_factor.then(|| {
            let heading = excerpt(&self.heading);
            let note =
                Note::warning(format!("`{heading}` is not used, since it has a factor that could mean several things"));
            note.remedy("units", format!("{quantity}=0.001{symbol}"), "or the like says what a value of 1 stands for")
        })
    }

    /// What the column was taken for, unless that goes without saying.
    pub fn described(&self) -> Option<String> {
        let (quantity, symbol) = (self.quantity, self.quantity.symbol());
        let unit = match (self.conversion, self.time_format) {
            (None, _) if self.heading == quantity.to_string() => return None,
            (None, _) => format!(" (no unit stated; taken as {symbol})"),
            (Some(Conversion { factor: 86_400.0, .. }), TimeFormat::Serial) => {
                " (a spreadsheet's dates, in days)".into()
            }
            (Some(Conversion { factor, .. }), _) if factor == 1.0 || quantity == Quantity::Temperature => String::new(),
            (Some(Conversion { factor, .. }), _) => {
                let size = engineering(factor, symbol);
                format!(" (in {})", size.strip_prefix("1 ").map_or(format!("units of {size}"), str::to_owned))
            }
        };
        let applied =
            if self.evidence == Some(Evidence::Applied) { " (as applied, since none is measured)" } else { "" };
        Some(format!("{quantity} = `{}`{unit}{applied}", excerpt(&self.heading)))
    }
}

fn state(field: &str) -> f64 {
    let word = field.to_lowercase();
    let is_any = |letter: &str, parts: &[&str]| word == letter || parts.iter().any(|part| word.contains(part));
    if is_any("d", &["dis", "dch", "放电"]) {
        DISCHARGING
    } else if is_any("c", &["char", "chg", "充电"]) {
        CHARGING
    } else if is_any("r", &["rest", "ocv", "paus", "静置", "搁置"]) {
        RESTING
    } else {
        f64::NAN
    }
}
