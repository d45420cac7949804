//! What a fit says of its own result, on data from closed forms.

use scspice_cell::Complex64;
use scspice_common::random::Random;
use scspice_fit::{FitResult, ModelFamily, Options, ParameterLimit, Treatment, compare, fit};
use scspice_measure::{Data, Log, Measurement, Point, Sample, Spectrum};
use std::f64::consts::TAU;

const R: f64 = 0.05;
const C: f64 = 10.0;

fn measured(data: Data) -> Measurement {
    Measurement { name: "data".into(), data, temperature: None, rated_voltage: Some(2.7), notes: Vec::new() }
}

/// Of R and C from 10 mHz to 1 kHz, with each point's impedance times `factor`.
fn spectrum(mut factor: impl FnMut(i32) -> Complex64) -> Measurement {
    let point = |k: i32| {
        let frequency = 10f64.powf(f64::from(k) / 10.0 - 2.0);
        Point { frequency, impedance: Complex64::new(R, -1.0 / (TAU * frequency * C)) * factor(k) }
    };
    measured(Data::Spectra(vec![Spectrum::new((0..=50).map(point).collect(), Some(1.0)).unwrap()]))
}

fn one_branch(measurement: &Measurement, limits: Vec<ParameterLimit>) -> FitResult {
    let options = Options { kind: Some(ModelFamily::Branches), branches: Some(1), limits, ..Options::default() };
    fit(&[measurement], &options).unwrap()
}

#[test]
fn standard_errors_match_the_scatter_of_repeated_fits() {
    let (mut noise, mut squares) = (Random::new(1), [0.0; 2]);
    for _ in 0..60 {
        let noisy = spectrum(|_| Complex64::new(1.0 + 0.01 * noise.normal(), 0.01 * noise.normal()));
        let estimates = one_branch(&noisy, Vec::new()).estimates;
        for (sum, (name, truth)) in squares.iter_mut().zip([("branches[0].r", R), ("branches[0].c", C)]) {
            let estimate = estimates.iter().find(|estimate| estimate.name == name).unwrap();
            *sum += ((estimate.value - truth) / estimate.standard_error.unwrap()).powi(2) / 60.0;
        }
    }
    // χ²/60 lies within these but for one time in a thousand.
    assert!(squares.iter().all(|square| (0.5..1.72).contains(square)), "{squares:?}");
}

#[test]
fn a_point_that_no_passive_network_meets_is_named() {
    let is_flagged = |fitted: FitResult| fitted.notes.iter().any(|note| note.text().contains("Kramers"));
    assert!(!is_flagged(one_branch(&spectrum(|_| Complex64::ONE), Vec::new())));
    assert!(is_flagged(one_branch(&spectrum(|k| Complex64::from(if k == 30 { 1.2 } else { 1.0 })), Vec::new())));
}

#[test]
fn a_fixed_value_stays_and_a_bound_that_binds_is_marked() {
    let limits = vec![
        ParameterLimit::fixed("branches[0].r", "50 mOhm"),
        ParameterLimit::between("branches[0].c", Some(1.0), Some(9.0)),
    ];
    let estimates = one_branch(&spectrum(|_| Complex64::ONE), limits).estimates;
    let [r, c] =
        ["branches[0].r", "branches[0].c"].map(|name| estimates.iter().find(|estimate| estimate.name == name).unwrap());
    assert!((r.value - R).abs() < 1e-12 && r.standard_error.is_none());
    assert!((c.value - 9.0).abs() < 1e-4 && c.on_bound);
}

#[test]
fn a_cell_from_a_spectrum_predicts_a_discharge_and_its_standard_figures() {
    let cell = one_branch(&spectrum(|_| Complex64::ONE), Vec::new()).cell;
    let row = |k: i32| match f64::from(k) / 20.0 {
        time if time <= 1.0 => Sample { time, voltage: 2.7, current: 0.0 },
        time => Sample { time, voltage: 2.7 - R - (time - 1.0) / C, current: -1.0 },
    };
    let log = measured(Data::Logs(vec![Log::new((0..450).map(row).collect()).unwrap()]));
    let score = compare(&cell, &[&log], &Treatment::default()).unwrap().0.remove(0);
    let standard = score.standard.unwrap();
    assert!(score.rms < 1e-4 && score.was_fitted == Some(false));
    assert!((standard.capacitance / C - 1.0).abs() < 1e-6 && (standard.esr.unwrap() / R - 1.0).abs() < 1e-3);
}
