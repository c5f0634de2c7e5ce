//! Every kind of array on edges.

use super::declaration::{Declaration, EdgeArray, Lifetime, ReadFrequency, RowPacking, TrajectoryCopy};
use crate::beam::{FORCE_TERMS, FREE_COMPONENTS, OPENING_VALUES, Releases, SPARSE_ENTRIES, UNKNOWNS, WITHOUT_MEAN};

/// The declarations of all kinds.
pub const CATALOGUE: &[Declaration] = &[
    SECTIONS,
    GENERAL_SECTIONS,
    FILE_STRAINS,
    StateRows::DECLARATION,
    FreeStrains::DECLARATION,
    HingeReleases::DECLARATION,
    AbsorberRates::DECLARATION,
    EulerLoads::DECLARATION,
    LoadShapes::DECLARATION,
    StrainShapes::DECLARATION,
    PreloadForces::DECLARATION,
    ScaledForces::DECLARATION,
    Tensions::DECLARATION,
    SwayRows::DECLARATION,
    CondensedRows::DECLARATION,
    DenseRows::DECLARATION,
    HingeOpenings::DECLARATION,
    FactorTensions::DECLARATION,
    TangentRows::DECLARATION,
    FactorRows::DECLARATION,
];

/// The kinds that trajectories keep, each with the way in which they do.
pub fn kept_in_trajectories() -> impl Iterator<Item = (&'static Declaration, TrajectoryCopy)> {
    CATALOGUE.iter().filter_map(|declaration| Some((declaration, declaration.in_trajectories?)))
}

/// The sizes of a kind of which a run has one array if it `is_needed`.
fn one_if(is_needed: bool) -> Vec<usize> {
    if is_needed { vec![1] } else { Vec::new() }
}

/// An edge's normal, its six stiffnesses and its six inertias.
const SECTIONS: Declaration = Declaration {
    name: "sections",
    packing: RowPacking::Edges,
    rows: |_, _| 3 + 6 + 6,
    sizes: |_| one_if(true),
    lifetime: Lifetime::Network,
    read: ReadFrequency::EachUpdate,
    in_trajectories: None,
};

/// The twelve entries off the diagonals of an edge's four tensors, and its taper.
const GENERAL_SECTIONS: Declaration = Declaration {
    name: "general sections",
    packing: RowPacking::Edges,
    rows: |_, _| 12 + 1,
    sizes: |demand| one_if(demand.has_general),
    lifetime: Lifetime::Network,
    read: ReadFrequency::Streamed,
    in_trajectories: None,
};

/// The free strains that the network's file gives an edge.
const FILE_STRAINS: Declaration = Declaration {
    name: "strains of the file",
    packing: RowPacking::Edges,
    rows: |_, _| FREE_COMPONENTS.len(),
    sizes: |demand| one_if(!demand.strain_slots.is_empty()),
    lifetime: Lifetime::Network,
    read: ReadFrequency::Streamed,
    in_trajectories: None,
};

/// The polynomials of an edge and of its velocities, with the rows of a [`StateLayout`](crate::beam::StateLayout).
/// Trajectories keep them frame by frame, as the field `state`.
pub struct StateRows;

impl EdgeArray for StateRows {
    type Item = f64;

    const DECLARATION: Declaration = Declaration {
        name: "edges",
        packing: RowPacking::Batches,
        rows: |layout, _| layout.rows(),
        sizes: |_| one_if(true),
        lifetime: Lifetime::State,
        read: ReadFrequency::EachUpdate,
        in_trajectories: None,
    };
}

/// The free strain that an edge has in a state: a polynomial for each of the [`FREE_COMPONENTS`]. Trajectories keep it frame by
/// frame, beside the field `state`.
pub struct FreeStrains;

impl EdgeArray for FreeStrains {
    type Item = f64;

    const DECLARATION: Declaration = Declaration {
        name: "free-strains",
        packing: RowPacking::Batches,
        rows: |layout, _| layout.free_rows(),
        sizes: |demand| one_if(!demand.strain_slots.is_empty()),
        lifetime: Lifetime::State,
        read: ReadFrequency::EachUpdate,
        in_trajectories: None,
    };
}

/// What the hinges at an edge's two ends release. A chunk without a hinge is left out.
pub struct HingeReleases;

impl EdgeArray for HingeReleases {
    type Item = Releases;

    const DECLARATION: Declaration = Declaration {
        name: "releases",
        packing: RowPacking::Bytes,
        rows: |_, _| 2,
        sizes: |demand| one_if(!demand.model.fittings.hinges.is_empty()),
        lifetime: Lifetime::Run,
        read: ReadFrequency::Resident,
        in_trajectories: Some(TrajectoryCopy { name: "release", dimension: "end" }),
    };
}

/// The rate at which absorbers damp each of an edge's components. A chunk without an absorber is left out.
pub struct AbsorberRates;

impl EdgeArray for AbsorberRates {
    type Item = [f64; 6];

    const DECLARATION: Declaration = Declaration {
        name: "rates",
        packing: RowPacking::Edges,
        rows: |_, _| 6,
        sizes: |demand| one_if(!demand.model.fittings.absorbers.is_empty()),
        lifetime: Lifetime::Run,
        read: ReadFrequency::EachUpdate,
        in_trajectories: None,
    };
}

/// What turns an edge's [`compression`](crate::beam::Beam::compression) into a share of its member's Euler load.
pub struct EulerLoads;

impl EdgeArray for EulerLoads {
    type Item = f64;

    const DECLARATION: Declaration = Declaration {
        name: "euler",
        packing: RowPacking::Edges,
        rows: |_, _| 1,
        sizes: |demand| one_if(demand.has_true_size),
        lifetime: Lifetime::Run,
        read: ReadFrequency::EachUpdate,
        in_trajectories: None,
    };
}

/// The table of one load case's loads along edges. Its size counts slots, each with the Legendre coefficients of a load per length.
pub struct LoadShapes;

impl EdgeArray for LoadShapes {
    type Item = f64;

    const DECLARATION: Declaration = Declaration {
        name: "loads",
        packing: RowPacking::Batches,
        rows: |layout, slots| slots * layout.basis_size,
        sizes: |demand| demand.load_slots.clone(),
        lifetime: Lifetime::Run,
        read: ReadFrequency::EachUpdate,
        in_trajectories: None,
    };
}

/// The table of one load case's free strains. Its size counts slots, each with the Legendre coefficients of one component.
pub struct StrainShapes;

impl EdgeArray for StrainShapes {
    type Item = f64;

    const DECLARATION: Declaration =
        Declaration { name: "strains", sizes: |demand| demand.strain_slots.clone(), ..LoadShapes::DECLARATION };
}

/// The terms of an edge's [`SectionForces`](crate::beam::SectionForces).
pub type ForceTerms = [[f64; FORCE_TERMS]; 6];

/// The section forces of the preload.
pub struct PreloadForces;

impl EdgeArray for PreloadForces {
    type Item = ForceTerms;

    const DECLARATION: Declaration = Declaration {
        name: "preload",
        packing: RowPacking::Edges,
        rows: |_, _| 6 * FORCE_TERMS,
        sizes: |demand| one_if(demand.has_preload),
        lifetime: Lifetime::Run,
        read: ReadFrequency::Streamed,
        in_trajectories: Some(TrajectoryCopy { name: "preload", dimension: "force_term" }),
    };
}

/// The section forces whose factors a search for buckling finds.
pub struct ScaledForces;

impl EdgeArray for ScaledForces {
    type Item = ForceTerms;

    const DECLARATION: Declaration =
        Declaration { name: "scaled", in_trajectories: None, ..PreloadForces::DECLARATION };
}

/// The mean axial force of the preload, which the local solver takes.
pub struct Tensions;

impl EdgeArray for Tensions {
    type Item = f64;

    const DECLARATION: Declaration = Declaration {
        name: "tensions",
        packing: RowPacking::Edges,
        rows: |_, _| 1,
        sizes: |demand| one_if(demand.has_preload),
        lifetime: Lifetime::Run,
        read: ReadFrequency::EachUpdate,
        in_trajectories: None,
    };
}

/// The number of an edge's [`SwayRows`].
pub const SWAY_ROWS: usize = GEOMETRY_ROWS + 2 + 6 * FORCE_TERMS;

/// The [`Sway`](crate::beam::Sway) of the preload: an edge's geometry, its two shares of bending, and its forces.
pub struct SwayRows;

impl EdgeArray for SwayRows {
    type Item = f64;

    const DECLARATION: Declaration = Declaration {
        name: "sway",
        packing: RowPacking::Batches,
        rows: |_, _| SWAY_ROWS,
        sizes: |demand| one_if(demand.has_preload),
        lifetime: Lifetime::Run,
        read: ReadFrequency::EachIteration,
        in_trajectories: None,
    };
}

/// The rows of [`CondensedRows`] that hold the tangent, n1 and the length.
pub const GEOMETRY_ROWS: usize = 3 + 3 + 1;

/// The number of an edge's [`CondensedRows`], for a matrix whose numbers have so many `parts`.
pub const fn condensed_rows(parts: usize) -> usize {
    GEOMETRY_ROWS + parts * SPARSE_ENTRIES
}

/// An edge's geometry, and then the entries of its condensed matrix for each part of their numbers. Its size counts those
/// parts. The entries are zero if the edge has a general section.
pub struct CondensedRows;

impl EdgeArray for CondensedRows {
    type Item = f64;

    const DECLARATION: Declaration = Declaration {
        name: "operator",
        packing: RowPacking::Batches,
        rows: |_, parts| condensed_rows(parts),
        sizes: |demand| demand.linear_operators(),
        lifetime: Lifetime::Operator,
        read: ReadFrequency::EachIteration,
        in_trajectories: None,
    };
}

/// The entries in one triangle of a 12 × 12 matrix.
pub const DENSE_ENTRIES: usize = 78;

/// The lower triangle of the condensed matrix of each edge that has a general section, with the parts of an entry side by side.
/// Its size counts those parts. A chunk has rows only for such edges, and is left out if it has none.
pub struct DenseRows;

impl EdgeArray for DenseRows {
    type Item = f64;

    const DECLARATION: Declaration = Declaration {
        name: "dense",
        packing: RowPacking::Edges,
        rows: |_, parts| parts * DENSE_ENTRIES,
        sizes: |demand| if demand.has_general { demand.linear_operators() } else { Vec::new() },
        lifetime: Lifetime::Operator,
        read: ReadFrequency::EachIteration,
        in_trajectories: None,
    };
}

/// How far an edge's hinges are open, in a state of large motions. Trajectories keep it frame by frame, beside the field `state`.
pub struct HingeOpenings;

impl EdgeArray for HingeOpenings {
    type Item = f64;
    const DECLARATION: Declaration = Declaration {
        name: "openings",
        rows: |_, _| OPENING_VALUES,
        sizes: |demand| one_if(demand.model.is_large_motion && !demand.model.fittings.hinges.is_empty()),
        ..StateRows::DECLARATION
    };
}

/// The tension that an edge has in the factor, in a state of large motions.
pub struct FactorTensions;

impl EdgeArray for FactorTensions {
    type Item = f64;
    const DECLARATION: Declaration = Declaration {
        name: "factor-tensions",
        rows: |_, _| 1,
        sizes: |demand| one_if(demand.model.is_large_motion),
        ..StateRows::DECLARATION
    };
}

/// The entries in one triangle of a matrix with so many `rows`.
#[inline(always)]
pub const fn triangle(rows: usize) -> usize {
    rows * (rows + 1) / 2
}

/// The unknowns of an edge that its tangent has, in a motion that `has_inertia` or not.
pub fn tangent_unknowns(has_inertia: bool) -> usize {
    if has_inertia { UNKNOWNS } else { WITHOUT_MEAN }
}

/// Where [`TangentRows`] have the force on an edge's chord.
pub const FORCE_ROW: usize = 0;
/// Where they have what its tangent takes beyond that force, or what the next motion will add to it.
pub const LEAN_ROW: usize = 3;
/// Where they have the angle that a unit change of its chord counts as.
pub const REACH_ROW: usize = 6;
/// Where they have its [`Coarseness`](crate::beam::Coarseness).
pub const COARSENESS_ROW: usize = 7;
/// Where they have the lower triangle of its tangent.
pub const MATRIX_ROW: usize = 11;

/// What Newton's method keeps of an edge that moves far, in global axes. Its size counts the unknowns of the edge's tangent.
pub struct TangentRows;

impl EdgeArray for TangentRows {
    type Item = f64;
    const DECLARATION: Declaration = Declaration {
        name: "tangents",
        rows: |_, unknowns| MATRIX_ROW + triangle(unknowns),
        sizes: |demand| {
            if demand.model.is_large_motion { vec![tangent_unknowns(demand.has_inertia)] } else { Vec::new() }
        },
        ..CondensedRows::DECLARATION
    };
}

/// The lower triangle of an edge's part in the factor of a large motion, while that is made. Its size counts the edge's unknowns.
pub struct FactorRows;

impl EdgeArray for FactorRows {
    type Item = f64;
    const DECLARATION: Declaration = Declaration {
        name: "factored",
        rows: |_, unknowns| triangle(unknowns),
        read: ReadFrequency::Streamed,
        ..TangentRows::DECLARATION
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_has_a_name_of_its_own() {
        let names: std::collections::HashSet<_> = CATALOGUE.iter().map(|declaration| declaration.name).collect();
        assert_eq!(names.len(), CATALOGUE.len());
    }

    #[test]
    fn each_kind_is_one_that_its_keeper_can_store() {
        for (declaration, _) in kept_in_trajectories() {
            assert!(declaration.lifetime == Lifetime::Run && declaration.packing != RowPacking::Batches);
        }
        for declaration in CATALOGUE.iter().filter(|declaration| declaration.lifetime == Lifetime::State) {
            assert_ne!(declaration.packing, RowPacking::Bytes);
        }
    }
}
