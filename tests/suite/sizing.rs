//! `size`, against the closed form for an R and C.

use crate::sandbox::{Sandbox, close, plain_cell};

/// How long `c` behind `r` gives `power`, from rest at `initial` until its pins are at `last`. With u = v + r·P/v and
/// i = P/v: t = c·((v₀² − v₁²)/2P − r·ln(v₀/v₁)).
fn lasts(r: f64, c: f64, power: f64, initial: f64, last: f64) -> f64 {
    let first = (initial + (initial * initial - 4.0 * r * power).sqrt()) / 2.0;
    c * ((first * first - last * last) / (2.0 * power) - r * (first / last).ln())
}

const LIFE: &str = "[life]\ntime = '1500 h'\ntemperature = '65 C'";

#[test]
fn a_constant_power_meets_the_closed_form() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(2.7, 0.025, 25.0, LIFE));
    for (flags, series, power, [c, r]) in [
        ("", 5.0, 60.0, [25.0, 0.025]),
        ("--efficiency 80%", 5.0, 75.0, [25.0, 0.025]),
        ("--wear 1 --series 7", 7.0, 60.0, [20.0, 0.05]),
    ] {
        let found = sandbox.ok(&format!(
            "size cell.toml --initial 12 --stop-below 6 --step 'discharge at 60 W for 20 s' {flags} --json"
        ));
        let time = |strings: f64, last: f64| lasts(r * series / strings, c * strings / series, power, 12.0, last);
        let parallel = found.number("/parallel");
        assert_eq!(found.number("/series"), series);
        assert!(time(parallel, 6.0) >= 20.0 && time(parallel - 1.0, 6.0) < 20.0);
        close(time(found.number("/capacitance") / 25.0, 6.0), 20.0, 0.005);
        close(time(parallel, found.number("/lowest_voltage")), 20.0, 0.002);
        assert_eq!(found.json()["limit"], "stop-below");
    }
    let said =
        sandbox.ok("size cell.toml --initial 12 --stop-below 6 --step 'discharge at 60 W for 20 s' --plot bank.svg");
    assert!(said.stdout.starts_with("5 in series x 5 in parallel") && said.stderr.contains("assumed"));
    assert!(sandbox.read("bank.svg").contains("cut-off"));
}

#[test]
fn a_life_lengthens_the_string_and_heat_widens_the_bank() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(2.7, 0.025, 25.0, LIFE));
    // At 45 °C, ten years are 14.6 times 6000 h, and so need 0.774 V less than the rating: 12 V on 6.2 cells.
    let found = sandbox.ok("size cell.toml --initial 12 --stop-below 6 --step 'discharge at 1 W for 1 s' --life 10years --temperature 45 --json");
    assert_eq!([found.number("/series"), found.number("/parallel")], [7.0, 1.0]);
    assert_eq!(found.json()["series_limit"], "life");
    close(found.number("/life") / 3600.0, 6000.0 * ((2.7 - 12.0 / 7.0) / 0.2f64).exp2(), 1.0);
    // 6 A rms in one cell are 0.9 W and 45 K; in two, 11 K.
    sandbox.write(
        "hot.toml",
        plain_cell(2.7, 0.025, 25.0, &format!("{LIFE}\n[thermal]\nresistance = 50\ncapacitance = 5")),
    );
    let cycle = "--initial 2.4 --stop-below 1 --series 1 --step 'discharge at 6 A for 1 s' 'charge at 6 A for 1 s'";
    let found = sandbox.ok(&format!("size hot.toml {cycle} --life 2years --json"));
    assert_eq!((found.number("/parallel"), &found.json()["limit"]), (2.0, &"life".into()));
}

#[test]
fn a_charge_may_need_a_longer_string() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(2.7, 0.025, 25.0, "")).write("brake.csv", "time,power\n0,20\n5,20\n");
    let found = sandbox.ok("size cell.toml --initial 5.4 --stop-below 3 --profile brake.csv --json");
    assert_eq!([found.number("/series"), found.number("/parallel")], [3.0, 1.0]);
}

#[test]
fn where_no_bank_will_do_it_says_why() {
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", plain_cell(2.7, 0.025, 25.0, &format!("[self_discharge]\nleakage = 1000\n{LIFE}")));
    for (flags, says) in [
        ("--initial 5 --stop-below 4 --step 'rest for 1 day'", "self-discharge"),
        ("--initial 3 --stop-below 4 --step 'discharge at 1 W for 1 s'", "starts no higher"),
        ("--initial 12 --stop-below 4 --series 3 --step 'rest for 1 s'", "--series 5"),
        ("--initial 5 --stop-below 4 --step 'rest for 1 s' --life 1000years --temperature 85", "cooler"),
    ] {
        sandbox.fails(&format!("size cell.toml {flags}"), 2, &["no bank will do", says]);
    }
    sandbox.fails("size kim-2600f --initial 5 --stop-below 4 --step 'rest for 1 s' --life 1year", 2, &["[life]"]);
}
