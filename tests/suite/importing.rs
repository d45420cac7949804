//! `import`.

use crate::ngspice;
use crate::sandbox::{Sandbox, cells, close};
use scspice_cell::{Cell, Complex64};
use scspice_common::random::Random;

fn imported(sandbox: &Sandbox, arguments: &str) -> Cell {
    Cell::from_toml(&sandbox.ok(&format!("import {arguments}")).stdout, "imported").unwrap()
}

#[test]
fn emit_then_import_gives_the_cell_back() {
    let sandbox = Sandbox::new();
    for (cell, dialect) in cells(8).zip(["ngspice", "ltspice", "pspice"].into_iter().cycle()) {
        sandbox.ok(&format!("emit {} --dialect {dialect} -o cell.lib", sandbox.save(&cell)));
        assert_eq!(imported(&sandbox, "cell.lib"), cell);
    }
    sandbox.ok("emit kim-2600f --series 6 --parallel 2 -o cell.lib");
    let (bank, one) = (imported(&sandbox, "cell.lib"), scspice_cell::builtin::find("kim-2600f").unwrap());
    close((bank.impedance(0.1, 12.0, 25.0) / one.impedance(0.1, 2.0, 25.0) - 3.0).norm(), 0.0, 1e-12);
    sandbox.write("edited.lib", sandbox.read("cell.lib").replace("{1.974E-7/M}", "{2.974E-7/M}"));
    sandbox.fails("import edited.lib", 2, &["has been edited"]);
}

#[test]
fn any_mesh_of_resistors_and_capacitors_keeps_its_impedance() {
    let sandbox = Sandbox::new();
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let nodes = 2 + random.below(7);
        let name = |k: usize| if k == nodes { "n".into() } else { format!("a{k}") };
        let mut lines =
            vec!["L1 in b 20n".to_owned(), "R100 p in 0.01".into(), "L2 a0 b 5n".into(), "C100 a1 n 3".into()];
        lines.extend((1..nodes).map(|k| format!("R{k} a{} a{k} {:e}", random.below(k), random.log_between(1e-3, 1e3))));
        lines.extend((0..random.below(9)).map(|k| {
            format!(
                "C{k} a{} {} {:e}",
                random.below(nodes),
                name(random.below(nodes + 1)),
                random.log_between(1e-3, 1e3)
            )
        }));
        lines.extend(
            (seed % 2 == 0).then(|| format!("R99 a{} n {:e}", random.below(nodes), random.log_between(1e2, 1e7))),
        );
        (1..lines.len()).for_each(|k| lines.swap(k, random.below(k + 1)));
        sandbox.write("cell.lib", format!("* mesh\n.subckt mesh p n\n{}\n.ends\n", lines.join("\n")));
        // ngspice's own rounding, with 1 kF beside 1 kOhm at 100 kHz, sets the limit.
        let error = ngspice::impedance_error(&sandbox, &imported(&sandbox, "cell.lib"), 1.0, 25.0);
        assert!(error < 1e-4, "seed {seed}: {error}");
    }
}

const VENDOR: &str = "* Würth-style, 25 µF no more\r\n.param esr=25m\r\n.SUBCKT 851_25F 1 2 ; part\r\nC1 3 2\r\n* \
                      between\r\n+ {2*half}\r\nRp 3 2 40k\r\n.param half=12.5\r\nL1 4 1 25nH\r\nRs 3 4 \
                      {esr}\r\n.ENDS\r\n.subckt other a b\r\nC1 a b 3 Rser=0.1 Rpar=1meg\r\n.ends\r\n";

#[test]
fn a_vendors_model_reads_in_each_encoding_and_converts() {
    let sandbox = Sandbox::new();
    let utf16: Vec<u8> = format!("\u{feff}{VENDOR}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [VENDOR.as_bytes().to_vec(), VENDOR.chars().map(|c| c as u8).collect(), utf16[2..].to_vec(), utf16] {
        sandbox.write("vendor.lib", bytes).fails("import vendor.lib", 2, &["--subckt", "851_25F", "other"]);
        let cell = imported(&sandbox, "vendor.lib --subckt 851_25f --voltage 3");
        let values: Vec<f64> = cell.model().parameters().iter().map(|(_, law)| law.nominal(0.0)).collect();
        assert_eq!(values, [25e-9, 0.025, 0.0, 25.0, 40e3]);
    }
    sandbox.write("vendor.lib", VENDOR).ok("import vendor.lib --subckt 851_25F -o part.toml");
    sandbox.ok("cosim part.toml");
    sandbox.ok("cosim part.toml --lib vendor.lib --circuit cycle --limit 0.1%");
    close(
        imported(&sandbox, "vendor.lib --subckt 851_25F --dialect ltspice").impedance(1e3, 0.0, 25.0).re,
        0.026,
        1e-9,
    );
    let expected = (Complex64::new(0.1, -1.0 / (3.0 * std::f64::consts::TAU)).inv() + 1e-6).inv();
    close((imported(&sandbox, "vendor.lib --subckt other").impedance(1.0, 0.0, 25.0) - expected).norm(), 0.0, 1e-9);
}

#[test]
fn anything_else_is_refused_by_name() {
    let sandbox = Sandbox::new();
    for line in [
        "D7 a n diode",
        "R7 a n -5",
        "L7 a n 1u",
        "C7 a 0 1",
        "C7 a n Q=3*x-9*x*x*x",
        "C7 p a Q=x+x*x",
        "G7 a n VALUE={ddt(V(p,n))}",
        "G7 a n VALUE={1+ddt(V(a,n))}",
        "R7 a n 1k dtemp=5",
        "R7 a n film 1k",
        "R7 a n {1+V(a)}",
        "E7 a n p n 2",
        "R7 x y 1",
        "X7 a n absent",
    ] {
        sandbox.write("t.lib", format!("* t\n.subckt part p n\nR1 p a 0.1\nC1 a n 10\n{line}\n.ends\n"));
        sandbox.fails("import t.lib", 2, &["t.lib:5", &line[..2]]);
    }
}

#[test]
fn cycles_nesting_and_size_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("a.lib", "* a\n.include b.lib\n").write("b.lib", "* b\n.inc \"a.lib\"\n").fails(
        "check a.lib --dialect pspice",
        2,
        &["cycle", "b.lib:2"],
    );
    let part = |body: &str| format!("* t\n.subckt part p n\n{body}\n.ends\n");
    let doubling: String =
        (0..40).map(|k| format!(".subckt s{k} p n\nX1 p n s{0}\nX2 p n s{0}\n.ends\n", k + 1)).collect();
    let calls: String = (0..40).map(|k| format!(".func f{k}(x) {{f{0}(x)+f{0}(x)}}\n", k + 1)).collect();
    for text in [
        part(&format!("R1 p n {{{}1{}}}", "(".repeat(50_000), ")".repeat(50_000))),
        part("X1 p n part"),
        part(".param a={b} b={a}\nR1 p n {a}"),
        part("X1 p n s0") + &doubling + ".subckt s40 p n\n.ends\n",
        part("R1 p n {f0(1)}") + &calls + ".func f40(x) {x}\n",
        ".subckt a p n\n".repeat(100),
        "*".repeat(33 << 20),
    ] {
        sandbox.write("t.lib", text).fails("import t.lib --subckt part", 2, &["limit"]);
    }
}
