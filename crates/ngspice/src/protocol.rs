//! What passes between a caller and its worker.
//!
//! The caller writes lines of JSON. The worker writes binary frames, each behind two marker bytes, since ngspice's
//! code models may print to the same stream.

use crate::{BreakpointPlan, DrivenSource};
use scspice_network::solver::{Coupling, DEFAULT_ACCURACY, InitialState, SavedState, Solver, SolverError};
use scspice_network::{Bank, Network};
use serde::{Deserialize, Serialize};
use std::io::{self, BufRead, Write};
use std::path::PathBuf;

/// The environment variable whose presence turns a process into a worker.
pub const WORKER_VARIABLE: &str = "SCSPICE_NGSPICE_WORKER";
/// Two of these bytes start a frame. No UTF-8 text holds this byte.
const MARKER: u8 = 0xFE;
const MAX_FRAME_BYTES: usize = 1 << 26;
/// The byte after the markers in a frame of rows.
const ROWS_TAG: u8 = 0;
/// The byte after the markers in a frame that holds a message.
const MESSAGE_TAG: u8 = 1;

/// One simulation for ngspice to run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Job {
    /// The deck from its title to `.end`, with no include or script left in it.
    pub deck: Vec<String>,
    /// The vectors that follow the time in each row. In an AC analysis each takes two columns.
    pub vectors: Vec<String>,
    /// The stop time of a transient analysis in s, or `None` for an AC analysis.
    pub stop_time: Option<f64>,
    /// Cells that the native solver stands in for.
    pub cells: Vec<LiveCell>,
    /// Whether a controller drives the deck's other external sources.
    pub controlled: bool,
    /// Time points that ngspice would not set itself.
    pub breakpoints: BreakpointPlan,
    /// Whether every vector's value at the first point is wanted.
    pub lists_vectors: bool,
    /// Whether each row ends with the value of every vector, as [`NgspiceRun::all_vectors`](crate::NgspiceRun::all_vectors) lists them.
    pub has_whole_rows: bool,
    /// External sources that follow a waveform.
    pub driven: Vec<DrivenSource>,
    /// Parameters of elements to set before the analysis.
    pub alterations: Vec<Alteration>,
    /// The compatibility mode, which ngspice calls `ngbehavior`.
    pub compatibility: Option<String>,
    /// Where code models look for their data files.
    pub input_folder: Option<PathBuf>,
}

impl Job {
    /// Whether the analysis is a transient, and not an AC analysis.
    pub(crate) fn is_transient(&self) -> bool {
        self.stop_time.is_some()
    }

    /// How many numbers a row has: the time and each vector, or the frequency and both parts of each vector.
    pub(crate) fn row_width(&self) -> usize {
        let columns_per_vector = if self.is_transient() { 1 } else { 2 };
        1 + self.vectors.len() * columns_per_vector
    }
}

/// A value for a parameter of one instance of an element.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Alteration {
    /// The instance's name in ngspice, such as `c.x1.c2`.
    pub element: String,
    /// Such as `ic`.
    pub parameter: String,
    /// The value.
    pub value: f64,
}

impl Alteration {
    /// Whether a name is plain enough for ngspice's command interpreter, where other characters would run commands.
    pub fn takes_name(name: &str) -> bool {
        name.chars().all(|c| c.is_ascii_alphanumeric() || "_.".contains(c))
    }

    pub(crate) fn command(&self) -> Option<String> {
        let Self { element, parameter, value } = self;
        (Self::takes_name(element) && Self::takes_name(parameter))
            .then(|| format!("alter @{element}[{parameter}]={value:e}"))
    }
}

/// A cell whose emf and resistance reach ngspice through two external sources.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LiveCell {
    /// The cell's network, held at the circuit's temperature, or with that as its ambient.
    pub network: Network,
    /// The bank that is made of such cells.
    pub bank: Bank,
    /// The cell's initial state.
    pub start: InitialState,
    /// Where it stands at the start, if it is not settled at `start`.
    pub resumes_from: Option<SavedState>,
    /// The source that carries the emf.
    pub emf_source: String,
    /// The source that carries the resistance.
    pub resistance_source: String,
    /// The source that shows the cell's temperature, if the cell heats.
    pub temperature_source: String,
    /// The column of the rows that holds the cell's current.
    pub current_column: usize,
}

impl LiveCell {
    /// The cell's solver at the start, ready to follow another simulator's steps.
    pub fn coupling(&self) -> Result<Coupling, SolverError> {
        let bank = self.network.bank(self.bank.series, self.bank.parallel);
        // The probe current moves the bank by 0.01 % of its rated voltage at 10 mHz.
        let probe_current = 1e-4 * bank.rated_voltage / bank.impedance(0.0, 25.0)(0.01).norm();
        let mut solver = Solver::new(&self.network, &self.bank, self.start, DEFAULT_ACCURACY);
        self.resumes_from.iter().try_for_each(|saved| solver.restore(saved))?;
        Ok(Coupling::new(solver, probe_current))
    }
}

/// What a controller answers when it is due.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ControllerCommand {
    /// External sources by lower-case name, and the values they hold from now on.
    pub sources: Vec<(String, f64)>,
    /// The time at which the controller is next due, in s.
    pub next_time: f64,
}

/// The first line that a worker reads.
#[derive(Serialize, Deserialize)]
pub struct WorkerRequest {
    pub job: Job,
    /// The paths at which to look for libngspice, in order.
    pub libraries: Vec<PathBuf>,
}

/// Anything that a worker sends other than rows.
#[derive(Debug, Serialize, Deserialize)]
pub enum WorkerMessage {
    /// A line that ngspice printed as an error or warning.
    Printed(String),
    /// The version that ngspice printed when it started.
    Version(String),
    /// The controller is due, at the row just sent.
    ControllerDue,
    /// No library was found. The text is the loader's.
    LibraryMissing(String),
    /// A library that is there, and why it would not load.
    LibraryUnloadable(PathBuf, String),
    /// The job's vectors that the circuit lacks. They read 0.
    MissingVectors(Vec<String>),
    /// The name and the value of every vector at the first point.
    InitialValues(Vec<(String, f64)>),
    /// The name of every vector, whose values end each row from now on.
    AllVectors(Vec<String>),
    /// The analysis failed, for this reason.
    Failed(String),
    /// The circuit and the controller disagree on an external source, as the text says.
    UnknownSource(String),
    /// The analysis is complete, after this many Newton iterations.
    Done { iterations: u64 },
}

/// What a worker writes at one time: two markers, a tag, the payload's length in four bytes, and the payload.
pub enum Frame {
    Rows(Vec<f64>),
    Message(WorkerMessage),
}

impl Frame {
    pub fn write(&self, output: &mut impl Write) -> io::Result<()> {
        let (tag, payload) = match self {
            Self::Rows(numbers) => (ROWS_TAG, numbers.iter().flat_map(|number| number.to_le_bytes()).collect()),
            Self::Message(message) => (MESSAGE_TAG, serde_json::to_vec(message)?),
        };
        output.write_all(&[&[MARKER, MARKER, tag][..], &(payload.len() as u32).to_le_bytes(), &payload].concat())?;
        output.flush()
    }

    /// Reads the next frame, and skips whatever a code model has printed before it.
    pub fn read(input: &mut impl BufRead) -> io::Result<Self> {
        let mut after_marker = [0];
        while after_marker != [MARKER] {
            input.skip_until(MARKER)?;
            input.read_exact(&mut after_marker)?;
        }
        let mut header = [0; 5];
        input.read_exact(&mut header)?;
        let [tag, length @ ..] = header;
        let mut payload = vec![0; (u32::from_le_bytes(length) as usize).min(MAX_FRAME_BYTES)];
        input.read_exact(&mut payload)?;
        if tag == ROWS_TAG {
            let (numbers, _) = payload.as_chunks();
            Ok(Self::Rows(numbers.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()))
        } else {
            Ok(Self::Message(serde_json::from_slice(&payload)?))
        }
    }
}
