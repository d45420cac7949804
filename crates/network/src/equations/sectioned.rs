//! The equations of [`Sections`], in the symbols of that type's module.

use super::budget::BudgetTerms;
use super::builder::{Builder, initial_voltage};
use super::expression::{Expression, literal, square_of, value_of};
use super::laws::{Curve, derivative, if_within};
use super::lumped::{Node, add_self_discharge};
use super::parameter::Parameter::{Multiplicity, ResistanceScale};
use super::statement::{Current, Statement};
use super::variables::{CURRENT, FEED, GROUND, VOLTAGE};
use crate::sections::{Section, Sections};
use scspice_cell::{Law, Span};
use scspice_common::units::{engineering, round_to_digits};

/// The steps of Newton's method from the initial voltage to the u that rests there. Each doubles the digits.
const NEWTON_STEPS: usize = 5;
/// The share of the rated voltage over which those steps take the slope.
const FINITE_DIFFERENCE: f64 = 1e-4;
/// The variable that holds the cell's current less its self-discharge.
const NET_CURRENT: &str = "NET";

/// Adds a network with sections. Returns the resistance at a sudden current, in Ω, none of which makes noise.
pub fn add_storage(builder: &mut Builder, sections: &Sections) -> f64 {
    let capacitance = builder.network.arms[0][0].c.nominal(0.0);
    builder.begin_group(
        "Each section's voltage is a straight line in its Y, plus this bend. Beyond the span a bend goes on straight.",
    );
    for (section, number) in sections.curved.iter().zip(1..) {
        let bend_slope = Law::polynomial([&[0.0], &section.slope.coefficients[1..]].concat());
        builder.add(Statement::Law(format!("BEND{number}"), Curve::integral(&bend_slope, 1.0, sections.span, "Y")));
    }
    let initial_u = if builder.has_initial_voltage { define_initial_u(builder, sections) } else { 0.0.into() };
    add_charge(builder, capacitance, initial_u);
    let resistances = sections.resistances_at(sections.span.at(0.5));
    add_lags(builder, &sections.lags, &resistances);
    builder.begin_group("The linear part: U, and resistances that carry J and each F.");
    add_weighted_sum(builder, "L", VOLTAGE, sections.share, &sections.resistances);
    for (section, number) in sections.curved.iter().zip(1..) {
        add_section(builder, section, number);
    }
    add_budget(&mut builder.budget, sections, capacitance);
    add_self_discharge(builder, 1, &Node::junction(NET_CURRENT, VOLTAGE), VOLTAGE);
    resistances[0]
}

/// Defines the constants that lead to the u at which the sections rest at the initial voltage, and returns the last.
fn define_initial_u(builder: &mut Builder, sections: &Sections) -> Expression {
    let u = Expression::name("Y");
    let mut rest_voltage = literal(sections.slope_at_rest(0.0)) * u.clone();
    for number in 1..=sections.curved.len() {
        rest_voltage = rest_voltage + bend(number, u.clone());
    }
    builder.begin_group("The voltage at rest, and Newton's steps to the U that rests at the start.");
    builder.add(Statement::Function("REST".into(), &["Y"], rest_voltage));
    let du = round_to_digits(FINITE_DIFFERENCE * builder.network.rated_voltage, 1);
    let (here, further) = (Expression::call("REST", u.clone()), Expression::call("REST", u.clone() + du));
    let newton_step = u + (Expression::name("GOAL") - here.clone()) * du / (further - here);
    builder.add(Statement::Function("BETTER".into(), &["Y", "GOAL"], newton_step));
    let mut estimate = initial_voltage();
    for step in 1..=NEWTON_STEPS {
        let improved = Expression::Call("BETTER".into(), vec![estimate, initial_voltage()]);
        builder.add(Statement::Constant(format!("U{step}"), improved));
        estimate = Expression::Name(format!("U{step}"));
    }
    estimate
}

/// Adds the feed, and u as the voltage that its charge gives a capacitor of `capacitance` F.
fn add_charge(builder: &mut Builder, capacitance: f64, initial_u: Expression) {
    builder.begin_group("J is the current that feeds the storage, and U its charge as a voltage.");
    if builder.network.leakage.is_some() || builder.network.redox.is_some() {
        builder.add(Statement::Total(NET_CURRENT.into()));
        let gain = Expression::from(ResistanceScale) / Multiplicity;
        builder.add_flow("NET", [GROUND, NET_CURRENT], Current::Linear([CURRENT.into(), GROUND.into()], gain));
        builder.add(Statement::Copy { variable: FEED.into(), of: NET_CURRENT.into(), gain: 1.0.into() });
    } else {
        builder.add_feed();
    }
    builder.add_linear_flow("U", [GROUND, "U"], FEED, 1.0);
    builder.add_capacitor("U", capacitance, initial_u.clone());
    builder.add_main_dc_path("U", initial_u);
}

/// Adds each lagging current ξₖ as the variable Fk. The first time constant is 0, and needs no variable.
fn add_lags(builder: &mut Builder, time_constants: &[f64], resistances: &[f64]) {
    let describe = |lag: usize| engineering(time_constants.get(lag).copied().unwrap_or(0.0), "s");
    let (first, last) = (describe(1), describe(time_constants.len() - 1));
    builder.begin_group(format!("Each F is that current behind a lag, from {first} to {last}."));
    for (lag, (&tau, &resistance)) in time_constants.iter().zip(resistances).enumerate().skip(1) {
        builder.add_lag(&format!("F{lag}"), tau, resistance);
    }
}

/// Adds share_of_u·u + Σₖ bₖ·ξₖ to the variable `total`, in flows whose names begin with `prefix`.
fn add_weighted_sum(builder: &mut Builder, prefix: &str, total: &str, share_of_u: f64, resistances: &[f64]) {
    builder.add_linear_flow(&format!("{prefix}U"), [GROUND, total], "U", share_of_u);
    builder.add_linear_flow(&format!("{prefix}J"), [GROUND, total], FEED, resistances[0]);
    for (lag, &resistance) in resistances.iter().enumerate().skip(1) {
        builder.add_linear_flow(&format!("{prefix}F{lag}"), [GROUND, total], &format!("F{lag}"), resistance);
    }
}

fn add_section(builder: &mut Builder, section: &Section, number: usize) {
    let y = format!("Y{number}");
    builder.begin_group(format!("Section {number}: {y} likewise, and its line and bend."));
    builder.add(Statement::Total(y.clone()));
    add_weighted_sum(builder, &y, &y, 1.0, &section.resistances);
    builder.add_linear_flow(&format!("LINE{number}"), [GROUND, VOLTAGE], &y, section.slope.coefficients[0]);
    builder.add_flow(&format!("BEND{number}"), [GROUND, VOLTAGE], Current::General(bend(number, value_of(&y))));
}

/// The curve of section `number` at `y`, less its tangent at 0.
fn bend(number: usize, y: Expression) -> Expression {
    Expression::call(&format!("BEND{number}"), y)
}

/// With Gⱼ = ∫ gⱼ, and hⱼ = ½·Σ bⱼₖ·τₖ·ξₖ²:  E = C·(½·share·u² + Σ Gⱼ(u)) + h₀ + Σ gⱼ′(u)·hⱼ
///
/// The loss is v·i less the rate of that energy, in which C·du/dt = i and τₖ·dξₖ/dt = i − ξₖ.
fn add_budget(budget: &mut BudgetTerms, sections: &Sections, capacitance: f64) {
    let lag_energy = |resistances| sum_over_lags(sections, resistances, |xi, tau| xi.clone() * xi * literal(tau / 2.0));
    budget.energies.push(literal(capacitance * sections.share / 2.0) * square_of("U"));
    budget.energies.push(lag_energy(&sections.resistances));
    budget.losses.push(literal(sections.resistances[0]) * square_of(FEED));
    budget.losses.push(sum_over_lags(sections, &sections.resistances, |xi, _| xi.clone() * xi));
    for (section, number) in sections.curved.iter().zip(1..) {
        let [y, integral_name, slope_name, curvature_name] =
            ["Y", "AREA_OF_G", "SLOPE", "CURVATURE"].map(|prefix| format!("{prefix}{number}"));
        budget.define_double_integral(&integral_name, &section.slope, sections.span);
        budget.functions.push(Statement::Law(slope_name.clone(), Curve::of(&section.slope, sections.span)));
        let curvature_formula = clamped_derivative(&section.slope, sections.span);
        budget.functions.push(Statement::Function(curvature_name.clone(), &["U"], curvature_formula));
        let [integral, slope, curvature] =
            [integral_name, slope_name, curvature_name].map(|function| Expression::call(&function, value_of("U")));
        let g = |variable: &str| {
            literal(section.slope.coefficients[0]) * value_of(variable) + bend(number, value_of(variable))
        };
        let h = lag_energy(&section.resistances);
        let dh_dt = sum_over_lags(sections, &section.resistances, |xi, _| xi.clone() * (value_of(FEED) - xi));
        let du_dt = value_of(FEED) / literal(capacitance);
        budget.energies.push(literal(capacitance) * integral);
        budget.energies.push(slope.clone() * h.clone());
        budget.losses.push(value_of(FEED) * (g(&y) - g("U")) - slope * dh_dt - curvature * du_dt * h);
    }
}

/// Σₖ bₖ·term(ξₖ, τₖ) over all lags but the plain resistance.
fn sum_over_lags(sections: &Sections, resistances: &[f64], term: impl Fn(Expression, f64) -> Expression) -> Expression {
    let lags = resistances.iter().zip(&sections.lags).enumerate().skip(1);
    lags.map(|(lag, (&resistance, &tau))| literal(resistance) * term(value_of(&format!("F{lag}")), tau)).sum()
}

/// The derivative of a polynomial in U that holds its edge values beyond a span.
fn clamped_derivative(polynomial: &Law, span: Span) -> Expression {
    let x = Expression::name("U");
    let inside = Expression::polynomial(&derivative(&polynomial.coefficients), &x);
    if_within(span, x, inside, 0.0.into())
}
