//! A real, throw-away PostgreSQL on a free loopback port. The end-to-end tests include this file too.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Serves until its standard input closes, so that not even a killed test leaves a server or a folder behind.
/// Each line of input stops or starts the server, and each change is answered with a line.
const SCRIPT: &str = r#"
    cd / && folder=$(mktemp -d) || exit
    trap 'pg_ctl -D "$folder/data" -m immediate stop >/dev/null 2>&1; rm -rf "$folder"' EXIT
    trap 'exit 1' INT TERM HUP PIPE
    echo "$2" >"$folder/password"
    initdb -D "$folder/data" -U stumble --pwfile "$folder/password" -A password -E UTF8 --no-locale --no-sync \
        >/dev/null || exit
    action=start
    while :; do
        pg_ctl -D "$folder/data" -l "$folder/log" -m fast -w "$action" </dev/null >/dev/null \
            -o "-h 127.0.0.1 -p $1 -k ''" || { cat "$folder/log" >&2; exit 1; }
        echo done
        read -r action || exit 0
    done
"#;

pub const PASSWORD: &str = "throwaway-pw-2";

/// The server, stopped and removed on drop.
pub struct Postgres {
    script: Child,
    port: u16,
    databases: AtomicUsize,
}

impl Postgres {
    pub fn start() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        // PostgreSQL refuses to run as root.
        let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
        let mut command = Command::new(if is_root { "setpriv" } else { "env" });
        if is_root {
            command.args(["--reuid=postgres", "--regid=postgres", "--clear-groups"]).env_remove("TMPDIR");
        }
        command.args(["sh", "-c", SCRIPT, "sh", &port.to_string(), PASSWORD]).env("PATH", search_path());
        let script = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut server = Self { script, port, databases: AtomicUsize::new(0) };
        server.await_script();
        server
    }

    /// The URL of a new, empty database.
    pub fn create_database(&self) -> String {
        let name = format!("inbox_{}", self.databases.fetch_add(1, Ordering::Relaxed));
        let url = |name: &str| format!("postgres://stumble:{PASSWORD}@127.0.0.1:{}/{name}", self.port);
        let mut psql = Command::new("psql");
        psql.env("PATH", search_path()).args([
            "-Xq",
            &url("postgres"),
            "-c",
            &format!("CREATE DATABASE {name}"),
        ]);
        assert!(psql.status().unwrap().success());
        url(&name)
    }

    /// Runs `pg_ctl` with `stop` or `start`.
    pub fn control(&mut self, action: &str) {
        use std::io::Write;
        writeln!(self.script.stdin.as_mut().unwrap(), "{action}").unwrap();
        self.await_script();
    }

    fn await_script(&mut self) {
        let mut line = String::new();
        BufReader::new(self.script.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert_eq!(line, "done\n", "PostgreSQL did not start or stop; tests/run installs it");
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // Waiting closes its standard input first.
        let _ = self.script.wait();
    }
}

/// Debian keeps the server's programs off the `PATH`.
fn search_path() -> std::ffi::OsString {
    let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let newest: Option<PathBuf> = versions.map(|version| version.path().join("bin")).max();
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::join_paths(newest.into_iter().chain(std::env::split_paths(&path))).unwrap()
}
