//! A load profile, read one row at a time so that its length costs no memory.

mod durations;
mod first_rows;

use crate::options::{Options, Sign};
use crate::quantity::Quantity;
use crate::table::scanner::Scanner;
use crate::text::lines::Lines;
use crate::text::workbook;
use first_rows::FirstRows;
use scspice_common::units::check_temperature;
use scspice_common::{Diagnostic, Note, refuse, text};
use std::io::{Cursor, Read};

/// A workbook is read whole, so it has the limit of a measurement's file.
const MAX_WORKBOOK_BYTES: u64 = 1 << 30;

/// A table of time and either current or power, positive into the cell.
pub struct Profile<'a> {
    scanner: Scanner<'a>,
    name: String,
    /// The table's number, and the slots of its time and its value.
    slots: (usize, usize, usize),
    temperature_slot: Option<usize>,
    /// The slot of a temperature that is left out for an absent probe, and the reading that it has in the first rows.
    absent_probe: Option<(usize, f64)>,
    /// The seconds that a time of 1 stands for, as it is read.
    time_factor: f64,
    /// −1 if the values are to be flipped, and else 1.
    sign: f64,
    /// The value's heading, if that names a load and no row has yet shown which sign the load has.
    load_heading: Option<String>,
    origin: f64,
    last: Option<f64>,
    /// Whether each row is a step, with its length in place of a time.
    has_step_lengths: bool,
    /// The point that ends the step whose start was given last.
    end_of_step: Option<(f64, f64)>,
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
        Self::open(file, &name, options).map_err(|error| error.of_file(name))
    }

    fn open(mut file: impl Read + 'a, name: &str, options: &'a Options) -> Result<Self, Diagnostic> {
        let unreadable = |error: std::io::Error| Diagnostic::new(error.to_string());
        let mut bytes = Vec::new();
        file.by_ref().take(4).read_to_end(&mut bytes).map_err(unreadable)?;
        if !workbook::is_workbook(&bytes) {
            return Self::start(
                Lines::new(Cursor::new(bytes).chain(file), options.encoding.as_deref())?,
                name,
                options,
            );
        }
        file.take(MAX_WORKBOOK_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > MAX_WORKBOOK_BYTES {
            refuse!("the workbook is larger than the limit of {} MiB", MAX_WORKBOOK_BYTES >> 20);
        }
        let (mut profile, note) =
            workbook::read_sheet(&bytes, options.sheet.as_deref(), |lines| Self::start(lines, name, options))?;
        profile.notes.insert(0, note.text().into());
        Ok(profile)
    }

    fn start(lines: Lines<'a>, name: &str, options: &'a Options) -> Result<Self, Diagnostic> {
        let preview = lines.preview()?;
        let mut scanner = Scanner::new(lines, options);
        let mut notes = Vec::new();
        while let Some(table) = scanner.next_row()? {
            let layout = &scanner.found.layouts[table];
            let wants_power = options.columns.iter().any(|stated| stated.0 == Quantity::Power);
            let current = layout.position(Quantity::Current).filter(|_| !wants_power);
            let time = (0..layout.columns.len())
                .find(|&k| layout.columns[k].quantity == Quantity::Time && scanner.found.values[k].is_finite());
            let time = time.or(layout.position(Quantity::Time));
            let mut slots = match (time, current.or(layout.position(Quantity::Power))) {
                (Some(time), Some(value)) => {
                    (table, layout.accept_column(time, &mut notes)?, layout.accept_column(value, &mut notes)?)
                }
                _ if layout.headings.is_empty() && scanner.found.values.len() == 2 => {
                    notes.push("there is no header, so the columns are taken as time in s and current in A".into());
                    (table, 0, 1)
                }
                _ => continue,
            };
            let first_rows = FirstRows::new(preview, table, layout, options);
            slots.1 = first_rows.date_slot(slots.1)?;
            let is_power = layout.columns[slots.2].quantity == Quantity::Power;
            let has_step_lengths = first_rows.are_step_lengths(slots.1)?;
            if has_step_lengths {
                let heading = text::excerpt(&layout.columns[slots.1].heading);
                notes.push(format!("each row is run as a step that lasts for its `{heading}`"));
            }
            let origin = if has_step_lengths { 0.0 } else { scanner.found.values[slots.1] };
            notes.extend((origin != 0.0).then(|| "time counts from the first row".into()));
            let time_factor = first_rows.time_factor(slots.1, &mut notes)?;
            let probe_slot = layout.position(Quantity::Temperature);
            let absent_probe = probe_slot
                .map(|slot| (slot, scanner.found.values[slot]))
                .filter(|&(slot, reading)| first_rows.lack_a_probe(slot, reading, &mut notes));
            let temperature_slot = match probe_slot.filter(|_| absent_probe.is_none()) {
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
                name: name.into(),
                slots,
                temperature_slot,
                absent_probe,
                time_factor,
                sign,
                load_heading,
                origin,
                last: None,
                has_step_lengths,
                end_of_step: None,
                is_power,
                temperature,
                notes,
            });
        }
        refuse!(
            "a profile needs rows under the headings `time` and either `current` or `power`"
            => "columns", "time=1,current=2", "or the like names others"
        )
    }

    /// The next time in s, counted from the first row, and the current in A or power in W.
    pub fn next_point(&mut self) -> Result<Option<(f64, f64)>, Diagnostic> {
        self.advance().map_err(|error| error.of_file(&self.name))
    }

    fn advance(&mut self) -> Result<Option<(f64, f64)>, Diagnostic> {
        if let Some(point) = self.end_of_step.take() {
            return Ok(Some(point));
        }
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
        let values = &self.scanner.found.values;
        let (time, value) = ((values[self.slots.1] - self.origin) * self.time_factor, values[self.slots.2]);
        if !(time + value).is_finite() {
            refuse!("line {line} lacks a number");
        }
        let elapsed = self.last.unwrap_or(0.0);
        let (start, end) = if self.has_step_lengths { (elapsed, elapsed + time) } else { (time, time) };
        if end < start || end.is_infinite() {
            refuse!("the step at line {line} has a length that is negative or too large");
        }
        if self.last.replace(end).is_some_and(|last| end < last) {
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
        if let Some((slot, placeholder)) = self.absent_probe
            && values[slot] != placeholder
            && check_temperature(values[slot]).is_ok()
        {
            let number = self.scanner.found.layouts[table].columns[slot].field_index + 1;
            refuse!(
                "the temperature was taken for that of an absent probe, but it changes at line {line}"
                => "columns", format!("temperature={number}"), "takes it as it stands"
            );
        }
        let stated = self.temperature_slot.map(|slot| self.scanner.found.values[slot]);
        if let Some(temperature) = stated.filter(|temperature| !temperature.is_nan()) {
            check_temperature(temperature)?;
            self.temperature = Some(temperature);
        }
        // Adding 0 turns a flipped zero back into a plain one.
        let value = self.sign * value + 0.0;
        self.end_of_step = self.has_step_lengths.then_some((end, value));
        Ok((start, value))
    }
}

fn names_a_load(heading: &str) -> bool {
    let heading = heading.to_lowercase();
    ["load", "discharg", "consum", "draw", "demand"].iter().any(|word| heading.contains(word))
}
