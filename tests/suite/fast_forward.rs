//! Long runs of converters, against closed forms and against the same runs in full.

use crate::sandbox::{Finished, Sandbox, close, plain_cell, rows};
use scspice_common::random::Random;

/// The result of a run, with its table.
struct Table {
    finished: Finished,
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Table {
    fn of(sandbox: &Sandbox, arguments: &str) -> Self {
        let finished = sandbox.ok(&format!("cosim {arguments} --json -o rows.csv"));
        let text = sandbox.read("rows.csv");
        Self { finished, names: text.lines().next().unwrap().split(',').map(String::from).collect(), rows: rows(&text) }
    }

    fn at(&self, name: &str, time: f64) -> f64 {
        let k = self.names.iter().position(|known| known == name).unwrap_or_else(|| panic!("{:?}", self.names));
        let after = self.rows.partition_point(|row| row[0] < time).clamp(1, self.rows.len() - 1);
        let (a, b) = (&self.rows[after - 1], &self.rows[after]);
        a[k] + (b[k] - a[k]) * (time - a[0]) / (b[0] - a[0])
    }

    /// The mean of the first cell's voltage under a triangular window.
    fn mean_voltage(&self, centre: f64, half_width: f64) -> f64 {
        let weight = |time: f64| (1.0 - (time - centre).abs() / half_width).max(0.0);
        let times = (0..4000).map(|k| centre + half_width * ((f64::from(k) + 0.5) / 2000.0 - 1.0));
        let (sum, weights) = times.fold((0.0, 0.0), |(sum, weights), time| {
            (sum + weight(time) * self.at(&self.names[1], time), weights + weight(time))
        });
        sum / weights
    }

    fn summary(&self, key: &str) -> f64 {
        self.finished.number(&format!("/fast_forward/{key}"))
    }
}

fn long_run(deck: &str) -> Table {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/long_runs");
    Table::of(&Sandbox::new(), &format!("'{folder}/cell.toml' --circuit '{folder}/{deck}.cir' --fast-forward"))
}

#[test]
fn a_charger_goes_from_constant_current_to_constant_voltage() {
    let run = long_run("charger");
    // At 4 A the pins are at 0.548 V + 0.04 V/s·t, until the loop asks for less at 2.6 V − 4 A/(60 S). From there the
    // current decays with τ = 100 F·(12 mΩ + 1/(60 S)).
    let (corner, time_constant) = ((2.6 - 4.0 / 60.0 - 0.548) / 0.04, 100.0 * (0.012 + 1.0 / 60.0));
    for time in (1..140).map(|k| 0.5 * f64::from(k)) {
        let current = 4.0 * (-(time - corner).max(0.0) / time_constant).exp();
        let voltage = if time < corner { 0.548 + 0.04 * time } else { 2.6 - current / 60.0 };
        close(run.at("voltage", time), voltage, 0.005 * 2.1);
        // The ripple rounds the corner off.
        if (time - corner).abs() > 0.3 {
            close(run.at("current", time), current, 0.005 * 4.0);
        }
    }
    close(run.finished.number("/measurements/nearly_full"), corner + time_constant * (4.0f64 / 0.6).ln(), 0.1);
    assert!(run.summary("simulated_time") < 0.1 && run.summary("error") < 0.005);
    assert!(run.at("current_low", 25.0) < 3.95 && run.at("current_high", 25.0) > 4.05);
}

#[test]
fn a_boost_holds_its_output_through_a_load_step() {
    // From the settled mean current at eight held voltages, integrated.
    let run = long_run("holdup");
    for (time, voltage) in [(29.0, 2.261), (60.0, 2.068), (100.0, 1.786)] {
        close(run.at("voltage", time), voltage, 0.005 * 0.814);
    }
    close(run.at("current", 100.0), -0.760, 0.005 * 0.6);
    assert!(run.at("current", 29.99) < -1.2 && run.at("current", 30.05) > -0.61);
    // The load takes 2.5 W for 30 s, and then 1.25 W.
    close(run.summary("energy_out"), 162.5, 0.5);
    assert!((0.9..0.95).contains(&run.summary("efficiency")));
}

#[test]
fn a_timer_stops_a_free_running_charger() {
    let (run, end) = (long_run("timer"), 20.0 * std::f64::consts::LN_2);
    close(run.at("current", end - 0.02), 3.0, 0.015);
    close(run.at("current", end + 0.02), 0.0, 0.015);
    close(run.at("voltage", 40.0), 1.0 + 3.0 * end / 100.0, 0.005 * 0.416);
    // A triangle of 0.6 A adds 0.6²/12 to the square of 3 A.
    close(run.finished.number("/runs/0/figures/0/loss"), 0.012 * (9.0 + 0.03) * end, 0.003);
}

const PARTS: &str = ".model fet SW(ron=30m roff=1meg vt=0.5 vh=0.01)\n.model diode D(is=1u rs=20m)";

/// A converter of 3,000 periods: its deck, its period, and the cell with its flags.
fn converter(seed: u64, sandbox: &Sandbox) -> (String, f64, String) {
    let mut random = Random::new(seed);
    let (period, duty) = (random.log_between(4e-6, 4e-5), random.between(0.25, 0.45));
    let (stop, inductor) = (3000.0 * period, period * random.log_between(0.6, 3.0));
    let clock = format!("VG g 0 PULSE(0 1 0 {0:e} {0:e} {1:e} {period:e})", period / 500.0, duty * period);
    let output = format!("CO out 0 {:e} IC=3\nRload out 0 {}", 2.0 * period, random.between(8.0, 15.0));
    let buck = format!("S1 in sw g 0 fet\nD1 0 sw diode\nRS sw 0 1k\nL1 sw a {inductor:e}");
    let boost = format!("S1 sw 0 g 0 fet\nD1 sw out diode\nRS sw 0 1k\n{output}");
    let (stage, start) = match seed % 6 {
        // Open loop, from continuous into discontinuous conduction.
        0 => (format!("VIN in 0 6\n{clock}\n{buck}\nR1 a p 0.5"), 0.5),
        1 => (
            format!(
                "{clock}\nL1 p sw {inductor:e}\n{boost}\nI2 out 0 PWL(0 0 {0:e} 0 {1:e} 0.2)",
                0.4 * stop,
                0.401 * stop
            ),
            2.5,
        ),
        // Free-running, and stopped by the cell's voltage for good.
        2 => (
            format!(
                "VIN in 0 7\nS1 in sw g 0 band\nD1 0 sw diode\nRS sw 0 1k\nL1 sw a {:e}\nVS a p 0\n\
                 BG g 0 V=100*(V(run)-I(VS))\nV1 one 0 1\nS2 one run 0 p full ON\nRR run 0 1k\nCR run 0 {:e}\nIR run 0 0.5m\n\
                 .model band SW(ron=30m roff=1meg vt=0 vh=20)\n.model full SW(ron=1 roff=1g vt=-1.1 vh=0.5)",
                3.0 * period,
                period / 100.0
            ),
            0.8,
        ),
        // A proportional loop on the current.
        3 => (
            format!(
                "VIN in 0 9\nVR r 0 PULSE(0 1 0 {0:e} {1:e} {1:e} {period:e})\n{buck}\nVS a p 0\n\
                 BG g 0 V=V(r)<0.3+0.1*(min(1,5*(2-V(p)))-I(VS)) ? 1 : 0",
                0.99 * period,
                0.005 * period
            ),
            0.6,
        ),
        // A bulk store on the output, which is as slow as the cell.
        4 => (format!("{clock}\nL1 p sw {inductor:e}\n{boost}\nRB out bulk 1\nCB bulk 0 {:e} IC=2", 0.1 * stop), 2.5),
        // Bursts from the cell itself, beside a charger.
        _ => (
            format!(
                "VIN in 0 7\n{clock}\n{buck}\nR1 a p 1\nIload p 0 PULSE(0 1 {0:e} 1u 1u {1:e} {2:e})",
                0.2 * stop,
                0.1 * stop,
                0.45 * stop
            ),
            1.0,
        ),
    };
    let farads = stop * random.between(0.6, 1.0);
    let (cell, flags) = match random.below(3) {
        0 => (plain_cell(2.7, 0.05, farads, ""), ""),
        1 => (plain_cell(1.35, 0.03, 2.0 * farads, ""), "--series 2 --spread 10% --balance 50"),
        _ => {
            let model = format!("kind = 'porous'\nrs = 0.03\nre = 0.1\nq = [{farads}, {}]\nd = 0.98", 0.1 * farads);
            (format!("format = 1\nname = 'porous'\nrated_voltage = 2.7\n[model]\n{model}\n"), "")
        }
    };
    sandbox.write("cell.toml", cell);
    let deck =
        format!("t\nX1 p 0 supercap V0={start}\n{stage}\n{PARTS}\n.tran {0:e} {stop:e} 0 {0:e} uic\n", period / 25.0);
    (deck, period, format!("cell.toml {flags}"))
}

fn sweep(seeds: std::ops::Range<u64>) {
    let (sandbox, mut wrong) = (Sandbox::new(), Vec::new());
    for seed in seeds {
        let (deck, period, cell) = converter(seed, &sandbox);
        sandbox.write("deck.cir", &deck).write("full.cir", format!("{deck}.options method=gear reltol=1e-5\n"));
        let fast = Table::of(&sandbox, &format!("{cell} --circuit deck.cir --fast-forward"));
        let full = Table::of(
            &sandbox,
            &format!("{cell} --circuit full.cir --mode live --no-refine --max-step {:e}", period / 80.0),
        );
        let means = |run: &Table| {
            Vec::from_iter((1..20).map(|k| run.mean_voltage(149.0 * period * f64::from(k), 20.0 * period)))
        };
        let voltages = fast.rows.iter().map(|row| row[1]);
        let swing = voltages.clone().fold(f64::MIN, f64::max) - voltages.fold(f64::MAX, f64::min);
        let error = means(&fast).iter().zip(means(&full)).map(|(a, b)| (a - b).abs() / swing).fold(0.0, f64::max);
        let loss = |run: &Table| run.finished.number("/runs/0/figures/0/loss");
        let (estimate, jumps, loss_error) =
            (fast.summary("error"), fast.summary("jumps"), loss(&fast) / loss(&full) - 1.0);
        let line = format!(
            "seed {seed}: {error:.5} of the swing, estimated {estimate:.5}; loss {loss_error:.4}; {jumps} jumps"
        );
        println!("{line}");
        if error > estimate || jumps == 0.0 || loss_error.abs() > 0.02 {
            wrong.push(format!("{line}\n{cell}\n{deck}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn the_true_error_is_within_the_estimate() {
    sweep(0..6);
}

#[test]
#[ignore = "takes minutes; `make matrix` runs it"]
fn many_more_jumps_are() {
    sweep(6..36);
}

#[test]
fn ripple_heats_and_wears_a_cell_whose_mean_current_is_zero() {
    let sandbox = Sandbox::new();
    let tables = "[thermal]\nresistance = 10\ncapacitance = 20\n[life]\ntime = '1000 h'\ntemperature = 65";
    sandbox.write("cell.toml", plain_cell(2.7, 0.02, 50.0, tables));
    sandbox.write("deck.cir", "t\nX1 p 0 supercap V0=2.7\nI1 0 p SIN(0 10 20k)\n.temp 25\n.tran 1u 20000\n");
    let run = Table::of(&sandbox, "cell.toml --circuit deck.cir --fast-forward");
    // 10 A in 20 mΩ is 1 W, which warms the cell by 10 K with τ = 200 s.
    close(run.finished.number("/runs/0/figures/0/loss"), 20000.0, 100.0);
    close(run.at("temperature", 200.0), 25.0 + 10.0 * (1.0 - (-1f64).exp()), 0.1);
    close(run.at("temperature", 20000.0), 35.0, 0.1);
    // Each 10 K under 65 °C doubles the life.
    close(run.summary("life") / 3600.0, 8000.0, 160.0);
}

/// A 20 kHz buck through 1 Ω in all, which holds a cell of 10 F at 2.5 V with τ = 10 s.
fn held_by_a_buck(lines: &str) -> Table {
    let sandbox = Sandbox::new();
    let buck = "Vin in 0 5\nVg g 0 PULSE(0 1 0 10n 10n 24.99u 50u)\nS1 in ph g 0 high\nS2 ph 0 0 g low\nL1 ph a 200u\nR1 a p 0.97\n\
                .model high SW(ron=10m roff=1g vt=0.5)\n.model low SW(ron=10m roff=1g vt=-0.5)\n.tran 2.5u 40 0 2.5u uic";
    sandbox.write("cell.toml", plain_cell(2.7, 0.02, 10.0, "")).write("deck.cir", format!("t\n{buck}\n{lines}\n"));
    Table::of(&sandbox, "cell.toml --circuit deck.cir --fast-forward")
}

#[test]
fn a_brief_load_is_not_jumped_over_however_it_is_written() {
    for load in [
        "B1 p 0 I=time>30 && time<30.5 ? 2 : 0",
        "B1 p 0 I=tanh(100*(time-30))-tanh(100*(time-30.5))",
        "B1 p 0 I=tanh(100*(V(t)-30))-tanh(100*(V(t)-30.5))",
        "G1 p 0 TABLE {V(t)} = (0,0) (30,0) (30.01,2) (30.5,2) (30.51,0) (40,0)",
        "B1 p 0 I=exp(-((time-30.25)/0.1)**2)/(0.1*sqrt(pi))",
    ] {
        // Each takes 1 C at about 30.25 s, of which 98 % comes from the cell, and 98 % of its dip shows at the pins.
        let run = held_by_a_buck(&format!("X1 p 0 supercap V0=2.5\nVt t 0 PWL(0 0 40 40)\n{load}"));
        let dip = 0.98 * 0.98 * 0.1 * (-0.975f64).exp();
        assert!((run.at("voltage", 40.0) - 2.5 + dip).abs() < 5e-4, "{load}: {}", run.at("voltage", 40.0));
    }
}

#[test]
fn cells_may_stand_directly_in_parallel() {
    // Together they are 20 F behind 10 mΩ, and the buck has 0.98 Ω.
    let run = held_by_a_buck("X1 p 0 supercap V0=1\nX2 p 0 supercap V0=1");
    close(run.at("x1.voltage", 40.0), 2.5 - 1.5 * (0.98 / 0.99) * (-40.0f64 / 19.8).exp(), 0.005);
}

#[test]
fn a_lock_out_stays_off_when_its_own_turning_lifts_the_voltage() {
    let sandbox = Sandbox::new();
    // A chopped 2 A pulls the pins under 1.955 V. They then rest at 1.995 V, inside the band.
    let deck = "t\nX1 p 0 supercap V0=2.1\nVg g 0 PULSE(0 1 0 10n 10n 24.99u 50u)\nV1 one 0 1\nS1 one en p 0 lock\nR1 en 0 1meg\n\
                B1 p 0 I=2*V(g)*V(en)\n.model lock SW(ron=1 roff=1e12 vt=1.98 vh=0.025)\n.tran 2.5u 100 0 2.5u uic\n";
    sandbox.write("cell.toml", plain_cell(2.7, 0.02, 10.0, "")).write("deck.cir", deck);
    let run = Table::of(&sandbox, "cell.toml --circuit deck.cir --fast-forward --probe en");
    close(run.at("voltage", 100.0), 1.995, 2e-4);
    assert!(run.rows.iter().filter(|row| row[0] > 1.06).all(|row| row[3] < 0.01));
}

#[test]
fn a_circuit_that_does_not_switch_runs_straight_through() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(2.7, 0.1, 10.0, ""));
    sandbox.write("deck.cir", "t\nX1 p 0 supercap V0=2\nR1 p 0 0.9\n.tran 10m 10\n.meas tran v find v(p) at=10\n");
    let run = Table::of(&sandbox, "cell.toml --circuit deck.cir --fast-forward --plot means.svg");
    close(run.finished.number("/measurements/v"), 1.8 * (-1f64).exp(), 1e-4);
    assert!(run.finished.stderr.contains("straight through") && sandbox.read("means.svg").contains("ripple"));
}

#[test]
fn what_cannot_be_carried_over_a_jump_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(2.7, 0.1, 10.0, ""));
    let lorenz = "B1 0 x I=10*(V(y)-V(x))\nB2 0 y I=V(x)*(28-V(z))-V(y)\nB3 0 z I=V(x)*V(y)-8/3*V(z)\n\
                  Cx x 0 1m IC=1\nCy y 0 1m IC=1\nCz z 0 1m IC=20\nG1 0 p x 0 10m";
    for (lines, says) in [
        ("V1 a 0 1\nT1 a 0 b 0 Z0=50 TD=1\nR1 b p 50", ["T1", "transmission line"]),
        (
            "V1 a 0 1\nA1 a b slow\n.model slow int(out_lower_limit=0 out_upper_limit=9)\nR1 b p 50",
            ["A1", "code model"],
        ),
        ("I1 0 p SFFM(0 1 10k 5 1k)", ["I1", "modulated"]),
        (lorenz, ["never settles", "deck.cir:"]),
    ] {
        sandbox.write("deck.cir", format!("t\nX1 p 0 supercap V0=1\n{lines}\n.tran 10u 1000 uic\n"));
        sandbox.fails("cosim cell.toml --circuit deck.cir --fast-forward", 2, &says);
    }
    sandbox.fails("cosim cell.toml --fast-forward", 2, &["--circuit"]);
    sandbox.fails("cosim cell.toml --circuit deck.cir --fast-forward --mode both", 2, &["tests no library"]);
}

#[test]
fn an_ordinary_run_that_would_take_long_suggests_the_flag() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/long_runs");
    let arguments = format!("cosim '{folder}/cell.toml' --circuit '{folder}/charger.cir' --timeout 6s");
    Sandbox::new().fails(&arguments, 3, &["at this pace", "--fast-forward"]);
}
