//! Where a keyword stands among the steps and the load cases.

/// How far the steps have come. Only the supports of the first step, and of its first load case, are read.
#[derive(Default)]
pub struct StepHistory {
    steps: usize,
    load_cases: usize,
    is_in_load_case: bool,
    /// The first step has had a `*BOUNDARY`.
    has_boundary: bool,
}

impl StepHistory {
    pub fn begin_step(&mut self) {
        self.steps += 1;
    }

    pub fn begin_load_case(&mut self) {
        self.load_cases += 1;
        self.is_in_load_case = true;
    }

    pub fn end_load_case(&mut self) {
        self.is_in_load_case = false;
    }

    /// Notes a `*BOUNDARY`, and returns whether it is the first of the first step. Only that can drop earlier supports.
    pub fn note_boundary(&mut self) -> bool {
        let is_first = self.steps == 1 && !self.has_boundary;
        if is_first {
            self.has_boundary = true;
        }
        is_first
    }

    /// Why supports that stand here are not read, if they are not.
    pub fn lateness(&self) -> Option<&'static str> {
        if self.steps > 1 {
            return Some("after the first step");
        }
        if self.is_in_load_case && self.load_cases > 1 {
            return Some("in a *LOAD CASE after the first");
        }
        None
    }
}
