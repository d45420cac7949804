//! A bank from `size` holds through its whole life, whichever cells it gets.

use crate::sandbox::{Finished, Sandbox, close, plain_cell};
use scspice_common::random::Random;

const HOLD_UP: &str = "--initial 12 --stop-below 6";

/// `cell.toml` is 10 F behind 30 mΩ, and lasts 16,000 h at 2.7 V and 25 °C.
fn with_cell() -> Sandbox {
    let sandbox = Sandbox::new();
    let flags = "--leakage 30uA --life 1000h --life-temperature 65 --capacitance-tolerance=-10%..30% --cold-esr 90m";
    sandbox.ok(&format!("new --capacitance 10 --esr 30m --voltage 2.7 {flags} -o cell.toml"));
    sandbox
}

fn shape(found: &Finished) -> [f64; 2] {
    [found.number("/series"), found.number("/parallel")]
}

fn hours_at(voltage: f64) -> f64 {
    16_000.0 * ((2.7 - voltage) / 0.2).exp2()
}

#[test]
fn each_limit_has_its_own_worst_case() {
    let sandbox = with_cell();
    let size = |flags: &str| sandbox.ok(&format!("size cell.toml {flags} --json"));
    // Every cell weak: 6 V = 6·(10 C/8 F + 1 A·36 mΩ)/strings. The string is too short for its one weak cell.
    let found = size(&format!("{HOLD_UP} --series 6 --step 'discharge at 1 A for 10 s' --spread 20%"));
    assert_eq!((shape(&found), &found.json()["case"]), ([6.0, 2.0], &"every cell weak".into()));
    close(found.number("/capacitance"), 12.86, 0.005);
    close(found.number("/run/highest_cell/voltage"), 12.0 * 1.5 / 6.5, 1e-3);
    assert!(found.stderr.contains("warning: 6 in series is too few"));

    // Five cells of 13.4 V would put 3.136 V on a weak one.
    let found = size("--initial 13.4 --stop-below 6 --step 'discharge at 10 W for 5 s' --spread-capacitance 10%");
    assert_eq!(shape(&found), [6.0, 1.0]);
    close(found.number("/run/highest_cell/voltage"), 13.4 * 1.1 / (1.1 + 5.0 * 0.9), 1e-3);

    // Waiting, a tight cell has 3/(n + 2) of the voltage. With 1 kΩ across each, they share it almost evenly.
    let waits = format!("{HOLD_UP} --step 'discharge at 1 W for 1 s' --spread-leakage 50% --life 10years");
    let found = size(&waits);
    assert_eq!((found.number("/series"), &found.json()["series_limit"]), (15.0, &"life".into()));
    close(found.number("/life") / 3600.0 / hours_at(36.0 / 17.0), 1.0, 0.01);
    let found = size(&format!("{waits} --balance 1k"));
    let [tight, leaky] = [0.5, 1.5].map(|leakage| 1.0 / (1e-3 + leakage / 9e4));
    assert_eq!(found.number("/series"), 6.0);
    close(found.number("/life") / 3600.0 / hours_at(12.0 * tight / (tight + 5.0 * leaky)), 1.0, 1e-3);
    let found = size(&format!("{waits} --balance 100 --balance-above 2.1"));
    assert_eq!(found.number("/series"), 6.0);
    close(found.number("/life") / 3600.0 / hours_at(2.1), 1.0, 0.01);

    // One string would meet this cut-off, but takes 21 C from a cell of 8 F at 2 V.
    let found =
        size("--initial 12 --stop-below=-5 --step 'discharge at 1 A for 21 s' --spread-capacitance 20% --series 6");
    assert_eq!((shape(&found), &found.json()["limit"]), ([6.0, 2.0], &"reversal".into()));
}

#[test]
fn a_start_from_empty_has_a_window() {
    let sandbox = with_cell();
    // 7.2 C come in and 5.1 C go out. The pins stay above 2 V from 1.02 F, below which the charger's 7 V hold too little,
    // to 1.05 F.
    let steps = "--initial 0 --stop-below 2 --step 'charge at 2 mA up to 7 V for 1 h' 'discharge at 1 mA for 5100 s'";
    sandbox.write("small.toml", plain_cell(7.0, 0.4, 0.01, ""));
    let found = sandbox.ok(&format!("size small.toml {steps} --series 1 --json"));
    assert_eq!(shape(&found), [1.0, 103.0]);
    close(found.number("/margin"), 7.2 / 1.03 - 5.1 / 1.03 - 2.0, 1e-3);
    close(sandbox.ok(&format!("size {steps} --json")).number("/capacitance"), 1.02, 1e-3);
    sandbox.fails(&format!("size small.toml {} --series 1", steps.replace("5100", "5300")), 2, &["no bank will do"]);

    // One cell is too large to reach the cut-off in time, and a string of two is not.
    let steps = "--step 'charge at 10 mA up to 2.5 V for 1500 s' 'discharge at 1 mA for 10 s'";
    assert_eq!(shape(&sandbox.ok(&format!("size cell.toml --initial 0 --stop-below 2 {steps} --json"))), [2.0, 1.0]);
}

#[test]
fn a_charger_may_touch_the_upper_cut_off() {
    let steps = "--step 'discharge at 1 A for 10 s' 'charge at 1 A up to 12 V for 20 s'";
    assert_eq!(shape(&with_cell().ok(&format!("size cell.toml {HOLD_UP} --stop-above 12 {steps} --json"))), [5.0, 1.0]);
}

#[test]
fn a_load_profile_is_not_taken_for_a_charge() {
    let sandbox = with_cell();
    sandbox.write("load.csv", "time,load power (W)\n0,10\n10,10\n").write("bare.csv", "time,power\n0,1\n10,1\n");
    let size = "size cell.toml --initial 12 --stop-below 9 --profile";
    sandbox.fails(&format!("{size} load.csv"), 2, &["--current-sign flip"]);
    assert_eq!(shape(&sandbox.ok(&format!("{size} load.csv --current-sign flip --json"))), [5.0, 2.0]);
    assert!(sandbox.ok(&format!("{size} bare.csv")).stderr.contains("never discharges"));
}

#[test]
fn farads_parts_and_guarantees() {
    let sandbox = with_cell();
    let load = format!("{HOLD_UP} --step 'discharge at 20 W for 13.5 s'");
    close(sandbox.ok(&format!("size {load} --json")).number("/capacitance"), 2.0 * 270.0 / (144.0 - 36.0), 1e-3);
    let by_current = format!("size {HOLD_UP} --step 'discharge at 2 A for 10 s' --json");
    close(sandbox.ok(&format!("{by_current} --esr 1")).number("/capacitance"), 5.0, 1e-3);
    close(sandbox.ok(&format!("{by_current} --supply 'charge at 0.5 A up to 12 V'")).number("/capacitance"), 2.5, 1e-3);
    sandbox.fails(&format!("{by_current} --esr 4"), 2, &["ESR is too high"]);
    sandbox.fails(&format!("{by_current} --spread 10%"), 2, &["need a cell"]);

    sandbox
        .ok("new --typical --capacitance 25 --esr 25m --voltage 2.7 --capacitance-tolerance=-10%..30% -o large.toml");
    let found = sandbox.ok(&format!("size cell.toml large.toml {load} --json"));
    assert_eq!((shape(&found), found.number("/guaranteed/parallel")), ([5.0, 1.0], 2.0));
    assert!(found.stderr.contains("warning: this answer rests on a typical cell's surplus"));
    assert_eq!(
        (&found.json()["alternatives"][1]["name"], found.number("/alternatives/1/parallel")),
        (&"cell".into(), 3.0)
    );
    assert!(!sandbox.ok(&format!("size large.toml {}", load.replace("13.5", "5"))).stderr.contains("surplus"));
}

#[test]
fn a_module_ages_by_the_voltage_of_its_cells() {
    let sandbox = Sandbox::new();
    let sheet = "new --capacitance 165 --esr 6.3m --voltage 48 --life 1500h --life-temperature 65";
    let load = "--initial 45 --temperature 60 --step 'discharge at 5 kW for 10 s' --stop-below 24 --json";
    assert!(sandbox.ok(&format!("{sheet} -o unknown.toml")).stderr.contains("--cells"));
    for command in ["size", "simulate"] {
        let found = sandbox.ok(&format!("{command} unknown.toml {load}"));
        assert!(found.json()["life"].is_null() && found.stderr.contains("`cells`"), "{found:?}");
    }
    sandbox.fails(&format!("size unknown.toml {load} --life 1year"), 2, &["`cells`"]);
    sandbox.ok(&format!("{sheet} --cells 18 -o module.toml"));
    // A file may also state the rule for the whole module.
    sandbox.write("whole.toml", sandbox.read("unknown.toml").replace("halving_voltage = 0.2", "halving_voltage = 3.6"));
    let hours = 1500.0 * (0.5 + 3.0 / 3.6f64).exp2();
    for file in ["module.toml", "whole.toml"] {
        close(sandbox.ok(&format!("size {file} {load}")).number("/life") / 3600.0, hours, 0.1);
        let pair = format!("simulate {file} --series 2 --initial 90 --temperature 60 --step 'rest for 1 s' --json");
        close(sandbox.ok(&pair).number("/life") / 3600.0, hours, 0.1);
    }
    sandbox.ok("emit module.toml -o module.lib");
    assert_eq!(sandbox.ok("import module.lib").stdout, sandbox.read("module.toml"));
    sandbox.fails(&format!("{sheet} --cells 2"), 2, &["24 V"]);
    sandbox.write("bad.toml", sandbox.read("module.toml").replace("= 18", "= 1.5")).fails(
        "show bad.toml",
        2,
        &["cells"],
    );
}

#[test]
fn a_lithium_ion_capacitor_is_not_emptied() {
    let sandbox = Sandbox::new();
    let sheet = "new --capacitance 250 --esr 50m --voltage 3.8";
    assert!(sandbox.ok(&format!("{sheet} -o unknown.toml")).stderr.contains("--minimum-voltage"));
    sandbox.ok(&format!("{sheet} --minimum-voltage 2.2 -o cell.toml"));
    for (file, level, is_said) in
        [("cell", 2.0, true), ("cell", 2.2, false), ("unknown", 0.5, true), ("unknown", 2.5, false)]
    {
        let said = sandbox.ok(&format!("simulate {file}.toml --initial 3.8 --step 'discharge at 1 A until {level} V'"));
        assert_eq!(said.stderr.contains("least voltage"), is_said, "{said:?}");
    }
    // 500 C from 3.8 V down to 2.2 V, less a drop of 50 mV in one string.
    let found = sandbox.ok("size cell.toml --initial 3.8 --stop-below 1 --step 'discharge at 1 A for 500 s' --json");
    assert_eq!((shape(&found), &found.json()["limit"]), ([1.0, 2.0], &"minimum-voltage".into()));
    close(found.number("/capacitance"), 250.0 * 2.05 / 1.6, 0.05);
    assert!(sandbox.ok("emit cell.toml").stdout.contains("damaged below 2.2 V"));
    for command in ["show cell.toml --bias 1", "impedance cell.toml --bias 1", "cosim cell.toml --circuit cycle"] {
        assert!(sandbox.ok(command).stderr.contains("least voltage"), "{command}");
    }
    sandbox.fails(&format!("{sheet} --minimum-voltage 4"), 2, &["least voltage"]);
}

#[test]
fn a_tight_typical_cell_has_its_stated_leakage() {
    let sandbox = Sandbox::new();
    for (capacitance, leakage) in [(10.0, 3e-6), (100.0, 3e-6)] {
        sandbox.ok(&format!(
            "new --typical --capacitance {capacitance} --esr 50m --voltage 2.7 --leakage {leakage} -o cell.toml"
        ));
        let found = sandbox.ok("simulate cell.toml --band 1e-8..1kHz --step 'hold at 2.7 V for 72 h' --json");
        close(found.number("/current"), leakage, 0.03 * leakage);
    }
}

/// A random hold-up of a random part, which is `part.toml`.
struct Problem {
    initial: f64,
    stop_below: f64,
    power: f64,
    spread: f64,
    balance: &'static str,
}

impl Problem {
    fn new(seed: u64, sandbox: &Sandbox) -> Self {
        let mut random = Random::new(seed);
        let (capacitance, initial) = (random.log_between(1.0, 300.0), random.between(4.0, 24.0));
        let (esr, typical) = (random.log_between(0.1, 1.0) / capacitance, ["", "--typical"][random.below(2)]);
        sandbox.ok(&format!(
            "new {typical} --capacitance {capacitance} --esr {esr} --cold-esr {} --voltage 2.7 --leakage {} --life 1000h \
             --life-temperature 65 -o part.toml",
            3.0 * esr,
            3e-6 * capacitance
        ));
        Self {
            initial,
            stop_below: random.between(0.3, 0.8) * initial,
            power: random.log_between(0.03, 0.4) * capacitance * initial,
            spread: random.between(0.02, 0.25),
            balance: ["", "--balance 1k", "--balance 30 --balance-above 2.55"][random.below(3)],
        }
    }

    fn load(&self, factor: f64) -> String {
        format!(
            "'discharge at {} W for 10 s' --stop-below {} {} --json",
            factor * self.power,
            self.stop_below,
            self.balance
        )
    }

    fn size(&self, sandbox: &Sandbox, load: f64, spread: f64, flags: &str) -> [f64; 2] {
        let (spread, load) = (spread * self.spread, self.load(load));
        shape(
            &sandbox.ok(&format!("size part.toml --initial {} --spread {spread} {flags} --step {load}", self.initial)),
        )
    }

    /// Whether a bank finishes the load within all limits: from even voltages, and after a charge and years of waiting.
    fn holds(&self, sandbox: &Sandbox, [series, parallel]: [f64; 2], cells: &str) -> bool {
        let current = 0.5 * self.power / self.initial;
        let waited = format!("--step 'charge at {current} A up to {} V for 10 years'", self.initial);
        [format!("--initial {} --step", self.initial), waited].iter().all(|start| {
            let bank = format!("--series {series} --parallel {parallel} {cells}");
            let run = sandbox.run(&format!("simulate part.toml {bank} {start} {}", self.load(1.0)));
            run.status == Some(0)
                && run.json()["completed"] == true
                && run.number("/highest_cell/voltage") < 2.7 + 1e-3
                && run.number("/lowest_cell_voltage") > -1e-4
        })
    }
}

#[test]
fn a_harder_task_never_gives_a_smaller_bank() {
    let sandbox = Sandbox::new();
    for seed in 0..12 {
        let problem = Problem::new(seed, &sandbox);
        let count = |load, spread, flags| problem.size(&sandbox, load, spread, flags).iter().product::<f64>();
        let usual = count(1.0, 1.0, "");
        assert!(count(1.0, 0.0, "") <= usual, "seed {seed}");
        for (load, spread, flags) in
            [(1.2, 1.0, ""), (1.0, 1.3, ""), (1.0, 1.0, "--wear 0.5"), (1.0, 1.0, "--temperature=-30")]
        {
            assert!(count(load, spread, flags) >= usual, "seed {seed}: {load} {spread} {flags}");
        }
    }
}

#[test]
fn no_random_draw_of_the_answer_breaks_a_limit() {
    let sandbox = Sandbox::new();
    for seed in 0..12 {
        let problem = Problem::new(seed, &sandbox);
        let bank = problem.size(&sandbox, 1.0, 1.0, "");
        for draw in ["--seed 11", "--seed 12", "--seed 13", "--worst-spread"] {
            assert!(
                problem.holds(&sandbox, bank, &format!("--spread {} {draw}", problem.spread)),
                "seed {seed}, {draw}"
            );
        }
    }
}

/// `simulate` can build two of the worst cases: every cell weak, and one weak and tight. So the cells here are balanced,
/// which keeps the others from deciding.
#[test]
fn no_smaller_bank_passes_every_worst_case() {
    let sandbox = Sandbox::new();
    for seed in 0..12 {
        let problem = Problem { balance: "--balance 1k", ..Problem::new(seed, &sandbox) };
        let (spread, [series, parallel]) = (problem.spread, problem.size(&sandbox, 1.0, 1.0, ""));
        let [less, more] = [1.0 - spread, 1.0 + spread];
        let all_weak = format!("--capacitance-scale {less} --resistance-scale {more} --leakage-scale {more}");
        for length in (1..=2 * series as u32).map(f64::from) {
            let bank = [length, ((series * parallel - 1.0) / length).floor()];
            let passes = |cells: &str| problem.holds(&sandbox, bank, cells);
            let is_smaller = bank[1] >= 1.0 && length * 2.7 >= problem.initial;
            assert!(
                !(is_smaller && passes(&all_weak) && passes(&format!("--spread {spread} --worst-spread"))),
                "seed {seed}: {bank:?}"
            );
        }
    }
}

#[test]
fn a_large_cell_that_was_just_charged_is_the_lowest() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 100 --esr 0.1 --voltage 3.8 --minimum-voltage 2.2 -o cell.toml");
    let load = "--initial 24 --stop-below 18 --step 'discharge at 5 A for 2 s' --spread 20% --balance 1k --json";
    // From 2.2 V each, a cell of 120 F beside seven of 80 F gains 6.4 V/11.5. In one string it then loses 0.68 V.
    let found = sandbox.ok(&format!("size cell.toml {load}"));
    assert_eq!((shape(&found), &found.json()["limit"]), ([8.0, 2.0], &"minimum-voltage".into()));
}

#[test]
fn an_overvoltage_is_not_hidden_by_the_drop_or_by_other_strings() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(2.7, 0.05, 10.0, ""));
    let found = sandbox.ok(&format!(
        "size cell.toml {HOLD_UP} --step 'discharge at 43 W for 3 s' --series 5 --spread 10% --balance 1k"
    ));
    assert!(found.stderr.contains("reaches 2.808 V"), "{found:?}");
    // In ngspice, 8 x 7 with one cell of 8 F among those of 12 F puts 2.707 V on it.
    let cycle = "--repeat 2 --step 'discharge at 22.8 A for 3 s' 'charge at 22.8 A for 3 s' --spread-capacitance 20%";
    let found = sandbox.ok(&format!("size cell.toml --initial 14.4 --stop-below 0.72 {cycle} --json"));
    assert!(shape(&found).iter().product::<f64>() > 56.0, "{found:?}");
}

#[test]
fn a_bank_waits_at_the_level_of_its_supply() {
    let flags = "--step 'discharge at 5 A for 10 s' --supply 'charge at 10 mA up to 16 V' --life 5years --json";
    let found = with_cell().ok(&format!("size cell.toml {HOLD_UP} {flags}"));
    assert_eq!(found.number("/series"), 7.0);
    close(found.number("/life") / 3600.0 / hours_at(16.0 / 7.0), 1.0, 1e-3);
}

#[test]
fn a_start_from_empty_must_reach_the_cut_off() {
    let sandbox = with_cell();
    let size = |duty: &str| sandbox.ok(&format!("size cell.toml --initial 0 --stop-below 3 {duty} --json"));
    // Each cell gains 0.4 V.
    let found = size("--step 'discharge at 10 mA for 100 s' --supply 'charge at 50 mA up to 5 V'");
    assert!(shape(&found) == [8.0, 1.0] && found.stderr.contains("runs below the cut-off"), "{found:?}");
    // Each cell gains 0.2 V, and loses 5 mV and a drop of 15 mV.
    let found = size("--step 'charge at 100 mA up to 5 V for 20 s' 'discharge at 0.5 A for 0.1 s'");
    assert_eq!(shape(&found), [17.0, 1.0]);
}
