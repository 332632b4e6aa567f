//! What differs between the runtimes: their files, their agents, and the variables that lead to those.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

macro_rules! embedded {
    ($folder:literal: $($name:literal),+) => {
        &[$(($name, include_str!(concat!("../agents/", $folder, "/", $name)))),+]
    };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Runtime {
    Python,
    Node,
    Ruby,
    Php,
}

pub struct Definition {
    pub name: &'static str,
    extensions: &'static [&'static str],
    /// The agent lies in a folder of this name, so that a frame of its own in a trace is a library's.
    library_folder: &'static str,
    pub files: &'static [(&'static str, &'static str)],
    /// The interpreter's flags, and the describer's file.
    pub describer: (&'static [&'static str], &'static str),
    /// The variable that leads to the agent.
    pub variable: &'static str,
    /// What keeps its agent from starting.
    pub obstacles: &'static str,
}

const PYTHON: Definition = Definition {
    name: "Python",
    extensions: &["py"],
    library_folder: "site-packages",
    files: embedded!("python":
        "sitecustomize.py", "stumble_agent.py", "stumble_probes.py", "stumble_records.py", "describe.py"),
    describer: (&["-I", "-S"], "describe.py"),
    variable: "PYTHONPATH",
    obstacles: "Python needs PYTHONPATH kept, as in PYTHONPATH=$PYTHONPATH:src, and none of -I, -E and -S",
};

const NODE: Definition = Definition {
    name: "Node",
    extensions: &["js", "cjs", "mjs", "jsx", "ts", "cts", "mts", "tsx", "vue", "svelte"],
    library_folder: "node_modules",
    files: embedded!("node": "agent.cjs", "measure.cjs", "places.cjs", "script.cjs", "describe.cjs"),
    describer: (&[], "describe.cjs"),
    variable: "NODE_OPTIONS",
    obstacles: "Node needs NODE_OPTIONS kept, and source maps for built files that git ignores",
};

const RUBY: Definition = Definition {
    name: "Ruby",
    extensions: &["rb", "ru", "erb"],
    library_folder: "gems",
    files: embedded!("ruby": "agent.rb", "describe.rb"),
    describer: (&["--disable-gems"], "describe.rb"),
    variable: "RUBYOPT",
    obstacles: "Ruby needs RUBYOPT kept",
};

const PHP: Definition = Definition {
    name: "PHP",
    extensions: &["php", "phtml"],
    library_folder: "vendor",
    files: embedded!("php": "agent.php", "prepend.php", "router.php", "php", "describe.php"),
    describer: (
        &["-d", "auto_prepend_file=", "-d", "memory_limit=-1", "-d", "pcov.enabled=0"],
        "describe.php",
    ),
    variable: "PHP_INI_SCAN_DIR",
    obstacles: "PHP needs PHP_INI_SCAN_DIR and auto_prepend_file kept, and with a router `php` without its path",
};

impl Runtime {
    const ALL: [Self; 4] = [Self::Python, Self::Node, Self::Ruby, Self::Php];

    pub fn definition(self) -> &'static Definition {
        match self {
            Self::Python => &PYTHON,
            Self::Node => &NODE,
            Self::Ruby => &RUBY,
            Self::Php => &PHP,
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|runtime| runtime.definition().name.eq_ignore_ascii_case(name))
    }

    pub fn of_file(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?;
        Self::ALL.into_iter().find(|runtime| runtime.definition().extensions.contains(&extension))
    }

    /// Where its agent lies in a measurement's folder.
    pub fn agent_folder(self, home: &Path) -> PathBuf {
        home.join(self.definition().library_folder).join("stumble")
    }

    /// The value of its variable, which keeps the `user`'s.
    pub fn value(self, home: &Path, user: Option<OsString>) -> OsString {
        let agent = self.agent_folder(home).display().to_string();
        let (ours, separator) = match self {
            Self::Python => (agent, ":"),
            Self::Node => (format!("--require={agent}/agent.cjs"), " "),
            Self::Ruby => (format!("-r{agent}/agent.rb"), " "),
            // The last file wins. An empty entry is PHP's own folder, and an empty variable is none.
            Self::Php if user.as_ref().is_some_and(|user| user.is_empty()) => return agent.into(),
            Self::Php => return [user.unwrap_or_default(), agent.into()].join(OsStr::new(":")),
        };
        let parts: Vec<OsString> =
            [ours.into()].into_iter().chain(user.filter(|user| !user.is_empty())).collect();
        parts.join(OsStr::new(separator))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_variable_keeps_what_the_user_had() {
        for (runtime, user, expected) in [
            (Runtime::Python, Some("src"), "/h/site-packages/stumble:src"),
            // An empty entry would be the current folder.
            (Runtime::Python, Some(""), "/h/site-packages/stumble"),
            (Runtime::Node, Some("--import tsx"), "--require=/h/node_modules/stumble/agent.cjs --import tsx"),
            (Runtime::Ruby, Some("-W0"), "-r/h/gems/stumble/agent.rb -W0"),
            (Runtime::Php, None, ":/h/vendor/stumble"),
            (Runtime::Php, Some(""), "/h/vendor/stumble"),
            (Runtime::Php, Some("/ini"), "/ini:/h/vendor/stumble"),
        ] {
            assert_eq!(runtime.value(Path::new("/h"), user.map(Into::into)), expected);
        }
    }
}
