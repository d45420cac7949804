//! A Rust closure in the loop.

use crate::deck::Deck;
use crate::signals::label;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_ngspice::Command;

/// The user's code, and how often it is called.
pub struct Controller<'a> {
    /// The simulated time between two calls, in s.
    pub period: f64,
    /// Reads the circuit and sets its sources.
    pub control: Box<dyn FnMut(&mut Control) + 'a>,
}

/// The circuit as a controller sees it at one instant.
pub struct Control<'a> {
    deck: &'a Deck,
    row: &'a [f64],
    command: &'a mut Command,
}

impl Controller<'_> {
    /// Updates `command`, which holds the sources' values from call to call.
    pub(crate) fn ask(&mut self, deck: &Deck, row: &[f64], command: &mut Command) -> Result<()> {
        // Counting on from the planned time keeps the period from drifting.
        command.next = Some(command.next + self.period).filter(|&next| next > row[0]).unwrap_or(row[0] + self.period);
        (self.control)(&mut Control { deck, row, command });
        if !(command.next > row[0]
            && command.next.is_finite()
            && command.sources.iter().all(|source| source.1.is_finite()))
        {
            refuse!(
                "at {:e} s the controller set a value that is not finite, or a next call that is not later",
                row[0]
            );
        }
        Ok(())
    }
}

impl Control<'_> {
    /// In s. The first call comes at ngspice's first time point, and until then every external source is 0.
    pub fn time(&self) -> f64 {
        self.row[0]
    }

    /// Of the first instance of the cell, in V.
    pub fn cell_voltage(&self) -> f64 {
        self.row[1]
    }

    /// Into the first instance of the cell, in A.
    pub fn cell_current(&self) -> f64 {
        self.row[2]
    }

    /// A signal that was given to `Cosim::probe`.
    pub fn probe(&self, signal: &str) -> Option<f64> {
        let position = self.deck.probes.iter().position(|probe| probe.label == label(signal))?;
        self.row.get(1 + 2 * self.deck.cells.len() + position).copied()
    }

    /// Sets a source written as `Vgate gate 0 external`. It holds the value until it is set again.
    pub fn set(&mut self, source: &str, value: f64) {
        match self.command.sources.iter_mut().find(|known| known.0.eq_ignore_ascii_case(source)) {
            Some(known) => known.1 = value,
            None => self.command.sources.push((source.to_lowercase(), value)),
        }
    }

    /// Asks for the next call after `delay` s and not the usual period, such as at a switching edge.
    pub fn call_again_after(&mut self, delay: f64) {
        self.command.next = self.time() + delay;
    }
}
