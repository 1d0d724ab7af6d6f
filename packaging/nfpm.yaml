# The Debian package. `make dist` sets ARCH and VERSION, and builds what is under dist first.
name: hsregd
arch: ${ARCH}
version: ${VERSION}
section: science
priority: optional
# The project has no mailbox, and Debian requires an address. Reports go to the homepage.
maintainer: The hsregd project <noreply@github.com>
homepage: https://github.com/hsregd/hsregd
license: Apache-2.0
description: |
  co-registration daemon for push-broom hyperspectral instruments
  hsregd takes live scan lines from a VNIR and a SWIR detector, measures how
  they are misaligned, and writes one merged cube as the pass goes.
depends: [passwd]
recommends: [gdal-bin]
umask: 0o022

contents:
  - {src: "dist/hsregd-linux-${ARCH}", dst: /usr/bin/hsregd, expand: true}
  - {src: packaging/hsregd.toml, dst: /etc/hsregd/hsregd.toml, type: config|noreplace}
  - {src: packaging/hsregd.service, dst: /lib/systemd/system/hsregd.service}
  - {src: packaging/hsregd.socket, dst: /lib/systemd/system/hsregd.socket}
  - {src: packaging/hsregd-http.socket, dst: /lib/systemd/system/hsregd-http.socket}
  - {src: dist/share/hsregd.1.gz, dst: /usr/share/man/man1/hsregd.1.gz}
  - {src: dist/share/completion.bash, dst: /usr/share/bash-completion/completions/hsregd}
  - {src: dist/share/completion.zsh, dst: /usr/share/zsh/vendor-completions/_hsregd}
  - {src: dist/share/completion.fish, dst: /usr/share/fish/vendor_completions.d/hsregd.fish}
  - {src: packaging/copyright, dst: /usr/share/doc/hsregd/copyright}
  - {src: dist/share/changelog.gz, dst: /usr/share/doc/hsregd/changelog.gz}
  - {src: packaging/ccsds.toml, dst: /usr/share/doc/hsregd/examples/ccsds.toml}
  - {src: docs, dst: /usr/share/doc/hsregd/docs, type: tree}
  # The pages link to these, as they lie in the source.
  - {src: packaging/ccsds.toml, dst: /usr/share/doc/hsregd/packaging/ccsds.toml}
  - {src: sim/suite/README.md, dst: /usr/share/doc/hsregd/sim/suite/README.md}
  - {src: packaging/hsregd.toml, dst: /usr/share/doc/hsregd/packaging/hsregd.toml}

scripts:
  postinstall: packaging/deb/postinst
  preremove: packaging/deb/prerm
  postremove: packaging/deb/postrm
