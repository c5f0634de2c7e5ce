//! The amplitude spectrum of a history.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::fourier::Fourier;

/// A short history is padded to this many times its length, which places its peaks more finely.
const PADDING: usize = 8;
/// Padding stops at this length, which is finer than any chart.
const MOST_PADDED: usize = 1 << 16;

/// The frequency and amplitude of the sinusoids in a history, up to half its mean sampling rate.
///
/// Uneven steps are resampled. A Hann window keeps strong peaks from burying weak ones, and is made up for, so that a
/// steady sinusoid shows its own amplitude.
pub fn spectrum(times: &[f64], values: &[f64]) -> Vec<(f64, f64)> {
    let count = times.len().min(values.len());
    if count < 4 {
        return Vec::new();
    }
    let step = (times[count - 1] - times[0]) / (count - 1) as f64;
    let resampled = |index: usize| {
        let time = times[0] + index as f64 * step;
        let next = times.partition_point(|&t| t <= time).clamp(1, count - 1);
        let share = (time - times[next - 1]) / (times[next] - times[next - 1]);
        values[next - 1] + share * (values[next] - values[next - 1])
    };
    let window = |index: usize| (PI * index as f64 / (count - 1) as f64).sin().powi(2);
    // The sum of the window over all values.
    let weight = 0.5 * (count - 1) as f64;
    let mean = (0..count).map(|index| window(index) * resampled(index)).sum::<f64>() / weight;
    let length = padded_length(count);
    let mut signal = vec![Complex64::ZERO; length];
    for index in 0..count {
        signal[index].re = window(index) * (resampled(index) - mean);
    }
    Fourier::new(length).apply(&mut signal);
    let padded_duration = length as f64 * step;
    let point = |cycles: usize| (cycles as f64 / padded_duration, 2. * signal[cycles].norm() / weight);
    (1..=length / 2).map(point).collect()
}

/// The length of the transform of so many values. Zeros after a short history interpolate between its few frequencies.
pub fn padded_length(count: usize) -> usize {
    count.max((PADDING * count).min(MOST_PADDED)).next_power_of_two()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_sinusoid_shows_its_frequency_and_amplitude_over_uneven_steps() {
        let short_steps = (0..500).map(|i| 1e-3 * i as f64);
        let long_steps = (0..750).map(|i| 0.5 + 2e-3 * i as f64);
        let times: Vec<f64> = short_steps.chain(long_steps).collect();
        let values: Vec<f64> = times.iter().map(|t| 7. + 3. * (TAU * 12.3 * t).sin()).collect();
        let (frequency, amplitude) = spectrum(&times, &values).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        assert!((frequency - 12.3).abs() < 0.03, "{frequency}");
        assert!((amplitude - 3.).abs() < 0.03, "{amplitude}");
    }
}
