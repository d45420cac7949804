//! A long run of a switching circuit, as short stretches of ngspice with jumps between them.
//!
//! This is projective integration (Gear and Kevrekidis 2003, doi:10.1137/S1064827501388157). A stretch runs until the
//! circuit's means over a period have settled. The native solver then carries each cell forward under its mean current,
//! and every slow capacitor and inductor goes on at its own drift. The stretch after the jump measures those rates
//! again, which corrects the jump, gives its error, and sets the length of the next.

mod channels;
mod energy;
mod inventory;
mod jump;
mod ledger;
mod pass;
mod periods;
mod projection;
mod settling;
mod stretch;
mod trial;

pub use energy::{Terminal, terminals};
pub use inventory::Inventory;

use crate::attempt::{Allowance, Attempt, Stop};
use crate::deck::Deck;
use crate::range::Range;
use crate::settings::{STEP_RATIO, Settings};
use crate::setup::Setup;
use crate::sources::STEPS_PER_PERIOD;
use crate::transient::Outlets;
use crate::{Mode, Request};
use scspice_common::{Result, refuse};

/// A jump multiplies any error in a mean current, so the first pass has a RELTOL of this at most.
const LOOSEST_TOLERANCE: f64 = 1e-3;

pub fn refuse_what_it_cannot_do(request: &Request) -> Result<()> {
    if request.circuit.is_none() {
        refuse!("only a circuit can be fast-forwarded" => "circuit", "FILE", "names one");
    } else if request.controller.is_some() {
        refuse!("a run with a controller cannot be fast-forwarded, since the controller's own state cannot be jumped");
    } else if request.library.is_some() || request.mode == Mode::Both {
        refuse!("a fast-forwarded run has the native solver as its cell, so it tests no library");
    }
    Ok(())
}

/// The passes over one deck, each finer than the one before.
pub struct Passes<'a> {
    deck: &'a Deck,
    inventory: Inventory,
    /// The simulated time of all passes so far, in s.
    simulated_time: f64,
    /// The range of each mean in the last pass.
    ranges: Option<Vec<Range>>,
}

impl<'a> Passes<'a> {
    pub fn new(deck: &'a Deck) -> Result<Self> {
        Ok(Self { deck, inventory: Inventory::of(deck)?, simulated_time: 0.0, ranges: None })
    }

    /// The settings of the first pass. If another follows, it is that one which has the deck's own.
    pub fn first_settings(&self, stated: Settings, is_refined: bool) -> Settings {
        let (coarser, looser) = if is_refined { (STEP_RATIO, 5.0) } else { (1.0, 1.0) };
        let for_the_clock =
            self.inventory.shortest_period.map_or(f64::MAX, |period| coarser * period / STEPS_PER_PERIOD);
        let relative_tolerance = Some((looser * self.deck.relative_tolerance).min(LOOSEST_TOLERANCE));
        Settings {
            relative_tolerance,
            level: i32::from(!is_refined),
            ..stated.with_step((coarser * stated.largest_step).min(for_the_clock))
        }
    }

    pub fn run(&mut self, setup: &Setup, allowance: &Allowance, outlets: Outlets) -> Result<Attempt, Stop> {
        let mut bench = stretch::Bench::new(setup, &self.inventory, allowance);
        let result = pass::run(&mut bench, self.ranges.as_deref(), outlets);
        self.simulated_time += bench.simulated_time;
        let (mut attempt, ranges) = result?;
        attempt.fast_forward.iter_mut().for_each(|summary| summary.simulated_time = self.simulated_time);
        self.ranges = Some(ranges);
        Ok(attempt)
    }
}
