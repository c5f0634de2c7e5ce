//! From the keywords of an input file to a deck. `geometry` reads those of nodes and elements.

use std::collections::{BTreeMap, HashMap};
use std::iter::once;

use super::cards::{Cards, Keyword, folded};
use super::deck::{Assignment, Deck, IdRange, Instance, Members, ROOT, Scope, Set, SetKind, Target};
use super::section::Section;
use crate::beam::hinge::{BENDING_MOMENTS, TORQUE};
use crate::error::Result;
use crate::geometry;
use crate::network::read::affine::Affine;
use crate::network::read::intake::Intake;
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;

/// The memory for a part, an instance, a set, a section or a material, beside its name.
const NAMED_BYTES: u64 = 1024;
/// Keywords that only frame others, or that say nothing of the model.
const WITHOUT_EFFECT: [&str; 5] = ["HEADING", "PREPRINT", "ASSEMBLY", "ENDASSEMBLY", "ENDSTEP"];
/// Keywords without which the structure is another.
#[rustfmt::skip]
const STRUCTURAL: [&str; 14] = [
    "MPC", "EQUATION", "TIE", "COUPLING", "KINEMATICCOUPLING", "RIGIDBODY", "TRANSFORM", "SPRING", "CONNECTORSECTION",
    "NONSTRUCTURALMASS", "NCOPY", "NFILL", "ELCOPY", "NMAP",
];
/// The named boundary conditions, with the components that each fixes.
const NAMED_SUPPORTS: [(&str, u8); 8] = [
    ("ENCASTRE", 0b111_111),
    ("PINNED", 0b000_111),
    ("XSYMM", 0b110_001),
    ("YSYMM", 0b101_010),
    ("ZSYMM", 0b011_100),
    ("XASYMM", 0b001_110),
    ("YASYMM", 0b010_101),
    ("ZASYMM", 0b100_011),
];

pub struct Parser<'i, 'a> {
    pub cards: Cards,
    pub intake: &'i mut Intake<'a>,
    pub deck: Deck,
    /// The index of the scope that is open.
    scope: usize,
    /// It is a part's, and an instance is open, which must not change the part.
    is_borrowed: bool,
    /// The name and the scope of each part, and their indices by their names in upper case.
    parts: Vec<(String, usize)>,
    part_indices: HashMap<String, usize>,
    material: Option<String>,
    /// The steps that have begun.
    steps: usize,
    /// The first step has dropped the boundary conditions before it.
    has_new_supports: bool,
    /// The elements that are neither lines nor points, by their types.
    pub other_elements: BTreeMap<String, usize>,
}

pub fn parse(cards: Cards, intake: &mut Intake) -> Result<Deck> {
    let deck = Deck { scopes: vec![Scope::default()], ..Deck::default() };
    let (parts, part_indices, material, other_elements) = Default::default();
    let (scope, is_borrowed, steps, has_new_supports) = (ROOT, false, 0, false);
    let mut parser = Parser {
        cards,
        intake,
        deck,
        scope,
        is_borrowed,
        parts,
        part_indices,
        material,
        steps,
        has_new_supports,
        other_elements,
    };
    while let Some(keyword) = parser.cards.keyword()? {
        parser.read(&keyword)?;
    }
    parser.finish()
}

impl Parser<'_, '_> {
    fn read(&mut self, keyword: &Keyword) -> Result<()> {
        match keyword.name.as_str() {
            "NODE" => self.read_nodes(keyword)?,
            "NGEN" => self.generate_nodes(keyword)?,
            "ELEMENT" => self.read_elements(keyword)?,
            "ELGEN" => self.generate_elements(keyword)?,
            "NORMAL" => self.read_normals()?,
            "NSET" => self.read_set(keyword, SetKind::Nodes)?,
            "ELSET" => self.read_set(keyword, SetKind::Elements)?,
            "PARAMETER" => self.cards.read_parameters()?,
            "PART" => self.begin_part(keyword)?,
            "INSTANCE" => self.begin_instance(keyword)?,
            "ENDPART" | "ENDINSTANCE" => (self.scope, self.is_borrowed) = (ROOT, false),
            "MATERIAL" | "ELASTIC" | "DENSITY" => self.read_material(keyword)?,
            "BEAMSECTION" | "BEAMGENERALSECTION" | "SOLIDSECTION" => self.read_section(keyword)?,
            "MASS" | "ROTARYINERTIA" => self.read_mass(keyword)?,
            "RELEASE" => self.read_releases()?,
            "BOUNDARY" if self.steps <= 1 => self.read_supports(keyword)?,
            "BOUNDARY" => self.unused(&keyword.shown, Some("after the first step")),
            // Without rows, it only returns to the global axes.
            "SYSTEM" if !self.cards.next_row()? => {}
            "SYSTEM" => self.unused(&keyword.shown, Some("so the nodes after it are misplaced")),
            name if WITHOUT_EFFECT.contains(&name) => {}
            name => {
                self.steps += usize::from(name == "STEP");
                self.unused(&keyword.shown, STRUCTURAL.contains(&name).then_some("so the structure differs"));
            }
        }
        Ok(())
    }

    pub fn unused(&mut self, keyword: &str, remark: Option<&str>) {
        self.intake.notes.unused(Place { file: &self.intake.name, kind: "keyword" }, keyword, remark);
    }

    /// The index of the open scope, which may now be changed.
    pub fn own_scope(&mut self) -> Result<usize> {
        if std::mem::take(&mut self.is_borrowed) {
            self.intake.reserve_bytes(self.deck.scopes[self.scope].bytes())?;
            self.deck.scopes.push(self.deck.scopes[self.scope].clone());
            self.scope = self.deck.scopes.len() - 1;
            self.deck.instances.last_mut().into_iter().for_each(|instance| instance.scope = self.scope);
        }
        Ok(self.scope)
    }

    /// The value of an `option` that names something new, for which room is made.
    fn new_name(&mut self, keyword: &Keyword, option: &str) -> Result<String> {
        let name = self.cards.required(keyword, option)?;
        self.intake.reserve_bytes(NAMED_BYTES + 4 * name.len() as u64).map(|()| name.to_owned())
    }

    fn begin_part(&mut self, keyword: &Keyword) -> Result<()> {
        let name = self.new_name(keyword, "NAME")?;
        (self.scope, self.is_borrowed) = (self.deck.scopes.len(), false);
        self.deck.scopes.push(Scope::default());
        self.part_indices.insert(name.to_uppercase(), self.scope);
        self.parts.push((name, self.scope));
        Ok(())
    }

    fn add_instance(&mut self, instance: Instance) {
        self.deck.instance_indices.insert(instance.name.to_uppercase(), self.deck.instances.len());
        self.deck.instances.push(instance);
    }

    fn begin_instance(&mut self, keyword: &Keyword) -> Result<()> {
        let (name, part) = (self.new_name(keyword, "NAME")?, self.cards.required(keyword, "PART")?);
        let unknown = || keyword.spot.error(&self.cards.files, format!("no part above is called {}", excerpt(part)));
        (self.scope, self.is_borrowed) = (*self.part_indices.get(&part.to_uppercase()).ok_or_else(unknown)?, true);
        self.cards.next_line()?;
        let mut placement = Affine { shift: self.cards.numbers(0)?, ..Affine::IDENTITY };
        if self.cards.next_row()? {
            let (from, to, [degrees]) = (self.cards.numbers(0)?, self.cards.numbers(3)?, self.cards.numbers(6)?);
            if self.cards.row.len() <= 3 {
                placement.shift = from;
            } else if degrees != 0. && from == to {
                return Err(self.cards.error("the two points of the axis of the rotation are the same"));
            } else if degrees != 0. {
                placement =
                    placement.then(&Affine::turn(from, geometry::unit(geometry::difference(to, from)), degrees));
            }
        }
        self.add_instance(Instance { name, scope: self.scope, placement });
        Ok(())
    }

    /// What a `field` names: an id, or else a set.
    fn target(&mut self, field: &str) -> Result<Target> {
        let members = field.parse().map_or_else(|_| Members::Named(field.into()), |id| Members::Ids(IdRange::one(id)));
        if let Members::Named(name) = &members {
            self.reserve_in_scope(2 * name.len() as u64 + 32)?;
        }
        Ok(Target { members, instance: None, spot: self.cards.spot })
    }

    fn reserve_in_scope(&mut self, bytes: u64) -> Result<()> {
        let scope = self.own_scope()?;
        self.deck.scopes[scope].set_bytes += bytes;
        self.intake.reserve_bytes(bytes)
    }

    /// The index of the set that the option NSET or ELSET names, if the `keyword` has that.
    pub fn set(&mut self, keyword: &Keyword, kind: SetKind) -> Result<Option<usize>> {
        let Some(name) = keyword.option(["NSET", "ELSET"][kind as usize]) else { return Ok(None) };
        self.reserve_in_scope(NAMED_BYTES + 4 * name.len() as u64)?;
        let Scope { sets, set_indices, .. } = &mut self.deck.scopes[self.scope];
        let sets = &mut sets[kind as usize];
        Ok(Some(*set_indices[kind as usize].entry(name.to_uppercase()).or_insert_with(|| {
            sets.push(Set { name: name.to_owned(), ..Set::default() });
            sets.len() - 1
        })))
    }

    /// Adds to a `set` of the open scope, if there is one.
    pub fn add_to_set(
        &mut self,
        kind: SetKind,
        set: Option<usize>,
        more: impl ExactSizeIterator<Item = Target>,
    ) -> Result<()> {
        let (Some(set), scope) = (set, &mut self.deck.scopes[self.scope]) else { return Ok(()) };
        let targets = &mut scope.sets[kind as usize][set].targets;
        let before = targets.bytes();
        targets.extend(self.intake, more)?;
        scope.set_bytes += targets.bytes() - before;
        Ok(())
    }

    fn read_set(&mut self, keyword: &Keyword, kind: SetKind) -> Result<()> {
        self.cards.required(keyword, &keyword.name)?;
        let index_of = |name: &str| {
            let unknown =
                || keyword.spot.error(&self.cards.files, format!("no instance above is called {}", excerpt(name)));
            self.deck.instance_indices.get(&name.to_uppercase()).map(|&index| index as u32).ok_or_else(unknown)
        };
        let (instance, set) = (keyword.option("INSTANCE").map(index_of).transpose()?, self.set(keyword, kind)?);
        if kind == SetKind::Nodes && keyword.option("ELSET").is_some() {
            self.unused("*NSET, ELSET=", Some("that set of nodes is empty"));
        }
        while self.cards.next_row()? {
            if keyword.option("GENERATE").is_some() {
                let (first, last) = (self.cards.integer(0, None)?, self.cards.integer(1, None)?);
                let step = self.cards.integer(2, Some(1))?.max(1);
                let members = Members::Ids(IdRange { first, last, step });
                self.add_to_set(kind, set, once(Target { members, instance, spot: self.cards.spot }))?;
                continue;
            }
            for field in std::mem::take(&mut self.cards.row).iter().filter(|field| !field.is_empty()) {
                let target = self.target(field)?;
                self.add_to_set(kind, set, once(Target { instance, ..target }))?;
            }
        }
        Ok(())
    }

    fn assign(&mut self, target: Target, assignment: Assignment) -> Result<()> {
        let scope = self.own_scope()?;
        self.deck.scopes[scope].assignments.push(self.intake, (target, assignment))
    }

    /// Assigns to the set of elements that a `keyword` names.
    fn assign_to_elset(&mut self, keyword: &Keyword, assignment: Assignment) -> Result<()> {
        let name = self.new_name(keyword, "ELSET")?;
        self.assign(Target { members: Members::Named(name.into()), instance: None, spot: keyword.spot }, assignment)
    }

    /// Assigns to what the first field of the row names.
    fn assign_to_row(&mut self, assignment: Assignment) -> Result<()> {
        let name = self.cards.field(0).to_owned();
        let target = self.target(&name)?;
        self.assign(target, assignment)
    }

    fn read_material(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.name == "MATERIAL" {
            let name = self.new_name(keyword, "NAME")?.to_uppercase();
            self.deck.materials.insert(self.material.insert(name).clone(), Default::default());
            return Ok(());
        } else if !keyword.choice("TYPE", "ISO").starts_with("ISO") {
            self.unused(&keyword.shown, Some("of a material that is not isotropic"));
            return Ok(());
        }
        let material = self.material.as_ref().and_then(|name| self.deck.materials.get_mut(name));
        let material =
            material.ok_or_else(|| self.cards.error(format!("{} comes before any *MATERIAL", keyword.shown)))?;
        self.cards.next_row()?;
        let [value, poisson_ratio] = self.cards.numbers(0)?;
        match keyword.name.as_str() {
            "ELASTIC" if value > 0. && poisson_ratio > -1. && poisson_ratio <= 0.5 => {
                material.moduli = Some([value, value / (2. + 2. * poisson_ratio)])
            }
            "ELASTIC" => return Err(self.cards.error("E must be positive, and ν above -1 and at most 0.5")),
            _ if value >= 0. => material.density = Some(value),
            _ => return Err(self.cards.error("the density must not be negative")),
        }
        if self.cards.next_row()? {
            self.unused(&keyword.shown, Some("beyond its first temperature"));
        }
        Ok(())
    }

    fn read_section(&mut self, keyword: &Keyword) -> Result<()> {
        let section = Section::read(keyword, &mut self.cards)?;
        if let Some(remark) = section.remark {
            self.unused(&format!("{}, SECTION={}", keyword.shown, keyword.choice("SECTION", "GENERAL")), Some(remark));
        }
        self.intake.reserve_bytes(section.material.as_ref().map_or(0, |name| 2 * name.len() as u64))?;
        self.deck.sections.push(section);
        self.assign_to_elset(keyword, Assignment::Section(self.deck.sections.len() as u32 - 1))
    }

    fn read_mass(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.choice("TYPE", "ISOTROPIC") != "ISOTROPIC" || keyword.option("ORIENTATION").is_some() {
            self.unused(&keyword.shown, Some("with a TYPE or an ORIENTATION"));
            return Ok(());
        }
        self.cards.next_row()?;
        let values: [f64; 6] = self.cards.numbers(0)?;
        if values[..3].iter().any(|&value| value < 0.) {
            return Err(self.cards.error("a mass or an inertia must not be negative"));
        }
        let is_mass = keyword.name == "MASS";
        self.assign_to_elset(
            keyword,
            if is_mass { Assignment::Mass(values[0]) } else { Assignment::RotaryInertia(values) },
        )
    }

    fn read_releases(&mut self) -> Result<()> {
        const ABOUT_N1: u8 = TORQUE << 1;
        while self.cards.next_row()? {
            let moment = |name: &str| match name {
                "T" => Ok(TORQUE),
                "M1" => Ok(ABOUT_N1),
                "M2" => Ok(ABOUT_N1 << 1),
                "ALLM" => Ok(TORQUE | BENDING_MOMENTS),
                _ => Err(self.cards.error(format!("{} is none of M1, M2, T and ALLM", excerpt(name)))),
            };
            let released =
                folded(self.cards.field(2)).split('-').try_fold(0, |mask, name| moment(name).map(|bit| mask | bit))?;
            let releases = match folded(self.cards.field(1)).as_str() {
                "S1" => [released, 0],
                "S2" => [0, released],
                end => return Err(self.cards.error(format!("the end is {}, not S1 or S2", excerpt(end)))),
            };
            self.assign_to_row(Assignment::Release(releases))?;
        }
        Ok(())
    }

    fn read_supports(&mut self, keyword: &Keyword) -> Result<()> {
        if self.steps == 1
            && keyword.choice("OP", "MOD") == "NEW"
            && !std::mem::replace(&mut self.has_new_supports, true)
        {
            self.deck.scopes[ROOT].assignments.items.retain(|(_, what)| !matches!(what, Assignment::Support(_)));
        }
        while self.cards.next_row()? {
            let named = NAMED_SUPPORTS.into_iter().find(|(name, _)| *name == folded(self.cards.field(1)));
            let mask = match named {
                Some((_, mask)) => mask,
                None => {
                    let first = self.cards.integer(1, None)?;
                    let fixed = first..=self.cards.integer(2, Some(first))?.max(first);
                    (1..=6).filter(|component| fixed.contains(component)).map(|component| 1 << (component - 1)).sum()
                }
            };
            if !self.cards.numbers(3).is_ok_and(|[value]| value == 0.) {
                self.unused(&keyword.shown, Some("its values that are not zero, so those components are held at zero"));
            }
            self.assign_to_row(Assignment::Support(mask))?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Deck> {
        // Without an assembly, each part stands where it was drawn.
        for (name, scope) in if self.deck.instances.is_empty() { std::mem::take(&mut self.parts) } else { Vec::new() } {
            self.add_instance(Instance { name, scope, placement: Affine::IDENTITY });
        }
        self.deck.instances.push(Instance { name: String::new(), scope: ROOT, placement: Affine::IDENTITY });
        if !self.other_elements.is_empty() {
            let counts =
                Vec::from_iter(self.other_elements.iter().map(|(name, count)| format!("{count} of type {name}")));
            let words = format!("ignored elements that are neither beams, trusses nor masses: {}", counts.join(", "));
            self.intake.notes.warnings.push(format!("{}: {words}", self.intake.name));
        }
        Ok(Deck { files: self.cards.files, ..self.deck })
    }
}
