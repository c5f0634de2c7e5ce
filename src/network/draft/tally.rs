//! Counting what a repair did, for one sentence about it.

/// A sentence gives so many ids as examples.
const LISTED: usize = 3;

/// Counts the nodes or edges that something happened to, for one sentence about them.
#[derive(Default)]
pub struct IdTally {
    pub count: usize,
    /// The lowest few ids, ascending.
    lowest: Vec<i64>,
}

impl IdTally {
    pub fn add(&mut self, id: i64) {
        self.count += 1;
        if self.lowest.len() < LISTED || id < self.lowest[LISTED - 1] {
            let place = self.lowest.partition_point(|&other| other < id);
            self.lowest.insert(place, id);
            self.lowest.truncate(LISTED);
        }
    }

    /// `template` with `{}` replaced by, say, `2 edges (ids 4, 7)`; or nothing if the count is zero.
    pub fn sentence(&self, noun: &str, template: &str) -> Option<String> {
        let ids: Vec<String> = self.lowest.iter().map(i64::to_string).collect();
        let ids = ids.join(", ");
        let subject = match self.count {
            0 => return None,
            1 => format!("1 {noun} (id {ids})"),
            count if count <= LISTED => format!("{count} {noun}s (ids {ids})"),
            count => format!("{count} {noun}s (ids {ids}, ...)"),
        };
        Some(template.replacen("{}", &subject, 1))
    }
}
