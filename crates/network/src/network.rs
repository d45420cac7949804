//! The network type.

use crate::sections::Sections;
use scspice_cell::kinds::{branches, ladder};
use scspice_cell::{Complex64, Law, REFERENCE_TEMPERATURE, Rc, Span, Thermal};
use serde::{Deserialize, Serialize};

/// A resistor in parallel with a capacitor, in series with the port.
///
/// With C = tau / r, its state is x = √C·u, and dx/dt = i/√C − x/tau. It then stores x²/2 and dissipates u²/r however
/// r and tau move, so it stays passive although they follow another capacitor's voltage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    /// The resistance, in Ω.
    pub r: Law,
    /// The time constant, in s.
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
/// An arm is a ladder of stages, each a series R and a shunt C that follow that capacitor's voltage. Resistors, links
/// and the redox resistor follow the voltage of the [main capacitor](Network::main_capacitor). The leakage follows its
/// own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Network {
    /// Beyond these voltages every law holds its edge value.
    pub span: Span,
    /// The rated voltage, in V.
    pub rated_voltage: f64,
    /// The series inductance, in H.
    pub inductance: f64,
    /// The resistors in series with the pins, in Ω.
    pub resistors: Vec<Law>,
    /// The links in series with the pins.
    pub links: Vec<Link>,
    /// The arms, which stand in parallel. Only the first stage of the first arm may have no resistance. Capacitances
    /// are polynomials in voltage, so that charge has a closed form.
    pub arms: Vec<Vec<Rc<Law>>>,
    /// Sections take the place of the only arm, a plain capacitor whose voltage is their u. What would follow the main
    /// capacitor then follows the voltage across the sections.
    pub sections: Option<Sections>,
    /// The redox branch is one more arm, which starts empty.
    pub redox: Option<Rc<Law>>,
    /// The leakage resistance across the arms, in Ω.
    pub leakage: Option<Law>,
    /// With a thermal model the network warms by the loss in its resistors, and its laws follow that temperature. Such
    /// a network has no sections.
    pub thermal: Option<Thermal>,
}

impl Network {
    /// Puts the arm that best shows the cell's state first, and makes every capacitance a polynomial.
    pub(crate) fn normalised(mut self) -> Self {
        let span = self.span;
        for stage in self.arms.iter_mut().flatten().chain(&mut self.redox).filter(|stage| stage.c.per_volt != 0.0) {
            stage.c = as_polynomial(&stage.c, span);
        }
        let arm_prominence = |arm: &[Rc<Law>]| arm.iter().map(|stage| prominence(stage, span)).fold(0.0, f64::max);
        if let Some(main_arm) = position_of_max(self.arms.iter().map(|arm| arm_prominence(arm))) {
            self.arms[..=main_arm].rotate_right(1);
        }
        self.resistors.retain(|law| !law.is_zero());
        self
    }

    /// The position of the stage in the first arm whose voltage stands for the cell's state of charge.
    pub fn main_capacitor(&self) -> usize {
        position_of_max(self.first_arm().iter().map(|stage| prominence(stage, self.span))).unwrap_or(0)
    }

    fn first_arm(&self) -> &[Rc<Law>] {
        self.arms.first().map_or(&[], Vec::as_slice)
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
        total / self.sections.as_ref().map_or(1.0, |sections| sections.slope_at_rest(sections.u_at_rest(voltage)))
    }

    /// The resistance that a sudden current meets at a voltage and 25 °C, in Ω.
    pub fn instant_resistance(&self, voltage: f64) -> f64 {
        let voltage = self.span.clamp(voltage);
        if let Some(sections) = &self.sections {
            return sections.resistances_at(sections.u_at_rest(voltage))[0];
        }
        let conductance: f64 = self.all_arms().flat_map(<[_]>::first).map(|stage| 1.0 / stage.r.nominal(voltage)).sum();
        self.resistors.iter().map(|law| law.nominal(voltage)).sum::<f64>() + 1.0 / conductance
    }

    /// The small-signal impedance in Ω against angular frequency, settled at `bias` V and `temperature` °C.
    pub fn impedance(&self, bias: f64, temperature: f64) -> impl Fn(f64) -> Complex64 + use<> {
        let value = |law: &Law| law.at(self.span.clamp(bias), temperature);
        let (inductance, resistance) = (self.inductance, self.resistors.iter().map(value).sum::<f64>());
        let links: Vec<_> = self.links.iter().map(|link| (value(&link.r), value(&link.tau))).collect();
        let stage_values = |stage: &Rc<Law>| Rc { r: value(&stage.r), c: value(&stage.c) };
        let mut arms: Vec<Vec<_>> = self.all_arms().map(|arm| arm.iter().map(stage_values).collect()).collect();
        let mut sections_impedance = None;
        if let Some(sections) = &self.sections {
            let replaced_arm = arms.remove(0);
            sections_impedance = Some(sections.impedance(replaced_arm[0].c, bias));
        }
        let leakage_conductance =
            self.leakage.as_ref().map_or(0.0, |law| 1.0 / law.differential_resistance(self.span, bias, temperature));
        move |omega| {
            let arm_admittance = |arm: &Vec<Rc<f64>>| match &arm[..] {
                [branch] => branches::admittance(branch, omega),
                stages => ladder::impedance(stages, omega, None).inv(),
            };
            let core_admittance = arms.iter().map(arm_admittance).sum::<Complex64>()
                + leakage_conductance
                + sections_impedance.as_ref().map_or(Complex64::ZERO, |impedance| impedance(omega).inv());
            let of_links: Complex64 = links.iter().map(|(r, tau)| r / Complex64::new(1.0, omega * tau)).sum();
            Complex64::new(resistance, omega * inductance) + of_links + core_admittance.inv()
        }
    }

    /// The small-signal impedance in Ω of the network as it is simulated, at 25 °C.
    ///
    /// [`Network::impedance`] leaves out that the leakage current flows through series resistors whose values move with
    /// the voltage. With H the main capacitor's share of the arms' voltage, each adds I_leak·H·dr/dv for each volt on
    /// the arms.
    pub fn simulated_impedance(&self, bias: f64) -> impl Fn(f64) -> Complex64 + use<> {
        let value = |law: &Law| law.nominal(self.span.clamp(bias));
        let without_leakage = Self { leakage: None, ..self.clone() };
        let whole_impedance = without_leakage.impedance(bias, REFERENCE_TEMPERATURE);
        let only_arms = Self { inductance: 0.0, resistors: Vec::new(), links: Vec::new(), ..without_leakage };
        let arms_impedance = only_arms.impedance(bias, REFERENCE_TEMPERATURE);
        let (static_conductance, differential_conductance) = match &self.leakage {
            Some(law) => (1.0 / value(law), 1.0 / law.differential_resistance(self.span, bias, REFERENCE_TEMPERATURE)),
            None => (0.0, 0.0),
        };
        let slope = |law: &Law| (law.nominal(bias + 1e-6) - law.nominal(bias - 1e-6)) / 2e-6;
        let series_slope: f64 = self.resistors.iter().map(slope).sum();
        let stages: Vec<_> =
            self.first_arm().iter().map(|stage| Rc { r: value(&stage.r), c: value(&stage.c) }).collect();
        let stages_to_main = stages.len().min(self.main_capacitor() + 1);
        move |omega| {
            let divider = |stage: usize| 1.0 - stages[stage].r / ladder::impedance(&stages[stage..], omega, None);
            let main_share: Complex64 = (0..stages_to_main).map(divider).product();
            let arms = arms_impedance(omega);
            let leaky_arms = (arms.inv() + differential_conductance).inv();
            whole_impedance(omega) - arms + leaky_arms * (1.0 + bias * static_conductance * series_slope * main_share)
        }
    }

    /// The network with any sections replaced by the resistor, links and capacitor that they are for small signals at
    /// `voltage` V.
    pub fn without_sections(&self, voltage: f64) -> Self {
        let Some(sections) = &self.sections else { return self.clone() };
        let resistances = sections.resistances_at(sections.u_at_rest(voltage));
        let link = |(&r, &tau): (&f64, &f64)| Link { r: r.into(), tau: tau.into() };
        Self {
            resistors: vec![resistances[0].into()],
            links: resistances.iter().zip(&sections.lags).skip(1).map(link).collect(),
            arms: vec![vec![Rc { r: 0.0.into(), c: self.capacitance(voltage).into() }]],
            sections: None,
            ..self.clone()
        }
    }

    /// The position of a link that differs noticeably from a resistor beside a capacitor of charge C·u, if there is one.
    ///
    /// The two differ by the current u·(dC/dt)/2. That is greatest in a swing that takes five times the cell's R·C.
    pub fn link_unlike_a_capacitor(&self) -> Option<usize> {
        const MAX_SHARE_OF_SWING: f64 = 1e-3;
        let middle = self.span.at(0.5);
        let resistance =
            self.instant_resistance(middle) + self.links.iter().map(|link| link.r.nominal(middle)).sum::<f64>();
        let length = 5.0 * resistance * self.capacitance(middle);
        self.links.iter().position(|link| {
            let capacitances = self.span.nodes(9).into_iter().map(|v| link.tau.nominal(v) / link.r.nominal(v));
            let (least, greatest) = capacitances.fold((f64::MAX, 0f64), |(low, high), c| (low.min(c), high.max(c)));
            let (r, tau) = (link.r.nominal(middle), link.tau.nominal(middle));
            let share_of_swing = r / (5.0 * resistance) * tau * length / (tau + length).powi(2);
            share_of_swing * 0.5 * (greatest / least).ln() > MAX_SHARE_OF_SWING
        })
    }

    /// The network with no inductance and no self-discharge.
    pub(crate) fn storage(&self) -> Self {
        Self { inductance: 0.0, leakage: None, redox: None, ..self.clone() }
    }

    /// The network held at one temperature, in °C.
    pub fn at_temperature(&self, temperature: f64) -> Self {
        Self { thermal: None, ..self.map_laws(|law| law.at_temperature(temperature)) }
    }

    /// The network in surroundings of a temperature in °C, unless it has an ambient of its own.
    pub fn in_ambient(&self, temperature: f64) -> Self {
        let Some(mut thermal) = self.thermal else { return self.at_temperature(temperature) };
        thermal.ambient = thermal.ambient.or(Some(temperature));
        Self { thermal: Some(thermal), ..self.clone() }
    }

    /// The network with its capacitances, resistances and leakage current each multiplied by a factor.
    pub fn scaled(&self, capacitance: f64, resistance: f64, leakage: f64) -> Self {
        self.map_and_scale_laws(Law::clone, capacitance, resistance, leakage)
    }

    /// The network that behaves like a bank of identical ones.
    pub fn bank(&self, series: usize, parallel: usize) -> Self {
        self.stacked(series as f64, parallel as f64)
    }

    /// Like [`Network::bank`], for counts that need not be whole.
    pub fn stacked(&self, series: f64, parallel: f64) -> Self {
        let impedance_factor = series / parallel;
        let admittance_factor = 1.0 / impedance_factor;
        let stretch = |law: &Law| law.stretched(series);
        Self {
            thermal: self.thermal.map(|thermal| thermal.times(series * parallel)),
            span: Span { low: self.span.low * series, high: self.span.high * series },
            rated_voltage: self.rated_voltage * series,
            inductance: self.inductance * impedance_factor,
            sections: self
                .sections
                .as_ref()
                .map(|sections| sections.scaled(admittance_factor, impedance_factor, series)),
            ..self.map_and_scale_laws(stretch, admittance_factor, impedance_factor, admittance_factor)
        }
    }

    /// The network with the fewest digits that keep each fitted value within `max_change` of itself, as a fraction.
    pub(crate) fn rounded(&self, max_change: f64) -> Self {
        Self {
            redox: self.redox.clone(),
            leakage: self.leakage.clone(),
            ..self.map_laws(|law| law.rounded(self.span, max_change))
        }
    }

    fn map_laws(&self, change: impl Fn(&Law) -> Law) -> Self {
        self.map_and_scale_laws(change, 1.0, 1.0, 1.0)
    }

    /// Applies `change` to every law, then the factors on the capacitances, the resistances and the leakage current.
    fn map_and_scale_laws(
        &self,
        change: impl Fn(&Law) -> Law,
        capacitance: f64,
        resistance: f64,
        leakage: f64,
    ) -> Self {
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

/// The position of the greatest value. Among equals it is the last.
fn position_of_max(values: impl Iterator<Item = f64>) -> Option<usize> {
    values.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(position, _)| position)
}

/// The shortest polynomial within 0.1 ppm of a law that is exponential in voltage.
fn as_polynomial(law: &Law, span: Span) -> Law {
    const MAX_TERMS: usize = 20;
    let with_terms = |terms| {
        let polynomial = Law::interpolating(span, terms, |voltage| law.nominal(voltage));
        Law { coefficients: polynomial.coefficients, ..law.temperature_law() }
    };
    let is_close = |polynomial: &Law| {
        span.nodes(41)
            .into_iter()
            .all(|voltage| (polynomial.nominal(voltage) / law.nominal(voltage) - 1.0).abs() < 1e-7)
    };
    (2..MAX_TERMS).map(with_terms).find(is_close).unwrap_or_else(|| with_terms(MAX_TERMS))
}
