//! The application's source files, where they are at hand: which one a frame means, and what its line says.
//!
//! A trace may come from a container or from a copy of the project, so a file is found by the end of its path.

use std::collections::{HashMap, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::Frame;

const MAX_LISTED_ENTRIES: usize = 100_000;
const MAX_FILE_BYTES: u64 = 2 * 1024 * 1024;
const MAX_CACHED_LINES: usize = 10_000;
/// Folders of what is installed or built, which differ between checkouts.
const SKIPPED_FOLDERS: &[&str] = &[
    "node_modules",
    "vendor",
    "venv",
    "site-packages",
    "__pycache__",
    "target",
    "build",
    "dist",
    "obj",
    "tmp",
];
/// Files that stand at the top of a project.
const PROJECT_FILES: &[&str] = &[
    ".git",
    "stumble.toml",
    "manage.py",
    "pyproject.toml",
    "requirements.txt",
    "package.json",
    "composer.json",
    "Gemfile",
    "go.mod",
];

patterns! {
    // A page can name any file in a trace, and the line that is read goes into reports.
    SOURCE_FILE = r"(?x)\.(?: py | rb | erb | haml | slim | php | phtml | inc | module | twig | [cm]?[jt]sx? | vue | svelte
      | ejs | pug | jade | java | kt | scala | groovy | cs | cshtml | razor | go | rs | p[lm] | [ch] | cc | [ch]pp | html | j2 )$";
}

/// The source files in one folder. They are listed when first needed.
#[derive(Debug, Default)]
pub struct Sources {
    root: PathBuf,
    /// Paths from the root, by file name.
    files: OnceLock<HashMap<String, Vec<String>>>,
    /// A line is read once, so that an edit during a run does not change a crash's id.
    lines: Mutex<HashMap<(String, u32), Option<String>>>,
}

/// Where a file lies in its project.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Placement {
    Unknown,
    /// Its folder is the checkout, which may have any name.
    TopLevel,
    Nested {
        /// The path from the root.
        path: String,
        /// How many of its folders it takes to tell it from other files of its name.
        telling_folders: usize,
    },
}

impl Sources {
    /// The files in `root` and below.
    pub fn in_folder(root: &Path) -> Self {
        Self { root: root.canonicalize().unwrap_or_else(|_| root.to_owned()), ..Self::default() }
    }

    /// The path from the root of the file that `frame` means, if exactly one fits best.
    pub fn find(&self, frame: &Frame) -> Option<String> {
        let wanted = frame.source_path();
        let real =
            Some(Path::new(&wanted)).filter(|it| it.is_absolute()).and_then(|it| it.canonicalize().ok());
        let inside = real.as_ref().and_then(|real| real.strip_prefix(&self.root).ok()?.to_str());
        // A copy of the project may lie in a hidden folder of the project.
        if let Some(inside) = inside.filter(|inside| !inside.starts_with('.')) {
            return Some(inside.to_owned());
        }
        let fit = |path: &String| {
            let shared = shared_parts(path, &wanted);
            (shared, shared == path.split('/').count())
        };
        let namesakes = self.namesakes(&wanted);
        let best = namesakes.iter().max_by_key(|path| fit(path))?;
        (namesakes.iter().filter(|path| fit(path) == fit(best)).count() == 1).then(|| best.clone())
    }

    pub(super) fn placement(&self, frame: &Frame) -> Placement {
        let is_at_top = |file: &Path| {
            file.is_absolute() && PROJECT_FILES.iter().any(|name| file.with_file_name(name).exists())
        };
        let Some(path) = self.find(frame) else {
            return if is_at_top(Path::new(&frame.source_path())) {
                Placement::TopLevel
            } else {
                Placement::Unknown
            };
        };
        let others = self.namesakes(&path).iter().filter(|other| **other != path);
        let telling_folders = others.map(|other| shared_parts(other, &path)).max().unwrap_or(0);
        if !path.contains('/') || (telling_folders == 0 && is_at_top(&self.root.join(&path))) {
            Placement::TopLevel
        } else {
            Placement::Nested { path, telling_folders }
        }
    }

    /// The text of the frame's line.
    pub(super) fn line(&self, frame: &Frame) -> Option<String> {
        let key = (frame.source_path(), frame.line?);
        let mut lines = self.lines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(line) = lines.get(&key) {
            return line.clone();
        }
        let index = usize::try_from(key.1).ok()?.checked_sub(1)?;
        let line = self.text(frame).and_then(|text| text.lines().nth(index).map(str::to_owned));
        if lines.len() < MAX_CACHED_LINES {
            lines.insert(key, line.clone());
        }
        line
    }

    /// The file that ran, if it is on this machine, or else the project's own.
    fn text(&self, frame: &Frame) -> Option<String> {
        let path = frame.source_path();
        if !SOURCE_FILE.is_match(&path) {
            return None;
        }
        Some(Path::new(&path)).filter(|path| path.is_absolute()).and_then(read).or_else(|| {
            // Without the function, it is some other file of the same name.
            read(&self.root.join(self.find(frame)?)).filter(|text| text.contains(&frame.function_name()))
        })
    }

    fn namesakes(&self, path: &str) -> &[String] {
        let name = path.rsplit('/').next().unwrap_or(path);
        self.files.get_or_init(|| list(&self.root)).get(name).map_or(&[], Vec::as_slice)
    }
}

fn read(path: &Path) -> Option<String> {
    path.metadata().ok().filter(|file| file.is_file() && file.len() <= MAX_FILE_BYTES)?;
    Some(String::from_utf8_lossy(&fs::read(path).ok()?).trim_start_matches('\u{feff}').to_owned())
}

fn list(root: &Path) -> HashMap<String, Vec<String>> {
    let mut files: HashMap<_, Vec<_>> = HashMap::new();
    let (mut folders, mut listed) = (VecDeque::from([String::new()]), 0);
    while let Some(folder) = folders.pop_front().filter(|_| listed < MAX_LISTED_ENTRIES) {
        let mut entries: Vec<_> = fs::read_dir(root.join(&folder)).into_iter().flatten().flatten().collect();
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        listed += entries.len();
        for entry in entries {
            let Ok(name) = entry.file_name().into_string() else { continue };
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                // Below `src`, a folder such as `vendor` or `build` is a package of the application.
                let is_skipped = SKIPPED_FOLDERS.contains(&&*name) && !folder.contains("src/main/");
                if !is_skipped && !name.starts_with('.') && !entry.path().join("pyvenv.cfg").exists() {
                    folders.push_back(format!("{folder}{name}/"));
                }
            } else if SOURCE_FILE.is_match(&name) {
                let path = format!("{folder}{name}");
                files.entry(name).or_default().push(path);
            }
        }
    }
    files
}

/// In how many parts two paths end alike.
fn shared_parts(one: &str, other: &str) -> usize {
    one.rsplit('/').zip(other.rsplit('/')).take_while(|(one, other)| one == other).count()
}
