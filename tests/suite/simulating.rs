//! `simulate`, against closed forms of a plain R and C.

use crate::sandbox::{Sandbox, close, rows};

/// 10 F behind 0.1 Ω.
fn plain() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10F --esr 100mOhm --voltage 2.7V -o rc.toml");
    sandbox
}

#[test]
fn each_form_of_step_ends_where_it_should() {
    let sandbox = plain();
    let constant_power = |low: f64, high: f64| 10.0 * ((high * high - low * low) / 2.0 / 2.0 - 0.1 * (high / low).ln());
    for (step, time, voltage) in [
        ("charge at 2 A for 3 s", 3.0, 2.8),
        ("charge at 500 mA until 2.5 V", 9.0, 2.5),
        ("rest for 30 min", 1800.0, 2.0),
        ("discharge at 2 W until 1 V", constant_power(1.0, 1.0 + 0.8f64.sqrt()), 1.0),
        ("discharge at 1.9 Ohm for 1 min or until 1 V", 20.0 * 1.9f64.ln(), 1.0),
        ("discharge at 1.9 Ohm until 1 mV or for 20 s", 20.0, 1.9 / std::f64::consts::E),
        ("hold at 2.5 V until 1 mA", 5000f64.ln(), 2.5),
        ("drive 1 V through 0.9 Ohm for 10 s", 10.0, 1.0 + 0.9 / std::f64::consts::E),
        ("Charge at 1A until 1V", 0.0, 2.1),
    ] {
        for sampling in ["", "--every 1000"] {
            let last =
                sandbox.ok(&format!("simulate rc.toml --initial 2 --step '{step}' {sampling}")).rows().pop().unwrap();
            close(last[0], time, 1e-4 * time);
            close(last[1], voltage, 2e-5);
        }
    }
}

#[test]
fn a_step_that_cannot_finish_gives_the_reason_and_the_rows_so_far() {
    let sandbox = plain();
    sandbox.fails(
        "simulate rc.toml --initial 2 --step 'discharge at 2 W for 1 h' -o out.csv",
        2,
        &["cannot give 2 W", "discharge at 2 W"],
    );
    // The most power flows when the pins are at √(P·R).
    close(rows(&sandbox.read("out.csv")).pop().unwrap()[1], 0.2f64.sqrt(), 1e-3);
    sandbox.fails("simulate rc.toml --initial 2 --step 'discharge at 11 W for 1 s'", 2, &["10 W left"]);
    sandbox.fails("simulate rc.toml --initial 2 --step 'rest until 1 V' --every 1s", 2, &["never ends"]);
    sandbox.fails("simulate diab-2600f --step 'charge at 1 mA until 2.5 V'", 2, &["settles at 1.34 V"]);
    for step in [
        "charge at 3 for 1 s",
        "rest",
        "fly for 1 s",
        "hold at 2 V until 1 V",
        "rest for 1 s for 2 s",
        "charge at 1 A for -1 s",
    ] {
        sandbox.fails(&format!("simulate rc.toml --step '{step}'"), 2, &[step]);
    }
}

#[test]
fn chosen_times_are_reported_exactly_across_repeats() {
    let finished =
        plain().ok("simulate rc.toml --step 'charge at 1 A for 0.2 s' 'rest for 0.1 s' --repeat 2 --every 0.1");
    let times: Vec<&str> = finished.stdout.lines().map(|line| line.split(',').next().unwrap()).collect();
    assert_eq!(times, ["time", "0", "0.1", "0.2", "0.3", "0.4", "0.5", "0.6"]);
    assert_eq!(finished.rows().iter().map(|row| row[2]).collect::<Vec<_>>(), [1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn a_profile_gives_current_or_power() {
    let sandbox = plain();
    sandbox.write("p.csv", "Time [min];I [mA]\r\n0;0\r\n0,5;1000,0\r\n0,5;-500\r\n1;-500\r\n");
    close(sandbox.ok("simulate rc.toml --profile p.csv --at 30").rows()[0][1], 1.5 + 0.1, 1e-9);
    close(sandbox.ok("simulate rc.toml --profile p.csv --repeat 2 --at 120").rows()[0][1], -0.05, 1e-9);
    close(sandbox.ok("simulate rc.toml --profile p.csv --hold --initial 2 --at 60").rows()[0][1], 0.45, 1e-9);
    sandbox.write("p.csv", "time,power\n0,0\n4,-2\n");
    let row = sandbox.ok("simulate rc.toml --initial 2 --profile p.csv --at 3").rows().remove(0);
    close(row[1] * row[2], -1.5, 1e-9);
    sandbox.write("p.csv", "time,current\n0,n/a\n2,1\n3,1\n").fails("simulate rc.toml --profile p.csv", 2, &["line 2"]);
    sandbox.write("p.csv", "time,current\n0,1\n2,1\n1,1\n").fails(
        "simulate rc.toml --profile p.csv",
        2,
        &["backward at line 4"],
    );
}

#[test]
fn the_solver_reproduces_equation_7_of_kim_for_figure_8() {
    let sandbox = Sandbox::new();
    for (d, voltage) in [(1.0, 2.713), (0.95, 1.996), (0.9, 1.466)] {
        sandbox.write(
            "cpe.toml",
            format!(
                "format = 1\nname = 'cpe'\nrated_voltage = 2.8\n[model]\nkind = 'porous'\nrs = 5e-4\nre = 0\nq = \
                 2600\nd = {d}"
            ),
        );
        close(
            sandbox.ok("simulate cpe.toml --tolerance 0.05% --step 'charge at 10 A for 704 s' --at 704").rows()[0][1],
            voltage,
            1e-3,
        );
    }
}

/// Counts stand in for a clock: a slower solver fails here.
#[test]
fn step_counts_stay_low() {
    let sandbox = Sandbox::new();
    let cycle = "--step 'charge at 100 A for 20 s' 'rest for 20 s' 'discharge at 100 A for 20 s' 'rest for 20 s' \
                 --repeat 100 --every 20";
    // That is 18 steps in each cycle, and about 230 more for the first extremes and the audit of the loss.
    assert!(sandbox.ok(&format!("simulate kim-2600f --initial 1.4 {cycle} --json")).number("/solver_steps") <= 2040.0);
    let stiff = "simulate kim-2600f --initial 2 --step 'charge at 500 A for 1 us' 'rest for 3 weeks' --json";
    assert!(sandbox.ok(stiff).number("/solver_steps") <= 250.0);
}

#[test]
fn the_simulator_takes_groups_of_steps() {
    let sandbox = plain();
    let cell = scspice::Cell::from_toml(&sandbox.read("rc.toml")).unwrap();
    let mut simulator = scspice::Model::new(&cell, &Default::default()).unwrap().simulator(1.0).unwrap();
    simulator.run("repeat 4 times (charge at 2 A for 1 s; rest for 1 s)").unwrap();
    // Four pulses put 8 C into 10 F, and the last step is a rest.
    assert!((simulator.time() - 8.0).abs() < 1e-9 && (simulator.voltage() - 1.8).abs() < 1e-6);
}

#[test]
fn a_cell_that_waits_above_its_rating_is_noticed_though_the_load_drops_it_below() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10 --esr 0.1 --voltage 2.7 -o rc.toml");
    let run = |initial: f64| {
        sandbox.ok(&format!("simulate rc.toml --initial {initial} --step 'discharge at 2 A for 1 s' --json"))
    };
    close(run(2.8).number("/overvoltage/voltage"), 2.8, 1e-9);
    assert!(run(2.7).json()["overvoltage"].is_null());
}
