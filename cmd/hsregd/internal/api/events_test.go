package api_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
	"github.com/hsregd/hsregd/store"
)

func TestAConsumerThatWasAwayTooLongIsTold(t *testing.T) {
	s := apitest.New(t)
	h := api.New(s.Options)
	must(0, s.Store.AddAlarms(make([]store.Alarm, 2)))
	first := must(h.Events(0))
	must(0, s.Store.AddAlarms(make([]store.Alarm, 10000)))
	for i, gaps := range []int{1, 0} {
		body := answer(h, fmt.Sprint("GET /events?follow=false&after=", first[i].ID), "").Body.String()
		told := strings.HasPrefix(body, fmt.Sprintf("id: %d\nevent: gap\n", first[1].ID))
		if told != (gaps == 1) || strings.Count(body, "\ndata: ") != 10000+gaps {
			t.Errorf("after event %d: %.200s", i, body)
		}
	}
}
