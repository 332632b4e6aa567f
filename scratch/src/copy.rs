//! Brings into the copy what git does not hold: databases, local settings, uploads and build output.
//!
//! Nothing in the copy links to the developer's files, dependencies aside: a link's target is copied too.

use std::collections::{BTreeSet, VecDeque};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::folder::{Folder, resolved};
use super::git::Listing;
use super::{dependencies, kinds};

/// The bounds on files that git does not track. Databases and `.env` files are always copied.
const MAX_FILE_BYTES: u64 = 32 << 20;
const MAX_BYTES: u64 = 512 << 20;
const MAX_FILES: u64 = 50_000;
/// What SQLite keeps beside a database. It builds `-shm` again from `-wal`.
const JOURNALS: [&str; 2] = ["-wal", "-journal"];
const MAX_DATABASE_TRIES: usize = 10;

pub struct Copier<'a> {
    pub folder: &'a Folder,
    pub top: &'a Path,
    /// The real folders of dependencies.
    pub linked: Vec<PathBuf>,
    /// How many files were left out since they are neither staged nor ignored.
    pub unstaged: usize,
    pub too_large: Vec<PathBuf>,
    /// What has been brought in from outside the project.
    brought: BTreeSet<PathBuf>,
    bytes: u64,
    files: u64,
}

impl<'a> Copier<'a> {
    pub fn new(folder: &'a Folder, top: &'a Path) -> Self {
        let (linked, too_large, brought) = Default::default();
        Self { folder, top, linked, unstaged: 0, too_large, brought, bytes: 0, files: 0 }
    }

    pub fn copy_project(&mut self, listing: &Listing) -> Result<()> {
        self.copy_folder(self.top, listing)?;
        for link in &listing.links {
            let destination = self.folder.in_copy(link);
            // Under `core.symlinks = false` it is a plain file.
            let Ok(target) = fs::read_link(&destination) else { continue };
            fs::remove_file(&destination)?;
            self.copy_link(link, &target)?;
        }
        // Node looks for packages in every folder above, and people keep a virtual environment there.
        for above in self.top.ancestors().skip(1) {
            for real in ["node_modules", ".venv", "venv", "env"].map(|name| above.join(name)) {
                if real.is_dir() && kinds::is_dependency(&real) {
                    self.link_dependency(&real)?;
                }
            }
        }
        Ok(())
    }

    /// Copies something that the project names by a link or an absolute path, and returns its counterpart.
    pub fn bring(&mut self, named: &Path) -> Result<PathBuf> {
        let real = resolved(named);
        let destination = self.folder.in_copy(&real);
        let is_above = self.top.starts_with(&real) || self.folder.path().starts_with(&real);
        if real.starts_with(self.top) || is_above || !self.brought.insert(real.clone()) {
            return Ok(destination);
        }
        fs::create_dir_all(destination.parent().unwrap_or(&destination))?;
        if real.is_file() {
            self.copy_file(&real, false)?;
        } else if real.is_dir() && !kinds::is_dependency(&real) {
            self.copy_folder(&real, &Listing::default())?;
        } else if real.exists() {
            // Or a device, such as /dev/null in place of a log.
            self.link_dependency(&real)?;
        }
        Ok(destination)
    }

    /// Breadth first, so that settings near the top are in before the bounds are reached.
    fn copy_folder(&mut self, start: &Path, listing: &Listing) -> Result<()> {
        let mut folders = VecDeque::from([start.to_owned()]);
        while let Some(folder) = folders.pop_front() {
            let destination = self.folder.in_copy(&folder);
            // What is staged may have a file or a link where the working tree has a folder.
            if destination.symlink_metadata().is_ok_and(|staged| !staged.is_dir()) {
                continue;
            }
            fs::create_dir_all(&destination)
                .with_context(|| format!("cannot create {}", destination.display()))?;
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
                let (real, kind) = (entry.path(), entry.file_type()?);
                if entry.file_name() == ".git"
                    || real == self.folder.path()
                    || listing.checked_out.contains(&real)
                {
                    continue;
                }
                let is_tracked =
                    listing.tracked.range(real.clone()..).next().is_some_and(|it| it.starts_with(&real));
                if kind.is_dir() {
                    if !is_tracked && kinds::is_dependency(&real) {
                        self.link_dependency(&real)?;
                    } else if !is_tracked && (kinds::is_cache(&real) || is_other_checkout(&real, listing)) {
                        let _ = fs::create_dir(self.folder.in_copy(&real));
                    } else {
                        folders.push_back(real);
                    }
                } else if is_journal(&real) || self.folder.in_copy(&real).symlink_metadata().is_ok() {
                    // It comes with its database, or is there already.
                } else if listing.is_staged
                    && (is_tracked || listing.untracked.contains(&real))
                    && !self.is_local(&real)
                {
                    self.unstaged += 1;
                } else if kind.is_symlink() {
                    self.copy_link(&real, &fs::read_link(&real)?)?;
                } else if kind.is_file() {
                    self.copy_file(
                        &real,
                        is_tracked || listing.untracked.contains(&real) && is_source(&real),
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Many projects do not tell git to ignore their database, virtual environment or uploads.
    fn is_local(&self, real: &Path) -> bool {
        kinds::is_local_state(real.strip_prefix(self.top).unwrap_or(real))
            || (real.is_file() && kinds::is_database(real))
            || (real.is_dir() && kinds::is_dependency(real))
    }

    fn link_dependency(&mut self, real: &Path) -> Result<()> {
        if self.folder.in_copy(real).symlink_metadata().is_err() {
            dependencies::link(self.folder, self.top, real)
                .with_context(|| format!("cannot link {}", real.display()))?;
            self.linked.push(real.to_owned());
        }
        Ok(())
    }

    fn copy_link(&mut self, real: &Path, target: &Path) -> Result<()> {
        let named = real.parent().unwrap_or(real).join(target);
        let destination = self.folder.in_copy(real);
        // Packages that are kept elsewhere under another name.
        if kinds::is_dependency(real) && !resolved(&named).starts_with(self.top) {
            self.linked.push(real.to_owned());
            return Ok(symlink(named, destination)?);
        }
        let target = self.bring(&named)?;
        symlink(target, destination).with_context(|| format!("cannot copy the link {}", real.display()))
    }

    fn copy_file(&mut self, real: &Path, is_needed: bool) -> Result<()> {
        let destination = self.folder.in_copy(real);
        let size = real.metadata().map_or(0, |metadata| metadata.len());
        let copied = if kinds::is_database(real) {
            return copy_database(real, &destination)
                .with_context(|| format!("cannot copy {}", real.display()));
        } else if is_needed || kinds::is_dotenv(real) {
            copy(real, &destination)
        } else if kinds::has_extension(real, &["pid"]) {
            Ok(())
        } else if kinds::has_extension(real, &["log"]) {
            fs::write(&destination, "")
        } else if size > MAX_FILE_BYTES || self.bytes + size > MAX_BYTES || self.files == MAX_FILES {
            self.too_large.push(real.strip_prefix(self.top).unwrap_or(real).to_owned());
            Ok(())
        } else {
            (self.bytes, self.files) = (self.bytes + size, self.files + 1);
            copy(real, &destination)
        };
        match copied {
            // The application could not have read it either.
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied) => Ok(()),
            copied => copied.with_context(|| format!("cannot copy {}", real.display())),
        }
    }
}

fn is_source(file: &Path) -> bool {
    kinds::is_settings_or_code(file) || kinds::has_extension(file, kinds::TEMPLATE_EXTENSIONS)
}

/// A linked work tree that lies inside the project, or a repository that was never added to it.
fn is_other_checkout(folder: &Path, listing: &Listing) -> bool {
    let is_work_tree = || fs::read_to_string(folder.join(".git")).is_ok_and(|it| it.contains("/worktrees/"));
    (listing.is_staged && listing.untracked.contains(folder)) || is_work_tree()
}

fn is_journal(file: &Path) -> bool {
    let database = JOURNALS.iter().chain(&["-shm"]).find_map(|end| kinds::name(file).strip_suffix(end));
    database.map(|name| file.with_file_name(name)).is_some_and(|it| it.is_file() && kinds::is_database(&it))
}

/// With its time, by which build tools see that the staged source is newer than their output.
fn copy(real: &Path, destination: &Path) -> io::Result<()> {
    fs::copy(real, destination)?;
    File::open(destination)?.set_modified(real.metadata()?.modified()?)
}

/// Copies the files as they are: opening the database with SQLite could write to the developer's.
/// A running development server may write meanwhile, and then it tries again.
fn copy_database(real: &Path, destination: &Path) -> Result<()> {
    let with_end =
        |file: &Path, end: &str| PathBuf::from(OsString::from_iter([file.as_os_str(), end.as_ref()]));
    let ends = ["", JOURNALS[0], JOURNALS[1]];
    let state =
        || ends.map(|end| with_end(real, end).metadata().ok().map(|it| (it.len(), it.modified().ok())));
    for _ in 0..MAX_DATABASE_TRIES {
        let before = state();
        for end in ends {
            let _ = fs::remove_file(with_end(destination, end));
            match fs::copy(with_end(real, end), with_end(destination, end)) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
                _ => {}
            }
        }
        if state() == before {
            return Ok(());
        }
    }
    bail!("something keeps writing to it")
}
