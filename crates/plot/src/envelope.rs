//! A waveform of any length, kept as a bounded number of points that look the same.

const BUCKETS: usize = 500;

/// The lowest and highest point of each stretch of time. The stretches grow with the waveform.
#[derive(Clone, Debug, Default)]
pub struct Envelope {
    points: Vec<(f64, f64)>,
}

impl Envelope {
    /// Adds a point that is no earlier than the last.
    pub fn push(&mut self, time: f64, value: f64) {
        self.points.push((time, value));
        if self.points.len() >= 16 * BUCKETS {
            self.points = self.points();
        }
    }

    /// The points to draw, in the order of time.
    pub fn points(&self) -> Vec<(f64, f64)> {
        let (Some(&first), Some(&last)) = (self.points.first(), self.points.last()) else { return Vec::new() };
        let bucket = |point: &(f64, f64)| ((point.0 - first.0) / (last.0 - first.0) * BUCKETS as f64) as usize;
        let mut kept = vec![first];
        for stretch in self.points.chunk_by(|a, b| bucket(a) == bucket(b)) {
            let by_value = |&a: &usize, &b: &usize| stretch[a].1.total_cmp(&stretch[b].1);
            let mut ends = [(0..stretch.len()).min_by(by_value), (0..stretch.len()).max_by(by_value)];
            ends.sort_unstable();
            kept.extend(ends.into_iter().flatten().map(|k| stretch[k]));
        }
        kept.push(last);
        kept.dedup();
        kept
    }
}

impl FromIterator<(f64, f64)> for Envelope {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(points: I) -> Self {
        let mut envelope = Self::default();
        for (time, value) in points {
            envelope.push(time, value);
        }
        envelope
    }
}
