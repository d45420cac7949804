//! One run of a transient deck.

use crate::attempt::{Allowance, Attempt, Stop};
use crate::closed_loop::ClosedLoopComparison;
use crate::control::Controller;
use crate::deck::{Deck, HoldUp};
use crate::movement::Answers;
use crate::range::Range;
use crate::replay::{FalseStart, Replay};
use crate::row::{Row, Temperatures};
use crate::setup::{Layout, Setup};
use crate::spool::Spool;
use crate::step_record::StepRecord;
use crate::{Check, Run, measures, warnings};
use scspice_cell::caveats;
use scspice_common::units::engineering;
use scspice_common::{Note, Result, refuse};
use scspice_network::Model;
use scspice_network::equations::TEMPERATURE;
use scspice_ngspice::{ControllerCommand, Event, NgspiceRun};

/// The pace of a run is looked at each time that it has this many more points.
const PACE_INTERVAL: u64 = 1024;

/// What a run does with its rows, and whom it tells how far it is.
pub struct Outlets<'a> {
    /// Takes each row that the deck saves.
    pub row: &'a mut dyn FnMut(&[f64]) -> Result<()>,
    /// Takes the share of the run that is done.
    pub progress: &'a mut dyn FnMut(f64),
}

/// Runs a deck in ngspice.
pub fn run(
    setup: &Setup,
    allowance: &Allowance,
    mut controller: Option<&mut Controller>,
    outlets: Outlets,
) -> Result<Attempt, Stop> {
    let (mut job, layout) = setup.job();
    job.controlled = controller.is_some();
    let mut ngspice = NgspiceRun::start(job, &allowance.limits)?;
    let mut monitor = Monitor::new(setup, layout)?;
    let (mut values, mut command) = (Vec::new(), ControllerCommand::default());
    let stop = setup.deck.timing.stop.unwrap_or(0.0);
    loop {
        match ngspice.next_event()? {
            Event::Row(vectors) => {
                values.clear();
                values.extend_from_slice(vectors);
                monitor.push(&values, &ngspice.missing_vectors)?;
                let (time, points) = (monitor.row.time, monitor.answers.points);
                (outlets.progress)(time / stop);
                if time >= setup.deck.timing.first_saved {
                    monitor.row.write(&mut values);
                    (outlets.row)(&values)?;
                }
                if points % PACE_INTERVAL == 0 {
                    allowance.check_pace(points, (stop - time) / setup.settings.largest_step)?;
                }
            }
            Event::ControllerDue => {
                if let Some(controller) = &mut controller {
                    controller.call(setup.deck, &monitor.row, &mut command)?;
                }
                ngspice.command(&command);
            }
            Event::Done => return Ok(monitor.finish(&ngspice)?),
        }
    }
}

/// Follows a run point by point, in flat memory.
struct Monitor<'a> {
    setup: &'a Setup<'a>,
    layout: Layout,
    /// The latest point.
    row: Row,
    answers: Answers,
    steps: StepRecord,
    replays: Vec<Replay>,
    closed_loop: ClosedLoopComparison,
    /// The rows that the measures read.
    measured: Spool,
    hold_up_time: Option<f64>,
    /// Whether the cell heats and the library does not show its temperature.
    lacks_temperature: bool,
}

impl<'a> Monitor<'a> {
    fn new(setup: &'a Setup, layout: Layout) -> Result<Self> {
        Ok(Self {
            replays: setup.deck.cells.iter().map(|cell| Replay::new(cell, setup)).collect(),
            closed_loop: ClosedLoopComparison::new(layout.twin.iter().count()),
            measured: Spool::new()?,
            row: Row::default(),
            answers: Answers::new(setup.deck),
            steps: StepRecord::new(setup.deck, &layout),
            hold_up_time: None,
            lacks_temperature: false,
            setup,
            layout,
        })
    }

    /// Takes one of ngspice's rows: the time, and then the job's vectors.
    fn push(&mut self, vectors: &[f64], missing_vectors: &[String]) -> Result<()> {
        if self.answers.points == 0 {
            refuse_missing_vectors(self.setup, missing_vectors)?;
            self.lacks_temperature =
                self.setup.model.cell().thermal.is_some() && missing_vectors.iter().any(|name| is_a_temperature(name));
        }
        let (time, layout) = (vectors[0], &self.layout);
        let circuit = layout.circuit.map(|location| location.value(vectors));
        if let Some(hold_up) = self.setup.deck.hold_up
            && self.answers.points > 0
            && self.hold_up_time.is_none()
        {
            let before = (self.row.time, self.row.circuit.probes[hold_up.probe]);
            self.hold_up_time = hold_up_time(hold_up, before, (time, circuit.probes[hold_up.probe]));
        }
        self.row.native_voltages.clear();
        for (replay, &port) in self.replays.iter_mut().zip(&circuit.cells) {
            self.row.native_voltages.push(replay.push(time, port)?);
        }
        (self.row.time, self.row.circuit) = (time, circuit);
        self.row.twin = layout.twin.map(|location| location.value(vectors));
        self.closed_loop.push(&self.row.circuit, &self.row.twin);
        let measured = layout.measured.iter().map(|location| location.value(vectors));
        if !layout.measured.is_empty() {
            self.measured.push([time].into_iter().chain(measured.clone()))?;
        }
        self.answers.push(time, &self.row.circuit, measured);
        self.steps.push(vectors);
        self.push_temperatures(vectors);
        Ok(())
    }

    fn push_temperatures(&mut self, vectors: &[f64]) {
        self.row.temperatures.clear();
        for (k, (replay, location)) in self.replays.iter_mut().zip(&self.layout.temperatures).enumerate() {
            self.row.temperatures.push(if self.lacks_temperature {
                Temperatures { ngspice: f64::NAN, native: f64::NAN }
            } else {
                let twin = self.layout.twin_temperatures.get(k).map(|location| location.value(vectors));
                let ngspice = location.value(vectors);
                Temperatures { ngspice, native: replay.push_temperature(ngspice, twin) }
            });
        }
    }

    fn finish(mut self, ngspice: &NgspiceRun) -> Result<Attempt> {
        let (deck, rated_voltage) = (self.setup.deck, self.setup.model.nominal().rated_voltage);
        let mut run = Run {
            name: deck.name.clone(),
            ngspice: ngspice.version.clone().unwrap_or_default(),
            points: self.answers.points,
            iterations: ngspice.iterations.unwrap_or(0),
            hold_up_time: self.hold_up_time,
            ..Run::default()
        };
        let (mut notes, mut false_starts, mut start_note) = (Vec::new(), Vec::new(), None);
        for (replay, cell) in self.replays.iter().zip(&deck.cells) {
            run.checks.extend(replay.checks(&cell.path));
            run.figures.push(replay.figures(&cell.path));
            let remarks = remarks_on_voltages(self.setup.model, replay.voltages, replay.swing(), &cell.path);
            notes.extend(remarks.map(|note| note.about(&deck.name)));
            if let Some(start) = replay.false_start {
                start_note.get_or_insert_with(|| explain_false_start(&cell.path, start, ngspice));
                let error = (start.found - start.expected).abs();
                false_starts.push(Check::new(
                    format!("{}{}", cell.path, Check::START),
                    "native",
                    "V",
                    error,
                    rated_voltage,
                ));
            }
        }
        if deck.hold_up.is_some() && self.hold_up_time.is_none() {
            notes.push(Note::new("the output is still held up at the end of the run").about(&deck.name));
        }
        if self.lacks_temperature {
            let text = "the cell heats and the library has no node TCELL, so temperatures are not compared";
            notes.push(Note::warning(text).about(&deck.name));
        }
        let least_swings = self.replays.iter().flat_map(|replay| [replay.swing(), replay.least_current()]);
        run.checks.extend(self.closed_loop.checks(deck, least_swings).into_iter().chain(false_starts));
        if !deck.is_built_in {
            notes.extend(warnings::of_ngspice(ngspice.printed_lines()));
        }
        let measured = self.measured.finish()?;
        self.answers.measures =
            measures::answers(deck, &measured, &ngspice.missing_vectors, &mut |note| notes.push(note))?;
        Ok(Attempt {
            settings: self.setup.settings,
            mean_step: self.steps.mean_step(),
            typical_step: self.steps.needed_step().min(self.steps.mean_step()),
            answers: self.answers,
            rows: None,
            fast_forward: None,
            run,
            notes,
            start_note,
        })
    }
}

fn is_a_temperature(vector: &str) -> bool {
    vector.rsplit('.').next().is_some_and(|node| node.eq_ignore_ascii_case(TEMPERATURE))
}

/// Fails if the circuit lacks a signal that must be recorded. A measure that lacks one only has no result.
pub fn refuse_missing_signals(deck: &Deck, missing: &[String]) -> Result<()> {
    for signal in deck.signals().iter() {
        if signal.vectors.iter().flatten().any(|vector| missing.contains(vector)) {
            refuse!("the circuit has no node or current for `{}`", signal.label);
        }
    }
    Ok(())
}

fn refuse_missing_vectors(setup: &Setup, missing: &[String]) -> Result<()> {
    refuse_missing_signals(setup.deck, missing)?;
    let measured = || setup.deck.measures.signals.iter().flat_map(|(_, signal)| signal.vectors.iter().flatten());
    let watched = || setup.deck.watches.signals.iter().flat_map(|watch| watch.signal.vectors.iter().flatten());
    if !missing.iter().all(|name| measured().chain(watched()).any(|vector| vector == name) || is_a_temperature(name)) {
        refuse!("a node inside the library cannot be compared with the live cell, which has none");
    }
    Ok(())
}

/// The time from the supply's failure until the output fell below its level, if it is below at the end of a step.
/// Each end of the step is a time and the output's voltage.
pub fn hold_up_time(hold_up: HoldUp, (t0, v0): (f64, f64), (t1, v1): (f64, f64)) -> Option<f64> {
    let HoldUp { failure_time, level, .. } = hold_up;
    let crossing = t0 + (t1 - t0) * ((v0 - level) / (v0 - v1)).clamp(0.0, 1.0);
    (t1 > failure_time && v1 < level).then_some((crossing - failure_time).max(0.0))
}

/// What to say of a cell that leaves its rating, falls below its least voltage, or hardly moves.
pub fn remarks_on_voltages(
    model: &Model,
    voltages: Range,
    swing: f64,
    path: &str,
) -> impl Iterator<Item = Note> + use<> {
    let rated_voltage = model.nominal().rated_voltage;
    let about_range = if voltages.max > 1.1 * rated_voltage || voltages.min < -0.1 * rated_voltage {
        let [lowest, highest] = [voltages.min, voltages.max].map(|voltage| engineering(voltage, "V"));
        Some(format!("{path} runs from {lowest} to {highest}, outside its rating"))
    } else if swing <= 1e-6 * rated_voltage {
        Some(format!("the voltage of {path} hardly moves, so this run proves little"))
    } else {
        None
    };
    let lowest = caveats::on_lowest_voltage(model.cell(), voltages.min / model.bank().series as f64);
    about_range.map(Note::new).into_iter().chain(lowest.map(|note| note.about(path)))
}

fn explain_false_start(path: &str, start: FalseStart, ngspice: &NgspiceRun) -> Note {
    let [found, expected] = [start.found, start.expected].map(|voltage| engineering(voltage, "V"));
    let is_about_the_start =
        |line: &&str| ["singular", "stepping", "transient op"].iter().any(|word| line.to_lowercase().contains(word));
    let cause = match ngspice.printed_lines().find(is_about_the_start) {
        Some(line) => format!(
            "ngspice found no operating point, and took another that ignores `V0`; `uic` on `.tran` needs none. \
             It said `{}`",
            line.trim()
        ),
        None => "the library does not hold its `V0`, or has another resistance than the cell".into(),
    };
    Note::warning(format!("{path} started at {found} and not at {expected}: {cause}"))
}
