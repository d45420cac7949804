//! The equations of sections.

use super::lower::{FEED, Lowering, at};
use super::lumped::Store;
use super::{CURRENT, Current, Curve, Expression, GROUND, Parameter, Statement, VOLTAGE};
use crate::{Section, Sections};
use scspice_cell::Law;
use scspice_common::units::engineering;

/// Newton's steps from V0 to the u that rests there. Each doubles the digits.
const STEPS: usize = 5;
/// The share of the rating over which they take the slope.
const NUDGE: f64 = 1e-4;

impl Lowering<'_> {
    /// Returns the resistance at a sudden current, in Ω, none of which makes noise.
    pub fn sectioned(&mut self, sections: &Sections) -> f64 {
        let network = self.network;
        self.group("Each section's voltage is a straight line in its Y, plus this bend. Beyond the span a bend goes on straight.");
        for (section, j) in sections.curved.iter().zip(1..) {
            let bend = Law::polynomial([&[0.0], &section.slope.coefficients[1..]].concat());
            self.add(Statement::Law(format!("BEND{j}"), Curve::integral(&bend, 1.0, sections.span, "Y")));
        }
        let start = self.settled_start(sections);
        self.group("J is the current that feeds the storage, and U its charge as a voltage.");
        if network.leakage.is_some() || network.redox.is_some() {
            self.add(Statement::Total("NET".into()));
            let gain = Expression::from(Parameter::ResistanceScale) / Parameter::Count;
            self.flow("NET", [GROUND, "NET"], Current::Linear([CURRENT.into(), GROUND.into()], gain));
            self.add(Statement::Copy { variable: FEED.into(), of: "NET".into(), gain: 1.0.into() });
        } else {
            self.feed(FEED);
        }
        self.linear("U", [GROUND, "U"], FEED, 1.0);
        self.state("U", network.arms[0][0].c.nominal(0.0), start.clone());
        self.path("U", Some(start));
        let resistances = sections.resistances_at(sections.span.at(0.5));
        let [first, last] =
            [1, sections.lags.len() - 1].map(|k| engineering(sections.lags.get(k).copied().unwrap_or(0.0), "s"));
        self.group(format!("Each F is that current behind a lag, from {first} to {last}."));
        (1..sections.lags.len()).for_each(|k| self.lag(&format!("F{k}"), sections.lags[k], resistances[k]));
        self.group("The linear part: U, and resistances that carry J and each F.");
        self.weighted("L", VOLTAGE, sections.share, &sections.resistances);
        sections.curved.iter().zip(1..).for_each(|(section, j)| self.section(section, j));
        self.store_in_sections(sections);
        self.self_discharge(1, &Store::point("NET", VOLTAGE), VOLTAGE);
        resistances[0]
    }

    /// The u at which the sections rest at the initial voltage.
    fn settled_start(&mut self, sections: &Sections) -> Expression {
        if !self.initial {
            return 0.0.into();
        }
        let (u, nudge) =
            (Expression::name("Y"), scspice_common::units::round_to_digits(NUDGE * self.network.rated_voltage, 1));
        let line = super::lower::number(sections.at_rest(0.0).1) * u.clone();
        let rest =
            (1..=sections.curved.len()).fold(line, |sum, j| sum + Expression::call(&format!("BEND{j}"), u.clone()));
        self.group("The voltage at rest, and Newton's steps to the U that rests at the start.");
        self.add(Statement::Function("REST".into(), &["Y"], rest));
        let [here, further] = [u.clone(), u.clone() + nudge].map(|own| Expression::call("REST", own));
        let better = u + (Expression::name("GOAL") - here.clone()) * nudge / (further - here);
        self.add(Statement::Function("BETTER".into(), &["Y", "GOAL"], better));
        (1..=STEPS).fold(Self::start(false), |before, k| {
            self.add(Statement::Constant(
                format!("U{k}"),
                Expression::Call("BETTER".into(), vec![before, Self::start(false)]),
            ));
            Expression::Name(format!("U{k}"))
        })
    }

    fn weighted(&mut self, name: &str, total: &str, share: f64, resistances: &[f64]) {
        self.linear(&format!("{name}U"), [GROUND, total], "U", share);
        self.linear(&format!("{name}J"), [GROUND, total], FEED, resistances[0]);
        (1..resistances.len())
            .for_each(|k| self.linear(&format!("{name}F{k}"), [GROUND, total], &format!("F{k}"), resistances[k]));
    }

    fn section(&mut self, section: &Section, j: usize) {
        let name = format!("Y{j}");
        self.group(format!("Section {j}: {name} likewise, and its line and bend."));
        self.add(Statement::Total(name.clone()));
        self.weighted(&name, &name, 1.0, &section.resistances);
        self.linear(&format!("LINE{j}"), [GROUND, VOLTAGE], &name, section.slope.coefficients[0]);
        self.flow(
            &format!("BEND{j}"),
            [GROUND, VOLTAGE],
            Current::General(Expression::call(&format!("BEND{j}"), at(&name))),
        );
    }
}
