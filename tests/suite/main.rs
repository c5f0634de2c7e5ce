//! Tests of the program as a user runs it. They share one binary, since each costs a link.

mod accuracy;
mod beams;
mod budget;
mod cases;
mod chain;
mod commands;
mod damping;
mod decks;
#[cfg(target_os = "linux")]
mod drives;
mod energy;
mod fittings;
mod folders;
mod frames;
mod harmonic;
mod hinges;
mod invariance;
mod iterations;
mod loads;
mod looking;
mod manual;
mod many_tables;
mod modes;
mod networks;
mod periodic;
#[cfg(feature = "mpi")]
mod ranks;
mod resolution;
mod rigid;
mod sections;
mod selectors;
mod shipped;
mod springs;
mod stiffness;
mod studies;
mod style;
mod support;
mod survive;
mod verdict;
