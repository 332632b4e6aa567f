//! Whether the application would write to data that the copy does not hold.
//!
//! Django is asked. For any other project the environment, the settings and the imports tell, and in doubt
//! the data counts as shared.

use std::path::Path;
use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde::Deserialize;

use super::folder::resolved;
use super::redirect::Text;
use super::{Scratch, kinds, script};

/// What Rails, Prisma, dj-database-url and most hosts call the database's URL.
pub const URL_VARIABLE: &str = "DATABASE_URL";
const SERVERS: &str =
    "postgres|postgis|mysql|mariadb|mongodb|mssql|sqlserver|sqlsrv|oracle|cockroach|trilogy";
/// Prints where each of Django's databases is, and where its uploads go.
const ASK_DJANGO: &str = "import json; from django.conf import settings as s; \
    print('stumble-data', json.dumps({'media': str(s.MEDIA_ROOT), 'databases': \
    [{k.lower(): str(d.get(k) or '') for k in ('ENGINE', 'NAME')} for d in s.DATABASES.values()]}))";

fn pattern(pattern: &str) -> Regex {
    Regex::new(&pattern.replace("SERVERS", SERVERS)).expect("a valid pattern")
}

/// A variable that names a database. Its first group is the name, and its second the value.
static ASSIGNMENT: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?x) (?:^|\s) ( \w*(?:DATABASE|DATASOURCE|DB|MONGO|POSTGRES|MYSQL)\w*_(?:UR[LI]|DSN)\w* | DB_CONNECTION )
           \x20*=\x20*["']? ([^\s"']+)"#,
    )
});
static SERVER_VALUE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^(?:jdbc:|r2dbc:)?(?:SERVERS|pgsql|libsql)"));
/// Settings that name a server: a URL, Django's engine, and the keys of Rails, Sequelize, Knex, `TypeORM`,
/// Prisma and Laravel. Then a file database in the home folder, whose path is computed.
static SERVER_SETTING: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?x) \b(?:SERVERS)[\w+]*:// | \bdb\.backends\.(?:SERVERS) | \bPDO\(["'](?:SERVERS|pgsql) | \bmysqli(?:_connect)?\(
         | \b(?:adapter|dialect|client|provider|DB_CONNECTION)["']?\s*[:=,]\s*["']?(?:SERVERS|pg\b|pgsql)
         | \btype:\s*["'](?:SERVERS)
         | (?:Path\.home\(|homedir\(|Dir\.home|expanduser\(["']~["']).*\.(?:db|sqlite3?)["'`]"#,
    )
});
/// An import of a server's driver, in Python or JavaScript.
static SERVER_DRIVER: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?x) ^\s*(?:import|from)\s+(?:psycopg2?|asyncpg|pymysql|MySQLdb|mysql|aiomysql|pymongo|motor|mongoengine|pyodbc
              |flask_(?:pymongo|mysqldb|mongoengine)|firebase_admin|supabase)\b
         | (?:require\(|from\s+)["'](?:pg|pg-promise|postgres|mysql2?|mariadb|mongodb|mongoose|mssql|firebase-admin
              |@supabase/supabase-js)["'/]"#,
    )
});
/// A path of something that a development server does not read.
static OTHER_PURPOSE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?xi) (?:^|[/._-]) (?: prod|production|staging|tests?|testing|conftest|spec|examples?|sample|dist|template|docs?|deploy
           |docker|compose|devcontainer|github|gitlab|circleci|ci|vscode|stumble ) (?:$|[/._-])",
    )
});
static CONTAINER: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b(?:docker|podman|sail|ddev|lando)\b"));
static PASSWORD: LazyLock<Regex> = LazyLock::new(|| pattern(r"(://[^\s/:@]*:)[^\s@]+@"));

#[derive(Deserialize)]
struct Django {
    media: String,
    databases: Vec<DjangoDatabase>,
}

#[derive(Deserialize)]
struct DjangoDatabase {
    engine: String,
    name: String,
}

/// Why writes would reach data outside the copy, if they would. `url` is the user's throwaway database.
pub fn shared(scratch: &Scratch, texts: &[Text], url: Option<&str>) -> Option<String> {
    let Some(app) = &scratch.app else {
        return Some("without `app` the application runs outside the copy".into());
    };
    if CONTAINER.is_match(app) {
        return Some("`app` starts a container, whose data is not copied".into());
    }
    if let Some(django) = ask_django(scratch, app) {
        return django.shared(scratch, url);
    }
    let variables = std::env::vars_os().filter(|(name, _)| !scratch.environment.contains_key(name));
    let lines: Vec<_> = variables
        .chain(scratch.environment.clone())
        .map(|(name, value)| format!("{}={}", name.display(), value.display()))
        .collect();
    let commands = [scratch.migrate.clone().unwrap_or_default(), app.clone()];
    in_project(&lines.join("\n"), &commands, texts, url)
}

/// `None` if it is no Django, or does not start.
fn ask_django(scratch: &Scratch, app: &str) -> Option<Django> {
    let (manage, rest) = app.split_once(" runserver")?;
    let words = shlex::split(rest)?;
    let flag = words.iter().position(|word| word.starts_with("--settings"));
    let settings = flag
        .map_or(&[][..], |at| &words[at..words.len().min(at + 1 + usize::from(words[at] == "--settings"))]);
    // An earlier command of the line might be one that writes.
    if !manage.ends_with("manage.py") || manage.contains([';', '&', '|', '\n']) {
        return None;
    }
    let question =
        shlex::try_join(["shell", "-c", ASK_DJANGO].into_iter().chain(settings.iter().map(String::as_str)));
    let output = script::run(scratch, &format!("{manage} {}", question.ok()?)).ok()?;
    serde_json::from_str(output.lines().find_map(|line| line.strip_prefix("stumble-data "))?).ok()
}

impl Django {
    fn shared(&self, scratch: &Scratch, url: Option<&str>) -> Option<String> {
        let is_copied = |path: &str| resolved(&scratch.project.join(path)).starts_with(scratch.folder.path());
        let throwaway = url.and_then(|url| url.split('?').next()?.rsplit('/').next());
        for DjangoDatabase { engine, name } in &self.databases {
            if engine.contains("sqlite") || engine.contains("spatialite") {
                if !is_copied(name.trim_start_matches("file:")) {
                    return Some(format!("Django's database {name} is outside the copy"));
                }
            } else if !engine.is_empty() && !engine.ends_with("dummy") && throwaway != Some(name) {
                let unread = if url.is_some() { ", since its settings do not read DATABASE_URL" } else { "" };
                return Some(format!("Django uses the database `{name}` on a server{unread}"));
            }
        }
        let has_uploads = scratch.project.join(&self.media).is_dir();
        (has_uploads && !is_copied(&self.media))
            .then(|| format!("Django's MEDIA_ROOT {} is outside the copy", self.media))
    }
}

fn in_project(environment: &str, commands: &[String], texts: &[Text], url: Option<&str>) -> Option<String> {
    let texts: Vec<_> =
        texts.iter().filter(|it| !OTHER_PURPOSE.is_match(&it.path.to_string_lossy())).collect();
    let (dotenvs, sources): (Vec<&Text>, Vec<&Text>) =
        texts.iter().partition(|it| kinds::is_dotenv(&it.path));
    // The variables that lead to a file or to the throwaway database.
    let mut harmless = Vec::new();
    let places = dotenvs.iter().map(|it| (it.path.to_string_lossy(), it.text.as_str()));
    let commands = commands.iter().map(|line| ("`app` or `migrate`".into(), line.as_str()));
    for (place, text) in places.chain(commands).chain([("the environment".into(), environment)]) {
        for found in code_lines(text).flat_map(|line| ASSIGNMENT.captures_iter(line)) {
            let (name, value) = (&found[1], &found[2]);
            if SERVER_VALUE.is_match(value) && Some(value) != url && !OTHER_PURPOSE.is_match(name) {
                return Some(format!("{name} in {place} names a database server"));
            }
            harmless.push(name.to_owned());
        }
    }
    let reads_harmless = |source: &Text| {
        // Rails lays the variable over its file by itself.
        let is_rails = source.path == Path::new("config/database.yml");
        let mut lines = code_lines(&source.text);
        (is_rails && harmless.iter().any(|name| name == URL_VARIABLE))
            || lines.any(|line| harmless.iter().any(|name| line.contains(name)))
    };
    let is_read = sources.iter().any(|source| reads_harmless(source));
    let names_server = |source: &Text| {
        let own_lines = || development_lines(&source.text);
        (own_lines().any(|line| SERVER_SETTING.is_match(line)) && !reads_harmless(source))
            || (!(is_read && url.is_some()) && own_lines().any(|line| SERVER_DRIVER.is_match(line)))
    };
    let source = sources.into_iter().find(|source| names_server(source))?;
    Some(format!("{} names a database that cannot be copied", source.path.display()))
}

pub fn code_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .filter(|line| !["#", "//", "/*", "* ", ";"].iter().any(|mark| line.trim_start().starts_with(mark)))
}

/// The lines outside the blocks for other environments, which end where the indentation does.
fn development_lines(text: &str) -> impl Iterator<Item = &str> {
    let mut skipped_below = None;
    code_lines(text).filter(move |line| {
        let code = line.trim_start();
        let depth = line.len() - code.len();
        if !code.is_empty() && skipped_below.is_none_or(|outer| depth <= outer) {
            let key = code.split_once(':').map(|(key, _)| key.trim_matches(['"', '\'']));
            skipped_below = matches!(key, Some("production" | "staging" | "test")).then_some(depth);
        }
        skipped_below.is_none()
    })
}

/// `text` with `url` in each variable that names a server of its kind.
pub fn with_url(text: &str, url: &str) -> String {
    let kind = |value: &str| SERVER_VALUE.find(value).map(|found| found.as_str().to_owned());
    let replacement = |found: &Captures<'_>| {
        let is_replaced = &found[1] == URL_VARIABLE
            || (found[2].contains("://") && kind(&found[2]).is_some_and(|it| Some(it) == kind(url)));
        let start = &found[0][..found[0].len() - found[2].len()];
        format!("{start}{}", if is_replaced { url } else { &found[2] })
    };
    ASSIGNMENT.replace_all(text, replacement).into_owned()
}

pub fn without_passwords(text: &str) -> String {
    PASSWORD.replace_all(text, "${1}***@").into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    const THROWAWAY: &str = "postgres://localhost/throwaway";

    fn is_shared(environment: &str, files: &[(&str, &str)], url: Option<&str>) -> bool {
        let texts: Vec<_> =
            files.iter().map(|(path, text)| Text { path: path.into(), text: (*text).into() }).collect();
        in_project(environment, &[], &texts, url).is_some()
    }

    #[test]
    fn a_server_is_known_wherever_it_is_named() {
        assert!(is_shared("A=1\nDATABASE_URL=postgres://localhost/shop", &[], None));
        for file in [
            (".env", "export SQLALCHEMY_DATABASE_URI = \"mysql+pymysql://localhost/shop\"\r\n"),
            (".env.local", "DB_CONNECTION=pgsql"),
            ("config/database.yml", "default: &default\n  adapter: postgresql\n"),
            ("config/database.yml", "test:\n  adapter: sqlite3\n\ndevelopment:\n  adapter: mysql2\n"),
            (
                "src/main/resources/application.properties",
                "spring.datasource.url=jdbc:postgresql://localhost/a",
            ),
            ("prisma/schema.prisma", "  provider = \"postgresql\""),
            ("db.js", "const { Pool } = require('pg');"),
            ("products.py", "import psycopg"),
            ("app.py", "connect(Path.home() / 'shop.db')"),
        ] {
            assert!(is_shared("", &[file], None), "{file:?}");
        }
    }

    #[test]
    fn a_server_of_another_environment_does_not_count() {
        for file in [
            (".env", "# DATABASE_URL=postgres://localhost/shop\nDATABASE_URL=sqlite:///a.db"),
            (".env.example", "DATABASE_URL=postgres://localhost/shop"),
            ("config/production.py", "URL = 'postgresql://db/shop'"),
            (
                "config/database.yml",
                "development:\n  adapter: sqlite3\nproduction:\n\n  adapter: postgresql\n",
            ),
            (
                "knexfile.js",
                "  development: {\n    client: 'sqlite3'\n  },\n  staging: {\n    client: 'pg'\n  }",
            ),
        ] {
            assert!(!is_shared("", &[file], None), "{file:?}");
        }
        let laravel = ("config/database.php", "'default' => env('DB_CONNECTION', 'mysql'),");
        assert!(is_shared("", &[laravel], None));
        assert!(!is_shared("", &[laravel, (".env", "DB_CONNECTION=sqlite")], None));
    }

    #[test]
    fn a_throwaway_database_counts_only_where_the_project_reads_it() {
        let environment = with_url("DATABASE_URL=mysql://localhost/shop", THROWAWAY);
        for (file, expected) in [
            (("db.js", "const pg = require('pg');\nconnect(process.env.DATABASE_URL);"), false),
            (("config/database.yml", "development:\n  adapter: postgresql"), false),
            (("db.js", "const pg = require('pg');\nconnect({ database: 'shop' });"), true),
            (("app.py", "URL = 'postgresql://localhost/shop'"), true),
            ((".env", "MONGO_URL=mongodb://localhost/shop"), true),
        ] {
            assert_eq!(is_shared(&environment, &[file], Some(THROWAWAY)), expected, "{file:?}");
        }
        assert_eq!(
            with_url("DB_URI='postgresql://a/b'\nX=1", THROWAWAY),
            format!("DB_URI='{THROWAWAY}'\nX=1")
        );
    }
}
