// Written by `make typical`.
Self { capacitance: [0.662, 1.182, -0.7056, -0.05096], d: 0.989 }
