//! The ways to a cell: a data sheet, a built-in name, or files.

use crate::command::Command;
use crate::inputs::{Input, Role, with_role};
use crate::reply::{CellFile, Failure, Figure, Reply, Result, shown};
use crate::settings::{ANY_COUNT, Settings, Values, quantity};
use crate::{fields, measurements};
use scspice::units::Unit;
use scspice::{Cell, DataSheet, FitOptions, FittedFigure, ImportOptions, Netlist, choices};

/// Hands on a cell that `command` writes to a file.
fn hand_on(cell: &Cell, command: Command, reply: &mut Reply) {
    let argument = format!("{}.toml", cell.name());
    reply.commands.push(command.output("-o", &argument).line());
    reply.cell = Some(CellFile { name: cell.name().into(), text: cell.to_toml(), argument });
}

pub fn data_sheet(values: &Values, reply: &mut Reply) -> Result<()> {
    let settings = Settings::new(&[fields::DATA_SHEET], values);
    let positive = |flag, unit| Ok::<_, Failure>((flag, settings.positive(flag, unit)?));
    let celsius = |flag| Ok::<_, Failure>((flag, settings.quantity(flag, Unit::Celsius)?));
    let mut sheet = DataSheet::new(
        settings.required("capacitance", Unit::Farad)?,
        settings.required("esr", Unit::Ohm)?,
        settings.required("voltage", Unit::Volt)?,
    );
    sheet.typical = settings.is_on("typical");
    sheet.leakage = settings.positive("leakage", Unit::Ampere)?;
    sheet.inductance = settings.positive("inductance", Unit::Henry)?;
    sheet.esr_ac = settings.positive("esr-ac", Unit::Ohm)?;
    sheet.capacitance_tolerance = settings.parsed("capacitance-tolerance", tolerance)?;
    sheet.cells = settings.count("cells", ANY_COUNT)?;
    sheet.minimum_voltage = settings.quantity("minimum-voltage", Unit::Volt)?;
    sheet.cold_esr = settings.pair(
        [positive("cold-esr", Unit::Ohm)?, celsius("cold-temperature")?],
        "the ESR in the cold and its temperature are needed together",
    )?;
    sheet.thermal = settings.pair(
        [positive("thermal-resistance", Unit::KelvinPerWatt)?, positive("thermal-capacitance", Unit::JoulePerKelvin)?],
        "the thermal resistance and the heat capacity are needed together",
    )?;
    sheet.life = settings.pair(
        [positive("life", Unit::Second)?, celsius("life-temperature")?],
        "the rated life and its temperature are needed together",
    )?;
    let (cell, notes) = Cell::from_data_sheet(settings.text("name").unwrap_or("cell"), &sheet)?;
    reply.add_notes(&notes);
    hand_on(&cell, Command::new("new").flags(&settings), reply);
    Ok(())
}

/// Parses `-10%..30%`, `20%` or `±20%` into the lowest and the highest relative deviation.
fn tolerance(text: &str) -> Result<(f64, f64)> {
    if let Some((low, high)) = text.split_once("..") {
        return Ok((quantity(low, Unit::Ratio)?, quantity(high, Unit::Ratio)?));
    }
    let deviation = quantity(text.trim_start_matches('±'), Unit::Ratio)?.abs();
    Ok((-deviation, deviation))
}

pub fn built_in(values: &Values, reply: &mut Reply) -> Result<()> {
    let name = values.get("cell").cloned().unwrap_or_default();
    let cell = Cell::built_in().find(|cell| cell.name() == name).ok_or_else(|| Failure::new("choose a cell"))?;
    reply.cell = Some(CellFile { text: cell.to_toml(), argument: name.clone(), name });
    Ok(())
}

/// Measurements alone are fitted. Beside a cell file or a library, they are compared with its cell.
pub fn files(inputs: &[Input], values: &Values, reply: &mut Reply) -> Result<()> {
    reply.roles = inputs.iter().map(|input| input.role).collect();
    let measured = with_role(inputs, Role::Measurement);
    let cell = match (&with_role(inputs, Role::Cell)[..], &with_role(inputs, Role::Library)[..]) {
        ([], []) => return fit(&measured, values, reply),
        ([file], []) => {
            let cell = Cell::parse(&file.name, &file.content)?;
            reply.cell = Some(CellFile { name: cell.name().into(), text: cell.to_toml(), argument: file.name.clone() });
            cell
        }
        ([], libraries @ [first, ..]) => {
            // Dropped files come in no order, and the one that includes the others is seldom named .inc.
            let top = libraries.iter().find(|input| !input.name.to_lowercase().ends_with(".inc"));
            import(top.unwrap_or(first), inputs, values, reply)?
        }
        _ => return Err(Failure::new("these files describe more than one cell; keep one cell file or one library")),
    };
    if !measured.is_empty() {
        let settings = Settings::new(&[fields::MEASUREMENT], values);
        let measurements = measurements::read(&measured, &settings, reply)?;
        let comparison = cell.compare(&measurements, &measurements::treatment(&settings)?)?;
        reply.add_notes(&comparison.notes);
        reply.printout = comparison.to_string();
        measurements::show_comparison(&comparison, reply)?;
        // The command compares one file at a time, so values that go by file are shown only for a single one.
        let argument = reply.cell.as_ref().map(|file| file.argument.clone());
        if let Some(argument) = argument.filter(|_| measured.len() == 1 || settings.given().next().is_none()) {
            let compare = |input: &&Input| Command::new("compare").file(&argument).file(&input.name).flags(&settings);
            reply.commands.extend(measured.iter().map(|input| compare(input).output("-o", "compared.csv").line()));
        }
    }
    Ok(())
}

fn import(library: &Input, inputs: &[Input], values: &Values, reply: &mut Reply) -> Result<Cell> {
    let settings = Settings::new(&[fields::IMPORT], values);
    let libraries = with_role(inputs, Role::Library);
    let files = Vec::from_iter(libraries.iter().map(|input| (input.name.as_str(), &input.content[..])));
    let netlist = Netlist::among(&library.name, &files)?;
    if libraries.len() > netlist.files().count() {
        reply.say(format!("of the libraries only {} is read, with the files that it includes", library.name));
    }
    reply.parts = netlist.parts()?;
    let mut options = ImportOptions::default();
    options.subcircuit = settings.text("subckt").map(Into::into);
    options.name = settings.text("name").map(Into::into);
    options.rated_voltage = settings.positive("voltage", Unit::Volt)?;
    options.dialect = settings.choice("dialect", choices::DIALECTS)?;
    let (cell, notes) = netlist.import(&options)?;
    reply.add_notes(&notes);
    hand_on(&cell, Command::new("import").file(&library.name).flags(&settings), reply);
    Ok(cell)
}

fn fit(inputs: &[&Input], values: &Values, reply: &mut Reply) -> Result<()> {
    let settings = Settings::new(&[fields::FIT, fields::MEASUREMENT], values);
    let mut options = FitOptions::default();
    options.name = settings.text("name").map(Into::into);
    options.rated_voltage = settings.positive("voltage", Unit::Volt)?;
    options.kind = settings.choice("kind", choices::MODEL_KINDS)?;
    options.branches = settings.count("branches", 1..=12)?;
    options.zarcs = settings.count("zarcs", 0..=6)?;
    options.degree = settings.count("degree", 0..=5)?;
    options.capacitance = settings.positive("capacitance", Unit::Farad)?;
    options.treatment = measurements::treatment(&settings)?;
    options.treatment.band = settings.band()?;
    options.progress = crate::progress();
    let measurements = measurements::read(inputs, &settings, reply)?;
    let fit = match scspice::fit(&measurements, &options) {
        Ok(fit) => fit,
        Err(error) => {
            measurements::show_alone(&measurements, reply)?;
            return Err(error.into());
        }
    };
    reply.add_notes(&fit.notes);
    reply.printout = fit.to_string();
    reply.figures.extend(fit.capacitance.as_ref().map(|figure| beside_the_data("Capacitance", figure, "F")));
    reply.figures.extend(fit.esr.as_ref().map(|figure| beside_the_data("ESR", figure, "Ohm")));
    measurements::show_comparison(&fit.residuals, reply)?;
    let command = inputs.iter().fold(Command::new("fit"), |command, input| command.file(&input.name));
    hand_on(&fit.cell, command.flags(&settings), reply);
    Ok(())
}

fn beside_the_data(label: &'static str, figure: &FittedFigure, symbol: &str) -> Figure {
    if !figure.measured {
        return Figure::not_measured(label, &figure.method);
    }
    let remark = match figure.direct {
        Some(direct) if figure.agrees => format!("The data alone gives {}: {}", shown(direct, symbol), figure.method),
        Some(direct) => format!("The data disagrees, and gives {}: {}", shown(direct, symbol), figure.method),
        None => figure.method.clone(),
    };
    Figure { is_doubtful: !figure.agrees, ..Figure::new(label, shown(figure.value, symbol), remark) }
}
