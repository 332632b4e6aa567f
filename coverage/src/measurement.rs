//! One application's measurement, from the agents' folder to the result.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::io::{self, BufRead, BufReader};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use rustix::process::{Pid, test_kill_process};
use tempfile::TempDir;
use tokio::io::AsyncWriteExt;
use tokio::process::Command;
use tokio::task::JoinSet;

use crate::facts::{Facts, Writer};
use crate::project::Project;
use crate::runtime::Runtime;
use crate::{Coverage, File, News, php};

const DESCRIBE_TIMEOUT: Duration = Duration::from_mins(1);
/// How long an agent that polls may take to write its last lines.
const FINISH_TIMEOUT: Duration = Duration::from_secs(3);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Dropping it removes the agents, so it must outlive the application.
#[derive(Debug)]
pub struct Measurement {
    /// Holds `home`, whose name only the application learns.
    _folder: TempDir,
    home: PathBuf,
    records: BufReader<fs::File>,
    /// The start of a record whose end is not written yet.
    partial: Vec<u8>,
    facts: Facts,
    describers: JoinSet<Result<String, String>>,
    described: BTreeSet<Runtime>,
}

impl Measurement {
    /// Writes the agents for the files in `root`, and adds their variables to the `environment` of `command`.
    pub fn prepare(
        root: &Path,
        command: &str,
        environment: &mut Vec<(OsString, OsString)>,
    ) -> io::Result<Self> {
        let project = Project::read(root.canonicalize()?);
        let folder = tempfile::Builder::new().prefix("stumble-coverage-").tempdir_in(temporary_folder()?)?;
        let home = tempfile::Builder::new().prefix("agents-").rand_bytes(16).tempdir_in(&folder)?.keep();
        symlink(&project.root, home.join("root"))?;
        fs::write(home.join("records"), "")?;
        fs::create_dir(home.join("state"))?;

        let mut facts = Facts::new(project);
        if facts.project.is_cut_short {
            facts.add_problem(format!("only the first {} files count", facts.project.files.len()));
        }
        let mut variables: Vec<(OsString, OsString)> = Vec::new();
        let given = |name: &str| {
            let own = environment.iter().rfind(|(known, _)| known == name);
            own.map(|(_, value)| value.clone()).or_else(|| std::env::var_os(name))
        };
        for runtime in facts.project.runtimes() {
            let (agent, definition) = (runtime.agent_folder(&home), runtime.definition());
            fs::create_dir_all(&agent)?;
            definition.files.iter().try_for_each(|(name, text)| fs::write(agent.join(name), text))?;
            if runtime == Runtime::Php {
                if php::is_confined(command, environment) {
                    facts.add_problem("PHP: open_basedir keeps the agent out".to_owned());
                    continue;
                }
                if let Some(path) = given("PATH") {
                    variables.push(("PATH".into(), php::install(&home, &path)?));
                }
            }
            variables.push((definition.variable.into(), runtime.value(&home, given(definition.variable))));
        }
        // A server may go on as another user.
        open_up(&home)?;
        for (path, mode) in
            [(folder.path(), 0o711), (&home.join("records"), 0o666), (&home.join("state"), 0o777)]
        {
            fs::set_permissions(path, Permissions::from_mode(mode))?;
        }
        let records = BufReader::new(fs::File::open(home.join("records"))?);
        environment.extend(variables);
        let (partial, describers, described) = (Vec::new(), JoinSet::new(), BTreeSet::new());
        Ok(Self { _folder: folder, home, records, partial, facts, describers, described })
    }

    /// To be called once the application answers. Starts the describers, and returns what ran until now.
    pub fn application_is_up(&mut self) -> News {
        let news = self.news();
        self.facts.is_up = true;
        self.start_describers();
        news
    }

    /// What the agents have told since the last call.
    pub fn news(&mut self) -> News {
        let mut news = News::default();
        while self.read_record(&mut news) {}
        news
    }

    /// The state as of the last news.
    pub fn coverage(&self) -> Coverage {
        self.facts.coverage()
    }

    /// The same for one file. None while its lines are unknown.
    pub fn file(&self, path: &Path) -> Option<File> {
        self.facts.file(path)
    }

    /// Waits until the files of each runtime that has told of itself are described.
    pub async fn wait_for_descriptions(&mut self) {
        self.start_describers();
        while let Some(Ok(outcome)) = self.describers.join_next().await {
            match outcome {
                Ok(records) => {
                    for line in records.lines() {
                        self.facts.add(line, Writer::Describer, &mut News::default());
                    }
                }
                Err(problem) => self.facts.add_problem(problem),
            }
        }
    }

    /// The result. Call it while the application still runs, since Node's agent holds its latest lines back.
    pub async fn finish(&mut self) -> Coverage {
        let began = Instant::now();
        let is_asked = fs::write(self.home.join("finish"), "").is_ok();
        loop {
            while self.read_record(&mut News::default()) {}
            let is_alive =
                |id: &i32| Pid::from_raw((*id).max(0)).is_some_and(|id| test_kill_process(id).is_ok());
            if !is_asked || !self.facts.polling.iter().any(is_alive) || began.elapsed() > FINISH_TIMEOUT {
                break;
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        // Which of its files count depends on which were loaded.
        self.described.remove(&Runtime::Node);
        self.wait_for_descriptions().await;
        self.coverage()
    }

    /// False at the end of what is written.
    fn read_record(&mut self, news: &mut News) -> bool {
        let _ = self.records.read_until(b'\n', &mut self.partial);
        let Some(line) = self.partial.strip_suffix(b"\n") else { return false };
        self.facts.add(&String::from_utf8_lossy(line), Writer::Agent, news);
        self.partial.clear();
        true
    }

    fn start_describers(&mut self) {
        for (&runtime, interpreter) in &self.facts.interpreters {
            let root = &self.facts.project.root;
            let files = self.facts.to_describe(runtime);
            if files.is_empty() || !self.described.insert(runtime) {
                continue;
            }
            let files: Vec<_> = files.iter().map(|file| root.join(file).display().to_string()).collect();
            let definition = runtime.definition();
            let mut command = Command::new(interpreter);
            command
                .args(definition.describer.0)
                .arg(runtime.agent_folder(&self.home).join(definition.describer.1));
            // The user's own preloads belong to the application.
            command.env_remove("NODE_OPTIONS").env_remove("RUBYOPT").current_dir(root);
            self.describers.spawn(async move {
                let output =
                    tokio::time::timeout(DESCRIBE_TIMEOUT, output_of(command, files.join("\n"))).await;
                let output = output.unwrap_or_else(|elapsed| Err(elapsed.into()));
                output.map_err(|error| format!("{}: cannot list the files' lines: {error}", definition.name))
            });
        }
    }
}

async fn output_of(mut command: Command, input: String) -> io::Result<String> {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true);
    let mut child = command.spawn()?;
    // Each describer reads all of its input before it prints.
    if let Some(mut pipe) = child.stdin.take() {
        pipe.write_all(input.as_bytes()).await?;
    }
    let output = child.wait_with_output().await?;
    if !output.status.success() {
        return Err(io::Error::other(output.status.to_string()));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// One whose path needs no quotes, which `RUBYOPT` does not have.
fn temporary_folder() -> io::Result<PathBuf> {
    let is_plain = |path: &PathBuf| {
        path.to_str().is_some_and(|it| it.chars().all(|it| it.is_ascii_alphanumeric() || "/._-".contains(it)))
    };
    let usual = std::env::temp_dir().canonicalize().ok().filter(is_plain);
    usual.map_or_else(|| Path::new("/tmp").canonicalize(), Ok)
}

/// Lets everyone read and run what is in `folder`, whatever the umask.
fn open_up(folder: &Path) -> io::Result<()> {
    fs::set_permissions(folder, Permissions::from_mode(0o755))?;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            open_up(&entry.path())?;
        } else if entry.file_type()?.is_file() {
            fs::set_permissions(entry.path(), Permissions::from_mode(0o755))?;
        }
    }
    Ok(())
}
