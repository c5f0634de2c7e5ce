//! The hinges and absorbers of the edges, in scratch arrays that every rank can read.

use crate::beam::{Hinges, Releases};
use crate::error::Result;
use crate::model::{PlacedAbsorbers, PlacedHinges};
use crate::simd::Real;
use crate::store::{Chunk, Element, MappedArray};
use crate::stream::Lanes;
use crate::system::context::Context;

/// An array with a row for each edge, of which only the chunks that are not all zero exist.
struct SparseArray<T> {
    array: MappedArray<T>,
    /// For every chunk of the network.
    has_chunk: Vec<u8>,
}

impl<T: Element> SparseArray<T> {
    /// Each rank writes the `rows` of its own chunks, unless there are none.
    fn new<const N: usize>(context: &Context, name: &str, rows: impl Fn(usize) -> Result<Vec<[T; N]>>) -> Result<Self> {
        let partition = &context.partition;
        let sizes = context.setup.network.sizes();
        let dimensions = [("edge", sizes.edges), ("entry", N)];
        let array = partition.create_shaped(&context.scratch().join(name), &dimensions, sizes.chunk_edges)?;
        let mut own = Vec::new();
        for chunk in partition.chunks.clone() {
            let rows = rows(chunk)?;
            own.push(u8::from(!rows.is_empty()));
            if !rows.is_empty() {
                array.write(chunk, rows.as_flattened())?;
            }
        }
        Ok(Self { array, has_chunk: partition.comm.gather_values(&own).concat() })
    }

    fn read(this: Option<&Self>, chunk: usize) -> Result<Option<Chunk<T>>> {
        this.filter(|this| this.has_chunk[chunk] != 0).map(|this| this.array.read(chunk)).transpose()
    }
}

/// Those of all edges.
#[derive(Default)]
pub struct EdgeFittings {
    releases: Option<SparseArray<u8>>,
    rates: Option<SparseArray<f64>>,
}

impl EdgeFittings {
    pub fn new(context: &Context, hinges: &PlacedHinges, absorbers: &PlacedAbsorbers) -> Result<Self> {
        let partition = &context.partition;
        let mut fittings = Self::default();
        if !context.setup.model.fittings.hinges.is_empty() {
            let rows = |chunk: usize| Ok(hinges.of_chunk(chunk - partition.chunks.start).to_vec());
            // Every iteration reads them.
            fittings
                .releases
                .insert(SparseArray::new(context, "releases", rows)?)
                .array
                .keep_mapped(partition.chunks.clone());
        }
        if !absorbers.is_empty() {
            fittings.rates = Some(SparseArray::new(context, "rates", |chunk| absorbers.rates(partition, chunk))?);
        }
        Ok(fittings)
    }

    pub fn read(&self, chunk: usize) -> Result<ChunkFittings> {
        Ok(ChunkFittings { rates: SparseArray::read(self.rates.as_ref(), chunk)?, ..self.read_hinges(chunk)? })
    }

    /// The same without the absorbers.
    pub fn read_hinges(&self, chunk: usize) -> Result<ChunkFittings> {
        Ok(ChunkFittings { releases: SparseArray::read(self.releases.as_ref(), chunk)?, rates: None })
    }
}

/// Those of one chunk, mapped.
pub struct ChunkFittings {
    releases: Option<Chunk<u8>>,
    rates: Option<Chunk<f64>>,
}

impl ChunkFittings {
    pub fn has_hinges(&self) -> bool {
        self.releases.is_some()
    }

    pub fn releases(&self, edge: usize) -> Releases {
        self.releases.as_ref().map_or([0; 2], |releases| releases.rows()[edge])
    }

    /// For each edge, the rate at which absorbers damp each component; or none if the chunk has no absorber.
    pub fn rates(&self) -> &[[f64; 6]] {
        self.rates.as_ref().map_or(&[], |rates| rates.rows())
    }

    /// What each edge releases; or none if the chunk has no hinge.
    pub fn all_releases(&self) -> &[Releases] {
        self.releases.as_ref().map_or(&[], |releases| releases.rows())
    }
}

/// The hinges of the edges in `lanes`, if they have any. `releases` are those of their chunk.
#[inline(always)]
pub fn hinges_in<R: Real>(releases: &[Releases], lanes: Lanes<R>, length: R) -> Option<Hinges<R>> {
    let releases = releases.get(lanes.first..lanes.first + R::LANES)?;
    if releases.as_flattened().iter().all(|&mask| mask == 0) {
        return None;
    }
    Some(Hinges::new(releases, length))
}
