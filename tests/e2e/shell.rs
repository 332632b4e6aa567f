//! Completions and manual pages.

use crate::stumble::{Outcome, Stumble};

#[test]
fn bash_completes_a_command_s_flags() {
    let stumble = Stumble::new();
    stumble.write("stumble.bash", &stumble.run(&["completions", "bash"]).exits(0).stdout);
    let script = "source stumble.bash; COMP_WORDS=(stumble walk --logi); COMP_CWORD=2; _stumble stumble --logi walk; echo $COMPREPLY";
    assert_eq!(Outcome::of(stumble.program("bash").args(["-c", script])).stdout, "--login-url\n");
}

#[test]
fn each_command_has_a_manual_page() {
    let stumble = Stumble::new();
    stumble.run(&["manual"]).exits(0).says(".TH stumble 1").says("stumble\\-lint(1)");
    stumble.run(&["manual", "man1"]).exits(0);
    assert!(stumble.read("man1/stumble-walk.1").contains("login\\-url"));
    assert!(stumble.read("man1/stumble-baseline-accept.1").contains("expires"));
}
