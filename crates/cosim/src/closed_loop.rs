//! Two copies of a circuit in one run, against each other.

use crate::Check;
use crate::deck::Deck;
use crate::range::Range;
use crate::row::CircuitSignals;

/// A signal jumps where it moves by this share of its swing within two steps.
const JUMP: f64 = 0.1;

/// Each signal of the circuit against that of its twin.
pub struct ClosedLoopComparison {
    signals: Vec<SignalComparison>,
}

/// A signal's value in both copies at one time point.
#[derive(Clone, Copy)]
struct Pair {
    circuit: f64,
    twin: f64,
}

#[derive(Clone)]
struct SignalComparison {
    /// The last three time points, the latest last.
    recent: Option<[Pair; 3]>,
    twin_range: Range,
    error: f64,
}

impl ClosedLoopComparison {
    pub fn new(signals: usize) -> Self {
        Self { signals: vec![SignalComparison { recent: None, twin_range: Range::EMPTY, error: 0.0 }; signals] }
    }

    pub fn push(&mut self, circuit: &CircuitSignals<f64>, twin: &CircuitSignals<f64>) {
        for (signal, (&circuit, &twin)) in self.signals.iter_mut().zip(circuit.iter().zip(twin.iter())) {
            signal.push(Pair { circuit, twin });
        }
    }

    /// The first signals are judged against no less than their `least_swings`.
    pub fn checks(self, deck: &Deck, mut least_swings: impl Iterator<Item = f64>) -> Vec<Check> {
        let mut checks = Vec::new();
        for (mut comparison, signal) in self.signals.into_iter().zip(deck.signals().iter()) {
            // The last point is judged only once another follows it.
            if let Some([.., last]) = comparison.recent {
                comparison.push(last);
            }
            let (unit, swing) =
                (signal.unit().symbol(), comparison.twin_range.swing().max(least_swings.next().unwrap_or(0.0)));
            checks.push(Check::new(signal.label.clone(), Check::LIVE, unit, comparison.error, swing));
        }
        checks
    }
}

impl SignalComparison {
    /// Judges the point before this one. A threshold may be passed just before a time point in one copy and just after
    /// it in the other, so at a jump a value may be any between the other's neighbouring points.
    fn push(&mut self, latest: Pair) {
        let recent = self.recent.map_or([latest; 3], |[_, older, newer]| [older, newer, latest]);
        self.recent = Some(recent);
        self.twin_range.include(latest.twin);
        let mut neighbours = Range::EMPTY;
        for pair in recent {
            neighbours.include(pair.twin);
        }
        let Pair { circuit, twin } = recent[1];
        let is_a_jump = neighbours.width() > JUMP * self.twin_range.swing();
        self.error = self.error.max(if is_a_jump { neighbours.distance(circuit) } else { (circuit - twin).abs() });
    }
}
