//! Logs of a cell that is discharged into a resistor, as they are read.

use crate::sandbox::{Sandbox, close};
use scspice::{Log, Measurement, ReadOptions};
use scspice_common::random::Random;

const RESISTOR: f64 = 100.0;

/// What is at the cell's terminals.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Rest,
    Resistor,
    /// A constant current, in A.
    Current(f64),
    /// 2.5 V behind the resistor.
    Supply,
}

/// A cell of 0.5 F at 0 V behind its `esr`, which gains `bend` F for each volt.
#[derive(Clone, Copy)]
struct Bench {
    esr: f64,
    bend: f64,
    initial: f64,
    noise: f64,
}

const PLAIN: Bench = Bench { esr: 2.0, bend: 0.0, initial: 2.5, noise: 0.0 };

impl Bench {
    /// The text of a log with a row each second, and the step that led to each row. The first has none before it.
    fn run(self, steps: &[(Step, usize)]) -> (String, Vec<Step>) {
        let steps: Vec<Step> = steps.iter().flat_map(|&(step, rows)| vec![step; rows]).collect();
        let (mut text, mut inner, mut random) = (String::from("time,voltage\n"), self.initial, Random::new(5));
        for (row, step) in steps.iter().enumerate() {
            let current = |inner: f64| match step {
                Step::Rest => 0.0,
                Step::Resistor => -inner / (RESISTOR + self.esr),
                Step::Current(current) => *current,
                Step::Supply => (2.5 - inner) / (RESISTOR + self.esr),
            };
            for _ in 0..if row == 0 { 0 } else { 100 } {
                inner += 0.01 * current(inner) / (0.5 + self.bend * inner);
            }
            let noise = self.noise * (random.below(2001) as f64 / 1000.0 - 1.0);
            text += &format!("{row},{:.5}\n", inner + self.esr * current(inner) + noise);
        }
        (text, steps)
    }
}

fn into_the_resistor(text: &str) -> (Log, String) {
    let mut options = ReadOptions::default();
    options.resistor = vec![RESISTOR];
    let measurement = Measurement::parse("log", text.as_bytes(), &options).unwrap();
    (measurement.logs()[0].clone(), measurement.notes().iter().map(|note| format!("{note}\n")).collect())
}

fn warnings_at(current: f64, text: &str) -> String {
    let mut options = ReadOptions::default();
    options.current = vec![current];
    let measurement = Measurement::parse("log", text.as_bytes(), &options).unwrap();
    measurement.notes().iter().filter(|note| note.is_warning()).map(|note| format!("{note}\n")).collect()
}

fn benches() -> impl Iterator<Item = Bench> {
    [(2.0, 0.0, 0.0), (0.01, 0.1, 0.0), (10.0, 0.1, 1e-3), (0.01, 0.0, 1e-3)]
        .map(|(esr, bend, noise)| Bench { esr, bend, noise, ..PLAIN })
        .into_iter()
}

#[test]
fn a_resistor_draws_its_current_only_while_it_is_connected() {
    use Step::{Resistor, Rest};
    for bench in benches() {
        for steps in [
            &[(Resistor, 100)][..],
            &[(Resistor, 600)],
            &[(Rest, 20), (Resistor, 600)],
            &[(Rest, 200), (Resistor, 30)],
            &[(Rest, 20), (Resistor, 60), (Rest, 100)],
            &[(Resistor, 100), (Rest, 10)],
        ] {
            let (text, steps) = bench.run(steps);
            let (log, notes) = into_the_resistor(&text);
            for (sample, step) in log.samples.iter().zip(&steps) {
                let expected = if *step == Resistor { -sample.voltage / RESISTOR } else { 0.0 };
                assert_eq!(sample.current, expected, "ESR {} at {} s\n{notes}", bench.esr, sample.time);
            }
            let connected = steps.iter().position(|step| *step == Resistor).unwrap();
            assert_eq!(log.used, connected.saturating_sub(1)..steps.len());
            assert_eq!(log.starts_before_the_load, connected > 0);
        }
    }
}

#[test]
fn a_rest_is_seen_at_a_low_voltage_and_while_the_cell_still_creeps_back() {
    let (log, notes) = into_the_resistor(&PLAIN.run(&[(Step::Resistor, 200), (Step::Rest, 200)]).0);
    assert_eq!(log.samples.iter().position(|row| row.current == 0.0), Some(200), "{notes}");
    let mut text = PLAIN.run(&[(Step::Resistor, 100)]).0;
    text.extend((100..130).map(|time| format!("{time},{}\n", 0.36 + 0.002 * f64::from(time - 100))));
    let (log, notes) = into_the_resistor(&text);
    assert!(log.used == (0..130) && log.samples[100..].iter().all(|row| row.current == 0.0), "{notes}");
}

#[test]
fn a_resistor_may_be_connected_several_times_or_the_other_way_round() {
    use Step::{Resistor, Rest};
    for initial in [2.5, -2.5] {
        let bench = Bench { esr: 10.0, initial, ..PLAIN };
        let (text, steps) = bench.run(&[(Rest, 9), (Resistor, 10), (Rest, 30), (Resistor, 40), (Rest, 30)]);
        for (sample, step) in into_the_resistor(&text).0.samples.iter().zip(steps) {
            assert_eq!(sample.current, if step == Resistor { -sample.voltage / RESISTOR } else { 0.0 }, "{sample:?}");
        }
    }
}

#[test]
fn of_a_charge_and_a_discharge_only_the_discharge_is_used() {
    use Step::{Current, Resistor, Rest, Supply};
    let empty = Bench { initial: 0.0, ..PLAIN };
    for (steps, used, starts_at_rest) in [
        (&[(Current(0.1), 12), (Resistor, 20)][..], 12..32, false),
        (&[(Current(0.02), 60), (Rest, 30), (Resistor, 100)], 89..190, true),
        (&[(Supply, 400), (Resistor, 100), (Supply, 200)], 399..500, true),
    ] {
        let (log, notes) = into_the_resistor(&empty.run(steps).0);
        assert_eq!((log.used, log.starts_before_the_load), (used, starts_at_rest), "{notes}");
        assert!(notes.contains("only the discharge") && log.samples[5].current.is_nan(), "{notes}");
    }
}

#[test]
fn a_resistor_is_stated_like_a_current() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", PLAIN.run(&[(Step::Resistor, 50)]).0);
    close(sandbox.ok("read a.csv --resistor 0.1k").rows()[0][2], -2.5 / 102.0, 1e-6);
    assert!(sandbox.ok("read a.csv").stderr.contains("--resistor"));
    sandbox.fails("read a.csv --resistor 0", 2, &["--resistor"]);
    sandbox.fails("read a.csv --resistor -5", 2, &["--resistor"]);
    sandbox.fails("read a.csv --resistor 100 --current 1mA", 2, &["--resistor", "--current"]);
    sandbox.fails("fit a.csv a.csv --resistor 1,2,3", 2, &["--resistor has 3 values for 2 files"]);
    sandbox.write("b.csv", "t,V,I (A)\n0,2,7\n1,1.8,7\n2,1.62,7\n3,1.458,7\n");
    let replaced = sandbox.ok("read b.csv --resistor 10");
    assert!(replaced.stderr.contains("takes the place of `I (A)`") && replaced.rows()[1][2] == -0.18);
    sandbox.write("c.csv", Bench { initial: 0.0, ..PLAIN }.run(&[(Step::Supply, 50)]).0);
    sandbox.fails("read c.csv --resistor 100", 2, &["never falls"]);
    for (resistor, current) in [(0.0, vec![]), (f64::NAN, vec![]), (1.0, vec![1.0])] {
        let mut options = ReadOptions::default();
        (options.resistor, options.current) = (vec![resistor], current);
        assert!(Measurement::read(sandbox.path("a.csv"), &options).unwrap_err().to_string().contains("resistor"));
    }
}

#[test]
fn an_exponential_is_no_constant_current() {
    for bench in benches() {
        for rows in [50, 100, 250, 1000] {
            let said = warnings_at(0.025, &bench.run(&[(Step::Rest, 10), (Step::Resistor, rows)]).0);
            assert!(said.contains("exponential") && said.contains("`resistor`"), "{rows} rows: {said}");
        }
        let said = warnings_at(0.025, &Bench { initial: 0.0, ..bench }.run(&[(Step::Supply, 300)]).0);
        assert!(said.contains("exponential") && !said.contains("`resistor`"), "{said}");
    }
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", PLAIN.run(&[(Step::Rest, 10), (Step::Resistor, 200)]).0);
    let said = sandbox.ok("read t.csv --current 25mA").stderr;
    assert!(said.contains("a resistor of 100 Ohm") && said.contains("to 209.000 s"), "{said}");
}

#[test]
fn neither_a_bend_nor_diffusion_is_taken_for_an_exponential() {
    for bend in [-0.08, 0.0, 0.4] {
        let seconds = ((0.5 + 1.25 * bend) * 2.4 / 0.01) as usize;
        for (initial, current) in [(2.5, -0.01), (0.0, 0.01)] {
            let text = Bench { bend, initial, ..PLAIN }.run(&[(Step::Current(current), seconds)]).0;
            assert_eq!(warnings_at(0.01, &text), "", "{bend} F/V at {current} A");
        }
    }
    // Under a constant current, a constant-phase element moves as a power of the time.
    for power in [0.5, 0.6, 0.7, 0.8, 0.9] {
        for (from, to) in [(2.5, 0.0), (2.5, 0.7), (2.5, 1.25), (0.0, 2.5)] {
            let row = |k: i32| format!("{k},{}\n", from + (to - from) * (f64::from(k) / 300.0).powf(power));
            let text = format!("time,voltage\n{}", (0..=300).map(row).collect::<String>());
            assert_eq!(warnings_at(0.01, &text), "", "t^{power} from {from} V to {to} V");
        }
    }
}

/// The text of a log as a converter with steps of `quantum` V would have written it.
fn quantised(text: &str, quantum: f64) -> String {
    let rounded = |line: &str| {
        let (time, voltage) = line.split_once(',').unwrap();
        format!("{time},{:.6}\n", (voltage.parse::<f64>().unwrap() / quantum).round() * quantum)
    };
    format!("time,voltage\n{}", text.lines().skip(1).map(rounded).collect::<String>())
}

#[track_caller]
fn assert_connected_as(text: &str, steps: &[Step]) {
    let (log, notes) = into_the_resistor(text);
    let is_wrong = |&row: &usize| (log.samples[row].current != 0.0) != (steps[row] == Step::Resistor);
    let wrong_rows: Vec<usize> = (0..steps.len()).filter(is_wrong).collect();
    assert!(wrong_rows.is_empty(), "rows {wrong_rows:?} of {}\n{notes}", steps.len());
}

#[test]
fn a_pause_is_found_to_the_row_with_or_without_a_step() {
    use Step::{Resistor, Rest};
    let pulses = [(Rest, 10), (Resistor, 12)].repeat(8);
    for bench in benches() {
        for steps in [
            &[(Rest, 10), (Resistor, 45), (Rest, 8), (Resistor, 60)][..],
            &[(Rest, 10), (Resistor, 10), (Rest, 200), (Resistor, 100), (Rest, 30)],
            &[(Resistor, 90), (Rest, 20), (Resistor, 400)],
            &pulses,
        ] {
            let (text, steps) = bench.run(steps);
            assert_connected_as(&text, &steps);
        }
    }
}

#[test]
fn the_step_at_removal_ends_the_load_in_a_log_of_ten_bits() {
    // The longest leaves 70 mV, where the step is two of the converter's.
    for rows in [450, 500, 550, 600] {
        let bench = Bench { esr: 15.0, bend: 0.8, initial: 4.0, noise: 2e-3 };
        let (text, steps) = bench.run(&[(Step::Rest, 30), (Step::Resistor, rows), (Step::Rest, 300)]);
        assert_connected_as(&quantised(&text, 5.0 / 1023.0), &steps);
    }
}

#[test]
fn neither_coarse_steps_nor_a_glitch_nor_settling_makes_a_pause() {
    let (text, steps) = Bench { bend: 1.0, ..PLAIN }.run(&[(Step::Rest, 10), (Step::Resistor, 300)]);
    assert_connected_as(&quantised(&text, 0.01), &steps);
    let row = |time: usize, voltage: f64| format!("{time},{voltage:.5}\n");
    let log = |voltage: &dyn Fn(usize) -> f64| {
        format!("time,voltage\n{}", (0..600).map(|time| row(time, voltage(time))).collect::<String>())
    };
    let decay = |time: usize| 2.5 * (-(time as f64) / 300.0).exp();
    let glitch = log(&|time| decay(time) + if time == 200 { 0.02 } else { 0.0 });
    assert_connected_as(&glitch, &[Step::Resistor; 600]);
    let slow_meter = log(&|time| decay(time - time % 5));
    assert!(!into_the_resistor(&slow_meter).1.contains("times"));
    for settling in [1.0, 5.0, 20.0] {
        let settles = log(&|time| decay(time.saturating_sub(150)) + 0.15 * (-(time as f64) / settling).exp());
        assert_connected_as(&settles, &[vec![Step::Rest; 151], vec![Step::Resistor; 449]].concat());
    }
}

#[test]
fn a_stated_current_starts_at_its_step_however_large_that_is() {
    let mut options = ReadOptions::default();
    options.current = vec![0.01];
    // The step is from a tenth to three quarters of the whole fall.
    for esr in [5.0, 20.0, 35.0, 40.0, 45.0, 60.0, 120.0] {
        for (noise, rest) in [(0.0, 20), (2e-3, 3), (2e-3, 20), (2e-3, 57)] {
            let text = Bench { esr, noise, ..PLAIN }.run(&[(Step::Rest, rest), (Step::Current(-0.01), 20)]).0;
            let measurement = Measurement::parse("log", text.as_bytes(), &options).unwrap();
            assert_eq!(measurement.logs()[0].used, rest - 1..rest + 20, "ESR {esr}, noise {noise}");
        }
    }
}
