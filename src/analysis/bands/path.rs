//! The wave vectors that a run is asked for.

use serde::{Deserialize, Serialize};

use super::zone::Zone;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::network::UnitCell;

/// A corner of a path: a named point of the zone, or any wave vector.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected the name of a point, such as \"X\", or a wave vector of three numbers")]
pub enum PathCorner {
    Named(String),
    At(Vec3),
}

/// The wave vectors as the user gives them.
#[derive(Debug, Clone)]
pub enum WaveVectors {
    Listed(Vec<Vec3>),
    /// So many `points` along straight lines between `corners`. Without corners, the path goes round the zone.
    Path {
        corners: Option<Vec<PathCorner>>,
        points: usize,
    },
}

/// One wave vector on the way through all.
#[derive(Debug, Clone, Copy)]
pub struct Station {
    /// The length of the way so far, in cycles per unit length.
    pub distance: f64,
    /// In the cell's reciprocal vectors.
    pub wave_vector: Vec3,
}

/// A corner of a path, as `summary.json` has it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NamedStation {
    pub name: String,
    pub distance: f64,
}

/// The way through all wave vectors.
pub struct Route {
    pub stations: Vec<Station>,
    /// It is empty if the wave vectors were listed.
    pub corners: Vec<NamedStation>,
}

impl Station {
    /// The station at this `fraction` of the straight way to the `next`.
    pub fn towards(&self, next: &Self, fraction: f64) -> Self {
        Self {
            distance: self.distance + fraction * (next.distance - self.distance),
            wave_vector: geometry::between(self.wave_vector, next.wave_vector, fraction),
        }
    }

    /// Whether its waves are the same in every cell.
    pub fn is_at_centre(&self) -> bool {
        self.wave_vector.iter().all(|component| component.fract() == 0.)
    }
}

/// The stations at these `wave_vectors`.
fn stations_at(zone: &Zone, wave_vectors: &[Vec3]) -> Vec<Station> {
    let mut stations: Vec<Station> = Vec::new();
    for &wave_vector in wave_vectors {
        let distance = match stations.last() {
            Some(last) => {
                last.distance + geometry::norm(zone.in_space(geometry::difference(wave_vector, last.wave_vector)))
            }
            None => 0.,
        };
        stations.push(Station { distance, wave_vector });
    }
    stations
}

/// Refuses a `wave_vector` that has a component along which the `cell` does not repeat.
fn require_periodic(cell: &UnitCell, wave_vector: Vec3, key: String) -> Result<Vec3> {
    if !wave_vector.iter().all(|component| component.is_finite()) {
        return Err(Error::input("must be finite").at_key(key));
    }
    match (0..3).find(|&axis| wave_vector[axis] != 0. && !cell.periodic[axis]) {
        Some(axis) => {
            let ordinal = ["first", "second", "third"][axis];
            Err(Error::input(format!(
                "the network does not repeat along its {ordinal} axis, so that component must be 0"
            ))
            .at_key(key))
        }
        None => Ok(wave_vector),
    }
}

impl PathCorner {
    /// Its name in a diagram, and its wave vector in a `zone`.
    fn locate(&self, zone: &Zone) -> Result<(String, Vec3)> {
        let name = match self {
            Self::At([a, b, c]) => return Ok((format!("({a}, {b}, {c})"), [*a, *b, *c])),
            Self::Named(name) if name == "Γ" || name.eq_ignore_ascii_case("gamma") => "G",
            Self::Named(name) => name,
        };
        match zone.points.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some(&(known, wave_vector)) => Ok((if known == "G" { "Γ" } else { known }.to_owned(), wave_vector)),
            None => {
                let known = Vec::from_iter(zone.points.iter().map(|(known, _)| *known)).join(", ");
                Err(Error::input(format!("this cell has no point `{name}`; it has {known}, or give a wave vector")))
            }
        }
    }
}

/// So many `points` on the lines between `corners`, which are among them. They are spaced as evenly as that allows.
fn fill(corners: &[Station], points: usize) -> Vec<Station> {
    let lengths = Vec::from_iter(corners.windows(2).map(|line| line[1].distance - line[0].distance));
    let mut steps = vec![1; lengths.len()];
    for _ in corners.len()..points {
        let spacing = |line: &usize| lengths[*line] / steps[*line] as f64;
        let widest = (0..lengths.len()).max_by(|a, b| spacing(a).total_cmp(&spacing(b))).unwrap_or(0);
        steps[widest] += 1;
    }
    let mut stations = Vec::new();
    for (line, &count) in corners.windows(2).zip(&steps) {
        stations.extend((0..count).map(|step| line[0].towards(&line[1], step as f64 / count as f64)));
    }
    stations.extend(corners.last());
    stations
}

impl WaveVectors {
    pub fn count(&self) -> usize {
        match self {
            Self::Listed(list) => list.len(),
            Self::Path { points, .. } => *points,
        }
    }

    /// The way through them in a periodic `cell`, or an error that blames a key.
    pub fn route(&self, cell: UnitCell) -> Result<Route> {
        let zone = Zone::of(cell);
        let (corners, points) = match self {
            Self::Listed(list) => {
                for (index, &wave_vector) in list.iter().enumerate() {
                    require_periodic(&cell, wave_vector, format!("bands.wave_vectors[{index}]"))?;
                }
                return Ok(Route { stations: stations_at(&zone, list), corners: Vec::new() });
            }
            Self::Path { corners, points } => (corners, *points),
        };
        let usual = Vec::from_iter(zone.usual_path.iter().map(|&name| PathCorner::Named(name.to_owned())));
        let mut names = Vec::new();
        let mut wave_vectors = Vec::new();
        for (index, corner) in corners.as_ref().unwrap_or(&usual).iter().enumerate() {
            let key = format!("bands.path[{index}]");
            let (name, wave_vector) = corner.locate(&zone).map_err(|error| error.at_key(&key))?;
            if wave_vectors.last() == Some(&wave_vector) {
                return Err(Error::input("is the same point as the one before it").at_key(key));
            }
            names.push(name);
            wave_vectors.push(require_periodic(&cell, wave_vector, key)?);
        }
        if points < names.len() {
            return Err(Error::input(format!("must be at least {}, for the corners of the path", names.len()))
                .at_key("bands.points"));
        }
        let at_corners = stations_at(&zone, &wave_vectors);
        let corners =
            names.into_iter().zip(&at_corners).map(|(name, at)| NamedStation { name, distance: at.distance }).collect();
        Ok(Route { stations: fill(&at_corners, points), corners })
    }
}
