//! Which states each output and each rate of an FMU depends on, and whether it follows the current at once.
//!
//! Importers use this to find algebraic loops and to skip the zeros of a Jacobian. An entry too many costs them time,
//! but a missing one makes their answer wrong.

use crate::system::EquationSystem;
use scspice_network::equations::{Balances, CURRENT, Expression, GROUND, Unknown, VOLTAGE};
use std::collections::BTreeSet;

/// What a value is computed from.
#[derive(Clone, Default)]
pub struct Dependence {
    pub on_current: bool,
    /// The states, counted from 0 and cell after cell.
    pub on_states: BTreeSet<usize>,
}

/// The dependencies in a bank, worked out from those in one cell.
pub struct Dependencies<'a> {
    system: &'a EquationSystem,
    cell_count: usize,
    /// What one cell's voltage depends on, of its own current and states.
    voltage: Dependence,
    /// What the rate of each of one cell's states depends on, of its own current and states.
    rates: Vec<Dependence>,
}

impl<'a> Dependencies<'a> {
    pub fn new(system: &'a EquationSystem) -> Self {
        let balances = &system.balances;
        Self {
            system,
            cell_count: system.bank.series * system.bank.parallel,
            voltage: in_one_cell(balances, &Expression::Variable(VOLTAGE.into(), GROUND.into())),
            rates: states(balances).map(|state| in_one_cell(balances, &state.inflow)).collect(),
        }
    }

    /// What an output depends on, to which each cell contributes `value`.
    pub fn of_output(&self, value: &Expression) -> Dependence {
        self.in_the_bank(&in_one_cell(&self.system.balances, value), 0..self.cell_count)
    }

    /// What the rate of one of the bank's states depends on.
    pub fn of_rate(&self, state: usize) -> Dependence {
        let cell = state / self.rates.len();
        self.in_the_bank(&self.rates[state % self.rates.len()], cell..cell + 1)
    }

    /// What a value of each of `cells` depends on, once their own currents are traced back to the bank's.
    fn in_the_bank(&self, local: &Dependence, cells: std::ops::Range<usize>) -> Dependence {
        let bank = &self.system.bank;
        // The voltages of these cells decide how the current divides.
        let dividing_cells = if !local.on_current {
            0..0
        } else if bank.parallel > 1 {
            0..self.cell_count
        } else if bank.balance.is_some() {
            cells.clone()
        } else {
            0..0
        };
        let mut on_states = BTreeSet::new();
        for (cells, dependence) in [(cells, local), (dividing_cells, &self.voltage)] {
            for cell in cells {
                on_states.extend(dependence.on_states.iter().map(|state| cell * self.rates.len() + state));
            }
        }
        Dependence { on_current: local.on_current, on_states }
    }
}

fn states(balances: &Balances) -> impl Iterator<Item = &Unknown> {
    balances.unknowns.iter().filter(|unknown| unknown.storage.is_some())
}

/// What a value depends on, of a cell's own current and states.
fn in_one_cell(balances: &Balances, value: &Expression) -> Dependence {
    let (mut dependence, mut seen, mut pending) = (Dependence::default(), BTreeSet::new(), vec![value]);
    while let Some(expression) = pending.pop() {
        for name in variables_in(expression) {
            if name == GROUND || !seen.insert(name.clone()) {
                continue;
            }
            if name == CURRENT {
                dependence.on_current = true;
            } else if let Some(state) = states(balances).position(|state| state.name == name) {
                dependence.on_states.insert(state);
            } else if let Some(definition) = balances.definitions.iter().find(|definition| definition.name == name) {
                pending.push(&definition.value);
            } else {
                // The algebraic unknowns are solved together, so each may depend on all that their balances read.
                let algebraic = balances.unknowns.iter().filter(|unknown| unknown.storage.is_none());
                pending.extend(algebraic.map(|unknown| &unknown.inflow));
            }
        }
    }
    dependence
}

fn variables_in(expression: &Expression) -> Vec<String> {
    let mut names = Vec::new();
    for leaf in expression.leaves() {
        if let Expression::Variable(plus, minus) = leaf {
            names.extend([plus, minus]);
        }
    }
    names
}
