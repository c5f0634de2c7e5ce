//! Storing, sharing and exporting.

use std::os::unix::fs::MetadataExt;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::*;
use crate::network::read::Source;
use crate::network::{fingerprint, forecast, is_current};

/// Tables in the folder `in`, with extreme ids, awkward names of groups, a taper and a coupling.
fn general_frame() -> TestFolder {
    TestFolder::with(&[
        ("in/nodes.csv", "id,x,y,z,support_mask,group\n-4,0,0,0,63,\n9,0.1,0.2,0.3,0,tip\n9007199254740991,1,1,0,5,\n"),
        (
            "in/edges.csv",
            "id,node1,node2,group,taper,Cn_13\n3,-4,9,\"=1+1 <b>, \"\"µ%\"\"|all\",1.5,0.25\n1,9007199254740991,9,all,1,0\n",
        ),
    ])
}

#[test]
fn exports_come_back_as_they_were() {
    let sources = [
        "file = 'in'\n[material]\nstiffness = [1, 2, 3, 4, 5, 6]\ninertia = [1, 2, 3, 4, 5, 6]",
        "generate = { kind = 'paper', size = 120 }\nchunk_size = 100",
    ];
    for source in sources {
        let folder = general_frame();
        let network = folder.prepare(source);
        network.export_csv(&folder.path("tables")).unwrap();
        for name in ["tables", "a.vtp", "a.vtu", "a.vtk"] {
            if name != "tables" {
                network.export_vtk(&folder.path(name)).unwrap();
            }
            let back = folder.prepare_into("back.zarr", &format!("file = '{name}'"), AMPLE).unwrap();
            assert_eq!(back.header.repairs, [""; 0]);
            assert_warns(&back, &[]);
            assert_eq!(counts(&back), counts(&network));
            for ((id, beam), (back_id, back)) in beams(&network).into_iter().zip(beams(&back)) {
                assert_close(&back.inertia, &beam.inertia, 1e-14);
                assert!(geometry::distance(back.normal, beam.normal) < 1e-15);
                assert_eq!(back_id, id, "{name}");
                assert_eq!(StoredBeam { inertia: beam.inertia, normal: beam.normal, ..back }, beam, "{name}");
            }
            assert_eq!(back.support.as_ref().map(rows::<_, 1>), network.support.as_ref().map(rows));
            for group in network.header.groups.iter().flatten() {
                assert_eq!(back.group(group).unwrap(), network.group(group).unwrap(), "{name}");
            }
        }
    }
}

#[test]
fn an_id_that_no_float_holds_is_exported_exactly() {
    // A file cannot have it, but the nodes that cut an edge are numbered on from the largest id.
    let id = (1i64 << 53) + 1;
    let largest = (1i64 << 53) - 1;
    let folder = TestFolder::with(&[
        ("in/nodes.csv", &format!("id,x,y,z\n0,0,0,0\n{largest},1,0,0\n")),
        ("in/edges.csv", &format!("node1,node2\n0,{largest}\n")),
    ]);
    let material = "[material]\nstiffness = [1, 2, 3, 4, 5, 6]\ninertia = [1, 2, 3, 4, 5, 6]";
    let network = folder.prepare(&format!("file = 'in'\nsubdivide = 3\n{material}"));
    for name in ["a.vtp", "a.vtk"] {
        network.export_vtk(&folder.path(name)).unwrap();
    }
    let xml = std::fs::read_to_string(folder.path("a.vtp")).unwrap();
    let encoded = xml.lines().skip_while(|line| !line.contains("\"node_id\"")).nth(1).unwrap();
    let decoded = BASE64_STANDARD.decode(encoded).unwrap();
    assert!(decoded.chunks(8).any(|number| number == id.to_le_bytes()));
    let legacy = std::fs::read(folder.path("a.vtk")).unwrap();
    assert!(legacy.windows(8).any(|window| window == id.to_be_bytes()));
}

#[test]
fn nothing_of_the_users_is_replaced() {
    let folder = general_frame();
    let network = folder.prepare("file = 'in'");
    folder.write("mine.vtp", "mine");
    assert!(network.export_vtk(&folder.path("mine.vtp")).is_err());
    assert!(network.export_csv(&folder.path("in")).is_err());
    network.export_csv(&folder.path("tables")).unwrap();
    assert!(std::fs::read_to_string(folder.path("tables/edges.csv")).unwrap().contains(",\"'=1+1"));
    folder.write("other.zarr.partial/notes", "mine");
    folder.write("out.zarr/notes", "mine");
    for dest in ["in", "mine.vtp", "other.zarr", "out.zarr"] {
        let error = folder.prepare_into(dest, "generate.kind = 'cross'", AMPLE).err().unwrap();
        assert!(error.to_string().contains("beamwave did not write"), "{error}");
    }
    for name in ["mine.vtp", "other.zarr.partial/notes", "out.zarr/notes"] {
        assert_eq!(std::fs::read(folder.path(name)).unwrap(), b"mine");
    }
}

#[test]
fn a_store_is_current_until_a_setting_or_a_file_changes() {
    let folder = general_frame();
    folder.prepare("file = 'in'");
    let holds = |text: &str| {
        let Settings { network, material } = settings(text);
        let wanted = fingerprint(&network, material.as_ref(), folder.0.path()).unwrap();
        is_current(&folder.path("out.zarr"), &wanted)
    };
    folder.write("in/README", "unrelated");
    assert!(holds("file = 'in'"));
    assert!(!holds("file = 'in'\nsubdivide = 2"));
    assert!(!holds(&format!("file = 'in'\n{UNIT_MATERIAL}")));
    let nodes = std::fs::read_to_string(folder.path("in/nodes.csv")).unwrap();
    folder.write("in/nodes.csv", nodes.replace("0.3", "0.4"));
    assert!(!holds("file = 'in'"));
}

#[test]
fn a_finished_store_is_shared_and_its_damage_is_found() {
    let folder = TestFolder::with(&[]);
    let first = folder.prepare("generate.kind = 'cross'");
    let second = folder.prepare_into("second.zarr", "file = 'out.zarr'", AMPLE).unwrap();
    let inode = |store: &str| std::fs::metadata(folder.path(store).join("position/c.0.0")).unwrap().ino();
    assert_eq!(inode("second.zarr"), inode("out.zarr"));
    assert_eq!(second.header.digest, first.header.digest);
    std::fs::remove_file(folder.path("second.zarr/stiffness/c.0.0")).unwrap();
    assert!(first.verify().is_empty());
    let damage = second.verify();
    assert_eq!(damage.len(), 1);
    assert_has_all(&damage[0].to_string(), &["stiffness/c.0.0: the chunk is missing"]);
    let error = folder.prepare_into("third.zarr", "file = 'second.zarr'\nsubdivide = 2", AMPLE).err().unwrap();
    assert!(error.to_string().contains("missing"), "{error}");
}

/// Whether the store with this `name` counts as one that beamwave wrote and nobody has edited.
fn is_ours(folder: &TestFolder, name: &str) -> bool {
    let recipe = settings(&format!("file = '{name}'")).network;
    let source = Source::detect(&recipe, folder.0.path()).unwrap();
    matches!(source, Source::Store(_))
}

/// Lets `change` edit the metadata of a group or an array.
fn edit_metadata(folder: &TestFolder, name: &str, change: impl Fn(&mut serde_json::Value)) {
    let name = format!("{name}/zarr.json");
    let bytes = std::fs::read(folder.path(&name)).unwrap();
    let mut metadata = serde_json::from_slice(&bytes).unwrap();
    change(&mut metadata);
    folder.write(&name, metadata.to_string());
}

#[test]
fn a_store_that_is_edited_in_place_is_the_users() {
    for has_seal in [false, true] {
        let folder = general_frame();
        let first = beams(&folder.prepare(&format!("file = 'in'\n{UNIT_MATERIAL}")));
        if !has_seal {
            edit_metadata(&folder, "out.zarr", |group| group["attributes"]["seal"] = "".into());
        }
        let copy =
            std::process::Command::new("cp").arg("-r").args([folder.path("out.zarr"), folder.path("copy")]).status();
        assert!(copy.unwrap().success());
        assert!(is_ours(&folder, "out.zarr"));
        assert!(is_ours(&folder, "copy"));

        let hash = || fingerprint(&settings("file = 'copy'").network, None, folder.0.path()).unwrap();
        let stiffness = MappedArray::open(&folder.path("copy/stiffness")).unwrap();
        let mut hashes = vec![hash()];
        for value in [7., 8.] {
            stiffness.write(0, &[value; 12]).unwrap();
            hashes.push(hash());
        }
        assert!(!is_ours(&folder, "copy"));
        assert_ne!(hashes[0], hashes[1]);
        assert_ne!(hashes[1], hashes[2]);
        let edited = folder.prepare_into("edited.zarr", "file = 'copy'", AMPLE).unwrap();
        assert_warns(&edited, &[]);
        assert_eq!(beams(&edited)[&3].stiffness, [8.; 6]);
        assert_eq!(beams(&edited)[&3].ends, first[&3].ends);

        // A chunk that fails its checksum is damage, and one of zeros that Python has dropped is an edit.
        std::fs::remove_file(folder.path("out.zarr/support/c.0")).unwrap();
        let without_chunk = folder.prepare_into("edited.zarr", "file = 'out.zarr'", AMPLE).unwrap();
        assert_warns(&without_chunk, &["support/c.0 is absent"]);
        folder.write("out.zarr/position/c.0.0", [0; 76]);
        assert!(is_ours(&folder, "out.zarr"));
    }
}

#[test]
fn a_store_that_is_saved_again_still_lacks_what_it_lacked() {
    let folder =
        TestFolder::with(&[("nodes.csv", "id,x,y\n1,0,0\n2,1,0\n3,1,0\n"), ("edges.csv", "node1,node2,EA\n1,3,9\n")]);
    folder.prepare("file = '.'\nmerge = 1e-9");
    edit_metadata(&folder, "out.zarr/position", |array| array["attributes"] = serde_json::json!({}));
    assert!(!is_ours(&folder, "out.zarr"));
    let network = folder.prepare_into("again.zarr", &format!("file = 'out.zarr'\n{UNIT_MATERIAL}"), AMPLE).unwrap();
    assert_warns(&network, &[]);
    let beam = &beams(&network)[&1];
    assert_eq!(beam.stiffness, [9., 2., 3., 4., 5., 6.]);
    assert_eq!(beam.inertia, [1., 1., 1., 3., 2., 1.]);
    assert_eq!(network.find_nodes(&[3]).unwrap(), network.find_nodes(&[2]).unwrap());
}

#[test]
fn a_forecast_gives_the_sizes_and_the_disk() {
    let folder = TestFolder::with(&[]);
    let sheet = "generate = { kind = 'paper', size = 1000 }\nsubdivide = 2";
    let expected = forecast(&settings(sheet).network, None, folder.0.path(), AMPLE).unwrap();
    assert!(expected.exact);
    assert_eq!(expected.sizes, folder.prepare(sheet).sizes());
    let entries = |path: PathBuf| std::fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path());
    let files_of_arrays = entries(folder.path("out.zarr")).flat_map(entries);
    let bytes: u64 = files_of_arrays.map(|file| file.metadata().unwrap().len()).sum();
    assert_close(&[expected.disk as f64], &[bytes as f64], 0.05);
}
