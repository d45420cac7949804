//! Exact responses, whose values `scripts/reference_values.py` computes with nothing of the program.

pub struct Case {
    pub name: &'static str,
    /// A built-in name, or the body of `[model]`.
    pub cell: &'static str,
    pub initial: f64,
    /// The drive, for `simulate` and as SPICE on node `p`.
    pub steps: &'static str,
    pub source: &'static str,
}

impl Case {
    /// Time, voltage and current.
    pub fn rows(&self) -> Vec<[f64; 3]> {
        let lines = include_str!("reference_values.csv").lines().map(|line| Vec::from_iter(line.split(',')));
        lines
            .filter(|fields| fields[0] == self.name)
            .map(|fields| [1, 2, 3].map(|k| fields[k].parse().unwrap()))
            .collect()
    }
}

pub const CASES: [Case; 11] = [
    Case {
        name: "zubieta-charge-rest",
        cell: "zubieta-470f",
        initial: 0.0,
        steps: "'charge at 30 A for 37 s' 'rest for 1763 s'",
        source: "I1 0 p PWL(0 0 1e-7 30 37 30 37.0000001 0)",
    },
    Case {
        name: "zubieta-constant-power",
        cell: "zubieta-470f",
        initial: 2.3,
        steps: "'discharge at 40 W until 1.15 V'",
        source: "B1 p 0 I=40/max(V(p),0.5)",
    },
    Case {
        name: "diab-self-discharge",
        cell: "diab-2600f",
        initial: 2.5,
        steps: "'rest for 7 days'",
        source: "I1 0 p 0",
    },
    Case {
        name: "funaki-cc-cv",
        cell: "funaki-pack",
        initial: 0.0,
        steps: "'charge at 1 A until 50 V' 'hold at 50 V for 30 s'",
        source: "B1 0 p I=min(1,1e4*(50-V(p)))",
    },
    Case {
        name: "porous-charge-rest",
        cell: "kind = 'porous'\nrs = 0.329e-3\nre = 0.393e-3\nq = 2705\nd = 0.9879",
        initial: 0.0,
        steps: "'charge at 10 A for 704 s' 'rest for 29296 s'",
        source: "I1 0 p PWL(0 0 1e-7 10 704 10 704.0000001 0)",
    },
    Case {
        name: "porous-short-pulse",
        cell: "kind = 'porous'\nrs = 0.329e-3\nre = 0.393e-3\nq = 2705\nd = 0.9879",
        initial: 0.0,
        steps: "'charge at 500 A for 1 s' 'rest for 1 s'",
        source: "I1 0 p PWL(0 0 1e-7 500 1 500 1.0000001 0)",
    },
    Case {
        name: "cole-cole",
        cell: "kind = 'relaxation'\nrs = 28.1\nc = 0.0587\ntau = 3.366\ndelta = 0.735\n[self_discharge]\nleakage = 1e5",
        initial: 0.0,
        steps: "'charge at 0.01 A for 10 s' 'rest for 290 s'",
        source: "I1 0 p PWL(0 0 1e-7 0.01 10 0.01 10.0000001 0)",
    },
    Case {
        name: "cole-davidson",
        cell: "kind = 'relaxation'\nrs = 28.1\nc = 0.0587\ntau = 3.366\ngamma = 0.6\n[self_discharge]\nleakage = 1e5",
        initial: 0.0,
        steps: "'charge at 0.01 A for 10 s' 'rest for 290 s'",
        source: "I1 0 p PWL(0 0 1e-7 0.01 10 0.01 10.0000001 0)",
    },
    Case {
        name: "havriliak-negami",
        cell: "kind = 'relaxation'\nrs = 28.1\nc = 0.0587\ntau = 3.366\ndelta = 0.8\ngamma = \
               0.7\n[self_discharge]\nleakage = 1e5",
        initial: 0.0,
        steps: "'charge at 0.01 A for 10 s' 'rest for 290 s'",
        source: "I1 0 p PWL(0 0 1e-7 0.01 10 0.01 10.0000001 0)",
    },
    Case {
        name: "divider",
        cell: "cole-100mf",
        initial: 0.0,
        steps: "'drive 1 V through 5 kOhm for 2000 s'",
        source: "V1 in 0 PWL(0 0 1e-7 1)\nR1 in p 5000",
    },
    Case {
        name: "porous-voltage-dependent",
        cell: "kind = 'porous'\nrs = 0.329e-3\nre = 0.393e-3\nq = [2093, 153.5, 65.83]\nd = 0.9879",
        initial: 0.0,
        steps: "'charge at 100 A for 60 s' 'rest for 140 s'",
        source: "I1 0 p PWL(0 0 1e-7 100 60 100 60.0000001 0)",
    },
];
