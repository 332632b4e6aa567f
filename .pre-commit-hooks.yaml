- id: stumble
  name: stumble smoke
  description: Walk the application at random, and fail on faults that the baseline does not know
  entry: stumble smoke
  language: rust
  pass_filenames: false
  always_run: true
  require_serial: true
