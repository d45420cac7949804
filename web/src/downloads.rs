//! The files that the page offers, each with the command that writes it.

use crate::command::Command;
use crate::inputs::{Input, Role, with_role};
use crate::reply::{CellFile, Download, Reply, Result};
use crate::settings::{Settings, Values};
use crate::{fields, measurements};
use scspice::units::typeset;
use scspice::{Cell, Dialect, Library, LibraryOptions, Model, Options, choices};
use serde::Deserialize;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Library,
    LtspiceSymbol,
    KicadSymbol,
    Bench,
    VerilogA,
    Report,
}

/// `measured` holds the user's files and the values of their form, which only a report needs.
pub fn make(
    file: &CellFile,
    kind: Kind,
    values: &Values,
    measured: (&[Input], &Values),
    reply: &mut Reply,
) -> Result<()> {
    let (download, command) = match kind {
        Kind::VerilogA => verilog_a(file, values, reply)?,
        Kind::Report => {
            if Settings::new(&[fields::NETWORK], values).given().next().is_some() {
                reply.say(
                    "the report is on one cell as step 1 describes it, without the bank, corner or accuracy above",
                );
            }
            report(file, measured, reply)?
        }
        Kind::Library | Kind::LtspiceSymbol | Kind::KicadSymbol | Kind::Bench => spice(file, kind, values, reply)?,
    };
    reply.download = Some(download);
    reply.commands.push(command.line());
    Ok(())
}

/// The cell at its corner and wear, under the name that was asked for.
fn prepared(file: &CellFile, settings: &Settings, reply: &mut Reply) -> Result<Cell> {
    let (cell, notes) = file.parse()?.under(&settings.condition()?)?;
    reply.add_notes(&notes);
    Ok(settings.parsed("name", |name| Ok(cell.renamed(name)?))?.unwrap_or(cell))
}

fn spice(file: &CellFile, kind: Kind, values: &Values, reply: &mut Reply) -> Result<(Download, Command)> {
    let settings = Settings::new(&[fields::SPICE, fields::RENAMING, fields::NETWORK], values);
    let cell = prepared(file, &settings, reply)?;
    let dialect = settings.choice("dialect", choices::DIALECTS)?.unwrap_or(Dialect::Ngspice);
    let mut options = LibraryOptions::new(dialect);
    options.form = settings.choice("form", choices::FORMS)?.unwrap_or(options.form);
    options.initial = !settings.is_on("no-initial");
    options.thermal_pin = settings.is_on("thermal-pin");
    let network = settings.network()?;
    let model = Model::new(&cell, &network)?.in_form(options.form)?;
    reply.add_notes(model.notes());
    let is_bank = network.series > 1 || network.parallel > 1;
    reply.summary = typeset(&model.to_string());
    if is_bank {
        reply
            .summary
            .insert_str(0, &format!("A bank of {} in series and {} in parallel. ", network.series, network.parallel));
    }
    if is_bank && !settings.is_on("name") {
        reply.say("the bank has its cell's name, so a deck cannot hold both unless the subcircuit gets another");
    }

    let models = [model];
    let (library, library_name) = (Library::new(&models, options), format!("{}.lib", cell.name()));
    let command = Command::new("emit").file(&file.argument).flags(&settings).output("-o", &library_name);
    let (flag, ending, needed_dialect, text) = match kind {
        Kind::LtspiceSymbol => ("--symbol", "asy", Dialect::Ltspice, library.ltspice_symbol(&library_name)?),
        Kind::KicadSymbol => ("--kicad", "kicad_sym", Dialect::Ngspice, library.kicad_symbols(&library_name)?),
        Kind::Bench => ("--bench", "cir", dialect, library.bench(&library_name)?),
        _ => return Ok((Download { name: library_name, text: library.text()? }, command)),
    };
    let name = format!("{}.{ending}", cell.name());
    reply.say(format!("{name} expects {library_name} in the same folder"));
    if needed_dialect != dialect {
        reply.say(format!("{name} needs a library for {needed_dialect}, and the simulator above is {dialect}"));
    }
    let command = command.output(flag, &name);
    Ok((Download { name, text }, command))
}

fn verilog_a(file: &CellFile, values: &Values, reply: &mut Reply) -> Result<(Download, Command)> {
    let settings = Settings::new(&[fields::RENAMING, fields::NETWORK], values);
    let cell = prepared(file, &settings, reply)?;
    let model = Model::new(&cell, &settings.network()?)?.physical();
    reply.add_notes(model.notes());
    let name = format!("{}.va", cell.name());
    let command = Command::new("export").file(&file.argument).flag("format", "verilog-a").flags(&settings);
    let command = command.output("-o", &name);
    Ok((Download { name, text: model.verilog_a()? }, command))
}

/// The report is on one cell, as it was measured, so the library's form has no say in it.
fn report(file: &CellFile, (inputs, values): (&[Input], &Values), reply: &mut Reply) -> Result<(Download, Command)> {
    let inputs = with_role(inputs, Role::Measurement);
    let no_values = Values::new();
    let settings = Settings::new(&[fields::MEASUREMENT], if inputs.is_empty() { &no_values } else { values });
    // The reader's notes are on the page already.
    let measurements = measurements::read(&inputs, &settings, &mut Reply::default())?;
    let model = Model::new(&file.parse()?, &Options::default())?;
    let report = model.report(&measurements, &measurements::treatment(&settings)?)?;
    reply.say("the report lacks the check of the library in ngspice, which the command adds");
    let name = format!("{}.html", file.name);
    let command =
        inputs.iter().fold(Command::new("report").file(&file.argument), |command, input| command.file(&input.name));
    let command = command.flags_spelled(&settings, |flag| if flag == "temperature" { "measured-at" } else { flag });
    let command = command.output("-o", &name);
    Ok((Download { name, text: report.html }, command))
}
