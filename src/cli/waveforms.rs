//! Where a co-simulation's rows go as they come.

use super::output::{self, Output};
use crate::cosim::{Columns, Observer};
use crate::error::Result;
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
    fn plan(&mut self, runs: &[Columns]) -> Result<()> {
        let mut names: Vec<&String> = Vec::new();
        for name in runs.iter().flat_map(|run| &run.names) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        // One run needs no name, and its file is then all numbers.
        let lead = |text: &str| if runs.len() > 1 { field(text) + "," } else { String::new() };
        self.runs = runs
            .iter()
            .map(|run| {
                (lead(&run.run), names.iter().map(|name| run.names.iter().position(|own| own == *name)).collect())
            })
            .collect();
        Ok(writeln!(
            self.output,
            "{}{}",
            lead("run"),
            names.iter().map(|name| field(name)).collect::<Vec<_>>().join(",")
        )?)
    }

    fn row(&mut self, run: usize, values: &[f64]) -> Result<()> {
        let (lead, positions) = &self.runs[run];
        self.output.write_all(lead.as_bytes())?;
        Ok(self
            .output
            .row(&positions.iter().map(|position| position.map_or(f64::NAN, |k| values[k])).collect::<Vec<_>>())?)
    }
}

/// A binary SPICE raw file, with one plot for each run. A header needs the number of points, so rows wait on disk.
pub struct Raw {
    output: Output,
    spool: BufWriter<File>,
    /// Each run's name, columns and number of points.
    runs: Vec<(String, Vec<String>, u64)>,
}

impl Raw {
    pub fn new(output: Output) -> Result<Self> {
        Ok(Self { output, spool: BufWriter::new(tempfile::tempfile()?), runs: Vec::new() })
    }

    pub fn finish(mut self) -> Result<()> {
        self.spool.rewind()?;
        let word = |text: &str| text.replace(|c: char| !c.is_ascii_graphic(), "_");
        for (run, names, points) in &self.runs {
            let analysis = if names[0] == "time" { "Transient Analysis" } else { "Impedance" };
            writeln!(self.output, "Title: {}\nDate: \nPlotname: {analysis}\nFlags: real", word(run))?;
            writeln!(self.output, "No. Variables: {}\nNo. Points: {points}", names.len())?;
            // Readers tell the format's flavour by the program that this line names.
            writeln!(self.output, "Command: ngspice, run by scspice\nVariables:")?;
            for (k, name) in names.iter().enumerate() {
                let kind = match name.as_str() {
                    scale @ ("time" | "frequency") => scale,
                    _ if name.ends_with("current") || name.trim_start_matches("live_").starts_with("i(") => "current",
                    _ if name.ends_with("real") || name.ends_with("imag") => "impedance",
                    _ => "voltage",
                };
                writeln!(self.output, "\t{k}\t{}\t{kind}", word(name))?;
            }
            writeln!(self.output, "Binary:")?;
            io::copy(&mut io::Read::take(self.spool.get_mut(), 8 * points * names.len() as u64), &mut self.output)?;
        }
        self.output.finish()
    }
}

impl Observer for Raw {
    fn plan(&mut self, runs: &[Columns]) -> Result<()> {
        self.runs = runs.iter().map(|run| (run.run.clone(), run.names.clone(), 0)).collect();
        Ok(())
    }

    fn row(&mut self, run: usize, values: &[f64]) -> Result<()> {
        self.runs[run].2 += 1;
        Ok(values.iter().try_for_each(|value| self.spool.write_all(&value.to_le_bytes()))?)
    }
}

/// A bar on a terminal.
pub struct Progress {
    bar: indicatif::ProgressBar,
    runs: Vec<(String, Option<f64>)>,
    rows: u64,
}

impl Default for Progress {
    fn default() -> Self {
        Self { bar: output::progress(), runs: Vec::new(), rows: 0 }
    }
}

impl Observer for Progress {
    fn plan(&mut self, runs: &[Columns]) -> Result<()> {
        self.runs = runs.iter().map(|run| (scspice_cell::text::excerpt(&run.run), run.stop)).collect();
        Ok(())
    }

    fn row(&mut self, run: usize, values: &[f64]) -> Result<()> {
        self.rows += 1;
        if let (true, (name, Some(stop))) = (self.rows.is_multiple_of(1024), &self.runs[run]) {
            self.bar.set_message(name.clone());
            self.bar.set_position((1000.0 * values[0] / stop) as u64);
        }
        Ok(())
    }
}
