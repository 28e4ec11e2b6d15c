"""`pdsgate-validate`: the flags, reports and problem keys of NASA's validate, over pdsgate's checks."""
