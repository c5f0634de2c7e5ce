//! Runs on Abaqus input files, whose masses, releases and supports apply.

use std::f64::consts::TAU;

use crate::support::{Sandbox, assert_each_close, columns};

/// A section with EA = 1e6 and EI = 1e3, without mass.
const SECTION: &str = "*Beam General Section, elset=all, density=0\n1, 1e-3, 0, 1e-3, 2e-3\n0, 0, -1\n1e6, 4e5\n";

/// A sandbox with the `deck` as `model.inp`, and a `model.toml` for it that has the further keys in `pipeline`.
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
        let deflection = sandbox.answer(out).column("probes.csv", "middle.uy");
        assert_each_close(&deflection, &[-7. * 8. * 8. / 768e3], 1e-5);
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
    let at_nodes_only = sandbox.run("model.toml", "out", &[]).expect(0, &[]);
    assert!(!at_nodes_only.stderr.contains("round bars"));
    let loaded = ["load=[{ kind = 'line', force = [1, 0, 0] }]"];
    sandbox.run("model.toml", "bent", &loaded).expect(0, &["warning: the file's truss elements"]);
    sandbox.run("model.toml", "modes", &["analysis=modes", "material.density=1"]).expect(0, &["sideways modes"]);
    // The bars carry -5, 0 and 4, and the work of the load is the sum of N² l / EA.
    assert_each_close(&columns(&sandbox.path("out/probes.csv"))["top.ux"], &[(125. + 64.) / 3e3], 1e-7);
}

/// The deck of a steel cantilever of this `length` along x, which is one element of this `kind` with three nodes.
///
/// `section` is the text that follows `*Beam`.
fn cantilever(length: f64, kind: &str, section: &str) -> String {
    format!(
        "*Node\n1, 0\n2, {}\n3, {length}\n*Element, type={kind}, elset=all\n1, 1, 2, 3\n\
         *Material, name=steel\n*Elastic\n210e9, 0.3\n*Beam {section}\n*Boundary\n1, 1, 6\n",
        0.5 * length
    )
}

#[test]
fn cantilevers_bend_as_their_sections_say_in_either_dialect() {
    let section = |rest: &str| format!("Section, elset=all, material=steel, section={rest}\n0, 0, 1");
    let cone = "General Section, elset=all, section=CIRC, taper\n0.02\n0.01\n0.6, 0.8, 0\n210e9, 80.77e9";
    // Each is PL³/3EI + PL/kGA, with Cowper's k. A cone that halves its radius bends twice as far as its root would.
    let cases = [
        (cantilever(1., "B32R", &section("CIRC\n0.02")), -2.0215e-2),
        (cantilever(1., "B32R", &section("CIRC\n0.02, 0.04")), -2.528e-3),
        (cantilever(1., "B32R", &section("RECT\n0.02")), -1.1908e-2),
        (cantilever(1., "B32", &section("RECTANGULAR\n0.02, 0.04")), -1.4899e-3),
        (cantilever(1., "B32", cone), -2.528e-3),
        (cantilever(0.8, "B32", &section("BOX\n0.2, 0.2, 0.004, 0.012, 0.004, 0.012")), -2.46e-6),
    ];
    let pipeline = "analysis = 'static'\nload = [{ kind = 'point', nodes = [3], force = [0, -100, 0] }]\n\
                    probe = [{ name = 'tip', node = 3 }]";
    for (deck, expected) in cases {
        let sandbox = sandbox(&deck, pipeline);
        sandbox.run("model.toml", "out", &[]).expect(0, &[]);
        assert_each_close(&columns(&sandbox.path("out/probes.csv"))["tip.uy"], &[expected], 3e-3);
    }
}

#[test]
fn releasing_all_moments_of_a_plane_beam_keeps_it_in_its_plane() {
    let deck = "*Node\n1, 0\n2, 3\n3, 6\n*Element, type=B21, elset=all\n1, 1, 2\n2, 2, 3\n\
                *Material, name=steel\n*Elastic\n210e9, 0.3\n*Density\n7850\n\
                *Beam Section, elset=all, material=steel, section=I\n0.15, 0.3, 0.15, 0.15, 0.0107, 0.0107, 0.0071\n\
                *Release\n1, S1, ALLM\n2, S2, ALLM\n*Boundary\n1, 1, 6\n3, 1, 6\n";
    let sandbox = sandbox(deck, "analysis = 'modes'\nmodes.count = 5");
    sandbox.run("model.toml", "out", &[]).expect(0, &[]);
    // Four of a pinned Timoshenko beam, and the first of the bar.
    let expected = [27.567, 105.36, 221.8, 364.43, 431.02];
    assert_each_close(&columns(&sandbox.path("out/modes.csv"))["frequency"], &expected, 1e-3);
}

#[test]
fn a_crossed_brace_is_stiffer_once_its_beams_are_joined() {
    let sandbox = Sandbox::new();
    sandbox.write("brace/nodes.csv", "x,y\n0,0\n0,10\n20,0\n20,10\n");
    sandbox.write("brace/edges.csv", "node1,node2,radius\n0,3,0.5\n1,2,0.5\n2,3,0.5\n");
    let pipeline = "analysis = 'static'\noutput.report = false\nnetwork = { file = 'brace', join_beams = true }\n\
                    material = { youngs_modulus = 210e3, poisson_ratio = 0.3 }\nsupport = [{ face = 'xmin' }]\n\
                    load = [{ kind = 'point', nodes = [3], force = [0, -1, 0] }]\nprobe = [{ name = 'tip', node = 3 }]";
    sandbox.write("brace.toml", pipeline);
    sandbox.run("brace.toml", "out", &[]).expect(0, &["joined beams that cross or touch at 1 place"]);
    // The deflection of the same frame with a node at the crossing.
    assert_each_close(&columns(&sandbox.path("out/probes.csv"))["tip.uy"], &[-0.029681], 1e-4);
}
