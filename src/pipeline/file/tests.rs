use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::document::Document;
use super::tables::PipelineTables;
use super::text::read_text;
use crate::beam::Tau;
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Model, Phase, Selector};
use crate::solver::SolverKind;
use crate::system::Regime;

const BASE: &str = r#"[network]
file = "net"

[[support]]
face = "ymax"
fix = ["ux", "rz"]

[[load]]
kind = "line"
force = [0, 0, "2*t"]

[time]
step = 0.1
end = 0.3
"#;

fn resolve(text: &str, settings: &[(&str, &str)]) -> Result<(Model, Regime)> {
    let mut document = Document::parse("p.toml", text)?;
    for (key, value) in settings {
        document.set(key, value)?;
    }
    let tables: PipelineTables = document.read(std::path::Path::new(""))?;
    let model = tables.model().map_err(|error| document.locate(error))?;
    let analysis = tables.analysis().map_err(|error| document.locate(error))?;
    Ok((model, analysis.regime()))
}

fn model(text: &str, settings: &[(&str, &str)]) -> Result<Model> {
    resolve(text, settings).map(|(model, _)| model)
}

fn phases(settings: &[(&str, &str)]) -> Vec<(f64, usize)> {
    let (_, regime) = resolve(BASE, settings).unwrap();
    regime.time_steps().unwrap().phases.iter().map(|&Phase { step, steps }| (step, steps)).collect()
}

#[track_caller]
fn assert_refused(outcome: Result<Model>, expected: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains(expected), "`{expected}` is not in: {error}");
}

#[test]
fn a_file_gives_its_model_and_the_defaults() {
    let model = model(BASE, &[]).unwrap();
    assert_eq!(phases(&[]), [(0.1, 3)]);
    assert!(matches!(model.supports[0].selector, Selector::Face { axis: 1, upper: true }));
    assert_eq!(model.supports[0].fixed, 0b100001);
    assert_eq!(model.loads[0].values.each_ref().map(|value| value.at_time(4.)), [0., 0., 8., 0., 0., 0.]);
    assert_eq!(model.degree, 3);
    assert_eq!(model.tau, Tau::Auto);
    assert_eq!(model.solver.kind, SolverKind::Auto);
    assert_eq!(model.solver.tolerance, 1e-8);
}

#[test]
fn a_phase_ends_at_the_first_step_that_reaches_its_end() {
    let list = "[{step = 0.1, steps = 1e1}, {step = 0.5, end = 2.2}, {step = 0.1, end = 3.2}]";
    assert_eq!(phases(&[("time.phase", list)]), [(0.1, 10), (0.5, 3), (0.1, 7)]);
}

#[test]
fn mistakes_give_line_key_and_cause() {
    for (old, new, expected) in [
        ("step =", "stepp =", "p.toml, line 13: time.stepp: unknown key `stepp`; did you mean `step`?"),
        ("[time]", "[Time]", "line 12: Time: unknown key `Time`; did you mean `time`?"),
        ("\"line\"", "\"pressure\"", "unknown value `pressure`. Known here: line, body, point, tap"),
        ("file", "grammage", "unknown key `grammage`. Known here: file, "),
        ("file", "fiel", "line 2: network.fiel: unknown key `fiel`; did you mean `file`?"),
        ("\"line\"", "\"lien\"", "line 9: load[0].kind: unknown value `lien`; did you mean `line`?"),
        ("kind = \"line\"\n", "", "line 8: load[0]: missing key `kind`"),
        ("[[load]]", "[load]", "line 8: load: found a table, expected a list; a table that may repeat takes double"),
        ("0, 0, ", "0, 0, 1,5, ", "line 10: load[0].force: found 5 entries, expected fewer"),
        ("0, 0, ", "0, ", "line 10: load[0].force: found 2 entries"),
        ("\"2*t\"", "\n\n\"2t\"", "line 12: load[0].force[2]: at character 2 of the formula"),
        ("\"2*t\"", "nan", "line 10: load[0].force[2]: the number must be finite"),
        ("0.1", "-0.1", "line 13: time.step: must be positive"),
        ("0.1", "\"fast\"", "line 13: time.step: found string \"fast\", expected a number"),
        ("0.1", "0,1", "line 13"),
        ("0.1", "0,1", "decimals take a point"),
        ("0.1", "1.0D-01", "exponent with e"),
        ("0.1", ".1", "a digit on each side"),
        ("\"net\"", "“net”", "typographic"),
        ("\"net\"", r#""C:\data\net""#, "forward slashes"),
        ("end = 0.3", "end = 0.3\nsteps = 3", "line 12: time: give either `steps` or `end`"),
        ("end = 0.3", "steps = 2.5", "line 14: time.steps: found number `2.5`, expected a whole number"),
        ("end = 0.3", "end = 1e300", "line 14: time.end: takes over"),
        ("end = 0.3", "end = 1\nend = 2", "line 15: duplicate key"),
        ("fix", "rim = 0.1\nfix", "line 6: support[0].rim: give either `face` or `rim`"),
        ("face = \"ymax\"", "where = \"x < t\"", "line 5: support[0].where: a selection cannot depend on t"),
        ("fix", "rotation = [0, 0, \"tx\"]\nfix", "line 6: support[0].rotation: tx, ty and tz exist on edges"),
        ("fix", "rotation = [1, 0, 0]\nfix", "line 6: support[0].rotation[0]: gives rx a value"),
        ("\"line\"", "\"tap\"", "line 8: load[0]: a tap needs `width`"),
        ("force", "width = 1\nforce", "line 10: load[0].width: belongs to"),
        ("[time]", "[method]\ndegree = 7\n[time]", "line 13: method.degree: must be from 1 to 6"),
        ("[time]", "[[probe]]\nname = \"a\"\n[time]", "line 12: probe[0]: give either `at` or `node`"),
    ] {
        assert_refused(model(&BASE.replacen(old, new, 1), &[]), expected);
    }
}

#[test]
fn overrides_reach_into_lists_and_displace_their_rivals() {
    let settings = [
        ("time.steps", "7"),
        ("solver.kind", "direct"),
        ("load.0.force[0]", "t + 1"),
        ("support.rim", "0.1"),
        ("support[0].fix", ""),
        ("load[1]", "{kind = 'body', force = [1, 2, 3]}"),
    ];
    let model = model(BASE, &settings).unwrap();
    assert_eq!(phases(&settings), [(0.1, 7)]);
    assert_eq!(model.solver.kind, SolverKind::Direct);
    assert_eq!([0, 1].map(|load| model.loads[load].values[0].at_time(2.)), [3., 1.]);
    assert!(matches!(model.supports[0].selector, Selector::Rim(0.1)));
    assert_eq!(model.supports[0].fixed, 63);
}

#[test]
fn a_bad_override_is_blamed_rather_than_the_file() {
    for (key, value, expected) in [
        ("time.step", "-1", "--set time.step=-1: time.step: must be positive"),
        ("solver.tolerence", "1e-3", "--set solver.tolerence=1e-3: solver.tolerence: unknown key"),
        ("load[3].force", "[0,0,1]", "`load` has 1 entries"),
        ("load[0].force", "[0,0", "--set load[0].force=[0,0: "),
        ("time.step.x", "1", "single value"),
        ("time.scheme", "", "no `scheme` to remove"),
        ("time..step", "1", "must look like"),
    ] {
        assert_refused(model(BASE, &[(key, value)]), expected);
    }
}

#[test]
fn another_layers_key_gets_the_nearest_line() {
    let document = Document::parse("p.toml", BASE).unwrap();
    let located = |key| document.locate(Error::input("cause").at_key(key)).to_string();
    assert_eq!(located("support[0].face"), "p.toml, line 5: support[0].face: cause");
    assert_eq!(located("load[0].where"), "p.toml, line 8: load[0].where: cause");
    assert_eq!(located("material"), "p.toml: material: cause");
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let text = format!("# Größe in µm\n{BASE}");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    let folder = tempfile::tempdir().unwrap();
    for bytes in [
        marked.clone().into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
        text.chars().map(|c| c as u8).collect(),
    ] {
        std::fs::write(folder.path().join("p.toml"), bytes).unwrap();
        assert_eq!(read_text(&folder.path().join("p.toml")).unwrap(), text);
    }
    std::fs::write(folder.path().join("p.toml"), encoding_rs::SHIFT_JIS.encode("name = \"表\"").0).unwrap();
    assert!(read_text(&folder.path().join("p.toml")).unwrap_err().to_string().contains("save it as UTF-8"));
}

#[test]
fn the_resolved_pipeline_reads_back_as_itself() {
    let resolved = Document::parse("p.toml", BASE).unwrap().read(std::path::Path::new("")).unwrap().resolved();
    assert_eq!(resolved["method"]["degree"], 3);
    let text = toml::to_string(&resolved).unwrap();
    assert_eq!(Document::parse("p.toml", &text).unwrap().read(std::path::Path::new("")).unwrap().resolved(), resolved);
}

#[test]
fn deep_nesting_is_refused() {
    for text in [format!("a = {}", "[".repeat(100_000)), format!("{}a = 1", "a.".repeat(100_000))] {
        assert_refused(model(&text, &[]), "p.toml, line 1");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_edit_is_read_or_refused_with_the_files_name(
        at in 0..BASE.len(),
        cut in 0..12usize,
        insert in prop::sample::select(vec!["", "[", "]", "\"", "\n", "=", "-", "1e999", "é", ".", "{", "0"]),
    ) {
        let text = format!("{}{insert}{}", &BASE[..at], &BASE[BASE.len().min(at + cut)..]);
        if let Err(error) = model(&text, &[]) {
            prop_assert!(error.to_string().starts_with("p.toml"), "{}", error);
        }
    }
}
