version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - gocritic
    - gocyclo
    - misspell
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    gocyclo:
      min-complexity: 22
    thelper:
      test: { name: false }
      benchmark: { name: false }
      tb: { name: false }
  exclusions:
    rules:
      # The functions that take a random model are the tests themselves.
      - { path: internal/property/, linters: [thelper] }
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable:
    - gofmt
