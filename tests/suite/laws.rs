//! Which laws and elements a fit keeps, on synthetic spectra of known cells.

use crate::fitting::{fit, fitted};
use crate::sandbox::{Finished, Sandbox, close};
use scspice_cell::{Band, Cell, Complex64, Core};
use scspice_common::random::Random;

const FIVE_BIASES: [[f64; 2]; 5] = [[0.3, 25.0], [0.9, 25.0], [1.5, 25.0], [2.1, 25.0], [2.7, 25.0]];
const NOISE: f64 = 0.003;

fn cell(model: &str) -> Cell {
    Cell::from_toml(&format!("format = 1\nname = \"true\"\nrated_voltage = 2.7\n[model]\n{model}\n"), "true").unwrap()
}

/// A porous cell with one ZARC, and these laws for `rs`, `re` and `q`.
fn porous([rs, re, q]: [&str; 3]) -> Cell {
    let arc = "zarcs = [{ r = 0.003, tau = 0.002, d = 0.7 }]";
    cell(&format!("kind = \"porous\"\nls = 2e-8\nrs = {rs}\n{arc}\nre = {re}\nq = {q}\nd = 0.985"))
}

/// Writes a noisy spectrum for each bias and temperature, and returns the files' names.
fn write_spectra(sandbox: &Sandbox, cell: &Cell, conditions: &[[f64; 2]], band: [f64; 2], seed: u64) -> String {
    let (mut random, mut names) = (Random::new(seed), String::new());
    for (k, &[bias, temperature]) in conditions.iter().enumerate() {
        let mut text = format!("Synthetic\nBias: {bias} V\nTemperature: {temperature} C\nfrequency,real,imag\n");
        for frequency in Band::new(band[0], band[1]).unwrap().frequencies(10) {
            let noise = Complex64::new(1.0 + NOISE * random.normal(), NOISE * random.normal());
            let z = cell.impedance(frequency, bias, temperature) * noise;
            text += &format!("{frequency},{},{}\n", z.re, z.im);
        }
        sandbox.write(&format!("{k}.csv"), text);
        names += &format!("{k}.csv ");
    }
    names
}

fn fit_spectra(sandbox: &Sandbox, truth: &Cell, conditions: &[[f64; 2]], seed: u64, flags: &str) -> Finished {
    let files = write_spectra(sandbox, truth, conditions, [0.01, 1e5], seed);
    sandbox.ok(&format!("fit {files} --voltage 2.7 {flags} --json -o cell.toml"))
}

/// The name and the degree of each value that follows the voltage.
fn degrees(cell: &Cell) -> Vec<(String, usize)> {
    let laws = cell.model().parameters().into_iter().filter(|(_, law)| law.follows_voltage());
    laws.map(|(key, law)| (key.to_string(), law.coefficients.len() - 1)).collect()
}

#[test]
fn each_value_gets_the_degree_that_it_truly_has() {
    let sandbox = Sandbox::new();
    for laws in [
        ["0.007", "0.014", "50"],
        ["0.007", "0.014", "[38, 6]"],
        ["0.007", "[0.014, 0.001]", "[38, 6, 0.7]"],
        // This resistance moves by only 2 % over the rating.
        ["[0.007, 0.00005]", "0.014", "[38, 6]"],
        ["0.007", "[0.014, -0.004, 0.0015]", "50"],
    ] {
        let truth = porous(laws);
        for (seed, flags) in [(1, "--kind porous --zarcs 1"), (2, "--kind porous --zarcs 1"), (3, "")] {
            fit_spectra(&sandbox, &truth, &FIVE_BIASES, seed, flags);
            let cell = fitted(&sandbox);
            assert_eq!(degrees(&cell), degrees(&truth), "seed {seed}\n{}", cell.to_toml());
            for (frequency, bias) in [(0.01, 0.0), (0.3, 1.2), (10.0, 2.4), (1e3, 2.7)] {
                let ratio = cell.impedance(frequency, bias, 25.0) / truth.impedance(frequency, bias, 25.0);
                close((ratio - 1.0).norm(), 0.0, NOISE);
            }
        }
    }
}

#[test]
fn a_note_names_the_laws_and_a_stated_degree_holds_for_every_value() {
    let (sandbox, truth) = (Sandbox::new(), porous(["0.007", "[0.014, 0.001]", "[38, 6, 0.7]"]));
    let chosen = fit_spectra(&sandbox, &truth, &FIVE_BIASES, 1, "");
    assert!(chosen.stderr.contains("a law in voltage for only re (degree 1), q (degree 2)"), "{}", chosen.stderr);
    // The cell has eight values, and three more terms in its laws.
    assert_eq!(chosen.json()["ranking"][0]["unknowns"], 11);
    let ranking = chosen.json()["ranking"].as_array().unwrap().clone();
    assert!(ranking.is_sorted_by_key(|row| row["criterion"].as_f64().unwrap()), "{ranking:?}");
    for (degree, laws) in [(0, 0), (1, 7), (3, 7)] {
        let stated =
            fit_spectra(&sandbox, &truth, &FIVE_BIASES, 1, &format!("--kind porous --zarcs 1 --degree {degree}"));
        let found: Vec<usize> = degrees(&fitted(&sandbox)).into_iter().map(|(_, degree)| degree).collect();
        assert!(found == vec![degree; laws] && !stated.stderr.contains("a law in voltage"), "{found:?}");
    }
}

#[test]
fn only_a_value_that_follows_the_temperature_gets_a_slope() {
    let (sandbox, truth) = (Sandbox::new(), porous(["0.007", "{ value = 0.014, per_kelvin = -0.01 }", "50"]));
    for seed in 1..=3 {
        let conditions = [[1.5, -20.0], [1.5, 25.0], [1.5, 60.0]];
        let summary = fit_spectra(&sandbox, &truth, &conditions, seed, "--kind porous --zarcs 1");
        assert!(summary.stderr.contains("a law in temperature for only re\n"), "{}", summary.stderr);
        for (key, law) in fitted(&sandbox).model().parameters() {
            let (slope, tolerance) = if key.name == "re" { (-0.01, 3e-4) } else { (0.0, 0.0) };
            close(law.per_kelvin, slope, tolerance);
        }
    }
}

/// The cell leaks with a time constant of 300 s, which is less than a fit allows for leakage. A branch of any great
/// capacitance would pass for that resistor.
#[test]
fn a_branch_that_is_far_slower_than_the_data_is_dropped() {
    let truth = cell("kind = \"branches\"\nbranches = [{ r = 0.02, c = 10 }]\n[self_discharge]\nleakage = 30");
    let sandbox = Sandbox::new();
    for (seed, kind) in [(1, "branches"), (2, "ladder"), (3, "branches"), (4, "ladder")] {
        let files = write_spectra(&sandbox, &truth, &[[1.0, 25.0]], [0.03, 1e3], seed);
        let summary = fit(&sandbox, &format!("{files} --kind {kind}")).json();
        let cell = fitted(&sandbox);
        let (Core::Branches(pairs) | Core::Ladder(pairs)) = cell.small_signal(1.0, 25.0).core else { panic!("{kind}") };
        // The longest time that the data resolves is 1 / (2π·0.03 Hz), or 5.3 s.
        assert!(pairs.iter().all(|pair| pair.r * pair.c < 30.0 * 5.3), "{}", cell.to_toml());
        assert!(summary["ranking"][0]["model"].as_str().unwrap().contains(&format!("({}", pairs.len())), "{summary}");
    }
}

/// Without noise every element lowers the error, but one that no instrument could see is not worth a simulator's time.
#[test]
fn an_element_of_negligible_share_is_dropped_unless_the_user_counts_it() {
    let sandbox = Sandbox::new();
    let truth = cell("kind = \"branches\"\nbranches = [{ r = 0.02, c = 10 }, { r = 2000, c = 5e-4 }]");
    sandbox.ok(&format!("impedance {} --band 10mHz..1kHz -o z.csv", sandbox.save(&truth)));
    for flags in ["--kind branches", "--kind ladder", "--kind free"] {
        sandbox.ok(&format!("fit z.csv {flags} -o cell.toml"));
        let values = fitted(&sandbox).small_signal(1.0, 25.0);
        let (Core::Branches(pairs) | Core::Ladder(pairs)) = &values.core else { panic!("{flags}: {values:?}") };
        assert!(pairs.len() == 1 && values.zarcs.is_empty(), "{flags}: {values:?}");
        close(pairs[0].c, 10.0, 1e-3);
        close(pairs[0].r + values.rs.unwrap_or(0.0), 0.02, 2e-5);
    }
    sandbox.ok("fit z.csv --kind branches --branches 2 -o cell.toml");
    assert!(matches!(&fitted(&sandbox).model().core, Core::Branches(pairs) if pairs.len() == 2));
}

/// This arc's corner lies a hundred times above the data, to which it is a resistor.
#[test]
fn an_arc_that_is_far_faster_than_the_data_becomes_series_resistance() {
    let sandbox = Sandbox::new();
    let core = "kind = \"porous\"\nrs = 0.007\nre = 0.014\nq = 50\nd = 0.985";
    let truth = cell(&format!("{core}\nzarcs = [{{ r = 5e-5, tau = 1.6e-6, d = 1 }}]"));
    sandbox.ok(&format!("impedance {} --band 10mHz..1kHz -o z.csv", sandbox.save(&truth)));
    sandbox.ok("fit z.csv -o cell.toml");
    let values = fitted(&sandbox).small_signal(1.0, 25.0);
    assert!(values.zarcs.is_empty(), "{values:?}");
    close(values.rs.unwrap(), 0.00705, 2e-6);
}
