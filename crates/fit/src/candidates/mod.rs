//! The models to try.

mod initial_guess;
pub mod laws;
pub mod priors;
pub mod reductions;

use crate::features::DataFeatures;
use crate::options::{ModelFamily, Options};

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
    pub structure: Structure,
    pub zarcs: usize,
}

/// The candidates that the options and the data allow.
pub fn all(features: &DataFeatures, options: &Options) -> Vec<Candidate> {
    let DataFeatures { has_spectra, has_logs, .. } = *features;
    let counts = || options.branches.map_or(1..=if has_logs { 3 } else { 5 }, |count| count..=count);
    let chains =
        [has_spectra.then_some(Structure::Free), has_logs.then_some(Structure::Dispersive)].into_iter().flatten();
    let structures: Vec<Structure> = match options.kind {
        Some(ModelFamily::Branches) => counts().map(Structure::Branches).collect(),
        Some(ModelFamily::Ladder) => counts().map(Structure::Ladder).collect(),
        Some(ModelFamily::Porous) => vec![Structure::Porous],
        Some(ModelFamily::Relaxation) => vec![Structure::ColeCole, Structure::HavriliakNegami],
        Some(ModelFamily::Free) => chains.collect(),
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
    let zarcs = |structure: Structure| match (options.zarcs, structure) {
        (_, Structure::Free) => 0..=0,
        (Some(count), _) => count..=count,
        (None, _) if options.kind.is_some() || !has_spectra => 0..=0,
        (None, Structure::Dispersive) => 1..=1,
        (None, Structure::Porous) => 0..=2,
        (None, Structure::Ladder(_)) => 0..=0,
        (None, _) => 0..=1,
    };
    structures
        .into_iter()
        .flat_map(|structure| zarcs(structure).map(move |zarcs| Candidate { structure, zarcs }))
        .collect()
}

impl Candidate {
    pub const FREE: Self = Self { structure: Structure::Free, zarcs: 0 };

    pub fn label(self) -> String {
        let core = match self.structure {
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
    pub fn suits_single_load(self) -> bool {
        matches!(self.structure, Structure::Dispersive | Structure::Branches(1))
    }

    /// How many starts it takes to find its best fit. A ZARC has many places to hide in, and a log few minima.
    pub fn starts(self, features: &DataFeatures) -> u64 {
        let zarcs = self.zarcs as u64;
        match self.structure {
            Structure::Free => 1,
            Structure::Dispersive | Structure::Branches(1) | Structure::Ladder(1)
                if !features.has_spectra && zarcs == 0 =>
            {
                1
            }
            _ if !features.has_spectra => 4,
            Structure::Branches(count) | Structure::Ladder(count) => 4 * count as u64 + 24 * zarcs,
            _ => 12 + 20 * zarcs,
        }
    }
}
