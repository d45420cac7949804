//! The caller's side: start a worker, read its rows, and leave nothing behind.

use crate::locate;
use crate::protocol::{Command, Frame, Job, Order, Report, WORKER_VARIABLE};
use scspice_common::{Error, ErrorKind, Note};
use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{self, Child, ChildStdin, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// How many of ngspice's first and of its last messages are kept.
const KEPT_MESSAGES: usize = 12;

/// ngspice aborts on a folder of some 500 bytes.
const LONGEST_FOLDER: usize = 250;

/// How long a wait goes on with no look at whether it was cancelled.
const GLANCE: Duration = Duration::from_millis(50);

/// How long a simulation is waited for.
#[derive(Clone)]
pub struct Patience {
    /// At most.
    pub timeout: Duration,
    /// It ends as soon as this is true.
    pub is_cancelled: Arc<dyn Fn() -> bool + Send + Sync>,
}

/// Why a simulation gave no result.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The library is not installed.
    #[error("libngspice was not found ({0}). {advice}", advice = locate::advice())]
    Missing(String),
    /// It is installed, but cannot be used.
    #[error("{} is there, but will not load: {cause}. It may be for another system, or lack a library of its own", path.display())]
    Unloadable {
        /// The library.
        path: PathBuf,
        /// The system's words.
        cause: String,
    },
    /// ngspice took longer than it was allowed.
    #[error("ngspice ran past the timeout of {0:?} and was stopped")]
    Timeout(Duration),
    /// The caller has lost interest.
    #[error("it was cancelled")]
    Cancelled,
    /// The job names something that the circuit lacks.
    #[error("{0}")]
    Unknown(String),
    /// ngspice failed or crashed.
    #[error("{reason}{}", if said.is_empty() { String::new() } else { format!(". ngspice said:\n  {}", said.join("\n  ")) })]
    Failed {
        /// What happened.
        reason: String,
        /// ngspice's own words.
        said: Vec<String>,
    },
    /// The worker could not be started.
    #[error("cannot start a process for ngspice: {0}")]
    Start(#[from] io::Error),
}

/// What a simulation gives next.
pub enum Event<'a> {
    /// The time or frequency, then the job's vectors.
    Row(&'a [f64]),
    /// The controller is due at the last row, and the worker waits for [`Simulation::command`].
    Ask,
    /// The analysis is complete.
    Done,
}

/// A worker and its folder. Dropping it ends the one and removes the other.
struct Process {
    child: Child,
    _folder: TempDir,
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if the worker is gone already.
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

type Shared = Mutex<Option<Process>>;
static RUNNING: Mutex<Vec<Weak<Shared>>> = Mutex::new(Vec::new());

static COMMAND: Mutex<Option<(PathBuf, Vec<OsString>)>> = Mutex::new(None);

/// Starts every later worker as this program, by its absolute path, with these arguments.
pub fn set_command(program: impl Into<PathBuf>, arguments: impl IntoIterator<Item = impl Into<OsString>>) {
    let arguments = arguments.into_iter().map(Into::into).collect();
    *COMMAND.lock().unwrap_or_else(PoisonError::into_inner) = Some((program.into(), arguments));
}

fn worker() -> io::Result<process::Command> {
    let named = COMMAND.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let Some((program, arguments)) = named else {
        let mut command = process::Command::new(std::env::current_exe()?);
        command.env(WORKER_VARIABLE, "1");
        return Ok(command);
    };
    // Not by the variable: a plug-in's constructor runs under the loader's lock, and must not load ngspice.
    let mut command = process::Command::new(program);
    command.args(arguments);
    Ok(command)
}

/// Ends every running simulation, calls `then`, and lets no new one start meanwhile. For Ctrl-C.
pub fn stop_all<T>(then: impl FnOnce() -> T) -> T {
    let running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
    let processes: Vec<_> = running.iter().filter_map(Weak::upgrade).collect();
    let mut held: Vec<_> =
        processes.iter().map(|process| process.lock().unwrap_or_else(PoisonError::into_inner)).collect();
    held.iter_mut().for_each(|process| drop(process.take()));
    then()
}

/// A running simulation.
pub struct Simulation {
    process: Arc<Shared>,
    input: ChildStdin,
    frames: Receiver<Frame>,
    patience: Patience,
    started: Instant,
    width: usize,
    rows: Vec<f64>,
    position: usize,
    said: VecDeque<String>,
    /// ngspice's version, once it has started.
    pub version: Option<String>,
    /// The Newton iterations it took, once it is done.
    pub iterations: Option<u64>,
    /// The job's vectors that the circuit lacks, from the first row on. They read 0.
    pub absent: Vec<String>,
    /// Every vector at the first point, if the job asks for that.
    pub vectors: Vec<(String, f64)>,
}

impl Simulation {
    /// Starts a job.
    pub fn start(job: Job, patience: &Patience) -> Result<Self, Failure> {
        let mut running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
        // ngspice runs the `.spiceinit` of the working directory, else the user's. This one keeps both out.
        let folder = tempfile::Builder::new().prefix("scspice-").tempdir()?;
        let mode = job
            .compatibility
            .iter()
            .flat_map(|mode| mode.chars())
            .filter(char::is_ascii_alphanumeric)
            .collect::<String>();
        std::fs::write(
            folder.path().join(".spiceinit"),
            if mode.is_empty() { "*\n".into() } else { format!("set ngbehavior={mode}\n") },
        )?;
        let mut child = worker()?
            .current_dir(folder.path())
            .env_remove("SPICE_USERINIT_DIR")
            .envs(
                job.input_folder
                    .iter()
                    .filter_map(|own| Some(("NGSPICE_INPUT_DIR", short_way_to(own, folder.path())?))),
            )
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let process = Arc::new(Mutex::new(Some(Process { child, _folder: folder })));
        running.retain(|other| other.strong_count() > 0);
        running.push(Arc::downgrade(&process));
        drop(running);
        let (input, output) = pipes.ok_or_else(|| io::Error::other("no pipes to the worker"))?;
        // The bound makes a fast worker wait for a slow reader, so memory stays flat.
        let (sender, frames) = mpsc::sync_channel(8);
        std::thread::Builder::new().spawn(move || {
            let mut output = BufReader::with_capacity(1 << 16, output);
            while Frame::read(&mut output).is_ok_and(|frame| sender.send(frame).is_ok()) {}
        })?;
        let width = 1 + job.vectors.len() * if job.stop.is_some() { 1 } else { 2 };
        let (rows, said, version, iterations) = Default::default();
        let mut simulation = Self {
            process,
            input,
            frames,
            patience: patience.clone(),
            started: Instant::now(),
            width,
            rows,
            position: 0,
            said,
            version,
            iterations,
            absent: Vec::new(),
            vectors: Vec::new(),
        };
        simulation.write(&Order { job, libraries: locate::candidates() });
        Ok(simulation)
    }

    /// Answers an [`Event::Ask`].
    pub fn command(&mut self, command: &Command) {
        self.write(command);
    }

    /// A worker that cannot be written to has died, which reading from it then reports.
    fn write(&mut self, message: &impl serde::Serialize) {
        let line = serde_json::to_string(message).unwrap_or_default() + "\n";
        self.input.write_all(line.as_bytes()).ok();
    }

    /// Waits for what comes next.
    pub fn next_event(&mut self) -> Result<Event<'_>, Failure> {
        while self.position + self.width > self.rows.len() {
            if self.iterations.is_some() {
                return Ok(Event::Done);
            }
            if (self.patience.is_cancelled)() {
                return Err(Failure::Cancelled);
            }
            let Some(left) = self.patience.timeout.checked_sub(self.started.elapsed()) else {
                return Err(Failure::Timeout(self.patience.timeout));
            };
            match self.frames.recv_timeout(left.min(GLANCE)) {
                Ok(Frame::Rows(rows)) => (self.rows, self.position) = (rows, 0),
                Ok(Frame::Report(Report::Said(line))) => self.remember(line),
                Ok(Frame::Report(Report::Version(version))) => self.version = Some(version),
                Ok(Frame::Report(Report::Ask)) => return Ok(Event::Ask),
                Ok(Frame::Report(Report::Done { iterations })) => self.iterations = Some(iterations),
                Ok(Frame::Report(Report::Missing(cause))) => return Err(Failure::Missing(cause)),
                Ok(Frame::Report(Report::Unloadable(path, cause))) => return Err(Failure::Unloadable { path, cause }),
                Ok(Frame::Report(Report::Absent(names))) => self.absent = names,
                Ok(Frame::Report(Report::Vectors(all))) => self.vectors = all,
                Ok(Frame::Report(Report::Unknown(what))) => return Err(Failure::Unknown(what)),
                Ok(Frame::Report(Report::Failed(reason))) => return Err(self.failure(reason)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    let mut process = self.process.lock().unwrap_or_else(PoisonError::into_inner);
                    let status = process
                        .as_mut()
                        .and_then(|process| process.child.kill().and_then(|()| process.child.wait()).ok());
                    drop(process);
                    return Err(self.failure(format!(
                        "ngspice crashed ({})",
                        status.map_or("stopped".into(), |status| status.to_string())
                    )));
                }
            }
        }
        self.position += self.width;
        Ok(Event::Row(&self.rows[self.position - self.width..self.position]))
    }

    /// ngspice's first and last warnings so far.
    pub fn said(&self) -> impl Iterator<Item = &str> {
        self.said.iter().map(String::as_str)
    }

    fn remember(&mut self, line: String) {
        if self.said.len() == 2 * KEPT_MESSAGES {
            self.said.remove(KEPT_MESSAGES);
        }
        if !line.trim().is_empty() && self.said.back() != Some(&line) {
            self.said.push_back(line);
        }
    }

    fn failure(&mut self, reason: String) -> Failure {
        Failure::Failed { reason, said: self.said.drain(..).collect() }
    }
}

/// A folder by a name that ngspice can hold: its own, or a link in the worker's folder.
fn short_way_to(folder: &Path, workers: &Path) -> Option<PathBuf> {
    #[cfg(unix)]
    use std::os::unix::fs::symlink;
    #[cfg(windows)]
    use std::os::windows::fs::symlink_dir as symlink;
    match folder.as_os_str().len() <= LONGEST_FOLDER {
        true => Some(folder.to_owned()),
        false => symlink(folder, workers.join("input")).ok().map(|()| workers.join("input")),
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let note = Note::new(failure.to_string());
        let (kind, note) = match failure {
            Failure::Missing(_) | Failure::Unloadable { .. } => (ErrorKind::SimulatorMissing, note),
            Failure::Cancelled => return Self::cancelled(),
            Failure::Unknown(_) => (ErrorKind::Input, note),
            Failure::Timeout(_) => (ErrorKind::Simulator, note.remedy("timeout", "", "allows more")),
            Failure::Failed { .. } | Failure::Start(_) => (ErrorKind::Simulator, note),
        };
        Self::new(kind, note)
    }
}
