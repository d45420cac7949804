//! A cell or a bank, lowered to a network.

use crate::compiler::Compilers;
use crate::{Cell, Dialect, Duty, Fmu, Form, Library, LibraryOptions, Note, Options};
use crate::{RunOptions, Simulation, Simulator, Summary, Target};
use scspice_common::Result;
use std::{fmt, io};

/// A cell or a bank as networks with a known error. It displays as a sentence on that error.
///
/// The native solver, an FMU and a Verilog-A module all have the cell's physical network. A SPICE library has a cheaper
/// one, and its header says how far that is from the physical one.
#[derive(Clone, Debug)]
pub struct Model(pub(crate) scspice_network::Model);

impl Model {
    /// Synthesises both networks. Fails if the tolerance cannot be met.
    pub fn new(cell: &Cell, options: &Options) -> Result<Self> {
        scspice_network::Model::new(&cell.0, options).map(Self)
    }

    /// Like [`Model::new`], for the native solver alone: with no temperature given, the cell is held at 25 °C. It is
    /// quicker, since a library's network is made only if one is asked for.
    pub fn held(cell: &Cell, options: &Options) -> Result<Self> {
        scspice_network::Model::held(&cell.0, options).map(Self)
    }

    /// What was assumed of its temperature, and what to beware of.
    pub fn notes(&self) -> &[Note] {
        self.0.notes()
    }

    /// The largest |Z − Z_exact| / |Z_exact| over the band and from 0 V to the rating; 0 for an exact network. It is
    /// that of the library, or of the physical network for a model from [`Model::held`].
    pub fn error(&self) -> f64 {
        self.0.error()
    }

    /// The model with the network that a library of a form has, so that it displays and gives that network's error.
    pub fn in_form(&self, form: Form) -> Result<Self> {
        scspice_export::library::in_form(&self.0, form).map(Self)
    }

    /// The model with the network that the native solver, an FMU and a Verilog-A module have.
    pub fn physical(&self) -> Self {
        Self(self.0.for_solver())
    }

    /// A SPICE library with one subcircuit under the cell's name: pins plus and minus, and parameter `V0`.
    pub fn library(&self, dialect: Dialect) -> Result<String> {
        Library::new(std::slice::from_ref(self), LibraryOptions::new(dialect)).text()
    }

    /// A Verilog-A module with the ports `p` and `n` and the subcircuit's parameters. It has the cell's name, with `_`
    /// for what Verilog forbids.
    pub fn verilog_a(&self) -> Result<String> {
        scspice_export::verilog_a(&self.0.for_solver())
    }

    /// An FMU of FMI 2.0 for model exchange and co-simulation, with the input `current` and the outputs `voltage`,
    /// `stored_energy`, `loss` and, if it heats, `temperature`. It holds C sources, and a binary for this system if `CC`
    /// or a usual C compiler is there.
    pub fn fmu(&self) -> Result<Fmu> {
        self.fmu_for(&[])
    }

    /// Like [`Model::fmu`], with a binary for each of `targets` and no other. zig builds for all of them, where it is
    /// installed; a target that no compiler here builds for is an error. With no targets, it is [`Model::fmu`].
    pub fn fmu_for(&self, targets: &[Target]) -> Result<Fmu> {
        scspice_export::fmu(&self.0.for_solver(), &Compilers { targets })
    }

    /// The native solver, settled and at rest at `voltage` V.
    pub fn simulator(&self, voltage: f64) -> Result<Simulator> {
        scspice_design::simulator(&self.0.for_solver(), voltage)
    }

    /// Runs a duty and keeps its rows. A step that cannot finish is an error.
    ///
    /// ```
    /// # use scspice_api as scspice;
    /// use scspice::{Cell, Duty, Model, Options, RunOptions};
    ///
    /// let model = Model::new(&Cell::load("maxwell-25f")?, &Options::default())?;
    /// let mut options = RunOptions::default();
    /// (options.initial, options.stop_below) = (3.0, Some(1.5));
    /// let simulation = model.simulate(&Duty::new(["discharge at 5 W for 1 min"])?, &options)?;
    /// assert!(simulation.summary.stopped.is_some_and(|stop| stop.time > 15.0));
    /// assert_eq!(simulation.voltage().last(), Some(&1.5));
    /// # Ok::<(), scspice::Error>(())
    /// ```
    pub fn simulate(&self, duty: &Duty, options: &RunOptions) -> Result<Simulation> {
        scspice_design::simulate(&self.0.for_solver(), &duty.0, options)
    }

    /// The names of a row's values: `time`, `voltage`, `current`, and those that this model and these options add.
    pub fn columns(&self, options: &RunOptions) -> Vec<String> {
        scspice_design::columns(&self.0, options)
    }

    /// Runs a duty in flat memory, and hands each row to `sink`. What ends it early is in [`Summary::failure`].
    pub fn stream(
        &self,
        duty: &Duty,
        options: &RunOptions,
        sink: &mut dyn FnMut(&[f64]) -> io::Result<()>,
    ) -> Result<Summary> {
        scspice_design::stream(&self.0.for_solver(), &duty.0, options, sink)
    }

    /// Like [`Model::stream`] with no rows, which is faster.
    pub fn summarise(&self, duty: &Duty, options: &RunOptions) -> Result<Summary> {
        scspice_design::summarise(&self.0.for_solver(), &duty.0, options)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}
