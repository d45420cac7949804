//! `emit`, `check` and `import`.

use super::choices::DIALECTS;
use super::failure::{Result, refuse};
use super::flags::{self, Destination, NetworkFlags, choice, positive};
use super::output::{self, Output};
use super::{Passed, note, tell, verdict};
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Dialect, Finding, ImportOptions, Library, LibraryOptions, Model, Netlist, Options, Severity};
use serde_json::json;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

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
        let (mut models, mut name): (Vec<Model>, _) = (Vec::new(), None);
        for path in &self.cells {
            let cell = self.condition.load(path)?;
            let cell = cell.renamed(self.name.as_deref().unwrap_or(cell.name()))?;
            models.push(self.network.model(&cell, Options::default())?);
            name.get_or_insert(cell.name().to_owned());
        }
        if self.name.is_none() && (self.network.series > Some(1) || self.network.parallel > Some(1)) {
            note("the bank has its cell's name, so a deck cannot hold both; --name gives it another".into());
        }
        let mut options = LibraryOptions::new(self.dialect);
        (options.initial, options.thermal_pin) = (!self.no_initial, self.thermal_pin);
        let (library, name) = (Library::new(&models, options), name.unwrap_or_default());
        let mut files = vec![(self.destination.open()?, library.text()?)];
        for (path, made_for) in
            [(&self.symbol, Some(Dialect::Ltspice)), (&self.kicad, Some(Dialect::Ngspice)), (&self.bench, None)]
        {
            let Some(path) = path else { continue };
            let way = self.library_as_seen_from(path, &name)?;
            if let Some(dialect) = made_for.filter(|&dialect| dialect != self.dialect) {
                note(format!(
                    "{} is for {dialect}, and the library for {}; --dialect changes that",
                    path.display(),
                    self.dialect
                ));
            }
            let content = match made_for {
                Some(Dialect::Ltspice) => library.ltspice_symbol(&way),
                Some(_) => library.kicad_symbols(&way),
                None => library.bench(&way),
            };
            files.push((Output::open(Some(path))?, content?));
        }
        files.into_iter().try_for_each(|(output, content)| output.finish_with(content))
    }

    /// The library's path from the folder of another file.
    fn library_as_seen_from(&self, other: &Path, cell_name: &str) -> Result<String> {
        let Some(library) = &self.destination.output else {
            note(format!("{} expects the library beside it as {cell_name}.lib", other.display()));
            return Ok(format!("{cell_name}.lib"));
        };
        let (library, other) = (std::path::absolute(library)?, std::path::absolute(other)?);
        let shared = library.components().zip(other.components()).take_while(|(a, b)| a == b).count();
        if shared == 0 {
            // No relative path leads to another drive.
            return Ok(library.to_string_lossy().replace('\\', "/"));
        }
        let up = std::iter::repeat_n("..".into(), other.components().count().saturating_sub(shared + 1));
        let down = library.components().skip(shared).map(|part| part.as_os_str().to_string_lossy());
        Ok(Vec::from_iter(up.chain(down)).join("/"))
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
            output.finish_with_json(
                &json!({ "passed": findings.is_empty(), "findings": Vec::from_iter(findings.iter().map(super::json::finding)) }),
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
        let mut options = ImportOptions::default();
        (options.subcircuit, options.dialect) = (self.subckt, self.dialect);
        (options.rated_voltage, options.name) = (self.voltage, self.name);
        let (cell, notes) = read(&self.file)?.import(&options)?;
        notes.iter().for_each(tell);
        self.destination.open()?.finish_with(cell.to_toml())
    }
}
