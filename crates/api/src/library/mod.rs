//! SPICE libraries, and what goes with them.

mod bench;
pub mod import;
pub mod record;
mod symbols;
pub mod text;

use crate::{Dialect, Model};
use scspice_common::Result;
use scspice_common::refuse;
use scspice_network::equations::Interface;
use scspice_spice::translate::Origin;
use scspice_spice::{Line, Netlist};

/// How a library is written. Start from [`LibraryOptions::new`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LibraryOptions {
    /// The simulator.
    pub dialect: Dialect,
    /// Whether the subcircuit has `V0`, as by default. Without it a cell starts from the circuit's DC solution.
    pub initial: bool,
    /// Whether a cell with `[thermal]` has a third pin, at its temperature in °C.
    pub thermal_pin: bool,
}

impl LibraryOptions {
    /// The usual library for a simulator.
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, initial: true, thermal_pin: false }
    }

    fn interface(self) -> Interface {
        Interface { initial: self.initial, thermal_pin: self.thermal_pin }
    }
}

/// One subcircuit for each of some models, and the files that go with them. Each of those takes the library's `path`
/// as seen from its own folder.
#[derive(Clone, Copy, Debug)]
pub struct Library<'a> {
    models: &'a [Model],
    options: LibraryOptions,
}

impl<'a> Library<'a> {
    /// Nothing is written yet.
    pub fn new(models: &'a [Model], options: LibraryOptions) -> Self {
        Self { models, options }
    }

    /// The `.lib` file.
    pub fn text(&self) -> Result<String> {
        if self.models.is_empty() {
            refuse!("a library needs a cell");
        }
        text::render(self.models, self.options)
    }

    /// The `.asy` file of a library of one model.
    pub fn ltspice_symbol(&self, path: &str) -> Result<String> {
        symbols::ltspice(self.only()?, self.options, quotable(path)?)
    }

    /// The `.kicad_sym` file.
    pub fn kicad_symbols(&self, path: &str) -> Result<String> {
        symbols::kicad(self.models, self.options, quotable(path)?)
    }

    /// A test deck for a library of one model. Its header gives the values to expect.
    pub fn bench(&self, path: &str) -> Result<String> {
        bench::render(self.only()?, self.options, quotable(path)?)
    }

    fn only(&self) -> Result<&Model> {
        let [model] = self.models else { refuse!("an LTspice symbol and a test bench are for one cell") };
        Ok(model)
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
    let own = |line: &Line| line.text.strip_prefix("* Supercapacitor models for ")?.split(',').next()?.parse().ok();
    Origin::of(netlist, netlist.lines.iter().find_map(own).or(stated))
}
