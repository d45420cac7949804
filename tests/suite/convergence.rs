//! Every cell, stack, position, converter, start and method, against a resistor and a source in the cell's place.

use crate::ngspice;
use crate::sandbox::Sandbox;
use scspice_cell::{Cell, builtin};

const PERIOD: f64 = 1e-5;
const CONVERTERS: [&str; 3] = ["buck", "boost", "half-bridge"];

#[derive(Clone, Copy, Debug)]
struct Variant {
    stack: usize,
    floating: bool,
    converter: &'static str,
    uic: bool,
    method: &'static str,
}

/// All 72, numbered so that any 6 in a row touch every value of the first two axes.
fn variant(k: usize) -> Variant {
    Variant {
        stack: [1, 6, 48][k % 3],
        floating: k % 2 == 1,
        converter: CONVERTERS[k / 6 % 3],
        uic: k / 18 % 2 == 1,
        method: ["trap", "gear"][k / 36 % 2],
    }
}

/// `part` is a subcircuit with `V0`. A floating stack rides on the switching node.
fn deck(cell: &Cell, variant: Variant, part: &str) -> String {
    let (count, start) = (variant.stack as f64, 0.7 * cell.rated_voltage());
    let (voltage, r) = (count * start, 20.0 * count * cell.impedance(1e3, start, 25.0).re);
    let node = |k: usize| {
        if k == 0 {
            "plus".into()
        } else if k == variant.stack {
            "minus".into()
        } else {
            format!("n{k}")
        }
    };
    let stack: String =
        (0..variant.stack).map(|k| format!("X{k} {} {} {part} V0={start}\n", node(k), node(k + 1))).collect();
    let inductance = 10.0 * PERIOD * r;
    let chain = if variant.floating {
        format!("Vsense sw plus 0\nL1 minus a {inductance}\nR1 a 0 {r}")
    } else {
        format!("L1 sw a {inductance}\nR1 a b {r}\nVsense b plus 0\nVminus minus 0 0")
    };
    let gate = |duty: f64| format!("PULSE(-1 1 0 10n 10n {} {PERIOD})", duty * PERIOD);
    let supply = format!("Vin in 0 {}", 2.0 * voltage);
    let switches = match variant.converter {
        "buck" => format!("{supply}\nVg g 0 {}\nS1 in sw g 0 switch\nD1 0 sw diode", gate(0.7)),
        "boost" => format!(
            "Vg g 0 {}\nS1 sw 0 g 0 switch\nD1 sw out diode\nC1 out 0 {}\nR2 out 0 {}",
            gate(0.5),
            PERIOD / r,
            30.0 * r
        ),
        // The duty steps from charging to discharging halfway.
        _ => format!(
            "{supply}\nVa ga 0 {}\nVb gb 0 {}\nBg g 0 V=time<{} ? V(ga) : V(gb)\nS1 in sw g 0 switch\nS2 sw 0 0 g \
             switch\nD1 0 sw diode\nD2 sw in diode",
            gate(0.6),
            gate(0.35),
            29.9 * PERIOD
        ),
    };
    format!(
        "{stack}{chain}\n{switches}\n.model switch SW(ron={} roff={} vt=0 vh=0.01)\n.model diode D(is=1e-9 rs={} \
         cjo={})\n.options method={}\n.tran 1u {} 0 1u {}",
        0.1 * r,
        1e6 * r,
        0.1 * r,
        (1e-9 / r).min(2e-10),
        variant.method,
        100.0 * PERIOD,
        if variant.uic { "uic" } else { "" }
    )
}

/// Runs some variants for each cell with libraries of a form, each for at most `seconds`. Returns the faults.
fn faults(form: &str, seconds: u32, numbers: impl Fn(usize) -> Vec<usize>) -> Vec<String> {
    let (sandbox, mut faults, mut worst, mut runs) = (Sandbox::new(), Vec::new(), [0f64; 2], 0);
    for (index, cell) in builtin::all().enumerate() {
        sandbox.ok(&format!("emit {} --form {form} -o cell.lib", cell.name()));
        // What the cell opposes to a current that has flowed for the run's millisecond.
        let resistance = cell.impedance(100.0, 0.7 * cell.rated_voltage(), 25.0).norm();
        let plain = format!(".subckt plain p n params: V0=0\nR1 p a {resistance}\nV1 a n {{V0}}\n.ends");
        for variant in numbers(index).into_iter().map(variant) {
            let peer = ngspice::run(&sandbox, &format!("{plain}\n{}", deck(&cell, variant, "plain")), "i(vsense)");
            let found = ngspice::try_run(
                seconds,
                &sandbox,
                &format!(".include cell.lib\n{}", deck(&cell, variant, cell.name())),
                "i(vsense)",
            );
            let measures = found.map(|found| {
                let [current, expected] = [&found, &peer].map(|run| run.mean_after("i(vsense)", 80.0 * PERIOD));
                [(current / expected - 1.0).abs(), found.iterations / peer.iterations]
            });
            match measures {
                Ok([current, iterations]) if current <= 0.02 && iterations <= 1.25 => {
                    worst = [worst[0].max(current), worst[1].max(iterations)]
                }
                other => faults.push(format!("{} {variant:?}: {other:?}", cell.name())),
            }
            runs += 1;
        }
    }
    println!(
        "{form}: {} of {runs} runs fail; the others have the mean current within {:.2} %, at most {:.3} times the iterations",
        faults.len(),
        100.0 * worst[0],
        worst[1]
    );
    faults
}

fn check(numbers: impl Fn(usize) -> Vec<usize>) {
    let faults = faults("grounded", ngspice::USUAL_LIMIT, numbers);
    assert!(faults.is_empty(), "{} runs fail:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn each_variant_converges_with_some_cell() {
    // 13 shares no factor with 72, so any twelve cells in a row, with six each, go through every variant.
    check(|cell| (0..6).map(|k| 13 * (6 * cell + k) % 72).collect());
}

#[test]
#[ignore = "the whole matrix; `make matrix` runs it"]
fn every_variant_converges_with_every_cell() {
    check(|_| (0..72).collect());
}

/// The circuit form is known to fail in most stacks, which the manual says. Alone on the ground it mostly runs.
#[test]
#[ignore = "takes minutes; `make matrix` runs it"]
fn the_circuit_form_converges_in_fewer_variants() {
    let faults = faults("circuit", 4, |cell| (0..6).map(|k| 13 * (6 * cell + k) % 72).collect());
    let stalls_alone = |fault: &&String| fault.contains("stack: 1, floating: false") && fault.contains("Err(");
    assert!(faults.len() <= 63 && faults.iter().filter(stalls_alone).count() <= 1, "{}", faults.join("\n"));
}

/// With no current, ngspice asks for it to 1 pA, which rounding in a stack's voltages can deny.
#[test]
fn a_stack_at_rest_converges() {
    let sandbox = Sandbox::new();
    for (cell, uic) in builtin::all().zip(["", "uic"].into_iter().cycle()) {
        sandbox.ok(&format!("emit {} -o cell.lib", cell.name()));
        let stack: String = (0..48).map(|k| format!("X{k} {} {k} {} V0=2\n", k + 1, cell.name())).collect();
        let pulse = 0.01 / cell.impedance(0.1, 2.0, 25.0).norm();
        let found = ngspice::run(
            &sandbox,
            &format!(".include cell.lib\n{stack}I1 0 48 PULSE(0 {pulse} 1 1m 1m 2 5)\n.tran 0.1 10 {uic}"),
            "v(48)",
        );
        assert!(found.iterations < 3.0 * found.column("time").len() as f64, "{}: {}", cell.name(), found.iterations);
    }
}
