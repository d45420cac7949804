//! The quantities that are averaged over each period, and where each stands in a row of means.

use super::inventory::Inventory;
use super::periods::{Channel, Period};
use crate::setup::Setup;
use crate::signals::{Signal, Vectors};
use std::ops::Range;

/// The positions of a cell's means, from the first of them.
pub mod cell {
    /// The voltage behind the inductance.
    pub const VOLTAGE: usize = 0;
    pub const CURRENT: usize = 1;
    /// The mean power less the product of the means, in W.
    pub const RIPPLE_LOSS: usize = 2;
    /// The mean square of the current less the square of its mean, in A².
    pub const RIPPLE_SQUARE: usize = 3;
    /// The lowest and the highest voltage at the pins, and then those of the current, each less its mean.
    pub const BANDS: usize = 4;
    pub const COUNT: usize = 8;
}

/// A probe or a watch has its mean, and then its lowest and its highest value less that.
pub const WITH_BAND: usize = 3;
/// A cell is followed through its inner voltage, its current, their product, the current's square and its pins.
const CHANNELS_PER_CELL: usize = 5;

pub struct Channels {
    /// What is averaged: the cells' channels, and then one for each of the other quantities.
    pub averaged: Vec<Channel>,
    pub cell_count: usize,
    /// How many periods are first taken together to judge whether the means have settled.
    pub periods_per_block: usize,
    /// Where each kind stands in a row of means.
    pub probes: Range<usize>,
    pub watches: Range<usize>,
    pub measured: Range<usize>,
    /// The power into each of the deck's terminals.
    pub powers: Range<usize>,
    pub states: Range<usize>,
}

impl Channels {
    pub fn new(setup: &Setup, inventory: &Inventory, vectors: &mut Vectors) -> Self {
        let (deck, has_inductance) = (setup.deck, setup.model.whole_network().inductance > 0.0);
        let mut averaged = Vec::new();
        let mut add = |signal: &Signal, factor: Option<&Signal>| {
            averaged.push(Channel { signal: vectors.add(signal), factor: factor.map(|factor| vectors.add(factor)) });
        };
        for cell in &deck.cells {
            let port = cell.signals();
            let behind_inductance = Signal::voltage(&format!("{}.b", cell.path), &cell.nodes[1]);
            let inner = if has_inductance { &behind_inductance } else { &port.voltage };
            add(inner, None);
            add(&port.current, None);
            add(inner, Some(&port.current));
            add(&port.current, Some(&port.current));
            add(&port.voltage, None);
        }
        let watched = deck.watches.signals.iter().map(|watch| &watch.signal);
        for signal in deck.probes.iter().chain(watched).chain(deck.measures.signals.iter().map(|(_, signal)| signal)) {
            add(signal, None);
        }
        for terminal in &deck.terminals {
            add(&terminal.voltage, Some(&terminal.current));
        }
        for state in &inventory.states {
            add(&state.signal, None);
        }
        let mut end = cell::COUNT * deck.cells.len();
        let mut next = |count: usize| {
            end += count;
            end - count..end
        };
        let is_a_long_pattern =
            inventory.period.zip(inventory.shortest_period).is_some_and(|(pattern, clock)| pattern > 8.0 * clock);
        Self {
            periods_per_block: if is_a_long_pattern { 1 } else { 4 },
            averaged,
            cell_count: deck.cells.len(),
            probes: next(WITH_BAND * deck.probes.len()),
            watches: next(WITH_BAND * deck.watches.signals.len()),
            measured: next(deck.measures.signals.len()),
            powers: next(deck.terminals.len()),
            states: next(inventory.states.len()),
        }
    }

    /// How many values a row of means has.
    pub fn width(&self) -> usize {
        self.states.end
    }

    /// The position of one of a cell's means.
    pub fn of_cell(k: usize, quantity: usize) -> usize {
        cell::COUNT * k + quantity
    }

    pub fn current_channel(&self, k: usize) -> Channel {
        self.averaged[CHANNELS_PER_CELL * k + 1]
    }

    pub fn state_channels(&self) -> &[Channel] {
        &self.averaged[self.averaged.len() - self.states.len()..]
    }

    /// Replaces `means` with a period's.
    pub fn write_means(&self, period: &Period, means: &mut Vec<f64>) {
        means.clear();
        let (of_cells, others) = period.channels.split_at(CHANNELS_PER_CELL * self.cell_count);
        for [voltage, current, power, square, pins] in of_cells.as_chunks().0 {
            let (v, i) = (voltage.mean, current.mean);
            means.extend([v, i, power.mean - v * i, square.mean - i * i]);
            means.extend([pins.low - v, pins.high - v, current.low - i, current.high - i]);
        }
        let (with_bands, plain) = others.split_at((self.probes.len() + self.watches.len()) / WITH_BAND);
        means.extend(with_bands.iter().flat_map(|value| [value.mean, value.low - value.mean, value.high - value.mean]));
        means.extend(plain.iter().map(|value| value.mean));
    }
}
