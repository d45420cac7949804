//! `simulate`.

use super::flags::{self, Destination, NetworkFlags, positive, quantity};
use super::note;
use super::output::{self, Output};
use super::reading::TableFlags;
use crate::Model;
use crate::error::{Error, Result};
use crate::plot::{self, Axis, Envelope, Plot, Stroke};
use clap::Args;
use scspice_cell::refuse;
use scspice_cell::units::{Unit, engineering};
use scspice_measure::profile::Profile;
use scspice_network::solver::{DEFAULT_ACCURACY, Drive, Excess, Row, Run, Sampling, Start, Step};
use serde_json::json;
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(Args)]
pub struct Simulate {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// The voltage at which the cell or bank has settled
    #[arg(long, value_name = "V", default_value = "0", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    initial: f64,
    /// The initial voltage of the redox branch
    #[arg(long, value_name = "V", default_value = "0", value_parser = quantity(Unit::Volt))]
    redox_initial: f64,
    /// Such as 'charge at 30 A for 37 s', 'rest for 30 min', 'discharge at 40 W until 1.15 V', 'hold at 2.7 V until
    /// 10 mA', 'discharge at 2 Ohm for 1 min or until 1 V' or 'drive 1 V through 5 kOhm for 2000 s'
    #[arg(long = "step", value_name = "TEXT", num_args = 1.., required_unless_present = "profile")]
    steps: Vec<String>,
    /// A table of time and current or power, run after any steps. Rows are joined by straight lines
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Hold each row of the profile until the next
    #[arg(long, requires = "profile")]
    hold: bool,
    /// Run it all this many times
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    repeat: u64,
    /// Report only at these times [default: at every step of the solver]
    #[arg(long, value_name = "T,T,…", value_delimiter = ',', value_parser = quantity(Unit::Second))]
    at: Vec<f64>,
    /// Report at this interval
    #[arg(long, value_name = "T", value_parser = positive(Unit::Second))]
    every: Option<f64>,
    /// The error allowed in one step, as a fraction of the voltage's swing
    #[arg(long, value_name = "FRACTION", default_value_t = DEFAULT_ACCURACY, value_parser = positive(Unit::Ratio))]
    accuracy: f64,
    /// Also draw it
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print a summary as JSON; the rows then go only to -o
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    network: NetworkFlags,
    #[command(flatten)]
    table: TableFlags,
}

impl Simulate {
    pub fn run(self) -> Result<()> {
        let cell = flags::load(&self.cell)?;
        let steps = self.steps.iter().map(|text| text.parse()).collect::<std::result::Result<Vec<Step>, _>>()?;
        if self.at.iter().any(|&time| time < 0.0) || !(1e-11..=1e-2).contains(&self.accuracy) {
            refuse!("--at takes times from 0 on, and --accuracy a fraction from 1e-11 to 0.01");
        }
        let table = self.table.options();
        // Opened before any output, so that a bad file leaves nothing behind.
        let profile = self.profile.as_deref().map(|path| Profile::open(output::protect(path), &table)).transpose()?;
        let model = self.network.model(&cell, Some(self.network.temperature.or_usual(&cell)), None)?;
        flags::note_extrapolation(&model.whole_cell(), self.initial);
        let mut output = self.destination.open_beside(self.json)?;
        let plot = Output::optional(&self.plot)?;
        let distinct = model.bank.has_distinct_cells();
        output.iter_mut().try_for_each(|output| {
            writeln!(output, "time,voltage,current{}", if distinct { ",highest_cell_voltage" } else { "" })
        })?;
        let mut curves: [Envelope; 2] = Default::default();
        let mut lowest = self.initial;
        let sink = |row: Row| {
            lowest = lowest.min(row.voltage);
            if plot.is_some() {
                curves
                    .iter_mut()
                    .zip([row.voltage, row.current])
                    .for_each(|(curve, value)| curve.push(row.time, value));
            }
            output.iter_mut().try_for_each(|output| {
                output.row(&[row.time, row.voltage, row.current, row.highest_cell][..3 + usize::from(distinct)])
            })
        };
        let sampling = if self.at.is_empty() && self.every.is_none() {
            Sampling::Steps
        } else {
            Sampling::Times { at: self.at.clone(), every: self.every }
        };
        let mut solver =
            model.solver(Start { voltage: self.initial, redox_voltage: self.redox_initial }, self.accuracy);
        let mut run = Run::new(&mut solver, sampling, sink);
        let result = self.program(&mut run, &steps, profile, &table);
        let missed = run.finish()?;
        let (peak, overvoltage) = (run.peak, run.overvoltage);
        if let (Ok(()), Some(first)) = (&result, missed.first()) {
            note(format!(
                "the run ends at {}, before {} of the times asked for, the first being {}",
                engineering(solver.time(), "s"),
                missed.len(),
                engineering(*first, "s")
            ));
        }
        remarks(&model, peak, overvoltage, lowest.min(solver.voltage()), solver.time());
        if let Some(plot) = plot {
            let panels = [("Voltage", "V"), ("Current", "A")].into_iter().zip(&curves).map(|((name, unit), curve)| {
                let mut panel = Plot::new(
                    format!("{}: {}", cell.name(), name.to_lowercase()),
                    Axis::linear("Time", "s"),
                    Axis::linear(name, unit),
                );
                panel.add("", Stroke::Solid, 0, curve.points());
                panel
            });
            plot.finish_with(plot::sheet(&panels.collect::<Vec<_>>())?)?;
        }
        // The rows up to a step that cannot finish are a result too.
        output.map(Output::finish).transpose()?;
        if self.json {
            let excess =
                |excess: Excess| json!({ "time": excess.time, "cell": excess.cell + 1, "voltage": excess.voltage });
            Output::stdout().finish_with_json(&json!({
                "completed": result.is_ok(), "time": solver.time(), "voltage": solver.voltage(), "current": solver.current(),
                "highest_cell": excess(per_cell(&model, peak)), "overvoltage": overvoltage.map(|first| excess(per_cell(&model, first))),
                "network_error": model.error(), "solver_steps": solver.attempts(),
            }))?;
        }
        result
    }

    fn program(
        &self,
        run: &mut Run<impl FnMut(Row) -> io::Result<()>>,
        steps: &[Step],
        mut first_profile: Option<Profile>,
        table: &scspice_measure::Options,
    ) -> Result<()> {
        let (mut openings, bar) =
            (vec![None; steps.len()], (self.repeat > 1 && self.destination.output.is_some()).then(output::progress));
        for round in 0..self.repeat {
            bar.iter().for_each(|bar| bar.set_position((1000.0 * round as f64 / self.repeat as f64) as u64));
            for ((step, text), opening) in steps.iter().zip(&self.steps).zip(&mut openings) {
                let began = run.solver().time();
                let met = run
                    .step(step, opening)
                    .map_err(|error| Error::from(error).map(|reason| format!("step `{text}`: {reason}")))?;
                if round == 0 && met {
                    let when = if run.solver().time() == began {
                        "at once".into()
                    } else {
                        format!("at {} s", run.solver().time())
                    };
                    note(format!("`{text}` met its level {when}"));
                }
                if round == 0
                    && run.solver().inductance() > 0.0
                    && matches!(step.drive, Drive::Source { resistance: 0.0, .. })
                {
                    note(format!("`{text}`: a step acts at once, so the series inductance is left out of it"));
                }
            }
            match (first_profile.take(), &self.profile) {
                (Some(mut profile), Some(path)) => {
                    let between = if self.hold {
                        "each row holds until the next"
                    } else {
                        "rows are joined by straight lines; --hold holds each instead"
                    };
                    profile.notes.push(between.into());
                    note(format!("{}: {}", path.display(), profile.notes.join("; ")));
                    self.follow(run, profile)?;
                }
                (None, Some(path)) => self.follow(run, Profile::open(path, table)?)?,
                (_, None) => {}
            }
        }
        Ok(())
    }

    fn follow(&self, run: &mut Run<impl FnMut(Row) -> io::Result<()>>, mut profile: Profile) -> Result<()> {
        let (drive, start): (fn(f64) -> Drive, _) =
            (if profile.is_power { Drive::Power } else { Drive::Current }, run.solver().time());
        let mut last = None;
        while let Some((time, value)) = profile.next_point()? {
            if let Some(before) = last.replace(value) {
                run.ramp(drive(before), drive(if self.hold { before } else { value }), start + time)?;
            }
        }
        Ok(())
    }
}

/// A scaled bank is solved as one cell, whose voltage its cells share evenly.
fn per_cell(model: &Model, excess: Excess) -> Excess {
    Excess {
        voltage: excess.voltage / if model.bank.has_distinct_cells() { 1.0 } else { model.bank.series as f64 },
        ..excess
    }
}

fn remarks(model: &Model, peak: Excess, overvoltage: Option<Excess>, lowest: f64, duration: f64) {
    let (rating, distinct) = (engineering(model.cell.rated_voltage(), "V"), model.bank.has_distinct_cells());
    let highest = engineering(per_cell(model, peak).voltage, "V");
    if distinct {
        note(format!(
            "the highest cell voltage is {highest}, on cell {} at {}",
            peak.cell + 1,
            engineering(peak.time, "s")
        ));
    }
    match overvoltage {
        Some(first) if distinct => note(format!(
            "cell {} first exceeds its rated {rating} at {}",
            first.cell + 1,
            engineering(first.time, "s")
        )),
        Some(_) => note(format!("a cell exceeds its rated {rating}, reaching {highest}")),
        None if distinct => note(format!("no cell exceeds its rated {rating}")),
        None => {}
    }
    // An hour of a usual cell's self-discharge is a few millivolts. In a string, leakage sets how cells drift apart.
    let spreads_leakage = model.bank.spread.is_some_and(|spread| spread.leakage > 0.0);
    if model.cell.model().leakage.is_none() && duration >= 3600.0 {
        let effect = match distinct && (spreads_leakage || model.bank.balance.is_some()) {
            true => "so this run shows nothing of how its cells drift apart or are balanced",
            false => "so over a run this long a real cell loses more voltage",
        };
        super::say(format_args!("warning: {} has no leakage, {effect}", model.cell.name()));
    }
    if lowest < -0.05 * model.size().rated_voltage {
        note(format!("the voltage reverses, to {}; the model is not meant for that", engineering(lowest, "V")));
    }
    if model.error() > 0.0 && duration * model.request.band.low() > 1.0 {
        note(format!(
            "the run is longer than the band reaches, so very slow relaxation is missed; --band {:.0e}..1kHz covers it",
            (0.1 / duration).max(1e-12)
        ));
    }
}
