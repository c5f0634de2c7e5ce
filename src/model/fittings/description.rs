//! What a model has beside its beams: rigid bodies, masses, springs, hinges and damping.

use crate::formula::Formula;
use crate::geometry;
use crate::model::rigid::Rigid;
use crate::model::selector::Selector;
use crate::network::{FileFittings, FileSpring};

/// All fittings of a model. Each list is in the order of the pipeline file.
#[derive(Debug, Clone, Default)]
pub struct Fittings {
    pub bodies: Vec<Rigid>,
    pub masses: Vec<Mass>,
    pub springs: Vec<Spring>,
    pub hinges: Vec<Hinge>,
    pub absorbers: Vec<Absorber>,
    pub damping: Damping,
}

impl Fittings {
    /// Adds the masses, springs, rigid bodies and hinges that a network's `file` gives.
    pub fn add(&mut self, file: &FileFittings) {
        for mass in &file.masses {
            let selector = Selector::Nodes(mass.nodes.clone());
            self.masses.push(Mass { key: "the file's mass".into(), selector, inertia: mass.inertia });
        }
        for ids in &file.bodies {
            self.bodies.push(Rigid {
                key: "the file's rigid body".into(),
                selector: Selector::Nodes(ids.clone()),
                at: None,
            });
        }
        for spring in &file.springs {
            self.springs.extend(Spring::of_file(spring));
        }
        for release in &file.releases {
            for (end, released) in release.masks.into_iter().enumerate() {
                if released == 0 {
                    continue;
                }
                let key = "the file's hinge".into();
                let selector = Selector::Group(release.group.clone());
                self.hinges.push(Hinge { key, selector, ends: [end == 0, end == 1], at: None, released });
            }
        }
    }

    /// The ids of the two nodes of each spring between nodes.
    pub fn pairs(&self) -> impl Iterator<Item = [i64; 2]> {
        let lists = self.springs.iter().filter_map(|spring| match &spring.ends {
            SpringEnds::Between(pairs) => Some(pairs),
            SpringEnds::Ground(_) => None,
        });
        lists.flatten().copied()
    }

    /// The ids of the ends of each spring that names its nodes by id. One to the ground has its node twice. A rigid body that lists
    /// its nodes counts as springs from the first to the others.
    pub fn spring_ends(&self) -> Vec<[i64; 2]> {
        let grounded = self.springs.iter().filter_map(|spring| match &spring.ends {
            SpringEnds::Ground(Selector::Nodes(ids)) => Some(ids),
            _ => None,
        });
        let mut ends: Vec<[i64; 2]> = self.pairs().chain(grounded.flatten().map(|&id| [id, id])).collect();
        for body in &self.bodies {
            if let Selector::Nodes(ids) = &body.selector {
                ends.extend(ids.iter().map(|&id| [ids[0], id]));
            }
        }
        ends
    }

    /// Whether a spring has a loss factor.
    pub fn has_lossy_springs(&self) -> bool {
        self.springs.iter().any(Spring::is_lossy)
    }

    /// Warns of loss factors that a run with inertia ignores, and of springs that its damping leaves out.
    pub fn damping_warnings(&self, is_harmonic: bool) -> Vec<String> {
        let mut warnings = Vec::new();
        let ignored =
            |key: &str| format!("{key}.loss_factor is ignored, since it has a meaning only in a harmonic run");
        let has_loss = self.damping.loss_factor > 0.;
        if has_loss && !is_harmonic {
            warnings.push(ignored("damping"));
        }
        for spring in &self.springs {
            let key = &spring.key;
            if spring.is_lossy() && !is_harmonic {
                warnings.push(ignored(key));
            }
            let has_own_damping = spring.damping.is_some() || (is_harmonic && spring.loss_factor.is_some());
            if spring.stiffness == [0.; 6] || has_own_damping {
                continue;
            }
            let undamped = |setting: &str, cure: &str| {
                format!(
                    "{key} is undamped: damping.{setting} leaves springs out, so a mode that strains it is damped \
                     less; give it {cure} if that is meant"
                )
            };
            if has_loss && is_harmonic {
                warnings.push(undamped("loss_factor", "a `loss_factor` of its own, or 0"));
            } else if self.damping.is_by_ratio {
                warnings.push(undamped("ratio", "a `damping` of its own, or zeros"));
            }
        }
        warnings
    }

    /// Whether there is a dashpot or an absorber.
    pub fn has_dampers(&self) -> bool {
        self.springs.iter().any(Spring::has_dashpot) || !self.absorbers.is_empty()
    }

    /// Whether anything takes energy out of a motion.
    pub fn is_damped(&self) -> bool {
        self.has_dampers() || self.damping.mass > 0. || self.damping.stiffness > 0.
    }
}

/// A mass on each of some nodes, or on the reference point of a rigid body.
#[derive(Debug, Clone)]
pub struct Mass {
    /// What messages call it, such as `mass[0]`.
    pub key: String,
    pub selector: Selector,
    /// By component: the mass three times, and the moments of inertia about the global axes.
    pub inertia: [f64; 6],
}

/// A spring and a dashpot on each component, in global axes.
#[derive(Debug, Clone)]
pub struct Spring {
    /// What messages call it, such as `spring[0]`.
    pub key: String,
    pub ends: SpringEnds,
    /// Its first component acts along the line between its two nodes, and not along x.
    pub is_axial: bool,
    pub stiffness: [f64; 6],
    /// The dashpot. `None` if it is not given, which tells a forgotten one from zeros that are meant.
    pub damping: Option<[f64; 6]>,
    /// `None` if it is not given, which tells a forgotten loss factor from a zero that is meant.
    pub loss_factor: Option<f64>,
}

impl Spring {
    /// The springs that stand for alike ones of a network's `file`. A node may have several to the ground, and a selector takes it once.
    fn of_file(file: &FileSpring) -> Vec<Self> {
        let values = geometry::unit_six(file.component).map(|share| share * file.value);
        let with_ends = |ends: SpringEnds| Self {
            key: "the file's spring".into(),
            ends,
            is_axial: file.is_axial,
            stiffness: if file.is_dashpot { [0.; 6] } else { values },
            damping: Some(if file.is_dashpot { values } else { [0.; 6] }),
            loss_factor: None,
        };
        if !file.is_grounded {
            return vec![with_ends(SpringEnds::Between(file.ends.clone()))];
        }
        let mut ids = Vec::from_iter(file.ends.iter().map(|ends| ends[0]));
        ids.sort_unstable();
        let mut layers: Vec<Vec<i64>> = Vec::new();
        for same in ids.chunk_by(|a, b| a == b) {
            layers.resize(layers.len().max(same.len()), Vec::new());
            for (layer, &id) in layers.iter_mut().zip(same) {
                layer.push(id);
            }
        }
        layers.into_iter().map(|ids| with_ends(SpringEnds::Ground(Selector::Nodes(ids)))).collect()
    }

    fn is_lossy(&self) -> bool {
        self.loss_factor.is_some_and(|factor| factor > 0.)
    }

    fn has_dashpot(&self) -> bool {
        self.damping.is_some_and(|damping| damping != [0.; 6])
    }
}

/// What a spring connects.
#[derive(Debug, Clone)]
pub enum SpringEnds {
    /// From each of these nodes to the ground.
    Ground(Selector),
    /// The ids of pairs of nodes.
    Between(Vec<[i64; 2]>),
}

/// Ends of edges that do not pass on some of their forces and moments.
#[derive(Debug, Clone)]
pub struct Hinge {
    /// What messages call it, such as `hinge[0]`.
    pub key: String,
    pub selector: Selector,
    /// Whether it takes an edge's start, and its end.
    pub ends: [bool; 2],
    /// It takes only the ends at these nodes.
    pub at: Option<Selector>,
    /// The mask of the forces and moments that are released, in the edge's frame.
    pub released: u8,
}

/// Damping in proportion to the mass of some edges.
#[derive(Debug, Clone)]
pub struct Absorber {
    pub selector: Selector,
    /// It takes the edges this near to the side that the selector names.
    pub width: Option<f64>,
    /// The factor on the mass. If there is none, the absorber is graded from the wave speeds.
    pub rate: Option<Formula>,
}

/// Rayleigh's damping, α M + β K.
#[derive(Debug, Clone, Copy, Default)]
pub struct Damping {
    /// α, on all mass.
    pub mass: f64,
    /// β, on the stiffness of the beams.
    pub stiffness: f64,
    /// The loss factor η, which has a meaning only at one frequency.
    pub loss_factor: f64,
    /// α and β come from a ratio that the modes are meant to have.
    pub is_by_ratio: bool,
}

impl Damping {
    /// The damping that has this `ratio` of the critical damping at two `frequencies`, in cycles per unit time.
    pub fn with_ratio(ratio: f64, frequencies: [f64; 2]) -> Self {
        let [low, high] = frequencies.map(|frequency| std::f64::consts::TAU * frequency);
        let stiffness = 2. * ratio / (low + high);
        Self { mass: stiffness * low * high, stiffness, loss_factor: 0., is_by_ratio: true }
    }
}
