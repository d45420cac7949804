//! Running a duty in the native solver.

use crate::pass::{Pass, Sink, cell_columns};
use crate::{Duty, RunOptions, Simulation, Summary, life, remarks};
use scspice_cell::caveats;
use scspice_common::{Result, refuse};
use scspice_network::Model;
use scspice_network::solver::Solver;
use std::io;

/// The most cells that may each have a column.
const MAX_COLUMNS: usize = 10_000;

/// Runs a duty and keeps its rows. A step that cannot finish is an error.
pub fn simulate(model: &Model, duty: &Duty, options: &RunOptions) -> Result<Simulation> {
    const MAX_VALUES: usize = 1 << 28;
    let mut columns = Vec::from_iter(columns(model, options).into_iter().map(|name| (name, Vec::new())));
    let mut keep = |row: &[f64]| {
        for ((_, column), &value) in columns.iter_mut().zip(row) {
            column.push(value);
        }
        if columns[0].1.len() * row.len() > MAX_VALUES {
            return Err(io::Error::new(
                io::ErrorKind::OutOfMemory,
                "the rows would take more than 2 GiB; choose fewer",
            ));
        }
        Ok(())
    };
    let summary = stream(model, duty, options, &mut keep)?.whole()?;
    Ok(Simulation { columns, summary })
}

/// The names of a row's values: `time`, `voltage`, `current`, and those that this model and these options add.
pub fn columns(model: &Model, options: &RunOptions) -> Vec<String> {
    let mut names = Vec::from(["time", "voltage", "current"].map(String::from));
    names.extend(model.bank().has_distinct_cells().then(|| "highest_cell_voltage".into()));
    names.extend((1..=cell_columns(model, options).min(MAX_COLUMNS)).map(|k| format!("cell{k}_voltage")));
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
    run(model, duty, options, Some(sink))
}

/// Like [`stream`] with no rows, which is faster.
pub fn summarise(model: &Model, duty: &Duty, options: &RunOptions) -> Result<Summary> {
    run(model, duty, options, None)
}

fn run(model: &Model, duty: &Duty, options: &RunOptions, sink: Option<Sink>) -> Result<Summary> {
    let (mut summary, end) = without_life(model, duty, options, sink)?;
    summary.life = life::steady_state_life(model, duty, options, &end, &mut summary)?;
    Ok(summary)
}

/// Runs a duty once, with all remarks on it. Also returns the solver as it ends.
pub(crate) fn without_life(
    model: &Model,
    duty: &Duty,
    options: &RunOptions,
    sink: Option<Sink>,
) -> Result<(Summary, Solver)> {
    options.check()?;
    duty.check()?;
    if cell_columns(model, options) > MAX_COLUMNS {
        refuse!("up to {MAX_COLUMNS} cells may each have a column");
    }
    let (mut summary, end) = Pass { audits_loss: true, ..Pass::new(model, duty, options) }.run(sink)?;
    if model.cell().follows_temperature() && model.cell().thermal.is_none() && summary.ambient.is_none() {
        summary.notes.extend(caveats::choose_temperature(model.cell(), None).1);
    }
    summary.notes.extend(caveats::on_voltage(&model.whole_cell(), options.initial));
    summary.notes.extend(remarks::on_run(model, options, &summary));
    summary.notes.extend(end.loss().and_then(|loss| remarks::on_loss(model, options, &summary, loss)));
    Ok((summary, end))
}
