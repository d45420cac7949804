//! The worst banks that a spread allows. Each limit has its own.

use super::division::{Division, FOR_EVER};
use scspice_common::random::Random;
use scspice_network::{CellGroup, Deviation, Spread};
use std::fmt;

/// A bank of random cells has at most this many different ones in a string, and this many different strings. Its
/// other cells are copies of their neighbours, which only makes it more uneven.
const MAX_RANDOM_GROUPS: usize = 10;
const MAX_RANDOM_STRINGS: usize = 2;

/// Which cells a bank has, and how they share its voltage when the duty starts.
///
/// A weak cell has the least capacitance and the most resistance, and a strong one the opposite. A tight cell has the
/// least leakage. In a case about one cell, the other strings are weak, which leaves that cell's string the most to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Case {
    /// The worst for the lower cut-off.
    AllWeak,
    /// The worst for the upper cut-off.
    AllWeakAndTight,
    /// The worst for a start from empty.
    AllLarge,
    /// The worst for the lower cut-off where capacitance rises with voltage.
    AllWeakAndUneven,
    /// The worst for the rating, when the bank has just been charged.
    OneWeak,
    /// The worst for the rating, after a long wait.
    OneTight,
    /// Those two beside strings of large cells, which lag behind when the duty charges.
    OneWeakBesideLarge,
    OneTightBesideLarge,
    /// The worst for the rating and the life, when the duty has long gone on about this mean voltage in V.
    OneTightInService(f64),
    /// The worst for reversal, where the load takes its charge down to a voltage.
    OneLeakyAmongStrong,
    /// The worst for reversal, where the load takes its power for a time.
    OneLeakyAmongWeak,
    /// The worst for reversal or the least voltage, where the bank has just been charged.
    OneLarge,
    /// Cells drawn from a seed. With an odd seed they wait, in the solver, after they were charged.
    Random(u64),
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::AllWeak => "every cell weak",
            Self::AllWeakAndTight => "every cell weak and tight",
            Self::AllLarge => "every cell large",
            Self::AllWeakAndUneven => "every cell weak, and half of them tight, after a long wait",
            Self::OneLarge => "one large cell, just after charging",
            Self::OneWeak | Self::OneWeakBesideLarge => "one weak cell, just after charging",
            Self::OneTight | Self::OneTightBesideLarge => "one tight cell, after a long wait",
            Self::OneTightInService(_) => "one tight cell, in long service",
            Self::OneLeakyAmongStrong | Self::OneLeakyAmongWeak => "one weak and leaky cell, after a long wait",
            Self::Random(_) => "a draw of random cells",
        })
    }
}

impl Case {
    /// For how long the solver is to hold the bank at its initial voltage before the duty, in s.
    pub fn wait(self) -> f64 {
        if matches!(self, Self::Random(seed) if seed % 2 == 1) { FOR_EVER } else { 0.0 }
    }

    /// Whether its cells have drifted apart, as balancing would not let them.
    pub fn is_after_a_wait(self) -> bool {
        !self.is_even() && !matches!(self, Self::OneWeak | Self::OneWeakBesideLarge | Self::OneLarge | Self::Random(_))
    }

    /// Whether all its cells have the same voltage.
    pub fn is_even(self) -> bool {
        matches!(self, Self::AllWeak | Self::AllWeakAndTight | Self::AllLarge)
    }
}

/// All the banks that can be built of a part.
pub struct Population {
    pub division: Division,
    pub spread: Spread,
    /// The factor on the capacitance of the largest part that the data sheet allows, if it counts; else 1.
    pub largest: f64,
}

impl Population {
    pub fn has_spread(&self) -> bool {
        self.spread.capacitance + self.spread.resistance + self.spread.leakage > 0.0
    }

    /// The groups of `parallel` strings of `series` cells at `total` V. The number of strings need not be whole.
    pub fn bank(&self, case: Case, series: usize, parallel: f64, total: f64) -> Vec<Vec<CellGroup>> {
        if let Case::Random(seed) = case {
            return self.random_bank(seed, series, parallel, total);
        }
        let mut string = self.string(case, series, total);
        let has_others = parallel > 1.0 && !case.is_even() && case != Case::AllWeakAndUneven;
        string.iter_mut().for_each(|group| group.parallel = if has_others { 1.0 } else { parallel });
        let is_beside_large = matches!(case, Case::OneWeakBesideLarge | Case::OneTightBesideLarge);
        let (deviation, voltage) = (if is_beside_large { self.large() } else { self.weak(1.0) }, total / series as f64);
        let others = string.iter().map(|&group| CellGroup { deviation, voltage, parallel: parallel - 1.0, ..group });
        if has_others { vec![string.clone(), others.collect()] } else { vec![string] }
    }

    /// The one string that a case is about, at `total` V.
    pub fn string(&self, case: Case, series: usize, total: f64) -> Vec<CellGroup> {
        let (tight, leaky) = (-1.0, 1.0);
        let large = Deviation { capacitance: self.large().capacitance * self.largest, ..self.large() };
        let (count, first, rest) = match case {
            Case::AllWeak | Case::Random(_) => (series, self.weak(leaky), self.weak(leaky)),
            Case::AllWeakAndTight => (series, self.weak(tight), self.weak(tight)),
            Case::AllLarge => (series, large, large),
            Case::AllWeakAndUneven => (series.div_ceil(2), self.weak(leaky), self.weak(tight)),
            Case::OneLarge => (1, self.large(), self.weak(tight)),
            Case::OneWeak
            | Case::OneTight
            | Case::OneWeakBesideLarge
            | Case::OneTightBesideLarge
            | Case::OneTightInService(_) => (1, self.weak(tight), self.strong(leaky)),
            Case::OneLeakyAmongStrong => (1, self.weak(leaky), self.strong(tight)),
            Case::OneLeakyAmongWeak => (1, self.weak(leaky), self.weak(tight)),
        };
        let voltage = total / series as f64;
        let group = |(count, deviation)| CellGroup { deviation, series: count as f64, parallel: 1.0, voltage };
        let mut string =
            Vec::from_iter([(count, first), (series - count, rest)].into_iter().filter(|kind| kind.0 > 0).map(group));
        match case {
            Case::OneWeak | Case::OneWeakBesideLarge | Case::OneLarge => self.division.charge(&mut string, total),
            Case::OneTight | Case::OneTightBesideLarge => {
                self.division.charge(&mut string, total);
                self.division.hold(&mut string, total, FOR_EVER);
            }
            Case::OneTightInService(mean) => {
                self.division.charge(&mut string, mean);
                self.division.hold(&mut string, mean, FOR_EVER);
                self.division.hold(&mut string, total, 0.0);
            }
            // A weak cell is the lowest if it starts from an even share, and not from the greater one of a charge.
            Case::AllWeakAndUneven | Case::OneLeakyAmongStrong | Case::OneLeakyAmongWeak => {
                self.division.hold(&mut string, total, FOR_EVER);
            }
            Case::AllWeak | Case::AllWeakAndTight | Case::AllLarge | Case::Random(_) => {}
        }
        string
    }

    fn random_bank(&self, seed: u64, series: usize, parallel: f64, total: f64) -> Vec<Vec<CellGroup>> {
        let mut random = Random::new(seed);
        let mut draw = |fraction: f64| random.between(1.0 - fraction, 1.0 + fraction);
        let (groups, strings) = if self.has_spread() {
            (series.min(MAX_RANDOM_GROUPS), (parallel as usize).clamp(1, MAX_RANDOM_STRINGS))
        } else {
            (1, 1)
        };
        let mut bank = vec![Vec::new(); strings];
        for string in &mut bank {
            for k in 0..groups {
                let Spread { capacitance, resistance, leakage, .. } = self.spread;
                let deviation =
                    Deviation { capacitance: draw(capacitance), resistance: draw(resistance), leakage: draw(leakage) };
                let count = series * (k + 1) / groups - series * k / groups;
                string.push(CellGroup {
                    deviation,
                    series: count as f64,
                    parallel: parallel / strings as f64,
                    voltage: 0.0,
                });
            }
            self.division.charge(string, total);
        }
        bank
    }

    /// `leakiness` is −1 for a tight cell, and 1 for a leaky one.
    fn weak(&self, leakiness: f64) -> Deviation {
        let Spread { capacitance, resistance, leakage, .. } = self.spread;
        Deviation { capacitance: 1.0 - capacitance, resistance: 1.0 + resistance, leakage: 1.0 + leakiness * leakage }
    }

    /// A leaky cell with the most capacitance and the most resistance.
    fn large(&self) -> Deviation {
        Deviation { capacitance: 1.0 + self.spread.capacitance, ..self.weak(1.0) }
    }

    fn strong(&self, leakiness: f64) -> Deviation {
        let Spread { capacitance, resistance, .. } = self.spread;
        Deviation { capacitance: 1.0 + capacitance, resistance: 1.0 - resistance, ..self.weak(leakiness) }
    }
}
