//! The network type.

use crate::Sections;
use scspice_cell::kinds::{branches, ladder};
use scspice_cell::{Complex64, Law, REFERENCE_TEMPERATURE, Rc, Span, Thermal};
use serde::{Deserialize, Serialize};

/// A resistor in parallel with a capacitor, in series with the port.
///
/// With C = tau / r, its state is x = √C·u, and dx/dt = i/√C − x/tau. It then stores x²/2 and dissipates u²/r however
/// r and tau move, so it stays passive although they follow another capacitor's voltage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    /// In Ω.
    pub r: Law,
    /// In s.
    pub tau: Law,
}

/// A passive network that conserves charge.
///
/// ```text
/// o── L ── resistors ── links ──┬──────┬──────┬───────┬
///                              arm    arm   redox  leakage
/// o─────────────────────────────┴──────┴──────┴───────┴
/// ```
///
/// An arm is a ladder of stages, each a series R and a shunt C that follow that capacitor's voltage. Resistors, links,
/// leakage and the redox resistor follow the voltage of the [main capacitor](Network::main_capacitor).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Network {
    /// Beyond these voltages every law holds its edge value.
    pub span: Span,
    /// In V.
    pub rated_voltage: f64,
    /// In H.
    pub inductance: f64,
    /// In series, in Ω.
    pub resistors: Vec<Law>,
    /// In series.
    pub links: Vec<Link>,
    /// In parallel. Only the first stage of the first arm may have no resistance. Capacitances are polynomials in
    /// voltage, so that charge has a closed form.
    pub arms: Vec<Vec<Rc<Law>>>,
    /// If there are any, they take the place of the only arm, a plain capacitor whose voltage is their u. What follows
    /// the main capacitor then follows the voltage across them.
    pub sections: Option<Sections>,
    /// One more arm, which starts empty.
    pub redox: Option<Rc<Law>>,
    /// Across the arms, in Ω.
    pub leakage: Option<Law>,
    /// With this it warms by the loss in its resistors, and its laws follow its own temperature. It has no sections then.
    pub thermal: Option<Thermal>,
}

impl Network {
    /// Puts the arm that best shows the cell's state first, and makes every capacitance a polynomial.
    pub(crate) fn normalised(mut self) -> Self {
        let span = self.span;
        for stage in self.arms.iter_mut().flatten().chain(&mut self.redox).filter(|stage| stage.c.per_volt != 0.0) {
            stage.c = as_polynomial(&stage.c, span);
        }
        let best = |arm: &[Rc<Law>]| arm.iter().map(|stage| prominence(stage, span)).fold(0.0, f64::max);
        if let Some(main) = (0..self.arms.len()).max_by(|&a, &b| best(&self.arms[a]).total_cmp(&best(&self.arms[b]))) {
            self.arms[..=main].rotate_right(1);
        }
        self.resistors.retain(|law| !law.is_zero());
        self
    }

    /// The stage of the first arm whose voltage stands for the cell's state of charge.
    pub fn main_capacitor(&self) -> usize {
        let stages = self.arms.first().into_iter().flatten().map(|stage| prominence(stage, self.span));
        stages.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
    }

    /// The arms, with the redox branch last.
    pub fn all_arms(&self) -> impl Iterator<Item = &[Rc<Law>]> {
        self.arms.iter().map(Vec::as_slice).chain(self.redox.as_ref().map(std::slice::from_ref))
    }

    /// The number of capacitors.
    pub fn capacitors(&self) -> usize {
        let lags = self.sections.as_ref().map_or(0, |sections| sections.lags.len() - 1);
        lags + self.links.len() + self.all_arms().map(<[_]>::len).sum::<usize>()
    }

    /// The number of values that follow voltage or temperature. Each costs a simulator a behavioural source.
    pub fn varying_elements(&self) -> usize {
        let stages = self.all_arms().flatten().flat_map(|stage| [&stage.r, &stage.c]);
        let links = self.links.iter().filter(|link| !(link.r.is_constant() && link.tau.is_constant()));
        stages.chain(&self.resistors).chain(&self.leakage).filter(|law| !law.is_constant()).count()
            + 2 * links.count()
            + self.sections.as_ref().map_or(0, |sections| sections.curved.len())
    }

    /// The arms' total capacitance at a voltage and 25 °C, in F.
    pub fn capacitance(&self, voltage: f64) -> f64 {
        let total: f64 = self.arms.iter().flatten().map(|stage| stage.c.nominal(self.span.clamp(voltage))).sum();
        total / self.sections.as_ref().map_or(1.0, |sections| sections.at_rest(sections.settled(voltage)).1)
    }

    /// The resistance that a sudden current meets at a voltage and 25 °C, in Ω.
    pub fn instant_resistance(&self, voltage: f64) -> f64 {
        let voltage = self.span.clamp(voltage);
        if let Some(sections) = &self.sections {
            return sections.resistances_at(sections.settled(voltage))[0];
        }
        let conductance: f64 = self.all_arms().flat_map(<[_]>::first).map(|stage| 1.0 / stage.r.nominal(voltage)).sum();
        self.resistors.iter().map(|law| law.nominal(voltage)).sum::<f64>() + 1.0 / conductance
    }

    /// The small-signal impedance in Ω against angular frequency, settled at `bias` V and `temperature` °C.
    pub fn impedance(&self, bias: f64, temperature: f64) -> impl Fn(f64) -> Complex64 + use<> {
        let at = |law: &Law| law.at(self.span.clamp(bias), temperature);
        let (inductance, resistance) = (self.inductance, self.resistors.iter().map(at).sum::<f64>());
        let links: Vec<_> = self.links.iter().map(|link| (at(&link.r), at(&link.tau))).collect();
        let stages = |arm: &[Rc<Law>]| arm.iter().map(|stage| Rc { r: at(&stage.r), c: at(&stage.c) }).collect();
        let mut arms: Vec<Vec<_>> = self.all_arms().map(stages).collect();
        let sections = self.sections.as_ref().map(|sections| sections.impedance(arms.remove(0)[0].c, bias));
        let leak = self.leakage.as_ref().map_or(0.0, |law| 1.0 / law.differential(self.span, bias, temperature));
        move |omega| {
            let admittance = |arm: &Vec<Rc<f64>>| match &arm[..] {
                [branch] => branches::admittance(branch, omega),
                stages => ladder::impedance(stages, omega, None).inv(),
            };
            let chain: Complex64 = links.iter().map(|(r, tau)| r / Complex64::new(1.0, omega * tau)).sum();
            Complex64::new(resistance, omega * inductance)
                + chain
                + (arms.iter().map(admittance).sum::<Complex64>()
                    + leak
                    + sections.as_ref().map_or(Complex64::ZERO, |own| own(omega).inv()))
                .inv()
        }
    }

    /// The same for the network as it is simulated, at 25 °C. [`Network::impedance`] lets the leakage follow its own
    /// voltage at once. In a simulation it follows the main capacitor, which lags; that shows only where a steep
    /// leakage is within some hundred times the ESR.
    ///
    /// With H the main capacitor's share of the arms' voltage: Y_leak = 1/r + H·(di/dv − 1/r), and each series
    /// resistor adds I_leak·H·dr/dv for each volt on the arms.
    pub fn simulated_impedance(&self, bias: f64) -> impl Fn(f64) -> Complex64 + use<> {
        let at = |law: &Law| law.nominal(self.span.clamp(bias));
        let sealed = Self { inductance: 0.0, resistors: Vec::new(), links: Vec::new(), leakage: None, ..self.clone() };
        let [whole, arms] =
            [&Self { leakage: None, ..self.clone() }, &sealed].map(|own| own.impedance(bias, REFERENCE_TEMPERATURE));
        let conductances = |law: &Law| (1.0 / at(law), 1.0 / law.differential(self.span, bias, REFERENCE_TEMPERATURE));
        let (steady, differential) = self.leakage.as_ref().map_or((0.0, 0.0), conductances);
        let slope = |law: &Law| (law.nominal(bias + 1e-6) - law.nominal(bias - 1e-6)) / 2e-6;
        let series_slope: f64 = self.resistors.iter().map(slope).sum();
        let first = self.arms.first().into_iter().flatten().map(|stage| Rc { r: at(&stage.r), c: at(&stage.c) });
        let (stages, main): (Vec<_>, _) = (first.filter(|_| self.sections.is_none()).collect(), self.main_capacitor());
        move |omega| {
            let passed_on = |k: usize| 1.0 - stages[k].r / ladder::impedance(&stages[k..], omega, None);
            let share: Complex64 = (0..stages.len().min(main + 1)).map(passed_on).product();
            let leaky = (arms(omega).inv() + steady + share * (differential - steady)).inv();
            whole(omega) - arms(omega) + leaky * (1.0 + bias * steady * series_slope * share)
        }
    }

    /// With any sections as the resistor, links and capacitor that they are for small signals at a voltage.
    pub fn without_sections(&self, voltage: f64) -> Self {
        let Some(sections) = &self.sections else { return self.clone() };
        let resistances = sections.resistances_at(sections.settled(voltage));
        let link = |(&r, &tau): (&f64, &f64)| Link { r: r.into(), tau: tau.into() };
        Self {
            resistors: vec![resistances[0].into()],
            links: resistances.iter().zip(&sections.lags).skip(1).map(link).collect(),
            arms: vec![vec![Rc { r: 0.0.into(), c: self.capacitance(voltage).into() }]],
            sections: None,
            ..self.clone()
        }
    }

    /// The network held at one temperature, in °C.
    pub fn at_temperature(&self, temperature: f64) -> Self {
        Self { thermal: None, ..self.rescaled(1.0, 1.0, 1.0, |law| law.at_temperature(temperature)) }
    }

    /// The network in surroundings of a temperature in °C, unless it has an ambient of its own.
    pub fn in_ambient(&self, temperature: f64) -> Self {
        match self.thermal {
            Some(own) => {
                Self { thermal: Some(Thermal { ambient: own.ambient.or(Some(temperature)), ..own }), ..self.clone() }
            }
            None => self.at_temperature(temperature),
        }
    }

    /// The network with its capacitances, resistances and leakage current each multiplied by a factor.
    pub fn scaled(&self, capacitance: f64, resistance: f64, leakage: f64) -> Self {
        self.rescaled(capacitance, resistance, leakage, Law::clone)
    }

    /// The network that behaves like a bank of identical ones.
    pub fn bank(&self, series: usize, parallel: usize) -> Self {
        self.stacked(series as f64, parallel as f64)
    }

    /// The same for counts that need not be whole.
    pub fn stacked(&self, ratio: f64, strings: f64) -> Self {
        let impedance = ratio / strings;
        Self {
            thermal: self.thermal.map(|own| own.times(ratio * strings)),
            span: Span { low: self.span.low * ratio, high: self.span.high * ratio },
            rated_voltage: self.rated_voltage * ratio,
            inductance: self.inductance * impedance,
            sections: self.sections.as_ref().map(|sections| sections.scaled(1.0 / impedance, impedance, ratio)),
            ..self.rescaled(1.0 / impedance, impedance, 1.0 / impedance, |law| law.stretched(ratio))
        }
    }

    /// With the fewest digits that keep each value of what was fitted within a share of itself.
    pub(crate) fn rounded(&self, share: f64) -> Self {
        Self {
            redox: self.redox.clone(),
            leakage: self.leakage.clone(),
            ..self.rescaled(1.0, 1.0, 1.0, |law| law.rounded(self.span, share))
        }
    }

    fn rescaled(&self, capacitance: f64, resistance: f64, leakage: f64, change: impl Fn(&Law) -> Law) -> Self {
        let resistor = |law: &Law| change(law).times(resistance);
        let stage = |stage: &Rc<Law>| Rc { r: resistor(&stage.r), c: change(&stage.c).times(capacitance) };
        let link = |link: &Link| Link { r: resistor(&link.r), tau: resistor(&link.tau).times(capacitance) };
        Self {
            resistors: self.resistors.iter().map(resistor).collect(),
            links: self.links.iter().map(link).collect(),
            arms: self.arms.iter().map(|arm| arm.iter().map(stage).collect()).collect(),
            sections: self.sections.as_ref().map(|sections| sections.scaled(capacitance, resistance, 1.0)),
            redox: self.redox.as_ref().map(stage),
            leakage: self.leakage.as_ref().map(|law| change(law).times(1.0 / leakage)),
            ..*self
        }
    }
}

/// c / √tau: high for a capacitor that is both large and quick to follow the pins.
fn prominence(stage: &Rc<Law>, span: Span) -> f64 {
    (stage.c.nominal(span.at(0.5)) / stage.r.nominal(span.at(0.5))).sqrt()
}

/// The shortest polynomial within 0.1 ppm of a law that is exponential in voltage.
fn as_polynomial(law: &Law, span: Span) -> Law {
    let with =
        |terms| Law { coefficients: Law::interpolating(span, terms, |v| law.nominal(v)).coefficients, ..law.heat() };
    let close =
        |other: &Law| span.nodes(41).into_iter().all(|v| (other.nominal(v) / law.nominal(v) - 1.0).abs() < 1e-7);
    (2..20).map(with).find(close).unwrap_or_else(|| with(20))
}
