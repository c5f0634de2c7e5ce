//! The words that all kinds of picture share.

use serde::{Deserialize, Serialize};

/// Red, green and blue.
pub type Color = [u8; 3];

pub const TEXT_COLOR: Color = [40; 3];

/// The kind of file that a still picture becomes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PictureFormat {
    Png,
    Svg,
}

/// The place in a line of text by which it is put on a picture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that runs upwards.
    Upright,
}
