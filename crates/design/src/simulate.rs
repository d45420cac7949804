//! Running a duty in the native solver.

use crate::duty::{Duty, Profile, Source};
use crate::runner::Walk;
use crate::summary::{CellVoltage, Curves, Simulation, Summary};
use crate::{life, remarks};
use scspice_cell::caveats;
use scspice_common::Cause;
use scspice_common::Note;
use scspice_common::Progress;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_measure::profile::Profile as ProfileFile;
use scspice_network::Model;
use scspice_network::solver::{Ageing, DEFAULT_ACCURACY, Excess, Run, Sampling, Solver, Start};
use std::io;

/// The most cells that may each have a column.
const MOST_COLUMNS: usize = 10_000;

/// How a duty is run. Start from the default and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The voltage at which the cell or bank has settled, in V.
    pub initial: f64,
    /// That of the redox branch.
    pub redox_initial: f64,
    /// How often the whole duty is run.
    pub repeat: u64,
    /// Ends the whole run when the voltage falls to this, in V. A cell that charges from below it goes on.
    pub stop_below: Option<f64>,
    /// Likewise when it rises to this.
    pub stop_above: Option<f64>,
    /// Of a converter between the cell and every power; 1 by default.
    pub efficiency: f64,
    /// Times of rows, in s. Without these or `every`, each step of the solver gives a row.
    pub at: Vec<f64>,
    /// The interval of rows, in s.
    pub every: Option<f64>,
    /// Whether each cell's voltage has a column.
    pub cells: bool,
    /// The error allowed in one step, as a fraction of the voltage's swing; 1e-5 by default.
    pub accuracy: f64,
    /// Keep a clone of this to watch or cancel the run from another thread.
    pub progress: Progress,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self {
            initial: 0.0,
            redox_initial: 0.0,
            repeat: 1,
            stop_below: None,
            stop_above: None,
            efficiency: 1.0,
            at: Vec::new(),
            every: None,
            cells: false,
            accuracy: DEFAULT_ACCURACY,
            progress: Progress::default(),
        }
    }
}

impl RunOptions {
    pub(crate) fn check(&self) -> Result<()> {
        let voltages = [self.initial, self.redox_initial].into_iter().chain(self.stop_below).chain(self.stop_above);
        if !voltages.chain(self.at.iter().copied()).all(f64::is_finite) || self.repeat == 0 {
            refuse!("voltages and times must be finite numbers, and a duty is run at least once");
        } else if self.at.iter().any(|&time| time < 0.0)
            || self.every.is_some_and(|every| every.is_nan() || every <= 0.0)
        {
            refuse!("rows are at times from 0 on, or at an interval above 0");
        } else if !(1e-11..=1e-2).contains(&self.accuracy) {
            refuse!("the accuracy is a fraction from 1e-11 to 0.01");
        } else if !(0.01..=1.0).contains(&self.efficiency) {
            refuse!("an efficiency lies between 1 and 100 %; write 90 % as `90%` or `0.9`");
        } else if self.stop_below.zip(self.stop_above).is_some_and(|(below, above)| below >= above) {
            refuse!("the lower cut-off must lie below the upper one");
        }
        Ok(())
    }
}

/// Takes each row.
type Sink<'a> = &'a mut dyn FnMut(&[f64]) -> io::Result<()>;

/// Runs a duty and keeps its rows. A step that cannot finish is an error.
pub fn simulate(model: &Model, duty: &Duty, options: &RunOptions) -> Result<Simulation> {
    const MOST_VALUES: usize = 1 << 28;
    let mut columns = Vec::from_iter(columns(model, options).into_iter().map(|name| (name, Vec::new())));
    let mut keep = |row: &[f64]| {
        columns.iter_mut().zip(row).for_each(|((_, column), &value)| column.push(value));
        match columns[0].1.len() * row.len() > MOST_VALUES {
            true => {
                Err(io::Error::new(io::ErrorKind::OutOfMemory, "the rows would take more than 2 GiB; choose fewer"))
            }
            false => Ok(()),
        }
    };
    let summary = stream(model, duty, options, &mut keep)?.whole()?;
    Ok(Simulation { columns, summary })
}

/// The names of a row's values: `time`, `voltage`, `current`, and those that this model and these options add.
pub fn columns(model: &Model, options: &RunOptions) -> Vec<String> {
    let mut names = Vec::from(["time", "voltage", "current"].map(String::from));
    names.extend(model.bank().has_distinct_cells().then(|| "highest_cell_voltage".into()));
    names.extend((1..=cell_columns(model, options).min(MOST_COLUMNS)).map(|k| format!("cell{k}_voltage")));
    names.extend(model.cell().thermal.map(|_| "temperature".into()));
    names
}

/// Runs a duty in flat memory, and hands each row to `sink`. What ends it early is in [`Summary::failure`].
pub fn stream(
    model: &Model,
    duty: &Duty,
    options: &RunOptions,
    sink: &mut dyn FnMut(&[f64]) -> io::Result<()>,
) -> Result<Summary> {
    answer(model, duty, options, Some(sink))
}

/// Like [`stream`] with no rows, which is faster.
pub fn summarise(model: &Model, duty: &Duty, options: &RunOptions) -> Result<Summary> {
    answer(model, duty, options, None)
}

fn cell_columns(model: &Model, options: &RunOptions) -> usize {
    if options.cells { model.bank().series * model.bank().parallel } else { 0 }
}

fn answer(model: &Model, duty: &Duty, options: &RunOptions, sink: Option<Sink>) -> Result<Summary> {
    options.check()?;
    if duty.sequence.is_empty() && duty.profile.is_none() {
        refuse!("a duty needs a step or a profile");
    } else if cell_columns(model, options) > MOST_COLUMNS {
        refuse!("up to {MOST_COLUMNS} cells may each have a column");
    }
    let (mut summary, end) = pass(model, duty, options, &[], true, sink)?;
    summary.life = life::if_it_went_on(model, duty, options, &end, &mut summary)?;
    if model.cell().follows_temperature() && model.cell().thermal.is_none() {
        summary.notes.extend(caveats::choose_temperature(model.cell(), None).1);
    }
    summary.notes.extend(caveats::on_voltage(&model.whole_cell(), options.initial));
    summary.notes.extend(remarks::on(model, options, &summary));
    Ok(summary)
}

/// One run, of cells that start `rises` K above the ambient. Also returns the solver as it ends.
pub(crate) fn pass(
    model: &Model,
    duty: &Duty,
    options: &RunOptions,
    rises: &[f64],
    ages: bool,
    mut sink: Option<Sink>,
) -> Result<(Summary, Solver)> {
    let mut solver =
        model.solver(Start { voltage: options.initial, redox_voltage: options.redox_initial }, options.accuracy);
    solver.preheat(rises)?;
    let rule = if model.bank().has_distinct_cells() { model.cell().life } else { model.whole_cell().life };
    solver.keep_tally(rule.filter(|_| ages).map(|life| Ageing { life, temperature: model.ambient() }))?;
    let (first_energy, mut curves, mut row) = (solver.stored_energy(), Curves::default(), Vec::new());
    let sampling = match (&sink, &options.at[..], options.every) {
        (None, ..) => Sampling::Ends,
        (_, [], None) => Sampling::Steps,
        (_, at, every) => Sampling::Times { at: at.into(), every },
    };
    let take = |time: f64, solver: &Solver| {
        fill(model, &mut row, time, solver, options);
        curves.push(&row, model.cell().thermal.is_some());
        sink.as_mut().map_or(Ok(()), |sink| sink(&row))
    };
    let mut walk = Walk::new(Run::new(&mut solver, sampling, take), options, duty)?;
    let opened = open(duty, &mut walk.notes)?;
    let outcome = match walk.through(duty, opened) {
        // That is a fault of the request, and no finding about the cell.
        Err(error) if matches!(error.cause(), Some(Cause::TooManyRows { .. })) => return Err(error),
        outcome => outcome,
    };
    let missed = walk.run.finish()?;
    let (mut notes, overvoltage) = (walk.notes, walk.run.overvoltage);
    notes.extend(remarks::on_missed_rows(&missed, solver.time()).filter(|_| outcome.is_ok()));
    // A scaled bank is solved as one cell, whose voltage its cells share evenly.
    let cells = if model.bank().has_distinct_cells() { 1.0 } else { model.bank().series as f64 };
    let per_cell = |own: Excess| CellVoltage { time: own.time, cell: own.cell + 1, voltage: own.voltage / cells };
    let Some(tally) = solver.tally() else { refuse!("the solver kept no tally") };
    let stored = solver.stored_energy() - first_energy;
    let summary = Summary {
        completed: matches!(outcome, Ok(None)),
        time: solver.time(),
        voltage: solver.voltage(),
        current: solver.current(),
        highest_cell: per_cell(tally.peak),
        overvoltage: overvoltage.map(per_cell),
        network_error: model.error(),
        solver_steps: solver.attempts(),
        stopped: outcome.as_ref().ok().copied().flatten(),
        lowest_voltage: tally.lowest,
        highest_voltage: tally.highest,
        energy_in: tally.energy_in,
        energy_out: tally.energy_out,
        energy_stored: stored,
        loss: tally.energy_in - tally.energy_out - stored,
        rms_current: if solver.time() > 0.0 {
            (tally.squares.max(0.0) / solver.time()).sqrt()
        } else {
            solver.current().abs()
        },
        highest_temperature: model.cell().thermal.map(|_| tally.hottest),
        life: None,
        failure: outcome.err(),
        name: model.cell().name().into(),
        cut_offs: [options.stop_below, options.stop_above],
        notes,
        curves,
    };
    Ok((summary, solver))
}

fn fill(model: &Model, row: &mut Vec<f64>, time: f64, solver: &Solver, options: &RunOptions) {
    row.clear();
    row.extend([time, solver.voltage(), solver.current()]);
    if model.bank().has_distinct_cells() {
        row.push(solver.highest_cell_voltage());
        row.extend(solver.cell_voltages().take(cell_columns(model, options)));
    } else {
        let each = solver.voltage_behind_inductance() / model.bank().series as f64;
        row.extend(std::iter::repeat_n(each, cell_columns(model, options)));
    }
    row.extend(solver.temperatures().reduce(f64::max));
}

/// Opens the duty's profile, if that is a file, so that a bad one fails before any row.
fn open<'d>(duty: &'d Duty, notes: &mut Vec<Note>) -> Result<Option<ProfileFile<'d>>> {
    let Some(Profile { source, holds, notes: read }) = &duty.profile else { return Ok(None) };
    notes.extend(read.iter().map(|text| Note::new(text).about("the profile")));
    let Source::Stream(stream) = source else { return Ok(None) };
    let file = stream.open()?;
    let said = |between: &str| Note::new([&file.notes[..], &[between.into()]].concat().join("; ")).about(stream.name());
    notes.push(match holds {
        true => said("each row holds until the next"),
        false => said("rows are joined by straight lines").remedy("hold", "", "holds each instead"),
    });
    Ok(Some(file))
}
