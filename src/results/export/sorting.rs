//! The lines of one frame in the order of their ids, within a bound on memory.

use std::collections::BinaryHeap;

use crate::error::Result;
use crate::store::files::Partial;

/// What a line takes beside its text: its key, its entry in the heap with room to grow, and its allocation.
const LINE_BYTES: usize = 128;

/// The place of a line: the id of the input's node or edge, the bits of a fraction along that edge, and the id of the piece.
pub type LineKey = (i64, u64, i64);

/// Takes the lines of a frame. Each comes as its key and a way to make its text, since a pass needs only some.
pub type LineSink<'a> = dyn FnMut(LineKey, &mut dyn FnMut(&mut String)) -> Result<()> + 'a;

/// Appends to a `file` the lines that `visit` gives. With some bytes of `room` they are sorted, in as many passes as that needs.
pub fn write_lines(
    file: &mut Partial,
    room: Option<u64>,
    visit: &mut dyn FnMut(&mut LineSink) -> Result<()>,
) -> Result<()> {
    let mut line = String::new();
    let Some(room) = room else {
        return visit(&mut |_, make| {
            line.clear();
            make(&mut line);
            file.append(line.as_bytes())
        });
    };
    let mut last_written = None;
    loop {
        let mut least: BinaryHeap<(LineKey, Box<str>)> = BinaryHeap::new();
        let mut bytes = 0;
        // The least key that has found no room in this pass.
        let mut limit: Option<LineKey> = None;
        visit(&mut |key, make| {
            if last_written >= Some(key) || limit.is_some_and(|limit| key >= limit) {
                return Ok(());
            }
            line.clear();
            make(&mut line);
            bytes += LINE_BYTES + line.len();
            least.push((key, line.as_str().into()));
            while bytes as u64 > room
                && least.len() > 1
                && let Some((greatest, text)) = least.pop()
            {
                bytes -= LINE_BYTES + text.len();
                limit = Some(greatest);
            }
            Ok(())
        })?;
        for (key, text) in least.into_sorted_vec() {
            file.append(text.as_bytes())?;
            last_written = Some(key);
        }
        if limit.is_none() {
            return Ok(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_sorted_in_any_room() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lines");
        for room in [1, 1000, 1 << 20] {
            let mut file = Partial::create(&path).unwrap();
            let mut visit = |sink: &mut LineSink| {
                for id in (0..101).map(|i| i * 37 % 101) {
                    sink((id, 0, 0), &mut |line| *line += &format!("{id}\n"))?;
                }
                Ok(())
            };
            write_lines(&mut file, Some(room), &mut visit).unwrap();
            file.finish().unwrap();
            assert_eq!(
                std::fs::read_to_string(&path).unwrap(),
                String::from_iter((0..101).map(|id| format!("{id}\n")))
            );
        }
    }
}
