//! Leakage and the redox branch from open-circuit decays (Diab et al. 2009, doi:10.1109/TPEL.2008.2007116, section V).

use crate::dataset::{Dataset, PreparedLog};
use crate::estimate::{Covariance, Estimates, estimates};
use crate::options::{Objective, Options};
use crate::parameter::{Bounds, Parameter, VoltageSlope};
use crate::problem::FitTarget;
use crate::template::Template;
use crate::trial::{StoppingRule, Trial};
use scspice_cell::{Cell, Key, REFERENCE_TEMPERATURE, Rc, Role};
use scspice_common::least_squares::{DMatrix, DVector};
use scspice_common::{Diagnostic, refuse};
use serde::Serialize;

/// The paper's limit for the √t law, in s.
const DIFFUSION_TIME: f64 = 8.0 * 3600.0;

const STOPPING_RULE: StoppingRule = StoppingRule { max_steps: 60, tolerance: 1e-5 };
/// ln of the most that a value may change from 0 V to the rating, just within what a capacitance may.
const STEEPEST: f64 = 5.9;

/// The paper's three models of one decay.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decay {
    /// The log's name.
    pub file: String,
    /// The voltage at the start of the decay, in V.
    pub initial_voltage: f64,
    /// The decay's temperature, in °C.
    pub temperature: f64,
    /// τ/C of u = U₀·exp(−t/τ) alone, in Ω (equations 5 and 6).
    pub leakage_alone: f64,
    /// m of u = U₀ − m·√t over the first 8 h, beyond the leakage, in V/√s (equation 8).
    pub diffusion: f64,
    /// The fitted circuit's leakage resistance, in Ω.
    pub leakage: f64,
    /// The resistance of the fitted circuit's redox branch, in Ω.
    pub redox_resistance: f64,
    /// The capacitance of the fitted circuit's redox branch, in F.
    pub redox_capacitance: f64,
}

/// x = value · exp(per_volt·(U₀ − at_voltage) + per_kelvin·(T − 25 °C)) across the decays.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trend {
    /// Which of the decay's values.
    pub name: &'static str,
    /// The value at `at_voltage` and 25 °C, in SI units.
    pub value: f64,
    /// The highest initial voltage, in V.
    pub at_voltage: f64,
    /// The slope of the logarithm in 1/V, if the initial voltages differ.
    pub per_volt: Option<f64>,
    /// The slope of the logarithm in 1/K, if the temperatures differ.
    pub per_kelvin: Option<f64>,
}

/// What open-circuit decays show.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SelfDischarge {
    /// What each log shows alone.
    pub decays: Vec<Decay>,
    /// How each parameter follows voltage and temperature.
    pub trends: Vec<Trend>,
}

/// Fits each decay alone, as the paper does, and then all together.
///
/// The paper's laws are in the initial voltage and a cell's in the present one, so the cell gets the joint fit.
pub(crate) fn fit(
    base: &Cell,
    data: Dataset,
    options: &Options,
) -> Result<(Template, SelfDischarge, Estimates), Diagnostic> {
    let target = |data: Dataset| FitTarget::new(data, Objective::Relative, &options.progress);
    let fitted = |target: &FitTarget, [leakage, r, c]: [Parameter; 3]| {
        let mut template = Template::all_fixed(base);
        (template.model.leakage, template.model.redox) = (Some(leakage), Some(Rc { r, c }));
        let initial_kinds: Vec<_> = target.data.logs.iter().map(|log| log.initial_kinds.assumed).collect();
        let trial = Trial::new(template.with_limits(&options.limits)?.unwrap_or(template), &initial_kinds);
        let round = |trial: Trial| trial.descend(target, STOPPING_RULE).calibrate(target);
        Ok::<_, Diagnostic>(round(round(trial)))
    };
    let free = |value| Parameter::free(Key::new("r", Role::Resistance), value);
    let mut decays = Vec::new();
    for log in &data.logs {
        let (first, last) = (log.record.samples[0], log.record.samples[log.record.samples.len() - 1]);
        if !(0.0 < last.voltage && last.voltage < first.voltage) {
            refuse!("{}: the voltage of an open circuit must decay, and stay above 0 V", log.name);
        }
        let (capacitance, fall) =
            (base.capacitance(first.voltage, log.temperature()), (first.voltage / last.voltage).ln());
        let alone = target(data.subset(Vec::new(), vec![log.clone()]));
        let start = |tau: f64| {
            [2.0 * last.time / (fall * capacitance), 2.0 * tau / (fall * capacitance), 0.5 * fall * capacitance]
                .map(free)
        };
        let trials = [0.01, 0.1].map(|part| fitted(&alone, start(part * last.time)));
        let [early, late] = trials;
        let best = [early?, late?].into_iter().min_by(|a, b| a.mean_square.logs.total_cmp(&b.mean_square.logs));
        let values = best.map(|best| best.template.values_at(0.0));
        if let Some((leakage, redox)) = values.and_then(|values| values.leakage.zip(values.redox)) {
            decays.push(decay(log, capacitance, leakage, &redox));
        }
    }
    let trends = [
        trend("leakage", &decays, |decay| decay.leakage),
        trend("redox.r", &decays, |decay| decay.redox_resistance),
        trend("redox.c", &decays, |decay| decay.redox_capacitance),
        trend("diffusion", &decays, |decay| decay.diffusion),
    ];
    let parameter = |trend: &Trend| Parameter {
        voltage_slope: trend.per_volt.map(|_| VoltageSlope {
            slope: 0.0,
            pivot: 0.0,
            bounds: Bounds { low: -STEEPEST, high: STEEPEST },
        }),
        ..free(trend.value).with_terms(1).with_temperature_slope_if(trend.per_kelvin.is_some())
    };
    let all = target(data);
    let joint = fitted(&all, [&trends[0], &trends[1], &trends[2]].map(parameter))?;
    let estimates = estimates(&Covariance::of(&joint, &all), &all.data);
    Ok((joint.template, SelfDischarge { decays, trends: trends.into() }, estimates))
}

fn decay(log: &PreparedLog, capacitance: f64, leakage: f64, redox: &Rc<f64>) -> Decay {
    let (samples, initial_voltage) = (&log.record.samples, log.record.samples[0].voltage);
    let slope = |pairs: &mut dyn Iterator<Item = (f64, f64)>| {
        let (along, square) = pairs.fold((0.0, 0.0), |(along, square), (x, y)| (along + x * y, square + x * x));
        along / square
    };
    let rate =
        slope(&mut samples.iter().filter(|s| s.voltage > 0.0).map(|s| (s.time, (initial_voltage / s.voltage).ln())));
    let early = samples.iter().enumerate().take_while(|(k, sample)| *k < 2 || sample.time <= DIFFUSION_TIME);
    let diffusion = slope(
        &mut early
            .map(|(_, s)| (s.time.sqrt(), initial_voltage * (-s.time / (leakage * capacitance)).exp() - s.voltage)),
    );
    Decay {
        file: log.name.clone(),
        initial_voltage,
        temperature: log.temperature(),
        leakage_alone: 1.0 / (rate * capacitance),
        diffusion,
        leakage,
        redox_resistance: redox.r,
        redox_capacitance: redox.c,
    }
}

/// A straight line through the logarithms.
fn trend(name: &'static str, decays: &[Decay], of: fn(&Decay) -> f64) -> Trend {
    let at_voltage = decays.iter().map(|decay| decay.initial_voltage).fold(0.0, f64::max);
    let by_voltage = decays.iter().any(|decay| decay.initial_voltage < 0.95 * at_voltage);
    let by_temperature = decays.iter().any(|decay| (decay.temperature - decays[0].temperature).abs() > 5.0);
    let basis = DMatrix::from_fn(decays.len(), 3, |row, column| {
        let Decay { initial_voltage, temperature, .. } = decays[row];
        [
            1.0,
            f64::from(by_voltage) * (initial_voltage - at_voltage),
            f64::from(by_temperature) * (temperature - REFERENCE_TEMPERATURE),
        ][column]
    });
    let logs = DVector::from_iterator(decays.len(), decays.iter().map(|decay| of(decay).max(1e-30).ln()));
    let factor = (basis.tr_mul(&basis) + DMatrix::identity(3, 3) * 1e-10).cholesky();
    let line = factor.map_or(DVector::zeros(3), |factor| factor.solve(&basis.tr_mul(&logs)));
    Trend {
        name,
        value: line[0].exp(),
        at_voltage,
        per_volt: by_voltage.then_some(line[1]),
        per_kelvin: by_temperature.then_some(line[2]),
    }
}
