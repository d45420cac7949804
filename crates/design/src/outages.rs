//! A load that browns out at the lower cut-off, and restarts at a higher voltage.

use scspice_network::solver::Stop;

/// A load that is back on for less than this, in s, has not run at all.
const MIN_TIME_ON: f64 = 1e-9;

/// Whether the load is on, and what it has lost so far.
#[derive(Clone, Copy, Debug)]
pub struct Outages {
    /// The voltages at which the load goes off and on, in V.
    off_below: f64,
    on_above: f64,
    /// When the present outage began, in s.
    off_since: Option<f64>,
    restarted_at: f64,
    /// How often the load went off. A run that starts with it off does not count that.
    pub count: u64,
    /// The length of the outages that have ended, in s.
    time_off: f64,
}

impl Outages {
    pub fn new(off_below: f64, on_above: f64, initial: f64) -> Self {
        let off_since = (initial <= off_below).then_some(0.0);
        Self { off_below, on_above, off_since, restarted_at: f64::NEG_INFINITY, count: 0, time_off: 0.0 }
    }

    pub fn is_off(&self) -> bool {
        self.off_since.is_some()
    }

    /// The level at which the load is switched next.
    pub fn next_level(&self) -> Stop {
        if self.is_off() { Stop::Above(self.on_above) } else { Stop::Below(self.off_below) }
    }

    /// Switches the load over at `time` s. Returns whether it has only just restarted, and so could not stay on.
    pub fn switch(&mut self, time: f64) -> bool {
        if let Some(since) = self.off_since.take() {
            self.time_off += time - since;
            self.restarted_at = time;
            return false;
        }
        let chatters = time - self.restarted_at < MIN_TIME_ON.max(1e-12 * time);
        self.off_since = Some(time);
        self.count += u64::from(!chatters);
        chatters
    }

    /// For how long the load was off until `time` s.
    pub fn time_off(&self, time: f64) -> f64 {
        self.time_off + self.off_since.map_or(0.0, |since| time - since)
    }
}
