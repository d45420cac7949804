//! Banks.

use crate::ngspice;
use crate::sandbox::{Sandbox, close};

const CYCLE: &str =
    "--initial 4 --step 'charge at 60 A for 20 s' 'rest for 50 s' 'discharge at 100 W for 10 s' --every 5";

#[test]
fn a_scaled_bank_equals_a_bank_of_identical_cells() {
    let sandbox = Sandbox::new();
    for cell in ["kim-2600f", "diab-2600f", "kim-2600f --method three-rc"] {
        let [scaled, distinct] = ["", "--spread 0"]
            .map(|flag| sandbox.ok(&format!("simulate {cell} --series 3 --parallel 2 {flag} {CYCLE}")).rows());
        assert_eq!(scaled.len(), 17);
        scaled.iter().zip(distinct).for_each(|(a, b)| close(a[1], b[1], 1e-5));
    }
    sandbox.ok("emit zubieta-470f -o one.lib");
    sandbox.write(
        "bank.lib",
        sandbox
            .ok("emit zubieta-470f --series 3 --parallel 2")
            .stdout
            .replace("zubieta-470f", "bank")
            .replace("zubieta", "spare"),
    );
    let string = |s: &str| {
        format!("X{s}1 b {s}1 zubieta-470f V0=1\nX{s}2 {s}1 {s}2 zubieta-470f V0=1\nX{s}3 {s}2 0 zubieta-470f V0=1\n")
    };
    let circuit = format!(
        ".include one.lib\n.include bank.lib\nX1 a 0 bank V0=3\n{}{}I1 0 a 60\nI2 0 b 60\n.tran 0.1 15",
        string("s"),
        string("t")
    );
    let found = ngspice::run(&sandbox, &circuit, "v(a) v(b)");
    assert!(found.at("v(a)", 15.0) > 5.0);
    close(found.at("v(a)", 15.0), found.at("v(b)", 15.0), 1e-5);
}

#[test]
fn the_smallest_cell_passes_its_rating_first_and_when_it_should() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10 --esr 0.1 --voltage 2.7 -o cell.toml");
    let bank = "cell.toml --series 8 --spread-capacitance 20% --seed 7";
    let library =
        sandbox.ok(&format!("emit {bank} -o cell.lib")).stdout + &sandbox.read("cell.lib").replace("\n+ ", "");
    let factors: Vec<f64> =
        library.split("{CSCALE*").skip(1).map(|rest| rest.split('}').next().unwrap().parse().unwrap()).collect();
    let (cell, least) = factors.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1)).unwrap();
    assert!(factors.len() == 8 && (0.8..0.95).contains(least));
    for sampling in ["", "--at 30"] {
        let summary = sandbox.ok(&format!("simulate {bank} --step 'charge at 1 A for 30 s' {sampling} --json"));
        close(summary.number("/overvoltage/time"), 2.6 * 10.0 * least, 1e-4);
        close(summary.number("/highest_cell/voltage"), 0.1 + 3.0 / least, 1e-8);
        assert_eq!(summary.number("/overvoltage/cell"), cell as f64 + 1.0);
    }
    let visible = format!("v(x1.cell{})", cell + 1);
    close(
        ngspice::run(&sandbox, ".include cell.lib\nX1 p 0 cell\nI1 0 p 1\n.tran 0.1 30", &visible).at(&visible, 30.0),
        0.1 + 3.0 / least,
        1e-6,
    );
    assert_ne!(
        sandbox.ok("emit cell.toml --series 8 --spread-capacitance 20% --seed 8").stdout,
        sandbox.read("cell.lib")
    );
}

#[test]
fn balancing_resistors_drain_each_cell() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10 --esr 0.1 --voltage 2.7 -o cell.toml");
    let rows =
        sandbox.ok("simulate cell.toml --series 4 --balance 100 --initial 8 --step 'rest for 1001 s' --at 1001").rows();
    close(rows[0][1], 8.0 * 100.0 / 100.1 / std::f64::consts::E, 1e-4);
}

#[test]
fn banks_agree_with_ngspice() {
    let sandbox = Sandbox::new();
    sandbox.ok("cosim kim-2600f --series 48 --parallel 2");
    sandbox.ok("cosim diab-2600f --series 4 --parallel 2 --spread 10% --balance 10");
    sandbox.ok("cosim kim-2600f --series 3 --spread 10% --circuit half-bridge --mode both");
    sandbox.fails("emit kim-2600f --series 0", 2, &["a bank takes"]);
}
