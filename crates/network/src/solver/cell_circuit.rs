//! One network's equations for an implicit stage: x = history + dt·dx/dt.
//!
//! The states are the charge of each capacitor, then x = √C·u of each link, then those of any sections, or else
//! the rise in temperature.

use super::balancing::Balancing;
use super::compiled_law::CompiledLaw;
use super::implicit::{AT_LAST_SOLUTION, Thevenin, extrapolate};
use super::initial_state::InitialState;
use super::leakage::Leakage;
use super::sections_circuit::SectionsCircuit;
use super::thermal_node::{RelativeChange, ThermalNode};
use crate::{Balancer, Network};
use scspice_cell::Span;

/// A series resistor and its capacitor: a branch, or one stage of a ladder.
#[derive(Clone, Debug)]
struct RcPair {
    /// Whether the resistor hangs on the previous capacitor, and not on the core node where the arms meet.
    is_chained: bool,
    /// The share of an error in this capacitor's voltage that can reach the pins.
    visibility: f64,
    resistance: f64,
    /// The capacitor's tangent is u = intercept + elastance·q, in V, 1/F and C.
    intercept: f64,
    elastance: f64,
    /// The equivalent of the capacitor with all that lies beyond it.
    downstream: Thevenin,
    /// 1 / (resistance + downstream.resistance), in S.
    conductance: f64,
    /// The current through the resistor in the last solution, in A.
    current: f64,
    /// The capacitor's voltage in the last solution, in V.
    voltage: f64,
}

/// The laws of a pair whose values follow its voltage or the temperature. The main capacitor always has them.
#[derive(Clone, Debug)]
struct PairLaws {
    /// The pair's position in [`CellCircuit::pairs`].
    pair: usize,
    resistance: CompiledLaw,
    charge: CompiledLaw,
    /// The voltage at which the laws were evaluated, in V.
    guessed_voltage: f64,
    /// The voltage at the start of the step, in V.
    accepted_voltage: f64,
}

/// A [`crate::Link`], for which dx/dt = gain·i − rate·x and u = gain·x.
#[derive(Clone, Debug)]
struct LinkCircuit {
    r: CompiledLaw,
    tau: CompiledLaw,
    /// 1/√C, in 1/√F.
    gain: f64,
    /// 1/tau, in 1/s.
    rate: f64,
    /// 1 / (1 + dt·rate), the share of the history that is left after the stage.
    decay: f64,
}

#[derive(Clone, Debug)]
pub struct CellCircuit {
    span: Span,
    /// The pairs of all arms, one arm after the other.
    pairs: Vec<RcPair>,
    pair_laws: Vec<PairLaws>,
    links: Vec<LinkCircuit>,
    /// Sections take the place of the first pair, and keep its charge.
    sections: Option<SectionsCircuit>,
    resistors: Vec<CompiledLaw>,
    leakage: Leakage,
    /// The resistance of the redox branch, which is the last pair.
    redox: Option<CompiledLaw>,
    /// The position of the main capacitor's pair.
    main_pair: usize,
    /// The greatest steepness among the laws that follow the main capacitor, in 1/V.
    follower_steepness: f64,
    series_resistance: f64,
    /// The dt of the present stage, in s.
    dt: f64,
    /// The part of the leakage's intercept that counts in the present solution, in A.
    leakage_intercept: f64,
    pub balancing: Option<Balancing>,
    /// The equivalent of the arms and the leakage, at the node where they meet.
    core: Thevenin,
    /// The equivalent at the pins, without the balancing resistor.
    without_balance: Thevenin,
    thermal: Option<ThermalNode>,
    /// Whether each solution sums its heat, as it always does for a cell that warms by it.
    pub sums_heat: bool,
    /// The power that the resistors turn to heat in the last solution, in W. It includes the balancing resistor's.
    pub heat: f64,
    /// The voltage across the pins in the last solution, in V.
    pub solved_voltage: f64,
    /// The voltage across the pins in the saved solution, in V.
    saved_voltage: f64,
    /// The voltage across the pins at the start of the step, in V.
    pub accepted_voltage: f64,
}

impl CellCircuit {
    /// Builds the circuit and pushes its initial states. A network that has no ambient and is not held at one
    /// temperature needs [`Self::set_ambient`].
    pub fn new(network: &Network, balancer: Option<Balancer>, initial: InitialState, states: &mut Vec<f64>) -> Self {
        let (span, first_state) = (network.span, states.len());
        let (pairs, pair_laws) = build_pairs(network, initial, states);
        let compile = |law| CompiledLaw::new(law, span);
        let mut links = Vec::new();
        for link in &network.links {
            links.push(LinkCircuit { r: compile(&link.r), tau: compile(&link.tau), gain: 0.0, rate: 0.0, decay: 0.0 });
            states.push(0.0);
        }
        let mut sections_circuit = None;
        if let Some(sections) = &network.sections {
            let (capacitance, u) = (1.0 / pairs[0].elastance, sections.u_at_rest(initial.voltage));
            states[first_state] = capacitance * u;
            states.extend(sections.lags[1..].iter().map(|_| 0.0));
            sections_circuit = Some(SectionsCircuit::new(sections, capacitance, u));
        }
        if network.thermal.is_some() {
            states.push(0.0);
        }
        let resistors: Vec<_> = network.resistors.iter().map(compile).collect();
        let leakage = Leakage::new(network.leakage.as_ref(), span, initial.voltage);
        let redox = network.redox.as_ref().map(|branch| compile(&branch.r));
        let followers = links.iter().flat_map(|link| [&link.r, &link.tau]).chain(&resistors).chain(&redox);
        let mut cell = Self {
            span,
            follower_steepness: followers.map(|law| law.steepness).fold(0.0, f64::max),
            pairs,
            pair_laws,
            links,
            sections: sections_circuit,
            resistors,
            leakage,
            redox,
            main_pair: network.main_capacitor(),
            series_resistance: 0.0,
            dt: 0.0,
            leakage_intercept: 0.0,
            sums_heat: false,
            heat: 0.0,
            balancing: balancer.map(|balancer| Balancing::new(balancer, initial.voltage)),
            core: Thevenin::default(),
            without_balance: Thevenin::default(),
            thermal: network.thermal.map(|thermal| ThermalNode::new(thermal, network.rated_voltage)),
            solved_voltage: initial.voltage,
            saved_voltage: initial.voltage,
            accepted_voltage: initial.voltage,
        };
        cell.preheat(0.0, &mut states[first_state..]);
        cell.evaluate_followers(span.clamp(initial.voltage));
        cell.linearise(AT_LAST_SOLUTION);
        cell
    }

    /// Makes a settled cell start `rise` K above its ambient, at the same voltages.
    pub fn preheat(&mut self, rise: f64, states: &mut [f64]) {
        let Some(temperature) = self.thermal.as_ref().map(|thermal| thermal.temperature(rise)) else { return };
        // The change over 2 K stands for that over 1 K, which leaves room for a steeper slope at other temperatures.
        self.set_temperature(temperature + 2.0);
        let change_per_kelvin = self.set_temperature(temperature);
        self.recharge(states);
        if let (Some(thermal), Some(state)) = (&mut self.thermal, states.last_mut()) {
            thermal.guessed_rise = rise;
            thermal.solved_rise = rise;
            thermal.accepted_rise = rise;
            thermal.change_per_kelvin = change_per_kelvin;
            *state = rise;
        }
    }

    /// Gives each capacitor the charge that it has at its voltage and the present temperature.
    pub fn recharge(&self, states: &mut [f64]) {
        for laws in &self.pair_laws {
            states[laws.pair] = stored_charge(&laws.charge, self.span, laws.accepted_voltage);
        }
    }

    /// Puts the cell in surroundings of `ambient` °C. One that heats keeps its temperature, and any other takes that.
    pub fn set_ambient(&mut self, ambient: f64, states: &mut [f64]) {
        if let (Some(thermal), Some(rise)) = (&mut self.thermal, states.last_mut()) {
            *rise += thermal.move_ambient(ambient);
            return;
        }
        self.set_temperature(ambient);
        let main = self.pair_laws.iter().find(|laws| laws.pair == self.main_pair);
        self.evaluate_followers(self.span.clamp(main.map_or(0.0, |laws| laws.accepted_voltage)));
    }

    /// Evaluates every law at `temperature` °C from now on, and returns how far that moves them.
    fn set_temperature(&mut self, temperature: f64) -> RelativeChange {
        let mut change = RelativeChange::default();
        for laws in &mut self.pair_laws {
            change.capacitance = change.capacitance.max(laws.charge.set_temperature(temperature));
            change.resistance = change.resistance.max(laws.resistance.set_temperature(temperature));
        }
        let links = self.links.iter_mut().flat_map(|link| [&mut link.r, &mut link.tau]);
        let followers = links.chain(&mut self.resistors).chain(&mut self.leakage.resistance).chain(&mut self.redox);
        // `for_each` runs each part of a chain as a loop of its own, which is faster than `for`.
        followers.for_each(|law| change.resistance = change.resistance.max(law.set_temperature(temperature)));
        change
    }

    /// The temperature in the last solution, in °C, if the cell heats.
    pub fn solved_temperature(&self) -> Option<f64> {
        self.thermal.as_ref().map(|thermal| thermal.temperature(thermal.solved_rise))
    }

    /// The temperature at the start of the step, in °C, if the cell heats.
    pub fn accepted_temperature(&self) -> Option<f64> {
        self.thermal.as_ref().map(|thermal| thermal.temperature(thermal.accepted_rise))
    }

    /// Heats the cell by `loss` W more than its currents do.
    pub fn set_extra_loss(&mut self, loss: f64) {
        if let Some(thermal) = &mut self.thermal {
            thermal.extra_loss = loss;
        }
    }

    pub fn state_count(&self) -> usize {
        self.pairs.len()
            + self.links.len()
            + usize::from(self.thermal.is_some())
            + self.sections.as_ref().map_or(0, SectionsCircuit::state_count)
    }

    /// The cell's sections, if they take all of the current, so that their states have a closed form.
    pub fn closed_form_sections(&mut self) -> Option<&mut SectionsCircuit> {
        let has_shunt = self.leakage.resistance.is_some() || self.redox.is_some() || self.balancing.is_some();
        if has_shunt { None } else { self.sections.as_mut() }
    }

    /// Evaluates every law at a guess of its voltage and temperature, which [`extrapolate`] makes.
    #[inline]
    pub fn linearise(&mut self, extrapolation: f64) {
        if let Some(thermal) = &mut self.thermal {
            thermal.guessed_rise = extrapolate(thermal.accepted_rise, thermal.solved_rise, extrapolation);
            let temperature = thermal.temperature(thermal.guessed_rise);
            self.set_temperature(temperature);
        }
        let mut main_voltage = 0.0;
        for laws in &mut self.pair_laws {
            let pair = &mut self.pairs[laws.pair];
            laws.guessed_voltage = extrapolate(laws.accepted_voltage, pair.voltage, extrapolation);
            let clamped = self.span.clamp(laws.guessed_voltage);
            if laws.charge.varies() {
                let (charge, capacitance) = laws.charge.value_and_slope(clamped);
                pair.elastance = 1.0 / capacitance;
                pair.intercept = clamped - charge * pair.elastance;
            }
            if laws.resistance.varies() {
                pair.resistance = laws.resistance.at(clamped);
            }
            if laws.pair == self.main_pair {
                main_voltage = clamped;
            }
        }
        if let Some(sections) = &mut self.sections {
            sections.linearise(extrapolation);
        }
        self.leakage.linearise(extrapolation);
        if let Some(balancing) = &mut self.balancing {
            balancing.linearise(extrapolation, self.accepted_voltage, self.solved_voltage);
        }
        if self.follower_steepness != 0.0 || self.thermal.is_some() {
            self.evaluate_followers(main_voltage);
        }
    }

    /// Evaluates the laws that follow the main capacitor's voltage.
    fn evaluate_followers(&mut self, main_voltage: f64) {
        self.series_resistance = self.resistors.iter().map(|law| law.at(main_voltage)).sum();
        if let (Some(law), Some(pair)) = (&self.redox, self.pairs.last_mut()) {
            pair.resistance = law.at(main_voltage);
        }
        for link in &mut self.links {
            link.rate = 1.0 / link.tau.at(main_voltage);
            link.gain = (link.r.at(main_voltage) * link.rate).sqrt();
        }
    }

    /// Sweeps toward the pins, and returns the cell's equivalent there.
    #[inline]
    pub fn reduce(&mut self, dt: f64, history: &[f64], intercept_weight: f64) -> Thevenin {
        let (charges, other_history) = history.split_at(self.pairs.len());
        self.dt = dt;
        if let Some(thermal) = &mut self.thermal {
            thermal.dt = dt;
        }
        self.leakage_intercept = intercept_weight * self.leakage.intercept;
        let (mut core_conductance, mut norton_current) = (self.leakage.conductance, -self.leakage_intercept);
        // The conductance and emf of the pair that hangs on the capacitor which comes next in the sweep.
        let mut chained_pair: Option<(f64, f64)> = None;
        for (index, (pair, charge)) in self.pairs.iter_mut().zip(charges).enumerate().rev() {
            let mut downstream = Thevenin {
                emf: intercept_weight * pair.intercept + pair.elastance * charge,
                resistance: dt * pair.elastance,
            };
            if let Some((conductance, emf)) = chained_pair {
                let divider = 1.0 / (1.0 + downstream.resistance * conductance);
                downstream = Thevenin {
                    emf: (downstream.emf + downstream.resistance * conductance * emf) * divider,
                    resistance: downstream.resistance * divider,
                };
            }
            if let (0, Some(sections)) = (index, &mut self.sections) {
                downstream = sections.reduce(dt, *charge, other_history, intercept_weight);
            }
            pair.downstream = downstream;
            // The first pair stays a Thevenin source, since it may have no resistance at all.
            if index == 0 {
                let resistance = pair.resistance + downstream.resistance;
                let divider = 1.0 / (1.0 + resistance * core_conductance);
                self.core = Thevenin {
                    emf: (downstream.emf + resistance * norton_current) * divider,
                    resistance: resistance * divider,
                };
                break;
            }
            pair.conductance = 1.0 / (pair.resistance + downstream.resistance);
            if pair.is_chained {
                chained_pair = Some((pair.conductance, downstream.emf));
            } else {
                chained_pair = None;
                core_conductance += pair.conductance;
                norton_current += pair.conductance * downstream.emf;
            }
        }
        let mut at_pins = Thevenin { emf: self.core.emf, resistance: self.core.resistance + self.series_resistance };
        for (link, state) in self.links.iter_mut().zip(other_history) {
            link.decay = 1.0 / (1.0 + dt * link.rate);
            at_pins.emf += link.gain * link.decay * state;
            at_pins.resistance += link.gain * link.gain * link.decay * dt;
        }
        self.without_balance = at_pins;
        self.balancing.as_mut().map_or(at_pins, |balancing| balancing.reduce(at_pins, intercept_weight))
    }

    /// Sweeps back from a current into the pins, and writes every dx/dt to `slopes`.
    #[inline]
    pub fn back_substitute(&mut self, mut current: f64, history: &[f64], slopes: &mut [f64]) {
        if let Some(balancing) = &self.balancing {
            current = balancing.cell_current(self.without_balance, current);
        }
        self.solved_voltage = self.without_balance.voltage(current);
        let core_voltage = self.core.voltage(current);
        self.leakage.solved_voltage = core_voltage;
        let pair_count = self.pairs.len();
        let (capacitor_currents, other_slopes) = slopes.split_at_mut(pair_count);
        // The first arm takes what the others leave, so charge is conserved to the last digit.
        let mut first_arm_current = current - self.leakage_intercept - self.leakage.conductance * core_voltage;
        for pair in self.pairs[1..].iter_mut().filter(|pair| !pair.is_chained) {
            pair.current = pair.conductance * (core_voltage - pair.downstream.emf);
            first_arm_current -= pair.current;
        }
        self.pairs[0].current = first_arm_current;
        let mut previous_voltage = 0.0;
        for (index, pair) in self.pairs.iter_mut().enumerate() {
            if pair.is_chained {
                pair.current = pair.conductance * (previous_voltage - pair.downstream.emf);
                capacitor_currents[index - 1] -= pair.current;
            }
            capacitor_currents[index] = pair.current;
            pair.voltage = pair.downstream.voltage(pair.current);
            previous_voltage = pair.voltage;
        }
        let other_history = &history[pair_count..];
        if let Some(sections) = &mut self.sections {
            return sections.back_substitute(first_arm_current, other_history, other_slopes);
        }
        for ((link, state), slope) in self.links.iter().zip(other_history).zip(&mut *other_slopes) {
            *slope = link.decay * (link.gain * current - link.rate * state);
        }
        if self.sums_heat || self.thermal.is_some() {
            let inner_heat = self.inner_heat(current, other_history, other_slopes);
            let bypassed = self.balancing.as_ref().map_or(0.0, |balancing| balancing.current(self.solved_voltage));
            self.heat = inner_heat + bypassed * self.solved_voltage;
            if let Some(thermal) = &mut self.thermal {
                other_slopes[self.links.len()] = thermal.solve(inner_heat, other_history[self.links.len()]);
            }
        }
    }

    /// The power in W that the cell's own resistors turn to heat in the last solution.
    fn inner_heat(&self, current: f64, link_history: &[f64], link_slopes: &[f64]) -> f64 {
        let of_pairs = self.pairs.iter().map(|pair| pair.resistance * pair.current * pair.current);
        let links = self.links.iter().zip(link_history).zip(link_slopes);
        let of_links = links.map(|((link, state), slope)| link.rate * (state + self.dt * slope).powi(2));
        self.series_resistance * current * current
            + self.leakage.current() * self.leakage.solved_voltage
            + of_pairs.chain(of_links).sum::<f64>()
    }

    /// A bound, in V, on the error left by having evaluated the laws at a guess.
    #[inline]
    pub fn linearisation_error(&self) -> f64 {
        let pair_error = |laws: &PairLaws| {
            let pair = &self.pairs[laws.pair];
            let guess_error = (pair.voltage - laws.guessed_voltage).abs();
            let through_pair = 0.5 * laws.charge.steepness * guess_error
                + laws.resistance.steepness * (pair.current * pair.resistance).abs();
            let drop = (self.solved_voltage - pair.voltage).abs();
            let through_followers = if laws.pair == self.main_pair { self.follower_steepness * drop } else { 0.0 };
            guess_error * (through_pair * pair.visibility + through_followers)
        };
        let main_voltage = self.pairs[self.main_pair].voltage;
        let thermal_error = match &self.thermal {
            Some(thermal) => thermal.linearisation_error(main_voltage, (self.solved_voltage - main_voltage).abs()),
            None => 0.0,
        };
        let bypass_error =
            self.balancing.as_ref().map_or(0.0, |balancing| balancing.current_error(self.solved_voltage));
        self.pair_laws.iter().map(pair_error).sum::<f64>()
            + bypass_error * self.without_balance.resistance
            + thermal_error
            + self.leakage.current_error() * self.core.resistance
            + self.sections.as_ref().map_or(0.0, SectionsCircuit::linearisation_error)
    }

    /// The size, in V, of a deviation of the states.
    pub fn voltage_norm(&self, deviation: &[f64]) -> f64 {
        let weights = (self.pairs.iter().map(|pair| pair.elastance * pair.visibility))
            .chain(self.links.iter().map(|link| link.gain))
            .chain(self.thermal.as_ref().map(|thermal| thermal.volts_per_kelvin));
        let in_sections =
            self.sections.as_ref().map_or(0.0, |sections| sections.voltage_norm(&deviation[self.pairs.len()..]));
        weights.zip(deviation).map(|(weight, deviation)| (weight * deviation).abs()).sum::<f64>() + in_sections
    }

    /// The energy in all capacitors, in J.
    pub fn energy(&self, states: &[f64]) -> f64 {
        let (charges, other_states) = states.split_at(self.pairs.len());
        let pair_energies = charges.iter().enumerate().map(|(index, &charge)| self.pair_energy(index, charge));
        match &self.sections {
            Some(sections) => pair_energies.skip(1).sum::<f64>() + sections.energy(charges[0], other_states),
            None => pair_energies.chain(other_states[..self.links.len()].iter().map(|x| 0.5 * x * x)).sum(),
        }
    }

    /// E = ∫ u dq = u·q − ∫ Q du, in J. The second form hardly feels an error in u.
    fn pair_energy(&self, index: usize, charge: f64) -> f64 {
        match self.pair_laws.iter().find(|laws| laws.pair == index) {
            Some(laws) if laws.charge.varies() => {
                let clamped = self.span.clamp(laws.accepted_voltage);
                let beyond_span = laws.accepted_voltage - clamped;
                let (edge_charge, capacitance) = laws.charge.value_and_slope(clamped);
                laws.accepted_voltage * charge
                    - laws.charge.integral(clamped)
                    - (edge_charge + 0.5 * capacitance * beyond_span) * beyond_span
            }
            _ => 0.5 * self.pairs[index].elastance * charge * charge,
        }
    }

    /// Raises every capacitor but the redox one by `voltage` V. With sections, it raises their u.
    pub fn raise_voltage(&mut self, voltage: f64, states: &mut [f64]) {
        let raised_count = self.pairs.len() - usize::from(self.redox.is_some());
        for (index, (pair, charge)) in self.pairs.iter().zip(states).enumerate().take(raised_count) {
            match self.pair_laws.iter_mut().find(|laws| laws.pair == index) {
                Some(laws) => {
                    let charge_before = stored_charge(&laws.charge, self.span, laws.accepted_voltage);
                    laws.accepted_voltage += voltage;
                    *charge += stored_charge(&laws.charge, self.span, laws.accepted_voltage) - charge_before;
                }
                None => *charge += voltage / pair.elastance,
            }
        }
    }

    /// Saves the last solution's voltages, which the error estimate overwrites. They take the place of the guesses.
    pub fn save_solution(&mut self) {
        for laws in &mut self.pair_laws {
            laws.guessed_voltage = self.pairs[laws.pair].voltage;
        }
        if let Some(sections) = &mut self.sections {
            sections.save_solution();
        }
        if let Some(thermal) = &mut self.thermal {
            thermal.guessed_rise = thermal.solved_rise;
        }
        self.leakage.save_solution();
        self.saved_voltage = self.solved_voltage;
    }

    /// Makes the saved solution the start of the next step.
    pub fn accept_saved_solution(&mut self) {
        for laws in &mut self.pair_laws {
            laws.accepted_voltage = laws.guessed_voltage;
        }
        if let Some(sections) = &mut self.sections {
            sections.accept_saved_solution();
        }
        if let Some(thermal) = &mut self.thermal {
            thermal.accepted_rise = thermal.guessed_rise;
        }
        self.leakage.accept_saved_solution();
        self.accepted_voltage = self.saved_voltage;
    }
}

/// Builds the pairs of all arms with the laws of those that need them, and pushes each capacitor's initial charge.
fn build_pairs(network: &Network, initial: InitialState, states: &mut Vec<f64>) -> (Vec<RcPair>, Vec<PairLaws>) {
    let span = network.span;
    let total_capacitance = network.capacitance(span.at(0.5));
    let instant_resistance = network.instant_resistance(span.at(0.5));
    let (mut pairs, mut pair_laws) = (Vec::new(), Vec::new());
    for (arm_index, arm) in network.all_arms().enumerate() {
        let is_redox = arm_index == network.arms.len();
        let voltage = if is_redox { initial.redox_voltage } else { initial.voltage };
        let clamped = span.clamp(voltage);
        for (depth, stage) in arm.iter().enumerate() {
            // The redox resistor follows the main capacitor, so it counts as constant in its own capacitor's voltage.
            let resistance_law = if is_redox { &stage.r.nominal(span.clamp(initial.voltage)).into() } else { &stage.r };
            let (resistance, charge) = (CompiledLaw::new(resistance_law, span), CompiledLaw::charge(&stage.c, span));
            let capacitance = charge.slope(clamped);
            states.push(stored_charge(&charge, span, voltage));
            let visibility = (instant_resistance / resistance.at(clamped)).max(capacitance / total_capacitance);
            let pair = pairs.len();
            pairs.push(RcPair {
                is_chained: depth > 0,
                visibility: if arm.len() > 1 { 1.0 } else { visibility.min(1.0) },
                resistance: resistance.at(clamped),
                intercept: 0.0,
                elastance: 1.0 / capacitance,
                downstream: Thevenin::default(),
                conductance: 0.0,
                current: 0.0,
                voltage,
            });
            if resistance.varies() || charge.varies() || pair == network.main_capacitor() {
                pair_laws.push(PairLaws {
                    pair,
                    resistance,
                    charge,
                    guessed_voltage: voltage,
                    accepted_voltage: voltage,
                });
            }
        }
    }
    (pairs, pair_laws)
}

/// Q(v) in C, with the capacitance held at its edge value beyond the span.
fn stored_charge(charge: &CompiledLaw, span: Span, voltage: f64) -> f64 {
    let clamped = span.clamp(voltage);
    let (edge_charge, capacitance) = charge.value_and_slope(clamped);
    edge_charge + capacitance * (voltage - clamped)
}
