//! The caller's side of a run: it sends a job to a worker, and reads the rows that come back.

use crate::error::NgspiceError;
use crate::locate;
use crate::process::WorkerHandle;
use crate::protocol::{ControllerCommand, Frame, Job, WorkerMessage, WorkerRequest};
use std::collections::VecDeque;
use std::io::{self, BufReader, Write};
use std::process::{ChildStdin, ChildStdout};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How many of the first and of the last lines that ngspice prints are kept.
const KEPT_LINES: usize = 12;

/// How often a wait for the worker checks whether the run was cancelled.
const CANCEL_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// What ends a run of ngspice before its analysis is complete.
#[derive(Clone)]
pub struct RunLimits {
    /// The longest that the run may take, by the wall clock.
    pub timeout: Duration,
    /// The run ends as soon as this function returns true.
    pub is_cancelled: Arc<dyn Fn() -> bool + Send + Sync>,
}

/// What a run gives next.
pub enum Event<'a> {
    /// A row of results: the time or frequency, then the job's vectors.
    Row(&'a [f64]),
    /// The controller is due at the last row, and the worker waits for [`NgspiceRun::command`].
    ControllerDue,
    /// The analysis is complete.
    Done,
}

/// A simulation that ngspice is running in a worker process. Dropping it ends the worker.
pub struct NgspiceRun {
    worker: WorkerHandle,
    input: ChildStdin,
    frames: Receiver<Frame>,
    limits: RunLimits,
    started: Instant,
    row_width: usize,
    /// The rows of the latest frame, one after another.
    rows: Vec<f64>,
    /// The index in `rows` at which the next row starts.
    next_row_start: usize,
    printed: VecDeque<String>,
    /// ngspice's version, once it has started.
    pub version: Option<String>,
    /// The number of Newton iterations that the analysis took, once it is done.
    pub iterations: Option<u64>,
    /// The job's vectors that the circuit lacks, known from the first row on. They read 0.
    pub missing_vectors: Vec<String>,
    /// The name and the value of every vector at the first point, if the job asks for that.
    pub initial_values: Vec<(String, f64)>,
    /// The names of the vectors that end each row, if the job asks for whole rows.
    pub all_vectors: Vec<String>,
}

impl NgspiceRun {
    /// Starts a worker on a job.
    pub fn start(job: Job, limits: &RunLimits) -> Result<Self, NgspiceError> {
        let (worker, input, output) = WorkerHandle::spawn(&job)?;
        let mut run = Self {
            worker,
            input,
            frames: spawn_frame_reader(output)?,
            limits: limits.clone(),
            started: Instant::now(),
            row_width: job.row_width(),
            rows: Vec::new(),
            next_row_start: 0,
            printed: VecDeque::new(),
            version: None,
            iterations: None,
            missing_vectors: Vec::new(),
            initial_values: Vec::new(),
            all_vectors: Vec::new(),
        };
        run.send(&WorkerRequest { job, libraries: locate::candidates() });
        Ok(run)
    }

    /// Answers an [`Event::ControllerDue`].
    pub fn command(&mut self, command: &ControllerCommand) {
        self.send(command);
    }

    /// Writes one line of JSON to the worker. That fails only if the worker has died, which the next read reports.
    fn send(&mut self, message: &impl serde::Serialize) {
        let line = serde_json::to_string(message).unwrap_or_default() + "\n";
        self.input.write_all(line.as_bytes()).ok();
    }

    /// Waits for the next row, for the controller's turn, or for the end of the analysis.
    pub fn next_event(&mut self) -> Result<Event<'_>, NgspiceError> {
        while self.next_row_start + self.row_width > self.rows.len() {
            if self.iterations.is_some() {
                return Ok(Event::Done);
            }
            match self.next_frame()? {
                Frame::Rows(rows) => {
                    self.rows = rows;
                    self.next_row_start = 0;
                }
                Frame::Message(message) => {
                    if let Some(event) = self.handle_message(message)? {
                        return Ok(event);
                    }
                }
            }
        }
        let row_start = self.next_row_start;
        self.next_row_start += self.row_width;
        Ok(Event::Row(&self.rows[row_start..self.next_row_start]))
    }

    /// Waits for a frame from the worker, within the run's limits.
    fn next_frame(&mut self) -> Result<Frame, NgspiceError> {
        loop {
            if (self.limits.is_cancelled)() {
                return Err(NgspiceError::Cancelled);
            }
            let Some(time_left) = self.limits.timeout.checked_sub(self.started.elapsed()) else {
                return Err(NgspiceError::Timeout(self.limits.timeout));
            };
            match self.frames.recv_timeout(time_left.min(CANCEL_POLL_INTERVAL)) {
                Ok(frame) => return Ok(frame),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    let status = self.worker.kill().map_or("stopped".into(), |status| status.to_string());
                    return Err(self.failure(format!("ngspice crashed ({status})")));
                }
            }
        }
    }

    /// Records what a message says. Returns an event if the caller must act on the message.
    fn handle_message(&mut self, message: WorkerMessage) -> Result<Option<Event<'static>>, NgspiceError> {
        match message {
            WorkerMessage::Printed(line) => self.keep_printed(line),
            WorkerMessage::Version(version) => self.version = Some(version),
            WorkerMessage::MissingVectors(names) => self.missing_vectors = names,
            WorkerMessage::InitialValues(values) => self.initial_values = values,
            WorkerMessage::AllVectors(names) => {
                self.row_width += names.len();
                self.all_vectors = names;
            }
            WorkerMessage::Done { iterations } => self.iterations = Some(iterations),
            WorkerMessage::ControllerDue => return Ok(Some(Event::ControllerDue)),
            WorkerMessage::LibraryMissing(cause) => return Err(NgspiceError::LibraryMissing(cause)),
            WorkerMessage::LibraryUnloadable(path, cause) => {
                return Err(NgspiceError::LibraryUnloadable { path, cause });
            }
            WorkerMessage::UnknownSource(problem) => return Err(NgspiceError::UnknownSource(problem)),
            WorkerMessage::Failed(reason) => return Err(self.failure(reason)),
        }
        Ok(None)
    }

    /// The first and the last errors and warnings that ngspice has printed so far.
    pub fn printed_lines(&self) -> impl Iterator<Item = &str> {
        self.printed.iter().map(String::as_str)
    }

    fn keep_printed(&mut self, line: String) {
        if self.printed.len() == 2 * KEPT_LINES {
            self.printed.remove(KEPT_LINES);
        }
        if !line.trim().is_empty() && self.printed.back() != Some(&line) {
            self.printed.push_back(line);
        }
    }

    fn failure(&mut self, reason: String) -> NgspiceError {
        NgspiceError::Failed { reason, printed: self.printed.drain(..).collect() }
    }
}

/// Reads a worker's frames on a thread of their own, since a read from a pipe cannot time out.
fn spawn_frame_reader(output: ChildStdout) -> io::Result<Receiver<Frame>> {
    // The bound makes a fast worker wait for a slow reader, so memory stays flat.
    let (sender, frames) = mpsc::sync_channel(8);
    std::thread::Builder::new().spawn(move || {
        let mut output = BufReader::with_capacity(1 << 16, output);
        while let Ok(frame) = Frame::read(&mut output) {
            if sender.send(frame).is_err() {
                break;
            }
        }
    })?;
    Ok(frames)
}
