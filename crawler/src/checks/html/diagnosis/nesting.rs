//! Pairs start tags with end tags as their author meant them, which is not how a browser recovers.
//!
//! A browser gives each `</div>` to the innermost `<div>`, so one missing end tag leaves the page's
//! outermost wrapper open. Where the first reading finds a fault, a second one lets indentation and
//! repeated classes say which tag is the odd one. It counts only if it explains the page as well.

use std::collections::{HashMap, HashSet};

use super::tags::Tag;
use crate::base::canary;

/// Deeper pages are not diagnosed, because each tag searches the open elements.
const MAX_DEPTH: usize = 512;

/// A fault in nesting. Its numbers are indices of tags.
#[derive(Debug, Clone, Copy)]
pub enum Mistake {
    /// The element has no end tag.
    Unclosed(usize),
    /// The tag `by` ends `element`, whose own end tag comes later.
    Cut { element: usize, by: usize },
    /// The end tag ends nothing.
    Stray(usize),
    /// The end tag has another name than the element that it is meant for.
    Misnamed { element: usize, end: usize },
}

/// One reading of a page's tags.
#[derive(Debug, Default)]
pub struct Nesting {
    /// For each tag, the start tag of the element around it.
    pub parents: Vec<Option<usize>>,
    pub mistakes: Vec<Mistake>,
    /// How many pairs of tags are indented differently.
    ragged: usize,
}

impl Nesting {
    /// The best reading of `tags`. `is_cut_off` says that the source ends inside a tag or a comment.
    pub fn of(tags: &[Tag], is_cut_off: bool) -> Self {
        let plain = Reader::new(tags, None).read(is_cut_off);
        if plain.mistakes.is_empty() {
            return plain;
        }
        let unclosed = plain.mistakes.iter().filter_map(|mistake| match mistake {
            Mistake::Unclosed(element) => Some(*element),
            _ => None,
        });
        let guided = Reader::new(tags, Some(unclosed.collect())).read(is_cut_off);
        let cost = |nesting: &Self| (nesting.mistakes.len(), nesting.ragged);
        if cost(&guided) <= cost(&plain) { guided } else { plain }
    }
}

/// An element that another tag ended. Its own end tag may yet come.
struct Ended {
    element: usize,
    by: usize,
    /// The element that was innermost afterwards.
    within: Option<usize>,
}

struct Reader<'a> {
    tags: &'a [Tag],
    /// In the second reading, the elements that the first left open.
    suspects: Option<HashSet<usize>>,
    /// For each name, its start tags less its end tags, without those already blamed.
    balance: HashMap<&'a str, isize>,
    open: Vec<usize>,
    ended: Vec<Ended>,
    nesting: Nesting,
}

/// Whether a tag takes part in nesting. Browsers supply and merge the outermost three as needed.
fn nests(tag: &Tag) -> bool {
    !(tag.is_any(&["html", "head", "body"])
        || tag.is_void()
        || (tag.is_foreign && tag.has_slash)
        || canary::is_in(&tag.name))
}

/// The open elements that a start tag ends, and those that hide them from it.
fn implied_ends(tag: &Tag) -> (&'static [&'static str], &'static [&'static str]) {
    match tag.name.as_str() {
        "li" => (&["li"], &["ul", "ol", "menu", "dir", "table"]),
        "dt" | "dd" => (&["dt", "dd"], &["dl", "table"]),
        "option" => (&["option"], &["select", "datalist"]),
        "optgroup" => (&["option", "optgroup"], &["select"]),
        "rb" | "rp" | "rt" => (&["rb", "rp", "rt"], &["ruby"]),
        "td" | "th" => (&["td", "th", "caption", "colgroup"], &["table"]),
        "tr" => (&["tr", "td", "th", "caption", "colgroup"], &["table"]),
        "thead" | "tbody" | "tfoot" | "colgroup" => {
            (&["thead", "tbody", "tfoot", "tr", "td", "th", "caption", "colgroup"], &["table"])
        }
        "a" if !tag.is_foreign => (&["a"], &["table", "object", "svg"]),
        "button" => (&["button"], &["table", "object"]),
        "form" => (&["form"], &[]),
        _ => (&[], &[]),
    }
}

impl<'a> Reader<'a> {
    fn new(tags: &'a [Tag], suspects: Option<HashSet<usize>>) -> Self {
        let mut balance = HashMap::new();
        for tag in tags.iter().filter(|tag| nests(tag)) {
            *balance.entry(tag.name.as_str()).or_default() += if tag.is_end { -1 } else { 1 };
        }
        Self { tags, suspects, balance, open: Vec::new(), ended: Vec::new(), nesting: Nesting::default() }
    }

    fn read(mut self, is_cut_off: bool) -> Nesting {
        let tags = self.tags;
        for (index, tag) in tags.iter().enumerate() {
            if self.open.len() > MAX_DEPTH || self.ended.len() > MAX_DEPTH {
                self.nesting.parents.resize(tags.len(), None);
                return self.nesting;
            }
            if !tag.is_end {
                self.start(index);
                continue;
            }
            self.nesting.parents.push(self.open.last().copied());
            if nests(tag) {
                self.end(index);
            }
        }

        let mut left: Vec<usize> = self.open.into_iter().filter(|at| !tags[*at].has_optional_end()).collect();
        if is_cut_off {
            left.clear();
        } else if !tags.iter().any(|tag| tag.is_end && tag.is_any(&["body", "html"]))
            || left.last().is_some_and(|at| tags[*at].text_state().is_some())
        {
            // The page stops short, or one element swallowed the rest: the outer ones are not at fault.
            left.drain(..left.len().saturating_sub(1));
        }
        let ended = self.ended.iter().map(|ended| ended.element).filter(|at| !tags[*at].has_optional_end());
        self.nesting.mistakes.extend(ended.chain(left).map(Mistake::Unclosed));
        self.nesting
    }

    fn balance(&self, index: usize) -> isize {
        self.balance.get(self.tags[index].name.as_str()).copied().unwrap_or_default()
    }

    fn blame(&mut self, index: usize) {
        let tag = &self.tags[index];
        *self.balance.entry(&tag.name).or_default() += if tag.is_end { 1 } else { -1 };
        self.nesting.mistakes.push(if tag.is_end { Mistake::Stray(index) } else { Mistake::Unclosed(index) });
    }

    fn start(&mut self, index: usize) {
        let tags = self.tags;
        let tag = &tags[index];
        let (ends, barriers) = implied_ends(tag);
        if let Some(depth) = self.outermost(ends, barriers) {
            let element = self.open[depth];
            // A link or a form in another is the fault of the outer one, not of what lies between.
            if tags[element].has_optional_end() {
                self.end_from(depth, index);
            } else if self.balance(element) > 0 {
                self.open.remove(depth);
                self.blame(element);
            } else {
                self.nesting.mistakes.push(Mistake::Cut { element, by: index });
            }
        }
        if tag.ends_paragraph()
            && let Some(depth) = self.outermost(&["p"], &["button", "object", "table", "foreignobject"])
        {
            // Inline elements whose end tags are to come stay open, or those would seem astray.
            let inner = &self.open[depth + 1..];
            if inner.is_empty() || inner.iter().any(|at| self.balance(*at) > 0) {
                self.end_from(depth, index);
            }
        }
        if let Some(&top) = self.open.last()
            && self.is_next_of_kind(top, index)
        {
            self.open.pop();
            self.blame(top);
        }

        self.nesting.parents.push(self.open.last().copied());
        if !nests(tag) {
            return;
        }
        if tag.has_slash && !tag.has_optional_end() && tag.text_state().is_none() && self.balance(index) > 0 {
            self.blame(index);
        } else {
            self.open.push(index);
        }
    }

    /// Whether the start tag `next` looks like a sibling of `element`, whose end tag is then missing.
    fn is_next_of_kind(&self, element: usize, next: usize) -> bool {
        let (first, second) = (&self.tags[element], &self.tags[next]);
        self.suspects.is_some()
            && first.name == second.name
            && first.indent == second.indent
            && first.attribute("class").is_some_and(|class| second.attribute("class") == Some(class))
            && self.balance(element) > 0
            && self.has_suspect(&first.name)
    }

    /// Whether the innermost elements, as far as they have this name, hold one that lacked an end tag.
    fn has_suspect(&self, name: &str) -> bool {
        self.suspects.as_ref().is_some_and(|suspects| self.run(name).any(|(_, at)| suspects.contains(&at)))
    }

    /// The innermost open elements that need an end tag, with their depths, as far as they have this name.
    fn run(&self, name: &str) -> impl Iterator<Item = (usize, usize)> {
        let open = self.open.iter().copied().enumerate().rev();
        open.filter(|(_, at)| !self.tags[*at].has_optional_end())
            .take_while(move |(_, at)| self.tags[*at].name == name)
    }

    /// The depth of the outermost open element of `names` that no barrier hides.
    fn outermost(&self, names: &[&str], barriers: &[&str]) -> Option<usize> {
        if names.is_empty() {
            return None;
        }
        let open = self.open.iter().map(|at| &self.tags[*at]).enumerate().rev();
        open.take_while(|(_, tag)| !tag.is_any(barriers) && tag.name != "template")
            .filter(|(_, tag)| tag.is_any(names))
            .last()
            .map(|(depth, _)| depth)
    }

    /// Ends the open elements from `depth` inwards, on account of the tag `by`.
    fn end_from(&mut self, depth: usize, by: usize) {
        let tags = self.tags;
        let elements = self.open.split_off(depth);
        let outside = if tags[by].is_end { depth.checked_sub(2) } else { depth.checked_sub(1) };
        let within = outside.map(|depth| self.open[depth]);
        for element in elements {
            let tag = &tags[element];
            if tag.has_optional_end() {
                // Each open element keeps only its latest of a name, so that a long list costs nothing.
                self.ended.retain(|ended| {
                    let is_further_out =
                        ended.within != within && ended.within.is_none_or(|outer| self.open.contains(&outer));
                    tags[ended.element].name != tag.name || is_further_out
                });
            }
            self.ended.push(Ended { element, by, within });
        }
    }

    fn end(&mut self, index: usize) {
        let tags = self.tags;
        let tag = &tags[index];
        // As in a browser, an end tag in a cell cannot reach what is outside the table, unless the
        // table itself lacks its end tag.
        let reach = self.open.iter().rposition(|at| {
            tags[*at].name == tag.name || (tags[*at].name == "table" && self.balance(*at) <= 0)
        });
        let depth = reach.filter(|depth| tags[self.open[*depth]].name == tag.name);
        let innermost = self.open.iter().rposition(|at| !tags[*at].has_optional_end());
        if let Some(depth) = depth.filter(|depth| Some(*depth) >= innermost) {
            return self.close_by_layout(depth, index);
        }

        let late = self.ended.iter().rposition(|ended| {
            let is_near = ended.within.is_none_or(|within| self.open.contains(&within));
            tags[ended.element].name == tag.name
                && if tag.has_optional_end() {
                    is_near && depth.is_none()
                } else {
                    is_near || depth.is_none()
                }
        });
        let lacking = innermost.filter(|depth| self.balance(self.open[*depth]) > 0);
        if let Some(late) = late {
            let Ended { element, by, .. } = self.ended.remove(late);
            self.nesting.mistakes.push(Mistake::Cut { element, by });
        } else if let Some(lacking) = lacking.filter(|depth| {
            let element = &tags[self.open[*depth]];
            let is_alike = element.is_heading() && tag.is_heading();
            is_alike || (self.balance(index) < 0 && self.open[*depth] + 1 == index)
        }) {
            let element = self.open[lacking];
            self.open.truncate(lacking);
            *self.balance.entry(&tags[element].name).or_default() -= 1;
            *self.balance.entry(&tag.name).or_default() += 1;
            self.nesting.mistakes.push(Mistake::Misnamed { element, end: index });
        } else if let Some(depth) = depth.filter(|_| self.balance(index) >= 0 || lacking.is_some()) {
            self.close(depth, index);
        } else if let Some(depth) = self.open.iter().rposition(|at| tags[*at].name == tag.name)
            && self.balance(index) >= 0
            && !tag.has_optional_end()
        {
            self.close(depth, index);
        } else if !tag.is_any(&["tbody", "colgroup"]) {
            self.blame(index);
        }
    }

    /// Closes the element at `depth`, unless the indentation says that the end tag is not its own.
    fn close_by_layout(&mut self, mut depth: usize, index: usize) {
        let tags = self.tags;
        let tag = &tags[index];
        let element = &tags[self.open[depth]];
        if self.suspects.is_some() && tag.indent.is_some() && tag.indent != element.indent {
            if self.balance(index) < 0 && element.indent.is_some() && tag.indent > element.indent {
                return self.blame(index);
            }
            let aligned = self.run(&tag.name).enumerate().find(|(_, (_, at))| tags[*at].indent == tag.indent);
            if let Some((skipped, (aligned, _))) = aligned
                && skipped.cast_signed() <= self.balance(index)
                && self.has_suspect(&tag.name)
            {
                depth = aligned;
                for element in self.open.split_off(depth + 1) {
                    if !tags[element].has_optional_end() {
                        self.blame(element);
                    }
                }
            }
        }
        self.close(depth, index);
    }

    fn close(&mut self, depth: usize, index: usize) {
        self.end_from(depth + 1, index);
        if let Some(element) = self.open.pop() {
            let indent = self.tags[index].indent;
            self.nesting.ragged += usize::from(indent.is_some() && indent != self.tags[element].indent);
            self.nesting.parents[index] = self.nesting.parents[element];
        }
    }
}
