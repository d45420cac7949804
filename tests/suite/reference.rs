//! The exact responses, by the native solver and by the emitted library in real simulators.

use crate::ngspice;
use crate::reference_cases::{CASES, Case};
use crate::sandbox::{Finished, Sandbox};
use scspice_spice::hierarchy::{Hierarchy, Instance};
use scspice_spice::{Card, Dialect, FileRole, Netlist, NoFiles};

impl Case {
    /// Writes `cell.toml` and `cell.lib`, whose subcircuit is `cell`. Returns the limit of the error.
    fn prepare(&self, sandbox: &Sandbox, dialect: &str) -> f64 {
        let custom = || format!("format = 1\nname = \"cell\"\nrated_voltage = 3\n[model]\n{}", self.cell);
        let built_in = scspice_cell::builtin::find(self.cell).map(|cell| cell.renamed("cell").unwrap());
        let is_lumped = built_in.as_ref().is_some_and(|cell| cell.model().core.is_lumped());
        sandbox
            .write("cell.toml", built_in.map_or_else(custom, |cell| cell.to_toml()))
            .ok(&format!("emit cell.toml --dialect {dialect} -o cell.lib"));
        if is_lumped { 1e-4 } else { 5e-3 }
    }

    fn end(&self) -> f64 {
        self.rows().last().unwrap()[0]
    }

    fn largest_step(&self) -> f64 {
        self.end() / 20_000.0
    }

    /// A source that only puts a time point on each time of the case.
    fn marks(&self) -> String {
        format!("Vmark m 0 PWL(0 0{})", self.rows().into_iter().map(|row| format!(" {} 0", row[0])).collect::<String>())
    }

    /// The largest error of a column, as a fraction of how far it moves.
    fn error(&self, column: usize, found: impl Fn(usize, f64) -> f64) -> f64 {
        let values =
            || self.rows().into_iter().map(|row| row[column]).chain([if column == 1 { self.initial } else { 0.0 }]);
        let swing = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        let errors: Vec<f64> = self
            .rows()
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
        let times: Vec<String> = case.rows().iter().map(|row| row[0].to_string()).collect();
        let rows = sandbox
            .ok(&format!(
                "simulate cell.toml --initial {} --step {} --at {}",
                case.initial,
                case.steps,
                times.join(",")
            ))
            .rows();
        assert_eq!(rows.len(), case.rows().len(), "{}", case.name);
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
        let analysis = format!(".tran 1e-6 {} 0 {} uic", case.end(), case.largest_step());
        let circuit = format!(
            ".include cell.lib\nX1 p 0 cell V0={}\n{}\n{}\n{analysis}",
            case.initial,
            case.source,
            case.marks()
        );
        let found = ngspice::run(&sandbox, &circuit, "v(p)");
        case.judge("ngspice", case.error(1, |_, time| found.at("v(p)", time)), limit);
    }
}

/// A statement with each call of a `.FUNC` written out. The last one defined may call the others, and so goes first.
fn inlined(statement: &str, cards: &[Card]) -> String {
    let expand = |mut text: String, card: &Card| {
        let (name, rest) = card.text[".FUNC ".len()..].split_once('(').unwrap();
        let (arguments, body) = rest.split_once(')').unwrap();
        while let Some(start) = text.rfind(&format!("{name}(")) {
            let (inside, mut depth) = (start + name.len() + 1, 0);
            let mut is_outermost = |c: char| {
                depth += i32::from(c == '(') - i32::from(c == ')');
                depth < 0 || (depth == 0 && c == ',')
            };
            let values = Vec::from_iter(text[inside..].split(&mut is_outermost).take(arguments.split(',').count()));
            let end = inside + values.iter().map(|value| value.len() + 1).sum::<usize>();
            let piece = |piece: &str| {
                let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
                match arguments.split(',').position(|argument| argument == word) {
                    Some(k) => format!("({}){}", values[k], &piece[word.len()..]),
                    None => piece.into(),
                }
            };
            let body = body.replace(['{', '}'], "");
            let value: String = body.split_inclusive(|c: char| !c.is_alphanumeric()).map(piece).collect();
            text.replace_range(start..end, &format!("({value})"));
        }
        text
    };
    cards.iter().rev().filter(|card| card.name == ".func").fold(statement.into(), expand)
}

/// VACASK reads a PSpice library with the edits made here. It ignores `.IC`, takes no `.FUNC` in a source, and has its
/// own syntax for a PWL source.
#[test]
#[ignore = "needs VACASK; `make validate` installs and runs it"]
fn the_library_meets_every_case_in_vacask() {
    for case in CASES {
        let sandbox = Sandbox::new();
        let limit = case.prepare(&sandbox, "pspice");
        let text =
            format!("{}X1 p 0 cell V0={}\n{}\n{}", sandbox.read("cell.lib"), case.initial, case.source, case.marks());
        let cards = Netlist::parse(&NoFiles, &text, "deck", FileRole::Deck).unwrap().cards;
        let (hierarchy, mut conditions) = (Hierarchy::new(&cards, Dialect::Pspice).unwrap(), Vec::new());
        let mut gather = |card: &Card, instance: &Instance| {
            for (node, value) in card.assignments.iter().filter(|_| card.name == ".ic") {
                conditions.push(format!("\"x1:{}\", {:e}", &node[2..node.len() - 1], instance.scope.number(value)?));
            }
            Ok(true)
        };
        hierarchy.walk(&hierarchy.top(), &mut gather).unwrap();
        let (mut library, mut sources) = (String::from("* edited\n"), String::new());
        for card in cards.iter().filter(|card| card.name != ".ic" && card.name != ".func") {
            match (card.text.split_once("PWL("), card.behaviour()) {
                (Some((_, wave)), _) => {
                    let (nodes, wave) = (card.words[..2].join(" "), wave.trim_end_matches(')').replace(' ', ","));
                    sources += &format!("{} ({nodes}) own_{} type=\"pwl\" wave=[{wave}]\n", card.name, card.letter());
                }
                (_, Some(expression)) => {
                    let (kind, expression) =
                        (if card.letter() == 'e' { 'V' } else { 'I' }, inlined(expression, &cards));
                    library += &format!("B{} {} {kind}={expression}\n", card.label(), card.words.join(" "))
                }
                _ => {
                    library += &format!(
                        "{}\n",
                        inlined(
                            if card.letter() == 'c' { card.text.split(" IC=").next().unwrap() } else { &card.text },
                            &cards
                        )
                        .replace("PARAMS: ", "")
                    )
                }
            }
        }
        let analysis = format!(
            "analysis tr tran stop={:e} step={:e} maxstep={:e} ic={{{}}}",
            case.end(),
            1e-3 * case.largest_step(),
            case.largest_step(),
            conditions.join(", ")
        );
        let head = "test\nground 0\nmodel own_i isource\nmodel own_v vsource\ninclude \"edited.lib\" lang=pspice";
        sandbox
            .write("edited.lib", library)
            .write("t.sim", format!("{head}\n{sources}control\noptions rawfile=\"binary\"\n{analysis}\nendc\n"));
        let finished = Finished::of(&mut sandbox.command("vacask", "-qp t.sim"));
        let raw = std::fs::read(sandbox.path("tr.raw")).unwrap_or_else(|_| panic!("{}: {finished:?}", case.name));
        let found = ngspice::Vectors::parse(&raw);
        assert!(found.column("time").pop().unwrap() >= case.end() * (1.0 - 1e-9), "{}: {finished:?}", case.name);
        case.judge("VACASK", case.error(1, |_, time| found.at("p", time)), limit);
    }
}
