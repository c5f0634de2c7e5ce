//! Coarse tasks on all threads of the current pool.
//!
//! Each of rayon's parallel iterators compiles its whole scheduler anew. Here tasks and results wait in mailboxes, and
//! the scheduler sees only their numbers, so it is compiled once. A task should be worth a lock: some microseconds.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// A place where one thread leaves a value for another.
pub struct Mailbox<T>(Mutex<Option<T>>);

impl<T> Mailbox<T> {
    pub fn empty() -> Self {
        Self(Mutex::new(None))
    }

    fn holding(value: T) -> Self {
        Self(Mutex::new(Some(value)))
    }

    pub fn put(&self, value: T) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(value);
    }

    /// Takes the value out.
    ///
    /// # Panics
    /// If nothing was put.
    pub fn take(&self) -> T {
        let mut content = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        content.take().expect("a value is put before it is taken")
    }
}

/// Does `work` on each of `tasks`, and returns the results in their order.
pub fn map<T: Send, U: Send>(tasks: impl IntoIterator<Item = T>, work: impl Fn(T) -> U + Sync) -> Vec<U> {
    let mut boxes = Vec::new();
    for task in tasks {
        boxes.push((Mailbox::holding(task), Mailbox::empty()));
    }
    for_each_number(boxes.len(), &|number| {
        let (task, result) = &boxes[number];
        result.put(work(task.take()));
    });
    let mut results = Vec::with_capacity(boxes.len());
    for (_, result) in &boxes {
        results.push(result.take());
    }
    results
}

/// Does `work`, which has no result, on each of `tasks`.
pub fn for_each<T: Send>(tasks: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    map(tasks, work);
}

/// Does `work` on each number below `count`. This is the one place where the scheduler is compiled.
fn for_each_number(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(work);
}
