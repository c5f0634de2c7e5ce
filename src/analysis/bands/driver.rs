//! Finding the bands at all wave vectors, and then showing a few of their waves.

use super::findings::{BandDiagram, ShownWave, of_bands};
use super::gaps::{BandPoint, Gap, cutoff, gaps};
use super::path::{Route, Station, WaveVectors};
use super::solver::WaveSolver;
use crate::analysis::basis::{capacity, most_dense_bytes};
use crate::analysis::driver::{Analysis, Beginning, Begun, Driver, Solved};
use crate::analysis::findings::{CELL_BYTES, Findings, TableForecast};
use crate::analysis::modal::{FoundModes, Refiner, SearchEnd, WantedModes};
use crate::analysis::resolution::{self, Misfit};
use crate::analysis::shift::first_sigma;
use crate::analysis::tapers;
use crate::analysis::workload::{DenseBytes, Workload};
use crate::beam::radians_per_edge;
use crate::error::{Error, Result};
use crate::model::{Model, Remarks, counted};
use crate::network::{Cutting, NetworkHeader};
use crate::system::{Activity, Context, Equations, Loading, Regime, Sigmas, SolveGroup, State};

/// The solves that a search typically takes for each band, and beside those.
const SOLVES_A_BAND: f64 = 4.;
const MORE_SOLVES: f64 = 16.;
/// Beside its basis, a step holds three blocks: the last, its responses, and their momenta.
const WORKING_BLOCKS: usize = 3;
/// Edges that are not exact even at rest are cut into so many times the pieces.
const INEXACT_MULTIPLE: f64 = 4.;
/// A gap that may be a crossing gets wave vectors that are closer by half, up to so many times.
const MOST_HALVINGS: usize = 5;
/// The frames show the waves at the two edges of a gap, each as two parts.
const MOST_FRAMES: usize = 4;
/// The progress through the wave vectors is told at most so many times.
const MOST_REPORTS: usize = 10;

/// What a run of bands is asked.
#[derive(Debug, Clone)]
pub struct BandSettings {
    pub count: usize,
    /// The count is only the default, so a model with fewer bands gives those that it has.
    pub accepts_fewer: bool,
    pub wave_vectors: WaveVectors,
    /// The degree of the edges, if they are to be cut as the waves need.
    pub refined_degree: Option<usize>,
}

/// The analysis of waves in a periodic network. Each wave that it shows is two records: its real part, and its imaginary part.
pub struct Bands {
    settings: BandSettings,
    /// `None` if the edges stay as they are.
    refiner: Option<Refiner>,
    /// The taper that cones are cut to, if they are.
    most_taper: Option<f64>,
    frames: usize,
}

impl Bands {
    pub fn new(settings: BandSettings) -> Self {
        Self { refiner: settings.refined_degree.map(Refiner::new), settings, most_taper: None, frames: MOST_FRAMES }
    }

    fn wanted(&self) -> WantedModes {
        WantedModes { count: self.settings.count, near: None }
    }

    fn route(&self, header: &NetworkHeader) -> Result<Route> {
        let cell = header.unit_cell();
        if !cell.is_periodic() {
            let cause =
                "bands are those of a periodic network; give it network.periodic and network.box, or network.cell";
            return Err(Error::input(cause).at_key("analysis"));
        }
        if header.ties == 0 {
            let cause =
                "no node has a partner in the next cell, so no wave can travel; check network.box or network.cell";
            return Err(Error::input(cause).at_key("analysis"));
        }
        self.settings.wave_vectors.route(cell)
    }

    /// The cuts that its refiner asks for now.
    fn needs_cutting<T>(&self) -> Begun<T> {
        let for_waves = self.refiner.as_ref().map(Refiner::cutting).unwrap_or_default();
        Begun::NeedsCutting(Cutting { most_taper: self.most_taper, ..for_waves })
    }

    /// The frequencies at a `station`, or `None` if the edges must be cut first. It may work in `state`.
    fn point_at(
        &mut self,
        solver: &mut WaveSolver,
        station: Station,
        state: &mut State,
        remarks: &mut Remarks,
    ) -> Result<Option<BandPoint>> {
        loop {
            let cuts_again = match (solver.search(station, state)?, &mut self.refiner) {
                (SearchEnd::Found(found), _) => return solver.accurate_point(station, found, state).map(Some),
                (SearchEnd::Unresolved(highest), Some(refiner)) => refiner.saw_unresolved(highest),
                // Cutting edges that have no mass adds no band.
                (SearchEnd::TooFew(_), Some(refiner)) if solver.resolved.is_finite() => refiner.saw_too_few(),
                (SearchEnd::TooFew(found @ 1..), _) if self.settings.accepts_fewer => {
                    remarks.notes.push(format!("the model has only {}", counted(found, "band")));
                    solver.count = found;
                    continue;
                }
                (SearchEnd::TooFew(found), _) => {
                    let cause = format!("the model has only {}; ask for no more", counted(found, "band"));
                    return Err(Error::input(cause).at_key("bands.count"));
                }
                (SearchEnd::Unresolved(_), None) => return Err(Error::failed("no bands have been found")),
            };
            if cuts_again {
                return Ok(None);
            }
            remarks.warnings.extend(self.refiner.take().and_then(|refiner| refiner.warning()));
            solver.resolved = f64::INFINITY;
        }
    }
}

/// The frequencies at a `station`, on edges that are known to be short enough. It may work in `state`.
fn search_again<'a>(solver: &mut WaveSolver<'a>, station: Station, state: &mut State) -> Result<Box<FoundModes<'a>>> {
    solver.resolved = f64::INFINITY;
    match solver.search(station, state)? {
        SearchEnd::Found(found) => Ok(found),
        _ => Err(Error::failed("a search has lost bands that it had found")),
    }
}

/// The gaps along a path, after more `points` have been put wherever one may be a crossing. It may work in `state`.
fn sure_gaps(solver: &mut WaveSolver, points: &mut Vec<BandPoint>, state: &mut State) -> Result<Vec<Gap>> {
    for _ in 0..MOST_HALVINGS {
        let mut stretches = Vec::from_iter(gaps(points).iter().flat_map(|gap| gap.doubtful_stretches(points)));
        stretches.sort_unstable();
        stretches.dedup();
        for &stretch in stretches.iter().rev() {
            solver.report(Activity::Preparing("looking closer at the gaps"));
            let middle = points[stretch].station.towards(&points[stretch + 1].station, 0.5);
            let found = search_again(solver, middle, state)?;
            points.insert(stretch + 1, solver.point(middle, &found));
        }
    }
    let mut sure = gaps(points);
    sure.retain(|gap| gap.doubtful_stretches(points).is_empty());
    Ok(sure)
}

/// The waves that the frames show: those at the edges of the widest gap, or else the highest of the lowest band.
fn waves_to_show(points: &[BandPoint], gaps: &[Gap]) -> Vec<(Station, usize)> {
    if let Some(widest) = gaps.iter().max_by(|a, b| a.relative_width().total_cmp(&b.relative_width())) {
        let [below, above] = widest.points.map(|point| points[point].station);
        return vec![(below, widest.band), (above, widest.band + 1)];
    }
    let highest = points.iter().max_by(|a, b| a.frequencies[0].total_cmp(&b.frequencies[0]));
    Vec::from_iter(highest.map(|point| (point.station, 0)))
}

/// The warning for a spring that ends at a node which was joined to another. A store that was prepared without the spring has joined
/// the images at which nothing else ends, and no longer knows their cells.
fn joined_spring_end(context: &Context) -> Result<Option<String>> {
    let ids = context.setup.model.fittings.spring_ends().into_flattened();
    let survivors = context.setup.network.survivors(&ids)?;
    let Some(id) = ids.iter().find(|id| survivors[id] != **id) else { return Ok(None) };
    Ok(Some(format!(
        "a spring ends at node {id}, which was joined to node {}. If that lay in another cell, the spring has the wrong phase; \
         read the network from its file in this pipeline, and not from a store",
        survivors[id]
    )))
}

impl Analysis for Bands {
    fn regime(&self) -> Regime {
        Regime { loading: Loading::Absent, has_inertia: true }
    }

    fn steps(&self) -> usize {
        self.frames
    }

    fn workload(&self) -> Workload {
        let count = self.settings.count;
        let block = self.wanted().block();
        let searches = self.settings.wave_vectors.count();
        Workload {
            setups: searches,
            real_solves: searches as f64 * (SOLVES_A_BAND * count as f64 + MORE_SOLVES),
            iterations: 40.,
            copies: 2,
            solves_together: 4,
            own_vectors: 4,
            shapes: 2 * (capacity(count, block) + WORKING_BLOCKS * block),
            ..Workload::ONE_SOLVE
        }
    }

    fn check(&self, _: &Model, header: &NetworkHeader) -> Result<()> {
        self.route(header).map(drop)
    }

    fn dense_bytes(&self, _: &Model, threads: usize) -> DenseBytes {
        let count = self.settings.count;
        // Each vector is two shapes, and a frequency that repeats makes the block as large as the count.
        let with_block = |block: usize| most_dense_bytes(2 * count, 2 * block, threads);
        let block = self.wanted().block();
        DenseBytes { likely: with_block(2 * block), most: with_block(count.max(2 * block)) }
    }

    fn table_forecast(&self) -> TableForecast {
        let cells = self.settings.wave_vectors.count() * (4 + self.settings.count);
        TableForecast { plotted_rows: self.settings.wave_vectors.count(), disk_bytes: CELL_BYTES * cells as u64 }
    }

    fn may_cut_edges(&self, _: &Model, _: bool) -> bool {
        self.refiner.is_some()
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        let Some(refiner) = &self.refiner else { return Ok(0.) };
        let waves = Some(refiner.finest(context, self.wanted())?);
        resolution::added_edges(
            context,
            &Cutting { waves, most_taper: tapers::accurate_taper(context)?, ..Cutting::default() },
        )
    }

    fn sigmas(&self, equations: &Equations) -> Result<Sigmas> {
        // Whatever holds a cell, its waves have lengths of about its size.
        Ok(Sigmas { first: first_sigma(&Equations { is_floating: true, ..equations.clone() })?, fastest: 0. })
    }

    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        let Beginning { equations, state, remarks, sigmas, .. } = beginning;
        let context = &equations.context;
        let mut resolved = f64::INFINITY;
        if let Some(refiner) = &mut self.refiner {
            if !resolution::is_exact_at_rest(context) && refiner.refinement.multiple < INEXACT_MULTIPLE {
                refiner.refinement.multiple = INEXACT_MULTIPLE;
                self.most_taper = tapers::accurate_taper(context)?;
                return Ok(self.needs_cutting());
            }
            resolved = resolution::resolved_frequency(context, refiner.refinement.radians)?;
        }
        let group = SolveGroup::as_planned(context)?;
        let mut solver = WaveSolver {
            equations: equations.clone(),
            count: self.settings.count,
            resolved,
            sigma: sigmas.first,
            group,
        };

        let Route { stations, corners } = self.route(&context.setup.network.header)?;
        let mut points: Vec<BandPoint> = Vec::new();
        for (index, &station) in stations.iter().enumerate() {
            if index.is_multiple_of(stations.len().div_ceil(MOST_REPORTS)) {
                solver.report(Activity::Wave(index, stations.len()));
            }
            // A path may come back to a corner.
            let earlier = points.iter().find(|point| point.station.wave_vector == station.wave_vector);
            let point = match earlier {
                Some(earlier) => Some(BandPoint { station, frequencies: earlier.frequencies.clone() }),
                None => self.point_at(&mut solver, station, state, remarks)?,
            };
            let Some(point) = point else { return Ok(self.needs_cutting()) };
            points.push(point);
        }
        for point in &mut points {
            point.frequencies.truncate(solver.count);
        }

        let mut closer = points.clone();
        let gaps = if corners.is_empty() { gaps(&points) } else { sure_gaps(&mut solver, &mut closer, state)? };
        let mut band_gaps = Vec::from_iter(cutoff(&points).map(|lowest| [0., lowest]));
        band_gaps.extend(gaps.iter().map(|gap| gap.frequencies));
        if context.setup.model.fittings.is_damped() {
            remarks.notes.push("the bands are those of the model without its damping".to_owned());
        }
        remarks.warnings.extend(joined_spring_end(context)?);
        let waves = waves_to_show(&closer, &gaps);
        self.frames = 2 * waves.len();
        let diagram = BandDiagram { points, corners, band_gaps, shown: Vec::new() };
        Ok(Begun::Ready(Box::new(BandDriver { solver, waves, found: None, diagram })))
    }
}

struct BandDriver<'a> {
    solver: WaveSolver<'a>,
    /// The wave vector and the number of the band of each wave that is shown.
    waves: Vec<(Station, usize)>,
    /// The waves at the wave vector that is being shown.
    found: Option<Box<FoundModes<'a>>>,
    diagram: BandDiagram,
}

impl Driver for BandDriver<'_> {
    fn advance(&mut self, step: usize, state: &mut State, _: &mut Remarks) -> Result<Option<Solved>> {
        let part = step % 2;
        // The next factor needs the memory of the last.
        let earlier = if part == 1 { self.found.take() } else { None };
        self.found = None;
        let Some(&(station, band)) = self.waves.get(step / 2) else { return Ok(None) };
        self.solver.report(Activity::Preparing("finding the waves to show"));
        let found = match earlier {
            Some(found) => found,
            None => search_again(&mut self.solver, station, state)?,
        };
        let outcome = self.solver.show(&found, band, part, state)?;
        if part == 0 {
            let frequency = self.solver.point(station, &found).frequencies[band];
            self.diagram.shown.push(ShownWave { band: band + 1, wave_vector: station.wave_vector, frequency });
        }
        self.found = Some(found);
        Ok(Some(Solved::numbered(step, outcome, std::mem::take(&mut self.solver.group.iterations))))
    }

    fn warnings(&self, _: &Misfit) -> Result<Vec<String>> {
        let context = &self.solver.equations.context;
        let resolved = resolution::resolved_frequency(context, radians_per_edge(context.method.degree))?;
        let highest = self.diagram.points.iter().flat_map(|point| &point.frequencies).copied().fold(0., f64::max);
        let mut warnings = Vec::from_iter(tapers::steep_tapers(context)?);
        if resolved < highest {
            warnings.push(format!(
                "the edges are too long for the waves above a frequency of {resolved:.2e}, so the bands there may be off by more \
                 than 0.1%, or may not exist; set method.refine = true"
            ));
        }
        Ok(warnings)
    }

    fn take_findings(&mut self) -> Findings {
        of_bands(std::mem::take(&mut self.diagram))
    }
}
