//! `emit`, `check` and `import`.

use super::flags::{self, Destination, NetworkFlags, choice, positive};
use super::output::{self, Output};
use super::{Passed, note, tell, verdict};
use crate::error::Result;
use crate::library::{self, Style, bench, symbols};
use crate::{Dialect, Finding, ImportOptions, Netlist, Severity};
use clap::Args;
use scspice_cell::units::Unit;
use scspice_cell::{refuse, text};
use serde_json::json;
use std::collections::BTreeMap;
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
    /// The subcircuit's name [default: the cell's]
    #[arg(long)]
    name: Option<String>,
    /// Leave out V0, so that the cell starts from the circuit's DC solution
    #[arg(long)]
    no_initial: bool,
    /// Give a cell with [thermal] a third pin, at its temperature in C, for a heat sink
    #[arg(long)]
    thermal_pin: bool,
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
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

impl Emit {
    pub fn run(self) -> Result<()> {
        if self.cells.len() > 1 && (self.symbol.is_some() || self.bench.is_some() || self.name.is_some()) {
            refuse!("--name, --symbol and --bench are for one cell; emit each cell on its own for those");
        }
        let named =
            |cell: scspice_cell::Cell| Ok(self.name.as_ref().map_or(Ok(cell.clone()), |name| cell.renamed(name))?);
        let cells =
            self.cells.iter().map(|cell| self.condition.load(cell).and_then(named)).collect::<Result<Vec<_>>>()?;
        let models = cells
            .iter()
            .map(|cell| self.network.model(cell, self.network.temperature.of(cell), None))
            .collect::<Result<Vec<_>>>()?;
        if self.name.is_none() && models.iter().any(|model| model.bank.series * model.bank.parallel > 1) {
            note("the bank has its cell's name, so a deck cannot hold both; --name gives it another".into());
        }
        let style = Style { dialect: self.dialect, initial: !self.no_initial, thermal_pin: self.thermal_pin };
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
    /// Leave out the findings of a rule, such as inductor-rser
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
}

impl Check {
    pub fn run(self) -> Result<Passed> {
        let allowed = Vec::from_iter(self.allow.iter().map(String::as_str));
        let (findings, output) = (read(&self.file)?.check(self.dialect, &allowed)?, self.destination.open()?);
        let printed = if self.json {
            let entry = |Finding { file, line, severity, rule, message, .. }: &Finding| json!({ "file": file, "line": line, "severity": severity.to_string(), "rule": rule, "message": message });
            output.finish_with_json(
                &json!({ "passed": findings.is_empty(), "findings": Vec::from_iter(findings.iter().map(entry)) }),
            )
        } else {
            output.finish_with(listed(&findings, self.dialect))
        };
        verdict(findings.is_empty(), printed)
    }
}

/// A netlist whose files no output may replace.
fn read(path: &Path) -> Result<Netlist> {
    let netlist = Netlist::read(path)?;
    netlist.files().for_each(|file| _ = output::protect(file));
    Ok(netlist)
}

/// The first few findings of each kind, and a count of the others.
fn listed(findings: &[Finding], dialect: Dialect) -> String {
    const SHOWN: usize = 3;
    let (mut text, mut counts) = (String::new(), BTreeMap::new());
    for Finding { file, line, text: written, severity, rule, message, .. } in findings {
        let count = counts.entry((*severity, *rule)).or_insert(0);
        *count += 1;
        if *count <= SHOWN {
            text += &format!("{file}:{line}: {severity}: {message} [{rule}]\n    {written}\n");
        }
    }
    for ((severity, rule), count) in counts.iter().filter(|own| *own.1 > SHOWN) {
        text += &format!(
            "and {} more {severity}(s) of [{rule}]; --json lists all, and --allow {rule} none\n",
            count - SHOWN
        );
    }
    match (findings.len(), findings.iter().filter(|found| found.severity == Severity::Error).count()) {
        (0, _) => format!("no finding(s) for {dialect}\n"),
        (all, errors) => {
            format!("{text}{all} finding(s) for {dialect}: {errors} error(s), {} warning(s)\n", all - errors)
        }
    }
}

#[derive(Args)]
pub struct Import {
    /// A library from scspice, or a vendor's of resistors, capacitors and series inductors
    file: PathBuf,
    /// The part to take, if the library has several
    #[arg(long, value_name = "NAME")]
    subckt: Option<String>,
    /// Read it as this simulator would [default: as it is recognised]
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
        let options = ImportOptions {
            subcircuit: self.subckt,
            dialect: self.dialect,
            rated_voltage: self.voltage,
            name: self.name,
        };
        let (cell, notes) = read(&self.file)?.import(&options)?;
        notes.iter().for_each(tell);
        self.destination.open()?.finish_with(cell.to_toml())
    }
}
