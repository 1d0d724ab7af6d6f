# demo, build and test need only Go. Other targets build their pinned tools into .tools on first use.

GO ?= go
COMMIT := $(shell git rev-parse HEAD 2>/dev/null)
# The latest tag, or for an untagged tree a version that sorts below every release.
VERSION ?= $(shell git describe --tags --match 'v*' --dirty 2>/dev/null || \
	echo v0.0.0-dev.$$(git rev-list --count HEAD 2>/dev/null || echo 0))
BUILD = CGO_ENABLED=0 $(GO) build -trimpath -ldflags '$(STRIP) -X main.version=$(VERSION) -X main.commit=$(COMMIT)'

TOOLS ?= $(CURDIR)/.tools
LINT = $(TOOLS)/golangci-lint-v2.15.0/golangci-lint
MSGP = $(TOOLS)/msgp-v1.6.5/msgp
NFPM = $(TOOLS)/nfpm-v2.45.2/nfpm

.PHONY: build demo test lint generate bench clean help
.DELETE_ON_ERROR:

build: ## Build bin/hsregd
	$(BUILD) -o bin/hsregd ./cmd/hsregd

demo: build ## Run a simulated pass through the daemon, and draw the result
	bin/hsregd demo

test: ## Run the tests
	$(GO) test ./...

lint: $(LINT) ## Check formatting, and run go vet and golangci-lint
	@files=$$(gofmt -l $$(git ls-files '*.go')); test -z "$$files" || { echo "gofmt would change: $$files"; exit 1; }
	$(GO) vet ./...
	$(LINT) run ./...
	cd kernel/internal/asm && $(GO) vet ./... && $(LINT) run ./...

generate: $(MSGP) ## Regenerate the assembly and the record encoders
	PATH="$(dir $(MSGP)):$$PATH" $(GO) generate ./...

bench: ## Run the benchmarks, the end-to-end rate on the simulator among them
	$(GO) test -p 1 -run '^$$' -bench . -benchmem ./...

clean: ## Remove what was built, except the tools
	rm -rf bin dist

help: ## List the targets
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile

# install PACKAGE builds the version that the target's folder names, outside this module.
install = GOBIN=$(@D) $(GO) install $(1)@$(lastword $(subst -, ,$(@D)))

$(LINT):
	$(call install,github.com/golangci/golangci-lint/v2/cmd/golangci-lint)

$(MSGP):
	$(call install,github.com/tinylib/msgp)

$(NFPM):
	$(call install,github.com/goreleaser/nfpm/v2/cmd/nfpm)
