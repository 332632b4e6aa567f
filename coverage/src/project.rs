//! Which files are the application's own.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use crate::runtime::Runtime;

const MAX_FILES: usize = 100_000;

/// The usual names of tests and their folders.
const TESTS: &str = r"[Tt]ests? | __tests__ | __mocks__ | spec/.*\.rb
    | test_[^/]*\.py | (?:tests|conftest|[^/]*_test)\.py | [^/]*_(?:test|spec)\.rb | [^/]*Test\.php
    | [^/]*\.(?:test|spec)\.[cm]?[jt]sx?";

/// Libraries, generated code, and code that no request runs: tests and migrations.
static NOT_COUNTED: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = format!(
        r"(?x)(?:^|/)(?:
        node_modules | bower_components | site-packages | dist-packages | vendor | __pycache__
      | storage/framework | bootstrap/cache | var/cache
      | {TESTS}
      | migrations | db/migrate | db/schema\.rb | alembic/versions
    )$"
    );
    Regex::new(&pattern).expect("a valid pattern")
});

/// Whether a relative path is that of a test, or of any file among tests.
pub fn is_test(path: &str) -> bool {
    static TEST: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(&format!("(?x)(?:^|/)(?:{TESTS})(?:/|$)")).expect("a valid pattern"));
    TEST.is_match(path)
}

/// The files of a folder as the application starts, without hidden ones and those that git ignores.
#[derive(Debug)]
pub struct Project {
    pub root: PathBuf,
    /// Relative to `root`.
    pub files: BTreeSet<PathBuf>,
    pub is_cut_short: bool,
}

impl Project {
    pub fn read(root: PathBuf) -> Self {
        let top = root.clone();
        let is_wanted = move |entry: &ignore::DirEntry| {
            let path = entry.path().strip_prefix(&top).ok().and_then(Path::to_str);
            let is_folder = entry.file_type().is_some_and(|kind| kind.is_dir());
            let is_environment =
                || ["pyvenv.cfg", "conda-meta"].iter().any(|it| entry.path().join(it).exists());
            path.is_some_and(|path| !NOT_COUNTED.is_match(path) && !path.contains(char::is_control))
                && !(is_folder && is_environment())
        };
        // The rules of folders above are left out, since `soak`'s work tree lies in an ignored one.
        let entries = ignore::WalkBuilder::new(&root)
            .parents(false)
            .git_global(false)
            .ignore(false)
            .require_git(false)
            .filter_entry(is_wanted)
            .build();
        let files: BTreeSet<_> = entries
            .flatten()
            .filter(|entry| entry.file_type().is_some_and(|kind| kind.is_file()))
            .filter_map(|entry| Some(entry.path().strip_prefix(&root).ok()?.to_owned()))
            .take(MAX_FILES)
            .collect();
        Self { is_cut_short: files.len() == MAX_FILES, root, files }
    }

    /// The relative path of a file that counts.
    pub fn own<'a>(&self, absolute: &'a str) -> Option<&'a Path> {
        Path::new(absolute).strip_prefix(&self.root).ok().filter(|path| self.files.contains(*path))
    }

    pub fn runtimes(&self) -> BTreeSet<Runtime> {
        self.files.iter().filter_map(|file| Runtime::of_file(file)).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn libraries_tests_migrations_and_ignored_files_do_not_count() {
        let own = ["app.py", "contest.py", "latest/views.py", "src/Vendor/Model.php", "spec/openapi.js"];
        let others = [
            "env/pyvenv.cfg",
            "env/bin/tool.py",
            "web/node_modules/a/index.js",
            "vendor/autoload.php",
            "shop/tests.py",
            "shop/test_cart.py",
            "shop/migrations/0001_initial.py",
            "spec/support/login.rb",
            "src/cart.spec.ts",
            "dist/index.js",
            ".hidden/a.py",
        ];
        let top = tempfile::tempdir().unwrap();
        // A project may itself lie in a folder that would not count.
        let root = top.path().join("tests");
        for file in own.iter().chain(&others) {
            fs::create_dir_all(root.join(file).parent().unwrap()).unwrap();
            fs::write(root.join(file), "").unwrap();
        }
        fs::write(top.path().join(".gitignore"), "*\n").unwrap();
        fs::write(root.join(".gitignore"), "/dist\n").unwrap();
        assert_eq!(Project::read(root).files, own.map(PathBuf::from).into());
    }
}
