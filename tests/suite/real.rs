//! Real measurements, which are not part of the project. `make test` runs these if it finds them.

use crate::fitting::{fit, fitted};
use crate::sandbox::{Sandbox, close, real_data};
use serde_json::Value;

#[test]
#[ignore = "needs the real measurements"]
fn every_real_file_reads_as_expected() {
    let data = real_data();
    let expected: Value =
        serde_json::from_str(&std::fs::read_to_string(format!("{data}/expected.json")).unwrap()).unwrap();
    let sandbox = Sandbox::new();
    let check = |read: &str, facts: &Value, keys: [&str; 3]| {
        let rows = sandbox.ok(read).rows();
        assert_eq!(rows.len() as u64, facts["rows"], "{read}");
        for (end, row) in [("first", &rows[0]), ("last", &rows[rows.len() - 1])] {
            for (key, found) in keys.iter().zip(row) {
                let value = facts[end][key].as_f64().or(facts["discharge_current_a"].as_f64()).unwrap();
                close(*found, value, 1e-9 * value.abs());
            }
        }
    };
    let (spectrum, log) = (["f_hz", "re_ohm", "im_ohm"], ["t_s", "v_v", "i_a"]);
    for (file, facts) in expected["files"].as_object().unwrap() {
        let read = format!("read '{data}/{file}'");
        match facts["kind"].as_str().unwrap() {
            "error" => drop(sandbox.fails(&read, 2, &["no frequency column"])),
            "spectrum" => check(&read, facts, spectrum),
            _ => {
                (check(&read, facts, log), drop(sandbox.fails(&format!("{read} --as spectrum"), 2, &["no spectrum"]))).0
            }
        }
        facts["sheets"]
            .as_object()
            .into_iter()
            .flatten()
            .for_each(|(name, facts)| check(&format!("{read} --sheet {name}"), facts, spectrum));
        facts["sweeps"]
            .as_array()
            .into_iter()
            .flatten()
            .zip(1..)
            .for_each(|(facts, k)| check(&format!("{read} --sweep {k}"), facts, spectrum));
        if let Some(bias) = facts["bias_v"].as_f64() {
            close(sandbox.ok(&format!("{read} --json")).number("/sweeps/0/bias"), bias, 1e-3);
        }
        if let Some(capacitance) = facts["c_80_40_f"].as_f64() {
            close(
                sandbox.ok(&format!("compare maxwell-25f '{data}/{file}' --json")).number("/iec/capacitance"),
                capacitance,
                0.02,
            );
        }
    }
}

/// Root mean square, in mV, above 0.5 V and after the first 0.1 s.
fn discharge_error(sandbox: &Sandbox, cell: &str, file: &str) -> f64 {
    let rows = sandbox.ok(&format!("compare {cell} {file}")).rows();
    let errors: Vec<f64> =
        rows.iter().filter(|row| row[1] > 0.5 && row[0] > rows[0][0] + 0.1).map(|row| row[3] - row[1]).collect();
    assert!(rows[rows.len() - 1][1] < 0.5);
    1e3 * (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
}

/// The best of 101 SciPy starts, as root mean square relative error in per cent.
#[test]
#[ignore = "needs the real measurements"]
fn real_spectra_reach_the_best_known_errors() {
    let data = real_data();
    let sandbox = Sandbox::new();
    for (file, band, best) in [
        ("eaton_60F_soc060.csv", "", &[3.274, 2.917, 4.215, 2.80][..]),
        ("eaton_60F_soc060.csv", "--band 1mHz..10kHz", &[1.433, 0.416, 2.538]),
        ("eaton_1F_soc060.csv", "", &[19.59, 0.813, 9.001, 0.51]),
        ("labcell_1V_before_aging.txt", "", &[8.717, 1.006, 5.238, 0.17]),
        ("ornl_maxwell_coincell.csv", "", &[10.37, 0.420, 6.202, 0.17]),
    ] {
        let models = ["--kind porous", "--kind porous --zarcs 1", "--kind relaxation --fix gamma=1", "--kind free"];
        for (model, best) in models.into_iter().zip(best).chain([("", &best[1])]) {
            fit(&sandbox, &format!("'{data}/spectra/{file}' {band} {model}"));
            let error =
                100.0 * sandbox.ok(&format!("compare cell.toml '{data}/spectra/{file}' {band} --json")).number("/rms");
            println!("{file} {band} {model}: {error:.3} %, best known {best} %");
            assert!(error <= 1.02 * best, "{file} {band} {model}: {error}");
        }
    }
}

#[test]
#[ignore = "needs the real measurements"]
fn six_real_biases_fit_together_and_bad_points_are_flagged() {
    let data = real_data();
    let sandbox = Sandbox::new();
    let files =
        ["000", "020", "040", "060", "080", "100"].map(|level| format!("'{data}/spectra/eaton_60F_soc{level}.csv'"));
    for model in ["--kind porous --zarcs 1", ""] {
        fit(&sandbox, &format!("{} --band 1mHz..10kHz {model}", files.join(" ")));
        let errors = files
            .each_ref()
            .map(|file| sandbox.ok(&format!("compare cell.toml {file} --band 1mHz..10kHz --json")).number("/rms"));
        println!("six biases {model}: {errors:.4?}");
        assert!(errors.iter().all(|&error| error <= 0.011), "{errors:?}");
    }
    assert!(sandbox.ok("emit cell.toml").stdout.replace("\n* ", " ").contains("covered 15 mHz to 10 kHz, 321."));
    assert!(sandbox.ok(&format!("fit {} --kind porous", files[3])).stderr.contains("Kramers-Kronig"));
    assert!(
        !sandbox
            .ok(&format!("fit '{data}/spectra/ornl_maxwell_coincell.csv' --kind porous"))
            .stderr
            .contains("Kramers-Kronig")
    );
}

/// With a quadratic in every value, the same folds miss the bias that is left out by 1.465 % on average, and their
/// libraries have up to four behavioural sources.
#[test]
#[ignore = "needs the real measurements"]
fn five_real_biases_give_a_small_library_and_predict_the_sixth() {
    let (data, sandbox) = (real_data(), Sandbox::new());
    let files =
        ["000", "020", "040", "060", "080", "100"].map(|level| format!("'{data}/spectra/eaton_60F_soc{level}.csv'"));
    let mut errors = Vec::new();
    for left_out in &files {
        let given: Vec<&str> = files.iter().filter(|file| *file != left_out).map(String::as_str).collect();
        let summary =
            sandbox.ok(&format!("fit {} --band 1mHz..10kHz --voltage 3 --json -o cell.toml", given.join(" ")));
        errors.push(sandbox.ok(&format!("compare cell.toml {left_out} --band 1mHz..10kHz --json")).number("/rms"));
        let library = sandbox.ok("emit cell.toml").stdout;
        let count = |letter: char| library.lines().filter(|line| line.starts_with(letter)).count();
        assert!((1..=2).contains(&count('B')) && count('C') <= 10, "{library}");
        let cell = fitted(&sandbox);
        for ((key, law), estimate) in
            cell.model().parameters().iter().zip(summary.json()["parameters"].as_array().unwrap())
        {
            assert!(!(law.follows_voltage() && estimate["undetermined"] == true), "{key} without {left_out}");
        }
    }
    println!("a bias left out: {errors:.4?}");
    assert!(errors.iter().sum::<f64>() / 6.0 <= 0.01465, "{errors:?}");
}

#[test]
#[ignore = "needs the real measurements"]
fn real_discharges_are_met_and_predicted() {
    let data = real_data();
    let sandbox = Sandbox::new();
    let error = |cell: &str, file: &str| discharge_error(&sandbox, cell, file);
    for (make, high, low) in [("maxwell", "3.0", "0.3"), ("wuerth", "2.7", "0.27")] {
        let [high, low] = [("A4", high), ("A3", low)]
            .map(|(class, amps)| format!("'{data}/discharges/{make}_25F_dut2_{class}_{amps}A.csv'"));
        for (given, scored, limit) in [
            (format!("{high} {low}"), vec![&high, &low], 1.5),
            (high.clone(), vec![&low], 25.0),
            (low.clone(), vec![&high], 40.0),
        ] {
            let finished = fit(&sandbox, &given);
            let errors: Vec<f64> = scored.iter().map(|file| error("cell.toml", file)).collect();
            println!("{make}, limit {limit} mV: {errors:.2?}");
            assert!(errors.iter().all(|&error| error <= limit), "{given}: {errors:?}");
            assert_eq!(finished.stderr.contains("one constant current"), scored.len() == 1);
        }
        assert!([&high, &low].iter().all(|file| error(&format!("{make}-25f"), file) <= 1.5));
    }
}

/// The README's figures: root mean square errors in mV above 0.5 V and after 0.1 s, for twelve devices.
#[test]
#[ignore = "needs the real measurements"]
fn a_population_of_devices_is_met_and_predicted() {
    let (data, sandbox) = (real_data(), Sandbox::new());
    let (mut met, mut predicted) = (Vec::new(), Vec::new());
    for maker in ["maxwell", "sech", "vishay", "wuerth"] {
        for device in 1..=3 {
            let [low, high] =
                ["A3", "A4"].map(|class| format!("'{data}/population/{maker}_25F_dut{device}_{class}.csv'"));
            sandbox.ok(&format!("fit {low} {high} -o cell.toml"));
            met.extend([&low, &high].map(|file| discharge_error(&sandbox, "cell.toml", file)));
            for (given, other) in [(&low, &high), (&high, &low)] {
                sandbox.ok(&format!("fit {given} -o cell.toml"));
                predicted.push(discharge_error(&sandbox, "cell.toml", other));
            }
        }
    }
    for (what, errors, [median, worst]) in [("met", &mut met, [0.6, 1.0]), ("predicted", &mut predicted, [12.0, 25.0])]
    {
        errors.sort_by(f64::total_cmp);
        let found = [(errors[11] + errors[12]) / 2.0, errors[23]];
        println!("population, {what}: median and worst {found:.2?} mV");
        assert!(found[0] <= median && found[1] <= worst, "{what}: {errors:.2?}");
    }
}

#[test]
#[ignore = "needs the real measurements"]
fn the_coin_cell_keeps_its_resistance_above_the_data() {
    let (data, sandbox) = (real_data(), Sandbox::new());
    // Its Re Z is 2.17 Ω at 200 kHz, where the spectrum ends.
    for (kind, least) in [("", 1.6), ("--kind free", 1.2)] {
        sandbox.ok(&format!("fit '{data}/spectra/ornl_maxwell_coincell.csv' {kind} -o cell.toml"));
        let rows = sandbox.ok("impedance cell.toml --band 200kHz..1GHz").rows();
        assert!(rows.iter().all(|row| (least..2.2).contains(&row[1])), "{rows:?}");
    }
}

#[test]
#[ignore = "needs the real measurements"]
fn the_lines_esr_is_withheld_at_a_small_current() {
    let (data, sandbox) = (real_data(), Sandbox::new());
    let figures =
        |file: &str| sandbox.ok(&format!("compare wuerth-25f '{data}/discharges/wuerth_25F_dut2_{file}.csv' --json"));
    let (small, large) = (figures("A3_0.27A"), figures("A4_2.7A"));
    assert!(small.json()["iec"]["esr"].is_null() && small.json()["iec"]["esr_withheld"] == true);
    // The laboratory's own drop, `U3` in the file, gives 36 mΩ.
    close(small.number("/iec/step_esr"), 0.036, 0.008);
    close(large.number("/iec/esr"), large.number("/iec/step_esr"), 0.012);
}

/// The shape was found on these devices, so this guards the program. `make typical` leaves each maker out.
#[test]
#[ignore = "needs the real measurements"]
fn a_typical_cell_has_a_third_of_the_plain_ones_error() {
    let (data, sandbox) = (real_data(), Sandbox::new());
    for (maker, esr, rated) in [("maxwell", 25, 3.0), ("sech", 25, 3.0), ("vishay", 34, 3.0), ("wuerth", 25, 2.7)] {
        let logs = ["A3", "A4"].map(|class| format!("'{data}/population/{maker}_25F_dut2_{class}.csv'"));
        let [plain, typical] = ["", "--typical"].map(|flag| {
            sandbox.ok(&format!("new {flag} --capacitance 25F --esr {esr}mOhm --voltage {rated} -o cell.toml"));
            logs.iter().map(|log| discharge_error(&sandbox, "cell.toml", log)).sum::<f64>() / 2.0
        });
        println!("{maker}: plain {plain:.0} mV, typical {typical:.0} mV");
        assert!(typical < plain / if maker == "wuerth" { 2.0 } else { 3.0 });
        assert!(logs.iter().all(|log| discharge_error(&sandbox, &format!("{maker}-25f"), log) <= 1.5));
    }
}

#[test]
#[ignore = "needs the real measurements"]
fn real_fits_agree_with_their_data_and_invent_no_offset() {
    let (data, sandbox) = (real_data(), Sandbox::new());
    for folder in ["discharges", "spectra"] {
        for file in std::fs::read_dir(format!("{data}/{folder}")).unwrap() {
            let path = file.unwrap().path();
            let summary = sandbox.ok(&format!("fit '{}' --json", path.display())).json();
            let (capacitance, esr) = (&summary["capacitance"], &summary["esr"]);
            println!("{}: {capacitance} {esr}", path.display());
            assert!(capacitance["measured"] == true && capacitance["agrees"] == true && esr["agrees"] == true);
            assert!(summary["current_offset"].is_null());
            // The sweep's rows are 4 s apart, and its cell's spectra show 0.8 to 14 Ω on 0.12 F.
            assert_eq!(esr["measured"] == false, path.to_string_lossy().contains("_cv_"));
        }
    }
}
