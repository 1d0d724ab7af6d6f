package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	fenced    = regexp.MustCompile("(?ms)^```.*?^```")
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInSlug = regexp.MustCompile(`[^\pL\pN _-]`)
	link      = regexp.MustCompile(`\]\(([^)\s]+)\)|src="([^"]+)"`)
	// mention is how code and packaging name a page: from the root of the repository.
	mention = regexp.MustCompile(`\bdocs/[\w/-]+\.md`)
)

// anchors returns those that GitHub makes of a page's headings.
func anchors(page string) (all []string) {
	for _, title := range heading.FindAllStringSubmatch(fenced.ReplaceAllString(page, ""), -1) {
		all = append(all, strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-"))
	}
	return all
}

func TestEveryLinkLeadsSomewhereAndEveryPageIsLinked(t *testing.T) {
	const root = "../.."
	texts := map[string]string{}
	noError(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", ".tools", "dist", "released"}, entry.Name()) {
			return fs.SkipDir
		}
		if err == nil && slices.Contains([]string{".md", ".go", ".py", ".toml", ".service"}, filepath.Ext(path)) {
			var text []byte
			text, err = os.ReadFile(path)
			texts[path] = string(text)
		}
		return err
	}))

	linked := map[string]bool{}
	for path, text := range texts {
		for _, page := range mention.FindAllString(text, -1) {
			if texts[filepath.Join(root, page)] == "" {
				t.Errorf("%s names %s, which does not exist", path, page)
			}
		}
		if filepath.Ext(path) != ".md" {
			continue
		}
		for _, match := range link.FindAllStringSubmatch(fenced.ReplaceAllString(text, ""), -1) {
			name, anchor, _ := strings.Cut(match[1]+match[2], "#")
			if strings.Contains(name, "://") {
				continue
			}
			target := path
			if name != "" {
				target = filepath.Join(filepath.Dir(path), name)
				linked[target] = true
			}
			if _, err := os.Stat(target); err != nil || anchor != "" && !slices.Contains(anchors(texts[target]), anchor) {
				t.Errorf("%s links to %s#%s, which does not exist", path, name, anchor)
			}
		}
	}
	pages, err := filepath.Glob(root + "/docs/*/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no page was found: %v", err)
	}
	for _, page := range pages {
		if !linked[page] {
			t.Errorf("nothing links to %s", page)
		}
	}
}
