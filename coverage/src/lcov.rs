//! The tracefile that `genhtml` reads, as the manual of `geninfo` describes it.

use std::collections::HashSet;
use std::path::Path;

use crate::{Coverage, File};

impl Coverage {
    /// With the files' paths below `root`. A count is 0 or 1, since agents note only the first time.
    pub fn lcov(&self, root: &Path) -> String {
        self.files.iter().map(|(path, file)| section(&root.join(path), file)).collect()
    }
}

fn section(path: &Path, file: &File) -> String {
    let mut lines = vec!["TN:".to_owned(), format!("SF:{}", path.display())];
    let (mut names, mut counts) = (HashSet::new(), Vec::new());
    for function in &file.functions {
        // A name ends at a comma, and is the function's key.
        let (mut name, line) = (function.name.replace(',', " "), function.lines.start());
        while !names.insert(name.clone()) {
            name = format!("{name}:{line}");
        }
        lines.push(format!("FN:{line},{name}"));
        counts.push(format!("FNDA:{},{name}", u8::from(function.was_entered)));
    }
    let entered = file.functions.iter().filter(|function| function.was_entered).count();
    lines.extend(counts);
    lines.extend([format!("FNF:{}", file.functions.len()), format!("FNH:{entered}")]);
    lines.extend(file.statements.iter().map(|it| format!("DA:{},{}", it.lines.start(), u8::from(it.ran))));
    let count = file.count();
    lines.extend([format!("LF:{}", count.total), format!("LH:{}", count.run), "end_of_record\n".to_owned()]);
    lines.join("\n")
}
