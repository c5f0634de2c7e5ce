//! Chunks of whole numbers, in the format of Pcodec.

use pco::standalone::{simple_compress, simple_decompress_into};
use pco::{ChunkConfig, DeltaSpec, ModeSpec, PagingSpec};
use serde_json::{Value, json};

use crate::error::{Error, Result};

/// The most bytes that a number may take. None takes more than its own four, but each stretch has a header.
pub const MOST_BYTES_EACH: u64 = 8;

/// Compresses some `numbers`. They come in `stretches` of these lengths, and each stretch gets a code that suits it.
pub fn encode(numbers: &[i32], stretches: Vec<usize>) -> Result<Vec<u8>> {
    let config = ChunkConfig::default()
        .with_mode_spec(ModeSpec::Classic)
        .with_delta_spec(DeltaSpec::NoOp)
        .with_paging_spec(PagingSpec::Exact(stretches));
    simple_compress(numbers, &config).map_err(|cause| Error::failed(format!("cannot compress a chunk: {cause}")))
}

/// The first `count` numbers of an `encoded` chunk.
pub fn decode(encoded: &[u8], count: usize) -> Result<Vec<i32>, String> {
    let mut numbers = vec![0; count];
    let progress = simple_decompress_into(encoded, &mut numbers).map_err(|cause| cause.to_string())?;
    if progress.n_processed < count {
        return Err("the chunk has too few numbers".to_owned());
    }
    Ok(numbers)
}

/// The `zarr.json` of an array of such chunks. Each of its `dimensions` has a name, a length, and the length of a chunk.
pub fn metadata(dimensions: &[(&str, usize, usize)]) -> Value {
    describe(dimensions, "int32", json!({ "name": "numcodecs.pcodec", "configuration": {} }))
}

/// The `zarr.json` of an array with these `dimensions`, this `data_type` and one `codec`.
pub fn describe(dimensions: &[(&str, usize, usize)], data_type: &str, codec: Value) -> Value {
    json!({
        "zarr_format": 3,
        "node_type": "array",
        "shape": Vec::from_iter(dimensions.iter().map(|(_, length, _)| length)),
        "data_type": data_type,
        "chunk_grid": {
            "name": "regular",
            "configuration": { "chunk_shape": Vec::from_iter(dimensions.iter().map(|(_, _, chunk)| chunk)) },
        },
        "chunk_key_encoding": { "name": "default", "configuration": { "separator": "." } },
        "fill_value": 0,
        "codecs": [codec],
        "dimension_names": Vec::from_iter(dimensions.iter().map(|(name, ..)| name)),
    })
}
