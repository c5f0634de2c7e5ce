//! 3MF files, written as the beam lattice specification describes them.

use std::f64::consts::PI;
use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;

const IMPORT: &str = "file = 'a.3mf'\n[material]\nyoungs_modulus = 1\npoisson_ratio = 0\ndensity = 1\n";
const LATTICE: &str = r#"<object id="1" name="bent"><mesh><vertices>
<vertex x="0" y="0" z="0"/><vertex x="4" y="0" z="0"/><vertex x="9" y="9" z="9"/><vertex x="4" y="3" z="0"/>
<vertex x="4" y="3" z="1"/></vertices>
<l:beamlattice radius="0.5" minlength="0.01"><l:beams>
<l:beam v1="0" v2="1"/><l:beam v1="1" v2="3" r1="0.2"/>
<l:beam v1="3" v2="4" r1="0.2" r2="0.1"/></l:beams>
<l:beamsets><l:beamset name="thin &amp; short"><l:ref index="1"/><l:ref index="2"/></l:beamset></l:beamsets>
</l:beamlattice></mesh></object>"#;
const ONCE: &str = r#"<item objectid="1"/>"#;

/// The XML of a part with these `objects`, and these `items` in its build.
fn model(objects: &str, items: &str) -> String {
    format!(
        r#"<?xml version="1.0"?><model unit="micron" xmlns:other="urn:vendor"
xmlns:l="http://schemas.microsoft.com/3dmanufacturing/beamlattice/2017/02"><resources>{objects}</resources>
<build>{items}</build></model>"#
    )
}

/// A ZIP archive of `parts`, each given by its name and its text.
fn archive(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        zip.start_file(name, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored)).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A folder with the file `a.3mf`, whose only part has these `objects` and `items`.
fn folder(objects: &str, items: &str) -> TestFolder {
    let folder = TestFolder::with(&[]);
    folder.write("a.3mf", archive(&[("3D/3dmodel.model", &model(objects, items))]));
    folder
}

/// The radius at the start of each edge, from EA with E = 1.
fn radii(network: &Network) -> Vec<f64> {
    beams(network).values().map(|beam| (beam.stiffness[0] / PI).sqrt()).collect()
}

#[test]
fn radii_tapers_sets_and_the_unit_are_read() {
    let network = folder(LATTICE, ONCE).into_network(IMPORT);
    assert_eq!(pairs(&network), [[0, 1], [1, 3], [3, 4]]);
    assert_close(&radii(&network), &[0.5, 0.2, 0.2], 1e-14);
    let tapers: Vec<f64> = beams(&network).values().map(|beam| beam.taper).collect();
    assert_close(&tapers, &[1., 1., 0.5], 1e-14);
    assert_eq!(crate::network::groups::names(&network.header.groups), ["thin & short"]);
    assert_eq!(network.header.length_unit.as_deref(), Some("µm"));
    assert_warns(&network, &[]);
}

#[test]
fn components_and_items_are_placed_in_that_order_also_from_another_part() {
    let turned = r#"<object id="7"><components>
<component objectid="1" p:path="/3D/My%20Parts.model" transform="0 1 0 -1 0 0 0 0 1 10 0 0"/></components></object>"#;
    let root = model(turned, r#"<item objectid="7" transform="2 0 0 0 2 0 0 0 2 0 0 5"/><item objectid="7"/>"#);
    let link = r#"<Relationships><Relationship Target="/main.model" Type="x/3dmodel"/></Relationships>"#;
    let folder = TestFolder::with(&[]);
    let other = model(LATTICE, "");
    folder.write("a.3mf", archive(&[("_rels/.rels", link), ("main.model", &root), ("3D/my parts.model", &other)]));
    let network = folder.prepare(IMPORT);
    assert_eq!(beams(&network)[&1].ends, [[20., 8., 5.], [14., 8., 5.]]);
    assert_eq!(beams(&network)[&4].ends, [[10., 4., 0.], [7., 4., 0.]]);
    assert_close(&radii(&network), &[1., 0.4, 0.4, 0.5, 0.2, 0.2], 1e-14);
}

#[test]
fn what_is_not_modelled_is_named() {
    let more = r#"</vertices><triangles><triangle v1="0" v2="1" v3="2"/></triangles>"#;
    let all = LATTICE
        .replace("</vertices>", more)
        .replace("minlength=", r#"b2:ballmode="all" clippingmode="inside" minlength="#);
    assert_warns(&folder(&all, ONCE).into_network(IMPORT), &["1 triangles", "balls", "clipping"]);
    let with_short_beam = folder(&LATTICE.replace("0.01", "2"), ONCE).into_network(IMPORT);
    assert_warns(&with_short_beam, &["1 beam (id 2) below `minlength`"]);
    let stretched = folder(LATTICE, r#"<item objectid="1" transform="4 0 0 0 1 0 0 0 1 0 0 0"/>"#).into_network(IMPORT);
    assert_close(&radii(&stretched), &[0.5, 0.4, 0.4], 1e-14);
    assert_warns(&stretched, &["elliptic"]);
}

#[test]
fn elements_and_attributes_that_are_not_read_are_named() {
    let more = r#"<other:beam v1="0" v2="4"/><beam xmlns="urn:vendor" v1="0" v2="4"/></l:beams>"#;
    let objects =
        LATTICE.replace("</l:beams>", more).replace(r#"r1="0.2"/>"#, r#"r1="0.2" pid="3" other:r2="1" r3="1"/>"#);
    let network = folder(&objects, ONCE).into_network(IMPORT);
    assert_close(&radii(&network), &[0.5, 0.2, 0.2], 1e-14);
    assert_warns(
        &network,
        &["`<other:beam>`", "`<beam>`", "`<beam pid>` ([material]", "`<beam other:r2>`", "`<beam r3>`"],
    );
}

#[test]
fn supports_for_printing_are_left_out_and_keep_their_ids() {
    let support = |kind: &str| LATTICE.replace(r#"id="1""#, &format!(r#"id="2" type="{kind}""#));
    let both = format!(r#"<item objectid="2"/>{ONCE}"#);
    for kind in ["solidsupport", "support", "other"] {
        let network = folder(&(support(kind) + LATTICE), &both).into_network(IMPORT);
        assert_eq!(pairs(&network), [[5, 6], [6, 8], [8, 9]]);
        assert_warns(&network, &["left out 3 beams", kind]);
    }
    folder(&support("solidsupport"), r#"<item objectid="2"/>"#)
        .refuses(IMPORT, &["no beam lattice", "left out 3 beams"]);
    folder(&support("scaffold"), "").refuses(IMPORT, &["the type `scaffold`"]);
}

#[test]
fn a_stand_in_gives_way_to_its_full_model_and_an_unknown_extension_must_not_be_required() {
    let stand_in = LATTICE.replace("0.5", "2").replace("name=\"bent\"", "pa:modelresolution=\"obfuscated\"");
    folder(&stand_in, ONCE).refuses(IMPORT, &["stand-in"]);
    let alternatives = r#"</mesh><pa:alternatives><pa:alternative objectid="9" path="/gone" modelresolution="lowres"/>
<pa:alternative objectid="1" path="/3D/full.model"/></pa:alternatives>"#;
    let root = model(&stand_in.replace("</mesh>", alternatives), ONCE);
    let folder = TestFolder::with(&[]);
    folder.write("a.3mf", archive(&[("3D/3dmodel.model", &root), ("3D/full.model", &model(LATTICE, ""))]));
    assert_close(&radii(&folder.prepare(IMPORT)), &[0.5, 0.2, 0.2], 1e-14);

    let demanding = model(LATTICE, ONCE).replace("unit=", "requiredextensions=\"l other\" unit=");
    folder.write("a.3mf", archive(&[("3D/3dmodel.model", &demanding)]));
    folder.refuses(IMPORT, &["line 1", "requires the extension urn:vendor"]);
}

#[test]
fn beams_that_cross_are_named_with_the_key_that_joins_them() {
    let both = format!(r#"{ONCE}<item objectid="1" transform="1 0 0 0 1 0 0 0 1 1 -1 0"/>"#);
    let apart = folder(&LATTICE.replace("v1=\"0\" v2=\"1\"", "v1=\"0\" v2=\"3\""), ONCE).into_network(IMPORT);
    assert_warns(&apart, &[]);
    let folder = folder(&LATTICE.replace("<vertex x=\"0\" y=\"0\"", "<vertex x=\"0\" y=\"3\""), &both);
    assert!(folder.prepare(IMPORT).header.warnings[0].contains("network.join_beams = true"));
    assert_warns(&folder.prepare(&format!("join_beams = true\n{IMPORT}")), &[]);
}

#[test]
fn bad_files_are_refused_with_their_line() {
    folder(&LATTICE.replace("v2=\"3\"", "v2=\"5\""), ONCE)
        .refuses(IMPORT, &["3dmodel.model: line 6", "has 5 vertices"]);
    folder(LATTICE, r#"<item objectid="2"/>"#).refuses(IMPORT, &["object 2: there is no such object"]);
    folder(LATTICE, "").refuses(IMPORT, &["no beam lattice"]);
    // An object that holds nine copies of an inner one.
    let holding = |id: usize, inner: usize| {
        let components = format!(r#"<component objectid="{inner}"/>"#).repeat(9);
        format!(r#"<object id="{id}"><components>{components}</components></object>"#)
    };
    folder(&holding(1, 1), ONCE).refuses(IMPORT, &["contains itself"]);
    let copies: String = (2..20).map(|id| holding(id, id - 1)).collect();
    folder(&(copies + LATTICE), r#"<item objectid="19"/>"#).refuses(IMPORT, &["the limit is 4e9"]);
}

#[test]
fn a_damaged_or_swelling_archive_is_refused() {
    let folder = TestFolder::with(&[]);
    let whole = archive(&[("3D/3dmodel.model", &model(LATTICE, ONCE))]);
    let write_altered = |mark: &[u8], offset: usize, byte: u8| {
        let mut bytes = whole.clone();
        let start = memchr::memmem::find(&whole, mark).unwrap();
        bytes[start + offset] = byte;
        folder.write("a.3mf", bytes);
    };
    write_altered(b"x=\"4\"", 3, b'5');
    folder.refuses(IMPORT, &["checksum"]);
    // The highest byte of the unpacked size, in the central directory.
    write_altered(b"PK\x01\x02", 27, 0x70);
    folder.refuses(IMPORT, &["it unpacks to"]);
    folder.write("a.3mf", archive(&[("xl/workbook.xml", "<a/>")]));
    folder.refuses(IMPORT, &["no 3MF file"]);
}
