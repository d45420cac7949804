//! One network's equations for an implicit stage: x = history + span·dx/dt.
//!
//! The states are the charge of each capacitor, then x = √C·u of each link, then those of any sections, or else
//! the rise in temperature.

use super::Start;
use super::curve::Curve;
use super::heat::Heat;
use super::sections::Sectioned;
use crate::Network;
use scspice_cell::Span;

/// v = emf + resistance·i
#[derive(Clone, Copy, Debug, Default)]
pub struct Thevenin {
    pub emf: f64,
    pub resistance: f64,
}

/// A series resistor and its capacitor.
#[derive(Clone, Debug)]
struct Stage {
    /// Whether the resistor hangs on the previous capacitor and not on the core.
    chained: bool,
    /// How much of an error in this capacitor's voltage can reach the pins.
    visibility: f64,
    resistance: f64,
    /// The capacitor's tangent: u = intercept + elastance·q.
    intercept: f64,
    elastance: f64,
    /// The capacitor with all that lies beyond it.
    beyond: Thevenin,
    /// 1 / (resistance + beyond.resistance)
    conductance: f64,
    current: f64,
    voltage: f64,
}

/// A stage whose values follow its voltage.
#[derive(Clone, Debug)]
struct Varying {
    stage: usize,
    resistance: Curve,
    charge: Curve,
    /// The voltage at which the values were taken.
    taken_at: f64,
    /// The voltage at the start of the step.
    settled: f64,
}

#[derive(Clone, Debug)]
struct Chain {
    r: Curve,
    tau: Curve,
    /// 1/√C and 1/tau.
    gain: f64,
    rate: f64,
    decay: f64,
}

#[derive(Clone, Debug)]
pub struct Cell {
    span: Span,
    stages: Vec<Stage>,
    varying: Vec<Varying>,
    links: Vec<Chain>,
    /// They take the place of the first stage, and keep its charge.
    sections: Option<Sectioned>,
    resistors: Vec<Curve>,
    leakage: Option<Curve>,
    /// The resistance of the redox branch, which is the last stage.
    redox: Option<Curve>,
    main: usize,
    /// The greatest steepness of what follows the main capacitor.
    steepness: f64,
    series: f64,
    leak: f64,
    balance: f64,
    core: Thevenin,
    /// At the pins, without the balancing resistor.
    inner: Thevenin,
    heat: Option<Heat>,
    /// Across the pins: in the last solution, in the one that is held, and now.
    pub voltage: f64,
    held: f64,
    pub settled: f64,
}

impl Cell {
    /// Builds the equations of a network that has its ambient or is held at one temperature, and pushes its settled states.
    pub fn new(network: &Network, balance: Option<f64>, start: Start, states: &mut Vec<f64>) -> Self {
        let (span, first) = (network.span, states.len());
        let (total, instant) = (network.capacitance(span.at(0.5)), network.instant_resistance(span.at(0.5)));
        let (mut stages, mut varying) = (Vec::new(), Vec::new());
        for (number, arm) in network.all_arms().enumerate() {
            let is_redox = number == network.arms.len();
            let voltage = if is_redox { start.redox_voltage } else { start.voltage };
            for (depth, pair) in arm.iter().enumerate() {
                let own = if is_redox { &pair.r.nominal(span.clamp(start.voltage)).into() } else { &pair.r };
                let (resistance, charge) = (Curve::new(own, span), Curve::charge(&pair.c, span));
                let inside = span.clamp(voltage);
                let capacitance = charge.with_slope(inside).1;
                states.push(stored(&charge, span, voltage));
                let visibility = (instant / resistance.at(inside)).max(capacitance / total);
                stages.push(Stage {
                    chained: depth > 0,
                    visibility: if arm.len() > 1 { 1.0 } else { visibility.min(1.0) },
                    resistance: resistance.at(inside),
                    intercept: 0.0,
                    elastance: 1.0 / capacitance,
                    beyond: Thevenin::default(),
                    conductance: 0.0,
                    current: 0.0,
                    voltage,
                });
                let stage = stages.len() - 1;
                if resistance.varies() || charge.varies() || stage == network.main_capacitor() {
                    varying.push(Varying { stage, resistance, charge, taken_at: voltage, settled: voltage });
                }
            }
        }
        let curve = |law| Curve::new(law, span);
        let links = network.links.iter().map(|link| Chain {
            r: curve(&link.r),
            tau: curve(&link.tau),
            gain: 0.0,
            rate: 0.0,
            decay: 0.0,
        });
        let (links, resistors): (Vec<_>, Vec<_>) = (links.collect(), network.resistors.iter().map(curve).collect());
        states.extend(links.iter().map(|_| 0.0));
        let sections = network.sections.as_ref().map(|sections| {
            let (capacitance, u) = (1.0 / stages[0].elastance, sections.settled(start.voltage));
            states[first] = capacitance * u;
            states.extend(sections.lags[1..].iter().map(|_| 0.0));
            Sectioned::new(sections, capacitance, u)
        });
        let (leakage, redox) = (network.leakage.as_ref().map(curve), network.redox.as_ref().map(|rc| curve(&rc.r)));
        let followers =
            links.iter().flat_map(|link| [&link.r, &link.tau]).chain(&resistors).chain(&leakage).chain(&redox);
        let mut cell = Self {
            span,
            steepness: followers.map(|curve| curve.steepness).fold(0.0, f64::max),
            stages,
            varying,
            links,
            sections,
            resistors,
            leakage,
            redox,
            main: network.main_capacitor(),
            series: 0.0,
            leak: 0.0,
            balance: balance.map_or(0.0, f64::recip),
            core: Thevenin::default(),
            inner: Thevenin::default(),
            heat: network.thermal.map(|thermal| Heat::new(thermal, network.rated_voltage)),
            voltage: start.voltage,
            held: start.voltage,
            settled: start.voltage,
        };
        states.extend(cell.heat.as_ref().map(|_| 0.0));
        cell.preheat(0.0, &mut states[first..]);
        cell.follow_main(span.clamp(start.voltage));
        cell.linearise(1.0);
        cell
    }

    /// Makes a settled cell start this many K above its ambient, at the same voltages.
    pub fn preheat(&mut self, rise: f64, states: &mut [f64]) {
        let Some(temperature) = self.heat.as_ref().map(|heat| heat.temperature(rise)) else { return };
        // Twice the slope here leaves room for the slope elsewhere.
        self.warm(temperature + 2.0);
        let steepness = self.warm(temperature);
        self.varying.iter().for_each(|own| states[own.stage] = stored(&own.charge, self.span, own.settled));
        if let (Some(heat), Some(state)) = (&mut self.heat, states.last_mut()) {
            (heat.taken_at, heat.found, heat.settled, heat.steepness, *state) = (rise, rise, rise, steepness, rise);
        }
    }

    /// Takes every law at a temperature in °C. Returns the most that this moves a capacitance, and a resistance.
    fn warm(&mut self, temperature: f64) -> [f64; 2] {
        let capacitances = self.varying.iter_mut().map(|own| own.charge.warm(temperature)).fold(0.0, f64::max);
        let links = self.links.iter_mut().flat_map(|link| [&mut link.r, &mut link.tau]);
        let followers = links.chain(&mut self.resistors).chain(&mut self.leakage).chain(&mut self.redox);
        let resistances = self.varying.iter_mut().map(|own| &mut own.resistance).chain(followers);
        [capacitances, resistances.map(|curve| curve.warm(temperature)).fold(0.0, f64::max)]
    }

    /// In °C: in the last solution, and now.
    pub fn temperatures(&self) -> Option<[f64; 2]> {
        self.heat.as_ref().map(|heat| [heat.found, heat.settled].map(|rise| heat.temperature(rise)))
    }

    pub fn states(&self) -> usize {
        self.stages.len()
            + self.links.len()
            + usize::from(self.heat.is_some())
            + self.sections.as_ref().map_or(0, Sectioned::states)
    }

    /// Its sections, if they take all of the current, so that their states have a closed form.
    pub fn sealed_sections(&mut self) -> Option<&mut Sectioned> {
        self.sections.as_mut().filter(|_| self.leakage.is_none() && self.redox.is_none() && self.balance == 0.0)
    }

    /// Takes every value at a guess of its voltage: the change since the start of the step, times `reach`.
    #[inline]
    pub fn linearise(&mut self, reach: f64) {
        if let Some(heat) = &mut self.heat {
            heat.taken_at = heat.settled + if reach == 0.0 { 0.0 } else { reach * (heat.found - heat.settled) };
            let temperature = heat.temperature(heat.taken_at);
            self.warm(temperature);
        }
        let mut main_voltage = 0.0;
        for varying in &mut self.varying {
            let stage = &mut self.stages[varying.stage];
            // A failed attempt may have left NaN behind, which a reach of zero must not pick up.
            varying.taken_at =
                varying.settled + if reach == 0.0 { 0.0 } else { reach * (stage.voltage - varying.settled) };
            let inside = self.span.clamp(varying.taken_at);
            if varying.charge.varies() {
                let (charge, capacitance) = varying.charge.with_slope(inside);
                stage.elastance = 1.0 / capacitance;
                stage.intercept = inside - charge * stage.elastance;
            }
            if varying.resistance.varies() {
                stage.resistance = varying.resistance.at(inside);
            }
            if varying.stage == self.main {
                main_voltage = inside;
            }
        }
        self.sections.iter_mut().for_each(|sections| sections.linearise(reach));
        if self.steepness != 0.0 || self.heat.is_some() {
            self.follow_main(main_voltage);
        }
    }

    fn follow_main(&mut self, voltage: f64) {
        self.series = self.resistors.iter().map(|curve| curve.at(voltage)).sum();
        self.leak = self.leakage.as_ref().map_or(0.0, |curve| 1.0 / curve.at(voltage));
        if let Some((curve, stage)) = self.redox.as_ref().zip(self.stages.last_mut()) {
            stage.resistance = curve.at(voltage);
        }
        for link in &mut self.links {
            link.rate = 1.0 / link.tau.at(voltage);
            link.gain = (link.r.at(voltage) * link.rate).sqrt();
        }
    }

    /// The sweep toward the pins. `bias` is 1, or 0 to solve for a small deviation.
    #[inline]
    pub fn reduce(&mut self, span: f64, history: &[f64], bias: f64) -> Thevenin {
        let (charges, link_states) = history.split_at(self.stages.len());
        self.heat.iter_mut().for_each(|heat| heat.span = span);
        let (mut conductance, mut source) = (self.leak, 0.0);
        let mut next: Option<(f64, f64)> = None;
        for (k, (stage, charge)) in self.stages.iter_mut().zip(charges).enumerate().rev() {
            let mut own =
                Thevenin { emf: bias * stage.intercept + stage.elastance * charge, resistance: span * stage.elastance };
            if let Some((g, emf)) = next {
                let share = 1.0 / (1.0 + own.resistance * g);
                own =
                    Thevenin { emf: (own.emf + own.resistance * g * emf) * share, resistance: own.resistance * share };
            }
            if let (0, Some(sections)) = (k, &mut self.sections) {
                own = sections.reduce(span, *charge, link_states, bias);
            }
            stage.beyond = own;
            // The first stage stays a Thevenin source, since it may have no resistance at all.
            if k == 0 {
                let resistance = stage.resistance + own.resistance;
                let share = 1.0 / (1.0 + resistance * conductance);
                self.core = Thevenin { emf: (own.emf + resistance * source) * share, resistance: resistance * share };
                break;
            }
            stage.conductance = 1.0 / (stage.resistance + own.resistance);
            next = stage.chained.then_some((stage.conductance, own.emf));
            if !stage.chained {
                conductance += stage.conductance;
                source += stage.conductance * own.emf;
            }
        }
        let mut inner = Thevenin { emf: self.core.emf, resistance: self.core.resistance + self.series };
        for (link, state) in self.links.iter_mut().zip(link_states) {
            link.decay = 1.0 / (1.0 + span * link.rate);
            inner.emf += link.gain * link.decay * state;
            inner.resistance += link.gain * link.gain * link.decay * span;
        }
        self.inner = inner;
        if self.balance == 0.0 {
            return inner;
        }
        let share = 1.0 / (1.0 + inner.resistance * self.balance);
        Thevenin { emf: inner.emf * share, resistance: inner.resistance * share }
    }

    /// The sweep back from the pins: every dx/dt for a current into them.
    #[inline]
    pub fn expand(&mut self, mut current: f64, history: &[f64], slopes: &mut [f64]) {
        if self.balance != 0.0 {
            current = (current - self.balance * self.inner.emf) / (1.0 + self.inner.resistance * self.balance);
        }
        self.voltage = self.inner.emf + self.inner.resistance * current;
        let core = self.core.emf + self.core.resistance * current;
        let count = self.stages.len();
        let (flows, link_slopes) = slopes.split_at_mut(count);
        // The first arm takes what the others leave, so charge is conserved to the last digit.
        let mut left = current - self.leak * core;
        for stage in self.stages[1..].iter_mut().filter(|stage| !stage.chained) {
            stage.current = stage.conductance * (core - stage.beyond.emf);
            left -= stage.current;
        }
        self.stages[0].current = left;
        let mut previous = 0.0;
        for (k, stage) in self.stages.iter_mut().enumerate() {
            if stage.chained {
                stage.current = stage.conductance * (previous - stage.beyond.emf);
                flows[k - 1] -= stage.current;
            }
            flows[k] = stage.current;
            previous = stage.beyond.emf + stage.beyond.resistance * stage.current;
            stage.voltage = previous;
        }
        if let Some(sections) = &mut self.sections {
            return sections.expand(left, &history[count..], link_slopes);
        }
        for ((link, state), slope) in self.links.iter().zip(&history[count..]).zip(&mut *link_slopes) {
            *slope = link.decay * (link.gain * current - link.rate * state);
        }
        if let Some(heat) = &mut self.heat {
            let stages = self.stages.iter().map(|stage| stage.resistance * stage.current * stage.current);
            let links = self.links.iter().zip(&history[count..]).zip(&*link_slopes);
            let links = links.map(|((link, state), slope)| link.rate * (state + heat.span * slope).powi(2));
            let loss = self.series * current * current + self.leak * core * core + stages.chain(links).sum::<f64>();
            link_slopes[self.links.len()] = heat.slope(loss, history[count + self.links.len()]);
        }
    }

    /// A bound, in V, on the error left by having taken the values at a guess.
    #[inline]
    pub fn defect(&self) -> f64 {
        let of = |varying: &Varying| {
            let stage = &self.stages[varying.stage];
            let miss = (stage.voltage - varying.taken_at).abs();
            let own = 0.5 * varying.charge.steepness * miss
                + varying.resistance.steepness * (stage.current * stage.resistance).abs();
            let drop = (self.voltage - stage.voltage).abs() + self.leak * self.core.resistance * stage.voltage.abs();
            miss * (own * stage.visibility + if varying.stage == self.main { self.steepness * drop } else { 0.0 })
        };
        let main = self.stages[self.main].voltage;
        let warming = self.heat.as_ref().map_or(0.0, |heat| heat.defect(main, (self.voltage - main).abs()));
        self.varying.iter().map(of).sum::<f64>() + warming + self.sections.as_ref().map_or(0.0, Sectioned::defect)
    }

    /// The size, in V, of a deviation of the states.
    pub fn size(&self, deviation: &[f64]) -> f64 {
        let weights = self.stages.iter().map(|stage| stage.elastance * stage.visibility);
        let weights =
            weights.chain(self.links.iter().map(|link| link.gain)).chain(self.heat.as_ref().map(|heat| heat.weight));
        let lagging = self.sections.as_ref().map_or(0.0, |sections| sections.size(&deviation[self.stages.len()..]));
        weights.zip(deviation).map(|(weight, x)| (weight * x).abs()).sum::<f64>() + lagging
    }

    /// E = ∫ u dq = u·q − ∫ Q du, in J. The second form hardly feels an error in u.
    pub fn energy(&self, states: &[f64]) -> f64 {
        let (charges, links) = states.split_at(self.stages.len());
        let of = |(k, (stage, charge)): (usize, (&Stage, &f64))| match self.varying.iter().find(|own| own.stage == k) {
            Some(own) if own.charge.varies() => {
                let inside = self.span.clamp(own.settled);
                let ((edge, capacitance), beyond) = (own.charge.with_slope(inside), own.settled - inside);
                own.settled * charge - own.charge.integral(inside) - (edge + 0.5 * capacitance * beyond) * beyond
            }
            _ => 0.5 * stage.elastance * charge * charge,
        };
        let stages = self.stages.iter().zip(charges).enumerate().map(of);
        match &self.sections {
            Some(sections) => stages.skip(1).sum::<f64>() + sections.energy(charges[0], links),
            None => stages.chain(links[..self.links.len()].iter().map(|x| 0.5 * x * x)).sum(),
        }
    }

    /// Raises every capacitor but the redox one by a voltage. With sections, that is their u.
    pub fn raise(&mut self, voltage: f64, states: &mut [f64]) {
        let count = self.stages.len() - usize::from(self.redox.is_some());
        for (k, (stage, charge)) in self.stages.iter().zip(states).enumerate().take(count) {
            match self.varying.iter_mut().find(|own| own.stage == k) {
                Some(own) => {
                    let before = stored(&own.charge, self.span, own.settled);
                    own.settled += voltage;
                    *charge += stored(&own.charge, self.span, own.settled) - before;
                }
                None => *charge += voltage / stage.elastance,
            }
        }
    }

    /// Keeps the last solution's voltages, which the error estimate overwrites.
    pub fn hold(&mut self) {
        self.varying.iter_mut().for_each(|varying| varying.taken_at = self.stages[varying.stage].voltage);
        self.sections.iter_mut().for_each(Sectioned::hold);
        self.heat.iter_mut().for_each(|heat| heat.taken_at = heat.found);
        self.held = self.voltage;
    }

    /// Makes the held solution the start of the next step.
    pub fn settle(&mut self) {
        self.varying.iter_mut().for_each(|varying| varying.settled = varying.taken_at);
        self.sections.iter_mut().for_each(Sectioned::settle);
        self.heat.iter_mut().for_each(|heat| heat.settled = heat.taken_at);
        self.settled = self.held;
    }
}

/// Q(v), with the capacitance held at its edge value beyond the span.
fn stored(charge: &Curve, span: Span, voltage: f64) -> f64 {
    let inside = span.clamp(voltage);
    let (edge, capacitance) = charge.with_slope(inside);
    edge + capacitance * (voltage - inside)
}
