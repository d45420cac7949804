//! The search for a small network: grow it until it meets the goal, then make as much of it constant as possible.

use super::candidate::{Candidate, Form, ImpedanceProblem, Shape, Values};
use super::cauer;
use super::target::{Condition, Sample, Target};
use scspice_cell::{Band, Complex64};
use scspice_common::least_squares::{DMatrix, DVector, LevenbergMarquardt, Problem, minimise};

const MAX_PAIRS: usize = 48;
const MAX_TERMS: usize = 8;
/// A step's time grows with the cube of the unknowns, so a hopeless search must end.
const MAX_UNKNOWNS: usize = 240;
const MAX_STALLS: usize = 5;
/// Pairs that may be added only to save behavioural sources, each of which costs a simulator more than a pair.
const SPARE_PAIRS: usize = 2;

/// The best candidate found; its `error` says whether it met the goal.
pub fn approximate(target: &Target, shape: Shape) -> Candidate {
    let mut search = Search { target, conditions: target.nominal() };
    let mut candidate = search.first_guess(shape);
    search.grow(&mut candidate, Form::CONSTANT);
    let form = Form { terms: target.terms(), thermal: target.follows_temperature() };
    if target.cell.follows_voltage() || target.cell.follows_temperature() {
        search.widen(&mut candidate, form);
        search.grow(&mut candidate, form);
    }
    if shape == Shape::Ladder {
        candidate = search.ladder(&candidate);
    }
    if candidate.error <= target.goal {
        candidate = search.simplest(candidate);
        search.minimax(&mut candidate, 0.0, 25);
    }
    candidate
}

struct Search<'a> {
    target: &'a Target<'a>,
    conditions: Vec<Condition>,
}

impl Search<'_> {
    fn samples(&mut self) -> impl Iterator<Item = &mut Sample> {
        self.conditions.iter_mut().flat_map(|condition| &mut condition.samples)
    }

    fn first_guess(&self, shape: Shape) -> Candidate {
        let (samples, span) = (&self.conditions[0].samples, self.target.cell.span());
        let (lowest, highest) = (&samples[0], &samples[samples.len() - 1]);
        let resistance = highest.impedance.re.max(1e-6 / highest.scale);
        if shape == Shape::Links {
            return Candidate::new(shape, span, &[resistance]);
        }
        let capacitance = (lowest.impedance.inv() - lowest.shunt).norm() / lowest.omega;
        Candidate::new(Shape::Branches, span, &[0.8 * resistance, 0.5 * resistance, capacitance])
    }

    /// Lets every element vary, over the conditions that this takes.
    fn widen(&mut self, candidate: &mut Candidate, form: Form) {
        self.conditions = self.target.conditions(form.terms);
        (0..candidate.forms.len()).for_each(|element| candidate.set_form(element, form));
    }

    /// Adds pairs, and polynomial terms when pairs stop helping, until the goal is met or nothing helps.
    fn grow(&mut self, candidate: &mut Candidate, mut form: Form) {
        self.fit(candidate);
        let (mut best, mut stalls) = (candidate.clone(), 0);
        let has_room = |candidate: &Candidate| candidate.pairs() < MAX_PAIRS && candidate.unknowns.len() < MAX_UNKNOWNS;
        while best.error > self.target.goal && stalls < MAX_STALLS && has_room(candidate) {
            if stalls % 2 == 1 && (2..MAX_TERMS).contains(&form.terms) {
                form.terms += 1;
                self.widen(candidate, form);
            } else {
                self.add_pair(candidate, form);
            }
            self.fit(candidate);
            if candidate.error > self.target.goal.max(0.85 * best.error) {
                // Many poles make a long curved valley, in which slow progress is still progress.
                self.descend(candidate, 300, 3e-4);
            }
            stalls = if candidate.error < 0.85 * best.error { 0 } else { stalls + 1 };
            if candidate.error < best.error {
                best = candidate.clone();
            }
        }
        *candidate = best;
    }

    fn fit(&mut self, candidate: &mut Candidate) {
        self.descend(candidate, 60, 0.01);
    }

    /// Least squares, then toward the minimax if the goal is in reach.
    fn descend(&mut self, candidate: &mut Candidate, max_steps: usize, min_gain: f64) {
        self.samples().for_each(|sample| sample.weight = 1.0);
        let mut unknowns = candidate.unknowns.clone();
        minimise(
            &ImpedanceProblem::new(candidate, &self.conditions, self.target.goal),
            &mut unknowns,
            max_steps,
            min_gain,
        );
        candidate.unknowns = unknowns;
        self.minimax(candidate, self.target.goal, 40);
    }

    /// Lawson's iteration: weight flows to the worst samples, and the fit tends to the least largest error.
    ///
    /// Stops once the error is `enough`, or once the weighted mean, which no fit can beat, is past the goal.
    fn minimax(&mut self, candidate: &mut Candidate, enough: f64, max_steps: usize) {
        let (mut descent, mut unknowns) = (LevenbergMarquardt::default(), candidate.unknowns.clone());
        candidate.error = f64::INFINITY;
        let mut cannot_meet_goal = false;
        for _ in 0..max_steps {
            let mut errors = Vec::new();
            for condition in &self.conditions {
                let values = Values::new(candidate, &unknowns, condition);
                errors.extend(condition.samples.iter().map(|sample| values.error(sample).norm_sqr().sqrt()));
            }
            let largest =
                errors.iter().fold(0.0, |largest: f64, &e| if e.is_nan() { f64::INFINITY } else { largest.max(e) });
            if largest < candidate.error {
                (candidate.error, candidate.unknowns) = (largest, unknowns.clone());
            }
            if largest <= enough || cannot_meet_goal || !largest.is_finite() {
                return;
            }
            let total: f64 = self.samples().zip(&errors).map(|(sample, error)| sample.weight.powi(2) * error).sum();
            // The floor lets a sample that has lost its weight come back.
            let floor = 0.01 / errors.len() as f64;
            for (sample, error) in self.samples().zip(&errors) {
                sample.weight = (0.99 * sample.weight.powi(2) * error / total + floor).sqrt();
            }
            let (before, after) =
                descent.step(&ImpedanceProblem::new(candidate, &self.conditions, self.target.goal), &mut unknowns);
            cannot_meet_goal = 4.0 * after - 3.0 * before > self.target.goal.powi(2);
        }
    }

    /// Adds the pair that best explains what the others cannot.
    fn add_pair(&mut self, candidate: &mut Candidate, form: Form) {
        self.samples().for_each(|sample| sample.weight = 1.0);
        let normal =
            ImpedanceProblem::new(candidate, &self.conditions, self.target.goal).normal_equations(&candidate.unknowns);
        let count = candidate.unknowns.len();
        let others = (normal.curvature + DMatrix::identity(count, count) * normal.cost).cholesky();
        let band = self.target.band;
        let corners = Band::new(band.low() / 3.0, band.high() * 3.0).unwrap_or(band).frequencies(2);
        let taus: Vec<f64> = corners.iter().map(|f| 1.0 / (std::f64::consts::TAU * f)).collect();
        // For each time constant, with a = ∂error/∂size of the new pair: aᵀa, aᵀerror and Jᵀa.
        let mut sums = vec![(0.0, 0.0, DVector::zeros(count)); taus.len()];
        for condition in &self.conditions {
            let values = Values::new(candidate, &candidate.unknowns, condition);
            let (columns, errors) = values.linearised(&condition.samples);
            let reach = |sample: &Sample| match candidate.shape {
                Shape::Links => sample.scale.into(),
                _ => values.behind(sample, None).powi(2) * Complex64::new(0.0, -sample.omega * sample.scale),
            };
            let reaches: Vec<Complex64> = condition.samples.iter().map(reach).collect();
            for (tau, (square, along, overlap)) in taus.iter().zip(&mut sums) {
                let effect =
                    condition.samples.iter().zip(&reaches).map(|(s, reach)| reach / Complex64::new(1.0, s.omega * tau));
                let effect = DVector::from_iterator(errors.len(), effect.flat_map(|z| [z.re, z.im]));
                *square += effect.norm_squared();
                *along += effect.dot(&errors);
                let local = &columns * effect;
                values.chain.iter().enumerate().for_each(|(k, &(element, by))| overlap[k] += by * local[element]);
            }
        }
        let options = taus.iter().zip(&sums).map(|(&tau, (square, along, overlap))| {
            let explained = others.as_ref().map_or(0.0, |others| overlap.dot(&others.solve(overlap)));
            let new = (square - explained).max(1e-9 * square);
            (-along / new.sqrt(), tau, (along.abs() / new).min((normal.cost / square).sqrt() * 3.0).max(1e-18))
        });
        let Some((_, tau, size)) = options.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        candidate.push(if candidate.shape == Shape::Links { [size, tau] } else { [tau / size, size] });
        (candidate.forms.len() - 2..candidate.forms.len()).for_each(|element| candidate.set_form(element, form));
    }

    /// The Cauer form at every voltage, fitted again since it is no longer polynomial.
    fn ladder(&mut self, branches: &Candidate) -> Candidate {
        let laws: Vec<_> = (1..branches.forms.len()).map(|element| branches.law(element)).collect();
        let stages = |v: f64, t: f64| cauer::stages(&laws.iter().map(|law| law.at(v, t)).collect::<Vec<_>>());
        let mut best: Option<Candidate> = None;
        let mut form = branches.forms[0];
        loop {
            let mut ladder = Candidate { shape: Shape::Ladder, ..branches.clone() };
            self.widen(&mut ladder, form);
            (1..ladder.forms.len()).for_each(|element| ladder.reform(element, form, |v, t| stages(v, t)[element - 1]));
            self.minimax(&mut ladder, self.target.goal, 1);
            if ladder.error > self.target.goal {
                self.fit(&mut ladder);
            }
            let ladder = best.take().filter(|best| best.error <= ladder.error).unwrap_or(ladder);
            if ladder.error <= self.target.goal || !(2..MAX_TERMS).contains(&form.terms) {
                return ladder;
            }
            (best, form.terms) = (Some(ladder), form.terms + 1);
        }
    }

    /// The candidate with the fewest varying elements, even at the price of a spare pair.
    fn simplest(&mut self, mut best: Candidate) -> Candidate {
        self.hold_constant(&mut best);
        let mut larger = best.clone();
        for _ in 0..SPARE_PAIRS {
            if best.varying().len() < 3 || best.shape == Shape::Ladder {
                break;
            }
            self.add_pair(&mut larger, Form::CONSTANT);
            self.fit(&mut larger);
            if larger.error <= self.target.goal {
                self.hold_constant(&mut larger);
                if larger.varying().len() < best.varying().len() {
                    best = larger.clone();
                }
            }
        }
        best
    }

    /// Makes one element after another constant, the least missed first, while the goal is still met.
    fn hold_constant(&mut self, candidate: &mut Candidate) {
        'next: loop {
            for element in self.rank_by_saliency(candidate).into_iter().take(3) {
                let mut trial = candidate.clone();
                trial.set_form(element, Form::CONSTANT);
                self.fit(&mut trial);
                if trial.error <= self.target.goal {
                    *candidate = trial;
                    continue 'next;
                }
            }
            return;
        }
    }

    /// The varying elements, by what the cost would rise if each were constant and the others made up for it.
    ///
    /// For the constraint A·x = 0 that is (A·x)ᵀ (A·H⁻¹·Aᵀ)⁻¹ (A·x) (Hassibi and Stork's Optimal Brain Surgeon).
    fn rank_by_saliency(&mut self, candidate: &Candidate) -> Vec<usize> {
        self.samples().for_each(|sample| sample.weight = 1.0);
        let normal =
            ImpedanceProblem::new(candidate, &self.conditions, self.target.goal).normal_equations(&candidate.unknowns);
        let count = candidate.unknowns.len();
        let damped = (normal.curvature + DMatrix::identity(count, count) * (0.1 * normal.cost)).cholesky();
        let Some(inverse) = damped.map(|factor| factor.inverse()) else { return candidate.varying() };
        let rise = |element: usize| {
            let (range, terms) = (candidate.range(element), candidate.forms[element].terms);
            let constraint = DMatrix::from_fn(range.len() - 1, range.len(), |row, column| {
                f64::from(column == row + 1) - f64::from(column == 0 && row + 1 < terms)
            });
            let offence = &constraint * DVector::from_column_slice(&candidate.unknowns[range.clone()]);
            let freedom = &constraint * inverse.view_range(range.clone(), range) * constraint.transpose();
            freedom.cholesky().map_or(f64::INFINITY, |factor| offence.dot(&factor.solve(&offence)))
        };
        let mut ranked: Vec<_> = candidate.varying().into_iter().map(|element| (rise(element), element)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|(_, element)| element).collect()
    }
}
