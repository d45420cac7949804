//! `emit`, `check` and `import`.

use crate::choices::{DIALECTS, FORMS};
use crate::failure::{Passed, Result, check_result, refuse};
use crate::flags::{self, Destination, NetworkFlags, choice, positive};
use crate::messages::{print_note, print_notes};
use crate::output::{self, Output};
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Dialect, Finding, Form, ImportOptions, Library, LibraryOptions, Model, Netlist, Options, Severity};
use serde_json::json;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Emit {
    /// Cell files or built-in names; each becomes a subcircuit
    #[arg(required = true, value_name = "CELL")]
    cells: Vec<PathBuf>,
    /// The simulator that the library is for
    #[arg(long, default_value = "ngspice", value_parser = choice(DIALECTS), ignore_case = true)]
    dialect: Dialect,
    /// How the subcircuit is built: `grounded` converges in stacks and converters; `circuit` is real R, L and C, to
    /// read and edit
    #[arg(long, default_value = "grounded", value_parser = choice(FORMS))]
    form: Form,
    /// The subcircuit's name [default: the cell's name]
    #[arg(long)]
    name: Option<String>,
    /// Leave out the parameter V0 for the initial voltage, so that the cell starts from the circuit's DC solution
    #[arg(long)]
    no_initial: bool,
    /// Add a third pin for a heat sink, whose voltage is the cell's temperature in C; the cell file needs [thermal]
    #[arg(long)]
    thermal_pin: bool,
    /// Also write an LTspice symbol
    #[arg(long, value_name = "FILE.asy")]
    symbol: Option<PathBuf>,
    /// Also write a KiCad symbol library
    #[arg(long, value_name = "FILE.kicad_sym")]
    kicad: Option<PathBuf>,
    /// Also write a netlist that tests the library; its header lists the voltages that you should see
    #[arg(long, value_name = "FILE.cir")]
    bench: Option<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    network: NetworkFlags,
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

/// A file that `emit` writes beside the library, and that refers to the library by its path.
#[derive(Clone, Copy)]
enum Companion {
    LtspiceSymbol,
    KicadSymbols,
    Bench,
}

impl Companion {
    /// The dialect that the file's program needs the library in. A test bench is written in any dialect.
    fn dialect(self) -> Option<Dialect> {
        match self {
            Self::LtspiceSymbol => Some(Dialect::Ltspice),
            Self::KicadSymbols => Some(Dialect::Ngspice),
            Self::Bench => None,
        }
    }

    fn text(self, library: &Library, library_path: &str) -> Result<String> {
        Ok(match self {
            Self::LtspiceSymbol => library.ltspice_symbol(library_path)?,
            Self::KicadSymbols => library.kicad_symbols(library_path)?,
            Self::Bench => library.bench(library_path)?,
        })
    }
}

impl Emit {
    pub fn run(self) -> Result<()> {
        if self.cells.len() > 1 && (self.symbol.is_some() || self.bench.is_some() || self.name.is_some()) {
            refuse!("--name, --symbol and --bench are for one cell; emit each cell on its own for those");
        }
        let mut models: Vec<Model> = Vec::new();
        let mut first_name = None;
        for path in &self.cells {
            let cell = self.condition.load(path)?;
            let cell = cell.renamed(self.name.as_deref().unwrap_or(cell.name()))?;
            models.push(self.network.model(&cell, Options::default(), self.form)?);
            if first_name.is_none() {
                first_name = Some(cell.name().to_owned());
            }
        }
        let first_name = first_name.unwrap_or_default();
        let is_bank = self.network.series > Some(1) || self.network.parallel > Some(1);
        if is_bank && self.name.is_none() {
            print_note("the bank has its cell's name, so a deck cannot hold both; --name gives it another");
        }
        let mut options = LibraryOptions::new(self.dialect);
        options.initial = !self.no_initial;
        options.thermal_pin = self.thermal_pin;
        options.form = self.form;
        let library = Library::new(&models, options);

        // No file is written until all of them have been made, so that an error leaves none behind.
        let mut files = vec![(self.destination.open()?, library.text()?)];
        let companions = [
            (&self.symbol, Companion::LtspiceSymbol),
            (&self.kicad, Companion::KicadSymbols),
            (&self.bench, Companion::Bench),
        ];
        for (path, companion) in companions {
            let Some(path) = path else { continue };
            let library_path = self.library_as_seen_from(path, &first_name)?;
            if let Some(dialect) = companion.dialect()
                && dialect != self.dialect
            {
                print_note(format!(
                    "{} is for {dialect}, and the library for {}; --dialect changes that",
                    path.display(),
                    self.dialect
                ));
            }
            files.push((Output::open(Some(path))?, companion.text(&library, &library_path)?));
        }
        for (output, text) in files {
            output.finish_with(text)?;
        }
        Ok(())
    }

    /// The library's path from the folder of another file.
    fn library_as_seen_from(&self, other: &Path, cell_name: &str) -> Result<String> {
        let Some(library) = &self.destination.output else {
            print_note(format!("{} expects the library beside it as {cell_name}.lib", other.display()));
            return Ok(format!("{cell_name}.lib"));
        };
        let library = std::path::absolute(library)?;
        let other = std::path::absolute(other)?;
        let common_depth = library.components().zip(other.components()).take_while(|(a, b)| a == b).count();
        if common_depth == 0 {
            // No relative path leads to another drive.
            return Ok(library.to_string_lossy().replace('\\', "/"));
        }
        let up = std::iter::repeat_n("..".into(), other.components().count().saturating_sub(common_depth + 1));
        let down = library.components().skip(common_depth).map(|part| part.as_os_str().to_string_lossy());
        Ok(Vec::from_iter(up.chain(down)).join("/"))
    }
}

#[derive(Args)]
pub struct Check {
    /// The SPICE library or netlist to check
    file: PathBuf,
    /// The simulator by whose rules the file is checked
    #[arg(long, value_parser = choice(DIALECTS), ignore_case = true)]
    dialect: Dialect,
    /// Leave out the findings of a rule, such as inductor-rser
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
}

impl Check {
    pub fn run(self) -> Result<Passed> {
        let allowed = Vec::from_iter(self.allow.iter().map(String::as_str));
        let findings = read_netlist(&self.file)?.check(self.dialect, &allowed)?;
        let output = self.destination.open()?;
        let passed = findings.is_empty();
        let printed = if self.json {
            let findings = Vec::from_iter(findings.iter().map(crate::json::finding));
            output.finish_with_json(&json!({ "passed": passed, "findings": findings }))
        } else {
            output.finish_with(format_findings(&findings, self.dialect))
        };
        check_result(passed, printed)
    }
}

/// Reads a netlist, and protects it and the files that it includes from being overwritten.
fn read_netlist(path: &Path) -> Result<Netlist> {
    let netlist = Netlist::read(path)?;
    for file in netlist.files() {
        output::protect(file);
    }
    Ok(netlist)
}

/// Lists the first few findings of each rule, and counts the others.
fn format_findings(findings: &[Finding], dialect: Dialect) -> String {
    const MAX_SHOWN_PER_RULE: usize = 3;
    if findings.is_empty() {
        return format!("no finding(s) for {dialect}\n");
    }
    let mut text = String::new();
    let mut counts = BTreeMap::new();
    for Finding { file, line, text: source_line, severity, rule, message, .. } in findings {
        let count = counts.entry((*severity, *rule)).or_insert(0);
        *count += 1;
        if *count <= MAX_SHOWN_PER_RULE {
            text += &format!("{file}:{line}: {severity}: {message} [{rule}]\n    {source_line}\n");
        }
    }
    for ((severity, rule), count) in counts {
        if count > MAX_SHOWN_PER_RULE {
            let hidden = count - MAX_SHOWN_PER_RULE;
            text +=
                &format!("and {hidden} more {severity}(s) of [{rule}]; --json lists all, and --allow {rule} none\n");
        }
    }
    let total = findings.len();
    let errors = findings.iter().filter(|finding| finding.severity == Severity::Error).count();
    let warnings = total - errors;
    format!("{text}{total} finding(s) for {dialect}: {errors} error(s), {warnings} warning(s)\n")
}

#[derive(Args)]
pub struct Import {
    /// A library from scspice, or a vendor's of resistors, capacitors and series inductors
    file: PathBuf,
    /// The subcircuit to import, if the library has several
    #[arg(long, value_name = "NAME")]
    subckt: Option<String>,
    /// Read the library as this simulator would [default: recognised from the library]
    #[arg(long, value_parser = choice(DIALECTS), ignore_case = true)]
    dialect: Option<Dialect>,
    /// The rated voltage, which a vendor's library does not state
    #[arg(long, value_name = "V", value_parser = positive(Unit::Volt))]
    voltage: Option<f64>,
    /// The cell's name [default: the subcircuit's name]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    destination: Destination,
}

impl Import {
    pub fn run(self) -> Result<()> {
        let mut options = ImportOptions::default();
        options.subcircuit = self.subckt;
        options.dialect = self.dialect;
        options.rated_voltage = self.voltage;
        options.name = self.name;
        let (cell, notes) = read_netlist(&self.file)?.import(&options)?;
        print_notes(&notes);
        self.destination.open()?.finish_with(cell.to_toml())
    }
}
