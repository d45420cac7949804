//! A functional mock-up unit of FMI 2.0. Only `cell.h` and the description depend on the cell.

use super::code::{Block, Language::C, Routine, variable};
use crate::system::{EquationSystem, about, identifier, is_a_voltage};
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
    system: &'a EquationSystem,
    heats: bool,
    /// The states, and then the algebraic unknowns.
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
    /// Positions among the variables, counted from 1.
    outputs: Vec<usize>,
    derivatives: Vec<usize>,
    initial_unknowns: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Input,
    Output,
    /// A parameter, with its default and its least value.
    Parameter(f64, Option<f64>),
    /// A state, with its nominal value.
    State(f64),
    /// The derivative of the variable before it.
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
    let (system, identifier) = (EquationSystem::new(model)?, identifier(model.cell().name()));
    let mut header = Header::new(model, &system);
    header.guid = fingerprint(&header.render().map_err(Error::rendering)?);
    let cell_header = header.render().map_err(Error::rendering)? + "\n";
    let description = Description::new(model, &identifier, &header).render().map_err(Error::rendering)?;
    let sources = Vec::from_iter(SOURCES.into_iter().chain([("cell.h", cell_header.as_str())]));
    let mut files = vec![("modelDescription.xml".into(), description.into_bytes())];
    files.extend(sources.iter().map(|&(name, text)| (format!("sources/{name}"), text.into())));
    let mut notes = Vec::new();
    if system.equations.inductance.is_some() {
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

fn value_of(name: &str) -> Expression {
    Expression::Variable(name.into(), GROUND.into())
}

impl<'a> Header<'a> {
    fn new(model: &Model, system: &'a EquationSystem) -> Self {
        let (balances, budget) = (&system.balances, &system.equations.budget);
        let mut unknowns = Vec::from_iter(&balances.unknowns);
        unknowns.sort_by_key(|unknown| unknown.storage.is_none());
        let list = |values: &[f64]| Vec::from_iter(values.iter().map(|&value| C.number(value))).join(", ");
        let nominal =
            |unknown: &&Unknown| unknown.storage.as_ref().map_or(system.rated_voltage, |storage| storage.nominal);
        let functions = balances.functions.iter().cloned().chain(budget.functions.iter().filter_map(Function::of));
        let (mut start, heats) = (Block::new(C, 4), model.cell().thermal.is_some());
        for constant in &balances.constants {
            start.assign(&format!("const double {} =", constant.name), &constant.value);
        }
        for unknown in &unknowns {
            start.assign(&format!("x[X_{}] =", unknown.name), &unknown.start);
        }
        Self {
            version: env!("CARGO_PKG_VERSION"),
            about: about(model, "the parameter ambient"),
            guid: String::new(),
            states: unknowns.iter().filter(|unknown| unknown.storage.is_some()).count(),
            nominals: list(&Vec::from_iter(unknowns.iter().map(nominal))),
            deviations: system
                .bank
                .deviations()
                .iter()
                .map(|deviation| list(&[deviation.capacitance, deviation.resistance, deviation.leakage]))
                .collect(),
            conductance: C.number(system.bank.balance.map_or(0.0, f64::recip)),
            functions: functions.map(|function| Routine::new(&function, C)).collect(),
            start: start.text(),
            evaluation: evaluation(system, heats),
            system,
            heats,
            unknowns,
        }
    }
}

fn evaluation(EquationSystem { balances, equations, .. }: &EquationSystem, heats: bool) -> String {
    let mut block = Block::new(C, 4);
    for Unknown { name, .. } in &balances.unknowns {
        block.line(&format!("const double {} = x[X_{name}]", variable(name)));
    }
    for definition in &balances.definitions {
        block
            .heading(&definition.title)
            .assign(&format!("const double {} =", variable(&definition.name)), &definition.value);
    }
    for Unknown { name, inflow, storage, title, .. } in &balances.unknowns {
        let rate = match storage {
            Some(storage) => inflow.clone() / storage.capacitance.clone(),
            None => inflow.clone(),
        };
        block.heading(title).assign(&format!("cell->rate[X_{name}] ="), &rate);
    }
    block.heading("The outputs.").assign("cell->voltage =", &value_of(VOLTAGE));
    block.assign("cell->energy =", &equations.budget.energy);
    block.assign("cell->loss =", &equations.budget.loss);
    block.assign("cell->temperature =", &if heats { value_of(TEMPERATURE) } else { Expression::Temperature });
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
            let (name, value, meaning) = (parameter.name(), parameter.default_value(), parameter.meaning());
            let (unit, least) = if is_a_voltage(parameter) { ("V", None) } else { ("1", Some(0.0)) };
            if header.system.equations.parameters.contains(&parameter) {
                let meaning = meaning.trim_end_matches(", with or without UIC");
                variables.push(Variable::new(name, reference, Role::Parameter(value, least), unit, meaning));
            }
        }
        if model.cell().thermal.map_or(model.cell().follows_temperature(), |thermal| thermal.ambient.is_none()) {
            let (reference, role) = (
                FIRST_PARAMETER + Parameter::ALL.len(),
                Role::Parameter(25.0, Some(*scspice_common::units::VALID_TEMPERATURES.start())),
            );
            variables.push(Variable::new("ambient", reference, role, "degC", "Temperature of the surroundings"));
        }
        variables.extend(states(header));
        let positions = |is_wanted: fn(Role) -> bool| {
            (1..)
                .zip(&variables)
                .filter(|(_, variable)| is_wanted(variable.role))
                .map(|(position, _)| position)
                .collect()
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
