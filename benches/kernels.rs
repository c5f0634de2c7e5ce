//! The operator, the preconditioner and a whole step, against the machine's memory bandwidth.
//!
//! `cargo bench --features internals --bench kernels -- [KEY=VALUE]...` overrides keys of `benches/sheet.toml`.

use std::hint::black_box;

use beamwave::internals::kernels::{measure, median};
use beamwave::{Options, Pipeline, Result};

/// The bytes a second that `threads` read from memory, each from several places at once.
fn bandwidth(threads: usize) -> Result<f64> {
    let data = vec![1u64; 1 << 27];
    let read = |share: &[u64]| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|i| &share[i * share.len() / 4..][..share.len() / 4]);
        black_box(a.iter().zip(b).zip(c).zip(d).fold(0, |sum, (((a, b), c), d)| sum ^ a ^ b ^ c ^ d));
    };
    let seconds = median(7, &mut || {
        std::thread::scope(|scope| {
            data.chunks(data.len().div_ceil(threads)).for_each(|share| _ = scope.spawn(move || read(share)))
        });
        Ok(())
    })?;
    Ok(size_of_val(&data[..]) as f64 / seconds)
}

fn main() -> Result<()> {
    let mut pipeline = Pipeline::load("benches/sheet.toml")?;
    pipeline.set("network.generate.size", "4000")?.set("solver.kind", "'multilevel'")?;
    for argument in std::env::args() {
        argument.split_once('=').map(|(key, value)| pipeline.set(key, value)).transpose()?;
    }
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a scratch folder");
    let mut steps = Vec::new();
    for threads in [1, std::thread::available_parallelism().map_or(1, usize::from)] {
        let mut options = Options::default();
        options.threads = Some(threads);
        let peak = bandwidth(threads)?;
        let t = measure(&pipeline, &options, scratch.path())?;
        let rate = |bytes: f64, seconds: f64| {
            format!("{:.1} GB/s, {:.0}% of the bandwidth", bytes / seconds / 1e9, 100. * bytes / seconds / peak)
        };
        let per_edge = 1e9 / t.edges as f64;
        let per_node = 1e9 / t.nodes as f64;
        println!("{threads} thread(s), {} nodes, {} edges, memory bandwidth {:.1} GB/s", t.nodes, t.edges, peak / 1e9);
        println!(
            "  operator        {:7.1} ns an edge, {}",
            t.operator * per_edge,
            rate(t.operator_bytes as f64, t.operator)
        );
        println!("  scalar operator {:7.1} ns an edge", t.scalar_operator * per_edge);
        let factors = 2. * t.factor_bytes as f64 + 96. * t.nodes as f64;
        println!(
            "  preconditioner  {:7.1} ns a node,  {}",
            t.preconditioner * per_node,
            rate(factors, t.preconditioner)
        );
        println!("  step            {:7.2} µs a node,  {} iterations", t.step * per_node / 1e3, t.iterations);
        steps.push(t.step);
    }
    println!("all threads take a step {:.2} times as fast as one", steps[0] / steps[1]);
    Ok(())
}
