//! The equations of resistors, links, arms and self-discharge.

use super::builder::{BIAS_SHARE, Builder, NOISE_FREQUENCY, initial_voltage, noisy_part};
use super::expression::{Expression, literal, square_of, value_of};
use super::laws::{Curve, temperature_factor};
use super::parameter::Parameter::{InitialRedoxVoltage, LeakageScale, ResistanceScale};
use super::statement::{Current, Statement};
use super::variables::{FEED, GROUND, VOLTAGE};
use crate::network::{Link, Network};
use scspice_cell::{Complex64, Law, Rc};
use scspice_common::units::round_to_digits;

/// The node where the arms meet, unless that is the first capacitor itself.
const CORE: &str = "CORE";
/// The variable that is 1 in a DC or AC analysis, and 0 in a transient one.
const STEADY: &str = "STEADY";

/// The variables of a capacitor, or of a junction between resistors.
#[derive(Clone)]
pub struct Node {
    /// The variable into which currents flow. For a capacitor it is the charge over a fixed capacitance.
    charge: String,
    /// The variable that shows the voltage. For a linear capacitor it is `charge`.
    voltage: String,
    /// The capacitance's factor in temperature. What flows into `charge` is divided by its value at the ambient, which
    /// never changes, so that the initial value needs no temperature.
    temperature_law: Law,
}

impl Node {
    /// A node without a capacitor, which takes currents at one variable and shows its voltage at another.
    pub fn junction(charge: &str, voltage: &str) -> Self {
        Self { charge: charge.into(), voltage: voltage.into(), temperature_law: 1.0.into() }
    }

    fn capacitor(network: &Network, capacitance: &Law, number: usize) -> Self {
        let varies = capacitance.follows_voltage() || (network.thermal.is_some() && capacitance.follows_temperature());
        let charge = format!("{}{number}", if varies { "Q" } else { "U" });
        Self { charge, voltage: format!("U{number}"), temperature_law: capacitance.temperature_law() }
    }

    /// Whether a plain resistor can be connected to the node.
    fn is_plain(&self) -> bool {
        self.charge == self.voltage && self.temperature_law.is_constant()
    }
}

/// Where a stage stands in the network.
#[derive(Clone, Copy)]
enum StageKind<'a> {
    /// A stage of an arm, whose resistance follows its own capacitor's voltage.
    Arm,
    /// The first stage of the only arm, whose resistor carries all of the feed.
    InSeries,
    /// The redox branch, whose resistance follows this variable.
    Redox { main_voltage: &'a str },
}

/// A stage whose equations have been added.
struct AddedStage {
    capacitor: Node,
    /// Whether a controlled source stands for the stage's resistor, which then makes no thermal noise.
    is_noiseless: bool,
}

/// A flow of `gain` times the difference of the two variables in `control`.
struct ControlledFlow<'a> {
    control: [&'a str; 2],
    gain: Expression,
    /// Whether the gain depends on the parameters alone.
    has_constant_gain: bool,
}

/// Adds a network without sections. Returns the part of its resistance that makes no noise, in Ω.
pub fn add_storage(builder: &mut Builder) -> f64 {
    let (network, mid_voltage) = (builder.network, builder.network.span.at(0.5));
    let core = add_core(builder);
    let main_voltage = format!("U{}", network.main_capacitor() + 1);
    let series_resistance: f64 = network.resistors.iter().map(|law| law.nominal(mid_voltage)).sum();
    if series_resistance > 0.0 {
        add_series_resistors(builder, &main_voltage);
    }
    for (link, number) in network.links.iter().zip(1..) {
        add_link(builder, link, number, &main_voltage);
    }
    let (mut number, mut admittance, mut noiseless_conductance) = (0, Complex64::ZERO, 0.0);
    for arm in &network.arms {
        let mut upstream = core.clone();
        let arm_admittance = noise_impedance(arm, mid_voltage).inv();
        admittance += arm_admittance;
        for (depth, stage) in arm.iter().enumerate() {
            number += 1;
            let label = format!("{} {number}", if arm.len() > 1 { "Stage" } else { "Branch" });
            let kind = if number == 1 && starts_in_series(network) { StageKind::InSeries } else { StageKind::Arm };
            let added = add_stage(builder, &label, stage, number, &upstream, kind);
            if added.is_noiseless && depth == 0 {
                noiseless_conductance += arm_admittance.re;
            }
            upstream = added.capacitor;
        }
    }
    add_self_discharge(builder, number + 1, &core, &main_voltage);
    // An arm's noise current is that of the real part of its admittance, and it flows into all arms.
    let of_arms = noiseless_conductance / admittance.norm_sqr();
    let of_link = |link: &Link| noisy_part(link.r.nominal(mid_voltage), link.tau.nominal(mid_voltage));
    series_resistance + network.links.iter().map(of_link).sum::<f64>() + of_arms
}

/// An arm's impedance in Ω at the [`NOISE_FREQUENCY`] and `voltage` V.
fn noise_impedance(arm: &[Rc<Law>], voltage: f64) -> Complex64 {
    let s = Complex64::new(0.0, std::f64::consts::TAU * NOISE_FREQUENCY);
    let with_stage = |beyond: Complex64, stage: &Rc<Law>| {
        (stage.r.nominal(voltage) + (s * stage.c.nominal(voltage) + beyond).inv()).inv()
    };
    arm.iter().rev().fold(Complex64::ZERO, with_stage).inv()
}

/// Whether the first resistor varies and carries all of the feed. It then needs no node, and its law no reciprocal.
fn starts_in_series(network: &Network) -> bool {
    network.all_arms().count() == 1 && network.leakage.is_none() && !network.arms[0][0].r.is_constant()
}

/// Adds the redox branch as capacitor `number`, whose resistance follows `main_voltage`, and the leakage.
pub fn add_self_discharge(builder: &mut Builder, number: usize, core: &Node, main_voltage: &str) {
    if let Some(redox) = &builder.network.redox {
        add_stage(builder, "Redox branch", redox, number, core, StageKind::Redox { main_voltage });
    }
    if let Some(leakage) = &builder.network.leakage {
        builder.begin_group(format!("Leakage: {}.", builder.describe(leakage, "Ohm")));
        let scale = Expression::from(ResistanceScale) * LeakageScale;
        let gain = builder.define_conductance(scale, "LEAKAGE", leakage, &core.voltage);
        let flow = ControlledFlow { control: [&core.voltage, GROUND], gain, has_constant_gain: leakage.is_constant() };
        add_loss(builder, &flow);
        add_controlled_flow(builder, "LEAK", Some(core), None, &flow);
        if builder.has_initial_voltage && !builder.host.holds_start_at_dc {
            add_leakage_supply(builder, leakage, core);
        }
    }
}

/// Makes up the leakage at the initial voltage in a DC or AC analysis, so that a cell with no load stays there.
fn add_leakage_supply(builder: &mut Builder, leakage: &Law, core: &Node) {
    builder.begin_group(format!("In .OP and .AC, node {STEADY} is at 1 V and makes up the leakage at V0."));
    builder.add(Statement::Total(STEADY.into()));
    builder.add_flow(STEADY, [GROUND, STEADY], Current::AtDcOnly(1.0));
    let conductance = if leakage.follows_voltage() {
        builder.curve_at_constant(&Curve::reciprocal(leakage, builder.network.span), &initial_voltage())
    } else {
        Expression::from(1.0) / literal(leakage.nominal(0.0))
    };
    let gain = conductance * initial_voltage() * ResistanceScale * LeakageScale
        / temperature_factor(leakage, builder.temperature());
    let flow = ControlledFlow { control: [STEADY, GROUND], gain, has_constant_gain: !leakage.follows_temperature() };
    add_controlled_flow(builder, "SUPPLY", None, Some(core), &flow);
}

/// Adds the node where the arms meet, which takes the feed and adds its voltage to the output.
fn add_core(builder: &mut Builder) -> Node {
    let first_stage = &builder.network.arms[0][0];
    let core = if first_stage.r.is_zero() || starts_in_series(builder.network) {
        Node::capacitor(builder.network, &first_stage.c, 1)
    } else {
        Node::junction(CORE, CORE)
    };
    builder.begin_group("J is the current that feeds the storage, a copy that is tied to ground.");
    builder.add_feed();
    let feed = ControlledFlow { control: [FEED, GROUND], gain: 1.0.into(), has_constant_gain: true };
    add_controlled_flow(builder, "IN", None, Some(&core), &feed);
    builder.add_linear_flow("CORE", [GROUND, VOLTAGE], &core.voltage, 1.0);
    if core.charge == CORE {
        builder.add_dc_path(CORE);
    }
    core
}

/// Adds a flow out of one node and into another. An end that is `None` is the ground.
fn add_controlled_flow(
    builder: &mut Builder,
    name: &str,
    from: Option<&Node>,
    to: Option<&Node>,
    flow: &ControlledFlow,
) {
    // Each node divides what it takes by its own factor in temperature, so two that differ need a flow each.
    if let (Some(from), Some(to)) = (from, to)
        && from.temperature_law != to.temperature_law
    {
        add_controlled_flow(builder, &format!("{name}A"), Some(from), None, flow);
        add_controlled_flow(builder, &format!("{name}B"), None, Some(to), flow);
        return;
    }
    let temperature_law = from.or(to).map_or(1.0.into(), |node| node.temperature_law.clone());
    let current = if flow.has_constant_gain && temperature_law.is_constant() {
        Current::Linear(flow.control.map(String::from), flow.gain.clone())
    } else {
        Current::General(
            across(flow.control) * flow.gain.clone() / temperature_factor(&temperature_law, builder.ambient()),
        )
    };
    builder.add_flow(name, [from, to].map(|end| end.map_or(GROUND, |node| &node.charge)), current);
}

/// Adds the loss v²·g of a flow that stands for a conductance to the budget.
fn add_loss(builder: &mut Builder, flow: &ControlledFlow) {
    builder.budget.losses.push(across(flow.control) * across(flow.control) * flow.gain.clone());
}

fn across([plus, minus]: [&str; 2]) -> Expression {
    Expression::Variable(plus.into(), minus.into())
}

fn add_series_resistors(builder: &mut Builder, main_voltage: &str) {
    let network = builder.network;
    let (constant, varying): (Vec<_>, Vec<_>) = network.resistors.iter().partition(|law| law.is_constant());
    let typical: f64 = network.resistors.iter().map(|law| law.nominal(network.rated_voltage / 2.0)).sum();
    let about = if varying.is_empty() { "" } else { "about " };
    builder.begin_group(format!("In series: {about}{}.", builder.describe(&typical.into(), "Ohm")));
    let constant_resistance: f64 = constant.iter().map(|law| law.nominal(0.0)).sum();
    builder.add_linear_flow("SERIES", [GROUND, VOLTAGE], FEED, constant_resistance);
    let mut varying_terms = Vec::new();
    for (law, number) in varying.iter().zip(1..) {
        varying_terms.push(builder.define_law(&format!("SERIES{number}"), law, main_voltage));
    }
    let mut resistance = literal(constant_resistance);
    if let Some(varying_resistance) = varying_terms.into_iter().reduce(|sum, term| sum + term) {
        builder.add_flow("VARYING", [GROUND, VOLTAGE], Current::General(value_of(FEED) * varying_resistance.clone()));
        resistance = resistance + varying_resistance;
    }
    builder.budget.losses.push(square_of(FEED) * resistance);
}

/// Adds a stage's resistor from `upstream`, and its capacitor as capacitor `number`.
fn add_stage(
    builder: &mut Builder,
    label: &str,
    stage: &Rc<Law>,
    number: usize,
    upstream: &Node,
    kind: StageKind,
) -> AddedStage {
    builder.begin_group(format!(
        "{label}: {} and {}.",
        builder.describe(&stage.r, "Ohm"),
        builder.describe(&stage.c, "F")
    ));
    let capacitor = Node::capacitor(builder.network, &stage.c, number);
    let (followed_voltage, initial, is_main) = match kind {
        StageKind::Arm | StageKind::InSeries => {
            (capacitor.voltage.as_str(), initial_voltage(), number == builder.network.main_capacitor() + 1)
        }
        StageKind::Redox { main_voltage } => (main_voltage, InitialRedoxVoltage.into(), false),
    };
    // A scaled resistor would make the wrong noise.
    let is_plain_resistor =
        stage.r.is_constant() && upstream.is_plain() && capacitor.is_plain() && builder.scale == 1.0;
    if let StageKind::InSeries = kind {
        let resistance = builder.define_law("RESISTANCE1", &stage.r, followed_voltage);
        builder.add_flow("R1", [GROUND, VOLTAGE], Current::General(value_of(FEED) * resistance.clone()));
        builder.budget.losses.push(square_of(FEED) * resistance);
    } else if !stage.r.is_zero() {
        let gain = builder.define_conductance(1.0.into(), &format!("CONDUCTANCE{number}"), &stage.r, followed_voltage);
        let control = [upstream.voltage.as_str(), &capacitor.voltage];
        let flow = ControlledFlow { control, gain, has_constant_gain: stage.r.is_constant() };
        add_loss(builder, &flow);
        if is_plain_resistor {
            builder.add_flow(&number.to_string(), control, Current::Resistor(literal(stage.r.nominal(0.0))));
        } else {
            add_controlled_flow(builder, &format!("R{number}"), Some(upstream), Some(&capacitor), &flow);
        }
    }
    let initial_state = add_stage_capacitor(builder, &capacitor, &stage.c, number, initial);
    add_capacitor_energy(builder, &stage.c, number);
    if is_main {
        builder.add_main_dc_path(&capacitor.charge, initial_state);
    } else if !is_plain_resistor {
        builder.add_dc_path(&capacitor.charge);
    }
    AddedStage { capacitor, is_noiseless: !is_plain_resistor && !stage.r.is_zero() }
}

/// Adds the state of capacitor `number`, which starts at `initial` V. Returns the state's initial value.
fn add_stage_capacitor(
    builder: &mut Builder,
    node: &Node,
    law: &Law,
    number: usize,
    initial: Expression,
) -> Expression {
    let span = builder.network.span;
    let capacitance = law.nominal(span.at(0.5));
    if node.charge == node.voltage {
        builder.add_capacitor(&node.charge, capacitance, initial.clone());
        return initial;
    }
    // The charge is the state, and the voltage is where the law gives that charge.
    let capacitance = round_to_digits(capacitance, 2);
    let (charge_function, initial_state) = (format!("CHARGE{number}"), format!("START{number}"));
    let curve = Curve::integral(law, law.minimum(span), span, "U");
    builder.add(Statement::Law(charge_function.clone(), curve.clone()));
    builder.add_linear_flow(&format!("Q{number}"), [GROUND, &node.voltage], &node.charge, capacitance);
    let charge = Expression::call(&charge_function, value_of(&node.voltage)) * self_heating_factor(builder, law);
    builder.add_flow(&node.voltage, [&node.voltage, GROUND], Current::General(charge));
    builder.add_formal_dc_path(&node.voltage);
    if builder.has_initial_voltage {
        builder.add(Statement::Guess(node.voltage.clone(), initial.clone()));
        let initial_charge = builder.curve_at_constant(&curve, &initial);
        builder.add(Statement::Constant(initial_state.clone(), initial_charge / capacitance));
    }
    builder.add_capacitor(&node.charge, capacitance, Expression::name(&initial_state));
    Expression::Name(initial_state)
}

/// Adds the energy of capacitor `number` to the budget: E = ∫ u dQ = u·Q(u) − ∫ Q du
fn add_capacitor_energy(builder: &mut Builder, capacitance: &Law, number: usize) {
    let (u, charge_integral) = (format!("U{number}"), format!("AREA{number}"));
    let energy = if capacitance.follows_voltage() {
        builder.budget.define_double_integral(&charge_integral, capacitance, builder.network.span);
        value_of(&u) * Expression::call(&format!("CHARGE{number}"), value_of(&u))
            - Expression::call(&charge_integral, value_of(&u))
    } else {
        literal(capacitance.nominal(0.0) / 2.0) * square_of(&u)
    };
    let factor = temperature_factor(capacitance, builder.temperature());
    builder.budget.energies.push(energy * factor);
}

/// The factor by which the cell's own heat has changed a law from its value at the ambient.
fn self_heating_factor(builder: &Builder, law: &Law) -> Expression {
    if builder.network.thermal.is_none() {
        return 1.0.into();
    }
    temperature_factor(law, builder.temperature()) / temperature_factor(law, builder.ambient())
}

/// Adds a link. A constant one is a lag of the feed. With a = √(r/tau), one that varies has the state y, where
/// dy/dt = a·i − y/tau, and the voltage a·y.
fn add_link(builder: &mut Builder, link: &Link, number: usize, main_voltage: &str) {
    builder.begin_group(format!(
        "Parallel R and C in series: {}, {}.",
        builder.describe(&link.r, "Ohm"),
        builder.describe(&link.tau, "s")
    ));
    let (mid_voltage, state) = (builder.network.span.at(0.5), format!("Y{number}"));
    let (mid_r, mid_tau) = (link.r.nominal(mid_voltage), link.tau.nominal(mid_voltage));
    let resting_voltage = BIAS_SHARE * builder.network.rated_voltage;
    if link.r.is_constant() && link.tau.is_constant() {
        let conductance = builder.add_lag(&state, mid_tau, mid_r, resting_voltage / mid_r);
        builder.add_bias(&state, conductance * resting_voltage / mid_r);
        builder.budget.losses.push(square_of(&state) * literal(mid_r));
        builder.budget.energies.push(square_of(&state) * literal(mid_r * mid_tau / 2.0));
        builder.add_linear_flow(&state, [GROUND, VOLTAGE], &state, mid_r);
        return;
    }
    // The state is scaled to be a voltage at mid range, on a capacitor of the link's own size.
    let capacitance = round_to_digits(mid_tau / mid_r, 2);
    let r = builder.define_law(&format!("RLINK{number}"), &link.r, main_voltage);
    let tau = builder.define_law(&format!("TAU{number}"), &link.tau, main_voltage);
    let gain = Expression::call("SQRT", r / tau.clone()) * literal(capacitance.sqrt());
    builder.budget.losses.push(square_of(&state) * capacitance / tau.clone());
    builder.budget.energies.push(square_of(&state) * (capacitance / 2.0));
    builder.magnify_balance(&state, capacitance, resting_voltage);
    builder.add_bias(&state, resting_voltage / mid_r);
    builder.add_capacitor(&state, capacitance, 0.0.into());
    builder.add_dc_path(&state);
    let inflow = value_of(FEED) * gain.clone() - value_of(&state) * capacitance / tau;
    builder.add_flow(&state, [GROUND, &state], Current::General(inflow));
    builder.add_flow(&format!("S{state}"), [GROUND, VOLTAGE], Current::General(value_of(&state) * gain));
}
