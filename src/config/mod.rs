//! Flags, the environment and `stumble.toml` become one configuration, once.
//!
//! ```text
//! stumble.toml, then STUMBLE_USER, then flags → Given (text, and where from) → Settings, Outputs
//! ```
//!
//! Values stay text until the layers are merged. So one parser serves a flag and its key, and an error
//! can name the flag or the line. A command picks its flags from [`keys`] and brings its own defaults.

mod document;
mod file;
mod given;
pub mod keys;
mod linting;
mod measuring;
pub mod parse;
mod scratch;
mod serving;
mod soaking;
mod table;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ArgMatches;
use stumble_collector::client::Client;
use stumble_crawler::driver::{Credentials, Http, HttpSettings, SetupError};
use stumble_crawler::{Extras, OpenApiSource, Settings, Technique, Totp, check_openapi_file};
use stumble_report::Severity;
use stumble_report::vocabulary::Vocabulary;
use stumble_scratch::Scratch;
use stumble_supervisor::Launch;
use url::Url;

use self::file::Sections;
use self::given::{Given, Source};
use crate::baseline::BaselineFile;
use crate::inbox::Inbox;
use crate::linted::Linted;
use crate::outputs::Outputs;
use crate::tables::Tables;

pub const DEFAULT_FILE: &str = "stumble.toml";
const APP_LOG: &str = "app.log";

/// Everything that the user said.
pub struct Config {
    given: Given,
    sections: Sections,
    /// The file of `--config`.
    named_file: Option<String>,
    linted: OnceLock<Linted>,
    scratch: Option<Scratch>,
    /// What `--without` turns off, beside the strategies of the settings.
    pub without: Vec<Technique>,
}

impl Config {
    pub fn load(arguments: &ArgMatches) -> Result<Self> {
        let named_file = arguments.get_one::<String>(keys::CONFIG.name).cloned();
        let path = Path::new(named_file.as_deref().unwrap_or(DEFAULT_FILE));
        let is_wanted = named_file.is_some() || path.symlink_metadata().is_ok();
        let (mut given, sections) = if is_wanted { file::read(path)? } else { Default::default() };
        given.override_with(arguments)?;
        Ok(Self { given, sections, named_file, linted: OnceLock::new(), scratch: None, without: Vec::new() })
    }

    /// The start URL, without a login.
    pub fn url(&self) -> Result<Url> {
        let target = self.given.one(&keys::URL, parse::target)?;
        let missing =
            "no URL to start at: give one, as in `stumble walk localhost:8000`, or set `url` in stumble.toml";
        Ok(target.context(missing)?.url)
    }

    pub fn is_flag(&self, key: &keys::Key) -> bool {
        self.given.source(key) == Some(&Source::Flag)
    }

    /// The command's `defaults`, with what the user said laid over them.
    pub fn settings(&self, defaults: Settings) -> Result<Settings> {
        let (given, mut settings) = (&self.given, defaults);
        settings.http = self.http(settings.http)?;
        let (duration, steps) =
            (given.one(&keys::FOR, parse::duration)?, given.one(&keys::STEPS, parse::steps)?);
        if duration.is_some() || steps.is_some() {
            (settings.duration, settings.steps) = (duration, steps);
        }
        settings.seed = given.one(&keys::SEED, parse::seed)?.unwrap_or_else(random_seed);
        settings.today =
            given.one(&keys::TODAY, |text| text.trim().parse().context("write a date such as 2031-12-24"))?;
        settings.jobs = given.one(&keys::JOBS, parse::jobs)?.unwrap_or(settings.jobs);
        if given.source(&keys::LOG).is_some() {
            settings.logs = given.paths(&keys::LOG)?;
        }
        if let Some(scratch) = &self.scratch {
            settings.logs = settings.logs.iter().map(|log| scratch.in_copy(log)).collect();
        }
        settings.in_browser = given.is_on(&keys::BROWSER);
        settings.browser = crate::browser(given.paths(&keys::BROWSER_PATH)?.pop());
        settings.journal = given.paths(&keys::JOURNAL)?.pop();
        settings.values.clone_from(&self.sections.values);
        settings.rules.clone_from(&self.sections.rules);
        settings.contracts.clone_from(&self.sections.contracts);
        if let Some(tables) = self.tables()? {
            let has_lines = !settings.logs.is_empty() || given.source(&keys::APP).is_some();
            ensure!(
                has_lines,
                "the decision tables have no lines to judge: give --log FILE or --app COMMAND"
            );
            settings.tables = Some(Arc::new(tables));
        }
        if given.source(&keys::SOURCE).is_some() {
            settings.outline = self.linted()?.outline.clone();
        }
        let extras = self.extras()?;
        if let OpenApiSource::File(path) = &extras.openapi {
            check_openapi_file(path)
                .map_err(|reason| anyhow!("cannot read the OpenAPI document {}: {reason}", path.display()))?;
        }
        Http::with_extras(&settings.http, &extras).map_err(|error| self.placed(error))?;
        if given.is_on(&keys::VERBOSE) {
            crate::verbose::start(&settings.http, &extras);
        }
        Ok(settings)
    }

    /// The settings that [`Settings`] has no field for.
    pub fn extras(&self) -> Result<Extras> {
        let mut extras = Extras::default();
        extras.own_origins = self.given.many(&keys::OWN_ORIGIN, parse::own_origin)?;
        extras.openapi = self.openapi()?;
        extras.totp = self.given.one(&keys::TOTP, |text| Ok(text.parse::<Totp>()?))?;
        extras.storage = self.given.many(&keys::STORAGE, parse::storage)?;
        extras.without.clone_from(&self.without);
        extras.words.clone_from(&self.sections.words);
        stumble_crawler::OwnWords::install(&extras.words)?;
        Ok(extras)
    }

    /// A path from the root is a file's if its folder exists, and else a URL's.
    fn openapi(&self) -> Result<OpenApiSource> {
        let named = self.given.one(&keys::OPENAPI, parse::filled)?;
        let Some((text, path)) = named.zip(self.given.paths(&keys::OPENAPI)?.pop()) else {
            return Ok(OpenApiSource::Search);
        };
        let has_folder = path.parent().is_some_and(|folder| folder.parent().is_some() && folder.is_dir());
        Ok(if text == "off" {
            OpenApiSource::Off
        } else if path.is_file() {
            OpenApiSource::File(path)
        } else if text.starts_with('/') && !has_folder {
            OpenApiSource::Url(text)
        } else if stumble_report::compiled!(r"^(?i:https?://|[^/]+:\d+/|localhost/)").is_match(&text) {
            let target = self.given.one(&keys::OPENAPI, parse::target)?;
            target.map_or(OpenApiSource::Search, |target| OpenApiSource::Url(target.url.into()))
        } else {
            OpenApiSource::File(path)
        })
    }

    pub fn outputs(&self) -> Result<Outputs> {
        let fail_on = self.given.one(&keys::FAIL_ON, |text| parse::severity(text, "never"))?;
        Ok(Outputs {
            folder: self.given.paths(&keys::OUT)?.pop().unwrap_or_else(|| Outputs::DEFAULT_FOLDER.into()),
            json: self.given.paths(&keys::JSON)?.pop(),
            junit: self.given.paths(&keys::JUNIT)?.pop(),
            sarif: self.given.paths(&keys::SARIF)?.pop(),
            html: self.given.paths(&keys::HTML)?.pop(),
            needs_proof: false,
            fail_on: fail_on.unwrap_or(Some(Severity::Error)),
            program: "stumble".into(),
            replay_flags: self.replay_flags()?,
        })
    }

    /// The source: the folder that the user names, or else that of the configuration. It is read once.
    pub fn linted(&self) -> Result<&Linted> {
        if let Some(linted) = self.linted.get() {
            return Ok(linted);
        }
        let named = self.given.paths(&keys::SOURCE)?.pop();
        let folder = named.as_deref().or(self.folder()).unwrap_or(Path::new("."));
        let linted = match &self.scratch {
            Some(scratch) => Linted::read_copy(folder, &scratch.in_copy(folder), &self.sections.lint)?,
            None => Linted::read(folder, &self.sections.lint)?,
        };
        Ok(self.linted.get_or_init(|| linted))
    }

    /// The routes and words of the source, if the user has named its folder. Says how many there are.
    pub fn vocabulary(&self) -> Result<Option<Arc<Vocabulary>>> {
        let Some(folder) = self.given.paths(&keys::SOURCE)?.pop() else { return Ok(None) };
        let copy = self.scratch.as_ref().map(|scratch| scratch.in_copy(&folder)).filter(|copy| copy.exists());
        let (folder, is_secret) = (copy.unwrap_or(folder), &stumble_crawler::is_secret_name);
        let vocabulary = stumble_lint::read_vocabulary(&folder, &self.sections.lint, is_secret)?;
        crate::terminal::print_aside(&format!("From the code: {}.\n", vocabulary.summary()));
        let is_empty = vocabulary.routes.is_empty() && vocabulary.inputs.is_empty();
        Ok((!is_empty).then(|| Arc::new(vocabulary)))
    }

    /// The folder of the configuration, unless that is the current one.
    fn folder(&self) -> Option<&Path> {
        Path::new(self.named_file.as_deref()?).parent().filter(|folder| *folder != Path::new(""))
    }

    pub fn logs(&self) -> Result<Vec<PathBuf>> {
        self.given.paths(&keys::LOG)
    }

    /// The time of `--for`. That of the file is meant for walks.
    pub fn flagged_duration(&self) -> Result<Option<Duration>> {
        Ok(self.given.one(&keys::FOR, parse::duration)?.filter(|_| self.is_flag(&keys::FOR)))
    }

    /// The decision tables, if there are any.
    pub fn tables(&self) -> Result<Option<Tables>> {
        let Some(path) = self.given.paths(&keys::SPEC)?.pop() else { return Ok(None) };
        let zone = self.given.one(&keys::TIME_ZONE, parse::zone)?.unwrap_or_else(jiff::tz::TimeZone::system);
        let time_format = self.given.one(&keys::TIME_FORMAT, parse::time_format)?;
        let (spec, app_log) = (Tables::read(&path)?, self.outputs()?.folder.join(APP_LOG));
        Ok(Some(Tables { path, spec, time_format, zone, app_log }))
    }

    pub fn is_on(&self, key: &keys::Key) -> bool {
        self.given.is_on(key)
    }

    /// The baseline, which stands beside the configuration unless the user names one.
    pub fn baseline(&self) -> Result<BaselineFile> {
        let beside = Path::new(self.named_file.as_deref().unwrap_or(DEFAULT_FILE))
            .with_file_name(BaselineFile::DEFAULT_NAME);
        Ok(BaselineFile { path: self.given.paths(&keys::BASELINE)?.pop().unwrap_or(beside) })
    }

    /// The inbox that runs also report to, if there is one.
    pub fn inbox(&self) -> Result<Option<Inbox>> {
        let release = self.given.one(&keys::RELEASE, parse::filled)?;
        let dsn = self.given.one(&keys::INBOX, |text| Ok(text.parse()?))?;
        Ok(dsn.map(|dsn| Inbox { client: Client::new(dsn), release }))
    }

    /// How to start the application, if Stumble is to. A command in a file runs in that file's folder.
    pub fn launch(&self) -> Result<Option<Launch>> {
        let timeout = self.given.one(&keys::APP_TIMEOUT, parse::duration)?.unwrap_or(Launch::DEFAULT_TIMEOUT);
        let folder = match self.given.source(&keys::APP) {
            Some(Source::File { path, .. }) => path.parent().filter(|folder| *folder != Path::new("")),
            _ => None,
        };
        let (folder, log) = (folder.map(Path::to_owned), self.outputs()?.folder.join(APP_LOG));
        let command = self.given.one(&keys::APP, parse::filled)?;
        let launch = command.map(|command| Launch { command, folder, environment: Vec::new(), timeout, log });
        Ok(match &self.scratch {
            Some(scratch) => launch.map(|launch| scratch.launch(launch)),
            None => launch,
        })
    }

    fn http(&self, defaults: HttpSettings) -> Result<HttpSettings> {
        let given = &self.given;
        let (read_only, allow_writes) = self.write_switches()?;
        let login_url = given.one(&keys::LOGIN_URL, |text| parse::relative_url(text, &defaults.start))?;
        Ok(HttpSettings {
            include: given.many(&keys::INCLUDE, parse::filled)?,
            exclude: given.many(&keys::EXCLUDE, parse::filled)?,
            allowed_origins: given.many(&keys::ALLOW_ORIGIN, parse::origin)?,
            read_only,
            allow_writes,
            rate: given.one(&keys::RATE, parse::rate)?,
            timeout: given.one(&keys::TIMEOUT, parse::duration)?.unwrap_or(defaults.timeout),
            slow: given.one(&keys::SLOW, parse::duration)?.unwrap_or(defaults.slow),
            headers: given.many(&keys::HEADER, parse::header)?,
            cookies: given.many(&keys::COOKIE, parse::cookies)?.concat(),
            user: self.user()?,
            login_url: login_url.or(defaults.login_url),
            ca_file: given.paths(&keys::CA_FILE)?.pop(),
            insecure: given.is_on(&keys::INSECURE),
            ..defaults
        })
    }

    /// The driver's refusal, with the flag or line that it is about.
    fn placed(&self, error: SetupError) -> anyhow::Error {
        let place = |key, start: &str| self.given.place(key, |text| text.trim_start().starts_with(start));
        let whole = |key, glob: &str| self.given.place(key, |text| text == glob);
        let place = match &error {
            SetupError::Glob { glob, .. } => {
                whole(&keys::INCLUDE, glob).or_else(|| whole(&keys::EXCLUDE, glob))
            }
            SetupError::Header { name, .. } => place(&keys::HEADER, name),
            SetupError::CaFile { .. } => place(&keys::CA_FILE, ""),
            SetupError::LoginElsewhere { .. } => place(&keys::LOGIN_URL, ""),
            SetupError::NotLoopback(host) => {
                self.given.place(&keys::OWN_ORIGIN, |text| text.contains(host.as_str()))
            }
            _ => None,
        };
        match place {
            Some(place) => anyhow::Error::from(error).context(place),
            None => error.into(),
        }
    }

    /// A login in the URL counts as `user`, given in the same place as the URL.
    fn user(&self) -> Result<Option<Credentials>> {
        let named = self.given.one(&keys::USER, parse::user)?;
        let in_url = self.given.one(&keys::URL, parse::target)?.and_then(|target| target.user);
        let url_wins = self.is_flag(&keys::URL) && !self.is_flag(&keys::USER);
        Ok(if url_wins { in_url.or(named) } else { named.or(in_url) })
    }

    /// `read-only` and `allow-writes` are one choice, so a flag for either wins over the file's other.
    fn write_switches(&self) -> Result<(bool, bool)> {
        let both = (self.given.is_on(&keys::READ_ONLY), self.given.is_on(&keys::ALLOW_WRITES));
        let flags = (self.is_flag(&keys::READ_ONLY), self.is_flag(&keys::ALLOW_WRITES));
        match if flags == (false, false) { both } else { flags } {
            (true, true) => bail!("`read-only` and `allow-writes` contradict each other; give one"),
            _ if self.scratch.as_ref().is_some_and(|scratch| scratch.shared_data.is_some()) => {
                Ok((true, false))
            }
            switches => Ok(switches),
        }
    }

    /// The flags of this run that a replay needs too, except those that hold a secret.
    fn replay_flags(&self) -> Result<Vec<String>> {
        let mut flags = Vec::new();
        if let Some(file) = &self.named_file {
            flags.extend([format!("--{}", keys::CONFIG.name), file.clone()]);
        }
        let switches =
            [keys::READ_ONLY, keys::ALLOW_WRITES, keys::INSECURE, keys::SCRATCH, keys::THROWAWAY_DATA];
        flags.extend(switches.iter().filter(|key| self.is_flag(key)).map(|key| format!("--{}", key.name)));
        for key in [
            keys::CA_FILE,
            keys::APP,
            keys::APP_TIMEOUT,
            keys::MIGRATE,
            keys::BROWSER_PATH,
            keys::ALLOW_ORIGIN,
            keys::OWN_ORIGIN,
            keys::SPEC,
            keys::SOURCE,
            keys::OPENAPI,
            keys::TIME_FORMAT,
            keys::TIME_ZONE,
        ]
        .iter()
        .filter(|key| self.is_flag(key))
        {
            for value in self.given.many(key, parse::filled)? {
                flags.extend([format!("--{}", key.name), value]);
            }
        }
        Ok(flags)
    }
}

/// Short enough to retype, and exact in readers of JSON that have only floating-point numbers.
pub fn random_seed() -> u64 {
    rand::random::<u32>().into()
}
