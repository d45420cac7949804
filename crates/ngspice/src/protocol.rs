//! What passes between a caller and its worker.
//!
//! The caller writes lines of JSON. The worker writes binary frames, each behind a mark, since ngspice's code models
//! may print to the same stream.

use scspice_network::solver::Start;
use scspice_network::{Bank, Network};
use serde::{Deserialize, Serialize};
use std::io::{self, BufRead, Write};
use std::path::PathBuf;

/// Set in the worker's environment.
pub const WORKER_VARIABLE: &str = "SCSPICE_NGSPICE_WORKER";
/// No UTF-8 text holds this byte.
const MARK: u8 = 0xFE;
const LONGEST_FRAME: usize = 1 << 26;

/// One simulation.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Job {
    /// The deck from its title to `.end`, with no include or script left in it.
    pub deck: Vec<String>,
    /// The vectors that follow the time in each row. In an AC analysis each takes two columns.
    pub vectors: Vec<String>,
    /// The stop time of a transient, in s.
    pub stop: Option<f64>,
    /// Cells that the native solver stands in for.
    pub cells: Vec<LiveCell>,
    /// Whether a controller drives the deck's other external sources.
    pub controlled: bool,
    /// Whether every vector's value at the first point is wanted.
    pub lists_vectors: bool,
    /// ngspice's `ngbehavior`.
    pub compatibility: Option<String>,
    /// Where code models look for their data files.
    pub input_folder: Option<PathBuf>,
}

/// A cell whose emf and resistance reach ngspice through two external sources.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LiveCell {
    /// Held at the circuit's temperature, or with that as its ambient.
    pub network: Network,
    /// The bank made of it.
    pub bank: Bank,
    /// Its initial state.
    pub start: Start,
    /// The source that carries the emf.
    pub emf_source: String,
    /// The source that carries the resistance.
    pub resistance_source: String,
    /// The source that shows its temperature, if it heats.
    pub temperature_source: String,
    /// The column of the rows that holds its current.
    pub current_column: usize,
}

/// A controller's answer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Command {
    /// External sources by lower-case name, and the values they hold from now on.
    pub sources: Vec<(String, f64)>,
    /// When to ask again, in s.
    pub next: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Order {
    pub job: Job,
    pub libraries: Vec<PathBuf>,
}

/// Everything from the worker but rows.
#[derive(Debug, Serialize, Deserialize)]
pub enum Report {
    /// A line that ngspice printed as an error or warning.
    Said(String),
    Version(String),
    /// The controller is due, at the row just sent.
    Ask,
    Missing(String),
    /// A library that is there, and why it would not load.
    Unloadable(PathBuf, String),
    /// The job's vectors that the circuit lacks. They read 0.
    Absent(Vec<String>),
    /// Every vector at the first point.
    Vectors(Vec<(String, f64)>),
    Failed(String),
    /// An external source that the job names is not in the circuit.
    Unknown(String),
    Done {
        iterations: u64,
    },
}

pub enum Frame {
    Rows(Vec<f64>),
    Report(Report),
}

impl Frame {
    pub fn write(&self, output: &mut impl Write) -> io::Result<()> {
        let (kind, payload) = match self {
            Self::Rows(values) => (0, values.iter().flat_map(|value| value.to_le_bytes()).collect()),
            Self::Report(report) => (1, serde_json::to_vec(report)?),
        };
        output.write_all(&[&[MARK, MARK, kind][..], &(payload.len() as u32).to_le_bytes(), &payload].concat())?;
        output.flush()
    }

    pub fn read(input: &mut impl BufRead) -> io::Result<Self> {
        let mut head = [0; 6];
        while head[0] != MARK {
            input.skip_until(MARK)?;
            input.read_exact(&mut head[..1])?;
        }
        input.read_exact(&mut head[1..])?;
        let length = u32::from_le_bytes([head[2], head[3], head[4], head[5]]) as usize;
        let mut payload = vec![0; length.min(LONGEST_FRAME)];
        input.read_exact(&mut payload)?;
        Ok(match head[1] {
            0 => Self::Rows(payload.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()),
            _ => Self::Report(serde_json::from_slice(&payload)?),
        })
    }
}
