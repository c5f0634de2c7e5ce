//! Runs on Abaqus input files, whose masses, releases and supports apply.

use std::f64::consts::TAU;

use crate::support::{Sandbox, assert_each_close, columns};

/// EA = 1e6 and EI = 1e3, without mass.
const SECTION: &str = "*Beam General Section, elset=all, density=0\n1, 1e-3, 0, 1e-3, 2e-3\n0, 0, -1\n1e6, 4e5\n";

fn sandbox(deck: &str, pipeline: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model.inp", deck);
    sandbox.write("model.toml", format!("network.file = 'model.inp'\noutput.report = false\n{pipeline}"));
    sandbox
}

#[test]
fn a_release_makes_a_clamped_beam_a_propped_one_also_when_it_is_cut_or_stored() {
    let deck = format!(
        "*Node\n1, 0, 0\n2, 1, 0\n3, 2, 0\n*Element, type=B23, elset=all\n1, 1, 2\n2, 2, 3\n{SECTION}\
         *Release\n2, S2, M1\n*Boundary\n1, 1, 6\n3, 1, 6\n"
    );
    let pipeline = "analysis = 'static'\nload = [{ kind = 'point', nodes = [2], force = [0, -8, 0] }]\n\
                    probe = [{ name = 'middle', node = 2 }]";
    let sandbox = sandbox(&deck, pipeline);
    let stored = ["network.file=whole/network.zarr", "network.subdivide=3"];
    for (out, settings) in [("whole", &[][..]), ("cut", &stored)] {
        sandbox.run("model.toml", out, settings).expect(0, &["the file's hinge takes 1 edge"]);
        assert_each_close(&columns(&sandbox.path(out).join("probes.csv"))["middle.uy"], &[-7. * 8. * 8. / 768e3], 1e-5);
    }
}

#[test]
fn a_mass_on_a_plane_cantilever_has_only_its_modes_in_the_plane() {
    let deck = format!(
        "*Node\n1, 0, 0\n2, 2, 0\n*Element, type=B23, elset=all\n1, 1, 2\n{SECTION}\
         *Element, type=MASS, elset=lump\n2, 2\n*Mass, elset=lump\n5\n"
    );
    let sandbox = sandbox(&deck, "analysis = 'modes'\nmodes.count = 2\nsupport = [{ nodes = [1] }]");
    sandbox.run("model.toml", "out", &[]).expect(0, &[]);
    let expected = [3e3 / 8., 1e6 / 2.].map(|stiffness: f64| (stiffness / 5.).sqrt() / TAU);
    assert_each_close(&columns(&sandbox.path("out/modes.csv"))["frequency"], &expected, 1e-5);
    let lost = "warning: the export lacks the network's point masses and restraint to the x-y plane";
    sandbox.beamwave(&["export", "model.inp", "-o", "model.vtp"]).expect(0, &[lost]);
}

#[test]
fn a_tripod_of_trusses_follows_from_statics() {
    let deck = "*Node, nset=feet\n1, 3, 0, 0\n2, 0, 3, 0\n3, 0, 0, 0\n*Node\n4, 0, 0, 4\n\
                *Element, type=T3D2, elset=all\n1, 1, 4\n2, 2, 4\n3, 3, 4\n*Solid Section, elset=all, material=m\n0.5\n\
                *Material, name=m\n*Elastic\n2000, 0.3\n*Boundary\nfeet, PINNED\n";
    let pipeline = "analysis = 'static'\nload = [{ kind = 'point', nodes = [4], force = [3, 0, 0] }]\n\
                    probe = [{ name = 'top', node = 4 }]";
    let sandbox = sandbox(deck, pipeline);
    sandbox.run("model.toml", "out", &[]).expect(0, &[]);
    // The bars carry -5, 0 and 4, and the work of the load is the sum of N² l / EA.
    assert_each_close(&columns(&sandbox.path("out/probes.csv"))["top.ux"], &[(125. + 64.) / 3e3], 1e-7);
}
