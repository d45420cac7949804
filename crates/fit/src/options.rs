//! What a user can ask of a fit.

use scspice_cell::{Band, Cell};

/// A family of models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
pub enum Objective {
    /// |Z − Z_measured| / |Z_measured|
    #[default]
    Relative,
    /// The errors of Re Z and of C = −1/(ω·Im Z), each over its mean (Funaki and Hikihara).
    ResistanceAndCapacitance,
}

/// A paper's own way to find parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// The part of each spectrum to use.
    pub band: Option<Band>,
    /// For spectra.
    pub objective: Objective,
    /// For logs.
    pub between: Between,
    /// Parameters by name, with their least and greatest value as typed. A fixed one has the same for both.
    pub limits: Vec<(String, [String; 2])>,
    /// A paper's procedure in place of the search.
    pub procedure: Option<Procedure>,
    /// Whether the procedure's result is only the start of a least-squares fit.
    pub refine: bool,
    /// The cell to which self-discharge is added.
    pub base: Option<Cell>,
}
