//! From a file to the measurement in it.

use crate::table::layout::Layout;
use crate::table::lines::Lines;
use crate::table::preamble;
use crate::table::scan::Scanner;
use crate::table::workbook::Workbook;
use crate::{Log, Options, Quantity, Spectrum, Wanted, headless, log, sine, spectrum};
use scspice_cell::units::Unit;
use scspice_cell::{Diagnostic, refuse, text};
use std::path::Path;

const LARGEST_FILE: u64 = 1 << 30;
const MOST_ROWS: usize = 10_000_000;
pub(crate) const FEWEST_ROWS: usize = 3;

/// What a file holds.
#[derive(Clone, Debug)]
pub enum Data {
    /// One or more sweeps.
    Spectra(Vec<Spectrum>),
    /// A record in time.
    Log(Log),
}

/// A file as it was understood.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// The file's name without its folder.
    pub name: String,
    /// The numbers, in SI units.
    pub data: Data,
    /// In °C, if stated.
    pub temperature: Option<f64>,
    /// In V, if stated.
    pub rated_voltage: Option<f64>,
    /// What was assumed or dropped.
    pub notes: Vec<String>,
}

/// A table's values, column by column as in its layout.
pub(crate) struct Table {
    pub layout: Layout,
    pub columns: Vec<Vec<f64>>,
}

impl Table {
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    /// A column that only adds to the result.
    pub fn optional(&self, quantity: Quantity) -> Option<&[f64]> {
        self.layout.slot(quantity).map(|slot| &self.columns[slot][..])
    }

    /// A column that the result rests on.
    pub fn required(&self, quantity: Quantity, notes: &mut Vec<String>) -> Result<&[f64], Diagnostic> {
        let Some(slot) = self.layout.slot(quantity) else {
            let headings = text::excerpt(&self.layout.headings.join(", "));
            refuse!(
                "no {quantity} column is named among `{headings}`; name it with --columns {quantity}=NAME or NUMBER"
            )
        };
        Ok(&self.columns[self.layout.rely_on(slot, notes)?])
    }

    fn is_spectrum(&self) -> bool {
        use Quantity::{Frequency, Imaginary, Modulus, Phase, Real};
        let swept = self.optional(Frequency).is_none_or(|frequencies| frequencies.iter().any(|&f| f > 0.0));
        swept && (self.layout.has(&[Real, Imaginary]) || self.layout.has(&[Modulus, Phase]))
    }

    fn is_log(&self) -> bool {
        self.layout.has(&[Quantity::Time, Quantity::Voltage])
    }
}

/// The middle one of the finite values.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len().checked_sub(1)? / 2)? + values[values.len() / 2]) / 2.0)
}

/// Reads a spectrum or a log.
pub fn read(path: &Path, options: &Options) -> Result<Measurement, Diagnostic> {
    let bytes = text::read_bytes(path, LARGEST_FILE)?;
    let result = if bytes.starts_with(b"PK\x03\x04") {
        from_workbook(&bytes, options)
    } else {
        Lines::new(&bytes[..], options.encoding.as_deref()).and_then(|lines| from_lines(lines, options))
    };
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    result.map(|measurement| Measurement { name, ..measurement }).map_err(|error| error.about(path.display()))
}

fn from_workbook(bytes: &[u8], options: &Options) -> Result<Measurement, Diagnostic> {
    let mut workbook = Workbook::open(bytes)?;
    let names = workbook.names();
    let is_wanted = |(k, name): &(usize, &String)| {
        options.sheet.as_ref().is_none_or(|wanted| wanted == *name || *wanted == (k + 1).to_string())
    };
    let mut refusal = None;
    for (_, name) in names.iter().enumerate().filter(is_wanted) {
        let options = Options { separator: Some('\t'), ..options.clone() };
        let read =
            workbook.text(name).and_then(|text| from_lines(Lines::new(text.as_bytes(), Some("utf-8"))?, &options));
        match read {
            Ok(mut measurement) => {
                let others = if names.len() > 1 {
                    format!(" of {}; --sheet chooses another", names.len())
                } else {
                    String::new()
                };
                measurement.notes.insert(0, format!("read sheet `{}`{others}", text::excerpt(name)));
                return Ok(measurement);
            }
            Err(error) => drop(refusal.get_or_insert(error.about(format_args!("sheet `{}`", text::excerpt(name))))),
        }
    }
    Err(refusal
        .unwrap_or_else(|| Diagnostic::new(format!("there is no such sheet; the workbook has {}", names.join(", ")))))
}

fn from_lines(lines: Lines, options: &Options) -> Result<Measurement, Diagnostic> {
    let mut scanner = Scanner::new(lines, options);
    let mut tables: Vec<Table> = Vec::new();
    let mut rows = 0;
    while let Some(index) = scanner.next_row()? {
        if index == tables.len() {
            tables.push(Table {
                layout: scanner.layouts[index].clone(),
                columns: vec![Vec::new(); scanner.values.len()],
            });
        }
        tables[index].columns.iter_mut().zip(&scanner.values).for_each(|(column, &value)| column.push(value));
        rows += 1;
        if rows > MOST_ROWS {
            refuse!("the file has more rows than the limit of {MOST_ROWS}");
        }
    }
    let mut notes = Vec::new();
    notes.extend((scanner.format.decimal == ',').then(|| "numbers have a decimal comma".into()));
    notes.extend(scanner.skipped.map(|(first, count)| {
        format!("skipped {count} line(s) within the table that are not rows of numbers, the first at line {first}")
    }));
    let table = choose(tables, options, &mut notes)?;
    let stated = |keys, unit| preamble::stated(&scanner.prose, keys, unit);
    let mut columns = Vec::new();
    let is_sine = table.is_log() && table.layout.has(&[Quantity::Frequency, Quantity::Current]) && !table.is_spectrum();
    let data = match options.wanted {
        Some(Wanted::Sine) => Data::Spectra(vec![sine::spectrum(&table, options, &mut columns, &mut notes)?]),
        None | Some(Wanted::Spectrum) if is_sine => {
            Data::Spectra(vec![sine::spectrum(&table, options, &mut columns, &mut notes)?])
        }
        Some(Wanted::Spectrum) if !table.is_spectrum() && table.is_log() => {
            refuse!("this is a log in time, with no spectrum; if it is a sampled sine wave, use --as sine")
        }
        None | Some(Wanted::Spectrum)
            if table.is_spectrum()
                || !table.layout.has(&[Quantity::Time])
                || table.layout.has(&[Quantity::Frequency]) && !table.is_log() =>
        {
            Data::Spectra(spectrum::sweeps(
                &table,
                options,
                stated(preamble::BIAS, Unit::Volt),
                &mut columns,
                &mut notes,
            )?)
        }
        _ => Data::Log(log::log(&table, options, stated(preamble::CURRENT, Unit::Ampere), &mut columns, &mut notes)?),
    };
    if !columns.is_empty() {
        notes.insert(0, format!("columns: {}", columns.join(", ")));
    }
    let logged = median(table.optional(Quantity::Temperature).into_iter().flatten().copied())
        .filter(|t| (-100.0..=200.0).contains(t));
    let temperature = options.temperature.or(logged).or_else(|| stated(preamble::TEMPERATURE, Unit::Celsius));
    Ok(Measurement {
        name: String::new(),
        data,
        temperature,
        rated_voltage: stated(preamble::RATED_VOLTAGE, Unit::Volt),
        notes,
    })
}

/// A spectrum before a log, a named table before an unnamed one, and a long one before a short one.
fn choose(mut tables: Vec<Table>, options: &Options, notes: &mut Vec<String>) -> Result<Table, Diagnostic> {
    let wants_spectrum = matches!(options.wanted, None | Some(Wanted::Spectrum));
    let count = tables.iter().filter(|table| table.rows() >= FEWEST_ROWS).count();
    tables.sort_by_key(|table| {
        (table.rows() >= FEWEST_ROWS, wants_spectrum && table.is_spectrum(), table.is_log(), table.rows())
    });
    let Some(mut table) = tables.pop() else {
        refuse!("found no table of numbers; if there is one, state its form with --separator and --decimal")
    };
    if table.rows() < FEWEST_ROWS {
        refuse!(
            "the file is too short: its table has {} rows, and a measurement needs at least {FEWEST_ROWS}",
            table.rows()
        );
    }
    if let Some((quantity, wanted)) = options.columns.iter().find(|(quantity, _)| !table.layout.has(&[*quantity])) {
        refuse!(
            "there is no column `{wanted}` for the {quantity} among `{}`",
            text::excerpt(&table.layout.headings.join(", "))
        );
    }
    notes.extend((count > 1).then(|| format!("the file has {count} tables; read the one of {} rows", table.rows())));
    if table.layout.columns.iter().all(|column| column.quantity == Quantity::Time) && table.layout.columns.len() > 1 {
        if !table.layout.headings.is_empty() {
            let headings = text::excerpt(&table.layout.headings.join(", "));
            refuse!(
                "the headings `{headings}` are not understood; name the columns, as in --columns \
                 time=1,voltage=2,current=3"
            );
        }
        headless::identify(&mut table, options)?;
        notes
            .push("the table has no header, so its columns were told by their values; --columns overrides that".into());
    }
    Ok(table)
}
