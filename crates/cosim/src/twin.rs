//! Two copies of a circuit in one run, against each other.

use crate::Check;
use crate::deck::Deck;
use crate::outcome::Range;

/// For each signal, its last three rows in both copies.
pub struct Twins {
    signals: Vec<Compared>,
}

#[derive(Clone)]
struct Compared {
    rows: [[f64; 2]; 3],
    count: usize,
    range: Range,
    error: f64,
}

impl Twins {
    pub fn new(signals: usize) -> Self {
        Self { signals: vec![Compared { rows: [[0.0; 2]; 3], count: 0, range: Range::EMPTY, error: 0.0 }; signals] }
    }

    pub fn take(&mut self, first: &[f64], second: &[f64]) {
        self.signals.iter_mut().zip(first.iter().zip(second)).for_each(|(signal, (&a, &b))| signal.take([a, b]));
    }

    pub fn checks(self, deck: &Deck) -> Vec<Check> {
        let check = |(mut own, signal): (Compared, crate::signals::Signal)| {
            own.take(own.rows[2]);
            Check::new(
                signal.label,
                Check::LIVE,
                if signal.is_current { "A" } else { "V" },
                own.error,
                own.range.swing(),
            )
        };
        self.signals.into_iter().zip(deck.signals()).map(check).collect()
    }
}

impl Compared {
    /// Judges the row before this one. A threshold may be passed just before a time point in one copy and just after it
    /// in the other, so at a jump a value may be any between the other's neighbouring rows.
    fn take(&mut self, row: [f64; 2]) {
        self.rows = if self.count == 0 { [row; 3] } else { [self.rows[1], self.rows[2], row] };
        self.count += 1;
        self.range.take(row[1]);
        let mut near = Range::EMPTY;
        self.rows.iter().for_each(|own| near.take(own[1]));
        let ([first, second], is_a_jump) = (self.rows[1], near.1 - near.0 > JUMP * self.range.swing());
        self.error = self.error.max(if is_a_jump { near.distance(first) } else { (first - second).abs() });
    }
}

/// The share of its swing by which a signal moves within two steps at a jump.
const JUMP: f64 = 0.1;
