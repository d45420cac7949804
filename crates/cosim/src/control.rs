//! A Rust closure in the loop.

use crate::deck::Deck;
use crate::row::{CircuitSignals, Row};
use crate::signals::label;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_ngspice::ControllerCommand;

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
    time: f64,
    circuit: &'a CircuitSignals<f64>,
    command: &'a mut ControllerCommand,
}

impl Controller<'_> {
    /// Updates `command`, which holds the sources' values from call to call.
    pub(crate) fn call(&mut self, deck: &Deck, row: &Row, command: &mut ControllerCommand) -> Result<()> {
        let time = row.time;
        // Counting on from the planned time keeps the period from drifting.
        let planned = command.next_time + self.period;
        command.next_time = if planned > time { planned } else { time + self.period };
        (self.control)(&mut Control { deck, time, circuit: &row.circuit, command });
        let are_finite = command.next_time.is_finite() && command.sources.iter().all(|(_, value)| value.is_finite());
        if !(command.next_time > time && are_finite) {
            refuse!("at {time:e} s the controller set a value that is not finite, or a next call that is not later");
        }
        Ok(())
    }
}

impl Control<'_> {
    /// The simulated time in s. The first call comes at ngspice's first time point, and until then every external source is 0.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The voltage of the first instance of the cell, in V.
    pub fn cell_voltage(&self) -> f64 {
        self.circuit.cells[0].voltage
    }

    /// The current into the first instance of the cell, in A.
    pub fn cell_current(&self) -> f64 {
        self.circuit.cells[0].current
    }

    /// A signal that was given to `Cosim::probe`.
    pub fn probe(&self, signal: &str) -> Option<f64> {
        let position = self.deck.probes.iter().position(|probe| probe.label == label(signal))?;
        self.circuit.probes.get(position).copied()
    }

    /// Sets a source written as `Vgate gate 0 external`. It holds the value until it is set again.
    pub fn set(&mut self, source: &str, value: f64) {
        match self.command.sources.iter_mut().find(|(name, _)| name.eq_ignore_ascii_case(source)) {
            Some((_, level)) => *level = value,
            None => self.command.sources.push((source.to_lowercase(), value)),
        }
    }

    /// Asks for the next call after `delay` s and not the usual period, such as at a switching edge.
    pub fn call_again_after(&mut self, delay: f64) {
        self.command.next_time = self.time() + delay;
    }
}
