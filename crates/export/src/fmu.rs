//! A functional mock-up unit of FMI 2.0. Only `cell.h` and the description depend on the cell.

use super::code::{Block, Language::C, Routine, variable};
use crate::subject::{Subject, about, identifier, is_a_voltage};
use askama::Template;
use scspice_common::Note;
use scspice_common::{Error, Result};
use scspice_network::Model;
use scspice_network::equations::{Expression, Function, GROUND, Notation, Parameter, TEMPERATURE, Unknown, VOLTAGE};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Cursor, Write};
use zip::write::{SimpleFileOptions, ZipWriter};

const SOURCES: [(&str, &str); 4] = [
    ("fmu.c", include_str!("../templates/fmu/fmu.c")),
    ("fmi2.h", include_str!("../templates/fmu/fmi2.h")),
    ("bank.h", include_str!("../templates/fmu/bank.h")),
    ("integrator.h", include_str!("../templates/fmu/integrator.h")),
];

// Value references, as in `fmu.c`. The parameters follow in the order of `Parameter::ALL`, then the ambient.
const FIRST_PARAMETER: usize = 5;
const FIRST_STATE: usize = 16;

/// A functional mock-up unit, from `Model::fmu`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fmu {
    /// The `.fmu` file.
    pub bytes: Vec<u8>,
    /// Whether it has a binary for this system. If not, a note says how to add one.
    pub has_binary: bool,
    /// What was left out.
    pub notes: Vec<Note>,
}

#[derive(Template)]
#[template(path = "fmu/cell.h", escape = "none")]
struct Header<'a> {
    version: &'static str,
    about: Vec<String>,
    guid: String,
    subject: &'a Subject,
    heats: bool,
    /// The states first.
    unknowns: Vec<&'a Unknown>,
    states: usize,
    nominals: String,
    deviations: Vec<String>,
    conductance: String,
    functions: Vec<Routine>,
    start: String,
    evaluation: String,
}

#[derive(Template)]
#[template(path = "fmu/modelDescription.xml", escape = "html")]
struct Description<'a> {
    name: &'a str,
    identifier: &'a str,
    header: &'a Header<'a>,
    variables: Vec<Variable>,
    /// Positions among those, from 1.
    outputs: Vec<usize>,
    derivatives: Vec<usize>,
    initial_unknowns: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Input,
    Output,
    /// With its default and its least value.
    Parameter(f64, Option<f64>),
    /// With its nominal value.
    State(f64),
    /// Of the variable before it.
    Derivative,
}

struct Variable {
    name: String,
    reference: usize,
    role: Role,
    unit: String,
    meaning: String,
}

impl Variable {
    fn new(name: &str, reference: usize, role: Role, unit: &str, meaning: &str) -> Self {
        Self { name: name.into(), reference, role, unit: unit.into(), meaning: meaning.into() }
    }
}

/// What builds an FMU's binary from its C sources.
pub trait Toolchain {
    /// Compiles `fmu.c` among `sources`, each of which is a name and a text.
    fn compile(&self, sources: &[(&str, &str)]) -> io::Result<Binary>;
}

/// What a [`Toolchain`] made.
pub struct Binary {
    /// FMI 2.0's name for the system that it runs on, such as `linux64`.
    pub platform: String,
    /// The end of a shared library's name there, such as `.so`.
    pub suffix: &'static str,
    /// The shared library, or the reason why there is none.
    pub content: std::result::Result<Vec<u8>, String>,
}

/// An FMU of the model, with the C sources and whatever binary the toolchain makes of them.
pub fn fmu(model: &Model, toolchain: &dyn Toolchain) -> Result<Fmu> {
    let (subject, identifier) = (Subject::new(model)?, identifier(model.cell().name()));
    let mut header = Header::new(model, &subject);
    header.guid = fingerprint(&header.render().map_err(Error::rendering)?);
    let cell_header = header.render().map_err(Error::rendering)? + "\n";
    let description = Description::new(model, &identifier, &header).render().map_err(Error::rendering)?;
    let sources = Vec::from_iter(SOURCES.into_iter().chain([("cell.h", cell_header.as_str())]));
    let mut files = vec![("modelDescription.xml".into(), description.into_bytes())];
    files.extend(sources.iter().map(|&(name, text)| (format!("sources/{name}"), text.into())));
    let mut notes = Vec::new();
    if subject.equations.inductance.is_some() {
        notes.push(Note::new("an FMU is given its current, which may jump, so the series inductance is left out"));
    }
    let Binary { platform, suffix, content } = toolchain.compile(&sources)?;
    let place = format!("binaries/{platform}/{identifier}{suffix}");
    let has_binary = content.is_ok();
    match content {
        Ok(binary) => files.push((place, binary)),
        Err(reason) => notes.push(Note::warning(format!(
            "the FMU has sources and no binary: {reason}. Export it again with a compiler, which `CC` names; or \
             build sources/fmu.c as a shared library, and add that to the archive as {place}"
        ))),
    }
    Ok(Fmu { bytes: archive(&files)?, has_binary, notes })
}

fn archive(files: &[(String, Vec<u8>)]) -> io::Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Deflated);
    for (name, content) in files {
        zip.start_file(name, options)?;
        zip.write_all(content)?;
    }
    Ok(zip.finish()?.into_inner())
}

/// What ties a description to its binary.
fn fingerprint(text: &str) -> String {
    let [a, b] = [0, 1].map(|half| {
        let mut hasher = DefaultHasher::new();
        (half, text).hash(&mut hasher);
        format!("{:016x}", hasher.finish())
    });
    format!("{{{}-{}-{}-{}-{}}}", &a[..8], &a[8..12], &a[12..], &b[..4], &b[4..])
}

fn at(name: &str) -> Expression {
    Expression::Variable(name.into(), GROUND.into())
}

impl<'a> Header<'a> {
    fn new(model: &Model, subject: &'a Subject) -> Self {
        let (balances, budget) = (&subject.balances, &subject.equations.budget);
        let mut unknowns = Vec::from_iter(&balances.unknowns);
        unknowns.sort_by_key(|own| own.storage.is_none());
        let list = |values: &[f64]| Vec::from_iter(values.iter().map(|&own| C.number(own))).join(", ");
        let nominal = |own: &&Unknown| own.storage.as_ref().map_or(subject.rated_voltage, |storage| storage.nominal);
        let functions = balances.functions.iter().cloned().chain(budget.functions.iter().filter_map(Function::of));
        let (mut start, heats) = (Block::new(C, 4), model.cell().thermal.is_some());
        balances.constants.iter().for_each(|own| start.give(&format!("const double {} =", own.name), &own.value));
        unknowns.iter().for_each(|own| start.give(&format!("x[X_{}] =", own.name), &own.start));
        Self {
            version: env!("CARGO_PKG_VERSION"),
            about: about(model, "the parameter ambient"),
            guid: String::new(),
            states: unknowns.iter().filter(|own| own.storage.is_some()).count(),
            nominals: list(&Vec::from_iter(unknowns.iter().map(nominal))),
            deviations: subject
                .bank
                .deviations()
                .iter()
                .map(|by| list(&[by.capacitance, by.resistance, by.leakage]))
                .collect(),
            conductance: C.number(subject.bank.balance.map_or(0.0, f64::recip)),
            functions: functions.map(|own| Routine::new(&own, C)).collect(),
            start: start.text(),
            evaluation: evaluation(subject, heats),
            subject,
            heats,
            unknowns,
        }
    }
}

fn evaluation(Subject { balances, equations, .. }: &Subject, heats: bool) -> String {
    let mut block = Block::new(C, 4);
    for Unknown { name, .. } in &balances.unknowns {
        block.line(&format!("const double {} = x[X_{name}]", variable(name)));
    }
    for own in &balances.definitions {
        block.under(&own.title).give(&format!("const double {} =", variable(&own.name)), &own.value);
    }
    for Unknown { name, inflow, storage, title, .. } in &balances.unknowns {
        let rate = storage.iter().fold(inflow.clone(), |inflow, own| inflow / own.capacitance.clone());
        block.under(title).give(&format!("cell->rate[X_{name}] ="), &rate);
    }
    block.under("The outputs.").give("cell->voltage =", &at(VOLTAGE));
    block.give("cell->energy =", &equations.budget.energy);
    block.give("cell->loss =", &equations.budget.loss);
    block.give("cell->temperature =", &if heats { at(TEMPERATURE) } else { Expression::Temperature });
    block.text()
}

impl<'a> Description<'a> {
    fn new(model: &'a Model, identifier: &'a str, header: &'a Header) -> Self {
        let mut variables = vec![
            Variable::new("current", 0, Role::Input, "A", "Current into the plus pin"),
            Variable::new("voltage", 1, Role::Output, "V", "Voltage across the pins"),
            Variable::new("stored_energy", 2, Role::Output, "J", "Energy in the capacitors"),
            Variable::new("loss", 3, Role::Output, "W", "Power that turns to heat"),
        ];
        if header.heats {
            variables.push(Variable::new("temperature", 4, Role::Output, "degC", "Temperature of the hottest cell"));
        }
        for (parameter, reference) in Parameter::ALL.into_iter().zip(FIRST_PARAMETER..) {
            let (name, value, meaning) = parameter.description();
            let (unit, least) = if is_a_voltage(parameter) { ("V", None) } else { ("1", Some(0.0)) };
            if header.subject.equations.parameters.contains(&parameter) {
                let meaning = meaning.trim_end_matches(", with or without UIC");
                variables.push(Variable::new(name, reference, Role::Parameter(value, least), unit, meaning));
            }
        }
        if model.cell().thermal.map_or(model.cell().follows_temperature(), |own| own.ambient.is_none()) {
            let (reference, role) = (FIRST_PARAMETER + Parameter::ALL.len(), Role::Parameter(25.0, Some(-100.0)));
            variables.push(Variable::new("ambient", reference, role, "degC", "Temperature of the surroundings"));
        }
        variables.extend(states(header));
        let positions = |is_wanted: fn(Role) -> bool| {
            (1..).zip(&variables).filter(|(_, own)| is_wanted(own.role)).map(|(position, _)| position).collect()
        };
        Self {
            name: model.cell().name(),
            outputs: positions(|role| role == Role::Output),
            derivatives: positions(|role| role == Role::Derivative),
            initial_unknowns: positions(|role| !matches!(role, Role::Input | Role::Parameter(..))),
            identifier,
            header,
            variables,
        }
    }
}

/// Each state of each cell, and its derivative.
fn states(header: &Header) -> Vec<Variable> {
    let (cells, mut variables) = (header.deviations.len(), Vec::new());
    for cell in 1..=cells {
        for Unknown { name, storage, title, .. } in &header.unknowns {
            let Some(storage) = storage else { continue };
            let name = if cells > 1 { format!("cell{cell}.{name}") } else { format!("cell.{name}") };
            let (reference, unit) = (FIRST_STATE + variables.len(), storage.unit.symbol());
            variables.push(Variable::new(&name, reference, Role::State(storage.nominal), unit, title));
            let (rate, meaning) = (format!("der({name})"), format!("Rate of {name}"));
            variables.push(Variable::new(&rate, reference + 1, Role::Derivative, &format!("{unit}/s"), &meaning));
        }
    }
    variables
}
