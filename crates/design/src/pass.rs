//! One pass through a duty: its rows, and the summary of them.

use crate::curves::Curves;
use crate::duty::{Duty, Profile, Source};
use crate::runner::DutyRunner;
use crate::summary::{CellVoltage, Summary, Supplied};
use crate::{RunOptions, remarks};
use scspice_common::{Cause, Note, Result, refuse};
use scspice_measure::profile::Profile as ProfileReader;
use scspice_network::Model;
use scspice_network::solver::{Ageing, CellVoltageSample, Drive, InitialState, Run, Sampling, Solver, Step, Supply};
use std::io;
use std::ops::Range;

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
    /// For how long, in s, the bank is held at its initial voltage before the duty. Nothing of that is summed.
    pub waits_for: f64,
}

/// How many cells have a column of their own.
pub fn cell_columns(model: &Model, options: &RunOptions) -> usize {
    if options.cells { model.bank().series * model.bank().parallel } else { 0 }
}

impl<'a> Pass<'a> {
    pub fn new(model: &'a Model, duty: &'a Duty, options: &'a RunOptions) -> Self {
        Self { model, duty, options, initial_rises: &[], counts_wear: true, audits_loss: false, waits_for: 0.0 }
    }

    /// Runs it. Also returns the solver as it ends.
    pub fn run(&self, sink: Option<Sink>) -> Result<(Summary, Solver)> {
        let mut notes = Vec::new();
        let opened = open_profile(self.duty, &mut notes)?;
        let first_row = self.duty.rows().first();
        let first_ambient = opened.as_ref().map_or(first_row.and_then(|row| row.temperature), |file| file.temperature);
        let moving = first_ambient.map(|first| self.model.in_moving_ambient(first)).transpose()?.flatten();
        if first_ambient.is_some() && moving.is_none() {
            notes.push(Note::new("the profile's temperature is left out, since an ambient is stated"));
        }
        let has_powers = self.duty.has_power_step()
            || matches!(self.options.standing_supply()?, Some(Supply::Power { .. }))
            || opened.as_ref().is_some_and(|file| file.is_power)
            || self.duty.has_power_profile();
        if self.options.efficiency != 1.0 && !has_powers {
            notes.push(Note::warning("the efficiency does nothing here: it acts on powers, and this duty has none"));
        }
        let pass = Pass { model: moving.as_ref().unwrap_or(self.model), ..*self };
        let (mut summary, solver) = pass.run_opened(opened, moving.is_some(), sink)?;
        summary.notes.splice(0..0, notes);
        Ok((summary, solver))
    }

    fn run_opened(
        &self,
        opened: Option<ProfileReader>,
        follows_ambient: bool,
        mut sink: Option<Sink>,
    ) -> Result<(Summary, Solver)> {
        let Self { model, duty, options, .. } = *self;
        let mut solver = self.solver(follows_ambient)?;
        let (first_energy, mut row) = (solver.stored_energy(), Vec::new());
        let sampling = match (&sink, &options.at[..], options.every) {
            (None, ..) => Sampling::Ends,
            (_, [], None) => Sampling::Steps,
            (_, at, every) => Sampling::Times { at: at.into(), every },
        };
        let mut curves = Curves::new(cell_columns(model, options), self.has_supply());
        let mut draw = |time: f64, solver: &Solver, row: &mut Vec<f64>| {
            let cells = self.fill_row(row, time, solver);
            curves.push(time, solver, &row[cells]);
        };
        // The picture starts at rest, so that it shows the first drop.
        draw(0.0, &solver, &mut row);
        let take_row = |time: f64, solver: &Solver| {
            draw(time, solver, &mut row);
            sink.as_mut().map_or(Ok(()), |sink| sink(&row))
        };
        let mut runner = DutyRunner::new(Run::new(&mut solver, sampling, take_row), options, duty)?;
        runner.ambient = follows_ambient.then(|| [model.ambient(); 2]);
        let outcome = match runner.run_duty(duty, opened) {
            // That is a fault of the request, and no finding about the cell.
            Err(error) if matches!(error.cause(), Some(Cause::TooManyRows { .. })) => return Err(error),
            outcome => outcome,
        };
        let missed_times = runner.run.finish()?;
        let (mut notes, overvoltage, outages, ambient) =
            (runner.notes, runner.run.overvoltage, runner.outages, runner.ambient);
        if outcome.is_ok() {
            notes.extend(remarks::on_missed_rows(&missed_times, solver.time()));
        }
        let summary = Summary {
            completed: matches!(outcome, Ok(None)),
            stopped: outcome.as_ref().ok().copied().flatten(),
            failure: outcome.err(),
            overvoltage: overvoltage.map(|excess| self.per_cell(excess)),
            outages: outages.map(|outages| outages.count),
            time_off: outages.map(|outages| outages.time_off(solver.time())),
            ambient,
            notes,
            curves,
            ..self.totals(&solver, first_energy)?
        };
        Ok((summary, solver))
    }

    fn has_supply(&self) -> bool {
        self.options.supply.is_some() || self.duty.steps().any(|step| step.supply.is_some())
    }

    fn solver(&self, follows_ambient: bool) -> Result<Solver> {
        let Self { model, options, .. } = *self;
        let start = InitialState { voltage: options.initial, redox_voltage: options.redox_initial };
        let mut solver = if follows_ambient {
            model.solver_for_moving_ambient(start, options.accuracy)?
        } else {
            model.solver(start, options.accuracy)
        };
        solver.preheat(self.initial_rises)?;
        if self.waits_for > 0.0 {
            // The pins stand still, so errors are held to a share of their voltage and not of their swing.
            solver.restart(options.accuracy, options.initial.abs());
            let hold = Drive::Source { voltage: options.initial, resistance: 0.0 };
            let step = Step { drive: hold, supply: None, duration: Some(self.waits_for), stop: None };
            Run::new(&mut solver, Sampling::Ends, |_, _: &_| Ok(())).step(&step, &mut None)?;
            solver.apply(Drive::Current(0.0), 0.0)?;
            solver.restart(options.accuracy, 0.0);
        }
        let ageing =
            model.life().filter(|_| self.counts_wear).map(|life| Ageing { life, temperature: model.ambient() });
        solver.collect_statistics(ageing)?;
        if self.audits_loss {
            solver.audit_loss()?;
        }
        Ok(solver)
    }

    /// A scaled bank is solved as one cell, whose voltage its cells share evenly.
    fn cells_solved_as_one(&self) -> f64 {
        if self.model.tells_cells_apart() { 1.0 } else { self.model.bank().series as f64 }
    }

    fn per_cell(&self, excess: CellVoltageSample) -> CellVoltage {
        CellVoltage { time: excess.time, cell: excess.cell + 1, voltage: excess.voltage / self.cells_solved_as_one() }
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
            lowest_cell_voltage: statistics.min_cell_voltage / self.cells_solved_as_one(),
            supply: self.has_supply().then_some(Supplied {
                peak_current: statistics.peak_supply_current,
                energy: statistics.supply_energy,
                charge: statistics.supply_charge,
            }),
            outages: None,
            time_off: None,
            ambient: None,
            failure: None,
            first_ambient: self.model.ambient(),
            lowest_unfed_voltage: Some(statistics.min_unfed_voltage)
                .filter(|lowest| lowest.is_finite())
                .unwrap_or(solver.voltage()),
            mean_voltage: if time > 0.0 { statistics.voltage_integral / time } else { solver.voltage() },
            name: cell.name().into(),
            cut_offs: [self.options.stop_below, self.options.stop_above],
            notes: Vec::new(),
            curves: Curves::default(),
        })
    }

    /// Returns where the single cells' voltages stand in the row.
    fn fill_row(&self, row: &mut Vec<f64>, time: f64, solver: &Solver) -> Range<usize> {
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
        let cells = row.len() - cell_columns..row.len();
        row.extend(solver.temperatures().reduce(f64::max));
        cells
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
