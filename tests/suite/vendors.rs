//! Libraries in the forms that vendors ship: `check`, `import`, and `cosim` of the cell against its source.

use crate::sandbox::{Sandbox, close};
use scspice_cell::Cell;

const FOR_LTSPICE: &str = r#"* amplifier
.subckt amp 1 2 3 4 5 params: gain=1k, pole = 10
.param rin 1Meg
.func soft(x, a) {uplim(dnlim(x, -a, .1), a, .1)}
A1 1 2 0 0 0 0 N001 0 OTA g={gain/1k} iout=10u Cout=1p Vhigh=1e308 Vlow=-1e308
C1 N001 0 330f Rpar=1G noiseless
R1 1 2 {rin} noiseless tc=1m,2u
R2 N001 5 R=10 * (1 + V(5)) noiseless
R3 3 4 {gain}k temp=27
B1 0 k I=soft(V(1,2), 3) + Id(M1) Rpar=1 tripdv=.1 tripdt=1n NoJacob
C2 k 0 Q=1p*x + 2p*tanh(x)
M1 3 k 5 5 N temp=27
D1 5 3 clamp
L1 3 4 Hc=8 Bs=.3 Br=.1 A=2e-5 Lm=.02 Lg=0 N=5
L2 3 4 1u
L3 1 2 4u
K1 L2 L3 1
E1 e 0 1 2 Laplace=1/(1+s/pole)
G1 0 e (1,2) table=(0,0 1,{gain})
I1 3 4 1m load
X1 1 2 inner rr=2 cc={boltz*temp}
.model clamp D(Ron=1 Roff=1G Vfwd=.6 noiseless
.model N VDMOS(Vto=.5 mfg=O'Neil)
.lib standard.dio
.ends amp
.subckt inner a b
R1 a b {rr*gain}
C1 a b {cc} Rser=1 Lser=1n RLshunt=9 V=50 Irms=1 mfg="A B" type=X7R
.ends
"#;

const FOR_PSPICE: &str = "* regulator\n*$\n.SUBCKT REG IN OUT GND OPTIONAL: DPWR=$G_DPWR DGND=$G_DGND\n+ PARAMS: A=1, B=2\n\
    R_R1 IN 1 RMOD 1k TC=0,0\nR_R2 1 GND RMOD {A*B}\n.MODEL RMOD RES (R=1 DEV=5% TC1=1m)\nC_C1 1 GND 1n IC=0 TC=0,0\n\
    E_1 2 GND LAPLACE {V(1)} {1/(1+s*A)}\nE_2 3 GND TABLE {V(2)} = (0,0) (1,{B})\nE_3 4 GND POLY(2) (2,0) (3,0) 0 1 1\n\
    G_1 OUT GND VALUE { LIMIT(V(4)*GMIN + VT, 0, 1) }\nS_1 OUT GND 4 GND KEY\n.MODEL KEY VSWITCH Roff=1e6 Ron=1\n\
    U1 INV DPWR DGND 4 D D0_GATE IO_STD\nC_C2 D GND 1p\nV_1 5 GND DC 0Vdc AC 1\nF_1 OUT GND V_1 2\nX1 IN OUT GND LOCKED\n.ENDS\n\
    .SUBCKT LOCKED A B C\nR1 A N {HIDDEN}\n$CDNENCSTART\neee8c5c7a2bc4b01\n$CDNENCFINISH\n.ENDS\n";

#[test]
fn what_vendors_ship_has_no_finding_in_its_own_dialect() {
    let sandbox = Sandbox::new();
    sandbox.write("lt.lib", FOR_LTSPICE).ok("check lt.lib --dialect ltspice");
    sandbox.write("ps.lib", FOR_PSPICE).ok("check ps.lib --dialect pspice --allow encrypted");
    sandbox.fails("check ps.lib --dialect pspice", 1, &["1 finding(s) for PSpice: 0 error(s)", "it is encrypted"]);
    sandbox.fails("check lt.lib --dialect pspice", 1, &["error: PSpice rejects `Rpar=`"]);
    sandbox.fails("check lt.lib --dialect ltspice --allow sufix", 2, &["the nearest is `suffix`"]);
}

#[test]
fn findings_have_a_severity_and_are_summed_up() {
    let sandbox = Sandbox::new();
    let inductors: String = (0..40).map(|k| format!("L{k} p n 1n\n")).collect();
    sandbox.write("t.lib", format!("* t\n.subckt part p n\nC1 p n 25f\nR1 p n 0\n{inductors}.ends\n"));
    let text = sandbox
        .fails("check t.lib --dialect ltspice", 1, &["37 more warning(s) of [inductor-rser]", "1 error(s)"])
        .stdout;
    assert!(text.lines().count() < 15);
    let findings =
        sandbox.fails("check t.lib --dialect ltspice --json --allow inductor-rser", 1, &[]).json()["findings"].clone();
    let kinds: Vec<_> = findings
        .as_array()
        .unwrap()
        .iter()
        .map(|finding| format!("{} {}", finding["rule"], finding["severity"]))
        .collect();
    assert_eq!(kinds, [r#""suffix" "warning""#, r#""zero-resistor" "error""#]);
}

type Function = fn(f64, f64) -> f64;

#[test]
fn a_part_is_imported_with_its_laws_and_passes_against_its_source() {
    // The ESR at 1 kHz and the settled capacitance, against voltage and the kelvins above 27 °C.
    let parts: [(&str, &str, Function, Function); 13] = [
        ("R1 p a 15m\nL1 n b 30n\nC1 a b 60 IC=1\nR2 a b 40k", "", |_, _| 0.015, |_, _| 60.0),
        ("C1 p n 5 Rser=40m Lser=20n Rpar=100k Cpar=0 V=3", "ltspice", |_, _| 0.04, |_, _| 5.0),
        (
            "R1 p a 40m TC=0.003,2u\nC1 a n 5 TC=0,0",
            "pspice",
            |_, t| 0.04 * (1.0 + 0.003 * t + 2e-6 * t * t),
            |_, _| 5.0,
        ),
        (
            "R1 p a 40m film\n.model film R tc1=-4m\nC1 a n 5 tc1=1m",
            "ngspice",
            |_, t| 0.04 * (1.0 - 0.004 * t),
            |_, t| 5.0 + 0.005 * t,
        ),
        (
            "R1 p a RM 40m\n.model RM RES(R=2 TCE=-1)\nC1 a n CM 5\n.model CM CAP(VC1=0.2 VC2=0.01)",
            "",
            |_, t| 0.08 * 1.01f64.powf(-t),
            |v, _| 5.0 + v + 0.05 * v * v,
        ),
        (
            ".param r={0.02*exp(-0.02*(temp-27))}\nR1 p a {r}\nC1 a n 5",
            "ltspice",
            |_, t| 0.02 * (-0.02 * t).exp(),
            |_, _| 5.0,
        ),
        ("C1 p n Q=20*x+1.5*x**2 Rser=30m", "ltspice", |_, _| 0.03, |v, _| 20.0 + 3.0 * v),
        ("R1 p a 30m\nC1 n a C='20-3*V(n,a)'", "", |_, _| 0.03, |v, _| 20.0 + 3.0 * v),
        (
            "R1 p a 30m\nG1 a n VALUE={(20+3*tanh(V(a,n)))*DDT(V(a,n))}",
            "pspice",
            |_, _| 0.03,
            |v, _| 20.0 + 3.0 * v.tanh(),
        ),
        (
            "R1 p a 10m\nC1 a n 270\nC2 a n Q=95*x*x\nR2 p b 0.99\nC3 b n 100\nR3 p n 9k",
            "ltspice",
            |_, _| 0.0099,
            |v, _| 370.0 + 190.0 * v,
        ),
        (
            "R1 p a 10m\nC1 a n Q=8*x+x*x\nR2 a b 0.3\nC2 b n 15\nR3 b n 50k",
            "ltspice",
            |_, _| 0.01,
            |v, _| 23.0 + 2.0 * v,
        ),
        (
            "R1 p a 10m\nR2 a b 5m\nC2 a b 10\nC1 b n C={table(V(b,n),-1,18,9,38)}",
            "",
            |_, _| 0.01,
            |v, _| 20.0 + 2.0 * v,
        ),
        ("X1 p n one m=2\n.subckt one p n\nR1 p a 40m\nC1 a n 5\n.ends", "", |_, _| 0.02, |_, _| 10.0),
    ];
    let sandbox = Sandbox::new();
    for (body, dialect, esr, capacitance) in parts {
        println!("{body}");
        let flags = if dialect.is_empty() { String::new() } else { format!("--dialect {dialect}") };
        sandbox
            .write("part.lib", format!("* vendor\n.subckt part p n\n{body}\n.ends\n"))
            .ok(&format!("import part.lib {flags} -o part.toml"));
        let cell = Cell::from_toml(&sandbox.read("part.toml"), "part").unwrap();
        for (voltage, temperature) in [(0.3, -30.0), (1.5, 27.0), (2.6, 65.0)] {
            let [esr, capacitance] = [esr, capacitance].map(|law| law(voltage, temperature - 27.0));
            close(cell.impedance(1e3, voltage, temperature).re, esr, 1e-4 * esr);
            close(cell.capacitance(voltage, temperature), capacitance, 1e-4 * capacitance);
        }
        sandbox.ok("cosim part.toml --lib part.lib --timeout 30s");
        sandbox.ok("cosim part.toml");
    }
}

#[test]
fn a_law_that_is_only_approached_is_said_and_a_long_ladder_is_shortened() {
    let sandbox = Sandbox::new();
    let part = |body: &str| sandbox.write("part.lib", format!("* vendor\n.subckt part p n\n{body}\n.ends\n"));
    let said =
        part("R1 p a 30m\nC1 a n C={table(V(a,n),0,20,1,21,2,25,3,26)}").ok("import part.lib -o part.toml").stderr;
    assert!(said.contains("warning: C1: its value is missed by up to"), "{said}");
    close(Cell::from_toml(&sandbox.read("part.toml"), "part").unwrap().capacitance(1.5, 25.0), 23.0, 0.1);
    part("R1 p a 1\nR2 p b 2\nR3 a b 3\nC1 a n Q=x+x*x\nC2 b n 1").fails(
        "import part.lib",
        2,
        &["part.lib:6", "only in a ladder"],
    );
    let stages: String = (0..260).map(|k| format!("R{k} a{k} a{0} 0.01\nC{k} a{0} n 1\n", k + 1)).collect();
    let cell = Cell::from_toml(&part(&format!("V1 p a0 0\n{stages}")).ok("import part.lib").stdout, "part").unwrap();
    // Σ r·(share of the capacitance behind it)²
    close(cell.impedance(1e-7, 1.0, 25.0).re, (1..=260).map(|k| 0.01 * (f64::from(k) / 260.0).powi(2)).sum(), 1e-6);
}
