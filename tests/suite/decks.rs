//! Decks as LTspice, PSpice and KiCad write them, with results that are known in closed form.

use crate::sandbox::{BINARY, Finished, Sandbox, close, rows};

/// With `rc.toml`: 10 F behind 0.1 Ω.
pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 10 --esr 0.1 --voltage 5 -o rc.toml");
    sandbox
}

#[track_caller]
pub fn measured(sandbox: &Sandbox, deck: impl AsRef<[u8]>, flags: &str, expected: &[(&str, f64)]) -> Finished {
    let finished = sandbox.write("deck.net", deck).ok(&format!("cosim rc.toml --circuit deck.net --json {flags}"));
    for (name, value) in expected {
        let found = finished.json()["measurements"][name].as_f64();
        let is_close = found.is_some_and(|found| (found - value).abs() <= 1e-3 * value.abs() + 1e-9);
        assert!(is_close, "{name} is {found:?} and not {value}\n{}", finished.stderr);
    }
    finished
}

/// The cell from 2 V into 0.9 Ω, after 1 s.
fn decayed() -> f64 {
    1.8 * (-0.1f64).exp()
}

/// The voltage of an ideal junction at 27 °C that carries `ratio` times its saturation current.
pub fn junction(ratio: f64) -> f64 {
    0.025_864_9 * ratio.ln_1p()
}

const FROM_LTSPICE: &str = r#"* C:\Users\me\Draft1.asc
X§C1 N001 0 supercap V0=2
L1 N001 N002 10µ Ipk=3 Rser=0.2 Rpar=0 Cpar=0 mfg="Coil Co" pn="A 1"
L2 N002 N003 1µ
R§Load N003 0 0R699 tol=1 pwr=0.1
V1 s 0 SINE(1 2 2) AC 1 Rser=1k
R2 s 0 1k noiseless
C2 s 0 1n V=16 Irms=1 Rser=0.1 Lser=1n type="X7R"
B1 b 0 V=if(V(s)>0.5 & time>0, limit(2*V(s),0,2), 0) + table(time,0,0,1,1) tripdv=1 tripdt=1m
B2 p 0 P={w}
V2 p 0 4
D1 0 p D
.model D D
.lib C:\Users\me\AppData\Local\LTspice\lib\cmp\standard.dio
.param w 2
.tran 0 1 0 1m
.options plotwinsize=0
.meas v1 FIND V(N001) AT 1
.meas TRAN amps FIND I(Load) AT=1
.meas mean AVG V(s) FROM 0 TO 500m
.meas top MAX V(b) FROM 0.2 TO 0.25
.meas first WHEN V(s)=1 RISE=1
.meas width TRIG V(s)=1 RISE=1 TARG V(s) VAL=1 FALL=1
.meas watts AVG V(p)*-I(V2)
.meas twice PARAM 2*v1
.backanno
.end
"#;

#[test]
fn a_netlist_from_ltspice_runs_in_each_encoding_and_keeps_its_measures() {
    let sandbox = sandbox();
    // V(s) = 0.5 + sin(4πt), which is above 1 V from 1/24 to 5/24 s, and doubled is above 2 V there.
    let expected = [
        ("v1", decayed()),
        ("amps", decayed() / 0.9),
        ("mean", 0.5),
        ("top", 2.0 + 5.0 / 24.0),
        ("first", 1.0 / 24.0),
        ("width", 1.0 / 6.0),
        ("watts", 2.0),
        ("twice", 2.0 * decayed()),
    ];
    let text = FROM_LTSPICE.replace('\n', "\r\n");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, flags) in [
        (text.chars().map(|c| c as u8).collect(), "--compat lt"),
        (utf16, "--mode both"),
        (text.into_bytes(), "--mode live"),
    ] {
        let said = measured(&sandbox, bytes, &format!("{flags} --save-deck saved.cir"), &expected).stderr;
        assert!(["`Rser=`", "1 mOhm", "standard library", "`§`"].iter().all(|words| said.contains(words)), "{said}");
    }
    // ngspice's own `.meas` agrees.
    let by_hand = Finished::of(&mut sandbox.command("ngspice", "-b saved.cir")).stdout;
    for (name, value) in expected {
        let line = by_hand.lines().find(|line| line.starts_with(&format!("{name} "))).expect(&by_hand);
        close(line.split('=').nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap(), value, 5e-3 * value);
    }
}

#[test]
fn each_other_form_of_ltspices_keeps_its_meaning() {
    let sandbox = sandbox();
    sandbox.write("wave.txt", "0 0\n1 4\n");
    for (lines, transient, measure, expected) in [
        ("V1 a 0 5\nR1 a b 1k\nC1 b 0 1m", "1 startup", "FIND V(b) AT 1", 5.0 * (1.0 - (-1f64).exp())),
        ("R1 b 0 1k\nC1 b 0 1m IC=3", "1", "FIND V(b) AT 1", 3.0 * (-1f64).exp()),
        ("R1 a 0 500\nR2 b 0 500\nC1 a b 1m IC=3", "1", "FIND V(a,b) AT 1", 3.0 * (-1f64).exp()),
        ("R1 a 0 1\nL1 a 0 1 Rser=0\n.ic I(L1)=2", "1", "FIND I(L1) AT 1", 2.0 * (-1f64).exp()),
        ("I1 0 b 2\nC1 b 0 Q=x+x*x IC=1", "1 uic", "FIND V(b) AT 1", (17f64.sqrt() - 1.0) / 2.0),
        ("I1 0 b PWL(0 0 1 1)\nL1 b 0 Flux=x*x Rser=0", "1", "FIND V(b) AT 0.5", 1.0),
        ("B1 b 0 V=idt(time,1)", "1", "FIND V(b) AT 1", 1.5),
        ("V1 a 0 3\nB1 a 0 R=2*V(a)", "1", "FIND I(B1) AT 1", 0.5),
        ("V1 a 0 1.5\nE1 b 0 a 0 table=(0,0 1,2 2,3)", "1", "FIND V(b) AT 1", 2.5),
        ("V1 a 0 -2\nB1 b 0 V=V(a)**3+((V(a)<0)^(V(a)<1))", "1", "FIND V(b) AT 1", -8.0),
        ("V1 a 0 PWL file=wave.txt", "1", "FIND V(a) AT 0.5", 2.0),
        ("V1 a 0 PWL(0 0 +0.25 1 +0.5 3)", "1", "FIND V(a) AT 0.5", 2.0),
        ("V1 a 0 PWL REPEAT FOREVER (0 0 0.1 1 0.2 0) ENDREPEAT", "1", "FIND V(a) AT 0.85", 0.5),
        ("V1 a 0 PWL REPEAT FOR 2 (0 0 0.1 1 0.2 0) ENDREPEAT", "1", "INTEG V(a)", 0.2),
        ("V1 a 0 PULSE(0 1 0 0 0 0.2 0.5)", "1", "WHEN V(a)=0.5", 0.01),
        ("V1 a 0 2\nD1 a b ideal\nR1 b 0 1\n.model ideal D(Ron=1 Roff=1G Vfwd=0.4 mfg=Me)", "1", "FIND V(b) AT 1", 0.8),
        (
            "V1 a 0 2\nV2 g 0 9\nM1 a g b b fet\nR1 b 0 1k\n.model fet VDMOS(Vto=2 Kp=9 mfg=Me Vds=30)",
            "1",
            "FIND Id(M1) AT 1",
            2e-3,
        ),
        ("V1 a 0 {k}\n.step param k list 3 4", "{1} steady", "FIND V(a) AT 1", 3.0),
        ("V1 a 0 {k}\n.param j=1 k=9\n.step param k 3 5 1", "1", "FIND V(a) AT 1", 3.0),
        ("V1 a 0 9\n.step V1 list 2 4", "1", "FIND V(a) AT 1", 2.0),
        ("I1 0 b 2A\nR1 b 0 {3*1Amp}\nV1 1a 0 1\nB1 c 0 V=V(b)+V(1a)+1A", "1", "FIND V(c) AT 1", 8.0),
        ("V1 a 0 PULSE(0 1 0 1m 1m 0.4 0.2 1)", "1", "INTEG V(a)", 0.401),
        ("V1 a 0 PULSE(0 1 0 0.1 0.1 0 0.2)", "1", "AVG V(a)", 0.5),
        ("I1 0 b PWL REPEAT FOREVER (0 0 0.1 1 0.2 0) ENDREPEAT\nR1 b 0 2", "1", "FIND V(b) AT 0.85", 1.0),
        ("V1 a 0 SINE(0 2 10 0 0 0 5)\nR1 a 0 1", "1", "RMS I(V1)", 1.0),
        ("I1 0 b SINE(1 2 10 0 0 90 2.25)\nR1 b 0 1", "1", "FIND V(b) AT 1", 3.0),
        ("B1 b 0 V=int(2.6+time/9)+10*int(-1.5)", "1", "FIND V(b) AT 1", -8.0),
        ("B1 b 0 V=atan2(time,-1)", "1", "FIND V(b) AT 1", 0.75 * std::f64::consts::PI),
        ("B1 b 0 V=u(0*time)+7%4", "1", "FIND V(b) AT 1", 3.0),
        (
            "V1 a 0 SINE(0 1 1) Rser=1u\nL1 a 0 1\nL2 b 0 1\nL3 c 0 4\nR2 b 0 1k\nR3 c 0 1k\nK1 L1 L2 L3 1",
            "1",
            "MAX V(c)",
            2.0,
        ),
        ("I1 0 b 1m\nD1 b 0 d N=3\n.model d D(Is=1n)", "1", "FIND V(b) AT 1", 3.0 * junction(1e6)),
        (
            "I1 0 b 1m\nD1 b 0 c\n.model a D(Is=1n N=2)\n.model b ako:a (Is=1u)\n.model c AKO: b D Cjo=1p",
            "1",
            "FIND V(b) AT 1",
            2.0 * junction(1e3),
        ),
        ("V1 g 0 2.7\nV2 d 0 2.7\nM1 d g 0 0 fet\n.model fet VDMOS(Vto=2.6 Kp=2)", "1", "AVG -I(V2)", 0.01),
        (
            "V1 a 0 2\nV2 g 0 0.5\nS1 a b g 0 key\nR1 b 0 1k\n.model key SW(Ron=1 Roff=1k Von=2 Voff=1)",
            "1",
            "FIND V(b) AT 1",
            1.0,
        ),
        ("V1 a 0 -10\nD1 a b ideal\nR1 b 0 10\n.model ideal D(Ron=1m Vfwd=0.5)", "1", "AVG 1+V(b)", 1.0),
        ("V1 a 0 10\nD1 a b ideal\nR1 b 0 10\n.model ideal D(Vfwd=0.5)", "1", "AVG V(b)", 9.5 / 1.1),
        (".param d.=4\nI1 0 b 1\nR1 b 0 {d.}", "1", "= PARAM I(R1)*V(b)", 4.0),
        ("V1 $G_up 0 2\nX2 b part\n.subckt part o\nR1 $G_up o 1\nR2 o 0 1\n.ends", "1", "FIND V(b) AT 1", 1.0),
        ("I1 0 b 1\nR1 b 0 1 tc=0.01,1m\n.temp 37", "1", "FIND V(b) AT 1", 1.2),
        (".subckt unused a\nA1 a 0 0 0 0 b 0 0 SCHMITT\n.ends", "1", "FIND Ix(X1:n) AT 1", decayed() / 0.9),
    ] {
        let deck =
            format!("* t\nX1 p 0 rc V0=2\nR9 p 0 0.9\n{lines}\n.tran {transient}\n.meas found {measure}\n.end\n");
        println!("{lines}");
        measured(&sandbox, deck, "--compat lt --mode both", &[("found", expected)]);
    }
}

#[test]
fn netlists_from_pspice_and_kicad_run() {
    let sandbox = sandbox();
    let pspice = "** Profile: \"SCHEMATIC1-tran\"\n.lib \"nom.lib\"\n.TRAN/OP 0 1 0 1m\n.OPTIONS ADVCONV\n.PROBE64 V(alias(*))\n\
                  X_C1 $N_0001 0 rc PARAMS: V0=2\nR_R1 $N_0001 a RM 0.2 TC=0,0\n.model RM RES(R=2 DEV=5%)\nS_S1 a 0 g 0 key\n\
                  .MODEL key VSWITCH Roff=1e6 Ron=0.5 Voff=0 Von=1\nE_E1 g 0 VALUE { IF(TIME>=0, two, 0) }\n.PARAM one=1, two={2*one}\n\
                  .ALIASES\nR_R1 R1(1=$N_0001 2=a )\n.ENDALIASES\n.meas tran v1 find v($N_0001) at=1\n.END\n";
    measured(&sandbox, pspice, "--probe 'V($N_0001)' --mode both", &[("v1", decayed())]);
    sandbox.write("parts.lib", ".subckt load a b\nR1 a b 0.9\n.ends\n");
    let kicad = ".title KiCad schematic\n.include \"${KIPRJMOD}/parts.lib\"\n.save all\n.probe alli\n.tran 1m 1\nJ1 __J1\n\
                 XC1 /top GND rc V0=2\nV1 /top Net-_R1-Pad1_ DC 0\nXR1 Net-_R1-Pad1_ GND load\n.meas tran v1 find v(/top) at=1\n.end\n";
    measured(&sandbox, kicad, "--probe /top --mode both", &[("v1", decayed())]);
}

#[test]
fn what_cannot_be_translated_is_named_with_its_line() {
    let sandbox = sandbox();
    sandbox
        .write("secret.sub", "* LTspice Encrypted File\n* Begin:\n 0A 1B\n")
        .write("old.sub", b"\r\n<Binary File>\r\n\x1a\0\x01");
    sandbox.write("part.lib", "* p\n.subckt hidden a\n$CDNENCSTART\n0a1b\n$CDNENCFINISH\n.ends\n");
    for (lines, says) in [
        ("X2 p LT1234\n.lib secret.sub", ["deck.net:2", "encrypted"]),
        ("X2 p LT1234\n.lib old.sub", ["deck.net:2", "encrypted"]),
        ("X2 p hidden\n.lib part.lib", ["part.lib:3", "encrypted"]),
        ("D1 p 0 1N5819\n.lib C:\\lib\\cmp\\standard.dio", ["deck.net:2", "copy its definition"]),
        ("A1 p 0 0 0 0 q 0 0 SCHMITT Vt=1", ["deck.net:2", "SCHMITT"]),
        ("E1 q 0 p 0 Laplace=1/(1+s)", ["deck.net:2", "laplace"]),
        ("L1 p 0 Hc=8 Bs=0.3 Br=0.1 A=2e-5 Lm=0.02 Lg=0 N=5", ["deck.net:2", "hysteresis"]),
        ("B1 q 0 V=delay(V(p),1m)", ["deck.net:2", "`delay`"]),
        ("V1 q 0 dc 0 external\nR1 q p 1", ["nothing drives", "`v1`"]),
        (".§control\nshell touch ran\n.§endc", ["deck.net:2", "not spelt plainly"]),
    ] {
        sandbox.write("deck.net", format!("* t\n{lines}\nX1 p 0 rc V0=2\n.tran 1\n")).fails(
            "cosim rc.toml --circuit deck.net",
            2,
            &says,
        );
    }
    sandbox.write("draft.asc", "Version 4\nSHEET 1 880 680\n").fails(
        "cosim rc.toml --circuit draft.asc",
        2,
        &["SPICE Netlist"],
    );
}

#[test]
fn a_condition_on_the_pins_starts_a_cell_as_it_would_a_capacitor() {
    let sandbox = sandbox();
    for (lines, transient, starts) in [
        ("X1 a 0 rc\n.ic v(a)=2", "", &[2.0][..]),
        ("X1 0 a rc\n.ic v(a)={-1-1}", "uic", &[2.0]),
        ("X1 a b rc\nX2 b 0 rc\n.ic v(a)=5 v(b)=2", "uic", &[3.0, 2.0]),
        ("X1 a b rc\nV1 b 0 0.5\n.ic v(a)=2", "", &[1.5]),
        ("X1 a b rc\nV1 b 0 0.5\n.ic v(a,b)=2", "", &[2.0]),
        ("X1 a b rc\nR1 a b 3meg\nX2 b c rc\nR2 b c 2meg\nX3 c 0 rc\nR3 c 0 1meg\n.ic v(a)=6", "", &[3.0, 2.0, 1.0]),
        ("Xa a pack\nXb b pack\n.ic v(a)=1 v(b)=2\n.subckt pack p\nX1 p 0 rc\n.ends", "", &[1.0, 2.0]),
        ("X1 a 0 rc V0=1\n.ic v(a)=2", "", &[1.0]),
        ("X1 a 0 rc IC=1\nC1 a f 1u\nC2 f 0 1u", "", &[1.0]),
    ] {
        for mode in ["subckt", "both"] {
            let deck = format!("t\n{lines}\nI1 0 a PWL(0 0 1 1m)\n.tran 10m 1 {transient}\n");
            let finished = measured(&sandbox, deck, &format!("--mode {mode}"), &[]);
            starts.iter().enumerate().for_each(|(k, &start)| {
                close(finished.number(&format!("/runs/0/figures/{k}/final_voltage")), start, 1e-3)
            });
        }
    }
    sandbox.ok("emit rc.toml -o rc.lib");
    sandbox.write("deck.net", "t\n.include rc.lib\nX1 a 0 rc\nR1 a 0 1\n.ic v(a)=2\n.tran 1m 1\n");
    sandbox.fails("check deck.net --dialect ngspice", 1, &["deck.net:3: warning", "starts empty"]);
}

#[test]
fn a_cell_that_starts_elsewhere_fails_with_the_cause() {
    let sandbox = sandbox();
    // Two sources in a loop through an inductor have no operating point.
    sandbox.write("deck.net", "t\nX1 a 0 rc V0=2\nR1 a 0 10\nV1 b 0 1\nL1 b 0 1\n.tran 10m 1\n");
    sandbox.fails("cosim rc.toml --circuit deck.net", 1, &["x1 start", "no operating point"]);
    let deaf = sandbox.ok("emit rc.toml").stdout.replace("{START}", "0");
    sandbox.write("deaf.lib", deaf).fails(
        "cosim rc.toml --lib deaf.lib --circuit cycle",
        1,
        &["does not hold its `V0`"],
    );
}

#[test]
fn a_measure_without_a_result_is_said_and_spoils_no_other() {
    let deck = "t\nX1 p 0 rc V0=2 m=2\nR1 p 0 0.45\n.options interp\n.tran 10m 1 0.5\n.meas tran never when v(p)=9\n\
                .meas tran lost max v(nowhere)\n.meas tran odd frobnicate\n.meas ac gain max v(p)\n.meas tran top max par('2*v(p)')\n";
    let finished = measured(&sandbox(), deck, "", &[("top", 3.6 * (-0.05f64).exp())]);
    for name in ["never", "lost", "odd"] {
        assert!(
            finished.json()["measurements"][name].is_null()
                && finished.stderr.contains(&format!("`{name}` has no result"))
        );
    }
    assert!(finished.stderr.contains("`interp`"));
}

#[test]
fn probes_take_differences_and_no_input_is_overwritten() {
    let sandbox = sandbox();
    sandbox
        .write("inner.lib", "R2 q 0 0.6\n")
        .write("outer.lib", ".include inner.lib\n")
        .write("wave.txt", "0 0\n1 1\n");
    sandbox.write(
        "deck.net",
        "t\n.include outer.lib\nX1 p 0 rc V0=2\nR1 p q 0.3\nV1 w 0 PWL file=wave.txt\n.tran 10m 1\n",
    );
    sandbox.ok("cosim rc.toml --circuit deck.net --probe 'v(p, q),q' --probe i(R1) -o out.csv");
    assert!(sandbox.read("out.csv").starts_with("time,voltage,current,\"v(p,q)\",v(q),i(r1),"));
    let last = rows(&sandbox.read("out.csv")).pop().unwrap();
    [0.3, 0.6, 1.0].iter().zip(&last[3..]).for_each(|(share, &found)| close(found, share * decayed() / 0.9, 1e-4));
    for file in ["inner.lib", "wave.txt", "./deck.net"] {
        let before = sandbox.read(file);
        for flag in ["-o", "--save-deck", "--plot"] {
            sandbox.fails(&format!("cosim rc.toml --circuit deck.net {flag} {file}"), 2, &["already an input"]);
        }
        assert_eq!(sandbox.read(file), before);
    }
    sandbox.fails("check outer.lib --dialect ngspice -o inner.lib", 2, &["already an input"]);
}

#[test]
fn the_bridge_does_without_spinit_and_names_a_library_that_will_not_load() {
    let sandbox = sandbox();
    let folder = format!("{0}/{0}/{0}", "long name ".repeat(20).trim());
    std::fs::create_dir_all(sandbox.path(&folder)).unwrap();
    sandbox.write(&format!("{folder}/rows.txt"), "0 1\n9 1\n").write(
        &format!("{folder}/deck.net"),
        "t\nX1 p 0 rc V0=1\nA1 %v([c]) rows\n.model rows filesource(file=\"rows.txt\" amploffset=[0] amplscale=[1])\nR1 c 0 1\n\
         G1 0 p POLY(1) c 0 0 1 1\n.tran 1m 1\n",
    );
    let run = |name, value: &str| {
        Finished::of(
            sandbox.command(BINARY, &format!("cosim rc.toml --json --circuit '{folder}/deck.net'")).env(name, value),
        )
    };
    close(run("SPICE_SCRIPTS", "/nowhere").number("/runs/0/figures/0/final_voltage"), 1.4, 1e-3);
    let broken = run("SCSPICE_NGSPICE", "rc.toml");
    assert!(broken.status == Some(3) && broken.stderr.contains("will not load"), "{broken:?}");
}

#[test]
fn many_cells_start_where_they_are_told() {
    let cells: String =
        (0..150).map(|k| format!("X{k} n{k} n{} supercap V0={}\n", k + 1, 1.0 + f64::from(k) / 100.0)).collect();
    let sandbox = Sandbox::new();
    sandbox.write("deck.net", format!("t\nI1 0 n0 1m\n{cells}V1 n150 0 0\n.tran 0.1 1\n"));
    for mode in ["subckt", "live"] {
        let finished = sandbox.ok(&format!("cosim maxwell-25f --circuit deck.net --json --mode {mode}"));
        close(finished.number("/runs/0/figures/149/final_voltage"), 2.49, 1e-3);
    }
}
