//! Which elements of a circuit are which part of a cell.

use crate::circuit::{Circuit, Element, Kind};

/// The positions of elements whose values add up: resistors in series, or capacitors in parallel.
pub type Sum = Vec<usize>;

/// A cell, by the positions of its elements.
#[derive(Default)]
pub struct Shape {
    pub inductors: Sum,
    pub resistors: Sum,
    /// A resistor with the capacitor across it.
    pub arcs: Vec<[Sum; 2]>,
    /// Ladders in parallel, each a list of series resistors with their shunt capacitors.
    pub arms: Vec<Vec<[Sum; 2]>>,
    /// In parallel. Each is moved to the core's ends, which changes little while it is far larger than the ESR.
    pub leaks: Vec<Sum>,
    /// The branch whose capacitor is named for the redox reaction, which starts empty.
    pub redox: Option<[Sum; 2]>,
    /// Whether a resistor across the storage marks the core's ends, as in the circuit form.
    keeps_core: bool,
}

/// The resistance in Ω from which a resistor may be taken as no more than a DC path.
const MIN_DC_PATH: f64 = 1e6;
/// The same for one across a source that stands for a resistor.
const MIN_PATH_ACROSS_A_SOURCE: f64 = 1e14;

/// The resistance of resistors in series at 0 V, in Ω.
fn resistance(sum: &Sum, circuit: &Circuit) -> f64 {
    sum.iter().filter_map(|&k| circuit.elements[k].value(&vec![0.0; circuit.nodes()]).ok()).sum()
}

enum Tree {
    Resistor(Sum),
    Capacitor(Sum),
    Inductor(usize),
    Series(Vec<Tree>),
    Parallel(Vec<Tree>),
}

/// None unless the circuit is a ladder or parallel branches, behind resistors, inductors and R‖C.
pub fn of(circuit: &Circuit, is_circuit_form: bool) -> Option<Shape> {
    let mut shape = Shape { keeps_core: is_circuit_form, ..Shape::default() };
    shape.take_whole(reduced(circuit)?, circuit)?;
    let is_named = |sum: &Sum, name| sum.iter().all(|&k| circuit.elements[k].is_named(name));
    let is_redox = |arm: &Vec<[Sum; 2]>| matches!(&arm[..], [[r, c]] if !r.is_empty() && is_named(c, "redox"));
    if let Some(position) = shape.arms.iter().position(is_redox).filter(|_| shape.arms.len() > 1) {
        shape.redox = shape.arms.remove(position).pop();
    }
    if is_circuit_form {
        // That resistor only gives a cell without leakage an operating point.
        shape.leaks.retain(|leak| !is_named(leak, "dc") || resistance(leak, circuit) < MIN_DC_PATH);
    }
    // A capacitor across the core's ends is the first stage of a ladder beside it.
    shape.arms.sort_by_key(|arm| !arm[0][0].is_empty());
    if let [bare, ladder] = &mut shape.arms[..]
        && bare.len() == 1
        && bare[0][0].is_empty()
        && ladder.len() > 1
    {
        bare.append(ladder);
        shape.arms.pop();
    }
    (shape.arms.len() == 1 || shape.arms.iter().all(|arm| arm.len() == 1)).then_some(shape)
}

/// The circuit as series and parallel connections, if it is those alone.
fn reduced(circuit: &Circuit) -> Option<Tree> {
    let mut shorted = super::groups(circuit, &|element| matches!(element.kind, Kind::Voltage(_)));
    let pins = circuit.pins.map(|node| shorted.root(node));
    let mut edges: Vec<([usize; 2], Tree)> = Vec::new();
    let bridges_a_source = |resistor: &Element| {
        circuit.elements.iter().any(|other| matches!(other.kind, Kind::Current(_)) && other.nodes == resistor.nodes)
    };
    for (k, element) in circuit.elements.iter().enumerate() {
        let tree = match element.kind {
            Kind::Resistor(value) if value >= MIN_PATH_ACROSS_A_SOURCE && bridges_a_source(element) => continue,
            Kind::Resistor(_) | Kind::Current(_) => Tree::Resistor(vec![k]),
            Kind::Capacitor(_) | Kind::Varying(_) => Tree::Capacitor(vec![k]),
            Kind::Inductor(_) => Tree::Inductor(k),
            Kind::Voltage(_) => continue,
        };
        add(&mut edges, element.nodes.map(|node| shorted.root(node)), tree);
    }
    loop {
        let mut degrees = vec![0; circuit.nodes()];
        edges.iter().flat_map(|edge| edge.0).for_each(|node| degrees[node] += 1);
        let is_inner = |node: &usize| (1..=2).contains(&degrees[*node]) && !pins.contains(node);
        let Some(node) = (0..degrees.len()).find(is_inner) else { break };
        let mut met = edges.extract_if(.., |edge| edge.0.contains(&node)).collect::<Vec<_>>().into_iter();
        // What ends at a node of its own carries no current.
        if let (Some((first, a)), Some((second, b))) = (met.next(), met.next()) {
            add(&mut edges, [first, second].map(|ends| ends[0] + ends[1] - node), a.in_series(b));
        }
    }
    edges.pop().filter(|_| edges.is_empty()).map(|edge| edge.1)
}

fn add(edges: &mut Vec<([usize; 2], Tree)>, [a, b]: [usize; 2], tree: Tree) {
    let ends = [a.min(b), a.max(b)];
    match edges.iter().position(|edge| edge.0 == ends) {
        _ if a == b => {}
        Some(k) => {
            let other = edges.remove(k).1;
            edges.insert(k, (ends, other.in_parallel(tree)));
        }
        None => edges.push((ends, tree)),
    }
}

impl Tree {
    fn in_series(self, other: Self) -> Self {
        match (self, other) {
            (Self::Resistor(a), Self::Resistor(b)) => Self::Resistor([a, b].concat()),
            (a, b) => Self::Series(a.chain().into_iter().chain(b.chain()).collect()),
        }
    }

    fn in_parallel(self, other: Self) -> Self {
        Self::Parallel(self.branches().into_iter().chain(other.branches()).collect())
    }

    fn chain(self) -> Vec<Self> {
        if let Self::Series(parts) = self { parts } else { vec![self] }
    }

    fn branches(self) -> Vec<Self> {
        if let Self::Parallel(parts) = self { parts } else { vec![self] }
    }

    /// The resistance at DC, in Ω.
    fn resistance(&self, circuit: &Circuit) -> f64 {
        match self {
            Self::Resistor(sum) => resistance(sum, circuit),
            Self::Capacitor(_) => f64::INFINITY,
            Self::Inductor(_) => 0.0,
            Self::Series(parts) => parts.iter().map(|part| part.resistance(circuit)).sum(),
            Self::Parallel(parts) => 1.0 / parts.iter().map(|part| 1.0 / part.resistance(circuit)).sum::<f64>(),
        }
    }
}

impl Shape {
    fn take_whole(&mut self, tree: Tree, circuit: &Circuit) -> Option<()> {
        let (resistors, mut storing) = self.without_resistors(tree);
        self.resistors.extend(resistors);
        // The core is what blocks a steady current best.
        storing.sort_by(|a, b| a.resistance(circuit).total_cmp(&b.resistance(circuit)));
        let core = storing.pop()?;
        for arc in storing {
            let [a, b] = <[Tree; 2]>::try_from(arc.branches()).ok()?;
            let ((Tree::Resistor(r), Tree::Capacitor(c)) | (Tree::Capacitor(c), Tree::Resistor(r))) = (a, b) else {
                return None;
            };
            self.arcs.push([r, c]);
        }
        let (capacitors, mut others) = self.without_leaks(core)?;
        let is_one_ladder = |tree: &Tree| self.keeps_core && matches!(tree, Tree::Series(parts) if parts.len() == 2);
        if capacitors.is_empty() && others.len() == 1 && !is_one_ladder(&others[0]) {
            return self.take_whole(others.pop()?, circuit);
        }
        self.arms.extend((!capacitors.is_empty()).then(|| vec![[Vec::new(), capacitors]]));
        for arm in others {
            let stages = self.ladder(arm)?;
            self.arms.push(stages);
        }
        (!self.arms.is_empty()).then_some(())
    }

    fn ladder(&mut self, mut rest: Tree) -> Option<Vec<[Sum; 2]>> {
        let mut stages = Vec::new();
        loop {
            let (resistors, storing) = self.without_resistors(rest);
            let [next] = <[Tree; 1]>::try_from(storing).ok()?;
            let (capacitors, mut others) = self.without_leaks(next)?;
            if capacitors.is_empty() || others.len() > 1 {
                return None;
            }
            stages.push([resistors, capacitors]);
            let Some(further) = others.pop() else { return Some(stages) };
            rest = further;
        }
    }

    /// Takes the inductors of a chain. Returns its resistors, and the rest.
    fn without_resistors(&mut self, tree: Tree) -> (Sum, Vec<Tree>) {
        let (mut resistors, mut others) = (Vec::new(), Vec::new());
        for part in tree.chain() {
            match part {
                Tree::Resistor(sum) => resistors.extend(sum),
                Tree::Inductor(k) => self.inductors.push(k),
                other => others.push(other),
            }
        }
        (resistors, others)
    }

    /// Takes the resistors of a parallel connection. Returns its capacitors, and the rest.
    fn without_leaks(&mut self, tree: Tree) -> Option<(Sum, Vec<Tree>)> {
        let (mut capacitors, mut others) = (Vec::new(), Vec::new());
        for part in tree.branches() {
            match part {
                Tree::Resistor(sum) => self.leaks.push(sum),
                Tree::Capacitor(sum) => capacitors.extend(sum),
                Tree::Inductor(_) => return None,
                other => others.push(other),
            }
        }
        Some((capacitors, others))
    }
}
