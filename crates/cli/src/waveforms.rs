//! Where a co-simulation's rows go as they come.

use super::failure::Result;
use super::output::Output;
use scspice_api::units::Unit;
use scspice_api::{Column, Columns, Observer};
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

/// One table for all runs. A column that a run lacks is empty there.
pub struct Csv {
    output: Output,
    /// For each run: its name as a field, and for each column of the table its own position.
    runs: Vec<(String, Vec<Option<usize>>)>,
}

/// Text as a CSV field that a spreadsheet will not take for a formula.
fn field(text: &str) -> String {
    let text = format!(
        "{}{}",
        if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" },
        text.replace(char::is_control, " ")
    );
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

impl Csv {
    pub fn new(output: Output) -> Self {
        Self { output, runs: Vec::new() }
    }

    pub fn finish(self) -> Result<()> {
        self.output.finish()
    }
}

impl Observer for Csv {
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()> {
        let mut names: Vec<&String> = Vec::new();
        for name in runs.iter().flat_map(|run| &run.columns).map(|column| &column.name) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        // One run needs no name, and its file is then all numbers.
        let lead = |text: &str| if runs.len() > 1 { field(text) + "," } else { String::new() };
        self.runs = runs
            .iter()
            .map(|run| {
                (
                    lead(&run.run),
                    names.iter().map(|name| run.columns.iter().position(|own| own.name == **name)).collect(),
                )
            })
            .collect();
        writeln!(self.output, "{}{}", lead("run"), Vec::from_iter(names.iter().map(|name| field(name))).join(","))
    }

    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()> {
        let (lead, positions) = &self.runs[run];
        self.output.write_all(lead.as_bytes())?;
        self.output.row(&Vec::from_iter(positions.iter().map(|position| position.map_or(f64::NAN, |k| values[k]))))
    }
}

/// A binary SPICE raw file, with one plot for each run. A header needs the number of points, so rows wait on disk.
pub struct Raw {
    output: Output,
    spool: BufWriter<File>,
    /// Each run's name, columns and number of points.
    runs: Vec<(String, Vec<Column>, u64)>,
}

impl Raw {
    pub fn new(output: Output) -> Result<Self> {
        Ok(Self { output, spool: BufWriter::new(tempfile::tempfile()?), runs: Vec::new() })
    }

    pub fn finish(mut self) -> Result<()> {
        self.spool.rewind()?;
        let word = |text: &str| text.replace(|c: char| !c.is_ascii_graphic(), "_");
        for (run, columns, points) in &self.runs {
            let analysis = if columns[0].unit == Unit::Second { "Transient Analysis" } else { "Impedance" };
            writeln!(self.output, "Title: {}\nDate: \nPlotname: {analysis}\nFlags: real", word(run))?;
            writeln!(self.output, "No. Variables: {}\nNo. Points: {points}", columns.len())?;
            // Readers tell the format's flavour by the program that this line names.
            writeln!(self.output, "Command: ngspice, run by scspice\nVariables:")?;
            for (k, Column { name, unit, .. }) in columns.iter().enumerate() {
                let kind = match unit {
                    Unit::Second => "time",
                    Unit::Hertz => "frequency",
                    Unit::Ampere => "current",
                    Unit::Ohm => "impedance",
                    Unit::Celsius => "temperature",
                    _ => "voltage",
                };
                writeln!(self.output, "\t{k}\t{}\t{kind}", word(name))?;
            }
            writeln!(self.output, "Binary:")?;
            io::copy(&mut io::Read::take(self.spool.get_mut(), 8 * points * columns.len() as u64), &mut self.output)?;
        }
        self.output.finish()
    }
}

impl Observer for Raw {
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()> {
        self.runs = runs.iter().map(|run| (run.run.clone(), run.columns.clone(), 0)).collect();
        Ok(())
    }

    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()> {
        self.runs[run].2 += 1;
        values.iter().try_for_each(|value| self.spool.write_all(&value.to_le_bytes()))
    }
}
