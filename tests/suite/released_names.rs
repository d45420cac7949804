//! Every name that a release has exported. This file stops compiling if one goes.

#[allow(unused_imports)]
use scspice::{
    BankSize, Chart, ChartCurve, ChartPoint, DriveOption, FastForward, FittedFigure, Form, LogDrive, Supplied, Target,
    choices, size_among, size_capacitance,
};
#[allow(unused_imports)]
use scspice::{
    Barrier, Between, Cause, Cell, CellFigures, CellVoltage, Check, Column, Columns, Comparison, Complex64, Condition,
    Control, Corner, Correlation, Cosim, Curves, DataSheet, DateOrder, Decay, Description, Dialect, Duty, Error,
    ErrorKind, Estimate, Figures, Finding, Fit, FitOptions, Fmu, ImportOptions, Kind, Library, LibraryOptions, Limit,
    Load, Log, Measurement, Method, Mode, Model, Netlist, Note, Objective, Observer, Opening, Options, Outcome, Place,
    Plan, Plots, Point, PriorEffect, Procedure, Profile, Progress, Quantity, Ranked, ReadOptions, Recording, Remedy,
    Report, Run, RunOptions, Sample, Score, SelfDischarge, Severity, Sign, Simulation, Simulator, SizeOptions, Sizing,
    Spectrum, Spread, Standard, Start, Stopped, Summary, Sweep, TransferFunction, Treatment, Trend, Verdict, Wanted,
    Waveforms, fit, size, units, worker,
};
use std::any::TypeId;

#[test]
fn each_alias_is_the_type_that_it_stands_for() {
    for (alias, named) in [
        (TypeId::of::<Standard>(), TypeId::of::<scspice::IecFigures>()),
        (TypeId::of::<Between>(), TypeId::of::<scspice::Interpolation>()),
        (TypeId::of::<Wanted>(), TypeId::of::<scspice::MeasurementKind>()),
        (TypeId::of::<Barrier>(), TypeId::of::<scspice::LimitingFactor>()),
        (TypeId::of::<Kind>(), TypeId::of::<scspice::ModelFamily>()),
        (TypeId::of::<Limit>(), TypeId::of::<scspice::ParameterLimit>()),
        (TypeId::of::<Ranked>(), TypeId::of::<scspice::RankedCandidate>()),
        (TypeId::of::<Start>(), TypeId::of::<scspice::InitialStateOption>()),
        (TypeId::of::<Opening>(), TypeId::of::<scspice::InitialStateKind>()),
    ] {
        assert_eq!(alias, named);
    }
}
