//! The models against the papers and their own equations, and the cell file.

use scspice_cell::{Cell, Complex64, Law, builtin};
use scspice_fixtures::random_cell;
use std::f64::consts::TAU;

fn close(actual: f64, expected: f64, relative: f64) {
    assert!((actual / expected - 1.0).abs() <= relative, "{actual} is not {expected}");
}

#[test]
fn every_built_in_file_is_valid_and_has_its_name() {
    let loaded: Vec<_> = builtin::all().map(|cell| cell.name().to_owned()).collect();
    assert_eq!(loaded, builtin::names().collect::<Vec<_>>());
}

#[test]
fn the_pore_equals_a_fine_transmission_line() {
    let cell = builtin::find("kim-2600f-fixed").unwrap();
    for frequency in [1e-5, 1e-2, 1.0, 30.0] {
        let s = Complex64::new(0.0, TAU * frequency);
        let (r, y) = (0.393e-3 / 4000.0, 2705.0 * s.powf(0.9879) / 4000.0);
        let line = (1..4000).fold(y.inv(), |z, _| ((z + r).inv() + y).inv()) + r / 2.0;
        let expected = s * 65.8e-9 + 0.329e-3 + line;
        assert!((cell.impedance(frequency, 1.0, 25.0) / expected - 1.0).norm() < 1e-6, "{frequency} Hz");
    }
}

#[test]
fn gradients_match_central_differences() {
    for seed in 0..48 {
        let model = random_cell(seed).unwrap().small_signal(1.0, 25.0);
        for omega in [1e-4, 0.3, 50.0, 1e4] {
            let mut gradient = Vec::new();
            let z = model.gradient(omega, &mut gradient);
            assert!((z / model.impedance(omega) - 1.0).norm() < 1e-12);
            assert_eq!(gradient.len(), model.parameters().len());
            for ((key, value), partial) in model.parameters().into_iter().zip(gradient) {
                let nudged = |by: f64| model.map(|other, x| if other == key { x * by } else { *x }).impedance(omega);
                let difference = (nudged(1.0 + 1e-6) - nudged(1.0 - 1e-6)) / 2e-6;
                assert!((partial * value - difference).norm() < 1e-7 * z.norm(), "seed {seed}, {key}");
            }
        }
    }
}

#[test]
fn charge_and_energy_follow_equations_4_to_7_of_islam() {
    let figures = builtin::find("zubieta-470f").unwrap().figures(2.0, 25.0);
    close(figures.capacitance, 970.0, 1e-12);
    close(figures.charge_equivalent_capacitance, 590.0 + 190.0, 1e-9);
    close(figures.energy_equivalent_capacitance, 590.0 + 190.0 * 4.0 / 3.0, 1e-9);
    close(figures.energy, 590.0 * 2.0 + 190.0 * 8.0 / 3.0, 1e-9);
}

#[test]
fn the_transfer_function_is_equation_29_of_orzylowski() {
    let function = builtin::find("cole-100mf").unwrap().transfer_function(0.0, 25.0).unwrap();
    assert_eq!(function.nb, [1.0, 0.705, 0.0]);
    function.b.iter().zip([5.01, 4.67, 1.0]).for_each(|(&b, printed)| close(b, printed, 1e-3));
    close(function.a[0], 0.1, 1e-12);
    close(function.a[2], 5e-8, 1e-12);
}

#[test]
fn the_file_round_trips() {
    for seed in 0..200 {
        let plain = random_cell(seed).unwrap();
        let model = plain.model().map(|key, law| match key.name {
            "rs" | "leakage" => Law { per_volt: -0.01, per_kelvin: -0.02, ..law.clone() },
            _ => law.clone(),
        });
        let mut cell = Cell::new(plain.name(), plain.rated_voltage(), model).unwrap();
        cell.source = Some("Würth \"25 F\"\r\n*# \\ \u{1F50B}".into());
        cell.coverage.whole.band = Some([0.015, 1e4]);
        assert_eq!(Cell::from_toml(&cell.to_toml(), "cell").unwrap(), cell);
    }
}

#[test]
fn the_table_form_has_its_value_at_the_stated_point() {
    let text = "format = 1\nname = 'a'\nrated_voltage = 2.7\n[model]\nkind = 'branches'\n[[model.branches]]\nc = 1\nr \
                = { value = '2 Ohm', per_volt = -0.5, per_kelvin = -0.03, at_voltage = 2.5, at_temperature = '45 C' }";
    let cell = Cell::from_toml(text, "cell").unwrap();
    close(cell.impedance(1.0, 2.5, 45.0).re, 2.0, 1e-12);
    close(cell.impedance(1.0, 1.5, 55.0).re, 2.0 * (0.5f64 - 0.3).exp(), 1e-12);
}

#[test]
fn laws_hold_their_edge_value() {
    let cell = builtin::find("zubieta-470f").unwrap();
    close(cell.capacitance(-50.0, 25.0), 590.0 - 190.0 * 0.23, 1e-12);
    close(cell.capacitance(50.0, 25.0), 590.0 + 190.0 * 2.53, 1e-12);
}
