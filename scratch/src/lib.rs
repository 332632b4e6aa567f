//! A throwaway copy of the project, in which the application may change and delete what it likes.
//!
//! ```text
//! /home/ann/shop/db.sqlite3  →  /tmp/stumble-scratch-Xy12/home/ann/shop/db.sqlite3
//! ```
//!
//! Every path has its counterpart below the scratch folder, so a relative path means the same in both places, and
//! cutting the scratch folder off a finding's path gives the project's own.
//!
//! `git` writes what is staged. `copy` adds what git does not hold, with `dependencies` as links. `redirect`
//! points absolute paths at their counterparts, and `database` tells whether that covers all the data.
//!
//! Only the `stumble` program uses this crate, and its items may change in any release.

#![doc(hidden)]

mod copy;
mod database;
mod dependencies;
pub mod diff;
pub mod documentation;
mod folder;
mod git;
mod kinds;
mod redirect;
mod script;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use stumble_report::format::terminal::counted;
use stumble_supervisor::Launch;

use self::copy::Copier;
use self::folder::Folder;
use self::git::Repository;

/// Rails' preloader would outlive the copy, and `uv run` would install the copy into the linked environment.
const SWITCHES: [&str; 2] = ["DISABLE_SPRING", "UV_NO_SYNC"];

/// Which version of the project's files a copy holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Contents {
    /// What the next commit would hold. Where nothing of the project is in git, the working tree.
    Staged,
    WorkingTree,
}

/// What the user said about the application's data.
#[derive(Debug)]
pub struct Plan {
    /// The command that starts the application.
    pub app: Option<String>,
    pub migrate: Option<String>,
    /// A throwaway database on a server.
    pub database_url: Option<String>,
    /// The user's word that the data may be lost, wherever it is.
    pub is_throwaway: bool,
}

/// The copy. Dropping it removes it.
#[derive(Debug)]
pub struct Scratch {
    folder: Folder,
    /// The real folder that was copied.
    top: PathBuf,
    /// The counterpart of the folder in which the application runs.
    project: PathBuf,
    app: Option<String>,
    migrate: Option<String>,
    /// The variables that differ from this process's.
    environment: BTreeMap<OsString, OsString>,
    /// Why writes would reach data outside the copy, if they would.
    pub shared_data: Option<String>,
    /// What the copy lacks, in sentences for the user.
    pub notes: Vec<String>,
}

impl Scratch {
    /// Copies the repository around `project`, or else that folder alone.
    pub fn create(project: &Path, contents: Contents, plan: &Plan) -> Result<Self> {
        let project = project.canonicalize().with_context(|| format!("cannot read {}", project.display()))?;
        let repository = Repository::around(&project)?;
        let top = repository.as_ref().map_or(&project, |repository| &repository.top).clone();
        let folder = Folder::create()?;
        fs::create_dir_all(folder.in_copy(&project))?;

        let mut notes = Vec::new();
        let mut copier = Copier::new(&folder, &top);
        let mut listing = git::Listing::default();
        if let Some(repository) = &repository {
            repository.imitate(&folder.in_copy(&top))?;
            listing = repository.list()?;
            if contents == Contents::Staged && listing.tracked.iter().any(|file| file.starts_with(&project)) {
                repository.check_out(&folder, &mut listing)?;
            }
        } else if let Some(above) = project.ancestors().find(|above| above.join(".git").exists()) {
            // Lint's ids count paths from there.
            fs::create_dir_all(folder.in_copy(above).join(".git"))?;
        }
        copier.copy_project(&listing)?;
        let unstaged = listing.modified.len() + copier.unstaged;
        if unstaged > 0 {
            let files = counted(unstaged as u64, "file");
            notes.push(format!(
                "Testing what is staged, without the changes to {files}; --unstaged has them."
            ));
        }

        let mut environment = BTreeMap::new();
        let redirected = redirect::project(&mut copier, &project, plan, &mut environment)?;
        let python_path = dependencies::python_path(&folder, &top, &project, &copier.linked, &environment);
        environment.extend(python_path.map(|path| ("PYTHONPATH".into(), path)));
        environment.extend(SWITCHES.map(|name| (name.into(), "1".into())));
        notes.extend(copier.too_large.first().map(|first| {
            let files = counted(copier.too_large.len() as u64, "file");
            format!("The copy has no room for {files} that git does not track, such as {}.", first.display())
        }));

        let (project, redirect::Redirected { app, migrate, texts }) = (folder.in_copy(&project), redirected);
        let mut scratch = Self { folder, top, project, app, migrate, environment, shared_data: None, notes };
        if !plan.is_throwaway {
            scratch.shared_data = database::shared(&scratch, &texts, plan.database_url.as_deref());
        }
        Ok(scratch)
    }

    /// Runs the project's migrations, unless they would reach data outside the copy.
    pub fn migrate(&self) -> Result<()> {
        match &self.migrate {
            Some(line) if self.shared_data.is_none() => {
                script::run(self, line).map(drop).context("`migrate` failed in the scratch copy")
            }
            _ => Ok(()),
        }
    }

    /// `launch`, moved into the copy.
    pub fn launch(&self, launch: Launch) -> Launch {
        Launch {
            command: self.app.clone().unwrap_or(launch.command),
            folder: Some(self.project.clone()),
            environment: self.environment.clone().into_iter().collect(),
            ..launch
        }
    }

    /// The counterpart of a path in the project. Any other path stays as it is.
    pub fn in_copy(&self, path: &Path) -> PathBuf {
        let real = folder::resolved(path);
        if real.starts_with(&self.top) { self.folder.in_copy(&real) } else { path.to_owned() }
    }

    /// `text` with the project's own paths in place of their counterparts.
    pub fn restore_text(&self, text: &str) -> String {
        text.replace(&*self.folder.path().to_string_lossy(), "")
    }

    /// The same for every text in `value`.
    pub fn restore<T: Serialize + DeserializeOwned>(&self, value: &T) -> Result<T> {
        let prefix = serde_json::to_string(&self.folder.path().to_string_lossy())?;
        Ok(serde_json::from_str(&serde_json::to_string(value)?.replace(prefix.trim_matches('"'), ""))?)
    }
}
