//! The operator, the preconditioner and a whole step, against the machine's memory bandwidth.
//!
//! `cargo bench --features internals --bench kernels -- [KEY=VALUE]...` overrides keys of `benches/sheet.toml`.

use std::hint::black_box;
use std::path::Path;

use beamwave::internals::kernels::{measure, median};
use beamwave::{Options, Pipeline, Result};

/// Reads all of `data`, from four places at once, since one stream of reads does not use the whole bandwidth.
fn read_in_four_streams(data: &[u64]) {
    let quarter = |index: usize| &data[index * data.len() / 4..][..data.len() / 4];
    let side_by_side = quarter(0).iter().zip(quarter(1)).zip(quarter(2)).zip(quarter(3));
    black_box(side_by_side.fold(0, |sum, (((a, b), c), d)| sum ^ a ^ b ^ c ^ d));
}

/// The bytes a second that so many `threads` read from memory.
fn bandwidth(threads: usize) -> Result<f64> {
    let data = vec![1u64; 1 << 27];
    let seconds = median(7, &mut || {
        std::thread::scope(|scope| {
            for share in data.chunks(data.len().div_ceil(threads)) {
                scope.spawn(move || read_in_four_streams(share));
            }
        });
        Ok(())
    })?;
    Ok(size_of_val(&data[..]) as f64 / seconds)
}

fn main() -> Result<()> {
    let mut pipeline = Pipeline::load("benches/sheet.toml")?;
    pipeline.set("network.generate.size", "4000")?.set("solver.kind", "'multilevel'")?;
    for argument in std::env::args() {
        if let Some((key, value)) = argument.split_once('=') {
            pipeline.set(key, value)?;
        }
    }
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a scratch folder");
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let step_on_one = measure_and_print(&pipeline, 1, scratch.path())?;
    let step_on_all = measure_and_print(&pipeline, cores, scratch.path())?;
    println!("all threads take a step {:.2} times as fast as one", step_on_one / step_on_all);
    Ok(())
}

/// Times the kernels on so many `threads`, and prints their rates. Returns the seconds of a step.
fn measure_and_print(pipeline: &Pipeline, threads: usize, scratch: &Path) -> Result<f64> {
    let mut options = Options::default();
    options.threads = Some(threads);
    let bandwidth = bandwidth(threads)?;
    let measured = measure(pipeline, &options, scratch)?;
    let nodes = measured.nodes;
    let edges = measured.edges;
    let rate = |bytes: f64, seconds: f64| {
        let rate = bytes / seconds;
        format!("{:.1} GB/s, {:.0}% of the bandwidth", rate / 1e9, 100. * rate / bandwidth)
    };
    let nanoseconds_each = |seconds: f64, count: usize| 1e9 * seconds / count as f64;
    println!("{threads} thread(s), {nodes} nodes, {edges} edges, memory bandwidth {:.1} GB/s", bandwidth / 1e9);

    let operator = nanoseconds_each(measured.operator, edges);
    let operator_rate = rate(measured.operator_bytes as f64, measured.operator);
    println!("  operator        {operator:7.1} ns an edge, {operator_rate}");
    let scalar_operator = nanoseconds_each(measured.scalar_operator, edges);
    println!("  scalar operator {scalar_operator:7.1} ns an edge");

    // The preconditioner reads its factor twice, and passes over two vectors of 48 bytes a node.
    let preconditioner_bytes = 2. * measured.factor_bytes as f64 + 96. * nodes as f64;
    let preconditioner = nanoseconds_each(measured.preconditioner, nodes);
    let preconditioner_rate = rate(preconditioner_bytes, measured.preconditioner);
    println!("  preconditioner  {preconditioner:7.1} ns a node,  {preconditioner_rate}");

    let step = nanoseconds_each(measured.step, nodes) / 1e3;
    println!("  step            {step:7.2} µs a node,  {} iterations", measured.iterations);
    Ok(measured.step)
}
