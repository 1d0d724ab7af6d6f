# demo, build and test need only Go. Other targets build their pinned tools into .tools on first use.

GO ?= go
PYTHON ?= /usr/bin/python3
COMMIT := $(shell git rev-parse HEAD 2>/dev/null)
# The latest tag, plus the number of commits since, so that later builds sort later.
TAG := $(shell git describe --tags --match 'v*' --abbrev=0 2>/dev/null)
SINCE := $(filter-out 0,$(shell git rev-list --count $(TAG:%=%..)HEAD 2>/dev/null))
VERSION ?= $(or $(TAG),v0.0.0)$(SINCE:%=+%)
RELEASE = -trimpath -ldflags '$(STRIP) -X main.version=$(VERSION) -X main.commit=$(COMMIT)'
BUILD = CGO_ENABLED=0 $(GO) build $(RELEASE)

APIDIFF_VERSION = v0.0.0-20261121134650-e1094eeca1b5
TOOLS ?= $(CURDIR)/.tools
LINT = $(TOOLS)/golangci-lint-v2.15.0/golangci-lint
MSGP = $(TOOLS)/msgp-v1.6.5/msgp
APIDIFF = $(TOOLS)/apidiff-$(APIDIFF_VERSION)/apidiff
NFPM = $(TOOLS)/nfpm-v2.45.2/nfpm
NATS = $(TOOLS)/nats-server-v2.15.3/nats-server
# Tests that need a NATS server run this one, if it has been built.
export HSREGD_NATS_SERVER ?= $(wildcard $(NATS))

.PHONY: build install demo test lint api generate bench figures dist tools clean help
.DELETE_ON_ERROR:

build: ## Build bin/hsregd
	@$(BUILD) -o bin/hsregd ./cmd/hsregd

install: ## Put a static hsregd on Go's path
	CGO_ENABLED=0 $(GO) install $(RELEASE) ./cmd/hsregd

demo: build ## Run a simulated pass through the daemon, and draw the result
	bin/hsregd demo

test: ## Run the tests
	$(GO) test $(TESTFLAGS) $(or $(PACKAGES),./...)

lint: $(LINT) ## Check formatting, and run go vet and golangci-lint
	@files=$$(gofmt -l $$(git ls-files '*.go')); test -z "$$files" || { echo "gofmt would change: $$files"; exit 1; }
	$(GO) vet ./...
	$(LINT) run ./...
	cd kernel/internal/asm && $(GO) vet ./... && $(LINT) run ./...

api: $(APIDIFF) ## Check that the Go API still has all that was released
	@for api in testdata/released/api.zip testdata/released/*/api.zip; do \
		report=$$($(APIDIFF) -m -incompatible $$api $$($(GO) list -m) 2>&1) || { echo "$$report"; exit 1; }; \
		! echo "$$report" | grep '^- ' || { echo "$$api has these"; exit 1; }; \
	done

generate: $(MSGP) ## Regenerate the assembly and the record encoders
	PATH="$(dir $(MSGP)):$$PATH" $(GO) generate ./...

bench: ## Run the benchmarks, the end-to-end rate on the simulator among them
	$(GO) test -p 1 -run '^$$' -bench . -skip Accuracy -benchmem ./...

figures: build ## Print the accuracy tables for SCENES, a folder or a cube; FIGURES has options (see sim/suite)
	@test -n '$(SCENES)' || { echo 'make figures needs SCENES=DIR: see sim/suite/README.md' >&2; exit 2; }
	@$(PYTHON) sim/suite/figures.py --hsregd bin/hsregd --scenes '$(SCENES)' $(FIGURES)

dist: STRIP = -s -w
dist: build $(NFPM) ## Build static Linux binaries, Debian packages and wheels, for amd64 and arm64, in dist
	rm -rf dist && mkdir -p dist/share
	bin/hsregd man > dist/share/hsregd.1 && gzip -9n dist/share/hsregd.1
	packaging/deb/changelog $(VERSION) > dist/share/changelog && gzip -9n dist/share/changelog
	for shell in bash zsh fish; do bin/hsregd completion $$shell > dist/share/completion.$$shell || exit; done
	for arch in amd64 arm64; do \
		GOOS=linux GOARCH=$$arch $(BUILD) -o dist/hsregd-linux-$$arch ./cmd/hsregd && \
		$(PYTHON) packaging/python/build_wheel.py dist/hsregd-linux-$$arch $$arch $(VERSION) dist && \
		ARCH=$$arch VERSION=$(VERSION) $(NFPM) package -f packaging/nfpm.yaml -p deb -t dist || exit; \
	done
	cd dist && sha256sum hsregd* > SHA256SUMS

tools: $(APIDIFF) $(LINT) $(MSGP) $(NATS) $(NFPM) ## Build the pinned tools

clean: ## Remove what was built, except the tools
	rm -rf bin dist

help: ## List the targets
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile

# install PACKAGE builds the version that the target's folder names, outside this module.
install = GOBIN=$(@D) $(GO) install -ldflags '-s -w' $(1)@$(lastword $(subst -, ,$(@D)))

$(APIDIFF):
	GOBIN=$(@D) $(GO) install -ldflags '-s -w' golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

$(LINT):
	$(call install,github.com/golangci/golangci-lint/v2/cmd/golangci-lint)

$(MSGP):
	$(call install,github.com/tinylib/msgp)

$(NATS):
	$(call install,github.com/nats-io/nats-server/v2)

$(NFPM):
	$(call install,github.com/goreleaser/nfpm/v2/cmd/nfpm)
