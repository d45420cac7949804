//! A load profile, read one row at a time so that its length costs no memory.

use crate::options::{Options, Sign};
use crate::quantity::Quantity;
use crate::table::scanner::Scanner;
use crate::text::lines::Lines;
use scspice_common::units::check_temperature;
use scspice_common::{Diagnostic, Note, refuse, text};
use std::io::Read;

/// A table of time and either current or power, positive into the cell.
pub struct Profile<'a> {
    scanner: Scanner<'a>,
    name: String,
    /// The table's number, and the slots of its time and its value.
    slots: (usize, usize, usize),
    temperature_slot: Option<usize>,
    /// −1 if the values are to be flipped, and else 1.
    sign: f64,
    /// The value's heading, if that names a load and no row has yet shown which sign the load has.
    load_heading: Option<String>,
    origin: f64,
    last: Option<f64>,
    /// Whether the values are power and not current.
    pub is_power: bool,
    /// The temperature in °C of the last row that had one, if the first row did.
    pub temperature: Option<f64>,
    /// What was assumed.
    pub notes: Vec<String>,
}

impl<'a> Profile<'a> {
    /// Finds the table in a stream.
    pub fn read(file: impl Read + 'a, name: String, options: &'a Options) -> Result<Self, Diagnostic> {
        Self::start(file, name.clone(), options).map_err(|error| error.of_file(name))
    }

    fn start(file: impl Read + 'a, name: String, options: &'a Options) -> Result<Self, Diagnostic> {
        let mut scanner = Scanner::new(Lines::new(file, options.encoding.as_deref())?, options);
        let mut notes = Vec::new();
        while let Some(table) = scanner.next_row()? {
            let layout = &scanner.found.layouts[table];
            let wants_power = options.columns.iter().any(|stated| stated.0 == Quantity::Power);
            let current = layout.position(Quantity::Current).filter(|_| !wants_power);
            let time = (0..layout.columns.len())
                .find(|&k| layout.columns[k].quantity == Quantity::Time && scanner.found.values[k].is_finite());
            let time = time.or(layout.position(Quantity::Time));
            let slots = match (time, current.or(layout.position(Quantity::Power))) {
                (Some(time), Some(value)) => {
                    (table, layout.accept_column(time, &mut notes)?, layout.accept_column(value, &mut notes)?)
                }
                _ if layout.headings.is_empty() && scanner.found.values.len() == 2 => {
                    notes.push("there is no header, so the columns are taken as time in s and current in A".into());
                    (table, 0, 1)
                }
                _ => continue,
            };
            let (is_power, origin) =
                (layout.columns[slots.2].quantity == Quantity::Power, scanner.found.values[slots.1]);
            notes.extend((origin != 0.0).then(|| "time counts from the first row".into()));
            let temperature_slot = match layout.position(Quantity::Temperature) {
                Some(slot) if check_temperature(scanner.found.values[slot]).is_ok() => {
                    layout.accept_column(slot, &mut notes).ok()
                }
                Some(_) => {
                    notes.push("the temperature is left out, since the first row has none that can be".into());
                    None
                }
                None => None,
            };
            let temperature = temperature_slot.map(|slot| scanner.found.values[slot]);
            let heading = Some(&layout.columns[slots.2].heading);
            let load_heading =
                heading.filter(|heading| options.current_sign.is_none() && names_a_load(heading)).cloned();
            let sign = if options.current_sign == Some(Sign::Flip) { -1.0 } else { 1.0 };
            return Ok(Self {
                scanner,
                name,
                slots,
                temperature_slot,
                sign,
                load_heading,
                origin,
                last: None,
                is_power,
                temperature,
                notes,
            });
        }
        refuse!(
            "a profile needs rows under the headings `time` and either `current` or `power`"
            => "columns", "", "names others"
        )
    }

    /// The next time in s, counted from the first row, and the current in A or power in W.
    pub fn next_point(&mut self) -> Result<Option<(f64, f64)>, Diagnostic> {
        self.advance().map_err(|error| error.of_file(&self.name))
    }

    fn advance(&mut self) -> Result<Option<(f64, f64)>, Diagnostic> {
        let table = if self.last.is_none() { Some(self.slots.0) } else { self.scanner.next_row()? };
        if let Some((line, _)) = self.scanner.found.skipped {
            return Err(Diagnostic::new(format!("line {line} is not a row of numbers")).in_line(line, ""));
        }
        match table {
            None if self.last == Some(0.0) => refuse!("a profile needs at least two rows at different times"),
            None => Ok(None),
            Some(table) => self.point(table).map(Some).map_err(|error| self.scanner.at_this_line(error)),
        }
    }

    /// The last row, which is of the table with that number.
    fn point(&mut self, table: usize) -> Result<(f64, f64), Diagnostic> {
        let line = self.scanner.line();
        if table != self.slots.0 {
            refuse!("what stands above line {line} is not a row of numbers, or heads a table with other columns");
        }
        let (time, value) =
            (self.scanner.found.values[self.slots.1] - self.origin, self.scanner.found.values[self.slots.2]);
        if !(time + value).is_finite() {
            refuse!("line {line} lacks a number");
        }
        if self.last.replace(time).is_some_and(|last| time < last) {
            refuse!("time runs backward at line {line}");
        }
        if let Some(heading) = self.load_heading.take_if(|_| value != 0.0).filter(|_| value > 0.0) {
            let text = format!(
                "`{}` names a load, yet its sign at line {line} is positive, which charges the cell",
                text::excerpt(&heading)
            );
            let note = Note::new(text).remedy("current_sign", "flip", "takes it as a load");
            return Err(note.remedy("current_sign", "keep", "as a charge").into());
        }
        let stated = self.temperature_slot.map(|slot| self.scanner.found.values[slot]);
        if let Some(temperature) = stated.filter(|temperature| !temperature.is_nan()) {
            check_temperature(temperature)?;
            self.temperature = Some(temperature);
        }
        // Adding 0 turns a flipped zero back into a plain one.
        Ok((time, self.sign * value + 0.0))
    }
}

fn names_a_load(heading: &str) -> bool {
    let heading = heading.to_lowercase();
    ["load", "discharg", "consum", "draw", "demand"].iter().any(|word| heading.contains(word))
}
