//! Known cells through each kind of test, with noise, an offset of the current, and coarse rows.
//!
//! The cells are integrated here and not by the solver, and their loads switch between rows, as real ones do.

use crate::sandbox::log_text;
use scspice::{Fit, FitOptions, FittedFigure, Measurement, ReadOptions};
use scspice_common::random::Random;

/// The highest voltage of every test, in V.
const TOP: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    ConstantCurrent,
    Cycles,
    Resistor,
    Sweep,
    VoltageStep,
    Pulses,
    ChargeAndHold,
}

const KINDS: [Kind; 7] = [
    Kind::ConstantCurrent,
    Kind::Cycles,
    Kind::Resistor,
    Kind::Sweep,
    Kind::VoltageStep,
    Kind::Pulses,
    Kind::ChargeAndHold,
];

#[derive(Clone, Copy)]
pub enum Load {
    Current(f64),
    /// A source that starts at a voltage in V, and moves at a rate in V/s.
    Ramp(f64, f64),
    Resistor(f64),
    /// A current in A, until the voltage in V is reached and held.
    Charger(f64, f64),
}

/// A resistance in series with C = capacitance·(1 + growth·(v/TOP − 1/2)), and a conductance across that.
#[derive(Clone, Copy, Debug)]
pub struct KnownCell {
    pub resistance: f64,
    pub capacitance: f64,
    pub growth: f64,
    pub conductance: f64,
}

impl KnownCell {
    pub fn plain(resistance: f64, capacitance: f64) -> Self {
        Self { resistance, capacitance, growth: 0.0, conductance: 0.0 }
    }

    fn capacitance_at(&self, voltage: f64) -> f64 {
        self.capacitance * (1.0 + self.growth * (voltage / TOP - 0.5))
    }

    fn current(&self, load: Load, elapsed: f64, inner: f64) -> f64 {
        match load {
            Load::Current(current) => current,
            Load::Ramp(from, rate) => (from + rate * elapsed - inner) / self.resistance,
            Load::Resistor(resistance) => -inner / (resistance + self.resistance),
            Load::Charger(current, voltage) => current.min((voltage - inner) / self.resistance),
        }
    }

    /// Rows of time, voltage and current, `interval` s apart, through loads that each last a time in s.
    pub fn log(&self, mut inner: f64, loads: &[(Load, f64)], interval: f64) -> Vec<[f64; 3]> {
        let (mut rows, mut start, mut time) = (Vec::new(), 0.0, 0.0);
        let longest_step = (0.2 * self.resistance * self.capacitance).min(interval / 4.0);
        for &(load, duration) in loads {
            let slope = |time: f64, inner: f64| {
                (self.current(load, time - start, inner) - self.conductance * inner) / self.capacitance_at(inner)
            };
            while time < start + duration {
                let row_time = rows.len() as f64 * interval;
                let next = row_time.min(start + duration).min(time + longest_step);
                let step = next - time;
                let k1 = slope(time, inner);
                let k2 = slope(time + step / 2.0, inner + step / 2.0 * k1);
                let k3 = slope(time + step / 2.0, inner + step / 2.0 * k2);
                inner += step / 6.0 * (k1 + 2.0 * k2 + 2.0 * k3 + slope(next, inner + step * k3));
                time = next;
                if time == row_time {
                    let current = self.current(load, time - start, inner);
                    rows.push([time, inner + self.resistance * current, current]);
                }
            }
            start += duration;
        }
        rows
    }
}

/// One test of one cell, as its logger recorded it.
struct Case {
    cell: KnownCell,
    text: String,
    resistor: Option<f64>,
    /// The middle of the voltages that the capacitor went through, in V.
    middle_voltage: f64,
    /// What the current sensor reads too much, in A.
    offset: f64,
    /// The time between rows over the cell's R·C.
    coarseness: f64,
}

impl Case {
    fn draw(kind: Kind, seed: u64) -> Self {
        let mut random = Random::new(100 * seed + kind as u64);
        let (capacitance, time_constant) = (random.log_between(0.01, 3000.0), random.log_between(0.2, 5.0));
        let growth = if seed % 3 == 1 { random.between(0.05, 0.3) } else { 0.0 };
        let cell = KnownCell { growth, ..KnownCell::plain(time_constant / capacitance, capacitance) };
        let coarseness = if seed % 4 == 3 { random.log_between(1.0, 30.0) } else { random.log_between(0.02, 0.5) };
        let interval = coarseness * time_constant;
        // A leg moves the voltage by half of the top, in no fewer than 40 rows and 15 time constants.
        let leg = (random.between(40.0, 300.0) * interval).max(15.0 * time_constant);
        let (current, rest) = (capacitance * TOP / 2.0 / leg, (Load::Current(0.0), random.between(0.2, 0.5) * leg));
        let (discharge, charge, rate) = (Load::Current(-current), Load::Current(current), TOP / leg);
        let resistor = (kind == Kind::Resistor).then_some(leg / capacitance);
        let pulses = if seed % 6 == 4 { 10 } else { 5 };
        let (initial, middle_voltage, loads) = match kind {
            Kind::ConstantCurrent => (TOP, 0.75 * TOP, vec![rest, (discharge, leg), rest]),
            Kind::Cycles => {
                (0.4 * TOP, 0.65 * TOP, [(charge, leg), (discharge, leg)].repeat(if seed % 6 == 4 { 9 } else { 3 }))
            }
            Kind::Resistor => (TOP, 0.6 * TOP, vec![rest, (Load::Resistor(leg / capacitance), 2.5 * leg)]),
            Kind::Sweep => (0.0, 0.5 * TOP, [(Load::Ramp(0.0, rate), leg), (Load::Ramp(TOP, -rate), leg)].repeat(2)),
            Kind::VoltageStep => {
                let held = |voltage: f64| (Load::Ramp(voltage, 0.0), leg);
                (0.0, 0.5 * TOP, vec![(Load::Ramp(0.0, 0.0), rest.1), held(TOP), held(0.0)])
            }
            Kind::Pulses => (TOP, 0.75 * TOP, [rest, (discharge, leg / pulses as f64)].repeat(pulses)),
            Kind::ChargeAndHold => {
                (0.5 * TOP, 0.75 * TOP, vec![rest, (Load::Charger(current, TOP), 2.0 * leg), (discharge, leg)])
            }
        };
        let rows = cell.log(initial, &loads, interval);
        let full_scale = if kind == Kind::VoltageStep { TOP / cell.resistance } else { current };
        let offset =
            if seed % 2 == 1 || seed.is_multiple_of(5) { random.between(-0.08, 0.08) * full_scale } else { 0.0 };
        let noise = if seed % 7 == 2 { 0.0 } else { random.log_between(3e-5, 1e-3) };
        let mut noisy = |[time, voltage, current]: [f64; 3]| {
            [
                time,
                voltage + noise * TOP * random.normal(),
                current + offset + 3.0 * noise * full_scale * random.normal(),
            ]
        };
        let rows = Vec::from_iter(rows.into_iter().map(&mut noisy));
        let text = match resistor {
            Some(_) => {
                format!(
                    "time,voltage\n{}",
                    String::from_iter(rows.iter().map(|row| format!("{},{}\n", row[0], row[1])))
                )
            }
            None => log_text(&rows),
        };
        Self { cell, text, resistor, middle_voltage, offset: if resistor.is_some() { 0.0 } else { offset }, coarseness }
    }

    fn fit(&self) -> Result<Fit, scspice::Error> {
        let mut reading = ReadOptions::default();
        reading.resistor = self.resistor.into_iter().collect();
        scspice::fit(&[Measurement::parse("log.csv", self.text.as_bytes(), &reading)?], &FitOptions::default())
    }

    /// What is wrong with the fit. The cell's own values are held to the truth, since those are what a library has.
    fn faults(&self, fit: &Fit) -> Vec<String> {
        let figures = fit.cell.describe(Some(self.middle_voltage), None).unwrap().figures;
        let mut faults = Vec::new();
        let mut check = |name: &str, figure: &Option<FittedFigure>, value: f64, truth: f64, must_be_measured: bool| {
            let figure = figure.as_ref().unwrap();
            let allowed = (3.0 * figure.standard_error.unwrap_or(0.0)).max(0.05 * truth);
            if figure.measured && (value - truth).abs() > allowed {
                faults.push(format!("{name} is {value:.4e}, not {truth:.4e} within {allowed:.2e}"));
            }
            if !figure.measured && must_be_measured {
                faults.push(format!("{name} is not measured: {}", figure.method));
            }
            if !figure.agrees && (value / truth - 1.0).abs() < 0.05 {
                faults.push(format!("{name} is right, and said to disagree with {:?}", figure.direct));
            }
        };
        let is_fine = self.coarseness < 0.5;
        check("C", &fit.capacitance, figures.capacitance, self.cell.capacitance_at(self.middle_voltage), is_fine);
        check("ESR", &fit.esr, figures.esr, self.cell.resistance, is_fine);
        if let Some(found) = fit.residuals.current_offset().filter(|_| self.offset == 0.0) {
            faults.push(format!("an offset of {found} A is invented"));
        }
        faults
    }
}

fn sweep(seeds: std::ops::Range<u64>) {
    let (mut faults, mut cases, mut unmeasured) = (Vec::new(), 0, [0; 2]);
    for (seed, kind) in seeds.flat_map(|seed| KINDS.map(|kind| (seed, kind))) {
        let case = Case::draw(kind, seed);
        let found = match case.fit() {
            Ok(fit) => {
                for (count, figure) in unmeasured.iter_mut().zip([&fit.capacitance, &fit.esr]) {
                    *count += usize::from(figure.as_ref().is_some_and(|figure| !figure.measured));
                }
                case.faults(&fit)
            }
            // A step that has died away by the next row leaves nothing to fit.
            Err(_) if kind == Kind::VoltageStep && case.coarseness > 3.0 => Vec::new(),
            Err(error) => vec![error.to_string()],
        };
        if !found.is_empty() {
            let about = format!("rows {:.2} RC apart, offset {:.2e}", case.coarseness, case.offset);
            faults.push(format!("{kind:?} {seed}, {about}, {:.3?}: {}", case.cell, found.join("; ")));
        }
        cases += 1;
    }
    println!("{cases} cases; C and ESR are not measured in {unmeasured:?}");
    assert!(faults.is_empty(), "{} of {cases}:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn each_kind_of_test_gives_the_cell_or_says_that_it_cannot() {
    sweep(0..12);
}

#[test]
#[ignore = "takes minutes; run by `make matrix`"]
fn many_more_known_cells() {
    sweep(12..100);
}
