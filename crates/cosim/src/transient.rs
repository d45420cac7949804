//! One run of a transient deck.

use crate::closed_loop::ClosedLoopComparison;
use crate::control::Controller;
use crate::deck::HoldUp;
use crate::measures::MeasureRecorder;
use crate::range::Range;
use crate::replay::{FalseStart, Replay};
use crate::row::{Row, Temperatures};
use crate::setup::{Layout, Setup};
use crate::{Check, Run};
use scspice_common::units::engineering;
use scspice_common::{Note, Result, refuse};
use scspice_network::equations::TEMPERATURE;
use scspice_ngspice::{ControllerCommand, Event, NgspiceRun, RunLimits};
use std::collections::BTreeMap;

/// What a run found.
pub struct TransientResult {
    pub run: Run,
    pub measurements: BTreeMap<String, Option<f64>>,
    /// Whether every cell started where it was told to.
    pub has_started: bool,
    pub notes: Vec<Note>,
}

/// Runs a deck in ngspice, and hands each row that the deck saves to `output`.
pub fn run(
    setup: &Setup,
    limits: &RunLimits,
    mut controller: Option<&mut Controller>,
    output: &mut dyn FnMut(&[f64]) -> Result<()>,
) -> Result<TransientResult> {
    let (mut job, layout) = setup.job();
    job.controlled = controller.is_some();
    let mut ngspice = NgspiceRun::start(job, limits)?;
    let mut monitor = Monitor::new(setup, layout)?;
    let (mut values, mut command) = (Vec::new(), ControllerCommand::default());
    loop {
        match ngspice.next_event()? {
            Event::Row(vectors) => {
                values.clear();
                values.extend_from_slice(vectors);
                monitor.push(&values, &ngspice.missing_vectors)?;
                if monitor.row.time >= setup.timing.first_saved {
                    monitor.row.write(&mut values);
                    output(&values)?;
                }
            }
            Event::ControllerDue => {
                if let Some(controller) = &mut controller {
                    controller.call(setup.deck, &monitor.row, &mut command)?;
                }
                ngspice.command(&command);
            }
            Event::Done => return monitor.finish(&ngspice),
        }
    }
}

/// Follows a run point by point, in flat memory.
struct Monitor<'a> {
    setup: &'a Setup<'a>,
    layout: Layout,
    /// The latest point.
    row: Row,
    points: u64,
    replays: Vec<Replay>,
    closed_loop: ClosedLoopComparison,
    recorder: MeasureRecorder,
    hold_up_time: Option<f64>,
    /// Whether the cell heats and the library does not show its temperature.
    lacks_temperature: bool,
}

impl<'a> Monitor<'a> {
    fn new(setup: &'a Setup, layout: Layout) -> Result<Self> {
        Ok(Self {
            replays: setup.deck.cells.iter().map(|cell| Replay::new(cell, setup)).collect(),
            closed_loop: ClosedLoopComparison::new(layout.twin.iter().count()),
            recorder: MeasureRecorder::new()?,
            row: Row::default(),
            points: 0,
            hold_up_time: None,
            lacks_temperature: false,
            setup,
            layout,
        })
    }

    /// Takes one of ngspice's rows: the time, and then the job's vectors.
    fn push(&mut self, vectors: &[f64], missing_vectors: &[String]) -> Result<()> {
        if self.points == 0 {
            refuse_missing_vectors(self.setup, missing_vectors)?;
            self.lacks_temperature =
                self.setup.model.cell().thermal.is_some() && missing_vectors.iter().any(|name| is_a_temperature(name));
        }
        let (time, layout) = (vectors[0], &self.layout);
        let circuit = layout.circuit.map(|location| location.value(vectors));
        if let Some(hold_up) = self.setup.deck.hold_up
            && self.points > 0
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
        if !layout.measured.is_empty() {
            let measured = layout.measured.iter().map(|location| location.value(vectors));
            self.recorder.push([time].into_iter().chain(measured))?;
        }
        self.push_temperatures(vectors);
        self.points += 1;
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

    fn finish(self, ngspice: &NgspiceRun) -> Result<TransientResult> {
        let (deck, rated_voltage) = (self.setup.deck, self.setup.model.nominal().rated_voltage);
        let mut run = Run {
            name: deck.name.clone(),
            ngspice: ngspice.version.clone().unwrap_or_default(),
            points: self.points,
            iterations: ngspice.iterations.unwrap_or(0),
            hold_up_time: self.hold_up_time,
            ..Run::default()
        };
        let (mut notes, mut false_starts) = (Vec::new(), Vec::new());
        for (replay, cell) in self.replays.iter().zip(&deck.cells) {
            run.checks.extend(replay.checks(&cell.path));
            run.figures.push(replay.figures(&cell.path));
            if let Some(text) = remark_on_voltages(replay.voltages, &cell.path, rated_voltage) {
                notes.push(Note::new(text).about(&deck.name));
            }
            if let Some(start) = replay.false_start {
                if false_starts.is_empty() {
                    notes.push(explain_false_start(&cell.path, start, ngspice));
                }
                let error = (start.found - start.expected).abs();
                false_starts.push(Check::new(format!("{} start", cell.path), "native", "V", error, rated_voltage));
            }
        }
        if deck.hold_up.is_some() && self.hold_up_time.is_none() {
            notes.push(Note::new("the output is still held up at the end of the run").about(&deck.name));
        }
        if self.lacks_temperature {
            let text = "the cell heats and the library has no node TCELL, so temperatures are not compared";
            notes.push(Note::warning(text).about(&deck.name));
        }
        let has_started = false_starts.is_empty();
        run.checks.extend(self.closed_loop.checks(deck).into_iter().chain(false_starts));
        let measurements = self.recorder.answers(deck, &ngspice.missing_vectors, &mut |note| notes.push(note))?;
        Ok(TransientResult { run, measurements, has_started, notes })
    }
}

fn is_a_temperature(vector: &str) -> bool {
    vector.rsplit('.').next().is_some_and(|node| node.eq_ignore_ascii_case(TEMPERATURE))
}

/// Fails if the circuit lacks a signal that must be recorded. A measure that lacks one only has no result.
fn refuse_missing_vectors(setup: &Setup, missing: &[String]) -> Result<()> {
    for signal in setup.deck.signals().iter() {
        if signal.vectors.iter().flatten().any(|vector| missing.contains(vector)) {
            refuse!("the circuit has no node or current for `{}`", signal.label);
        }
    }
    let measured = || setup.deck.measures.signals.iter().flat_map(|(_, signal)| signal.vectors.iter().flatten());
    if !missing.iter().all(|name| measured().any(|vector| vector == name) || is_a_temperature(name)) {
        refuse!("a node inside the library cannot be compared with the live cell, which has none");
    }
    Ok(())
}

/// The time from the supply's failure until the output fell below its level, if it is below at the end of a step.
/// Each end of the step is a time and the output's voltage.
fn hold_up_time(hold_up: HoldUp, (t0, v0): (f64, f64), (t1, v1): (f64, f64)) -> Option<f64> {
    let HoldUp { failure_time, level, .. } = hold_up;
    let crossing = t0 + (t1 - t0) * ((v0 - level) / (v0 - v1)).clamp(0.0, 1.0);
    (t1 > failure_time && v1 < level).then_some((crossing - failure_time).max(0.0))
}

fn remark_on_voltages(voltages: Range, path: &str, rated_voltage: f64) -> Option<String> {
    if voltages.max > 1.1 * rated_voltage || voltages.min < -0.1 * rated_voltage {
        let [lowest, highest] = [voltages.min, voltages.max].map(|voltage| engineering(voltage, "V"));
        Some(format!("{path} runs from {lowest} to {highest}, outside its rating"))
    } else if voltages.width() < 1e-6 * rated_voltage {
        Some(format!("the voltage of {path} hardly moves, so this run proves little"))
    } else {
        None
    }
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
