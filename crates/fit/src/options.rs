//! What a user can ask of a fit.

use scspice_cell::{Band, Cell};
use scspice_common::Progress;
use scspice_network::solver::Sequence;

/// A family of models that a fit can be restricted to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelFamily {
    /// Parallel R-C branches.
    Branches,
    /// An R-C ladder.
    Ladder,
    /// A porous electrode.
    Porous,
    /// A Cole-Cole or Havriliak-Negami relaxation.
    Relaxation,
    /// A capacitor in series with as many R‖C elements as the data needs.
    Free,
}

/// The error that a fit minimises over a spectrum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The relative error of the impedance, |Z − Z_measured| / |Z_measured|.
    #[default]
    Relative,
    /// The errors of Re Z and of C = −1/(ω·Im Z), each over its mean (Funaki and Hikihara).
    ResistanceAndCapacitance,
}

/// A published procedure for finding parameters, used in place of the search.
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

/// How the current is interpolated between two rows of a log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// The current is linear where it changes steadily, and as [`Interpolation::Backward`] where it steps.
    #[default]
    Auto,
    /// The current follows a straight line from row to row.
    Linear,
    /// Each row's current has flowed since the row before, as cyclers log it.
    Backward,
    /// Each row's current flows until the next row.
    Forward,
}

/// Which of a log's two signals the model is given. It is scored on the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DriveOption {
    /// What the instrument controlled: the voltage in a sweep, a step or a hold, a resistor if one is stated, and else
    /// the current.
    #[default]
    Auto,
    /// The logged current.
    Current,
    /// The logged voltage.
    Voltage,
}

/// What to assume about the cell's state at the first row of a log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InitialStateOption {
    /// The cell has settled, unless the log shows signs of another state and is fitted much better from it.
    #[default]
    Auto,
    /// Every capacitor is at the same voltage.
    Settled,
    /// The log is cut from steady cycling. A log whose current flows only one way is half a cycle.
    Cycling,
    /// The state is unknown, so the capacitors' voltages are fitted.
    Free,
}

/// How measurements are interpreted, in a fit and in a comparison alike.
#[derive(Clone, Debug, Default)]
pub struct Treatment {
    /// The part of each spectrum to use.
    pub band: Option<Band>,
    /// How a log's current is interpolated between its rows.
    pub between: Interpolation,
    /// What to assume about the cell's state at the start of each log.
    pub start: InitialStateOption,
    /// The steps that the cell went through before each log.
    pub history: Sequence,
    /// Which of a log's two signals the model is given.
    pub drive: DriveOption,
    /// What the current sensor reads when no current flows, in A; None to find that from each log.
    pub current_offset: Option<f64>,
}

/// Fixes or bounds one parameter, named as in the cell file, such as `rs` or `zarcs[0].tau`.
#[derive(Clone, Debug)]
pub struct ParameterLimit {
    pub(crate) name: String,
    /// The lower bound as the user typed it, or empty if there is none.
    pub(crate) low: String,
    /// The upper bound as the user typed it, or empty if there is none.
    pub(crate) high: String,
}

impl ParameterLimit {
    /// Fixes the parameter at a number in SI units, or at a text such as `1 ms`.
    pub fn fixed(name: &str, value: impl ToString) -> Self {
        Self { name: name.to_owned(), low: value.to_string(), high: value.to_string() }
    }

    /// Keeps the parameter between two bounds, each a number in SI units or a text such as `1 ms`.
    pub fn between<T: ToString>(name: &str, low: Option<T>, high: Option<T>) -> Self {
        let text = |bound: Option<T>| bound.map_or(String::new(), |bound| bound.to_string());
        Self { name: name.to_owned(), low: text(low), high: text(high) }
    }
}

/// The settings of a fit, all of which are optional.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The fitted cell's name.
    pub name: Option<String>,
    /// The cell's rated voltage, in V.
    pub rated_voltage: Option<f64>,
    /// The only family of models to try.
    pub kind: Option<ModelFamily>,
    /// The number of ZARC elements in series with the core.
    pub zarcs: Option<usize>,
    /// The number of parallel branches or ladder stages.
    pub branches: Option<usize>,
    /// The degree of the polynomials by which parameters follow the voltage.
    pub degree: Option<usize>,
    /// How the measurements are interpreted.
    pub treatment: Treatment,
    /// The error to minimise over spectra.
    pub objective: Objective,
    /// The parameters that are fixed or bounded.
    pub limits: Vec<ParameterLimit>,
    /// A published procedure to use in place of the search.
    pub procedure: Option<Procedure>,
    /// Whether the procedure's result is only the initial guess of a least-squares fit.
    pub refine: bool,
    /// The cell to which self-discharge is added.
    pub base: Option<Cell>,
    /// In place of `base`: its capacitance, in F.
    pub base_capacitance: Option<f64>,
    /// Receives the fit's progress, and can cancel the fit.
    pub progress: Progress,
}

impl Options {
    /// Whether a parameter whose name starts with `prefix` is fixed or bounded.
    pub(crate) fn has_limit_on(&self, prefix: &str) -> bool {
        self.limits.iter().any(|limit| limit.name.starts_with(prefix))
    }
}
