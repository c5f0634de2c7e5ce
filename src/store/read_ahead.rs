//! Bringing files from the disk into the page cache before they are used.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crossbeam::channel::{Sender, bounded};

/// So many requests may wait. Further ones are dropped, since they would be served too late.
const MOST_WAITING: usize = 64;

/// The way to the thread that reads, which starts with the first request.
static READER: LazyLock<Sender<(PathBuf, Range<u64>)>> = LazyLock::new(|| {
    let (requests, waiting) = bounded::<(PathBuf, Range<u64>)>(MOST_WAITING);
    let work = move || {
        for (path, bytes) in waiting {
            // A fault in the file is reported when the file is used.
            let _ = fetch(&path, bytes);
        }
    };
    // Without the thread, each file is simply read when it is used.
    let _ = std::thread::Builder::new().name("read-ahead".into()).stack_size(128 << 10).spawn(work);
    requests
});

/// Has these `bytes` of a file read, and does not wait for them.
pub fn request(path: &Path, bytes: Range<u64>) {
    let _ = READER.try_send((path.to_owned(), bytes));
}

/// Reads these `bytes` of a file and throws them away.
///
/// A real read is several times as fast as advice to the system, which fills the cache in small pages.
fn fetch(path: &Path, bytes: Range<u64>) -> io::Result<()> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(bytes.start))?;
    let nowhere = File::options().write(true).open("/dev/null")?;
    let count = bytes.end - bytes.start;
    #[cfg(target_os = "linux")]
    // This copies nothing.
    if rustix::fs::sendfile(&nowhere, &file, None, count as usize).is_ok() {
        return Ok(());
    }
    io::copy(&mut file.take(count), &mut &nowhere)?;
    Ok(())
}
