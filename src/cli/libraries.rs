//! `emit`, `check` and `import`.

use super::flags::{self, Destination, NetworkFlags, choice, positive};
use super::output::{self, Output};
use super::{Passed, note, verdict};
use crate::Dialect;
use crate::error::Result;
use crate::library::{self, Style, bench, import, symbols};
use clap::Args;
use scspice_cell::units::Unit;
use scspice_cell::{refuse, text};
use scspice_spice::{Netlist, Reading, check};
use serde_json::json;
use std::path::{Path, PathBuf};

const DIALECTS: &[(&str, Dialect)] =
    &[("ngspice", Dialect::Ngspice), ("ltspice", Dialect::Ltspice), ("pspice", Dialect::Pspice)];

#[derive(Args)]
pub struct Emit {
    /// Cell files or built-in names; each becomes a subcircuit
    #[arg(required = true, value_name = "CELL")]
    cells: Vec<PathBuf>,
    /// The simulator
    #[arg(long, default_value = "ngspice", value_parser = choice(DIALECTS), ignore_case = true)]
    dialect: Dialect,
    /// Leave out V0, so that the cell starts from the circuit's DC solution
    #[arg(long)]
    no_initial: bool,
    /// Also write an LTspice symbol
    #[arg(long, value_name = "FILE.asy")]
    symbol: Option<PathBuf>,
    /// Also write a KiCad symbol library
    #[arg(long, value_name = "FILE.kicad_sym")]
    kicad: Option<PathBuf>,
    /// Also write a test bench, whose header gives the values to expect
    #[arg(long, value_name = "FILE.cir")]
    bench: Option<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    network: NetworkFlags,
}

impl Emit {
    pub fn run(self) -> Result<()> {
        if self.cells.len() > 1 && (self.symbol.is_some() || self.bench.is_some()) {
            refuse!("--symbol and --bench are for one cell; emit each cell on its own for those");
        }
        let cells = self.cells.iter().map(|cell| flags::load(cell)).collect::<Result<Vec<_>>>()?;
        let models = cells
            .iter()
            .map(|cell| self.network.model(cell, self.network.temperature.of(cell), None))
            .collect::<Result<Vec<_>>>()?;
        let style = Style { dialect: self.dialect, initial: !self.no_initial };
        let mut files = vec![(self.destination.open()?, library::render(&models, style)?)];
        for (path, made_for) in
            [(&self.symbol, Some(Dialect::Ltspice)), (&self.kicad, Some(Dialect::Ngspice)), (&self.bench, None)]
        {
            let Some(path) = path else { continue };
            let library = self.library_as_seen_from(path, cells[0].name())?;
            if let Some(dialect) = made_for.filter(|&dialect| dialect != self.dialect) {
                note(format!(
                    "{} is for {dialect}, and the library for {}; --dialect changes that",
                    path.display(),
                    self.dialect
                ));
            }
            let content = match made_for {
                Some(Dialect::Ltspice) => symbols::ltspice(&models[0], style, &library),
                Some(_) => symbols::kicad(&models, style, &library),
                None => bench::render(&models[0], style, &library),
            };
            files.push((Output::open(Some(path))?, content?));
        }
        files.into_iter().try_for_each(|(output, content)| output.finish_with(content))
    }

    /// The library's path from the folder of another file, as text that is safe inside quotes.
    fn library_as_seen_from(&self, other: &Path, cell_name: &str) -> Result<String> {
        let Some(library) = &self.destination.output else {
            note(format!("{} expects the library beside it as {cell_name}.lib", other.display()));
            return Ok(format!("{cell_name}.lib"));
        };
        let (library, other) = (std::path::absolute(library)?, std::path::absolute(other)?);
        let shared = library.components().zip(other.components()).take_while(|(a, b)| a == b).count();
        let up = std::iter::repeat_n("..".into(), other.components().count().saturating_sub(shared + 1));
        let path = up
            .chain(library.components().skip(shared).map(|part| part.as_os_str().to_string_lossy()))
            .collect::<Vec<_>>()
            .join("/");
        if path.contains(|c: char| c.is_control() || "\"\\;".contains(c)) {
            refuse!(
                "the library's name `{}` cannot stand in a netlist or a symbol; leave out quotes and semicolons",
                text::excerpt(&path)
            );
        }
        Ok(path)
    }
}

#[derive(Args)]
pub struct Check {
    /// A library or a deck
    file: PathBuf,
    /// The simulator
    #[arg(long, value_parser = choice(DIALECTS), ignore_case = true)]
    dialect: Dialect,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
}

impl Check {
    pub fn run(self) -> Result<Passed> {
        let netlist = Netlist::read(output::protect(&self.file), Reading::DeckOrLibrary)?;
        if netlist.cards.is_empty() && netlist.scripts.is_empty() {
            refuse!("{} holds no SPICE statement", self.file.display());
        }
        let (findings, output) = (check::check(&netlist, self.dialect)?, self.destination.open()?);
        let printed = if self.json {
            let entry = |found: &check::Finding| json!({ "file": *found.line.file, "line": found.line.number, "rule": found.rule, "message": found.message });
            output.finish_with_json(
                &json!({ "passed": findings.is_empty(), "findings": findings.iter().map(entry).collect::<Vec<_>>() }),
            )
        } else {
            let entry = |found: &check::Finding| {
                format!(
                    "{}:{}: {} [{}]\n    {}\n",
                    found.line.file,
                    found.line.number,
                    found.message,
                    found.rule,
                    text::excerpt(found.line.text.trim())
                )
            };
            let count = if findings.is_empty() { "no".into() } else { findings.len().to_string() };
            output.finish_with(
                findings.iter().map(entry).collect::<String>() + &format!("{count} finding(s) for {}\n", self.dialect),
            )
        };
        verdict(findings.is_empty(), printed)
    }
}

#[derive(Args)]
pub struct Import {
    /// A library from scspice, or one of resistors, capacitors and series inductors
    file: PathBuf,
    /// The part to take, if the library has several
    #[arg(long, value_name = "NAME")]
    subckt: Option<String>,
    /// Read it as this simulator would [default: ngspice]
    #[arg(long, value_parser = choice(DIALECTS), ignore_case = true)]
    dialect: Option<Dialect>,
    /// The rated voltage, which a vendor's library does not state
    #[arg(long, value_name = "V", value_parser = positive(Unit::Volt))]
    voltage: Option<f64>,
    /// The cell's name [default: the subcircuit's]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    destination: Destination,
}

impl Import {
    pub fn run(self) -> Result<()> {
        let request = import::Request {
            subcircuit: self.subckt.as_deref(),
            dialect: self.dialect,
            rated_voltage: self.voltage,
            name: self.name.as_deref(),
        };
        let mut notes = Vec::new();
        let cell = import::import(output::protect(&self.file), &request, &mut notes)?;
        notes.into_iter().for_each(note);
        self.destination.open()?.finish_with(cell.to_toml())
    }
}
