//! A model is driven as its cell was, and its capacitance and ESR get a second opinion.

use crate::fitting::{fit, fitted};
use crate::known_cells::{KnownCell, Load};
use crate::sandbox::{Finished, Sandbox, close, log_text};
use scspice_common::random::Random;

/// The rows as a logger with some noise gives them, whose current reads `offset` A too much.
fn logged(rows: &[[f64; 3]], offset: f64) -> String {
    let (mut random, peak) = (Random::new(3), rows.iter().map(|row| row[2].abs()).fold(0.0, f64::max));
    let mut read = |&[time, voltage, current]: &[f64; 3]| {
        [time, voltage + 2e-4 * random.normal(), current + offset + 5e-4 * peak * random.normal()]
    };
    log_text(&Vec::from_iter(rows.iter().map(&mut read)))
}

fn sweeps(cell: KnownCell, rate: f64, interval: f64) -> Vec<[f64; 3]> {
    let cycle = [(Load::Ramp(0.0, rate), 2.5 / rate), (Load::Ramp(2.5, -rate), 2.5 / rate)];
    cell.log(0.0, &cycle.repeat(2), interval)
}

fn first_warning(finished: &Finished) -> &str {
    finished.stderr.lines().find(|line| line.starts_with("warning")).unwrap_or_default()
}

#[test]
fn a_sweep_is_replayed_by_its_voltage_and_scored_on_its_current() {
    let sandbox = Sandbox::new();
    sandbox.write("cv.csv", logged(&sweeps(KnownCell::plain(5.0, 0.2), 0.05, 0.1), 0.0));
    let summary = fit(&sandbox, "cv.csv");
    let score = &summary.json()["residuals"][0];
    assert!(score["drive"] == "voltage" && score["unit"] == "A" && summary.json()["current_offset"].is_null());
    close(summary.number("/esr/value"), 5.0, 0.05);
    close(summary.number("/capacitance/direct"), 0.2, 0.002);

    // A cell with a tenth more capacitance takes a tenth more than the sweep's 10 mA.
    sandbox.ok("new --capacitance 0.22 --esr 5 --voltage 2.7 -o larger.toml");
    let compared = sandbox.ok("compare larger.toml cv.csv");
    assert!(compared.stdout.starts_with("time,voltage,current,model_voltage,model_current\n"));
    assert!(compared.stderr.contains("poor"));
    let halfway = &compared.rows()[250];
    close(halfway[4], 0.011, 1e-5);
    close(halfway[3], (1.25 - 0.05) / 1.1 + 0.05, 2e-3);
    let by_current = sandbox.ok("compare larger.toml cv.csv --drive current --json").json();
    assert!(by_current["unit"] == "V" && by_current["scores"][0]["drive"] == "current");
}

#[test]
fn any_log_can_be_replayed_by_its_voltage() {
    let sandbox = Sandbox::new();
    let loads = [(Load::Current(0.0), 2.05), (Load::Current(-1.0), 10.0), (Load::Current(0.5), 10.0)];
    sandbox.write("log.csv", logged(&KnownCell::plain(0.1, 10.0).log(2.5, &loads, 0.05), 0.0));
    assert_eq!(fit(&sandbox, "log.csv").json()["residuals"][0]["drive"], "current");
    let summary = fit(&sandbox, "log.csv --drive voltage");
    assert_eq!(summary.json()["residuals"][0]["drive"], "voltage");
    close(summary.number("/capacitance/value"), 10.0, 0.1);
    close(summary.number("/esr/value"), 0.1, 0.005);
}

#[test]
fn an_error_in_the_current_of_a_long_hold_does_not_build_up() {
    let sandbox = Sandbox::new();
    let loads = [(Load::Current(0.0), 5.1), (Load::Charger(1.0, 2.5), 400.0), (Load::Current(-1.0), 15.0)];
    let mut rows = KnownCell::plain(0.1, 10.0).log(1.0, &loads, 0.1);
    // The sensor's lowest range reads 2 mA too much, which would add 75 mV.
    rows.iter_mut().filter(|row| row[0] > 25.0 && row[0] < 405.0).for_each(|row| row[2] += 2e-3);
    sandbox.write("log.csv", logged(&rows, 0.0)).ok("new --capacitance 10 --esr 0.1 --voltage 2.7 -o true.toml");
    let error = |flags: &str| sandbox.ok(&format!("compare true.toml log.csv --json {flags}")).number("/rms");
    let errors = [error(""), error("--drive current")];
    assert!(errors[0] < 2e-3 && errors[1] > 0.03, "{errors:?}");
}

#[test]
fn a_resistor_loads_the_model_too() {
    let sandbox = Sandbox::new();
    let rows = KnownCell::plain(20.0, 0.1).log(2.5, &[(Load::Current(0.0), 5.0), (Load::Resistor(980.0), 300.0)], 0.25);
    let lines = String::from_iter(rows.iter().map(|[time, voltage, _]| format!("{time},{voltage:.5}\n")));
    sandbox.write("log.csv", format!("time,voltage\n{lines}")).fails("fit log.csv", 2, &["--resistor", "--current"]);
    let summary = fit(&sandbox, "log.csv --resistor 980");
    close(summary.number("/capacitance/value"), 0.1, 1e-4);
    close(summary.number("/esr/value"), 20.0, 0.1);

    // Half the capacitance decays twice as fast, and never below 0 V as the logged current would take it.
    sandbox.ok("new --capacitance 0.05 --esr 20 --voltage 2.7 -o half.toml");
    let compared = sandbox.ok("compare half.toml log.csv --resistor 980").rows();
    let row = compared.iter().find(|row| row[0] == 105.0).unwrap();
    close(row[3], 2.5 * 0.98 * (-2f64).exp(), 1e-3);

    // With a constant current claimed, no model may come close by a capacitor that the log cannot see.
    let claimed = fit(&sandbox, "log.csv --current 2.45mA");
    assert!(first_warning(&claimed).contains("exponential") && fitted(&sandbox).capacitance(2.0, 25.0) < 0.5);
}

#[test]
fn an_offset_is_found_at_rest_and_in_cycles_and_can_be_stated() {
    let (sandbox, cell) = (Sandbox::new(), KnownCell::plain(0.2, 5.0));
    let (rest, charge, discharge) = (Load::Current(0.0), Load::Current(0.1), Load::Current(-0.1));
    let rests = cell.log(2.5, &[(rest, 50.0), (discharge, 60.0), (rest, 200.0)], 0.25);
    let cycles = cell.log(1.0, &[(charge, 60.0), (discharge, 60.0)].repeat(3), 0.25);
    let steps = cell.log(
        0.0,
        &[(Load::Ramp(0.0, 0.0), 5.0), (Load::Ramp(0.2, 0.0), 15.0), (Load::Ramp(0.0, 0.0), 15.0)],
        0.0625,
    );
    for rows in [&rests, &cycles, &steps, &sweeps(cell, 0.02, 0.25)] {
        for offset in [-0.006, 0.004] {
            sandbox.write("log.csv", logged(rows, offset));
            let summary = fit(&sandbox, "log.csv");
            close(summary.number("/current_offset"), offset, 1e-4);
            close(fitted(&sandbox).capacitance(0.1f64.max(rows[0][1]), 25.0), 5.0, 0.03);
            assert!(first_warning(&summary).contains(if offset < 0.0 { "too low" } else { "too high" }));
            close(sandbox.ok("compare cell.toml log.csv --json").number("/current_offset"), offset, 1e-4);
        }
    }
    let stated = fit(sandbox.write("log.csv", logged(&rests, -0.006)), "log.csv --current-offset -6mA");
    assert!(stated.number("/current_offset") == -0.006 && !stated.stderr.contains("sensor"));
    let denied = fit(&sandbox, "log.csv --current-offset 0");
    assert!(denied.stderr.contains("warning") && !denied.stderr.contains("--start free"), "{}", denied.stderr);
    sandbox.fails("fit log.csv --current-offset much", 2, &["--current-offset"]);
    sandbox.fails("fit log.csv --current 0.1 --current-offset 1mA", 2, &["current that was measured"]);
}

#[test]
fn leakage_is_not_taken_for_an_offset() {
    let (sandbox, leaky) = (Sandbox::new(), KnownCell { conductance: 1e-3, ..KnownCell::plain(0.2, 5.0) });
    let (charge, discharge) = (Load::Current(0.05), Load::Current(-0.05));
    let cycles = leaky.log(0.5, &[(charge, 180.0), (discharge, 170.0)].repeat(3), 0.25);
    for rows in [cycles, sweeps(leaky, 0.01, 0.25)] {
        let summary = fit(sandbox.write("log.csv", logged(&rows, 0.0)), "log.csv");
        assert!(summary.json()["current_offset"].is_null(), "{}", summary.stderr);
        close(fitted(&sandbox).model().leakage.as_ref().unwrap().nominal(1.5), 1e3, 20.0);
    }
    // A held cell's leakage, and then one discharge, is just what an offset looks like.
    let held = leaky.log(2.5, &[(Load::Current(2.5e-3), 100.0), (discharge, 100.0)], 0.25);
    let summary = fit(sandbox.write("log.csv", logged(&held, 0.0)), "log.csv");
    assert!(summary.json()["current_offset"].is_null() && summary.stderr.contains("cannot tell that from an offset"));
    assert!((summary.number("/capacitance/value") - 5.0).abs() < 3.0 * summary.number("/capacitance/standard_error"));
}

#[test]
fn a_cell_that_leaks_heavily_gets_its_leakage_and_no_offset() {
    let sandbox = Sandbox::new();
    for (leakage, cycles) in [(300.0, true), (2000.0, true), (500.0, false), (3000.0, false)] {
        let cell = KnownCell { conductance: 1.0 / leakage, ..KnownCell::plain(5.0, 0.1) };
        let lost = 0.5 / leakage;
        let legs = [(Load::Current(0.01), 0.09 / (0.01 - lost)), (Load::Current(-0.01), 0.09 / (0.01 + lost))];
        let rows = if cycles { cell.log(0.0, &legs.repeat(4), 0.05) } else { sweeps(cell, 0.025, 0.1) };
        let summary = fit(sandbox.write("log.csv", logged(&rows, 0.0)), "log.csv");
        let agrees = summary.json()["capacitance"]["agrees"] == true && summary.json()["esr"]["agrees"] == true;
        assert!(agrees && summary.json()["current_offset"].is_null(), "{}", summary.stderr);
        // A model's leakage lies across its ESR too, so the same impedance has C·(R_leak/(R_leak + R))².
        close(fitted(&sandbox).capacitance(0.5, 25.0), 0.1 * (leakage / (leakage + 5.0)).powi(2), 3e-4);
        close(fitted(&sandbox).model().leakage.as_ref().unwrap().nominal(0.5), leakage + 5.0, 0.01 * leakage);
    }
}

#[test]
fn rests_that_are_too_short_to_prove_an_offset_cast_doubt() {
    let (sandbox, mut random) = (Sandbox::new(), Random::new(1));
    let loads = [(Load::Current(0.0), 8.0), (Load::Current(-0.1), 400.0), (Load::Current(0.0), 8.0)];
    let mut rows = KnownCell::plain(0.03, 30.0).log(2.5, &loads, 1.0);
    rows.iter_mut().for_each(|row| row[1] += 2e-3 * random.normal());
    let summary = fit(sandbox.write("log.csv", logged(&rows, 0.02)), "log.csv");
    assert!(summary.stderr.contains("--current-offset 20mA"), "{}", summary.stderr);
    close(summary.number("/capacitance/value"), 30.0, 3.0 * summary.number("/capacitance/standard_error"));
    close(fit(&sandbox, "log.csv --current-offset 20mA").number("/capacitance/value"), 30.0, 0.1);
}

#[test]
fn an_esr_that_the_rows_cannot_show_is_not_measured_anywhere() {
    let (sandbox, cell) = (Sandbox::new(), KnownCell::plain(2.0, 0.15));
    let discharge = cell.log(2.5, &[(Load::Current(0.0), 330.0), (Load::Current(-1e-4), 2500.0)], 60.0);
    for rows in [sweeps(cell, 5e-4, 47.0), discharge] {
        sandbox.write("log.csv", logged(&rows, 0.0));
        let summary = fit(&sandbox, "log.csv");
        let (esr, resistance) = (&summary.json()["esr"], &summary.json()["parameters"][0]);
        assert!(esr["measured"] == false && esr["standard_error"].is_null() && resistance["undetermined"] == true);
        assert!(resistance["standard_error"].as_f64() >= resistance["value"].as_f64());
        close(summary.number("/capacitance/value"), 0.15, 0.002);
        let says_so = |text: &str| text.lines().any(|line| line.contains("ESR") && line.contains("not measured"));
        assert!(says_so(&sandbox.ok("fit log.csv -o again.toml").stderr));
        sandbox.ok("emit cell.toml -o cell.lib");
        sandbox.ok("import cell.lib -o imported.toml");
        for command in [
            "show cell.toml",
            "show cell.toml --capacitance-scale 0.8",
            "show imported.toml",
            "emit cell.toml",
            "report cell.toml",
        ] {
            assert!(says_so(&sandbox.ok(command).stdout), "{command}");
        }
        assert!(says_so(
            &sandbox.ok("simulate cell.toml --initial 2 --step 'discharge at 1 mA for 1 s' --json").stderr
        ));
        assert_eq!(sandbox.ok("show cell.toml --json").json()["not_measured"].to_string(), r#"["esr"]"#);
    }
    sandbox.write("bad.toml", sandbox.read("cell.toml").replace(r#"["esr"]"#, r#"["colour"]"#));
    sandbox.fails("show bad.toml", 2, &["\"capacitance\", \"esr\""]);
}

#[test]
fn a_model_that_disagrees_with_the_data_says_so_first() {
    let sandbox = Sandbox::new();
    let loads = [(Load::Current(0.0), 2.0), (Load::Current(-1.0), 10.0), (Load::Current(0.0), 10.0)];
    sandbox.write("log.csv", logged(&KnownCell::plain(0.05, 10.0).log(2.5, &loads, 0.03125), 0.0));
    let right = fit(&sandbox, "log.csv");
    assert!(first_warning(&right).is_empty() && right.json()["esr"]["agrees"] == true, "{}", right.stderr);
    close(right.number("/esr/direct"), 0.05, 0.002);
    for (fixed, figure, says) in
        [("branches[0].r=0.1", "esr", "ESR is 100 mOhm"), ("branches[0].c=14", "capacitance", "is 14 F")]
    {
        let wrong = fit(&sandbox, &format!("log.csv --kind branches --branches 1 --fix {fixed}"));
        assert!(first_warning(&wrong).contains(says) && wrong.json()[figure]["agrees"] == false, "{}", wrong.stderr);
    }

    // A spectrum that ends where the cell is still a resistor shows no capacitance.
    sandbox.ok("new --capacitance 10 --esr 0.05 --voltage 2.7 -o rc.toml");
    sandbox.ok("impedance rc.toml --band 10mHz..10kHz -o whole.csv");
    let whole = fit(&sandbox, "whole.csv");
    close(whole.number("/capacitance/direct"), 10.0, 1e-3);
    close(whole.number("/esr/direct"), 0.05, 1e-5);
    assert_eq!(fit(&sandbox, "whole.csv --band 10Hz..10kHz").json()["capacitance"]["measured"], false);
}

#[test]
fn a_cell_of_low_voltage_is_judged_by_its_own_voltages() {
    let sandbox = Sandbox::new();
    // A hump in the capacitance, as a cell with a reaction has: C = 1 + exp(−((v − 0.3)/0.12)²).
    let (mut rows, mut inner) = (vec![[0.0; 3]], 0.0f64);
    for row in 1..=400 {
        let current = if row <= 200 { 0.02 } else { -0.02 };
        (0..50).for_each(|_| inner += current * 0.005 / (1.0 + (-((inner - 0.3) / 0.12).powi(2)).exp()));
        rows.push([f64::from(row) * 0.25, inner + 0.5 * current, current]);
    }
    sandbox.write("log.csv", logged(&rows, 0.0));
    let summary = fit(&sandbox, "log.csv");
    assert_eq!(fitted(&sandbox).rated_voltage(), 0.8);
    // Nine terms leave the top of the hump 7 % low.
    close(fitted(&sandbox).capacitance(0.3, 25.0), 2.0, 0.15);
    assert!(!summary.stderr.contains("poor"));
    assert!(fit(&sandbox, "log.csv --voltage 2.7 --kind branches --branches 1 --degree 0").stderr.contains("poor"));
}

#[test]
fn an_open_circuit_needs_only_a_capacitance() {
    let sandbox = Sandbox::new();
    let lines =
        String::from_iter((0..100).map(|row| format!("{},{:.5}\n", 900 * row, 2.4 * (-0.0018 * f64::from(row)).exp())));
    sandbox.write("log.csv", format!("time,voltage\n{lines}"));
    assert!(fit(&sandbox, "log.csv --current 0 --capacitance 2F").stderr.contains("the ESR is not measured"));
    close(fitted(&sandbox).model().leakage.as_ref().unwrap().nominal(2.0), 2.5e5, 2.5e3);
}

#[test]
fn a_file_whose_value_is_left_blank_keeps_its_own_current() {
    let (sandbox, cell) = (Sandbox::new(), KnownCell::plain(0.05, 10.0));
    let discharge =
        |current: f64| cell.log(2.5, &[(Load::Current(0.0), 1.0), (Load::Current(-current), 15.0 / current)], 0.0625);
    let lines = String::from_iter(discharge(0.5).iter().map(|[time, voltage, _]| format!("{time},{voltage:.5}\n")));
    sandbox.write("logged.csv", logged(&discharge(2.0), 0.0)).write("bare.csv", format!("time,voltage\n{lines}"));
    close(fit(&sandbox, "logged.csv bare.csv --current ,0.5").number("/capacitance/value"), 10.0, 0.02);
    sandbox.fails("fit bare.csv --current ,0.5", 2, &["left blank"]);
}
