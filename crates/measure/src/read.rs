//! From a file to the measurement in it.

use crate::measurement::{Data, Log, MIN_ROWS, Measurement, Spectrum};
use crate::options::{MeasurementKind, Options};
use crate::quantity::Quantity::{Current, Frequency, Imaginary, Modulus, Phase, Real, Temperature, Time};
use crate::statistics::median;
use crate::table::preamble::Metadata;
use crate::table::scanner::Scanner;
use crate::table::{Table, headerless, prefixes};
use crate::text::lines::Lines;
use crate::text::workbook;
use crate::{log, plausibility, sine, spectrum};
use scspice_common::text::excerpt;
use scspice_common::units::VALID_TEMPERATURES;
use scspice_common::{Diagnostic, Note, refuse};

const MAX_ROWS: usize = 10_000_000;

/// Reads the spectra or logs in a file's content.
pub fn parse(name: &str, bytes: &[u8], options: &Options) -> Result<Measurement, Diagnostic> {
    let numbers = [options.bias, options.temperature, options.frequency].into_iter().flatten();
    let mut paces = options.interval.iter().chain(&options.scan_rate);
    if !numbers.chain(options.current.iter().copied()).all(f64::is_finite) || !paces.all(|x| x.is_finite() && *x > 0.0)
    {
        refuse!("what is stated of a measurement must be finite, and an interval or a scan rate above zero");
    }
    if !options.resistor.iter().all(|resistance| resistance.is_normal() && *resistance > 0.0) {
        refuse!("a resistor must be finite and above 0 Ohm");
    }
    if !options.resistor.is_empty() && !options.current.is_empty() {
        refuse!("a load is either a resistor or a constant current, so state only one of them");
    }
    let measurement = if workbook::is_workbook(bytes) {
        let (mut measurement, note) =
            workbook::read_sheet(bytes, options.sheet.as_deref(), |lines| from_lines(lines, options))?;
        measurement.notes.insert(0, note);
        measurement
    } else {
        from_lines(Lines::new(bytes, options.encoding.as_deref())?, options)?
    };
    Ok(Measurement { name: name.into(), ..measurement })
}

fn from_lines(lines: Lines, options: &Options) -> Result<Measurement, Diagnostic> {
    let mut notes = Vec::new();
    let is_a_sheet = lines.separator.is_some();
    let (tables, stated) = scan(lines, options, &mut notes)?;
    if tables.is_empty() {
        let mut error = Diagnostic::new("found no table of numbers");
        if !is_a_sheet {
            error = error.remedy("separator", "", "says what is between its fields");
            error = error.remedy("decimal", "", "gives its decimal mark");
        }
        return Err(error);
    }
    let mut table = choose(tables, options, &mut notes)?;
    if !table.layout.has_known_columns {
        let is_swept = !options.scan_rate.is_empty() || stated.scan_rate.is_some();
        headerless::identify(&mut table, options, is_swept, &mut notes)?;
        let text = "the table has no header, so its columns were told by their values";
        notes.push(Note::new(text).remedy("columns", "", "overrides that"));
    }
    notes.extend(table.layout.factor_warning(Temperature).filter(|_| options.temperature.is_none()));
    let absences = table.drop_absent_probes(options);
    notes.extend(absences.into_iter().filter(|_| options.temperature.is_none()));
    let logged = median(table.trusted(Temperature).into_iter().flatten().copied());
    let temperature = options.temperature.or(logged.filter(|t| VALID_TEMPERATURES.contains(t))).or(stated.temperature);
    let (wanted, mut groups) = (wanted(&table, options)?, table.into_groups());
    let mut reader = Reader { options, stated, used: Vec::new(), notes };
    let data = match wanted {
        MeasurementKind::Log => Data::Logs(reader.logs(&mut groups)?),
        _ => Data::Spectra(reader.spectra(&groups, wanted)?),
    };
    let Reader { mut used, mut notes, .. } = reader;
    used.dedup();
    if !used.is_empty() {
        notes.insert(0, Note::new(format!("columns: {}", used.join(", "))));
    }
    Ok(Measurement { name: String::new(), data, temperature, rated_voltage: stated.rated_voltage, notes })
}

/// Every table, and what the prose round them states.
fn scan(lines: Lines, options: &Options, notes: &mut Vec<Note>) -> Result<(Vec<Table>, Metadata), Diagnostic> {
    let mut scanner = Scanner::new(lines, options);
    let (mut tables, mut rows): (Vec<Table>, _) = (Vec::new(), 0);
    while let Some(index) = scanner.next_row()? {
        let found = &scanner.found;
        if index == tables.len() {
            tables.push(Table { layout: found.layouts[index].clone(), values: vec![Vec::new(); found.values.len()] });
        }
        tables[index].values.iter_mut().zip(&found.values).for_each(|(column, &value)| column.push(value));
        rows += tables[index].layout.labels.len();
        if rows > MAX_ROWS {
            refuse!("the file has more rows than the limit of {MAX_ROWS}");
        }
    }
    let found = scanner.found;
    notes.extend((found.format.decimal == ',').then(|| Note::new("numbers have a decimal comma")));
    notes.extend(found.skipped.map(|(first, count)| {
        Note::new(format!(
            "skipped {count} line(s) within the table that are totals or not numbers, the first at line {first}"
        ))
    }));
    Ok((tables, Metadata::from_prose(&found.prose)))
}

/// A spectrum before a log, a named table before an unnamed one, and a long one before a short one.
fn choose(mut tables: Vec<Table>, options: &Options, notes: &mut Vec<Note>) -> Result<Table, Diagnostic> {
    let wants_spectrum = matches!(options.wanted, None | Some(MeasurementKind::Spectrum));
    let count = tables.iter().filter(|table| table.row_count() >= MIN_ROWS).count();
    tables.sort_by_key(|table| {
        (table.row_count() >= MIN_ROWS, wants_spectrum && table.is_spectrum(), table.is_log(), table.row_count())
    });
    let Some(table) = tables.pop() else { refuse!("found no table of numbers") };
    let (rows, headings) = (table.row_count(), excerpt(&table.layout.headings.join(", ")));
    if rows < MIN_ROWS {
        refuse!("the file is too short: its table has {rows} rows, and a measurement needs at least {MIN_ROWS}");
    }
    if let Some((quantity, wanted)) = options.columns.iter().find(|(quantity, _)| !table.layout.has(&[*quantity])) {
        refuse!("there is no column `{}` for the {quantity} among `{headings}`", excerpt(wanted));
    }
    if !table.layout.has_known_columns && !table.layout.headings.is_empty() {
        refuse!(
            "the headings `{headings}` are not understood"
            => "columns", "time=1,voltage=2,current=3", "or the like names the columns"
        );
    }
    if count > 1 {
        let text = format!("the file has {count} tables; read the one of {rows} rows");
        let is_alike = |other: &Table| other.row_count() >= MIN_ROWS && other.layout.headings == table.layout.headings;
        notes.push(if !table.layout.headings.is_empty() && tables.iter().any(is_alike) {
            Note::warning(format!("{text}, and left out another with the same headings; save each as a file"))
        } else {
            Note::new(text)
        });
    }
    Ok(table)
}

fn wanted(table: &Table, options: &Options) -> Result<MeasurementKind, Diagnostic> {
    let has = |quantity| table.layout.has(&[quantity]);
    let is_timed = table.is_log() && has(Time);
    // One heading such as `X` or `R` is too little to make a spectrum.
    let has_impedance = [Real, Imaginary, Modulus, Phase].into_iter().filter(|&part| has(part)).count() > 1;
    Ok(match options.wanted {
        Some(wanted @ (MeasurementKind::Log | MeasurementKind::Sine)) => wanted,
        _ if table.is_spectrum() => MeasurementKind::Spectrum,
        _ if is_timed && table.has_frequencies() && has(Current) => MeasurementKind::Sine,
        Some(_) if is_timed && !has(Current) => refuse!("this is a log in time, with no spectrum"),
        Some(_) if is_timed => {
            refuse!("this is a log in time, with no spectrum" => "wanted", "sine", "takes it as a sampled sine wave")
        }
        None if is_timed => MeasurementKind::Log,
        None if !has(Frequency) && (!has_impedance || has(Time) || table.is_log()) => MeasurementKind::Log,
        _ => MeasurementKind::Spectrum,
    })
}

struct Reader<'a> {
    options: &'a Options,
    stated: Metadata,
    /// The columns that the result rests on.
    used: Vec<String>,
    notes: Vec<Note>,
}

impl Reader<'_> {
    /// The positions of the sweeps or logs that are asked for, of `count`.
    fn chosen(&mut self, count: usize, what: &str) -> Result<std::ops::Range<usize>, Diagnostic> {
        match self.options.sweep {
            Some(number) if (1..=count).contains(&number) => return Ok(number - 1..number),
            Some(number) => refuse!("there is no sweep {number}; the file has {count}"),
            None if count > 1 => {
                let text = format!("the file has {count} {what}, kept one after the other");
                self.notes.push(Note::new(text).remedy("sweep", "N", "takes one"));
            }
            None => {}
        }
        Ok(0..count)
    }

    fn spectra(&mut self, groups: &[Table], wanted: MeasurementKind) -> Result<Vec<Spectrum>, Diagnostic> {
        let Self { options, stated, used, notes } = self;
        let mut all = Vec::new();
        for table in groups {
            let sweeps = match wanted {
                MeasurementKind::Sine => vec![sine::spectrum(table, options, used, notes)?],
                _ => spectrum::sweeps(table, options, stated.bias, used, notes)?,
            };
            notes.extend(
                sweeps
                    .iter()
                    .find_map(|sweep| plausibility::check_spectrum(table, sweep, options, stated.rated_voltage)),
            );
            notes.extend(prefixes::warnings(table));
            all.extend(sweeps);
        }
        let chosen = self.chosen(all.len(), "sweeps")?;
        Ok(all.drain(chosen).collect())
    }

    fn logs(&mut self, groups: &mut [Table]) -> Result<Vec<Log>, Diagnostic> {
        let (options, count) = (self.options, groups.len());
        let lists = [
            ("current", &options.current),
            ("resistor", &options.resistor),
            ("interval", &options.interval),
            ("scan_rate", &options.scan_rate),
        ];
        if let Some((option, list)) = lists.iter().find(|(_, list)| list.len() > 1 && list.len() != count) {
            let error = Diagnostic::new(format!("{} values are given for {count} log(s)", list.len()));
            return Err(error.remedy(option, "", "takes one for all, or one for each"));
        }
        let chosen = self.chosen(count, "logs side by side")?;
        let are_several = chosen.len() > 1;
        for (option, list) in [("current", &options.current), ("resistor", &options.resistor)] {
            if are_several && list.len() == 1 {
                let text = format!("all {count} logs get the one {option} that was given");
                self.notes.push(Note::warning(text).remedy(option, "", "also takes one for each"));
            }
        }
        let mut logs = Vec::new();
        for index in chosen {
            let (table, mut used, mut notes) = (&mut groups[index], Vec::new(), Vec::new());
            let stated = self.stated.with_label(&table.layout.labels[0]);
            let log = log::from_table(table, index, options, stated, &mut used, &mut notes);
            let subject = format!("log {}", index + 1);
            let log = log.map_err(|error| if are_several { error.about(&subject) } else { error })?;
            let lost_prefixes = prefixes::warnings(table);
            if lost_prefixes.is_empty() {
                notes.extend(plausibility::check_log(table, &log, options, stated.rated_voltage));
            }
            notes.extend(lost_prefixes);
            self.notes.extend(notes.into_iter().map(|note| if are_several { note.about(&subject) } else { note }));
            self.used.extend((!used.is_empty()).then(|| used.join(", ")));
            logs.push(log);
        }
        Ok(logs)
    }
}
