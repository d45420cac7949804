//! The energy in a cell and its loss, for a target that shows them.

use super::expression::Expression;
use super::laws::Curve;
use super::parameter::Parameter::{CapacitanceScale, Multiplicity, ResistanceScale};
use super::statement::Statement;
use scspice_cell::{Law, Span};

/// With i the current and v the voltage behind the inductance, v·i = d(energy)/dt + loss.
#[derive(Clone, Debug)]
pub struct EnergyBudget {
    /// The functions that only `energy` and `loss` call.
    pub functions: Vec<Statement>,
    /// The energy in the capacitors, in J.
    pub energy: Expression,
    /// The power lost in the resistors, in W.
    pub loss: Expression,
}

/// The terms of the grounded copy's budget, at CSCALE = RSCALE = 1.
#[derive(Default)]
pub struct BudgetTerms {
    pub functions: Vec<Statement>,
    pub energies: Vec<Expression>,
    pub losses: Vec<Expression>,
}

impl BudgetTerms {
    pub fn total(self) -> EnergyBudget {
        EnergyBudget {
            functions: self.functions,
            energy: self.energies.into_iter().sum::<Expression>() * CapacitanceScale * Multiplicity,
            loss: self.losses.into_iter().sum::<Expression>() / ResistanceScale * Multiplicity,
        }
    }

    /// Defines the function `name` as ∬₀ˣ of a polynomial that holds its edge values beyond a span.
    pub fn define_double_integral(&mut self, name: &str, polynomial: &Law, span: Span) {
        let x = Expression::name("U");
        let clamped = Curve::of(polynomial, span).clamped_argument();
        let at_edge = |law: &Law| Expression::polynomial(&law.coefficients, &Expression::name("EDGE"));
        let beyond = x.clone() - Expression::name("EDGE");
        let from_edge = at_edge(&polynomial.integral().integral())
            + (at_edge(&polynomial.integral()) + at_edge(polynomial) * beyond.clone() / 2.0) * beyond;
        let from_edge_name = format!("{name}_FROM");
        self.functions.push(Statement::Function(from_edge_name.clone(), &["U", "EDGE"], from_edge));
        self.functions.push(Statement::Function(
            name.into(),
            &["U"],
            Expression::Call(from_edge_name, vec![x, clamped]),
        ));
    }
}
