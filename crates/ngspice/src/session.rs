//! What the worker does when ngspice calls back. Nothing here is unsafe.

use crate::protocol::{Command, Frame, Job, Report};
use scspice_network::solver::{Coupling, DEFAULT_ACCURACY, Solver, Stuck};
use std::collections::HashMap;
use std::sync::mpsc::Receiver;

/// Numbers gathered before they are sent.
const BATCH: usize = 4096;

#[derive(Clone, Copy)]
enum Carried {
    Emf,
    Resistance,
    Temperature,
}

pub struct Session {
    pub job: Job,
    /// For each column, its position among ngspice's vectors, if it is there.
    pub positions: Vec<Option<usize>>,
    /// Each live cell's sources: its number, and which of them.
    live_sources: HashMap<Vec<u8>, (usize, Carried)>,
    has_code_models: bool,
    couplings: Vec<Coupling>,
    commands: Receiver<Command>,
    /// The values that the controller has set, and when it is next due.
    held: Command,
    /// The controller's sources that ngspice has asked for.
    asked: Vec<Vec<u8>>,
    rows: Vec<f64>,
    last_time: Option<f64>,
    failed: bool,
    iterations: u64,
}

/// Sends a frame. With no caller left to hear it, there is nothing to go on for.
pub fn send(frame: &Frame) {
    if frame.write(&mut std::io::stdout().lock()).is_err() {
        std::process::exit(1);
    }
}

impl Session {
    pub fn new(job: Job, commands: Receiver<Command>) -> Self {
        let couple = |cell: &crate::LiveCell| {
            let whole = cell.network.bank(cell.bank.series, cell.bank.parallel);
            let probe = 1e-4 * whole.rated_voltage / whole.impedance(0.0, 25.0)(0.01).norm();
            Coupling::new(Solver::new(&cell.network, &cell.bank, cell.start, DEFAULT_ACCURACY), probe)
        };
        let couplings = job.cells.iter().map(couple).collect();
        let (positions, asked, rows) = Default::default();
        let sources = job.cells.iter().enumerate().flat_map(|(k, cell)| {
            [
                (cell.emf_source.clone().into_bytes(), (k, Carried::Emf)),
                (cell.resistance_source.clone().into_bytes(), (k, Carried::Resistance)),
                (cell.temperature_source.clone().into_bytes(), (k, Carried::Temperature)),
            ]
        });
        Self {
            live_sources: sources.collect(),
            has_code_models: true,
            job,
            positions,
            couplings,
            commands,
            held: Command::default(),
            asked,
            rows,
            last_time: None,
            failed: false,
            iterations: 0,
        }
    }

    pub fn report(&mut self, report: Report) {
        send(&Frame::Rows(std::mem::take(&mut self.rows)));
        send(&Frame::Report(report));
    }

    /// Ends the process from wherever it stands, which is safer than returning into a failed ngspice.
    pub fn end(&mut self, report: Report) -> ! {
        self.report(report);
        std::process::exit(0)
    }

    fn unless_stuck<T>(&mut self, result: Result<T, Stuck>) -> T {
        result.unwrap_or_else(|stuck| self.end(Report::Failed(format!("the live cell stopped: {stuck}"))))
    }

    pub fn heard(&mut self, line: &str) {
        let (stream, text) = line.split_once(' ').unwrap_or((line, ""));
        if let Some(status) = text.strip_prefix("scspice_status ") {
            self.failed = status.trim() == "1";
        } else if let Some(count) = text.strip_prefix("Total iterations = ") {
            self.iterations = count.trim().parse().unwrap_or(0);
        } else if let Some(version) = text.strip_prefix("** ngspice-") {
            self.report(Report::Version(version.split_whitespace().next().unwrap_or("").into()));
        } else if text.contains("spice2poly not found") {
            self.has_code_models = false;
        } else if stream == "stderr" || text.starts_with("Error") {
            self.report(Report::Said(text.into()));
        }
    }

    pub fn lacks_code_models(&mut self) -> bool {
        !self.has_code_models
    }

    /// Finds the job's columns among all vectors, which are given with their first values.
    pub fn find_vectors(&mut self, all: Vec<(String, f64)>) {
        // A node whose name is a number is listed as v(number).
        let plain =
            |name: &str| name.strip_prefix("v(").and_then(|own| own.strip_suffix(')')).unwrap_or(name).to_owned();
        let positions: HashMap<String, usize> = all.iter().enumerate().map(|(k, own)| (plain(&own.0), k)).collect();
        let scale = if self.job.stop.is_some() { "time" } else { "frequency" };
        let wanted = std::iter::once(scale).chain(self.job.vectors.iter().map(String::as_str));
        self.positions = wanted.map(|name| positions.get(name).copied()).collect();
        let absent = self.job.vectors.iter().filter(|&name| !positions.contains_key(name)).cloned().collect();
        self.report(Report::Absent(absent));
        if self.job.lists_vectors {
            self.report(Report::Vectors(all.into_iter().filter(|own| own.1.is_finite()).collect()));
        }
    }

    /// The value of an external source. Time goes back after a rejected step, so this changes no state.
    pub fn source(&mut self, name: &[u8], time: f64) -> f64 {
        if let Some(&(k, carried)) = self.live_sources.get(name) {
            let offer = self.couplings[k].offer(time);
            let (emf, resistance) = self.unless_stuck(offer);
            return match carried {
                Carried::Emf => emf,
                Carried::Resistance => resistance,
                Carried::Temperature => self.couplings[k].temperature(),
            };
        }
        if !self.asked.iter().any(|known| known == name) {
            if !self.job.controlled {
                self.end(Report::Unknown(format!(
                    "nothing drives the external source `{}`",
                    String::from_utf8_lossy(name)
                )));
            }
            self.asked.push(name.to_vec());
        }
        self.held.sources.iter().find(|(known, _)| known.as_bytes() == name).map_or(0.0, |source| source.1)
    }

    /// Takes an accepted point. Returns the breakpoints that the controller needs.
    pub fn accept(&mut self, row: impl Iterator<Item = f64>) -> Vec<f64> {
        let start = self.rows.len();
        self.rows.extend(row);
        let time = self.rows[start];
        if !self.rows[start..].iter().all(|value| value.is_finite()) {
            self.rows.truncate(start);
            self.end(Report::Failed(format!("ngspice gave a value that is not finite at {time:e} s")));
        }
        for k in 0..self.couplings.len() {
            let result = self.couplings[k].accept(time, self.rows[start + self.job.cells[k].current_column]);
            self.unless_stuck(result);
        }
        self.last_time = Some(time);
        if self.job.controlled && time >= self.held.next * (1.0 - 1e-12) {
            let (before, next) = (self.held.sources.clone(), self.ask());
            // A source that jumps is a ramp over the next step, so that step is kept short.
            let edge = (before != self.held.sources).then_some(time + 1e-3 * (next - time));
            return edge
                .into_iter()
                .chain([next])
                .filter(|&time| self.job.stop.is_some_and(|stop| time < stop * (1.0 - 1e-9)))
                .collect();
        }
        if self.rows.len() >= BATCH {
            send(&Frame::Rows(std::mem::take(&mut self.rows)));
        }
        Vec::new()
    }

    fn ask(&mut self) -> f64 {
        self.report(Report::Ask);
        let Ok(command) = self.commands.recv() else { std::process::exit(1) };
        if let Some((name, _)) =
            command.sources.iter().find(|(name, _)| !self.asked.iter().any(|known| known == name.as_bytes()))
        {
            self.end(Report::Unknown(format!("the circuit has no external source `{name}`")));
        }
        self.held = command;
        self.held.next
    }

    /// ngspice returns 0 from many failures, so success is judged by what arrived.
    pub fn verdict(&self) -> Report {
        match (self.last_time, self.job.stop) {
            (None, _) => Report::Failed("ngspice could not start the analysis".into()),
            (Some(time), Some(stop)) if time < stop * (1.0 - 1e-9) => {
                Report::Failed(format!("ngspice stopped at {time:e} s of {stop:e} s"))
            }
            _ if self.failed => Report::Failed("ngspice reports that the analysis failed".into()),
            _ => Report::Done { iterations: self.iterations },
        }
    }
}
