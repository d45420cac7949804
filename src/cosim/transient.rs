//! One transient deck, in one mode or both.

use super::align::Window;
use super::control::Controller;
use super::deck::Deck;
use super::outcome::Range;
use super::replay::Replay;
use super::supply::{self, Subject};
use super::{Check, Columns, Cosim, Mode, Run};
use crate::error::Result;
use scspice_cell::units::engineering;
use scspice_ngspice::{Command, Event, Job, Simulation};

pub(super) fn columns(deck: &Deck, mode: Mode) -> Columns {
    let prefix = |path: &str| if deck.cells.len() > 1 { format!("{path}.") } else { String::new() };
    let of_cells = |names: &[&str]| {
        deck.cells
            .iter()
            .flat_map(|cell| names.iter().map(|name| format!("{}{name}", prefix(&cell.path))))
            .collect::<Vec<_>>()
    };
    let probes = |lead: &str| deck.probes.iter().map(|probe| format!("{lead}{}", probe.label)).collect::<Vec<_>>();
    let mut names =
        [vec!["time".into()], of_cells(&["voltage", "current"]), probes(""), of_cells(&["native_voltage"])].concat();
    if mode == Mode::Both {
        names.extend([of_cells(&["live_voltage", "live_current"]), probes("live_")].concat());
    }
    Columns { run: deck.name.clone(), names, stop: deck.stop }
}

pub(super) fn run(
    deck: &Deck,
    cosim: &Cosim,
    subject: &Subject,
    mut controller: Option<&mut Controller>,
    output: &mut dyn FnMut(&[f64]) -> Result<()>,
    note: &mut dyn FnMut(String),
) -> Result<Run> {
    subject.check_start(cosim.model)?;
    let job = Job {
        controlled: controller.is_some(),
        ..supply::job(deck, cosim, (cosim.mode != Mode::Live).then_some(subject))
    };
    let width = 1 + job.vectors.len();
    let mut simulation = Simulation::start(job, cosim.timeout)?;
    let mut closed_loop = (cosim.mode == Mode::Both).then(|| ClosedLoop::start(deck, cosim, width)).transpose()?;
    let mut replays: Vec<Replay> =
        deck.cells.iter().map(|cell| Replay::new(cell, &cosim.model.bank, !subject.has("v0"), deck.period)).collect();
    let mut run = Run { name: deck.name.clone(), mode: cosim.mode, ..Run::default() };
    let (mut row, mut command) = (Vec::new(), Command::default());
    loop {
        match simulation.next_event()? {
            Event::Row(values) => {
                if let Some((fails, level, probe)) =
                    deck.hold_up.filter(|_| run.hold_up_time.is_none() && !row.is_empty())
                {
                    let column = 1 + 2 * deck.cells.len() + probe;
                    let (before, now): (f64, f64) = (row[column], values[column]);
                    let crossing = row[0] + (values[0] - row[0]) * ((before - level) / (before - now)).clamp(0.0, 1.0);
                    run.hold_up_time = (values[0] > fails && now < level).then_some((crossing - fails).max(0.0));
                }
                values.clone_into(&mut row);
                for (replay, cell) in replays.iter_mut().zip(values[1..].chunks_exact(2)) {
                    row.push(replay.take(values[0], cell[0], cell[1])?);
                }
                closed_loop.iter_mut().try_for_each(|closed_loop| closed_loop.compare(&mut row))?;
                run.points += 1;
                if row[0] >= deck.first_saved {
                    output(&row)?;
                }
            }
            Event::Ask => {
                controller.iter_mut().try_for_each(|controller| controller.ask(deck, &row, &mut command))?;
                simulation.command(&command);
            }
            Event::Done => break,
        }
    }
    for (replay, cell) in replays.iter().zip(&deck.cells) {
        let Range(lowest, highest) = replay.voltages;
        run.checks.push(Check::new(
            format!("{} voltage", cell.path),
            "native",
            "V",
            replay.error,
            replay.voltages.swing(),
        ));
        run.figures.push(replay.figures(&cell.path));
        if highest > 1.1 * deck.rated_voltage || lowest < -0.1 * deck.rated_voltage {
            note(format!(
                "{}: {} runs from {} to {}, outside its rating",
                deck.name,
                cell.path,
                engineering(lowest, "V"),
                engineering(highest, "V")
            ));
        } else if highest - lowest < 1e-6 * deck.rated_voltage {
            note(format!("{}: the voltage of {} hardly moves, so this run proves little", deck.name, cell.path));
        }
    }
    if deck.hold_up.is_some() && run.hold_up_time.is_none() {
        note(format!("{}: the output is still held up at the end of the run", deck.name));
    }
    if let Some(closed_loop) = closed_loop {
        run.checks.extend(closed_loop.finish(deck)?);
    }
    Ok(Run {
        ngspice: simulation.version.take().unwrap_or_default(),
        iterations: simulation.iterations.unwrap_or(0),
        ..run
    })
}

/// The live run, read in step with the subcircuit's.
struct ClosedLoop {
    simulation: Simulation,
    window: Window,
    /// For each column but the time: how far it has moved, and the largest difference.
    signals: Vec<(Range, f64)>,
}

impl ClosedLoop {
    fn start(deck: &Deck, cosim: &Cosim, width: usize) -> Result<Self> {
        let simulation = Simulation::start(supply::job(deck, cosim, None), cosim.timeout)?;
        Ok(Self {
            simulation,
            window: Window::new(0.1 * deck.largest_step),
            signals: vec![(Range::EMPTY, 0.0); width - 1],
        })
    }

    /// Compares a row of the other run, and adds the live values to it.
    fn compare(&mut self, row: &mut Vec<f64>) -> Result<()> {
        while self.window.needs_more(row[0]) {
            let Event::Row(live) = self.simulation.next_event()? else { break };
            self.signals.iter_mut().zip(&live[1..]).for_each(|((range, _), &value)| range.take(value));
            self.window.push(live, row[0]);
        }
        for (column, (range, error)) in (1..).zip(&mut self.signals) {
            let (value, possible) = self.window.read(column, row[0], range.swing());
            *error = error.max(possible.distance(row[column]));
            row.push(value);
        }
        Ok(())
    }

    fn finish(mut self, deck: &Deck) -> Result<Vec<Check>> {
        while !matches!(self.simulation.next_event()?, Event::Done) {}
        let cells = deck
            .cells
            .iter()
            .flat_map(|cell| [(format!("{} voltage", cell.path), "V"), (format!("{} current", cell.path), "A")]);
        let probes = deck
            .probes
            .iter()
            .map(|probe| (probe.label.clone(), if probe.vector.ends_with("#branch") { "A" } else { "V" }));
        let check = |((signal, unit), (range, error)): ((String, &'static str), (Range, f64))| {
            Check::new(signal, "live", unit, error, range.swing())
        };
        Ok(cells.chain(probes).zip(self.signals).map(check).collect())
    }
}
