//! Logs as laboratories record them, from a circuit that is integrated here and not by the solver.

use crate::fitting::{fit, fitted};
use crate::sandbox::{Sandbox, close, log_text};
use scspice_common::random::Random;

/// r in series with one R‖C and a capacitor that leaks.
#[derive(Clone, Copy)]
struct Circuit {
    r: f64,
    /// Of the R‖C: its resistance and time constant.
    link: [f64; 2],
    capacitance: fn(f64) -> f64,
    leakage_current: fn(f64) -> f64,
    /// The capacitor's voltage and the link's.
    state: [f64; 2],
    time: f64,
}

#[derive(Clone, Copy)]
enum Drive {
    Current(f64),
    /// From this voltage, at this rate.
    Voltage(f64, f64),
}

const PLAIN: Circuit =
    Circuit { r: 4.0, link: [0.0, 1.0], capacitance: |_| 0.2, leakage_current: |_| 0.0, state: [0.0; 2], time: 0.0 };
const SLOW: Circuit = Circuit { link: [30.0, 8.0], ..PLAIN };

impl Circuit {
    /// Adds a row at the end of each interval, until `ends` says so of the time taken and the voltage.
    fn run(&mut self, drive: Drive, interval: f64, ends: impl Fn(f64, f64) -> bool, rows: &mut Vec<[f64; 3]>) {
        let Self { r, link: [link, tau], capacitance, leakage_current, time: began, .. } = *self;
        let current = |time: f64, [v, u]: [f64; 2]| match drive {
            Drive::Current(current) => current,
            Drive::Voltage(from, rate) => (from + rate * (time - began) - v - u) / r,
        };
        let slopes = |time: f64, [v, u]: [f64; 2]| {
            let current = current(time, [v, u]);
            [(current - leakage_current(v)) / capacitance(v), (link * current - u) / tau]
        };
        let moved = |state: [f64; 2], slopes: [f64; 2], by: f64| [0, 1].map(|k| state[k] + by * slopes[k]);
        loop {
            let step = interval / 100.0;
            for _ in 0..100 {
                let middle = moved(self.state, slopes(self.time, self.state), step / 2.0);
                self.state = moved(self.state, slopes(self.time + step / 2.0, middle), step);
                self.time += step;
            }
            let current = current(self.time, self.state);
            let voltage = self.state[0] + self.state[1] + r * current;
            rows.push([(self.time * 1e6).round() / 1e6, voltage, current]);
            if ends(self.time - began + 1e-6, voltage) {
                return;
            }
        }
    }

    fn draw(&mut self, current: f64, duration: f64, rows: &mut Vec<[f64; 3]>) {
        self.run(Drive::Current(current), 0.1, |time, _| time >= duration, rows);
    }

    fn cycles(mut self, count: usize, current: f64, top: f64) -> Vec<[f64; 3]> {
        let mut rows = Vec::new();
        for _ in 0..count {
            self.run(Drive::Current(current), 0.1, |_, voltage| voltage >= top, &mut rows);
            self.run(Drive::Current(-current), 0.1, |_, voltage| voltage <= 0.05, &mut rows);
        }
        rows
    }
}

fn noisy(rows: &[[f64; 3]], noise: f64) -> Vec<[f64; 3]> {
    let mut random = Random::new(7);
    rows.iter().map(|&[time, voltage, current]| [time, voltage + noise * random.normal(), current]).collect()
}

fn without_current(head: &str, rows: &[[f64; 3]]) -> String {
    let lines = rows.iter().map(|[time, voltage, _]| format!("{time},{voltage:.5}\n"));
    format!("{head}\nTime (s),Potential (V)\n{}", lines.collect::<String>())
}

/// The share by which the fitted cell's impedance misses the circuit's, at worst from 3 mHz to 1 Hz.
fn impedance_error(sandbox: &Sandbox, circuit: Circuit) -> f64 {
    let error = |frequency: f64| {
        let s = scspice::Complex64::new(0.0, std::f64::consts::TAU * frequency);
        let exact = circuit.r + circuit.link[0] / (1.0 + s * circuit.link[1]) + 1.0 / (s * (circuit.capacitance)(0.5));
        (fitted(sandbox).impedance(frequency, 0.5, 25.0) / exact - 1.0).norm()
    };
    [3e-3, 0.01, 0.03, 0.1, 0.3, 1.0].map(error).into_iter().fold(0.0, f64::max)
}

#[test]
fn a_stated_current_turns_rests_and_holds_with_the_voltage() {
    let sandbox = Sandbox::new();
    let (mut circuit, mut rows) = (SLOW, Vec::new());
    circuit.draw(0.0, 2.0, &mut rows);
    for pause in [None, Some(Drive::Current(0.0)), Some(Drive::Voltage(1.0, 0.0))] {
        circuit.run(Drive::Current(5e-3), 0.1, |_, voltage| voltage >= 0.999, &mut rows);
        pause.into_iter().for_each(|drive| circuit.run(drive, 0.1, |time, _| time >= 20.0, &mut rows));
        circuit.run(Drive::Current(-0.01), 0.1, |_, voltage| voltage <= 0.0, &mut rows);
    }
    for noise in [0.0, 3e-4] {
        sandbox.write(
            "log.csv",
            without_current("Anodic Current (mA) = 5\nCathodic Current (mA) = 10", &noisy(&rows, noise)),
        );
        let read = sandbox.ok("read log.csv").rows();
        let is_held = |row: &[f64; 3]| ![0.0, 5e-3, -0.01].contains(&row[2]);
        let is_wrong =
            |(read, row): &(&Vec<f64>, &[f64; 3])| if is_held(row) { !read[2].is_nan() } else { read[2] != row[2] };
        let wrong: Vec<_> = read.iter().zip(&rows).skip(20).filter(is_wrong).collect();
        assert!(wrong.len() <= if noise == 0.0 { 1 } else { 4 }, "{wrong:?}");
        fit(&sandbox, "log.csv");
        assert!(impedance_error(&sandbox, SLOW) < 0.01);
    }
    let currents = |flags: &str| sandbox.ok(&format!("read log.csv {flags}")).rows().into_iter().map(|row| row[2]);
    assert!(currents("--load turning --current 1").all(|current| current.abs() == 1.0));
    assert!(currents("--load constant").all(|current| current == 5e-3));
}

#[test]
fn a_relaxation_in_sparse_rows_is_not_a_load_that_rises() {
    let sandbox = Sandbox::new();
    let (mut circuit, mut rows) = (SLOW, Vec::new());
    for current in [4e-3, -4e-3, 4e-3, -4e-3] {
        circuit.run(Drive::Current(current), 3.0, |time, _| time >= 45.0, &mut rows);
    }
    sandbox.write("log.csv", without_current("Current (mA) = 4", &rows));
    assert!(fit(&sandbox, "log.csv").number("/residuals/0/rms") < 1e-4);
    close(fitted(&sandbox).impedance(1e3, 0.5, 25.0).re, 4.0, 0.1);
}

#[test]
fn a_current_with_no_sign_takes_it_from_the_turns() {
    let (sandbox, rows) = (Sandbox::new(), PLAIN.cycles(2, 0.01, 1.0));
    sandbox.write("log.csv", log_text(&rows.iter().map(|&[t, v, i]| [t, v, i.abs()]).collect::<Vec<_>>()));
    assert!(sandbox.ok("read log.csv").rows().iter().zip(&rows).all(|(read, row)| read[2] == row[2]));
    assert!(sandbox.ok("read log.csv --current-sign keep").rows().iter().all(|read| read[2] == 0.01));
}

#[test]
fn a_bend_or_a_leak_is_not_a_load_that_drops_out() {
    let sandbox = Sandbox::new();
    let bent: [fn(f64) -> f64; 2] = [|v| 0.05 + 0.4 * (v - 0.8).powi(2), |v| 0.1 + 0.5 * (-4.0 * v).exp()];
    for capacitance in bent {
        for (from, current) in [(0.0, 5e-3), (2.0, -5e-3)] {
            let (mut circuit, mut rows) = (Circuit { capacitance, state: [from, 0.0], ..PLAIN }, Vec::new());
            circuit.run(
                Drive::Current(current),
                0.2,
                |time, voltage| time > 9.0 && !(0.0..2.0).contains(&voltage),
                &mut rows,
            );
            sandbox.write("log.csv", without_current("", &noisy(&rows, 2e-4)));
            assert!(fit(&sandbox, "log.csv --current 5mA --voltage 2").number("/residuals/0/rms") < 4e-3);
            assert!(sandbox.ok("compare cell.toml log.csv --current 5mA").rows().len() + 2 >= rows.len());
        }
    }
    let (mut leaky, mut rows) = (Circuit { leakage_current: |v| v / 2e4, ..PLAIN }, Vec::new());
    leaky.run(Drive::Current(1e-4), 50.0, |time, _| time >= 2e4, &mut rows);
    let said = fit(sandbox.write("log.csv", log_text(&rows)), "log.csv").stderr;
    close(fitted(&sandbox).capacitance(1.0, 25.0), 0.2, 1e-3);
    close(fitted(&sandbox).model().leakage.as_ref().unwrap().nominal(1.0), 2e4, 100.0);
    assert!(said.contains("the ESR is not measured") && said.contains("cannot tell leakage"));
}

#[test]
fn a_voltage_sweep_gives_the_cell() {
    let sandbox = Sandbox::new();
    let (mut circuit, mut rows) = (PLAIN, vec![[0.0; 3]]);
    for (from, rate) in [(0.0, 0.05), (1.0, -0.05)] {
        circuit.run(Drive::Voltage(from, rate), 0.5, |time, _| time >= 20.0, &mut rows);
    }
    // Its rows are nearly a time constant apart.
    fit(sandbox.write("log.csv", log_text(&rows)), "log.csv");
    assert!(impedance_error(&sandbox, PLAIN) < 0.005);
    let lines: String = rows.iter().map(|[_, voltage, current]| format!("{voltage:.3},{current}\n")).collect();
    sandbox.write("cv.csv", format!("Potential/V,Current/A\n{lines}"));
    fit(&sandbox, "cv.csv --scan-rate 50mV/s");
    assert!(impedance_error(&sandbox, PLAIN) < 0.005);
    assert!(
        fit(&sandbox, "cv.csv --scan-rate 50mV/s --drive current").stderr.contains("the ESR is about 1.2 Ohm higher")
    );
    fit(&sandbox, "cv.csv --scan-rate 50mV/s --between-rows linear");
    assert!(impedance_error(&sandbox, PLAIN) < 0.04);
}

#[test]
fn leakage_that_rises_steeply_is_found_in_cycles() {
    let sandbox = Sandbox::new();
    for (circuit, top) in [(SLOW, 1.25), (PLAIN, 1.15)] {
        let circuit = Circuit { leakage_current: |v| v * 3e-3 * (9.0 * (v - 1.2)).exp(), ..circuit };
        sandbox.write("log.csv", log_text(&noisy(&circuit.cycles(3, 4e-3, top), 2e-4)));
        assert!(fit(&sandbox, "log.csv").number("/residuals/0/rms") < 1e-3);
        let cell = fitted(&sandbox);
        assert!(cell.rated_voltage() < 1.4 && impedance_error(&sandbox, circuit) < 0.03, "{}", cell.to_toml());
    }
    // Only the plain circuit leaks where a cell does, so only its slope can be compared.
    close(fitted(&sandbox).model().leakage.as_ref().unwrap().per_volt, -9.0, 0.5);
}

#[test]
fn a_cycle_cut_from_cycling_is_noticed_alike_by_all_commands() {
    let sandbox = Sandbox::new();
    let (mut circuit, mut rows) = (Circuit { state: [0.2, 0.0], ..SLOW }, Vec::new());
    (0..20).for_each(|k| circuit.draw(if k % 2 == 0 { 8e-3 } else { -8e-3 }, 15.0, &mut rows));
    // From a turn, from the row before it, from the middle of a leg, and two cycles; then the first cycle.
    for (cut, start) in [
        (2100..2400, "cycling"),
        (2099..2400, "cycling"),
        (2170..2470, "cycling"),
        (1950..2550, "cycling"),
        (0..300, "settled"),
    ] {
        sandbox.write("log.csv", log_text(&rows[cut.clone()]));
        let summary = fit(&sandbox, "log.csv");
        assert!(
            summary.json()["residuals"][0]["start"] == start && impedance_error(&sandbox, SLOW) < 0.01,
            "{cut:?}: {}",
            summary.stdout
        );
        let compared = sandbox.ok("compare cell.toml log.csv --json");
        close(compared.number("/rms"), summary.number("/residuals/0/rms"), 1e-5);
        for said in [summary.stderr, compared.stderr, sandbox.ok("report cell.toml log.csv").stdout] {
            assert_eq!(said.contains("steady cycling"), start == "cycling", "{said}");
        }
    }
    sandbox.write("half.csv", log_text(&rows[2250..2400]));
    let error = |start: &str| sandbox.ok(&format!("compare cell.toml half.csv --start {start} --json")).number("/rms");
    assert!(
        error("cycling") < 1e-4 && error("free") < 1e-3 && error("settled") > 0.05 && error("auto") == error("settled")
    );
}

#[test]
fn a_rest_that_is_still_relaxing_is_noticed_and_a_history_explains_it() {
    let sandbox = Sandbox::new();
    let (mut circuit, mut rows) = (SLOW, Vec::new());
    circuit.draw(0.02, 10.0, &mut Vec::new());
    circuit.draw(0.0, 1.0, &mut Vec::new());
    [(0.0, 6.0), (-0.01, 12.0), (0.0, 10.0)].iter().for_each(|&(current, time)| circuit.draw(current, time, &mut rows));
    sandbox.write("log.csv", log_text(&noisy(&rows, 1e-4)));
    let history = "--history 'charge at 20 mA for 10 s' 'rest for 1.1 s'";
    let grouped = "--history 'repeat 2 times (charge at 20 mA for 5 s); rest for 1.1 s'";
    let from_empty = "from 0 V to 1.37 V";
    for (flags, start, says) in
        [("", "free", "still relaxing"), (history, "history", from_empty), (grouped, "history", from_empty)]
    {
        let summary = fit(&sandbox, &format!("log.csv {flags}"));
        assert!(
            summary.json()["residuals"][0]["start"] == start && summary.stderr.contains(says),
            "{}",
            summary.stderr
        );
        assert!(summary.number("/residuals/0/rms") < 1.5e-4 && impedance_error(&sandbox, SLOW) < 0.01);
    }
    assert!(sandbox.ok("compare cell.toml log.csv --start settled --json").number("/rms") > 0.05);
    sandbox.fails(&format!("fit log.csv --start free {history}"), 2, &["history"]);
    sandbox.fails("fit log.csv --history 'dance for 1 s'", 2, &["step `dance"]);
    let endless = "--history 'repeat 1000000 times (rest for 1 s)'";
    sandbox.fails(&format!("compare cell.toml log.csv {endless}"), 2, &["more than 10000 steps"]);
}

#[test]
fn what_is_fitted_away_is_said() {
    let sandbox = Sandbox::new();
    let (mut circuit, mut rows) = (Circuit { state: [2.5, 0.0], ..PLAIN }, Vec::new());
    circuit.draw(-0.01, 30.0, &mut rows);
    sandbox.write("log.csv", log_text(&rows)).ok("new --capacitance 0.2 --esr 40 --voltage 2.7 -o wrong.toml");
    let compared = sandbox.ok("compare wrong.toml log.csv --json");
    assert!(compared.stderr.contains("the ESR was not tested") && compared.json()["scores"][0]["tests_esr"] == false);
    assert!(sandbox.ok("report wrong.toml log.csv").stdout.contains("CAUTION: the ESR was not tested"));
}

#[test]
fn a_logged_temperature_is_followed_or_is_a_warning() {
    let sandbox = Sandbox::new();
    // Pulses on 1 F, behind 1 Ω at 25 °C that falls by 2 % for each kelvin.
    let (mut text, mut charge) = (String::from("time,voltage,current,temperature\n"), 2.0);
    for row in 0..400 {
        let (current, temperature) = (if row / 20 % 2 == 1 { -0.05 } else { 0.0 }, f64::from(row) / 5.0 - 20.0);
        charge += 0.1 * current;
        text += &format!(
            "{},{},{current},{temperature}\n",
            f64::from(row) / 10.0,
            charge + current * (0.5 - 0.02 * temperature).exp()
        );
    }
    sandbox.write("log.csv", text).ok("new --capacitance 1 --esr 1 --voltage 2.7 -o plain.toml");
    assert!(
        sandbox
            .ok("compare plain.toml log.csv")
            .stderr
            .contains("warning: log.csv: its temperature runs from -20.0 to 59.8 C")
    );
    sandbox.write("warm.toml", sandbox.read("plain.toml").replace("r = 1,", "r = { value = 1, per_kelvin = -0.02 },"));
    assert!(sandbox.ok("compare warm.toml log.csv --json").number("/rms") < 1e-6);
    assert!(fit(&sandbox, "log.csv").number("/residuals/0/rms") < 2e-4);
    close(fitted(&sandbox).impedance(1e3, 1.5, 0.0).re, 0.5f64.exp(), 0.02);
}

#[test]
fn one_current_says_how_far_its_prior_moves_a_prediction_and_ranks_in_order() {
    let sandbox = Sandbox::new();
    // 10 F behind 50 mΩ as a constant-phase element: v = v₀ − I·(R + t^d / (q·Γ(1 + d))), with Γ(1.97) = 0.98768.
    let voltage = |time: f64, current: f64| 2.7 - current * (0.05 + time.powf(0.97) / (10.0 * 0.98768));
    for (name, current, duration) in [("fast.csv", 1.0, 20.0), ("slow.csv", 0.1, 220.0)] {
        let row =
            |k: i32| [f64::from(k) * duration / 500.0, voltage(f64::from(k) * duration / 500.0, current), -current];
        sandbox.write(name, log_text(&[[0.0, 2.7, 0.0]].into_iter().chain((1..=500).map(row)).collect::<Vec<_>>()));
    }
    let summary = fit(&sandbox, "fast.csv");
    let missed = sandbox.ok("compare cell.toml slow.csv --json").number("/rms");
    // The true dispersion is the end of the plausible range.
    close(summary.number("/prior_effects/0/shift"), missed, 0.3 * missed);
    assert!(summary.stderr.contains("a predicted discharge moves at 100 mA by"));
    for flags in ["", "--kind branches", "--kind ladder", "--kind porous", "--kind relaxation"] {
        let ranking = fit(&sandbox, &format!("fast.csv {flags}")).json()["ranking"].clone();
        let criteria: Vec<f64> =
            ranking.as_array().unwrap().iter().map(|candidate| candidate["criterion"].as_f64().unwrap()).collect();
        assert!(
            criteria[0] == 0.0
                && criteria.is_sorted()
                && (flags.is_empty() || fitted(&sandbox).model().zarcs.is_empty())
        );
    }
}

#[test]
fn noise_in_a_logged_current_buys_no_larger_model() {
    let (sandbox, mut random) = (Sandbox::new(), Random::new(2));
    let circuit = Circuit { r: 0.05, capacitance: |v| 8.0 + v, ..PLAIN };
    for (k, current) in [0.3f64, 1.0, 3.0, -0.3, -1.0, -3.0].into_iter().enumerate() {
        let from = if current > 0.0 { 0.0 } else { 2.7 };
        let (mut circuit, mut rows) = (Circuit { state: [from, 0.0], ..circuit }, vec![[0.0, from, 0.0]]);
        circuit.run(Drive::Current(current), 0.05, |time, _| time >= 20.0 / current.abs(), &mut rows);
        rows.iter_mut()
            .for_each(|row| *row = [row[0], row[1] + 1e-3 * random.normal(), row[2] + 0.01 * random.normal()]);
        sandbox.write(&format!("{k}.csv"), log_text(&rows));
    }
    let summary = fit(&sandbox, "0.csv 1.csv 2.csv 3.csv 4.csv 5.csv");
    assert_eq!(summary.json()["ranking"][0]["model"], "branches (1, R and C)");
    close(summary.number("/parameters/0/value"), 0.05, 1e-3);
    [0.5, 2.5].iter().for_each(|&voltage| close(fitted(&sandbox).capacitance(voltage, 25.0), 8.0 + voltage, 0.05));
}

#[test]
fn coverage_is_kept_by_measurement_and_the_report_knows_what_was_fitted() {
    let sandbox = Sandbox::new();
    sandbox.ok("impedance kim-2600f-ideal --bias 1 --band 10mHz..2kHz -o z.csv");
    for (name, current) in [("log.csv", 100), ("other.csv", 300)] {
        sandbox.ok(&format!(
            "simulate kim-2600f-ideal --initial 2.7 --step 'rest for 1 s' 'discharge at {current} A until 0.5 V' --every 0.1 -o {name}"
        ));
    }
    let summary = fit(&sandbox, "z.csv log.csv --bias 1 --kind porous --zarcs 1");
    let beyond =
        |bias: &str| sandbox.ok(&format!("show cell.toml --bias {bias} --json")).json()["extrapolated"].to_string();
    assert_eq!([beyond("1.1"), beyond("2.5")], ["[]", r#"["esr"]"#]);
    assert!(sandbox.ok("show cell.toml --bias 2.5").stdout.contains("at 1 kHz; extrapolated"));
    assert!(
        summary.json()["correlations"].as_array().unwrap().iter().all(|pair| pair["coefficient"]
            .as_f64()
            .unwrap()
            .abs()
            >= 0.95)
    );
    // A file is known by its numbers, and not by its name.
    sandbox.write("renamed.csv", sandbox.read("log.csv")).write("log.csv", sandbox.read("other.csv"));
    let page = sandbox.ok("report cell.toml renamed.csv log.csv").stdout;
    assert!(
        page.contains("<td>renamed.csv</td><td>fitted to it</td>")
            && page.contains("<td>log.csv</td><td>predicts it</td>")
    );
    let order = [
        "the threshold is 27 mV",
        "against the measurements",
        "IEC 62391-1",
        "Standard error",
        "<h2>Circuit",
        "ran the library",
    ];
    assert!(order.map(|text| page.find(text).expect(text)).is_sorted());
    assert!(page.contains("not determined by the data"));
}

#[test]
fn a_cell_without_leakage_says_so_where_it_matters() {
    let sandbox = Sandbox::new();
    let warns = |flags: &str| sandbox.ok(&format!("simulate {flags} --json")).stderr.contains("has no leakage");
    assert!(warns("maxwell-25f --initial 2 --step 'rest for 1 day'"));
    assert!(warns("maxwell-25f --series 2 --balance 10k --initial 5 --step 'hold at 5 V for 30 days'"));
    assert!(!warns("maxwell-25f --initial 2 --step 'rest for 1 min'") && !warns("diab-2600f --step 'rest for 1 day'"));
    ["show", "emit"]
        .iter()
        .for_each(|command| assert!(sandbox.ok(&format!("{command} maxwell-25f")).stdout.contains("no leakage")));
}

#[test]
fn a_fit_can_be_watched_and_cancelled() {
    let samples = SLOW.cycles(2, 0.01, 1.0).into_iter().map(|[time, voltage, current]| scspice::Sample {
        time,
        voltage,
        current,
    });
    let log = [scspice::Measurement::log("log", samples.collect()).unwrap()];
    let options = scspice::FitOptions::default();
    let notes = scspice::fit(&log, &options).unwrap().notes;
    assert!(
        options.progress.share() == 1.0
            && notes.iter().any(|note| note.to_string().contains("the option `rated_voltage`"))
    );
    options.progress.cancel();
    assert!(scspice::fit(&log, &options).unwrap_err().to_string().contains("cancelled"));
}
