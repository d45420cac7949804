//! The steps that ngspice took, and those that the deck's behavioural sources would have needed.

use crate::deck::Deck;
use crate::setup::Layout;
use crate::signals::Location;
use crate::sources::STEPS_PER_PERIOD;
use scspice_spice::watch::{WATCH_SCALE, WatchKind};

pub struct StepRecord {
    time: f64,
    /// Σ h², in s².
    squares: f64,
    phases: Vec<Phase>,
}

/// The argument of a periodic function, in cycles. It grows steadily, so no step is too long to show how fast.
struct Phase {
    location: Location,
    last: Option<f64>,
    /// How many cycles it has gone through, either way.
    cycles: f64,
}

impl StepRecord {
    pub fn new(deck: &Deck, layout: &Layout) -> Self {
        let phases =
            deck.watches.signals.iter().zip(&layout.watches).filter(|(watch, _)| watch.kind == WatchKind::Phase);
        let phases = phases.map(|(_, &location)| Phase { location, last: None, cycles: 0.0 }).collect();
        Self { time: 0.0, squares: 0.0, phases }
    }

    /// Takes one of ngspice's rows.
    pub fn push(&mut self, row: &[f64]) {
        self.squares += (row[0] - self.time).powi(2);
        self.time = row[0];
        for phase in &mut self.phases {
            let value = phase.location.value(row) / WATCH_SCALE;
            phase.cycles += (value - phase.last.replace(value).unwrap_or(value)).abs();
        }
    }

    /// The length in s of the step that a random instant lies in: Σ h² / Σ h.
    pub fn mean_step(&self) -> f64 {
        self.squares / self.time
    }

    /// The step in s that resolves the fastest of the periodic functions.
    pub fn needed_step(&self) -> f64 {
        let cycles = self.phases.iter().map(|phase| phase.cycles).fold(0.0, f64::max);
        self.time / (cycles * STEPS_PER_PERIOD / 2.0)
    }
}
