//! The energy in a cell and its loss, for a target that shows them.

use super::Parameter::{CapacitanceScale, Count, ResistanceScale};
use super::lower::{FEED, Lowering, at, number};
use super::{Curve, Expression, Operator::Less, Statement, laws};
use crate::Sections;
use scspice_cell::{Law, Span};

/// With i the current and v the voltage behind the inductance, v·i = d(energy)/dt + loss.
#[derive(Clone, Debug)]
pub struct Budget {
    /// Those that only these two call.
    pub functions: Vec<Statement>,
    /// In the capacitors, in J.
    pub energy: Expression,
    /// In W.
    pub loss: Expression,
}

/// Terms of the copy, at CSCALE = RSCALE = 1.
#[derive(Default)]
pub struct Terms {
    functions: Vec<Statement>,
    pub energies: Vec<Expression>,
    pub losses: Vec<Expression>,
}

impl Terms {
    pub fn total(self) -> Budget {
        Budget {
            functions: self.functions,
            energy: self.energies.into_iter().sum::<Expression>() * CapacitanceScale * Count,
            loss: self.losses.into_iter().sum::<Expression>() / ResistanceScale * Count,
        }
    }

    /// Defines `name` as ∬₀ˣ of a polynomial that holds its edge values beyond a span.
    fn area(&mut self, name: &str, slope: &Law, span: Span) {
        let x = Expression::name("U");
        let held = Curve::of(slope, false, span).held();
        let at_the_edge = |law: &Law| Expression::polynomial(&law.coefficients, &Expression::name("EDGE"));
        let beyond = x.clone() - Expression::name("EDGE");
        let from_the_edge = at_the_edge(&slope.integral().integral())
            + (at_the_edge(&slope.integral()) + at_the_edge(slope) * beyond.clone() / 2.0) * beyond;
        let helper = format!("{name}_FROM");
        self.functions.push(Statement::Function(helper.clone(), &["U", "EDGE"], from_the_edge));
        self.functions.push(Statement::Function(name.into(), &["U"], Expression::Call(helper, vec![x, held])));
    }
}

fn square(variable: &str) -> Expression {
    at(variable) * at(variable)
}

impl Lowering<'_> {
    /// E = ∫ u dQ = u·Q(u) − ∫ Q du, of capacitor `k`.
    pub fn store(&mut self, k: usize, capacitance: &Law) {
        let (u, area) = (format!("U{k}"), format!("AREA{k}"));
        let energy = if capacitance.follows_voltage() {
            self.terms.area(&area, capacitance, self.network.span);
            at(&u) * Expression::call(&format!("CHARGE{k}"), at(&u)) - Expression::call(&area, at(&u))
        } else {
            number(capacitance.nominal(0.0) / 2.0) * square(&u)
        };
        self.terms.energies.push(energy * laws::warming(capacitance, self.temperature()));
    }

    /// With Gⱼ = ∫ gⱼ, and hⱼ = ½·Σ bⱼₖ·τₖ·ξₖ²:  E = C·(½·share·u² + Σ Gⱼ(u)) + h₀ + Σ gⱼ′(u)·hⱼ
    ///
    /// The loss is v·i less the rate of that, in which C·du/dt = i and τₖ·dξₖ/dt = i − ξₖ.
    pub fn store_in_sections(&mut self, sections: &Sections) {
        let capacitance = self.network.arms[0][0].c.nominal(0.0);
        let over_lags = |resistances: &[f64], term: &dyn Fn(Expression, f64) -> Expression| -> Expression {
            let lags = resistances.iter().zip(&sections.lags).enumerate().skip(1);
            lags.map(|(k, (&b, &tau))| number(b) * term(at(&format!("F{k}")), tau)).sum()
        };
        let lagging = |resistances| over_lags(resistances, &|xi, tau| xi.clone() * xi * number(tau / 2.0));
        self.terms.energies.push(number(capacitance * sections.share / 2.0) * square("U"));
        self.terms.energies.push(lagging(&sections.resistances));
        self.terms.losses.push(number(sections.resistances[0]) * square(FEED));
        self.terms.losses.push(over_lags(&sections.resistances, &|xi, _| xi.clone() * xi));
        for (section, j) in sections.curved.iter().zip(1..) {
            let [y, area, slope, curvature] = ["Y", "AREA_OF_G", "SLOPE", "CURVATURE"].map(|own| format!("{own}{j}"));
            self.terms.area(&area, &section.slope, sections.span);
            self.terms.functions.push(Statement::Law(slope.clone(), Curve::of(&section.slope, false, sections.span)));
            self.terms.functions.push(Statement::Function(
                curvature.clone(),
                &["U"],
                rise(&section.slope, sections.span),
            ));
            let (slope, curvature) = (Expression::call(&slope, at("U")), Expression::call(&curvature, at("U")));
            let g =
                |x: &str| number(section.slope.coefficients[0]) * at(x) + Expression::call(&format!("BEND{j}"), at(x));
            let stored = lagging(&section.resistances);
            let storing = over_lags(&section.resistances, &|xi, _| xi.clone() * (at(FEED) - xi));
            let rate = at(FEED) / number(capacitance);
            self.terms.energies.push(number(capacitance) * Expression::call(&area, at("U")));
            self.terms.energies.push(slope.clone() * stored.clone());
            self.terms.losses.push(at(FEED) * (g(&y) - g("U")) - slope * storing - curvature * rate * stored);
        }
    }
}

/// The derivative of a polynomial that holds its edge values beyond a span.
fn rise(law: &Law, span: Span) -> Expression {
    let terms = Vec::from_iter(law.coefficients.iter().zip(0..).skip(1).map(|(a, power)| a * f64::from(power)));
    let (x, half) = (Expression::name("U"), (span.high - span.low) / 2.0);
    Expression::call("ABS", x.clone() - span.at(0.5)).choice(Less, half, Expression::polynomial(&terms, &x), 0.0.into())
}
