//! `cosim`.

use crate::choices::{COMPATIBILITY_MODES, FORMS, MODES};
use crate::failure::{Passed, Result, check_result, refuse};
use crate::flags::{self, NetworkFlags, choice, positive};
use crate::messages::{note_texts, print_notes};
use crate::output::{self, Output};
use crate::progress::with_progress;
use crate::waveforms::WaveformFiles;
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Form, Mode, Model, Netlist, Options, Plan, Progress};
use std::path::PathBuf;
use std::time::Duration;

/// A longer timeout is cut to this many seconds, because a `Duration` cannot hold every `f64`.
const MAX_TIMEOUT: f64 = 1e9;

#[derive(Args)]
pub struct Cosim {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// The circuit to run: your own netlist, or buck, boost, half-bridge, divider, sync-buck, cycle or ac [default:
    /// sync-buck, cycle and ac]
    #[arg(long, value_name = "NAME|FILE")]
    circuit: Option<PathBuf>,
    /// What models the cell in ngspice: subckt is the library, live is scspice's own solver, and both runs the two side
    /// by side
    #[arg(long, default_value = "subckt", value_parser = choice(MODES))]
    mode: Mode,
    /// How the subcircuit is built: `grounded` converges in stacks and converters; `circuit` is real R, L and C, to
    /// read and edit
    #[arg(long, default_value = "grounded", value_parser = choice(FORMS), conflicts_with = "lib")]
    form: Form,
    /// Test this library file, and not one that is made from the cell now
    #[arg(long, value_name = "FILE")]
    lib: Option<PathBuf>,
    /// The subcircuit of --lib to test [default: the cell's name, or the only one]
    #[arg(long, value_name = "NAME", requires = "lib")]
    subckt: Option<String>,
    /// Also record a voltage or a current, such as out, v(p,q) or i(R1); --mode both compares it too
    #[arg(long, value_name = "SIGNAL")]
    probe: Vec<String>,
    /// The largest error that passes, as a share of how far the signal moves [default: 0.1%; with --circuit or a live
    /// cell 0.5%]
    #[arg(long, value_name = "PERCENT", value_parser = positive(Unit::Ratio))]
    limit: Option<f64>,
    /// How long ngspice may take for one circuit, with all of its finer runs
    #[arg(long, value_name = "T", default_value = "10min", value_parser = positive(Unit::Second))]
    timeout: f64,
    /// The longest time step that ngspice may take, in place of the netlist's own
    #[arg(long, value_name = "T", value_parser = positive(Unit::Second), requires = "circuit")]
    max_step: Option<f64>,
    /// Run a long converter netlist quickly by jumping over most of its switching; the results are means over a
    /// switching period
    #[arg(long)]
    fast_forward: bool,
    /// Run the circuit once, and leave out the check that a finer run gives the same
    #[arg(long)]
    no_refine: bool,
    /// Also search this folder for the libraries and parts that the netlist needs; may be given several times
    #[arg(long, value_name = "DIR")]
    library_path: Vec<PathBuf>,
    /// The program that the netlist was written for: lt for LTspice, ps for PSpice, ki for KiCad [default: recognised
    /// from the netlist]
    #[arg(long, value_parser = COMPATIBILITY_MODES)]
    compat: Option<String>,
    /// Save the waveforms: as a SPICE raw file if the name ends in .raw, else as CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Save the netlist with the library in it, so that you can run it in ngspice yourself
    #[arg(long, value_name = "FILE", requires = "circuit")]
    save_deck: Option<PathBuf>,
    /// Also plot the waveforms in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    network: NetworkFlags,
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

impl Cosim {
    pub fn run(self) -> Result<Passed> {
        output::clean_up_on_interrupt();
        let cell = self.condition.load(&self.cell)?;
        if self.circuit.is_none() && !self.probe.is_empty() {
            refuse!("--probe needs --circuit");
        }
        let library = self.lib.as_ref().map(Netlist::read).transpose()?;
        // A library is compared with a model that has the options that the library was made with.
        let defaults = match &library {
            Some(library) => library.options(self.subckt.as_deref(), &cell)?,
            None => Options::default(),
        };
        let model = Model::new(&cell, &self.network.options(defaults)?)?.in_form(self.form)?;
        // A live cell and a given library may have another network, which the plan names.
        if self.mode == Mode::Live || self.fast_forward || library.is_some() {
            print_notes(model.notes());
        } else {
            flags::print_model_notes(&model);
        }
        let progress = Progress::default();
        let plan = self.plan(&model, library.as_ref(), &progress)?;
        for file in plan.files() {
            output::protect(file);
        }
        print_notes(plan.notes());

        let saved_deck = Output::optional(&self.save_deck)?;
        let mut files = WaveformFiles::open(&self.output, &self.plot)?;
        if let Some(saved_deck) = saved_deck {
            saved_deck.finish_with(plan.listing()?)?;
        }

        let plan_notes = plan.notes().to_vec();
        let mut run_notes = Vec::new();
        let outcome = with_progress("simulating", &progress, || {
            plan.observe(&mut files.observers(), &mut |note| {
                print_notes(std::slice::from_ref(&note));
                run_notes.push(note);
            })
        });
        let mut outcome = outcome?;
        outcome.notes = note_texts(plan_notes.iter().chain(&run_notes));
        files.finish()?;

        let printed = if self.json {
            Output::stdout().finish_with_json(&serde_json::json!(outcome))
        } else {
            Output::stdout().finish_with(format!("{outcome}\n"))
        };
        check_result(outcome.passed, printed)
    }

    fn plan<'a>(&self, model: &'a Model, library: Option<&'a Netlist>, progress: &Progress) -> Result<Plan<'a>> {
        let timeout = Duration::from_secs_f64(self.timeout.min(MAX_TIMEOUT));
        let mut cosim =
            scspice_api::Cosim::new(model).mode(self.mode).form(self.form).timeout(timeout).progress(progress.clone());
        if let Some(circuit) = &self.circuit {
            cosim = cosim.circuit(circuit);
        }
        if let Some(library) = library {
            cosim = cosim.library(library, self.subckt.as_deref());
        }
        for signal in self.probe.iter().flat_map(|list| split_signals(list)) {
            cosim = cosim.probe(signal);
        }
        if let Some(limit) = self.limit {
            cosim = cosim.limit(limit);
        }
        if let Some(max_step) = self.max_step {
            cosim = cosim.largest_step(max_step);
        }
        if let Some(mode) = &self.compat {
            cosim = cosim.compatibility(mode);
        }
        for folder in &self.library_path {
            cosim = cosim.library_path(folder);
        }
        Ok(cosim.refine(!self.no_refine).fast_forward(self.fast_forward).plan()?)
    }
}

/// Splits a list of signals at its commas, except those in brackets such as `v(p,q)`.
fn split_signals(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |character| {
        match character {
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
        character == ',' && depth == 0
    })
}
