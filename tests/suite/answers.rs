//! What `simulate` answers besides its rows, against closed forms.

use crate::sandbox::{Sandbox, cells, close, plain_cell};

fn ten_farads(tables: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(3.0, 0.02, 10.0, tables));
    sandbox
}

#[test]
fn extremes_and_crossings_are_found_inside_a_step() {
    let sandbox = ten_farads("");
    sandbox.write("ramp.csv", "time,current\n0,10\n20,-10\n");
    // v = 2.2 + 0.98·t − 0.05·t²
    let crossing = |level: f64| (0.98 - (0.98f64.powi(2) - 0.2 * (level - 2.2)).sqrt()) / 0.1;
    for rows in ["", "-o out.csv", "--every 20 -o out.csv", "--at 3 -o out.csv"] {
        let run = |flags: &str| {
            sandbox.ok(&format!("simulate cell.toml --initial 2 --profile ramp.csv --json {rows} {flags}"))
        };
        let found = run("");
        close(found.number("/highest_voltage"), 7.002, 1e-4);
        close(found.number("/highest_cell/time"), 9.8, 0.05);
        close(found.number("/overvoltage/time"), crossing(3.0), 1e-4);
        close(found.number("/rms_current"), 10.0 / 3f64.sqrt(), 1e-9);
        close(found.number("/loss"), 0.02 * 100.0 / 3.0 * 20.0, 1e-6);
        close(found.number("/energy_in"), 5.0 * (49.0 - 4.0) + 20.0 / 3.0, 1e-6);
        close(run("--stop-above 7.001").number("/stopped/time"), crossing(7.001), 1e-4);
    }
}

/// Against the sums and extremes of rows at a thousandth of each step.
#[test]
fn the_answers_do_not_depend_on_the_rows() {
    let sandbox = Sandbox::new();
    for cell in cells(8) {
        let (file, rated, figures) =
            (sandbox.save(&cell), cell.rated_voltage(), cell.figures(cell.rated_voltage() / 2.0, 25.0));
        let time = 8.0 * figures.capacitance * figures.esr_low_frequency;
        let current = 0.4 * figures.capacitance * rated / time;
        let corners = [(0.0, 1.0), (1.0, 0.0), (1.0, -1.5), (2.0, 0.5), (3.0, 0.5)];
        let lines = corners.map(|(share, size)| format!("{},{}\n", share * time, size * current)).concat();
        sandbox.write("duty.csv", format!("time,current\n{lines}"));
        let run = format!("simulate {file} --initial {} --profile duty.csv", 0.5 * rated);
        let (sparse, dense) =
            (sandbox.ok(&format!("{run} --json")), sandbox.ok(&format!("{run} --every {}", time / 4001.0)).rows());
        let [lowest, highest] = [f64::min, f64::max].map(|pick| dense.iter().map(|row| row[1]).reduce(pick).unwrap());
        let work: f64 = dense
            .windows(2)
            .map(|pair| (pair[1][0] - pair[0][0]) * (pair[0][1] * pair[0][2] + pair[1][1] * pair[1][2]) / 2.0)
            .sum();
        let (taken, given) = (sparse.number("/energy_in"), sparse.number("/energy_out"));
        println!("{}", cell.name());
        close(sparse.number("/lowest_voltage"), lowest, 1e-3 * (highest - lowest));
        close(sparse.number("/highest_voltage"), highest, 1e-3 * (highest - lowest));
        close(taken - given, work, 5e-4 * taken);
        assert!(sparse.number("/loss") > 0.0);
    }
}

#[test]
fn a_cut_off_ends_the_whole_run() {
    let sandbox = ten_farads("");
    sandbox.write("drain.csv", "time,current\n0,-2\n30,-2\n");
    let drained = sandbox.ok("simulate cell.toml --initial 3 --profile drain.csv --stop-below 1 --every 1");
    close(drained.rows().pop().unwrap()[0], 9.8, 1e-9);
    assert!(drained.stderr.contains("Stopped by the lower cut-off after 9.8 s"));
    let pulses = "simulate cell.toml --initial 3 --step 'rest for 9 s' 'discharge at 1 A for 1 s' --repeat 99 --json";
    let stopped = sandbox.ok(&format!("{pulses} --stop-below 2.03")).json()["stopped"].clone();
    assert_eq!((&stopped["repeat"], &stopped["reason"]), (&10.into(), &"stop-below".into()));
    close(stopped["time"].as_f64().unwrap(), 99.5, 1e-6);
    let with_a_level = sandbox.ok(&pulses.replace("for 1 s", "for 1 s or until 2.03 V"));
    assert!(with_a_level.stderr.contains("first in repeat 10") && with_a_level.json()["stopped"].is_null());
    // An empty cell may charge from below the cut-off, and stops only on its way back.
    let round = "simulate cell.toml --step 'charge at 1 A for 20 s' 'discharge at 1 A for 20 s' --stop-below 1 --json";
    close(sandbox.ok(round).number("/stopped/time"), 29.8, 1e-6);
}

#[test]
fn a_converter_takes_its_share_both_ways() {
    let sandbox = ten_farads("");
    sandbox.write("power.csv", "time,power\n0,-2\n4,2\n");
    for duty in ["--step 'discharge at 1 W for 2 s' 'charge at 2 W up to 9 V for 1 s'", "--profile power.csv"] {
        let found = sandbox.ok(&format!("simulate cell.toml --initial 2 --efficiency 80% {duty} --json"));
        close(found.number("/energy_out"), 2.0 / 0.8, 1e-9);
        close(found.number("/energy_in"), 2.0 * 0.8, 1e-9);
    }
}

#[test]
fn a_limited_source_gives_current_then_voltage_and_takes_nothing_back() {
    let sandbox = ten_farads("");
    // It reaches 2 V after 19.8 s; then the current fades with R·C.
    let rows = sandbox.ok("simulate cell.toml --step 'charge at 1 A up to 2 V for 30 s' --at 10,20.2").rows();
    close(rows[0][1], 1.02, 1e-9);
    close(rows[1][1], 2.0, 1e-9);
    close(rows[1][2], (-2f64).exp(), 2e-4);
    let end = |step: &str, key: &str| sandbox.ok(&format!("simulate cell.toml {step} --json")).number(key);
    close(end("--step 'charge at 1 A up to 2 V until 10 mA'", "/time"), 19.8 + 0.2 * 100f64.ln(), 1e-3);
    close(end("--step 'charge at 1 A up to 2 V until 2 V'", "/time"), 19.8, 1e-6);
    close(end("--initial 3 --step 'charge at 1 A up to 2 V for 1 h'", "/voltage"), 3.0, 0.0);
}

#[test]
fn groups_repeat_inside_a_longer_day() {
    let sandbox = ten_farads("");
    let day = "'repeat 2 times (repeat for 25 s (charge at 1 A for 2 s; rest for 8 s); discharge at 1 A for 1 s)' 'rest for 1 s'";
    let found = sandbox.ok(&format!("simulate cell.toml --step {day} --json"));
    close(found.number("/time"), 53.0, 1e-9);
    close(found.number("/voltage"), 1.0, 1e-9);
    let deep = format!("{}rest for 1 s{}", "repeat 1 times (".repeat(40), ")".repeat(40));
    for (step, says) in [
        ("repeat 2 times (rest for 1 s", "a group reads"),
        ("repeat 0 times (rest for 1 s)", "a group reads"),
        ("repeat for 1 h ()", "empty"),
        ("repeat for 1 h (discharge at 1 A until 1 V)", "never up"),
        (&deep, "nested"),
    ] {
        sandbox.fails(&format!("simulate cell.toml --step '{step}'"), 2, &[says]);
    }
}

#[test]
fn the_worst_spread_puts_the_most_on_the_first_cell() {
    let found = ten_farads("").ok(
        "simulate cell.toml --series 3 --spread 10% --worst-spread --cells --step 'charge at 1 A for 18 s' --at 18",
    );
    assert!(
        found
            .stdout
            .starts_with("time,voltage,current,highest_cell_voltage,cell1_voltage,cell2_voltage,cell3_voltage\n")
    );
    let (weak, strong) = (18.0 / 9.0 + 0.022, 18.0 / 11.0 + 0.018);
    found.rows()[0][3..]
        .iter()
        .zip([weak, weak, strong, strong])
        .for_each(|(&found, expected)| close(found, expected, 1e-9));
}

#[test]
fn what_cannot_be_done_is_said_plainly() {
    let sandbox = ten_farads("");
    sandbox.write("out.csv", "kept").write("ramp.csv", "time,current\n0,1\n20,0\n");
    sandbox.fails(
        "simulate cell.toml --initial 2 --step 'discharge at 8 W for 1 h'",
        2,
        &["400 mV, the point of greatest power"],
    );
    for duty in ["--step 'rest for 1 s'", "--step 'charge at 1 A until 1 V'", "--profile ramp.csv"] {
        sandbox.fails(&format!("simulate cell.toml {duty} --every 1e-12 -o out.csv"), 2, &["rows"]);
        assert_eq!(sandbox.read("out.csv"), "kept");
    }
    sandbox.fails("simulate cell.toml --step 'rest for 1 s' --efficiency 90", 2, &["90%"]);
    sandbox.fails("simulate cell.toml --step 'rest for 1 s' --wear 0.5", 2, &["[life]", "`time`"]);
    sandbox.fails("show cell.toml --corner worst", 2, &["[data_sheet]"]);
    sandbox.fails("emit cell.toml --thermal-pin", 2, &["[thermal]"]);
}

const LIFE: &str = "[life]\ntime = '1500 h'\ntemperature = '65 C'";

#[test]
fn life_follows_the_rule_at_each_voltage_and_temperature() {
    let sandbox = ten_farads(LIFE);
    let life = |flags: &str| sandbox.ok(&format!("simulate cell.toml {flags} --json")).number("/life") / 3600.0;
    for (voltage, temperature, hours) in [(3.0, 65, 1500.0), (2.6, 65, 6000.0), (3.0, 45, 6000.0), (2.6, 45, 24_000.0)]
    {
        close(
            life(&format!("--initial {voltage} --temperature {temperature} --step 'rest for 1 day'")),
            hours,
            1e-6 * hours,
        );
    }
    close(life("--series 4 --parallel 2 --initial 10.4 --temperature 65 --step 'rest for 1 s'"), 6000.0, 1e-3);
    // From 1.02 to 3.02 V in a straight line, the mean of 2^((v − 3)/0.2) is its rise over 10·ln 2.
    let mean = (0.1f64.exp2() - (-9.9f64).exp2()) / (10.0 * 2f64.ln());
    close(life("--initial 1 --temperature 65 --step 'charge at 1 A for 20 s'") * mean, 1500.0, 0.2);
    // A bank lasts as its worst cell: here 2 V, where the other has 18/11.
    let spread = "--series 2 --spread-capacitance 10% --worst-spread --temperature 65";
    close(life(&format!("{spread} --step 'charge at 18 A for 1 s' 'rest for 1 year'")), 1500.0 * 32.0, 1.0);
    let said = sandbox.ok("simulate cell.toml --step 'rest for 1 s'").stderr;
    assert!(said.contains("each 10 K and each 200 mV") && said.contains("rules of thumb"));
}

#[test]
fn wear_and_scales_act_in_every_command() {
    let sandbox = ten_farads(&format!("[self_discharge]\nleakage = 1000\n{LIFE}"));
    let shown =
        sandbox.ok("show cell.toml --wear 0.5 --capacitance-scale 2 --resistance-scale 3 --leakage-scale 4 --json");
    close(shown.number("/capacitance"), 18.0, 1e-9);
    close(shown.number("/esr"), 0.09, 1e-9);
    close(shown.number("/parameters/leakage"), 250.0, 1e-9);
    let rows = sandbox.ok("simulate cell.toml --wear 1 --leakage-scale 0 --step 'charge at 1 A for 8 s' --at 8").rows();
    close(rows[0][1], 1.04, 1e-9);
    sandbox.ok("emit cell.toml --wear 1 -o worn.lib");
    sandbox.ok("cosim cell.toml --wear 1 --lib worn.lib");
    sandbox.fails("cosim cell.toml --lib worn.lib", 1, &[]);
}

#[test]
fn a_charger_never_takes_a_cell_past_its_voltage() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --typical --capacitance 1.5F --esr 0.4Ohm --voltage 5.5V --leakage 10uA -o node.toml");
    for limit in [4.0, 5.0, 5.5] {
        let day =
            format!("repeat for 10 h (charge at 2 mA up to {limit} V for 899.5 s; discharge at 120 mA for 0.5 s)");
        let run = sandbox.ok(&format!("simulate node.toml --initial 2.5 --step '{day}' -o rows.csv --json"));
        close(run.number("/highest_voltage"), limit, 3e-5);
    }
}
