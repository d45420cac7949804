//! The parser against each dialect's documented rules, and against garbage.

use scspice_common::random::Random;
use scspice_spice::Dialect::{Ltspice, Ngspice, Pspice};
use scspice_spice::circuit::Circuit;
use scspice_spice::hierarchy::Hierarchy;
use scspice_spice::measure::Measure;
use scspice_spice::translate::{self, Changes, Origin, Purpose};
use scspice_spice::{FileRole, Netlist, NoFiles, check, import};

#[test]
fn expressions_mean_what_each_dialect_says() {
    for (text, expected) in [
        ("2.7", [Some(2.7); 3]),
        ("{1 + 2*3 - 8/4/2}", [Some(6.0); 3]),
        ("'-2**2'", [Some(-4.0); 3]),
        ("1MEG+1M+470F", [Some(1e6 + 1e-3); 3]),
        ("4k7", [Some(4000.0), Some(4700.0), Some(4000.0)]),
        ("3^2", [Some(9.0), Some(0.0), Some(0.0)]),
        ("(-2)**3", [Some(8.0), Some(-8.0), Some(-8.0)]),
        ("pwr(-2,3)", [Some(-8.0), Some(8.0), Some(8.0)]),
        ("limit(5,0,1)", [None, Some(1.0), Some(1.0)]),
        ("if(1<2,3,4)", [None, Some(3.0), Some(3.0)]),
        ("1>=2 ? 3 : 4", [Some(4.0), None, None]),
        ("twice(a)", [Some(6.0); 3]),
        ("1 +", [None; 3]),
    ] {
        for (dialect, expected) in [Ngspice, Ltspice, Pspice].into_iter().zip(expected) {
            let netlist =
                Netlist::parse(&NoFiles, ".func twice(x) {2*x}\n.param a = b + 1, b=2", "t", FileRole::DeckOrLibrary)
                    .unwrap();
            let found = Hierarchy::new(&netlist.cards, dialect).unwrap().top().scope.number(text).ok();
            assert_eq!(found.map(|value| value as f32), expected.map(|value| value as f32), "{text} in {dialect}");
        }
    }
}

#[test]
fn statements_keep_their_lines_and_unknown_elements_pass_through() {
    let text = "R1 is the title\n* comment\nM1 d g s b model ; gone\n* between\n+ w=1u $ \
                gone\n\n.control\nrun\n.endc\nA1 [a b] c gate\n.end\nR2 a b 1";
    let netlist = Netlist::parse(&NoFiles, text, "t", FileRole::Deck).unwrap();
    let cards: Vec<_> = netlist.cards.iter().map(|card| (card.line.number, card.text.as_str())).collect();
    assert_eq!(cards, [(3, "M1 d g s b model w=1u"), (10, "A1 [a b] c gate")]);
    assert_eq!(netlist.scripts[0].number, 7);
}

#[test]
fn no_text_makes_it_panic() {
    let seed_text = ".subckt a p n params: k=2\n.func f(x) {x*k}\nR1 p m {f(1)} m=2\nL1 m q 1n Rser=0\nC1 q n 4.7 \
                     IC=1\nX1 q n b k={k}\n.ic v(q)=1\n.ends\n.subckt b p n k=1\nG1 p n VALUE {V(p,n)^2}\nE1 p n \
                     (p,n) 2\nB1 p n I=k>1?1:2\n.ends\nV1 a 0 PWL repeat for 2 (0 0 +1 1) endrepeat Rser=1\nC2 a b Q=if(x>1,x,2) IC=1\n\
.model m RES(R=2 TC1=1)\nR2 a b m 4k7 TC=1,2\nG2 a b c d table=(0,0,1,1)\n.tran 1 startup\n\
.meas t TRIG v(a)=1 RISE=2 TARG AT=1\n";
    let pieces = [
        "(", ")", "{", "}", "'", "\"", "=", " ", "\n", "\n+", ",", ";", "$", "μ", "ß", "İ", "-", "1e999", "0", ".ends",
        ".subckt", ".lib", ".endl", "v(", "params:", "\\\\", "\0", "§",
    ];
    let (mut random, mut understood) = (Random::new(1), 0);
    for round in 0..6000 {
        let mut text: Vec<String> = seed_text
            .lines()
            .filter(|line| round % 2 == 0 || !line.starts_with('X'))
            .flat_map(|line| line.chars().chain(['\n']))
            .map(String::from)
            .collect();
        for _ in 0..random.below(8) {
            let at = random.below(text.len());
            text.splice(at..(at + random.below(4)).min(text.len()), [pieces[random.below(pieces.len())].to_owned()]);
        }
        let Ok(netlist) = Netlist::parse(&NoFiles, &text.concat(), "t", FileRole::DeckOrLibrary) else { continue };
        let dialect = [Ngspice, Ltspice, Pspice][round % 3];
        let findings = check::check(&netlist, dialect).unwrap_or_default();
        assert!(findings.iter().all(|found| found.line <= text.concat().lines().count()));
        netlist.cards.iter().for_each(|card| drop(Measure::parse(card, dialect)));
        let (origin, changes) = (Origin::of(&netlist, Some(dialect)), &mut Changes::default());
        let cards = translate::respelled(&netlist.cards, origin, changes);
        drop(translate::translate(&cards, origin, Purpose::Simulation, &NoFiles, changes));
        let used = translate::only_used(&cards, Some("a"), &[]);
        let Ok(cards) = used.and_then(|used| translate::translate(&used, origin, Purpose::Import, &NoFiles, changes))
        else {
            continue;
        };
        let Ok(hierarchy) = Hierarchy::new(&cards, Ngspice) else { continue };
        let circuit = || hierarchy.part(Some("a")).and_then(|part| Circuit::new(&hierarchy, part, true));
        let circuits: Result<Vec<_>, _> = import::TEMPERATURES.iter().map(|_| circuit()).collect();
        understood += usize::from(circuits.and_then(|all| import::model(&all, 2.7, false, &mut Vec::new())).is_ok());
    }
    assert!(understood > 300, "{understood}");
}
