//! Sources beside a load, brown-outs, thresholds of balancing, and a temperature that moves.

use crate::ngspice;
use crate::sandbox::{Sandbox, close, plain_cell};

/// The cell has 10 F behind 0.1 Ω.
fn plain() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(5.0, 0.1, 10.0, ""));
    sandbox
}

#[test]
fn a_battery_shares_a_load_with_the_cell() {
    let sandbox = plain();
    // The battery starts with the share 0.1/2 of 0.5 A, and takes over with τ = 2 Ω·10 F.
    let current = |time: f64| 0.5 - 0.475 * (-time / 20.0).exp();
    let charge = 0.5 * 30.0 - 0.475 * 20.0 * (1.0 - (-1.5f64).exp());
    let squares =
        0.25 * 30.0 - 0.475 * 20.0 * (1.0 - (-1.5f64).exp()) + 0.475f64.powi(2) * 10.0 * (1.0 - (-3f64).exp());
    sandbox.write("load.csv", "time,load current\n0,0.5\n30,0.5\n");
    for flags in [
        "--step 'discharge at 0.5 A for 30 s while drive 3 V through 1.9 Ohm'",
        "--step 'discharge at 0.5 A while drive 3.3 V through 1.9 Ohm and a diode of 0.3 V for 30 s'",
        "--step 'discharge at 0.5 A for 30 s while drive 3 V through 3.8 Ohm' --supply 'drive 3 V through 3.8 Ohm'",
        "--profile load.csv --current-sign flip --supply 'drive 3 V through 1.9 Ohm'",
    ] {
        let found = sandbox.ok(&format!("simulate cell.toml --initial 3 {flags} --json"));
        close(found.number("/voltage"), 3.0 - 1.9 * current(30.0), 1e-5);
        close(found.number("/supply/peak_current"), current(30.0), 1e-5);
        close(found.number("/supply/charge"), charge, 1e-3);
        close(found.number("/supply/energy"), 3.0 * charge - 1.9 * squares, 3e-3);
    }
}

#[test]
fn only_a_battery_without_a_diode_takes_charge_back() {
    let sandbox = plain();
    let run = |diode: &str| {
        sandbox.ok(&format!(
            "simulate cell.toml --initial 4 --step 'rest for 20 s while drive 3 V through 1.9 Ohm{diode}' --json"
        ))
    };
    close(run("").number("/supply/peak_current"), -0.5, 1e-9);
    let blocked = run(" and a diode of 0.3 V");
    assert_eq!([blocked.number("/voltage"), blocked.number("/supply/energy")], [4.0, 0.0]);
}

#[test]
fn each_kind_of_source_meets_ngspice_under_bursts_of_power() {
    let sandbox = plain();
    for (supply, current) in [
        ("drive 3.2 V through 0.5 Ohm and a diode of 0.3 V", "max(0, (2.9 - v(p))/0.5)"),
        ("charge at 0.6 A up to 2.9 V", "max(0, min(0.6, 1e4*(2.9 - v(p))))"),
        ("charge at 1.5 W up to 2.9 V", "max(0, min(1.5/max(v(p), 1), 1e4*(2.9 - v(p))))"),
    ] {
        let circuit = format!(
            "R1 p a 0.1\nC1 a 0 10 IC=3.1\nVP w 0 PULSE(0 3 0 1u 1u 5 30)\nB1 p 0 I=v(w)/max(v(p), 1)\nB2 0 s I={current}\n\
             VS s p 0\nB3 0 e I=i(vs)*v(p)\nCE e 0 1 IC=0\n.options reltol=1e-6\n.tran 2m 90 0 2m uic"
        );
        let expected = ngspice::run(&sandbox, &circuit, "v(p) v(e) i(vs)");
        let steps = "--step 'discharge at 3 W for 5 s' 'rest for 25 s' --repeat 3";
        let command = format!("simulate cell.toml --initial 3.1 {steps} --supply '{supply}'");
        for row in sandbox.ok(&format!("{command} --at 2,4.9,6,15,29,34,37,64,89")).rows() {
            close(row[1], expected.at("v(p)", row[0]), 3e-4);
        }
        let found = sandbox.ok(&format!("{command} --json"));
        close(found.number("/supply/energy"), expected.at("v(e)", 89.999), 0.02);
        close(found.number("/supply/peak_current"), expected.column("i(vs)").into_iter().fold(0.0, f64::max), 1e-3);
    }
}

#[test]
fn a_source_that_cannot_be_read_is_refused() {
    let sandbox = plain();
    for (flags, says) in [
        ("--supply 'discharge at 1 A'", "a source reads like"),
        ("--supply 'hold at 3 V'", "a source reads like"),
        ("--supply 'drive 3 V'", "needs its resistance"),
        ("--supply 'drive 3 V through 2 Ohm and a diode'", "needs its drop"),
        ("--supply 'charge at 1 A for 3 s'", "out of place"),
        ("'rest for 1 s while'", "a source reads like"),
        ("--restart-above 2", "--stop-below"),
        ("--restart-above 2 --stop-below 3", "between the cut-offs"),
        ("--balance-above 2", "--balance"),
        ("--initial 1e300", "initial voltage"),
        ("'repeat for 1 year (rest for 1 ns)'", "too long"),
    ] {
        sandbox.fails(&format!("simulate cell.toml --step 'rest for 1 s' {flags}"), 2, &[says]);
    }
    let said = sandbox.ok("simulate cell.toml --step 'charge at 1 A for 1 s' --efficiency 80%");
    assert!(said.stderr.contains("efficiency does nothing"));
}

#[test]
fn a_node_browns_out_and_restarts_on_time() {
    let sandbox = plain();
    // The capacitor falls at 0.09 V/s to 1.09 V, and rises at 0.01 V/s to 1.99 V. So after the first, which is 1/9 s
    // longer, it is on for 10 s and off for 90 s.
    let limits = "--initial 2 --stop-below 1 --restart-above 2 --supply 'charge at 0.1 A up to 5 V' --json";
    sandbox.write("load.csv", "time,current\n0,-1\n333,-1\n950,-1\n");
    for duty in
        ["--step 'discharge at 1 A for 950 s'", "--step 'discharge at 1 A for 38 s' --repeat 25", "--profile load.csv"]
    {
        let found = sandbox.ok(&format!("simulate cell.toml {duty} {limits}"));
        assert_eq!((found.number("/outages"), &found.json()["completed"]), (10.0, &true.into()));
        close(found.number("/time_off"), 950.0 - 100.0 - 1.0 / 9.0, 1e-3);
    }
    // A dead node waits for its first restart, and a load that it could never carry leaves it off.
    let steps = "--stop-below 1 --restart-above 2 --supply 'charge at 0.1 A up to 5 V' --json --step";
    let found = sandbox.ok(&format!("simulate cell.toml {steps} 'discharge at 0.1 W for 300 s'"));
    assert_eq!(found.number("/outages"), 0.0);
    close(found.number("/time_off"), 199.0, 1e-3);
    let found = sandbox.ok(&format!("simulate cell.toml --initial 3 {steps} 'discharge at 100 W for 10 s'"));
    assert_eq!([found.number("/outages"), found.number("/time_off")], [1.0, 10.0]);
    assert!(found.stderr.contains("stays off"));
    // It could never get down to this level.
    let found = sandbox.ok(&format!("simulate cell.toml --initial 2 {steps} 'discharge at 1 A until 0.5 V'"));
    assert_eq!([found.number("/outages"), found.number("/voltage")], [1.0, 1.0]);
}

#[test]
fn balancing_conducts_only_above_its_threshold() {
    let sandbox = plain();
    let bank = "cell.toml --series 2 --balance 9.9 --balance-above 2.5";
    // Above the threshold a cell falls with τ = 10 Ω·10 F, and it stops there.
    let rows = sandbox.ok(&format!("simulate {bank} --initial 6 --step 'rest for 1 day' --at 10,86400")).rows();
    close(rows[0][1], 0.99 * 6.0 * (-0.1f64).exp(), 1e-5);
    close(rows[1][1], 5.0, 1e-5);
    close(
        sandbox.ok(&format!("simulate {bank} --initial 4.9 --step 'rest for 1 day' --json")).number("/voltage"),
        4.9,
        1e-12,
    );

    let uneven = format!("{bank} --spread 20% --worst-spread");
    let steps = "--step 'charge at 0.5 A for 40 s' 'rest for 60 s' 'discharge at 1 A for 9 s'";
    let rows = sandbox.ok(&format!("simulate {uneven} --initial 3 {steps} --at 20,39,50,99,105")).rows();
    for flags in ["", "--form circuit", "--dialect pspice", "--dialect ltspice"] {
        sandbox.ok(&format!("emit {uneven} --name bank {flags} -o bank.lib"));
        let source = "I1 0 p PWL(0 0.5 40 0.5 40.001 0 100 0 100.001 -1)";
        let circuit = format!(".include bank.lib\nX1 p 0 bank V0=3\n{source}\n.tran 20m 109 0 20m uic");
        let found = ngspice::run(&sandbox, &circuit, "v(p)");
        rows.iter().for_each(|row| close(found.at("v(p)", row[0]), row[1], 1e-3));
    }
    sandbox.ok(&format!("cosim {uneven} --mode both --circuit cycle"));
}

#[test]
fn the_ambient_follows_a_profile() {
    let sandbox = Sandbox::new();
    let tables = "[self_discharge]\nleakage = { value = 1e4, per_kelvin = -0.05 }\n[life]\ntime = '1000 h'\ntemperature = 65\n\
                  halving_voltage = 1e6";
    sandbox.write("cell.toml", plain_cell(2.7, 1e-3, 10.0, tables));
    sandbox.write("day.csv", "time,current,temperature\n0,0,25\n10000,0,65\n");
    // ln(v₀/v) = ∫ dt/(R·C), where 1/R rises by e² in 10,000 s. The wear rises by 2⁴.
    let found = sandbox.ok("simulate cell.toml --initial 2 --profile day.csv --json");
    close(found.number("/voltage"), 2.0 * (-0.05 * 2f64.exp_m1()).exp(), 2e-5);
    close(found.number("/life") / 3600.0, 1000.0 * 16f64.ln() / (1.0 - 1.0 / 16.0), 1.0);
    assert!(found.stderr.contains("from 25 to 65 C") && !found.stderr.contains("taken at 25"));
    let fixed = sandbox.ok("simulate cell.toml --initial 2 --profile day.csv --temperature 25 --json");
    close(fixed.number("/voltage"), 2.0 * (-0.1f64).exp(), 2e-5);
    assert!(fixed.stderr.contains("temperature is left out"));

    // A cell that heats lags a step of its ambient by R·C = 100 s.
    sandbox.write("slow.toml", plain_cell(2.7, 1e-3, 10.0, "[thermal]\nresistance = 20\ncapacitance = 5"));
    sandbox.write("step.csv", "time,current,temperature\n0,0,0\n50,0,40\n150,0,40\n");
    let found = sandbox.ok("simulate slow.toml --initial 2 --profile step.csv --hold --json");
    close(found.number("/highest_temperature"), 40.0 * (1.0 - (-1f64).exp()), 0.01);

    sandbox.write("leaky.toml", plain_cell(2.7, 1e-3, 10.0, "[self_discharge]\nleakage = 1e4"));
    for (flags, is_said) in [("--temperature 65", true), ("--profile day.csv", true), ("", false)] {
        let said = sandbox.ok(&format!("simulate leaky.toml --initial 2 --step 'rest for 1 day' {flags}")).stderr;
        assert_eq!(said.contains("leakage has no law in temperature"), is_said, "{said}");
    }
}

#[test]
fn a_plot_shows_each_cell_and_the_first_drop() {
    let sandbox = plain();
    let step = "--step 'discharge at 10 A for 1 ms' --plot run.svg";
    sandbox.ok(&format!("simulate cell.toml --series 3 --spread 10% --initial 9 --cells {step}"));
    assert!(["cell 1", "cell 3"].iter().all(|label| sandbox.read("run.svg").contains(label)));
    // Under the load the voltage stays within 1 mV of 2 V, so only the rest before it brings 3 V onto the axis.
    sandbox.ok(&format!("simulate cell.toml --initial 3 {step}"));
    let plot = sandbox.read("run.svg");
    assert!(plot.contains(">2.6<") && !plot.contains("Cell voltage"), "{plot}");
}

#[test]
fn strong_balancers_with_a_threshold_converge_in_a_stack() {
    let sandbox = plain();
    for (series, resistance, uic) in [(18.0, 10.0, "uic"), (40.0, 1.0, ""), (6.0, 0.1, "")] {
        let bank = format!("cell.toml --series {series} --spread 10% --balance {resistance} --balance-above 2.5");
        sandbox.ok(&format!("emit {bank} --name bank -o bank.lib"));
        let start = 2.0 * series;
        let circuit =
            format!(".include bank.lib\nX1 p 0 bank V0={start}\nI1 0 p PWL(0 0 1u 2)\n.tran 10m 8 0 10m {uic}");
        let found = ngspice::run(&sandbox, &circuit, "v(p)");
        for row in
            sandbox.ok(&format!("simulate {bank} --initial {start} --step 'charge at 2 A for 8 s' --at 1,2,3,7")).rows()
        {
            close(found.at("v(p)", row[0]), row[1], 2e-4 * series);
        }
    }
}
