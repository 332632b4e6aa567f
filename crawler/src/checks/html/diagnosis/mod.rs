//! The second pass over a page that has a fault: which tag is to blame, in words and as a key.
//!
//! The parser's own messages name the tag at which it noticed, often far from the mistake. Here the
//! source is cut into [`tags`], each is looked at alone ([`slips`]), they are paired ([`nesting`]), and
//! the culprit gets a key ([`identity`]). What follows from another fault, or from text that the walk
//! typed, is dropped.

mod identity;
mod nesting;
mod slips;
mod tags;

use std::collections::HashSet;
use std::ops::Range;

pub use identity::fold;
use stumble_report::Excerpt;

use self::nesting::{Mistake, Nesting};
use self::slips::Slip;
use self::tags::Tag;
use crate::base::canary;
use crate::checks::{Fault, Observation};

/// How many bytes from its mark a character may be and still count as typed.
const TYPED_REACH: usize = 200;

/// The check that a fault belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Unclosed,
    Misnested,
    Stray,
    Syntax,
}

/// The tags of a page and what is wrong with them.
#[derive(Debug)]
pub struct Diagnosis {
    tags: Vec<Tag>,
    parents: Vec<Option<usize>>,
    mistakes: Vec<Mistake>,
    slips: Vec<Slip>,
}

/// Whether `span`, or the text on either side up to the next tag, holds a mark.
pub fn is_typed(source: &str, span: Range<usize>) -> bool {
    let after = &source[span.end..source.floor_char_boundary(span.end + TYPED_REACH)];
    follows_mark(source, span.start)
        || canary::is_in(&source[span])
        || after.split("</").next().is_some_and(canary::is_in)
}

fn follows_mark(source: &str, offset: usize) -> bool {
    let before = &source[source.floor_char_boundary(offset.saturating_sub(TYPED_REACH))..offset];
    let last_tag = before.rfind("</").map_or(0, |at| at + 2);
    canary::is_in(&before[last_tag..])
}

/// A place in words, such as `line 12, column 5`.
pub fn place(excerpt: &Excerpt) -> String {
    format!("line {}, column {}", excerpt.line, excerpt.column)
}

impl Diagnosis {
    pub fn of(source: &str) -> Self {
        let (tags, errors) = tags::read(source);
        let mut slips = slips::find(source, &tags, &errors);
        let is_cut_off = slips.iter().any(|slip| slip.code == "cut");
        let Nesting { parents, mut mistakes, .. } = Nesting::of(&tags, is_cut_off);

        // Once typed text has become markup, or a tag has swallowed others, the pairs mean nothing.
        let has_typed_name = |tag: &&Tag| {
            canary::is_in(&tag.name) || tag.attributes.iter().any(|(name, _)| canary::is_in(name))
        };
        let typed_slips =
            slips.iter().filter(|slip| slip.tag.is_some() && canary::is_in(&source[slip.span.clone()]));
        let typed_from = tags
            .iter()
            .filter(has_typed_name)
            .map(|tag| tag.span.start)
            .chain(typed_slips.map(|slip| slip.span.start))
            .min();
        let swallowed = slips.iter().filter_map(|slip| slip.tag).any(|at| slips::swallows_markup(&tags[at]));
        let is_typed_tag = |mistake: &Mistake| match *mistake {
            Mistake::Unclosed(at) | Mistake::Stray(at) => {
                let text_start = at.checked_sub(1).map_or(0, |previous| tags[previous].span.end);
                source.get(text_start..tags[at].span.start).is_some_and(canary::is_in)
            }
            Mistake::Cut { .. } | Mistake::Misnamed { .. } => false,
        };
        if typed_from.is_some() || swallowed {
            mistakes.clear();
        }
        let typed_names: HashSet<&str> = mistakes
            .iter()
            .filter(|mistake| is_typed_tag(mistake))
            .map(|mistake| &*tags[mistake.culprit()].name)
            .collect();
        mistakes.retain(|mistake| !typed_names.contains(&*tags[mistake.culprit()].name));

        drop_outer_unclosed(&mut mistakes, &tags, &parents);
        // One tag that cuts several elements short is one mistake.
        let mut cutters = HashSet::new();
        mistakes.retain(|mistake| !matches!(mistake, Mistake::Cut { by, .. } if !cutters.insert(*by)));
        let void_ends = tags.iter().enumerate().filter(|(_, tag)| tag.is_end && tag.name == "br");
        slips.extend(void_ends.map(|(index, tag)| Slip {
            tag: Some(index),
            span: tag.span.clone(),
            code: "void",
            complaint: "is an end tag, which browsers read as one more `<br>`".to_owned(),
        }));
        slips.retain(|slip| {
            typed_from.is_none_or(|from| slip.span.end < from)
                && (slip.tag.is_some() || !is_typed(source, slip.span.clone()))
                && !follows_mark(source, slip.span.start)
        });
        Self { tags, parents, mistakes, slips }
    }

    /// The faults that belong to one check.
    pub fn faults<'a>(
        &'a self,
        kind: Kind,
        source: &'a str,
        observation: &'a Observation<'_>,
    ) -> impl Iterator<Item = Fault> + 'a {
        let (route, made_up) = (observation.route, observation.made_up);
        let mistakes = self.mistakes.iter().filter(move |mistake| self.kind(**mistake) == kind);
        let slips = self
            .slips
            .iter()
            .filter(move |slip| kind == Kind::Syntax && !(made_up && slip.is_invalid_character()));
        let mistakes = mistakes.map(move |mistake| self.tell_mistake(*mistake, source, route));
        mistakes.chain(slips.map(move |slip| self.tell_slip(slip, source, route)))
    }

    /// The places of the start tags with this value of an attribute.
    pub fn spans_with(&self, attribute: &str, value: &str) -> impl Iterator<Item = Range<usize>> {
        self.tags
            .iter()
            .filter(move |tag| tag.attribute(attribute) == Some(value))
            .map(|tag| tag.span.clone())
    }

    fn kind(&self, mistake: Mistake) -> Kind {
        match mistake {
            Mistake::Unclosed(_) => Kind::Unclosed,
            Mistake::Stray(_) => Kind::Stray,
            // Browsers repair these as they were meant: a block in a paragraph, a form around table rows.
            Mistake::Cut { element, by }
                if (self.tags[element].has_optional_end() && !self.tags[by].is_end)
                    || (!self.tags[by].is_end
                        && self.tags[by].ends_paragraph()
                        && self.tags[element].name != "form")
                    || (self.tags[element].name == "form"
                        && self.tags[by].is_any(&["td", "tr", "table"])) =>
            {
                Kind::Syntax
            }
            Mistake::Cut { .. } | Mistake::Misnamed { .. } => Kind::Misnested,
        }
    }

    fn tell_mistake(&self, mistake: Mistake, source: &str, route: &str) -> Fault {
        let culprit = &self.tags[mistake.culprit()];
        let excerpt = Excerpt::at(source, culprit.span.clone());
        let (named, at) = (shown(culprit), place(&excerpt));
        let other = |index: usize| {
            let tag = &self.tags[index];
            format!("{} at {}", shown(tag), place(&Excerpt::at(source, tag.span.clone())))
        };
        let message = match mistake {
            Mistake::Unclosed(_) if culprit.has_slash => {
                format!("{named} opened at {at} is never closed: in HTML, `/>` does not close it")
            }
            Mistake::Unclosed(_) => format!("{named} opened at {at} is never closed"),
            Mistake::Stray(_) => format!("{named} at {at} has no open <{}> to close", culprit.name),
            Mistake::Cut { by, .. } if self.tags[by].is_end => {
                format!("{named} opened at {at} must be closed before {}", other(by))
            }
            Mistake::Cut { by, .. } => format!("{named} opened at {at} cannot hold the {}", other(by)),
            Mistake::Misnamed { end, .. } => format!("{named} opened at {at} is closed by {}", other(end)),
        };
        // Such an element has ended by itself, and the tag moves nothing.
        let is_harmless = matches!(mistake, Mistake::Stray(_)) && culprit.has_optional_end();
        Fault { excerpt: Some(excerpt), ..Fault::new(self.key(mistake.culprit(), route), message) }
            .with_doubt(is_harmless.then_some("which browsers read past"))
    }

    fn tell_slip(&self, slip: &Slip, source: &str, route: &str) -> Fault {
        let excerpt = Excerpt::at(source, slip.span.clone());
        let subject = match slip.tag {
            Some(index) => shown(&self.tags[index]),
            None => format!("`{}`", source[slip.span.clone()].escape_debug()),
        };
        let key = format!("{} {}", slip.code, self.key_at(slip.span.start, route));
        let message = format!("{subject} at {} {}", place(&excerpt), slip.complaint);
        Fault { excerpt: Some(excerpt), ..Fault::new(key, message) }
    }
}

/// Of unclosed elements within one another, keeps the innermost: their end tags were most likely lost together.
fn drop_outer_unclosed(mistakes: &mut Vec<Mistake>, tags: &[Tag], parents: &[Option<usize>]) {
    let mut outer = HashSet::new();
    for mistake in &*mistakes {
        let Mistake::Unclosed(inner) = *mistake else { continue };
        let ancestors = std::iter::successors(parents[inner], |at| parents[*at]);
        outer.extend(ancestors.filter(|at| tags[*at].name == tags[inner].name));
    }
    mistakes.retain(|mistake| !matches!(mistake, Mistake::Unclosed(at) if outer.contains(at)));
}

impl Mistake {
    /// The tag that the author should look at.
    fn culprit(self) -> usize {
        match self {
            Self::Unclosed(at) | Self::Stray(at) => at,
            Self::Cut { element, .. } | Self::Misnamed { element, .. } => element,
        }
    }
}

/// A tag as a message shows it: on one line, and with the one attribute that best tells it apart.
fn shown(tag: &Tag) -> String {
    let short = |text: &str| -> String {
        text.chars().take(40).map(|next| if next.is_control() { ' ' } else { next }).collect()
    };
    let telling = ["id", "class", "name"].into_iter().find_map(|name| Some((name, tag.attribute(name)?)));
    match telling {
        _ if tag.is_end => format!("</{}>", short(&tag.name)),
        Some((name, value)) => format!("<{} {name}=\"{}\">", short(&tag.name), short(value)),
        None => format!("<{}>", short(&tag.name)),
    }
}
