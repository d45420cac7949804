//! Strings of cells and what drives them.

use super::cell::{Cell, Thevenin};
use crate::{Bank, Network};
use serde::{Deserialize, Serialize};

/// What the outside does to the pins. Current and power are positive into the cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    /// In A.
    Current(f64),
    /// In W.
    Power(f64),
    /// A source behind a resistor.
    Source {
        /// In V.
        voltage: f64,
        /// In Ω.
        resistance: f64,
    },
    /// A charger, which gives what the tightest of its limits allows and takes nothing back.
    Limited {
        /// In A; infinite for none.
        current: f64,
        /// In W; infinite for none.
        power: f64,
        /// In V.
        voltage: f64,
    },
}

impl Drive {
    /// The drive that the cell sees when a converter of this efficiency stands between it and a power.
    pub fn through(self, efficiency: f64) -> Self {
        match self {
            Self::Power(power) if power < 0.0 => Self::Power(power / efficiency),
            Self::Power(power) => Self::Power(power * efficiency),
            Self::Limited { current, power, voltage } => Self::Limited { current, power: power * efficiency, voltage },
            other => other,
        }
    }

    /// The resistance outside, if at this voltage on the pins the drive is a voltage source.
    pub(super) fn as_a_source(self, pins: f64) -> Option<f64> {
        match self {
            Self::Source { resistance, .. } => Some(resistance),
            Self::Limited { voltage, .. } if (pins - voltage).abs() <= 1e-12 * voltage => Some(0.0),
            _ => None,
        }
    }

    /// The drive with its current or power moved by `change`.
    pub(super) fn moved(self, change: f64) -> Self {
        match self {
            Self::Current(current) => Self::Current(current + change),
            Self::Power(power) => Self::Power(power + change),
            source => source,
        }
    }

    /// The current into a Thevenin source, unless that cannot give the power.
    #[inline]
    pub(super) fn current(self, Thevenin { emf, resistance }: Thevenin) -> Option<f64> {
        match self {
            Self::Current(current) => Some(current),
            Self::Power(0.0) => Some(0.0),
            // The root of i·(emf + R·i) = P with the higher voltage.
            Self::Power(power) => {
                let twice_voltage = emf + (emf * emf + 4.0 * resistance * power).sqrt();
                (twice_voltage > 0.0).then(|| 2.0 * power / twice_voltage)
            }
            Self::Source { voltage, resistance: outer } => Some((voltage - emf) / (resistance + outer)),
            Self::Limited { current, power, voltage } => {
                let by_power =
                    if power.is_finite() { Self::Power(power).current(Thevenin { emf, resistance })? } else { power };
                Some(((voltage - emf) / resistance).max(0.0).min(current).min(by_power))
            }
        }
    }
}

/// The settled state that a run starts from, across the whole bank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Start {
    /// Of all storage but the redox branch, in V.
    pub voltage: f64,
    /// Of the redox branch, in V.
    pub redox_voltage: f64,
}

#[derive(Clone, Debug)]
pub struct Plant {
    pub cells: Vec<Cell>,
    series: usize,
    strings: Vec<Thevenin>,
    /// States in each cell.
    width: usize,
    pub inductance: f64,
    /// Of one cell, if the cells are distinct.
    pub cell_rating: f64,
}

impl Plant {
    pub fn new(network: &Network, bank: &Bank, start: Start, states: &mut Vec<f64>) -> Self {
        let whole = network.bank(bank.series, bank.parallel);
        let (cells, series, cell_rating) = if bank.has_distinct_cells() {
            let count = bank.series as f64;
            let each = Start { voltage: start.voltage / count, redox_voltage: start.redox_voltage / count };
            let networks =
                bank.deviations().into_iter().map(|by| network.scaled(by.capacitance, by.resistance, by.leakage));
            (
                networks.map(|own| Cell::new(&own, bank.balance, each, states)).collect(),
                bank.series,
                network.rated_voltage,
            )
        } else {
            (vec![Cell::new(&whole, None, start, states)], 1, whole.rated_voltage)
        };
        let strings = vec![Thevenin::default(); cells.len() / series];
        Self { width: cells[0].states(), cells, series, strings, inductance: whole.inductance, cell_rating }
    }

    #[inline]
    pub fn linearise(&mut self, reach: f64) {
        self.cells.iter_mut().for_each(|cell| cell.linearise(reach));
    }

    #[inline]
    pub fn reduce(&mut self, span: f64, history: &[f64], bias: f64) -> Thevenin {
        if let [cell] = &mut self.cells[..] {
            return cell.reduce(span, history, bias);
        }
        let (mut conductance, mut source) = (0.0, 0.0);
        let mut cells = self.cells.iter_mut().zip(history.chunks_exact(self.width));
        for string in &mut self.strings {
            *string = Thevenin::default();
            for (cell, history) in cells.by_ref().take(self.series) {
                let own = cell.reduce(span, history, bias);
                string.emf += own.emf;
                string.resistance += own.resistance;
            }
            conductance += 1.0 / string.resistance;
            source += string.emf / string.resistance;
        }
        Thevenin { emf: source / conductance, resistance: 1.0 / conductance }
    }

    #[inline]
    pub fn expand(&mut self, voltage: f64, current: f64, history: &[f64], slopes: &mut [f64]) {
        if let [cell] = &mut self.cells[..] {
            return cell.expand(current, history, slopes);
        }
        let mut cells =
            self.cells.iter_mut().zip(history.chunks_exact(self.width).zip(slopes.chunks_exact_mut(self.width)));
        for string in &self.strings {
            let own = if self.strings.len() == 1 { current } else { (voltage - string.emf) / string.resistance };
            cells.by_ref().take(self.series).for_each(|(cell, (history, slopes))| cell.expand(own, history, slopes));
        }
    }

    /// The cells of a string add up, and strings average.
    #[inline]
    pub fn defect(&self) -> f64 {
        self.cells.iter().map(Cell::defect).sum::<f64>() / self.strings.len() as f64
    }

    pub fn size(&self, deviation: &[f64]) -> f64 {
        let sizes = self.cells.iter().zip(deviation.chunks_exact(self.width)).map(|(cell, own)| cell.size(own));
        sizes.sum::<f64>() / self.strings.len() as f64
    }

    /// Makes the last solution the start of the next step.
    pub fn keep_solution(&mut self) {
        for cell in &mut self.cells {
            cell.hold();
            cell.settle();
        }
    }

    /// Shares a rise of the whole bank's voltage evenly.
    pub fn raise(&mut self, voltage: f64, states: &mut [f64]) {
        for (cell, own) in self.cells.iter_mut().zip(states.chunks_exact_mut(self.width)) {
            cell.raise(voltage / self.series as f64, own);
        }
    }

    pub fn preheat(&mut self, rises: &[f64], states: &mut [f64]) {
        for ((cell, own), &rise) in self.cells.iter_mut().zip(states.chunks_exact_mut(self.width)).zip(rises) {
            cell.preheat(rise, own);
        }
    }

    /// The highest temperature in the last solution, in °C; 0 for cells that have none.
    pub fn hottest(&self) -> f64 {
        self.cells.iter().map_while(Cell::temperatures).map(|[found, _]| found).reduce(f64::max).unwrap_or(0.0)
    }

    pub fn energy(&self, states: &[f64]) -> f64 {
        self.cells.iter().zip(states.chunks_exact(self.width)).map(|(cell, own)| cell.energy(own)).sum()
    }

    /// The cell with the highest voltage, and that voltage.
    pub fn highest(&self) -> (usize, f64) {
        let voltages = self.cells.iter().map(|cell| cell.voltage).enumerate();
        voltages.fold((0, f64::NEG_INFINITY), |best, other| if other.1 > best.1 { other } else { best })
    }
}
