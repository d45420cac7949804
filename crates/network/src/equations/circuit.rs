//! A network as the resistors, inductor and capacitors between its pins, in no language.

use super::builder::{dc_path_resistance, stated_voltage};
use super::expression::{Expression, literal};
use super::laws::{Curve, clamped, temperature_factor};
use super::parameter::Parameter::{
    self, CapacitanceScale, InitialRedoxVoltage, LeakageScale, Multiplicity, ResistanceScale,
};
use crate::network::{Link, Network};
use scspice_cell::{Law, Rc};
use scspice_common::units::round_to_digits;
use scspice_common::{Diagnostic, refuse};

const PLUS: &str = "P";
const MINUS: &str = "N";
/// The function that holds a voltage within the span.
const HOLDER: &str = "HELDU";
/// The names that Zubieta and Bonert give their immediate, delayed and long-term branches.
const THREE_BRANCHES: [&str; 3] = ["I", "D", "L"];
/// This is added to `LEAKSCALE`, which may be 0.
const LEAST_LEAKAGE_SCALE: f64 = 1e-15;

/// A cell as a circuit between the nodes `P` and `N`.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// What a user may set.
    pub parameters: Vec<Parameter>,
    /// The functions of a voltage `U` that parts call. The first holds it within the span, and the others call that.
    pub functions: Vec<(String, Expression)>,
    /// The constants that functions and initial values read, each before its first use.
    pub constants: Vec<(String, Expression)>,
    /// The parts, from the plus pin inward.
    pub parts: Vec<Part>,
}

/// One element of a circuit.
#[derive(Clone, Debug)]
pub struct Part {
    /// What follows the element's letter in its name.
    pub name: String,
    /// The node on the side of the plus pin, and then the other.
    pub nodes: [String; 2],
    /// What the part is.
    pub kind: PartKind,
}

/// What a part is, with its values in SI units.
#[derive(Clone, Debug)]
pub enum PartKind {
    /// An inductor.
    Inductor(Expression),
    /// A resistor whose value depends on the parameters alone.
    Resistor(Expression),
    /// A resistor whose value follows a voltage or the temperature.
    VaryingResistor(Expression),
    /// A capacitor whose value depends on the parameters alone.
    Capacitor {
        /// The capacitance.
        capacitance: Expression,
        /// The initial voltage, unless the DC solution gives that.
        start: Option<Expression>,
    },
    /// A capacitor whose charge is `size` times `charge`.
    VaryingCapacitor {
        /// The charge of one cell at CSCALE = 1. It reads the voltage between the part's nodes, and may read one other.
        charge: Expression,
        /// The factor that the parameters put on the charge.
        size: Expression,
        /// About the capacitance that gives `charge`.
        typical: f64,
        /// The initial voltage and the initial `charge`, unless the DC solution gives those.
        start: Option<[Expression; 2]>,
    },
}

impl Circuit {
    /// The circuit of a network without sections. Fails, and names the cause, if no such circuit behaves like it.
    pub fn new(network: &Network, has_initial_voltage: bool) -> Result<Self, Diagnostic> {
        refuse_what_is_no_circuit(network)?;
        let parameters = Parameter::of(network, has_initial_voltage);
        let circuit = Self { parameters, functions: Vec::new(), constants: Vec::new(), parts: Vec::new() };
        let mut drawing = Drawing { network, has_initial_voltage, circuit, node: PLUS.into() };
        drawing.add_series_parts();
        drawing.add_arms();
        drawing.add_self_discharge();
        Ok(drawing.circuit)
    }
}

fn refuse_what_is_no_circuit(network: &Network) -> Result<(), Diagnostic> {
    let link_capacitance_moves = |link: &Link| link.r.temperature_law() != link.tau.temperature_law();
    if network.thermal.is_some() {
        refuse!("the circuit form cannot warm by its own loss, which `[thermal]` asks" => "form", "grounded", "can");
    } else if network.all_arms().flatten().any(|stage| stage.c.follows_temperature())
        || network.links.iter().any(link_capacitance_moves)
    {
        refuse!(
            "the circuit form has no capacitor that follows temperature, and this cell needs one"
                => "temperature", "25", "holds the cell at one temperature"
        );
    } else if let Some(position) = network.link_unlike_a_capacitor() {
        let tau = scspice_common::units::engineering(network.links[position].tau.nominal(network.span.at(0.5)), "s");
        refuse!(
            "the circuit form cannot express the ZARC near {tau}: it is slow, and its capacitance follows the voltage"
                => "form", "grounded", "can"
        );
    }
    Ok(())
}

/// A circuit while its parts are being added.
struct Drawing<'a> {
    network: &'a Network,
    has_initial_voltage: bool,
    circuit: Circuit,
    /// The node that the series parts have reached. After the last of them the arms meet there.
    node: String,
}

fn across([plus, minus]: [&str; 2]) -> Expression {
    Expression::Variable(plus.into(), minus.into())
}

fn argument() -> Expression {
    Expression::name("U")
}

fn held_argument() -> Expression {
    Expression::call(HOLDER, argument())
}

/// The charge at a voltage u of the capacitance c = Σ cₖ·hᵏ, where h is u held within the span:
///
/// Q = c(h)·u − Σ cₖ·hᵏ⁺¹·k/(k + 1) = c₀·u + h·(c₁·(u − h/2) + h·(c₂·(u − 2·h/3) + …))
fn charge(terms: &[Expression], u: &Expression, h: &Expression) -> Expression {
    let mut sum = Expression::from(0.0);
    for (power, term) in terms.iter().enumerate().rev() {
        let lever = u.clone() - Expression::from(power as f64) * h.clone() / (power + 1) as f64;
        sum = term.clone() * lever + if power + 1 == terms.len() { sum } else { h.clone() * sum };
    }
    sum
}

impl Drawing<'_> {
    fn add(&mut self, name: &str, nodes: [&str; 2], kind: PartKind) {
        self.circuit.parts.push(Part { name: name.into(), nodes: nodes.map(String::from), kind });
    }

    /// What follows the letter in the names of stage `number`, which is counted from 1 through all arms.
    fn stage_name(&self, number: usize) -> String {
        let arms = &self.network.arms;
        let has_three_branches = arms.len() == 3 && arms.iter().all(|arm| arm.len() == 1 && !arm[0].r.is_zero());
        if has_three_branches { THREE_BRANCHES[number - 1].into() } else { number.to_string() }
    }

    fn stage_node(&self, number: usize) -> String {
        format!("U{}", self.stage_name(number))
    }

    fn main_voltage(&self) -> Expression {
        across([&self.stage_node(self.network.main_capacitor() + 1), MINUS])
    }

    fn add_series_parts(&mut self) {
        let network = self.network;
        let count =
            usize::from(network.inductance > 0.0) + usize::from(!network.resistors.is_empty()) + network.links.len();
        let core = if network.arms[0][0].r.is_zero() { self.stage_node(1) } else { "CORE".into() };
        let mut nodes = (1..count).map(|k| format!("A{k}")).chain([core]);
        let mut next_ends = |drawing: &mut Self| {
            let next = nodes.next().unwrap_or_default();
            [std::mem::replace(&mut drawing.node, next.clone()), next]
        };
        if network.inductance > 0.0 {
            let [from, to] = next_ends(self);
            self.add("S", [&from, &to], PartKind::Inductor(literal(network.inductance) / Multiplicity));
        }
        if !network.resistors.is_empty() {
            let [from, to] = next_ends(self);
            self.add_resistor("S", [&from, &to], &merged(&network.resistors), self.main_voltage());
        }
        for (link, number) in network.links.iter().zip(1..) {
            let [from, to] = next_ends(self);
            self.add_link(&format!("Z{number}"), [&from, &to], link);
        }
    }

    fn add_link(&mut self, name: &str, nodes: [&str; 2], link: &Link) {
        self.add_resistor(name, nodes, std::slice::from_ref(&link.r), self.main_voltage());
        let (span, size) = (self.network.span, Expression::from(CapacitanceScale) * Multiplicity);
        let capacitance = |voltage: f64| link.tau.nominal(voltage) / link.r.nominal(voltage);
        let typical = capacitance(span.at(0.5));
        if span.nodes(9).into_iter().all(|voltage| (capacitance(voltage) / typical - 1.0).abs() < 1e-9) {
            let start = self.has_initial_voltage.then(|| 0.0.into());
            let capacitance = literal(typical) * CapacitanceScale * Multiplicity;
            return self.add(name, nodes, PartKind::Capacitor { capacitance, start });
        }
        let tau = self.law(&format!("TAU{name}"), &link.tau, self.main_voltage());
        let charge = across(nodes) * tau / self.law(&format!("OHMS{name}"), &link.r, self.main_voltage());
        let start = self.has_initial_voltage.then(|| [0.0.into(), 0.0.into()]);
        self.add(name, nodes, PartKind::VaryingCapacitor { charge, size, typical: round_to_digits(typical, 2), start });
    }

    fn add_arms(&mut self) {
        let (network, mut number) = (self.network, 0);
        let is_linear = network.all_arms().flatten().all(|stage| stage.c.is_constant());
        // A linear cell has no `.PARAM`, on which simulators differ.
        let start = if is_linear || !self.has_initial_voltage {
            stated_voltage()
        } else {
            self.constant("START", stated_voltage())
        };
        for arm in &network.arms {
            let mut upstream = self.node.clone();
            for stage in arm {
                number += 1;
                let (name, node) = (self.stage_name(number), self.stage_node(number));
                upstream = self.add_stage(&name, [&upstream, &node], stage, across([&node, MINUS]), &start);
            }
        }
    }

    /// Adds a resistor between two nodes whose value follows `voltage`, and a capacitor behind it. Returns the node of
    /// the capacitor.
    fn add_stage(
        &mut self,
        name: &str,
        [from, to]: [&str; 2],
        stage: &Rc<Law>,
        voltage: Expression,
        start: &Expression,
    ) -> String {
        let node = if stage.r.is_zero() { from } else { to };
        if !stage.r.is_zero() {
            self.add_resistor(name, [from, to], std::slice::from_ref(&stage.r), voltage);
        }
        let (span, start) = (self.network.span, self.has_initial_voltage.then_some(start));
        if stage.c.is_constant() {
            let capacitance = literal(stage.c.nominal(0.0)) * CapacitanceScale * Multiplicity;
            self.add(name, [node, MINUS], PartKind::Capacitor { capacitance, start: start.cloned() });
            return node.into();
        }
        let mut terms = Vec::new();
        for (power, &term) in stage.c.coefficients.iter().enumerate() {
            terms.push(self.constant(&format!("C{name}_{power}"), literal(term)));
        }
        let typical = round_to_digits(stage.c.nominal(span.at(0.5)), 2);
        let start = start.map(|voltage| {
            let held_name = if *voltage == InitialRedoxVoltage.into() { "VHELDREDOX" } else { "VHELD" };
            let held = self.constant(held_name, clamped(voltage.clone(), span));
            [voltage.clone(), self.constant(&format!("Q{name}_START"), charge(&terms, voltage, &held))]
        });
        let (voltage, size) = (across([node, MINUS]), Expression::from(CapacitanceScale) * Multiplicity);
        let charge = self.call(&format!("CHARGE{name}"), charge(&terms, &argument(), &held_argument()), voltage);
        let kind = PartKind::VaryingCapacitor { charge, size, typical, start };
        self.add(name, [node, MINUS], kind);
        node.into()
    }

    fn add_self_discharge(&mut self) {
        let (network, core) = (self.network, self.node.clone());
        if let Some(redox) = &network.redox {
            self.add_stage("REDOX", [&core, "UREDOX"], redox, self.main_voltage(), &InitialRedoxVoltage.into());
        }
        let Some(leakage) = &network.leakage else {
            return self.add("DC", [&core, MINUS], PartKind::Resistor(dc_path_resistance(network).into()));
        };
        let value = self.resistance("OHMSLEAK", leakage, across([&core, MINUS]))
            / (Expression::from(LeakageScale) + LEAST_LEAKAGE_SCALE)
            / Multiplicity;
        let kind = if leakage.is_constant() { PartKind::Resistor(value) } else { PartKind::VaryingResistor(value) };
        self.add("LEAK", [&core, MINUS], kind);
    }

    /// Adds one resistor that is the sum of some laws in `voltage`.
    fn add_resistor(&mut self, name: &str, nodes: [&str; 2], laws: &[Law], voltage: Expression) {
        let mut sum = Expression::from(0.0);
        for (law, number) in laws.iter().zip(1..) {
            let function = if laws.len() == 1 { format!("OHMS{name}") } else { format!("OHMS{name}{number}") };
            sum = sum + self.resistance(&function, law, voltage.clone());
        }
        let value = sum * ResistanceScale / Multiplicity;
        let is_constant = laws.iter().all(Law::is_constant);
        self.add(name, nodes, if is_constant { PartKind::Resistor(value) } else { PartKind::VaryingResistor(value) });
    }

    fn resistance(&mut self, function: &str, law: &Law, voltage: Expression) -> Expression {
        self.law(function, law, voltage) * temperature_factor(law, Expression::Temperature)
    }

    /// A law's value at a voltage and 25 °C.
    fn law(&mut self, function: &str, law: &Law, voltage: Expression) -> Expression {
        if !law.follows_voltage() {
            return literal(law.nominal(0.0));
        }
        self.call(function, Curve::of(law, self.network.span).formula_at(&held_argument()), voltage)
    }

    /// A call of a function, which is defined unless it has been.
    fn call(&mut self, function: &str, body: Expression, voltage: Expression) -> Expression {
        for (name, body) in [(HOLDER, clamped(argument(), self.network.span)), (function, body)] {
            if !self.circuit.functions.iter().any(|(known, _)| known == name) {
                self.circuit.functions.push((name.into(), body));
            }
        }
        Expression::call(function, voltage)
    }

    /// A constant's name. It is defined unless it has been.
    fn constant(&mut self, name: &str, value: Expression) -> Expression {
        if !self.circuit.constants.iter().any(|(known, _)| known == name) {
            self.circuit.constants.push((name.into(), value));
        }
        Expression::name(name)
    }
}

/// Laws with the same sum, in which those that differ only in their polynomial are one.
fn merged(laws: &[Law]) -> Vec<Law> {
    let mut sums: Vec<Law> = Vec::new();
    for law in laws {
        let is_alike =
            |sum: &&mut Law| (sum.per_volt, sum.per_kelvin, sum.tc) == (law.per_volt, law.per_kelvin, law.tc);
        let Some(sum) = sums.iter_mut().find(is_alike) else {
            sums.push(law.clone());
            continue;
        };
        sum.coefficients.resize(sum.coefficients.len().max(law.coefficients.len()), 0.0);
        for (total, term) in sum.coefficients.iter_mut().zip(&law.coefficients) {
            *total += term;
        }
    }
    sums
}
