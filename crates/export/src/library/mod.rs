//! SPICE libraries, and what goes with them.

pub mod bench;
pub mod header;
pub mod import;
pub mod record;
pub mod symbols;
pub mod text;

use scspice_common::Result;
use scspice_common::refuse;
use scspice_network::Model;
use scspice_network::equations::Interface;
use scspice_spice::Dialect;
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::translate::Origin;
use scspice_spice::{Line, Netlist};

/// How a subcircuit is built. Its name, pins and parameters are the same in every form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// The storage is a copy that is tied to ground. It converges in stacks and converters.
    #[default]
    Grounded,
    /// The real resistors, inductor and capacitors stand between the pins, where they can be read, probed and edited.
    Circuit,
}

/// The model with the network that a library of a form has.
pub fn in_form(model: &Model, form: Form) -> Result<Model> {
    match form {
        Form::Grounded => model.for_library(),
        Form::Circuit => model.for_circuit(),
    }
}

/// How a library is written. Start from [`LibraryOptions::new`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LibraryOptions {
    /// The simulator that the library is for.
    pub dialect: Dialect,
    /// Whether the subcircuit has `V0`, as by default. Without it a cell starts from the circuit's DC solution.
    pub initial: bool,
    /// Whether a cell with `[thermal]` has a third pin, at its temperature in °C.
    pub thermal_pin: bool,
    /// How the subcircuit is built.
    pub form: Form,
}

impl LibraryOptions {
    /// The usual library for a simulator.
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, initial: true, thermal_pin: false, form: Form::default() }
    }

    fn interface(self) -> Interface {
        Interface {
            initial: self.initial,
            thermal_pin: self.thermal_pin,
            host: scspice_spice::write::host(self.dialect),
        }
    }
}

fn quotable(path: &str) -> Result<&str> {
    if path.contains(|c: char| c.is_control() || "\"\\;".contains(c)) {
        refuse!(
            "the library's name `{}` cannot stand in a netlist or a symbol; leave out quotes and semicolons",
            scspice_common::text::excerpt(path)
        );
    }
    Ok(path)
}

/// Whose a library is. One from scspice says so in its first line.
pub fn origin(netlist: &Netlist, stated: Option<Dialect>) -> Origin {
    let from_header =
        |line: &Line| line.text.strip_prefix("* Supercapacitor models for ")?.split(',').next()?.parse().ok();
    Origin::of(netlist, netlist.lines.iter().find_map(from_header).or(stated))
}

/// What messages call a netlist.
pub fn name(netlist: &Netlist) -> String {
    netlist.files.first().map_or("the netlist".into(), |path| path.display().to_string())
}

/// The name, as written, of the subcircuit that is `named`, else of the `usual` one, else of the only one.
pub fn part(netlist: &Netlist, named: Option<&str>, usual: &str) -> Result<String> {
    let hierarchy = Hierarchy::new(&netlist.cards, Dialect::Ngspice)?;
    if let Some(hidden) = hierarchy.definitions[0].cards.iter().find(|card| card.name == scspice_spice::ENCRYPTED)
        && hierarchy.definitions.len() == 1
    {
        return Err(hidden.error("it is encrypted, and runs only in its own simulator").into());
    }
    let usual = hierarchy.find(&usual.to_lowercase(), 0).map(|_| usual);
    let found = hierarchy.part(named.or(usual)).map_err(|error| error.about(name(netlist)))?;
    Ok(hierarchy.definitions[found].label().to_owned())
}
