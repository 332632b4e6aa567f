//! The result of a whole run. Its JSON form is the report that `--json` writes.

use serde::{Deserialize, Serialize};

use crate::format::terminal::counted;
use crate::{Finding, Severity};

/// What a run found, and what it could not do. Public interface: add fields, rename none.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Run {
    /// The format's version, [`Run::VERSION`].
    pub version: u32,
    /// The seed of all its random choices.
    pub seed: u64,
    /// The start URL, or the file or folder that was checked.
    pub target: String,
    /// How much it did.
    pub stats: Stats,
    /// Each fault once, errors first.
    pub findings: Vec<Finding>,
    /// What it could not do, or chose not to.
    #[serde(default)]
    pub gaps: Vec<Gap>,
    /// What became of the cases of each row of the decision tables.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub coverage: Vec<Coverage>,
}

/// How often one row of a decision table was started, by how its cases ended.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Coverage {
    /// The heading above its table.
    pub rule: String,
    /// Its place in that table, from 1.
    pub row: usize,
    /// The log kept it.
    pub passed: u64,
    /// The log broke it.
    pub failed: u64,
    /// The log ended first.
    pub undecided: u64,
    /// An `unless` came first.
    pub cancelled: u64,
}

impl Run {
    /// The version of the JSON report.
    pub const VERSION: u32 = 1;

    /// A run on `target` that has done nothing yet.
    pub fn of(target: String) -> Self {
        Self {
            version: Self::VERSION,
            seed: 0,
            target,
            stats: Stats::default(),
            findings: Vec::new(),
            gaps: Vec::new(),
            coverage: Vec::new(),
        }
    }

    /// Why it cannot vouch for the application, whatever it found: it reached almost nothing, or ended early.
    #[doc(hidden)]
    pub fn why_inconclusive(&self) -> Option<String> {
        let undermines = |gap: &&Gap| gap.kind == GapKind::EndedEarly || gap.subject == Gap::LOW_REACH;
        self.gaps.iter().find(undermines).map(|gap| format!("{}: {}", gap.subject, gap.reason))
    }

    /// Why a gate cannot pass it, though no confirmed finding is new and at least as severe as `least`.
    #[doc(hidden)]
    pub fn why_unproven(&self, least: Severity) -> Option<String> {
        let is_open = |finding: &&Finding| {
            finding.new
                && finding.severity >= least
                && finding.reproduced.is_none()
                && !finding.steps.is_empty()
        };
        self.why_inconclusive().or_else(|| match self.findings.iter().filter(is_open).count() {
            0 => None,
            open => Some(format!(
                "{} could be neither confirmed nor refuted",
                counted(open as u64, "new finding")
            )),
        })
    }
}

/// How much a run did.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Stats {
    /// Steps walked, without those that confirm and shrink findings.
    pub steps: u64,
    /// How many of those were taken in a browser.
    pub browser_steps: u64,
    /// Requests sent, all told.
    pub requests: u64,
    /// Distinct routes requested.
    pub routes: u64,
    /// Distinct forms seen.
    pub forms: u64,
    /// Forms that the application accepted at least once.
    pub forms_accepted: u64,
    /// Lines of logs that `spec` read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lines: Option<u64>,
    /// What `lint` looked at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lint: Option<LintStats>,
    /// Wall time.
    pub seconds: f64,
}

/// How much of an application's source was checked.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct LintStats {
    /// Files read.
    pub files: u64,
    /// References checked.
    pub references: u64,
    /// References that are computed, or that a library may define.
    pub unchecked: u64,
}

/// One thing that a run left out.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gap {
    /// Which kind of thing.
    pub kind: GapKind,
    /// Which one: a route, a host, a contract's name.
    pub subject: String,
    /// Why, in a few words.
    pub reason: String,
    /// How often it came up.
    pub count: u64,
}

impl Gap {
    /// The subject of the `unchecked` gap of a walk that saw next to nothing of the application.
    #[doc(hidden)]
    pub const LOW_REACH: &str = "the walk reached almost nothing";
}

/// The kinds of [`Gap`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GapKind {
    /// The run ended before its budget did.
    EndedEarly,
    /// A page that only a script fills, in a run without a browser.
    NeedsBrowser,
    /// The application signed a visitor out, or asks for a login that the run was not given.
    Login,
    /// A form that no attempt got through.
    FormNeverAccepted,
    /// A route of the source that the walk did not get to.
    RouteNeverReached,
    /// References in the source that cannot be checked without running it.
    Unchecked,
    /// A contract whose route and precondition never came together.
    ContractNeverApplied,
    /// A variable of the decision tables that no line made true.
    VariableNeverMatched,
    /// A response hit a limit, or the application asked the run to slow down.
    Limit,
    /// Something that a page in the browser asked for, and did not get.
    Blocked,
    /// A link or form that the run kept away from.
    Skipped,
    /// A finding of the baseline that the run did not meet, which does not make it fixed.
    KnownNotSeen,
}
