//! `fit` and `compare`, on synthetic measurements.

use crate::sandbox::{Finished, Sandbox, WARM_CORES, close, warm_cell};
use scspice_cell::{Band, Cell, Complex64};
use scspice_common::random::Random;
use scspice_fixtures::random_cell;

/// Fits `cell.toml`, which must then pass `emit` and `cosim`. Returns the summary.
#[track_caller]
pub fn fit(sandbox: &Sandbox, arguments: &str) -> Finished {
    let finished = sandbox.ok(&format!("fit {arguments} --json -o cell.toml"));
    sandbox.ok("emit cell.toml");
    sandbox.ok("cosim cell.toml --timeout 20s");
    finished
}

pub fn fitted(sandbox: &Sandbox) -> Cell {
    Cell::from_toml(&std::fs::read_to_string(sandbox.path("cell.toml")).unwrap(), "cell").unwrap()
}

fn write_spectrum(sandbox: &Sandbox, name: &str, cell: &Cell, [bias, temperature]: [f64; 2], noise: &mut Random) {
    let row = |frequency: f64| {
        let z = cell.impedance(frequency, bias, temperature)
            * Complex64::new(1.0 + 0.002 * noise.normal(), 0.002 * noise.normal());
        format!("{frequency},{},{}\n", z.re, z.im)
    };
    let rows: String = Band::new(1e-5, 1e5).unwrap().frequencies(8).into_iter().map(row).collect();
    sandbox
        .write(name, format!("Synthetic\nBias: {bias} V\nTemperature: {temperature} C\nfrequency,real,imag\n{rows}"));
}

/// Counts the determined parameters, and those more than three standard errors from the truth.
fn misses(summary: &Finished, truth: &Cell, voltage: f64) -> [usize; 2] {
    let known: Vec<_> =
        truth.model().parameters().into_iter().map(|(key, law)| (key.to_string(), law.nominal(voltage))).collect();
    let scores = summary.json()["parameters"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|estimate| estimate["undetermined"] == false)
        .filter_map(|estimate| {
            let value = known.iter().find(|(name, _)| estimate["name"] == **name)?.1;
            let score = (estimate["value"].as_f64()? - value).abs() / estimate["standard_error"].as_f64()?;
            if score > 3.0 {
                println!("{}: {estimate} is truly {value}", truth.name());
            }
            Some(score)
        })
        .collect::<Vec<_>>();
    [scores.len(), scores.iter().filter(|&&score| score > 3.0).count()]
}

#[test]
fn noisy_spectra_of_random_cells_give_back_behaviour_and_parameters() {
    let (sandbox, mut counts) = (Sandbox::new(), [0; 2]);
    for seed in 0..24 {
        let (truth, mut noise) = (random_cell(seed).unwrap(), Random::new(seed));
        let (rated, model) = (truth.rated_voltage(), truth.model());
        let biases = if truth.follows_voltage() { vec![0.0, 0.3, 0.7, 1.0] } else { vec![0.5] };
        let files = biases
            .iter()
            .map(|part| {
                (
                    write_spectrum(&sandbox, &format!("{part}.csv"), &truth, [part * rated, 25.0], &mut noise),
                    format!("{part}.csv "),
                )
                    .1
            })
            .collect::<String>();
        let summary = fit(
            &sandbox,
            &format!("{files} --voltage {rated} --kind {} --zarcs {}", model.core.kind(), model.zarcs.len()),
        );
        let cell = fitted(&sandbox);
        for frequency in Band::default().frequencies(3) {
            let error = (cell.impedance(frequency, rated / 2.0, 25.0) / truth.impedance(frequency, rated / 2.0, 25.0)
                - 1.0)
                .norm();
            assert!(error < 0.01, "seed {seed} at {frequency} Hz: {error}");
        }
        // A lumped core trades resistance with rs, so only its behaviour can be told.
        if !model.core.is_lumped() {
            let missed = misses(&summary, &truth, rated / 2.0);
            counts = [counts[0] + missed[0], counts[1] + missed[1]];
        }
    }
    assert!(counts[0] >= 60 && counts[1] * 20 <= counts[0], "{counts:?}");
}

#[test]
fn the_right_kind_wins_and_the_same_input_gives_the_same_cell() {
    let sandbox = Sandbox::new();
    for (name, kind) in [("kim-2600f-fixed", "porous"), ("cole-2700f", "relaxation")] {
        write_spectrum(
            &sandbox,
            "z.csv",
            &scspice_cell::builtin::find(name).unwrap(),
            [1.0, 25.0],
            &mut Random::new(1),
        );
        let summary = fit(&sandbox, "z.csv").json();
        assert!(summary["kind"] == kind && summary["ranking"].as_array().unwrap().len() > 10, "{summary}");
        let alone = Finished::of(
            sandbox.command(crate::sandbox::BINARY, "fit z.csv --name cell").env("RAYON_NUM_THREADS", "1"),
        );
        assert_eq!(alone.stdout, sandbox.read("cell.toml"));
    }
}

#[test]
fn limits_and_funakis_objective_are_honoured() {
    let (sandbox, truth) = (Sandbox::new(), scspice_cell::builtin::find("kim-2600f-fixed").unwrap());
    write_spectrum(&sandbox, "z.csv", &truth, [1.0, 25.0], &mut Random::new(1));
    let finished = fit(&sandbox, "z.csv --kind porous --fix d=0.99 --bound rs=..0.3mOhm");
    assert!(
        sandbox.read("cell.toml").contains("rs = 0.0003\n")
            && sandbox.read("cell.toml").contains("d = 0.99\n")
            && finished.stderr.contains("on a bound: rs")
    );
    assert!(fit(&sandbox, "z.csv --kind porous --zarcs 2").stderr.contains("not determined"));
    sandbox.fails("fit z.csv --fix nothing=1", 2, &["fixed or bounded"]);
    // A wrong model shows what is being made least: Re Z, which the relative error hardly sees at low frequency.
    let resistance_error = |objective: &str| {
        let rows = (
            fit(&sandbox, &format!("z.csv --band 1mHz..10Hz --kind ladder --branches 2 --objective {objective}")),
            sandbox.ok("compare cell.toml z.csv --band 1mHz..10Hz"),
        )
            .1
            .rows();
        rows.iter().map(|row| (row[3] - row[1]).powi(2)).sum::<f64>()
    };
    assert!(resistance_error("funaki") < 0.7 * resistance_error("relative"));
}

#[test]
fn spectra_at_several_temperatures_give_laws() {
    let (sandbox, truth) =
        (Sandbox::new(), Cell::from_toml(warm_cell(WARM_CORES[0]).split("[self").next().unwrap(), "warm").unwrap());
    let conditions = [[0.5, 25.0], [2.5, 25.0], [1.5, -20.0], [1.5, 60.0]];
    conditions.iter().enumerate().for_each(|(k, &condition)| {
        write_spectrum(&sandbox, &format!("{k}.csv"), &truth, condition, &mut Random::new(k as u64))
    });
    fit(&sandbox, "0.csv 1.csv 2.csv 3.csv --kind porous --zarcs 1");
    for frequency in Band::default().frequencies(2) {
        close(
            (fitted(&sandbox).impedance(frequency, 1.0, 0.0) / truth.impedance(frequency, 1.0, 0.0) - 1.0).norm(),
            0.0,
            0.005,
        );
    }
}

/// Writes a synthetic log with noise in its voltage.
fn write_log(sandbox: &Sandbox, name: &str, simulate: &str, noise: f64) {
    let mut random = Random::new(5);
    let rows = sandbox.ok(&format!("simulate {simulate}")).rows();
    sandbox.write(
        name,
        "time,voltage,current\n".to_owned()
            + &rows
                .iter()
                .map(|row| format!("{},{},{}\n", row[0], row[1] + noise * random.normal(), row[2]))
                .collect::<String>(),
    );
}

#[test]
fn noisy_logs_of_random_cells_predict_another_profile() {
    let sandbox = Sandbox::new();
    for seed in [8, 9, 2, 3, 12, 13, 6, 7] {
        let truth = random_cell(seed).unwrap();
        let (file, rated, figures) = (sandbox.save(&truth), truth.rated_voltage(), truth.figures(1.0, 25.0));
        let tau = figures.capacitance * figures.esr_low_frequency;
        let steps = |times: f64| {
            let (time, current) = (times * tau, 0.6 * figures.capacitance * rated / (times * tau));
            format!(
                "{file} --initial {} --every {} --step 'rest for {} s' 'charge at {current} A for {time} s' 'rest for \
                 {time} s' 'discharge at {} A for {time} s'",
                0.1 * rated,
                time / 400.0,
                time / 20.0,
                0.7 * current
            )
        };
        [("fast.csv", 8.0), ("slow.csv", 60.0)]
            .iter()
            .for_each(|(name, times)| write_log(&sandbox, name, &steps(*times), 1e-4 * rated));
        write_log(&sandbox, "other.csv", &steps(20.0), 0.0);
        let summary =
            fit(&sandbox, &format!("fast.csv slow.csv --voltage {rated} --kind {}", truth.model().core.kind()));
        let error = sandbox.ok("compare cell.toml other.csv --json").number("/rms");
        assert!(
            error < 1e-3 * rated,
            "{error} V\n{}{}{}",
            truth.to_toml(),
            sandbox.read("cell.toml"),
            summary.json()["ranking"]
        );
    }
}

#[test]
fn a_log_and_a_spectrum_fit_together() {
    let (sandbox, truth) = (Sandbox::new(), scspice_cell::builtin::find("kim-2600f-ideal").unwrap());
    write_spectrum(&sandbox, "z.csv", &truth, [1.0, 25.0], &mut Random::new(1));
    write_log(
        &sandbox,
        "log.csv",
        "kim-2600f-ideal --tolerance 0.01% --initial 2.5 --step 'rest for 1 s' 'discharge at 200 A for 20 s' 'rest \
         for 9 s' --every 0.05",
        2e-4,
    );
    let summary = fit(&sandbox, "z.csv log.csv --kind porous");
    assert!(
        summary.number("/residuals/0/rms") < 0.0035 && summary.number("/residuals/1/rms") < 2.5e-4,
        "{}",
        summary.stdout
    );
    assert_eq!(misses(&summary, &truth, 1.0)[1], 0);
}

#[test]
fn the_load_is_found_between_a_rest_and_a_dropout() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10 --esr 0.05 --voltage 2.7 -o rc.toml");
    write_log(
        &sandbox,
        "log.csv",
        "rc.toml --initial 2.7 --step 'rest for 7 s' 'discharge at 1 A until 0.3 V' 'discharge at 0.3 Ohm for 30 s' \
         --every 0.02",
        2e-4,
    );
    fit(&sandbox, "log.csv --current 1");
    let scores = sandbox.ok("compare cell.toml log.csv --current 1 --json");
    [("/iec/capacitance", 10.0), ("/iec/esr", 0.05), ("/model_iec/capacitance", 10.0)]
        .iter()
        .for_each(|(name, value)| close(scores.number(name), *value, 0.01 * value));
    let rows = sandbox.ok("compare cell.toml log.csv --current 1").rows();
    assert!(rows[0][0] == 7.0 && (0.3..0.5).contains(&rows[rows.len() - 1][1]));
    close(fitted(&sandbox).capacitance(1.5, 25.0), 10.0, 0.02);
}

#[test]
fn the_event_procedures_stand_alone_and_start_a_fit() {
    let sandbox = Sandbox::new();
    let events = "0,0,0\n0.02,0.075,30\n0.47,0.125,30\n37,2.3,30\n37.02,2.25,0\n51.03,2.2,0\n321.03,1.98,0\n406.28,1.\
                  93,0\n1800,1.5,0\n";
    sandbox
        .write("events.csv", format!("time,voltage,current\n{events}"))
        .ok("fit events.csv --procedure three-branch -o cell.toml");
    let cell = fitted(&sandbox);
    let parameters = cell.model().parameters();
    [
        (parameters[0].1.coefficients[0], 2.5e-3),
        (parameters[1].1.coefficients[0], 270.0),
        (parameters[1].1.coefficients[1], 198.5),
    ]
    .iter()
    .for_each(|(found, printed)| close(*found, *printed, 1e-3 * printed));
    write_log(
        &sandbox,
        "log.csv",
        "zubieta-470f --step 'rest for 1 s' 'charge at 30 A for 37 s' 'rest for 1800 s' --every 0.02",
        0.0,
    );
    let rough = fit(&sandbox, "log.csv --procedure three-branch").number("/residuals/0/rms");
    assert!(
        rough > 0.01
            && fit(&sandbox, "log.csv --procedure two-branch").json()["parameters"].as_array().unwrap().len() == 4
    );
    let refined = fit(&sandbox, "log.csv --procedure three-branch --refine");
    [(0, 2.5e-3), (2, 0.9), (3, 100.0), (4, 5.2), (5, 220.0)]
        .iter()
        .for_each(|(k, printed)| close(refined.number(&format!("/parameters/{k}/value")), *printed, 0.01 * printed));
}

#[test]
fn open_circuit_decays_give_self_discharge_and_its_laws() {
    let sandbox = Sandbox::new();
    write_log(&sandbox, "week.csv", "diab-2600f --initial 2.5 --step 'rest for 7 days' --every 5min", 2e-4);
    sandbox.fails("fit week.csv", 2, &["--capacitance"]);
    let summary = fit(&sandbox, "week.csv --cell diab-2600f --procedure self-discharge");
    // The paper's m of 7 mV, read per root minute.
    for (name, printed, share) in [
        ("leakage", 1340.0, 0.01),
        ("redox_resistance", 58.1, 0.01),
        ("redox_capacitance", 201.0, 0.01),
        ("diffusion", 7e-3 / 60f64.sqrt(), 0.15),
    ] {
        close(summary.number(&format!("/self_discharge/decays/0/{name}")), printed, share * printed);
    }
    sandbox.write("warm.toml", warm_cell(WARM_CORES[1]).replace("d = 0.8", "d = 1"));
    let decay = |name: &str, voltage, temperature| {
        write_log(
            &sandbox,
            name,
            &format!("warm.toml --initial {voltage} --temperature {temperature} --step 'rest for 2 days' --every 5min"),
            1e-4,
        )
    };
    [("a.csv", 2.7, 25), ("b.csv", 1.5, 25), ("c.csv", 2.7, 50), ("d.csv", 2.1, 40)]
        .iter()
        .for_each(|(name, voltage, temperature)| decay(name, *voltage, *temperature));
    let summary = fit(&sandbox, "a.csv b.csv c.csv --temperature 25,25,50 --cell warm.toml");
    assert!(
        summary.number("/self_discharge/trends/1/per_kelvin") < 0.0
            && summary.number("/self_discharge/trends/1/per_volt") < 0.0
    );
    let leakage = fitted(&sandbox).model().leakage.clone().unwrap();
    close(leakage.per_volt, -0.8, 0.02);
    close(leakage.per_kelvin, -0.04, 0.001);
    assert!(sandbox.ok("compare cell.toml d.csv --temperature 40 --json").number("/rms") < 3e-4);
}

#[test]
fn a_long_busy_log_is_fitted_in_windows() {
    let sandbox = Sandbox::new();
    let steps = "'charge at 30 A for 9 s' 'rest for 5 s' 'discharge at 50 A for 5.4 s' 'rest for 3.6 s'";
    write_log(
        &sandbox,
        "log.csv",
        &format!("zubieta-470f --initial 1.2 --step {steps} --repeat 440 --every 0.1"),
        2e-4,
    );
    let summary = fit(&sandbox, "log.csv --kind branches");
    assert!(summary.stderr.contains("windows") && summary.number("/residuals/0/rms") < 3e-4, "{}", summary.stdout);
}

/// A slow element beyond the band can meet a spectrum and still triple the capacitance that a long run sees.
#[test]
fn a_fit_invents_no_capacitance_below_its_band() {
    let sandbox = Sandbox::new();
    sandbox.ok("impedance kim-2600f-fixed --band 15mHz..1kHz -o z.csv");
    for kind in ["free", "branches", "ladder", "relaxation --zarcs 1"] {
        fit(&sandbox, &format!("z.csv --kind {kind}"));
        // The cell has 2797 F at 10 mHz.
        close(fitted(&sandbox).capacitance(1.35, 25.0), 2800.0, 280.0);
    }
}

#[test]
fn a_log_that_starts_under_load_is_not_taken_for_a_rest() {
    let sandbox = Sandbox::new();
    for (cell, flags) in [
        ("kim-2600f", "2.7 --step 'discharge at 200 A for 20 s'"),
        ("funaki-pack", "90 --step 'discharge at 2 A for 50 s'"),
    ] {
        for sampling in ["", "--every 0.05"] {
            sandbox.ok(&format!("simulate {cell} --initial {flags} --tolerance 0.1% {sampling} -o log.csv"));
            assert!(sandbox.ok(&format!("compare {cell} log.csv --json")).number("/rms") < 2e-3, "{cell} {sampling}");
        }
    }
}

#[test]
fn cycles_with_no_rest_show_the_leakage() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 0.1 --esr 2 --voltage 2.5 --leakage 25uA -o rc.toml");
    write_log(
        &sandbox,
        "log.csv",
        "rc.toml --step 'charge at 0.2 mA for 1000 s' 'discharge at 0.2 mA for 800 s' --repeat 3 --every 5",
        2e-4,
    );
    fit(&sandbox, "log.csv --kind branches");
    close(fitted(&sandbox).model().leakage.as_ref().unwrap().nominal(1.0), 1e5, 1e3);
}
