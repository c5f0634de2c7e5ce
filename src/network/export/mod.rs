//! Writing a stored network in formats that other programs, and we ourselves, read.

mod csv;
mod properties;
mod three_mf;
mod vtk;
