//! What the records add up to. It has no I/O.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use stumble_report::format::terminal::counted;

use crate::project::Project;
use crate::record::{Fact, Record};
use crate::runtime::Runtime;
use crate::{Coverage, File, Function, News, Request, Statement};

const MAX_PROBLEMS: usize = 5;

#[derive(Debug)]
pub struct Facts {
    pub project: Project,
    pub interpreters: BTreeMap<Runtime, String>,
    /// The processes that may still hold lines back.
    pub polling: BTreeSet<i32>,
    /// Whether the application has started.
    pub is_up: bool,
    /// The runtimes that ran the project's code for a request. One that only built or migrated is not among them.
    serving: BTreeSet<Runtime>,
    problems: Vec<String>,
    files: BTreeMap<PathBuf, FileFacts>,
}

#[derive(Debug, Default)]
struct FileFacts {
    /// The last line of each statement by its first, from the process that loaded the file.
    loaded: BTreeMap<u32, u32>,
    /// The same from a describer, which may only estimate them.
    described: BTreeMap<u32, u32>,
    /// The first line of the body, by first line, last line and name.
    functions: BTreeMap<(u32, Reverse<u32>, String), Option<u32>>,
    ran: BTreeSet<u32>,
    entered: BTreeSet<u32>,
    is_unmeasured: bool,
}

/// Who wrote a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Writer {
    Agent,
    Describer,
}

impl Facts {
    pub fn new(project: Project) -> Self {
        Self {
            project,
            interpreters: BTreeMap::new(),
            polling: BTreeSet::new(),
            is_up: false,
            serving: BTreeSet::new(),
            problems: Vec::new(),
            files: BTreeMap::new(),
        }
    }

    pub fn add_problem(&mut self, problem: String) {
        if self.problems.len() < MAX_PROBLEMS && !self.problems.contains(&problem) {
            self.problems.push(problem);
        }
    }

    pub fn add(&mut self, line: &str, writer: Writer, news: &mut News) {
        match Record::parse(line) {
            Some(Record::Agent(runtime, interpreter)) => {
                self.interpreters.insert(runtime, interpreter.to_owned());
            }
            Some(Record::Problem(runtime, text)) => {
                let text = text.replace(&format!("{}/", self.project.root.display()), "");
                self.add_problem(format!("{}: {text}", runtime.definition().name));
            }
            Some(Record::Polls(process)) => {
                self.polling.insert(process);
            }
            Some(Record::Finished(process)) => {
                self.polling.remove(&process);
            }
            Some(Record::File(path, fact)) => {
                if let Some(path) = self.project.own(path) {
                    self.add_to_file(path, fact, writer, news);
                }
            }
            None => {}
        }
    }

    fn add_to_file(&mut self, path: &Path, fact: Fact, writer: Writer, news: &mut News) {
        let file = self.files.entry(path.to_owned()).or_default();
        match fact {
            Fact::Statements(ranges) => {
                let known = if writer == Writer::Agent { &mut file.loaded } else { &mut file.described };
                for (first, last) in ranges.into_iter().map(RangeInclusive::into_inner) {
                    known.entry(first).and_modify(|end| *end = last.max(*end)).or_insert(last);
                }
            }
            Fact::Function { lines, body, name } => {
                file.functions.insert((*lines.start(), Reverse(*lines.end()), name.to_owned()), body);
            }
            Fact::Ran(mut lines) => {
                lines.retain(|line| file.ran.insert(*line));
                if !lines.is_empty() {
                    news.lines.entry(path.to_owned()).or_default().extend(lines);
                    self.serving.extend(Runtime::of_file(path).filter(|_| self.is_up));
                }
            }
            Fact::Entered { lines, request, is_exact } => {
                file.entered.extend(&lines);
                let Some((method, target)) = request.split_once(' ') else { return };
                // A file without lines may be a script that was only sent to the browser.
                self.serving.extend(Runtime::of_file(path).filter(|_| !lines.is_empty()));
                let is_same =
                    |it: &Request| it.method == method && it.target == target && it.is_exact == is_exact;
                if !news.requests.last().is_some_and(is_same) {
                    let (method, target) = (method.to_owned(), target.to_owned());
                    news.requests.push(Request { method, target, files: BTreeMap::new(), is_exact });
                }
                if let Some(request) = news.requests.last_mut() {
                    request.files.entry(path.to_owned()).or_default().extend(lines);
                }
            }
            Fact::Unmeasured => file.is_unmeasured = true,
        }
    }

    /// The files that a describer of `runtime` should read, if that has run any of the project.
    pub fn to_describe(&self, runtime: Runtime) -> Vec<&PathBuf> {
        let is_its = |path: &&PathBuf| Runtime::of_file(path) == Some(runtime);
        let run: BTreeSet<_> = self
            .files
            .iter()
            .filter(|(_, file)| !file.ran.is_empty())
            .map(|(path, _)| path)
            .filter(is_its)
            .collect();
        let all = self.project.files.iter().filter(is_its).filter(|_| !run.is_empty());
        if runtime != Runtime::Node {
            return all.collect();
        }
        // Other scripts may be the browser's, a tool's settings at the top, or TypeScript with only types.
        let folders: BTreeSet<_> = run.iter().filter_map(|path| path.parent()).collect();
        let is_plain =
            |path: &Path| path.extension().is_some_and(|it| it == "js" || it == "cjs" || it == "mjs");
        let is_beside =
            |path: &Path| path.parent().is_some_and(|it| it != Path::new("") && folders.contains(it));
        all.filter(|path| is_plain(path) && is_beside(path) && !run.contains(path)).collect()
    }

    /// None while its lines are unknown.
    pub fn file(&self, path: &Path) -> Option<File> {
        let facts = self.files.get(path).filter(|facts| !facts.is_unmeasured || !facts.ran.is_empty())?;
        Some(facts.file()).filter(|file| !file.statements.is_empty())
    }

    pub fn coverage(&self) -> Coverage {
        let mut coverage = Coverage { files: BTreeMap::new(), problems: self.problems.clone() };
        let mut unknown = Vec::new();
        let is_served = |path: &Path| {
            Runtime::of_file(path).map_or(!self.serving.is_empty(), |runtime| self.serving.contains(&runtime))
        };
        for (path, facts) in self.files.iter().filter(|(path, _)| is_served(path)) {
            let file = facts.file();
            if facts.is_unmeasured && facts.ran.is_empty() {
                unknown.push(path);
            } else if !file.statements.is_empty() {
                coverage.files.insert(path.clone(), file);
            }
        }
        if let Some(first) = unknown.first() {
            let files = counted(unknown.len() as u64, "file");
            let problem =
                format!("left out {files} that the agent could not follow, such as {}", first.display());
            coverage.problems.push(problem);
        }
        if coverage.files.is_empty() && coverage.problems.is_empty() {
            coverage.problems = self.why_unknown();
        }
        coverage
    }

    fn why_unknown(&self) -> Vec<String> {
        let runtimes = self.project.runtimes();
        if runtimes.is_empty() {
            return vec![
                "the project has no files in Python, JavaScript, TypeScript, Ruby or PHP".to_owned(),
            ];
        }
        let general = "no agent saw a request run the project's own files; none reaches into a container";
        let obstacles = runtimes.into_iter().map(|runtime| runtime.definition().obstacles);
        [general].into_iter().chain(obstacles).map(str::to_owned).collect()
    }
}

impl FileFacts {
    fn file(&self) -> File {
        let has_run = |first: u32, last: u32| first <= last && self.ran.range(first..=last).next().is_some();
        let statements = if self.loaded.is_empty() { &self.described } else { &self.loaded };
        let statement = |(&first, &last)| Statement { lines: first..=last, ran: has_run(first, last) };
        let functions = self.functions.iter().map(|((first, Reverse(last), name), body)| Function {
            name: name.clone(),
            lines: *first..=*last,
            was_entered: match *body {
                // The last line may also end the statement that defines it.
                Some(body) => has_run(body, body.max(last - 1)),
                None => self.entered.contains(first),
            },
        });
        File { statements: statements.iter().map(statement).collect(), functions: functions.collect() }
    }
}

#[cfg(test)]
mod tests;
