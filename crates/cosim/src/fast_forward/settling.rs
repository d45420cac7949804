//! Whether a stretch has settled, and which of the circuit's states drift on their own.

use super::channels::{Channels, cell};
use super::periods::Period;

/// Where the circuit does not switch, a block starts with this many time points.
const POINTS_PER_BLOCK: usize = 48;
/// The last this many blocks are judged. At twice as many, they are merged in pairs.
const BLOCKS: usize = 6;
/// A drift is steady if it varies by less than this share over those blocks, and by less than a time constant of
/// [`Scales::shortest_slow_time`] would make it.
const STEADY: f64 = 0.05;

/// A drift that varies by up to this share may still be a state's own, with noise on it.
const NOISY: f64 = 0.4;
/// It is believed at once if it would move the state by no more than this share of its size in a jump. A faster one is
/// more likely a transient, and is believed only in blocks of this many rows.
const PLAUSIBLE_MOVE: f64 = 0.3;
const ROWS_TO_BELIEVE: usize = 128;
/// A transient of more blocks than this is hastened, and not waited for.
const WORTH_HASTENING: f64 = 25.0;
/// So is any that outlasts blocks of this many rows.
const ROWS_TO_HASTEN: usize = 32;
/// A transient is extrapolated if its time constant is no more than this many blocks.
const LONGEST_FADING: f64 = 8.0;

/// What is left of a transient is added to a mean, and this share of it counts as the error of that.
const UNEXPLAINED: f64 = 0.3;
/// A state that fades may be this many times as far off as a current, since it is the current that is carried forward.
const STATE_ALLOWANCE: f64 = 3.0;

/// One that only scatters may be this many times as far off.
const SCATTER_ALLOWANCE: f64 = 10.0;

/// What the means of a stretch are judged against.
pub struct Scales {
    /// How far each cell's mean current may still be from its end, in A, unless `share` of itself is more.
    pub currents: Vec<f64>,
    /// The size of each state, in V or A.
    pub states: Vec<f64>,
    /// The share of its size by which a state may still be from its end.
    pub share: f64,
    /// How fast each mean has been moving from stretch to stretch, per s.
    pub trends: Vec<f64>,
    /// Whether it follows a jump, so that a state which still moves can be hastened to its end.
    pub may_hasten: bool,
    /// About how long a jump is, in s.
    pub jump: f64,
    /// The length of the whole run, in s.
    pub duration: f64,
}

impl Scales {
    /// A state with a shorter time constant, in s, is waited for. One with a longer is carried over jumps.
    fn shortest_slow_time(&self, period: f64) -> f64 {
        (2000.0 * period).min(self.duration / 50.0)
    }
}

/// The means of a stretch that has settled.
#[derive(Clone)]
pub struct Measurement {
    /// The time at which they hold, in s.
    pub time: f64,
    /// The means at which it settles, and how much of that was still to come.
    pub means: Vec<f64>,
    pub remainders: Vec<f64>,
    /// How fast each mean moves, per s.
    pub drifts: Vec<f64>,
    /// By how much each drift varied.
    pub spreads: Vec<f64>,
    /// How much of that was noise, and no smooth bend.
    pub noises: Vec<f64>,
    /// For each mean, whether its drift is steady.
    pub are_steady: Vec<bool>,
    /// How far each cell's current may still be off, in A.
    pub current_errors: Vec<f64>,
}

/// The integrals of every mean over some periods.
#[derive(Clone)]
struct Block {
    start: f64,
    length: f64,
    /// ∫ y dt and ∫ y·τ dt, with τ the time since the block's start. The last entry is for the time itself.
    moments: Vec<[f64; 2]>,
    count: usize,
}

impl Block {
    fn append(&mut self, next: &Self) {
        for (moment, other) in self.moments.iter_mut().zip(&next.moments) {
            *moment = [moment[0] + other[0], moment[1] + other[1] + self.length * other[0]];
        }
        self.length += next.length;
        self.count += next.count;
    }
}

/// How a mean moves over the last blocks, beyond its trend.
enum Motion {
    /// It drifts at a rate of its own.
    Steady,
    /// It seems to, as far as its noise shows. Otherwise it fades, with about this time constant in s.
    Noisy(f64),
    /// It has this far to go, with this time constant in s.
    Fading { remainder: f64, time_constant: f64 },
    /// It only scatters or rings, by this much.
    Quiet(f64),
    /// It moves one way, unevenly and by this much.
    Unclear(f64),
}

pub struct Settling<'a> {
    channels: &'a Channels,
    blocks: Vec<Block>,
    rows_per_block: usize,
    is_switching: bool,
    /// Whether the blocks before the last one had settled too.
    had_settled: bool,
    /// The position among the means of what last kept the stretch from settling.
    pub restless: usize,
}

impl<'a> Settling<'a> {
    pub fn new(channels: &'a Channels) -> Self {
        Self { channels, blocks: Vec::new(), rows_per_block: 0, is_switching: false, had_settled: false, restless: 0 }
    }

    /// Forgets all that came before.
    pub fn restart(&mut self) {
        self.blocks.clear();
        self.had_settled = false;
    }

    /// The least time in s in which a stretch like this one can be found to have settled.
    pub fn shortest_length(&self) -> f64 {
        let rows = if self.is_switching { self.channels.periods_per_block } else { POINTS_PER_BLOCK };
        self.blocks.last().map_or(0.0, |block| (2 * BLOCKS * rows) as f64 * block.length / block.count as f64)
    }

    /// Takes a period that lies at `time` s. Returns whether a block is complete with it.
    pub fn push(&mut self, time: f64, period: &Period, means: &[f64]) -> bool {
        if self.blocks.is_empty() || period.is_a_cycle != self.is_switching {
            self.restart();
            self.is_switching = period.is_a_cycle;
            self.rows_per_block = if period.is_a_cycle { self.channels.periods_per_block } else { POINTS_PER_BLOCK };
        }
        if self.blocks.last().is_none_or(|block| block.count == self.rows_per_block) {
            if self.blocks.len() == 2 * BLOCKS {
                self.merge_pairs();
            }
            self.blocks.push(Block { start: time, length: 0.0, moments: vec![[0.0; 2]; means.len() + 1], count: 0 });
        }
        let origin = self.blocks[0].start;
        let Some(block) = self.blocks.last_mut() else { return false };
        let lever = block.length + period.length / 2.0;
        for (moment, value) in block.moments.iter_mut().zip(means.iter().chain(&[time - origin])) {
            *moment = [moment[0] + period.length * value, moment[1] + period.length * value * lever];
        }
        block.length += period.length;
        block.count += 1;
        block.count == self.rows_per_block
    }

    fn merge_pairs(&mut self) {
        let merged = self.blocks.as_chunks().0.iter().map(|[first, second]| {
            let mut block = first.clone();
            block.append(second);
            block
        });
        self.blocks = merged.collect();
        self.rows_per_block *= 2;
    }

    /// The means under a triangular window over each two neighbouring blocks, each row ending with its time. That window
    /// lets far less of a ripple through whose period does not fit the blocks.
    fn windows(&self) -> Option<Vec<Vec<f64>>> {
        let recent = self.blocks.get(self.blocks.len().checked_sub(BLOCKS)?..)?;
        let window = |pair: &[Block]| {
            let (rising, falling) = (&pair[0], &pair[1]);
            let weighted = |(a, b): (&[f64; 2], &[f64; 2])| a[1] / rising.length + b[0] - b[1] / falling.length;
            let weight = (rising.length + falling.length) / 2.0;
            rising.moments.iter().zip(&falling.moments).map(|moments| weighted(moments) / weight).collect()
        };
        Some(recent.windows(2).map(window).collect())
    }

    /// How far a mean is from `expected`, if it comes no nearer to that.
    pub fn lasting_gap(&self, k: usize, expected: f64) -> Option<f64> {
        let gaps = Vec::from_iter(self.windows()?.iter().map(|means| (means[k] - expected).abs()));
        let (first, last) = (gaps[0], gaps[gaps.len() - 1]);
        (last > 0.95 * first && gaps.iter().all(|&gap| gap > 0.3 * last)).then_some(last)
    }

    /// The means, if the last blocks have settled and so had those before them.
    pub fn verdict(&mut self, scales: &Scales) -> Option<Measurement> {
        let judged = self.windows().map(|windows| self.judge(&windows, scales))?;
        let had_settled = std::mem::replace(&mut self.had_settled, judged.is_ok());
        judged.inspect_err(|&restless| self.restless = restless).ok().filter(|_| had_settled)
    }

    /// An error is the position of a mean that has not settled.
    fn judge(&self, windows: &[Vec<f64>], scales: &Scales) -> Result<Measurement, usize> {
        let (width, last) = (self.channels.width(), &windows[windows.len() - 1]);
        let block_length = (last[width] - windows[0][width]) / (windows.len() - 1) as f64;
        let period = if self.is_switching { block_length / self.rows_per_block as f64 } else { 0.0 };
        let slow_time = scales.shortest_slow_time(period);
        let rates = |k: usize| -> [f64; BLOCKS - 2] {
            std::array::from_fn(|j| (windows[j + 1][k] - windows[j][k]) / (windows[j + 1][width] - windows[j][width]))
        };
        let motions = Vec::from_iter((0..width).map(|k| motion(rates(k), scales.trends[k], block_length, slow_time)));
        let mut are_steady = Vec::from_iter(motions.iter().map(|motion| matches!(motion, Motion::Steady)));
        let mut longest_fading = 0f64;
        for (k, &size) in self.channels.states.clone().zip(&scales.states) {
            let allowed = scales.share * size.max(last[k].abs());
            // A drift that would not matter in the whole run needs no name.
            let is_negligible =
                rates(k).iter().all(|rate| (rate - scales.trends[k]).abs() * scales.duration <= allowed);
            let drift = mean(&rates(k));
            let is_overdue = self.rows_per_block >= ROWS_TO_HASTEN;
            let is_plausible = drift.abs() * scales.jump <= PLAUSIBLE_MOVE * size.max(last[k].abs());
            match motions[k] {
                Motion::Steady => {}
                Motion::Noisy(_) if is_plausible && !scales.may_hasten => are_steady[k] = true,
                Motion::Noisy(time_constant) if scales.may_hasten && time_constant > WORTH_HASTENING * block_length => {
                    are_steady[k] = true;
                }
                Motion::Noisy(_) if self.rows_per_block >= ROWS_TO_BELIEVE => are_steady[k] = true,
                Motion::Noisy(time_constant) if (drift - scales.trends[k]).abs() * time_constant <= allowed => {
                    longest_fading = longest_fading.max(time_constant);
                }
                Motion::Unclear(scatter) if is_plausible && scatter <= allowed => {}
                _ if is_negligible => {}
                Motion::Fading { remainder, time_constant } if UNEXPLAINED * remainder <= STATE_ALLOWANCE * allowed => {
                    longest_fading = longest_fading.max(time_constant);
                }
                Motion::Quiet(scatter) if scatter <= SCATTER_ALLOWANCE * allowed => {}
                Motion::Noisy(_) | Motion::Fading { .. } | Motion::Unclear(_) if scales.may_hasten && is_overdue => {
                    are_steady[k] = true
                }
                _ => return Err(k),
            }
        }
        let mut current_errors = Vec::new();
        for (index, &least) in scales.currents.iter().enumerate() {
            let k = Channels::of_cell(index, cell::CURRENT);
            let error = match motions[k] {
                Motion::Fading { remainder, .. } => UNEXPLAINED * remainder,
                // Where slow states drift, the current may bend with them. Its third difference shows what else is left.
                Motion::Steady | Motion::Noisy(_)
                    if longest_fading == 0.0 && are_steady[self.channels.states.clone()].contains(&true) =>
                {
                    4.0 * noise(rates(k)) * block_length
                }
                _ => ((rates(k)[BLOCKS - 3] - scales.trends[k]).abs() * longest_fading)
                    .max(2.0 * spread(rates(k)) * block_length),
            };
            if error > least.max(scales.share * last[k].abs()) {
                return Err(k);
            }
            current_errors.push(error);
        }
        let remainder = |(k, motion): (usize, &Motion)| match *motion {
            Motion::Fading { remainder, .. } => remainder.copysign(rates(k)[BLOCKS - 3] - scales.trends[k]),
            _ => 0.0,
        };
        let remainders = Vec::from_iter(motions.iter().enumerate().map(remainder));
        Ok(Measurement {
            time: self.blocks[0].start + last[width],
            means: last.iter().zip(&remainders).map(|(mean, remainder)| mean + remainder).collect(),
            remainders,
            drifts: (0..width).map(|k| latest_rate(rates(k))).collect(),
            noises: (0..width).map(|k| noise(rates(k))).collect(),
            spreads: (0..width).map(|k| spread(rates(k))).collect(),
            are_steady,
            current_errors,
        })
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn spread(rates: [f64; BLOCKS - 2]) -> f64 {
    rates.iter().copied().fold(f64::MIN, f64::max) - rates.iter().copied().fold(f64::MAX, f64::min)
}

/// The third difference, which a smooth curve all but lacks.
fn noise([a, b, c, d]: [f64; BLOCKS - 2]) -> f64 {
    (a - 3.0 * b + 3.0 * c - d).abs()
}

/// The rate at the last mean, which lies a block after the middle of the last two rates.
fn latest_rate(rates: [f64; BLOCKS - 2]) -> f64 {
    let (earlier, later) = (mean(&rates[..2]), mean(&rates[2..]));
    if noise(rates) < 0.2 * spread(rates) { later + (later - earlier) / 2.0 } else { later }
}

fn motion(rates: [f64; BLOCKS - 2], trend: f64, block_length: f64, slow_time: f64) -> Motion {
    let (drift, spread, span) = (mean(&rates), spread(rates), (BLOCKS - 3) as f64 * block_length);
    if drift != 0.0 && spread <= drift.abs() * STEADY.min(span / slow_time) {
        return Motion::Steady;
    }
    // The trend is itself a prediction.
    if (drift - trend).abs() <= spread + 0.3 * trend.abs() || drift.abs() <= spread {
        return Motion::Quiet(2.0 * spread * block_length);
    }
    // An excess e·exp(−t/τ) over the trend falls by like amounts from block to block, and has e·τ to go.
    let excess = rates.map(|rate| (rate - trend) * (drift - trend).signum());
    let falls = [excess[0] - excess[1], excess[1] - excess[2], excess[2] - excess[3]];
    let is_regular = falls.iter().all(|fall| (0.5..2.0).contains(&(3.0 * fall / spread)));
    let time_constant = span * mean(&excess) / spread;
    if is_regular && time_constant <= LONGEST_FADING * block_length {
        // The last rate holds half a block before the last mean.
        let remainder = excess[3].abs() * (time_constant - block_length / 2.0).max(0.0);
        Motion::Fading { remainder, time_constant }
    } else if spread <= NOISY * drift.abs() {
        Motion::Noisy(time_constant.min(slow_time))
    } else {
        Motion::Unclear(2.0 * spread * block_length)
    }
}
