use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use zarrs::array::Array;
use zarrs::filesystem::FilesystemStore;

use super::*;

/// Chunks of many frames.
const TINY: &str = "generate = { kind = 'grid', cells = 2 }";
/// In f64: chunks of one frame, files of several, and a last block that is not full.
const MIDDLE: &str = "chunk_size = 1000\ngenerate = { kind = 'grid', cells = 42 }";
/// Blocks that are cut into strips.
const LARGE: &str = "chunk_size = 8000\ngenerate = { kind = 'grid', cells = 83 }";

fn ripple([x, y, _]: [f64; 3], t: f64) -> [f64; 3] {
    [1e-9 * t * (7. * x + t).sin(), 0., 1e-7 * t * (31. * x * y - t).cos()]
}

/// The bytes of each file of a `store`, by its path within that.
fn contents(store: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let list = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = list(store).flat_map(|path| if path.is_dir() { list(&path).collect() } else { vec![path] });
    files.map(|file| (file.strip_prefix(store).unwrap().to_owned(), fs::read(&file).unwrap())).collect()
}

#[test]
fn frames_and_histories_come_back_within_the_precision() {
    for (recipe, frames) in [(TINY, 300), (MIDDLE, 19), (LARGE, 5)] {
        for (precision, bound) in [(Precision::F64, 0.), (Precision::F32, 6e-8), (Precision::Bound(1e-4), 1e-4)] {
            let run = SyntheticRun::new(recipe, precision);
            run.write(0, frames, ripple);
            let trajectory = run.reader();
            let node = run.network.sizes().nodes - 2;
            assert_eq!(trajectory.times().unwrap(), (0..frames).map(|frame| frame as f64).collect::<Vec<_>>());
            assert_eq!(trajectory.steps().unwrap()[3], 30);
            let history = trajectory.history(Field::Displacement, node).unwrap();
            for frame in 0..frames {
                let exact = run.frame(frame as f64, ripple);
                let read = trajectory.frame(Field::Displacement, frame).unwrap();
                let error: Vec<f64> = exact.iter().zip(&read).map(|(a, b)| a - b).collect();
                assert_eq!(read.len(), exact.len());
                assert!(largest(&error) <= bound * largest(&exact), "{precision}");
                assert_eq!(history[3 * frame..][..3], read[3 * node..][..3]);
            }
            assert!(trajectory.verify().is_empty());
        }
    }
}

#[test]
fn zarrs_reads_the_same_values() {
    for recipe in [TINY, MIDDLE, LARGE] {
        let run = SyntheticRun::new(recipe, Precision::F64);
        run.write(0, 3, ripple);
        let array = Array::open(Arc::new(FilesystemStore::new(run.path()).unwrap()), "/displacement").unwrap();
        let values: Vec<f64> = array.retrieve_array_subset(&array.subset_all()).unwrap();
        assert!(values == [0., 1., 2.].map(|time| run.frame(time, ripple)).concat());
    }
}

#[test]
fn a_store_that_was_flushed_cut_back_and_continued_has_the_same_bytes() {
    for (recipe, precision) in [(TINY, Precision::Bound(1e-3)), (MIDDLE, Precision::F64), (LARGE, Precision::F32)] {
        let unbroken = SyntheticRun::new(recipe, precision);
        let broken = SyntheticRun::new(recipe, precision);
        unbroken.write(0, 21, ripple);
        broken.write(0, 40, |position, time| if time < 3. { ripple(position, time) } else { [1.; 3] });
        let mut writer = broken.writer(3);
        broken.add(&mut writer, 6, ripple);
        writer.flush_for_checkpoint().unwrap();
        broken.add(&mut writer, 18, ripple);
        drop(writer);
        broken.write(6, 21, ripple);
        assert!(contents(&unbroken.path()) == contents(&broken.path()), "{recipe}");
    }
}

#[test]
fn readers_see_frames_once_all_ranks_have_flushed_and_the_root_has_published() {
    let run = SyntheticRun::new(MIDDLE, Precision::F64);
    let mut ranks =
        [true, false].map(|root| TrajectoryWriter::open(&run.path(), &run.network, &run.layout, 0, root).unwrap());
    let values = run.frame(1., ripple);
    for (block, rows) in values.chunks(3 * run.network.sizes().block_nodes).enumerate() {
        ranks[block % 2].put(Field::Displacement, block, rows.to_vec(), 0.).unwrap();
    }
    for writer in &mut ranks {
        writer.end_frame(1., 1).unwrap();
    }
    ranks[0].publish().unwrap();
    for writer in &mut ranks {
        writer.flush().unwrap();
    }
    assert_eq!(run.reader().frames(), 0);
    ranks[0].publish().unwrap();
    assert_eq!(run.reader().frame(Field::Displacement, 0).unwrap(), values);
}

#[test]
fn a_long_run_of_a_small_network_takes_few_files() {
    let run = SyntheticRun::new(TINY, Precision::F32);
    let mut writer = run.writer(0);
    for frame in 0..100_000 {
        writer.put(Field::Displacement, 0, vec![frame as f64; 27], 0.).unwrap();
        writer.end_frame(frame as f64, frame).unwrap();
    }
    writer.flush().unwrap();
    writer.publish().unwrap();
    assert!(contents(&run.path()).len() < 150);
    assert_eq!(run.reader().history(Field::Displacement, 4).unwrap()[3 * 99_999], 99_999.);
}

#[test]
fn a_missing_truncated_altered_or_outdated_file_is_named_and_never_read() {
    for recipe in [TINY, MIDDLE] {
        let run = SyntheticRun::new(recipe, Precision::F64);
        let file = run.path().join("displacement/c.0.0.0");
        run.write(0, 2, ripple);
        let outdated = fs::read(&file).unwrap();
        run.write(2, 4, ripple);
        let whole = fs::read(&file).unwrap();
        let flipped = |at: usize| [&whole[..at], &[whole[at] ^ 1], &whole[at + 1..]].concat();
        let damaged = [
            flipped(whole.len() / 3),
            flipped(whole.len() - 9),
            whole[..whole.len() - 1].to_vec(),
            Vec::new(),
            outdated,
        ];
        for content in damaged.into_iter().map(Some).chain([None]) {
            match content {
                Some(content) => fs::write(&file, content).unwrap(),
                None => fs::remove_file(&file).unwrap(),
            }
            let faults = run.reader().verify();
            assert!(faults.len() == 1 && faults[0].to_string().contains("displacement/c.0.0.0"), "{faults:?}");
            assert!(run.reader().history(Field::Displacement, 0).is_err());
        }
    }
}

/// Other readers take a shard's index from one opening of its file, and a chunk from another.
#[test]
fn a_growing_shard_keeps_its_chunks_in_place() {
    let run = SyntheticRun::new(MIDDLE, Precision::F64);
    let shard = run.path().join("displacement/c.0.0.0");
    run.write(0, 3, ripple);
    let early = fs::read(&shard).unwrap();
    run.write(3, 5, ripple);
    let late = fs::read(&shard).unwrap();
    let index_bytes = 16 * 16 + 4;
    assert!(late.starts_with(&early[..early.len() - index_bytes]));
}

#[test]
fn a_value_that_the_precision_cannot_hold_is_refused() {
    let run = SyntheticRun::new(TINY, Precision::F32);
    let error = run.writer(0).put(Field::Displacement, 0, vec![1e39; 27], 0.).unwrap_err();
    assert!(error.to_string().contains("too large for f32"));
}

#[test]
fn a_failure_in_the_background_reaches_the_caller() {
    let run = SyntheticRun::new(MIDDLE, Precision::F64);
    let mut writer = run.writer(0);
    fs::remove_dir_all(run.path().join("displacement")).unwrap();
    run.add(&mut writer, 40, ripple);
    assert!(writer.flush().unwrap_err().to_string().contains("displacement/c.0.0.0"));
    assert!(writer.end_frame(0., 0).is_err());
}
