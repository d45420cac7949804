//! How finely ngspice solves a deck, and what helps it where it finds no solution.

use crate::deck::Deck;
use scspice_spice::Card;
use scspice_spice::translate::SHARP_THRESHOLD;
use scspice_spice::write::number;

/// Each refinement shortens the step by this factor. It is irrational, so that no two steps alias a source alike, and
/// under 2, so that two runs cost less than four times the first.
pub const STEP_RATIO: f64 = 1.902_113_032_590_307;
/// Each refinement divides RELTOL by this, which shortens a step that the truncation error sets by its cube root.
const TOLERANCE_RATIO: f64 = 5.0;
/// Below this RELTOL, rounding keeps Newton's method from converging.
const MIN_RELATIVE_TOLERANCE: f64 = 1e-6;
pub const DEFAULT_RELATIVE_TOLERANCE: f64 = 1e-3;
/// ngspice does not check the error of its first step, so a refined run starts with this share of the largest.
const FIRST_STEP: f64 = 1e-4;

/// The widths in V over which a VDMOS's sharp threshold is rounded off, in the order in which they are tried. Each lets
/// the gate go 700 times as far above the threshold.
const THRESHOLD_WIDTHS: [f64; 4] = [1e-3, 8e-3, 3e-2, 0.1];

/// Options that an engineer tries when ngspice stops.
pub struct Aid {
    pub options: &'static [(&'static str, &'static str)],
    /// What they do, as it follows "which".
    pub effect: &'static str,
    /// Whether they add anything to the circuit.
    pub alters_circuit: bool,
}

/// In the order in which they are tried: those that leave the circuit alone, and then the least change first.
pub const AIDS: [Aid; 7] = [
    Aid { options: &[("itl1", "500"), ("itl4", "100")], effect: "allows more iterations", alters_circuit: false },
    Aid {
        options: &[("itl4", "100"), ("abstol", "1e-9"), ("vntol", "1e-5")],
        effect: "resolves currents only to 1 nA and voltages to 10 uV",
        alters_circuit: false,
    },
    Aid {
        options: &[("itl4", "100"), ("method", "gear")],
        effect: "damps the ringing of the trapezoidal rule",
        alters_circuit: false,
    },
    Aid {
        options: &[("itl4", "100"), ("gmin", "1e-9")],
        effect: "puts 1 GOhm across every junction",
        alters_circuit: true,
    },
    Aid {
        options: &[("itl4", "100"), ("gmin", "1e-9"), ("abstol", "1e-9"), ("method", "gear")],
        effect: "puts 1 GOhm across every junction and damps ringing",
        alters_circuit: true,
    },
    Aid {
        options: &[("itl4", "100"), ("gmin", "1e-7"), ("abstol", "1e-7"), ("vntol", "1e-5"), ("chgtol", "1e-12")],
        effect: "puts 10 MOhm across every junction",
        alters_circuit: true,
    },
    Aid {
        options: &[("itl4", "100"), ("gmin", "1e-9"), ("abstol", "1e-9"), ("method", "gear"), ("cshunt", "1e-12")],
        effect: "puts 1 GOhm across every junction and 1 pF on every node",
        alters_circuit: true,
    },
];

impl Aid {
    /// The options as they follow `.options`.
    pub fn text(&self) -> String {
        Vec::from_iter(self.options.iter().map(|(key, value)| format!("{key}={value}"))).join(" ")
    }
}

/// What a run's accuracy rests on.
#[derive(Clone, Copy)]
pub struct Settings {
    /// The largest time step, in s.
    pub largest_step: f64,
    /// RELTOL, where it is not the deck's.
    pub relative_tolerance: Option<f64>,
    /// How many refinements lie behind it.
    pub level: i32,
    /// The position in [`AIDS`] of what is in force.
    pub aid: Option<usize>,
    /// The position in [`THRESHOLD_WIDTHS`] of what is in force, where it is not the translation's safe choice.
    pub threshold_width: Option<usize>,
}

impl Settings {
    /// The deck's own tolerance, with steps of at most `largest_step` s.
    pub fn new(largest_step: f64) -> Self {
        Self { largest_step, relative_tolerance: None, level: 0, aid: None, threshold_width: None }
    }

    /// The next refinement of a run whose steps were `step` s long.
    pub fn refined(self, step: f64, deck: &Deck) -> Self {
        let tolerance = self.relative_tolerance.unwrap_or(deck.relative_tolerance);
        Self {
            largest_step: step.min(self.largest_step) / STEP_RATIO,
            relative_tolerance: Some((tolerance / TOLERANCE_RATIO).max(MIN_RELATIVE_TOLERANCE.min(tolerance))),
            level: self.level + 1,
            ..self
        }
    }

    /// The same with the sharpest threshold for a VDMOS, for a run that may be repeated.
    pub fn with_sharpest_threshold(self) -> Self {
        Self { threshold_width: Some(0), ..self }
    }

    /// The same with each of the wider thresholds, if the deck has a sharp one.
    pub fn with_wider_thresholds(self, deck: &Deck) -> Vec<Self> {
        let first = self.threshold_width.filter(|_| deck.cards.iter().any(has_sharp_threshold));
        let wider = first.into_iter().flat_map(|first| first + 1..THRESHOLD_WIDTHS.len());
        wider.map(|width| Self { threshold_width: Some(width), ..self }).collect()
    }

    pub fn with_step(self, largest_step: f64) -> Self {
        Self { largest_step, ..self }
    }

    /// How many times finer than the first run it is meant to be.
    pub fn fineness(self) -> f64 {
        STEP_RATIO.powi(self.level)
    }

    pub fn aid(self) -> Option<&'static Aid> {
        self.aid.map(|position| &AIDS[position])
    }

    /// The lines that put these settings in force, apart from the largest step.
    pub fn lines(self) -> Vec<String> {
        let tolerance = self.relative_tolerance.map(|tolerance| format!(".options reltol={}", number(tolerance)));
        let aid = self.aid().map(|aid| format!(".options {}", aid.text()));
        let first_step = number(FIRST_STEP * self.largest_step);
        let early_corner = (self.level > 0).then(|| format!("Vscspice_start scspice_start 0 PWL(0 0 {first_step} 0)"));
        [tolerance, aid, early_corner].into_iter().flatten().collect()
    }

    /// A card of the deck, without the options that these settings replace.
    pub fn applied_to(self, card: &Card) -> String {
        if let Some(width) = self.threshold_width.filter(|_| has_sharp_threshold(card)) {
            return card.text.replace(SHARP_THRESHOLD, &number(THRESHOLD_WIDTHS[width]));
        }
        let is_replaced = |key: &str| {
            (key == "reltol" && self.relative_tolerance.is_some())
                || self.aid().is_some_and(|aid| aid.options.iter().any(|(name, _)| *name == key))
        };
        if !card.name.starts_with(".opt") || !card.assignments.iter().any(|(key, _)| is_replaced(key)) {
            return card.text.clone();
        }
        let is_kept = |field: &&str| !is_replaced(&field.split('=').next().unwrap_or("").to_lowercase());
        Vec::from_iter(card.text.split_whitespace().filter(is_kept)).join(" ")
    }
}

fn has_sharp_threshold(card: &Card) -> bool {
    card.name == ".model" && card.text.contains(&format!("ksubthres={SHARP_THRESHOLD}"))
}
