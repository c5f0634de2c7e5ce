//! The keywords that join nodes otherwise than by beams: springs, dashpots and rigid bodies.

use super::deck::{Assignment, DeckTarget, Followers, RigidLink, SetKind, SpringConstant};
use super::keyword::Keyword;
use super::parser::{DeckParser, NAMED_BYTES};
use super::vocabulary::{folded, value_among};
use crate::error::Result;

const ALL_COMPONENTS: u8 = 0b111_111;
const DIFFERS: &str = "so the structure differs";
/// The memory for one rigid link, and for one row of a surface.
const LINK_BYTES: u64 = 256;

impl DeckParser<'_, '_> {
    /// Reads `*SPRING` or `*DASHPOT`. A line with the components comes first, which is blank for an axial one.
    pub fn read_spring(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.has("NONLINEAR") || keyword.has("ORIENTATION") {
            return self.pass_over(keyword, Some("with NONLINEAR or an ORIENTATION, so the structure differs"));
        }
        if !self.cards.next_row()? {
            return Err(self.cards.refusal(keyword, format!("{} has no data", keyword.shown)));
        }
        let mut value = self.cards.number(0)?;
        let mut components = [0; 2];
        if let Ok(first @ 1..=6) = self.cards.field(0).parse() {
            let second = self.cards.integer(1, Some(0))?;
            if self.cards.next_row()? {
                components = [first, second];
                value = self.cards.number(0)?;
            }
        }
        if value < 0. {
            return Err(self.cards.error("a stiffness or a damping must not be negative"));
        }
        let constant = SpringConstant { value, is_dashpot: keyword.name == "DASHPOT", components };
        self.assign_to_elset(keyword, Assignment::Spring(constant))
    }

    /// What an `option` of a `keyword` names, if it is given.
    fn target_of(&mut self, keyword: &Keyword, option: &str) -> Result<Option<DeckTarget>> {
        keyword.option(option).map(|text| self.target_named(text, keyword.spot)).transpose()
    }

    /// The reference node of a `keyword`, which it must have.
    fn reference_node(&mut self, keyword: &Keyword) -> Result<DeckTarget> {
        let text = self.cards.required(keyword, "REF NODE")?;
        self.target_named(text, keyword.spot)
    }

    /// Lets some `followers` move with the nodes of a `target`, in the components of a `mask`.
    fn link(&mut self, keyword: &Keyword, target: DeckTarget, followers: Vec<Followers>, mask: u8) -> Result<()> {
        let rotation_node = self.target_of(keyword, "ROT NODE")?;
        self.reserve_in_scope(LINK_BYTES)?;
        self.assign(
            target,
            Assignment::Rigid(Box::new(RigidLink {
                keyword: keyword.shown.clone(),
                is_body: keyword.name == "RIGID BODY",
                followers,
                mask,
                rotation_node,
            })),
        )
    }

    /// Reads `*RIGID BODY`.
    pub fn read_rigid_body(&mut self, keyword: &Keyword) -> Result<()> {
        let mut followers = Vec::new();
        for option in ["TIE NSET", "PIN NSET", "NSET", "ELSET"] {
            let kind = if option == "ELSET" { SetKind::Elements } else { SetKind::Nodes };
            followers.extend(self.target_of(keyword, option)?.map(|target| Followers::Listed(kind, target)));
        }
        if keyword.has("PIN NSET") {
            self.unused(&keyword.shown, Some("the freedom of its PIN NSET to turn, so those nodes are tied"));
        }
        keyword.accept("POSITION", |value| value_among(value, &["INPUT"]).is_some());
        keyword.accept("ISOTHERMAL", |_| true);
        let target = match (keyword.has("REF NODE"), followers.first()) {
            // CalculiX makes a reference node of its own if there is none.
            (false, Some(Followers::Listed(SetKind::Nodes, nodes))) => nodes.clone(),
            _ => self.reference_node(keyword)?,
        };
        self.link(keyword, target, followers, ALL_COMPONENTS)
    }

    /// Reads `*COUPLING`, whose kind the next keyword gives.
    pub fn begin_coupling(&mut self, keyword: &Keyword) -> Result<()> {
        keyword.accept("CONSTRAINT NAME", |_| true);
        let surface = self.new_name(keyword, "SURFACE")?.to_uppercase();
        self.coupling = Some((self.reference_node(keyword)?, surface));
        Ok(())
    }

    /// The mask of the components from the one in this `field` of the row to the one in the next. Without any, it has all.
    fn coupled_components(&self, field: usize) -> Result<u8> {
        let first = self.cards.integer(field, Some(0))?;
        if first == 0 {
            return Ok(ALL_COMPONENTS);
        }
        let last = self.cards.integer(field + 1, Some(first))?;
        Ok((first.max(1)..=last.min(6)).fold(0, |mask, component| mask | 1 << (component - 1)))
    }

    /// Reads the `*KINEMATIC` after a `*COUPLING`.
    pub fn read_kinematic(&mut self, keyword: &Keyword) -> Result<()> {
        let Some((target, surface)) = self.coupling.take() else {
            return Err(self.cards.refusal(keyword, "*KINEMATIC must follow a *COUPLING"));
        };
        let mut mask = 0;
        while self.cards.next_row()? {
            mask |= self.coupled_components(0)?;
        }
        self.link(keyword, target, vec![Followers::Surface(surface)], if mask == 0 { ALL_COMPONENTS } else { mask })
    }

    /// Reads `*KINEMATIC COUPLING`. Each row has some nodes, and the components in which they follow.
    pub fn read_kinematic_coupling(&mut self, keyword: &Keyword) -> Result<()> {
        let target = self.reference_node(keyword)?;
        while self.cards.next_row()? {
            let mask = self.coupled_components(1)?;
            let nodes = self.target(0)?;
            self.link(keyword, target.clone(), vec![Followers::Listed(SetKind::Nodes, nodes)], mask)?;
        }
        Ok(())
    }

    /// Reads `*MPC`. Each row has a type, the nodes that follow, and those that lead.
    pub fn read_constraints(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.has("USER") {
            return self.pass_over(keyword, Some(DIFFERS));
        }
        while self.cards.next_row()? {
            if folded(self.cards.field(0)) != "BEAM" {
                self.cards.accept_row();
                self.unused(&keyword.shown, Some("of any type but BEAM, so the structure differs"));
                continue;
            }
            let followers = self.target(1)?;
            let leaders = self.target(2)?;
            self.link(keyword, leaders, vec![Followers::Listed(SetKind::Nodes, followers)], ALL_COMPONENTS)?;
        }
        Ok(())
    }

    /// Reads `*SURFACE`, if that lists nodes.
    pub fn read_surface(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.choice("TYPE", &["ELEMENT", "NODE"]) != Some("NODE") {
            return self.pass_over(keyword, None);
        }
        keyword.accept("INTERNAL", |_| true);
        let name = self.cards.required(keyword, "NAME")?.to_uppercase();
        self.reserve_in_scope(NAMED_BYTES + 2 * name.len() as u64)?;
        let mut targets = Vec::new();
        while self.cards.next_row()? {
            self.reserve_in_scope(LINK_BYTES)?;
            let target = self.target(0)?;
            if !self.intake.is_survey {
                targets.push(target);
            }
            // The area of a node matters only to contact.
            self.cards.accept_row();
        }
        let scope = self.own_scope()?;
        self.deck.scopes[scope].surfaces.entry(name).or_default().append(&mut targets);
        Ok(())
    }
}
