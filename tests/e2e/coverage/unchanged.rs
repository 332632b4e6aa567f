//! A program prints the same, exits the same and caches the same with an agent as without.

use std::fs;

use stumble_coverage::Measurement;

use super::path;
use crate::stumble::{Outcome, Stumble};

const MODULE: &str = r#""""Its docstring."""
from __future__ import annotations
import warnings

def share(people: Unknown):
    """Another."""
    warnings.warn("old", stacklevel=2)
    return people is 1, (1 +
        30 // people)
"#;

const PROGRAMS: [(&str, &str, &str); 13] = [
    (
        "python",
        "crash.py",
        "import bills, sys, threading\n\
         print(bills.__doc__, bills.share.__doc__, bills.share.__annotations__, dir(bills), list(globals()))\n\
         print(sys.path, sys.argv, __file__, threading.active_count())\nbills.share(0)\n",
    ),
    ("python", "typo.py", "import broken\n"),
    ("python", "broken.py", "def (:\n"),
    ("python", "leave.py", "import atexit, sys\natexit.register(print, 'bye')\nsys.exit(7)\n"),
    ("python", "interrupt.py", "print('before')\nraise KeyboardInterrupt\n"),
    ("python", "late.py", "import threading\nthreading.Timer(0.1, print, ['late']).start()\n"),
    (
        "python",
        "bytecode.py",
        "import marshal\ndef f():\n    pass\nprint(len(marshal.dumps(f.__code__)) > 0)\n",
    ),
    ("node", "crash.cjs", "debugger;\nrequire('fs').readFileSync('missing');\n"),
    ("node", "leave.mjs", "setTimeout(() => process.exit(4), 250);\n"),
    ("node", "end.cjs", "console.log(process.execArgv, Object.keys(globalThis));\n"),
    (
        "ruby -w",
        "crash.rb",
        "require 'coverage'\nCoverage.start\np Thread.list.size\ndef f(x) = 1 / x\nf(0)\n",
    ),
    ("ruby", "leave.rb", "at_exit { puts 'bye' }\nexit 3\n"),
    (
        "php",
        "crash.php",
        "<?php\nfunction f() { throw new Exception('x'); }\nregister_shutdown_function(fn () => print 'bye');\n\
         var_dump(error_get_last(), ini_get('memory_limit'));\nf();\n",
    ),
];

#[test]
fn output_status_and_caches_are_the_same() {
    let stumble = Stumble::new();
    stumble.write("bills.py", MODULE);
    for (_, file, text) in PROGRAMS {
        stumble.write(file, text);
    }
    let plain = vec![("PATH".into(), path())];
    let mut with_agents = plain.clone();
    let mut measurement = Measurement::prepare(&stumble.path(""), "", &mut with_agents).unwrap();
    for (interpreter, file, _) in PROGRAMS {
        let [without, with] = [&plain, &with_agents].map(|environment| {
            let mut shell = stumble.program("sh");
            shell.args(["-c", &format!("exec {interpreter} {file}")]).envs(environment.iter().cloned());
            let outcome = Outcome::of(shell.env_remove("PYTHONDONTWRITEBYTECODE"));
            let caches = fs::read_dir(stumble.path("__pycache__")).into_iter().flatten();
            let caches: Vec<_> = caches.map(|entry| fs::read(entry.unwrap().path()).unwrap()).collect();
            let _ = fs::remove_dir_all(stumble.path("__pycache__"));
            (outcome.status, outcome.stdout, outcome.stderr, caches)
        });
        assert_eq!(without, with, "{file}");
        let was_measured = measurement.news().lines.keys().any(|path| path.ends_with(file));
        match file {
            "broken.py" => assert!(!was_measured),
            // Only probes keep away from it.
            "bytecode.py" => {}
            _ => assert!(was_measured, "{file}"),
        }
    }
}
