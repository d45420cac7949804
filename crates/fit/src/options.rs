//! What a user can ask of a fit.

use scspice_cell::{Band, Cell};
use scspice_common::Progress;
use scspice_network::solver::Sequence;

/// A family of models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Parallel R-C branches.
    Branches,
    /// An R-C ladder.
    Ladder,
    /// A porous electrode.
    Porous,
    /// Cole-Cole or Havriliak-Negami.
    Relaxation,
    /// A capacitor behind as many R‖C as the data needs.
    Free,
}

/// What is made least over a spectrum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// |Z − Z_measured| / |Z_measured|
    #[default]
    Relative,
    /// The errors of Re Z and of C = −1/(ω·Im Z), each over its mean (Funaki and Hikihara).
    ResistanceAndCapacitance,
}

/// A paper's own way to find parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Procedure {
    /// Three branches from eight events of a charge and a rest (Islam et al.).
    ThreeBranch,
    /// Two branches from a charge and a rest (Diab et al.).
    TwoBranch,
    /// Leakage and the redox branch from open-circuit decays (Diab et al.).
    SelfDischarge,
}

/// What the current does between two rows of a log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Between {
    /// A straight line where it moves steadily, and as [`Between::Backward`] where it steps.
    #[default]
    Auto,
    /// A straight line.
    Linear,
    /// Each row's value has held since the row before, as cyclers log it.
    Backward,
    /// Each row's value holds until the next row.
    Forward,
}

/// What came before a log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// Settled, unless the log shows signs of another start and is met much better by it.
    #[default]
    Auto,
    /// Every capacitor is at one voltage.
    Settled,
    /// The log is cut from steady cycling. One that flows only one way is half a cycle.
    Cycling,
    /// Unknown: the capacitors' voltages are fitted.
    Free,
}

/// How measurements are taken, alike in a fit and in a comparison.
#[derive(Clone, Debug, Default)]
pub struct Treatment {
    /// The part of each spectrum to use.
    pub band: Option<Band>,
    /// For logs.
    pub between: Between,
    /// For logs.
    pub start: Start,
    /// The steps before each log.
    pub history: Sequence,
}

/// A parameter that is fixed or bounded, by its name in the cell file, such as `rs` or `zarcs[0].tau`.
#[derive(Clone, Debug)]
pub struct Limit {
    pub(crate) name: String,
    /// As typed; empty for none.
    pub(crate) ends: [String; 2],
}

impl Limit {
    /// Holds it at a number in SI units, or at a text such as `1 ms`.
    pub fn fixed(name: &str, value: impl ToString) -> Self {
        Self { name: name.to_owned(), ends: [value.to_string(), value.to_string()] }
    }

    /// Keeps it between two such values.
    pub fn between<T: ToString>(name: &str, low: Option<T>, high: Option<T>) -> Self {
        Self { name: name.to_owned(), ends: [low, high].map(|end| end.map_or(String::new(), |end| end.to_string())) }
    }
}

/// Everything is optional.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The cell's name.
    pub name: Option<String>,
    /// In V.
    pub rated_voltage: Option<f64>,
    /// The one family to try.
    pub kind: Option<Kind>,
    /// ZARCs in series.
    pub zarcs: Option<usize>,
    /// Branches or stages.
    pub branches: Option<usize>,
    /// Of the laws in voltage.
    pub degree: Option<usize>,
    /// How the measurements are taken.
    pub treatment: Treatment,
    /// For spectra.
    pub objective: Objective,
    /// Parameters that are fixed or bounded.
    pub limits: Vec<Limit>,
    /// A paper's procedure in place of the search.
    pub procedure: Option<Procedure>,
    /// Whether the procedure's result is only the start of a least-squares fit.
    pub refine: bool,
    /// The cell to which self-discharge is added.
    pub base: Option<Cell>,
    /// Where the fit says how far it is.
    pub progress: Progress,
}

impl Options {
    /// Whether a parameter whose name starts like this is fixed or bounded.
    pub(crate) fn limits(&self, name: &str) -> bool {
        self.limits.iter().any(|limit| limit.name.starts_with(name))
    }
}
