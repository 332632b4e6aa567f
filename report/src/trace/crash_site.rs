//! What tells the crashes of one function apart: the failing line's text, the folder, the template and the route.
//!
//! A [fingerprint](StackTrace::fingerprint) holds what every way of arriving has in common. A site adds the
//! details that are known. Its id begins as the fingerprint does, so related ids can be found from an id alone.

use std::borrow::Cow;

use super::sources::Placement;
use super::{Frame, Sources, StackTrace, TraceKind};
use crate::{Excerpt, Finding, stable_id};

/// How many digits an id shares with its fingerprint.
const FAMILY_DIGITS: usize = 6;
/// A longer line is minified code, which changes with every build.
const MAX_LINE_BYTES: usize = 400;
/// SDKs cut long lines short.
const MAX_COMPARED_CHARACTERS: usize = 100;
/// What the inbox and the walk put in place of a secret.
const MASKS: [&str; 2] = ["[Filtered]", "***"];

patterns! {
    // Names that each package of an application repeats, by the conventions of Django, FastAPI, NestJS and Go.
    REPEATED_NAME = r"(?x)^(?: (?:models|urls|signals|managers|tasks|services?|router|selectors)\.py
      | (?:controller|service|router|handler)\.[jt]s | (?:handlers?|service|repository)\.go )$";
    // Folders in which frameworks keep a tree of files, and in which nobody keeps a checkout.
    TREE_FOLDER = r"(?i)^(?:views|pages|routes|controllers|models|templates|components|areas)$";
    DATED_FOLDER = r"[0-9]{3}";
    // How middleware hands a request on: in Starlette, Django, WSGI, Rack, Laravel, Express, servlets and Go.
    HANDS_ON = r"(?x) \b(?:call_next|get_response|doFilter|ServeHTTP)\( | \bself\.(?:wsgi_|_)?app\( | @app\.call\(
      | (?:\$|\b_?)[nN]ext\((?:\)|\$?(?:req|request|ctx|context)\)) | \$(?:kernel|app)->handle(?:Request)?\(";
    MIDDLEWARE_FUNCTION = r"^(?:doFilter|doFilterInternal|middleware|ServeHTTP|InvokeAsync)$";
    PYTHON_GUTTER = r"^\s*\| ";
    FIXED_SEGMENT = r"^(?:[a-z][A-Za-z_]*[0-9]?)?$";
}

/// One place at which an application crashes.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct CrashSite {
    /// The parts of the fingerprint, without the name of the checkout's folder.
    base: Vec<String>,
    /// The folders above the file, the template, or the query.
    place: Option<String>,
    line: Option<String>,
    /// The line's number, if the trace does not show its text.
    unshown_line: Option<u32>,
    route: Option<String>,
    /// Whether the application's only part in it may be to have handed the request on.
    is_above_library: bool,
    is_in_middleware_function: bool,
}

impl CrashSite {
    /// By what the trace alone says.
    pub fn of(trace: &StackTrace) -> Self {
        Self::placed(trace, &Placement::Unknown)
    }

    /// By the trace, and by the source files for what it leaves out.
    pub fn in_sources(trace: &StackTrace, sources: &Sources) -> Self {
        let Some(frame) = Self::failing_frame(trace) else { return Self::of(trace) };
        let site = Self::placed(trace, &sources.placement(&frame));
        if site.line.is_some() {
            return site;
        }
        site.with_line(frame.line, &sources.line(&frame).unwrap_or_default())
    }

    /// By what a finding has kept.
    pub fn of_finding(finding: &Finding) -> Option<Self> {
        Some(Self::of(finding.stack.as_ref()?).with_details_of(finding))
    }

    /// The place in the application's own code whose line counts.
    pub fn failing_frame(trace: &StackTrace) -> Option<Frame> {
        trace.culprit().filter(|frame| frame.in_app && !frame.is_generated())
    }

    pub(super) fn placed(trace: &StackTrace, placement: &Placement) -> Self {
        let marked = trace.with_installed_application();
        // An installed package is no part of the project whose files are at hand.
        let placement = if matches!(marked, Cow::Owned(_)) { &Placement::Unknown } else { placement };
        let trace = &*marked;
        let mut site = Self { base: trace.grouping(), ..Self::default() };
        let Some(frame) = Self::failing_frame(trace) else {
            return Self { place: trace.failed_query().map(|query| query.identity()), ..site };
        };
        if *placement == Placement::TopLevel {
            site.base = trace.with_site_in(frame.base_name()).grouping();
        }
        site.place = match trace.template() {
            Some(template) => Some(template_name(&template.source_path())),
            // Qt names no function, and a condition has no values to mask.
            None if trace.platform == "native"
                && frame.function.is_empty()
                && trace.kind == TraceKind::Assertion =>
            {
                trace.exceptions.first().map(|root| root.message.clone())
            }
            None => folders(&frame, placement),
        };
        if let Some((_, route)) = trace.endpoint() {
            return Self { route: Some(route), ..site };
        }
        site.is_above_library = trace.stack().next().is_some_and(|innermost| !innermost.in_app);
        site.is_in_middleware_function = MIDDLEWARE_FUNCTION.is_match(&frame.function_name());
        site.with_line(None, printed_line(&trace.text, &frame).unwrap_or_default())
    }

    pub(super) fn with_details_of(self, finding: &Finding) -> Self {
        let line = finding.excerpt.as_ref().map_or("", |excerpt| &excerpt.text);
        let site = self.with_line(None, line);
        match (finding.route.split_once(' '), &finding.url) {
            (Some((method, _)), Some(url)) => site.with_request(method, url),
            _ => site,
        }
    }

    /// With the failing line's text, unless that is known already.
    #[must_use]
    pub fn with_line(mut self, number: Option<u32>, text: &str) -> Self {
        let text = text.trim();
        let is_whole = !text.is_empty() && text.len() <= MAX_LINE_BYTES && !text.contains("{snip}");
        let names_endpoint = self.route.is_some();
        if self.line.is_none() && is_whole && !names_endpoint {
            (self.line, self.unshown_line) = (Some(text.to_owned()), number);
        }
        self
    }

    /// With the request's route, if only middleware is to blame. `url` may be a path.
    #[must_use]
    pub fn with_request(mut self, method: &str, url: &str) -> Self {
        let is_middleware =
            self.line.as_ref().map_or(self.is_in_middleware_function, |line| HANDS_ON.is_match(line));
        if self.is_above_library && is_middleware && !url.is_empty() {
            self.route.get_or_insert_with(|| format!("{method} {}", folded_path(url)));
        }
        self
    }

    /// The same on every machine and in every folder, and wherever the line moves in its file.
    pub fn id(&self) -> String {
        let fingerprint = stable_id(self.base.iter().map(String::as_str));
        let line = self.line.as_deref().map(compared);
        let details = [&self.place, &line, &self.route].map(|detail| detail.as_deref().unwrap_or(""));
        if details.iter().all(|detail| detail.is_empty()) {
            return fingerprint;
        }
        let own = stable_id(details.into_iter().chain([fingerprint.as_str()]));
        format!("{}{}", Self::family(&fingerprint), &own[FAMILY_DIGITS..])
    }

    /// The id as it is where the request is not known, if that is another.
    pub fn id_without_route(&self) -> Option<String> {
        self.route.as_ref().map(|_| Self { route: None, ..self.clone() }.id())
    }

    pub(super) fn id_without_line(&self) -> String {
        Self { line: None, ..self.clone() }.id()
    }

    /// The digits that the ids of all sites with one fingerprint begin with.
    pub fn family(id: &str) -> &str {
        id.get(..FAMILY_DIGITS).unwrap_or(id)
    }

    /// The parts that make the id, in words fit to show.
    pub fn grouping(&self) -> Vec<String> {
        let details = [("in", &self.place), ("at", &self.line), ("for", &self.route)];
        let details = details.into_iter().filter_map(|(word, it)| Some(format!("{word} {}", it.as_ref()?)));
        self.base.iter().cloned().chain(details).collect()
    }

    /// The failing line, if the trace does not show it.
    pub fn excerpt(&self) -> Option<Excerpt> {
        let (line, text) =
            (usize::try_from(self.unshown_line?).ok()?, self.line.as_ref()?.replace('\t', " "));
        Some(Excerpt { line, column: 1, mark_start: 0, mark_length: text.chars().count(), text })
    }

    /// Whether the failing line's text is known.
    pub fn has_line(&self) -> bool {
        self.line.is_some()
    }

    /// Whether both have one fingerprint.
    pub fn is_related_to(&self, other: &Self) -> bool {
        self.base == other.base
    }

    /// Whether they are related, and differ in a detail that both know.
    pub fn contradicts(&self, other: &Self) -> bool {
        let differ =
            |one: &Option<String>, other: &Option<String>| one.is_some() && other.is_some() && one != other;
        self.is_related_to(other)
            && (differ(&self.place, &other.place)
                || differ(&self.route, &other.route)
                || self.differs_in_line(other))
    }

    /// Whether `text` is known to be the failing line.
    pub(super) fn is_at(&self, text: &str) -> bool {
        self.line.as_ref().is_some_and(|line| are_one_line(line, text.trim()))
    }

    pub(super) fn differs_in_line(&self, other: &Self) -> bool {
        self.line.as_ref().zip(other.line.as_ref()).is_some_and(|(one, other)| !are_one_line(one, other))
    }
}

/// A line without what a formatter would change.
fn compared(line: &str) -> String {
    let characters = line.trim_end_matches([';', ',']).chars().filter(|it| !it.is_whitespace());
    characters.map(|it| if it == '\'' { '"' } else { it }).take(MAX_COMPARED_CHARACTERS).collect()
}

fn are_one_line(one: &str, other: &str) -> bool {
    let begins = |whole: &str, masked: &str| {
        let mut starts = MASKS.iter().filter_map(|mask| Some(masked.split_once(mask)?.0));
        starts.any(|start| compared(whole).starts_with(&compared(start)))
    };
    compared(one) == compared(other) || begins(one, other) || begins(other, one)
}

/// The source line that Python prints, indented, below a frame.
pub(super) fn printed_line<'a>(text: &'a str, frame: &Frame) -> Option<&'a str> {
    let header = format!("  File \"{}\", line {}", frame.file, frame.line?);
    let mut lines = text.lines().map(|line| &line[PYTHON_GUTTER.find(line).map_or(0, |it| it.end())..]);
    lines.find(|line| {
        line.strip_prefix(&header).is_some_and(|rest| rest.is_empty() || rest.starts_with(','))
    })?;
    lines.next().filter(|line| line.starts_with("    "))
}

/// As many folders above the file as tell it from others of its name, and are sure to be part of the project.
fn folders(frame: &Frame, placement: &Placement) -> Option<String> {
    if let Some(package) = frame.package() {
        return Some(package);
    }
    let (path, telling_folders) = match placement {
        Placement::TopLevel => return None,
        Placement::Unknown => (frame.source_path(), 0),
        Placement::Nested { path, telling_folders } => (path.clone(), *telling_folders),
    };
    let upward: Vec<_> = path.rsplit('/').skip(1).filter(|folder| !matches!(*folder, "" | ".")).collect();
    let is_checkout =
        *placement == Placement::Unknown && upward.first().is_some_and(|it| DATED_FOLDER.is_match(it));
    let by_name = usize::from(REPEATED_NAME.is_match(frame.base_name()) && !is_checkout);
    let by_tree = upward.iter().take(3).position(|it| TREE_FOLDER.is_match(it)).map_or(0, |index| index + 1);
    let count = by_name.max(by_tree).max(telling_folders).min(upward.len());
    let in_fingerprint = frame.file_name().matches('/').count();
    (count > in_fingerprint).then(|| upward[..count].iter().rev().copied().collect::<Vec<_>>().join("/"))
}

/// A template's path below the folder of all templates.
fn template_name(path: &str) -> String {
    let below = ["/views/", "/templates/"].iter().find_map(|folder| Some(path.rsplit_once(folder)?.1));
    let name = if path.starts_with('/') { path.rsplit('/').next() } else { None };
    below.or(name).unwrap_or(path).to_owned()
}

/// The path with `{id}` for each segment after the first that is no plain word. The walk's own routes would not
/// do: they depend on what it has seen.
fn folded_path(url: &str) -> String {
    let url = crate::urls::without_query(url);
    let path = url.split_once("://").map_or(url, |(_, rest)| rest.find('/').map_or("/", |at| &rest[at..]));
    let folded = path.split('/').enumerate().map(|(index, segment)| {
        let is_section = index == 1 && !segment.contains(|it: char| it.is_ascii_digit());
        if is_section || FIXED_SEGMENT.is_match(segment) { segment } else { "{id}" }
    });
    folded.collect::<Vec<_>>().join("/")
}
