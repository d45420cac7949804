//! A cell or a network as a circuit diagram.

use crate::tables::quantity;
use scspice_cell::{Cell, Core, Law, Model, Rc};
use scspice_network::Network;
use scspice_plot::typeset;

/// The wire on top, and the one at the bottom.
const RAILS: [f64; 2] = [62.0, 210.0];
const PITCH: f64 = 96.0;
/// More pieces than this would be too small to read.
const MAX_PIECES: usize = 12;

#[derive(Clone, Copy)]
enum Symbol {
    Resistor,
    Inductor,
    Capacitor,
    ConstantPhase,
    /// A distributed element.
    Block,
}

/// A symbol and its lines of text, which hold only numbers and fixed words.
struct Part(Symbol, Vec<String>);

enum Piece {
    Series(Part),
    /// Two parts in parallel, in series with the pins.
    Parallel(Part, Part),
    /// Parts in series, from rail to rail.
    Shunt(Vec<Part>),
    /// Pieces that are left out.
    Gap(usize),
}

fn part(symbol: Symbol, name: &str, value: f64, unit: &str) -> Part {
    Part(
        symbol,
        [name.to_owned(), typeset(&quantity(value, unit))].into_iter().filter(|line| !line.is_empty()).collect(),
    )
}

fn pairs(pieces: &mut Vec<Piece>, pairs: &[Rc<f64>], chained: bool, name: &str) {
    for pair in pairs {
        let (resistor, capacitor) = (
            (pair.r > 0.0).then(|| part(Symbol::Resistor, name, pair.r, "Ohm")),
            part(Symbol::Capacitor, "", pair.c, "F"),
        );
        if chained {
            pieces.extend(resistor.map(Piece::Series).into_iter().chain([Piece::Shunt(vec![capacitor])]));
        } else {
            pieces.push(Piece::Shunt(resistor.into_iter().chain([capacitor]).collect()));
        }
    }
}

fn self_discharge(pieces: &mut Vec<Piece>, leakage: Option<f64>, redox: Option<Rc<f64>>) {
    pieces.extend(leakage.map(|r| Piece::Shunt(vec![part(Symbol::Resistor, "leakage", r, "Ohm")])));
    pairs(pieces, redox.as_slice(), false, "redox");
}

fn link(r: f64, tau: f64, d: f64) -> Piece {
    let other = if d == 1.0 {
        part(Symbol::Capacitor, "", tau / r, "F")
    } else {
        Part(Symbol::ConstantPhase, vec![format!("τ {}", typeset(&quantity(tau, "s"))), format!("d {d:.3}")])
    };
    Piece::Parallel(part(Symbol::Resistor, "", r, "Ohm"), other)
}

/// A cell's model, with its values at one voltage.
pub fn cell(cell: &Cell, voltage: f64) -> String {
    let model = cell.model().map(|_, law| law.nominal(voltage));
    let series = [(Symbol::Inductor, "ls", model.ls, "H"), (Symbol::Resistor, "rs", model.rs, "Ohm")].into_iter();
    let mut pieces: Vec<Piece> = series
        .filter_map(|(symbol, name, value, unit)| {
            Some(Piece::Series(part(symbol, name, value.filter(|&x| x > 0.0)?, unit)))
        })
        .collect();
    pieces.extend(model.zarcs.iter().map(|zarc| link(zarc.r, zarc.tau, zarc.d)));
    self_discharge(&mut pieces, model.leakage, model.redox.clone());
    let block = |name: &str| {
        let core = Model::of(model.core.clone());
        let values = core.parameters().into_iter().map(|(key, value)| {
            typeset(&format!(
                "{key} {}",
                quantity(*value, if key == scspice_cell::kinds::porous::Q { "" } else { key.symbol() })
            ))
        });
        Piece::Shunt(vec![Part(Symbol::Block, [name.to_owned()].into_iter().chain(values).collect())])
    };
    match &model.core {
        Core::Branches(branches) => pairs(&mut pieces, branches, false, ""),
        Core::Ladder(stages) => pairs(&mut pieces, stages, true, ""),
        Core::Porous { .. } => pieces.push(block("porous electrode")),
        Core::Relaxation { .. } => pieces.push(block("relaxing capacitor")),
    }
    draw(pieces)
}

/// A network, with its values at one voltage.
pub fn network(network: &Network, voltage: f64) -> String {
    let network = &network.without_sections(voltage);
    let at = |law: &Law| law.nominal(voltage);
    let pair = |rc: &Rc<Law>| Rc { r: at(&rc.r), c: at(&rc.c) };
    let mut pieces: Vec<Piece> = (network.inductance > 0.0)
        .then(|| Piece::Series(part(Symbol::Inductor, "", network.inductance, "H")))
        .into_iter()
        .collect();
    pieces.extend(
        network
            .resistors
            .iter()
            .map(at)
            .reduce(|a, b| a + b)
            .map(|r| Piece::Series(part(Symbol::Resistor, "", r, "Ohm"))),
    );
    pieces.extend(network.links.iter().map(|rc| link(at(&rc.r), at(&rc.tau), 1.0)));
    self_discharge(&mut pieces, network.leakage.as_ref().map(at), network.redox.as_ref().map(pair));
    for arm in &network.arms {
        pairs(&mut pieces, &arm.iter().map(pair).collect::<Vec<_>>(), arm.len() > 1, "");
    }
    draw(pieces)
}

/// A symbol 40 long about a point, lying or standing, with its text above, below or beside it.
fn symbol(Part(symbol, lines): &Part, (x, y): (f64, f64), standing: bool, text_below: bool) -> String {
    let shape = match symbol {
        Symbol::Resistor => "M-20 0h4l2.7-6 5.3 12 5.3-12 5.4 12 5.3-12 5.3 12 2.7-6h4",
        Symbol::Inductor => "M-20 0a5 6 0 0 1 10 0a5 6 0 0 1 10 0a5 6 0 0 1 10 0a5 6 0 0 1 10 0",
        Symbol::Capacitor => "M-20 0h16m0-11v22m8-22v22m0-11h16",
        Symbol::ConstantPhase => "M-20 0h19m-7-10l7 10-7 10m7-20l7 10-7 10m7-10h14",
        Symbol::Block => "M-20-11h40v22h-40zM-10-11v22M0-11v22M10-11v22",
    };
    let height = 13.0 * (lines.len() - 1) as f64;
    let (left, top, anchor) = if standing {
        (x + 15.0, y + 4.0 - height / 2.0, "start")
    } else {
        (x, if text_below { y + 25.0 } else { y - 13.0 - height }, "middle")
    };
    let text = lines.iter().zip(0..).map(|(line, k)| {
        format!(
            r##"<text x="{left}" y="{}" text-anchor="{anchor}" fill="#222" stroke="none">{line}</text>"##,
            top + 13.0 * f64::from(k)
        )
    });
    let turn = if standing { 90 } else { 0 };
    format!(
        r#"<g transform="translate({x} {y}) rotate({turn})"><path d="M-20 0h40" stroke="white" stroke-width="4"/><path d="{shape}"/></g>{}"#,
        text.collect::<String>()
    )
}

fn draw(mut pieces: Vec<Piece>) -> String {
    if pieces.len() > MAX_PIECES {
        let cut = MAX_PIECES / 2..pieces.len() - (MAX_PIECES / 2 - 1);
        pieces.splice(cut.clone(), [Piece::Gap(cut.len())]);
    }
    let ([top, bottom], mut body, mut last) = (RAILS, String::new(), 0.0);
    for (k, piece) in (0..).zip(&pieces) {
        let x = 76.0 + PITCH * f64::from(k);
        body += &match piece {
            Piece::Series(part) => symbol(part, (x, top), false, false),
            Piece::Parallel(upper, lower) => {
                let frame = format!(
                    r#"<path d="M{0} {top}h64" stroke="white" stroke-width="4"/><path d="M{0} {1}h64v36h-64z"/>"#,
                    x - 32.0,
                    top - 18.0
                );
                frame + &symbol(upper, (x, top - 18.0), false, false) + &symbol(lower, (x, top + 18.0), false, true)
            }
            Piece::Shunt(parts) => {
                last = x - 24.0;
                let middle = |j: usize| top + (bottom - top) * (2 * j + 1) as f64 / (2 * parts.len()) as f64;
                format!(r#"<path d="M{last} {top}V{bottom}"/>"#)
                    + &parts
                        .iter()
                        .enumerate()
                        .map(|(j, part)| symbol(part, (last, middle(j)), true, false))
                        .collect::<String>()
            }
            Piece::Gap(count) => format!(
                r##"<text x="{x}" y="{}" text-anchor="middle" fill="#222" stroke="none">… {count} more …</text>"##,
                (top + bottom) / 2.0
            ),
        };
    }
    let width = last + 135.0;
    format!(
        r##"<svg width="{width}" viewBox="0 8 {width} 220" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="none" stroke="#222" stroke-width="1.3" stroke-linejoin="round"><title>Circuit diagram</title><path d="M20 {top}H{last}M20 {bottom}H{last}"/><circle cx="16" cy="{top}" r="4"/><circle cx="16" cy="{bottom}" r="4"/><path d="M11 {}h10m-5-5v10M11 {}h10"/>{body}</svg>"##,
        top + 16.0,
        bottom - 16.0
    )
}
