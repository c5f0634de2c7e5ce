//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};

use super::templates;
use crate::pipeline::{Options, choice};
use crate::results::{Component, ExportFormat, PictureFormat, PlotKind, Quantity, View};

/// Elastic waves in very large networks of Timoshenko beams.
#[derive(Parser)]
#[command(name = "beamwave", version, after_help = "Exit status: 0 done, 2 bad input or usage, 1 a run that failed.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run every stage of a pipeline, or continue where it stopped
    Run(RunArguments),
    /// Write a commented pipeline to start from
    Init(InitArguments),
    /// Validate a pipeline, and print its sizes, solver, memory and disk
    Check(PipelineArguments),
    /// Read a network into a .zarr store
    Import(ImportArguments),
    /// Generate a network into a .zarr store
    Generate(GenerateArguments),
    /// Describe a run, or a network in any readable format
    Inspect(InspectArguments),
    /// Check every chunk and table of a run, or every chunk of a store
    Verify(VerifyArguments),
    /// Write a run or a network for ParaView or as CSV, or a lattice as 3MF
    Export(ExportArguments),
    /// Draw pictures of a run, or of a network before any run
    Plot(Box<PlotArguments>),
    /// Pack a finished run into one small file
    Archive(ArchiveArguments),
    /// Make a run's folder of an archive
    Restore(RestoreArguments),
    /// Repeat the article's experiments, as tables and plots
    #[command(subcommand)]
    Study(StudyCommand),
}

#[derive(Args)]
pub struct ResourceArguments {
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// A bound on peak memory, such as 4GiB or 640MiB [default: 80% of what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
}

impl ResourceArguments {
    /// The options of a run with these threads and this memory, which continues what is in its folder.
    pub fn options(&self) -> Options {
        Options { threads: self.threads, memory: self.memory, restart: false }
    }
}

#[derive(Args)]
pub struct PipelineArguments {
    /// The pipeline file
    #[arg(default_value = templates::DEFAULT_FILE)]
    pub pipeline: PathBuf,
    /// The run's folder [default: the pipeline's path, with .out for .toml]
    #[arg(short, long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Override a key with a TOML value, as in time.steps=10 or 'load[0].force=[0,0,1]'
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_setting)]
    pub set: Vec<(String, String)>,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub target: PipelineArguments,
    /// Discard the results in the folder, and start anew
    #[arg(long)]
    pub restart: bool,
}

#[derive(Args)]
pub struct InitArguments {
    #[arg(default_value = "tap", value_parser = templates::names())]
    pub template: String,
    /// The file to write, which must not exist
    #[arg(short, long, value_name = "FILE", default_value = templates::DEFAULT_FILE)]
    pub out: PathBuf,
}

#[derive(Args)]
pub struct StoreArguments {
    /// The store to write
    #[arg(short, long, value_name = "STORE", default_value = "network.zarr")]
    pub out: PathBuf,
    /// Set a key of the pipeline. Without a pipeline, the command's own table may be left out: size=500, merge=1e-9
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_setting)]
    pub set: Vec<(String, String)>,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Args)]
pub struct ImportArguments {
    /// A network's file or folder, a table of nodes, or a pipeline (.toml)
    pub source: String,
    /// The table of edges, after a table of nodes
    pub edges: Option<String>,
    #[command(flatten)]
    pub store: StoreArguments,
}

#[derive(Args)]
pub struct GenerateArguments {
    /// paper, mikado, foam, grid, cross or lattice; or a pipeline (.toml)
    pub kind: String,
    #[command(flatten)]
    pub store: StoreArguments,
}

#[derive(Args)]
pub struct InspectArguments {
    /// A run's folder or archive, or a network's file or folder
    pub path: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Args)]
pub struct VerifyArguments {
    /// A run's folder or archive, or a .zarr store
    pub path: PathBuf,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Args)]
pub struct ExportArguments {
    /// A run's folder or archive, a network's file or folder, or a pipeline (.toml) for its network
    pub path: PathBuf,
    /// vtk, csv or 3mf [default: as -o ends, or else vtk]
    #[arg(long, value_parser = choice::<ExportFormat>)]
    pub format: Option<ExportFormat>,
    /// A folder, or a .pvd, .vtu, .csv or .3mf file [default: export/ in the run's folder]
    #[arg(short, long, value_name = "PATH")]
    pub out: Option<PathBuf>,
    /// Of displacement, rotation, velocity, force, moment, edge_energy, stress and von_mises [default: all that the run has]
    #[arg(long, value_delimiter = ',', value_parser = choice::<Quantity>)]
    pub fields: Vec<Quantity>,
    /// Only this frame, counted from 0, or back from -1
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub frame: Option<i64>,
    /// Only every N-th frame, and the last
    #[arg(long, value_name = "N")]
    pub every: Option<usize>,
    /// N points along each edge, in place of the nodes; needs the field `state`
    #[arg(long, value_name = "N")]
    pub samples: Option<usize>,
    /// Sort the rows of CSV tables by their ids, as the input has them
    #[arg(long)]
    pub by_id: bool,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Args)]
pub struct ArchiveArguments {
    /// A run's folder, which stays as it is
    pub path: PathBuf,
    /// The file to write [default: the folder's path, with .zip for .out]
    #[arg(short, long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// No value changes by more than this share of its field's largest in its frame; 0 changes none [default: 1e-4]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    pub precision: Option<f64>,
    /// Leave out the field `state`, which is exact and large
    #[arg(long)]
    pub no_state: bool,
    /// Keep the network even if the pipeline can generate it again
    #[arg(long)]
    pub with_network: bool,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Args)]
pub struct RestoreArguments {
    /// An archive, which stays as it is
    pub path: PathBuf,
    /// The folder to make, which must not exist [default: the archive's path, with .out for .zip]
    #[arg(short, long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Args)]
pub struct PlotArguments {
    /// A run's folder or archive, a network's file or folder, or a pipeline (.toml) for its network
    pub path: PathBuf,
    #[arg(long, value_parser = choice::<PlotKind>, help = kinds_of_plot())]
    pub kind: Option<PlotKind>,
    /// A folder, or for one kind a .png, .svg or .gif file [default: plots/ in the run's folder]
    #[arg(short, long, value_name = "PATH")]
    pub out: Option<PathBuf>,
    /// displacement, rotation, velocity, force, moment, edge_energy, stress or von_mises
    #[arg(long, value_parser = choice::<Quantity>)]
    pub field: Option<Quantity>,
    /// x, y, z or magnitude; of a stress, x is axial and y is bending
    #[arg(long, value_parser = choice::<Component>)]
    pub component: Option<Component>,
    /// The frame, counted from 0, or back from -1 [default: the last, or the first shape]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub frame: Option<i64>,
    /// top or warped
    #[arg(long, value_parser = choice::<View>)]
    pub view: Option<View>,
    /// The factor on the displacement in the warped view
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true)]
    pub warp: Option<f64>,
    /// The end of the colour scale
    #[arg(long, value_name = "VALUE")]
    pub limit: Option<f64>,
    /// Animate only every N-th frame
    #[arg(long, value_name = "N")]
    pub every: Option<usize>,
    /// The source of the wave front
    #[arg(long, value_name = "X,Y", value_parser = parse_pair, allow_hyphen_values = true)]
    pub center: Option<[f64; 2]>,
    /// Show only this probe; may be repeated
    #[arg(long = "probe", value_name = "NAME")]
    pub probes: Vec<String>,
    /// Divide a spectrum or a response by that of this probe
    #[arg(long, value_name = "NAME")]
    pub over: Option<String>,
    /// The direction of the waves in a dispersion plot [default: the network's long axis]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_triple, allow_hyphen_values = true)]
    pub direction: Option<[f64; 3]>,
    /// Fold a dispersion plot into the first zone of cells of this length
    #[arg(long, value_name = "LENGTH", allow_negative_numbers = true)]
    pub period: Option<f64>,
    /// The picture's width
    #[arg(long, value_name = "PIXELS")]
    pub width: Option<u32>,
    /// png or svg; an SVG chart has its numbers beside it as CSV [default: as -o ends, or else png]
    #[arg(long, value_parser = choice::<PictureFormat>)]
    pub format: Option<PictureFormat>,
    /// What stands above the picture
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub title: Option<String>,
    /// The direction from the network to the viewer
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_triple, allow_hyphen_values = true)]
    pub from: Option<[f64; 3]>,
    /// The factor on the struts' true thickness; 0 draws mere lines
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true)]
    pub thickness: Option<f64>,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Subcommand)]
pub enum StudyCommand {
    /// Orders of convergence in space and time, on the manufactured cross
    Convergence {
        /// The folder for the tables and plots
        #[arg(short, long, value_name = "DIR", default_value = "study.out")]
        out: PathBuf,
        #[command(flatten)]
        resources: ResourceArguments,
    },
    /// Error against iteration for several coarse meshes and time steps, and the network's constants
    Preconditioner {
        /// A transient pipeline with the network, supports and loads [default: a loaded synthetic paper sheet]
        pipeline: Option<PathBuf>,
        /// The folder for the tables and plots
        #[arg(short, long, value_name = "DIR", default_value = "study.out")]
        out: PathBuf,
        /// Override a key of the pipeline with a TOML value
        #[arg(long, value_name = "KEY=VALUE", value_parser = parse_setting)]
        set: Vec<(String, String)>,
        /// The cells along the longest side, for each coarse mesh
        #[arg(long, value_name = "N", value_delimiter = ',', default_value = "4,8,16,32", value_parser = value_parser!(u16).range(1..=512))]
        cells: Vec<u16>,
        /// How often to halve the pipeline's time step
        #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u32).range(..=30))]
        halvings: u32,
        #[command(flatten)]
        resources: ResourceArguments,
    },
}

/// The help of `plot --kind`.
fn kinds_of_plot() -> String {
    format!("One of {} [default: all that suit the run]", PlotKind::names().join(", "))
}

/// Splits `KEY=VALUE` at its first equals sign.
fn parse_setting(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, as in time.steps=10")?;
    Ok((key.to_owned(), value.to_owned()))
}

/// Reads two finite numbers that a comma separates.
fn parse_pair(text: &str) -> Result<[f64; 2], &'static str> {
    finite_numbers(text).ok_or("expected two numbers, as in 0,1.5")
}

/// Reads three finite numbers that commas separate.
fn parse_triple(text: &str) -> Result<[f64; 3], &'static str> {
    finite_numbers(text).ok_or("expected three numbers, as in 1,1,0")
}

/// The numbers between the commas of a `text`, if they are `N` and all finite.
fn finite_numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    let finite_number = |text: &str| text.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    let numbers: Vec<f64> = text.split(',').map(finite_number).collect::<Option<_>>()?;
    numbers.try_into().ok()
}

/// Reads an amount of memory such as `640MiB`, and returns it in bytes.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str = "expected a size such as 4GiB or 640MiB";
    let lower = text.trim().to_ascii_lowercase();
    let number = lower.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = &lower[number.len()..];
    let number: f64 = number.trim().parse().map_err(|_| EXPECTED)?;
    let bytes = number * bytes_in(unit).ok_or(EXPECTED)?;
    if !(1.0..1e18).contains(&bytes) {
        return Err(EXPECTED);
    }
    Ok(bytes as u64)
}

/// The bytes in a `unit` that is spelled in lower case.
///
/// `GiB` and, as in Slurm, `G` are powers of 1024, and `GB` is a power of 1000.
fn bytes_in(unit: &str) -> Option<f64> {
    if matches!(unit, "" | "b") {
        return Some(1.);
    }
    let (prefix, suffix) = unit.split_at_checked(1)?;
    let power = "kmgt".find(prefix)? as i32 + 1;
    match suffix {
        "" | "ib" => Some(1024f64.powi(power)),
        "b" => Some(1000f64.powi(power)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_binary_and_decimal_units() {
        let sizes = ["640MiB", "1.5 gib", "2G", "2GB", "4096", "1e3kB"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [640 << 20, 3 << 29, 2 << 30, 2_000_000_000, 4096, 1_000_000]);
        for text in ["", "GiB", "-1GiB", "0", "4XB", "4GiBs", "1e30", "4é"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
