//! The equations of resistors, links, arms and self-discharge.

use super::Parameter::{LeakageScale, ResistanceScale};
use super::lower::{FEED, Lowering, at, number};
use super::{Current, Curve, Expression, GROUND, Statement, VOLTAGE, laws};
use crate::Link;
use scspice_cell::{Law, Rc};
use scspice_common::units::round_to_digits;

/// The variables of a capacitor, which are one if it is linear; or of a point between capacitors.
#[derive(Clone)]
pub struct Store {
    /// Its charge over a fixed capacitance.
    charge: String,
    voltage: String,
    /// The capacitance's factor in temperature. What flows into `charge` is divided by its value at the ambient, which
    /// never changes, so that the start needs no temperature.
    heat: Law,
}

impl Store {
    /// A balance that takes a current at one variable, and shows its voltage at another.
    pub fn point(charge: &str, voltage: &str) -> Self {
        Self { charge: charge.into(), voltage: voltage.into(), heat: 1.0.into() }
    }

    fn of(stage: &Rc<Law>, number: usize, heats: bool) -> Self {
        let varies = stage.c.follows_voltage() || (heats && stage.c.follows_temperature());
        let charge = format!("{}{number}", if varies { "Q" } else { "U" });
        Self { charge, voltage: format!("U{number}"), heat: stage.c.heat() }
    }

    fn is_plain(&self) -> bool {
        self.charge == self.voltage && self.heat.is_constant()
    }
}

impl Lowering<'_> {
    /// Returns the part of the resistance at a sudden current that makes no noise, in Ω.
    pub fn lumped(&mut self) -> f64 {
        let (network, middle) = (self.network, self.network.span.at(0.5));
        let first = Store::of(&network.arms[0][0], 1, network.thermal.is_some());
        let core = if network.arms[0][0].r.is_zero() { first } else { Store::point("CORE", "CORE") };
        let main = format!("U{}", network.main_capacitor() + 1);
        self.group("J is the current that feeds the storage, a copy that is tied to ground.");
        self.feed(FEED);
        self.carry("IN", [None, Some(&core)], [FEED, GROUND], 1.0.into(), false);
        self.linear("CORE", [GROUND, VOLTAGE], &core.voltage, 1.0);
        if core.charge == "CORE" {
            self.path("CORE", None);
        }
        let series: f64 = network.resistors.iter().map(|law| law.nominal(middle)).sum();
        if series > 0.0 {
            self.resistors(&main);
        }
        network.links.iter().zip(1..).for_each(|(link, k)| self.link(link, k, &main));
        let (mut count, mut quiet_conductance) = (0, 0.0);
        for arm in &network.arms {
            let mut before = core.clone();
            for (depth, stage) in arm.iter().enumerate() {
                count += 1;
                let what = format!("{} {count}", if arm.len() > 1 { "Stage" } else { "Branch" });
                let (store, is_quiet) = self.stage(&what, stage, count, &before, None);
                quiet_conductance += if is_quiet && depth == 0 { 1.0 / stage.r.nominal(middle) } else { 0.0 };
                before = store;
            }
        }
        self.self_discharge(count + 1, &core, &main);
        series + (network.instant_resistance(middle) - series).powi(2) * quiet_conductance
    }

    /// A flow of `gain` times a difference, out of one store and into another.
    fn carry(&mut self, name: &str, ends: [Option<&Store>; 2], control: [&str; 2], gain: Expression, varies: bool) {
        if let [Some(from), Some(to)] = ends
            && from.heat != to.heat
        {
            self.carry(&format!("{name}A"), [Some(from), None], control, gain.clone(), varies);
            return self.carry(&format!("{name}B"), [None, Some(to)], control, gain, varies);
        }
        let heat = ends.into_iter().flatten().next().map_or(1.0.into(), |store| store.heat.clone());
        let across = Expression::Variable(control[0].into(), control[1].into());
        let current = match gain {
            gain if !varies && heat.is_constant() => Current::Linear(control.map(String::from), gain),
            gain => Current::General(across * gain / laws::warming(&heat, self.ambient())),
        };
        self.flow(name, ends.map(|store| store.map_or(GROUND, |store| &store.charge)), current);
    }

    fn resistors(&mut self, main: &str) {
        let (fixed, varying): (Vec<_>, Vec<_>) = self.network.resistors.iter().partition(|law| law.is_constant());
        let total = self.network.resistors.iter().map(|law| law.nominal(self.network.rated_voltage / 2.0)).sum::<f64>();
        let about = if varying.is_empty() { "" } else { "about " };
        self.group(format!("In series: {about}{}.", self.shown(&total.into(), "Ohm")));
        let mut whole = number(fixed.iter().map(|law| law.nominal(0.0)).sum());
        self.linear("SERIES", [GROUND, VOLTAGE], FEED, fixed.iter().map(|law| law.nominal(0.0)).sum());
        let laws = varying.iter().zip(1..).map(|(law, k)| self.law(&format!("SERIES{k}"), law, main));
        if let Some(sum) = laws.reduce(|a, b| a + b) {
            self.flow("VARYING", [GROUND, VOLTAGE], Current::General(at(FEED) * sum.clone()));
            whole = whole + sum;
        }
        self.terms.losses.push(at(FEED) * at(FEED) * whole);
    }

    /// Returns its capacitor, and whether a source stands for its resistor. That follows `follows`, else its capacitor.
    fn stage(&mut self, what: &str, stage: &Rc<Law>, k: usize, before: &Store, follows: Option<&str>) -> (Store, bool) {
        self.group(format!("{what}: {} and {}.", self.shown(&stage.r, "Ohm"), self.shown(&stage.c, "F")));
        let (store, span) = (Store::of(stage, k, self.network.thermal.is_some()), self.network.span);
        let is_a_resistor = stage.r.is_constant() && before.is_plain() && store.is_plain();
        if !stage.r.is_zero() {
            let control = [before.voltage.as_str(), &store.voltage];
            let gain = self.over(1.0.into(), &format!("CONDUCTANCE{k}"), &stage.r, follows.unwrap_or(&store.voltage));
            self.dissipate(control, gain.clone());
            match is_a_resistor {
                true => self.flow(&k.to_string(), control, Current::Resistor(number(stage.r.nominal(0.0)))),
                false => {
                    self.carry(&format!("R{k}"), [Some(before), Some(&store)], control, gain, !stage.r.is_constant())
                }
            }
        }
        let (mut start, mut capacitance) = (Self::start(follows.is_some()), stage.c.nominal(span.at(0.5)));
        if store.charge != store.voltage {
            // The charge is the state, and the voltage is where the law gives that charge.
            let (function, least) = (format!("CHARGE{k}"), stage.c.least(span));
            capacitance = round_to_digits(capacitance, 2);
            self.add(Statement::Law(function.clone(), Curve::integral(&stage.c, least, span, "U")));
            self.linear(&format!("Q{k}"), [GROUND, &store.voltage], &store.charge, capacitance);
            self.flow(
                &store.voltage,
                [&store.voltage, GROUND],
                Current::General(Expression::call(&function, at(&store.voltage)) * self.since_the_start(&stage.c)),
            );
            self.path(&store.voltage, None);
            if self.initial {
                self.add(Statement::Guess(store.voltage.clone(), start.clone()));
                self.add(Statement::Constant(format!("START{k}"), Expression::call(&function, start) / capacitance));
            }
            start = Expression::Name(format!("START{k}"));
        }
        self.state(&store.charge, capacitance, start.clone());
        self.store(k, &stage.c);
        match follows.is_none() && k == self.network.main_capacitor() + 1 {
            true => self.path(&store.charge, Some(start)),
            false if is_a_resistor => {}
            false => self.path(&store.charge, None),
        }
        (store, !is_a_resistor && !stage.r.is_zero())
    }

    /// The factor by which the cell's own heat has changed a law.
    fn since_the_start(&self, law: &Law) -> Expression {
        match self.network.thermal {
            Some(_) => laws::warming(law, self.temperature()) / laws::warming(law, self.ambient()),
            None => 1.0.into(),
        }
    }

    /// Notes the loss in a conductance between two variables.
    fn dissipate(&mut self, [plus, minus]: [&str; 2], conductance: Expression) {
        let across = Expression::Variable(plus.into(), minus.into());
        self.terms.losses.push(across.clone() * across * conductance);
    }

    /// With a = √(r/tau), a link that varies has the state y, where dy/dt = a·i − y/tau, and the voltage a·y.
    fn link(&mut self, link: &Link, k: usize, main: &str) {
        self.group(format!(
            "Parallel R and C in series: {}, {}.",
            self.shown(&link.r, "Ohm"),
            self.shown(&link.tau, "s")
        ));
        let (middle, name) = (self.network.span.at(0.5), format!("Y{k}"));
        let (r, tau) = (link.r.nominal(middle), link.tau.nominal(middle));
        if link.r.is_constant() && link.tau.is_constant() {
            self.lag(&name, tau, r);
            self.terms.losses.push(at(&name) * at(&name) * number(r));
            self.terms.energies.push(at(&name) * at(&name) * number(r * tau / 2.0));
            return self.linear(&name, [GROUND, VOLTAGE], &name, r);
        }
        // These make the state a voltage at mid range, on a capacitor of the link's own size.
        let (capacitance, root) = (round_to_digits(tau / r, 2), number(round_to_digits(tau / r, 2).sqrt()));
        let (r, tau) = (self.law(&format!("RLINK{k}"), &link.r, main), self.law(&format!("TAU{k}"), &link.tau, main));
        let gain = Expression::call("SQRT", r / tau.clone()) * root;
        self.terms.losses.push(at(&name) * at(&name) * capacitance / tau.clone());
        self.terms.energies.push(at(&name) * at(&name) * (capacitance / 2.0));
        self.state(&name, capacitance, 0.0.into());
        self.path(&name, None);
        self.flow(&name, [GROUND, &name], Current::General(at(FEED) * gain.clone() - at(&name) * capacitance / tau));
        self.flow(&format!("S{name}"), [GROUND, VOLTAGE], Current::General(at(&name) * gain));
    }

    /// The redox branch as capacitor `k`, and the leakage. Their resistances follow `main`.
    pub fn self_discharge(&mut self, k: usize, core: &Store, main: &str) {
        if let Some(redox) = &self.network.redox {
            self.stage("Redox branch", redox, k, core, Some(main));
        }
        if let Some(law) = &self.network.leakage {
            self.group(format!("Leakage: {}.", self.shown(law, "Ohm")));
            let gain = self.over(Expression::from(ResistanceScale) * LeakageScale, "LEAKAGE", law, main);
            self.dissipate([&core.voltage, GROUND], gain.clone());
            self.carry("LEAK", [Some(core), None], [&core.voltage, GROUND], gain, !law.is_constant());
        }
    }
}
