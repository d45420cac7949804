//! One pass through a duty: its rows, and the summary of them.

use crate::duty::{Duty, Profile, Source};
use crate::runner::DutyRunner;
use crate::summary::{CellVoltage, Curves, Summary};
use crate::{RunOptions, remarks};
use scspice_common::{Cause, Note, Result, refuse};
use scspice_measure::profile::Profile as ProfileReader;
use scspice_network::Model;
use scspice_network::solver::{Ageing, CellVoltageSample, InitialState, Run, Sampling, Solver};
use std::io;

/// Takes each row.
pub type Sink<'a> = &'a mut dyn FnMut(&[f64]) -> io::Result<()>;

/// One run of a duty, from the start that the options give.
pub struct Pass<'a> {
    pub model: &'a Model,
    pub duty: &'a Duty,
    pub options: &'a RunOptions,
    /// How far each cell starts above the ambient, in K; empty for cells that start at the ambient.
    pub initial_rises: &'a [f64],
    /// Whether the cells' wear is added up, which a life needs.
    pub counts_wear: bool,
    /// Whether the loss is summed as heat and checked by the balance of energy, which takes more steps.
    pub audits_loss: bool,
}

/// How many cells have a column of their own.
pub fn cell_columns(model: &Model, options: &RunOptions) -> usize {
    if options.cells { model.bank().series * model.bank().parallel } else { 0 }
}

impl<'a> Pass<'a> {
    pub fn new(model: &'a Model, duty: &'a Duty, options: &'a RunOptions) -> Self {
        Self { model, duty, options, initial_rises: &[], counts_wear: true, audits_loss: false }
    }

    /// Runs it. Also returns the solver as it ends.
    pub fn run(&self, mut sink: Option<Sink>) -> Result<(Summary, Solver)> {
        let Self { model, duty, options, .. } = *self;
        let mut solver = self.solver()?;
        let (first_energy, mut curves, mut row) = (solver.stored_energy(), Curves::default(), Vec::new());
        let sampling = match (&sink, &options.at[..], options.every) {
            (None, ..) => Sampling::Ends,
            (_, [], None) => Sampling::Steps,
            (_, at, every) => Sampling::Times { at: at.into(), every },
        };
        let take_row = |time: f64, solver: &Solver| {
            self.fill_row(&mut row, time, solver);
            curves.push(&row, model.cell().thermal.is_some());
            sink.as_mut().map_or(Ok(()), |sink| sink(&row))
        };
        let mut runner = DutyRunner::new(Run::new(&mut solver, sampling, take_row), options, duty)?;
        let opened = open_profile(duty, &mut runner.notes)?;
        let outcome = match runner.run_duty(duty, opened) {
            // That is a fault of the request, and no finding about the cell.
            Err(error) if matches!(error.cause(), Some(Cause::TooManyRows { .. })) => return Err(error),
            outcome => outcome,
        };
        let missed_times = runner.run.finish()?;
        let (mut notes, overvoltage) = (runner.notes, runner.run.overvoltage);
        if outcome.is_ok() {
            notes.extend(remarks::on_missed_rows(&missed_times, solver.time()));
        }
        let summary = Summary {
            completed: matches!(outcome, Ok(None)),
            stopped: outcome.as_ref().ok().copied().flatten(),
            failure: outcome.err(),
            overvoltage: overvoltage.map(|excess| self.per_cell(excess)),
            notes,
            curves,
            ..self.totals(&solver, first_energy)?
        };
        Ok((summary, solver))
    }

    fn solver(&self) -> Result<Solver> {
        let Self { model, options, .. } = *self;
        let start = InitialState { voltage: options.initial, redox_voltage: options.redox_initial };
        let mut solver = model.solver(start, options.accuracy);
        solver.preheat(self.initial_rises)?;
        let life = if model.bank().has_distinct_cells() { model.cell().life } else { model.whole_cell().life };
        let ageing = life.filter(|_| self.counts_wear).map(|life| Ageing { life, temperature: model.ambient() });
        solver.collect_statistics(ageing)?;
        if self.audits_loss {
            solver.audit_loss()?;
        }
        Ok(solver)
    }

    /// A scaled bank is solved as one cell, whose voltage its cells share evenly.
    fn per_cell(&self, excess: CellVoltageSample) -> CellVoltage {
        let bank = self.model.bank();
        let cells = if bank.has_distinct_cells() { 1.0 } else { bank.series as f64 };
        CellVoltage { time: excess.time, cell: excess.cell + 1, voltage: excess.voltage / cells }
    }

    /// What the solver added up, as the summary of a run that finished.
    fn totals(&self, solver: &Solver, first_energy: f64) -> Result<Summary> {
        let Some(statistics) = solver.statistics() else { refuse!("the solver kept no tally") };
        let (cell, time) = (self.model.cell(), solver.time());
        let energy_stored = solver.stored_energy() - first_energy;
        Ok(Summary {
            completed: true,
            time,
            voltage: solver.voltage(),
            current: solver.current(),
            highest_cell: self.per_cell(statistics.peak_cell),
            overvoltage: None,
            network_error: self.model.error(),
            solver_steps: solver.attempted_steps(),
            stopped: None,
            lowest_voltage: statistics.min_voltage,
            highest_voltage: statistics.max_voltage,
            energy_in: statistics.energy_in,
            energy_out: statistics.energy_out,
            energy_stored,
            loss: solver.loss().map_or(statistics.energy_in - statistics.energy_out - energy_stored, |loss| loss.total),
            rms_current: if time > 0.0 {
                (statistics.joule_integral.max(0.0) / time).sqrt()
            } else {
                solver.current().abs()
            },
            highest_temperature: cell.thermal.map(|_| statistics.max_temperature),
            life: None,
            failure: None,
            name: cell.name().into(),
            cut_offs: [self.options.stop_below, self.options.stop_above],
            notes: Vec::new(),
            curves: Curves::default(),
        })
    }

    fn fill_row(&self, row: &mut Vec<f64>, time: f64, solver: &Solver) {
        let (bank, cell_columns) = (self.model.bank(), cell_columns(self.model, self.options));
        row.clear();
        row.extend([time, solver.voltage(), solver.current()]);
        if bank.has_distinct_cells() {
            row.push(solver.highest_cell_voltage());
            row.extend(solver.cell_voltages().take(cell_columns));
        } else {
            let cell_voltage = solver.voltage_behind_inductance() / bank.series as f64;
            row.extend(std::iter::repeat_n(cell_voltage, cell_columns));
        }
        row.extend(solver.temperatures().reduce(f64::max));
    }
}

/// Opens the duty's profile, if that is a stream, so that a bad one fails before any row.
fn open_profile<'d>(duty: &'d Duty, notes: &mut Vec<Note>) -> Result<Option<ProfileReader<'d>>> {
    let Some(Profile { source, holds, notes: reading_notes }) = &duty.profile else { return Ok(None) };
    notes.extend(reading_notes.iter().map(|text| Note::new(text).about("the profile")));
    let Source::Stream(stream) = source else { return Ok(None) };
    let reader = stream.open()?;
    let note = |between_rows: &str| {
        Note::new([&reader.notes[..], &[between_rows.into()]].concat().join("; ")).about(stream.name())
    };
    notes.push(if *holds {
        note("each row holds until the next")
    } else {
        note("rows are joined by straight lines").remedy("hold", "", "holds each instead")
    });
    Ok(Some(reader))
}
