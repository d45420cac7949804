//! `cosim`.

use super::choices::{COMPATIBILITIES, MODES};
use super::failure::{Result, refuse};
use super::flags::{self, NetworkFlags, choice, positive};
use super::output::{self, Output};
use super::watch::watched;
use super::waveforms::{Csv, Raw};
use super::{Passed, tell, verdict, worded};
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Mode, Model, Netlist, Observer, Plan, Plots, Progress};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
pub struct Cosim {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// Your deck, or buck, boost, half-bridge, divider, sync-buck, cycle or ac [default: the last three]
    #[arg(long, value_name = "NAME|FILE")]
    circuit: Option<PathBuf>,
    /// What stands for the cell: the library, the native solver, or both side by side
    #[arg(long, default_value = "subckt", value_parser = choice(MODES))]
    mode: Mode,
    /// Test this library in place of a fresh one
    #[arg(long, value_name = "FILE")]
    lib: Option<PathBuf>,
    /// The part of --lib to test [default: the cell's name, or the only one]
    #[arg(long, value_name = "NAME", requires = "lib")]
    subckt: Option<String>,
    /// Also record a voltage or a current, such as out, v(p,q) or i(R1); --mode both compares it too
    #[arg(long, value_name = "SIGNAL")]
    probe: Vec<String>,
    /// The largest error that passes, of the swing [default: 0.1%; with --circuit or a live cell 0.5%]
    #[arg(long, value_name = "PERCENT", value_parser = positive(Unit::Ratio))]
    limit: Option<f64>,
    /// How long ngspice may take for each run
    #[arg(long, value_name = "T", default_value = "10min", value_parser = positive(Unit::Second))]
    timeout: f64,
    /// The largest time step, in place of the deck's
    #[arg(long, value_name = "T", value_parser = positive(Unit::Second), requires = "circuit")]
    max_step: Option<f64>,
    /// Whose the deck is: lt for LTspice, ps for PSpice, ki for KiCad [default: as it is recognised]
    #[arg(long, value_parser = COMPATIBILITIES)]
    compat: Option<String>,
    /// Save the waveforms: as a SPICE raw file if the name ends in .raw, else as CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Save the deck with the library in it, to run by hand
    #[arg(long, value_name = "FILE", requires = "circuit")]
    save_deck: Option<PathBuf>,
    /// Also draw the waveforms
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print JSON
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
        let recorded = library.as_ref().map(|own| own.options(self.subckt.as_deref(), &cell)).transpose()?;
        let (model, progress) = (self.network.model(&cell, recorded.unwrap_or_default())?, Progress::default());
        let plan = self.plan(&model, library.as_ref(), &progress)?;
        plan.files().for_each(|file| _ = output::protect(file));
        plan.notes().iter().for_each(tell);
        let saved_deck = Output::optional(&self.save_deck)?;
        let ending = self.output.as_ref().and_then(|path| path.extension());
        let (mut csv, mut raw) = match Output::optional(&self.output)? {
            Some(output) if ending.is_some_and(|own| own.eq_ignore_ascii_case("raw")) => {
                (None, Some(Raw::new(output)?))
            }
            output => (output.map(Csv::new), None),
        };
        let mut plot = Output::optional(&self.plot)?.map(|output| (output, Plots::default()));
        let mut observers: Vec<&mut dyn Observer> = Vec::new();
        observers.extend(csv.as_mut().map(|csv| csv as &mut dyn Observer));
        observers.extend(raw.as_mut().map(|raw| raw as &mut dyn Observer));
        observers.extend(plot.as_mut().map(|(_, plots)| plots as &mut dyn Observer));
        saved_deck.map(|output| output.finish_with(plan.listing()?)).transpose()?;
        let (planned, mut notes) = (plan.notes().to_vec(), Vec::new());
        let outcome = watched("simulating", &progress, || plan.observe(&mut observers, &mut |note| notes.push(note)));
        notes.iter().for_each(tell);
        let mut outcome = outcome?;
        outcome.notes = worded(planned.iter().chain(&notes));
        csv.map(Csv::finish).transpose()?;
        raw.map(Raw::finish).transpose()?;
        plot.map(|(output, plots)| output.finish_with(plots.svg()?)).transpose()?;
        let printed = match self.json {
            true => Output::stdout().finish_with_json(&serde_json::json!(outcome)),
            false => Output::stdout().finish_with(format!("{outcome}\n")),
        };
        verdict(outcome.passed, printed)
    }

    fn plan<'a>(&self, model: &'a Model, library: Option<&'a Netlist>, progress: &Progress) -> Result<Plan<'a>> {
        let timeout = Duration::from_secs_f64(self.timeout.min(1e9));
        let mut cosim = scspice_api::Cosim::new(model).mode(self.mode).timeout(timeout).progress(progress.clone());
        cosim = self.circuit.iter().fold(cosim, scspice_api::Cosim::circuit);
        cosim = library.into_iter().fold(cosim, |cosim, library| cosim.library(library, self.subckt.as_deref()));
        cosim = self.probe.iter().flat_map(|list| signals(list)).fold(cosim, scspice_api::Cosim::probe);
        cosim = self.limit.into_iter().fold(cosim, scspice_api::Cosim::limit);
        cosim = self.max_step.into_iter().fold(cosim, scspice_api::Cosim::largest_step);
        Ok(self.compat.as_deref().into_iter().fold(cosim, scspice_api::Cosim::compatibility).plan()?)
    }
}

/// A list of signals, split at the commas that stand outside brackets.
fn signals(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    })
}
