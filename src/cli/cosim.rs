//! `cosim`.

use super::flags::{self, NetworkFlags, choice, positive};
use super::output::{self, Output};
use super::waveforms::{Csv, Progress, Raw};
use super::{Passed, tell, verdict, worded};
use crate::cosim::Observer;
use crate::error::Result;
use crate::plot::{self, waveforms::Waveforms};
use crate::summary::{self, table};
use crate::{Figures, Mode, Netlist, Outcome};
use clap::Args;
use scspice_cell::units::{Unit, engineering, percent, plain, round_to_digits};
use scspice_cell::{refuse, text};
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
    #[arg(long, default_value = "subckt", value_parser = choice(&[("subckt", Mode::Subckt), ("live", Mode::Live), ("both", Mode::Both)]))]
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
    #[arg(long, value_parser = ["ps", "lt", "ltps", "ki", "kiltps", "hs"])]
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
        let record = library.as_ref().map(|own| own.record(self.subckt.as_deref(), cell.name())).transpose()?.flatten();
        let model = self.network.model(&cell, self.network.temperature.of(&cell), record.as_ref())?;
        let mut cosim =
            crate::Cosim::new(&model).mode(self.mode).timeout(Duration::from_secs_f64(self.timeout.min(1e9)));
        cosim = self.circuit.iter().fold(cosim, crate::Cosim::circuit);
        cosim = library.iter().fold(cosim, |cosim, library| cosim.library(library, self.subckt.as_deref()));
        cosim = self.probe.iter().flat_map(|list| signals(list)).fold(cosim, crate::Cosim::probe);
        cosim = self.limit.into_iter().fold(cosim, crate::Cosim::limit);
        cosim = self.max_step.into_iter().fold(cosim, crate::Cosim::largest_step);
        let plan = self.compat.as_deref().into_iter().fold(cosim, crate::Cosim::compatibility).plan()?;
        plan.files().for_each(|file| _ = output::protect(file));
        plan.notes().iter().for_each(tell);
        let saved_deck = Output::optional(&self.save_deck)?;
        let is_raw = self
            .output
            .as_ref()
            .and_then(|path| path.extension())
            .is_some_and(|ending| ending.eq_ignore_ascii_case("raw"));
        let (mut csv, mut raw) = match Output::optional(&self.output)? {
            Some(output) if is_raw => (None, Some(Raw::new(output)?)),
            output => (output.map(Csv::new), None),
        };
        let (plot, mut waveforms, mut progress) =
            (Output::optional(&self.plot)?, Waveforms::default(), Progress::default());
        let mut observers: Vec<&mut dyn Observer> = vec![&mut progress];
        observers.extend(
            csv.iter_mut()
                .map(|csv| csv as &mut dyn Observer)
                .chain(raw.iter_mut().map(|raw| raw as &mut dyn Observer)),
        );
        observers.extend(plot.is_some().then_some(&mut waveforms as &mut dyn Observer));
        saved_deck.map(|output| output.finish_with(plan.listing()?)).transpose()?;
        let (planned, mut notes) = (plan.notes().to_vec(), Vec::new());
        let outcome = plan.observe(&mut observers, &mut |note| notes.push(note));
        drop(progress);
        notes.iter().for_each(tell);
        let outcome = Outcome { notes: worded(planned.iter().chain(&notes)), ..outcome? };
        csv.map(Csv::finish).transpose()?;
        raw.map(Raw::finish).transpose()?;
        plot.map(|plot| plot.finish_with(plot::sheet(&waveforms.plots(self.circuit.is_some()))?)).transpose()?;
        let printed = if self.json {
            Output::stdout().finish_with_json(&serde_json::json!(outcome))
        } else {
            Output::stdout().finish_with(self.page(&outcome))
        };
        verdict(outcome.passed, printed)
    }

    fn page(&self, outcome: &Outcome) -> String {
        let mut page = table(&[vec![summary::CHECK_HEAD.map(String::from)], summary::checks(outcome)].concat());
        for run in outcome.runs.iter().filter(|run| self.circuit.is_some() && !run.figures.is_empty()) {
            let head = ["cell", "final", "ripple", "current ripple", "RMS current", "energy in", "energy out", "loss"]
                .map(String::from);
            let row = |own: &Figures| {
                let shown = |value: Option<f64>, unit| value.map_or("-".into(), |value| engineering(value, unit));
                let [into, out, loss] =
                    [own.energy_in, own.energy_out, own.loss].map(|energy| engineering(energy, "J"));
                let ripples = [shown(own.voltage_ripple, "V"), shown(own.current_ripple, "A")];
                let [voltage_ripple, current_ripple] = ripples;
                [
                    own.instance.clone(),
                    engineering(own.final_voltage, "V"),
                    voltage_ripple,
                    current_ripple,
                    engineering(own.rms_current, "A"),
                    into,
                    out,
                    loss,
                ]
            };
            page += &format!("\n{}", table(&[head].into_iter().chain(run.figures.iter().map(row)).collect::<Vec<_>>()));
            page.extend(run.hold_up_time.map(|time| format!("\n  hold-up time: {}\n", engineering(time, "s"))));
        }
        if !outcome.measurements.is_empty() {
            let value = |own: &Option<f64>| own.map_or("no result".into(), |own| plain(round_to_digits(own, 7)));
            let rows = outcome.measurements.iter().map(|(name, own)| [text::excerpt(name), value(own)]);
            page +=
                &format!("\n{}", table(&Vec::from_iter([["measure".into(), "value".into()]].into_iter().chain(rows))));
        }
        let (verdict, agrees) = if outcome.passed { ("PASS", "agree") } else { ("FAIL", "do not agree") };
        let version = outcome.runs.first().map_or("", |run| &run.ngspice);
        format!(
            "{page}\n{verdict}: ngspice {version} and the native solver {agrees} on {} within {} of the swing\n",
            outcome.cell,
            percent(outcome.limit)
        )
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
