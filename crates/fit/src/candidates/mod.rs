//! The models to try.

pub mod laws;
pub mod priors;
mod start;

use crate::evidence::Evidence;
use crate::options::{Kind, Options};

/// The structure of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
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
    pub form: Form,
    pub zarcs: usize,
}

/// The candidates that the options and the data allow.
pub fn all(evidence: &Evidence, options: &Options) -> Vec<Candidate> {
    let Evidence { has_sweeps, has_traces, .. } = *evidence;
    let counts = || options.branches.map_or(1..=if has_traces { 3 } else { 5 }, |count| count..=count);
    let chains = [has_sweeps.then_some(Form::Free), has_traces.then_some(Form::Dispersive)].into_iter().flatten();
    let forms: Vec<Form> = match options.kind {
        Some(Kind::Branches) => counts().map(Form::Branches).collect(),
        Some(Kind::Ladder) => counts().map(Form::Ladder).collect(),
        Some(Kind::Porous) => vec![Form::Porous],
        Some(Kind::Relaxation) => vec![Form::ColeCole, Form::HavriliakNegami],
        Some(Kind::Free) => chains.collect(),
        None if options.branches.is_some() => counts().map(Form::Branches).chain(counts().map(Form::Ladder)).collect(),
        None => (1..=3)
            .map(Form::Branches)
            .chain((2..=3).map(Form::Ladder))
            .chain([Form::Porous, Form::ColeCole, Form::HavriliakNegami])
            .chain(chains)
            .collect(),
    };
    let zarcs = |form: Form| match (options.zarcs, form) {
        (_, Form::Free) => 0..=0,
        (Some(count), _) => count..=count,
        (None, _) if options.kind.is_some() || !has_sweeps => 0..=0,
        (None, Form::Dispersive) => 1..=1,
        (None, Form::Porous) => 0..=2,
        (None, Form::Ladder(_)) => 0..=0,
        (None, _) => 0..=1,
    };
    forms.into_iter().flat_map(|form| zarcs(form).map(move |zarcs| Candidate { form, zarcs })).collect()
}

impl Candidate {
    pub fn label(self) -> String {
        let core = match self.form {
            Form::Branches(1) => "branches (1, R and C)".into(),
            Form::Branches(count) => format!("branches ({count})"),
            Form::Ladder(count) => format!("ladder ({count})"),
            Form::Porous => "porous".into(),
            Form::ColeCole => "relaxation (Cole-Cole)".into(),
            Form::HavriliakNegami => "relaxation (Havriliak-Negami)".into(),
            Form::Free => "free network".into(),
            Form::Dispersive => "free network on a grid".into(),
        };
        if self.zarcs == 0 { core } else { format!("{core} + {} ZARC", self.zarcs) }
    }

    /// Whether one constant load is enough to fit it. Whatever else meets that load as well would predict another
    /// one worse.
    pub fn suits_one_load(self) -> bool {
        matches!(self.form, Form::Dispersive | Form::Branches(1))
    }

    /// How many starts it takes to find its best fit. A ZARC has many places to hide in, and a log few minima.
    pub fn starts(self, evidence: &Evidence) -> u64 {
        let zarcs = self.zarcs as u64;
        match self.form {
            Form::Free => 1,
            Form::Dispersive | Form::Branches(1) | Form::Ladder(1) if !evidence.has_sweeps && zarcs == 0 => 1,
            _ if !evidence.has_sweeps => 4,
            Form::Branches(count) | Form::Ladder(count) => 4 * count as u64 + 24 * zarcs,
            _ => 12 + 20 * zarcs,
        }
    }
}
