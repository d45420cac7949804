//! A FAIL means that the model is wrong, and a PASS that it was tested.

use crate::sandbox::{Sandbox, warm_cell};
use scspice_cell::{Cell, Role, builtin};
use scspice_common::random::Random;

/// A converter on two cells, with random parts and a random step.
fn converter(seed: u64, volts: f64) -> String {
    let mut random = Random::new(seed);
    let period = random.log_between(2e-6, 2e-5);
    let (on, step) = (period * random.between(0.3, 0.6), period * random.log_between(0.01, 0.5));
    let (inductor, load) = (random.log_between(5e-6, 1e-4), random.log_between(5.0, 200.0));
    let stage = match seed % 4 {
        0 => format!("L1 top sw {inductor:e}\nS1 sw 0 g 0 fet\nD1 sw out diode\nCO out 0 33u\nRO out 0 {load}"),
        1 => format!("VIN in 0 {}\nS1 in sw g 0 fet\nD1 0 sw diode\nL1 sw top {inductor:e}", 5.0 * volts),
        2 => format!("S1 top sw g 0 fet\nD1 out sw diode\nL1 sw 0 {inductor:e}\nCO out 0 10u\nRO out 0 {load}"),
        // It switches by its own current, so that two copies drift apart.
        _ => format!(
            "VIN in 0 {}\nS1 in sw 0 c band\nD1 0 sw diode\nL1 sw s {inductor:e}\nVS s top 0\nH1 c 0 VS 1\n\
             .model band SW(ron=20m roff=1meg vt=-0.5 vh=0.2)",
            4.0 * volts
        ),
    };
    let snubber = if random.below(2) == 0 { "CS sw snub 680p\nRS snub 0 15" } else { "RS sw 0 100k" };
    let (uic, method) = (["", "uic"][random.below(2)], ["trap", "gear"][random.below(2)]);
    // One that switches by itself has no operating point.
    let uic = if seed % 4 == 3 { "uic" } else { uic };
    format!(
        "converter\nX1 top mid supercap V0={}\nX2 mid 0 supercap V0={}\nVG g 0 PULSE(0 5 0 10n 10n {on:e} {period:e})\n\
         {stage}\n{snubber}\n.model fet SW(ron=20m roff=1meg vt=2.5 vh=0.1)\n.model diode D(is=2e-8 rs=15m cjo=120p)\n\
         .options method={method}\n.tran {step:e} {:e} {uic}\n",
        0.85 * volts,
        0.75 * volts,
        12.0 * period
    )
}

fn sweep(seeds: impl Iterator<Item = u64>) {
    let names =
        ["kim-2600f", "maxwell-25f", "zubieta-470f", "kim-2600f-ideal", "cole-2700f", "diab-2600f", "cole-330mf"];
    let (sandbox, mut wrong) = (Sandbox::new(), Vec::new());
    for name in names {
        let cell = builtin::find(name).unwrap();
        let model = cell.model().map(|key, law| law.times(if key.role() == Role::Resistance { 1.05 } else { 1.0 }));
        let lossier = sandbox.save(&Cell::new("other", cell.rated_voltage(), model).unwrap());
        sandbox.ok(&format!("emit {lossier} -o {name}.lib"));
    }
    for seed in seeds {
        let name = names[seed as usize % names.len()];
        let cell = builtin::find(name).unwrap();
        sandbox.write("deck.cir", converter(seed, cell.rated_voltage()));
        for (library, status) in [(String::new(), 0), (format!("--lib {name}.lib"), 1)] {
            let finished = sandbox.run(&format!(
                "cosim {name} --circuit deck.cir --mode both --probe 'v(sw),i(L1)' --timeout 20s {library}"
            ));
            println!(
                "{seed} {name} {library}: {:?} {}",
                finished.status,
                finished.stderr.lines().skip(1).collect::<String>()
            );
            wrong.extend(
                (finished.status != Some(status))
                    .then(|| format!("seed {seed}, {name} {library}\n{}{}", finished.stderr, finished.stdout)),
            );
        }
    }
    assert!(wrong.is_empty(), "{} wrong verdicts:\n{}", wrong.len(), wrong.join("\n"));
}

#[test]
fn converters_pass_the_right_library_and_fail_one_whose_esr_is_5_percent_off() {
    sweep((0..28).chain([42, 55, 70]));
}

#[test]
#[ignore = "takes minutes; `make matrix` runs it"]
fn many_more_converters_do() {
    sweep(28..128);
}

#[test]
fn a_step_that_is_too_long_is_not_the_models_fault() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", "t\nX1 p 0 supercap V0=2\nR1 p 0 1m\n.options method=gear maxord=1\n.tran 1 10 0 1\n");
    sandbox.ok("cosim zubieta-470f --circuit deck.cir --mode both");
    let once = sandbox.ok("cosim zubieta-470f --circuit deck.cir --mode both --no-refine");
    assert!(once.stderr.contains("that was ngspice's stepping"));
    sandbox.ok("emit diab-2600f -o other.lib");
    sandbox.fails("cosim zubieta-470f --circuit deck.cir --lib other.lib", 1, &["the step is not to blame"]);
}

#[test]
fn a_law_in_temperature_is_checked_hot_and_cold() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "warm.toml",
        warm_cell("kind = 'branches'\nbranches = [{ r = { value = 0.02, per_kelvin = -0.0125 }, c = 25 }]"),
    );
    let library = sandbox.ok("emit warm.toml").stdout;
    let passed = sandbox.write("warm.lib", &library).ok("cosim warm.toml --lib warm.lib").stdout;
    assert!(passed.contains("cycle at -40 C") && passed.contains("ac at 70 C"));
    assert!(library.contains("0.0125*"), "{library}");
    sandbox.write("warm.lib", library.replace("0.0125*", "0.0135*"));
    sandbox.fails("cosim warm.toml --lib warm.lib", 1, &["FAIL"]);
    sandbox.fails("import warm.lib", 2, &["has been edited"]);
}

#[test]
fn a_library_whose_default_was_changed_fails() {
    let sandbox = Sandbox::new();
    let library = sandbox.ok("emit zubieta-470f").stdout;
    for (default, changed) in [("CSCALE=1", "CSCALE=0.8"), ("RSCALE=1", "RSCALE=1.1")] {
        sandbox.write("cell.lib", library.replace(default, changed));
        sandbox.fails("cosim zubieta-470f --lib cell.lib --circuit cycle", 1, &[]);
    }
}

#[test]
fn a_balanced_bank_of_cells_with_inductance_passes() {
    let sandbox = Sandbox::new();
    sandbox.ok("cosim kim-2600f --series 2 --balance 100");
    sandbox.ok("emit kim-2600f --series 2 --balance 100 --name bank -o bank.lib");
    let imported = sandbox.ok("import bank.lib --subckt bank_cell --name kim-2600f").stdout;
    assert_eq!(imported, builtin::find("kim-2600f").unwrap().to_toml());
}
