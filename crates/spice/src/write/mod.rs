//! A network as the lines of a subcircuit.
//!
//! The pins see only an inductor and one controlled source, with a resistor where the dialect needs one.
//! All storage sits in a copy of the network that
//! is tied to ground and scaled to 1 F, so thousands of farads never float. A capacitor that follows its voltage has
//! two nodes: its charge, on a linear capacitor, and the voltage that solves Q(v) = charge.

mod bank;
mod syntax;

pub use bank::bank;
pub use syntax::{number, wrapped};

use crate::Dialect;
use scspice_cell::units::engineering;
use scspice_cell::{Law, Rc};
use scspice_network::{Link, Network};
use syntax::Syntax;

/// Gives a node a DC path, and on 1 F a time constant of 30,000 years.
const DC_PATH: &str = "1E12";

const REDOX_START: &str = "VREDOX";

/// Lines that belong together.
pub struct Group {
    /// What they stand for.
    pub title: String,
    /// Whole statements, not yet wrapped.
    pub lines: Vec<String>,
}

/// The body of a subcircuit with pins `P` and `N`.
pub struct Body {
    /// Each with its default.
    pub parameters: Vec<&'static str>,
    /// The statements.
    pub groups: Vec<Group>,
}

/// The parameters of a cell's subcircuit.
fn parameters(network: &Network, initial: bool) -> Vec<&'static str> {
    let optional = [
        ("V0=0", initial),
        ("CSCALE=1", true),
        ("RSCALE=1", true),
        ("LEAKSCALE=1", true),
        ("VREDOX=0", initial && network.redox.is_some()),
    ];
    optional.into_iter().filter(|parameter| parameter.1).map(|parameter| parameter.0).collect()
}

/// Writes a network. Without `initial` it has no `V0` and starts from the circuit's DC solution.
pub fn cell(network: &Network, dialect: Dialect, initial: bool) -> Body {
    let middle = network.span.at(0.5);
    let mut writer = Writer {
        network,
        syntax: Syntax { dialect, span: network.span },
        initial,
        scale: 1.0 / network.capacitance(middle),
        main: String::new(),
        groups: Vec::new(),
    };
    let mut number = 0;
    let mut stores = |arm: &[Rc<Law>]| arm.iter().map(|stage| Store::new(stage, &mut number)).collect::<Vec<_>>();
    let arms: Vec<_> = network.all_arms().map(|arm| (arm, stores(arm))).collect();
    writer.main = arms[0].1[network.main_capacitor()].voltage.clone();
    let bare = arms[0].0[0].r.is_zero();
    let core = if bare {
        arms[0].1[0].clone()
    } else {
        Store { number: 0, charge: "CORE".into(), voltage: "CORE".into(), heat: 1.0.into() }
    };
    writer.pins(&core);
    network.links.iter().zip(1..).for_each(|(link, k)| writer.link(link, k));
    for (k, (arm, stores)) in arms.iter().enumerate() {
        let is_redox = k == network.arms.len();
        for (depth, (stage, store)) in arm.iter().zip(stores).enumerate() {
            let what = if is_redox {
                "Redox branch".into()
            } else {
                format!("{} {}", if arm.len() > 1 { "Stage" } else { "Branch" }, store.number)
            };
            writer.stage(
                &what,
                stage,
                depth.checked_sub(1).map_or(&core, |before| &stores[before]),
                store,
                if is_redox { REDOX_START } else { "V0" },
            );
        }
    }
    if let Some(leakage) = &network.leakage {
        writer.leakage(leakage, &core);
    }
    Body { parameters: parameters(network, initial), groups: writer.groups }
}

/// The nodes of a capacitor, which are one node if it is linear.
#[derive(Clone)]
struct Store {
    number: usize,
    charge: String,
    voltage: String,
    /// The capacitance's factor in temperature, by which the current into `charge` is divided.
    heat: Law,
}

impl Store {
    fn new(stage: &Rc<Law>, count: &mut usize) -> Self {
        *count += 1;
        let charge = format!("{}{count}", if stage.c.follows_voltage() { "Q" } else { "U" });
        Self { number: *count, charge, voltage: format!("U{count}"), heat: stage.c.heat() }
    }

    fn is_plain(&self) -> bool {
        self.charge == self.voltage && self.heat.is_constant()
    }
}

struct Writer<'a> {
    network: &'a Network,
    syntax: Syntax,
    initial: bool,
    /// Currents in the copy are this times RSCALE times the real ones. Its capacitors then carry CSCALE·RSCALE, and
    /// nothing else in it depends on a parameter.
    scale: f64,
    /// The main capacitor's voltage node.
    main: String,
    groups: Vec<Group>,
}

impl Writer<'_> {
    fn group(&mut self, title: impl Into<String>) {
        self.groups.push(Group { title: title.into(), lines: Vec::new() });
    }

    fn line(&mut self, line: String) {
        if let Some(group) = self.groups.last_mut() {
            group.lines.push(line);
        }
    }

    fn show(&self, law: &Law, symbol: &str) -> String {
        let value = engineering(law.nominal(self.network.rated_voltage / 2.0), symbol);
        if law.is_constant() { value } else { format!("about {value}") }
    }

    /// The two nodes whose difference is the current times RSCALE times [`Writer::sense_resistance`].
    fn sense(&self) -> (&'static str, &'static str) {
        match self.syntax.dialect {
            Dialect::Ngspice => ("I", "0"),
            _ => (if self.network.inductance > 0.0 { "A" } else { "P" }, "B"),
        }
    }

    /// Never milliohms between the pins: rounding in a stack's node voltages would then be more current than ABSTOL,
    /// and a stack at rest would not converge.
    fn sense_resistance(&self) -> f64 {
        let instant = self.network.instant_resistance(self.network.span.at(0.5));
        if self.syntax.dialect == Dialect::Ngspice { 1.0 } else { 10f64.powf(instant.log10().floor()).max(1.0) }
    }

    fn pins(&mut self, core: &Store) {
        let (network, resistance, (plus, minus)) = (self.network, self.sense_resistance(), self.sense());
        let (fixed, varying): (Vec<_>, Vec<_>) = network.resistors.iter().partition(|law| law.is_constant());
        let mut share = fixed.iter().map(|law| law.nominal(0.0)).sum::<f64>() / resistance;
        let inner = if network.inductance > 0.0 { "A" } else { "P" };
        self.group("The pins: the inductance, and a source of the voltage on SUM.");
        if network.inductance > 0.0 {
            let lossless = if self.syntax.dialect == Dialect::Ltspice { " Rser=0" } else { "" };
            self.line(format!("LS P A {}{lossless}", number(network.inductance)));
        }
        if self.syntax.dialect == Dialect::Ngspice {
            self.line(format!("ES {inner} N SUM 0 1"));
            self.group("Node I shows the current, at 1 V for each ampere.");
            self.line("FI 0 I ES {RSCALE}".into());
            self.line("RI I 0 1".into());
        } else {
            // These two refuse a loop of voltage sources, such as two cells in parallel would be.
            self.line("ES B N SUM 0 1".into());
            self.group("RS senses the current. It is not the ESR: SUM takes its drop off again.");
            self.line(format!("RS {inner} B {{{}*RSCALE}}", number(resistance)));
            share -= 1.0;
        }
        let total: f64 = network.resistors.iter().map(|law| law.nominal(network.rated_voltage / 2.0)).sum();
        self.group(format!("SUM adds the voltages in series: of the storage, and of {}.", engineering(total, "Ohm")));
        self.line("RSUM SUM 0 1".into());
        self.line(format!("GSUM 0 SUM {} 0 1", core.voltage));
        if !varying.is_empty() {
            let shares: Vec<_> =
                varying.iter().map(|law| self.syntax.law(&law.times(1.0 / resistance), &self.main)).collect();
            let expression = format!("{}*({}{})", syntax::across(plus, minus), shares.join("+"), syntax::signed(share));
            self.line(self.syntax.current("SERIES", "0", "SUM", &expression));
        } else if share != 0.0 {
            self.line(format!("GSERIES 0 SUM {plus} {minus} {}", number(share)));
        }
        self.group(format!(
            "The storage is a grounded copy, fed with {} for each real ampere.",
            engineering(self.scale, "A")
        ));
        self.flow("IN", None, Some(core), (plus, minus), self.scale / resistance, None);
        if core.number == 0 {
            self.line(format!("RCORE CORE 0 {DC_PATH}"));
        }
    }

    /// A current of gain·V(control)/divisor out of one capacitor and into another.
    fn flow(
        &mut self,
        name: &str,
        from: Option<&Store>,
        to: Option<&Store>,
        control: (&str, &str),
        gain: f64,
        divisor: Option<String>,
    ) {
        let heat = |store: Option<&Store>| store.map(|store| store.heat.clone());
        if heat(from).zip(heat(to)).is_some_and(|(a, b)| a != b) {
            self.flow(&format!("{name}A"), from, None, control, gain, divisor.clone());
            return self.flow(&format!("{name}B"), None, to, control, gain, divisor);
        }
        let heat = heat(from).or(heat(to)).unwrap_or(1.0.into());
        let [from, to] = [from, to].map(|store| store.map_or("0", |store| &store.charge));
        if divisor.is_none() && heat.is_constant() {
            return self.line(format!("G{name} {from} {to} {} {} {}", control.0, control.1, number(gain)));
        }
        let gain = if gain == 1.0 { String::new() } else { format!("*{}", number(gain)) };
        let divisor = divisor.map_or(String::new(), |divisor| format!("/({divisor})"));
        let expression =
            format!("{}{gain}{divisor}{}", syntax::across(control.0, control.1), self.syntax.heat(&heat, '/'));
        self.line(self.syntax.current(name, from, to, &expression));
    }

    fn capacitor(&mut self, name: &str, node: &str, value: f64, start: &str) {
        // `.IC` serves ngspice, and `IC=` a simulator that skips the bias point and reads only that.
        let condition = if self.initial { format!(" IC={start}") } else { String::new() };
        self.line(format!("C{name} {node} 0 {{{}*CSCALE*RSCALE}}{condition}", number(value)));
        if self.initial {
            self.line(format!(".IC V({node})={start}"));
        }
    }

    fn stage(&mut self, what: &str, stage: &Rc<Law>, before: &Store, store: &Store, start: &str) {
        self.group(format!("{what}: {} and {}.", self.show(&stage.r, "Ohm"), self.show(&stage.c, "F")));
        let (k, resistance) = (store.number, stage.r.times(1.0 / self.scale));
        let is_resistor = !stage.r.is_zero() && stage.r.is_constant() && before.is_plain() && store.is_plain();
        let control = (before.voltage.as_str(), store.voltage.as_str());
        if is_resistor {
            self.line(format!("R{k} {} {} {}", control.0, control.1, number(resistance.nominal(0.0))));
        } else if !stage.r.is_constant() {
            self.flow(
                &format!("R{k}"),
                Some(before),
                Some(store),
                control,
                1.0,
                Some(self.syntax.law(&resistance, if start == REDOX_START { &self.main } else { &store.voltage })),
            );
        } else if !stage.r.is_zero() {
            self.flow(&format!("R{k}"), Some(before), Some(store), control, 1.0 / resistance.nominal(0.0), None);
        }
        let capacitance = stage.c.nominal(self.network.span.at(0.5));
        if stage.c.follows_voltage() {
            let (Store { charge, voltage, .. }, shape) = (store, stage.c.times(1.0 / capacitance));
            if self.initial {
                self.line(format!(".PARAM START{k}={{{}}}", self.syntax.portable_charge(&shape, start)));
                self.line(format!(".IC V({voltage})={{{start}}}"));
            }
            self.capacitor(&k.to_string(), charge, capacitance * self.scale, &format!("{{START{k}}}"));
            self.line(format!("GQ{k} 0 {voltage} {charge} 0 1"));
            self.line(self.syntax.current(&format!("U{k}"), voltage, "0", &self.syntax.charge(&shape, voltage)));
            if self.syntax.dialect == Dialect::Pspice {
                self.line(format!("RU{k} {voltage} 0 {DC_PATH}"));
            }
        } else {
            self.capacitor(&k.to_string(), &store.charge, capacitance * self.scale, &format!("{{{start}}}"));
        }
        if !is_resistor {
            self.line(format!("RQ{k} {} 0 {DC_PATH}", store.charge));
        }
    }

    /// With C₀ = tau/r at mid voltage and a = √(C₀/C), the node holds y, where dy/dt = a·i/C₀ − y/tau and u = a·y.
    fn link(&mut self, link: &Link, k: usize) {
        self.group(format!(
            "Parallel R and C in series: {}, {}.",
            self.show(&link.r, "Ohm"),
            self.show(&link.tau, "s")
        ));
        let middle = self.network.span.at(0.5);
        let (r, tau, node) = (link.r.nominal(middle), link.tau.nominal(middle), format!("Y{k}"));
        let ((plus, minus), gain) = (self.sense(), r / self.sense_resistance());
        self.capacitor(&node, &node, tau, "0");
        if link.r.is_constant() && link.tau.is_constant() {
            self.line(format!("R{node} {node} 0 1"));
            self.line(format!("G{node} 0 {node} {plus} {minus} {}", number(gain)));
            return self.line(format!("GS{node} 0 SUM {node} 0 1"));
        }
        let relative = |law: &Law, value: f64| self.syntax.law(&law.times(1.0 / value), &self.main);
        let (r, tau) = (relative(&link.r, r), relative(&link.tau, tau));
        let ratio = format!("SQRT(({r})/({tau}))");
        self.line(format!("R{node} {node} 0 {DC_PATH}"));
        self.line(self.syntax.current(
            &node,
            "0",
            &node,
            &format!("{}*{}*{ratio}-V({node})/({tau})", syntax::across(plus, minus), number(gain)),
        ));
        self.line(self.syntax.current(&format!("S{node}"), "0", "SUM", &format!("V({node})*{ratio}")));
    }

    fn leakage(&mut self, law: &Law, core: &Store) {
        self.group(format!("Leakage: {}.", self.show(law, "Ohm")));
        let (resistance, Store { charge, voltage, .. }) = (law.times(1.0 / self.scale), core);
        let value = number(resistance.nominal(0.0));
        self.line(if law.is_constant() && core.heat.is_constant() {
            format!("GLEAK {charge} 0 {voltage} 0 {{RSCALE*LEAKSCALE/{value}}}")
        } else {
            let expression = format!(
                "V({voltage})*RSCALE*LEAKSCALE/({}){}",
                self.syntax.law(&resistance, &self.main),
                self.syntax.heat(&core.heat, '/')
            );
            self.syntax.current("LEAK", charge, "0", &expression)
        });
    }
}
