//! End-to-end tests: the real binary and the real ngspice.

mod banks;
mod cell_files;
mod circuits;
mod command_line;
mod convergence;
mod decks;
mod dialects;
mod failures;
mod fitting;
mod importing;
mod laboratory;
mod libraries;
mod manual;
mod ngspice;
mod reading;
mod real;
mod reference;
mod reference_cases;
mod released;
mod reports;
mod sandbox;
mod simulating;
mod tables;
mod vendors;
mod verdicts;
