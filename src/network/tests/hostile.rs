//! Damaged files give an error about the input, never a panic. What fuzzing finds is added here.

use proptest::prelude::*;
use proptest::sample::Index;

use super::formats::{GEO, fixture};
use super::*;
use crate::network::forecast;

/// The message with which the file or folder `name` is refused, if it is.
fn refusal(folder: &TestFolder, name: &str) -> Option<String> {
    let Settings { network, material } = settings(&format!("file = '{name}'\n{UNIT_MATERIAL}"));
    let outcome = forecast(&network, material.as_ref(), folder.0.path(), Budget(128 * MIB));
    let error = outcome.err()?;
    assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    Some(error.to_string())
}

/// The bytes of one valid file of each format and writer.
fn samples() -> Vec<Vec<u8>> {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(fixture("")).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.is_file() && !path.ends_with("make.py"));
    paths.sort();
    let mut samples: Vec<Vec<u8>> = paths.iter().map(|path| std::fs::read(path).unwrap()).collect();
    samples.push(GEO.into());
    samples
}

#[test]
fn a_file_that_is_cut_in_its_mesh_is_refused() {
    let folder = TestFolder::with(&[]);
    for (number, sample) in samples().iter().enumerate() {
        for share in [0.1, 0.2, 0.35] {
            let length = (share * sample.len() as f64) as usize;
            folder.write("cut", &sample[..length]);
            let message = refusal(&folder, "cut");
            assert!(message.is_some_and(|message| message.contains("cut")), "sample {number} at {share}");
        }
    }
}

#[test]
fn deep_xml_is_refused() {
    let nested = "<a b='/>'><!--</a>-->".repeat(100_000);
    let folder = TestFolder::with(&[("deep", &format!("<VTKFile>{nested}"))]);
    assert!(refusal(&folder, "deep").unwrap().contains("nested deeper"));
}

#[test]
fn a_huge_offset_is_refused() {
    let piece = "<Piece NumberOfLines='1'><Lines><DataArray Name='offsets'>2e37</DataArray>\
        <DataArray Name='connectivity'/></Lines></Piece>";
    let folder = TestFolder::with(&[("huge", &format!("<VTKFile><PolyData>{piece}{piece}</PolyData></VTKFile>"))]);
    assert!(refusal(&folder, "huge").unwrap().contains("`offsets`: it ends at 2e37"));
}

/// Each line closes a quote and opens another, so all lines are one row.
/// Splitting it anew for each would take too long.
#[test]
fn a_row_of_many_quoted_line_ends_is_read() {
    let nodes = format!("id,x,y,z\n1,0,0,0\n2,1,0,0,\"\n{}\"\n", "\",,,,,,,,\"\n".repeat(1500));
    let folder = TestFolder::with(&[("nodes.csv", &nodes), ("edges.csv", "1,2\n")]);
    assert_eq!(refusal(&folder, "."), None);
    folder.write("nodes.csv", format!("id,x,y,z\n1,0,0,0\n2,1,0,0,\"a\n{}", "\",\"a\n".repeat(100_000)));
    assert!(refusal(&folder, ".").unwrap().contains("nodes.csv: line 3: node 2"));
}

proptest! {
    #![proptest_config(repeatable(400))]

    #[test]
    fn altered_files_never_panic(which: Index, changes in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        let mut bytes = which.get(&samples()).clone();
        for (at, byte) in changes {
            *at.get_mut(&mut bytes) = byte;
        }
        let folder = TestFolder::with(&[]);
        folder.write("altered", bytes);
        prop_assert!(refusal(&folder, "altered").is_none_or(|message| message.contains("altered")));
    }

    #[test]
    fn jumbled_tables_never_panic(
        nodes in "(id|x|y|[-0-3.,;\t\"#e\n ]){0,40}",
        edges in "(node1|node2|EA|[0-2,\n ]){0,20}",
    ) {
        let folder = TestFolder::with(&[("nodes.csv", &nodes), ("edges.csv", &edges)]);
        prop_assert!(refusal(&folder, ".").is_none_or(|message| message.contains(".csv")));
    }
}
