//! `export`.

use crate::choices::TARGETS;
use crate::failure::{Result, refuse};
use crate::flags::{ConditionFlags, Destination, NetworkFlags, choice, print_model_notes};
use crate::messages::print_notes;
use clap::Args;
use scspice_api::{Model, Options, Target};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    VerilogA,
    Fmu,
}

#[derive(Args)]
pub struct Export {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// What to write: a Verilog-A module, or an FMU (FMI 2.0) for simulators such as Simulink and Modelica
    #[arg(long, value_parser = choice(&[("verilog-a", Format::VerilogA), ("fmu", Format::Fmu)]), ignore_case = true)]
    format: Format,
    /// The name of the Verilog-A module or of the FMU [default: the cell's name]
    #[arg(long)]
    name: Option<String>,
    /// An operating system on x86-64 to build the FMU's binary for, with zig if that is installed; may be given several
    /// times [default: this system]
    #[arg(long = "target", value_name = "SYSTEM", value_parser = choice(TARGETS), ignore_case = true)]
    targets: Vec<Target>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    network: NetworkFlags,
    #[command(flatten)]
    condition: ConditionFlags,
}

impl Export {
    pub fn run(self) -> Result<()> {
        if self.format == Format::Fmu && self.destination.output.is_none() {
            refuse!("an FMU is an archive; name its file with -o");
        }
        if self.format == Format::VerilogA && !self.targets.is_empty() {
            refuse!("--target is for an FMU; a Verilog-A module is text, and the same for every system");
        }
        let cell = self.condition.load(&self.cell)?;
        let cell = cell.renamed(self.name.as_deref().unwrap_or(cell.name()))?;
        let output = self.destination.open()?;
        let model = Model::new(&cell, &self.network.options(Options::default())?)?.physical();
        print_model_notes(&model);
        match self.format {
            Format::VerilogA => output.finish_with(model.verilog_a()?),
            Format::Fmu => {
                let fmu = model.fmu_for(&self.targets)?;
                print_notes(&fmu.notes);
                output.finish_with(fmu.bytes)
            }
        }
    }
}
