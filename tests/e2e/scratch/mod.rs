//! The scratch copy: a commit is judged by what is staged, and the developer's data stays as it is.

mod data;
mod django;
mod staged;

use crate::smoke::{APPLICATION, Repository};

const CRASH: &str = "ZeroDivisionError in share";

fn sound() -> String {
    APPLICATION.replace("100 //", "100 +")
}

/// A sound Flask application, committed without the hook, which is on from then.
fn committed() -> Repository {
    let repository = Repository::new();
    repository.0.write("app.py", sound());
    repository.set_up("--hook");
    repository.shell("git add -A && git commit -qm first --no-verify").exits(0);
    repository
}
