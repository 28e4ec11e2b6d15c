- id: pdsgate
  name: pdsgate
  description: Check the staged labels against their data files.
  entry: pdsgate validate
  language: python
  files: '(?i)\.(lbl|lblx|xml)$'
  require_serial: true

- id: pdsgate-folder
  name: pdsgate (whole delivery)
  description: Check a whole folder, so that a changed data file, FMT or index counts too.
  entry: pdsgate validate
  args: [.]
  language: python
  pass_filenames: false
  always_run: true
