//! scspice
