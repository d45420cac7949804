//! What the worker does when ngspice calls back. Nothing here is unsafe.

use crate::breakpoints::Breakpoints;
use crate::protocol::{ControllerCommand, Frame, Job, LiveCell, WorkerMessage};
use scspice_network::solver::Coupling;
use std::collections::HashMap;
use std::fmt::Display;
use std::sync::mpsc::Receiver;

/// Rows are sent once they hold this many numbers.
const BATCH_SIZE: usize = 4096;

/// The quantity of a live cell that an external source carries.
#[derive(Clone, Copy)]
enum CellOutput {
    Emf,
    Resistance,
    Temperature,
}

/// The worker's state while ngspice runs one job.
pub struct Session {
    job: Job,
    /// The position among ngspice's vectors of the time or frequency, and then of each of the job's vectors. It is
    /// `None` for a vector that the circuit lacks.
    positions: Vec<Option<usize>>,
    /// For the name of each source of a live cell, the cell's index and what the source carries.
    live_sources: HashMap<Vec<u8>, (usize, CellOutput)>,
    /// For the name of each driven source, its position in the job.
    driven_sources: HashMap<Vec<u8>, usize>,
    has_code_models: bool,
    /// The native solver of each live cell.
    couplings: Vec<Coupling>,
    breakpoints: Breakpoints,
    commands: Receiver<ControllerCommand>,
    /// The values that the controller has set, and when it is next due.
    last_command: ControllerCommand,
    /// The names of the controller's sources that ngspice has asked for.
    controlled_sources: Vec<Vec<u8>>,
    /// The rows that are not yet sent, one after another.
    rows: Vec<f64>,
    last_time: Option<f64>,
    has_failed: bool,
    iterations: u64,
}

/// Sends a frame to the caller, or exits if the caller is gone.
pub fn send(frame: &Frame) {
    if frame.write(&mut std::io::stdout().lock()).is_err() {
        std::process::exit(1);
    }
}

/// A vector's name without `v(…)`, which ngspice puts around a node whose name is a number.
fn bare_name(vector: &str) -> &str {
    vector.strip_prefix("v(").and_then(|rest| rest.strip_suffix(')')).unwrap_or(vector)
}

/// Whether `time` is before the stop time by more than rounding.
fn is_before_stop(time: f64, stop: f64) -> bool {
    time < stop * (1.0 - 1e-9)
}

impl Session {
    pub fn new(job: Job, commands: Receiver<ControllerCommand>) -> Self {
        let mut live_sources = HashMap::new();
        for (index, cell) in job.cells.iter().enumerate() {
            live_sources.insert(cell.emf_source.clone().into_bytes(), (index, CellOutput::Emf));
            live_sources.insert(cell.resistance_source.clone().into_bytes(), (index, CellOutput::Resistance));
            live_sources.insert(cell.temperature_source.clone().into_bytes(), (index, CellOutput::Temperature));
        }
        let couplings = job.cells.iter().map(LiveCell::coupling).collect::<Result<_, _>>().unwrap_or_else(|error| {
            send(&Frame::Message(WorkerMessage::Failed(format!("the live cell cannot start: {error}"))));
            std::process::exit(0)
        });
        let driven = job.driven.iter().enumerate().map(|(index, source)| (source.name.clone().into_bytes(), index));
        Self {
            couplings,
            driven_sources: driven.collect(),
            breakpoints: Breakpoints::new(job.breakpoints.clone()),
            job,
            positions: Vec::new(),
            live_sources,
            has_code_models: true,
            commands,
            last_command: ControllerCommand::default(),
            controlled_sources: Vec::new(),
            rows: Vec::new(),
            last_time: None,
            has_failed: false,
            iterations: 0,
        }
    }

    fn send_rows(&mut self) {
        send(&Frame::Rows(std::mem::take(&mut self.rows)));
    }

    /// Sends a message, after the rows that came before it.
    fn send_message(&mut self, message: WorkerMessage) {
        self.send_rows();
        send(&Frame::Message(message));
    }

    /// Sends a last message and ends the process at once, which is safer than returning into a failed ngspice.
    pub fn exit_with(&mut self, message: WorkerMessage) -> ! {
        self.send_message(message);
        std::process::exit(0)
    }

    fn exit_with_solver_error(&mut self, error: impl Display) -> ! {
        self.exit_with(WorkerMessage::Failed(format!("the live cell stopped: {error}")))
    }

    /// Takes a line that ngspice printed. Its first word is `stdout` or `stderr`.
    pub fn handle_output(&mut self, line: &str) {
        let (stream, text) = line.split_once(' ').unwrap_or((line, ""));
        if let Some(status) = text.strip_prefix("scspice_status ") {
            self.has_failed = status.trim() == "1";
        } else if let Some(count) = text.strip_prefix("Total iterations = ") {
            self.iterations = count.trim().parse().unwrap_or(0);
        } else if let Some(version) = text.strip_prefix("** ngspice-") {
            self.send_message(WorkerMessage::Version(version.split_whitespace().next().unwrap_or("").into()));
        } else if text.contains("spice2poly not found") {
            self.has_code_models = false;
        } else if stream == "stderr" || text.starts_with("Error") {
            self.send_message(WorkerMessage::Printed(text.into()));
        }
    }

    pub fn lacks_code_models(&self) -> bool {
        !self.has_code_models
    }

    pub fn has_located_vectors(&self) -> bool {
        !self.positions.is_empty()
    }

    /// Finds the job's vectors among all of ngspice's, which are given by name with their values at the first point.
    pub fn locate_vectors(&mut self, mut first_point: Vec<(String, f64)>) {
        let positions: HashMap<&str, usize> =
            first_point.iter().enumerate().map(|(position, (name, _))| (bare_name(name), position)).collect();
        let axis = if self.job.is_transient() { "time" } else { "frequency" };
        let wanted = std::iter::once(axis).chain(self.job.vectors.iter().map(String::as_str));
        self.positions = wanted.map(|name| positions.get(name).copied()).collect();
        let missing = self.job.vectors.iter().filter(|name| !positions.contains_key(name.as_str())).cloned().collect();
        self.send_message(WorkerMessage::MissingVectors(missing));
        if self.job.has_whole_rows {
            self.positions.extend((0..first_point.len()).map(Some));
            let names = first_point.iter().map(|(name, _)| bare_name(name).to_owned()).collect();
            self.send_message(WorkerMessage::AllVectors(names));
        }
        if self.job.lists_vectors {
            // JSON cannot carry NaN or infinity.
            first_point.retain(|(_, value)| value.is_finite());
            self.send_message(WorkerMessage::InitialValues(first_point));
        }
    }

    /// The value of an external source. Time goes back after a rejected step, so this advances no cell.
    pub fn source_value(&mut self, name: &[u8], time: f64) -> f64 {
        if let Some(&(index, output)) = self.live_sources.get(name) {
            let (emf, resistance) = match self.couplings[index].offer(time) {
                Ok(thevenin) => thevenin,
                Err(error) => self.exit_with_solver_error(error),
            };
            return match output {
                CellOutput::Emf => emf,
                CellOutput::Resistance => resistance,
                CellOutput::Temperature => self.couplings[index].temperature(),
            };
        }
        if let Some(&index) = self.driven_sources.get(name) {
            return self.job.driven[index].value(time);
        }
        if !self.is_controlled_source(name) {
            if !self.job.controlled {
                let problem = format!("nothing drives the external source `{}`", String::from_utf8_lossy(name));
                self.exit_with(WorkerMessage::UnknownSource(problem));
            }
            self.controlled_sources.push(name.to_vec());
        }
        let setting = self.last_command.sources.iter().find(|(source, _)| source.as_bytes() == name);
        setting.map_or(0.0, |&(_, level)| level)
    }

    fn is_controlled_source(&self, name: &[u8]) -> bool {
        self.controlled_sources.iter().any(|known| known == name)
    }

    /// Takes a point that ngspice has accepted, and returns the breakpoints to set, in s.
    ///
    /// `vector_at` gives the real and the imaginary part of the vector at a position.
    pub fn accept_point(&mut self, vector_at: impl Fn(usize) -> Option<[f64; 2]>) -> Vec<f64> {
        let row_start = self.rows.len();
        for (column, position) in self.positions.iter().enumerate() {
            let [real, imaginary] = position.and_then(&vector_at).unwrap_or([0.0; 2]);
            self.rows.push(real);
            // The first column is the time or the frequency, which is always real.
            if column > 0 && !self.job.is_transient() {
                self.rows.push(imaginary);
            }
        }
        let time = self.rows[row_start];
        if !self.rows[row_start..].iter().all(|number| number.is_finite()) {
            self.rows.truncate(row_start);
            self.exit_with(WorkerMessage::Failed(format!("ngspice gave a value that is not finite at {time:e} s")));
        }
        for index in 0..self.couplings.len() {
            let current = self.rows[row_start + self.job.cells[index].current_column];
            if let Err(error) = self.couplings[index].accept(time, current) {
                self.exit_with_solver_error(error);
            }
        }
        self.last_time = Some(time);
        let mut breakpoints = Vec::new();
        self.breakpoints.after(&self.rows[row_start..], &mut breakpoints);
        if self.job.controlled && time >= self.last_command.next_time * (1.0 - 1e-12) {
            breakpoints.extend(self.run_controller(time));
        } else if self.rows.len() >= BATCH_SIZE {
            self.send_rows();
        }
        breakpoints.retain(|&breakpoint| self.job.stop_time.is_some_and(|stop| is_before_stop(breakpoint, stop)));
        breakpoints
    }

    /// Waits for the controller's command at `time`, and returns the breakpoints that the command needs, in s.
    fn run_controller(&mut self, time: f64) -> Vec<f64> {
        self.send_message(WorkerMessage::ControllerDue);
        let Ok(command) = self.commands.recv() else { std::process::exit(1) };
        for (name, _) in &command.sources {
            if !self.is_controlled_source(name.as_bytes()) {
                self.exit_with(WorkerMessage::UnknownSource(format!("the circuit has no external source `{name}`")));
            }
        }
        let mut breakpoints = Vec::new();
        if command.sources != self.last_command.sources {
            // A source that jumps is a ramp over the next step, so that step is kept short.
            breakpoints.push(time + 1e-3 * (command.next_time - time));
        }
        breakpoints.push(command.next_time);
        self.last_command = command;
        breakpoints
    }

    /// How the analysis ended. ngspice returns 0 from many failures, so success is judged by the points that arrived.
    pub fn outcome(&self) -> WorkerMessage {
        match (self.last_time, self.job.stop_time) {
            (None, _) => WorkerMessage::Failed("ngspice could not start the analysis".into()),
            (Some(time), Some(stop)) if is_before_stop(time, stop) => {
                WorkerMessage::Failed(format!("ngspice stopped at {time:e} s of {stop:e} s"))
            }
            _ if self.has_failed => WorkerMessage::Failed("ngspice reports that the analysis failed".into()),
            _ => WorkerMessage::Done { iterations: self.iterations },
        }
    }
}
