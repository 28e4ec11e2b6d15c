# Add to .gitlab-ci.yml. Each product appears as a test in the merge request.
# Set the CI/CD variable PDSGATE_SOURCE to where pip finds pdsgate: git+URL@TAG, or a wheel.
pdsgate:
  image: python:3.12
  script:
    - pip install "$PDSGATE_SOURCE"
    - pdsgate validate delivery --report report.html --report report.xml
  artifacts:
    when: always
    paths: [report.html]
    reports:
      junit: report.xml
