//! The baseline: the findings that a team knows of, so that only new ones fail a run.
//!
//! It is a TOML file meant for git, and people edit it. So each entry keeps its own `layout`, comments and
//! all, and rewriting the file only adds, removes and sorts whole entries.

mod layout;

use std::collections::HashSet;

use jiff::civil::Date;
use serde::Deserialize;

use self::layout::{Block, Head};
use crate::trace::{CrashSite, OldSource, crashed_file, successor_by_source};
use crate::{Finding, Gap, GapKind, Run, Step};

const HEAD: &str = "\
# Findings that are known, and so do not fail a run. `stumble baseline accept` adds to this file.
# An entry may carry  reason = \"…\"  and  expires = 2031-12-24,  after which it counts as new again.
version = 1
";

/// The known findings.
#[derive(Debug, Clone, PartialEq)]
pub struct Baseline {
    head: Head,
    /// The entries, in the file's order.
    pub known: Vec<Known>,
}

/// One known finding.
#[derive(Debug, Clone, PartialEq)]
pub struct Known {
    /// As much of it as a replay needs.
    pub finding: Finding,
    /// The last day on which it is known.
    pub expires: Option<Date>,
    block: Block,
    old_source: OldSource,
}

/// Why a baseline cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum BaselineError {
    /// A later Stumble wrote it.
    #[error("it has version {0}, and this Stumble reads version {known}; upgrade Stumble", known = Baseline::VERSION)]
    Newer(i64),
    /// Something in it is wrong.
    #[error("line {line}: {message}")]
    Invalid {
        /// The line, from 1.
        line: usize,
        /// What is wrong there.
        message: String,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[expect(dead_code, reason = "it is read first, by itself")]
    version: i64,
    #[serde(default)]
    known: Vec<toml::Spanned<Entry>>,
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Entry {
    id: String,
    check: String,
    message: String,
    route: String,
    reason: String,
    expires: Option<toml::Value>,
    signed_in: bool,
    browser: bool,
    steps: Vec<String>,
}

impl Default for Baseline {
    fn default() -> Self {
        Self::parse(HEAD).expect("a valid baseline")
    }
}

impl Baseline {
    /// The version of the file.
    pub const VERSION: i64 = 1;

    /// Reads the file's text.
    pub fn parse(text: &str) -> Result<Self, BaselineError> {
        let invalid = |at: usize, message: String| BaselineError::Invalid {
            line: text[..at].matches('\n').count() + 1,
            message,
        };
        let refuse = |error: toml::de::Error| {
            invalid(error.span().map_or(0, |span| span.start), error.message().to_owned())
        };
        let table: toml::Table = toml::from_str(text).map_err(refuse)?;
        if table.is_empty() {
            return Self::parse(&format!("{text}{HEAD}"));
        }
        if let Some(version) =
            table.get("version").and_then(toml::Value::as_integer).filter(|it| *it > Self::VERSION)
        {
            return Err(BaselineError::Newer(version));
        }
        let file: File = toml::from_str(text).map_err(refuse)?;
        let is_inline = |entry: &&toml::Spanned<Entry>| !text[entry.span().start..].starts_with("[[");
        if let Some(entry) = file.known.iter().find(is_inline) {
            return Err(invalid(entry.span().start, "write each entry as a [[known]] table".to_owned()));
        }
        let (head, blocks) = layout::split(text).map_err(|error| {
            invalid(error.span().map_or(0, |span| span.start), error.message().to_owned())
        })?;
        let mut known = Vec::new();
        for (entry, block) in file.known.into_iter().zip(blocks) {
            let at = entry.span().start;
            known.push(entry.into_inner().into_known(block).map_err(|message| invalid(at, message))?);
        }
        Ok(Self { head, known })
    }

    /// The file's text, sorted so that two branches' additions seldom meet.
    pub fn to_toml(&self) -> String {
        let mut known: Vec<_> = self.known.iter().collect();
        known.sort_by_key(|known| (&known.finding.check, &known.finding.route, &known.finding.id));
        layout::join(&self.head, known.into_iter().map(|known| &known.block))
    }

    /// Adds a finding, and tells whether it was new. An entry that has expired is written anew.
    pub fn accept(
        &mut self,
        finding: &Finding,
        reason: Option<&str>,
        expires: Option<Date>,
        today: Date,
    ) -> bool {
        if self.current(today).any(|known| known.finding.id == finding.id) {
            return false;
        }
        self.known.retain(|known| known.finding.id != finding.id);
        // An entry that knew it by a coarser id takes the exact one, and so can hide no other line.
        let knew_it = |known: &&mut Known| {
            !finding.new && known.is_current(today) && known.successor([finding].into_iter()).is_some()
        };
        if let Some(known) = self.known.iter_mut().find(knew_it) {
            if CrashSite::of_finding(finding).is_some_and(|site| site.has_line()) {
                known.block.set_id(&finding.id);
                known.finding.id.clone_from(&finding.id);
            }
            return false;
        }
        self.known.push(Known {
            finding: finding.clone(),
            expires,
            block: Block::new(finding, reason, expires),
            old_source: OldSource::default(),
        });
        true
    }

    /// Asks for the source of each crash as it was when the entry was added, by the entry's id and the file's name.
    #[doc(hidden)]
    pub fn recall_sources(&mut self, mut recall: impl FnMut(&str, &str) -> Option<OldSource>) {
        for known in &mut self.known {
            let source = crashed_file(&known.finding).and_then(|name| recall(&known.finding.id, name));
            known.old_source = source.unwrap_or_default();
        }
    }

    /// The entries that have not expired.
    pub fn current(&self, today: Date) -> impl Iterator<Item = &Known> {
        self.known.iter().filter(move |known| known.is_current(today))
    }

    /// Marks the run's known findings, and lists those that it did not meet. Not seen is not fixed.
    pub fn apply(&self, run: &mut Run, today: Date) {
        self.apply_where(run, today, |_| true);
    }

    /// The same for a run that could have met only the known findings for which `was_sought` holds.
    pub fn apply_where(&self, run: &mut Run, today: Date, was_sought: impl Fn(&Finding) -> bool) {
        let mut taken: HashSet<_> = self.current(today).map(|known| known.finding.id.clone()).collect();
        for entry @ Known { finding: known, .. } in self.current(today) {
            let others = run.findings.iter().filter(|finding| !taken.contains(&finding.id));
            let exact = run.findings.iter().find(|finding| finding.id == known.id);
            let id = exact.or_else(|| entry.successor(others)).unwrap_or(known).id.clone();
            let met = run.findings.iter_mut().find(|finding| finding.id == id);
            taken.insert(id);
            match met {
                Some(finding) => finding.new = false,
                None if !was_sought(known) => {}
                None => run.gaps.push(Gap {
                    kind: GapKind::KnownNotSeen,
                    subject: format!("{} {}", known.id, known.check),
                    reason: known.message.clone(),
                    count: 0,
                }),
            }
        }
    }
}

impl Known {
    fn successor<'a>(&self, findings: impl Iterator<Item = &'a Finding>) -> Option<&'a Finding> {
        successor_by_source(&self.finding, &self.old_source, findings)
    }

    fn is_current(&self, today: Date) -> bool {
        self.expires.is_none_or(|last| today <= last)
    }
}

impl Entry {
    fn into_known(self, block: Block) -> Result<Known, String> {
        let Self { id, check, message, route, reason: _, expires, signed_in, browser, steps } = self;
        if id.trim().is_empty() {
            return Err("this entry has no `id`".to_owned());
        }
        let day = |value: toml::Value| {
            let text = value
                .as_str()
                .map_or_else(|| value.as_datetime().map(ToString::to_string), |text| Some(text.to_owned()));
            text.and_then(|text| text.trim().parse().ok())
                .ok_or("write `expires` as a date such as 2031-12-24")
        };
        let steps: Result<Vec<Step>, _> = steps.iter().map(|step| serde_json::from_str(step)).collect();
        let steps = steps.map_err(|error| format!("a step of this entry is damaged: {error}"))?;
        let finding = Finding {
            id: id.trim().to_owned(),
            check,
            message,
            route,
            signed_in,
            browser,
            steps,
            ..Finding::default()
        };
        Ok(Known { finding, expires: expires.map(day).transpose()?, block, old_source: OldSource::default() })
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    const TODAY: Date = date(2031, 1, 10);

    fn finding(id: &str) -> Finding {
        let steps = vec![Step::Open { url: "/a?q='\"\n".into() }];
        Finding {
            id: id.into(),
            check: "http/slow".into(),
            message: "a \"\"\" b\n[[known]]".into(),
            steps,
            ..Finding::default()
        }
    }

    #[test]
    fn rewriting_sorts_the_entries_and_keeps_what_people_wrote() {
        let written = "# ours\nversion = 1\n\n# ticket 7\n[[known]]\nid = 'c' # old\ncheck = 'http/slow'\nreason = 'later'\n";
        let mut baseline = Baseline::parse(written).unwrap();
        assert!(baseline.accept(&finding("a"), Some("why"), Some(TODAY), TODAY));
        assert!(!baseline.accept(&finding("c"), None, None, TODAY));
        let text = baseline.to_toml();
        assert!(text.starts_with("# ours\nversion = 1\n\n[[known]]\nid = \"a\""), "{text}");
        assert!(text.ends_with(&written[written.find("# ticket").unwrap()..]), "{text}");
        let again = Baseline::parse(&text).unwrap();
        assert_eq!((&again.known[0].finding, again.to_toml()), (&finding("a"), text));
    }

    #[test]
    fn comments_stay_with_what_they_follow_through_sorting_and_pruning() {
        let head = "version = 1\n\n# about the file\n";
        let first = "\n# above a\n  [[known]] # beside a\n  id = 'a'\n\n# below a\n";
        let second = "\n[[known]]\nsteps = [\n  # none\n]\nid = 'b'\n# reason = 'below b'\n";
        let text = format!("{head}{second}{first}");
        for text in [text.replace('\n', "\r\n"), text.trim_end().to_owned(), text] {
            let mut baseline = Baseline::parse(&text).unwrap();
            assert_eq!(baseline.to_toml(), format!("{head}{first}{second}"));
            baseline.known.remove(0);
            assert_eq!(baseline.to_toml(), format!("{head}{first}"));
            baseline.known.clear();
            assert_eq!(baseline.to_toml(), head);
        }
    }

    #[test]
    fn a_file_without_entries_takes_its_first() {
        for text in ["# ours", "# ours\nversion = 1", "version = 1\n# ours\nknown = []\n"] {
            let mut baseline = Baseline::parse(text).unwrap();
            baseline.accept(&finding("a"), None, None, TODAY);
            let written = baseline.to_toml();
            assert!(written.contains("# ours"), "{written}");
            assert_eq!(Baseline::parse(&written).unwrap(), baseline);
        }
    }

    #[test]
    fn a_new_entry_has_one_line_for_each_step() {
        let steps = vec![Step::Open { url: "/a".into() }];
        let accepted = Finding { message: "slow".into(), signed_in: true, steps, ..finding("a") };
        let mut baseline = Baseline::default();
        baseline.accept(&accepted, Some("why"), Some(TODAY), TODAY);
        let entry = r#"
[[known]]
id = "a"
check = "http/slow"
message = "slow"
route = ""
reason = "why"
expires = 2031-01-10
signed-in = true
steps = [
  '{"do":"open","url":"/a"}',
]
"#;
        assert_eq!(baseline.to_toml(), format!("{HEAD}{entry}"));
    }

    #[test]
    fn an_entry_is_known_through_its_last_day() {
        for day in ["2031-01-10", "'2031-01-10'"] {
            let baseline =
                Baseline::parse(&format!("version = 1\n[[known]]\nid = 'a'\nexpires = {day}")).unwrap();
            assert_eq!([TODAY, date(2031, 1, 11)].map(|today| baseline.current(today).count()), [1, 0]);
        }
    }

    #[test]
    fn mistakes_are_refused_with_their_line() {
        for (text, expected) in [
            ("version = 2\nother = 1", "version 2"),
            ("version = 1\n[[known]]\nid = 'a'\nexpire = 1", "line 4: unknown field `expire`"),
            ("version = 1\n\n[[known]]\nid = 'a'\nexpires = '1/2/31'", "line 3: write `expires`"),
            ("version = 1\n[[known]]\ncheck = 'a'", "line 2: this entry has no `id`"),
            ("version = 1\nknown = [{ id = 'a' }]", "line 2: write each entry"),
            ("version = 1\n<<<<<<< HEAD", "line 2"),
        ] {
            let error = Baseline::parse(text).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
