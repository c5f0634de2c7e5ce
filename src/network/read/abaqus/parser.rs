//! From the keywords of an input file to a deck. `geometry`, `links`, `listing`, `materials`, `section` and `supports` read
//! their own.

use std::collections::{BTreeMap, HashMap};

use super::cards::Cards;
use super::deck::{Assignment, Deck, DeckTarget, IdRange, IdSelection, Instance, OpenMaterial, ROOT, Scope, SetKind};
use super::dialect::DialectChoice;
use super::history::StepHistory;
use super::keyword::{FileSpot, Keyword};
use super::vocabulary::{self, STRUCTURAL};
use crate::error::Result;
use crate::geometry;
use crate::network::read::affine::Affine;
use crate::network::read::intake::Intake;
use crate::network::read::notes::{Place, nearest};
use crate::network::read::text::excerpt;

/// The memory for a part, an instance, a set, a section or a material, beside its name.
pub const NAMED_BYTES: u64 = 1024;
/// The fields in the row that rotates an instance: two points on the axis, and the angle.
const ROTATION_FIELDS: usize = 7;

/// Reads one keyword after the other into a deck.
pub struct DeckParser<'i, 'a> {
    pub cards: Cards,
    pub intake: &'i mut Intake<'a>,
    pub deck: Deck,
    pub history: StepHistory,
    /// The index of the scope that is open.
    pub scope: usize,
    /// An instance is open and still shares the scope of its part, which it must copy before it changes anything.
    is_borrowed: bool,
    /// The name and the scope of each part.
    parts: Vec<(String, usize)>,
    /// The scope of each part, by its name in upper case.
    part_scopes: HashMap<String, usize>,
    pub material: Option<OpenMaterial>,
    /// The reference node and the surface of the last `*COUPLING`, until its kind is known.
    pub coupling: Option<(DeckTarget, String)>,
    /// The number of elements of each type that is neither a line nor a point.
    pub other_elements: BTreeMap<String, usize>,
}

pub fn parse(cards: Cards, dialect: DialectChoice, intake: &mut Intake) -> Result<Deck> {
    let mut parser = DeckParser {
        cards,
        intake,
        deck: Deck { scopes: vec![Scope::default()], dialect, ..Deck::default() },
        history: StepHistory::default(),
        scope: ROOT,
        is_borrowed: false,
        parts: Vec::new(),
        part_scopes: HashMap::new(),
        material: None,
        coupling: None,
        other_elements: BTreeMap::new(),
    };
    let outcome = parser.read_all();
    parser.warn_of_other_elements();
    outcome?;
    Ok(parser.finish())
}

/// The known keyword that differs from a folded `name` by one slip of the keys, if there is one.
fn keyword_one_slip_from(name: &str) -> Option<&'static str> {
    vocabulary::keywords().find(|known| {
        // The lengths rule most keywords out cheaply. A known name still has its spaces.
        let has_similar_length = known.len().abs_diff(name.len()) < 4;
        has_similar_length && strsim::damerau_levenshtein(&vocabulary::folded(known), name) == 1
    })
}

impl DeckParser<'_, '_> {
    fn read_all(&mut self) -> Result<()> {
        if self.cards.has_title()? {
            self.intake.warn("took the text above the first keyword for a title");
        }
        while let Some(keyword) = self.cards.next_keyword()? {
            // An option that is not read may be what explains an error.
            let outcome = self.read(&keyword);
            self.note_unread_options(&keyword, outcome.is_ok());
            outcome?;
            self.note_unread_data(&keyword)?;
        }
        if self.cards.has_include_options {
            self.unused("*INCLUDE", Some("its options other than INPUT"));
        }
        Ok(())
    }

    /// Reads one keyword with its data.
    fn read(&mut self, keyword: &Keyword) -> Result<()> {
        match keyword.name.as_str() {
            "NODE" => self.read_nodes(keyword)?,
            "NGEN" => self.generate_nodes(keyword)?,
            "ELEMENT" => self.read_elements(keyword)?,
            "ELGEN" => self.generate_elements(keyword)?,
            "NORMAL" => self.read_normals(keyword)?,
            "NSET" => self.read_set(keyword, SetKind::Nodes)?,
            "ELSET" => self.read_set(keyword, SetKind::Elements)?,
            "PART" => self.begin_part(keyword)?,
            "INSTANCE" => self.begin_instance(keyword)?,
            "END PART" | "END INSTANCE" => self.open_scope(ROOT),
            "MATERIAL" => self.begin_material(keyword)?,
            "ELASTIC" | "DENSITY" => self.read_material(keyword)?,
            "BEAM SECTION" | "BEAM GENERAL SECTION" | "SOLID SECTION" => self.read_section(keyword)?,
            "MASS" | "ROTARY INERTIA" => self.read_mass(keyword)?,
            "SPRING" | "DASHPOT" => self.read_spring(keyword)?,
            "RIGID BODY" => self.read_rigid_body(keyword)?,
            "COUPLING" => self.begin_coupling(keyword)?,
            "KINEMATIC" => self.read_kinematic(keyword)?,
            "KINEMATIC COUPLING" => self.read_kinematic_coupling(keyword)?,
            "MPC" => self.read_constraints(keyword)?,
            "SURFACE" => self.read_surface(keyword)?,
            "RELEASE" => self.read_releases()?,
            "BOUNDARY" => self.read_supports(keyword)?,
            "STEP" => {
                self.history.begin_step();
                self.pass_over(keyword, None)?;
            }
            "LOAD CASE" => {
                self.history.begin_load_case();
                keyword.accept("NAME", |_| true);
            }
            "END LOAD CASE" => self.history.end_load_case(),
            // Without rows, it only returns to the global axes.
            "SYSTEM" if !self.cards.next_row()? => {}
            "SYSTEM" => self.pass_over(keyword, Some("so the nodes after it are misplaced"))?,
            "ASSEMBLY" => keyword.accept("NAME", |_| true),
            "END ASSEMBLY" | "END STEP" => {}
            // The parameters have been read ahead.
            "PARAMETER" => self.cards.skip_rows()?,
            // These say only what to print.
            "HEADING" | "PREPRINT" => {
                keyword.accept_all();
                self.cards.skip_rows()?;
            }
            name if STRUCTURAL.contains(&name) => self.pass_over(keyword, Some("so the structure differs"))?,
            name => {
                let hint = keyword_one_slip_from(name).map(|known| format!("did you mean `*{known}`?"));
                self.pass_over(keyword, hint.as_deref())?;
            }
        }
        Ok(())
    }

    /// Notes that something of this `kind` and `name` is not used.
    fn note(&mut self, kind: &str, name: &str, remark: Option<&str>) {
        self.intake.notes.unused(Place { file: &self.intake.name, kind }, name, remark);
    }

    /// Notes that a keyword, or what the `remark` says of it, is not used.
    pub fn unused(&mut self, keyword: &str, remark: Option<&str>) {
        self.note("keyword", keyword, remark);
    }

    /// Notes that a keyword is not used, which goes for its options and its data too.
    pub fn pass_over(&mut self, keyword: &Keyword, remark: Option<&str>) -> Result<()> {
        self.unused(&keyword.shown, remark);
        keyword.accept_all();
        self.cards.skip_rows()
    }

    /// Notes the options of a keyword that nothing has asked for.
    ///
    /// Unless the keyword `is_done`, only unknown options count, since the others may not have had their turn.
    fn note_unread_options(&mut self, keyword: &Keyword, is_done: bool) {
        for (name, value) in keyword.unread_options() {
            let known: Vec<&str> = vocabulary::options(&keyword.name).into_iter().flatten().collect();
            let is_known = known.contains(&name);
            if is_known && !is_done {
                continue;
            }
            let near = if is_known { None } else { nearest(name, &known) };
            let hint = near.map(|near| format!("did you mean `{near}`?"));
            let equals = if value.is_empty() { "" } else { "=" };
            self.note("option", &format!("{}, {name}{equals}{value}", keyword.shown), hint.as_deref());
        }
    }

    fn note_unread_data(&mut self, keyword: &Keyword) -> Result<()> {
        let unread = self.cards.end_data()?;
        for field in unread.fields {
            self.note(&format!("field {field} in the data of"), &keyword.shown, None);
        }
        if unread.has_rows {
            self.note("the last lines in the data of", &keyword.shown, None);
        }
        Ok(())
    }

    fn open_scope(&mut self, scope: usize) {
        self.scope = scope;
        self.is_borrowed = false;
    }

    /// Opens the scope of a part for an instance of it.
    fn borrow_scope(&mut self, scope: usize) {
        self.scope = scope;
        self.is_borrowed = true;
    }

    /// The index of the open scope, which may now be changed. An instance first gets its own copy of its part's scope.
    pub fn own_scope(&mut self) -> Result<usize> {
        if !self.is_borrowed {
            return Ok(self.scope);
        }
        let of_part = &self.deck.scopes[self.scope];
        self.intake.reserve_bytes(of_part.bytes())?;
        let copy = of_part.clone();
        self.open_scope(self.deck.scopes.len());
        self.deck.scopes.push(copy);
        if let Some(instance) = self.deck.instances.last_mut() {
            instance.scope = self.scope;
        }
        Ok(self.scope)
    }

    /// The value of an `option` that names something new, for which room is made.
    pub fn new_name(&mut self, keyword: &Keyword, option: &str) -> Result<String> {
        let name = self.cards.required(keyword, option)?;
        self.intake.reserve_bytes(NAMED_BYTES + 4 * name.len() as u64)?;
        Ok(name.to_owned())
    }

    fn begin_part(&mut self, keyword: &Keyword) -> Result<()> {
        let name = self.new_name(keyword, "NAME")?;
        self.open_scope(self.deck.scopes.len());
        self.deck.scopes.push(Scope::default());
        self.part_scopes.insert(name.to_uppercase(), self.scope);
        self.parts.push((name, self.scope));
        Ok(())
    }

    fn add_instance(&mut self, instance: Instance) {
        self.deck.instance_indices.insert(instance.name.to_uppercase(), self.deck.instances.len());
        self.deck.instances.push(instance);
    }

    fn begin_instance(&mut self, keyword: &Keyword) -> Result<()> {
        let name = self.new_name(keyword, "NAME")?;
        let part = self.cards.required(keyword, "PART")?;
        let Some(&scope) = self.part_scopes.get(&part.to_uppercase()) else {
            return Err(self.cards.refusal(keyword, format!("no part above is called {}", excerpt(part))));
        };
        self.borrow_scope(scope);
        let placement = self.read_placement()?;
        self.add_instance(Instance { name, scope, placement });
        Ok(())
    }

    /// Reads the rows of `*INSTANCE`: a shift, and then a rotation. Either may be left out.
    fn read_placement(&mut self) -> Result<Affine> {
        let mut placement = Affine::IDENTITY;
        let mut has_row = self.cards.next_row()?;
        if has_row && self.cards.width() < ROTATION_FIELDS {
            placement.shift = self.cards.numbers(0)?;
            has_row = self.cards.next_row()?;
        }
        if !has_row {
            return Ok(placement);
        }
        let from = self.cards.numbers(0)?;
        let to = self.cards.numbers(3)?;
        let degrees = self.cards.number(6)?;
        if degrees == 0. {
            return Ok(placement);
        }
        if from == to {
            return Err(self.cards.error("the two points of the axis of the rotation are the same"));
        }
        let axis = geometry::unit(geometry::difference(to, from));
        Ok(placement.then(&Affine::turn(from, axis, degrees)))
    }

    /// What a field of the row names: an id, or else a set.
    pub fn target(&mut self, field: usize) -> Result<DeckTarget> {
        let text = self.cards.field(field).to_owned();
        self.target_named(&text, self.cards.spot)
    }

    /// What some `text` at this `spot` names: an id, or else a set.
    pub fn target_named(&mut self, text: &str, spot: FileSpot) -> Result<DeckTarget> {
        self.cards.require_substituted(text)?;
        if let Ok(id) = text.parse() {
            return Ok(DeckTarget::ids(IdRange::one(id), spot));
        }
        let selection = IdSelection::Named(text.into());
        self.reserve_in_scope(2 * text.len() as u64 + 32)?;
        Ok(DeckTarget::new(selection, spot))
    }

    /// Makes room for `bytes` that belong to the open scope, and that a copy of it would need again.
    pub fn reserve_in_scope(&mut self, bytes: u64) -> Result<()> {
        let scope = self.own_scope()?;
        self.deck.scopes[scope].set_bytes += bytes;
        self.intake.reserve_bytes(bytes)
    }

    pub fn assign(&mut self, target: DeckTarget, assignment: Assignment) -> Result<()> {
        let scope = self.own_scope()?;
        self.deck.scopes[scope].assignments.push(self.intake, (target, assignment))
    }

    /// Assigns to the set of elements that a `keyword` names.
    pub fn assign_to_elset(&mut self, keyword: &Keyword, assignment: Assignment) -> Result<()> {
        let name = self.new_name(keyword, "ELSET")?;
        let target = DeckTarget::new(IdSelection::Named(name.into()), keyword.spot);
        self.assign(target, assignment)
    }

    /// Assigns to what the first field of the row names.
    pub fn assign_to_row(&mut self, assignment: Assignment) -> Result<()> {
        let target = self.target(0)?;
        self.assign(target, assignment)
    }

    fn warn_of_other_elements(&mut self) {
        if self.other_elements.is_empty() {
            return;
        }
        let mut counts = Vec::new();
        for (name, count) in &self.other_elements {
            counts.push(format!("{count} of type {name}"));
        }
        let counts = counts.join(", ");
        self.intake.warn(&format!("ignored elements that are neither beams, trusses, springs nor masses: {counts}"));
    }

    fn finish(mut self) -> Deck {
        // Without an assembly, each part stands where it was drawn.
        if self.deck.instances.is_empty() {
            for (name, scope) in std::mem::take(&mut self.parts) {
                self.add_instance(Instance { name, scope, placement: Affine::IDENTITY });
            }
        }
        self.deck.instances.push(Instance { name: String::new(), scope: ROOT, placement: Affine::IDENTITY });
        Deck { files: self.cards.files, ..self.deck }
    }
}
