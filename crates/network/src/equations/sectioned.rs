//! The equations of [`Sections`], in the symbols of that type's module.

use super::builder::{BIAS_SHARE, Builder, initial_voltage, noisy_part};
use super::expression::{Expression, literal, value_of};
use super::laws::Curve;
use super::lumped::{Node, add_self_discharge};
use super::parameter::Parameter::{Multiplicity, ResistanceScale};
use super::statement::{Current, Statement};
use super::variables::{CURRENT, FEED, GROUND, VOLTAGE};
use crate::sections::{Section, Sections};
use scspice_cell::{Law, Span};
use scspice_common::units::{engineering, round_to_digits};

/// The constant that holds the u at which the sections rest at the initial voltage.
const INITIAL_U: &str = "USTART";
/// The share of the rated voltage by which that may be off.
const INITIAL_U_TOLERANCE: f64 = 3e-7;
/// The most terms of its polynomial.
const MAX_TERMS: usize = 18;

/// Adds a network with sections. Returns its resistance in Ω, none of which makes noise.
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
    let resistances = sections.resistances_at(sections.span.at(0.5));
    let bias = round_to_digits(10.0 * BIAS_SHARE * builder.network.rated_voltage / resistances.iter().sum::<f64>(), 1);
    add_charge(builder, capacitance, initial_u, bias);
    add_lags(builder, &sections.lags, &resistances, bias);
    builder.begin_group("The linear part: U, and resistances that carry J and each F.");
    add_weighted_sum(builder, "L", VOLTAGE, sections.share, &sections.resistances);
    for (section, number) in sections.curved.iter().zip(1..) {
        add_section(builder, section, number);
    }
    add_self_discharge(builder, 1, &Node::junction(FEED, VOLTAGE), VOLTAGE);
    resistances.iter().zip(&sections.lags).map(|(&resistance, &tau)| noisy_part(resistance, tau)).sum()
}

/// Defines the u at which the sections rest at the initial voltage v. Within the span it is v·p(x), where the polynomial p
/// takes v scaled to −1..1 so that it keeps its digits. Beyond the span it goes on straight.
fn define_initial_u(builder: &mut Builder, sections: &Sections) -> Expression {
    let [low, high] = [sections.span.low, sections.span.high].map(|u| round_to_digits(sections.voltage_at_rest(u), 7));
    let span = Span { low, high };
    let (middle, half_width) = (round_to_digits(span.at(0.5), 4), round_to_digits((high - low) / 2.0, 4));
    let ratio = |voltage: f64| {
        let voltage = if voltage.abs() < 1e-8 * half_width { 1e-8 * half_width } else { voltage };
        sections.u_at_rest(voltage) / voltage
    };
    let with_terms = |terms| {
        let exact = Law::interpolating(Span { low: -1.0, high: 1.0 }, terms, |x| ratio(middle + half_width * x));
        Law::polynomial(exact.coefficients.iter().map(|&a| (a * 1e8).round() / 1e8).collect())
    };
    let tolerance = INITIAL_U_TOLERANCE * builder.network.rated_voltage;
    let is_close = |law: &Law| {
        let error = |voltage: f64| voltage * (law.nominal((voltage - middle) / half_width) - ratio(voltage));
        span.nodes(41).into_iter().all(|voltage| error(voltage).abs() <= tolerance)
    };
    let law = (1..MAX_TERMS).map(with_terms).find(is_close).unwrap_or_else(|| with_terms(MAX_TERMS));
    builder.begin_group("The U that rests at the initial voltage.");
    let held = builder.define_clamped(&initial_voltage(), span);
    builder.add(Statement::Constant("XHELD".into(), (held.clone() - middle) / half_width));
    let mut value = held * Expression::polynomial(&law.coefficients, &Expression::name("XHELD"));
    for (limit, voltage, u) in [("MIN", low, sections.span.low), ("MAX", high, sections.span.high)] {
        let beyond = Expression::Call(limit.into(), vec![initial_voltage() - voltage, 0.0.into()]);
        value = value + literal(1.0 / sections.slope_at_rest(u)) * beyond;
    }
    builder.add(Statement::Constant(INITIAL_U.into(), value));
    Expression::name(INITIAL_U)
}

/// Adds the feed, and u as the voltage that its charge gives a capacitor of `capacitance` F. A `bias` of the feed, in A,
/// reaches only the lags.
fn add_charge(builder: &mut Builder, capacitance: f64, initial_u: Expression, bias: f64) {
    builder.begin_group("J is the current that feeds the storage, and U its charge as a voltage.");
    builder.add(Statement::Total(FEED.into()));
    let gain = Expression::from(ResistanceScale) / Multiplicity;
    builder.add_flow(FEED, [GROUND, FEED], Current::Linear([CURRENT.into(), GROUND.into()], gain));
    builder.add_linear_flow("U", [GROUND, "U"], FEED, 1.0);
    if builder.host.step_needs_charge {
        builder.add_flow("BIAS", ["U", FEED], Current::Fixed(bias));
    }
    builder.add_capacitor("U", capacitance, initial_u.clone());
    builder.add_main_dc_path("U", initial_u);
}

/// Adds each lagging current ξₖ as the variable Fk. The first time constant is 0, and needs no variable.
fn add_lags(builder: &mut Builder, time_constants: &[f64], resistances: &[f64], bias: f64) {
    let describe = |lag: usize| engineering(time_constants.get(lag).copied().unwrap_or(0.0), "s");
    let (first, last) = (describe(1), describe(time_constants.len() - 1));
    let why = if builder.host.step_needs_charge {
        " The tiny bias of J keeps charge on these huge capacitors, without which ngspice takes no long steps."
    } else {
        ""
    };
    builder.begin_group(format!("Each F is that current behind a lag, from {first} to {last}.{why}"));
    for (lag, (&tau, &resistance)) in time_constants.iter().zip(resistances).enumerate().skip(1) {
        builder.add_lag(&format!("F{lag}"), tau, resistance, bias);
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
    let bend = Expression::call(&format!("BEND{number}"), value_of(&y));
    builder.add_flow(&format!("BEND{number}"), [GROUND, VOLTAGE], Current::General(bend));
}
