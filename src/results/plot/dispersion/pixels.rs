//! Amplitudes by wave number and frequency, put on the pixels of a picture.
//!
//! Each pixel keeps the greatest amplitude that falls on it, so no ridge is too narrow to be seen. Where the amplitudes
//! are farther apart than the pixels, they are joined by straight lines.

use super::scan::WaveColumn;

/// One wave.
#[derive(Debug, Clone, Copy, Default)]
pub struct PlaneWave {
    pub wave_number: f64,
    pub frequency: f64,
    pub amplitude: f64,
}

/// The amplitudes so far.
pub struct WavePixels {
    /// The number of columns and of rows.
    pub size: [usize; 2],
    /// The wave number of the last column, and the frequency of the last row. The first ones are at 0.
    pub ends: [f64; 2],
    /// Wave numbers beyond the last column are mirrored back in it, and then in the first, and so on.
    is_folded: bool,
    /// Column by column, each from the frequency 0 upwards.
    pub amplitudes: Vec<f64>,
    pub strongest: PlaneWave,
    /// The place of the last wave number among the columns, before any folding, and its amplitude in each row.
    previous: Option<(f64, Vec<f64>)>,
}

/// The pixels that the stretch between two places covers, each with its share of the way. A stretch shorter than a
/// pixel also gives its end to the nearest one.
fn covered(from: f64, to: f64) -> impl Iterator<Item = (usize, f64)> {
    let inner = from.floor() as usize + 1..=to.floor() as usize;
    let nearest = (to - from < 1.).then_some((to.round() as usize, 1.));
    inner.map(move |pixel| (pixel, (pixel as f64 - from) / (to - from))).chain(nearest)
}

/// A `place` mirrored at 0 and at `end` until it lies between them.
fn folded(place: f64, end: f64) -> f64 {
    end - (place % (2. * end) - end).abs()
}

impl WavePixels {
    /// Pixels without any amplitude.
    pub fn new(size: [usize; 2], ends: [f64; 2], is_folded: bool) -> Self {
        let amplitudes = vec![0.; size[0] * size[1]];
        Self { size, ends, is_folded, amplitudes, strongest: PlaneWave::default(), previous: None }
    }

    /// Takes in the amplitudes of the next higher wave number.
    pub fn add(&mut self, column: &WaveColumn) {
        self.note_strongest(column);
        let last_column = (self.size[0] - 1) as f64;
        let place = column.wave_number / self.ends[0] * last_column;
        let rows = self.rows_of(column);
        let (previous_place, previous_rows) = self.previous.take().unwrap_or_else(|| (place, rows.clone()));
        for (mut pixel, share) in covered(previous_place, place) {
            if self.is_folded {
                pixel = folded(pixel as f64, last_column) as usize;
            }
            let Some(kept) = self.amplitudes.chunks_mut(self.size[1]).nth(pixel) else { break };
            for ((kept, from), to) in kept.iter_mut().zip(&previous_rows).zip(&rows) {
                *kept = kept.max(from + share * (to - from));
            }
        }
        self.previous = Some((place, rows));
    }

    /// The amplitudes of a `column` in each row of pixels.
    fn rows_of(&self, column: &WaveColumn) -> Vec<f64> {
        let step = column.frequency_step / self.ends[1] * (self.size[1] - 1) as f64;
        let mut rows = vec![0.; self.size[1]];
        rows[0] = column.amplitudes[0];
        for (bin, pair) in column.amplitudes.windows(2).enumerate() {
            for (row, share) in covered(bin as f64 * step, (bin + 1) as f64 * step) {
                if let Some(kept) = rows.get_mut(row) {
                    *kept = kept.max(pair[0] + share * (pair[1] - pair[0]));
                }
            }
        }
        rows
    }

    fn note_strongest(&mut self, column: &WaveColumn) {
        let wave_number = if self.is_folded { folded(column.wave_number, self.ends[0]) } else { column.wave_number };
        for (bin, &amplitude) in column.amplitudes.iter().enumerate() {
            if amplitude > self.strongest.amplitude {
                self.strongest = PlaneWave { wave_number, frequency: bin as f64 * column.frequency_step, amplitude };
            }
        }
    }
}
