//! Points absolute paths at their counterparts: in the copy's settings and code, the environment and the commands.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use anyhow::{Context, Result};
use regex::{Captures, Regex};

use super::copy::Copier;
use super::dependencies::entries;
use super::{Plan, database, kinds};

/// A larger file is generated, or data.
const MAX_TEXT_BYTES: u64 = 512 << 10;
/// Variables that lead to programs or to the user's session, never to the project's data.
const KEPT_VARIABLES: &[&str] =
    &["_", "CONDA_PREFIX", "GEM_HOME", "GEM_PATH", "HOME", "OLDPWD", "PATH", "PWD", "TMPDIR", "VIRTUAL_ENV"];
/// What may stand before an absolute path. After `sqlite:` three slashes begin a relative one.
const BEFORE_PATH: &str = r#"(?:^|[\s"'`=,(]|sqlite[\w+]*:///|file://|\w:)"#;

static DATABASE_FILE: LazyLock<Regex> = LazyLock::new(|| {
    let extensions = kinds::DATABASE_EXTENSIONS.join("|");
    let quoted = format!(r#"(["'])(~?/[^/"'\n:][^"'\n:]*\.(?:{extensions}))(["'])"#);
    let bare = format!(r#"({BEFORE_PATH})(~?/[^/\s"'`:][^\s"'`:]*\.(?:{extensions}))($|[\s"'`?;,)])"#);
    Regex::new(&format!("{quoted}|{bare}")).expect("a valid pattern")
});
static UPLOADS_FOLDER: LazyLock<Regex> = LazyLock::new(|| {
    let name = r"(?i:(?:upload|media|storage)s?_?(?:root|dir|directory|folder|path)|\bdata_?dir)";
    Regex::new(&format!(r#"({name}["'\]]*\s*[=:,]\s*(?:Path\()?["']?)(~?/[^/\s"'`]+/[^\s"'`]+)()"#))
        .expect("a valid pattern")
});

/// A file of settings or code, as the copy now has it.
pub struct Text {
    /// From the project's folder.
    pub path: PathBuf,
    pub text: String,
}

pub struct Redirected {
    pub app: Option<String>,
    pub migrate: Option<String>,
    pub texts: Vec<Text>,
}

/// Rewrites the copy of `project`, and adds the variables that must differ to `environment`.
pub fn project(
    copier: &mut Copier<'_>,
    project: &Path,
    plan: &Plan,
    environment: &mut BTreeMap<OsString, OsString>,
) -> Result<Redirected> {
    let mut redirector = Redirector::new(copier, plan.database_url.as_deref())?;
    for (name, value) in std::env::vars_os() {
        let (Some(name), Some(value)) = (name.to_str(), value.to_str()) else { continue };
        if !KEPT_VARIABLES.contains(&name) && !name.starts_with("GIT_") {
            let (start, line) = (format!("{name}="), format!("{name}={value}"));
            let line = redirector.assignments(&line)?;
            let changed = line.strip_prefix(&start).filter(|changed| *changed != value);
            environment.extend(changed.map(|changed| (name.into(), changed.into())));
        }
    }
    if let Some(url) = &plan.database_url {
        environment.insert(database::URL_VARIABLE.into(), url.into());
    }

    let (folder, top) = (redirector.copier.folder, redirector.copier.top);
    let (destination, mut texts) = (folder.in_copy(project), Vec::new());
    let above = project.ancestors().skip(1).take_while(|above| above.starts_with(top));
    let mut files: Vec<_> = above.map(|above| folder.in_copy(above).join(".env")).collect();
    let mut folders = vec![destination.clone()];
    while let Some(next) = folders.pop() {
        for entry in entries(&next) {
            if entry.is_dir() && !entry.is_symlink() {
                folders.extend(Some(entry).filter(|it| !it.ends_with(".git") && !kinds::is_dependency(it)));
            } else if kinds::is_settings_or_code(&entry) {
                files.push(entry);
            }
        }
    }
    files.sort();
    for file in files {
        // Only what really is in the copy may be written to.
        let is_copied = file.canonicalize().is_ok_and(|target| target.starts_with(folder.path()));
        let metadata =
            file.metadata().ok().filter(|it| is_copied && it.is_file() && it.len() <= MAX_TEXT_BYTES);
        let Some(metadata) = metadata else { continue };
        let bytes = fs::read(&file)?;
        let old = String::from_utf8_lossy(&bytes);
        let text =
            if kinds::is_dotenv(&file) { redirector.assignments(&old)? } else { redirector.paths(&old)? };
        if text != old {
            fs::set_permissions(&file, fs::Permissions::from_mode(metadata.permissions().mode() | 0o200))?;
            fs::write(&file, &text).with_context(|| format!("cannot write {}", file.display()))?;
        }
        texts.push(Text {
            path: file.strip_prefix(&destination).unwrap_or(Path::new("../.env")).to_owned(),
            text,
        });
    }
    let mut command =
        |line: &Option<String>| line.as_deref().map(|line| redirector.assignments(line)).transpose();
    Ok(Redirected { app: command(&plan.app)?, migrate: command(&plan.migrate)?, texts })
}

struct Redirector<'a, 'b> {
    copier: &'a mut Copier<'b>,
    /// A path into the project.
    own_path: Regex,
    database_url: Option<&'a str>,
}

impl<'a, 'b> Redirector<'a, 'b> {
    fn new(copier: &'a mut Copier<'b>, database_url: Option<&'a str>) -> Result<Self> {
        let top = regex::escape(&copier.top.to_string_lossy());
        let own_path = Regex::new(&format!(r#"({BEFORE_PATH})({top})($|[/\s"'`:])"#))?;
        Ok(Self { copier, own_path, database_url })
    }

    /// For code and settings. There a project folder as short as `/app` more likely begins a URL.
    fn paths(&mut self, text: &str) -> Result<String> {
        let is_distinct = self.copier.top.components().count() > 2;
        self.replace(text, is_distinct)
    }

    /// For lines of `NAME=value`, where a throwaway database also takes the place of a server's.
    fn assignments(&mut self, text: &str) -> Result<String> {
        let text = self.replace(text, true)?;
        Ok(self.database_url.map_or_else(|| text.clone(), |url| database::with_url(&text, url)))
    }

    fn replace(&mut self, text: &str, with_own_paths: bool) -> Result<String> {
        let mut text = text.to_owned();
        let mut failure = None;
        let own_path = Some(&self.own_path).filter(|_| with_own_paths);
        for (pattern, is_wanted) in [
            (own_path, (|_| true) as fn(&Path) -> bool),
            // In a list of paths, the colon after one match is the colon before the next.
            (own_path, |_| true),
            // A URL's path has no such folder on disk.
            (Some(&*DATABASE_FILE), |file| {
                file.exists() || file.parent().is_some_and(|it| it.is_dir() && it != "/")
            }),
            (Some(&*UPLOADS_FOLDER), Path::is_dir),
        ] {
            let Some(pattern) = pattern else { continue };
            let replacement = |found: &Captures<'_>| {
                let parts: Vec<_> = found.iter().skip(1).flatten().map(|part| part.as_str()).collect();
                let path = match (parts[1].strip_prefix("~/"), std::env::home_dir()) {
                    (Some(rest), Some(home)) => home.join(rest),
                    _ => parts[1].into(),
                };
                if path.starts_with(self.copier.folder.path()) || !is_wanted(&path) {
                    return found[0].to_owned();
                }
                let destination =
                    self.copier.bring(&path).map_err(|error| failure = Some(error)).unwrap_or_default();
                let slash = if parts[1].ends_with('/') { "/" } else { "" };
                format!("{}{}{slash}{}", parts[0], destination.display(), parts[2])
            };
            text = pattern.replace_all(&text, replacement).into_owned();
        }
        failure.map_or(Ok(text), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::super::folder::{Folder, resolved};
    use super::*;

    #[test]
    fn paths_to_data_lead_to_twins_and_all_else_stays() {
        let (folder, outside) = (Folder::create().unwrap(), tempfile::tempdir().unwrap());
        let outside = resolved(outside.path());
        let top = outside.join("shop");
        fs::create_dir_all(outside.join("my files")).unwrap();
        fs::create_dir_all(outside.join("files")).unwrap();
        fs::write(outside.join("a.db"), "rows").unwrap();
        let mut copier = Copier::new(&folder, &top);
        let mut redirector = Redirector::new(&mut copier, None).unwrap();
        let at = |text: &str, place: &Path| text.replace('@', &place.to_string_lossy());
        for moved in [
            "NAME = '@/shop/db.sqlite3'",
            "DATABASE_URL=sqlite:///@/shop/data",
            "PYTHONPATH=@/shop:@/shop/lib",
            "url: jdbc:sqlite:@/a.db?mode=rw",
            "DATABASE_URL=file:@/new.sqlite\r\n",
            "connect(\"@/my files/b.db\")",
            "app.config['UPLOAD_FOLDER'] = '@/files/'",
        ] {
            assert_eq!(redirector.paths(&at(moved, &outside)).unwrap(), at(moved, &folder.in_copy(&outside)));
        }
        for kept in [
            "sqlite:///relative.db",
            "sqlite:///instance/relative.db",
            "BASE + '/a.db'",
            "'@/shopping/list'",
            "https://example.test@/a.db",
            "MEDIA_PATH = '/media/files'",
        ] {
            assert_eq!(redirector.paths(&at(kept, &outside)).unwrap(), at(kept, &outside));
        }
        assert_eq!(fs::read_to_string(folder.in_copy(&outside.join("a.db"))).unwrap(), "rows");
    }
}
