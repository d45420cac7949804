//! How the cells of a string share its voltage, once it is charged and while it waits.
//!
//! This is slow beside a cell's own R·C, so each cell is only a charge Q(v) with a leakage and a balancer across it.

use scspice_cell::Law;
use scspice_common::roots::{Bracket, Scale};
use scspice_network::{Balancer, CellGroup, Model, Network};

/// A wait of this length, in s, is as good as for ever: 3,000 years.
pub const FOR_EVER: f64 = 1e11;
/// Each step of a wait that is followed in time is this much longer than the one before, which errs by about 2 %.
const STEP_GROWTH: f64 = 1.04;
const FIRST_STEP: f64 = 1.0;
const HALVINGS: usize = 52;
const CHARGE_INTERVALS: usize = 64;

/// The slow behaviour of the nominal cell.
pub struct Division {
    network: Network,
    /// Q in C at equal intervals over the network's span.
    charges: Vec<f64>,
    balancer: Option<Balancer>,
    /// The voltage that all cells have when the bank is built, in V.
    empty_voltage: f64,
}

impl Division {
    pub fn new(model: &Model) -> Self {
        let network = model.network().at_temperature(model.ambient());
        let laws = Vec::from_iter(network.arms.iter().flatten().map(|stage| stage.c.integral()));
        let charge = |k: usize| {
            let voltage = network.span.at(k as f64 / CHARGE_INTERVALS as f64);
            laws.iter().map(|law| law.nominal(voltage)).sum()
        };
        Self {
            charges: (0..=CHARGE_INTERVALS).map(charge).collect(),
            network,
            balancer: model.bank().balancer(),
            empty_voltage: model.cell().minimum_voltage.unwrap_or(0.0),
        }
    }

    /// Charges a string from empty to `total` V. Each cell takes the same charge, so the smallest rises most.
    pub fn charge(&self, string: &mut [CellGroup], total: f64) {
        string.iter_mut().for_each(|group| group.voltage = self.empty_voltage);
        self.hold(string, total, 0.0);
    }

    /// Holds a string at `total` V for `time` s, in one step of backward Euler. The same charge passes each cell:
    ///
    /// c·(Q(v) − Q(v₀)) + time·(leakage(v) + balancer(v)), in C
    pub fn hold(&self, string: &mut [CellGroup], total: f64, time: f64) {
        let passed = |group: &CellGroup, voltage: f64| {
            let leakage = |law: &Law| group.deviation.leakage * voltage / law.nominal(self.network.span.clamp(voltage));
            let bypassed = self.network.leakage.as_ref().map_or(0.0, leakage)
                + self.balancer.map_or(0.0, |balancer| balancer.current(voltage));
            group.deviation.capacitance * (self.stored(voltage) - self.stored(group.voltage)) + time * bypassed
        };
        let reach = total.abs() + string.iter().map(|group| group.series * group.voltage.abs()).sum::<f64>();
        let solve = |is_too_high: &mut dyn FnMut(f64) -> bool| {
            Bracket { low: -reach, high: reach }.bisect(Scale::Linear, HALVINGS, is_too_high).midpoint(Scale::Linear)
        };
        let (first, middle, last) = match &*string {
            [first, middle @ .., last] => (*first, middle.to_vec(), *last),
            _ => return string.iter_mut().for_each(|only| only.voltage = total / only.series),
        };
        // The first group's voltage gives the charge, and so the voltage of the middle ones. The last has the rest.
        let mut share_out = |of_first: f64| {
            let charge = passed(&first, of_first);
            string[0].voltage = of_first;
            for (group, before) in string[1..].iter_mut().zip(&middle) {
                group.voltage = solve(&mut |voltage| passed(before, voltage) > charge);
            }
            let (others, rest) = string.split_at_mut(middle.len() + 1);
            rest[0].voltage =
                (total - others.iter().map(|group| group.series * group.voltage).sum::<f64>()) / last.series;
            charge > passed(&last, rest[0].voltage)
        };
        let of_first = solve(&mut share_out);
        share_out(of_first);
    }

    /// For how long, in s, a string that was just charged can wait at `total` V. `wear_rate` is that of a cell at a
    /// voltage, in 1/s.
    pub fn life(&self, string: &mut [CellGroup], total: f64, wear_rate: impl Fn(f64) -> f64) -> f64 {
        self.charge(string, total);
        let (mut time, mut length, mut wear) = (0.0, FIRST_STEP, vec![0.0; string.len()]);
        loop {
            self.hold(string, total, length);
            let rates = Vec::from_iter(string.iter().map(|group| wear_rate(group.voltage)));
            let time_left = wear.iter().zip(&rates).map(|(wear, rate)| (1.0 - wear) / rate).fold(f64::MAX, f64::min);
            if time_left <= length || time > FOR_EVER {
                return (time + time_left).min(f64::MAX);
            }
            wear.iter_mut().zip(rates).for_each(|(wear, rate)| *wear += rate * length);
            time += length;
            length *= STEP_GROWTH;
        }
    }

    /// Q in C at `voltage` V. Beyond the span it goes on straight.
    fn stored(&self, voltage: f64) -> f64 {
        let span = self.network.span;
        let position = (voltage - span.low) / (span.high - span.low) * CHARGE_INTERVALS as f64;
        let below = (position as usize).min(CHARGE_INTERVALS - 1);
        self.charges[below] + (position - below as f64) * (self.charges[below + 1] - self.charges[below])
    }
}
