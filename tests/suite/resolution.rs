//! A PASS means that the circuit was solved right. Every expected value is a closed form.

use crate::decks::{measured, sandbox};
use crate::sandbox::{Finished, Sandbox, close, rows};
use scspice_common::random::Random;
use std::f64::consts::{PI, TAU};

/// The cell of `rc.toml`.
const CAPACITANCE: f64 = 10.0;
const ESR: f64 = 0.1;

fn deck(lines: &str) -> String {
    format!("* t.asc\n{lines}\n.end\n")
}

fn resolution(finished: &Finished) -> Option<serde_json::Value> {
    finished.json()["runs"][0]["checks"].as_array()?.iter().find(|check| check["signal"] == "resolution").cloned()
}

/// The lines of a random deck with the measure `found`, and its value. Periods and run lengths are round numbers, as
/// people write them, which is when a thousandth of the run aliases.
fn case(seed: u64) -> (String, f64) {
    let mut random = Random::new(seed);
    let period = [1e-5, 1e-3, 0.02, 1.0][random.below(4)];
    let cycles = [10.0, 50.0, 250.0, 1000.0][random.below(4)];
    let (stop, frequency, duty) = (period * cycles, 1.0 / period, random.between(0.03, 0.9));
    let (level, idle) = (random.log_between(0.5, 5.0), "X1 p 0 supercap V0=1\nR9 p 0 1k");
    let (lines, measure, value) = match seed % 8 {
        0 => (
            format!("I1 0 p SINE({level} {} {frequency})\nX1 p 0 supercap", 5.0 * level),
            format!("FIND V(p) AT {stop}"),
            level * (stop / CAPACITANCE + ESR),
        ),
        1 => (
            format!("I1 0 p PULSE(0 {level} 0 1n 1n {} {period})\nX1 p 0 supercap", duty * period),
            format!("FIND V(p) AT {}", stop - 0.05 * period),
            level * (duty * period + 1e-9) * cycles / CAPACITANCE,
        ),
        2 => (
            format!("V1 s 0 PULSE(0 1 0 {} 1n 0 {period})\nB1 a 0 V=if(V(s)<{duty},{level},0)\n{idle}", period - 1e-9),
            "AVG V(a)".into(),
            level * duty,
        ),
        3 => (format!("B1 a 0 V=max({level}*sin(2*pi*{frequency}*time),0)\n{idle}"), "AVG V(a)".into(), level / PI),
        4 => (
            format!(
                ".func part(x) {{x-floor(x)}}\nB1 0 p I=if(part(time/{period})<{},{level},0)\nX1 p 0 supercap",
                duty / 10.0
            ),
            "INTEG I(X1)".into(),
            level * duty / 10.0 * stop,
        ),
        // A low-pass at its corner, after it has settled.
        5 => (
            format!("V1 s 0 SINE(0 {level} {frequency})\nR1 s a 1k\nC1 a 0 {}\n{idle}", period / TAU / 1e3),
            format!("RMS V(a) FROM {} TO {stop}", stop - 5.0 * period),
            level / 2.0,
        ),
        // A tank that rings with no source at all.
        6 => (
            format!("L1 a 0 {0} Rser=0\nC1 a 0 {0} IC={level}\n{idle}", period / TAU),
            format!("FIND V(a) AT {}", period * (cycles.min(50.0) - 1.0 / 6.0)),
            level / 2.0,
        ),
        _ => (
            format!(
                "I1 0 p EXP(0 {level} {0} {period} {1} {period})\nX1 p 0 supercap",
                stop / 10.0,
                stop / 10.0 + period / 2.0
            ),
            "INTEG I(X1)".into(),
            level * period / 2.0,
        ),
    };
    let (stop, uic) = if seed % 8 == 6 { (period * cycles.min(50.0), " uic") } else { (stop, "") };
    (format!("{lines}\n.tran {stop}{uic}\n.meas found {measure}"), value)
}

fn sweep(seeds: std::ops::Range<u64>) {
    let (sandbox, mut wrong, mut worst) = (sandbox(), Vec::new(), 0f64);
    for seed in seeds {
        let (lines, expected) = case(seed);
        let finished = sandbox.write("deck.net", deck(&lines)).run("cosim rc.toml --circuit deck.net --json");
        let error =
            (finished.status == Some(0)).then(|| (finished.number("/measurements/found") / expected - 1.0).abs());
        worst = worst.max(error.unwrap_or(0.0));
        if error.is_none_or(|error| error > 0.01) {
            wrong.push(format!("seed {seed} is off by {error:?}:\n{lines}\n{}", finished.stderr));
        }
    }
    println!("the worst measure is off by {:.3} %", 100.0 * worst);
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn sources_loads_and_run_lengths_pass_with_measures_within_one_percent() {
    sweep(0..32);
}

#[test]
#[ignore = "takes minutes; `make matrix` runs it"]
fn many_more_sources_do() {
    sweep(32..432);
}

#[test]
fn the_finest_run_is_reported_with_how_far_each_measure_moved() {
    let (sandbox, lines) = (sandbox(), "I1 0 p SINE(0 1 50)\nX1 p 0 supercap\n.tran 1\n.meas rms RMS I(X1)");
    let finished = sandbox.write("deck.net", deck(lines)).ok("cosim rc.toml --circuit deck.net --json -o rows.csv");
    let (error, moved) = (finished.number("/measurements/rms") - 0.5f64.sqrt(), finished.number("/uncertainties/rms"));
    assert!(error.abs() < moved && moved < 0.003, "{error}, {moved}");
    assert_eq!(resolution(&finished).unwrap()["passed"], true);
    assert_eq!(rows(&sandbox.read("rows.csv")).len() as f64, finished.number("/runs/0/points"));

    let once = sandbox.ok("cosim rc.toml --circuit deck.net --json --no-refine");
    assert!(resolution(&once).is_none() && once.json()["uncertainties"]["rms"].is_null());
    assert!(
        once.stderr.contains("was not refined") && once.number("/runs/0/points") < finished.number("/runs/0/points")
    );
}

#[test]
fn a_circuit_that_cannot_be_resolved_in_time_fails_and_says_what_to_try() {
    let sandbox = sandbox();
    for source in ["I1 0 p SINE(0 1 1Meg)", "B1 0 p I=sin(2*pi*1Meg*time)"] {
        sandbox.write("deck.net", deck(&format!("{source}\nX1 p 0 supercap V0=1\n.tran 1000")));
        let finished =
            sandbox.fails("cosim rc.toml --circuit deck.net --json --timeout 20s", 1, &["far off", "--timeout"]);
        assert_eq!(resolution(&finished).unwrap()["passed"], false);
    }
}

#[test]
fn a_chaotic_circuit_is_judged_on_means() {
    // Lorenz's equations, whose z has a mean of 23.55 in the long run.
    let lines = "B1 0 x I=10*(V(y)-V(x))\nB2 0 y I=V(x)*(28-V(z))-V(y)\nB3 0 z I=V(x)*V(y)-8/3*V(z)\n\
                 C1 x 0 1 IC=1\nC2 y 0 1 IC=1\nC3 z 0 1 IC=20\nG1 0 p x 0 10m\nX1 p 0 supercap V0=2\n\
                 .tran 0 200 0 10m uic\n.meas z AVG V(z)";
    let finished = sandbox().write("deck.net", deck(lines)).ok("cosim rc.toml --circuit deck.net --json --probe x");
    assert!(finished.stderr.contains("judged on means"), "{}", finished.stderr);
    close(finished.number("/measurements/z"), 23.55, 0.3);
}

#[test]
fn ngspice_is_helped_where_it_stops_and_the_note_says_how() {
    let lines = "V1 s 0 SINE(0 6 50)\nR1 s a 2\nD1 a p D\nD2 0 p D\nD3 n a D\nD4 n 0 D\nC1 p n 1000u\n.model D D\n\
                 X9 sc 0 supercap V0=1\nR9 sc 0 10\n.tran 0.2\n.meas top MAX V(s)";
    let said = measured(&sandbox(), deck(lines), "", &[("top", 6.0)]).stderr;
    assert!(said.contains("ngspice stopped, and got through with `.options"), "{said}");
}

#[test]
fn a_comparator_that_turns_on_what_it_reads_is_given_a_lag() {
    // The switch opens when the ramp meets 0.3 + 0.1·(1 − i), with i rising from 0 at 9 V/25 µH.
    let lines = "V1 in 0 9\nV2 r 0 PULSE(0 1 0 20u 1n 1n 40u)\nS1 in sw g 0 fet\nD1 0 sw D\nL1 sw a 25u Rser=0\nVS a 0 0\n\
                 B1 g 0 V=if(V(r)<0.3+0.1*(1-I(VS)),1,0)\n.model fet SW(ron=1u roff=1meg vt=0.5 vh=0.01)\n.model D D\n\
                 X9 sc 0 supercap V0=1\nR9 sc 0 10\n.tran 0 15u 0 0.1u uic\n.meas peak MAX I(VS)";
    let finished = sandbox().write("deck.net", deck(lines)).ok("cosim rc.toml --circuit deck.net --json");
    let slope = 9.0 / 25e-6;
    close(finished.number("/measurements/peak"), slope * 0.4 / (1.0 / 20e-6 + 0.1 * slope), 0.005);
}

#[test]
fn brief_events_of_behavioural_sources_are_not_stepped_over() {
    for (lines, area) in [
        ("B1 a 0 V=if(time>30 & time<30.01,50,0)\n.tran 100", 0.5),
        ("B1 a 0 V=50*(u(time-30)-u(time-30.01))\n.tran 100", 0.5),
        ("B1 a 0 V=if(abs(time-30)<5m,50,0)\n.tran 100", 0.5),
        ("B1 a 0 V=table(time,30,0,30.01,50,30.02,0)\n.tran 100", 0.5),
        ("V1 r 0 PWL(0 0 100 1)\nB1 a 0 V=if(V(r)>0.3 & V(r)<0.3001,50,0)\n.tran 100", 0.5),
        ("B1 a 0 V=if(time-floor(time)>0.5 & time-floor(time)<0.5002,100,0)\n.tran 10", 0.2),
        // The pulse lasts from the end of one ramp's fall into the rise of the next.
        ("V1 r 0 PULSE(0 1 0 9.98u 10n 10n 10u)\nB1 a 0 V=if(V(r)<0.013,10,0)\n.tran 2m", 2e-3 * 0.013 * 9.99),
    ] {
        let text = deck(&format!("X1 p 0 supercap V0=1\n{lines}\n.meas area INTEG V(a)"));
        let finished = sandbox().write("deck.net", text).ok("cosim rc.toml --circuit deck.net --json");
        let found = finished.number("/measurements/area");
        assert!((found / area - 1.0).abs() < 0.005, "{lines}: {found}");
    }
}

#[test]
fn a_cell_that_nothing_moves_passes_without_a_warning() {
    let sandbox = sandbox();
    sandbox.write("deck.net", deck("V1 c 0 2.5\nX1 c 0 supercap V0=2.5\n.tran 10"));
    assert!(!sandbox.ok("cosim rc.toml --circuit deck.net --mode both").stderr.contains("warning"));
}

#[test]
fn pins_that_are_held_still_pass_the_right_library_and_fail_an_esr_that_is_5_percent_off() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 25 --esr 25m --voltage 3 --typical -o part.toml");
    sandbox.ok("new --capacitance 25 --esr 26.25m --voltage 3 --typical -o lossier.toml");
    sandbox.ok("emit lossier.toml -o lossier.lib");
    for lines in
        ["V1 p 0 2.7\nX1 p 0 supercap V0=0\n.tran 1m 5", "X1 p 0 supercap V0=1\nX2 p 0 supercap V0=2\n.tran 0.1 100"]
    {
        sandbox.write("deck.cir", format!("t\n{lines}\n"));
        for mode in ["subckt", "both"] {
            sandbox.ok(&format!("cosim part.toml --circuit deck.cir --mode {mode}"));
            sandbox.fails(
                &format!("cosim part.toml --circuit deck.cir --mode {mode} --lib lossier.lib"),
                1,
                &["do not agree"],
            );
        }
    }
}

#[test]
fn a_branch_that_settles_within_the_first_step_is_no_false_start() {
    let tables = "[self_discharge]\nredox = { r = 0.0002, c = 0.0004 }";
    let sandbox = Sandbox::new();
    let said =
        sandbox.write("fast.toml", crate::sandbox::plain_cell(2.7, 0.25, 15.0, tables)).ok("cosim fast.toml").stderr;
    assert!(!said.contains("warning"), "{said}");
}
