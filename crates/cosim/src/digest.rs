//! What is kept of a waveform to compare it with that of another run, in flat memory.

use crate::range::Range;

/// A run is divided into this many blocks of equal time.
pub const BLOCKS: usize = 32;
/// A signal has turned once it is back from an extreme by this share of its range.
const TURN: f64 = 0.02;
/// A step holds a jump if the signal moves by this share of its range in it, at a slope that is [`STEEP`] times that of
/// both neighbouring steps.
const JUMP: f64 = 0.2;
const STEEP: f64 = 4.0;

/// One signal over a span of time, with straight lines between its points.
#[derive(Clone)]
pub struct Digest {
    from: f64,
    block_length: f64,
    /// ∫ y dt over each block.
    pub areas: [f64; BLOCKS],
    /// ∫ (y − y₀)² dt over each block, with y₀ the first value, so that an offset drowns no ripple.
    squares: [f64; BLOCKS],
    first_value: f64,
    /// The value at one instant in each block.
    pub samples: [f64; BLOCKS],
    /// ∫ |y| dt.
    pub absolute_area: f64,
    pub range: Range,
    /// The range of ∫ y dt.
    pub area_range: Range,
    area: f64,
    /// How often it has turned from rising to falling, or back.
    pub turns: u64,
    /// The extreme since the last turn, and whether it is a maximum.
    extreme: (f64, bool),
    /// Σ |Δy|·Δt over the steps that hold a jump, whose instant within the step is not known.
    pub unplaced_area: f64,
    last: Option<[f64; 2]>,
    /// The lengths and rises of the last two steps, the latest last.
    steps: [[f64; 2]; 2],
}

impl Digest {
    pub fn new(from: f64, to: f64) -> Self {
        Self {
            from,
            block_length: (to - from) / BLOCKS as f64,
            areas: [0.0; BLOCKS],
            squares: [0.0; BLOCKS],
            first_value: 0.0,
            samples: [0.0; BLOCKS],
            absolute_area: 0.0,
            range: Range::EMPTY,
            area_range: Range { min: 0.0, max: 0.0 },
            area: 0.0,
            turns: 0,
            extreme: (0.0, true),
            unplaced_area: 0.0,
            last: None,
            steps: [[f64::MAX, 0.0]; 2],
        }
    }

    pub fn duration(&self) -> f64 {
        self.block_length * BLOCKS as f64
    }

    pub fn push(&mut self, time: f64, value: f64) {
        // Under UIC the first point lies after time zero, and its value has held since.
        let [t0, y0] = self.last.replace([time, value]).unwrap_or([0.0, value]);
        if time <= self.from.max(t0) {
            return;
        }
        let at = |t: f64| y0 + (value - y0) * (t - t0) / (time - t0);
        let mut start = t0.max(self.from);
        if self.range.width() < 0.0 {
            (self.first_value, self.extreme.0) = (at(start), at(start));
        }
        self.range.include(value);
        for block in (((start - self.from) / self.block_length) as usize).min(BLOCKS - 1)..BLOCKS {
            let block_start = self.from + block as f64 * self.block_length;
            let end = time.min(block_start + self.block_length).max(start);
            self.integrate(block, end - start, [at(start), at(end)]);
            // The golden ratio keeps the instants from falling on a clock's edges.
            let instant = block_start + self.block_length * (0.618_033_988_75 * (block + 1) as f64).fract();
            if (start..=end).contains(&instant) {
                self.samples[block] = at(instant);
            }
            if end == time {
                break;
            }
            start = end;
        }
        self.count_turn(value);
        self.add_jump([time - t0, (value - y0).abs()]);
    }

    fn integrate(&mut self, block: usize, length: f64, ends: [f64; 2]) {
        let (area, [a, b]) = (length * (ends[0] + ends[1]) / 2.0, ends.map(|value| value - self.first_value));
        self.areas[block] += area;
        self.squares[block] += length * (a * a + a * b + b * b) / 3.0;
        self.absolute_area += area.abs();
        self.area += area;
        self.area_range.include(self.area);
    }

    fn count_turn(&mut self, value: f64) {
        let (extreme, is_maximum) = self.extreme;
        let retreat = if is_maximum { extreme - value } else { value - extreme };
        if retreat < 0.0 {
            self.extreme.0 = value;
        } else if retreat > TURN * self.range.swing() {
            self.turns += 1;
            self.extreme = (value, !is_maximum);
        }
    }

    /// Judges the step before the latest, whose length and rise are given.
    fn add_jump(&mut self, latest: [f64; 2]) {
        let [before, step @ [length, rise]] = self.steps;
        let slope = |[length, rise]: [f64; 2]| rise / length;
        if rise > JUMP * self.range.swing() && slope(step) > STEEP * slope(before).max(slope(latest)) {
            self.unplaced_area += rise * length;
        }
        self.steps = [step, latest];
    }

    pub fn block_means(&self) -> [f64; BLOCKS] {
        self.areas.map(|area| area / self.block_length)
    }

    /// The variance in each block, about the mean of the whole span.
    pub fn block_variances(&self) -> [f64; BLOCKS] {
        let (means, offset) = (self.block_means(), self.area / self.duration() - self.first_value);
        std::array::from_fn(|k| {
            (self.squares[k] / self.block_length - offset * (2.0 * (means[k] - self.first_value) - offset)).max(0.0)
        })
    }

    /// The root mean square about the mean.
    pub fn deviation(&self) -> f64 {
        (self.block_variances().iter().sum::<f64>() / BLOCKS as f64).sqrt()
    }
}
