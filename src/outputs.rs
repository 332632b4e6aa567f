//! Where a run's result goes: the saved findings, the reports, the terminal and the exit status.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use stumble_crawler::driver::Http;
use stumble_crawler::{Extras, Settings};
use stumble_report::files;
use stumble_report::lines::LineCoverage;
use stumble_report::replay::SavedFinding;
use stumble_report::{Finding, Run, Severity, format};

use crate::linted::is_from_lint;
use crate::terminal;

/// The report that `stumble baseline accept` reads.
const LAST_RUN: &str = "last-run.json";

/// The places that a run reports to.
#[derive(Debug, Default)]
pub struct Outputs {
    /// The folder of `--out`.
    pub folder: PathBuf,
    /// The file of `--json`; `-` is standard output.
    pub json: Option<PathBuf>,
    /// The files of `--junit`, `--sarif` and `--html`.
    pub junit: Option<PathBuf>,
    pub sarif: Option<PathBuf>,
    pub html: Option<PathBuf>,
    /// Whether only a finding that came back can fail the run.
    pub needs_proof: bool,
    /// The least severity that fails the run; `None`: nothing does.
    pub fail_on: Option<Severity>,
    /// What stands for this program in a printed command.
    pub program: String,
    /// The flags that a replay needs and cannot take from the saved file.
    pub replay_flags: Vec<String>,
}

impl Outputs {
    pub const DEFAULT_FOLDER: &str = ".stumble";

    /// Refuses a place that cannot be written, before a run's time is spent.
    pub fn prepare(&self) -> Result<()> {
        let findings = self.folder.join("findings");
        let is_fresh = !self.folder.exists();
        fs::create_dir_all(&findings).with_context(|| format!("cannot create {}", findings.display()))?;
        files::check_writable(&self.path_of("ID"))?;
        if is_fresh && self.folder.ends_with(Self::DEFAULT_FOLDER) {
            files::write(&self.folder.join(".gitignore"), "*\n")?;
        }
        let reports = [self.json_file(), self.junit.as_deref(), self.sarif.as_deref(), self.html.as_deref()];
        Ok(reports.into_iter().flatten().try_for_each(files::check_writable)?)
    }

    /// Reports the run everywhere. One place that fails does not keep it from the others.
    pub fn deliver(
        &self,
        run: &Run,
        lines: Option<&LineCoverage>,
        settings: &Settings,
        extras: &Extras,
    ) -> Result<()> {
        self.deliver_saved(run, lines, &saved_findings(run, settings, extras))
    }

    /// The same with these replay files.
    pub fn deliver_saved(
        &self,
        run: &Run,
        lines: Option<&LineCoverage>,
        saved: &[SavedFinding],
    ) -> Result<()> {
        let mut outcome = Ok(());
        let mut commands = HashMap::new();
        for form in saved {
            let finding = &form.finding;
            let path = self.path_of(&finding.id);
            let saved = files::write(&path, form.to_json());
            if saved.is_ok() && !finding.steps.is_empty() {
                commands.insert(&finding.id, self.replay_command(&path));
            }
            outcome = outcome.and(saved);
        }
        let (with_pictures, mut run) = (run, run.clone());
        for finding in &mut run.findings {
            let path = self.folder.join("screenshots").join(format!("{}.jpg", finding.id));
            if let Some(jpeg) = finding.jpeg() {
                let _ = fs::create_dir_all(self.folder.join("screenshots"));
                outcome = outcome.and(files::write(&path, jpeg));
                finding.screenshot = Some(path.to_string_lossy().into_owned());
            }
        }
        let (run, last_run) = (&run, self.folder.join(LAST_RUN));
        let reports: [(Option<&Path>, &dyn Fn() -> String); 5] = [
            (Some(&last_run), &|| format::json::with_lines(run, lines)),
            (self.json_file(), &|| format::json::with_lines(run, lines)),
            (self.junit.as_deref(), &|| format::junit::run(run, |finding| self.fails(finding))),
            (self.sarif.as_deref(), &|| {
                let folder = std::env::current_dir().unwrap_or_default();
                format::sarif::explained(run, lines, &folder, crate::commands::explain::text_of)
            }),
            (self.html.as_deref(), &|| format::html::with_lines(with_pictures, lines)),
        ];
        for (path, report) in reports {
            outcome = outcome.and(path.map_or(Ok(()), |path| files::write(path, report())));
        }
        let outcome = outcome.map_err(anyhow::Error::from);
        let text = format::terminal::with_lines(run, lines, |finding| commands.get(&finding.id).cloned());
        if self.json.is_some() && self.json_file().is_none() {
            terminal::print_aside(&text);
            outcome.and(terminal::print(&format::json::with_lines(run, lines)))
        } else {
            outcome.and(terminal::print(&text))
        }
    }

    /// Whether a finding is new, severe enough and sure enough to fail the run.
    pub fn fails(&self, finding: &Finding) -> bool {
        let is_sure = !self.needs_proof || finding.reproduced == Some(true) || is_from_lint(finding);
        finding.new && is_sure && self.fail_on.is_some_and(|least| finding.severity >= least)
    }

    /// A gate that could not look does not pass, and says why.
    pub fn exit_status(&self, run: &Run) -> ExitCode {
        if run.findings.iter().any(|finding| self.fails(finding)) {
            return ExitCode::FAILURE;
        }
        let gate = self.fail_on.filter(|_| self.needs_proof);
        let Some(reason) = gate.and_then(|least| run.why_unproven(least)) else { return ExitCode::SUCCESS };
        terminal::print_error(&anyhow::anyhow!("this run does not pass, since {reason}"));
        ExitCode::from(crate::COULD_NOT_RUN)
    }

    pub fn last_run(&self) -> Result<Run> {
        let path = self.folder.join(LAST_RUN);
        ensure!(
            path.exists(),
            "there is no run in {} yet; first run `stumble smoke --keep-going`",
            self.folder.display()
        );
        serde_json::from_str(&files::read_text(&path)?)
            .with_context(|| format!("{} is damaged", path.display()))
    }

    /// The findings that earlier runs confirmed and saved, errors first and then the latest first.
    /// A file that cannot be read only costs its replay.
    pub fn earlier_findings(&self) -> Vec<Finding> {
        let read = |entry: fs::DirEntry| {
            let saved = SavedFinding::from_json(&files::read_text(&entry.path()).ok()?).ok()?;
            Some((entry.metadata().ok()?.modified().ok()?, saved.finding))
        };
        let mut saved: Vec<_> = fs::read_dir(self.folder.join("findings"))
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(read)
            .collect();
        saved.sort_by_key(|(time, finding)| std::cmp::Reverse((finding.severity, *time)));
        saved
            .into_iter()
            .map(|(_, finding)| finding)
            .filter(|finding| finding.reproduced == Some(true))
            .collect()
    }

    /// A line for a shell that runs this program with `arguments`.
    pub fn command<'a>(&'a self, arguments: impl IntoIterator<Item = &'a str>) -> String {
        let words = std::iter::once(self.program.as_str()).chain(arguments);
        shlex::Quoter::new().allow_nul(true).join(words).expect("only NUL can be refused")
    }

    fn replay_command(&self, path: &Path) -> String {
        let path = path.to_string_lossy();
        let path = if path.starts_with('-') { format!("./{path}") } else { path.into_owned() };
        self.command(["replay", &path].into_iter().chain(self.replay_flags.iter().map(String::as_str)))
    }

    fn json_file(&self) -> Option<&Path> {
        self.json.as_deref().filter(|path| path.as_os_str() != "-")
    }

    fn path_of(&self, id: &str) -> PathBuf {
        self.folder.join("findings").join(format!("{id}.json"))
    }
}

/// The replay file of each finding.
pub fn saved_findings(run: &Run, settings: &Settings, extras: &Extras) -> Vec<SavedFinding> {
    // Without a user, a cookie or a header signs in every visitor.
    let always_signed_in = settings.http.user.is_none()
        && Http::with_extras(&settings.http, extras).is_ok_and(|http| http.has_login());
    run.findings.iter().map(|finding| saved_form(finding, run, settings, always_signed_in)).collect()
}

fn saved_form(finding: &Finding, run: &Run, settings: &Settings, always_signed_in: bool) -> SavedFinding {
    let http = &settings.http;
    let absolute = |log: &PathBuf| std::path::absolute(log).ok().filter(|path| path.to_str().is_some());
    SavedFinding {
        version: SavedFinding::VERSION,
        target: run.target.clone(),
        login_url: http.login_url.as_ref().map(ToString::to_string),
        needs_login: (finding.signed_in && http.user.is_some()) || always_signed_in,
        logs: settings.logs.iter().filter_map(absolute).collect(),
        timeout_seconds: Some(http.timeout.as_secs_f64()),
        slow_seconds: Some(http.slow.as_secs_f64()),
        finding: finding.clone(),
    }
}
