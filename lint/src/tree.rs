//! The files of the linted folder that are the user's own.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::gitignore::Gitignore;
use ignore::{DirEntry, WalkBuilder};

use crate::path;
use crate::settings::Files;
use crate::source::Source;
use crate::text_file::TextFile;

/// Why a folder cannot be linted.
#[derive(Debug, thiserror::Error)]
pub enum LintError {
    /// It cannot be listed.
    #[error("cannot read the folder {}", path.display())]
    Folder {
        /// The folder.
        path: PathBuf,
        /// The cause.
        source: std::io::Error,
    },
}

#[derive(Debug, Default)]
pub struct Tree {
    /// The folder as the user named it.
    pub named: PathBuf,
    location: PathBuf,
    /// The top of its git repository, or else the folder itself.
    top: PathBuf,
    /// Sorted by path.
    pub sources: Vec<Arc<Source>>,
    pub folders: BTreeSet<String>,
    by_name: HashMap<String, Vec<Arc<Source>>>,
    exclude: Files,
}

impl Tree {
    pub fn list(folder: &Path, exclude: &Files) -> Result<Self, LintError> {
        let location = std::fs::read_dir(folder)
            .and_then(|_| folder.canonicalize())
            .map_err(|source| LintError::Folder { path: folder.to_owned(), source })?;
        let repository = location.ancestors().find(|folder| folder.join(".git").exists());
        let mut walk = WalkBuilder::new(&location);
        // One person's global ignore file must not make their result differ from the team's.
        walk.require_git(repository.is_some()).parents(repository.is_some()).git_global(false).ignore(false);
        let (mut sources, mut folders) = (Vec::new(), BTreeSet::new());
        for entry in walk.filter_entry(|entry| entry.depth() == 0 || !is_foreign(entry)).build() {
            let relative = |path: &Path| {
                path.strip_prefix(&location).unwrap_or(path).to_string_lossy().replace('\\', "/")
            };
            match entry {
                Ok(entry) if entry.file_type().is_some_and(|kind| kind.is_dir()) => {
                    folders.insert(relative(entry.path()));
                }
                Ok(entry) if entry.file_type().is_some_and(|kind| kind.is_file()) || is_file_link(&entry) => {
                    let file = TextFile::new(relative(entry.path()), entry.into_path());
                    sources.push(Arc::new(Source::new(file)));
                }
                Err(ignore::Error::WithPath { path, err }) if err.is_io() => {
                    let source = Source::new(TextFile::new(relative(&path), path));
                    // Reading it fails too, which notes the cause.
                    source.is_readable();
                    sources.push(Arc::new(source));
                }
                _ => {}
            }
        }
        let top = repository.unwrap_or(&location).to_owned();
        Ok(Self {
            named: folder.to_owned(),
            location,
            top,
            exclude: exclude.clone(),
            ..Self::of(sources, folders)
        })
    }

    /// A tree that is nowhere on disk.
    pub fn of(mut sources: Vec<Arc<Source>>, folders: BTreeSet<String>) -> Self {
        sources.sort_by(|one, other| one.path.cmp(&other.path));
        let mut by_name = HashMap::<String, Vec<_>>::new();
        for source in &sources {
            by_name.entry(source.name().to_owned()).or_default().push(source.clone());
        }
        Self { sources, folders, by_name, ..Self::default() }
    }

    /// The folder's own name.
    pub fn name(&self) -> &str {
        self.location.file_name().and_then(|name| name.to_str()).unwrap_or_default()
    }

    pub fn get(&self, path: &str) -> Option<&Arc<Source>> {
        Some(&self.sources[self.sources.binary_search_by(|source| source.path.as_str().cmp(path)).ok()?])
    }

    /// The files in a folder and below it.
    pub fn under(&self, folder: &str) -> &[Arc<Source>] {
        let start = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let rest = &self.sources[self.sources.partition_point(|source| source.path < start)..];
        &rest[..rest.partition_point(|source| source.path.starts_with(&start))]
    }

    /// The files whose paths end in the segments of `tail`.
    pub fn ending_in<'a>(&'a self, tail: &str) -> impl Iterator<Item = &'a Arc<Source>> + use<'a> {
        let (named, tail) = (self.by_name.get(path::name(tail)), tail.to_owned());
        named.into_iter().flatten().filter(move |source| path::ends_with(&source.path, &tail))
    }

    /// Whether there is such a file or folder, also an ignored one.
    pub fn has(&self, path: &str) -> bool {
        self.get(path).is_some() || self.folders.contains(path) || self.location.join(path).exists()
    }

    /// Whether git would ignore such a file, so that a build or a deployment may make it.
    pub fn would_ignore(&self, path: &str) -> bool {
        let location = self.location.join(path);
        let folders = location.ancestors().skip(1).take_while(|folder| folder.starts_with(&self.top));
        path.starts_with("..")
            || folders
                .map(|folder| folder.join(".gitignore"))
                .filter(|file| file.exists())
                .any(|file| Gitignore::new(file).0.matched_path_or_any_parents(&location, false).is_ignore())
    }

    /// Whether the user wants no findings in this file. It still defines what others refer to.
    pub fn is_excluded(&self, source: &Source) -> bool {
        self.exclude.has(&source.path)
    }

    /// A file's path from the top of the repository, which is the same whichever folder is linted.
    pub fn lasting_path(&self, source: &Source) -> String {
        let folder = self.location.strip_prefix(&self.top).unwrap_or(Path::new(""));
        path::join(&folder.to_string_lossy().replace('\\', "/"), &source.path)
    }
}

/// The files of each folder, where the innermost counts, and last those that lie in none.
pub fn share_out<'a>(
    sources: impl IntoIterator<Item = &'a Arc<Source>>,
    folders: &[impl AsRef<str>],
) -> Vec<Vec<Arc<Source>>> {
    let indexes: HashMap<_, _> = folders.iter().map(AsRef::as_ref).zip(0..).collect();
    let mut shares = vec![Vec::new(); folders.len() + 1];
    for source in sources {
        let index = path::ancestors(&source.path).find_map(|folder| indexes.get(folder).copied());
        shares[index.unwrap_or(folders.len())].push(source.clone());
    }
    shares
}

/// Installed packages and build output, which not every project tells git to ignore.
fn is_foreign(entry: &DirEntry) -> bool {
    let is_beside = |name| entry.path().with_file_name(name).exists();
    entry.file_type().is_some_and(|kind| kind.is_dir())
        && match entry.file_name().to_str() {
            Some("node_modules" | "bower_components" | "site-packages" | "__pycache__") => true,
            Some("target") => is_beside("pom.xml") || is_beside("Cargo.toml"),
            Some("build") => {
                is_beside("build.gradle") || is_beside("build.gradle.kts") || is_beside("build.xml")
            }
            _ => entry.path().join("pyvenv.cfg").exists(),
        }
}

/// A link to a file, or to nothing. Links to folders may form loops.
fn is_file_link(entry: &DirEntry) -> bool {
    entry.path_is_symlink() && entry.path().metadata().map_or(true, |target| target.is_file())
}
