//! The files that a co-simulation's waveforms are written to while it runs.

use crate::failure::Result;
use crate::output::Output;
use scspice_api::units::Unit;
use scspice_api::{Column, Columns, Observer, Plots};
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::PathBuf;

/// The outputs of `cosim -o` and `cosim --plot`.
#[derive(Default)]
pub struct WaveformFiles {
    csv: Option<CsvWriter>,
    raw: Option<RawWriter>,
    plot: Option<(Output, Plots)>,
}

impl WaveformFiles {
    /// Opens those that are named. The table is a SPICE raw file if its name ends in `.raw`, and otherwise CSV.
    pub fn open(table_path: &Option<PathBuf>, plot_path: &Option<PathBuf>) -> Result<Self> {
        let mut files = Self::default();
        if let Some(path) = table_path {
            let output = Output::open(Some(path))?;
            if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("raw")) {
                files.raw = Some(RawWriter::new(output)?);
            } else {
                files.csv = Some(CsvWriter::new(output));
            }
        }
        if let Some(output) = Output::optional(plot_path)? {
            files.plot = Some((output, Plots::default()));
        }
        Ok(files)
    }

    /// One observer of the co-simulation's rows for each file.
    pub fn observers(&mut self) -> Vec<&mut dyn Observer> {
        let mut observers: Vec<&mut dyn Observer> = Vec::new();
        if let Some(csv) = &mut self.csv {
            observers.push(csv);
        }
        if let Some(raw) = &mut self.raw {
            observers.push(raw);
        }
        if let Some((_, plots)) = &mut self.plot {
            observers.push(plots);
        }
        observers
    }

    pub fn finish(self) -> Result<()> {
        if let Some(csv) = self.csv {
            csv.output.finish()?;
        }
        if let Some(raw) = self.raw {
            raw.finish()?;
        }
        if let Some((output, plots)) = self.plot {
            output.finish_with(plots.svg()?)?;
        }
        Ok(())
    }
}

/// Writes all runs as one CSV table. A column that a run lacks is empty in that run's rows.
struct CsvWriter {
    output: Output,
    runs: Vec<CsvRun>,
}

/// How one run's rows fit into the table.
struct CsvRun {
    /// The text before the numbers of each row: the run's name and a comma, or nothing if there is only one run.
    prefix: String,
    /// For each column of the table, the index of its value in a row of this run.
    value_indices: Vec<Option<usize>>,
}

/// Escapes text as a CSV field that a spreadsheet will not take for a formula.
fn csv_field(text: &str) -> String {
    let formula_guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    let text = format!("{formula_guard}{}", text.replace(char::is_control, " "));
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

impl CsvWriter {
    fn new(output: Output) -> Self {
        Self { output, runs: Vec::new() }
    }
}

impl Observer for CsvWriter {
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()> {
        let mut names: Vec<&str> = Vec::new();
        for column in runs.iter().flat_map(|run| &run.columns) {
            if !names.contains(&column.name.as_str()) {
                names.push(&column.name);
            }
        }
        // A single run gets no column for its name, so that its rows hold only numbers.
        let prefix = |text: &str| if runs.len() > 1 { csv_field(text) + "," } else { String::new() };
        let layout = |run: &Columns| {
            let index_of = |name: &&str| run.columns.iter().position(|column| column.name == *name);
            CsvRun { prefix: prefix(&run.run), value_indices: names.iter().map(index_of).collect() }
        };
        self.runs = runs.iter().map(layout).collect();
        let headings = Vec::from_iter(names.iter().map(|name| csv_field(name)));
        writeln!(self.output, "{}{}", prefix("run"), headings.join(","))
    }

    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()> {
        let CsvRun { prefix, value_indices } = &self.runs[run];
        let row = Vec::from_iter(value_indices.iter().map(|index| index.map_or(f64::NAN, |index| values[index])));
        self.output.write_all(prefix.as_bytes())?;
        self.output.row(&row)
    }
}

/// Writes a binary SPICE raw file, with one plot for each run.
struct RawWriter {
    output: Output,
    /// A plot's header states its number of points, so the rows wait in this temporary file until all runs have ended.
    spool: BufWriter<File>,
    runs: Vec<RawRun>,
}

/// What the header of one plot states.
struct RawRun {
    name: String,
    columns: Vec<Column>,
    points: u64,
}

/// Text as one word of printable ASCII, because white space separates the fields of a raw file's header.
fn raw_word(text: &str) -> String {
    text.replace(|character: char| !character.is_ascii_graphic(), "_")
}

impl RawWriter {
    fn new(output: Output) -> Result<Self> {
        Ok(Self { output, spool: BufWriter::new(tempfile::tempfile()?), runs: Vec::new() })
    }

    fn finish(mut self) -> Result<()> {
        self.spool.rewind()?;
        for RawRun { name: title, columns, points } in &self.runs {
            let analysis = if columns[0].unit == Unit::Second { "Transient Analysis" } else { "Impedance" };
            writeln!(self.output, "Title: {}\nDate: \nPlotname: {analysis}\nFlags: real", raw_word(title))?;
            writeln!(self.output, "No. Variables: {}\nNo. Points: {points}", columns.len())?;
            // Readers tell the format's flavour by the program that this line names.
            writeln!(self.output, "Command: ngspice, run by scspice\nVariables:")?;
            for (index, Column { name, unit, .. }) in columns.iter().enumerate() {
                let kind = match unit {
                    Unit::Second => "time",
                    Unit::Hertz => "frequency",
                    Unit::Ampere => "current",
                    Unit::Ohm => "impedance",
                    Unit::Celsius => "temperature",
                    _ => "voltage",
                };
                writeln!(self.output, "\t{index}\t{}\t{kind}", raw_word(name))?;
            }
            writeln!(self.output, "Binary:")?;
            let bytes = size_of::<f64>() as u64 * points * columns.len() as u64;
            io::copy(&mut self.spool.get_mut().take(bytes), &mut self.output)?;
        }
        self.output.finish()
    }
}

impl Observer for RawWriter {
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()> {
        self.runs =
            runs.iter().map(|run| RawRun { name: run.run.clone(), columns: run.columns.clone(), points: 0 }).collect();
        Ok(())
    }

    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()> {
        self.runs[run].points += 1;
        for value in values {
            self.spool.write_all(&value.to_le_bytes())?;
        }
        Ok(())
    }
}
