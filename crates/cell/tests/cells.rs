//! The models against the papers and their own equations, and the cell file.

use scspice_cell::{Cell, Complex64, Key, Law, Role, builtin};
use scspice_fixtures::random_cell;
use std::f64::consts::TAU;

fn assert_close(actual: f64, expected: f64, relative: f64) {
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
        let mut ladder = y.inv();
        for _ in 1..4000 {
            ladder = ((ladder + r).inv() + y).inv();
        }
        let line = ladder + r / 2.0;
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
            let z = scspice_cell::Sweep::new(&model).gradient(omega, &mut gradient);
            assert!((z / model.impedance(omega) - 1.0).norm() < 1e-12);
            assert_eq!(gradient.len(), model.parameters().len());
            for ((key, value), partial) in model.parameters().into_iter().zip(gradient) {
                let nudged = |factor: f64| {
                    model
                        .map(|other, &parameter| if other == key { parameter * factor } else { parameter })
                        .impedance(omega)
                };
                let difference = (nudged(1.0 + 1e-6) - nudged(1.0 - 1e-6)) / 2e-6;
                assert!((partial * value - difference).norm() < 1e-7 * z.norm(), "seed {seed}, {key}");
            }
        }
    }
}

#[test]
fn charge_and_energy_follow_equations_4_to_7_of_islam() {
    let figures = builtin::find("zubieta-470f").unwrap().figures(2.0, 25.0);
    assert_close(figures.capacitance, 970.0, 1e-12);
    assert_close(figures.charge_equivalent_capacitance, 590.0 + 190.0, 1e-9);
    assert_close(figures.energy_equivalent_capacitance, 590.0 + 190.0 * 4.0 / 3.0, 1e-9);
    assert_close(figures.energy, 590.0 * 2.0 + 190.0 * 8.0 / 3.0, 1e-9);
}

#[test]
fn the_transfer_function_is_equation_29_of_orzylowski() {
    let function = builtin::find("cole-100mf").unwrap().transfer_function(0.0, 25.0).unwrap();
    assert_eq!(function.nb, [1.0, 0.705, 0.0]);
    for (&coefficient, published) in function.b.iter().zip([5.01, 4.67, 1.0]) {
        assert_close(coefficient, published, 1e-3);
    }
    assert_close(function.a[0], 0.1, 1e-12);
    assert_close(function.a[2], 5e-8, 1e-12);
}

#[test]
fn the_file_round_trips() {
    for seed in 0..200 {
        let plain = random_cell(seed).unwrap();
        let model = plain.model().map(|key, law| {
            if [Key::SERIES_RESISTANCE, Key::LEAKAGE].contains(&key) {
                Law { per_volt: -0.01, per_kelvin: -0.02, ..law.clone() }
            } else {
                law.clone()
            }
        });
        let mut cell = Cell::new(plain.name(), plain.rated_voltage(), model).unwrap();
        cell.source = Some("Würth \"25 F\"\r\n*# \\ \u{1F50B}".into());
        cell.coverage.overall.band = Some([0.015, 1e4]);
        assert_eq!(Cell::from_toml(&cell.to_toml(), "cell").unwrap(), cell);
    }
}

#[test]
fn the_table_form_has_its_value_at_the_stated_point() {
    let text = "format = 1\nname = 'a'\nrated_voltage = 2.7\n[model]\nkind = 'branches'\n[[model.branches]]\nc = 1\nr \
                = { value = '2 Ohm', per_volt = -0.5, per_kelvin = -0.03, at_voltage = 2.5, at_temperature = '45 C' }";
    let cell = Cell::from_toml(text, "cell").unwrap();
    assert_close(cell.impedance(1.0, 2.5, 45.0).re, 2.0, 1e-12);
    assert_close(cell.impedance(1.0, 1.5, 55.0).re, 2.0 * (0.5f64 - 0.3).exp(), 1e-12);
}

/// With k times each resistance and inductance and 1/k times each capacitance, any circuit has k times the impedance.
/// So a parameter that is declared with the wrong dimension shows here.
#[test]
fn the_declared_roles_scale_the_impedance() {
    for seed in 0..48 {
        let model = random_cell(seed).unwrap().small_signal(1.0, 25.0);
        let scaled = model.map(|key, &parameter| match key.role() {
            Role::Inductance | Role::Resistance => parameter * 3.0,
            Role::Capacitance => parameter / 3.0,
            Role::Time | Role::Exponent => parameter,
        });
        for omega in [1e-4, 0.3, 50.0, 1e4] {
            assert!((scaled.impedance(omega) / model.impedance(omega) - 3.0).norm() < 1e-9, "seed {seed}");
        }
    }
}

#[test]
fn a_cell_is_read_from_bytes_and_errors_name_its_file() {
    let cell = builtin::find("kim-2600f").unwrap();
    let utf16: Vec<u8> = cell.to_toml().encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(Cell::from_bytes(&utf16, "cell.toml").unwrap(), cell);
    let error = Cell::from_bytes(b"\0\0binary\0\0data", "cell.toml").unwrap_err();
    assert_eq!(error.to_string(), "cell.toml: this is a binary file, not text");
}

#[test]
fn laws_hold_their_edge_value() {
    let cell = builtin::find("zubieta-470f").unwrap();
    assert_close(cell.capacitance(-50.0, 25.0), 590.0 - 190.0 * 0.23, 1e-12);
    assert_close(cell.capacitance(50.0, 25.0), 590.0 + 190.0 * 2.53, 1e-12);
}
