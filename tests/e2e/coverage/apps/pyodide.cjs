// Runs `drive.py` in CPython 3.13 for WebAssembly, which any machine with npm can install. It has no sockets.
const { loadPyodide } = require("pyodide");

loadPyodide().then((python) => {
  const [packages] = process.argv.slice(2);
  const agent = process.env.PYTHONPATH.split(":")[0];
  for (const root of [process.cwd(), packages, agent.replace("/site-packages/stumble", "")]) {
    python.FS.mkdirTree(root);
    python.FS.mount(python.FS.filesystems.NODEFS, { root }, root);
  }
  python.runPython(`
import contextlib, sys
assert sys.version_info >= (3, 12)
sys.path[:0] = ${JSON.stringify([agent, process.cwd(), packages])}
with contextlib.suppress(ImportError):
    import sitecustomize
import drive
`);
});
