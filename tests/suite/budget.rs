//! How memory is spent: it changes the solver's arrangement, and never the answer.

use crate::frames;
use crate::support::{Sandbox, assert_close, repository, run_arguments};

#[test]
fn the_least_budget_spills_factors_and_an_ample_one_makes_a_single_factor_with_the_same_answer() {
    let (sandbox, pipeline) = (Sandbox::new(), repository("benches/sheet.toml").display().to_string());
    let settings = ["network.generate.size=1000", "time.steps=20", "output={precision='f64',every=20,report=false}"];
    let run = |out: &str, memory: &str| {
        sandbox.beamwave(
            &[&run_arguments(&pipeline, out, &settings)[..], &["--threads", "2", "--memory", memory]].concat(),
        )
    };
    let figure =
        |out: &str, name: &str| sandbox.json(&format!("{out}/summary.json"))["solver_figures"][name].as_u64().unwrap();
    run("ample", "2GiB").expect(0, &[]);
    assert_eq!((figure("ample", "subdomains"), figure("ample", "spilled_factor_bytes")), (1, 0));
    assert!(sandbox.json("ample/summary.json")["mean_iterations"].as_f64().unwrap() <= 7.);

    run("tight", "40MiB").expect(2, &["give at least --memory"]);
    run("tight", "85MiB").expect(0, &[]);
    assert!(figure("tight", "subdomains") > 1 && figure("tight", "spilled_factor_bytes") > 0);
    let [ample, tight] = ["ample", "tight"].map(|out| frames::motion(&sandbox.path(out)));
    (0..2).for_each(|field| assert_close(&tight[field], &ample[field], 1e-6));
}
