- id: stumble
  name: stumble smoke
  description: Walk the application at random, and fail on faults that the baseline does not know
  entry: stumble smoke
  language: rust
  stages: [pre-commit]
  minimum_pre_commit_version: 3.2.0
  pass_filenames: false
  always_run: true
  require_serial: true
