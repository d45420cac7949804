//! Seeded random numbers, and random cells of ordinary proportions for property tests.

use crate::{Cell, Core, Diagnostic, Law, Model, Rc, Span, Zarc};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A generator whose numbers depend only on its seed, on every system.
pub struct Random(ChaCha8Rng);

impl Random {
    /// Starts a sequence.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Uniform between two numbers.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// Uniform on a logarithmic axis.
    pub fn log_between(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    /// A whole number below `count`.
    pub fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    /// Normal with unit variance, by the Box-Muller transform.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * self.between(1.0, 0.0).ln()).sqrt() * self.between(0.0, std::f64::consts::TAU).cos()
    }

    fn sometimes<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.below(2) == 0).then(|| make(self))
    }
}

/// A random cell from 10 mF to 5 kF. Successive seeds go through the four kinds, with and without voltage laws.
pub fn cell(seed: u64) -> Result<Cell, Diagnostic> {
    let mut random = Random::new(seed);
    let rated = [2.3, 2.7, 3.0, 5.5, 48.0][random.below(5)];
    let c = random.log_between(0.01, 5000.0);
    let r = random.log_between(0.2, 10.0) / c;
    let pairs = |random: &mut Random| {
        let slower =
            |k: usize| Rc { r: r * random.log_between(5.0, 20.0).powi(k as i32), c: c * random.log_between(0.2, 1.0) };
        (0..1 + (seed / 8 % 3) as usize).map(slower).collect()
    };
    let core = match seed % 4 {
        0 => Core::Branches(pairs(&mut random)),
        1 => Core::Ladder(pairs(&mut random)),
        2 => Core::Porous { re: r * random.log_between(0.3, 5.0), q: c, d: random.between(0.85, 0.995) },
        _ => Core::Relaxation {
            c,
            tau: r * c * random.log_between(0.3, 10.0),
            delta: random.between(0.5, 0.95),
            gamma: random.sometimes(|random| random.between(0.5, 1.0)).unwrap_or(1.0),
        },
    };
    let zarc = |random: &mut Random| Zarc {
        r: r * random.log_between(0.2, 2.0),
        tau: random.log_between(1e-4, 0.1),
        d: random.between(0.55, 0.95),
    };
    let model = Model {
        ls: random.sometimes(|random| random.log_between(5e-9, 1e-7)),
        rs: Some(r * random.log_between(0.3, 2.0)),
        zarcs: random.sometimes(zarc).into_iter().collect(),
        core,
        leakage: random.sometimes(|random| random.log_between(1e5, 1e7) / c),
        redox: random.sometimes(|random| Rc { r: random.log_between(1e4, 2e5) / c, c: 0.1 * c }),
    };
    let model = model.map(|key, &value| {
        let reach = match key.name {
            _ if (seed / 4).is_multiple_of(2) => return value.into(),
            "c" | "q" => 1.6,
            "r" | "rs" | "re" | "tau" => 1.3,
            "d" | "delta" => 1.004,
            _ => return value.into(),
        };
        let weights = [(); 3].map(|()| value * random.log_between(1.0 / reach, reach));
        Law::from_bernstein(Span { low: 0.0, high: rated }, &weights)
    });
    Cell::new(&format!("random-{seed}"), rated, model)
}
