//! How finely ngspice solves a deck, and what helps it where it finds no solution.

use crate::deck::Deck;
use scspice_spice::Card;
use scspice_spice::translate::{SHARP_THRESHOLD, unbraced};
use scspice_spice::watch::WatchKind;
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
    /// Whether each comparison in a voltage source gets a lag. One that turns on what it reads at once has no solution.
    lags_comparators: bool,
}

/// In the order in which they are tried: those that leave the circuit alone, and then the least change first.
pub const AIDS: [Aid; 7] = [
    Aid::options(&[("itl1", "500"), ("itl4", "100")], "allows more iterations"),
    Aid::options(
        &[("itl4", "100"), ("abstol", "1e-9"), ("vntol", "1e-5")],
        "resolves currents only to 1 nA and voltages to 10 uV",
    ),
    Aid::options(&[("itl4", "100"), ("method", "gear")], "damps the ringing of the trapezoidal rule"),
    Aid {
        lags_comparators: true,
        ..Aid::options(
            &[("itl4", "100")],
            "with a lag of a hundredth of a step on each comparator breaks its instant loop",
        )
    },
    Aid::altering(&[("itl4", "100"), ("gmin", "1e-9")], "puts 1 GOhm across every junction"),
    Aid {
        lags_comparators: true,
        ..Aid::altering(
            &[("itl4", "100"), ("gmin", "1e-9"), ("abstol", "1e-9"), ("method", "gear")],
            "puts 1 GOhm across every junction and damps ringing; any comparator lags by a hundredth of a step",
        )
    },
    Aid::altering(
        &[("itl4", "100"), ("gmin", "1e-7"), ("abstol", "1e-7"), ("vntol", "1e-5"), ("chgtol", "1e-12")],
        "puts 10 MOhm across every junction",
    ),
];
/// The time constant of that lag, as a share of the largest step. It vanishes as the steps are refined.
const COMPARATOR_LAG: f64 = 0.01;

impl Aid {
    const fn options(options: &'static [(&'static str, &'static str)], effect: &'static str) -> Self {
        Self { options, effect, alters_circuit: false, lags_comparators: false }
    }

    const fn altering(options: &'static [(&'static str, &'static str)], effect: &'static str) -> Self {
        Self { alters_circuit: true, ..Self::options(options, effect) }
    }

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

    /// The lines that stand for a card of the deck.
    pub fn applied_to(self, card: &Card) -> Vec<String> {
        let lags = self.aid().is_some_and(|aid| aid.lags_comparators) && WatchKind::of(card).is_none();
        let gives_voltage = card.letter() == 'e' || card.get("v").is_some();
        let is_a_comparison =
            |text: &&str| text.contains(['<', '>']) || ["u(", "sgn("].iter().any(|name| text.contains(name));
        // One that contradicts its own output has no solution at any lag, but would oscillate at that lag's pace.
        let reads_itself =
            |text: &str, output: &str| text.to_lowercase().contains(&format!("v({})", output.to_lowercase()));
        match (card.behaviour().filter(is_a_comparison), &card.words[..]) {
            (Some(expression), [plus, minus, ..]) if lags && gives_voltage && !reads_itself(expression, plus) => {
                let node = format!("scspice_lag_{}", card.name);
                vec![
                    format!("B{node} 0 {node} I={}", unbraced(expression)),
                    format!("R{node} {node} 0 1"),
                    format!("C{node} {node} 0 {}", number(COMPARATOR_LAG * self.largest_step)),
                    format!(
                        "{} {plus} {minus} {}",
                        card.label(),
                        if card.letter() == 'e' { format!("{node} 0 1") } else { format!("V=V({node})") }
                    ),
                ]
            }
            _ => vec![self.with_values_replaced(card)],
        }
    }

    /// A card without the options, and with the threshold, that these settings replace.
    fn with_values_replaced(self, card: &Card) -> String {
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
