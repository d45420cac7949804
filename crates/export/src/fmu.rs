//! A functional mock-up unit of FMI 2.0. Only `cell.h` and the description depend on the cell.

use super::code::{Block, Language::C, Routine, variable};
use crate::dependencies::{Dependence, Dependencies};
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

/// The input's position among the variables, counted from 1.
const CURRENT_POSITION: usize = 1;
/// In parallel strings every rate depends on every state, so the lists grow with the square of the cells. This many
/// entries are about 10 MB of XML.
const MAX_LISTED_DEPENDENCIES: usize = 2_000_000;

/// A functional mock-up unit, from `Model::fmu`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fmu {
    /// The `.fmu` file.
    pub bytes: Vec<u8>,
    /// Whether it has a binary for this system. If not, and no targets were named, a note says why.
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
    identifier: String,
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
    header: &'a Header<'a>,
    variables: Vec<Variable>,
    structure: [(&'static str, Vec<Entry>); 3],
}

/// A computed variable in the description's `ModelStructure`.
struct Entry {
    /// Its position among the variables, counted from 1.
    position: usize,
    /// The positions of those that it depends on.
    dependencies: Option<String>,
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

/// What builds an FMU's binaries from its C sources.
pub trait Toolchain {
    /// Compiles `fmu.c` among `sources`, each of which is a name and a text. `identifier` is the model's name in C.
    fn build(&self, identifier: &str, sources: &[(&str, &str)]) -> Result<Build>;
}

/// What a [`Toolchain`] made.
#[derive(Default)]
pub struct Build {
    /// Each shared library, after its path in the archive.
    pub binaries: Vec<(String, Vec<u8>)>,
    /// Whether one of them is for this system.
    pub runs_here: bool,
    /// What the user should know of them.
    pub notes: Vec<Note>,
}

/// An FMU of the model, with the C sources and whatever binaries the toolchain makes of them.
pub fn fmu(model: &Model, toolchain: &dyn Toolchain) -> Result<Fmu> {
    let system = EquationSystem::new(model)?;
    let mut header = Header::new(model, &system);
    header.guid = fingerprint(&header.render().map_err(Error::rendering)?);
    let cell_header = header.render().map_err(Error::rendering)? + "\n";
    let description = Description::new(model, &header);
    let sources = Vec::from_iter(SOURCES.into_iter().chain([("cell.h", cell_header.as_str())]));
    let mut files = vec![("modelDescription.xml".into(), description.render().map_err(Error::rendering)?.into_bytes())];
    files.extend(sources.iter().map(|&(name, text)| (format!("sources/{name}"), text.into())));
    let mut notes = Vec::new();
    if system.equations.inductance.is_some() {
        notes.push(Note::new("an FMU is given its current, which may jump, so the series inductance is left out"));
    }
    if description.structure.iter().flat_map(|(_, entries)| entries).any(|entry| entry.dependencies.is_none()) {
        notes.push(Note::warning(
            "this bank's states depend on one another in too many ways to list, and PyFMI takes no list for no \
             dependence; there, use co-simulation, or linearise with use_structure_info=False",
        ));
    }
    let build = toolchain.build(&header.identifier, &sources)?;
    files.extend(build.binaries);
    notes.extend(build.notes);
    Ok(Fmu { bytes: archive(&files)?, has_binary: build.runs_here, notes })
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
            identifier: identifier(model.cell().name()),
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

/// One cell's part in each output, after its name in C, and in the order of the variables.
fn output_values(system: &EquationSystem, heats: bool) -> [(&'static str, Expression); 4] {
    [
        ("voltage", value_of(VOLTAGE)),
        ("energy", system.equations.budget.energy.clone()),
        ("loss", system.equations.budget.loss.clone()),
        ("temperature", if heats { value_of(TEMPERATURE) } else { Expression::Temperature }),
    ]
}

fn evaluation(system: &EquationSystem, heats: bool) -> String {
    let (balances, mut block) = (&system.balances, Block::new(C, 4));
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
    for (name, value) in output_values(system, heats) {
        block.heading("The outputs.").assign(&format!("cell->{name} ="), &value);
    }
    block.text()
}

impl<'a> Description<'a> {
    fn new(model: &'a Model, header: &'a Header) -> Self {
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
        Self { name: model.cell().name(), structure: structure(header, &variables), header, variables }
    }
}

/// The outputs, the derivatives and the initial unknowns, each under the name of its XML element.
fn structure(header: &Header, variables: &[Variable]) -> [(&'static str, Vec<Entry>); 3] {
    let positions = |is_wanted: fn(Role) -> bool| {
        let wanted = (1..).zip(variables).filter(|(_, variable)| is_wanted(variable.role));
        Vec::from_iter(wanted.map(|(position, _)| position))
    };
    let outputs = positions(|role| role == Role::Output);
    let parameters = positions(|role| matches!(role, Role::Parameter(..)));
    let states = positions(|role| matches!(role, Role::State(_)));
    let list = |has_current: bool, others: &[usize]| {
        let current = has_current.then_some(&CURRENT_POSITION);
        Vec::from_iter(current.into_iter().chain(others).map(usize::to_string)).join(" ")
    };
    let in_a_run = |dependence: &Dependence| {
        list(dependence.on_current, &Vec::from_iter(dependence.on_states.iter().map(|&state| states[state])))
    };
    // At the start, each state follows from the parameters.
    let at_the_start = |position, has_current| Entry { position, dependencies: Some(list(has_current, &parameters)) };

    let dependencies = Dependencies::new(header.system);
    let (mut output_entries, mut derivative_entries, mut initial_entries) = (Vec::new(), Vec::new(), Vec::new());
    for (position, (name, mut value)) in outputs.into_iter().zip(output_values(header.system, header.heats)) {
        if name == "loss" && header.system.bank.balance.is_some() {
            // `fmu.c` adds the loss in the balancing resistor, which follows the cell's voltage.
            value = value + value_of(VOLTAGE);
        }
        let dependence = dependencies.of_output(&value);
        output_entries.push(Entry { position, dependencies: Some(in_a_run(&dependence)) });
        initial_entries.push(at_the_start(position, dependence.on_current));
    }
    let mut listed = 0;
    for (state, &position) in states.iter().enumerate() {
        // Once the lists are too long, the other rates have none, which to the standard means that they read everything.
        let dependence = (listed < MAX_LISTED_DEPENDENCIES).then(|| dependencies.of_rate(state));
        listed += dependence.as_ref().map_or(0, |dependence| dependence.on_states.len());
        derivative_entries.push(Entry { position: position + 1, dependencies: dependence.as_ref().map(in_a_run) });
        initial_entries.push(at_the_start(position, false));
        initial_entries.push(at_the_start(position + 1, dependence.is_none_or(|dependence| dependence.on_current)));
    }
    [("Outputs", output_entries), ("Derivatives", derivative_entries), ("InitialUnknowns", initial_entries)]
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
