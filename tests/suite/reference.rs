//! The exact responses, by the native solver and by the emitted library in real simulators.

use crate::ngspice;
use crate::reference_cases::{CASES, Case};
use crate::sandbox::{Finished, Sandbox};

impl Case {
    /// Writes `cell.toml` and `cell.lib`, whose subcircuit is `cell`. Returns the limit of the error.
    fn prepare(&self, sandbox: &Sandbox, dialect: &str) -> f64 {
        let own = || format!("format = 1\nname = \"cell\"\nrated_voltage = 3\n[model]\n{}", self.cell);
        let built_in = scspice_cell::builtin::find(self.cell).map(|cell| cell.renamed("cell").unwrap());
        let is_lumped = built_in.as_ref().is_some_and(|cell| cell.model().core.is_lumped());
        sandbox
            .write("cell.toml", built_in.map_or_else(own, |cell| cell.to_toml()))
            .ok(&format!("emit cell.toml --dialect {dialect} -o cell.lib"));
        if is_lumped { 1e-4 } else { 5e-3 }
    }

    fn end(&self) -> f64 {
        self.rows[self.rows.len() - 1][0]
    }

    /// The largest error of a column, as a fraction of how far it moves.
    fn error(&self, column: usize, found: impl Fn(usize, f64) -> f64) -> f64 {
        let values = || self.rows.iter().map(|row| row[column]).chain([if column == 1 { self.initial } else { 0.0 }]);
        let swing = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let errors: Vec<f64> = self
            .rows
            .iter()
            .enumerate()
            .map(|(k, row)| (found(k, row[0]) - row[column]).abs() / swing.max(1e-30))
            .collect();
        assert!(errors.iter().all(|error| error.is_finite()), "{}", self.name);
        errors.into_iter().fold(0.0, f64::max)
    }

    #[track_caller]
    fn judge(&self, solver: &str, error: f64, limit: f64) {
        println!("{solver} | {} | {:.2e} % | limit {} %", self.name, 100.0 * error, 100.0 * limit);
        assert!(error <= limit, "{} by {solver}: {error:e}", self.name);
    }
}

#[test]
fn the_native_solver_meets_every_case() {
    for case in CASES {
        let sandbox = Sandbox::new();
        let limit = case.prepare(&sandbox, "ngspice");
        let times: Vec<String> = case.rows.iter().map(|row| row[0].to_string()).collect();
        let rows = sandbox
            .ok(&format!(
                "simulate cell.toml --initial {} --step {} --at {}",
                case.initial,
                case.steps,
                times.join(",")
            ))
            .rows();
        assert_eq!(rows.len(), case.rows.len(), "{}", case.name);
        case.judge(
            "native",
            (0..3).map(|column| case.error(column, |k, _| rows[k][column])).fold(0.0, f64::max),
            limit,
        );
    }
}

#[test]
fn the_library_meets_every_case_in_ngspice() {
    for case in CASES {
        let sandbox = Sandbox::new();
        let limit = case.prepare(&sandbox, "ngspice");
        // The second source only puts a time point on each time of the case.
        let marks: String = case.rows.iter().map(|row| format!(" {} 0", row[0])).collect();
        let (initial, source, end) = (case.initial, case.source, case.end());
        let circuit = format!(
            ".include cell.lib\nX1 p 0 cell V0={initial}\n{source}\nVmark m 0 PWL(0 0{marks})\n.tran 1e-6 {end} 0 {} uic",
            end / 20_000.0
        );
        let found = ngspice::run(&sandbox, &circuit, "v(p)");
        case.judge("ngspice", case.error(1, |_, time| found.at("v(p)", time)), limit);
    }
}

/// VACASK reads PSpice libraries, with the edits made here, and has its own syntax for the rest.
#[test]
#[ignore = "needs VACASK; `make validate` installs and runs it"]
fn the_library_meets_every_case_in_vacask() {
    for case in CASES {
        let sandbox = Sandbox::new();
        let limit = case.prepare(&sandbox, "pspice");
        let netlist =
            scspice_spice::Netlist::read(&sandbox.path("cell.lib"), scspice_spice::Reading::DeckOrLibrary).unwrap();
        let hierarchy =
            scspice_spice::hierarchy::Hierarchy::new(&netlist.cards, scspice_spice::Dialect::Pspice).unwrap();
        let deck = scspice_spice::Card::new(format!("X1 p 0 cell V0={}", case.initial), netlist.cards[0].line.clone());
        let cards = [&netlist.cards[..], &[deck]].concat();
        let (whole, mut conditions) =
            (scspice_spice::hierarchy::Hierarchy::new(&cards, scspice_spice::Dialect::Pspice).unwrap(), Vec::new());
        assert_eq!(hierarchy.definitions.len(), 2);
        let mut gather = |card: &scspice_spice::Card, instance: &scspice_spice::hierarchy::Instance| {
            for (node, value) in card.assignments.iter().filter(|_| card.name == ".ic") {
                conditions.push(format!("\"x1:x1:{}\", {:e}", &node[2..node.len() - 1], instance.scope.number(value)?));
            }
            Ok(true)
        };
        whole.walk(&whole.top(), &mut gather).unwrap();
        let edited = |card: &scspice_spice::Card| match card.behaviour() {
            Some(expression) => format!("B{} {} I={expression}\n", card.label(), card.words.join(" ")),
            None => format!("{}\n", card.text.split(" IC=").next().unwrap().replace("PARAMS: ", "")),
        };
        let library: String = netlist.cards.iter().filter(|card| card.name != ".ic").map(edited).collect();
        let marks: String = case.rows.iter().map(|row| format!(" {} 0", row[0])).collect();
        let circuit = format!(
            "X1 p 0 cell V0={}\n{}\nVmark m 0 PWL(0 0{marks})\nRmark m 0 1\nEout out 0 p 0 1\nRout out 0 1",
            case.initial, case.source
        );
        sandbox.write("edited.lib", format!("* edited\n{library}.SUBCKT bench out\n{circuit}\n.ENDS\n"));
        let (end, conditions) = (case.end(), conditions.join(", "));
        sandbox.write(
            "t.sim",
            format!(
                "test\nground 0\ninclude \"edited.lib\" lang=pspice\nx1 (out) bench\ncontrol\n  options rawfile=\"binary\"\n  \
                 analysis tr tran stop={end:e} step=1e-6 maxstep={:e} ic={{{conditions}}}\nendc\n",
                end / 20_000.0
            ),
        );
        let finished = Finished::of(&mut sandbox.command("vacask", "-qp t.sim"));
        let raw = std::fs::read(sandbox.path("tr.raw")).unwrap_or_else(|_| panic!("{}: {finished:?}", case.name));
        let found = ngspice::Vectors::parse(&raw);
        case.judge("VACASK", case.error(1, |_, time| found.at("out", time)), limit);
    }
}
