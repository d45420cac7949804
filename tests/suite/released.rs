//! What the first release, cb32848, wrote and answered; `tests/released/` keeps it. `sections.lib` is from ec3fb27.

use crate::sandbox::Sandbox;
use scspice_cell::builtin;
use scspice_fixtures::random_cell;

#[test]
fn its_libraries_still_import() {
    let (ngspice, pspice) = (include_str!("../released/ngspice.lib"), include_str!("../released/pspice.lib"));
    for (library, name) in [(ngspice, "kim-2600f"), (ngspice, "zubieta-470f"), (pspice, "diab-2600f")] {
        let imported = Sandbox::new().write("old.lib", library).ok(&format!("import old.lib --subckt {name}"));
        assert_eq!(imported.stdout, builtin::find(name).unwrap().to_toml());
    }
}

#[test]
fn its_libraries_still_pass_a_co_simulation() {
    let sandbox = Sandbox::new();
    for library in [include_str!("../released/ngspice.lib"), include_str!("../released/sections.lib")] {
        sandbox.write("old.lib", library).ok("cosim kim-2600f --lib old.lib");
        assert_eq!(
            sandbox.ok("import old.lib --subckt kim-2600f").stdout,
            builtin::find("kim-2600f").unwrap().to_toml()
        );
    }
}

/// Each line has a built-in name or a random cell's seed, the initial voltage, a current and a time, and then the
/// voltages in a discharge, a rest and a charge of that time.
#[test]
fn the_solver_follows_its_full_swings() {
    let sandbox = Sandbox::new();
    for line in include_str!("../released/swings.txt").lines() {
        let (cell, numbers) = line.split_once(' ').unwrap();
        let numbers = Vec::from_iter(numbers.split(' ').map(|number| number.parse::<f64>().unwrap()));
        let [initial, current, time, ref expected @ ..] = numbers[..] else { panic!("{line}") };
        let cell = builtin::find(cell).unwrap_or_else(|| random_cell(cell.parse().unwrap()).unwrap());
        let cell = sandbox.save(&cell);
        let at = Vec::from_iter((0..15).map(|k| (time * (f64::from(k) + 0.9) / 5.0).to_string())).join(",");
        let steps =
            format!("'discharge at {current} A for {time} s' 'rest for {time} s' 'charge at {current} A for {time} s'");
        let rows = sandbox.ok(&format!("simulate {cell} --initial {initial} --step {steps} --at {at}")).rows();
        let swing = expected.iter().copied().fold(initial, f64::max) - expected.iter().copied().fold(initial, f64::min);
        let gap = expected.iter().enumerate().map(|(k, voltage)| (rows[k][1] - voltage).abs()).fold(0.0, f64::max);
        // Two random cells miss 1 % in their slowest swing, as the limits page states.
        let allowed = [("14 ", 13_000.0, 0.0125), ("30 ", 30_000.0, 0.0225)]
            .into_iter()
            .find(|(seed, slowest, _)| line.starts_with(seed) && time == *slowest)
            .map_or(0.01, |(.., pinned)| pinned);
        assert!(gap < allowed * swing, "{line}: {}", gap / swing);
    }
}
