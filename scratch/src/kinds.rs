//! What a file or folder is, by the conventions of the usual tools.

use std::fs::File;
use std::io::Read;
use std::path::Path;

/// What tools make again by themselves. Others mark theirs with a `CACHEDIR.TAG` (bford.info/cachedir).
const CACHES: &[&str] = &[
    "__pycache__",
    ".angular",
    ".cache",
    ".gradle",
    ".idea",
    ".mypy_cache",
    ".parcel-cache",
    ".stumble",
    ".terraform",
    ".turbo",
    ".vite",
    "htmlcov",
    "tmp/cache",
    "tmp/pids",
    ".next/cache",
];
/// Where package managers install.
const DEPENDENCIES: &[&str] =
    &["node_modules", "bower_components", "vendor/bundle", "__pypackages__", ".pnpm-store"];
/// What marks a virtual environment, a conda environment and Composer's `vendor`.
const DEPENDENCY_MARKS: &[&str] = &["pyvenv.cfg", "conda-meta", "composer/installed.json"];
/// Where frameworks keep uploads and local state.
const DATA_FOLDERS: &[&str] = &["instance", "media", "storage", "upload", "uploads"];

const SQLITE_HEADER: &[u8; 16] = b"SQLite format 3\0";
pub const DATABASE_EXTENSIONS: &[&str] = &["db", "db3", "duckdb", "sqlite", "sqlite3"];
pub const CODE_EXTENSIONS: &[&str] = &[
    "cjs", "cs", "ex", "exs", "go", "java", "js", "jsx", "kt", "mjs", "mts", "php", "pl", "py", "rb", "rs",
    "ru", "sh", "ts", "tsx",
];
pub const TEMPLATE_EXTENSIONS: &[&str] = &[
    "astro", "ejs", "erb", "haml", "hbs", "htm", "html", "j2", "jinja", "jinja2", "jsp", "njk", "pug",
    "slim", "svelte", "twig", "vue",
];
const SETTINGS_EXTENSIONS: &[&str] =
    &["cfg", "conf", "ini", "json", "prisma", "properties", "toml", "yaml", "yml"];

pub fn name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|known| own.eq_ignore_ascii_case(known)))
}

/// Whether any part of `path` is one of `names`.
pub fn is_below(path: &Path, names: &[&str]) -> bool {
    path.iter().any(|part| names.iter().any(|name| part.eq_ignore_ascii_case(name)))
}

pub fn is_cache(folder: &Path) -> bool {
    CACHES.iter().any(|cache| folder.ends_with(cache)) || folder.join("CACHEDIR.TAG").exists()
}

pub fn is_dependency(folder: &Path) -> bool {
    DEPENDENCIES.iter().any(|name| folder.ends_with(name))
        || DEPENDENCY_MARKS.iter().any(|mark| folder.join(mark).exists())
}

pub fn is_database(file: &Path) -> bool {
    let mut header = [0; SQLITE_HEADER.len()];
    has_extension(file, DATABASE_EXTENSIONS)
        || (File::open(file).and_then(|mut file| file.read_exact(&mut header)).is_ok()
            && &header == SQLITE_HEADER)
}

/// `.env`, `.env.local`, `dev.env`, `.flaskenv` and the like.
pub fn is_dotenv(file: &Path) -> bool {
    let name = name(file);
    name.starts_with(".env") || name == ".flaskenv" || has_extension(file, &["env"])
}

/// Whether a file may say where the data is.
pub fn is_settings_or_code(file: &Path) -> bool {
    let is_lock = name(file).contains("-lock.");
    is_dotenv(file)
        || has_extension(file, CODE_EXTENSIONS)
        || (has_extension(file, SETTINGS_EXTENSIONS) && !is_lock)
}

/// Whether a file is this machine's own, and so not one that its author forgot to stage.
pub fn is_local_state(from_top: &Path) -> bool {
    let is_source = has_extension(from_top, CODE_EXTENSIONS) || has_extension(from_top, TEMPLATE_EXTENSIONS);
    is_dotenv(from_top)
        || from_top.parent().is_some_and(|folder| folder.ends_with("instance"))
        || (is_below(from_top, DATA_FOLDERS) && !is_source)
}
