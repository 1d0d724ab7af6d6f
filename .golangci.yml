version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - unconvert
    - usestdlibvars
    - wastedassign
    - zerologlint
  settings:
    errcheck:
      # Printing a report has nowhere to report a failure to. Writers of files check Flush and Close.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    nolintlint:
      require-explanation: true
      require-specific: true
    # The layers: each folder imports only those below it.
    depguard:
      rules:
        kernel:
          files: ["${base-path}/kernel/**"]
          deny:
            - &calib {pkg: github.com/hsregd/hsregd/calib, desc: not below this layer}
            - &store {pkg: github.com/hsregd/hsregd/store, desc: not below this layer}
            - &stream {pkg: github.com/hsregd/hsregd/stream, desc: not below this layer}
            - &sim {pkg: github.com/hsregd/hsregd/sim, desc: not below this layer}
        calib:
          files: ["${base-path}/calib/**", "!$test"]
          deny: [*store, *stream, *sim]
        # Inside calib, a stage imports scene and the records, and no other stage. Only calib itself joins them.
        stages:
          files: ["${base-path}/calib/internal/**", "!$test"]
          deny:
            - {pkg: github.com/hsregd/hsregd/calib/internal/start, desc: a stage imports no other stage}
            - {pkg: github.com/hsregd/hsregd/calib/internal/solve, desc: a stage imports no other stage}
            - {pkg: github.com/hsregd/hsregd/calib/internal/verify, desc: a stage imports no other stage}
            - {pkg: github.com/hsregd/hsregd/calib/internal/gauge, desc: a stage imports no other stage}
            - {pkg: github.com/hsregd/hsregd/calib/internal/slit, desc: a stage imports no other stage}
        store:
          files: ["${base-path}/store/**", "!$test"]
          deny: [*stream, *sim]
        stream:
          files: ["${base-path}/stream/**", "!$test"]
          deny: [*store, *sim]
        sim:
          files: ["${base-path}/sim/**"]
          deny: [*store]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
