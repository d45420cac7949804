//! The models to try.

mod initial_guess;
pub mod laws;
pub mod priors;

use crate::features::DataFeatures;
use crate::options::{Kind, Options};

/// The structure of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    Branches(usize),
    Ladder(usize),
    Porous,
    ColeCole,
    HavriliakNegami,
    /// One capacitor behind a chain of R‖C, placed by the spectrum.
    Free,
    /// The same on a fixed grid of time constants, with the slow ones held to the usual dispersion.
    Dispersive,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candidate {
    pub form: Structure,
    pub zarcs: usize,
}

/// The candidates that the options and the data allow.
pub fn all(evidence: &DataFeatures, options: &Options) -> Vec<Candidate> {
    let DataFeatures { has_sweeps, has_traces, .. } = *evidence;
    let counts = || options.branches.map_or(1..=if has_traces { 3 } else { 5 }, |count| count..=count);
    let chains =
        [has_sweeps.then_some(Structure::Free), has_traces.then_some(Structure::Dispersive)].into_iter().flatten();
    let forms: Vec<Structure> = match options.kind {
        Some(Kind::Branches) => counts().map(Structure::Branches).collect(),
        Some(Kind::Ladder) => counts().map(Structure::Ladder).collect(),
        Some(Kind::Porous) => vec![Structure::Porous],
        Some(Kind::Relaxation) => vec![Structure::ColeCole, Structure::HavriliakNegami],
        Some(Kind::Free) => chains.collect(),
        None if options.branches.is_some() => {
            counts().map(Structure::Branches).chain(counts().map(Structure::Ladder)).collect()
        }
        None => (1..=3)
            .map(Structure::Branches)
            .chain((2..=3).map(Structure::Ladder))
            .chain([Structure::Porous, Structure::ColeCole, Structure::HavriliakNegami])
            .chain(chains)
            .collect(),
    };
    let zarcs = |form: Structure| match (options.zarcs, form) {
        (_, Structure::Free) => 0..=0,
        (Some(count), _) => count..=count,
        (None, _) if options.kind.is_some() || !has_sweeps => 0..=0,
        (None, Structure::Dispersive) => 1..=1,
        (None, Structure::Porous) => 0..=2,
        (None, Structure::Ladder(_)) => 0..=0,
        (None, _) => 0..=1,
    };
    forms.into_iter().flat_map(|form| zarcs(form).map(move |zarcs| Candidate { form, zarcs })).collect()
}

impl Candidate {
    pub fn label(self) -> String {
        let core = match self.form {
            Structure::Branches(1) => "branches (1, R and C)".into(),
            Structure::Branches(count) => format!("branches ({count})"),
            Structure::Ladder(count) => format!("ladder ({count})"),
            Structure::Porous => "porous".into(),
            Structure::ColeCole => "relaxation (Cole-Cole)".into(),
            Structure::HavriliakNegami => "relaxation (Havriliak-Negami)".into(),
            Structure::Free => "free network".into(),
            Structure::Dispersive => "free network on a grid".into(),
        };
        if self.zarcs == 0 { core } else { format!("{core} + {} ZARC", self.zarcs) }
    }

    /// Whether one constant load is enough to fit it. Whatever else meets that load as well would predict another
    /// one worse.
    pub fn suits_one_load(self) -> bool {
        matches!(self.form, Structure::Dispersive | Structure::Branches(1))
    }

    /// How many starts it takes to find its best fit. A ZARC has many places to hide in, and a log few minima.
    pub fn starts(self, evidence: &DataFeatures) -> u64 {
        let zarcs = self.zarcs as u64;
        match self.form {
            Structure::Free => 1,
            Structure::Dispersive | Structure::Branches(1) | Structure::Ladder(1)
                if !evidence.has_sweeps && zarcs == 0 =>
            {
                1
            }
            _ if !evidence.has_sweeps => 4,
            Structure::Branches(count) | Structure::Ladder(count) => 4 * count as u64 + 24 * zarcs,
            _ => 12 + 20 * zarcs,
        }
    }
}
